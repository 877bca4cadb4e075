"""What a node tells its service manager, and what it answers during a commit. vm/guest/service.py has systemd."""
import ctypes
import json
import os
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from scapy.layers.l2 import ARP, Ether

from harness import PROGRAM, Node, apply, ask, base, free_port, metrics_of, wait_until, write_config
from namespaces import site_config
from service_manager import ServiceManager

PTRACE_DETACH, PTRACE_SEIZE, PTRACE_INTERRUPT, WAIT_FOR_THREADS = 17, 0x4206, 0x4207, 0x40000000


@pytest.fixture
def manager(tmp_path):
    made = ServiceManager(tmp_path)
    yield made
    made.close()


def start(site, manager, config, taps=2):
    site.node = Node(site.directory / "node", config, [*manager.prefix(), *site.on("node")], pass_fds=manager.stored)
    wait_until(lambda: site.kernel() and manager.feeds and len(manager.stored) == taps)
    manager.feeds.clear()
    return site.node


def carrier(site, port):
    """Whether it has carrier, and how often that has changed."""
    return site.sh(f"cd /sys/class/net/{port}; cat carrier carrier_changes").split()


@pytest.mark.parametrize("end", [Node.stop, Node.kill])
def test_the_taps_keep_their_carrier_and_the_kernel_its_neighbors(site, manager, end):
    node = start(site, manager, site_config())
    site.ping("node", "198.51.100.2")
    before = carrier(site, "to-b")
    end(node)
    wire = site.wire("b")
    node = start(site, manager, site_config())
    assert carrier(site, "to-b") == before and before[0] == "1"
    # No route names this host, so the node would not know it before a packet came for it.
    assert [row["mac"] for row in node.json("show", "neighbors") if row["address"] == "198.51.100.2"] == \
        site.sh("cat /sys/class/net/eth0/address", "b").split()
    site.ping("a", "198.51.100.2")
    assert [frame for frame in map(Ether, wire.drain()) if ARP in frame and frame[ARP].pdst == "198.51.100.2"
            and frame.dst == "ff:ff:ff:ff:ff:ff"] == []


def test_a_node_that_does_not_start_takes_the_carrier_with_it(site, manager):
    start(site, manager, site_config()).stop()
    broken = write_config(site.directory / "broken.yaml", "ports: [")
    assert subprocess.run([*manager.prefix(), *site.on("node"), PROGRAM, "run", broken], pass_fds=manager.stored,
                          capture_output=True).returncode == 1
    wait_until(lambda: carrier(site, "to-a")[0] == "0")


def test_the_tap_of_a_removed_port_loses_its_carrier(site, manager):
    start(site, manager, config := site_config()).stop()
    config["ports"].pop(0)
    start(site, manager, config, taps=1)
    wait_until(lambda: [carrier(site, port)[0] for port in ("to-a", "to-b")] == ["0", "1"])


@pytest.mark.long
def test_a_link_that_does_not_come_back_loses_its_carrier_after_ten_seconds(site, manager):
    start(site, manager, site_config()).stop()
    site.sh("ip link set eth0 down", "a")
    node = start(site, manager, site_config())
    wait_until(lambda: carrier(site, "to-a")[0] == "0")
    assert node.stats()["seconds"] > 10


@pytest.mark.parametrize("name", ["srv6fwd-worker", "srv6fwd"])
def test_the_watchdog_is_not_fed_while_a_thread_hangs(start_node, manager, name):
    node = start_node(base(), manager.prefix(watchdog_seconds=0.25))
    thread = min(int(path.parent.name) for path in Path(f"/proc/{node.process.pid}/task").glob("*/comm")
                 if path.read_text().strip() == name)
    wait_until(lambda: len(manager.feeds) > 2)
    ptrace = ctypes.CDLL(None).ptrace
    assert ptrace(PTRACE_SEIZE, thread, 0, 0) == ptrace(PTRACE_INTERRUPT, thread, 0, 0) == 0
    try:
        os.waitpid(thread, WAIT_FOR_THREADS)
        fed = len(manager.feeds)
        time.sleep(0.5)
        assert len(manager.feeds) <= fed + 2
    finally:
        ptrace(PTRACE_DETACH, thread, 0, 0)
    wait_until(lambda: len(manager.feeds) > fed + 4)
    assert name == "srv6fwd" or "worker 0: stalled" in node.log.read_text()


def services(version):
    return {"ports": [{"name": f"v{version}-{n}", "parent": "side", "vlan": 1 + n, "vrf": f"v{version}", "filter": "f",
                       "shape-mbps": 1 + version} for n in range(20)],
            "filters": [{"name": "f", "rules": [{"dscp": n, "discard": True} for n in range(1 + version)]}],
            "bridges": [{"name": f"b{version}"}],
            "policies": [{"name": f"p{n}", "segments": [f"fcbb:bb00:{5 + version}::"]} for n in range(200)],
            "sids": [{"sid": f"fcbb:bb00:1:{0xa000 + n:x}::", "behavior": "End.DT46", "vrf": f"v{version}"}
                     for n in range(version, 200)],
            "routes": [{"prefix": f"{11 + version}.{n // 256}.{n % 256}.0/24", "policy": f"p{n % 200}"}
                       for n in range(30000)]}


def test_show_sees_one_version_during_a_commit_and_never_a_refused_one(start_node):
    node = start_node(base(dataplane={"metrics": (port := free_port())}))
    refused = services(3)
    refused["routes"].append({"prefix": "99.0.0.0/8", "policy": "none"})
    texts = [json.dumps(config) for config in (services(1), refused, services(2), refused, services(0))]
    apply(node, services(0))

    def versions():
        def rows(what, key):
            return [line["row"][key] for line in ask(node.socket, command="show", what=what)[:-1]
                    if line["row"]["owner"] == "operator"]

        assert "result" in ask(node.socket, command="show", what="queues")[-1] and "policy_up" in metrics_of(port)
        assert node.stats()["objects"]["routes"] == 30003
        assert len(rows("filters", "rule")) in (1, 2, 3)
        for vrf, address, targets in (("red", "10.0.0.1", ["policy far"]),
                                      ("default", "14.0.0.1", [None]), ("default", "11.0.0.1", [None, "policy p0"])):
            answer = ask(node.socket, command="show", what="routes", vrf=vrf, address=address)[0]
            assert answer.get("row", {}).get("target") in targets
        (sids,), (ports,) = set(rows("sids", "target")), set(rows("ports", "vrf"))
        (policies,) = {lists[0]["entries"][0] for lists in rows("policies", "lists")}
        return {int(sids[-1]), int(ports[-1]), int(policies[-3]) - 5}

    with ThreadPoolExecutor(1) as pool:
        changes = pool.submit(lambda: [next(iter(ask(node.socket, command="apply", config=text, sync=True)[0]))
                                       for text in texts])
        while not changes.done():
            assert versions() <= {0, 1, 2}
    assert changes.result() == ["result", "error"] * 2 + ["result"]
