"""What sampling one packet in 1,000 costs, with its flows going to an IPFIX collector."""
import socket
from pathlib import Path
from typing import Callable

from peers import ROLES, in_turns, our_mpps
from srv6fwd import Json, Workload

MEASURES: dict[str, Callable[[Workload], float]] = {"cycles": Workload.cycles, "Mpps": our_mpps}


def flows(root: Path, vpp: Path) -> Json:
    """Cycles a packet in the datapath, and Mpps of the whole program."""
    def with_export(measure: Callable[[Workload], float], is_on: bool) -> float:
        workload.config.pop("flow-export", None)
        if is_on:
            workload.config["flow-export"] = {
                "collectors": {"address": "127.0.0.1", "port": collector.getsockname()[1]}, "active-timeout": 1}
        workload.save()
        return measure(workload)

    results = {}
    with socket.socket(type=socket.SOCK_DGRAM) as collector:
        collector.bind(("127.0.0.1", 0))
        for workload in (Workload(name, root) for name in ROLES):
            for unit, measure in MEASURES.items():
                results[f"{unit}, {workload.name}"] = in_turns(on=lambda: with_export(measure, True),
                                                               off=lambda: with_export(measure, False))
    return results
