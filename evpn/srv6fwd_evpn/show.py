"""What `show` says: the agent makes the report, and the command prints it."""
import struct
from collections import Counter
from ipaddress import IPv4Address
from typing import Iterator

from .config import MODES
from .gobgp import Gobgp
from .node import Json
from .pe import Pe
from .routes import NO_ESI, NO_SEQUENCE, Ignored, Key, Route, ip_text, sid_text

RUNNING = "running"
COLUMNS = {"services": "name id type state ports peers local_macs remote_macs duplicates problems",
           "elections": "ethernet_segment mode link service candidates forwarder role",
           "routes": "type rd esi tag mac next_hop sid sequence services ignored"}


def distinguisher_text(rd: bytes) -> str:
    if rd[1] == 1:
        return f"{IPv4Address(rd[2:6])}:{int.from_bytes(rd[6:])}"
    return "%d:%d" % struct.unpack("!IH" if rd[1] == 2 else "!HI", rd[2:])


def route_row(key: Key, route: Route | Ignored, is_own: bool, pe: Pe | None) -> Json:
    row: Json = {"type": key.type, "rd": distinguisher_text(key.distinguisher), "tag": key.tag, "own": is_own,
                 "mac": key.mac.hex(":") or None}
    if isinstance(route, Ignored):
        return {**row, "ignored": route.reason}
    importers = pe.importers if pe else {}
    services = {service.given.name for target in route.targets for service in importers.get(target, ())}
    return {**row, "esi": None if route.esi == NO_ESI else route.esi.hex(":"), "next_hop": ip_text(route.next_hop),
            "sid": route.sid and sid_text(route.sid.address), "behavior": route.sid and route.sid.behavior,
            "sequence": None if route.sequence == NO_SEQUENCE else route.sequence, "services": sorted(services),
            "ignored": None}


def election_rows(pe: Pe) -> Iterator[Json]:
    for device, segment in pe.segment_on.items():
        for service, _ in pe.ports_on.get(device, ()):
            forwarder, given = segment.forwarder(service.election_tag), segment.given
            role = "designated" if forwarder == segment.key.ip else "down" if not segment.is_up else \
                "waiting" if segment.key.ip not in segment.candidates else \
                "standby" if given.is_single_active else "not designated"
            yield {"ethernet_segment": given.name, "esi": given.esi.hex(":"), "mode": MODES[given.is_single_active],
                   "link": "up" if segment.is_up else "down", "service": service.given.name, "role": role,
                   "candidates": list(map(ip_text, segment.candidates)), "forwarder": forwarder and ip_text(forwarder)}


def report(state: str, malformed: Counter[str], gobgp: Gobgp | None, pe: Pe | None) -> Json:
    """It has routes only with `gobgp`."""
    return {"state": state, "malformed": malformed,
            "refused": {" ".join(name): reason for name, reason in pe.node.refused.items()} if pe else {},
            "services": [{"name": service.given.name, "id": service.given.id, **service.status(),
                          "ports": [port.given.name for port in service.ports], "problems": service.problems}
                         for service in (pe.services if pe else ())],
            "elections": list(election_rows(pe)) if pe else [],
            "routes": [*(route_row(key, route, True, pe) for key, route in gobgp.own.sent.items()),
                       *(route_row(key, route, False, pe) for key, route in gobgp.remote.items())] if gobgp else []}


def print_table(rows: list[Json], columns: list[str]) -> None:
    def cell(value: object) -> str:
        return (", ".join(value) or "-") if isinstance(value, list) else "-" if value is None else str(value)

    cells = [[column.upper().replace("_", " ") for column in columns]]
    cells += [[cell(row.get(column)) for column in columns] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells)]
    for line in cells:
        print("  ".join(map(str.ljust, line, widths)).rstrip())


def print_report(answer: Json, tables: list[str]) -> None:
    print(f"state: {answer['state']}")
    for reason, count in answer["malformed"].items():
        print(f"malformed: {count} times, {reason}")
    for name, reason in answer["refused"].items():
        print(f"refused by the node: {name}: {reason}")
    for table in tables:
        print()
        print_table(answer[table], COLUMNS[table].split())
