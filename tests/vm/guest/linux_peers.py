"""The lab, with Linux's own SRv6 in place of some of its routers."""
import subprocess
from socket import IPPROTO_IPIP, IPPROTO_ROUTING

import pytest

from harness import base, wait_until
from lab import FAR, as_pseudowire, examples, transfer
from rules import assert_like_nftables

SITES = {"pe1": (1, "192.0.2", "2001:db8:a", "2001:db8:0:12", ["198.51.100.0/24", "2001:db8:b::/64"]),
         "pe2": (3, "198.51.100", "2001:db8:b", "2001:db8:0:23", ["192.0.2.0/24", "2001:db8:a::/64"])}
NEXT_CSID = "flavors next-csid lblen 32 nflen 16"


def to_linux(lab, node, interfaces, script):
    lab.script("stop", node)
    lab.sh(node, f"""set -e; ip link set lo up
        sysctl -qw net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1 net.ipv6.conf.all.seg6_enabled=1
        for i in {interfaces}; do
            sysctl -qw net.ipv6.conf.$i.accept_dad=0 net.ipv6.conf.$i.seg6_enabled=1 net.ipv6.conf.$i.disable_ipv6=0
            ethtool -K $i tx off
        done
        {script}""")


def linux_pe(lab, node, service):
    number, _, _, core, _ = SITES[node]
    to_linux(lab, node, "ce core", f"""ip address add {core}::{number}/64 dev core
        ip route add fcbb:bb00::/32 via {core}::2
        ip sr tunsrc set fcbb:bb00:{number}::1
        {service}""")


def linux_vpn(lab, node, mode, segments):
    number, ip4, ip6, _, remote = SITES[node]
    linux_pe(lab, node, f"""ip link add red up type vrf table 10
        sysctl -qw net.vrf.strict_mode=1 net.ipv6.conf.red.disable_ipv6=0
        ip link set ce master red; ip address add {ip4}.1/24 dev ce; ip address add {ip6}::1/64 dev ce
        ip route add fcbb:bb00:{number}:e001::/64 encap seg6local action End.DT46 vrftable 10 dev red
        ip -6 route add fcbb:bb00::/32 vrf red via {SITES[node][3]}::2 dev core
        for p in {' '.join(remote)}; do
            ip route add $p vrf red encap seg6 mode {mode} segs {segments} dev core
        done""")


def linux_p(lab, flavors):
    to_linux(lab, "p", "west east", f"""
        ip address add 2001:db8:0:12::2/64 dev west; ip address add 2001:db8:0:23::2/64 dev east
        ip route add fcbb:bb00:1::/48 via 2001:db8:0:12::1; ip route add fcbb:bb00:3::/48 via 2001:db8:0:23::3
        ip route add fcbb:bb00:2::/48 encap seg6local action End {flavors} dev west
        ip route add fcbb:bb00:e003::/48 encap seg6local action End.X nh6 2001:db8:0:23::3 {NEXT_CSID} dev east""")


def cross(lab, addresses=FAR.values()):
    for address in addresses:
        lab.ping(address)
        transfer(lab.on("h1"), lab.on("h2"), address, 1024)


def next_header(lab, node, interface):
    """Of a packet that arrives there from h1."""
    with subprocess.Popen([*lab.on(node), "tcpdump", "-Z", "root", "-c", "1", "-Q", "in", "-i", interface, "-w", "-",
                           "ip6 and src fcbb:bb00:1::1"], stdout=subprocess.PIPE) as tcpdump:
        wait_until(lambda: lab.ping(FAR[4]) and tcpdump.poll() is not None, 120)
        return tcpdump.stdout.read()[24 + 16 + 14 + 6]


def test_linux_pes_across_our_un_and_ua(start_lab):
    lab = start_lab(examples("usid"))
    linux_vpn(lab, "pe1", "encap.red", "fcbb:bb00:2:e003:3:e001::")
    linux_vpn(lab, "pe2", "encap.red", "fcbb:bb00:2:1:e001::")
    cross(lab)
    assert [sid["packets"] > 300 for sid in lab.ctl("p", "show", "sids")] == [True, True]


def test_our_pes_across_linux_un_and_ua(start_lab):
    configs = examples("usid")
    configs["pe1"]["policies"][0]["segments"].insert(1, {"sid": "fcbb:bb00:e003::", "node-len": 0})
    lab = start_lab(configs)
    assert lab.ctl("pe1", "show", "policies")[0]["lists"][0]["entries"] == ["fcbb:bb00:2:e003:3:e001::"]
    linux_p(lab, NEXT_CSID)
    cross(lab)


def test_our_psp_between_linux_pes(start_lab):
    lab = start_lab(examples("usid"))
    linux_vpn(lab, "pe1", "encap", "fcbb:bb00:2::,fcbb:bb00:3:e001::")
    linux_vpn(lab, "pe2", "encap", "fcbb:bb00:2::,fcbb:bb00:1:e001::")
    cross(lab)
    assert (next_header(lab, "p", "west"), next_header(lab, "pe2", "core")) == (IPPROTO_ROUTING, IPPROTO_IPIP)


