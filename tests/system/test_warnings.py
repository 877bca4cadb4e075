"""What is valid but probably a mistake, and text that must load as it stands."""
import itertools
import json
import os
import random
import re
import subprocess

import pytest
import yaml

from harness import HOP, PROGRAM, ROOT, SANITIZED, apply, base, run, run_json, write_config

PORTS = "ports:\n  - {name: a, device: net_null0, vrf: red}\n  - {name: b, device: net_null1, vrf: red}\n"


def warnings_of(tmp_path, text):
    """As (line, column, message)."""
    path = write_config(tmp_path / "c.yaml", text)
    found = run_json("check", path)["warnings"]
    assert run("check", "--strict", path, status=int(bool(found))).stderr.count(": warning: ") == len(found)
    return [(int(line), int(column), message) for line, column, message in
            (re.fullmatch(r".*:(\d+):(\d+): warning: (.*)", each).groups() for each in found)]


@pytest.mark.parametrize("text, line, column, words", [
    ("filters:\n  - name: f\n    rules:\n      - source:\n        discard: true\n", 7, 9, '"source" has no value'),
    ("  - {name: c, device: net_null2, vrf: }\n", 4, 34, '"vrf" has no value'),
    ("routes: {prefix: 10.0.0.0/8, vrf: null, discard: true}\n", 4, 30, '"vrf" has no value'),
    ("x-a: &a {discard: true, vrf: }\nroutes: [{<<: *a, prefix: 10.0.0.0/8}, {<<: *a, prefix: 11.0.0.0/8}]\n",
     4, 25, '"vrf" has no value'),
    ("routes: {prefix: 10.0.0.0/8, vrf: rde, discard: true}\n", 4, 35, 'VRF "rde"; did you mean "red"?'),
    ("sids: {sid: fd00::1, behavior: End.DT4, vrf: green}\n", 4, 46, 'VRF "green"'),
    ("routes: {prefix: 10.0.0.0/8, vrf: x, via: {address: 10.1.1.1, recursive: true, vrf: x}}\n", 4, 35, 'VRF "x"'),
    ("kernel: {follow: true}\nroutes: {prefix: 10.0.0.0/8, vrf: rde, discard: true}\n", 5, 35, 'did you mean "red"'),
    ("filters:\n  - name: f\n    rules:\n      - {source: 10.0.0.0/8}\n      - {source: 10.1.0.0/16, discard: true}\n",
     8, 9, "hidden by the rule at line 7"),
    ("filters: {name: f, rules: [{source: 0.0.0.0/1}, {source: 128.0.0.0/1}, {destination: 10.0.0.0/8}]}\n",
     4, 72, "hidden by earlier rules")])
def test_a_probable_mistake_is_a_warning_with_its_place(tmp_path, text, line, column, words):
    ((*place, message),) = warnings_of(tmp_path, PORTS + text)
    assert place == [line, column] and words in message


@pytest.mark.parametrize("text", [
    "x-a: &a {discard: true, vrf: red}\nroutes: {<<: *a, prefix: 10.0.0.0/8, vrf: null}\n",
    "kernel: {follow: true}\nsids: {sid: fd00::1, behavior: End.DT4, vrf: green}\n",
    "filters: {name: f, rules: [{source: 0.0.0.0/0}, {protocol: tcp}]}\n",
    "filters: {name: f, rules: [{source-port: 0-65535}, {dscp: 1}]}\n"])
def test_what_is_meant_gets_no_warning(tmp_path, text):
    assert warnings_of(tmp_path, PORTS + text) == []


def test_the_examples_get_no_warning():
    for path in (ROOT / "config").glob("*/*.yaml"):
        if not path.stem.endswith("-evpn"):  # those are the agent's
            run("check", "--strict", path)


def test_a_rule_is_called_hidden_exactly_if_no_packet_reaches_it(tmp_path):
    matches = {"source": {"0.0.0.0/1": {0}, "128.0.0.0/1": {1}, "0.0.0.0/0": {0, 1}, "::/0": {2}},
               "protocol": {"tcp": {6}, "udp": {17}, "sctp": {132}},
               "destination-port": {"0-9": {0}, "10-65535": {10, 20}, "0-19": {0, 10}}}
    packets = list(itertools.product((0, 1, 2), (1, 6, 17, 132), (0, 10, 20)))

    def takes(rule, packet):
        return ("destination-port" not in rule or packet[1] != 1) and \
            all(value in matches[key][rule[key]] for key, value in zip(matches, packet) if key in rule)

    chance, lines, hidden = random.Random(1), ["filters:"], []
    for n in range(150):
        lines += [f"- name: f{n}", "  rules:"]
        left = packets
        for _ in range(8):
            rule = {key: chance.choice(list(values)) for key, values in matches.items() if chance.random() < 0.6}
            lines.append(f"  - {json.dumps(rule)}")
            hidden += [len(lines) + 3] * (not any(takes(rule, packet) for packet in left))
            left = [packet for packet in left if not takes(rule, packet)]
    assert [line for line, _, _ in warnings_of(tmp_path, PORTS + "\n".join(lines))] == hidden and len(hidden) > 100


