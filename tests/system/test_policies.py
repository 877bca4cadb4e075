"""Candidate paths, probes and insertion."""
import json

import pytest
from scapy.layers.inet import UDP
from scapy.layers.inet6 import ICMPv6PacketTooBig, IPv6, IPv6ExtHdrHopByHop, IPv6ExtHdrSegmentRouting

from harness import (HOP, OWN_MAC, SIDE, apply, ask, base, customer, ether, looped, outer, read_pcap, routes_of, run,
                     wait_until,
                     write_config)
from lab import FAR, as_data, example_in, examples, needs_root

DEAD = [{"prefix": "fdde::/16", "discard": True}]


def steered(policy, **more):
    config = base(**more)
    config["routes"] += DEAD
    config["policies"][0] = {"name": "far", **policy}
    return config


def test_the_highest_valid_preference_carries_the_traffic(replay):
    config = steered({"probe": {}, "candidates": [
        {"preference": 0, "segments": "fd00::1"}, {"preference": 300, "segments": "fdde::1"},
        {"segment-lists": [{"segments": "fd00::2"}, {"segments": "fdde::2"}, {"segments": "fd00::3"}]}]},
        sids=[{"sid": "fd99::b", "behavior": "End.B6.Encaps.Red", "policy": "far"}])
    result = replay(config, {"ce": [ether() / customer(dst=f"10.0.0.{n}") for n in range(40)],
                             "core": [outer("fd99::b", ["fd00::9"], 1, fl=n) / customer() for n in range(40)]})
    assert ({frame[IPv6].dst for frame in result.core}, len(result.core)) == ({"fd00::2", "fd00::3"}, 80)


OTHER = {"vrf": "red", "via": SIDE}


@pytest.mark.parametrize("choice, route, outcome", [
    ({"when-down": "drop"}, {"prefix": "10.0.0.0/8", "distance": 9}, "policy-down"),
    ({"probe": {}}, {"prefix": "10.0.0.0/8", "distance": 9}, "policy-down"),
    ({}, {"prefix": "10.0.0.0/8", "distance": 9}, None),
    ({"when-down": "route"}, {"prefix": "10.0.0.0/8", "distance": 9}, None),
    ({"when-down": "route"}, {"prefix": "0.0.0.0/0"}, None),
    ({"when-down": "route"}, {"prefix": "11.0.0.0/8"}, "no-route")])
def test_when_no_candidate_is_valid(replay, choice, route, outcome):
    result = replay(steered({"segments": "fdde::1", **choice}, routes=[{**OTHER, **route}]), [ether() / customer()],
                    "ce")
    assert (list(result.drops), len(result.side)) == ([outcome] * bool(outcome), not outcome)


@pytest.mark.parametrize("choice, sent", [("route", 2), ("drop", 0)])
def test_rules_and_next_hops_pass_a_policy_over_too(replay, choice, sent):
    config = steered({"segments": "fdde::1", "when-down": choice},
                     filters=[{"name": "f", "rules": {"destination": "12.0.0.0/8", "policy": "far"}}],
                     routes=[{**OTHER, "prefix": "10.0.0.0/7"}, {**OTHER, "prefix": "12.0.0.0/8"},
                             {"prefix": "13.0.0.0/8", "vrf": "red", "via": {"address": "10.0.0.1", "recursive": True}}])
    config["ports"][2]["filter"] = "f"
    assert len(replay(config, [ether() / customer(dst=to) for to in ("12.0.0.1", "13.0.0.1")], "ce").side) == sent


def test_routes_follow_a_change_of_when_down(start_node):
    node = start_node(base(routes=DEAD))
    apply(node, {"policies": {"name": "p", "segments": "fdde::1", "when-down": "drop"},
                 "routes": [{"prefix": "12.0.0.0/8", "vrf": "red", "policy": "p"},
                            {**OTHER, "prefix": "12.0.0.0/8", "distance": 9}]})
    for choice, first, distance in (("drop", "fdde::1", 1), ("route", "fdde::1", 9), ("route", "fd00::1", 1),
                                    ("route", "fdde::1", 9), ("drop", "fdde::1", 1)):
        apply(node, {"policies": {"name": "p", "segments": first, "when-down": choice}})
        assert routes_of(node, "12.0.0.0/8")[0]["distance"] == distance
        assert node.json("ping", "--vrf", "red", "-c", 1, "--timeout", 0.1, "12.0.0.1", status=1)["answers"][0].get(
            "reason") == ("policy-down" if choice == "drop" else None)


LOCAL = {"sid": "fcbb:bb00:e001::", "node-len": 0, "behavior": "End.DT4"}
REPLACED = {"sid": "fc01:0:3:1::", "flavors": "replace-csid", "block-len": 32, "node-len": 16, "function-len": 16}


