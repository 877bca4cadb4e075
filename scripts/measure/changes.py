"""Changes to a node that has the full configuration, and is forwarding."""
import json
import socket
import statistics
import struct
import subprocess
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from ipaddress import IPv4Network
from pathlib import Path
from typing import Any, Callable, Iterator

from peers import TURNS
from scale import FULL, HOP, enlarge, prefixes, send_all
from srv6fwd import PROGRAM, Json, Workload

SPARE = {"port": "spare", "address": "fe80::2"}
UNDERLAY = "5f00::/16"
METRICS = "127.0.0.1:9465"
FEW, MANY = 1000, 1_000_000


def line(**request: Any) -> bytes:
    return json.dumps({**request, "more": True}).encode() + b"\n"


def flow(value: Any) -> str:
    """As YAML with no quotes, which is the least to parse."""
    return json.dumps(value).replace('"', "")


def ip4_frame(prefix: str) -> bytes:
    header = struct.pack("!BBHIBBH4s4s", 0x45, 0, 46, 0, 64, 17, 0, bytes([203, 0, 113, 9]),
                         (IPv4Network(prefix).network_address + 1).packed)
    checksum = 0xffff - sum(struct.unpack("!10H", header)) % 0xffff
    return bytes.fromhex("0200000000010200000001020800") + header[:10] + struct.pack("!H", checksum) + \
        header[12:] + bytes(26)


class FullNode:
    """The "un" workload, enlarged. Its traffic also goes to the first IPv4 routes that no other one is within."""

    def __init__(self, root: Path) -> None:
        self.workload = workload = Workload("un", root)
        enlarge(config := workload.config, FULL)
        self.routes = [route for route in config["routes"] if "." in route["prefix"]][-MANY:]
        self.routes.sort(key=lambda route: "vrf" in route or not route["prefix"].endswith("/24"))
        config["dataplane"]["metrics"] = METRICS
        config["ports"].append({"name": "spare", "device": "net_null1,no-rx=1"})
        config["neighbors"].append({**SPARE, "mac": "02:00:00:00:03:02"})
        config["routes"] += [{"prefix": UNDERLAY, "via": HOP}]
        workload.save()
        with open(workload.capture, "ab") as capture:
            for frame in (ip4_frame(route["prefix"]) for route in self.routes[:FEW]):
                capture.write(struct.pack("=IIII", 0, 0, len(frame), len(frame)) + frame)

    def ask(self, **request: Any) -> Json:
        with socket.socket(socket.AF_UNIX) as client:
            client.connect(str(self.workload.socket))
            client.sendall(json.dumps(request).encode() + b"\n")
            *rows, last = map(json.loads, client.makefile())
        if "error" in last:
            raise SystemExit(last["error"])
        return [row["row"] for row in rows] or last["result"]

    def stats(self) -> Json:
        return self.ask(command="show", what="stats")

    def spare_is_busy(self) -> bool:
        def sent() -> int:
            time.sleep(0.02)
            return int(self.ask(command="show", what="ports")[-1]["tx"])

        return sent() < sent()

    def run(self, *words: str, text: str = "") -> None:
        subprocess.run([PROGRAM, *words, "--socket", self.workload.socket], input=text.encode(), check=True,
                       stdout=subprocess.DEVNULL)


