"""Following the kernel, as far as one with no seg6, VRF or VLAN can show it."""
import json
import signal
import subprocess

import pytest

from harness import SANITIZED, Node, apply, base, refusal, run, wait_until, write_config
from lab import needs_root
from namespaces import assert_mirrored, site_config

pytestmark = needs_root
A4, B4, A6, B6 = "192.0.2.2", "198.51.100.2", "2001:db8:a::2", "2001:db8:b::2"


def link(site, name):
    return json.loads(site.sh(f"ip -j address show {name}"))[0]


def addresses(site, name):
    return {f"{each['local']}/{each['prefixlen']}" for each in link(site, name)["addr_info"] if each["scope"] != "link"}


def port(site, name):
    site.kernel()
    return next(row for row in site.node.json("show", "ports") if row["name"] == name)


def skipped(site):
    return {row["what"]: row["reason"] for row in site.kernel()["skipped"]}


def test_without_follow_the_kernel_is_left_alone(site):
    node = site.node = Node(site.directory, {**site_config(), "kernel": {}}, site.on("node"))
    assert "to-a" not in site.sh("ip link") and node.json("show", "kernel") == {"follow": False, "state": "off"}


@pytest.mark.parametrize("change, message", [
    ({"name": "eth0", "interface": "eth0"}, "choose a host-interface"),
    ({"name": "a name that is long", "interface": "eth0"}, "cannot name a tap"),
    ({"name": "x", "interface": "eth0", "host-interface": "core"}, "port core has an interface called core")])
def test_a_tap_needs_a_name(tmp_path, change, message):
    run("check", write_config(tmp_path / "c.yaml", base(ports=[change])))
    config = base(ports=[change], kernel={"follow": True})
    assert message in run("check", write_config(tmp_path / "c.yaml", config), status=1).stderr


def test_the_file_is_set_on_the_taps_and_follows_a_reload(site):
    config = site_config(node={"source": "2001:db8::1"})
    node = site.start(config)
    assert (link(site, "to-a")["mtu"], link(site, "to-a")["address"]) == (1600, port(site, "to-a")["mac"])
    assert addresses(site, "to-a") == {"192.0.2.1/24", "2001:db8:a::1/64"}
    assert "2001:db8::1/128" in addresses(site, "lo")
    site.change("ip address add 10.9.0.1/24 dev to-a; ip address del 192.0.2.1/24 dev to-a")
    config["ports"][0]["addresses"] = ["192.0.2.1/24", "2001:db8:aa::1/64"]
    write_config(node.config, config)
    node.run("reload")
    site.kernel()
    assert addresses(site, "to-a") == {"192.0.2.1/24", "2001:db8:aa::1/64", "10.9.0.1/24"}
    write_config(node.config, {**config, "kernel": {}})
    assert "kernel.follow needs a restart" in node.run("reload", status=1).stderr


def test_addresses_mtu_and_state_come_back(site, tmp_path):
    node = site.start()
    site.change("""ip address add 10.9.0.1/24 dev to-a; ip address add 10.255.0.1/32 dev lo; ip link set to-a mtu 1400
        ip neighbor add 10.9.0.7 lladdr 02:00:00:00:00:07 dev to-a""")
    assert "10.9.0.1/24" in port(site, "to-a")["addresses"] and port(site, "to-a")["mtu"] == 1400
    site.ping("a", "10.255.0.1")
    site.ping("b", "10.9.0.1")
    assert "mtu = 1400" in site.sh(f"ping -c 1 -W 2 -M do -s 1450 {A4}", "b", check=False)
    home = write_config(tmp_path / "home.yaml", node.run("show", "config").stdout)
    assert all(word in home.read_text() for word in ("10.9.0.1/24", "mtu: 1400", "local: true", "02:00:00:00:00:07"))
    run("check", home)
    site.change("ip link set to-a down")
    site.sh("ping -c 2 -i 0.1 -W 0.2 192.0.2.1", "a", check=False)
    assert port(site, "to-a")["link"] == "down" and node.stats()["drops"]["link-down"]
    site.change("ip link set to-a up mtu 1600; ip address del 10.9.0.1/24 dev to-a")
    assert "10.9.0.1/24" not in port(site, "to-a")["addresses"]
    site.ping("a", B6, "-M do -s 1552")


