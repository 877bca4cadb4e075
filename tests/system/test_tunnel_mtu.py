"""RFC 2473 7 and 8, for each way in which the node pushes a header."""
import json

import pytest
from scapy.layers.inet import ICMP, IP, UDP
from scapy.layers.inet6 import (ICMPv6PacketTooBig, ICMPv6ParamProblem, ICMPv6TimeExceeded, IPv6, IPv6ExtHdrFragment,
                                IPv6ExtHdrSegmentRouting, fragment6)

from harness import HOP, SIDE, base, customer, ether, looped, outer, wait_until

SERVICE = "fcbb:bb00:1:e001::"
LONG = ["2001:db8:5::1", "2001:db8:5::2"]
TRANSIT = IPv6(src="2001:db8:1::7", dst="fcbb:bb00:1:b6:9::") / UDP()


def sized(packet, size):
    return packet / (b"x" * (size - len(packet)))


def from_customer(size, family=6, **fields):
    return ether() / sized(customer(family, 0, **fields), size)


def with_core_mtu(mtu, **more):
    config = base(**more)
    config["ports"][0]["mtu"] = mtu
    return config


def error_about(frame, error):
    return ether() / IPv6(src="2001:db8:9::1", dst="2001:db8::1") / error / bytes(frame)[14:1200]


def too_big(frame, mtu):
    return error_about(frame, ICMPv6PacketTooBig(mtu=mtu))


def bound(behavior, segments):
    return {"sids": [{"sid": "fcbb:bb00:1:b6::", "behavior": behavior, "policy": "bound"}],
            "policies": [{"name": "bound", "segments": segments}]}


REPAIRED = {"sids": [{"sid": "fcbb:bb00:1:b6::", "behavior": "End.X", "via": SIDE, "backup": {"policy": "bound"}}],
            "policies": [{"name": "bound", "segments": LONG}]}


def test_a_sender_is_never_told_less_than_1280(replay):
    out = replay(with_core_mtu(1300), [from_customer(1281)], "ce")
    assert (out.ce[0][ICMPv6PacketTooBig].mtu, out.core) == (1280, [])


def test_nor_by_end_bm(replay):
    config = with_core_mtu(1280, sids=[{"sid": "fcbb:bb00:1:b6::", "behavior": "End.BM", "labels": [16], "via": HOP}])
    assert replay(config, [ether() / sized(TRANSIT, 1280)]).core[0][ICMPv6PacketTooBig].mtu == 1280


@pytest.mark.parametrize("size, pieces", [(1260, 1), (1261, 2), (1280, 2)])
def test_what_fits_the_minimum_mtu_is_carried(replay, size, pieces):
    out = replay(with_core_mtu(1300), [from_customer(size)], "ce")
    assert (len(out.core), out.ce, out.drops) == (pieces, [], {})
    assert max(map(len, out.core)) <= 1314 and len({frame[IPv6].fl for frame in out.core}) == 1
    assert out.stats["policies"][0]["packets"] == 1


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("segments", [[SERVICE], ["2001:db8:5::1", SERVICE]])
def test_the_far_end_puts_it_together(replay, segments, order):
    near = with_core_mtu(1280)
    near["sids"], near["policies"][0]["segments"] = [], segments
    near["routes"].append({"prefix": "2001:db8:c::2/128", "vrf": "red", "policy": "far"})
    sent = replay(near, [from_customer(1280, src="2001:db8:c::9", dst="2001:db8:c::2")], "ce").core
    assert [IPv6ExtHdrSegmentRouting in frame for frame in sent] == [len(segments) > 1] * 2
    out = replay(base(sids=[{"sid": "2001:db8:5::1", "behavior": "End"}]), sent[::order])
    assert [bytes(frame)[14:] for frame in out.ce] == \
        [bytes(sized(customer(6, 0, src="2001:db8:c::9", dst="2001:db8:c::2", hlim=62), 1280))]
    assert (out.drops, out.stats["sids"][1]["packets"]) == ({}, 1)


def fragments(size=1200, each=600, ident=1, **fields):
    whole = IPv6(src="2001:db8::9", dst=SERVICE, **fields) / IPv6ExtHdrFragment(id=ident) / \
        sized(customer(6, 0, dst="2001:db8:c::2", tc=2), size)
    return [ether() / piece for piece in fragment6(whole, each)]


def test_congestion_on_one_fragment_marks_the_whole(replay):
    pieces = fragments(tc=2)
    pieces[1][IPv6].tc = 3
    assert replay(base(), pieces).ce[0][IPv6].tc == 3


def test_an_atomic_fragment_waits_for_nothing(replay):
    assert len(replay(base(), [outer(SERVICE) / IPv6ExtHdrFragment() / customer(dst="192.0.2.2")]).ce) == 1


def test_reassembly_has_limits_of_time_count_and_room(replay):
    first, *rest = fragments()
    assert replay(base(), [(1, first)] + [(4, piece) for piece in rest]).drops == {"reassembly": 1, "shutdown": 2}
    assert replay(base(), fragments(each=160)).ce == []
    assert replay(base(), [first, first]).drops == {"reassembly": 2}
    flood = [bytes(first)[:58] + n.to_bytes(4, "big") + bytes(first)[62:] for n in range(600)]
    out = replay(base(), [(1, frame) for frame in flood] + [(9, piece) for piece in fragments()])
    assert (len(out.ce), out.drops) == (1, {"reassembly": 600})