def seconds_of(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def rates(node: FullNode) -> Iterator[tuple[str, Json]]:
    """Objects added and then deleted by their keys, a batch to each request."""
    kinds: dict[str, list[Json]] = {
        "routes": [{"prefix": "3" + prefix[1:], "via": HOP} for prefix in prefixes(6, 100_000)],
        "sids": [{"sid": f"fcbb:bb00:1:{0xf000 + n % 4096:x}:{1 + n // 4096:x}::", "function-len": 32,
                  "behavior": "End.DT46", "vrf": f"v{n % FULL['vrfs']}"} for n in range(20_000)],
        "policies": [{"name": f"q{n}", "segments": [f"fcbb:bb00:{0x100 + n % 1000:x}::", f"fcbb:bb00:9:{n + 1:x}::"]}
                     for n in range(20_000)]}
    for kind, batch in (("routes", 1000), ("routes", 10_000), ("sids", 1000), ("policies", 1000)):
        items = kinds[kind]
        keys = [dict([next(iter(item.items()))]) for item in items]
        lines = [line(command="apply", quiet=True, delete=each is keys, config=flow({kind: each[first:first + batch]}))
                 for each in (items, keys) for first in range(0, len(items), batch)]
        found = [2 * len(items) / seconds_of(lambda: send_all(node.workload.socket, lines, 1)) for _ in range(TURNS)]
        yield f"{kind} a second, {batch} at once", {"median": statistics.median(found), "lowest": min(found),
                                                    "highest": max(found)}


def convergence(node: FullNode) -> Iterator[tuple[str, Json]]:
    """Milliseconds from a request that moves the underlay route to its answer, by when the traffic has moved."""
    def move(via: Json) -> float:
        request = line(command="route", routes=flow({"prefix": UNDERLAY, "via": via}))
        seconds = seconds_of(lambda: send_all(node.workload.socket, [request], 1))
        if node.spare_is_busy() != (via is SPARE):
            raise SystemExit("the traffic has not moved")
        return seconds * 1e3

    targets: dict[str, Callable[[int], Json]] = {
        "recursive": lambda n: {"via": {"address": f"5f00:{n % FEW:x}::1", "recursive": True, "vrf": "default"}},
        "steered": lambda n: {"segments": [f"5f00:{n % FEW:x}::1"]},
        "steered, no two lists alike": lambda n: {"segments": [f"5f00:{n % FEW:x}::{1 + n // FEW:x}"]}}
    for name, target in targets.items():
        result = {}
        for size, count in (("few", FEW), ("many", MANY)):
            node.ask(command="route", routes=flow([{"prefix": route["prefix"], "vrf": route.get("vrf", "default"),
                                                    **target(n)} for n, route in enumerate(node.routes[:count])]))
            result[size] = statistics.median(move(via) for _ in range(2 * TURNS) for via in (SPARE, HOP))
        node.ask(command="reload")
        yield f"underlay ms, {name}", {**result, "ratio": result["many"] / result["few"]}


def reload(node: FullNode) -> Iterator[tuple[str, Json]]:
    """One line changes. Meanwhile another client asks for the ports, in turn."""
    node.routes[FEW]["via"] = SPARE
    node.workload.save()
    before, waits = node.stats()["table_bytes"], []
    with ThreadPoolExecutor() as pool:
        start, reloading = time.perf_counter(), pool.submit(node.ask, command="reload")
        while not reloading.done():
            waits.append(seconds_of(lambda: node.ask(command="show", what="ports")) * 1e3)
            time.sleep(0.05)
    yield "reload", {"seconds": time.perf_counter() - start, "changes": len(reloading.result()["changes"]),
                     "table_growth_bytes": node.stats()["table_bytes"] - before,
                     "median_show_ms": statistics.median(waits), "longest_show_ms": max(waits)}


def listings(node: FullNode) -> Iterator[tuple[str, Json]]:
    """Seconds for each."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    yield "listings", {"metrics": seconds_of(lambda: opener.open(f"http://{METRICS}/metrics").read()),
                       **{what: seconds_of(lambda: node.run("show", what))
                          for what in ("stats", "sids", "policies", "routes", "config")}}


def idle(node: FullNode) -> Iterator[tuple[str, Json]]:
    """Shows how late the machine alone makes the control thread."""
    time.sleep(20)
    yield "idle", {}


def changes(root: Path, vpp: Path) -> Json:
    """Each row also has its drops, how often the links waited over 10 ms, and their longest wait so far."""
    node, results = FullNode(root), {}
    with node.workload.running():
        before = node.stats()
        for part in (idle, rates, reload, listings, convergence):
            for name, row in part(node):
                after = node.stats()
                results[name] = {**row, "over_seconds": after["seconds"] - before["seconds"],
                                 "late_link_polls": after["late_link_polls"] - before["late_link_polls"],
                                 "longest_link_gap_ms": after["longest_link_gap_ms"],
                                 "drops": sum(after["drops"].values()) - sum(before["drops"].values())}
                before = after
    return results
