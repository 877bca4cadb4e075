"""An installed VPP, set up to forward one of our workloads."""
import signal
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path
from typing import Callable, Iterator

from srv6fwd import WORKER_CPU, Json, Workload, hops_of

STARTUP = """
unix {{ nodaemon runtime-dir {directory} cli-listen {directory}/cli }}
api-segment {{ prefix srv6fwd-benchmark }}
cpu {{ main-core {cpu} }}
memory {{ main-heap-size {heap} main-heap-page-size default-hugepage }}
statseg {{ size 256M }}
buffers {{ buffers-per-numa 32768 }}
ip6 {{ hash-buckets 262144 heap-size 128M }}
plugins {{ plugin default {{ disable }} plugin memif_plugin.so {{ enable }} {plugins} }}
{more}
"""
# It keeps a copy of the rules for each interface.
FILTERING = {"heap": "2G", "plugins": "plugin acl_plugin.so { enable } plugin policer_plugin.so { enable }",
             "more": "acl-plugin { hash lookup hash buckets 262144 hash lookup hash memory 512M }"}
PLAIN = {"heap": "1G", "plugins": "", "more": ""}
ONLY_AVX2 = "node { default { variant x86_64_v3 } }"
PROTOCOLS = {None: 0, "tcp": 6, "udp": 17}


def paths_of(item: Json, interfaces: dict[str, str]) -> list[tuple[str, str]]:
    return [(interfaces[hop["port"]], hop["address"]) for hop in hops_of(item)]


def local_sid(sid: Json, interfaces: dict[str, str], tables: dict[str, int]) -> str | None:
    """None for REPLACE-CSID, which VPP does not have. Nor has it End.DT46, but the traffic is IPv4."""
    if sid.get("flavors") == "replace-csid":
        return None
    if "vrf" in sid:
        return f"sr localsid address {sid['sid']} behavior end.dt4 {tables[sid['vrf']]}"
    if "port" in sid:
        return f"sr localsid address {sid['sid']} behavior end.dx2 {interfaces[sid['port']]}"
    if "via" in sid:
        return f"sr localsid prefix {sid['sid']}/48 behavior ua 16 {' '.join(paths_of(sid, interfaces)[0])}"
    if "block-len" in sid:
        return f"sr localsid prefix {sid['sid']}/48 behavior un 16"
    return f"sr localsid address {sid['sid']} behavior end"


def set_up_ports(config: Json, interfaces: dict[str, str], tables: dict[str, int]) -> Iterator[str]:
    yield f"set interface mac address {interfaces['in']} {config['ports'][0]['mac']}"
    for name, addresses in (("in", ("203.0.113.1/24", "2001:db8:0:a::1/64")),
                            ("out", ("192.0.2.1/24", "2001:db8:0:b::1/64"))):
        yield f"set interface state {interfaces[name]} up"
        yield from (f"set interface ip address {interfaces[name]} {address}" for address in addresses)
    for port in config["ports"][2:]:
        interface = interfaces[port["name"]]
        yield f"create sub-interfaces {interfaces[port['parent']]} {port['vlan']}"
        yield f"set interface state {interface} up"
        if "vrf" not in port:
            continue
        yield f"set interface ip table {interface} {tables[port['vrf']]}"
        yield f"set interface ip address {interface} {port['addresses'][0]}"
    for neighbor in config["neighbors"]:
        yield f"set ip neighbor {interfaces[neighbor['port']]} {neighbor['address']} {neighbor['mac']} static"


def set_up_bridges(config: Json, interfaces: dict[str, str]) -> Iterator[str]:
    """It learns the frames' sources, as we do, and is given their destinations."""
    domains = {bridge["name"]: number for number, bridge in enumerate(config.get("bridges", []), 1)}
    for bridge in config.get("bridges", []):
        for interface in (interfaces[port] for port in bridge["ports"]):
            yield f"set interface l2 bridge {interface} {domains[bridge['name']]}"
            yield f"set interface l2 tag-rewrite {interface} pop 1"
    for mac in config.get("macs", []):
        yield f"l2fib add {mac['mac']} {domains[mac['bridge']]} {interfaces[mac['port']]}"


def acl_rule(rule: Json) -> str:
    return (f"{'deny' if rule.get('discard') else 'permit'} src {rule.get('source', '0.0.0.0/0')} "
            f"dst {rule.get('destination', '0.0.0.0/0')} proto {PROTOCOLS[rule.get('protocol')]} "
            f"sport 0-65535 dport {rule.get('destination-port', '0-65535')}")


