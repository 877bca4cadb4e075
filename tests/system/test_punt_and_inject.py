"""The way to the host and back."""
import json
import re
import subprocess

import pytest

from harness import wait_until
from lab import needs_frr, needs_root, transfer
from namespaces import assert_mirrored, site_config

pytestmark = needs_root

FRR = """interface lo
 ipv6 address 5f00::{n}/128
 ipv6 router isis core
interface {interface}
 ipv6 router isis core
 isis network point-to-point
 isis hello-interval 1
router isis core
 net 49.0000.0000.0000.000{n}.00
 is-type level-2-only
 lsp-gen-interval 1
router bgp 6500{n}
 no bgp ebgp-requires-policy
 no bgp network import-check
 neighbor 192.0.2.{peer} remote-as external
 neighbor 192.0.2.{peer} ttl-security hops 1
 neighbor 192.0.2.{peer} timers 1 9
 neighbor 192.0.2.{peer} timers connect 1
 neighbor 192.0.2.{peer} bfd
 address-family ipv4 unicast
  network 10.{n}.0.0/16
bfd
 peer 192.0.2.{peer} interface {interface}
  detect-multiplier 9
"""
# To BGP's port from the peer's own address, and to BFD's and another. It is above the rate of its class, and well
# below what the port can take.
FLOOD = """import socket, struct, time
udp, tcp = socket.socket(type=socket.SOCK_DGRAM), socket.socket(type=socket.SOCK_RAW, proto=socket.IPPROTO_TCP)
udp.bind(("192.0.2.66", 0))
for n in range(15000):
    if n % 50 == 0:
        time.sleep(0.008)
    udp.sendto(b"x" * 24, ("192.0.2.1", (3784, 9)[n % 2]))
    tcp.sendto(struct.pack("!HHIIHHI", 1024 + n % 20000, 179, n, 0, 0x5010, 999, 0), ("192.0.2.1", 0))"""

# 20 Mbit/s of EF for a minute, so evenly that it takes any room on a full port at once.
OVERLOAD = """import socket, time
udp, start = socket.socket(type=socket.SOCK_DGRAM), time.monotonic()
udp.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, 0xb8)
for n in range(600000):
    if (early := start + n / 10000 - time.monotonic()) > 0:
        time.sleep(early)
    udp.sendto(b"x" * 208, ("192.0.2.2", 9))"""


def classes(site):
    return {row["class"]: row for row in site.kernel()["to_host"]}


@pytest.mark.parametrize("own, far", [("192.0.2.1", "198.51.100.2"), ("2001:db8:a::1", "2001:db8:b::2")])
def test_the_host_has_its_own_traffic_and_no_other(site, own, far):
    site.start()
    assert "DUP" not in site.sh(f"ping -c 3 -i 0.2 {own}", "a")
    site.ping("a", "2001:db8:a::1", "-s 4000")  # in fragments, which af_packet would join if they were IPv4
    site.ping("node", far)
    assert transfer(site.on("a"), site.on("node"), own, 256) > 1500
    transfer(site.on("node"), site.on("b"), far, 256)
    site.ping("a", far)
    before = classes(site)["other"]["passed"], site.node.stats()["tx"]
    transfer(site.on("a"), site.on("b"), far, 1024)
    assert classes(site)["other"]["passed"] == before[0] and site.node.stats()["tx"] > before[1] + 100
    counters = dict(line.split()[:2] for line in site.sh("nstat -asz").splitlines()[1:])
    assert (counters["IpForwDatagrams"], counters["Ip6OutForwDatagrams"]) == ("0", "0")


def start_sessions(site):
    """Brings IS-IS, BGP and BFD up with the host a. Returns a function that counts their failures."""
    site.start_frr("node", FRR.format(n=1, peer=2, interface="to-a"))
    site.start_frr("a", FRR.format(n=2, peer=1, interface="eth0"))

    def show(what):
        return json.loads(site.frr("vtysh", "node", "-c", f"show {what} json"))

    def failures():
        return show("bgp neighbors")["192.0.2.2"]["connectionsDropped"], \
            sum(peer["session-down"] for peer in show("bfd peers counters")), \
            re.findall(r"Adjacency flaps: (\d+)", site.frr("vtysh", "a", "-c", "show isis neighbor detail"))[0]

    wait_until(lambda: site.targets("10.2.0.0/16") and site.targets("5f00::2/128")
               and {peer["status"] for peer in show("bfd peers")} == {"up"}, 90)
    return failures


@needs_frr
@pytest.mark.long
def test_sessions_and_probes_outlast_a_minute_at_twice_what_the_port_can_send(site):
    """The kernel's token bucket makes the link slow, and nothing about queues is configured."""
    config = site_config(node={"source": "2001:db8:a::1"},
                         policies={"name": "probed", "segments": "2001:db8:a::2",
                                   "probe": {"interval-ms": 50, "misses": 6}})
    config["ports"][0]["device"] = f"net_af_packet0,iface={config['ports'][0].pop('interface')},qdisc_bypass=0"
    # The limit counts frames, since one in bytes leaves room for a small control frame.
    site.sh("sysctl net.ipv6.conf.eth-a.disable_ipv6=1; "
            "tc qdisc add dev eth-a root handle 1: tbf rate 10mbit burst 5k limit 20k; "
            "tc qdisc add dev eth-a parent 1:1 pfifo limit 80")
    node = site.start(config)
    failures = start_sessions(site)
    wait_until(lambda: node.json("show", "policies")[0]["state"] == "up")
    before = failures(), node.json("show", "events", "--kind", "list,policy,next-hop")
    subprocess.run([*site.on("b"), "python3", "-c", OVERLOAD], check=True, timeout=120)
    assert (failures(), node.json("show", "events", "--kind", "list,policy,next-hop")) == before
    assert node.stats()["drops"]["tx-full"] > 250000
    assert node.json("show", "policies")[0]["lists"][0]["probe"]["loss_percent"] == 0


@needs_frr
@pytest.mark.long
def test_isis_bgp_and_bfd_come_up_and_outlast_a_flood_and_a_restart(site):
    node = site.start()
    site.sh("ip address add 192.0.2.66/24 dev eth0", "a")
    failures = start_sessions(site)
    site.ping("b", "5f00::2")
    before = failures()
    subprocess.run([*site.on("a"), "python3", "-c", FLOOD], check=True, timeout=60)
    counts = classes(site)
    assert counts["new-session"]["limited"] and node.stats()["drops"]["host-rate"]
    for name in ("isis", "bgp", "bfd"):
        assert counts[name]["passed"] and (counts[name]["limited"], counts[name]["overflowed"]) == (0, 0)
    assert failures() == before
    assert_mirrored(site.sh, node.socket)
    site.sh("ip address add 10.3.0.1/32 dev lo", "a")
    site.change("ip route add 10.3.0.0/16 via 192.0.2.2")
    site.ping("b", "10.3.0.1")
    with subprocess.Popen([*site.on("b"), "ping", "-q", "-c", "500", "-i", "0.01", "10.3.0.1"], text=True,
                          stdout=subprocess.PIPE) as ping:
        site.frr("stop", "node")
        site.start_frr("node", FRR.format(n=1, peer=2, interface="to-a"))
        assert " 500 received" in ping.communicate()[0], "a route that did not change lost packets to FRR's restart"
    wait_until(lambda: site.targets("10.2.0.0/16"), 60)
    assert_mirrored(site.sh, node.socket)
    site.frr("vtysh", "a", "-c", "configure", "-c", "router bgp", "-c", "no network 10.2.0.0/16")
    wait_until(lambda: not site.targets("10.2.0.0/16"))
