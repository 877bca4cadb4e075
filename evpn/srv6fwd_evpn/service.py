"""What the two types of service share: their ports, their SIDs, and the routes that they import."""
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Iterable, Iterator

from .config import Config, PortConfig, ServiceConfig
from .node import Json, Node
from .pending import Pending
from .routes import NO_ESI, PER_SEGMENT, Key, Route, Type, sid_text
from .segment import Segment

MAX_PATHS = 32  # the node's limit on the lists of a policy


@dataclass
class Port:
    given: PortConfig
    segment: Segment | None
    is_up: bool = False

    @property
    def esi(self) -> bytes:
        return self.segment.given.esi if self.segment else NO_ESI


def segment_lists(sids: Iterable[int]) -> list[Json]:
    """Shares the flows equally among the SIDs."""
    return [{"segments": [sid_text(sid)]} for sid in sorted(set(sids))[:MAX_PATHS]]


class Service(ABC):
    def __init__(self, config: Config, given: ServiceConfig, ports: list[Port], node: Node,
                 own: Pending[Key, Route]) -> None:
        self.config, self.given, self.ports, self.node, self.own = config, given, ports, node, own
        self.imported: dict[Key, Route] = {}  # all but the routes of MACs
        self.on_segments: dict[bytes, dict[bytes, Route]] = {}  # the routes for whole segments, as in discovered()
        self.problems: list[str] = []

    @property
    def election_tag(self) -> int:
        return self.given.local_id

    def own_key(self, kind: Type, **fields: Any) -> Key:
        return Key(kind, self.config.distinguisher(self.given.id), **fields)

    def own_route(self, key: Key, behavior: str, **fields: Any) -> Route:
        return Route(key, self.config.address.packed, self.given.targets,
                     self.config.locator.sid(behavior, self.given.id), **fields)

    def sid_object(self, behavior: str, **target: str) -> tuple[str, Json]:
        sid = self.config.locator.sid(behavior, self.given.id)
        return "sids", {"sid": sid_text(sid.address), "behavior": behavior, "flavors": self.config.locator.flavor,
                        "block-len": sid.block_len, "node-len": sid.node_len, "function-len": sid.function_len,
                        **target}

    def discovered(self, tag: int) -> dict[bytes, dict[bytes, Route]]:
        """The A-D routes with this Ethernet tag, by their ESI and their PE."""
        found: dict[bytes, dict[bytes, Route]] = {}
        for key, route in sorted(self.imported.items()):
            if key.type == Type.AUTO_DISCOVERY and key.tag == tag:
                found.setdefault(key.esi, {})[route.next_hop] = route
        return found

    def take(self, key: Key, route: Route | None) -> bool:
        """Imports or withdraws a route. Returns whether update() is due."""
        if route:
            self.imported[key] = route
        else:
            self.imported.pop(key, None)
        return True

    def update(self) -> None:
        """Works out all objects and routes but those of MACs."""
        self.problems = []
        self.on_segments = self.discovered(PER_SEGMENT)
        vlans = [("ports", {"name": port.given.name, "parent": port.given.device, "vlan": port.given.vlan})
                 for port in self.ports if port.given.vlan]
        self.node.want_only(self, [*vlans, *self.objects()])
        self.own.want_only(id(self), {route.key: route for route in self.routes()})

    @abstractmethod
    def objects(self) -> Iterator[tuple[str, Json]]:
        """The node's objects, each with its section."""

    @abstractmethod
    def routes(self) -> Iterator[Route]:
        """The routes that it advertises."""

    @abstractmethod
    def status(self) -> Json:
        """Its own fields in `show`."""
