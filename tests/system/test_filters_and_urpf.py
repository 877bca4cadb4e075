"""Filters, policers and reverse-path checks."""
import json
import subprocess

import jsonschema
import pytest
from scapy.layers.inet import IP, TCP, UDP, fragment
from scapy.layers.inet6 import (ICMPv6EchoRequest, ICMPv6ND_NA, ICMPv6ND_NS, IPv6, IPv6ExtHdrDestOpt,
                                IPv6ExtHdrFragment,
                                IPv6ExtHdrHopByHop, fragment6)
from scapy.layers.ipsec import AH
from scapy.layers.l2 import Dot1Q

from harness import (CPUS, HOP, ROOT, SIDE, apply, base, customer, ether, looped, needs_two_cpus, refusal, run,
                     run_json,
                     wait_until, write_config, write_pcap)
from lab import as_data, example_in, needs_root
from rules import assert_like_nftables

IP4, IP6 = {"src": "192.0.2.2", "dst": "10.0.0.1"}, {"src": "2001:db8:c::2", "dst": "2001:db8:d::1"}


def filtered(*rules, **more):
    config = base(filters=[{"name": "f", "rules": list(rules)}], **more)
    config["ports"][2]["filter"] = "f"
    return config


def counts(stats):
    return [row["packets"] for row in stats["filters"]]


@needs_root
@pytest.mark.parametrize("seed, rule_count", [(1, 40), (2, 700)])
def test_random_rules_give_the_verdicts_of_nftables(site, replay, seed, rule_count):
    if subprocess.run([*site.on("node"), "nft", "add table inet t; add counter inet t c"]).returncode:
        pytest.skip("this kernel has no nftables; scripts/test --vm runs the same")
    assert_like_nftables(site, replay, base(), seed, rule_count)


def test_the_manuals_example(replay, tmp_path):
    (tmp_path / "key7").write_text("secret\n")
    text = example_in("edge").replace("/etc/srv6fwd", str(tmp_path))
    jsonschema.validate(as_data(text), json.loads((ROOT / "config/srv6fwd.schema.json").read_text()))
    result = replay(text, [ether() / IP(**IP4, tos=46 << 2) / UDP(dport=5061), ether() / customer(dst="10.66.0.1"),
                           ether() / customer(tos=0xbb), ether() / customer(src="10.0.0.9")], "ce")
    assert (result.drops, counts(result.stats)) == ({"filter": 1, "unverified-source": 1}, [1, 1, 1])
    assert [(frame[IPv6].dst, frame[IPv6].tc) for frame in result.peer] == [("fcbb:bb00:2:3:e001::", 46 << 2),
                                                                            ("fcbb:bb00:3:e001::", 3)]


@pytest.mark.parametrize("family", [4, 6])
def test_a_new_dscp_keeps_the_ecn_bits_and_the_checksum(replay, family):
    frames = [ether() / customer(family, **{"tos" if family == 4 else "tc": value}) for value in range(256)]
    for value, frame in enumerate(replay(filtered({"set-dscp": 10}), frames, "ce").core):
        expected = customer(4, tos=40 | value & 3, ttl=63) if family == 4 else customer(6, tc=40 | value & 3, hlim=63)
        assert bytes(frame[IPv6].payload) == bytes(expected)


def datagram(family, port):
    packet = UDP(sport=9, dport=port) / bytes(300)
    return fragment(IP(**IP4, id=port) / packet, 104) if family == 4 else \
        fragment6(IPv6(**IP6) / IPv6ExtHdrFragment(id=port) / IPv6ExtHdrDestOpt() / packet, 160)


@pytest.mark.parametrize("family", [4, 6])
@pytest.mark.parametrize("rules", [[{"destination-port": 23, "discard": True}],
                                   [{"protocol": "udp", "destination-port": 53}, {"discard": True}]])
def test_fragments_share_the_fate_of_their_first(replay, family, rules):
    result = replay(filtered(*rules), [ether() / piece for port in (23, 53) for piece in datagram(family, port)], "ce")
    assert (result.drops, len(result.core)) == ({"filter": 3}, 3)
    late = [(1, ether() / datagram(family, 53)[0]), (9, ether() / datagram(family, 53)[1])]
    assert replay(filtered(*rules), late, "ce").drops == {"uninspectable": 1}


