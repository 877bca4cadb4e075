"""Running the program under test."""
import json
import os
import socket
import struct
import subprocess
import time
from ipaddress import ip_address
from pathlib import Path
from types import SimpleNamespace
from urllib.request import ProxyHandler, build_opener

import pytest
import yaml
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import ICMPv6MLReport2, IPv6, IPv6ExtHdrSegmentRouting
from scapy.layers.l2 import Ether
from scapy.utils import RawPcapReader

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = os.environ.get("SRV6FWD", str(ROOT / "build/srv6fwd"))
SANITIZED = Path(PROGRAM).parent.name in ("asan", "tsan")
OWN_MAC, PEER_MAC = "02:00:00:00:00:01", "02:00:00:00:01:02"
HOP = {"port": "core", "address": "fe80::2"}
SIDE = {"port": "side", "address": "fe80::2"}
CPUS = sorted(os.sched_getaffinity(0))
needs_two_cpus = pytest.mark.skipif(len(CPUS) < 2, reason="needs two CPUs")


def run(*words, status=0, **options):
    done = subprocess.run([PROGRAM, *map(str, words)], capture_output=True, text=True, timeout=120, **options)
    assert done.returncode == status, done.stderr
    return done


def run_json(*words, **options):
    return json.loads(run(*words, "--json", **options).stdout)


def base(**more):
    """A PE with two core ports and a customer in VRF red. Lists in `more` are added to its own."""
    config = {
        "node": {"source": "2001:db8::1"},
        "ports": [{"name": "core", "device": "net_null0,no-rx=1", "mac": OWN_MAC, "mtu": 9000,
                   "addresses": ["2001:db8:1::1/64"]},
                  {"name": "side", "device": "net_null1,no-rx=1", "mac": "02:00:00:00:00:02"},
                  {"name": "ce", "device": "net_null2,no-rx=1", "mac": "02:00:00:00:00:03", "vrf": "red",
                   "addresses": ["192.0.2.1/24", "2001:db8:c::1/64"]}],
        "neighbors": [{**HOP, "mac": PEER_MAC}, {**SIDE, "mac": "02:00:00:00:02:02"},
                      {"port": "ce", "address": "192.0.2.2", "mac": "02:00:00:00:03:02"},
                      {"port": "ce", "address": "2001:db8:c::2", "mac": "02:00:00:00:03:02"}],
        "locators": [{"prefix": "fcbb:bb00::/32", "block-len": 32, "node-len": 16, "function-len": 16,
                      "flavor": "next-csid"}],
        "sids": [{"sid": "fcbb:bb00:1::", "behavior": "End"},
                 {"sid": "fcbb:bb00:1:e001::", "behavior": "End.DT46", "vrf": "red"}],
        "policies": [{"name": "far", "segments": ["fcbb:bb00:2::", "fcbb:bb00:3:e001::"]}],
        "routes": [{"prefix": "::/0", "via": [HOP]}, {"prefix": "10.0.0.0/8", "vrf": "red", "policy": "far"},
                   {"prefix": "2001:db8:d::/48", "vrf": "red", "policy": "far"}],
    }
    for key, value in more.items():
        config[key] = config.get(key, []) + value if isinstance(value, list) else {**config.get(key, {}), **value}
    return json.loads(json.dumps(config))


def ether(**fields):
    return Ether(**{"dst": OWN_MAC, "src": PEER_MAC, **fields})


def customer(family=4, size=8, **fields):
    """From the customer to a destination behind policy "far"."""
    defaults = {"src": "192.0.2.2", "dst": "10.0.0.1"} if family == 4 else \
        {"src": "2001:db8:c::2", "dst": "2001:db8:d::1"}
    return (IP if family == 4 else IPv6)(**{**defaults, **fields}) / UDP(sport=4000, dport=5000) / (b"x" * size)


def outer(dst, entries=(), left=0, **fields):
    header = ether() / IPv6(**{"src": "2001:db8::9", "dst": dst, **fields})
    return header / IPv6ExtHdrSegmentRouting(addresses=list(entries), segleft=left) if entries else header


def write_config(path, config):
    path.write_text(config if isinstance(config, str) else yaml.safe_dump(config))
    return path


def write_pcap(path, frames, link_type=1):
    """A frame may come as (seconds, frame)."""
    with open(path, "wb") as out:
        out.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 262144, link_type))
        for item in frames:
            second, frame = item if isinstance(item, tuple) else (1, item)
            data = bytes(frame)
            out.write(struct.pack("<IIII", second, 0, len(data), len(data)) + data)
    return path


