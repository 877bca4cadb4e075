"""Linux hosts across real forwarders, with no static neighbors."""
import json
import os
import re
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import wait_until
from lab import FAR, as_pseudowire, examples, needs_root, transfer

pytestmark = needs_root


def network(flavor):
    if flavor in ("usid", "replace"):
        return examples(flavor)
    configs = examples("usid" if flavor == "combined" else "replace")
    for config in configs.values():
        config["locators"][0].update({"combined": {"flavor": "next-and-replace-csid", "csid-len": 16},
                                      "plain": {"flavor": "no-csid"}}[flavor])
    return configs


@pytest.mark.parametrize("flavor", ["usid", "replace", "combined", "plain"])
def test_ping_traceroute_and_tcp(start_lab, flavor):
    lab = start_lab(network(flavor))
    for family, hops, segment in ((4, ["192.0.2.1", "198.51.100.1"], 1448),
                                  (6, ["2001:db8:a::1", "2001:db8:b::1"], 1428)):
        lab.ping(FAR[family])
        lab.ping(hops[1])
        route = lab.sh("h1", f"traceroute -n -q 1 -N 1 {FAR[family]}").splitlines()[1:]
        assert [line.split()[1] for line in route] == [*hops, FAR[family]]
        assert transfer(lab.on("h1"), lab.on("h2"), FAR[family]) == segment
    assert lab.sh("h1", "ip neighbor show nud reachable").count("REACHABLE") >= 2
    assert not lab.ctl("p", "show", "stats")["drops"].keys() - {"unexpected"}


@pytest.mark.parametrize("node, port", [("pe1", 1), ("p", 1)])
@pytest.mark.long
def test_path_mtu_discovery_through_the_vpn(start_lab, node, port):
    configs = network("usid")
    configs[node]["ports"][port]["mtu"] = 1400
    lab = start_lab(configs)
    for family in (4, 6):
        lab.ping(FAR[family])
        transfer(lab.on("h1"), lab.on("h2"), FAR[family])
        assert "mtu 1360" in lab.sh("h1", f"ip route get {FAR[family]}")


def test_ping_from_the_node(start_lab):
    for flavor, words in (("usid", ["fcbb:bb00:3::", "--segments", "fcbb:bb00:2::"]),
                          ("replace", ["2001:db8:b2:3:1::", "--segments", "2001:db8:b2:2:3::"])):
        lab = start_lab(network(flavor))
        lab.ping(FAR[4])
        for target in (words, words[:1], [FAR[4], "--vrf", "red"], ["2001:db8:0:12::2"]):
            assert lab.ctl("pe1", "ping", *target, "-c", 1)["received"] == 1
        assert lab.ctl("pe1", "ping", "2001:db8:9::1", "-c", 1, check=False)["answers"][0]["reason"] == "no-route"


def test_a_pseudowire(start_lab):
    configs = network("usid")
    as_pseudowire(configs["pe1"])
    as_pseudowire(configs["pe2"])
    lab = start_lab(configs)
    lab.sh("h2", "ip address add 192.0.2.9/24 dev eth0")
    lab.ping("192.0.2.9")
    assert transfer(lab.on("h1"), lab.on("h2"), "192.0.2.9") == 1448


def with_spare_link(repair):
    configs = network("usid")
    hop = {"port": "spare", "address": "fe80::2"}
    configs["pe1"]["ports"] += [{"name": "spare", "interface": "core2", "mtu": 1600, "addresses": "fe80::1/64"},
                                {"name": "v", "parent": "core", "vlan": 7}]
    configs["pe1"]["routes"][0]["backup"] = hop if repair == "next hop" else {"policy": "repair"}
    configs["pe1"]["routes"].append({"prefix": "5f00::/16", "via": hop})
    configs["pe1"]["policies"].append({"name": "repair", "segments": "5f00::2"})
    configs["p"]["sids"].append({"sid": "5f00::2", "behavior": "End.DT6"})
    configs["p"]["ports"].append({"name": "spare", "interface": "west2", "mtu": 1600, "addresses": "fe80::2/64"})
    configs["p"]["routes"][0]["backup"] = {**hop, "address": "fe80::1"}
    return configs


