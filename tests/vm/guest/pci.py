"""The installed service, on two NICs bound to vfio-pci, between two hosts."""
import json
import re
import subprocess
from pathlib import Path

import pytest

from harness import PROGRAM, run, wait_until, write_config
from lab import FAR, transfer

NICS = sorted(path.parent for path in Path("/sys/bus/pci/devices").glob("*/device") if path.read_text() == "0x10d3\n")
CONFIG = Path("/etc/srv6fwd/srv6fwd.yaml")
SITES = {1: ("192.0.2", "2001:db8:a"), 2: ("198.51.100", "2001:db8:b")}


def sh(command, check=True):
    done = subprocess.run(["sh", "-ec", command], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0 or not check, done.stdout + done.stderr + sh("journalctl -u srv6fwd", False)
    return done.stdout


def show(what):
    return json.loads(sh(f"srv6fwd show {what} --json"))


def pe():
    """Each site is in a VRF of its own, and reaches the other through this node's SIDs."""
    config = {"node": {"source": "fcbb:bb00:1::1"}, "ports": [], "policies": [], "routes": [],
              "locators": {"prefix": "fcbb:bb00::/32", "block-len": 32, "node-len": 16, "function-len": 16,
                           "flavor": "next-csid"},
              "sids": []}
    for n, (ip4, ip6) in SITES.items():
        name, sid = f"site{n}", f"fcbb:bb00:1:e00{n}::"
        config["ports"].append({"name": name, "device": NICS[n - 1].name, "vrf": name,
                                "addresses": [f"{ip4}.1/24", f"{ip6}::1/64"]})
        config["sids"].append({"sid": sid, "behavior": "End.DT46", "vrf": name})
        config["policies"].append({"name": name, "segments": sid})
        config["routes"] += [{"prefix": prefix, "vrf": f"site{3 - n}", "policy": name}
                             for prefix in (f"{ip4}.0/24", f"{ip6}::/64")]
    return config


def add_host(n):
    (name,) = [path.parent.name for path in Path("/sys/class/net").glob("*/address") if f"aa:0{n}" in path.read_text()]
    sh(f"ip netns add h{n}; ip link set {name} netns h{n} up")
    for address, gateway in ((f"{SITES[n][0]}.2/24", f"{SITES[n][0]}.1"),
                             (f"{SITES[n][1]}::2/64 nodad", f"{SITES[n][1]}::1")):
        sh(f"ip -n h{n} address add {address} dev {name}; ip -n h{n} route add default via {gateway}")


@pytest.fixture(scope="module", autouse=True)
def service():
    sh(f"""meson install -C {Path(PROGRAM).parent} --no-rebuild --quiet
        modprobe -a virtio_net vfio-pci; sysctl vm.nr_hugepages=256; mkdir -p {CONFIG.parent}""")
    write_config(CONFIG, pe())
    assert f"run: dpdk-devbind.py -b vfio-pci {NICS[0].name}" in run("run", CONFIG, status=1).stderr
    for nic in NICS:
        (nic / "driver_override").write_text("vfio-pci")
        Path("/sys/bus/pci/drivers_probe").write_text(nic.name)
    sh("systemctl daemon-reload; systemctl start --job-mode=ignore-dependencies srv6fwd")
    # Starting returns only when the node is ready.
    assert len(show("ports")) == 2
    add_host(1)
    add_host(2)
    yield
    sh("systemctl stop srv6fwd")
    assert sh("systemctl show -P Result srv6fwd") == "success\n"


def test_it_forwards_both_ways():
    for address in FAR.values():
        sh(f"ip netns exec h1 ping -c 1 -w 30 {address}")
        transfer(["ip", "netns", "exec", "h1"], ["ip", "netns", "exec", "h2"], address, 1024)
    assert [port["driver"] for port in show("ports")] == ["net_e1000_em"] * 2
    assert all(sid["packets"] > 20 for sid in show("sids"))


def test_it_notices_a_link_going_down():
    for state, link in (("off", "down"), ("on", "up")):
        print(f"\nmonitor: set_link nic2 {state}", flush=True)
        wait_until(lambda: [port["link"] for port in show("ports")] == ["up", link], 90)
        assert ("1 received" in sh(f"ip netns exec h1 ping -c 1 -w 10 {FAR[4]}", False)) == (link == "up")
    assert show("stats")["drops"]["link-down"] > 0


def test_pools_tables_and_the_worker_are_on_the_nics_node():
    node = max(int((NICS[0] / "numa_node").read_text()), 0)
    process = Path("/proc", sh("systemctl show -P MainPID srv6fwd").strip())
    (worker,) = [path.parent for path in process.glob("task/*/comm") if "worker" in path.read_text()]
    cpu = re.search(r"Cpus_allowed_list:\s+(\d+)\n", (worker / "status").read_text())[1]
    assert Path(f"/sys/devices/system/node/node{node}/cpu{cpu}").exists()
    assert [port["pool_numa_node"] for port in show("ports")] == [node] * 2 and show("stats")["table_numa_node"] == node
    huge = [line for line in (process / "numa_maps").read_text().splitlines() if " huge " in line]
    assert sum(f" N{node}=" in line for line in huge) >= max(len(huge) - 2, 5)


def test_the_service_reloads_and_refuses():
    config = pe()
    config["routes"].append({"prefix": "203.0.113.0/24", "discard": True})
    write_config(CONFIG, config)
    sh("systemctl reload srv6fwd")
    CONFIG.write_text("routes: [")
    assert subprocess.run(["systemctl", "reload", "srv6fwd"], capture_output=True).returncode != 0
    assert show("routes 203.0.113.1")[0]["target"] == "discard"


def test_the_service_can_follow_the_kernel():
    config = {**pe(), "kernel": {"follow": True}}
    for n, port in enumerate(config["ports"]):
        port["host-interface"] = f"tap{n}"
    write_config(CONFIG, config)
    sh("modprobe -a tun vrf; systemctl restart --job-mode=ignore-dependencies srv6fwd")
    assert (show("kernel")["skipped"], sh("systemctl show -P Before srv6fwd").count("frr.service")) == ([], 1)
    assert sh("sysctl -n net.ipv6.conf.tap0.accept_dad") == "0\n"
    sh("ip -n h1 neighbor flush all")
    wait_until(lambda: " 1 received" in sh("ping -I site1 -c 1 -W 1 192.0.2.2", False), 60)
    transfer(["ip", "netns", "exec", "h1"], ["ip", "netns", "exec", "h2"], FAR[4], 256)


def test_the_service_can_use_af_xdp():
    sh("""modprobe veth; ip link add near type veth peer name far; ip link set far netns h1 up
        ip -n h1 address add 10.0.0.2/24 dev far""")
    write_config(CONFIG, {"ports": [{"name": "xdp", "device": "net_af_xdp0,iface=near", "addresses": "10.0.0.1/24"}]})
    sh("""install -D -t /etc/systemd/system/srv6fwd.service.d config/af_xdp.conf; systemctl daemon-reload
        systemctl restart --job-mode=ignore-dependencies srv6fwd; ip netns exec h1 ping -c 1 -w 30 10.0.0.1""")
