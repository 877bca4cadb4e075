"""A point-to-point service (RFC 8214)."""
from typing import Iterator

from .node import Json
from .routes import BACKUP, CONTROL_WORD, NO_ESI, PRIMARY, Route, Type, ip_text
from .service import Service, segment_lists


class Vpws(Service):
    in_use: list[Route] = []

    def is_usable(self, route: Route) -> bool:
        """RFC 8214 3.1, and RFC 7432 8.2 for a PE that has withdrawn its segment."""
        if route.mtu and self.given.mtu and route.mtu != self.given.mtu:
            self.problems.append(f"{ip_text(route.next_hop)} has the MTU {route.mtu}, and this PE {self.given.mtu}")
        elif (route.vpws_flags or 0) & CONTROL_WORD:
            self.problems.append(f"{ip_text(route.next_hop)} wants a control word, which SRv6 does not carry")
        else:
            return route.esi == NO_ESI or route.next_hop in self.on_segments.get(route.esi, {})
        return False

    def objects(self) -> Iterator[tuple[str, Json]]:
        port = self.ports[0]
        # Another PE of our own segment is this end of the pseudowire too.
        usable = [route for esi, routes in self.discovered(self.given.remote_id).items() for route in routes.values()
                  if (esi == NO_ESI or esi != port.esi) and self.is_usable(route)]
        primaries = [route for route in usable
                     if route.esi == NO_ESI or route.vpws_flags is None or route.vpws_flags & PRIMARY]
        self.in_use = primaries or [route for route in usable if (route.vpws_flags or 0) & BACKUP][:1]
        if len({route.next_hop if route.esi == NO_ESI else route.esi for route in self.in_use}) > 1:
            self.problems.append(f"several far ends have the ID {self.given.remote_id}; only the first is used")
            self.in_use = self.in_use[:1]
        lists = segment_lists(route.sid.address for route in self.in_use if route.sid)
        yield self.sid_object("End.DX2", port=port.given.name)
        # With no far end the port still must not route.
        steering: Json = {"segment-lists": lists} if lists else {"discard": True}
        yield "attachments", {"port": port.given.name, **steering}

    def routes(self) -> Iterator[Route]:
        port, segment, tag, flags = self.ports[0], self.ports[0].segment, self.given.local_id, PRIMARY
        if segment and segment.given.is_single_active and not segment.is_forwarder(tag):
            flags = BACKUP if segment.forwarder(tag, without=segment.forwarder(tag)) == segment.key.ip else 0
        if port.is_up:
            yield self.own_route(self.own_key(Type.AUTO_DISCOVERY, esi=port.esi, tag=tag), "End.DX2", esi=port.esi,
                                 vpws_flags=flags, mtu=self.given.mtu)

    def status(self) -> Json:
        return {"type": "vpws", "state": "up" if self.in_use and self.ports[0].is_up else "down",
                "peers": [ip_text(route.next_hop) for route in self.in_use]}
