"""Bridges and pseudowires, through replay."""
import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Dot1AD, Dot1Q
from scapy.layers.ppp import PPP, PPPoE

from harness import base, customer, ether, outer, run, write_config

A, B, C = "02:aa:00:00:00:01", "02:aa:00:00:00:02", "02:aa:00:00:00:03"
REMOTE, ALL = "02:bb:00:00:00:01", "ff:ff:ff:ff:ff:ff"


def bridge(**more):
    return base(ports=[{"name": "a"}, {"name": "b"}, {"name": "trunk"}, {"name": "c", "parent": "trunk", "vlan": 9}],
                policies=[{"name": "known", "headend": "H.Encaps.L2.Red", "segments": "2001:db8:5::1"}],
                sids=[{"sid": "fcbb:bb00:1:e002::", "behavior": "End.DT2U", "bridge": "blue"},
                      {"sid": "fcbb:bb00:1:e003::", "behavior": "End.DT2M", "bridge": "blue"}],
                bridges=[{"name": "blue", "ports": ["a", "b", "c"], "flood": ["far"],
                          "macs": [{"mac": REMOTE, "policy": "known"}],
                          "esi-filters": [{"argument": 7, "ports": ["a"]}], **more}])


def frame(source, destination):
    return ether(src=source, dst=destination) / customer()


def frames_sent(out):
    """How many frames left each port. The VLAN c is on the trunk, and the core leads to the other PEs."""
    return {port: len(getattr(out, port)) for port in ("a", "b", "trunk", "core")}


def test_floods_then_learns(replay):
    out = replay(bridge(), {"a": [(1, frame(A, B)), (3, frame(A, B))], "b": [(2, frame(B, A))]})
    assert frames_sent(out) == {"a": 1, "b": 2, "trunk": 1, "core": 1}, "only the first frame is flooded"
    assert out.trunk[0][Dot1Q].vlan == 9 and out.core[0].nh == 143
    assert bytes(out.core[0])[54:] == bytes(frame(A, B))


def test_macs_age_and_move(replay):
    out = replay(bridge(ageing=10), {"a": [(1, frame(A, REMOTE))], "c": [(20, frame(A, REMOTE))],
                                     "b": [(10, frame(B, A)), (12, frame(B, A)), (21, frame(B, A))]})
    assert frames_sent(out) == {"a": 2, "b": 0, "trunk": 2, "core": 3}, "A is on a, ages out, and moves to c"
    assert [f.payload.dst for f in out.core] == ["2001:db8:5::1", "fcbb:bb00:2:3:e001::", "2001:db8:5::1"]


def test_a_full_table_floods(replay):
    out = replay(bridge(**{"mac-limit": 1}), {"a": [(1, frame(A, REMOTE)), (1, frame(C, REMOTE))],
                                              "b": [(2, frame(B, A)), (2, frame(B, C))]})
    assert frames_sent(out) == {"a": 2, "b": 0, "trunk": 1, "core": 3}, "C is not learned, so its frame floods"


def test_nothing_from_the_core_goes_back(replay):
    out = replay(bridge(), [outer(f"fcbb:bb00:1:{function}::", nh=143) / frame(C, to)
                            for function, to in (("e002", REMOTE), ("e002", B), ("e003", ALL), ("e003:7", ALL))])
    assert frames_sent(out) == {"a": 2, "b": 3, "trunk": 3, "core": 0}, "the ESI filter keeps one frame from a"
    assert out.drops == {"split-horizon": 1}


@pytest.mark.parametrize("sid, flooded", [("e002::", True), ("e003::", True), ("e003:7::", False)])
def test_a_mac_that_speaks_from_the_core_is_no_longer_local(replay, sid, flooded):
    config = bridge()
    config["sids"][1]["flavors"] = "no-csid"
    out = replay(config, {"a": [(1, frame(A, REMOTE))], "b": [(3, frame(B, A))],
                          "core": [(2, outer(f"fcbb:bb00:1:{sid}", nh=143) / frame(A, C))]})
    assert len(out.core) == 1 + flooded


def pseudowire(**more):
    return base(ports=[{"name": "pw", "xconnect": "far"},
                       {"name": "v", "parent": "pw", "vlan": 9, "xconnect": "far", **more}],
                sids=[{"sid": "fcbb:bb00:1:e002::", "behavior": "End.DX2", "port": "pw"},
                      {"sid": "fcbb:bb00:1:e003::", "behavior": "End.DX2", "port": "v"},
                      {"sid": "fcbb:bb00:1:e004::", "behavior": "End.DX2V", "vlans": {"vlan": 8, "port": "v"}}])


def from_core(function, inner):
    return outer(f"fcbb:bb00:1:{function}::", nh=143) / inner


@pytest.mark.parametrize("headers", [Dot1Q(vlan=1) / Dot1Q(vlan=2), Dot1AD(vlan=9) / Dot1Q(vlan=2),
                                     Dot1AD() / Dot1Q() / Dot1Q(), Dot1Q(vlan=1) / PPPoE() / PPP(b"\x00\x21")])
def test_flows_behind_tags_get_labels_of_their_own(replay, headers):
    frames = [ether() / headers / IP(src="10.0.0.1", dst="10.0.0.2") / UDP(sport=n) for n in range(20)]
    out = replay(pseudowire(), frames, "pw").core
    assert len({sent.fl for sent in out}) == 20 and [bytes(sent)[54:] for sent in out] == list(map(bytes, frames))


@pytest.mark.parametrize("keeps", [False, True])
def test_a_vlan_takes_its_tag_off_unless_it_keeps_it(replay, keeps):
    tagged, plain = ether() / Dot1Q(vlan=9, prio=5) / customer(), ether() / customer()
    out = replay(pseudowire(**{"keep-tag": keeps}), {"pw": [tagged], "core": [from_core("e003", tagged)]})
    assert bytes(out.core[0])[54:] == bytes(tagged if keeps else plain)
    assert bytes(out.pw[0]) == bytes(tagged if keeps else ether() / Dot1Q(vlan=9) / tagged[Dot1Q])


@pytest.mark.parametrize("function", ["e003", "e004"])
def test_a_tag_that_gets_another_id_keeps_its_priority(replay, function):
    out = replay(pseudowire(**{"keep-tag": True}),
                 [from_core(function, ether() / Dot1Q(vlan=8, prio=5, id=1) / customer())])
    assert bytes(out.pw[0]) == bytes(ether() / Dot1Q(vlan=9, prio=5, id=1) / customer())


def test_keep_tag_needs_a_vlan_with_a_pseudowire(tmp_path):
    for port in ({"xconnect": "far"}, {"parent": "core", "vlan": 9}):
        path = write_config(tmp_path / "c.yaml", base(ports=[{"name": "v", "keep-tag": True, **port}]))
        assert "keep-tag is for a VLAN" in run("check", path, status=1).stderr


@pytest.mark.parametrize("function, tags", [("e002", Dot1AD()), ("e002", Dot1AD() / Dot1Q()), ("e003", Dot1Q())])
def test_two_tags_are_not_held_against_the_mtu(replay, function, tags):
    out = replay(pseudowire(), [from_core(function, ether() / tags / customer(size=size)) for size in (1472, 1473)])
    assert (len(out.pw), out.drops) == (1, {"too-big": 1})
