"""Gives routes to GoBGP through its gRPC API, and takes its best routes as a BMP stream (RFC 7854, RFC 9069).

Both carry the bytes of BGP, since the API's typed messages cannot hold the L2 Service TLV.
"""
import logging
import socket
from collections import Counter
from contextlib import suppress
from typing import Any

import grpc  # type: ignore
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory  # type: ignore

from . import wire
from .config import Config
from .pending import Pending
from .routes import NO_SEQUENCE, Ignored, Key, Route

# The fields that are used here, by their numbers in GoBGP's API. A type in a list is repeated.
MESSAGES: dict[str, dict[str, tuple[int, str | list[str]]]] = {
    "Family": {"afi": (1, "uint32"), "safi": (2, "uint32")},
    "Path": {"is_withdraw": (5, "bool"), "family": (9, "Family"), "nlri": (20, "bytes"), "attributes": (21, ["bytes"])},
    "Paths": {"table_type": (1, "uint32"), "paths": (3, ["Path"])},
    "Bmp": {"address": (1, "string"), "port": (2, "uint32"), "policy": (3, "uint32")},
    "Table": {"table_type": (1, "uint32"), "family": (2, "Family")},
    "TableSize": {"destinations": (1, "uint64")},
    "PeerState": {"session_state": (13, "uint32")},
    "Peer": {"state": (5, "PeerState")},
    "ListedPeer": {"peer": (1, "Peer")}}
# The service's name, and the numbers of the global table and of BMP's Loc-RIB policy, in versions 3 and 4.
VERSIONS = (("apipb.GobgpApi", 0, 3), ("api.GoBgpService", 1, 4))
EVPN = {"afi": 25, "safi": 70}
ESTABLISHED = 6
BMP_HEADER, BMP_PEER_HEADER, ROUTE_MONITORING, MAX_BMP_MESSAGE = 6, 42, 0, 1 << 20
READ_AT_ONCE = 256 << 10
PATHS_AT_ONCE = 500
CALL_SECONDS = 30


class GobgpError(Exception):
    pass


def message_classes() -> dict[str, Any]:
    file, field = descriptor_pb2.FileDescriptorProto(name="api", syntax="proto3"), descriptor_pb2.FieldDescriptorProto
    for name, fields in MESSAGES.items():
        message = file.message_type.add(name=name)
        for field_name, (number, kind) in fields.items():
            label, kind = (field.LABEL_REPEATED, kind[0]) if isinstance(kind, list) else (field.LABEL_OPTIONAL, kind)
            typed = {"type": field.TYPE_MESSAGE, "type_name": kind} if kind in MESSAGES else \
                {"type": getattr(field, f"TYPE_{kind.upper()}")}
            message.field.add(name=field_name, number=number, label=label, **typed)
    (pool := descriptor_pool.DescriptorPool()).Add(file)
    make = getattr(message_factory, "GetMessageClass", None) or message_factory.MessageFactory(pool).GetPrototype
    return {name: make(pool.FindMessageTypeByName(name)) for name in MESSAGES}


API = message_classes()


class Api:
    """Raises GobgpError if a call fails."""

    def __init__(self, endpoint: str) -> None:
        self.endpoint = endpoint
        self.channel = grpc.insecure_channel(endpoint, [("grpc.enable_http_proxy", 0),
                                                        ("grpc.use_local_subchannel_pool", 1)])
        for self.service, self.table, self.loc_rib in VERSIONS:
            try:
                self.route_count()
                return
            except GobgpError as error:
                failure = error
        self.channel.close()
        raise failure

    def call(self, style: str, method: str, request: object) -> Any:
        try:
            answer = getattr(self.channel, style)(f"/{self.service}/{method}")(request, timeout=CALL_SECONDS)
            return list(answer) if style == "unary_stream" else answer
        except grpc.RpcError as error:
            cause = "it does not answer" if error.code() == grpc.StatusCode.UNAVAILABLE else error.details()
            raise GobgpError(f"GoBGP at {self.endpoint}: {cause}") from None

    def route_count(self) -> int:
        request = API["Table"](table_type=self.table, family=EVPN).SerializeToString()
        return int(API["TableSize"].FromString(self.call("unary_unary", "GetTable", request)).destinations)

    def has_session(self) -> bool:
        return any(API["ListedPeer"].FromString(answer).peer.state.session_state == ESTABLISHED
                   for answer in self.call("unary_stream", "ListPeer", b""))

    def send(self, paths: list[tuple[bytes, list[bytes] | None]]) -> None:
        """Each path is an NLRI with its attributes, or with None to withdraw it."""
        request = API["Paths"](table_type=self.table, paths=[
            {"family": EVPN, "nlri": nlri, "attributes": attributes, "is_withdraw": attributes is None}
            for nlri, attributes in paths])
        self.call("stream_unary", "AddPathStream", iter([request.SerializeToString()]))

    def open_bmp(self, port: int) -> socket.socket:
        """Listens only until GoBGP has connected."""
        station = API["Bmp"](address="127.0.0.1", port=port)
        with suppress(GobgpError):
            self.call("unary_unary", "DeleteBmp", station.SerializeToString())
        station.policy = self.loc_rib
        try:
            with socket.create_server((station.address, port)) as server:
                server.settimeout(CALL_SECONDS)
                self.call("unary_unary", "AddBmp", station.SerializeToString())
                return server.accept()[0]
        except OSError as error:
            raise GobgpError(f"GoBGP's routes cannot be taken on bmp-port {port}: {error}") from None


