"""scripts/lab --frr, and what the mirror needs a kernel with seg6, VRFs and VLANs for."""
import json
import subprocess

import pytest

from harness import apply, run, wait_until, write_config
from lab import FAR, Lab, transfer
from namespaces import assert_mirrored, in_step, site_config
from stamp import assert_tells_the_time

NEAR = {4: "192.0.2.2", 6: "2001:db8:a::2"}
B6 = "2001:db8:b::2"
ROUTE_TARGETS = {"red": "65000:1", "blue": "65000:2"}


@pytest.fixture(scope="module", autouse=True)
def modules():
    subprocess.run(["modprobe", "-a", "tun", "veth", "vrf", "8021q", "dummy", "bridge"], check=True)


def test_vrfs_and_vlans_both_ways(site):
    config = site_config(ports=[{"name": "a.5", "parent": "to-a", "vlan": 5, "vrf": "red", "addresses": "10.5.0.1/24"}])
    node = site.start(config)
    site.sh("""for n in 5 6; do ip link add link eth0 name v$n up type vlan id $n; ip address add 10.$n.0.2/24 dev v$n
        done; ip route add 10.255.0.0/16 via 10.6.0.1; ip route add 198.51.100.0/24 via 10.5.0.1""", "a")
    state = site.change("""ip link add blue up type vrf table 7; ip link add link to-a name a.6 up type vlan id 6
        ip link set a.6 master blue; ip address add 10.6.0.1/24 dev a.6; ip link set to-b master red
        ip address add 10.255.0.1/32 dev blue; ip route add 10.1.0.0/16 via 10.6.0.2 vrf blue""")
    assert state["skipped"] == []
    assert [(row["name"], row["vrf"], row["owner"]) for row in node.json("show", "ports")] == \
        [("to-a", "default", "file"), ("to-b", "red", "file"), ("a.5", "red", "file"), ("a.6", "blue", "kernel")]
    assert [(row["vrf"], row["target"]) for row in site.rows("10.1.0.0/16")] == [("blue", "via 10.6.0.2 on a.6")]
    site.ping("b", "10.5.0.2")
    site.ping("a", "10.255.0.1")
    site.ping("node", "10.5.0.2", "-I red")
    site.ping("node", "10.6.0.2", "-I blue")
    run("check", write_config(site.directory / "home.yaml", node.run("show", "config").stdout))
    apply(node, {"routes": [{"prefix": "10.2.0.0/16", "via": {"port": "a.6"}}]})
    assert "in use by 1 route" in site.change("ip link delete a.6")["skipped"][0]["reason"]
    apply(node, {}, "--sync")
    write_config(node.config, site_config())
    node.run("reload")
    assert site.kernel()["skipped"] == [] and len(node.json("show", "ports")) == 2 and "a.5" not in site.sh("ip link")


def test_seg6_routes_and_sids(site):
    locator = {"prefix": "fc01::/32", "block-len": 32, "node-len": 16, "function-len": 16, "flavor": "replace-csid"}
    node = site.start(site_config(locators=[locator], sids=[{"sid": "fc02::9", "behavior": "End"}]))
    sids = {"fc00:0:1::/48 End flavors next-csid lblen 32 nflen 16": "End next-csid|vrf default",
            "fc00:0:1:e000::/64 End.X nh6 fe80::2 flavors next-csid lblen 32 nflen 16":
                "End.X next-csid|via fe80::2 on to-b",
            "fc01:0:1:1::/128 End.DT46 vrftable 7": "End.DT46 replace-csid|vrf blue",
            "fc02:0:1:2::/64 End.DT6 table 7": "End.DT6|vrf blue", "fc02::1 End.T table 254": "End.T|vrf default",
            "fc02::2 End.DX4 nh4 198.51.100.2": "End.DX4|via 198.51.100.2 recursive in default",
            "fc02::3 End.DX2 oif to-a": "End.DX2|port to-a",
            "fc02::4 End.B6.Encaps srh segs fd00::1,fd00::2": "End.B6.Encaps|policy kernel fc02::4/128"}
    site.sh("ip link add blue up type vrf table 7; sysctl net.vrf.strict_mode=1; ip sr tunsrc set 2001:db8::7")
    site.change("".join(
        "ip route add {} encap seg6local action {} dev to-b\n".format(*line.split(" ", 1)) for line in sids) + f"""
        ip route add fd00::/16 via {B6}; ip route add 10.1.0.0/16 encap seg6 mode encap segs fd00::1,fd00::2 dev to-b
        ip route add 10.2.0.0/16 nexthop encap seg6 mode encap.red segs fd00::1 dev to-b weight 2 \\
            nexthop encap seg6 mode encap.red segs fd00::2 dev to-a""")
    assert sorted(f"{row['behavior']}|{row['target']}" for row in node.json("show", "sids")[1:]) == \
        sorted(sids.values())
    assert [[(each["entries"], each["weight"]) for each in row["lists"]]
            for row in node.json("show", "policies")[1:]] == \
        [[(["fd00::1", "fd00::2"], 1)], [(["fd00::1"], 2), (["fd00::2"], 1)]]
    home = write_config(site.directory / "home.yaml", node.run("show", "config").stdout)
    assert "2001:db8::7" in home.read_text()
    assert "to fc00:0:2::, out of to-b" in run("explain", "--config", home, "fc00:0:1:e000:2::").stdout
    state = site.change("""ip route add fc02::9 encap seg6local action End dev to-b
        ip route add fd01::/16 encap seg6 mode l2encap segs fd00::1 dev to-b; ip route del fc02::4
        ip route replace fc02::1 via 2001:db8:a::2""")
    assert [row["what"].split()[1] for row in state["skipped"]] == ["fc02::9/128", "fd01::/16"]
    site.change("ip route del fc02::9; ip route del fd01::/16")
    assert len(node.json("show", "sids")) == len(sids) - 1 and site.targets("fc02::1/128")
    assert site.kernel()["skipped"] == []


