"""What the state file costs, what a restart loses, and how long commands wait during large changes."""
import ctypes
import json
import random
import socket
import subprocess
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import Callable, Iterator

from changes import METRICS, flow, line, seconds_of
from kernel import NAME, ROUTES, Router, lost_to, namespaces, sh
from peers import in_turns
from scale import HOP, prefixes, send_all
from service_manager import ServiceManager
from srv6fwd import PROGRAM, Json, Workload, command


def rates(root: Path) -> Iterator[tuple[str, Json]]:
    """Routes a second, under traffic, on two nodes that take turns. Deleting in another order rewrites more pages."""
    workload = Workload("un", root)
    routes = [{"prefix": "3" + prefix[1:], "via": HOP} for prefix in prefixes(6, 100_000)]
    keys = [{"prefix": route["prefix"]} for route in routes]

    def rate(lines: list[bytes], settings: Json) -> float:
        workload.config["dataplane"].pop("state-file", None)
        workload.config["dataplane"].update(settings)
        workload.save()
        with workload.running():
            send_all(workload.socket, lines, 1)
            return 2 * len(routes) / seconds_of(lambda: send_all(workload.socket, lines, 1))

    for batch, order, deleted in ((1000, "", keys), (10_000, "", keys),
                                  (1000, ", deleted at random", random.Random(1).sample(keys, len(keys)))):
        lines = [line(command="apply", quiet=True, delete=each is deleted, config=flow({"routes": each[at:at + batch]}))
                 for each in (routes, deleted) for at in range(0, len(routes), batch)]
        yield f"routes a second, {batch} at once{order}", in_turns(
            stored=lambda: rate(lines, {"state-file": str(root / "rates")}), plain=lambda: rate(lines, {}))


def waits(router: Router, change: Callable[[], object]) -> Json:
    """The longest that each of three clients waits, in milliseconds, while they ask in turn."""
    def show(**request: str) -> None:
        with socket.socket(socket.AF_UNIX) as client:
            client.connect(str(router.socket))
            client.sendall(json.dumps({"command": "show", **request}).encode() + b"\n")
            client.makefile().read()

    def keep_asking(ask: Callable[[], object]) -> float:
        longest = 0.0
        while not changing.done():
            longest = max(longest, seconds_of(ask) * 1e3)
            time.sleep(0.02)
        return longest

    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    clients = {"stats_ms": lambda: show(what="stats"), "one_route_ms": lambda: show(what="routes", address="10.1.0.1"),
               "metrics_ms": lambda: opener.open(f"http://{METRICS}/metrics").read()}
    with ThreadPoolExecutor(4, initializer=enter_node) as pool:
        changing = pool.submit(seconds_of, change)
        longest = dict(zip(clients, pool.map(keep_asking, clients.values())))
    return {"seconds": changing.result(), **longest,
            "longest_link_gap_ms": command("show", "stats", "--socket", router.socket)["longest_link_gap_ms"]}


def enter_node() -> None:
    """Moves this thread into the node's namespace, where its metrics are."""
    with open(f"/run/netns/{NAME}-node") as namespace:
        ctypes.CDLL(None).setns(namespace.fileno(), 0)


def resync(router: Router) -> None:
    """A new locator makes the node read all of the kernel's routes again."""
    before = router.wait_for(0)["syncs"]
    locator = {"prefix": "fcbb:bb00::/32", "block-len": 32, "node-len": 16}
    send_all(router.socket, [line(command="apply", config={"locators": locator})], 1)
    while (state := router.wait_for(0))["syncs"] == before or state["state"] != "in-step":
        time.sleep(0.05)


def outages(root: Path) -> Iterator[tuple[str, Json]]:
    """A restart is from SIGTERM to the first packet, with a stand-in for systemd that keeps the taps."""
    table = prefixes(4, ROUTES)
    (root / "batch").write_text("".join(f"route add {prefix} via 10.0.1.2\n" for prefix in table))
    (root / "routes").write_text(flow({"routes": [{"prefix": prefix, "via": "10.0.1.2"} for prefix in table]}))
    with namespaces(), closing(ServiceManager(root)) as manager:
        router = Router(root, manager, kernel={"follow": True},
                        dataplane={"state-file": str(root / "state"), "metrics": METRICS})
        sh("node", "ip route add 10.1.0.0/16 via 10.0.1.2; ping -c 1 -w 5 10.0.1.2")
        yield "lost to a restart", lost_to(router.restart)
        yield "waits, apply of 1,000,000 routes", waits(
            router, lambda: command("apply", root / "routes", "--socket", router.socket))
        yield "state file", {"mib": (root / "state").stat().st_size / (1 << 20), "process_mib": router.mib("VmRSS")}
        yield "show routes", {"seconds": seconds_of(lambda: subprocess.run(
            [PROGRAM, "show", "routes", "--socket", router.socket], stdout=subprocess.DEVNULL, check=True))}
        yield "lost to a restart, 1,000,000 stored routes", lost_to(router.restart, 80_000)
        send_all(router.socket, [line(command="apply", sync=True, quiet=True, config={})], 1)
        sh("node", f"ip -batch {root}/batch")
        router.wait_for(ROUTES)
        yield "lost to a restart, 1,000,000 routes of the kernel's", lost_to(router.restart, 80_000)
        yield "waits, sync of 1,000,000 routes", waits(router, lambda: resync(router))
        router.stop()


def restarts(root: Path, vpp: Path) -> Json:
    return {name: row for part in (rates, outages) for name, row in part(root)}
