"""Changes that undo themselves."""
import json

import pytest

from harness import HOP, apply, ask, base, contents, refusal, routes_of, wait_until, write_config
from namespaces import site_config

VLAN = {"name": "V5", "parent": "side", "vlan": 5, "vrf": "Green", "addresses": ["10.5.0.1/24"]}
POLICY = {"name": "Near", "segments": ["fcbb:bb00:4::"]}
OLD = {"policies": [POLICY, {**POLICY, "name": "spare"}],
       "sids": [{"sid": "fcbb:bb00:1:e002::", "behavior": "End.DT46", "vrf": "blue"}],
       "routes": [{"prefix": "11.0.0.0/8", "policy": "near"}, {"prefix": "12.0.0.0/8", "vrf": "grey", "via": HOP}]}
NEW = {"policies": [{**POLICY, "segments": ["fcbb:bb00:5::"]}], "ports": [VLAN],
       "routes": [{"prefix": "11.0.0.0/8", "discard": True}, {"prefix": "13.0.0.0/8", "policy": "near"}]}


def states(node, kind):
    return [event["state"] for event in node.json("show", "events", "--kind", kind)]


def wait_for_undo(node):
    wait_until(lambda: node.json("show", "state")["unconfirmed"] is None)


@pytest.mark.parametrize("config, words", [(NEW, []), (NEW, ["--sync"]), (OLD, ["--delete"])])
def test_an_apply_is_undone(start_node, config, words):
    node = start_node(base())
    apply(node, OLD)
    before = contents(node)
    report = apply(node, config, "--confirm", 0.2, *words)
    wait_for_undo(node)
    assert report["changes"] and report["confirm_seconds"] == 0.2 and contents(node) == before
    assert states(node, "apply") == ["applied", "applied", "undone"]
    assert "no change waits" in node.run("confirm", status=1).stderr


def test_a_reload_is_undone_with_its_temporary_routes(start_node):
    node = start_node(base(**OLD))
    node.run("route", "add", "{prefix: 14.0.0.0/8, discard: true}")
    before, vrfs = contents(node), node.json("show", "vrfs")
    write_config(node.config, base(node={"hop-limit": 9}, **NEW))
    assert 'undone in 0.2 s, unless you run "srv6fwd confirm"' in node.run("reload", "--confirm", 0.2).stdout
    wait_for_undo(node)
    assert contents(node) == before and sorted(map(str, node.json("show", "vrfs"))) == sorted(map(str, vrfs))
    write_config(node.config, base(**OLD))
    report = node.json("reload")
    assert (report["route_changes_undone"], report["changes"]) == (1, [])


def test_only_a_confirmed_apply_outlasts_a_restart(restart):
    apply(node := restart(), OLD)
    before = contents(node)
    apply(node, NEW, "--sync", "--confirm", 600)
    assert contents(node := restart()) == before
    apply(node, NEW, "--sync", "--confirm", 600)
    assert 590 < node.json("show", "state")["unconfirmed"]["seconds_left"] <= 600
    assert node.json("confirm")["owner"] == "operator" and states(node, "apply") == ["applied", "confirmed"]
    after = contents(node)
    assert contents(restart()) == after != before


def test_other_owners_go_on_unless_they_would_prevent_the_undo(start_node):
    node = start_node(base())
    apply(node, {"policies": [{**POLICY, "name": "theirs"}]}, "--owner", "te")
    apply(node, {"ports": [{"name": "v6", "parent": "side", "vlan": 6}],
                 "routes": [{"prefix": "11.0.0.0/8", "policy": "theirs"}]})
    apply(node, {"policies": [POLICY]}, "--sync", "--confirm", 4)
    for change, words, needed in [
            ({"routes": [{"prefix": "12.0.0.0/8", "policy": "near"}]}, [], "policy Near"),
            ({"policies": [{"name": "theirs"}]}, ["--delete"], "policy theirs"),
            ({"ports": [{"name": "v6", "parent": "side", "vlan": 7}]}, [], "port v6"),
            ({"ports": [{"name": "v7", "parent": "side", "vlan": 6}]}, [], "port v7")]:
        assert f"its undo needs {needed}" in refusal(node, json.dumps(change), "--owner", "te", *words)
    assert "waits to be confirmed" in refusal(node, "{}")
    assert "waits to be confirmed" in node.run("reload", "--confirm", 9, status=1).stderr
    apply(node, {"routes": [{"prefix": "12.0.0.0/8", "policy": "far"}]}, "--owner", "te")
    wait_for_undo(node)
    assert [node.json("show", "routes", f"{n}.0.0.1")[0]["owner"] for n in (11, 12)] == ["operator", "te"]


def test_an_operator_who_shuts_their_own_port_gets_it_back(site):
    node = site.start()
    config = site_config()
    config["ports"][0]["shutdown"] = True
    write_config(node.config, config)
    node.run("reload", "--confirm", 2)
    wait_until(lambda: " 0 received" in site.sh("ping -c 1 -W 0.2 192.0.2.1", "a", check=False))
    site.ping("a", "192.0.2.1")
    site.ping("node", "192.0.2.2")


@pytest.mark.parametrize("seconds", [0, -1, 86401, "5", None])
def test_a_bad_time_is_refused(start_node, seconds):
    node = start_node(base())
    assert "number of seconds" in ask(node.socket, command="apply", config=OLD, confirm=seconds)[0]["error"]
    assert len(node.json("show", "owners")) == 1


def test_a_refused_undo_is_tried_again(start_node):
    node, prefix = start_node(base()), "2001:db8:77::1/128"
    sid = {"sids": [{"sid": "2001:db8:77::1", "behavior": "End"}]}
    apply(node, route := {"routes": [{"prefix": prefix, "via": HOP}]})
    apply(node, route, "--delete", "--confirm", 1)
    apply(node, sid, "--owner", "other")
    wait_until(lambda: "failed" in states(node, "apply"))
    assert not routes_of(node, prefix, "default")[1:] and node.json("show", "state")["unconfirmed"]
    apply(node, sid, "--owner", "other", "--delete")
    wait_for_undo(node)
    assert [row["owner"] for row in routes_of(node, prefix, "default")] == ["operator"]
