"""An installed VPP, set up to forward one of our workloads."""
import statistics
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path
from typing import Iterator

from srv6fwd import WORKER_CPU, Json, Workload

STARTUP = """
unix {{ nodaemon runtime-dir {directory} cli-listen {directory}/cli }}
api-segment {{ prefix srv6fwd-benchmark }}
cpu {{ main-core {cpu} }}
memory {{ main-heap-size 1G main-heap-page-size default-hugepage }}
statseg {{ size 256M }}
buffers {{ buffers-per-numa 32768 }}
ip6 {{ hash-buckets 262144 heap-size 128M }}
plugins {{ plugin default {{ disable }} plugin memif_plugin.so {{ enable }} }}
"""


def local_sid(sid: Json, egress: str) -> str | None:
    """None for REPLACE-CSID, which VPP does not have."""
    if "flavors" in sid:
        return None
    match = f"prefix {sid['sid']}/48" if "block-len" in sid else f"address {sid['sid']}"
    behavior = {"uN": "un 16", "uA": "ua 16", "End": "end", "End.DT4": "end.dt4 1"}[sid["behavior"]]
    return f"sr localsid {match} behavior {behavior}" + (f" {egress} {sid['via']['address']}" if "via" in sid else "")


def translate(config: Json, ingress: str, egress: str) -> Iterator[str]:
    yield "ip table add 1"
    yield f"set sr encaps source addr {config['node']['source']}"
    yield f"set interface mac address {ingress} {config['ports'][0]['mac']}"
    for interface, addresses in ((ingress, ("203.0.113.1/24", "2001:db8:0:a::1/64")),
                                 (egress, ("192.0.2.1/24", "2001:db8:0:b::1/64"))):
        yield f"set interface state {interface} up"
        yield from (f"set interface ip address {interface} {address}" for address in addresses)
    for neighbor in config["neighbors"]:
        yield f"set ip neighbor {egress} {neighbor['address']} {neighbor['mac']} static"
    yield from filter(None, (local_sid(sid, egress) for sid in config["sids"]))
    bindings = {}
    for number, policy in enumerate(config.get("policies", [])):
        bindings[policy["name"]] = f"2001:db8:b51d::{number:x}"
        yield f"sr policy add bsid {bindings[policy['name']]} next {policy['segments'][0]} encap"
    for route in config["routes"]:
        if "policy" in route:
            yield f"sr steer l3 {route['prefix']} via bsid {bindings[route['policy']]}"
        else:
            hop = route["via"][0] if isinstance(route["via"], list) else route["via"]
            yield f"ip route add {route['prefix']} table {1 if 'vrf' in route else 0} via {hop['address']} {egress}"


class Vpp:
    def __init__(self, prefix: Path, workload: Workload) -> None:
        self.prefix, self.workload, self.directory = prefix, workload, workload.directory

    def cli(self, line: str) -> str:
        return subprocess.run([self.prefix / "bin/vppctl", "-s", self.directory / "cli", line], capture_output=True,
                              text=True, stdin=subprocess.DEVNULL).stdout

    @contextmanager
    def running(self, creation: list[str], ingress: str, egress: str) -> Iterator[None]:
        startup, script = self.directory / "vpp.conf", self.directory / "vpp.cli"
        startup.write_text(STARTUP.format(directory=self.directory, cpu=WORKER_CPU))
        script.write_text("\n".join([*creation, *translate(self.workload.config, ingress, egress), ""]))
        with subprocess.Popen([self.prefix / "bin/vpp", "-c", startup], stdout=subprocess.DEVNULL,
                              stderr=subprocess.DEVNULL) as process:
            try:
                while "vpp" not in self.cli("show version"):
                    if process.poll() is not None:
                        raise SystemExit(f"VPP did not start; try it with -c and:{startup.read_text()}")
                    time.sleep(0.2)
                self.cli(f"exec {script}")
                yield
            finally:
                process.terminate()
                try:
                    process.wait(5)
                except subprocess.TimeoutExpired:  # Its signal handler can deadlock.
                    process.kill()

    def sample(self) -> float:
        """Cycles a packet in all nodes but those that make and send packets."""
        self.cli("clear runtime")
        time.sleep(1)
        rows = [line.split() for line in self.cli("show runtime").splitlines()]
        nodes = {row[0]: (int(row[3]), float(row[5])) for row in rows
                 if len(row) >= 7 and row[1] in ("active", "polling")}
        received = nodes["pg-input"][0]
        if nodes.get("pg1-tx", (0, 0))[0] < 0.999 * received:
            raise SystemExit(f"VPP does not forward {self.workload.name}: {self.cli('show errors')}")
        return sum(count * cycles for name, (count, cycles) in nodes.items() if not name.startswith("pg")) / received

    def cycles(self) -> float:
        with self.running([f"create packet-generator interface pg{n}" for n in range(2)], "pg0", "pg1"):
            self.cli("packet-generator new { name all limit 1e12 source pg0 node ethernet-input "
                     f"pcap {self.workload.capture} }}")
            self.cli("packet-generator enable")
            return statistics.median(self.sample() for _ in range(3))
