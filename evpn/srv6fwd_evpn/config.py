"""The agent's configuration, and the SIDs that follow from it."""
import re
import zlib
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv6Address, IPv6Network

from .reader import Node, Reader
from .routes import CODE_POINTS, FLAVORS, NO_ESI, PER_SEGMENT, Sid
from .wire import is_routable

FUNCTION_LEN = ARGUMENT_LEN = 16
MAX_NAME = 190  # the node's limit, less room for a VLAN ID
MAX_SERVICES = 4096
MAX_TARGETS = 32
MODES = ("all-active", "single-active")


@dataclass(frozen=True)
class Locator:
    prefix: IPv6Network
    block_len: int
    flavor: str
    first_function: int

    def function_of(self, service_id: int) -> int:
        """Each service has two functions. They depend only on its ID, so no restart or edit moves them."""
        return self.first_function + 2 * (service_id % ((0x10000 - self.first_function) // 2))

    def sid(self, behavior: str, service_id: int) -> Sid:
        floods, length = behavior == "End.DT2M", self.prefix.prefixlen
        function = self.function_of(service_id) + floods
        return Sid(int(self.prefix.network_address) | function << 128 - length - FUNCTION_LEN,
                   CODE_POINTS[behavior][FLAVORS.index(self.flavor)], self.block_len, length - self.block_len,
                   FUNCTION_LEN, ARGUMENT_LEN * floods)

    def argument_sid(self, argument: int) -> Sid:
        """The SID of a route for a segment, which has nothing but its Arg.FE2 (RFC 9819 3.1)."""
        sid = self.sid("End.DT2M", 0)
        return sid._replace(address=argument << 128 - sid.length - ARGUMENT_LEN)


@dataclass(frozen=True)
class SegmentConfig:
    name: str
    esi: bytes
    device: str
    is_single_active: bool
    argument: int


@dataclass(frozen=True)
class PortConfig:
    device: str
    vlan: int  # 0 for the whole device

    @property
    def name(self) -> str:
        return f"{self.device}.{self.vlan}" if self.vlan else self.device


@dataclass(frozen=True)
class ServiceConfig:
    name: str
    id: int
    targets: frozenset[bytes]
    ports: tuple[PortConfig, ...]
    is_vpws: bool
    local_id: int
    remote_id: int
    mtu: int
    ageing: int
    mac_limit: int


@dataclass(frozen=True)
class Config:
    router_id: IPv4Address
    address: IPv6Address
    locator: Locator
    segments: list[SegmentConfig]
    services: list[ServiceConfig]
    gobgp: str
    bmp_port: int
    node_socket: str
    socket: str
    election_seconds: int
    duplicate_moves: int
    duplicate_seconds: int
    duplicate_hold_seconds: int

    def distinguisher(self, number: int) -> bytes:
        return b"\0\1" + self.router_id.packed + number.to_bytes(2)


def parse_target(text: str) -> bytes:
    """As an extended community (RFC 4360 4, RFC 5668 2)."""
    if not (match := re.fullmatch(r"([0-9.]+):([0-9]+)", text)):
        raise ValueError
    if "." in match[1]:
        return b"\1\2" + IPv4Address(match[1]).packed + int(match[2]).to_bytes(2)
    if int(match[1]) <= 0xFFFF:
        return b"\0\2" + int(match[1]).to_bytes(2) + int(match[2]).to_bytes(4)
    return b"\2\2" + int(match[1]).to_bytes(4) + int(match[2]).to_bytes(2)


def parse_esi(text: str) -> bytes:
    """GoBGP refuses the types above 5, and a last byte other than 0 in types 1, 2, 4 and 5 (RFC 7432 5)."""
    esi = bytes.fromhex(re.sub("[:.-]", "", text))
    if len(esi) != len(NO_ESI) or esi == NO_ESI or esi[0] > 5 or (esi[0] not in (0, 3) and esi[9]):
        raise ValueError
    return esi


def parse_routable(text: str) -> IPv6Address:
    if not is_routable(int(address := IPv6Address(text))):
        raise ValueError
    return address


def parse_locator(text: str) -> IPv6Network:
    if not is_routable(int((prefix := IPv6Network(text)).network_address)) or not 16 <= prefix.prefixlen <= 80:
        raise ValueError
    return prefix


def parse_name(text: str) -> str:
    if re.search(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]", text) or len(text.encode()) > MAX_NAME:
        raise ValueError
    return text


def parse_endpoint(text: str) -> str:
    match = re.fullmatch(r"unix:/.+|(127(\.[0-9]+){3}|\[::1\]|localhost):(?P<port>[0-9]+)", text)
    if not match or not 0 < int(match["port"] or 1) <= 0xFFFF:
        raise ValueError
    return text


def parse_path(text: str) -> str:
    if not text.isprintable() or len(text.encode()) > 107:
        raise ValueError
    return text


def read_name(r: Reader, node: Node) -> str:
    return r.parsed(node, parse_name, "", f"a name has up to {MAX_NAME} printable characters")


def read_locator(r: Reader, node: Node) -> Locator:
    f, errors = r.fields(node, "the locator", ["prefix"], ["block-len", "flavor", "first-function"]), len(r.errors)
    prefix = r.parsed(f["prefix"], parse_locator, IPv6Network("fc00::/80"),
                      "use a routable IPv6 prefix of 16 to 80 bits, such as fcbb:bb00:1::/48")
    locator = Locator(prefix, r.number(f["block-len"], 1, prefix.prefixlen - 1, max(prefix.prefixlen - 16, 8)),
                      r.choice(f["flavor"], "flavor", FLAVORS, "next-csid"),
                      r.number(f["first-function"], 1, 0xFFFE, 0xE000))
    if len(r.errors) == errors and locator.flavor == "replace-csid" and prefix.prefixlen - locator.block_len != 16:
        r.error(f["block-len"] or node,
                "with replace-csid, node and function are one CSID of 32 bits; make the block 16 bits shorter than "
                "the prefix")
    return locator


def read_segment(r: Reader, node: Node) -> SegmentConfig:
    f = r.fields(node, "an Ethernet segment", ["name", "esi", "port"], ["mode", "argument"])
    esi = r.parsed(f["esi"], parse_esi, NO_ESI, "write ten bytes, not all zero, as 00:01:02:03:04:05:06:07:08:09; the "
                   "first is the type, 0 to 5, and types 1, 2, 4 and 5 end in 00")
    segment = SegmentConfig(read_name(r, f["name"]), esi, read_name(r, f["port"]),
                            r.choice(f["mode"], "mode", MODES, MODES[0]) == MODES[1],
                            r.number(f["argument"], 1, 0xFFFF, 1 + zlib.crc32(esi) % 0xFFFF))
    r.take(f["name"], [("segment", segment.name.lower())], f'name "{segment.name}"', "rename one")
    r.take(f["port"], [("segment port", segment.device.lower())], f"port {segment.device}", "a port is on one segment")
    if esi != NO_ESI:
        if ("esi", esi) not in r.taken:
            r.take(node, [("argument", segment.argument)], f"argument {segment.argument:#x}", 'set "argument" on one')
        r.take(f["esi"], [("esi", esi)], "ESI", "bond the ports of one segment in the node's file")
    return segment


def read_port(r: Reader, node: Node) -> PortConfig:
    f = {"port": node, "vlan": None} if node.id == "scalar" else r.fields(node, "a port", ["port"], ["vlan"])
    port = PortConfig(read_name(r, f["port"]), r.number(f["vlan"], 1, 4094, 0))
    r.take(node, [("port", port.name.lower())], f"port {port.name}", "a port or VLAN is in one service")
    return port


def read_service(r: Reader, node: Node, locator: Locator, segments: list[SegmentConfig]) -> ServiceConfig:
    keys_of = {"e-lan": ["ageing", "mac-limit"], "vpws": ["local-id", "remote-id", "mtu"]}
    f = r.fields(node, "a service", ["name", "id", "route-targets", "ports"], ["type", *sum(keys_of.values(), [])])
    errors, kind = len(r.errors), r.choice(f["type"], "type", list(keys_of), "e-lan")
    for other, keys in keys_of.items():
        for key in (key for key in keys if other != kind and f[key] and len(r.errors) == errors):
            r.error(f[key], f'"{key}" is for a service with "type: {other}"')
    number = r.number(f["id"], 1, 0xFFFF, 0)
    targets = [r.parsed(item, parse_target, b"", "write a route target as 65000:10 or 192.0.2.1:10")
               for item in r.items(f["route-targets"])]
    service = ServiceConfig(read_name(r, f["name"]), number, frozenset(targets),
                            tuple(read_port(r, item) for item in r.items(f["ports"])), kind == "vpws",
                            r.number(f["local-id"], 1, PER_SEGMENT - 1, number),
                            r.number(f["remote-id"], 1, PER_SEGMENT - 1, number), r.number(f["mtu"], 0, 0xFFFF, 1500),
                            r.number(f["ageing"], 1, 1000000, 300), r.number(f["mac-limit"], 0, 1000000, 16384))
    if f["route-targets"] and not 1 <= len(targets) <= MAX_TARGETS:
        r.error(f["route-targets"], f"a service needs at least one route target, and the limit is {MAX_TARGETS}")
    if f["ports"] and (not service.ports or (service.is_vpws and len(service.ports) > 1)):
        r.error(f["ports"], "a pseudowire has exactly one port" if service.is_vpws else "a service needs a port")
    for segment in segments:
        if sum(port.device.lower() == segment.device.lower() for port in service.ports) > 1:
            r.error(f["ports"], f"a service has only one VLAN on Ethernet segment {segment.name}; make two services")
    r.take(f["name"], [("service", service.name.lower())], f'name "{service.name}"', "rename one")
    if number and ("id", number) not in r.taken:
        r.take(f["id"], [("function", locator.function_of(number))], f"function {locator.function_of(number):#x}",
               'this ID gives the same SIDs as that one; choose another, or lower "first-function"')
    r.take(f["id"], [("id", number)] if number else [], f"ID {number}", "give each service its own")
    return service


def load(path: str) -> Config:
    """Raises ConfigError with all that is wrong."""
    r = Reader(path)
    f = r.fields(r.root, "the configuration", ["router-id", "address", "locator"],
                 ["services", "ethernet-segments", "gobgp", "bmp-port", "node-socket", "socket", "election-seconds",
                  "duplicate-macs", "version"])
    if r.number(f["version"], 1, 0xFFFFFFFF, 1) > 1:
        r.error(f["version"], "this release reads format version 1; upgrade srv6fwd-evpn")
    locator = read_locator(r, f["locator"])
    segments = [read_segment(r, item) for item in r.items(f["ethernet-segments"])]
    if len(services := r.items(f["services"])) > MAX_SERVICES:
        r.error(services[MAX_SERVICES], f"more than the limit of {MAX_SERVICES} services")
    duplicates = r.fields(f["duplicate-macs"], '"duplicate-macs"', [], ["moves", "seconds", "hold-seconds"])
    config = Config(
        r.parsed(f["router-id"], IPv4Address, IPv4Address(0), "use an IPv4 address"),
        r.parsed(f["address"], parse_routable, IPv6Address(0), "use a routable IPv6 address of this PE"),
        locator, segments, [read_service(r, item, locator, segments) for item in services[:MAX_SERVICES]],
        r.parsed(f["gobgp"], parse_endpoint, "127.0.0.1:50051",
                 "GoBGP must run on this host; write 127.0.0.1:50051, or unix:/PATH"),
        r.number(f["bmp-port"], 1, 0xFFFF, 11019),
        r.parsed(f["node-socket"], parse_path, "/run/srv6fwd/control.sock", "a socket's path has up to 107 bytes"),
        r.parsed(f["socket"], parse_path, "/run/srv6fwd-evpn/show.sock", "a socket's path has up to 107 bytes"),
        r.number(f["election-seconds"], 1, 300, 3), r.number(duplicates["moves"], 2, 1000, 5),
        r.number(duplicates["seconds"], 1, 86400, 180), r.number(duplicates["hold-seconds"], 1, 86400, 600))
    r.finish()
    return config
