"""Events: in the log, in `show events`, and through `monitor`."""
import json
import signal
import socket
import subprocess
import time
from datetime import datetime

from harness import HOP, PROGRAM, apply, ask, base, refusal, routes_of, wait_until, write_config
from lab import needs_root
from namespaces import site_config

DEAD = {"prefix": "fcbb:bb00:2::/48", "discard": True}


def events(node, kind):
    return [(row["object"], row["state"], row["cause"]) for row in node.json("show", "events", "--kind", kind)]


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


def test_a_policy_that_fails_says_when_and_why(start_node):
    config = base()
    config["policies"][0] = {"name": "far", "candidates": [{"preference": 200, "segments": "fcbb:bb00:2::"},
                                                           {"preference": 100, "segments": "fcbb:bb00:3::"}]}
    node, cause = start_node(config), "the route to the first segment drops its packets"
    apply(node, {"routes": DEAD}, "--owner", "te")
    wait_until(lambda: events(node, "list") == [("1 of far", "down", cause)])
    assert [event[:2] for event in events(node, "candidate")] == [("200 of far", "down"), ("100 of far", "active")]
    assert events(node, "policy") == []
    before = time.time()
    apply(node, {"routes": {**DEAD, "prefix": "fcbb:bb00:3::/48"}}, "--owner", "te")
    (event,) = wait_until(lambda: node.json("show", "events", "--kind", "policy"))
    assert (event["kind"], event["object"], event["state"]) == ("policy", "far", "down") and cause in event["cause"]
    (policy,) = node.json("show", "policies")
    assert cause in policy["reason"] and cause in node.run("show", "policies").stdout
    assert all(before - 0.002 <= seconds(text) <= time.time() for text in (event["time"], policy["since"]))
    assert "policy far" in routes_of(node, "10.0.0.0/8")[0]["reason"]
    assert "policy far: down" in node.log.read_text()
    apply(node, {}, "--owner", "te", "--sync")
    wait_until(lambda: events(node, "policy")[-1][:2] == ("far", "up"))
    assert routes_of(node, "10.0.0.0/8")[0]["reason"] is None


def test_a_policy_that_leads_into_itself_says_so(start_node):
    node = start_node(base(policies=[{"name": "own", "when-down": "route", "segments": "fd00::1"}],
                           routes=[{"prefix": "fd00::/16", "policy": "own"}]))
    assert "leads back into this policy" in node.json("show", "policies")[1]["reason"]


def test_changes_are_logged_with_their_owners(start_node):
    node = start_node(base())
    apply(node, {"routes": DEAD}, "--owner", "te")
    apply(node, {}, "--owner", "nobody", "--dry-run")
    refusal(node, "routes: {prefix: nonsense}", "--owner", "clumsy")
    node.run("reload")
    write_config(node.config, "ports: 7")
    node.run("reload", status=1)
    assert [event[:2] for event in events(node, "apply,reload")] == \
        [("te", "applied"), ("clumsy", "refused"), ("file", "applied"), ("file", "refused")]
    assert "1 added" in events(node, "apply")[0][2] and "clumsy" in node.run("show", "events").stdout
    assert 'did you mean "policy"' in node.run("monitor", "--kind", "polcy", status=1).stderr


def test_monitor_prints_the_kinds_asked_for_as_they_happen(start_node):
    node = start_node(base())
    with subprocess.Popen([PROGRAM, "monitor", "--kind", "reload", "--json", "--socket", node.socket],
                          stdout=subprocess.PIPE) as monitor:
        for _ in range(10):
            apply(node, {})
            node.run("reload")
            time.sleep(0.05)
        event = json.loads(monitor.stdout.readline())
        monitor.send_signal(signal.SIGINT)
        assert b'"apply"' not in monitor.stdout.read() and monitor.wait() == 0
    assert event in node.json("show", "events") and list(event) == ["time", "kind", "object", "state", "cause"]


def test_a_slow_reader_is_told_what_it_lost_and_the_log_has_a_limit(start_node):
    count = 20000
    node = start_node(json.dumps(base(policies=[{"name": f"p{n}", "segments": "fcbb:bb00:2::"} for n in range(count)])))
    with socket.socket(socket.AF_UNIX) as reader:
        reader.settimeout(60)
        reader.connect(str(node.socket))
        reader.sendall(b'{"command": "monitor", "kinds": ["policy"]}\n')
        ask(node.socket, command="show", what="stats")
        apply(node, {"routes": DEAD})
        wait_until(lambda: len(events(node, "policy")) == 4096)
        time.sleep(1)
        seen = lost = 0
        for line in reader.makefile():
            row = json.loads(line)["row"]
            seen, lost = seen + (row["kind"] == "policy"), lost + row.get("lost", 0)
            if seen + lost >= count + 1:
                break
    assert lost and seen + lost == count + 1
    wait_until(lambda: "more policy events are not logged" in node.log.read_text())
    assert node.log.read_text().count("srv6fwd: policy ") < 200
    assert events(node, "apply"), "one kind of event must not push another out"


def test_a_next_hop_without_a_route_is_an_event(start_node):
    node = start_node(base(routes=[{"prefix": "fd01::/16", "via": {"address": "fd00::1", "recursive": True}}]))
    apply(node, {"routes": {"prefix": "fd00::/16", "via": {"address": "fd01::1", "recursive": True}}})
    wait_until(lambda: ("fd00::1 in VRF default", "unresolved", "it leads back to itself") in events(node, "next-hop"))
    apply(node, {"routes": {"prefix": "fd00::/16", "via": HOP}})
    wait_until(lambda: [state for name, state, _ in events(node, "next-hop") if name.startswith("fd00::1")][-1] == "up")


@needs_root
def test_links_neighbors_and_the_mirror(site):
    node = site.start(site_config(routes=[{"prefix": "10.1.0.0/16", "via": "192.0.2.99"}]))
    wait_until(lambda: any("192.0.2.99" in name and state == "down" for name, state, _ in events(node, "next-hop")))
    site.sh("ip link set eth0 down", "a")
    wait_until(lambda: events(node, "link")[-1][:2] == ("to-a", "down"))
    site.change("ip link set to-b down; ip route add 10.2.0.0/16 dev lo table 7")
    assert events(node, "link")[-1][:2] == ("to-b", "down") and "shut" in events(node, "link")[-1][2]
    wait_until(lambda: [event for event in events(node, "mirror") if "10.2.0.0/16" in event[0] and "VRF" in event[2]])
