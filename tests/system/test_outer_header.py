"""What a policy's `dscp` and the node's `source-entropy` do to a pushed header."""
from collections import Counter
from ipaddress import ip_address, ip_network

import pytest
from scapy.layers.inet import ICMP, IP, UDP
from scapy.layers.inet6 import ICMPv6EchoRequest, ICMPv6PacketTooBig, ICMPv6TimeExceeded, IPv6

from harness import base, customer, ether, outer, run, write_config

LISTS = [["fcbb:bb00:3:e001::"], ["2001:db8:5::1", "2001:db8:5::2"]]
RANGE = ip_network("fcbb:bb00:1::/112")


def with_entropy(bits=16, **more):
    return base(node={"source": "fcbb:bb00:1::1", "source-entropy": bits}, **more)


def flows(count):
    return [ether() / IP(src="192.0.2.2", dst="10.0.0.1") / UDP(sport=1000 + n, dport=9) for n in range(count)]


@pytest.mark.parametrize("segments", LISTS)
@pytest.mark.parametrize("dscp, value", [("af31", 26), (0, 0)])
def test_a_policy_sets_the_outer_dscp_and_keeps_ecn(replay, segments, dscp, value):
    config = base()
    config["policies"][0].update(segments=segments, dscp=dscp)
    classes = [46 << 2, 46 << 2 | 2, 3]
    out = replay(config, [ether() / customer(4, tos=tos) for tos in classes]
                 + [ether() / customer(6, tc=tos) for tos in classes], "ce").core
    assert [frame[IPv6].tc for frame in out] == [value << 2 | tos & 3 for tos in classes] * 2
    assert [frame[IP].tos for frame in out[:3]] == [frame.getlayer(IPv6, 2).tc for frame in out[3:]] == classes


@pytest.mark.parametrize("segments", LISTS)
def test_the_source_carries_the_flow(replay, segments):
    config = with_entropy()
    config["policies"][0]["segments"] = segments
    sources = [ip_address(frame[IPv6].src) for frame in replay(config, flows(500) * 2, "ce").core]
    assert sources[:500] == sources[500:] and len(set(sources)) > 490
    assert all(source in RANGE for source in sources)
    assert all(200 < sum(int(source) >> bit & 1 for source in sources[:500]) < 300 for bit in range(16))


def test_the_source_is_never_the_node_sid(replay):
    counts = Counter(frame[IPv6].src for frame in replay(with_entropy(2), flows(300), "ce").core)
    assert sorted(counts) == [f"fcbb:bb00:1::{n}" for n in (1, 2, 3)] and min(counts.values()) > 70


@pytest.mark.parametrize("error, answer", [(ICMPv6PacketTooBig(mtu=1400), (3, 4)), (ICMPv6TimeExceeded(), (3, 1))])
def test_errors_find_their_way_back(replay, error, answer):
    sent = replay(with_entropy(), [ether() / customer(dst=f"10.0.0.{n}", flags="DF") for n in range(20)], "ce").core
    out = replay(with_entropy(), [outer(frame[IPv6].src) / error / bytes(frame)[14:] for frame in sent])
    assert [(frame[ICMP].type, frame[ICMP].code) for frame in out.ce] == [answer] * 20


def test_the_range_takes_nothing_else_and_the_sid_still_works(replay):
    out = replay(with_entropy(), [outer("fcbb:bb00:1::77") / ICMPv6EchoRequest(), outer("fcbb:bb00:1::77") / UDP(),
                                  outer("fcbb:bb00:1::1") / ICMPv6EchoRequest(),
                                  outer("fcbb:bb00:1::", ["2001:db8:5::2"], 1) / UDP()])
    assert out.drops == {"upper-layer": 2}
    assert [frame[IPv6].dst for frame in out.core] == ["2001:db8::9", "2001:db8:5::2"]


@pytest.mark.parametrize("config, cause", [
    (with_entropy(1), "use 2 to 32"),
    (with_entropy(33), "from 0 to 32"),
    (base(node={"source": "2001:db8:1::1", "source-entropy": 8}), "it is in a port's subnet"),
    (base(node={"source": "fcbb:bb00:1:e001::1", "source-entropy": 8}), "it is in the argument of a SID"),
    (base(policies=[{"name": "p", "headend": "H.Insert", "segments": LISTS[1], "dscp": 1}]), "no outer header")])
def test_what_cannot_work_is_refused(tmp_path, config, cause):
    assert cause in run("check", write_config(tmp_path / "c.yaml", config), status=1).stderr
