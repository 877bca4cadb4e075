"""The EVPN agent's decoder, its configuration, and its decisions, against a real node."""
import re
import select
import struct
import subprocess
from contextlib import closing
from ipaddress import IPv6Address
from types import SimpleNamespace

import pytest
import yaml
from hypothesis import given, settings, strategies

from harness import ROOT, base, wait_until, write_config
from lab import example_in
from srv6fwd_evpn import config as agent_config, node as agent_node, wire
from srv6fwd_evpn.pe import Pe
from srv6fwd_evpn.pending import Pending
from srv6fwd_evpn.reader import ConfigError
from srv6fwd_evpn.routes import BACKUP, NO_ESI, PER_SEGMENT, PRIMARY, Ignored, Key, Route, Sid, Type, sid_text

AGENT = ROOT / "evpn/srv6fwd-evpn"
RD, ESI, OTHER_ESI, MAC = bytes.fromhex("0001c0000209000a"), bytes(9) + b"\1", bytes(9) + b"\2", b"\2\0\0\0\0\7"
TARGET = bytes.fromhex("0002fde80000000a")
NEXT_HOP = IPv6Address("2001:db8::9").packed


# These four build an UPDATE from the RFCs' layouts, without the agent's encoder.
def nlri(kind, *fields):
    return bytes([kind, 8 + len(b"".join(fields))]) + RD + b"".join(fields)


def attribute(kind, value):
    return struct.pack("!BBH", 0xD0, kind, len(value)) + value


def prefix_sid(sid, behavior, *structure):
    body = b"\0" + IPv6Address(sid).packed + struct.pack("!xHx", behavior)
    body += struct.pack("!BH", 1, len(structure)) + bytes(structure) if structure else b""
    return attribute(40, struct.pack("!BHxBH", 6, len(body) + 4, 1, len(body)) + body)


def update(routes, *attributes, communities=b""):
    body = attribute(14, b"\0\x19\x46\x10" + NEXT_HOP + b"\0" + routes) + attribute(16, TARGET + communities) + \
        b"".join(attributes)
    return b"\xff" * 16 + struct.pack("!HBHH", 23 + len(body), 2, 0, len(body)) + body


def mac_nlri(mac=MAC, label=b"\0\0\x30", ip=b""):
    return nlri(2, NO_ESI, bytes(4), b"\x30", mac, bytes([8 * len(ip)]), ip, label)


def multicast(*sid, label=b"\0\0\x30"):
    return update(nlri(3, bytes(4), b"\x80", NEXT_HOP), attribute(22, b"\0\6" + label + NEXT_HOP), prefix_sid(*sid))


def per_segment(*sid, label=b"\0\0\x30"):
    return update(nlri(1, ESI, b"\xff" * 4, bytes(3)), prefix_sid(*sid), communities=b"\6\1\0\0\0" + label)


def only_route(message):
    ((_, route),) = wire.decode_update(message)
    return route


WHOLE = prefix_sid("fcbb:bb00:9:e001::", 67, 32, 16, 16, 0, 0, 0)
VPWS = update(nlri(1, NO_ESI, (7).to_bytes(4), b"\xe0\0\0"), prefix_sid("fcbb:bb00:9::", 65, 32, 16, 16, 0, 16, 48),
              communities=b"\6\4\0\2\0\0\0\0")


def test_a_routers_pseudowire_with_a_transposed_function():
    """It has the values of a public capture from the NetGauze project."""
    route = only_route(VPWS)
    assert (sid_text(route.sid.address), *route.sid[1:]) == ("fcbb:bb00:9:e000::", 65, 32, 16, 16, 0)
    assert (route.key.tag, route.vpws_flags, route.mtu, route.targets) == (7, PRIMARY, 0, {TARGET})


@pytest.mark.parametrize("message, sid", [
    (update(mac_nlri(), WHOLE), "fcbb:bb00:9:e001::"), (update(b"\0\0\0\1" + mac_nlri(), WHOLE), "fcbb:bb00:9:e001::"),
    (update(mac_nlri(ip=bytes(4), label=b"\xab\xcd\xe0\xff\xff\xff"),
            prefix_sid("fcbb:bb00:9:1000::", 23, 32, 16, 24, 0, 20, 52)), "fcbb:bb00:9:1abc:de00::"),
    (multicast("fcbb:bb00:9::", 24, 32, 16, 16, 16, 16, 48, label=b"\xe0\x02\0"), "fcbb:bb00:9:e002::"),
    (per_segment("::", 24, 32, 16, 16, 16, 16, 64, label=b"\xaa\xab\0"), "::aaab:0:0:0"),
    (update(mac_nlri(), prefix_sid("2001:db8::5", 0xFFFF)), "2001:db8::5")])
