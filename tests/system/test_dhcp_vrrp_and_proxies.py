"""What works on a Linux interface must work on a port's tap."""
import json
import subprocess

import pytest
from scapy.layers.inet import ICMP, IP
from scapy.layers.l2 import Ether

from harness import wait_until
from lab import needs_frr, needs_root
from namespaces import Site, bare_config, site_config

pytestmark = needs_root
B4, B6 = "198.51.100.2", "2001:db8:b::2"


def mac_of(site, address, device="eth0"):
    """As peer a has learned it."""
    return json.loads(site.sh(f"ip -j neighbor show {address} dev {device}", "a"))[0].get("lladdr")


def test_a_dhcp_client_binds(site, tmp_path):
    site.start(bare_config())
    (tmp_path / "leases").touch()
    (tmp_path / "dhcp.conf").write_text(f"interface eth0\nstart 192.0.2.77\nend 192.0.2.77\nmax_leases 1\n"
                                        f"lease_file {tmp_path}/leases\npidfile {tmp_path}/pid\n")
    with subprocess.Popen([*site.on("a"), "busybox", "udhcpd", "-f", "-a", "0", tmp_path / "dhcp.conf"]) as server:
        try:
            said = site.sh("busybox udhcpc -f -q -n -t 10 -T 1 -i to-a -s /bin/true 2>&1")
        finally:
            server.terminate()
    assert "lease of 192.0.2.77 obtained" in said


VRRP = """interface to-a
 vrrp 5 version 3
 vrrp 5 priority {priority}
 vrrp 5 advertisement-interval 200
 vrrp 5 ip 192.0.2.254
 vrrp 5 ipv6 2001:db8:a::fe
"""
MACVLANS = """ip link add vrrp4 link to-a address 00:00:5e:00:01:05 type macvlan mode bridge
    ip link add vrrp6 link to-a address 00:00:5e:00:02:05 type macvlan mode bridge
    for name in vrrp4 vrrp6; do ip link set $name addrgenmode random; ip link set $name up; done
    ip address add 192.0.2.254/24 dev vrrp4; ip address add 2001:db8:a::fe/64 dev vrrp6 nodad"""


@pytest.fixture
def second_site(site, tmp_path):
    """Its port to-a is on one LAN with that of `site`, whose peer a is the host there."""
    (tmp_path / "second").mkdir()
    other = Site(tmp_path / "second", "second")
    other.sh(f"ip link set eth0 netns {site.names['a']} name eth1", "a")
    site.sh("""ip address flush eth0; ip link add lan up type bridge mcast_snooping 0
        ip link set eth0 master lan; ip link set eth1 master lan up
        ip address add 192.0.2.2/24 dev lan; ip address add 2001:db8:a::2/64 dev lan nodad
        ip route replace default via 192.0.2.254; ip -6 route flush default
        ip route add default via 2001:db8:a::fe""", "a")
    yield other
    other.close()


@needs_frr
@pytest.mark.long
def test_vrrp_fails_over_between_two_nodes(site, second_site):
    def is_master(router):
        (group,) = json.loads(router.frr("vtysh", "node", "-c", "show vrrp json"))
        return [group[family]["status"] for family in ("v4", "v6")] == ["Master"] * 2

    def assert_carries(router):
        wait_until(lambda: is_master(router), 30)
        for address, counter in ((B4, "IcmpInEchos"), (B6, "Icmp6InEchos")):
            before = router.sh(f"nstat -asz {counter}", "b")
            site.ping("a", address)
            assert router.sh(f"nstat -asz {counter}", "b") != before
        site.ping("a", "192.0.2.254")
        site.ping("a", "2001:db8:a::fe")
        assert mac_of(site, "2001:db8:a::fe", "lan") == "00:00:5e:00:02:05"

    for router, host, priority in ((site, 1, 200), (second_site, 3, 100)):
        config = site_config()
        config["ports"][0]["addresses"] = [f"192.0.2.{host}/24", f"2001:db8:a::{host}/64"]
        router.start(config)
        router.change("sysctl net.ipv4.conf.all.arp_ignore=1\n" + MACVLANS)
        router.start_frr("node", VRRP.format(priority=priority), "mgmtd", "zebra", "vrrpd")
    assert_carries(site)
    assert mac_of(site, "192.0.2.254", "lan") == "00:00:5e:00:01:05"
    wait_until(lambda: not is_master(second_site))
    site.sh("ip link set eth0 nomaster", "a")
    assert_carries(second_site)
    site.sh("ip link set eth0 master lan", "a")
    wait_until(lambda: not is_master(second_site))
    assert_carries(site)


