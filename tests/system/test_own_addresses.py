"""The node's own addresses: which it takes, and how it answers for them."""
import json

import pytest
from scapy.layers.inet import TCP, UDP
from scapy.layers.inet6 import (ICMPv6DestUnreach, ICMPv6EchoReply, ICMPv6EchoRequest, ICMPv6MLQuery, ICMPv6MLQuery2,
                                ICMPv6MLReport, ICMPv6ND_NA, ICMPv6ND_NS, ICMPv6ParamProblem, IPv6,
                                IPv6ExtHdrHopByHop, RouterAlert)

from harness import apply, base, customer, ether, groups_of, outer, refusal, run, write_config

SID = "fcbb:bb00:1::"


def solicitation(target, source="fe80::2"):
    return ether() / IPv6(src=source, dst="ff02::1:ff00:0", hlim=255) / ICMPv6ND_NS(tgt=target)


def sid_as_address(how):
    config = base(routes=[{"prefix": f"{SID}/128", "local": True}] if how == "route" else [])
    config["ports"][0]["addresses"] += [f"{SID}{how}"] if "/" in how else []
    if how == "source":
        config["node"]["source"] = SID
    return config


@pytest.mark.parametrize("how", ["/128", "/64", "/48", "route", "source"])
def test_a_sid_that_is_an_address_too_acts_and_answers(replay, how):
    moved, echo, closed = replay(sid_as_address(how), [
        outer(SID, ["2001:db8:5::1", SID], 1) / customer(), outer(SID) / ICMPv6EchoRequest(), outer(SID) / TCP()]).core
    assert (moved[IPv6].dst, echo[IPv6].src, closed[ICMPv6DestUnreach].code) == ("2001:db8:5::1", SID, 4)
    assert ICMPv6EchoReply in echo


def test_a_sid_that_is_only_a_subnets_anycast_address_stays_a_sid(replay):
    moved, refused = replay(sid_as_address("1/64"), [outer(SID, ["2001:db8:5::1", SID], 1), outer(SID) / TCP()]).core
    assert (moved[IPv6].dst, refused[ICMPv6ParamProblem].code) == ("2001:db8:5::1", 4)


def test_the_address_follows_changes_of_the_sid(start_node):
    config = sid_as_address("/128")
    sid = config["sids"].pop(0)
    node = start_node(config)
    for change, words, target in (({}, [], "local"), (sid, [], "sid End"),
                                  ({**sid, "behavior": "End.T"}, [], "sid End.T"),
                                  (sid, ["--delete"], "local")):
        apply(node, {"sids": [change]} if change else {}, *words)
        assert node.json("show", "routes", SID)[0]["target"].startswith(target)
        node.run("ping", SID, "-c", 1)


@pytest.mark.parametrize("sid", [SID, "fcbb:bb00:1:e001::"])
@pytest.mark.parametrize("upper, answer",
                         [(UDP(dport=33434), (1, 4)), (UDP(dport=33689), (1, 4)), (UDP(dport=33433), (4, 4)),
                          (UDP(dport=33690), (4, 4)), (TCP(dport=33434), (4, 4))])
def test_traceroute_ends_at_a_sid(replay, sid, upper, answer):
    errors = replay(base(), [outer(sid, hlim=1) / upper, outer(sid, [sid]) / upper]).core
    assert [(error[IPv6].payload.type, error[IPv6].payload.code) for error in errors] == [answer] * 2
    assert answer != (1, 4) or errors[0][IPv6].src == sid


@pytest.mark.parametrize("anycast, own", [("2001:db8:1::", "2001:db8:1::1"), ("fe80::", "fe80::ff:fe00:1")])
def test_the_subnet_router_anycast_address(replay, anycast, own):
    source = "fe80::2" if anycast == "fe80::" else "2001:db8::9"
    advertisement, echo = replay(base(), [solicitation(anycast), solicitation(anycast, "::"),
                                          outer(anycast, src=source) / ICMPv6EchoRequest()]).core
    assert (advertisement[ICMPv6ND_NA].tgt, advertisement[ICMPv6ND_NA].O, advertisement[IPv6].src) == \
        (anycast, 0, "fe80::ff:fe00:1")
    assert (ICMPv6EchoReply in echo, echo[IPv6].src) == (True, own)