def test_each_type_takes_its_bits_from_its_own_label(message, sid):
    assert sid_text(only_route(message).sid.address) == sid


@pytest.mark.parametrize("flood, function_len, argument_len, segments_len, expected", [
    ("2001:db8:1:fbd1::", 16, 0, 16, "2001:db8:1:fbd1::"),
    ("2001:db8:1:fbd1::", 16, 16, 16, "2001:db8:1:fbd1:aaaa::"),
    ("2001:db8:1:fbd1:fbd1::", 32, 16, 16, "2001:db8:1:fbd1:fbd1:aaaa::"),
    ("2001:db8:1:fbd2::", 16, 16, 16, "2001:db8:1:fbd2:aaaa::"),
    ("2001:db8:1:fbd1::", 16, 16, 0, "2001:db8:1:fbd1::"),
    ("2001:db8:1:fbd1::", 16, 8, 16, None)])
def test_arg_fe2_as_in_rfc_9819(flood, function_len, argument_len, segments_len, expected):
    """The first four are its figures 5 to 7."""
    segment = only_route(per_segment("::aaaa:0:0:0" if segments_len else "::", 24, 32, 16, 16, segments_len, 0, 0))
    sid = only_route(multicast(flood, 24, 32, 16, function_len, argument_len, 0, 0)).sid.with_argument_of(segment.sid)
    assert (sid and sid_text(sid)) == expected


@pytest.mark.parametrize("bad", [nlri(2, NO_ESI, bytes(4), b"\x30", MAC), nlri(1, ESI), mac_nlri(b"\1" + MAC[1:]),
                                 nlri(3, bytes(4), b"\x40", bytes(8)), nlri(4, NO_ESI, b"\x20", bytes(4)), b"\2\0"])
def test_a_malformed_route_takes_no_other_with_it(bad):
    first, ignored, last = wire.decode_update(update(mac_nlri() + bad + mac_nlri(bytes(6)), WHOLE))
    assert (first[1].key.mac, ignored[1].is_malformed, last[1].key.mac) == (MAC, True, bytes(6))


@pytest.mark.parametrize("bad, reason", [
    (prefix_sid("fc00::", 23, 64, 64, 16, 0, 0, 0), "more than 128 bits"),
    (prefix_sid("fc00::", 23, 32, 16, 32, 0, 25, 48), "do not fit"),
    (prefix_sid("fc00::", 23, 32, 16, 16, 0, 16, 56), "do not fit"),
    (prefix_sid("fc00::", 0xFFFF, 32, 16, 16, 16, 0, 0), "takes none"),
    (prefix_sid("fc00::", 23, 32, 16), "6 bytes"), (prefix_sid("ff02::1", 23), "no routable"),
    (attribute(40, b"\6\0\x09\0"), "past its end"), (WHOLE[:-1], "past its end"), (b"", "no SRv6")])
def test_a_route_with_a_bad_attribute_is_named_so_that_it_is_withdrawn(bad, reason):
    ((key, route),) = wire.decode_update(update(mac_nlri(), bad))
    assert key.mac == MAC and reason in route.reason


@strategies.composite
def damaged_updates(draw):
    message = bytearray(draw(strategies.sampled_from([
        VPWS, update(mac_nlri() * 2, WHOLE, communities=b"\6\0\1\0\0\0\0\5"), update(nlri(4, ESI, b"\x80", NEXT_HOP)),
        multicast("fc00::", 24, 32, 16, 16, 16, 16, 48), per_segment("::", 24, 32, 16, 16, 16, 16, 64),
        update(b"", attribute(15, b"\0\x19\x46" + mac_nlri()))])))
    for _ in range(draw(strategies.integers(1, 4))):
        at, new = draw(strategies.integers(16, len(message))), draw(strategies.binary(max_size=3))
        message[at:at + draw(strategies.sampled_from([len(new)] * 6 + [0, 1, 999]))] = new
    return bytes(message)


