"""EVPN routes (RFC 7432 7) and their SRv6 SIDs (RFC 9252), apart from how they are encoded."""
from enum import IntEnum
from ipaddress import IPv6Address, ip_address
from typing import NamedTuple

NO_ESI = bytes(10)
PER_SEGMENT = 0xFFFFFFFF  # the Ethernet tag of an A-D route for a whole segment (RFC 7432 8.2.1)
NO_SEQUENCE = -1  # GoBGP ranks a route with no MAC Mobility community below one with the sequence 0
BACKUP, PRIMARY, CONTROL_WORD = 1, 2, 4  # the flags of RFC 8214 3.1

FLAVORS = ("no-csid", "next-csid", "replace-csid")
CODE_POINTS = {"End.DX2": (21, 65, 121), "End.DT2U": (23, 67, 123), "End.DT2M": (24, 68, 124)}  # by flavor


class Type(IntEnum):
    AUTO_DISCOVERY = 1
    MAC = 2
    MULTICAST = 3
    SEGMENT = 4


class Sid(NamedTuple):
    address: int
    behavior: int
    block_len: int = 0
    node_len: int = 0
    function_len: int = 0
    argument_len: int = 0

    @property
    def length(self) -> int:
        return self.block_len + self.node_len + self.function_len

    def with_argument_of(self, segment: "Sid | None") -> int | None:
        """Puts the Arg.FE2 of a route for a segment into this SID of a type 3 route (RFC 9819 3.3).

        None means that their lengths differ, and that nothing may be flooded from that segment.
        """
        if not self.length:
            return self.address
        bare = self.address >> 128 - self.length << 128 - self.length
        if not self.argument_len or not segment or not segment.argument_len:
            return bare
        if segment.argument_len != self.argument_len:
            return None
        argument = segment.address >> 128 - segment.length - segment.argument_len & (1 << self.argument_len) - 1
        return bare | argument << 128 - self.length - self.argument_len


class Key(NamedTuple):
    """The fields of an NLRI that tell routes apart."""
    type: Type
    distinguisher: bytes
    esi: bytes = NO_ESI  # not for a MAC, whose ESI is an attribute (RFC 7432 7.2)
    tag: int = 0
    mac: bytes = b""
    ip: bytes = b""


class Route(NamedTuple):
    key: Key
    next_hop: bytes
    targets: frozenset[bytes] = frozenset()  # as extended communities
    sid: Sid | None = None
    esi: bytes = NO_ESI
    sequence: int = NO_SEQUENCE
    is_sticky: bool = False
    is_single_active: bool = False
    vpws_flags: int | None = None  # None without the Layer 2 Attributes community
    mtu: int = 0


class Ignored(NamedTuple):
    """A route that cannot be used."""
    reason: str
    is_malformed: bool = True


def sid_text(address: int) -> str:
    return str(IPv6Address(address))


def ip_text(address: bytes) -> str:
    return str(ip_address(address))