def test_an_unnumbered_port_answers_for_the_loopback_and_asks_in_its_name(site):
    site.start(bare_config())
    site.change("""ip address add 10.255.0.1/32 dev lo; ip route add 192.0.2.2 dev to-a
        ip route add 198.51.100.2 dev to-b""")
    for peer in ("a", "b"):
        site.sh("ip route replace default via 10.255.0.1 dev eth0 onlink", peer)
    site.ping("a", "10.255.0.1")
    site.ping("a", B4)


@pytest.mark.parametrize("address, on_link, proxy", [
    (B4, "198.51.100.0/24", "sysctl net.ipv4.conf.to-a.proxy_arp=1"),
    (B4, "198.51.100.0/24", f"ip neighbor add proxy {B4} dev to-a"),
    (B6, "2001:db8:b::/64", f"sysctl net.ipv6.conf.all.proxy_ndp=1 net.ipv6.conf.to-a.proxy_ndp=1; "
                            f"ip neighbor add proxy {B6} dev to-a")])
def test_the_kernel_answers_as_a_proxy(site, address, on_link, proxy):
    site.start()
    site.sh(f"ip route add {on_link} dev eth0", "a")
    assert " 0 received" in site.sh(f"ping -c 1 -W 0.5 {address}", "a", check=False)
    site.change(proxy)
    site.ping("a", address)


def test_a_new_mac_on_a_tap_becomes_the_ports(site):
    node = site.start()
    site.ping("a", B4)
    site.change("ip link set to-a address 02:00:00:00:00:77")
    assert node.ports("mac")[0] == "02:00:00:00:00:77" and "02:00:00:00:00:77" in site.sh("ip link show to-a")
    site.sh("ip neighbor flush all", "a")
    site.ping("a", B4)
    site.ping("a", "192.0.2.1")
    assert mac_of(site, "192.0.2.1") == "02:00:00:00:00:77"
    assert any("02:00:00:00:00:77" in event["cause"] for event in node.json("show", "events", "--kind", "link"))


def test_a_macvlan_has_its_frames_only_while_it_is_up(site):
    def forwarded():
        site.wire("a").send(Ether(dst="02:00:00:00:00:55") / IP(src="192.0.2.2", dst=B4) / ICMP())
        return site.sh("sleep 0.2; nstat -asz IcmpInEchos", "b").split()[2]

    site.start()
    site.ping("a", B4)
    first = int(forwarded())
    site.change("ip link add virtual link to-a address 02:00:00:00:00:55 up type macvlan")
    wait_until(lambda: int(forwarded()) > first)
    site.change("ip link set virtual down")
    assert forwarded() == forwarded()


@pytest.mark.parametrize("address", ["192.0.2.2", "2001:db8:a::2"])
def test_no_ping_is_lost_to_the_neighbor_that_a_veth_had_before(site, address):
    node = site.start({key: value for key, value in site_config().items() if key != "kernel"})
    for _ in range(3):
        site.ping("b", address)
        site.sh("ip link delete eth-a")
        wait_until(lambda: node.ports("link")[0] == "down")
        site.cable("a")
        wait_until(lambda: node.ports("link")[0] == "up")
        assert " 5 received" in site.sh(f"ping -c 5 -i 0.1 -W 3 {address}", "b")