@settings(max_examples=5000, deadline=None, derandomize=True, database=None)
@given(damaged_updates())
def test_the_decoder_takes_anything_and_gives_only_usable_routes(message):
    for key, route in wire.decode_update(message):
        assert route is None or isinstance(route, Ignored) or route.key == key
        if isinstance(route, Route) and route.sid:
            assert 0 <= (route.sid.with_argument_of(route.sid) or 0) < 1 << 128 and len(route.next_hop) in (4, 16)
            assert key.type == Type.SEGMENT or key.tag == PER_SEGMENT or wire.is_routable(route.sid.address)


def agent_file(**more):
    return {"router-id": "192.0.2.1", "address": "2001:db8::5", "locator": {"prefix": "fcbb:bb00:1::/48"},
            "ethernet-segments": [{"name": "es", "esi": ESI.hex(), "port": "dual"}],
            "services": [{"name": "blue", "id": 10, "route-targets": "65000:10", "ports": ["single", "dual"]}], **more}


def service(**more):
    return {"name": "red", "id": 11, "route-targets": "65000:11", "ports": "x", **more}


@pytest.mark.parametrize("more, message", [
    ({"servces": []}, 'did you mean "services"?'), ({"address": "fe80::1"}, "use a routable IPv6 address"),
    ({"locator": {"prefix": "fc00::/48", "flavor": "replace-csid", "block-len": 40}}, "one CSID of 32 bits"),
    ({"gobgp": "192.0.2.1:50051"}, "GoBGP must run on this host"),
    ({"services": [service(), service(name="RED", id=12, ports="y")]}, 'duplicate name "RED", first at line'),
    ({"services": [service(), service(name="b", id=11 + 4096, ports="y")]}, "gives the same SIDs as that one"),
    ({"services": [service(), service(name="b", id=12)]}, "duplicate port x"),
    ({"services": service(mtu=1500)}, '"mtu" is for a service with "type: vpws"'),
    ({"services": service(type="vpws", ports=["x", "y"])}, "exactly one port"),
    ({"services": service(ports=["dual", {"port": "dual", "vlan": 5}])}, "only one VLAN on Ethernet segment es"),
    ({"services": service(id=0)}, "from 1 to 65535"), ({"services": [[]]}, "must be a mapping"),
    ({"services": service(**{"route-targets": "70000:70000"})}, "write a route target as"),
    ({"ethernet-segments": {"name": "e", "esi": "00:01", "port": "p"}}, "write ten bytes")])
def test_an_error_has_its_place_and_its_cure(tmp_path, more, message):
    with pytest.raises(ConfigError, match=r"\A.*c.yaml:\d+:\d+: .*\Z") as error:
        agent_config.load(write_config(tmp_path / "c.yaml", agent_file(**more)))
    assert message in str(error.value)


def test_the_command_checks_the_examples(tmp_path):
    paths = [*(ROOT / "config/evpn").glob("*-evpn.yaml")]
    assert len(paths) == 3 and all("services" in subprocess.check_output([AGENT, path, "check"], text=True)
                                   for path in paths)
    done = subprocess.run([AGENT, write_config(tmp_path / "c.yaml", "router-id: x\nlocator: {}")], text=True,
                          capture_output=True)
    assert done.returncode == 1 and [line.split(":")[1] for line in done.stderr.splitlines()] == ["1", "1", "2"]


def address(pe):
    return IPv6Address(f"2001:db8::{pe}").packed


def remote(pe, kind, esi=NO_ESI, tag=0, mac=b"", function=0xE001, **fields):
    """A route of the PE with that number. This node is number 5."""
    key = Key(kind, bytes(7) + bytes([pe]), NO_ESI if mac else esi, tag, mac, address(pe) * (kind >= Type.MULTICAST))
    sid = Sid(int(IPv6Address(f"fcbb:bb00:{pe}:{function:x}::")), 67, 32, 16, 16)
    return Route(key, address(pe), frozenset([TARGET]), sid, esi)._replace(**fields)


def on_segment(pe, esi=OTHER_ESI, **fields):
    return [remote(pe, Type.AUTO_DISCOVERY, esi, PER_SEGMENT, **fields), remote(pe, Type.AUTO_DISCOVERY, esi)]


