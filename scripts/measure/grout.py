"""grout from Debian's unstable release, set up to forward one of our workloads."""
import json
import subprocess
import time
from contextlib import contextmanager
from typing import Iterator

from srv6fwd import GENERATOR_CPU, WORKER_CPU, Json, Workload, hops_of

SYSTEM = "/var/cache/srv6fwd/sid"
PCAP_MAC = "02:70:63:61:70:00"
FIRST_FRAME_AT = 40  # after the headers of the pcap file and of its first record
# Runs a command in SYSTEM, where it sees the workload's directory. It is given a network namespace of its own, since
# grout makes a tap for each port.
ENTER = """mount -t tmpfs none "$0/tmp"
for place in /proc /sys /dev "$1"; do mkdir -p "$0$place"; mount --rbind "$place" "$0$place"; done
shift; exec chroot "$0" "$@"
"""


def behavior_of(sid: Json) -> str:
    """grout has no End.DT46, but the traffic is IPv4."""
    if "vrf" in sid:
        return "end.dt4"
    if "via" in sid:
        return f"end.x nexthop {hops_of(sid)[0]['address']} iface out flavor next-csid"
    return "end flavor next-csid" if "block-len" in sid else "end"


def translate(config: Json) -> Iterator[str]:
    """Everything is in one VRF, since these workloads' addresses do not overlap."""
    ids: dict[str, int] = {}

    def next_hop(name: str, settings: str, members: str = "") -> Iterator[str]:
        if name not in ids:
            ids[name] = len(ids) + 1
            yield f"nexthop add {settings} id {ids[name]} {members}"

    yield f"affinity cpus set control {GENERATOR_CPU} datapath {WORKER_CPU}"
    yield f"tunsrc set {config['node']['source']}"
    for port in config["ports"]:
        yield f"interface add port {port['name']} devargs {port['device']} qsize 32767"
    for neighbor in config["neighbors"]:
        yield from next_hop(neighbor["address"], f"l3 iface out address {neighbor['address']} mac {neighbor['mac']}")
    for sid in config["sids"]:
        if sid.get("flavors") != "replace-csid":
            bits = sum(sid[key] for key in ("block-len", "node-len", "function-len")) if "block-len" in sid else 128
            yield from next_hop(sid["sid"], f"srv6-local behavior {behavior_of(sid)}")
            yield f"route add {sid['sid']}/{bits} via id {ids[sid['sid']]}"
    for policy in config.get("policies", []):
        yield from next_hop(policy["name"], f"srv6 seglist {policy['segments'][0]} encap h.encaps.red")
    for route in config["routes"]:
        hops = [] if "policy" in route else [hop["address"] for hop in hops_of(route)]
        name = route.get("policy") or " ".join(hops)
        yield from next_hop(name, "group", " ".join(f"member {ids[hop]}" for hop in hops))
        yield f"route add {route['prefix']} via id {ids[name]}"


class Grout:
    def __init__(self, workload: Workload) -> None:
        """Readdresses the workload's frames, since grout keeps the MAC that the pcap driver gives."""
        self.workload, self.socket = workload, workload.directory / "grout.sock"
        frames = workload.capture.read_bytes()
        macs = frames[FIRST_FRAME_AT:][:12]
        workload.capture.write_bytes(frames.replace(macs, bytes.fromhex(PCAP_MAC.replace(":", "")) + macs[6:]))
        workload.config["ports"][0]["mac"] = PCAP_MAC
        workload.save()

    def command(self, *words: object) -> list[str]:
        return ["unshare", "--mount", "--net", "sh", "-ec", ENTER, SYSTEM, str(self.workload.directory),
                *map(str, words)]

    def cli(self, lines: str) -> str:
        return subprocess.check_output(self.command("grcli", "-ej", "-s", self.socket), input=lines, text=True)

    @contextmanager
    def running(self) -> Iterator[None]:
        self.socket.unlink(missing_ok=True)
        words = self.command("grout", "-p", "-s", self.socket, "-M", f"unix:{self.socket}.metrics")
        with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as grout:
            try:
                while not self.socket.exists():
                    if grout.poll() is not None:
                        raise SystemExit("grout did not start")
                    time.sleep(0.1)
                self.cli("\n".join(translate(self.workload.config)) + "\n")
                yield
            finally:
                grout.terminate()

    def packets(self) -> tuple[float, dict[str, int]]:
        rows = json.loads(self.cli("stats show software\n"))
        return time.monotonic(), {row["node"]: row["packets"] for row in rows}

    def mpps(self) -> float:
        with self.running():
            start, before = self.packets()
            time.sleep(2)
            end, after = self.packets()
        received, sent = (sum(packets - before.get(node, 0) for node, packets in after.items() if node.startswith(name))
                          for name in ("port_rx", "port_tx"))
        if not 0 < 0.999 * received < sent:
            raise SystemExit(f"{self.workload.name}: grout drops packets: {after}")
        return sent / (end - start) / 1e6
