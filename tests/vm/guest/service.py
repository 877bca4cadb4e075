"""The FRR lab, with pe1 run by systemd from the Debian package."""
import json
import math
import re
import subprocess
import time
from pathlib import Path
from signal import SIGINT

import pytest

from frr import FrrLab
from harness import ROOT, wait_until
from lab import FAR

CONFIG = Path("/etc/srv6fwd/srv6fwd.yaml")
DROP_IN = Path("/etc/systemd/system/srv6fwd.service.d/lab.conf")
INSTALL = f"dpkg --no-triggers --force-depends -i {ROOT}/build/srv6fwd_*.deb"
START = "systemctl restart srv6fwd"


def sh(command, check=True):
    done = subprocess.run(["sh", "-ec", command], capture_output=True, text=True, timeout=400)
    assert done.returncode == 0 or not check, done.stdout + done.stderr + sh("journalctl -u srv6fwd", False)
    return done.stdout


def unit(name):
    return sh(f"systemctl show -P {name} srv6fwd").strip()


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    sh("modprobe -a tun veth vrf dummy bridge; sysctl vm.nr_hugepages=128")
    lab = FrrLab(tmp_path_factory.mktemp("lab"), {})
    for node, interfaces in (("pe1", ("core0", "core1")), ("p", re.findall(
            r"^interface (\S+)\n(?: .*\n)*? isis bfd", (ROOT / "config/frr/p.conf").read_text(), re.M))):
        lab.configure(node, *(line for name in interfaces for line in (f"interface {name}", "no isis bfd")))
    lab.script("stop", "pe1")
    sh(INSTALL)
    # The guest has not booted the targets that a service waits for.
    DROP_IN.parent.mkdir(exist_ok=True)
    DROP_IN.write_text(f"[Unit]\nDefaultDependencies=no\n[Service]\nNetworkNamespacePath=/run/netns/{lab.name}-pe1\n")
    CONFIG.write_text((ROOT / "config/frr/pe1.yaml").read_text() + "dataplane: {state-file: /var/lib/srv6fwd/state}\n")
    sh(f"""systemctl daemon-reload; {START}
        echo 'routes: {{prefix: 203.0.113.0/24, discard: true}}' | srv6fwd apply - --owner te""")
    lab.wait_for_vpn()
    wait_until(lambda: [len(each) for each in sessions(lab)] == [2, 1], 120)
    yield lab
    sh("systemctl stop srv6fwd")
    lab.close()


def sessions(lab, since=math.inf):
    """For each IS-IS adjacency, whether it has been up since then; for each BGP session, how often it came and went."""
    elapsed, units = time.monotonic() - since, {"h": 3600, "m": 60, "s": 1}
    isis = lab.script("vtysh", "pe1", "-c", "show isis neighbor detail")
    ages = [sum(int(count) * units[each] for count, each in re.findall(r"(\d+)(.)", age))
            for age in re.findall(r"State: Up.*?Last: (\S+) ago", isis, re.S)]
    peers = json.loads(lab.script("vtysh", "pe1", "-c", "show bgp neighbors json")).values()
    return ([age + 1 > elapsed for age in ages],
            [(peer["connectionsEstablished"], peer["connectionsDropped"]) for peer in peers
             if peer["bgpState"] == "Established"])


def carrier(lab):
    """Whether a tap has carrier, and how often that has changed."""
    return lab.sh("pe1", "cd /sys/class/net/core0; cat carrier carrier_changes").split()


def owner_of_applied_route():
    return json.loads(sh("srv6fwd show routes 203.0.113.1 --json"))[0]["owner"]


def test_an_upgrade_under_traffic_drops_no_session(lab, tmp_path):
    start, before, process = time.monotonic(), (sessions(lab), carrier(lab)), unit("MainPID")
    with open(log := tmp_path / "ping", "w") as output, \
            subprocess.Popen([*lab.on("red1"), "ping", "-D", "-i", "0.1", "-w", "900", FAR[4]], stdout=output) as ping:
        sh(INSTALL)
        assert unit("MainPID") == process and "(deleted)" in str(Path(f"/proc/{process}/exe").readlink())
        sh(START)
        # The VPN works as soon as the node is ready, with no convergence.
        assert " 1 received" in lab.sh("blue1", f"ping -c 1 -W 5 {FAR[4]}", check=False)
        lab.wait_for_vpn()
        ping.send_signal(SIGINT)
    times = list(map(float, re.findall(r"^\[(.*)\] 64 bytes", log.read_text(), re.M)))
    print(f"\nthe longest outage was {max(after - first for first, after in zip(times, times[1:])):.1f} s")
    assert (sessions(lab, start), carrier(lab)) == before and unit("MainPID") != process
    assert owner_of_applied_route() == "te"


@pytest.mark.parametrize("signal", ["KILL", "STOP"])
def test_a_node_that_crashes_or_hangs_is_restarted_and_drops_no_session(lab, signal):
    start, before, process = time.monotonic(), (sessions(lab), carrier(lab)), unit("MainPID")
    sh(f"kill -{signal} {process}")
    wait_until(lambda: unit("MainPID") not in ("0", process) and unit("SubState") == "running", 120)
    lab.wait_for_vpn()
    assert (sessions(lab, start), carrier(lab)) == before and owner_of_applied_route() == "te"
    assert signal == "KILL" or "Watchdog timeout" in sh("journalctl -u srv6fwd")


def test_the_evpn_agents_package_and_unit(lab):
    path, gobgpd = Path("/etc/srv6fwd/evpn.yaml"), ["/var/cache/srv6fwd/frr/usr/bin/gobgpd", "--pprof-disable",
                                                    "--api-hosts", "127.0.0.1:50051", "-f", "/tmp/gobgp.toml"]
    path.write_text("""{router-id: 10.0.0.1, address: "fcbb:bb00:1::1",
        locator: {prefix: "fcbb:bb00:1::/48", first-function: 0xf000},
        services: {name: lan, id: 1, route-targets: "65000:1", ports: {port: ce-red, vlan: 5}}}""")
    Path(gobgpd[-1]).write_text('[global.config]\nas = 65000\nrouter-id = "10.0.0.1"\nport = -1\n')
    (drop_in := Path("/etc/systemd/system/srv6fwd-evpn.service.d")).mkdir()
    (drop_in / "lab.conf").write_text("[Unit]\nDefaultDependencies=no\n")
    sh(f"ip link set lo up; {INSTALL.replace('srv6fwd_', 'srv6fwd-evpn_')}; systemctl daemon-reload")
    with subprocess.Popen(gobgpd, stdout=subprocess.DEVNULL) as speaker:
        try:
            sh("systemctl start srv6fwd-evpn")
            wait_until(lambda: "state: running" in sh(f"srv6fwd-evpn {path} show", check=False), 240)
            assert "End.DT2M" in sh("srv6fwd show sids")
        finally:
            print(sh("systemctl stop srv6fwd-evpn; journalctl -u srv6fwd-evpn"))
            speaker.terminate()


def test_the_carrier_drops_if_the_node_is_stopped_or_does_not_come_back(lab):
    start = time.monotonic()
    sh("systemctl stop srv6fwd")
    wait_until(lambda: carrier(lab)[0] == "0")
    sh(START)
    lab.wait_for_vpn()
    assert not any(sessions(lab, start)[0])
    CONFIG.write_text("ports: [")
    sh(START, check=False)
    wait_until(lambda: carrier(lab)[0] == "0", 5)