@pytest.mark.parametrize("repair", ["next hop", "policy"])
@pytest.mark.long
def test_a_link_pulled_under_traffic(start_lab, repair):
    lab = start_lab(with_spare_link(repair))
    lab.ping(FAR[4])

    def ports():
        return {port["name"]: port for port in lab.ctl("pe1", "show", "ports")}

    with subprocess.Popen([*lab.on("h1"), "ping", "-q", "-i", "0.01", "-c", "5000", FAR[4]], stdout=subprocess.PIPE,
                          text=True) as ping:
        wait_until(lambda: ports()["core"]["tx"] > 20)
        lab.sh("p", "ip link set west down")
        wait_until(lambda: ports()["spare"]["rx"] > 100)
        ping.send_signal(signal.SIGINT)
        sent, received = re.search(r"(\d+) packets transmitted, (\d+) received", ping.communicate()[0]).groups()
    # Waiting for the neighbor to fail would lose hundreds.
    assert int(sent) - int(received) <= 50
    assert (ports()["core"]["link"], ports()["v"]["link"]) == ("down", "down")
    lab.sh("p", "ip link set west up")
    lab.sh("p", "ip link set west2 down")
    lab.ping(FAR[4])


@pytest.mark.long
def test_a_link_pulled_during_a_reload(start_lab):
    lab = start_lab(with_spare_link("next hop"))
    lab.ping(FAR[4])
    # A pipe holds the reload up for as long as this test likes.
    path = lab.state / "pe1.yaml"
    text = path.read_text()
    path.unlink()
    os.mkfifo(path)
    with ThreadPoolExecutor() as pool:
        reload = pool.submit(lab.ctl, "pe1", "reload")
        with open(path, "w") as pipe:
            lab.sh("p", "ip link set west down")
            lab.ping(FAR[4])
            assert not reload.done()
            pipe.write(text)
        assert reload.result()["applied"]
    lab.ping(FAR[4])


@pytest.mark.long
def test_a_forwarder_killed_and_restarted(start_lab):
    lab = start_lab(network("usid"))
    lab.ping(FAR[6])
    os.kill(int((lab.state / "p.pid").read_text()), signal.SIGKILL)
    assert " 0 received" in lab.sh("h1", f"ping -c 1 -W 0.5 {FAR[6]}", check=False)
    lab.script("start", "p")
    lab.ping(FAR[6])


def test_a_route_comes_before_its_neighbor_and_reload_keeps_it(start_lab):
    configs = network("usid")
    configs["pe1"]["routes"].append({"prefix": "203.0.113.0/24", "vrf": "red", "via": "192.0.2.7"})
    lab = start_lab(configs)

    def state():
        return {row["address"]: row["state"] for row in lab.ctl("pe1", "show", "neighbors")}["192.0.2.7"]

    wait_until(lambda: state() == "failed")
    lab.sh("h1", "ip address add 192.0.2.7/24 dev eth0; ip address add 203.0.113.1/32 dev lo")
    wait_until(lambda: state() == "reachable")
    assert lab.ctl("pe1", "reload")["applied"] and state() == "reachable"
    assert lab.ctl("pe1", "ping", "203.0.113.1", "--vrf", "red", "-c", 1)["received"] == 1


@pytest.mark.long
def test_a_scan_does_not_disturb_forwarding(start_lab):
    lab = start_lab(network("usid"))
    lab.ping(FAR[6])
    scan = ("import socket; s = socket.socket(socket.AF_INET6, socket.SOCK_DGRAM); "
            "[s.sendto(b'', ('2001:db8:b::1:%x' % n, 9)) for n in range(50000)]")
    lab.sh("h1", f"python3 -c {json.dumps(scan)}")
    lab.ping(FAR[6])
    stats = lab.ctl("pe2", "show", "stats")
    assert stats["drops"]["neighbor-queue"] > 0 and stats["neighbors"] <= 1024 + 3
