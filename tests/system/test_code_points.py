"""Every code point forwards, and its flavors show in what comes out."""
import re
from ipaddress import ip_address

import pytest
from scapy.contrib.mpls import MPLS
from scapy.layers.inet import IP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrSegmentRouting as SRH
from scapy.layers.l2 import Dot1Q

from harness import ROOT, SIDE, base, customer, ether, outer

POPS = ["", "psp", "usp", "psp usp", "usd", "psp usd", "usp usd", "psp usp usd"]
FLAVORS = ["no-csid", "next-csid", "replace-csid", "next-and-replace-csid"]


def eight(first, with_usd):
    return [*range(first, first + 4), *range(with_usd, with_usd + 4)]


# A behavior's code points, by flavor and then in the order of POPS.
REGISTRY = {
    "End": [eight(1, 28), eight(43, 47), eight(101, 128), eight(201, 228)],
    "End.X": [eight(5, 32), eight(52, 56), eight(105, 132), eight(205, 232)],
    "End.T": [eight(9, 36), eight(85, 89), eight(109, 136), eight(209, 236)],
    "End.B6.Encaps": [[14], [93], [114], [214]],
    "End.B6.Encaps.Red": [[27], [94], [127], [227]],
    "End.BM": [[15], [95], [115], [215]],
    "End.LBS": [[], [96], [140], []],
    "End.XLBS": [[], [97], [141], []],
    **{f"End.{name}": [[16 + n], [], [116 + n], [216 + n]]
       for n, name in enumerate(["DX6", "DX4", "DT6", "DT4", "DT46", "DX2", "DX2V", "DT2U", "DT2M"])},
}
CASES = [(code, behavior, flavor, POPS[n]) for behavior, row in REGISTRY.items()
         for flavor, codes in zip(FLAVORS, row) for n, code in enumerate(codes)]
CASES += [(None, behavior, FLAVORS[3], "") for behavior in ("End.LBS", "End.XLBS")]

# What each behavior needs, and the port that its packets leave by.
NEEDS = {
    "End": ({}, "core"), "End.X": ({"via": SIDE}, "side"), "End.T": ({"vrf": "green"}, "side"),
    "End.B6.Encaps": ({"policy": "far"}, "core"), "End.B6.Encaps.Red": ({"policy": "far"}, "core"),
    "End.BM": ({"labels": [99], "via": SIDE}, "side"), "End.LBS": ({"target-block": "5f01::/48"}, "core"),
    "End.XLBS": ({"target-block": "5f01::/48", "via": SIDE}, "side"),
    "End.DX6": ({"via": SIDE}, "side"), "End.DX4": ({"via": SIDE}, "side"),
    **{f"End.DT{family}": ({"vrf": "green"}, "side") for family in (6, 4, 46)},
    "End.DX2": ({"port": "ac"}, "ac"), "End.DX2V": ({"vlans": {"vlan": 5, "port": "ac"}}, "ac"),
    "End.DT2U": ({"bridge": "blue"}, "ac"), "End.DT2M": ({"bridge": "blue"}, "ac"),
}
SID = "5f00:0:0:1:1::"


def test_the_table_is_whole_and_documented():
    _, next_csid, replace_csid, combined = (sum(len(row[n]) for row in REGISTRY.values()) for n in range(4))
    assert next_csid + replace_csid == 67, "the code points that RFC 9800 registers"
    assert combined == 36, "those that the draft of the combined flavor lists"
    page = (ROOT / "docs/behaviors.md").read_text()
    for behavior, row in REGISTRY.items():
        cells = re.search(rf"^\| {re.escape(behavior)} \|(.*)$", page, re.M)[1].split("|")
        for cell, codes in zip(cells, row):
            assert [n for a, b in re.findall(r"(\d+)-?(\d*)", cell) for n in range(int(a), int(b or a) + 1)] == codes


def steps(flavor, block):
    """(frame, next destination, whether that is the last in the SRH) for each way the flavor has."""
    if flavor in FLAVORS[:2]:
        yield outer(SID, ["2001:db8:9::9"], 1), "2001:db8:9::9", True
    if flavor in FLAVORS[1::2]:
        yield outer("5f00:0:0:1:1:2:2:0", ["2001:db8:9::9"], 1), f"{block}:0:0:2:2::", False
    if flavor in FLAVORS[2:]:
        yield outer(SID, ["::3:3:2:2"], 1), f"{block}:0:0:2:2::3", False
        yield outer(SID + "3", ["::3:3:1:1"], 0), f"{block}:0:0:3:3::2", True


