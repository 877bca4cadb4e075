"""One of this PE's Ethernet segments: its routes, and the election of designated forwarders (RFC 7432 8)."""
import math
from typing import Iterator

from .config import Config, SegmentConfig
from .routes import PER_SEGMENT, Key, Route, Type

# A PE gives a service up this many seconds before a new PE takes it, since a gap is better than a loop.
SKEW = 0.1
TARGETS_OF_ROUTE = 256  # keeps an UPDATE under 4,096 bytes


class Segment:
    def __init__(self, config: Config, given: SegmentConfig) -> None:
        self.config, self.given = config, given
        self.key = Key(Type.SEGMENT, config.distinguisher(0), given.esi, ip=config.address.packed)
        self.targets = set[bytes]()  # of all services on it
        self.counts_from: dict[Key, float] = {}  # for each PE's route, ours too, when it enters the election
        self.candidates: list[bytes] = []

    @property
    def is_up(self) -> bool:
        return self.key in self.counts_from

    def set_route(self, key: Key, exists: bool, now: float) -> None:
        """A route that was there before the agent started has a `now` of minus infinity."""
        if exists:
            self.counts_from.setdefault(key, now + self.config.election_seconds - (key != self.key) * SKEW)
        else:
            self.counts_from.pop(key, None)

    def elect(self, now: float) -> bool:
        """Returns whether the candidates have changed. While this PE waits, the others are the candidates."""
        before = self.candidates
        self.candidates = sorted({key.ip for key, start in self.counts_from.items() if start <= now},
                                 key=lambda ip: (len(ip), ip))
        return self.candidates != before

    def next_election(self, now: float) -> float:
        return min((start for start in self.counts_from.values() if start > now), default=math.inf)

    def forwarder(self, tag: int, without: bytes | None = None) -> bytes | None:
        """The designated forwarder of a service (RFC 7432 8.5), or `without` that one its backup."""
        candidates = [ip for ip in self.candidates if ip != without]
        return candidates[tag % len(candidates)] if candidates else None

    def is_forwarder(self, tag: int) -> bool:
        return self.forwarder(tag) == self.key.ip

    def routes(self) -> Iterator[Route]:
        if not self.is_up:
            return
        esi, targets = self.given.esi, sorted(self.targets)
        yield Route(self.key, self.key.ip, esi=esi)
        for number, at in enumerate(range(0, len(targets), TARGETS_OF_ROUTE)):
            yield Route(Key(Type.AUTO_DISCOVERY, self.config.distinguisher(number), esi, PER_SEGMENT), self.key.ip,
                        frozenset(targets[at:at + TARGETS_OF_ROUTE]),
                        self.config.locator.argument_sid(self.given.argument), esi,
                        is_single_active=self.given.is_single_active)
