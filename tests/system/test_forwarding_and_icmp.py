"""IP forwarding, the headend and ICMP, through replay."""
import subprocess
from collections import Counter

import pytest
from scapy.layers.inet import ICMP, IP, UDP, defragment, fragment
from scapy.layers.inet6 import (ICMPv6DestUnreach, ICMPv6EchoReply, ICMPv6EchoRequest, ICMPv6ND_NA, ICMPv6ND_NS,
                                ICMPv6PacketTooBig, ICMPv6TimeExceeded, IPv6, IPv6ExtHdrSegmentRouting as SRH,
                                fragment6, IPv6ExtHdrFragment)
from scapy.layers.l2 import ARP, Dot1Q

from harness import HOP, OWN_MAC, SIDE, base, customer, ether, outer, run, write_config, write_pcap

VPN = "fcbb:bb00:1:e001::"
NARROW = {"routes": [{"prefix": "fcbb:bb00:2::/48", "via": SIDE}]}


def test_sids_and_policies_count_only_what_they_forward(replay):
    good, expired = outer("fcbb:bb00:1:2::") / customer(), outer("fcbb:bb00:1:2::", hlim=1) / customer()
    out = replay(base(**NARROW), {"core": [good, expired, good],
                                  "ce": [ether() / customer(), ether() / customer(size=1470, flags="DF")]})
    assert out.stats["sids"][0] == {"sid": "fcbb:bb00:1::", "packets": 2, "bytes": 2 * len(good.payload)}
    assert out.stats["policies"] == [{"name": "far", "packets": 1, "bytes": 40 + len(customer())}]
    assert out.drops == {"hop-limit": 1, "too-big": 1}


def test_jumbo_frames_pass_intact(replay):
    inner = customer(size=9000 - 68)
    (frame,) = replay(base(), [outer("fcbb:bb00:1:2::") / inner]).core
    assert len(frame) == 9014 and bytes(frame[IP]) == bytes(inner)


@pytest.mark.parametrize("headend, count", [("H.Encaps", 127), ("H.Encaps.Red", 128)])
def test_the_longest_segment_list(replay, headend, count):
    segments = [f"2001:db8:5::{n:x}" for n in range(1, count + 1)]
    config = base(policies=[{"name": "long", "headend": headend, "segments": segments}],
                  routes=[{"prefix": "10.0.0.0/16", "vrf": "red", "policy": "long"}])
    (frame,) = replay(config, [ether() / customer()], "ce").core
    assert (frame[SRH].addresses, frame[SRH].segleft, frame[IP].ttl) == (segments[::-1][:127], count - 1, 63)


def test_containers_packed_by_hand_pass_through(replay):
    segments = ["fcbb:bb00:2:3:4:5::", "5f00:0:0:1:1::", "::3:1:2:1"]
    config = base(locators=[{"prefix": "5f00::/48", "block-len": 48, "node-len": 32, "flavor": "replace-csid"}],
                  policies=[{"name": "hand", "headend": "H.Encaps", "segments": segments}],
                  routes=[{"prefix": "10.0.0.0/16", "vrf": "red", "policy": "hand"}])
    assert replay(config, [ether() / customer()], "ce").core[0][SRH].addresses == segments[::-1]


def test_a_checksum_of_feff_becomes_zero(replay):
    packet = customer(id=0)
    packet.id = (IP(bytes(packet)).chksum - 0xfeff) % 0xffff
    assert IP(bytes(packet)).chksum == 0xfeff
    assert replay(base(), [ether() / packet], "ce").core[0][IP].chksum == 0


def test_one_link_local_next_hop_on_two_ports(replay):
    out = replay(base(**NARROW), [outer(f"fcbb:bb00:{node}::") / customer() for node in (2, 3)])
    assert [(f.src, f.dst) for f in out.side + out.core] == [("02:00:00:00:00:02", "02:00:00:00:02:02"),
                                                             (OWN_MAC, "02:00:00:00:01:02")]


