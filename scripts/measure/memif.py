"""What `srv6fwd trial` finds over memif, with all of each router on one CPU.

testpmd forwards without looking at the frames, so it shows what the machine and the generator allow.
"""
import statistics
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path
from typing import Callable, ContextManager, Iterator

from peers import ROLES, testpmd
from srv6fwd import GENERATOR_CPU, WORKER_CPU, Json, Workload, command
from vpp import Vpp

TURNS = 3


def device(workload: Workload, number: int, role: str) -> str:
    return (f"net_memif{number},id={number},role={role},rsize=12,bsize=256,socket={workload.directory}/memif,"
            "socket-abstract=no")


def trial(workload: Workload, *options: object) -> Json:
    return command("trial", "--workload", workload.name, "--cpu", GENERATOR_CPU, "--no-check", "--duration", 0.5,
                   "--dst-mac", workload.config["ports"][0]["mac"], "--tx", device(workload, 0, "client"),
                   "--rx", device(workload, 1, "client"), *options)["results"]


def search(workload: Workload) -> dict[str, float]:
    """The two rates, and the latency at half of the higher one."""
    no_drop, partial = trial(workload, "--precision", 5)
    (half,) = trial(workload, "--rate", partial["mpps"] / 2)
    return {"no-drop": no_drop["mpps"], "partial-drop": partial["mpps"],
            **{key: half[key] for key in ("p50_us", "p99_us", "p99.9_us", "generator_pause_us")}}


@contextmanager
def running_testpmd(workload: Workload) -> Iterator[None]:
    words = testpmd([device(workload, number, "server") for number in range(2)], "--disable-link-check")
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL,
                          stderr=subprocess.DEVNULL) as process:
        while not (workload.directory / "memif").exists() and process.poll() is None:
            time.sleep(0.1)
        time.sleep(0.5)
        yield


def spread(values: list[float]) -> list[float]:
    return [min(values), statistics.median(values), max(values)]


def compare(workload: Workload, vpp: Path) -> Json:
    path = workload.directory / "memif"
    creation = [f"create memif socket id 1 filename {path}",
                *(f"create interface memif socket-id 1 id {number} master" for number in range(2))]
    sides: dict[str, Callable[[], ContextManager[object]]] = {
        "srv6fwd": workload.running, "vpp": lambda: Vpp(vpp, workload).running(creation, "memif1/0", "memif1/1"),
        "testpmd": lambda: running_testpmd(workload)}
    searches: dict[str, list[dict[str, float]]] = {side: [] for side in sides}
    for _ in range(TURNS):
        for side, running in sides.items():
            path.unlink(missing_ok=True)
            with running():
                searches[side].append(search(workload))
                if side == "srv6fwd":
                    (worker,) = command("show", "stats", "--socket", workload.socket)["workers"]
                    searches[side][-1]["longest_poll_gap_ms"] = worker["longest_poll_gap_ms"]
    return {side: {key: spread([one[key] for one in found]) for key in found[0]} for side, found in searches.items()}


def memif(root: Path, vpp: Path) -> Json:
    """Each figure is the lowest, the median and the highest."""
    results = {}
    for name in ["un", *ROLES]:
        workload = Workload(name, root)
        workload.config["dataplane"]["control-cpu"] = WORKER_CPU
        for number, port in enumerate(workload.config["ports"][:2]):
            port["device"] = device(workload, number, "server")
        workload.save()
        results[name] = compare(workload, vpp)
    return results