def check_step(frame, behavior, destination, is_popped):
    packet = frame[IPv6] if behavior != "End.BM" else IPv6(bytes(frame)[18:])
    if behavior == "End.BM":
        assert (frame[MPLS].label, frame[MPLS].ttl) == (99, 63)
    if behavior.startswith("End.B6"):
        assert (packet.dst, packet.nh) == ("fcbb:bb00:2:3:e001::", 41 if behavior.endswith("Red") else 43)
        packet = packet.getlayer(IPv6, 2)
    assert (ip_address(packet.dst), packet.hlim) == (ip_address(destination), 63)
    assert (SRH not in packet) == is_popped


@pytest.mark.parametrize("code, behavior, flavor, pops", CASES)
def test_code_point(replay, code, behavior, flavor, pops):
    needs, port = NEEDS[behavior]
    name = {"behavior": code} if code else {"behavior": behavior, "flavors": flavor}
    config = base(sids=[{"sid": SID, "block-len": 48, "node-len": 16, "function-len": 16, **name, **needs}],
                  ports=[{"name": "ac"}], bridges=[{"name": "blue", "ports": "ac"}],
                  routes=[{"prefix": prefix, "vrf": "green", "via": SIDE} for prefix in ("::/0", "0.0.0.0/0")])
    inner = customer(6 if behavior in ("End.DX6", "End.DT6") or behavior[:5] != "End.D" else 4)
    last = outer(SID, [SID])
    if port == "ac":
        inner, last[SRH].nh = ether() / Dot1Q(vlan=5) / inner, 143
        assert [bytes(frame) for frame in replay(config, [last / inner]).ac] == [bytes(inner)]
    elif behavior.startswith("End.D"):
        (frame,) = getattr(replay(config, [last / inner]), port)
        assert (frame.payload.dst, frame[IP].ttl if IP in frame else frame.hlim) == (inner.dst, 63)
    else:
        ways = list(steps(flavor, "5f01" if "LBS" in behavior else "5f00"))
        out = replay(config, [frame / inner for frame, _, _ in ways] + [last / inner])
        for n, (_, destination, is_last) in enumerate(ways):
            check_step(getattr(out, port)[n], behavior, destination, is_last and "psp" in pops)
        if "usd" in pops:
            assert getattr(out, port)[-1].payload.dst == inner.dst
        else:
            # Parameter Problem points at the upper layer, which shows whether USP removed the SRH.
            error = out.core[-1].payload.payload
            assert (error.type, error.code, error.ptr) == (4, 4, 40 if "usp" in pops else 64)


@pytest.mark.parametrize("sid, arrives, entries, left, leaves, left_after", [
    ({"flavors": "replace-csid-01", "argument-len": 16}, "5f00:0:0:1::", ["::3:2"], 1, "5f00:0:0:2:7::", 0),
    ({"flavors": "replace-csid-01", "argument-len": 16}, "5f00:0:0:1:7::", ["::3:1"], 0, "5f00:0:0:3:6::", 0),
    ({"flavors": "replace-csid-01", "argument-len": 16, "behavior": "End.XPS", "target-block": "5f01::/32",
      "via": {"port": "core", "address": "fe80::2"}}, "5f00:0:0:1:7::", ["::3:1"], 0, "5f01:0:3:6::", 0),
    ({"flavors": "next-and-replace-csid-01"}, "5f00:0:0:1:2:3:4:8000", ["::"], 0, "5f00:0:0:2:3:4:0:8000", 0),
    ({"flavors": "next-and-replace-csid-01"}, "5f00:0:0:1::", ["9:0:0:0:5:6:7:8"], 1, "5f00:0:0:5:6:7:8:8000", 0),
    ({"flavors": "next-and-replace-csid-01"}, "5f00:0:0:1::4000", ["::5:6", "7:8::"], 1, "5f00:0:0:5:6:7:8:c000", 0),
])
def test_draft_01(replay, sid, arrives, entries, left, leaves, left_after):
    config = base(sids=[{"sid": "5f00:0:0:1::", "behavior": "End", "block-len": 48, "node-len": 16, **sid}])
    (frame,) = replay(config, [outer(arrives, entries, left) / customer()]).core
    assert (ip_address(frame[IPv6].dst), frame[SRH].segleft) == (ip_address(leaves), left_after)


@pytest.mark.parametrize("block, length, flavor", [(28, 12, "next-csid"), (45, 32, "replace-csid"),
                                                   (109, 16, "replace-csid"), (45, 32, "next-csid")])
def test_lengths_need_not_be_whole_bytes(replay, block, length, flavor):
    def address(csid, rest=0):
        return str(ip_address(0x5f00 << 112 | csid << 128 - block - length | rest))

    config = base(sids=[{"sid": address(5), "behavior": "End", "flavors": flavor, "block-len": block,
                         "node-len": length}])
    shifts = flavor == "next-csid"
    frame = outer(address(5, 7 << 128 - block - 2 * length)) if shifts else outer(address(5), ["::7"], 1)
    assert replay(config, [frame / customer()]).core[0][IPv6].dst == address(7, 0 if shifts else 128 // length - 1)