def test_a_point_to_point_link_has_none(replay):
    config = base()
    config["ports"][0]["addresses"] = ["2001:db8:1::1/127"]
    assert replay(config, [solicitation("2001:db8:1::")]).core == []


def query(message, to="ff02::1", **fields):
    return ether(dst="33:33:00:00:00:01") / IPv6(**{"src": "fe80::2", "dst": to, "hlim": 1, **fields}) / \
        IPv6ExtHdrHopByHop(options=[RouterAlert()]) / message


def test_mld_queries_are_answered_in_their_version(replay):
    config = base()
    config["ports"][0]["addresses"] += [f"2001:db8:1::{n:x}/64" for n in range(2, 80)]
    groups = {f"ff02::1:ff00:{n:x}" for n in range(80)}
    new = replay(config, [query(ICMPv6MLQuery2())]).core
    assert {group for frame in new for group in groups_of(frame)} == groups
    assert {(frame[IPv6].dst, frame[IPv6].hlim, RouterAlert in frame) for frame in new} == {("ff02::16", 1, True)}
    assert {frame[ICMPv6MLReport].mladdr for frame in replay(config, [query(ICMPv6MLQuery())]).core} == groups
    (one,) = replay(config, [query(ICMPv6MLQuery2(mladdr="ff02::1:ff00:7"), "ff02::1:ff00:7")]).core
    assert groups_of(one) == ["ff02::1:ff00:7"]
    assert replay(config, [query(ICMPv6MLQuery2(), hlim=2), query(ICMPv6MLQuery2(), src="2001:db8::9")]).drops == \
        {"unexpected": 2}


def vlan(**more):
    return {"ports": [{"name": "v", "parent": "core", "vlan": 9, **more}]}


def route(via):
    return {"routes": [{"prefix": "10.9.0.0/16", "vrf": "red", "via": via}]}


DOUBTS = [(vlan(addresses="10.0.0.255/24"), "broadcast address"), (vlan(addresses="10.0.0.4/30"), "network address"),
          (vlan(addresses="192.0.2.255/32", vrf="red"), "broadcast address"),
          (vlan(addresses="10.0.0.1/0"), "every address"),
          (vlan(addresses="::ffff:10.0.0.1/120"), "stands for an IPv4"), (vlan(mac="00:00:00:00:00:00"), "no station"),
          (route("192.0.2.255"), "broadcast address"), (route("192.0.2.0"), "network address"),
          (route("192.0.2.1"), "own address"), (route({"port": "core", "address": "2001:db8::1"}), "own address"),
          ({**vlan(mtu=1000), **route({"port": "v", "address": "fe80::2"})}, "MTU of at least 1280"),
          ({"sids": [{"sid": "fcbb:bb00:1:e002::", "behavior": "End.DX4", "via": "192.0.2.255"}]}, "broadcast address"),
          ({"neighbors": [{"port": "ce", "address": "192.0.2.1", "mac": "02:00:00:00:00:09"}]}, "own address")]


@pytest.mark.parametrize("more, cause", DOUBTS)
def test_check_refuses_what_cannot_work(tmp_path, more, cause):
    assert cause in run("check", write_config(tmp_path / "c.yaml", base(**more)), status=1).stderr


def test_the_ends_of_a_31_can(tmp_path):
    run("check", write_config(tmp_path / "c.yaml",
                              base(**vlan(addresses="10.0.0.255/31", vrf="red"), **route("10.0.0.254"))))


def test_apply_refuses_them_and_a_file_only_gets_a_warning(start_node):
    node = start_node(base(**route({"port": "ce", "address": "192.0.2.255"})))
    assert "broadcast address" in node.log.read_text() and "broadcast address" in node.json("reload")["warnings"]
    for more, cause in DOUBTS:
        assert cause in refusal(node, json.dumps(more))
    assert apply(node, route("192.0.2.2"))["added"] == 1