@pytest.mark.parametrize("segments, probe, way, mode", [
    (["fcbb:bb00:2::", "fcbb:bb00:3:e001::"], {}, ["fcbb:bb00:2:3::", "2001:db8::1"], "loop"),
    (["fcbb:bb00:2::", "fcbb:bb00:3::"], {}, ["fcbb:bb00:2:3::", "2001:db8::1"], "loop"),
    (["fcbb:bb00:2:3:e001::"], {}, ["fcbb:bb00:2:3::", "2001:db8::1"], "loop"),
    (["fcbb:bb00:3::", LOCAL], {}, ["fcbb:bb00:3::", "2001:db8::1"], "loop"),
    (["fcbb:bb00:3::", "fcbb:bb00:e001::"], {}, ["fcbb:bb00:3::", "2001:db8::1"], "loop"),
    (["fcbb:bb00:3:e001::"], {"reflector": "fd00::3"}, ["fcbb:bb00:3::", "fd00::3"], "reflector"),
    (["fd00::1", "fd00::2"], {"end": "fd00::3"}, ["fd00::1", "fd00::3", "2001:db8::1"], "loop"),
    (["fd00::1", "fd00::2"], {}, ["fd00::1", "fd00::2"], "echo"), ([REPLACED], {}, ["fc01:0:3:1::"], "echo")])
def test_the_way_that_probes_take(start_node, tmp_path, segments, probe, way, mode):
    config = steered({"segments": segments, "probe": {"interval-ms": 5, **probe}})
    config["ports"][0]["device"] = f"net_pcap0,tx_pcap={tmp_path}/out"
    node = start_node(config)
    (row,) = wait_until(lambda: [row for row in node.json("show", "policies") if row["state"] == "down"])
    assert row["lists"][0]["probe"]["mode"] == mode and row["lists"][0]["probe"]["loss_percent"] == 100
    run("check", write_config(tmp_path / "again.yaml", node.run("show", "config").stdout))
    node.stop()
    packet = read_pcap(tmp_path / "out")[0][IPv6]
    assert [packet.dst, *reversed(getattr(packet.payload, "addresses", []))] == way


@pytest.mark.parametrize("policy, message", [
    ({"candidates": [{"segments": "fd00::1"}, {"segments": "fd00::2"}]}, "duplicate preference 100"),
    ({"candidates": {"preference": 1}}, "segments"),
    ({"segments": "fd00::1", "candidates": {"segments": "fd00::1"}}, "place"),
    ({"candidates": [{"preference": n, "segments": "fd00::1"} for n in range(33)]}, "32 segment lists"),
    ({"segments": "fd00::1", "probe": {"interval-ms": 1}}, "from 2"),
    ({"segments": "fd00::1", "when-down": "rout"}, "route"),
    ({"segments": "fd00::1", "probe": {"reflector": "fd00::2"}}, '"end"'),
    ({"segments": "fd00::1", "probe": {"reflector": "fe80::2"}}, "routable"),
    ({"headend": "H.Insert", "segments": LOCAL}, "segment fcbb:bb00:e001::")])
def test_bad_policies(tmp_path, policy, message):
    assert message in run("check", write_config(tmp_path / "c.yaml", steered(policy)), status=1).stderr


@pytest.mark.parametrize("count, interval, message", [(8193, 1000, "8192 probed"), (201, 2, "limit of 100000")])
def test_the_limits_on_probes(tmp_path, count, interval, message):
    config = base(policies=[{"name": f"p{n}", "segments": "fd00::1", "probe": {"interval-ms": interval}}
                            for n in range(count)])
    assert message in run("check", write_config(tmp_path / "c.yaml", json.dumps(config)), status=1).stderr


@pytest.mark.long
def test_a_thousand_lists_raise_no_false_alarm_under_load_and_reloads(start_node, tmp_path):
    """The probes go round a ring, by an End.X of the node's own."""
    def config(turn):
        made = base(node={"hop-limit": 60 + turn}, sids=[{"sid": "fcbb:bb00:9::", "behavior": "End.X", "via": HOP}],
                    policies=[{"name": f"p{n}", "segments": ["fcbb:bb00:9::", "fcbb:bb00:1:e001::"], "probe": {}}
                              for n in range(1000)],
                    routes=[{"prefix": f"fd00:{turn}:{n:x}::/48", "via": SIDE} for n in range(20000)]
                    + [{"prefix": "fd01::/16", "via": SIDE}])
        made["ports"][0]["device"], made["neighbors"][0]["mac"] = "net_ring0", OWN_MAC
        made["ports"][1].update(mac="02:00:00:00:00:02")
        made["ports"].append({"name": "load", "mac": OWN_MAC, "device": load})
        return json.dumps(made)

    def probes():
        return [row["lists"][0] for row in node.json("show", "policies")[1:]]

    load = looped(tmp_path, [outer("fd01::1") / customer()])
    node = start_node(config(0))
    for turn in range(1, 4):
        wait_until(lambda: all(each["probe"]["answered"] > 4 * turn for each in probes()), 60)
        write_config(node.config, config(turn))
        assert ask(node.socket, command="reload")[0]["result"]["changed"]
    assert {(each["state"], each["probe"]["failures"]) for each in probes()} == {("up", 0)}
    assert node.stats()["tx"] > 100000