@pytest.mark.parametrize("packet, reason", [
    (IP(**IP4, proto=6, flags="MF") / b"\0\1", "uninspectable"),
    (IP(**IP4, proto=6, frag=1) / bytes(16), "uninspectable"),
    (IPv6(**IP6) / IPv6ExtHdrFragment(m=1) / IPv6ExtHdrDestOpt(nh=6), "uninspectable"),
    (IPv6(**IP6) / IPv6ExtHdrFragment(m=1, nh=60), "uninspectable"),
    (IPv6(**IP6) / IPv6ExtHdrFragment() / IPv6ExtHdrFragment(offset=1, nh=6), "uninspectable"),
    (IPv6(**IP6) / IPv6ExtHdrDestOpt(len=9) / TCP(dport=23), "uninspectable"),
    (IPv6(**IP6) / IPv6ExtHdrHopByHop() / IPv6ExtHdrDestOpt() / IPv6ExtHdrFragment() / TCP(dport=23), "filter"),
    (IPv6(**IP6, nh=51) / AH(nh=6, payloadlen=1) / TCP(dport=23), "filter"),
    (IP(**IP4, ttl=1) / TCP(dport=23), "filter"), (IP(src="192.0.2.2", dst="192.0.2.1") / TCP(dport=23), "filter"),
    (IP(**IP4, proto=17, frag=1) / bytes(16), None), (IP(src="192.0.2.3", dst="10.0.0.1", proto=6, frag=1), None)])
def test_nothing_slips_past_a_rule(replay, packet, reason):
    config = filtered({"source": "192.0.2.3"}, {"protocol": "tcp", "destination-port": 23, "discard": True})
    assert list(replay(config, [ether() / packet], "ce").drops) == [reason] * bool(reason)


def test_neighbor_discovery_outlives_any_rule(replay):
    config = filtered({"discard": True})
    config["ports"][2]["verify-source"] = "strict"
    result = replay(config, [ether() / IPv6(src="2001:db8:c::2", dst=to) / message for to, message in (
        ("ff02::1:ff00:1", ICMPv6ND_NS(tgt="2001:db8:c::1")), ("2001:db8:c::1", ICMPv6ND_NS(tgt="2001:db8:c::1")),
        ("2001:db8:d::1", ICMPv6ND_NS()), ("ff02::1", ICMPv6EchoRequest()))], "ce")
    assert ([ICMPv6ND_NA in frame for frame in result.ce], result.drops) == ([True, True], {"filter": 2})


def test_each_port_has_a_bucket_of_its_own(replay):
    config = filtered({"police": {"mbps": 0.08, "burst-bytes": 20000}}, ports=[
        {"name": "v", "parent": "ce", "vlan": 2, "vrf": "red", "filter": "f"}])
    frames = [bytes(ether() / customer(size=972)), bytes(ether() / Dot1Q(vlan=2) / customer(size=972))]
    result = replay(config, [(second, frame) for second in (1, 2, 3, 60) for frame in frames * 30], "ce")
    assert (len(result.core), result.drops) == (2 * (20 + 10 + 10 + 20), {"policer": 120})
    assert (result.stats["filters"][0]["packets"], result.stats["filters"][0]["policed"]) == (4 * 2 * 30, 120)


@needs_two_cpus
def test_workers_share_a_policer(start_node, tmp_path):
    config = filtered({"police": {"mbps": 0.016, "burst-bytes": 5000000}},
                      dataplane={"workers": CPUS[:2], "spread": True})
    config["ports"][2].update(mac="02:00:00:00:00:01", device=looped(
        tmp_path, [ether() / customer(size=972, dst=f"10.0.0.{n}") for n in range(200)]))
    node = start_node(config)
    wait_until(lambda: node.stats()["drops"].get("policer", 0) > 50000)
    assert all(worker["rx"] for worker in node.stats()["workers"])
    final = node.stop()
    assert 5000 <= final["tx"] <= 5001 + final["seconds"] * 2


