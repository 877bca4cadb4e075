"""Changes under traffic. scripts/test also runs these under ThreadSanitizer."""
import json
import re
from pathlib import Path

import pytest
from scapy.layers.inet6 import ICMPv6ND_NA, ICMPv6ND_NS, ICMPv6NDOptDstLLAddr, ICMPv6NDOptSrcLLAddr, IPv6

from harness import CPUS, HOP, SIDE, ask, base, customer, ether, looped, needs_two_cpus, outer, wait_until, write_config


def resident_kib(node):
    return int(re.search(r"VmRSS:\s+(\d+)", Path(f"/proc/{node.process.pid}/status").read_text())[1])


def under_traffic(tmp_path, route_count):
    """As JSON, which is quicker to write than YAML."""
    config = base(routes=[{"prefix": f"fcbb:bb00:{n}::/48", "via": [HOP, SIDE][n % 2]} for n in range(2, route_count)])
    config["ports"][0]["device"] = looped(tmp_path, [outer(f"fcbb:bb00:1:{n}::") / customer() for n in range(2, 60)])
    return json.dumps(config)


def add_and_delete(node, turn):
    # Among the routes in use, so that the nodes which the worker reads are rebuilt.
    routes = json.dumps([{"prefix": f"fcbb:bb00:{2 + (turn + k) % 50}:{k + 1}::/64", "via": SIDE} for k in range(5)])
    for delete in (False, True):
        assert ask(node.socket, command="route", routes=routes, delete=delete) == [{"result": {"routes": 5}}]


def assert_nothing_lost(node):
    final = node.stop()
    assert final["rx"] and (final["drops"], final["tx"], final["sids"][0]["packets"]) == ({}, final["rx"], final["rx"])


def test_route_changes_give_their_memory_back(start_node, tmp_path):
    node = start_node(under_traffic(tmp_path, 20))
    loaded = node.stats()["table_bytes"]
    for turn in range(1000):
        add_and_delete(node, turn)
    # Old nodes count until a grace period has passed. Keeping them would take megabytes.
    wait_until(lambda: node.stats()["table_bytes"] < loaded + 16384)
    assert_nothing_lost(node)


@pytest.mark.long
def test_reloads_lose_nothing_and_leak_nothing(start_node, tmp_path):
    texts = [under_traffic(tmp_path, count) for count in (20, 40)]
    node = start_node(texts[0])
    sizes = [set(), set()]

    def churn(turns):
        for turn in range(turns):
            add_and_delete(node, turn)
            write_config(node.config, texts[turn % 2])
            assert ask(node.socket, command="reload")[0]["result"]["applied"]
            sizes[turn % 2].add(node.stats()["table_bytes"])
        return node.stats(), resident_kib(node)

    before, memory_before = churn(200)
    sizes = [set(), set()]
    after, memory_after = churn(1000)
    assert [len(seen) for seen in sizes] == [1, 1], "each file's tables settle at one size, however soon it is read"
    assert after["tx"] > before["tx"] and abs(after["mbufs_in_use"] - before["mbufs_in_use"]) <= 1024
    assert memory_after - memory_before < 8192
    assert_nothing_lost(node)


def test_objects_change_under_traffic_and_lose_nothing(start_node, tmp_path):
    def objects(turn):
        via = [HOP, SIDE][turn % 2]
        return {"ports": [{"name": "v", "parent": "side", "vlan": 1 + turn % 3, "vrf": f"v{turn}"}],
                "sids": [{"sid": "fcbb:bb00:9::", "behavior": "End.X", "via": via}],
                "policies": [{"name": "p", "segments": [f"5f00::{n + 1}" for n in range(1 + turn % 3)]}],
                "routes": [{"prefix": "fd00::/16", "policy": "p"}, {"prefix": f"5f00::/{16 + turn % 5}", "via": via},
                           {"prefix": "fd01::/16", "segments": f"5f00::{turn + 1}"},
                           {"prefix": "fd02::/16", "distance": turn % 4, "via": [HOP, SIDE][:1 + turn % 2]},
                           {"prefix": "fd03::/16", "via": {"address": f"5f00::{turn % 7}", "recursive": True}},
                           {"prefix": "fd04::/16", "via": {"port": "v", "address": "fe80::2"}, "backup": HOP}],
                "neighbors": [{"port": "v", "address": "fe80::2", "mac": f"02:00:00:00:05:{turn % 99:02}"}]}

    config = base()
    config["ports"][0]["device"] = looped(tmp_path, [outer(address) / customer() for address in
                                                     ["fcbb:bb00:9:2::"] + [f"fd0{n}::1" for n in range(5)]])
    node = start_node(config)
    for turn in range(1000):
        (answer,) = ask(node.socket, command="apply", config=objects(turn) if turn % 9 else {}, sync=True)
        assert answer["result"]["applied"]
    final = node.stop()
    assert final["rx"] and (final["drops"], final["tx"]) == ({}, final["rx"])


