"""srv6fwd beside VPP and testpmd. They take turns, since the machine's speed drifts."""
import re
import statistics
import subprocess
from pathlib import Path
from typing import Callable

from srv6fwd import GENERATOR_CPU, WORKER_CPU, Json, Workload, command
from vpp import Vpp

WORKLOADS = ["un", "ua", "end", "encap", "decap", "transit", "replace", "mix"]
VPP_LACKS = ["replace", "mix"]
TURNS = 5


def in_turns(**sides: Callable[[], float]) -> dict[str, float]:
    """The median of each of two sides, and of the first divided by the second."""
    turns = [[measure() for measure in sides.values()] for _ in range(TURNS)]
    ratios = [first / second for first, second in turns]
    return {**dict(zip(sides, map(statistics.median, zip(*turns)))),
            "ratio": statistics.median(ratios), "lowest": min(ratios), "highest": max(ratios)}


def datapath(root: Path, vpp: Path) -> Json:
    """Cycles a packet."""
    results, un = {}, Workload("un", root)
    for name in WORKLOADS:
        workload = Workload(name, root)
        results[name] = in_turns(srv6fwd=workload.cycles, un=un.cycles) if name in VPP_LACKS else \
            in_turns(vpp=Vpp(vpp, workload).cycles, srv6fwd=workload.cycles)
        results[name]["cold"] = workload.cycles("--cold")
    return results


def our_mpps(workload: Workload) -> float:
    run = command("run", workload.path, "--duration", 2)
    if run["drops"]:
        raise SystemExit(f"{workload.name}: srv6fwd dropped {run['drops']}")
    return float(run["tx"] / run["seconds"] / 1e6)


def testpmd_mpps(workload: Workload) -> float:
    devices = [f"--vdev={port['device']}" for port in workload.config["ports"]]
    text = subprocess.run(["timeout", "-sINT", "4", "dpdk-testpmd", f"-l{GENERATOR_CPU},{WORKER_CPU}", "--in-memory",
                           "--no-pci", *devices, "--", "--stats-period=1", "--no-flush-rx", "--total-num-mbufs=32768"],
                          capture_output=True, text=True, stdin=subprocess.DEVNULL).stdout
    return statistics.median(rate for rate in map(int, re.findall(r"Rx-pps:\s*(\d+)", text)) if rate) / 1e6


def program(root: Path, vpp: Path) -> Json:
    """Mpps from a looping capture to a null port."""
    def compare(workload: Workload) -> Json:
        return in_turns(srv6fwd=lambda: our_mpps(workload), testpmd=lambda: testpmd_mpps(workload))

    return {name: compare(Workload(name, root)) for name in WORKLOADS}


def memif_device(workload: Workload, number: int, role: str) -> str:
    return f"net_memif{number},id={number},role={role},rsize=12,socket={workload.directory}/memif,socket-abstract=no"


def search(workload: Workload) -> Json:
    rows = command("trial", "--workload", workload.name, "--cpu", GENERATOR_CPU, "--no-check", "--precision", 2,
                   "--duration", 1, "--tx", memif_device(workload, 0, "client"),
                   "--rx", memif_device(workload, 1, "client"))["results"]
    return {row["rate"]: {key: row[key] for key in ("mpps", "p50_us", "p99_us", "generator_limited")} for row in rows}


def median_search(searches: list[Json]) -> Json:
    """For each rate, the search with the median result, and the range of them all."""
    results = {}
    for rate in searches[0]:
        rows = sorted((found[rate] for found in searches), key=lambda row: float(row["mpps"]))
        results[rate] = {**rows[len(rows) // 2], "lowest": rows[0]["mpps"], "highest": rows[-1]["mpps"]}
    return results


def memif(root: Path, vpp: Path) -> Json:
    """What `srv6fwd trial` finds, with all of each router on one CPU."""
    results: Json = {}
    for name in ("un", "encap", "transit"):
        workload, ours, theirs = Workload(name, root), [], []
        workload.config["dataplane"].update({"control-cpu": WORKER_CPU, "idle": "poll"})
        for number, port in enumerate(workload.config["ports"]):
            port["device"] = memif_device(workload, number, "server")
        workload.save()
        path = workload.directory / "memif"
        creation = [f"create memif socket id 1 filename {path}",
                    *(f"create interface memif socket-id 1 id {number} master" for number in range(2))]
        for _ in range(TURNS):
            path.unlink(missing_ok=True)
            with workload.running():
                ours.append(search(workload))
            path.unlink(missing_ok=True)
            with Vpp(vpp, workload).running(creation, "memif1/0", "memif1/1"):
                theirs.append(search(workload))
        results[name] = {"srv6fwd": median_search(ours), "vpp": median_search(theirs)}
    return results
