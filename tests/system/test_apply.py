"""Changing a running node: `apply`, its owners, and `show config`."""
import json
import os
import socket
import subprocess
import sys
import urllib.request

import pytest
import yaml

from harness import (HOP, ROOT, Node, apply, ask, base, customer, ether, refusal, replay, routes_of, run,
                     wait_until, write_config)

POLICY = {"name": "near", "segments": ["fcbb:bb00:7::", "fcbb:bb00:8:e001::"]}
ROUTE = {"prefix": "10.1.0.0/16", "vrf": "blue", "policy": "near"}
ONE_OF_EACH = {
    "ports": [{"name": "ce.5", "parent": "ce", "vlan": 5}, {"name": "ce.6", "parent": "ce", "vlan": 6, "vrf": "blue"}],
    "neighbors": [{"port": "ce.6", "address": "192.0.2.6", "mac": "02:00:00:00:06:02"}],
    "locators": [{"prefix": "fc01::/32", "block-len": 32, "node-len": 16, "function-len": 16,
                  "flavor": "replace-csid"}],
    "sids": [{"sid": "fc01:0:1:1::", "behavior": "End.DT2U", "bridge": "lan"}],
    "policies": [POLICY], "routes": [ROUTE], "bridges": [{"name": "lan", "ports": ["ce.5"], "flood": ["near"]}]}
KEYS = ("name", "port", "address", "prefix", "sid")


def size(node):
    stats = node.stats()
    return {key: stats[key] for key in ("objects", "model_bytes", "table_bytes", "neighbors")}


@pytest.mark.parametrize("by_keys", [True, False])
def test_each_kind_of_object_comes_and_goes(start_node, by_keys):
    node = start_node(base())
    empty, config = size(node), node.run("show", "config").stdout
    assert apply(node, ONE_OF_EACH, "--dry-run")["added"] == 8 and size(node) == empty
    report = apply(node, ONE_OF_EACH)
    assert (report["applied"], report["added"], report["removed"], report["changed"]) == (True, 8, 0, 0)
    assert "+ route 10.1.0.0/16 in blue: policy near" in report["changes"]
    assert apply(node, ONE_OF_EACH)["changes"] == []
    assert [row["owner"] for row in node.json("show", "sids")] == ["file", "file", "operator"]
    keys = {section: [{key: item[key] for key in item if key in KEYS + ("vrf",) * (section == "routes")}
                      for item in items] for section, items in ONE_OF_EACH.items()}
    assert (apply(node, keys, "--delete") if by_keys else apply(node, {}, "--sync"))["removed"] == 8
    assert node.run("show", "config").stdout == config
    assert {**size(node), "table_bytes": 0} == {**empty, "table_bytes": 0}
    assert size(node)["table_bytes"] < empty["table_bytes"] + 1024


@pytest.mark.parametrize("words, text, message", [
    ([], "routes:\n  - {prefix: 10.2.0.0/16, vrf: red, policy: fra}\n",
     '-:2:45: unknown policy "fra"; did you mean "far"?'),
    ([], "sids:\n  - {sid: 5f00::1, behavior: End.DT64}\n", '-:2:30: unknown behavior "End.DT64"'),
    ([], "policies:\n  - {name: FAR, segments: 5f00::1}\n", '-:2:12: policy FAR belongs to owner "file"'),
    (["--owner", "a", "--delete"], "policies:\n  - {name: near}\n",
     '-:2:5: policy near is in use by 2 routes of owner "b", such as 10.1.0.0/16 in blue'),
    (["--owner", "a", "--sync"], "{}", 'policy near is in use by 2 routes of owner "b"'),
    (["--owner", "b", "--delete"], "policies: {name: near}", 'belongs to owner "a"'),
    (["--delete"], "routes: {prefix: 10.1.0.0/16, vrf: blue}", "no such route"),
    ([], "ports: {name: new, device: net_null9}", "-:1:"),
    ([], "node: {hop-limit: 3}", 'only the file has "node"'),
    (["--sync"], "", "the input is empty"),
    (["--owner", "File"], "{}", "is reserved"), (["--owner", "kernel"], "{}", "is reserved")])
def test_a_refusal_names_its_cause_and_changes_nothing(start_node, words, text, message):
    node = start_node(base())
    apply(node, {"policies": [POLICY]}, "--owner", "a")
    apply(node, {"routes": [ROUTE, {**ROUTE, "prefix": "10.3.0.0/16"}]}, "--owner", "b")
    before = size(node), node.run("show", "config").stdout
    assert message in refusal(node, text, *words)
    assert (size(node), node.run("show", "config").stdout) == before


def test_a_reload_keeps_what_was_applied_and_undoes_route(start_node):
    node = start_node(base())
    apply(node, {"routes": [{"prefix": "10.2.0.0/16", "vrf": "red", "policy": "far"}]})
    node.run("route", "add", "{prefix: 10.3.0.0/16, vrf: red, discard: true}")
    node.run("route", "delete", "{prefix: 10.0.0.0/8, vrf: red}")
    assert node.json("reload")["route_changes_undone"] == 2
    assert [(row["prefix"], row["owner"]) for row in node.json("show", "routes") if row["prefix"][:3] == "10."] == \
        [("10.0.0.0/8", "file"), ("10.2.0.0/16", "operator")]


def test_the_file_stands_alone_and_cannot_take_away_what_others_use(start_node):
    node = start_node(base())
    apply(node, {"policies": [POLICY], "routes": [{**ROUTE, "policy": "far"}]})
    write_config(node.config, base(routes=[{**ROUTE, "vrf": "red"}]))
    assert 'unknown policy "near"' in node.run("reload", status=1).stderr
    write_config(node.config, {**base(), "policies": [], "routes": []})
    assert 'policy far is in use by 1 route of owner "operator"' in node.run("reload", status=1).stderr