def encode(key: Key, route: Route | None) -> tuple[bytes, list[bytes] | None]:
    return (wire.encode_nlri(key, route.esi), wire.encode_attributes(route)) if route else (wire.encode_nlri(key), None)


class Gobgp:
    """One connection, and the routes that have come through it."""

    def __init__(self, config: Config, malformed: Counter[str]) -> None:
        self.api, self.malformed, self.own_prefix = Api(config.gobgp), malformed, config.distinguisher(0)[:6]
        try:
            self.stream = self.api.open_bmp(config.bmp_port)
        except GobgpError:
            self.api.channel.close()
            raise
        self.unread, self.announced = b"", 0
        self.remote: dict[Key, Route | Ignored] = {}
        self.own = Pending[Key, Route]()
        self.adopts = True  # routes with our router ID are those of an earlier run

    def close(self) -> None:
        self.stream.close()
        self.api.channel.close()

    def read_updates(self) -> list[bytes]:
        try:
            data = self.stream.recv(READ_AT_ONCE)
        except OSError:
            data = b""
        if not data:
            raise GobgpError("GoBGP has closed its BMP stream")
        data, at, updates = self.unread + data, 0, []
        while len(data) - at >= BMP_HEADER:
            size = int.from_bytes(data[at + 1:at + 5])
            if data[at] != 3 or not BMP_HEADER <= size <= MAX_BMP_MESSAGE:
                raise GobgpError("what came to bmp-port is not BMP")
            if at + size > len(data):
                break
            if data[at + 5] == ROUTE_MONITORING:
                updates.append(data[at + BMP_HEADER + BMP_PEER_HEADER:at + size])
            at += size
        self.unread = data[at:]
        return updates

    def read(self) -> list[tuple[Route | None, Route | None]]:
        """Call it when `stream` is readable. Returns each remote route that changed, before and after."""
        changes = []
        for key, new in (change for update in self.read_updates() for change in wire.decode_update(update)):
            self.announced += new is not None
            if isinstance(new, Ignored) and new.is_malformed:
                if not self.malformed[new.reason]:
                    logging.warning("a malformed route is ignored: %s; more of its kind are only counted", new.reason)
                self.malformed[new.reason] += 1
            if key and not key.distinguisher.startswith(self.own_prefix):
                old = self.remote.pop(key, None)
                if new:
                    self.remote[key] = new
                changes.append((old if isinstance(old, Route) else None, new if isinstance(new, Route) else None))
            elif key and self.adopts:
                self.own.changes[key] = new if isinstance(new, Route) else None
                self.own.mark_sent()
        return changes

    def flush(self) -> None:
        """Sends the changes of our own routes, and those of MACs last (RFC 7432 8.2)."""
        changes = sorted(self.own.changes.items(), key=lambda change: bool(change[0].mac))
        for batch in (changes[at:at + PATHS_AT_ONCE] for at in range(0, len(changes), PATHS_AT_ONCE)):
            try:
                self.api.send([encode(key, route) for key, route in batch])
            except GobgpError as error:
                if "mobility" not in str(error):
                    raise
                # GoBGP has a route for one of the MACs that we have not read yet, so let it number them.
                self.api.send([encode(key, route and route._replace(sequence=NO_SEQUENCE)) for key, route in batch])
        self.own.mark_sent()