@pytest.fixture
def start_pe(start_node, tmp_path):
    """Starts a real node and the agent's logic, to which the test gives routes in place of GoBGP."""
    node = start_node(base(ports=[{"name": name, "device": f"net_null{number},no-rx=1"}
                                  for number, name in enumerate(["single", "dual"], 3)]))
    with closing(agent_node.Node(str(node.socket))) as connection:
        def start(**more):
            own = Pending()
            pe = Pe(agent_config.load(write_config(tmp_path / "agent.yaml", agent_file(**more))),
                    SimpleNamespace(own=own, remote={}, flush=own.mark_sent), connection)
            while pe.unconfirmed is not None and select.select([connection.events], [], [], 20)[0]:
                for row in connection.read():
                    pe.take_event(row)

            def change(add=(), remove=(), learn=None):
                for old, new in [*((route, None) for route in remove), *((None, route) for route in add)]:
                    pe.take_route(old, new, -1000)
                if learn:
                    pe.take_event({"kind": "mac", "state": "learned", "bridge": "blue", "mac": MAC.hex(":"),
                                   "port": learn})
                while not pe.work():
                    pass
                return yaml.safe_load(node.run("show", "config", "--json").stdout)

            return SimpleNamespace(change=change, own=own.sent, node=node, pe=pe)

        yield start


def ways(config):
    """The PEs to which the node sends the first MAC's frames, by their numbers."""
    if not (macs := config.get("macs")):
        return []
    steering = next((policy for policy in config["policies"] if policy["name"] == macs[0].get("policy")), macs[0])
    return [int(each["segments"][0].split(":")[2]) for each in steering.get("segment-lists", [steering])]


def test_aliasing_and_mass_withdrawal_rewrite_no_mac(start_pe):
    pe = start_pe()
    macs = [remote(2, Type.MAC, OTHER_ESI, mac=MAC[:5] + bytes([n])) for n in range(50)]
    assert ways(pe.change(macs)) == [], "a MAC needs its segment's route (RFC 7432 9.2.2)"
    assert ways(pe.change(on_segment(2) + on_segment(3))) == [2, 3]
    assert ways(pe.change(remove=on_segment(2)[:1])) == [3]
    assert pe.node.json("show", "events", "--kind", "apply")[-1]["cause"].endswith("0 added, 0 removed, 1 changed")
    after = pe.change(remove=on_segment(3)[:1])
    assert ways(after) == [] and [policy["name"] for policy in after["policies"] if policy["name"] != "far"]
    assert [policy["name"] for policy in pe.change(remove=macs)["policies"]] == ["far"]


def test_a_single_active_segment_has_one_way_and_a_backup(start_pe):
    pe = start_pe()
    routes = on_segment(2, is_single_active=True) + on_segment(3, is_single_active=True)
    assert ways(pe.change([*routes, remote(2, Type.MAC, OTHER_ESI, mac=MAC)])) == [2]
    assert ways(pe.change(remove=routes[:1])) == [3]


@pytest.mark.parametrize("rival, keeps", [({"pe": 2, "sequence": 7}, True), ({"pe": 2, "sequence": 8}, False),
                                          ({"pe": 6, "sequence": 8}, True), ({"pe": 6, "sequence": 9}, False),
                                          ({"pe": 6, "sequence": 0, "is_sticky": True}, False)])
def test_a_mac_goes_to_the_highest_sequence_and_then_the_lowest_address(start_pe, rival, keeps):
    pe = start_pe()
    assert ways(pe.change([remote(3, Type.MAC, mac=MAC, sequence=7)], learn="single")) == []
    assert [route.sequence for key, route in pe.own.items() if key.mac] == [8]
    after = pe.change([remote(kind=Type.MAC, mac=MAC, **rival)])
    assert (any(key.mac for key in pe.own), ways(after)) == (keeps, [] if keeps else [rival["pe"]])
    assert keeps or after["macs"][0].get("static", False) == rival.get("is_sticky", False)


def test_a_mac_of_our_own_segment_goes_out_of_our_port(start_pe):
    after = start_pe().change([*on_segment(2, ESI), remote(2, Type.MAC, ESI, mac=MAC)])
    assert (after["macs"][0]["port"], ways(after)) == ("dual", [2])


def test_the_election_waits_and_then_counts_modulo_the_pes(start_pe):
    pe = start_pe(**{"election-seconds": 1})
    others = [remote(number, Type.SEGMENT, ESI) for number in (2, 9)]

    def is_forwarder(**changes):
        return pe.change(**changes)["ethernet-segments"][0]["ports"][0]["designated-forwarder"]

    pe.pe.segments[ESI].counts_from[pe.pe.segments[ESI].key] += 1000
    assert not is_forwarder(add=others)
    pe.pe.segments[ESI].counts_from[pe.pe.segments[ESI].key] -= 1000
    wait_until(is_forwarder)  # 10 modulo 3 is 1
    assert not is_forwarder(remove=others[1:]) and is_forwarder(remove=others[:1])


