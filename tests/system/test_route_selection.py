"""Which route carries the traffic: distances, owners, inline segments and recursive next hops."""
import pytest

from harness import HOP, SIDE, apply, base, customer, ether, looped, outer, routes_of, wait_until

PREFIX, INSIDE = "2001:db8:70::/48", "2001:db8:70::1"


def recursive(prefix, address, **more):
    return {"prefix": prefix, "via": [{"address": address, "recursive": True}], **more}


def way_of(result):
    return [port for port in ("core", "side", "ce") if getattr(result, port)] or list(result.drops)


@pytest.mark.parametrize("routes, way", [
    ([{"prefix": PREFIX, "via": SIDE}, {"prefix": PREFIX, "distance": 0, "discard": True}], "discard"),
    ([{"prefix": PREFIX, "via": SIDE}, {"prefix": PREFIX, "distance": 2, "discard": True}], "side"),
    ([recursive(PREFIX, "5f00::1"), {"prefix": "5f00::/16", "via": SIDE}], "side"),
    ([recursive(PREFIX, "5f00::1"), recursive("5f00::/16", "fd00::1"), {"prefix": "fd00::/8", "via": SIDE}], "side"),
    ([recursive(PREFIX, "5f00::1"), {"prefix": "5f00::/16", "discard": True}], "discard"),
    # Unresolved, so the next distance has it, or else the shorter prefix.
    ([recursive(PREFIX, "2001:db8:70::9"), {"prefix": PREFIX, "distance": 9, "via": SIDE}], "side"),
    ([recursive(PREFIX, "5f00::1"), recursive("5f00::/16", INSIDE), {"prefix": "2001:db8::/36", "via": SIDE}], "side"),
    ([{"prefix": PREFIX, "via": {"address": "2001:db8:c::2", "recursive": True, "vrf": "red"}}], "ce")])
def test_the_way_that_a_packet_takes(replay, routes, way):
    assert way_of(replay(base(routes=routes), [outer(INSIDE) / customer()])) == [way]


def test_a_recursive_next_hop_on_a_link_is_the_neighbor(replay):
    config = base(routes=[recursive("172.16.0.0/12", "192.0.2.2", vrf="red")])
    (frame,) = replay(config, [ether() / customer(dst="172.16.0.1")], "ce").ce
    assert frame.dst == "02:00:00:00:03:02"


def test_inline_segments_push_what_a_policy_would(replay):
    segments = base()["policies"][0]["segments"]
    config = base(routes=[{"prefix": "10.0.0.0/9", "vrf": "red", "segments": segments}])
    inline, named = (bytes(replay(each, [ether() / customer()], "ce").core[0]) for each in (config, base()))
    assert inline == named


def test_equal_lists_share_one_policy_which_goes_with_the_last(start_node):
    node = start_node(base())
    for owner in "ab":
        apply(node, {"routes": [{"prefix": f"10.{n}.0.0/16", "vrf": owner, "segments": ["fcbb:bb00:7::", "5f00::1"]}
                                for n in range(3)]}, "--owner", owner)
    for owner, left in (("a", 2), ("b", 2), ("b", 1)):
        assert len(node.json("show", "policies")) == left
        apply(node, {}, "--sync", "--owner", owner)


def test_show_routes_tells_the_losers_and_the_reasons(start_node):
    node = start_node(base())
    for owner, route in (("b", {"via": HOP}), ("a", {"via": SIDE}), ("c", {"distance": 200, "discard": True}),
                         ("d", {"distance": 0, "via": {"address": "5f00::1", "recursive": True, "vrf": "red"}})):
        apply(node, {"routes": [{"prefix": PREFIX, **route}]}, "--owner", owner)

    def states():
        return [(row["owner"], row["distance"], row["state"]) for row in routes_of(node, PREFIX, "default")]

    assert states() == [("a", 1, "active"), ("d", 0, "unresolved"), ("b", 1, "standby"), ("c", 200, "standby")]
    assert "next hop 5f00::1 in VRF red has no route" in node.run("show", "routes", INSIDE).stdout
    apply(node, {"routes": [recursive("5f00::/16", "5f00::2", vrf="red")]})
    assert "leads back to itself" in routes_of(node, "5f00::/16")[0]["reason"]
    apply(node, {"routes": [{"prefix": "5f00::2/128", "vrf": "red", "via": HOP}]})
    assert states()[:2] == [("d", 0, "active"), ("a", 1, "standby")]


@pytest.mark.parametrize("route", [recursive(PREFIX, "5f00::1"), {"prefix": PREFIX, "segments": ["5f00::1"]}])
def test_traffic_follows_the_underlay_and_loses_nothing(start_node, tmp_path, route):
    config = base(routes=[route])
    config["ports"][0]["device"] = looped(tmp_path, [outer(INSIDE) / customer()])
    node = start_node(config)

    def busy_ports():
        before = node.stats()
        wait_until(lambda: node.stats()["tx"] > before["tx"] + 1000)
        return [new["name"] for old, new in zip(before["ports"], node.stats()["ports"]) if new["tx"] > old["tx"] + 64]

    for underlay, port in (({"5f00::/16": SIDE}, "side"), ({"5f00::/16": SIDE, "5f00::/64": HOP}, "core"),
                           ({"5f00::/17": SIDE}, "side"), ({}, "core")):
        apply(node, {"routes": [{"prefix": prefix, "via": via} for prefix, via in underlay.items()]}, "--sync")
        assert busy_ports() == [port]
    assert node.stop()["drops"] == {}
