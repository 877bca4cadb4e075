"""check: messages, files as people save them, limits, and the schema."""
import json
import os
import re
import subprocess

import jsonschema
import pytest

from harness import HOP, PROGRAM, ROOT, SANITIZED, base, customer, ether, run, write_config
from lab import as_data, examples

CLEAN = """\
node:
  source: 2001:db8::1
ports:
  - name: core
    device: net_null0
    mac: 02:00:00:00:00:0a
    mtu: 1600
  - {name: ce, device: net_null1, vrf: red}
neighbors:
  - {port: core, address: fe80::2, mac: 02:00:00:00:01:0b}
locators:
  - {prefix: fcbb:bb00::/32, block-len: 32, node-len: 16, function-len: 16, flavor: next-csid}
sids:
  - sid: fcbb:bb00:1::
    behavior: End
    flavors: [psp]
policies:
  - name: far
    segments:
      - fcbb:bb00:1::
      - fcbb:bb00:3:e001::
routes:
  - {prefix: ::/0, via: [{port: core, address: fe80::2}]}
  - {prefix: 10.0.0.0/8, vrf: red, policy: far}
"""
AS_DATA = as_data(CLEAN)
SAVED = {
    "clean": CLEAN.encode(), "bom": CLEAN.encode("utf-8-sig"), "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "utf-16": CLEAN.encode("utf-16"), "utf-16-be": CLEAN.encode("utf-16-be"), "utf-32": CLEAN.encode("utf-32"),
    "latin-1": ("# Zürich\n" + CLEAN).encode("latin-1"),
    "upper": re.sub(r"fcbb:bb00|policy: far|port: core|End|next-csid", lambda m: m[0].upper(), CLEAN).encode(),
    "macs": CLEAN.replace("02:00:00:00:00:0a", "02-00-00-00-00-0A")
    .replace("02:00:00:00:01:0b", "0200.0000.010b").encode(),
    "hex": CLEAN.replace("block-len: 32", "block-len: 0x20").encode(),
    "single": CLEAN.replace("[psp]", "psp").replace("[{", "{").replace("}]", "}").encode(),
    "anchors": ("x-hop: &h {port: ce, address: fe80::2}\n"
                + CLEAN.replace("[{port: core, address: fe80::2}]", "[{<<: *h, port: core}]")).encode(),
    "json": json.dumps(AS_DATA, indent="\t").encode(), "tight json": json.dumps(AS_DATA, separators=",:").encode(),
    "odd json": json.dumps(AS_DATA, separators=(" ,", " :")).replace("/", "\\/").encode(),
    "nbsp": CLEAN.replace(" ", "\u00a0").encode(), "tabs": CLEAN.replace("  ", "\t").encode(),
    "tab stops": CLEAN.replace("    ", "\t").replace(": ", ":\t").encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_files_as_people_save_them(replay, tmp_path, form):
    replay(CLEAN, [ether() / customer()], "ce")
    expected = (tmp_path / "out").rename(tmp_path / "expected")
    assert (expected / "core.pcap").stat().st_size > 100
    (tmp_path / "saved.yaml").write_bytes(SAVED[form])
    run("replay", tmp_path / "saved.yaml", "--in", f"ce={tmp_path}/ce.in", "--out-dir", tmp_path / "out",
        "--expect", expected)


def test_a_next_hop_finds_its_port_in_its_own_vrf(replay):
    config = base(ports=[{"name": "twin", "device": "net_null3", "vrf": "blue", "addresses": "192.0.2.1/24"}],
                  routes=[{"prefix": f"{n}.0.0.0/8", "vrf": vrf, "via": "192.0.2.7"}
                          for n in (11, 12) for vrf in ("red", "blue")])
    frames = [ether() / customer(dst=f"{n}.0.0.1") for n in (11, 12)]
    out = replay(config, {"ce": frames, "twin": frames[:1] * 3})
    assert (len(out.ce), len(out.twin)) == (2, 3)


def faults(tmp_path, config):
    return run("check", write_config(tmp_path / "c.yaml", config).name, status=1, cwd=tmp_path).stderr


def test_all_faults_at_once_with_places_and_suggestions(tmp_path):
    text = CLEAN.replace(": End", ": End.DT64").replace("mtu:", "mut:").replace("policy: far", "policy: fra")
    assert faults(tmp_path, text).splitlines() == [
        'c.yaml:7:5: unknown key "mut"; did you mean "mtu"?',
        'c.yaml:15:15: unknown behavior "End.DT64"; did you mean "End.DT46"?',
        'c.yaml:24:44: unknown policy "fra"; did you mean "far"?']


def sid(flavor, block, node, address="5f00:1:1:1:1:1:1:1"):
    return {"sids": [{"sid": address, "behavior": "End", "flavors": flavor, "block-len": block, "node-len": node}]}


@pytest.mark.parametrize("more, message", [
    (sid("replace-csid", 48, 24), "must be 16 or 32"), (sid("replace-csid", 110, 16), "no room for the index"),
    (sid("next-and-replace-csid", 64, 32), "overlaps Arg.Next"), (sid("next-csid", 32, 16, "5f00::"), "CSID 0"),
    (sid("next-csid", 32, 16), "argument bits set"), (sid(["next-csid", "coc"], 32, 16), "one CSID flavor"),
    ({"sids": [{"sid": "fcbb:bb00:1::", "behavior": "uN"}]}, "duplicate SID"),
    ({"locators": [{"prefix": "5f00::/16", "block-len": 128, "node-len": 128}],
      "policies": [{"name": "p", "segments": "5f00::1"}]}, "128"),
    ({"sids": [{"sid": "5f00::1", "behavior": "End.X"}]}, 'needs "via"'),
    ({"routes": [{"prefix": "::/0", "discard": True}]}, "duplicate route"),
    ({"routes": [{"prefix": "10.0.0.1/8", "via": HOP}]}, 'did you mean "10.0.0.0/8"'),
    ({"ports": [{"name": "CORE"}]}, "duplicate name"), ({"ports": [{"name": "a=b"}]}, "PORT=FILE"),
    ({"policies": [{"name": "p", "segments": [f"5f00::{n}" for n in range(129)]}]}, "127 entries"),
    ({"policies": [{"name": "p", "segments": [*sid("replace-csid", 32, 32, "5f00:0:1:1::")["sids"], "5f01::1"]}]},
     "RFC 9800 6.4"),
])
def test_refused(tmp_path, more, message):
    assert message in faults(tmp_path, base(**more))


BOMB = "x-0: &a0 [x, x]\n" + "".join(f"x-{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 40))


@pytest.mark.parametrize("make, message", [
    (lambda: "[" * 100000, "nested deeper"), (lambda: "- " * 100000, "nested deeper"),
    (lambda: BOMB, "aliases expanded"), (lambda: "node: {name: " + "x" * 5000 + "}", "longer than the limit"),
    (lambda: "routes:\n" + "- {prefix: ::/0}\n" * 2000001, "limit of 2000000 routes"),
    (lambda: "sids:\n" + "- {}\n" * 131073, "limit of 131072 sids"),
    (lambda: "sids: [" + "x, " * 131073 + "]", "limit of 131072 sids"),
    (lambda: f"```yaml\n{CLEAN}```\n", "code fence"), (lambda: "", "empty"), (lambda: "a:\n\tb: 1\n   c: 2\n", "a tab"),
], ids=range(10))
def test_past_a_limit(tmp_path, make, message):
    assert message in faults(tmp_path, make())


def sids(count):
    return [{"sid": f"5f00::{n >> 16:x}:{n & 0xffff:x}", "behavior": "End"} for n in range(1, count + 1)]


def vrf_routes(count):
    return [{"prefix": "::/0", "vrf": f"v{n}", "discard": True} for n in range(count)]


def in_blocks(config):
    return "---\n" + "".join(f"{key}:\n" + "".join(
        "  - " + "    ".join(f"{name}: {json.dumps(value)}\n" for name, value in item.items()) for item in items)
        for key, items in config.items())


def in_lines(config):
    return "".join(f"{key}: &{key}\n" + "".join(f"- {json.dumps(item)}\n" for item in items).replace('"', "")
                   for key, items in config.items())


@pytest.mark.parametrize("write", [in_blocks, in_lines, json.dumps, lambda c: json.dumps(c, separators=",:")],
                         ids=["blocks", "lines", "json", "tight json"])
@pytest.mark.parametrize("key, make, most, message", [
    ("sids", sids, 131072, "131072 sids"), ("routes", vrf_routes, 16383, "16384 VRFs")], ids=["sids", "vrfs"])
def test_tables_are_counted_exactly_before_they_are_parsed(tmp_path, write, key, make, most, message):
    config = {"ports": [{"name": "vrf", "device": "net_null0", "mtu": 1600, "addresses": ["10.0.0.1/8", "11.0.0.1/8"]}]}
    run("check", write_config(tmp_path / "c.yaml", write({**config, key: make(most)})))
    # The parser would stop at this alias, long before the table.
    text = write({**config, key: make(most + 1)}).replace("1600", "*nothing", 1)
    assert f"more than the limit of {message}" in faults(tmp_path, text)


def test_endless_input_is_refused_within_a_gibibyte():
    process = subprocess.Popen([PROGRAM, "check", "/dev/zero"], stderr=subprocess.PIPE)
    assert b"limit of 256 MiB" in process.stderr.read()
    assert SANITIZED or os.wait4(process.pid, 0)[2].ru_maxrss < 1 << 20


SCHEMA = json.loads((ROOT / "config/srv6fwd.schema.json").read_text())


def mappings(schema, wrap):
    """Each kind of mapping in the schema, with a function that puts one in a configuration."""
    if "$ref" in schema:
        schema = SCHEMA["definitions"][schema["$ref"].split("/")[-1]]
    if "properties" in schema:
        yield schema, wrap
    for key, inner in schema.get("properties", {}).items():
        yield from mappings(inner, lambda value, key=key: wrap({key: value}))
    for inner in schema.get("anyOf", [])[:2]:
        yield from mappings(inner, wrap)


def test_the_schema_has_the_readers_keys_and_bounds(tmp_path):
    reference = (ROOT / "docs/configuration.md").read_text()
    found = list(mappings(SCHEMA, lambda value: value))
    assert len(found) >= 16
    for schema, wrap in found:
        numbers = {key: inner["maximum"] for key, inner in schema["properties"].items() if "maximum" in inner}
        # A VLAN's number is read only for a port with a parent.
        numbers.pop("vlan" if "parent" in schema["properties"] else None, None)
        text = faults(tmp_path, wrap({"zzzzzzzzzzzzzzzzzzzz": 1, **{key: most + 1 for key, most in numbers.items()}}))
        keys = re.search(r'unknown key "z+"; expected one of: (.*)', text)[1].split(", ")
        assert sorted(keys) == sorted(schema["properties"])
        assert all(f'"{most + 1}" is not valid' in text and f" to {most}" in text for most in numbers.values()), text
        assert all(f"`{key}`" in reference for key in keys)


def test_the_schema_takes_the_examples_and_its_own_names(tmp_path):
    for config in [base(), *examples("usid").values(), *examples("replace").values()]:
        jsonschema.validate(config, SCHEMA)
        run("check", write_config(tmp_path / "c.yaml", config))
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(base(node={"hop-limit": 256}), SCHEMA)
    names = SCHEMA["definitions"]
    sids = [{"sid": "5f00::1", "behavior": name} for name in names["behavior"]["anyOf"][0]["enum"]]
    sids += [{"sid": "5f00::1", "flavors": name} for name in names["flavor"]["enum"]]
    assert "unknown" not in faults(tmp_path, {"sids": sids})
