"""Kernel interfaces, taps and AF_XDP, in namespaces."""
import json
import os

import pytest
from scapy.layers.inet6 import ICMPv6ND_NA
from scapy.layers.l2 import ARP, Dot1AD, Dot1Q, Ether

from harness import CPUS, Node, apply, base, groups_of, needs_two_cpus, wait_until
from namespaces import site_config

pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="needs root, for network namespaces")
A, B = "02:aa:00:00:00:01", "02:aa:00:00:00:02"


def router(**port):
    ports = [{**own, **port} for own in site_config()["ports"]]
    return {"ports": ports}


def layer2(mtu=1500, *more):
    """Each of two ports has a pseudowire to the other, through this node's own SIDs."""
    config = {key: base()[key] for key in ("node", "locators")}
    return {**config,
            "ports": [{"name": end, "interface": f"eth-{end}", "mtu": mtu, "xconnect": far} for end,
                      far in ("ab", "ba")] + list(more),
            "sids": [{"sid": f"fcbb:bb00:1:{end}::", "behavior": "End.DX2", "port": end} for end in "ab"],
            "policies": [{"name": end, "segments": f"fcbb:bb00:1:{end}::"} for end in "ab"]}


def frame(size, *tags, source=A, to=B):
    head = Ether(src=source, dst=to)
    for tag in tags:
        head /= tag
    head.lastlayer().type = 0x88b5
    return bytes(head / os.urandom(size))


def quiet(site, mtu):
    for place, name in (("a", "eth0"), ("b", "eth0"), ("node", "eth-a"), ("node", "eth-b")):
        site.sh(f"sysctl net.ipv6.conf.{name}.disable_ipv6=1; ip link set {name} mtu {mtu if name == 'eth0' else 1280}",
                place)
    return site.wire("a"), site.wire("b")


@pytest.mark.parametrize("mtu", [1500, 1921, 2000, 4470, 9000, 9216, 16000])
def test_every_frame_that_the_mtu_allows_is_carried_as_it_came(site, mtu):
    a, b = quiet(site, 20000)
    node = site.start(layer2(mtu))
    kinds = [(), (Dot1Q(vlan=5, prio=3),), (Dot1AD(vlan=5),), (Dot1AD(vlan=5), Dot1Q(vlan=6)), (Dot1Q(vlan=0, prio=1),)]
    for tags in kinds * 450:
        a.send(sent := frame(mtu, *tags))
        assert b.receive() == sent
    site.sh("ip link set eth-a mtu 20000")
    for too_long in [frame(mtu + 1, *tags) for tags in kinds] + [frame(19000)]:
        a.send(too_long)
    a.send(sent := frame(46))
    assert (b.receive(), node.stats()["drops"]) == (sent, {"oversized": 6})


def test_only_a_tag_of_8100_selects_a_vlan(site):
    a, b = quiet(site, 1600)
    site.start(layer2(1500, {"name": "v", "parent": "a", "vlan": 5, "xconnect": "b"}))
    a.send(service := frame(50, Dot1AD(vlan=5)))
    a.send(own := frame(50, Dot1Q(vlan=5)))
    assert [b.receive(), b.receive()] == [service, own[:12] + own[16:]]


def test_ipv4_fragments_pass_as_they_are(site):
    site.start(router())
    site.ping("a", "198.51.100.2", "-s 5000")


@pytest.mark.parametrize("follows", [False, True])
def test_an_interface_that_is_made_again_is_found(site, follows):
    node = site.start(site_config() if follows else router())
    for _ in range(2):
        site.sh("ip link delete eth-b")
        wait_until(lambda: node.ports("link") == ["up", "down"])
        site.cable("b")
        site.ping("a", "2001:db8:b::2")
    assert not follows or wait_until(lambda: site.sh("sysctl -n net.ipv6.conf.eth-b.disable_ipv6") == "1\n")


def test_the_first_frame_after_a_flap_leaves(site):
    a, b = quiet(site, 1600)
    node = site.start(layer2())
    for state in ("down", "up"):
        site.sh(f"ip link set eth-b {state}")
        wait_until(lambda: node.ports("link") == ["up", state])
    a.send(sent := frame(50))
    assert b.receive() == sent


def test_addresses_are_announced_when_a_port_comes_up_and_when_they_change(site):
    def hear(count):
        frames = [Ether(b.receive(lambda data: Ether(data).src == A)) for _ in range(count)]
        return ([frame[ARP].pdst for frame in frames if ARP in frame and frame[ARP].psrc == frame[ARP].pdst],
                {(na.tgt, na.R, na.S, na.O) for frame in frames if (na := frame.getlayer(ICMPv6ND_NA))},
                set(groups_of(frames[0])))

    b = quiet(site, 1600)[1]
    node = site.start({"ports": [{**router()["ports"][1], "mac": A}]})
    thrice = (["198.51.100.1"] * 3, {("2001:db8:b::1", 1, 0, 1), ("fe80::aa:ff:fe00:1", 1, 0, 1)},
              {"ff02::1:ff00:0", "ff02::1:ff00:1"})
    assert hear(12) == thrice
    for state in ("down", "up"):
        site.sh(f"ip link set eth-b {state}")
        wait_until(lambda: node.ports("link") == [state])
    assert hear(12) == thrice
    addresses = [f"10.{n}.0.1" for n in range(40)]
    apply(node, {"ports": [{"name": "v", "parent": "to-b", "vlan": 5, "mac": A,
                            "addresses": [f"{own}/24" for own in addresses]}]})
    b.receive(lambda data: Dot1Q in Ether(data) and ARP in Ether(data) and Ether(data).pdst == addresses[-1])


