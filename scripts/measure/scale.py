"""Large tables, route changes, and a second worker."""
import json
import random
import re
import socket
import statistics
import time
import timeit
from ipaddress import IPv4Address, IPv6Address
from pathlib import Path
from typing import Iterator

from peers import TURNS, in_turns
from srv6fwd import Json, Workload, command

FULL = {"ipv4": 1_000_000, "ipv6": 250_000, "vrfs": 4096, "sids": 65536, "policies": 10_000}
HOP = {"port": "out", "address": "2001:db8:0:b::2"}


def prefixes(family: int, count: int) -> list[str]:
    """Distinct and seeded, in no order, with /24 and /48 the commonest lengths."""
    rng = random.Random(family)
    homes = [0x2400 << 112 | rng.getrandbits(27) << 96 for _ in range(count // 6)]
    found: dict[str, None] = {}
    while len(found) < count:
        if family == 4:
            spare = rng.choices([8, 9, 10, 11, 12, 16], [60, 11, 13, 7, 7, 2])[0]
            found[f"{IPv4Address(rng.randrange(11 << 24, 127 << 24) >> spare << spare)}/{32 - spare}"] = None
        else:
            spare = rng.choices([80, 84, 88, 92, 96], [55, 12, 12, 6, 15])[0]
            address = (rng.choice(homes) | rng.getrandbits(96)) >> spare << spare
            found[f"{IPv6Address(address)}/{128 - spare}"] = None
    return list(found)


def enlarge(config: Json, size: dict[str, int]) -> None:
    """Adds to the "un" workload, in its own table and block. A tenth of the routes are in the other VRFs."""
    config["locators"] = {"prefix": "fcbb:bb00::/32", "block-len": 32, "node-len": 16, "function-len": 16,
                          "flavor": "next-csid"}
    config["sids"] += [{"sid": f"fcbb:bb00:1:{0xe000 + n % 4096:x}:{1 + n // 4096:x}::", "function-len": 32,
                        "behavior": "End.DT46", "vrf": f"v{n % size['vrfs']}"} for n in range(size["sids"])]
    config["policies"] = [{"name": f"p{n}", "segments": [f"fcbb:bb00:{0x100 + n % 1000:x}::",
                                                         f"fcbb:bb00:{0x1000 + n:x}:e001::"]}
                          for n in range(size["policies"])]
    for n, prefix in enumerate(prefixes(4, size["ipv4"]) + prefixes(6, size["ipv6"])):
        config["routes"].append({"prefix": prefix, "via": HOP} if n % 10 else
                                {"prefix": prefix, "vrf": f"v{n // 10 % size['vrfs']}",
                                 "policy": f"p{n // 10 % size['policies']}"})


def scale(root: Path, vpp: Path) -> Json:
    """Seconds until the first packet, peak memory with huge pages, and cycles of "un"."""
    results, small = {}, Workload("un", root / "small")
    for name, divisor in (("tenth", 10), ("full", 1)):
        workload = Workload("un", root)
        enlarge(workload.config, {key: count // divisor for key, count in FULL.items()})
        workload.save()
        start = time.monotonic()
        with workload.running() as pid:
            seconds = time.monotonic() - start
            kib = re.findall(r"(?:VmHWM|HugetlbPages):\s+(\d+)", Path(f"/proc/{pid}/status").read_text())
        results[name] = {"seconds": seconds, "mib": sum(map(int, kib)) / 1024,
                         "un": in_turns(large=workload.cycles, small=small.cycles)}
    return results


def requests(routes: list[str], batch: int) -> Iterator[bytes]:
    for delete in (False, True):
        for first in range(0, len(routes), batch):
            text = "".join(f"- {{prefix: '{prefix}', via: {{port: out, address: '{HOP['address']}'}}}}\n"
                           for prefix in routes[first:first + batch])
            yield json.dumps({"command": "route", "routes": text, "delete": delete, "more": True}).encode() + b"\n"


def send_all(path: Path, lines: list[bytes], window: int) -> None:
    """Over one connection, reading the answers after each `window` requests."""
    with socket.socket(socket.AF_UNIX) as client:
        client.connect(str(path))
        for first in range(0, len(lines), window):
            client.sendall(b"".join(sent := lines[first:first + window]))
            answers, left = [], len(sent)
            while left and (chunk := client.recv(65536)):
                answers.append(chunk)
                left -= chunk.count(b"\n")
            if (text := b"".join(answers)).count(b'{"result"') != len(sent):
                raise SystemExit(text.decode())


def routes(root: Path, vpp: Path) -> Json:
    """Adds and then deletes routes among those of "transit", under its traffic."""
    workload, results = Workload("transit", root), {}
    known = {route["prefix"] for route in workload.config["routes"]}
    fresh = [prefix for prefix in prefixes(6, 100_000) if prefix not in known]
    with workload.running():
        for name, batch, window in (("single, in turn", 1, 1), ("single, streamed", 1, 1000), ("lists of 100", 100, 1)):
            lines = list(requests(fresh, batch))
            before = command("show", "stats", "--socket", workload.socket)
            times = timeit.repeat(lambda: send_all(workload.socket, lines, window), number=1, repeat=TURNS)
            rates = [2 * len(fresh) / seconds for seconds in times]
            after = command("show", "stats", "--socket", workload.socket)
            results[name] = {"changes_per_second": statistics.median(rates), "lowest": min(rates),
                             "highest": max(rates), "drops": after["drops"],
                             "mpps": (after["tx"] - before["tx"]) / (after["seconds"] - before["seconds"]) / 1e6}
    return results


def workers(root: Path, vpp: Path) -> Json:
    """Mpps of the whole loop of `bench`."""
    def compare(name: str) -> Json:
        def rate(count: int) -> float:
            return float(command("bench", name, "--workers", count)["results"][0]["loop_mpps"])

        return in_turns(two=lambda: rate(2), one=lambda: rate(1))

    return {name: compare(name) for name in ("un", "encap", "transit")}
