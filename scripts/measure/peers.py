"""srv6fwd beside VPP, grout and testpmd. They take turns, since the machine's speed drifts."""
import itertools
import re
import statistics
import subprocess
from pathlib import Path
from typing import Callable

from grout import Grout
from srv6fwd import GENERATOR_CPU, WORKER_CPU, Json, Workload, command
from vpp import ONLY_AVX2, Vpp

ROLES = ["core", "ingress", "egress"]
WORKLOADS = [*ROLES, "un", "ua", "end", "encap", "decap", "transit"]
# Each is measured beside one of our own, which it should be close to.
RELATIVES = {"core-replace": "core", "replace": "un", "mix": "un", "un-vlan": "un", "dx2": "encap", "encap-l2": "encap",
             "bm": "encap", "ingress-filter": "ingress"}
VARIATIONS = {"cold": ["--cold"], "flows": ["--flows", "163840"], "imix": ["--sizes", "imix"],
              "avx2": ["--code", "avx2"]}
TURNS = 5


def in_turns(**sides: Callable[[], float]) -> dict[str, float]:
    """The median of each of two sides, and of the first divided by the second."""
    turns = [[measure() for measure in sides.values()] for _ in range(TURNS)]
    ratios = [first / second for first, second in turns]
    return {**dict(zip(sides, map(statistics.median, zip(*turns)))),
            "ratio": statistics.median(ratios), "lowest": min(ratios), "highest": max(ratios)}


def beside_vpp(workload: Workload, vpp: Path, vpp_settings: str = "", *bench_options: str) -> Json:
    with Vpp(vpp, workload, vpp_settings).generating() as cycles:
        return in_turns(vpp=cycles, srv6fwd=lambda: workload.cycles(*bench_options))


def datapath(root: Path, vpp: Path) -> Json:
    """Cycles a packet."""
    return {name: beside_vpp(Workload(name, root), vpp) for name in [*WORKLOADS, "ingress-filter", "dx2", "encap-l2"]}


def avx2(root: Path, vpp: Path) -> Json:
    """Cycles a packet, with neither program using AVX-512."""
    return {name: beside_vpp(Workload(name, root), vpp, ONLY_AVX2, "--code", "avx2") for name in WORKLOADS}


def bench(name: str, *options: str) -> Callable[[], float]:
    return lambda: float(command("bench", name, "--duration", 0.3, *options)["results"][0]["cycles"])


def relatives(root: Path, vpp: Path) -> Json:
    """Cycles a packet, beside those of a simpler case."""
    results = {name: in_turns(cycles=bench(name), beside=bench(other)) for name, other in RELATIVES.items()}
    for name, (variation, options) in itertools.product(ROLES, VARIATIONS.items()):
        results[f"{name}, {variation}"] = in_turns(cycles=bench(name, *options), beside=bench(name))
    return results


def our_mpps(workload: Workload) -> float:
    run = command("run", workload.path, "--duration", 2)
    if run["drops"]:
        raise SystemExit(f"{workload.name}: srv6fwd dropped {run['drops']}")
    return float(run["tx"] / run["seconds"] / 1e6)


def testpmd(devices: list[str], *options: str) -> list[str]:
    return ["dpdk-testpmd", f"-l{GENERATOR_CPU},{WORKER_CPU}", "--in-memory", "--no-pci",
            *(f"--vdev={device}" for device in devices), "--", "--no-flush-rx", "--total-num-mbufs=32768", *options]


def testpmd_mpps(workload: Workload) -> float:
    words = testpmd([port["device"] for port in workload.config["ports"][:2]], "--stats-period=1")
    text = subprocess.run(["timeout", "-sINT", "3.5", *words], capture_output=True, text=True,
                          stdin=subprocess.DEVNULL).stdout
    return statistics.median(rate for rate in map(int, re.findall(r"Rx-pps:\s*(\d+)", text)) if rate) / 1e6


def program(root: Path, vpp: Path) -> Json:
    """Mpps from a looping capture to a null port."""
    def compare(workload: Workload) -> Json:
        return in_turns(srv6fwd=lambda: our_mpps(workload), testpmd=lambda: testpmd_mpps(workload))

    return {name: compare(Workload(name, root)) for name in [*ROLES, "un", "encap", "decap"]}


def grout(root: Path, vpp: Path) -> Json:
    """Mpps from a looping capture to a null port."""
    def compare(peer: Grout) -> Json:
        return in_turns(srv6fwd=lambda: our_mpps(peer.workload), grout=peer.mpps)

    return {name: compare(Grout(Workload(name, root))) for name in ["core", "un", "ua", "end", "encap", "decap"]}
