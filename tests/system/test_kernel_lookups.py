"""The kernel judges the mirror: after each `ip` command, the node must route as `ip route get` does."""
import json
import os
import re
import time
from ipaddress import ip_address, ip_network
from itertools import islice

import pytest

from harness import SANITIZED, apply, ask, wait_until
from ip_commands import DESTINATIONS, NEIGHBORS, PORTS, START, Commands
from lab import needs_root
from namespaces import bare_config
from twins import assert_forwards_as_linux

pytestmark = needs_root
SEEDS = range(int(os.environ.get("SEEDS", 1 if SANITIZED else 2)))
A4, B4, A6, B6 = "192.0.2.2", "198.51.100.2", "2001:db8:a::2", "2001:db8:b::2"


def kernel_lookups(site, addresses):
    """For each address: "local", "drop", or a set of (gateway, interface). None where the docs say that we differ."""
    lines = site.sh("\n".join(f"ip -j route get fibmatch {address} 2>/dev/null || echo '[{{}}]'"
                              for address in addresses)).splitlines()
    found = []
    for (route,) in map(json.loads, lines):
        paths = [path for path in route.get("nexthops", [route]) if "dead" not in path.get("flags", [])]
        if route.get("type") in ("local", "anycast"):
            found.append("local")
        elif not route or "type" in route or paths[0]["dev"] == "lo":
            found.append("drop")
        elif not any(site.has_link(path["dev"]) for path in paths):
            found.append(None)
        else:
            found.append({(path.get("gateway") or path.get("via", {}).get("host"), path["dev"]) for path in paths})
    return found


def node_lookups(site, addresses):
    rows = [line["row"] for line in ask(site.node.socket, command="show", what="routes")[:-1] if line["row"]["active"]]
    found = []
    for address in map(ip_address, addresses):
        row = max((row for row in rows if address in ip_network(row["prefix"])), default={"target": "discard"},
                  key=lambda row: ip_network(row["prefix"]).prefixlen)
        paths = re.findall(r"(?:([\da-f]*[.:][\da-f.:]+) on )?(to-.)", row["target"])
        found.append({(gateway or None, port) for gateway, port in paths} or
                     ("local" if row["target"] == "local" else "drop"))
    return found


def assert_routes_alike(site, addresses=DESTINATIONS):
    """The kernel goes on changing by itself, as duplicate detection ends, so a difference has to last."""
    for _ in range(30):
        site.kernel()
        differences = [(address, theirs, ours) for address, theirs, ours
                       in zip(addresses, kernel_lookups(site, addresses), node_lookups(site, addresses))
                       if theirs not in (None, ours)]
        if not differences:
            break
        time.sleep(0.1)
    assert differences == [], site.sh("ip route; ip -6 route; ip nexthop") + site.node.run("show", "routes").stdout
    assert [row for row in site.verify() if not row["intended"]] == []


@pytest.mark.parametrize("seed, count", [(1, 40), *[pytest.param(seed, 200, marks=pytest.mark.long) for seed in SEEDS]])
def test_random_commands(site, seed, count):
    # Its neighbors are static, since it would leave a next hop that does not answer.
    site.start({**bare_config(), "neighbors": [{"port": port, "address": address, "mac": "02:00:00:00:00:02"}
                                               for port in PORTS for address in NEIGHBORS]})
    site.sh(f"sysctl net.ipv4.conf.all.ignore_routes_with_linkdown={seed % 2} "
            f"net.ipv6.conf.all.ignore_routes_with_linkdown={seed % 2} net.ipv6.conf.to-b.accept_dad=1")
    accepted = 0
    for place, command in [("node", line) for line in START] + list(islice(Commands(seed), count)):
        if site.ip(command, place):
            print(f"{place}: ip {command}")
            accepted += 1
            assert_routes_alike(site)
    assert accepted > count // 3


@pytest.mark.long
@pytest.mark.parametrize("seed", SEEDS)
def test_the_same_packets_are_forwarded(site, seed):
    assert_forwards_as_linux(site, 1000 + seed, 120, whole_kernel=False)


