"""Decodes BGP UPDATEs that have EVPN routes, and encodes routes as NLRI and path attributes."""
import struct
from functools import lru_cache
from typing import Iterator, NamedTuple

from .routes import CODE_POINTS, NO_ESI, NO_SEQUENCE, PER_SEGMENT, Ignored, Key, Route, Sid, Type

ORIGIN, MP_REACH, MP_UNREACH, COMMUNITIES, PMSI_TUNNEL, PREFIX_SID = 1, 14, 15, 16, 22, 40
EVPN = struct.pack("!HB", 25, 70)
MAC_MOBILITY, ESI_LABEL, ES_IMPORT, LAYER2_ATTRIBUTES = b"\x06\x00", b"\x06\x01", b"\x06\x02", b"\x06\x04"
ROUTE_TARGETS = (b"\x00\x02", b"\x01\x02", b"\x02\x02")
L2_SERVICE, SID_INFORMATION, SID_STRUCTURE = 6, 1, 1
INGRESS_REPLICATION = 6
IMPLICIT_NULL = (3 << 4).to_bytes(3)  # the label of a route whose SID is sent whole (RFC 9252 6)
BGP_HEADER = 19
# End.DT2M has Arg.FE2, and a CSID flavor may count the rest of the address as its argument (RFC 9800 4).
TAKE_ARGUMENTS = {*CODE_POINTS["End.DT2M"], *CODE_POINTS["End.DX2"][1:], *CODE_POINTS["End.DT2U"][1:]}

# A key of None stands for a route that cannot even be named. A value of None is a withdrawal.
Change = tuple[Key | None, Route | Ignored | None]


class Malformed(Exception):
    pass


class Attributes(NamedTuple):
    """What the routes of one UPDATE share."""
    route: Route
    transposed: tuple[int, int] = (0, 0)  # the length and the offset
    esi_label: int = 0
    tunnel: tuple[int, int] | None = None  # the PMSI tunnel's type and label


def tlvs(data: bytes, what: str, length_size: int = 2) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(data):
        start = at + 1 + length_size
        end = start + int.from_bytes(data[at + 1:start])
        if end > len(data):
            raise Malformed(f"{what} runs past its end")
        yield data[at], data[start:end]
        at = end


def first_tlv(data: bytes, kind: int, what: str) -> bytes | None:
    """Checks them all. Of several, the first counts (RFC 9252 3.1 and 7)."""
    return dict(reversed(list(tlvs(data, what)))).get(kind)


def decode_sid(attribute: bytes) -> tuple[Sid | None, tuple[int, int]]:
    service = first_tlv(attribute, L2_SERVICE, "a TLV of the Prefix-SID")
    information = first_tlv(service[1:], SID_INFORMATION, "a sub-TLV of the L2 Service TLV") if service else None
    if information is None:
        return None, (0, 0)
    if len(information) < 21:
        raise Malformed("the SID Information sub-TLV is too short")
    structure = first_tlv(information[21:], SID_STRUCTURE, "a sub-sub-TLV of the SID")
    if structure is not None and len(structure) != 6:
        raise Malformed("the SID Structure does not have 6 bytes")
    block, node, function, argument, length, offset = structure or bytes(6)
    sid = Sid(int.from_bytes(information[1:17]), int.from_bytes(information[18:20]), block, node, function, argument)
    # RFC 9252 3.2.1 and 7.
    if sid.length + argument > 128:
        raise Malformed("the SID Structure has more than 128 bits")
    if length > 24 or (length and offset + length > sid.length + argument) or (offset and not length):
        raise Malformed("the transposed bits do not fit the SID or the label")
    if argument and (sid.behavior not in TAKE_ARGUMENTS or not sid.length):
        raise Malformed("the SID has an argument, and its behavior takes none")
    return sid, (length, offset)


@lru_cache(maxsize=4096)
def decode_attributes(next_hop: bytes, communities: bytes, prefix_sid: bytes, pmsi: bytes | None) -> Attributes:
    if len(next_hop) not in (4, 16, 32):
        raise Malformed("the next hop is no IP address")
    if len(communities) % 8:
        raise Malformed("the extended communities are not of 8 bytes each")
    if pmsi is not None and len(pmsi) < 5:
        raise Malformed("the PMSI Tunnel attribute is too short")
    each = [communities[at:at + 8] for at in range(0, len(communities), 8)]
    first = {community[:2]: community[2:] for community in reversed(each)}
    sid, transposed = decode_sid(prefix_sid)
    route = Route(Key(Type.MAC, b""), next_hop[:16], frozenset(one for one in each if one[:2] in ROUTE_TARGETS), sid)
    if mobility := first.get(MAC_MOBILITY):
        route = route._replace(is_sticky=bool(mobility[0] & 1), sequence=int.from_bytes(mobility[2:]))
    if layer2 := first.get(LAYER2_ATTRIBUTES):
        route = route._replace(vpws_flags=int.from_bytes(layer2[:2]), mtu=int.from_bytes(layer2[2:4]))
    label = first.get(ESI_LABEL, bytes(6))
    return Attributes(route._replace(is_single_active=bool(label[0] & 1)), transposed, int.from_bytes(label[3:]),
                      (pmsi[1], int.from_bytes(pmsi[2:5])) if pmsi else None)