def test_a_pseudowire_takes_the_primary_whose_mtu_fits(start_pe):
    pe = start_pe(services=service(type="vpws", ports="single", **{"route-targets": "65000:10", "remote-id": 7}))

    def far_end(**changes):
        return pe.change(**changes)["attachments"][0].get("segments", ["none"])[0]

    primary, backup = (remote(number, Type.AUTO_DISCOVERY, OTHER_ESI, 7, vpws_flags=flags, mtu=1500)
                       for number, flags in ((3, PRIMARY), (2, BACKUP)))
    assert far_end(add=[primary, backup]) == "none"
    assert far_end(add=[on_segment(2)[0], on_segment(3)[0]]) == "fcbb:bb00:3:e001::"
    assert far_end(add=[primary._replace(mtu=9000)]) == "fcbb:bb00:2:e001::"
    assert pe.pe.services[0].problems == ["2001:db8::3 has the MTU 9000, and this PE 1500"]
    assert far_end(add=[primary._replace(mtu=0)]) == "fcbb:bb00:3:e001::"


@pytest.mark.parametrize("local_id, flags", [(4, PRIMARY), (3, 0), (6, BACKUP)])
def test_a_single_active_pseudowire_advertises_its_role(start_pe, local_id, flags):
    pe = start_pe(services=service(type="vpws", ports="dual", **{"local-id": local_id}),
                  **{"ethernet-segments": {"name": "es", "esi": ESI.hex(), "port": "dual", "mode": "single-active"}})
    pe.pe.segments[ESI].counts_from[pe.pe.segments[ESI].key] -= 1000
    after = pe.change([remote(number, Type.SEGMENT, ESI) for number in (2, 9)])
    assert [route.vpws_flags for key, route in pe.own.items() if key.tag == local_id] == [flags]
    assert after["ethernet-segments"][0]["ports"][0]["designated-forwarder"] == (flags == PRIMARY)


def test_what_the_node_refuses_takes_nothing_else_with_it(start_pe):
    pe = start_pe()
    pe.change()
    pe.node.run("apply", "-", input=f"macs: {{bridge: blue, mac: {MAC.hex(':')}, discard: true}}")
    after = pe.change([remote(2, Type.MAC, mac=MAC[:5] + bytes([n])) for n in range(10)])
    assert sum("segments" in mac for mac in after["macs"]) == 9
    assert list(pe.pe.node.refused) == [("macs", "blue", MAC.hex(":"))]


def test_a_port_that_the_node_lacks_is_named(start_pe):
    with pytest.raises(agent_node.Refusal, match='no device "singel" .did you mean "single"'):
        start_pe(services=service(ports="singel"))


def test_the_guide_has_every_key_and_a_valid_example(tmp_path):
    guide = (ROOT / "docs/guides/evpn.md").read_text()
    assert len(agent_config.load(write_config(tmp_path / "c.yaml", example_in("guides/evpn"))).services) == 2
    unknown = {"zzzzzzzzzz": 1}
    with pytest.raises(ConfigError) as error:
        agent_config.load(write_config(tmp_path / "c.yaml", {
            **unknown, "services": {**unknown, "ports": {**unknown}}, "ethernet-segments": {**unknown},
            "locator": {**unknown}, "duplicate-macs": {**unknown}}))
    lists = re.findall("expected one of: (.*)", str(error.value))
    assert len(lists) == 6 and [key for keys in lists for key in keys.split(", ") if f"`{key}`" not in guide] == []


@pytest.mark.parametrize("text, hint", [("```yaml\n", "code fence"), ("a:\xa01\nb: 2\n", "non-breaking"),
                                        ("a:\n\tb: 1\n", "indent with spaces"), ("address: fc00:: \n", "put quotes")])
def test_a_syntax_error_names_its_likely_cause(tmp_path, text, hint):
    with pytest.raises(ConfigError, match=hint):
        agent_config.load(write_config(tmp_path / "c.yaml", text))


def test_names_stay_text(start_pe):
    name = 'Zoë 👩\u200d🎨: "#1", [x]'
    pe = start_pe(services=service(name=name, ports="single", **{"route-targets": "65000:10"}))
    assert pe.change([remote(2, Type.MAC, mac=MAC)])["macs"][0]["bridge"] == name