@needs_two_cpus
def test_a_capture_sees_every_worker(start_node, tmp_path):
    config = base(dataplane={"workers": CPUS[:2]})
    for number in range(2):
        frame = ether(dst=config["ports"][number]["mac"]) / IPv6(src="2001:db8::9", dst="5f00::1") / customer()
        config["ports"][number]["device"] = looped(tmp_path, [frame], number)
    node = start_node(config)

    def inbound_devices():
        rows = [line["row"] for line in ask(node.socket, command="capture", count=3000)[1:-1]]
        assert len(rows) == 3000
        return {row["device"] for row in rows if not row["outbound"]}

    # Each worker reads one of the two ports.
    wait_until(lambda: inbound_devices() == {0, 1})


@pytest.mark.long
def test_neighbors_change_under_traffic_and_reloads(start_node, tmp_path):
    def nd(source, message):
        return ether() / IPv6(src=source, dst="2001:db8:1::1", hlim=255) / message

    frames = [outer("5f00::1") / customer()]
    frames += [nd("2001:db8:1::2", ICMPv6ND_NA(tgt="2001:db8:1::2", S=1)
                  / ICMPv6NDOptDstLLAddr(lladdr=f"02:00:00:00:09:0{n}"))
               for n in range(2)]
    frames += [nd(f"2001:db8:1::1:{n:x}", ICMPv6ND_NS(tgt="2001:db8:1::1")
                  / ICMPv6NDOptSrcLLAddr(lladdr="02:00:00:00:09:09"))
               for n in range(64)]
    frames += [outer(f"2001:db8:1::{1 + n % 2}:{n:x}") / customer() for n in range(64)]
    config = base(node={"neighbor-limit": 16}, dataplane={"workers": CPUS[:2], "spread": True},
                  routes=[{"prefix": "5f00::/16", "via": ["2001:db8:1::2", SIDE]}])
    config["ports"][0]["device"] = looped(tmp_path, frames)
    node = start_node(config)
    for _ in range(50):
        assert ask(node.socket, command="reload")[0]["result"]["applied"]
        assert "result" in ask(node.socket, command="trace", count=2)[-1]
        assert node.stats()["neighbors"] <= 16 + 3
    wait_until(lambda: any(row["address"] == "2001:db8:1::2" and row["state"] == "reachable"
                           for row in node.json("show", "neighbors")))


def test_a_bridges_macs_and_floods_change_with_no_frame_lost_or_doubled(start_node, tmp_path):
    """The MAC table grows and shrinks under the worker, and the one flood member is replaced again and again."""
    known, frames = "02:bb:00:00:00:01", []
    for number in range(64):
        frames.append(ether(src=f"02:aa:00:00:00:{number:02x}", dst=known if number % 2 else "ff" + ":ff" * 5) /
                      customer())
    node = start_node(base(ports=[{"name": "lan", "device": looped(tmp_path, frames, 1)}],
                           bridges=[{"name": "blue"}], macs=[{"bridge": "blue", "mac": known, "policy": "far"}]))

    def change(config, **flags):
        assert "result" in ask(node.socket, command="apply", config=config, quiet=True, **flags)[-1]

    def flood(turn):
        return {"bridge": "blue", "name": "pe", "segments": [f"fcbb:bb00:{2 + turn % 7}:e001::"]}

    change({"attachments": {"port": "lan", "bridge": "blue"}, "floods": flood(0)})
    wait_until(lambda: len(node.json("show", "macs")) == 65)
    before = node.stats()
    for turn in range(1, 40):
        macs = [{"bridge": "blue", "mac": f"02:cc:00:{turn:02x}:{n >> 8:02x}:{n & 255:02x}", "policy": "far"}
                for n in range(turn * 30)]
        change({"macs": macs, "floods": flood(turn),
                "ethernet-segments": {"name": "es", "argument": turn, "ports": "lan"}})
        change({"macs": macs}, delete=True)
    wait_until(lambda: node.stats()["table_bytes"] < before["table_bytes"] + 32768)
    final = node.stop()
    assert final["drops"] == before["drops"] and final["rx"] > before["rx"]
    assert final["originated"] == final["consumed"] and abs(2 * final["consumed"] - final["tx"]) <= 128