@pytest.mark.parametrize("commands, address, port", [
    ("route add blackhole 198.51.100.0/24 metric 9999", B4, "to-b"),
    ("route add blackhole 2001:db8:b::/64 metric 9999", B6, "to-b"),
    (f"route add 198.51.100.0/24 via {A4} proto bgp metric 20", B4, "to-b"),
    (f"route add 2001:db8:b::/64 via {A6} metric 20", B6, "to-a"),
    (f"route add default via {A4}; address add 10.9.0.1/24 dev to-b noprefixroute", "10.9.0.2", "to-a"),
    (f"route add default via {A6}; address add 5f00:9::1/64 dev to-b noprefixroute nodad", "5f00:9::2", "to-a"),
    ("address add 10.9.0.1/24 dev to-a; link set to-a down; address add 10.9.0.1/24 dev to-b", "10.9.0.2", "to-b"),
    ("address add 10.9.0.1/24 dev to-a metric 9; address add 10.9.0.9/24 dev to-b", "10.9.0.2", "to-b"),
    (f"route del 198.51.100.0/24; route add default via {A4}", B4, "to-a"),
    (f"route add 5f00::/16 nexthop via {A6} nexthop via {B6}; link set to-a down; route del 5f00::/16 via {A6}",
     "5f00::1", "to-b")])
def test_the_kernels_tables_decide_and_not_its_addresses(site, commands, address, port):
    site.start()
    for command in commands.split("; "):
        assert site.ip(command)
    assert_routes_alike(site, [address, *DESTINATIONS])
    assert [name for _, name in node_lookups(site, [address])[0]] == [port]
    if address in (B4, B6) and port == "to-b":
        site.ping("a", address)


def test_a_path_deleted_after_its_link_failed_leaves_the_other(site):
    site.start()
    site.sh("ip address add 5f00::1/128 dev lo", "b")
    site.change(f"ip route add 5f00::/16 nexthop via {A6} nexthop via {B6}")
    assert site.ip("link set eth0 down", "a") and site.ip(f"route del 5f00::/16 via {A6}")
    assert site.targets("5f00::/16") == [f"via {B6} on to-b"]


def test_an_address_that_failed_duplicate_detection_is_not_ours(site):
    site.start()
    site.ping("a", B6)
    site.sh(f"sysctl net.ipv6.conf.to-b.accept_dad=1; ip address add {B6}/64 dev to-b")
    wait_until(lambda: "dadfailed" in site.sh("ip address show to-b"))
    assert_routes_alike(site)
    before = site.sh("nstat -asz Icmp6InEchos", "b")
    site.ping("a", B6)
    assert site.sh("nstat -asz Icmp6InEchos", "b") != before


def test_a_route_of_the_file_still_comes_before_a_subnet(site):
    node = site.start()
    apply(node, {"routes": [{"prefix": "198.51.100.0/24", "distance": 200, "via": A4}]})
    assert node_lookups(site, [B4]) == [{(A4, "to-a")}]
    (row,) = site.verify()
    assert row["intended"] and "`apply`" in row["reason"]
    assert "intended" in node.run("show", "kernel", "--verify").stdout


@pytest.mark.parametrize("command, reason", [
    ("ip rule add from 10.0.0.0/8 table 7 priority 9", "rule 9"),
    (f"ip route add 10.4.0.0/16 tos 8 via {A4}", "type of service"),
    (f"ip route add 10.4.0.0/16 via {A4} mtu 1300", "MTU"),
    (f"ip route add 5f00::/16 from 2001:db8::/32 via {A6}", "source")])
def test_verify_fails_on_what_the_node_does_otherwise(site, command, reason):
    node = site.start()
    assert site.verify() == [] and site.change(command)["skipped"]
    assert reason in node.run("show", "kernel", "--verify", status=1).stdout


def test_a_route_that_expires_goes(site):
    site.start()
    site.change(f"ip route add 5f00::/16 via {A6} expires 2; ip route add 5f00::/16 via {B6} metric 2000")
    assert node_lookups(site, ["5f00::1"]) == [{(A6, "to-a")}]
    wait_until(lambda: node_lookups(site, ["5f00::1"]) == [{(B6, "to-b")}])
    assert_routes_alike(site)