@pytest.mark.parametrize("packet, reason", [
    (customer(6, src="fe80::9"), "bad-source"), (customer(6, src="ff02::1"), "bad-source"),
    (customer(6, src="::"), "bad-source"), (customer(6, dst="fe80::9"), "bad-destination"),
    (customer(6, dst="ff0e::1"), "bad-destination"), (customer(src="169.254.0.1"), "bad-source"),
    (customer(src="224.0.0.1"), "bad-source"), (customer(dst="169.254.0.1"), "bad-destination"),
    (customer(dst="239.0.0.1"), "bad-destination"), (customer(dst="127.0.0.1"), "bad-destination"),
    (customer(chksum=1), "bad-checksum"), (customer(len=99), "truncated"),
    (outer("fcbb:bb00:1::", ["ff02::1"], 1).payload / customer(), "bad-destination"),
])
def test_never_forwarded(replay, packet, reason):
    out = replay(base(routes=[{"prefix": "0.0.0.0/0", "via": HOP}]), [ether() / packet])
    assert (out.drops, out.stats["tx"]) == ({reason: 1}, 0)


def test_an_edge_port_keeps_the_domain_closed(replay):
    config = base()
    config["ports"][1]["edge"] = True
    frames = [outer("fcbb:bb00:1:2::"), outer("fcbb:bb00:9::"), outer("2001:db8:9::1", src="fcbb:bb00:7::1"),
              outer("2001:db8:9::1")]
    out = replay(config, [frame / customer() for frame in frames], "side")
    assert (out.drops, len(out.core)) == ({"edge": 3}, 1)


@pytest.mark.parametrize("family", [4, 6])
@pytest.mark.parametrize("outer_ecn, results", [(0, [0, 1, 2, 3]), (1, [0, 1, 1, 3]), (2, [0, 1, 2, 3]),
                                                (3, [3, 3, 3])])
def test_ecn_crosses_the_tunnel(replay, family, outer_ecn, results):
    field, host = ("tos", "192.0.2.2") if family == 4 else ("tc", "2001:db8:c::2")
    out = replay(base(), {"core": [outer(VPN, tc=outer_ecn) / customer(family, dst=host, **{field: ecn})
                                   for ecn in range(4)],
                          "ce": [ether() / customer(family, **{field: 0xb8 | outer_ecn})]})
    assert [getattr(frame.payload, field) for frame in out.ce] == results
    assert out.core[0].tc == 0xb8 | outer_ecn


def test_ipv4_is_fragmented_before_encapsulation(replay):
    packet = customer(size=3000)
    out = replay(base(**NARROW), [ether() / packet, ether() / customer()], "ce")
    assert len(out.side) == 4 and max(map(len, out.side)) <= 1514 and len({f.fl for f in out.side}) == 1
    (whole,) = defragment([frame[IP] for frame in out.side[:3]])
    assert (bytes(whole.payload), whole.ttl) == (bytes(packet)[20:], 63)


@pytest.mark.parametrize("family", [4, 6])
def test_fragments_share_a_path_and_flows_spread_by_weight(replay, family):
    config = base(routes=[{"prefix": "fcbb:bb00:2::/48", "via": [{**HOP, "weight": 3}, SIDE]}])
    whole = customer(family, size=2500)
    pieces = fragment(whole, 1000) if family == 4 else \
        fragment6(IPv6(src=whole.src, dst=whole.dst) / IPv6ExtHdrFragment() / whole.payload, 1100)
    out = replay(config, [ether() / piece for piece in pieces], "ce")
    assert sorted([len(out.core), len(out.side)]) == [0, 3] and len({f.fl for f in out.core + out.side}) == 1
    flows = [ether() / customer(family) for _ in range(256)]
    for port, frame in enumerate(flows):
        frame[UDP].sport = port
    out = replay(config, flows, "ce")
    assert 40 < len(out.side) < 90 and len({f.fl for f in out.core + out.side} - {0}) > 250


def test_adjacency_sets_and_segment_lists_hash_the_label(replay):
    lists = [{"segments": f"2001:db8:5::{n}", "weight": n} for n in (1, 3)]
    config = base(sids=[{"sid": "fcbb:bb00:1:e002::", "behavior": "End.X", "via": [HOP, SIDE]},
                        {"sid": "fcbb:bb00:1:e003::", "behavior": "End.B6.Encaps", "policy": "two"}],
                  policies=[{"name": "two", "segment-lists": lists}])
    out = replay(config, [outer(f"fcbb:bb00:1:{function}:9::", fl=label) / customer()
                          for function in ("e002", "e003") for label in range(1, 257)])
    assert 100 < len(out.side) < 156
    assert 40 < Counter(frame[IPv6].dst for frame in out.core)["2001:db8:5::1"] < 90


