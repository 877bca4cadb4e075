"""Decides for each MAC of a service whether it is here or at another PE (RFC 7432 15)."""
import logging
import time
from typing import NamedTuple

from .config import Config
from .routes import NO_ESI, NO_SEQUENCE, Route, ip_text

LAST_SEQUENCE = 0xFFFFFFFF


class Claim(NamedTuple):
    """This PE's route for a MAC."""
    esi: bytes
    sequence: int
    is_numbered: bool = True  # or else the route is sent with no number, and GoBGP gives it this one


def rank(is_sticky: bool, sequence: int, next_hop: bytes) -> tuple[bool, int, int]:
    """The highest wins."""
    return is_sticky, sequence, -int.from_bytes(next_hop)


def rank_of(route: Route) -> tuple[bool, int, int]:
    return rank(route.is_sticky, route.sequence, route.next_hop)


def is_elsewhere(route: Route, esi: bytes) -> bool:
    """Whether the route puts a MAC somewhere other than a local port with this ESI."""
    return route.esi != esi or esi == NO_ESI


class Mobility:
    def __init__(self, config: Config, service: str) -> None:
        self.config, self.service = config, service
        self.claims: dict[bytes, Claim] = {}
        self.moves: dict[bytes, list[float]] = {}
        self.held_until: dict[bytes, float] = {}  # the duplicates

    def count_move(self, mac: bytes) -> int:
        """Returns how often it has moved lately."""
        now = time.monotonic()
        recent = [then for then in self.moves.get(mac, ()) if then > now - self.config.duplicate_seconds]
        self.moves[mac] = [*recent[-self.config.duplicate_moves:], now]
        return len(self.moves[mac])

    def release(self, mac: bytes, has_moved: bool) -> None:
        if self.claims.pop(mac, None) and has_moved:
            self.count_move(mac)

    def begin_claim(self, mac: bytes, esi: bytes, best: Route | None, rival: Route | None) -> None:
        self.claims.pop(mac, None)
        if rival and (rival.is_sticky or rival.sequence == LAST_SEQUENCE):
            logging.warning("%s in %s is learned here, but is static at %s", mac.hex(":"), self.service,
                            ip_text(rival.next_hop))
        elif (self.count_move(mac) if rival else len(self.moves.get(mac, ()))) >= self.config.duplicate_moves:
            logging.warning("%s in %s is a duplicate; this PE ignores it for %d s", mac.hex(":"), self.service,
                            self.config.duplicate_hold_seconds)
            self.held_until[mac] = time.monotonic() + self.config.duplicate_hold_seconds
            del self.moves[mac]
        elif rival:
            self.claims[mac] = Claim(esi, max(rival.sequence, 0) + 1)
        else:
            # GoBGP counts up even for a route from the same segment, and refuses any lower number.
            self.claims[mac] = Claim(esi, best.sequence + 1 if best else NO_SEQUENCE, False)

    def decide(self, mac: bytes, esi: bytes, best: Route | None) -> Claim | None:
        """For a MAC that is learned on the segment `esi`. Returns None if it is not to be advertised."""
        rival = best if best and is_elsewhere(best, esi) else None
        claim = self.claims.get(mac)
        if mac in self.held_until:
            return None
        if not claim or claim.esi != esi:
            self.begin_claim(mac, esi, best, rival)
        elif rival and rank_of(rival) > rank(False, claim.sequence, self.config.address.packed):
            self.release(mac, has_moved=True)
        return self.claims.get(mac)

    def expire(self, now: float) -> list[bytes]:
        """Forgets old moves. Returns the duplicates whose time is up."""
        since = now - self.config.duplicate_seconds
        self.moves = {mac: times for mac, times in self.moves.items() if times[-1] > since}
        freed = [mac for mac, until in self.held_until.items() if until <= now]
        for mac in freed:
            del self.held_until[mac]
        return freed
