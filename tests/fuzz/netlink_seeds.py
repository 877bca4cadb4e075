"""netlink_seeds.py DIRECTORY: writes inputs for the fuzzer, each a few links and then one more message."""
import struct
import sys
from ipaddress import ip_address
from pathlib import Path
from socket import AF_INET, AF_INET6


def attribute(kind, value):
    if isinstance(value, int):
        value = struct.pack("I", value)
    elif isinstance(value, str):
        value = value.encode() + b"\0"
    elif isinstance(value, dict):
        value = b"".join(attribute(*item) for item in value.items())
    return struct.pack("HH", 4 + len(value), kind) + value + bytes(-len(value) % 4)


def message(kind, header, attributes):
    body = header + attribute(0, attributes)[4:]
    return struct.pack("IHHII", 16 + len(body), kind, 0x600, 0, 0) + body


def ip(text):
    return ip_address(text).packed


def family(text):
    return AF_INET6 if ":" in text else AF_INET


def link(index, name, more=None):
    return message(16, struct.pack("BxHiII", 0, 1, index, 1, 0),
                   {3: name, 4: 1500, 1: bytes([2, 0, 0, 0, 0, 1]), **(more or {})})


def address(index, text, length):
    return message(20, struct.pack("BBBBI", family(text), length, 0, 0, index), {1: ip(text)})


def route(network, length, attributes, kind=24):
    return message(kind, struct.pack("8BI", family(network), length, 0, 0, 254, 4, 0, 1, 0),
                   {1: ip(network), **attributes})


def nexthop(number, attributes):
    return message(104, bytes(8), {1: number, **attributes})


def path(index, attributes):
    body = attribute(0, attributes)[4:]
    return struct.pack("HBBi", 8 + len(body), 0, 1, index) + body


SRH = bytes([0, 4, 4, 1, 1, 0, 0, 0]) + ip("fc00:0:3:e001::") + ip("fc00:0:2::")
SEG6 = {1: struct.pack("I", 1) + SRH}
START = link(2, "a") + link(3, "b") + link(4, "blue", {18: {1: "vrf", 2: {1: 7}}}) + address(3, "2001:db8::1", 64)
SEEDS = [
    link(5, "b.6", {5: 3, 10: 4, 18: {1: "vlan", 2: {1: b"\6\0", 5: b"\x81\0"}}}) + address(5, "10.6.0.1", 24),
    message(28, struct.pack("BxxxiHBB", AF_INET, 2, 0x80, 0, 0), {1: ip("192.0.2.2"), 2: bytes([2, 0, 0, 0, 0, 9])}),
    message(32, bytes([AF_INET] + [0] * 11), {6: 9}),
    route("10.0.0.0", 8, {4: 2, 5: ip("192.0.2.2"), 15: 7}) + route("10.0.0.0", 8, {4: 2, 15: 7}, 25),
    route("10.0.0.0", 8, {9: path(2, {5: ip("192.0.2.2")})
                          + path(3, {18: struct.pack("H", AF_INET6) + ip("fe80::2")})}),
    route("fd00::", 16, {4: 3, 21: b"\5\0", 22: SEG6}),
    nexthop(1, {5: 3, 7: b"\5\0", 8: SEG6}) + nexthop(2, {2: struct.pack("IBxxx", 1, 0)})
    + route("10.0.0.0", 8, {30: 2}),
    route("fc00:0:1::", 48, {4: 3, 21: b"\7\0", 22: {1: 1, 11: {1: 16, 2: b"\x20", 3: b"\x10"}}}),
    route("fc00:0:1:e000::", 64, {4: 3, 21: b"\7\0", 22: {1: 2, 5: ip("fe80::2")}}),
    route("fc00:0:1:e001::", 128, {4: 4, 21: b"\7\0", 22: {1: 16, 9: 7}}),
    route("fd00::1", 128, {4: 3, 21: b"\7\0", 22: {1: 10, 2: SRH}})]

for number, seed in enumerate(SEEDS):
    Path(sys.argv[1], f"seed-{number}").write_bytes(START + seed)
