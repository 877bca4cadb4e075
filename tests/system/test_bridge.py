"""Bridges and pseudowires, through replay."""
from scapy.layers.l2 import Dot1Q

from harness import base, customer, ether, outer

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


def counts(out):
    return [len(port) for port in (out.a, out.b, out.trunk, out.core)]


def test_floods_then_learns(replay):
    out = replay(bridge(), {"a": [(1, frame(A, B)), (3, frame(A, B))], "b": [(2, frame(B, A))]})
    assert counts(out) == [1, 2, 1, 1]
    assert out.trunk[0][Dot1Q].vlan == 9 and out.core[0].nh == 143
    assert bytes(out.core[0])[54:] == bytes(frame(A, B))


def test_macs_age_and_move(replay):
    out = replay(bridge(ageing=10), {"a": [(1, frame(A, REMOTE))], "c": [(20, frame(A, REMOTE))],
                                     "b": [(10, frame(B, A)), (12, frame(B, A)), (21, frame(B, A))]})
    assert counts(out) == [2, 0, 2, 3]
    assert [f.payload.dst for f in out.core] == ["2001:db8:5::1", "fcbb:bb00:2:3:e001::", "2001:db8:5::1"]


def test_a_full_table_floods(replay):
    out = replay(bridge(**{"mac-limit": 1}), {"a": [(1, frame(A, REMOTE)), (1, frame(C, REMOTE))],
                                              "b": [(2, frame(B, A)), (2, frame(B, C))]})
    assert counts(out) == [2, 0, 1, 3]


def test_nothing_from_the_core_goes_back(replay):
    out = replay(bridge(), [outer(f"fcbb:bb00:1:{function}::", nh=143) / frame(C, to)
                            for function, to in (("e002", REMOTE), ("e002", B), ("e003", ALL), ("e003:7", ALL))])
    assert (counts(out), out.drops) == ([2, 3, 3, 0], {"split-horizon": 1})