@pytest.mark.parametrize("family", [4, 6])
@pytest.mark.parametrize("mode, passing", [("strict", [0, 1]), ("loose", [0, 1, 2, 3, 4, 5])])
def test_reverse_paths(replay, family, mode, passing):
    def address(n):
        return f"172.16.{n}.1" if family == 4 else f"fd00:{n}::1"

    here = {"port": "ce", "address": "2001:db8:c::2"}
    ways = [[{"via": here}], [{"via": [HOP, SIDE, here]}], [{"via": HOP}], [{"via": HOP, "backup": here}],
            [{"via": HOP}, {"via": here, "distance": 9}], [{"policy": "far"}], [{"discard": True}], [],
            [{"via": {"address": "fd99::1", "recursive": True}}]]
    config = base(routes=[{"prefix": address(n), "vrf": "red", **route} for n, way in enumerate(ways) for route in way])
    config["ports"][2]["verify-source"] = mode
    result = replay(config, [ether() / customer(family, src=address(n)) for n in range(len(ways))], "ce")
    assert [frame[IPv6].payload.src.replace("fd00::", "fd00:0::")
            for frame in result.core] == list(map(address, passing))
    assert result.drops == {"unverified-source": len(ways) - len(passing)}


@pytest.mark.parametrize("rule, message", [
    ({"destination-port": "9-8"}, "not a port"), ({"source-port": 65536}, "not a port"), ({"protocol": "upd"}, "udp"),
    ({"protocol": "icmp", "source-port": 1}, "have ports"), ({"protocol": 44}, "extension header"),
    ({"source": "10.0.0.0/8", "destination": "::/0"}, "two rules"), ({"source": "10.0.0.1/8"}, "bits set"),
    ({"discard": True, "set-dscp": 1}, "nothing else"), ({"accept": False}, "discard: true"), ({"dscp": 64}, "to 63"),
    ({"police": {"mbps": "nan"}}, "0.001"), ({"police": {}}, "mbps"), ({"policy": "fra"}, '"far"')])
def test_bad_rules(tmp_path, rule, message):
    assert message in run("check", write_config(tmp_path / "c.yaml", filtered(rule)), status=1).stderr


def test_limits_and_ports_that_do_not_route(tmp_path):
    wire = filtered({}, ports=[{"name": "w", "parent": "ce", "vlan": 2, "xconnect": "far", "filter": "f"}])
    for config, message in ((filtered(*[{}] * 4001), "4000 rules"), (wire, "pseudowire"),
                            (filtered(*[{"police": {"mbps": 1}}] * 65), "64 policers")):
        assert message in run("check", write_config(tmp_path / "c.yaml", json.dumps(config)), status=1).stderr


@pytest.mark.long
def test_filters_change_under_traffic(start_node, tmp_path):
    config = base(ports=[{"name": "v", "parent": "core", "vlan": 2, "vrf": "red"}])
    config["ports"][0]["device"] = looped(tmp_path, [ether() / Dot1Q(vlan=3) / customer(family) for family in (4, 6)])
    node = start_node(config)
    keep = {"protocol": "udp", "destination": "10.0.0.0/8", "police": {"mbps": 999999.5}}
    apply(node, {"filters": {"name": 'a"b', "rules": [keep]},
                 "ports": {"name": "w", "parent": "core", "vlan": 3, "vrf": "red", "filter": 'a"b'}})
    lost, seen = node.stats()["drops"], wait_until(lambda: counts(node.stats())[0])
    for turn in range(100):
        apply(node, {"filters": {"name": 'a"b',
                                 "rules": [{"source-port": turn, "discard": True}, keep, {"set-dscp": 1}]}})
    assert node.json("show", "filters")[1]["packets"] > seen and node.stats()["drops"] == lost
    assert "udp to 10.0.0.0/8" in node.run("show", "filters").stdout
    assert 'filter a"b: rule ' in node.run("trace", "-c", 1).stdout
    assert "in use by port w" in refusal(node, "filters: {name: 'a\"b'}", "--delete")
    home = write_config(tmp_path / "home.yaml", node.run("show", "config").stdout)
    assert "mbps: 999999.5" in home.read_text()
    (hop,) = run_json("explain", "--config", home, "--port", "w", "--capture",
                      write_pcap(tmp_path / "p", [ether() / customer()]))["hops"][:1]
    assert hop["action"].startswith('rule 2 of filter a"b, into policy far')
