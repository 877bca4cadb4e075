"""Following the kernel: a full table, the cost of the mode, and what a dead link loses."""
import json
import os
import re
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path
from typing import Callable, Iterator

from peers import TURNS, in_turns
from scale import prefixes
from service_manager import ServiceManager
from srv6fwd import PROGRAM, Json, Workload, command

ROUTES = 1_000_000
NAME = f"srv6bench{os.getpid()}"
SET_UP = f"""
for place in node in out; do ip netns add {NAME}-$place; ip -n {NAME}-$place link set lo up; done
wire() {{
    ip -n {NAME}-node link add eth$1 up type veth peer name eth$1 netns {NAME}-$2
    ip -n {NAME}-$2 link set eth$1 up; ip -n {NAME}-$2 address add 10.0.$1.2/24 dev eth$1
    ip -n {NAME}-$2 route append default via 10.0.$1.1
}}
wire 0 in; wire 1 out; wire 2 out
ip netns exec {NAME}-in ethtool -K eth0 tx off >/dev/null
ip -n {NAME}-out address add 10.1.0.1/32 dev lo
"""
SEND = """import socket, sys, time
s, start = socket.socket(type=socket.SOCK_DGRAM), time.monotonic()
for n in range(int(sys.argv[1])):
    while time.monotonic() < start + n / 10000: time.sleep(0.00005)
    s.sendto(b"x", ("10.1.0.1", 9))"""


def on(place: str) -> list[str]:
    return ["ip", "netns", "exec", f"{NAME}-{place}"]


def sh(place: str, line: str) -> str:
    return subprocess.check_output([*on(place), "sh", "-ec", line], text=True)


@contextmanager
def namespaces() -> Iterator[None]:
    try:
        subprocess.run(["sh", "-ec", SET_UP], check=True)
        yield
    finally:
        for place in ("node", "in", "out"):
            subprocess.run(["ip", "netns", "delete", f"{NAME}-{place}"])


class Router:
    def __init__(self, root: Path, manager: ServiceManager | None = None, **more: Json) -> None:
        self.manager = manager
        self.path, self.socket = root / "router.yaml", root / "router.sock"
        self.path.write_text(json.dumps({"ports": [{"name": f"p{n}", "interface": f"eth{n}",
                                                    "addresses": f"10.0.{n}.1/24"} for n in range(3)], **more}))
        self.start()

    def start(self) -> None:
        prefix, stored = (self.manager.prefix(), self.manager.stored) if self.manager else ([], [])
        self.process = subprocess.Popen([*prefix, *on("node"), PROGRAM, "run", self.path, "--socket", self.socket],
                                        text=True, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, pass_fds=stored)
        if not any("forwarding on" in line for line in self.process.stderr or []):
            raise SystemExit("srv6fwd did not start")

    def stop(self) -> None:
        self.process.terminate()
        self.process.wait()

    def restart(self) -> None:
        self.stop()
        self.start()

    def wait_for(self, routes: int) -> Json:
        while (state := command("show", "kernel", "--socket", self.socket))["routes"] < routes:
            time.sleep(0.02)
        return state

    def mib(self, key: str) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return sum(map(int, re.findall(rf"(?:{key}|HugetlbPages):\s+(\d+)", status))) / 1024


def full_table(root: Path) -> Iterator[tuple[str, Json]]:
    table = prefixes(4, ROUTES)
    (root / "batch").write_text("".join(f"route add {prefix} via 10.0.1.2\n" for prefix in table))
    with namespaces():
        router = Router(root, routes=[{"prefix": prefix, "via": "10.0.1.2"} for prefix in table])
        of_file = {key: router.mib(key) for key in ("VmRSS", "VmHWM")}
        router.stop()
        router = Router(root, kernel={"follow": True})
        start = time.monotonic()
        sh("node", f"ip -batch {root}/batch")
        added = time.monotonic()
        state = router.wait_for(ROUTES)
        yield "full table", {"kernel_seconds": added - start, "lag_seconds": time.monotonic() - added,
                             "overruns": state["overruns"]}
        yield from ((f"MiB, {key}", {"kernel": router.mib(key), "file": mib, "ratio": router.mib(key) / mib})
                    for key, mib in of_file.items())
        router.restart()
        yield "full table, at start-up", {"seconds": router.wait_for(ROUTES)["last_sync_seconds"]}
        router.stop()


def lost_to(event: Callable[[], object], packets: int = 25000) -> Json:
    """Of 10,000 packets a second."""
    def arrived() -> int:
        return int(sh("out", "nstat -asz UdpNoPorts").split()[2])

    lost = []
    for _ in range(TURNS):
        sh("out", "ip link set eth1 up; sleep 1.2")
        before = arrived()
        with subprocess.Popen([*on("in"), "python3", "-c", SEND, str(packets)]) as sender:
            time.sleep(0.5)
            event()
            if sender.poll() is not None:
                raise SystemExit("the event has outlasted the traffic")
        time.sleep(0.1)
        lost.append(packets - (arrived() - before))
    return {"median": sorted(lost)[TURNS // 2], "lowest": min(lost), "highest": max(lost)}


def losses(root: Path) -> Iterator[tuple[str, Json]]:
    """For a route that has a second one of greater metric."""
    with namespaces():
        router = Router(root, kernel={"follow": True})
        sh("node", "ip route add 10.1.0.0/16 via 10.0.1.2; ip route add 10.1.0.0/16 metric 9 via 10.0.2.2")
        yield "lost to nothing", lost_to(lambda: None)
        yield "lost to link failure", lost_to(lambda: sh("out", "ip link set eth1 down"))
        router.stop()


def cost(root: Path) -> Iterator[tuple[str, Json]]:
    """Mpps of the whole program."""
    def mpps(workload: Workload, follow: bool) -> float:
        workload.config["kernel"] = {"follow": follow}
        workload.save()
        run = json.loads(sh("node", f"{PROGRAM} run {workload.path} --duration 1.5 --json 2>/dev/null"))
        return float(run["tx"] / run["seconds"] / 1e6)

    with namespaces():
        for workload in (Workload(name, root) for name in ("un", "encap")):
            yield f"Mpps, {workload.name}", in_turns(on=lambda: mpps(workload, True), off=lambda: mpps(workload, False))


def kernel(root: Path, vpp: Path) -> Json:
    return {name: row for part in (full_table, losses, cost) for name, row in part(root)}