def test_next_hops_go_with_their_last_route(start_node):
    node = start_node(base())
    empty = size(node)
    for turn in range(6):
        routes = json.dumps([{"prefix": f"5f00:{n:x}::/32", "via": f"2001:db8:1::{turn + 1}:{n:x}"}
                             for n in range(5000)])
        node.run("route", "add", "-", input=routes)
        assert node.stats()["neighbors"] == 5000
        node.run("route", "delete", "-", input=routes)
    assert len(node.json("show", "neighbors")) == 4 and size(node)["model_bytes"] == empty["model_bytes"]
    assert size(node)["table_bytes"] < empty["table_bytes"] + 1024

    def is_silent_for_longer_than_a_retry():
        before = node.stats()
        wait_until(lambda: node.stats()["seconds"] > before["seconds"] + 1.2)
        return node.stats()["originated"] == before["originated"]

    wait_until(is_silent_for_longer_than_a_retry)


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_show_config_can_be_taken_home(start_node, tmp_path, flags):
    node = start_node(base())
    apply(node, ONE_OF_EACH, "--owner", "a")
    apply(node, {"routes": [{**ROUTE, "policy": None, "discard": True}]}, "--owner", "loser")
    text = node.run("show", "config", *flags).stdout
    assert "discard" not in text and "routes" in (json.loads if flags else yaml.safe_load)(text)
    path = write_config(tmp_path / "home.yaml", text)
    run("check", path)
    assert "into policy near" in run("explain", "--config", path, "--vrf", "blue", "10.1.0.1").stdout
    (frame,) = replay(tmp_path, text, [ether() / customer()], "ce").core
    assert frame.payload.dst == "fcbb:bb00:2:3:e001::"
    node.stop()
    assert start_node(text).run("show", "config", *flags).stdout == text


def test_show_config_says_all_that_a_file_can(start_node):
    node = start_node((ROOT / "tests/support/everything.yaml").read_text())
    write_config(node.config, node.run("show", "config").stdout)
    assert node.json("reload", "--dry-run")["changes"] == []


@pytest.mark.parametrize("name", ["123", "true", "null", "~", "a: b", "- x", "#x", 'q"\\', "*a", "né 東", "1e3", "[x]"])
def test_names_stay_text(start_node, name):
    node = start_node(base())
    apply(node, {"policies": [{**POLICY, "name": name}], "routes": [{**ROUTE, "vrf": name, "policy": name}]},
          "--owner", name)
    assert {key: routes_of(node, "10.1.0.0/16", name)[0][key] for key in ("owner", "vrf")} == \
        {"owner": name, "vrf": name}
    text = node.run("show", "config").stdout
    for config in (yaml.safe_load(text), node.json("show", "config")):
        assert (config["policies"][1]["name"], config["routes"][-1]["vrf"]) == (name, name)
    node.stop()
    assert start_node(text).run("show", "config").stdout == text


def test_the_request_takes_objects_and_refuses_unknown_fields(start_node):
    node = start_node(base())
    (answer,) = ask(node.socket, command="apply", config={"policies": [POLICY]}, quiet=True)
    assert (answer["result"]["added"], answer["result"]["changes"]) == (1, [])
    assert 'did you mean "dry_run"' in ask(node.socket, command="apply", config={}, dryrun=True)[0]["error"]
    assert "true or false" in ask(node.socket, command="apply", config={}, sync="no")[0]["error"]
    assert json.loads(node.run("apply", "-", "--json", input="routes: 3", status=1).stdout)["applied"] is False


def test_a_reload_of_one_line_leaves_the_rest_alone(start_node):
    routes = [{"prefix": f"5f00:{n:x}::/32", "via": HOP} for n in range(20000)]
    node = start_node(json.dumps(base(routes=routes)))
    before = size(node)
    routes[7] = {"prefix": "5f00:7::/32", "discard": True}
    write_config(node.config, json.dumps(base(routes=routes)))
    assert [line[0] for line in node.json("reload")["changes"]] == ["~"]
    assert size(node)["table_bytes"] < before["table_bytes"] + 1024


def test_it_answers_while_a_reload_is_being_read(start_node):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    node = start_node(base(dataplane={"metrics": f"127.0.0.1:{port}"}))
    text = node.config.read_text()
    node.config.unlink()
    os.mkfifo(node.config)
    with socket.socket(socket.AF_UNIX) as client:
        client.connect(str(node.socket))
        client.sendall(b'{"command": "reload"}\n')
        with open(node.config, "w") as file:
            assert apply(node, {"policies": [POLICY]})["added"] == 1 and len(node.json("show", "policies")) == 2
            assert b"srv6fwd_applies_total 1\n" in urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                f"http://127.0.0.1:{port}/metrics").read()
            file.write(text)
        assert json.loads(client.makefile().readline())["result"]["applied"]


def test_the_example_controller_syncs_again_after_a_restart(start_node):
    node = start_node(base())
    with subprocess.Popen([sys.executable, ROOT / "docs/controller.py", node.socket], stdout=subprocess.PIPE,
                          text=True) as controller:
        try:
            for _ in range(2):
                assert controller.stdout.readline().startswith("+ policy to-paris")
                assert controller.stdout.readline().startswith("+ route 10.1.0.0/16 in red")
                assert routes_of(node, "10.1.0.0/16")[0]["owner"] == "example"
                node.stop()
                node = Node(node.config.parent, base())
        finally:
            controller.terminate()
            node.stop()
