"""QEMU's NICs on vfio-pci, and bonds against Linux's. Each NIC's cable ends at one that the kernel keeps."""
import subprocess
from pathlib import Path

import pytest

from harness import apply, wait_until

E1000 = sorted(path.parent for path in Path("/sys/bus/pci/devices").glob("*/device") if path.read_text() == "0x10d3\n")


def sh(command, check=True):
    done = subprocess.run(["sh", "-ec", command], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0 or not check, done.stdout + done.stderr
    return done.stdout


def interface_with(mac):
    (path,) = [path.parent for path in Path("/sys/class/net").glob("*/address") if path.read_text().strip() == mac]
    return path


def bind(nic):
    if (nic / "driver").exists():
        (nic / "driver/unbind").write_text(nic.name)
    (nic / "driver_override").write_text("vfio-pci")
    Path("/sys/bus/pci/drivers_probe").write_text(nic.name)
    return nic.name


def monitor(command):
    print(f"\nmonitor: {command}", flush=True)


def ping(address, options=""):
    wait_until(lambda: " 1 received" in sh(f"ping -c 1 -W 1 {options} {address}", False), 40)


@pytest.fixture(scope="module")
def virtio():
    sh("modprobe -a virtio_net vfio-pci veth 8021q; modprobe bonding max_bonds=0; sysctl vm.nr_hugepages=256")
    for n in (1, 2, 3):
        name = interface_with(f"02:00:00:00:aa:0{n}").name
        sh(f"ip link set {name} name far{n}; ethtool -s far{n} speed 1000 duplex full")
    for nic in E1000:
        bind(nic)
    return bind((interface_with("02:00:00:00:bb:03") / "device").resolve().parent)


def test_virtio_passes_the_vlans_and_jumbo_frames_of_its_ports_and_interrupts(virtio, start_node):
    node = start_node({"dataplane": {"idle": "sleep"},
                       "ports": [{"name": "p", "device": virtio, "mtu": 9000, "addresses": "2001:db8::1/64"}]})
    sh("""ip link set far3 up mtu 9000; ip address add 2001:db8::2/64 dev far3 nodad
        ip link add far3.7 up link far3 type vlan id 7; ip address add 10.7.0.2/24 dev far3.7""")
    ping("2001:db8::1", "-M do -s 8952")
    apply(node, {"ports": [{"name": "v", "parent": "p", "vlan": 7, "addresses": "10.7.0.1/24"}]})
    ping("10.7.0.1", "-M do -s 8972")
    assert node.ports("link_interrupt")[0]
    for state, link in (("off", "down"), ("on", "up")):
        monitor(f"set_link nic3 {state}")
        wait_until(lambda: node.ports("link") == [link] * 2)


@pytest.mark.parametrize("members", ["nics", "interfaces"])
@pytest.mark.parametrize("mode, theirs, active",
                         [("lacp", "802.3ad lacp_rate fast", 2), ("active-backup", "active-backup", 1)])
def test_a_bond_with_linuxs(virtio, start_node, members, mode, theirs, active):
    def set_link(n, state):
        if members == "nics":
            monitor(f"set_link nic{n} {'on' if state == 'up' else 'off'}")
        sh(f"ip link set {far[n - 1]} {state}")

    def settle(count):
        wait_until(lambda: sum(member["active"] for member in node.ports("members")[0]) == count, 40)
        ping("10.1.0.1")

    far = ["far1", "far2"] if members == "nics" else ["end1", "end2"]
    sh(f"""ip link del bond || true; ip link add bond type bond miimon 100 mode {theirs}
        for n in 1 2; do ip link del near$n || true; ip link add near$n type veth peer name end$n; done
        for name in {" ".join(far)}; do ip link set $name down; ip link set $name master bond; done
        sysctl net.ipv4.conf.near1.arp_ignore=8 net.ipv4.conf.near2.arp_ignore=8
        ip link set bond up; ip address add 10.1.0.2/24 dev bond""")
    own = [nic.name for nic in E1000] if members == "nics" else [{"interface": f"near{n}"} for n in (1, 2)]
    node = start_node({"dataplane": {"idle": "sleep"},
                       "ports": [{"name": "bond", "bond": {"mode": mode, "members": own}, "addresses": "10.1.0.1/24"}]})
    if mode == "lacp":
        settle(active)
        # Linux gives a partner up after three seconds of silence.
        sh("sleep 6")
        wait_until(lambda: "Number of ports: 2" in Path("/proc/net/bonding/bond").read_text(), 1)
    for n in (1, 2):
        set_link(n, "down")
        wait_until(lambda: node.ports("members")[0][n - 1]["link"] == "down", 40)
        settle(1)
        set_link(n, "up")
        wait_until(lambda: node.ports("members")[0][n - 1]["link"] == "up", 40)
        settle(active)


def test_a_nic_that_the_kernel_takes_back_is_let_go_and_found_again(virtio, start_node):
    sh("ip link del bond || true; ip link set far1 up; ip address add 10.2.0.2/24 dev far1")
    node = start_node({"dataplane": {"idle": "sleep"},
                       "ports": [{"name": "p", "device": E1000[0].name, "addresses": "10.2.0.1/24"}]})
    ping("10.2.0.1")
    (E1000[0] / "driver/unbind").write_text(E1000[0].name)
    wait_until(lambda: node.ports("link") == ["down"] and "is bound to no driver" in node.log.read_text())
    bind(E1000[0])
    ping("10.2.0.1")


def test_a_bond_that_hears_two_partners_sends_to_one(virtio, start_node):
    def received():
        return [int(sh(f"ip netns exec switch{n} nstat -asz IcmpInEchos").split()[2]) for n in (1, 2)]

    for n in (1, 2):
        sh(f"""ip netns add switch{n}; ip link add up{n} type veth peer name eth0 netns switch{n}
            sysctl net.ipv4.conf.up{n}.arp_ignore=8
            ip -n switch{n} link add bond address 02:00:00:00:0{n}:00 type bond miimon 100 mode 802.3ad lacp_rate fast
            ip -n switch{n} link set eth0 master bond; ip -n switch{n} link set bond up
            ip -n switch{n} address add 10.3.0.2/24 dev bond""")
    node = start_node({"dataplane": {"idle": "sleep"}, "ports": [{
        "name": "bond", "addresses": "10.3.0.1/24",
        "bond": {"mode": "lacp", "members": [{"interface": f"up{n}"} for n in (1, 2)]}}]})
    wait_until(lambda: any("partner is not that" in (member["reason"] or "")
                           for member in node.ports("members")[0]), 40)
    active = [member["active"] for member in node.ports("members")[0]]
    assert sorted(active) == [False, True] and node.json("ping", "10.3.0.2", "-c", 5)["received"] == 5
    assert received() == [5 * is_active for is_active in active]
    sh(f"ip -n switch{active.index(True) + 1} link set eth0 down")
    wait_until(lambda: [member["active"] for member in node.ports("members")[0]] == active[::-1], 40)
    wait_until(lambda: any(row["state"] == "active" for row in node.json("show", "events", "--kind", "member")[-2:]))