def test_apply_warns_of_a_route_that_loses_and_of_a_new_vrf(start_node):
    node = start_node(base())
    route = {"prefix": "10.0.0.0/8", "vrf": "red", "via": HOP}
    assert 'loses to that of owner "file"' in apply(node, {"routes": {**route, "distance": 5}})["warnings"]
    assert "warnings" not in apply(node, {"routes": {**route, "distance": 0}})
    assert 'owner "operator"' in node.run("route", "add", json.dumps(route)).stderr
    text = node.run("apply", "-", "--dry-run", input=json.dumps({"routes": {**route, "vrf": "rde"}})).stdout
    assert re.search(r'-:1:\d+: warning: .*"rde"; did you mean "red"', text)


NAMED = "node: {source: fd00::1}\n" + PORTS + "policies:\n  - segments: fd00::2\n    name: "


@pytest.mark.parametrize("name", [
    '"the “gold” path"', "'it’s'", "it’s", "a–b", "a\u00a0b", '"a\u00a0b"', "a\ue000b", '"one\n      # two"',
    ">-\n      one # two", '"a # b"', "“a” and b"])
def test_valid_yaml_loads_as_another_reader_has_it(start_node, name):
    text = NAMED + name + "\n"
    assert [row["name"] for row in start_node(text).json("show", "policies")] == \
        [yaml.safe_load(text)["policies"][0]["name"]]


@pytest.mark.parametrize("options", [{}, {"ensure_ascii": False}, {"indent": "\t"}, {"separators": (",", "\n:")}])
def test_valid_json_loads_as_it_stands(start_node, options):
    names = ["“gold” \U0001f600", "a\u009bb", "a\u2028b", "a\\ud83d\\ude00"]
    text = json.dumps(base(policies=[{"name": name, "segments": ["fd00::"]} for name in names]), **options)
    assert [row["name"] for row in start_node(text).json("show", "policies")[1:]] == names


@pytest.mark.parametrize("text, names", [
    (NAMED + "“gold”\n", ["gold"]), (NAMED + "gold\u00a0\n", ["gold"]), (NAMED + '"gold”\n', ["gold"]),
    (NAMED + 'a–b\nroutes: {prefix: 10.0.0.0/8, policy: a-b}\n', ["a-b"]),
    (NAMED.replace("  -", "\u00a0 –") + '"the “gold” path"\n', ["the “gold” path"])])
def test_what_does_not_load_is_repaired(start_node, text, names):
    assert [row["name"] for row in start_node(text).json("show", "policies")] == names


def test_control_and_direction_characters_do_not_reach_a_terminal(start_node, tmp_path):
    name = "a\u009b2J\u202eb"
    node = start_node(base())
    change = json.dumps({"policies": {"name": name, "segments": "fcbb:bb00:2::"},
                         "routes": [{"prefix": "fcbb:bb00:2::/48", "discard": True},
                                    {"prefix": "12.0.0.0/8", "vrf": name, "policy": name}]})
    outputs = [node.run("apply", "-", "--owner", name, input=change).stdout,
               *(node.run("show", what, *form).stdout for what in ("policies", "routes", "config", "events")
                 for form in ([], ["--json"])),
               node.run("show", "routes", "--vrf", name + "?", status=1).stderr,
               run("check", write_config(tmp_path / "c.yaml", json.dumps({name: 1})), status=1).stderr,
               node.log.read_text()]
    for text in outputs:
        assert "a\\u009b2J\\u202eb" in text and "\u009b" not in text and "\u202e" not in text
    assert node.json("show", "policies")[1]["name"] == name


@pytest.mark.skipif(SANITIZED, reason="a sanitizer's own memory hides the program's")
def test_aliased_rules_are_counted_as_they_are_expanded(tmp_path):
    rules = "x-one: &one {discard: true}\nx-all: &all [" + "*one, " * 4000 + "]\n"
    path = write_config(tmp_path / "c.yaml", PORTS + rules + "filters:\n" + "".join(
        f"  - {{name: f{n}, rules: *all}}\n" for n in range(3000)))
    with subprocess.Popen([PROGRAM, "check", path], stderr=subprocess.PIPE, text=True) as check:
        said = check.stderr.read()
        usage = os.wait4(check.pid, 0)[2]
    assert said.count("limit of 131072 rules") == 1 and usage.ru_maxrss < 200 << 10