def test_a_fragment_of_an_odd_length_gets_parameter_problem(replay):
    out = replay(base(), [outer(SERVICE) / IPv6ExtHdrFragment(m=1, nh=41) / (b"x" * 9)])
    assert (out.core[0][ICMPv6ParamProblem].ptr, out.drops) == (4, {"bad-header": 1})


@pytest.mark.parametrize("more", [bound("End.B6.Encaps", LONG), bound("End.B6.Encaps.Red", LONG),
                                  bound("End.B6.Encaps.Red", ["fcbb:bb00:4::", "fcbb:bb00:5::"]), REPAIRED])
def test_errors_about_what_a_sid_pushed_are_relayed_and_learned_from(replay, more):
    config = base(**more, neighbors=[{"port": "core", "address": "2001:db8:1::7", "mac": "02:00:00:00:01:07"}])
    config["ports"][1]["shutdown"] = True
    packet = ether() / sized(TRANSIT, 1500)
    (sent,) = replay(config, [packet]).core
    relayed, own, other = replay(config, [(1, too_big(sent, 1450)), (2, packet),
                                          (3, error_about(sent, ICMPv6TimeExceeded()))]).core
    for error in relayed, own:
        assert (error[IPv6].dst, error[ICMPv6PacketTooBig].mtu) == ("2001:db8:1::7", 1450 - len(sent) + len(packet))
    assert (other[IPv6].dst, other[IPv6].payload.type) == ("2001:db8:1::7", 1)


def test_an_error_is_relayed_through_two_headers_of_ours(replay):
    config = base(policies=[{"name": "detour", "segments": LONG}],
                  routes=[{"prefix": "fcbb:bb00:2::/48", "policy": "detour"}])
    (sent,) = replay(config, [from_customer(1400)], "ce").core
    out = replay(config, {"core": [(1, too_big(sent, 1450))], "ce": [(2, from_customer(1400))]})
    assert [frame[ICMPv6PacketTooBig].mtu for frame in out.ce] == [1450 - 40 - 64] * 2


def test_a_path_mtu_is_lowered_obeyed_and_forgotten(replay):
    config = base(node={"path-mtu-lifetime": 100})
    (sent,) = replay(config, [from_customer(1500)], "ce").core
    out = replay(config, {
        "core": [(1, too_big(sent, 1400)), (2, too_big(sent, 1450)), (3, too_big(sent, 1279)),
                 (20, too_big(sent, 1300))],
        "ce": [(10, from_customer(1360)), (11, from_customer(1361)), (12, from_customer(1361, 4, flags="DF")),
               (13, from_customer(1361, 4)), (21, from_customer(1280)), (121, from_customer(1500))]})
    assert [len(frame) - 14 for frame in out.core] == [
        1400,  # fits the path MTU of 1400
        1396, 65,  # IPv4 is fragmented before it is encapsulated
        1296, 80,  # 1280 bytes of IPv6 need outer fragments once the MTU is 1300
        1540]  # the MTU has expired
    assert [frame[ICMP].nexthopmtu if IP in frame else frame[ICMPv6PacketTooBig].mtu for frame in out.ce] == \
        [1360, 1410, 1280, 1360, 1360, 1280]


def test_another_list_to_the_same_sid_does_not_learn_it(replay):
    config = base(routes=[{"prefix": "2001:db8:e::/48", "vrf": "red",
                           "segments": ["fcbb:bb00:7::", "fcbb:bb00:3:e001::"]},
                          {"prefix": "2001:db8:f::/48", "vrf": "red", "policy": "far"}])
    (sent,) = replay(config, [from_customer(1500, dst="2001:db8:e::1")], "ce").core
    out = replay(config, {"core": [(1, too_big(sent, 1400))],
                          "ce": [(2, from_customer(1500, dst=f"2001:db8:{net}::1")) for net in "ef"]})
    assert ([frame[IPv6].dst for frame in out.core], out.drops) == (["fcbb:bb00:2:3:e001::"], {"too-big": 1})


def test_a_pseudowire_learns_it_too(replay):
    config = base(ports=[{"name": "pw", "xconnect": "far"}])
    (sent,) = replay(config, [from_customer(1400)], "pw").core
    out = replay(config, {"core": [(1, too_big(sent, 1400))], "pw": [(2, from_customer(n)) for n in (1346, 1347)]})
    assert ([len(frame) for frame in out.core], out.drops) == ([1414], {"too-big": 1})


def test_it_is_shown(replay, start_node, tmp_path):
    config = base()
    config["ports"][0]["device"] = looped(tmp_path,
                                          [too_big(replay(config, [from_customer(1500)], "ce").core[0], 1400)])
    node = start_node(config)
    wait_until(lambda: node.json("show", "policies")[0]["path_mtu"] == 1400)
    (shown,) = node.json("show", "policies")[0]["lists"]
    assert shown["path_mtu"] == 1400 and 0 < shown["path_mtu_expires"] <= 600, json.dumps(shown)
