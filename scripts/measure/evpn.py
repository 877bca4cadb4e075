"""EVPN with 100,000 MACs: bridging beside VPP, the move of a segment, and the way from GoBGP into the node."""
import json
import os
import socket
import statistics
import subprocess
import sys
import time
from functools import partial
from ipaddress import IPv6Address
from pathlib import Path
from typing import Callable

from peers import bench, beside_vpp, in_turns
from srv6fwd import PROGRAM, Json, Workload, command

sys.path.append("evpn")
from srv6fwd_evpn import gobgp  # noqa: E402
from srv6fwd_evpn.routes import PER_SEGMENT, Key, Route, Sid, Type  # noqa: E402

MACS, FEW_MACS = 100000, 100
LAB = f"srv6measure{os.getpid()}"
STATE = Path("/run") / LAB


def mac_of(number: int) -> bytes:
    return b"\x02\xee" + number.to_bytes(4)


def move_segments(root: Path) -> Json:
    """Microseconds for an `apply` that takes one of two PEs out of a segment, or puts it back."""
    workload, sizes = Workload("dt2u", root), {"many": MACS, "few": FEW_MACS}
    workload.config["ports"][0]["device"] = "net_null9,no-rx=1"
    workload.save()
    with workload.running(), socket.socket(socket.AF_UNIX) as client:
        client.connect(str(workload.socket))
        answers = client.makefile()

        def apply(config: Json) -> float:
            request = json.dumps({"command": "apply", "config": config, "more": True, "quiet": True}).encode() + b"\n"
            start = time.perf_counter()
            client.sendall(request)
            if "result" not in (answer := json.loads(answers.readline())):
                raise SystemExit(answer["error"])
            return (time.perf_counter() - start) * 1e6

        def set_pes(name: str, count: int) -> float:
            return apply({"policies": {"name": name, "segment-lists": [{"segments": f"fcbb:bb00:10{n}:e001::"}
                                                                       for n in range(count)]}})

        def move(name: str) -> float:
            return statistics.median(set_pes(name, 1 + turn % 2) for turn in range(200))

        for name, count in sizes.items():
            set_pes(name, 2)
            apply({"bridges": {"name": name},
                   "macs": [{"bridge": name, "mac": mac_of(n).hex(":"), "policy": name} for n in range(count)]})
        return in_turns(many=partial(move, "many"), few=partial(move, "few"))


def lab(*words: str) -> None:
    subprocess.run(["scripts/lab", "--evpn", *words], check=True, stdout=subprocess.DEVNULL,
                   env={**os.environ, "LAB_NAME": LAB, "SRV6FWD": os.path.abspath(PROGRAM)})


def when(condition: Callable[[], bool]) -> float:
    deadline = time.monotonic() + 300
    while not condition():
        if time.monotonic() > deadline:
            raise SystemExit("the routes did not all arrive")
        time.sleep(0.2)
    return time.monotonic()


def routes_of_segment() -> list[Route]:
    """Those of one PE with a multihomed customer, for the lab's service blue."""
    esi, sid = bytes(9) + b"\x09", Sid(int(IPv6Address("fcbb:bb00:9:e014::")), 67, 32, 16, 16)
    keys = [Key(Type.AUTO_DISCOVERY, bytes(8), esi, tag) for tag in (PER_SEGMENT, 0)]
    keys += [Key(Type.MAC, bytes(8), mac=mac_of(number)) for number in range(MACS)]
    return [Route(key, IPv6Address("2001:db8::9").packed, frozenset([bytes.fromhex("0002fde80000000a")]), sid, esi)
            for key in keys]


def install_macs() -> Json:
    """Seconds until pe3 has all MACs: from when its GoBGP has the last, and from the start of its agent."""
    def installed() -> int:
        return int(command("show", "stats", "--socket", STATE / "pe3.sock")["objects"]["macs"])

    lab("up")
    try:
        for words in [(f"stop{what}", pe) for pe in ("pe1", "pe2") for what in ("-agent", "-gobgp", "")]:
            lab(*words)
        when(lambda: bool(command("show", "sids", "--socket", STATE / "pe3.sock")))
        reflector, own = (gobgp.Api(f"unix:{STATE}/{node}-gobgp.sock") for node in ("core", "pe3"))
        paths, start = [gobgp.encode(route.key, route) for route in routes_of_segment()], time.monotonic()
        for at in range(0, len(paths), gobgp.PATHS_AT_ONCE):
            reflector.send(paths[at:at + gobgp.PATHS_AT_ONCE])
        arrived = when(lambda: own.route_count() >= MACS)
        done = when(lambda: installed() >= MACS)
        lab("stop-agent", "pe3")
        lab("stop", "pe3")
        lab("start", "pe3")
        restarted = time.monotonic()
        lab("start-agent", "pe3")
        return {"into_gobgp": arrived - start, "after_gobgp": done - arrived,
                "from_agents_start": when(lambda: installed() >= MACS) - restarted}
    finally:
        lab("down")


def evpn(root: Path, vpp: Path) -> Json:
    return {"bridges": beside_vpp(Workload("bridges", root), vpp),
            **{name: in_turns(cycles=bench(name), beside=bench("bridges")) for name in ("evpn", "evpn-flood")},
            "segment_move": move_segments(root), "install": install_macs()}
