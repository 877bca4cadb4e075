"""Takes the routes and the node's events to the services, for as long as both connections last."""
import logging
import math
import time
from collections import defaultdict

from .config import MODES, Config
from .elan import Elan
from .gobgp import Gobgp
from .node import Json, Node, Refusal
from .reader import suggest
from .routes import Route, Type, ip_text
from .segment import Segment
from .service import Port, Service
from .vpws import Vpws

MACS_AT_ONCE = 2000  # so that a failure never waits long behind them
EXPIRY_SECONDS = 1


class Pe:
    def __init__(self, config: Config, gobgp: Gobgp, node: Node) -> None:
        self.gobgp, self.node, self.next_expiry = gobgp, node, 0.0
        self.segments = {given.esi: Segment(config, given) for given in config.segments}
        self.segment_on = {segment.given.device.lower(): segment for segment in self.segments.values()}
        self.services: list[Service] = []
        self.importers: dict[bytes, list[Service]] = defaultdict(list)
        self.ports_on: dict[str, list[tuple[Service, Port]]] = defaultdict(list)
        for given in config.services:
            ports = [Port(port, self.segment_on.get(port.device.lower())) for port in given.ports]
            self.add_service((Vpws if given.is_vpws else Elan)(config, given, ports, node, gobgp.own))
        self.bridges = {service.given.name.lower(): service for service in self.services if isinstance(service, Elan)}
        self.due_services, self.due_segments = set(self.services), set(self.segments.values())
        self.devices = set[str]()
        self.unconfirmed: set[tuple[Elan, bytes]] | None = set()  # while the node sends its state
        self.adopt_routes()

    def add_service(self, service: Service) -> None:
        self.services.append(service)
        for target in service.given.targets:
            self.importers[target].append(service)
        for port in service.ports:
            self.ports_on[port.given.device.lower()].append((service, port))
            if port.segment:
                port.segment.targets |= service.given.targets

    def adopt_routes(self) -> None:
        """Starts from what GoBGP has. Of our own routes, those that are not wanted again are withdrawn."""
        by_distinguisher = {bridge.own_key(Type.MAC).distinguisher: bridge for bridge in self.bridges.values()}
        self.gobgp.own.want_nothing()
        for key, own in self.gobgp.own.sent.items():
            if key.type == Type.MAC and key.distinguisher in by_distinguisher:
                by_distinguisher[key.distinguisher].adopt(own)
            elif key.esi in self.segments and key == self.segments[key.esi].key:
                self.segments[key.esi].set_route(key, True, -math.inf)
        for route in self.gobgp.remote.values():
            if isinstance(route, Route):
                self.take_route(None, route, -math.inf)

    def take_route(self, old: Route | None, new: Route | None, now: float) -> None:
        if not (route := new or old):
            return
        if route.key.type == Type.SEGMENT:
            if route.esi in self.segments:
                self.segments[route.esi].set_route(route.key, bool(new), now)
            return
        for version, imported in (old, None), (new, new):
            for target in version.targets if version else ():
                self.due_services.update(service for service in self.importers.get(target, ())
                                         if service.take(route.key, imported))

    def take_link(self, device: str, is_up: bool) -> None:
        self.devices.add(device)
        for service, port in self.ports_on.get(device, ()):
            port.is_up = is_up
            self.due_services.add(service)
        if segment := self.segment_on.get(device):
            segment.set_route(segment.key, is_up, time.monotonic())
            self.due_segments.add(segment)

    def end_state(self) -> None:
        for bridge, mac in self.unconfirmed or ():
            bridge.learn(mac, None)
        self.unconfirmed = None
        for device in (self.ports_on.keys() | self.segment_on.keys()) - self.devices:
            raise Refusal(f'the node has no device "{device}" ({suggest(device, sorted(self.devices))}); '
                          "write a VLAN as {port: DEVICE, vlan: ID}")

    def take_event(self, row: Json) -> None:
        kind, state = row["kind"], row["state"]
        if kind == "mac" and (bridge := self.bridges.get(row["bridge"].lower())):
            mac = bytes.fromhex(row["mac"].replace(":", ""))
            bridge.learn(mac, row["port"], state == "moved")
            if self.unconfirmed:
                self.unconfirmed.discard((bridge, mac))
        elif kind == "link" and state in ("up", "down"):
            self.take_link(row["object"].lower(), state == "up")
        elif kind == "monitor" and state == "begin":
            self.unconfirmed = {(bridge, mac) for bridge in self.bridges.values() for mac in bridge.learned}
        elif kind == "monitor" and state == "end":
            self.end_state()

    def update_segment(self, segment: Segment) -> None:
        given = segment.given
        ports = [{"port": port.given.name, "designated-forwarder": segment.is_forwarder(service.election_tag)}
                 for service, port in self.ports_on.get(given.device.lower(), ())]
        self.node.want_only(segment, [("ethernet-segments", {"name": given.name, "argument": given.argument,
                                                             "mode": MODES[given.is_single_active], "ports": ports})])
        self.gobgp.own.want_only(id(segment), {route.key: route for route in segment.routes()})

    def update_macs(self) -> bool:
        """Returns whether some are left. The first sync needs all, since it removes what it does not name."""
        left = MACS_AT_ONCE if self.node.is_synced else math.inf
        for bridge in self.bridges.values():
            while bridge.due and left:
                bridge.update_mac(bridge.due.pop())
                left -= 1
        return not left

    def work(self) -> float:
        """Brings the node and GoBGP up to date. Returns the seconds until there is more to do."""
        now = time.monotonic()
        if self.unconfirmed is not None and not self.node.is_synced:
            return EXPIRY_SECONDS
        for segment in self.segments.values():
            if segment.elect(now):
                logging.info("Ethernet segment %s has the PEs [%s]", segment.given.name,
                             ", ".join(map(ip_text, segment.candidates)))
                self.due_segments.add(segment)
                self.due_services.update(service for service, _ in self.ports_on.get(segment.given.device.lower(), ()))
        if now >= self.next_expiry:
            self.next_expiry = now + EXPIRY_SECONDS
            for bridge in self.bridges.values():
                bridge.due.update(bridge.mobility.expire(now))
        while self.due_segments:
            self.update_segment(self.due_segments.pop())
        while self.due_services:
            service = self.due_services.pop()
            known = service.problems
            service.update()
            for problem in set(service.problems) - set(known):
                logging.warning("service %s: %s", service.given.name, problem)
        has_more = self.update_macs()
        # The node has a SID before any route names it.
        self.node.flush()
        self.gobgp.flush()
        return 0 if has_more else min([self.next_expiry, *(s.next_election(now) for s in self.segments.values())]) - now