def test_a_vlan_inherits_the_mtu_and_leaves_tagged(replay):
    config = base(ports=[{"name": "v", "parent": "side", "vlan": 100, "addresses": "203.0.113.1/24"}],
                  neighbors=[{"port": "v", "address": "203.0.113.2", "mac": "02:00:00:00:64:02"}])
    frames = [ether() / Dot1Q(vlan=vlan) / customer(dst="203.0.113.2", size=size, flags="DF", src="10.9.9.9")
              for vlan, size in ((100, 1472), (100, 1473), (101, 1))]
    out = replay(config, frames, "side")
    assert [(len(frame), frame.vlan) for frame in out.side] == [(1518, 100)]
    assert out.drops == {"too-big": 1, "unknown-vlan": 1}


def test_a_policy_loop_is_reported_and_ends(replay, tmp_path):
    config = base(routes=[{"prefix": "fcbb:bb00:2::/48", "policy": "far"}])
    assert replay(config, [ether() / customer()], "ce").drops == {"nesting": 1}
    assert "far > far" in run("check", tmp_path / "config.yaml", status=1).stderr


def test_errors_are_rate_limited_on_the_captures_clock(replay):
    expired = outer("2001:db8:9::1", hlim=1) / customer()
    about_an_error = outer("2001:db8:9::1", hlim=1) / ICMPv6DestUnreach()
    out = replay(base(), [expired] * 80 + [(2, expired), (3, about_an_error)])
    assert (len(out.core), out.stats["errors_suppressed"]) == (50 + 1, 80 - 50), "a burst of 50, and 1 a second later"


def complaint(error, sent):
    """What a router further on sends back about `sent`, once it has shifted the destination."""
    quoted = sent.payload.copy()
    quoted.dst = "fcbb:bb00:3:e001::"
    return outer("2001:db8::1") / error / bytes(quoted)


def test_errors_are_relayed_to_the_vrf_that_can_be_told(replay):
    sent = replay(base(), [ether() / customer(flags="DF"), ether() / customer(6)], "ce").core
    twin = {"routes": [{"prefix": "10.0.0.0/8", "vrf": "twin", "policy": "other"},
                       {"prefix": "192.0.2.0/24", "vrf": "twin", "via": SIDE}]}
    errors = [complaint(error, frame) for error in (ICMPv6PacketTooBig(mtu=1400), ICMPv6TimeExceeded())
              for frame in sent]
    out = replay(base(**twin, policies=[{"name": "other", "segments": "fcbb:bb00:3:e002::"}]), errors)
    assert (out.ce[0][ICMP].nexthopmtu, out.ce[1][ICMPv6PacketTooBig].mtu) == (1360, 1360)
    assert (out.ce[2][ICMP].code, out.ce[3][ICMPv6DestUnreach].code) == (1, 3), "host and address unreachable"
    out = replay(base(**twin, policies=[{"name": "other", "segments": "fcbb:bb00:3:e001::"}]), errors[:1])
    assert (out.stats["tx"], out.drops) == (0, {"unexpected": 1})


# All that makes the node answer, by port.
PROMPTS = {
    "ce": [ether() / ARP(psrc="192.0.2.2", pdst="192.0.2.1", hwsrc="02:00:00:00:03:02"),
           ether() / IPv6(src="fe80::9", dst="ff02::1:ff00:1", hlim=255) / ICMPv6ND_NS(tgt="2001:db8:c::1"),
           ether() / IP(src="192.0.2.2", dst="192.0.2.1") / ICMP(),
           *[ether() / customer(family, **fields) for family, fields in [
               (4, {"ttl": 1}), (4, {"dst": "11.0.0.1"}), (4, {"dst": "192.0.2.1"}), (4, {"size": 1470, "flags": "DF"}),
               (6, {"hlim": 1}), (6, {"dst": "2001:db8:e::1"}), (6, {"dst": "2001:db8:c::1"}), (6, {"size": 1450}),
               (4, {"size": 2000})]]],
    "core": [outer(VPN) / IP(src="10.0.0.1", dst="192.0.2.1") / ICMP(),
             outer(VPN) / IPv6(src="2001:db8:d::1", dst="2001:db8:c::1") / ICMPv6EchoRequest(),
             outer(VPN) / customer(src="10.0.0.1", dst="192.0.2.2", ttl=1),
             outer("fcbb:bb00:1::") / ICMPv6EchoRequest(), outer("fcbb:bb00:1::") / customer(),
             outer("fcbb:bb00:1::", ["::5"], 3) / customer()],
}