def test_inline_routes_are_mirrored(site):
    node = site.start()
    state = site.change("ip route add fd01::/16 encap seg6 mode inline segs fd00::1,fd00::2 dev to-b")
    (row,) = node.json("show", "policies")
    assert (row["headend"], row["lists"][0]["entries"], state["skipped"]) == ("H.Insert", ["fd00::1", "fd00::2"], [])


def test_end_dx4_looks_its_next_hop_up(site):
    site.start()
    site.sh("ip address add 10.1.0.1/32 dev lo", "b")
    site.change("ip route add fc02::2 encap seg6local action End.DX4 nh4 198.51.100.2 dev to-a")
    site.sh("""ip route add 10.1.0.1 encap seg6 mode encap segs fc02::2 dev eth0
        ip route add fc02::/16 via 2001:db8:a::1""", "a")
    site.ping("a", "10.1.0.1")
    assert site.verify() == []


def test_stamp_follows_a_clock_that_is_set(site):
    site.start(site_config(node={"stamp-reflector": True}))
    assert_tells_the_time(site)
    site.sh("date -s +1hour")
    assert_tells_the_time(site)


class FrrLab(Lab):
    mode, routers = ["--frr"], ("pe1", "p")

    def sh(self, node, command, check=True):
        done = subprocess.run([*self.on(node), "sh", "-c", command], capture_output=True, text=True, timeout=120)
        assert done.returncode == 0 or not check, done.stdout + done.stderr
        return done.stdout

    def show(self, node, *words):
        return json.loads(run("show", *words, "--json", "--socket", self.state / f"{node}.sock").stdout)

    def configure(self, node, *lines):
        self.script("vtysh", node, "-c", "configure", *(word for line in lines for word in ("-c", line)))

    def reaches(self, host, address):
        return " 1 received" in self.sh(host, f"ping -c 1 -W 1 {address}", check=False)

    def wait_for_vpn(self, seconds=180):
        for host, family in (("red1", 4), ("red1", 6), ("blue1", 4), ("blue1", 6)):
            wait_until(lambda: self.reaches(host, FAR[family]), seconds)

    def paths(self):
        in_step(self.state / "pe1.sock")
        return [row["target"].count(" on core") for row in self.show("pe1", "routes")
                if row["prefix"] == "fcbb:bb00:3::/48"]

    def assert_mirrored(self):
        for node in self.routers:
            assert_mirrored(lambda command: self.sh(node, command), self.state / f"{node}.sock")


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    lab = FrrLab(tmp_path_factory.mktemp("lab"), {})
    yield lab
    lab.close()


@pytest.fixture
def lab(running):
    running.wait_for_vpn()
    return running


@pytest.mark.parametrize("family", [4, 6])
def test_each_host_reaches_its_own_peer_through_the_datapath(lab, family):
    def counted(rows):
        return sum(row["packets"] for row in rows)

    before = [counted(lab.show("pe1", what)) for what in ("policies", "sids")] + [lab.show("p", "stats")["tx"]]
    for vrf in ("red", "blue"):
        # Only this VRF's host listens, so a transfer to the other's would be refused.
        assert transfer(lab.on(f"{vrf}1"), lab.on(f"{vrf}2"), FAR[family], 512) > 1400
        assert transfer(lab.on(f"{vrf}2"), lab.on(f"{vrf}1"), NEAR[family], 512) > 1400
    after = [counted(lab.show("pe1", what)) for what in ("policies", "sids")] + [lab.show("p", "stats")["tx"]]
    assert all(new > old + 150 for old, new in zip(before, after))
    hops = [line.split()[1] for line in lab.sh("red1", f"traceroute -n -q 1 -N 1 -w 2 {FAR[family]}").splitlines()[1:]]
    assert (hops[0], hops[-1]) == (NEAR[family][:-1] + "1", FAR[family]) and len(hops) <= 3
    only_blue = FAR[family] + "2"
    lab.sh("blue2", f"ip address add {only_blue} dev eth0" + " nodad" * (family == 6))
    wait_until(lambda: lab.reaches("blue1", only_blue))
    assert not lab.reaches("red1", only_blue)
    assert "ForwDatagrams 0" in " ".join(lab.sh("p", "nstat -asz Ip6OutForwDatagrams").split())