@needs_root
@pytest.mark.long
def test_the_manuals_example_gets_round_a_silent_break(start_lab):
    def states():
        return [(each["state"], each["active"]) for each in lab.ctl("pe1", "show", "policies")[0]["lists"]]

    def cut(node, *words):
        route = {"prefix": f"fcbb:bb00:{3 if node == 'p' else 1}::/48", "distance": 0, "discard": True}
        run("apply", "-", "--socket", lab.state / f"{node}.sock", *words, input=json.dumps({"routes": route}))

    configs = examples("usid")
    configs["pe1"].update(as_data(example_in("policies")))
    lab = start_lab(configs)
    wait_until(lambda: states() == [("up", True), ("up", False)])
    cut("p")
    wait_until(lambda: states() == [("down", False), ("up", True)])
    lab.ping(FAR[4])
    cut("pe2")
    wait_until(lambda: states() == [("down", False)] * 2)
    lab.sh("h1", f"ping -c 1 -W 0.2 {FAR[4]}", check=False)
    assert lab.ctl("pe1", "show", "stats")["drops"]["policy-down"]
    before = lab.ctl("pe1", "show", "policies")[0]["lists"][0]["probe"]
    for node in ("p", "pe2"):
        cut(node, "--delete")
    wait_until(lambda: states() == [("up", True), ("up", False)])
    probe = lab.ctl("pe1", "show", "policies")[0]["lists"][0]["probe"]
    assert probe["answered"] - before["answered"] > 20, "it waits out the hold time"
    assert 0 < probe["least_delay_ms"] <= probe["delay_ms"] <= probe["most_delay_ms"] and probe["jitter_ms"]
    assert "JITTER MS" in lab.script("ctl", "pe1", "show", "policies")


@needs_root
@pytest.mark.parametrize("flavor, probe, mode",
                         [("replace", {}, "echo"), ("usid", {"reflector": "fcbb:bb00:3::1"}, "reflector")])
def test_the_other_kinds_of_probe_come_back(start_lab, flavor, probe, mode):
    configs = examples(flavor)
    configs["pe1"]["policies"][0]["probe"] = {"interval-ms": 20, **probe}
    configs["pe2"]["node"]["stamp-reflector"] = True
    lab = start_lab(configs)
    (row,) = wait_until(lambda: [row for row in lab.ctl("pe1", "show", "policies") if row["state"] == "up"])
    assert row["lists"][0]["probe"]["mode"] == mode and row["lists"][0]["probe"]["delay_ms"] > 0


@pytest.mark.parametrize("headend, entries",
                         [("H.Insert", ["fd00::2", "fcbb:bb00:2:3::"]), ("H.Insert.Red", ["fd00::2"])])
@pytest.mark.parametrize("options", [False, True])
def test_insertion(replay, headend, entries, options):
    def start(**fields):
        header = IPv6(src="2001:db8:c::2", fl=7, **fields)
        return header / IPv6ExtHdrHopByHop() if options else header

    config = steered({"headend": headend, "segments": ["fcbb:bb00:2::", "fcbb:bb00:3::", "fd00::2"]})
    config["ports"][0]["mtu"] = 1400
    big = start(dst="2001:db8:d::1") / UDP() / bytes(1330)
    result = replay(config, [ether() / start(dst="2001:db8:d::1") / UDP(), ether() / big, ether() / customer()], "ce")
    assert bytes(result.core[0][IPv6]) == bytes(start(dst="fcbb:bb00:2:3::", hlim=63) / IPv6ExtHdrSegmentRouting(
        addresses=["2001:db8:d::1", *entries], segleft=2) / UDP())
    error = result.ce[0][ICMPv6PacketTooBig]
    assert (error.mtu, bytes(error.payload)[:200]) == (1400 - 24 - 16 * len(entries), bytes(big)[:200])
    assert result.drops == {"too-big": 1, "not-ipv6": 1}


def test_a_policy_that_steers_its_own_segments_takes_no_other_down(replay):
    others = 40
    policies = [{"name": f"p{n}", "when-down": "route", "segments": f"fcbb:bb00:7:{n + 1:x}::"} for n in range(others)]
    routes = [{"prefix": f"10.9.{n}.0/24", "vrf": "red", "policy": f"p{n}"} for n in range(others)]
    own = {"name": "own", "when-down": "route",
           "segment-lists": [{"segments": f"fcbb:bb00:7:{n}::"} for n in ("aa", "bb")]}
    config = base(policies=[*policies, own], routes=[{"prefix": "fcbb:bb00:7::/48", "policy": "own"}, *routes])
    sent = replay(config, [ether(dst="02:00:00:00:00:03") / customer(dst=f"10.9.{n}.1") for n in range(others)], "ce")
    assert [frame[IPv6].dst for frame in sent.core] == [policy["segments"] for policy in policies]
