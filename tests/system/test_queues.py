"""Shapers and QoS profiles as an operator meets them. tests/unit/scheduler.c has their rates."""
import json
import subprocess

import pytest
from scapy.layers.inet import UDP

from harness import (CPUS, apply, base, customer, free_port, looped, metrics_of, outer, refusal, run, wait_until,
                     write_config)

GOLD = {"name": "gold", "classes": [{"name": 'vo"ice', "dscp": ["ef"], "priority": True},
                                    {"name": "business", "dscp": ["af31", "af32"], "weight": 4}]}
VLAN = {"name": "ce.7", "parent": "ce", "vlan": 7, "vrf": "red", "addresses": "203.0.113.1/24"}
FRAMES = [outer("fcbb:bb00:1:e001::") / customer(src="10.0.0.1", dst="203.0.113.2", tos=dscp << 2)
          for dscp in (46, 26, 0)]


def shaped(**more):
    return base(**{"ports": [{**VLAN, "shape-mbps": 0.5, "qos": "gold"}], "qos-profiles": [GOLD],
                   "neighbors": [{"port": "ce.7", "address": "203.0.113.2", "mac": "02:00:00:00:07:02"}], **more})


def classes(node):
    return {row["class"]: row for row in node.json("show", "queues")}


@pytest.mark.parametrize("given, cause", [
    ([], "at least one class"),
    ([{"name": f"c{n}", "dscp": n} for n in range(9)], "the limit is 8"),
    ([{"name": "a", "dscp": 1}, {"name": "a"}], 'duplicate class "a"'),
    ([{"name": "a", "dscp": "ef"}, {"name": "b", "dscp": [1, 46]}], 'DSCP 46 is in class "a"'),
    ([{"name": "a"}, {"name": "b"}], 'class "a" takes all other frames'),
    ([{"name": "a", "dscp": []}], "empty list"),
    ([{"name": "a", "priority": True, "weight": 2}], "priority or a weight"),
    ([{"name": "a", "weight": 0}], "from 1 to 1000"),
    ([{"name": "(control)"}], "built-in")])
def test_a_profile_that_cannot_work_is_refused(tmp_path, given, cause):
    config = shaped(**{"qos-profiles": [{"name": "gold", "classes": given}]})
    assert cause in run("check", write_config(tmp_path / "c.yaml", config), status=1).stderr


def test_replay_sends_everything_at_once(replay):
    out = replay(shaped(), FRAMES * 200)
    assert ([frame[UDP].underlayer.tos >> 2 for frame in out.ce], out.drops) == ([46, 26, 0] * 200, {})


def test_they_go_through_the_model(start_node, tmp_path):
    node = start_node(base())
    profile = {"qos-profiles": [GOLD]}
    assert 'unknown QoS profile "gold"' in refusal(node, json.dumps({"ports": {**VLAN, "qos": "gold"}}))
    assert "0.001 to" in refusal(node, json.dumps({"ports": {**VLAN, "shape-mbps": 0}}))
    assert apply(node, {"ports": {**VLAN, "qos": "gold", "shape-mbps": 1.5}, **profile})["added"] == 2
    assert [(name, row["priority"], row["weight"], row["shape_mbps"]) for name, row in classes(node).items()] == [
        ("(control)", True, None, 1.5), ('vo"ice', True, None, 1.5), ("business", False, 4, 1.5),
        ("(default)", False, 1, 1.5)]
    assert "ce.7" in refusal(node, json.dumps(profile), "--delete")
    assert apply(node, {"qos-profiles": {"name": "gold", "classes": {"name": "all"}}})["changed"] == 1
    assert list(classes(node)) == ["(control)", "all"]
    copy = start_node(node.run("show", "config").stdout.replace("net_null", "net_null9"))
    assert copy.run("show", "queues").stdout.split()[:3] == ["PORT", "CLASS", "SHAPE"]
    assert list(classes(copy)) == ["(control)", "all"] and classes(copy)["all"]["shape_mbps"] == 1.5
    apply(node, {"ports": VLAN})
    assert classes(node) == {}


def test_counters_and_changes_under_traffic(start_node, tmp_path):
    port = free_port()
    config = shaped(dataplane={"workers": CPUS[:2], "metrics": port})
    config["ports"][0]["device"] = looped(tmp_path, [outer("fcbb:bb00:1:e001::", fl=n + 1) / FRAMES[1 + n % 2][2]
                                                     for n in range(64)])
    node = start_node(config)
    wait_until(lambda: all(row["packets"] and row["dropped"] and row["waiting"] for name, row in classes(node).items()
                           if name in ("business", "(default)")))
    assert "queued in class business of ce.7" in node.run("trace", "-c", 8).stdout
    text = metrics_of(port)
    assert 'srv6fwd_queue_packets_total{port="ce.7",class="vo\\"ice"} 0\n' in text
    subprocess.run(["promtool", "check", "metrics"], input=text, text=True, check=True)
    for rate in (1000, 0.001, 3):
        before = classes(node)["business"]["dropped"]
        config["ports"][3]["shape-mbps"] = rate
        write_config(node.config, config)
        node.run("reload")
        assert classes(node)["business"]["dropped"] >= before
    config["ports"][3] = VLAN
    write_config(node.config, config)
    node.run("reload")
    sent = node.stats()["tx"]
    wait_until(lambda: node.stats()["tx"] > sent + 10000)
    assert node.stop()["drops"]["queue-full"]