@pytest.mark.parametrize("family", [4, 6])
def test_vpn_traffic_reaches_the_host_in_its_vrf(lab, family):
    wait_until(lambda: lab.reaches("pe1", f"-I blue {FAR[family]}"))


def test_router_advertisements_reach_a_customer(lab):
    wait_until(lambda: "proto ra" in lab.sh("red1", "ip -6 route"))


def test_a_withdrawn_prefix_stops(lab):
    context = ("router bgp 65000 vrf red", "address-family ipv4 unicast")
    lab.configure("pe2", *context, "no redistribute connected")
    wait_until(lambda: not lab.reaches("red1", FAR[4]))
    assert "Unreachable" in lab.sh("red1", f"ping -c 1 -W 2 {FAR[4]}", check=False) and lab.reaches("blue1", FAR[4])
    lab.configure("pe2", *context, "redistribute connected")


def test_frr_leaks_routes_between_two_vrfs_of_one_pe(lab):
    """The two hosts have the same address, so each gets a second subnet."""
    for n, vrf in enumerate(ROUTE_TARGETS, 1):
        (port,) = [row["name"] for row in lab.show("pe1", "ports") if row["vrf"] == vrf]
        lab.sh("pe1", f"ip address add 10.{n}.0.1/24 dev {port}; ip address add 5f00:{n}::1/64 dev {port}")
        lab.sh(f"{vrf}1", f"ip address add 10.{n}.0.2/24 dev eth0; ip address add 5f00:{n}::2/64 dev eth0 nodad")
    for vrf, other in (("red", "blue"), ("blue", "red")):
        for family in ("ipv4", "ipv6"):
            lab.configure("pe1", f"router bgp 65000 vrf {vrf}", f"address-family {family} unicast",
                          f"rt vpn import {ROUTE_TARGETS[vrf]} {ROUTE_TARGETS[other]}")
    for source, destination in (("10.1.0.2", "10.2.0.2"), ("5f00:1::2", "5f00:2::2")):
        wait_until(lambda: lab.reaches("red1", f"-I {source} {destination}"), 60)
    lab.assert_mirrored()
    for vrf in ("red", "blue"):
        for family in ("ipv4", "ipv6"):
            lab.configure("pe1", f"router bgp 65000 vrf {vrf}", f"address-family {family} unicast",
                          f"rt vpn import {ROUTE_TARGETS[vrf]}")
    wait_until(lambda: not lab.reaches("red1", "-I 10.1.0.2 10.2.0.2"), 60)


def test_a_cut_link_and_a_silent_failure_are_left(lab):
    for node, cut, mend in (("p", "ip link set eth0 down", "ip link set eth0 up"),
                            ("fiber", "ip link set east nomaster", "ip link set east master fiber")):
        wait_until(lambda: lab.paths() == [2], 120)
        lab.sh(node, cut)
        # IS-IS alone would wait for a minute.
        wait_until(lambda: lab.paths() == [1], 25)
        wait_until(lambda: all(lab.reaches("red1", f"-F {label} {FAR[6]}") for label in range(1, 9)), 25)
        lab.assert_mirrored()
        lab.sh(node, mend)


@pytest.mark.parametrize("stop, start", [("stop-frr", "start-frr"), ("stop", "start")])
def test_a_restart_ends_in_the_kernels_state(lab, stop, start):
    lab.script(stop, "pe1")
    lab.script(start, "pe1")
    lab.wait_for_vpn()
    lab.assert_mirrored()


def test_a_changed_sid_moves(lab):
    lab.configure("pe1", "router bgp 65000 vrf red", "no sid vpn per-vrf export auto", "sid vpn per-vrf export 77")
    wait_until(lambda: any(row["sid"] == "fcbb:bb00:1:4d::" and lab.reaches("red1", FAR[4]) and row["packets"]
                           for row in lab.show("pe1", "sids")), 60)
    lab.assert_mirrored()


def test_a_changed_locator_moves(lab):
    lab.configure("p", "segment-routing", "srv6", "locators", "locator other",
                  "prefix fcbb:bb00:9::/48 block-len 32 node-len 16", "behavior usid")
    lab.configure("p", "router isis core", "segment-routing srv6", "no locator main", "locator other")
    wait_until(lambda: {row["sid"][:12] for row in lab.show("p", "sids")} == {"fcbb:bb00:9:"}, 60)
    wait_until(lambda: " 1 received" in lab.sh("pe1", "ping -c 1 -W 1 -I 2001:db8::1 fcbb:bb00:9::", check=False), 60)
    lab.assert_mirrored()