def test_the_node_answers(replay):
    out = replay(base(**NARROW), PROMPTS)
    assert (out.ce[0][ARP].op, out.ce[0][ARP].hwsrc) == (2, "02:00:00:00:00:03")
    assert (out.ce[1][ICMPv6ND_NA].R, out.ce[1][ICMPv6ND_NA].S, out.ce[1].hlim) == (1, 1, 255)
    assert [(frame.payload.payload.type, frame.payload.payload.code) for frame in out.ce[2:]] == [
        (0, 0), (11, 0),  # ICMP: Echo Reply, Time Exceeded
        (3, 0), (3, 3), (3, 4),  # Destination Unreachable: network, port, fragmentation needed
        (3, 0), (1, 0), (1, 4), (2, 0)]  # ICMPv6: Time Exceeded, no route, port unreachable, Packet Too Big
    assert (out.ce[6][ICMP].nexthopmtu, out.ce[10].mtu) == (1460, 1460)
    assert (out.side[2][ICMP].type, ICMPv6EchoReply in out.side[3], out.side[4][ICMP].type) == (0, True, 11)
    assert [frame.payload.payload.type for frame in out.core] == [129, 4, 4], "Echo Reply, and two Parameter Problems"


def test_tshark_finds_nothing_malformed(replay, start_node, tmp_path):
    config = base(**NARROW, policies=[{"name": "full", "headend": "H.Encaps", "segments": ["5f00::1", "5f00::2"]}],
                  ports=[{"name": "pw", "parent": "side", "vlan": 7, "xconnect": "full"}],
                  sids=[{"sid": "fcbb:bb00:1:e002::", "behavior": "End.BM", "labels": [16, 17], "via": HOP}])
    # The last prompt is itself malformed, and so is the quote of it.
    out = replay(config, {"ce": PROMPTS["ce"], "pw": [ether() / customer()],
                          "core": PROMPTS["core"][:-1] + [outer("fcbb:bb00:1:e002:9::") / customer()]})
    config["ports"][2]["device"] = f"net_pcap0,tx_pcap={tmp_path}/asked.pcap"
    config["routes"] += [{"prefix": "::/0", "vrf": "red", "via": "2001:db8:c::7"},
                         {"prefix": "0.0.0.0/0", "vrf": "red", "via": "192.0.2.7"},
                         {"prefix": "5f00::/16", "via": {"port": "ce", "address": "2001:db8:c::2"}}]
    node = start_node(config)
    for words in (["192.0.2.2", "--vrf", "red"], ["5f00::2", "--segments", "5f00::1"]):
        node.run("ping", *words, "-c", "1", "--timeout", "0.2", status=1)
    node.stop()
    kinds = ""
    for path in (write_pcap(tmp_path / "all.pcap", out.core + out.side + out.ce), tmp_path / "asked.pcap"):
        kinds += subprocess.check_output(["tshark", "-r", path, "-o", "ip.check_checksum:TRUE", "-T", "fields", "-e",
                                          "frame.protocols", "-e", "_ws.col.Info", "-e", "_ws.expert.message"],
                                         text=True)
    assert "alformed" not in kinds and "Bad checksum" not in kinds, kinds
    for kind in ("mpls", "ipv6.routing:eth", "ipv6.routing:icmpv6", "Who has", "Solicitation", "Advertisement"):
        assert kind in kinds


def test_the_16_bit_scheme_on_both_sides(replay, tmp_path):
    locator = {"prefix": "5f00::/32", "block-len": 32, "node-len": 16, "function-len": 16, "csid-len": 16,
               "flavor": "replace-csid"}
    config = base(locators=[locator], policies=[{"name": "p", "segments": ["5f00:0:1:e002::", "5f00:0:2:e001::"]}],
                  sids=[{"sid": "5f00:0:1::", "behavior": "End"},
                        {"sid": "5f00:0:1:e002::", "behavior": "End.X", "via": SIDE}],
                  routes=[{"prefix": "10.0.0.0/16", "vrf": "red", "policy": "p"}])
    (frame,) = replay(config, [ether() / customer()], "ce").side
    assert (frame[IPv6].dst, frame[SRH].addresses) == ("5f00:0:2::6", ["::e001:2:e002"])
    run("check", write_config(tmp_path / "c.yaml", config))