@pytest.mark.parametrize("prefix, one, two", [("10.1.0.0/16", A4, B4), ("5f00::/16", A6, B6), ("10.1.0.0/16", A6, B6)])
def test_metrics_paths_and_nexthop_objects(site, prefix, one, two):
    site.start()
    via = "via inet6" if "." in prefix and ":" in one else "via"
    site.change(f"ip route add {prefix} metric 9 {via} {one}; ip route add {prefix} metric 5 {via} {two}")
    assert [(row["target"], row["state"], row["distance"]) for row in site.rows(prefix)] == \
        [(f"via {two} on to-b", "active", 20), (f"via {one} on to-a", "standby", 20)]
    site.change(f"ip route del {prefix} metric 5; ip route replace {prefix} metric 9 "
                f"nexthop {via} {two} weight 3 nexthop {via} {one}")
    assert site.targets(prefix) == [f"via {one} on to-a, {two} on to-b weight 3"]
    site.change(f"""sysctl net.ipv4.nexthop_compat_mode=0
        ip nexthop add id 1 via {one} dev to-a; ip nexthop add id 2 via {two} dev to-b; ip nexthop add id 3 group 1,2/2
        ip route replace {prefix} metric 9 nhid 3""")
    assert site.targets(prefix) == [f"via {one} on to-a weight 2, {two} on to-b"]
    for command, targets in (("replace id 3 group 2", [f"via {two} on to-b"]), ("del id 2", [])):
        site.change(f"ip nexthop {command}")
        assert site.targets(prefix) == targets


@pytest.mark.parametrize("prefix, one, two", [("10.1.0.0/16", A4, B4), ("5f00::/16", A6, B6)])
def test_a_route_that_is_appended_and_deleted_by_halves(site, prefix, one, two):
    site.start()
    site.change(f"ip route add {prefix} via {one}; ip route append {prefix} via {two}")
    assert site.targets(prefix) == [f"via {one} on to-a" + f", {two} on to-b" * (":" in one)]
    for address, left in ((one, [f"via {two} on to-b"]), (two, [])):
        site.change(f"ip route del {prefix} via {address}")
        assert site.targets(prefix) == left


@pytest.mark.parametrize("place, command", [
    ("node", "ip link set to-a down"), ("node", "ip address del 10.9.0.1/24 dev to-a"), ("node", "ip nexthop flush"),
    ("a", "ip link set eth0 down"), ("node", "ip link delete to-a")])
def test_deletions_that_the_kernel_does_not_announce(site, place, command):
    node = site.start({**site_config(), "ports": [{"name": "to-a", "interface": "eth-a"}]})
    site.change("""ip address add 10.9.0.1/24 dev to-a; ip route add 10.1.0.0/16 via 10.9.0.2
        ip nexthop add id 1 via 10.9.0.2 dev to-a; ip route add 10.2.0.0/16 nhid 1
        ip route add blackhole 10.3.0.0/16""")
    before = site.kernel()["routes"]
    site.sh(command, place)
    wait_until(lambda: site.kernel()["routes"] < before)
    assert_mirrored(site.sh, node.socket)
    assert site.targets("10.3.0.0/16") == ["discard"] and link(site, "to-a")


def test_what_cannot_be_mirrored_is_listed(site):
    node = site.start(site_config(sids=[{"sid": "5f00::1", "behavior": "End"}]))
    site.change(f"""ip link add admin up type veth peer name other; ip route add 10.1.0.0/16 dev admin
        ip route add 10.2.0.0/16 via {A4} table 7; ip route add throw 10.3.0.0/16
        ip route add 10.4.0.0/16 tos 8 via {A4}
        ip rule add from 10.0.0.0/8 table 7 priority 9; ip link set to-a mtu 9000
        ip route add 10.5.0.0/16 via {A4}; ip route add 5f00::1 via {A6}""")
    for what, reason in {"route 10.1.0.0/16 table 254 metric 0": "admin", "route 10.2.0.0/16 table 7 metric 0": "VRF",
                         "route 10.3.0.0/16 table 254 metric 0": "throw", "rule 9 of IPv4": "table",
                         "route 10.4.0.0/16 table 254 metric 0": "type of service",
                         "interface to-a": "MTU stays 1600"}.items():
        assert reason in skipped(site)[what] and what in node.run("show", "kernel").stdout
    assert site.targets("10.5.0.0/16") and [row["state"] for row in site.rows("5f00::1/128")] == ["active", "standby"]
    site.change(f"ip route replace 10.1.0.0/16 via {A4}; ip route replace 10.5.0.0/16 dev admin")
    assert site.targets("10.1.0.0/16") and not site.targets("10.5.0.0/16")
    assert [what.split()[1] for what in skipped(site) if "10.1." in what or "10.5." in what] == ["10.5.0.0/16"]


def test_more_skips_than_are_listed_are_still_counted(site):
    site.start()
    for verb, count in (("add", 3000), ("del", 0)):
        site.sh("ip -batch -", input="".join(f"route {verb} 10.0.{n >> 8}.{n & 255} via {A4} table 7\n"
                                             for n in range(3000)))
        assert (site.kernel()["skipped_count"], len(site.kernel()["skipped"])) == (count, min(count, 1000))