def test_linux_psp_between_our_pes(start_lab):
    # Linux ignores PSP beside NEXT-CSID, so its SID is a plain one.
    configs = examples("usid")
    for pe in ("pe1", "pe2"):
        configs[pe]["policies"][0]["segments"][0] = {"sid": "fcbb:bb00:2::", "flavors": "no-csid"}
    lab = start_lab(configs)
    linux_p(lab, "flavors psp")
    cross(lab)
    assert (next_header(lab, "p", "west"), next_header(lab, "pe2", "core")) == (IPPROTO_ROUTING, IPPROTO_IPIP)


def test_a_pseudowire_to_linux(start_lab):
    configs = examples("usid")
    as_pseudowire(configs["pe2"])
    lab = start_lab(configs)
    # Linux encapsulates only frames that it would route, so h2 has the MAC of pe1, and ARP cannot cross.
    near, far = "02:00:00:00:0a:01", "02:00:00:00:0b:01"
    linux_pe(lab, "pe1", f"""ip link set ce address {far}; ip address add 192.0.2.1/24 dev ce
        ip route add 192.0.2.9 encap seg6 mode l2encap.red segs fcbb:bb00:2:3:e001:: dev core
        ip route add fcbb:bb00:1:e001::/64 encap seg6local action End.DX2 oif ce dev core""")
    lab.sh("h1", f"ip link set eth0 address {near}; ip neighbor replace 192.0.2.9 lladdr {far} dev eth0")
    lab.sh("h2", f"""ip link set eth0 address {far}; ip address add 192.0.2.9/24 dev eth0
        ip neighbor replace 192.0.2.2 lladdr {near} dev eth0""")
    cross(lab, ["192.0.2.9"])
    assert lab.ctl("pe2", "show", "sids")[1]["packets"] > 150


def give_linux_a_key(lab, node, interfaces):
    lab.sh(node, f"""echo sesame | setsid ip sr hmac set 7 sha256
        for i in {interfaces}; do sysctl -qw net.ipv6.conf.$i.seg6_require_hmac=1; done""")


@pytest.mark.parametrize("secret", ["sesame", "other"])
def test_hmacs_both_ways(start_lab, tmp_path, secret):
    """Linux signs at pe1 for our pe2, and checks at p, with a plain End, what pe2 signs."""
    (tmp_path / "key").write_text(secret)
    configs = examples("usid")
    configs["pe2"]["hmac-keys"] = {"id": 7, "secret-file": str(tmp_path / "key"), "format": "linux"}
    configs["pe2"]["ports"][1]["require-hmac"] = True
    configs["pe2"]["policies"][0].update({"hmac-key": 7, "headend": "H.Encaps", "segments": [
        {"sid": "fcbb:bb00:2::", "flavors": "no-csid"}, "fcbb:bb00:1:e001::"]})
    lab = start_lab(configs)
    linux_p(lab, "")
    give_linux_a_key(lab, "p", "east")
    linux_vpn(lab, "pe1", "encap", "fcbb:bb00:3:e001:: hmac 7")
    give_linux_a_key(lab, "pe1", "")
    if secret == "sesame":
        # Linux tells no IPv4 sender that the signed packet is too big.
        lab.sh("h1", "ip link set eth0 mtu 1400")
        cross(lab)
        return
    wait_until(lambda: lab.sh("h1", f"ping -c 1 -W 1 {FAR[4]}", check=False)
               and "hmac" in lab.ctl("pe2", "show", "stats")["drops"], 60)
    lab.sh("h2", "ping -c 3 -W 1 192.0.2.2", check=False)
    assert lab.ctl("pe2", "show", "policies")[0]["packets"] >= 3
    assert " 0 " in lab.sh("h1", "nstat -asz IcmpInEchos")


def test_insertion_both_ways_and_probes_across_linux(start_lab):
    configs = examples("usid")
    del configs["pe2"]["ports"][0]["vrf"], configs["pe2"]["routes"][1:]
    configs["pe2"]["policies"] = [
        {"name": "back", "headend": "H.Insert", "segments": ["fcbb:bb00:2::", "fcbb:bb00:1::"],
         "probe": {"interval-ms": 500}}]
    configs["pe2"]["routes"].append({"prefix": "2001:db8:a::/64", "policy": "back"})
    lab = start_lab(configs)
    linux_p(lab, NEXT_CSID)
    linux_pe(lab, "pe1", f"""ip address add 2001:db8:a::1/64 dev ce
        ip route add fcbb:bb00:1::/48 encap seg6local action End {NEXT_CSID} dev core
        ip route add 2001:db8:b::/64 encap seg6 mode inline segs fcbb:bb00:2:3:: dev core""")
    lab.sh("h1", "sysctl -qw net.ipv6.conf.all.seg6_enabled=1 net.ipv6.conf.eth0.seg6_enabled=1")
    lab.ping(FAR[6])
    assert lab.ctl("pe2", "show", "sids")[0]["packets"] and lab.ctl("pe2", "show",
                                                                    "policies")[0]["lists"][0]["probe"]["answered"]


def test_filters_give_the_verdicts_of_nftables(site, replay):
    assert_like_nftables(site, replay, base(), 3, 300)