def decode_nlri(kind: Type, data: bytes) -> tuple[Key, bytes, int]:
    """Returns the key, the ESI and the label."""
    def address_at(at: int, tail: tuple[int, ...], sizes: tuple[int, ...] = (32, 128)) -> bytes:
        if len(data) <= at or data[at] not in sizes or len(data) - at - 1 - data[at] // 8 not in tail:
            raise Malformed(f"a route of type {kind} has wrong lengths")
        return data[at + 1:at + 1 + data[at] // 8]

    distinguisher, esi, tag = data[:8], data[8:18], int.from_bytes(data[18:22])
    if kind == Type.MULTICAST:
        return Key(kind, distinguisher, NO_ESI, int.from_bytes(data[8:12]), ip=address_at(12, (0,))), NO_ESI, 0
    if kind == Type.SEGMENT:
        return Key(kind, distinguisher, esi, ip=address_at(18, (0,))), esi, 0
    if kind == Type.AUTO_DISCOVERY and len(data) == 25:
        return Key(kind, distinguisher, esi, tag), esi, int.from_bytes(data[22:])
    if kind != Type.MAC or data[22:23] != bytes([48]):
        raise Malformed(f"a route of type {kind} has wrong lengths")
    ip = address_at(29, (3, 6), (0, 32, 128))
    return Key(kind, distinguisher, NO_ESI, tag, data[23:29], ip), esi, int.from_bytes(data[30 + len(ip):][:3])


def is_routable(address: int) -> bool:
    return address >> 112 != 0 and address >> 120 != 0xFF and address >> 118 != 0xFE80 >> 6


def complete(key: Key, esi: bytes, label: int, shared: Attributes) -> Route | Ignored:
    """Joins an NLRI to its attributes, and puts back what was transposed into a label (RFC 9252 4 and 6)."""
    sid, (length, offset) = shared.route.sid, shared.transposed
    is_per_segment = key.type == Type.AUTO_DISCOVERY and key.tag == PER_SEGMENT
    if key.type == Type.MULTICAST:
        if not shared.tunnel or shared.tunnel[0] != INGRESS_REPLICATION:
            return Ignored("it does not ask for ingress replication", False)
        label = shared.tunnel[1]
    if sid and length:
        bits = (shared.esi_label if is_per_segment else label) >> 24 - length
        sid = sid._replace(address=sid.address & ~((1 << length) - 1 << 128 - offset - length)
                           | bits << 128 - offset - length)
    if key.type == Type.MAC and key.mac[0] & 1:
        return Ignored("its MAC is a group address")
    if esi == NO_ESI and (is_per_segment or key.type == Type.SEGMENT):
        return Ignored("it is for an Ethernet segment, and has no ESI")
    if not is_per_segment and key.type != Type.SEGMENT:
        if not sid:
            return Ignored("it has no SRv6 L2 service SID", False)
        if not is_routable(sid.address):
            return Ignored("its SID is no routable address")
    return Route(key, shared.route.next_hop, shared.route.targets, sid, esi, *shared.route[5:])


def decode_routes(nlri: bytes, shared: Attributes | Ignored | None) -> Iterator[Change]:
    # GoBGP 4.8 puts a small path identifier (RFC 7911 3) before each UPDATE's one route, and does not announce that.
    # No route has the type 0, so the first byte tells.
    for kind, data in tlvs(nlri[4:] if nlri[:1] == b"\0" else nlri, "an NLRI", 1):
        try:
            if not Type.AUTO_DISCOVERY <= kind <= Type.SEGMENT:
                yield None, shared and Ignored("its type is not 1 to 4", False)
                continue
            key, esi, label = decode_nlri(Type(kind), data)
            yield key, complete(key, esi, label, shared) if isinstance(shared, Attributes) else shared
        except Malformed as error:
            yield None, Ignored(str(error))


def split_attributes(update: bytes) -> tuple[dict[int, bytes], bool]:
    """Returns the attributes that are whole, and whether all are."""
    at = BGP_HEADER + 4 + int.from_bytes(update[BGP_HEADER:BGP_HEADER + 2])
    end, found = at + int.from_bytes(update[at - 2:at]), dict[int, bytes]()
    while at + 3 <= min(end, len(update)):
        kind, start = update[at + 1], at + (4 if update[at] & 0x10 else 3)
        stop = start + int.from_bytes(update[at + 2:start])
        if stop > min(end, len(update)):
            break
        found.setdefault(kind, update[start:stop])
        at = stop
    return found, at == end <= len(update)


def decode_update(update: bytes) -> list[Change]:
    """Never fails. A route with bad attributes comes as Ignored, and so withdraws its old self (RFC 7606 2)."""
    attributes, is_whole = split_attributes(update)
    reach, unreach = attributes.get(MP_REACH, b""), attributes.get(MP_UNREACH, b"")
    broken = Ignored("a path attribute runs past its end")
    shared: Attributes | Ignored = broken
    changes: list[Change] = [] if is_whole or reach[:3] == EVPN else [(None, broken)]
    parts: list[tuple[bytes, Attributes | Ignored | None]] = [(unreach[3:], None)] if unreach[:3] == EVPN else []
    if reach[:3] == EVPN:
        next_hop_end = 4 + int.from_bytes(reach[3:4])
        try:
            if is_whole:
                shared = decode_attributes(reach[4:next_hop_end], attributes.get(COMMUNITIES, b""),
                                           attributes.get(PREFIX_SID, b""), attributes.get(PMSI_TUNNEL))
        except Malformed as error:
            shared = Ignored(str(error))
        parts.append((reach[next_hop_end + 1:], shared))
        if next_hop_end >= len(reach):
            changes.append((None, Ignored("the next hop runs past its end")))
    for nlri, of_all in parts:
        try:
            for change in decode_routes(nlri, of_all):
                changes.append(change)
        except Malformed as error:
            changes.append((None, Ignored(str(error))))
    return changes


def encode_nlri(key: Key, esi: bytes = NO_ESI) -> bytes:
    """`esi` is that of a MAC."""
    tag, ip = key.tag.to_bytes(4), bytes([8 * len(key.ip)]) + key.ip
    fields = {Type.AUTO_DISCOVERY: key.esi + tag + (bytes(3) if key.tag == PER_SEGMENT else IMPLICIT_NULL),
              Type.MAC: esi + tag + bytes([48]) + key.mac + ip + IMPLICIT_NULL,
              Type.MULTICAST: tag + ip,
              Type.SEGMENT: key.esi + ip}[key.type]
    return bytes([key.type, 8 + len(fields)]) + key.distinguisher + fields


def attribute(flags: int, kind: int, value: bytes) -> bytes:
    if len(value) > 255:
        return struct.pack("!BBH", flags | 0x10, kind, len(value)) + value
    return bytes([flags, kind, len(value)]) + value


def tlv(kind: int, value: bytes) -> bytes:
    return struct.pack("!BH", kind, len(value)) + value


def encode_attributes(route: Route) -> list[bytes]:
    key, sid, communities = route.key, route.sid, sorted(route.targets)
    if route.sequence != NO_SEQUENCE:
        communities.append(MAC_MOBILITY + struct.pack("!BxI", route.is_sticky, route.sequence))
    if key.type == Type.AUTO_DISCOVERY and key.tag == PER_SEGMENT:
        communities.append(ESI_LABEL + bytes([route.is_single_active, 0, 0]) + IMPLICIT_NULL)
    if key.type == Type.SEGMENT:
        communities.append(ES_IMPORT + key.esi[1:7])
    if route.vpws_flags is not None:
        communities.append(LAYER2_ATTRIBUTES + struct.pack("!HHxx", route.vpws_flags, route.mtu))
    reach = EVPN + bytes([len(route.next_hop)]) + route.next_hop + b"\0" + encode_nlri(key, route.esi)
    attributes = [attribute(0x40, ORIGIN, b"\0"), attribute(0x80, MP_REACH, reach),
                  attribute(0xC0, COMMUNITIES, b"".join(communities))]
    if key.type == Type.MULTICAST:
        attributes.append(attribute(0xC0, PMSI_TUNNEL, bytes([0, INGRESS_REPLICATION]) + IMPLICIT_NULL + key.ip))
    if sid:
        information = struct.pack("!x16sxHx", sid.address.to_bytes(16), sid.behavior) + \
            tlv(SID_STRUCTURE, bytes([*sid[2:], 0, 0]))
        attributes.append(attribute(0xC0, PREFIX_SID, tlv(L2_SERVICE, b"\0" + tlv(SID_INFORMATION, information))))
    return attributes