def set_up_filters(config: Json, interfaces: dict[str, str]) -> Iterator[str]:
    """Its rules cannot police, so each port has one policer, at the last rule's rate. Nor do they count."""
    for number, acl in enumerate(config.get("filters", [])):
        yield f"set acl-plugin acl {' , '.join(map(acl_rule, acl['rules']))}"
        for interface in (interfaces[port["name"]] for port in config["ports"] if port.get("filter") == acl["name"]):
            yield f"set acl-plugin interface {interface} input acl {number}"
            yield (f"policer add name {interface} type 1r2c cir {acl['rules'][-1]['police']['mbps'] * 1000} "
                   "cb 1000000 rate kbps conform-action transmit exceed-action drop")
            yield f"policer input name {interface} {interface}"


def translate(config: Json, ingress: str, egress: str) -> Iterator[str]:
    sids, interfaces, tables = config.get("sids", []), {"in": ingress, "out": egress}, {"default": 0}
    interfaces |= {port["name"]: f"{interfaces[port['parent']]}.{port['vlan']}" for port in config["ports"][2:]}
    for item in config["ports"] + sids:
        tables.setdefault(item.get("vrf", "default"), len(tables))
    yield from (f"ip table add {table}" for table in tables.values() if table)
    yield f"set sr encaps source addr {config['node']['source']}"
    yield from set_up_ports(config, interfaces, tables)
    yield from set_up_bridges(config, interfaces)
    yield from set_up_filters(config, interfaces)
    yield from filter(None, (local_sid(sid, interfaces, tables) for sid in sids))
    bindings = {}
    for number, policy in enumerate(config.get("policies", [])):
        bindings[policy["name"]] = f"2001:db8:b51d::{number:x}"
        yield f"sr policy add bsid {bindings[policy['name']]} next {policy['segments'][0]} encap"
    if "xconnect" in config["ports"][0]:
        yield f"sr steer l2 {ingress} via bsid {bindings[config['ports'][0]['xconnect']]}"
    for route in config["routes"]:
        table = tables[route.get("vrf", "default")]
        if "policy" in route:
            yield f"sr steer l3 {route['prefix']} via bsid {bindings[route['policy']]} fib-table {table}"
        else:
            paths = " ".join(f"via {address} {interface}" for interface, address in paths_of(route, interfaces))
            yield f"ip route add {route['prefix']} table {table} {paths}"


class Vpp:
    def __init__(self, prefix: Path, workload: Workload, settings: str = "") -> None:
        self.prefix, self.workload, self.directory, self.settings = prefix, workload, workload.directory, settings
        self.filters = "filters" in workload.config

    def cli(self, line: str) -> str:
        return subprocess.run([self.prefix / "bin/vppctl", "-s", self.directory / "cli", line], capture_output=True,
                              text=True, stdin=subprocess.DEVNULL).stdout

    @contextmanager
    def running(self, creation: list[str], ingress: str, egress: str) -> Iterator["subprocess.Popen[bytes]"]:
        startup, script = self.directory / "vpp.conf", self.directory / "vpp.cli"
        startup.write_text(STARTUP.format(directory=self.directory, cpu=WORKER_CPU,
                                          **(FILTERING if self.filters else PLAIN)) + self.settings)
        script.write_text("\n".join([*creation, *translate(self.workload.config, ingress, egress), ""]))
        with subprocess.Popen([self.prefix / "bin/vpp", "-c", startup], stdout=subprocess.DEVNULL,
                              stderr=subprocess.DEVNULL) as process:
            try:
                while "vpp" not in self.cli("show version"):
                    if process.poll() is not None:
                        raise SystemExit(f"VPP did not start; try it with -c and:{startup.read_text()}")
                    time.sleep(0.2)
                self.cli(f"exec {script}")
                yield process
            finally:
                process.send_signal(signal.SIGCONT)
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
        if nodes.get("l2-flood", (0, 0))[0]:
            raise SystemExit(f"VPP floods the known unicast of {self.workload.name}")
        if self.filters and not {"acl-plugin-in-ip4-fa", "policer-input"} <= nodes.keys():
            raise SystemExit(f"VPP does not filter {self.workload.name}; it needs its acl and policer plugins")
        return sum(count * cycles for name, (count, cycles) in nodes.items() if not name.startswith("pg")) / received

    @contextmanager
    def generating(self) -> Iterator[Callable[[], float]]:
        """Yields a function that measures it. In between it stands still, and leaves the CPU to the other side."""
        def cycles() -> float:
            process.send_signal(signal.SIGCONT)
            try:
                time.sleep(0.2)
                return self.sample()
            finally:
                process.send_signal(signal.SIGSTOP)

        with self.running([f"create packet-generator interface pg{n}" for n in range(2)], "pg0", "pg1") as process:
            self.cli("packet-generator new { name all limit 1e12 source pg0 node ethernet-input "
                     f"pcap {self.workload.capture} }}")
            self.cli("packet-generator enable")
            yield cycles
