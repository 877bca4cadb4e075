"""A multipoint service (RFC 7432), as one bridge of the node."""
import hashlib
from typing import Any, Iterator, NamedTuple

from .mobility import Claim, Mobility, is_elsewhere, rank_of
from .node import Json, Name
from .routes import NO_ESI, NO_SEQUENCE, Key, Route, Type, ip_text, sid_text
from .service import Port, Service, segment_lists


class Group(NamedTuple):
    """The MACs of a segment that the same PEs advertise. They share a policy, so one change moves them all."""
    esi: bytes
    advertisers: frozenset[tuple[bytes, int]]  # each PE, with its SID


class Elan(Service):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.port_named = {port.given.name.lower(): port for port in self.ports}
        self.learned: dict[bytes, Port] = {}
        self.remote: dict[bytes, dict[Key, Route]] = {}
        self.mobility = Mobility(self.config, self.given.name)
        self.group_of: dict[bytes, Group] = {}
        self.members: dict[Group, set[bytes]] = {}
        self.policies: dict[Group, str] = {}  # of the groups that some PE leads to
        self.aliases: dict[bytes, dict[bytes, Route]] = {}
        self.due = set[bytes]()  # the MACs for update_mac()

    def adopt(self, route: Route) -> None:
        """Takes over a MAC's route from an earlier run, so that its sequence number goes on."""
        self.mobility.claims[route.key.mac] = Claim(route.esi, route.sequence)
        self.due.add(route.key.mac)

    def take(self, key: Key, route: Route | None) -> bool:
        if key.type != Type.MAC:
            return super().take(key, route)
        if key.tag:
            return False
        routes = self.remote.setdefault(key.mac, {})
        routes.pop(key, None)
        if route:
            routes[key] = route
        elif not routes:
            del self.remote[key.mac]
        self.due.add(key.mac)
        return False

    def learn(self, mac: bytes, port: str | None, has_moved: bool = False) -> None:
        """Takes an event of the node. `port` is None if the MAC is no longer learned."""
        if port and port.lower() in self.port_named:
            self.learned[mac] = self.port_named[port.lower()]
        else:
            self.learned.pop(mac, None)
            self.mobility.release(mac, has_moved)
        self.due.add(mac)

    def flood_member(self, route: Route) -> Json:
        assert route.sid
        pe, by_segment = ip_text(route.next_hop), []
        for segment in (port.segment.given for port in self.ports if port.segment):
            if not (shared := self.on_segments.get(segment.esi, {}).get(route.next_hop)):
                continue
            sid = route.sid.with_argument_of(shared.sid)
            steering: Json = {"discard": True} if sid is None else {"segments": [sid_text(sid)]}
            by_segment.append({"ethernet-segment": segment.name, **steering})
            if sid is None:
                self.problems.append(f"{pe} gives two lengths for Arg.FE2, so it gets no floods from {segment.name}")
            elif sid == route.sid.with_argument_of(None) and not segment.is_single_active:
                self.problems.append(f"{pe} gives no Arg.FE2 for {segment.name}, so floods may return to it")
        return {"bridge": self.given.name, "name": pe, "segments": [sid_text(route.sid.with_argument_of(None) or 0)],
                "from": by_segment}

    def flood_routes(self) -> dict[bytes, Route]:
        return {route.next_hop: route for key, route in sorted(self.imported.items())
                if key.type == Type.MULTICAST and not key.tag}

    def objects(self) -> Iterator[tuple[str, Json]]:
        bridge = self.given.name
        if any(key.type == Type.MULTICAST and key.tag for key in self.imported):
            self.problems.append("some routes have an Ethernet tag, as in a VLAN-aware bundle, and are ignored")
        yield "bridges", {"name": bridge, "ports": [port.given.name for port in self.ports],
                          "ageing": self.given.ageing, "mac-limit": self.given.mac_limit}
        yield self.sid_object("End.DT2U", bridge=bridge)
        yield self.sid_object("End.DT2M", bridge=bridge)
        yield from (("floods", self.flood_member(route)) for route in self.flood_routes().values())

    def routes(self) -> Iterator[Route]:
        yield self.own_route(self.own_key(Type.MULTICAST, ip=self.config.address.packed), "End.DT2M")
        for port in self.ports:
            if port.segment and port.is_up:
                yield self.own_route(self.own_key(Type.AUTO_DISCOVERY, esi=port.esi), "End.DT2U", esi=port.esi)

    def update(self) -> None:
        super().update()
        self.aliases = self.discovered(0)
        for group in self.members:
            was_reachable = group in self.policies
            self.update_policy(group)
            if was_reachable != (group in self.policies):
                self.due |= self.members[group]

    def sids_of(self, group: Group) -> list[int]:
        """Aliasing, the backup path, and mass withdrawal (RFC 7432 8.2, 8.4 and 14.1)."""
        attached = self.on_segments.get(group.esi, {})
        advertised = {pe: sid for pe, sid in sorted(group.advertisers) if pe in attached}
        aliases = {pe: route.sid.address for pe, route in self.aliases.get(group.esi, {}).items()
                   if pe in attached and route.sid}
        if not any(route.is_single_active for route in attached.values()):
            return list((advertised | aliases).values())
        return list(advertised.values()) or list(aliases.values()) * (len(aliases) == 1)

    def policy_name(self, group: Group) -> Name:
        digest = hashlib.sha256(repr(sorted(group.advertisers)).encode()).hexdigest()[:12]
        return "policies", f"evpn-{self.given.id}-{group.esi.hex()}-{digest}"

    def update_policy(self, group: Group) -> None:
        """A policy that leads to no PE stays as it was, until its MACs have left it."""
        name = self.policy_name(group)
        if lists := segment_lists(self.sids_of(group)):
            self.policies[group] = name[1]
            self.node.want(name, {"name": name[1], "segment-lists": lists})
        else:
            self.policies.pop(group, None)

    def join_group(self, mac: bytes, group: Group | None) -> None:
        if (old := self.group_of.pop(mac, None)) and old != group:
            self.members[old].remove(mac)
            if not self.members[old]:
                del self.members[old]
                self.policies.pop(old, None)
                self.node.want(self.policy_name(old), None)
        if group:
            if group not in self.members:
                self.members[group] = set()
                self.update_policy(group)
            self.members[group].add(mac)
            self.group_of[mac] = group

    def place_of(self, mac: bytes, best: Route | None) -> Json:
        """The keys that say where the node sends a MAC's frames. With none, it floods them."""
        if not best or not best.sid or best.esi == NO_ESI:
            self.join_group(mac, None)
            return {"segments": [sid_text(best.sid.address)]} if best and best.sid else {}
        group = Group(best.esi, frozenset((route.next_hop, route.sid.address) for route in self.remote[mac].values()
                                          if route.esi == best.esi and route.sid))
        self.join_group(mac, group)
        place = {"policy": self.policies[group]} if group in self.policies else {}
        return place | {"port": port.given.name for port in self.ports if port.esi == best.esi}

    def update_mac(self, mac: bytes) -> None:
        best = max(self.remote[mac].values(), key=rank_of) if mac in self.remote else None
        port, name = self.learned.get(mac), ("macs", self.given.name, mac.hex(":"))
        claim = self.mobility.decide(mac, port.esi, best) if port else None
        if not port:
            self.mobility.release(mac, has_moved=False)
        key = self.own_key(Type.MAC, mac=mac)
        self.own.want(key, claim and self.own_route(key, "End.DT2U", esi=claim.esi,
                                                    sequence=claim.sequence if claim.is_numbered else NO_SEQUENCE))
        if claim and best and is_elsewhere(best, claim.esi):
            best = None
        place = self.place_of(mac, best)
        if place and best and (best.is_sticky or mac in self.mobility.held_until):
            place["static"] = True
        if place and port and not claim:
            del self.learned[mac]
            self.node.renew(name)
        self.node.want(name, {"bridge": name[1], "mac": name[2], **place} if place else None)

    def status(self) -> Json:
        return {"type": "e-lan", "state": "up" if any(port.is_up for port in self.ports) else "down",
                "peers": list(map(ip_text, self.flood_routes())), "local_macs": len(self.mobility.claims),
                "remote_macs": len(self.remote), "duplicates": sorted(mac.hex(":") for mac in self.mobility.held_until)}