def read_pcap(path):
    with open(path, "rb") as file:
        return [Ether(data) for data, _ in RawPcapReader(file)]


def groups_of(frame):
    """Those of an MLDv2 report, of which scapy reads only the first."""
    report = bytes(frame[ICMPv6MLReport2])
    assert len(report) == 8 + 20 * frame[ICMPv6MLReport2].records_number
    return [str(ip_address(report[at + 4:at + 20])) for at in range(8, len(report), 20)]


def assert_adds_up(stats):
    assert stats["rx"] + stats["originated"] == stats["tx"] + stats["consumed"] + sum(stats["drops"].values())


def replay(directory, config, frames, port):
    """`frames` is a list for `port`, or a list for each port. The result has each port's output by name."""
    words = ["replay", write_config(directory / "config.yaml", config), "--out-dir", directory / "out"]
    for name, items in (frames if isinstance(frames, dict) else {port: frames}).items():
        words += ["--in", f"{name}={write_pcap(directory / f'{name}.in', items)}"]
    stats = run_json(*words)
    assert_adds_up(stats)
    outputs = {path.stem: read_pcap(path) for path in (directory / "out").glob("*.pcap")}
    return SimpleNamespace(stats=stats, drops=stats["drops"], **outputs)


def wait_until(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return value


def looped(directory, frames, number=0):
    """A device that receives `frames` without end."""
    return f"net_pcap{number},rx_pcap={write_pcap(directory / f'loop{number}.pcap', frames)},infinite_rx=1"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def metrics_of(port):
    return build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/metrics").read().decode()


def preloading(driver, **variables):
    """The prefix of a command that runs with one of the test drivers."""
    return ["env", f"LD_PRELOAD={Path(PROGRAM).parent}/tests/{driver}.so", *(f"{k}={v}" for k, v in variables.items()),
            f"ASAN_OPTIONS={os.environ.get('ASAN_OPTIONS', '')}:verify_asan_link_order=0"]


def ask(path, **request):
    """The lines that a control socket answers with."""
    with socket.socket(socket.AF_UNIX) as client:
        client.settimeout(60)
        client.connect(str(path))
        client.sendall(json.dumps(request).encode() + b"\n")
        return [json.loads(line) for line in client.makefile()]


class Node:
    """A running forwarder."""

    def __init__(self, directory, config, prefix=(), **options):
        directory.mkdir(exist_ok=True)
        self.config, self.socket, self.log = directory / "node.yaml", directory / "s", directory / "log"
        write_config(self.config, config)
        with open(self.log, "w") as log:
            self.process = subprocess.Popen([*prefix, PROGRAM, "run", self.config, "--socket", self.socket, "--json"],
                                            stdout=subprocess.PIPE, stderr=log, **options)
        try:
            wait_until(lambda: "forwarding on" in self.log.read_text() or self.process.poll() is not None)
        except AssertionError:
            self.kill()
            raise
        assert self.process.poll() is None, self.log.read_text()
        self.final = None

    def run(self, *words, **options):
        return run(*words, "--socket", self.socket, **options)

    def json(self, *words, **options):
        return run_json(*words, "--socket", self.socket, **options)

    def ports(self, key):
        return [line["row"].get(key) for line in ask(self.socket, command="show", what="ports")[:-1]]

    def stats(self):
        return ask(self.socket, command="show", what="stats")[-1]["result"]

    def kill(self):
        self.process.kill()
        self.process.communicate()

    def stop(self):
        if self.process.returncode is None:
            self.process.terminate()
            try:
                output = self.process.communicate(timeout=60)[0]
            finally:
                self.process.kill()
            assert self.process.returncode == 0, self.log.read_text()
            self.final = json.loads(output)
            assert_adds_up(self.final)
        return self.final


def apply(node, config, *words):
    return node.json("apply", "-", *words, input=json.dumps(config))


def refusal(node, text, *words):
    return node.run("apply", "-", *words, input=text, status=1).stderr


def routes_of(node, prefix, vrf="red"):
    return [row for row in node.json("show", "routes", "--vrf", vrf) if row["prefix"] == prefix]


def contents(node):
    """All objects and routes, in an order that does not depend on their history."""
    lines = node.run("show", "config").stdout.splitlines()
    return sorted(line for line in lines if not line.startswith("dataplane")), node.json("show", "owners")