def test_what_the_model_refuses_holds_nothing_else_up(site):
    node = site.start()
    site.change("ip address add 10.9.0.1/24 dev to-a")
    apply(node, {"routes": [{"prefix": "10.1.0.0/16", "via": "10.9.0.2"}]})
    site.change("ip address del 10.9.0.1/24 dev to-a\n" + "".join(
        f"ip route add 10.2.0.0/16 metric {n} via {B4}\n" for n in range(40)) + f"ip route add 10.3.0.0/16 via {B4}")
    assert 'owner "operator"' in skipped(site)["interface to-a"] and site.targets("10.3.0.0/16")
    assert site.rows("10.2.0.0/16")[0]["metric"] == 0 and len(site.rows("10.2.0.0/16")) == 32
    apply(node, {}, "--sync")
    assert "interface to-a" not in skipped(site) and "10.9.0.1/24" not in port(site, "to-a")["addresses"]
    assert "reserved" in refusal(node, "{}", "--owner", "kernel")


def test_the_file_and_apply_stand_beside_the_mirror(site):
    node = site.start(site_config(routes=[{"prefix": "10.1.0.0/16", "distance": 30, "discard": True}]))
    site.change(f"ip route add 10.1.0.0/16 via {A4}")
    apply(node, {"routes": [{"prefix": "10.1.0.0/16", "via": B4, "backup": A4}]})
    assert [row["owner"] for row in site.rows("10.1.0.0/16")] == ["operator", "kernel", "file"]
    write_config(node.config, {**site_config(), "kernel": {"follow": True, "distance": 0}})
    node.run("reload")
    assert [row["owner"] for row in site.rows("10.1.0.0/16")] == ["kernel", "operator"]


def test_a_dead_link_leaves_the_paths_and_the_tap(site):
    site.start()
    site.change(f"ip route add 10.1.0.0/16 via {A4}; ip route add 10.1.0.0/16 metric 9 via {B4}")
    for state, flag, metric in (("down", "NO-CARRIER", 9), ("up", "LOWER_UP", 0)):
        site.sh(f"ip link set eth0 {state}", "a")
        wait_until(lambda: flag in link(site, "to-a")["flags"])
        assert [row["metric"] for row in site.rows("10.1.0.0/16") if row["active"]] == [metric]


def test_a_restart_finds_what_the_kernel_has_kept(site):
    site.start()
    site.change(f"ip address add 10.9.0.1/24 dev to-a; ip route add 10.1.0.0/16 via {B4}")
    site.node.stop()
    site.sh(f"ip route add 5f00::/16 via {B6}")
    config = site_config()
    del config["ports"][0]["addresses"][1]
    site.start(config)
    assert addresses(site, "to-a") == {"192.0.2.1/24", "10.9.0.1/24"} and site.targets("5f00::/16")
    assert_mirrored(site.sh, site.node.socket)
    site.ping("a", B4)


@pytest.mark.long
def test_an_overrun_ends_equal_and_other_routes_lose_nothing(site):
    node, count = site.start(), 250_000 if SANITIZED else 500_000
    site.sh("ip address add 10.1.0.1/32 dev lo; ip address add 5f00::1/128 dev lo", "b")
    site.change(f"ip route add 10.1.0.0/16 via {B4}; ip route add 5f00::/16 via {B6}")
    site.change(f"ip route add 10.2.0.0/16 via {B4}")
    for address in ("10.1.0.1", "5f00::1"):
        site.ping("a", address)
    before = site.kernel()["routes"]
    node.process.send_signal(signal.SIGSTOP)
    try:
        site.sh("ip -batch -", input="".join(
            f"route add 11.{n >> 16}.{n >> 8 & 255}.{n & 255} via {B4}\n" if n % 10 else
            f"route add 2001:db8:{n >> 16 | 256:x}:{n & 65535:x}::/64 via {B6}\n" for n in range(count))
            + "route del 10.2.0.0/16\n")
    finally:
        node.process.send_signal(signal.SIGCONT)
    pings = [subprocess.Popen([*site.on("a"), "ping", "-q", "-c", "300", "-i", "0.01", address], text=True,
                              stdout=subprocess.PIPE) for address in ("10.1.0.1", "5f00::1")]
    assert all(" 300 received" in ping.communicate(timeout=120)[0] for ping in pings)
    assert site.kernel()["overruns"] and site.kernel()["routes"] == before + count - 1
    assert_mirrored(site.sh, node.socket)


def test_the_kernels_route_to_its_subnet_does_not_keep_a_port_routing(site):
    node = site.start()
    config = site_config(policies=[{"name": "wire", "segments": ["2001:db8:a::2"]}], node={"source": "2001:db8::1"})
    config["ports"][1] = {**config["ports"][1], "addresses": [], "xconnect": "wire"}
    write_config(node.config, config)
    node.run("reload", "--dry-run")
    assert site.targets("198.51.100.0/24") == ["on to-b"]
    node.run("reload")
    assert site.targets("198.51.100.0/24") == []