def test_a_snooping_switch_learns_its_groups(site):
    site.sh("""ip link add switch up type bridge mcast_snooping 1 mcast_querier 1 mcast_mld_version 2
        ip link set eth0 master switch""", "a")
    site.start(router())
    wait_until(lambda: "port eth0 grp ff02::1:ff00:1 " in site.sh("bridge mdb", "a"))


def test_a_bridge_forgets_the_macs_of_a_port_that_goes_down(site):
    a, b = quiet(site, 1600)
    node = site.start({"ports": [{"name": end, "interface": f"eth-{end}"} for end in "ab"],
                       "bridges": [{"name": "blue", "ports": ["a", "b"]}]})
    a.send(frame(50))
    b.send(frame(50, source=B, to=A))
    wait_until(lambda: len(node.json("show", "macs")) == 2)
    site.sh("ip link set eth0 down", "a")
    wait_until(lambda: [row["mac"] for row in node.json("show", "macs")] == [B])


@needs_two_cpus
def test_two_forwarders_have_fanout_groups_of_their_own(site, tmp_path):
    config = {"dataplane": {"workers": CPUS[:2]}, "ports": [
        {**port, "interface": None, "device": f"net_af_packet{n},iface={port['interface']},qpairs=2"}
        for n, port in enumerate(router()["ports"])]}
    other = Node(tmp_path / "other", {**config, "ports": [{**config["ports"][0], "addresses": "192.0.2.3/24"}]},
                 site.on("node"))
    try:
        node = site.start(config)
        for address in ("192.0.2.1", "192.0.2.3", "198.51.100.2"):
            site.ping("a", address)
        assert node.ports("queues") == [2, 2]
    finally:
        other.stop()


def test_a_tap_has_the_ports_mtu_and_a_mac_of_its_own(site):
    node = site.start({"ports": [{"name": "tap", "device": "net_tap0,iface=tap0", "mtu": 9000,
                                  "addresses": "10.0.0.1/24"}]})
    for _ in range(2):
        wait_until(lambda: "UP" in site.sh("ip link show tap0", check=False))
        (link,) = json.loads(site.sh("ip address add 10.0.0.2/24 dev tap0; ip -j link show tap0"))
        assert link["mtu"] == 9000 and [link["address"]] != node.ports("mac")
        site.ping("node", "10.0.0.1", "-M do -s 8972")
        site.sh("ip link delete tap0")


def promiscuity(site):
    return [link["promiscuity"] for link in json.loads(site.sh("ip -d -j link")) if link["ifname"].startswith("eth")]


@pytest.mark.parametrize("driver", ["af_packet", "af_xdp"])
def test_the_link_is_seen_and_nothing_is_left_behind(site, driver):
    ports = [{**port, "interface": None, "device": f"net_{driver}{n},iface={port['interface']}"}
             for n, port in enumerate(router()["ports"])]
    ports[0]["mac"] = A
    node = site.start({"ports": ports})
    site.ping("a", "198.51.100.2")
    assert promiscuity(site) == [1, 0], "only the port with a MAC of its own is promiscuous"
    site.sh("ip link set eth0 down", "b")
    wait_until(lambda: node.ports("link") == ["up", "down"])
    site.sh("ip link delete eth-b")
    site.cable("b")
    site.ping("a", "198.51.100.2")
    node.stop()
    assert promiscuity(site) == [0, 0], "the interfaces are as they were"


def bonded(mode, own, names):
    return {"ports": [{"name": "bond", "mtu": 9000, "addresses": f"10.0.0.{own}/24",
                       "bond": {"mode": mode, "members": [{"interface": name} for name in names]}}]}


@pytest.mark.parametrize("mode, active", [("lacp", 2), ("active-backup", 1)])
@pytest.mark.long
def test_a_bond_outlasts_each_of_its_members(site, tmp_path, mode, active):
    """Against another of ours. Linux's is in the virtual machine."""
    def add(n):
        site.sh(f"ip link add near{n} up type veth peer name far{n}; sysctl net.ipv6.conf.near{n}.disable_ipv6=1")

    def settle(links):
        """`links` has those of the members, so that the state before a change cannot pass for the one after."""
        def has_settled(end):
            members = end.ports("members")[0]
            return ([member["link"] for member in members] == links
                    and sum(member["active"] for member in members) == min(links.count("up"), active))

        wait_until(lambda: has_settled(node) and has_settled(other))
        assert node.ports("link") == ["up" if "up" in links else "down"]
        assert "up" not in links or node.json("ping", "10.0.0.2", "-c", 1, "--size", 8000)["received"] == 1

    add(0)
    add(1)
    other = Node(tmp_path / "other", bonded(mode, 2, ["far0", "far1"]), site.on("node"))
    try:
        node = site.start(bonded(mode, 1, ["near0", "near1"]))
        settle(["up", "up"])
        flaps = node.log.read_text().count("link down")
        site.sh("ip link set near0 down")
        settle(["down", "up"])
        assert node.log.read_text().count("link down") == flaps
        site.sh("ip link delete near1")
        settle(["down", "down"])
        site.sh("ip link set near0 up")
        settle(["up", "down"])
        add(1)
        settle(["up", "up"])
    finally:
        other.stop()
