"""What `apply` has acknowledged is there after a restart, a crash or a power cut."""
import json
import os
import random
import shutil
import socket
import sqlite3
import subprocess
import threading
from contextlib import closing, suppress

import pytest
import yaml

from harness import (HOP, ROOT, apply, ask, base, contents, customer, ether, looped, refusal, run, wait_until,
                     write_config)

VLAN = {"name": "V5", "parent": "side", "vlan": 5, "vrf": "Green", "addresses": ["10.5.0.1/24"]}
POLICY = {"name": "Near", "segments": ["fcbb:bb00:4::"]}


def set_aside(node):
    return [(row["owner"], row["section"], row["reason"]) for row in node.json("show", "state")["set_aside"]]


def rows_of(path):
    with closing(sqlite3.connect(path)) as database:
        return [row for table in ("objects", "routes") for row in database.execute(f"SELECT * FROM {table}")]


def test_every_kind_of_object_comes_back_as_it_was_given(restart, start_node, tmp_path):
    everything = json.loads(start_node((ROOT / "tests/support/everything.yaml").read_text())
                            .run("show", "config", "--json").stdout)
    (secret := tmp_path / "secret").write_text("never in the file")
    devices = [port for port in everything["ports"] if "parent" not in port]
    for port in devices:
        for key in ("filter", "qos", "xconnect"):
            port.pop(key, None)
    file = {"node": everything.pop("node"), "ports": devices}
    del everything["dataplane"], everything["kernel"]
    everything["ports"] = [port for port in everything["ports"] if "parent" in port]
    everything["hmac-keys"] = [*everything.get("hmac-keys", []), {"id": 99, "secret-file": str(secret)}]
    node = restart(file)
    assert apply(node, everything, "--owner", "Te \"1\": é")["added"] > 50
    before, instance = contents(node), node.stats()["instance"]
    node = restart(file)
    assert (contents(node), set_aside(node)) == (before, []) and node.stats()["instance"] != instance
    report = apply(node, everything, "--owner", "te \"1\": é", "--sync")
    assert (report["added"], report["removed"], report["changed"]) == (0, 0, 0)
    assert not any(b"never in" in path.read_bytes() for path in tmp_path.glob("state*"))
    apply(node, {}, "--owner", "te \"1\": é", "--sync")
    node.stop()
    assert rows_of(tmp_path / "state") == []


def test_owners_that_use_each_others_objects_come_back(restart):
    node = restart()
    apply(node, {"policies": [POLICY]}, "--owner", "z")
    apply(node, {"ports": [VLAN], "routes": [{"prefix": "10.1.0.0/16", "policy": "near"}],
                 "sids": [{"sid": "fcbb:bb00:1:e002::", "behavior": "End.B6.Encaps", "policy": "near"}]},
          "--owner", "a")
    apply(node, {"neighbors": [{"port": "v5", "address": "10.5.0.2", "mac": "02:00:00:00:05:02"}]}, "--owner", "z")
    before = contents(node)
    assert contents(node := restart()) == before and set_aside(node) == []


def test_a_route_that_covers_its_own_next_hop_keeps_its_meaning(restart):
    via = {"address": "10.7.0.1", "recursive": True}
    node = restart(base(routes=[{"prefix": "10.0.0.0/8", "via": HOP}]))
    apply(node, {"routes": [{"prefix": f"10.{n}.0.0/16", "via": via} for n in (6, 7, 8)]})
    before = node.json("show", "routes")
    assert restart(base(routes=[{"prefix": "10.0.0.0/8", "via": HOP}])).json("show", "routes") == before


def test_it_is_in_force_before_the_first_packet(restart, tmp_path):
    config = base()
    config["ports"][2]["device"] = looped(tmp_path, [ether(dst="02:00:00:00:00:03") / customer(dst="11.0.0.1")])
    apply(restart(config), {"routes": [{"prefix": "11.0.0.0/8", "vrf": "red", "policy": "far"}]})
    node = restart(config)
    wait_until(lambda: node.stats()["tx"] > 100)
    assert node.stats()["drops"] == {}


def test_what_no_longer_fits_is_set_aside_and_comes_back(restart):
    node = restart()
    routes = [{"prefix": f"10.{n // 256}.{n % 256}.0/24", "vrf": "green", "via": "10.5.0.2"} for n in range(1500)]
    apply(node, {"ports": [VLAN], "policies": [POLICY], "routes": [*routes, {"prefix": "11.0.0.0/8", "policy": "near"}],
                 "sids": [{"sid": f"fcbb:bb00:1:{0xa000 + n:x}::", "behavior": "End.X",
                           "via": {"port": "v5", "address": "fe80::1"}} for n in range(1500)]}, "--owner", "te")
    before, without = contents(node), base()
    without["ports"].pop(1)
    without["neighbors"].pop(1)
    for _ in range(2):
        node = restart(without)
        assert node.json("show", "state")["set_aside_count"] == 3001
        assert set_aside(node)[0][:2] == ("te", "ports") and 'unknown port "side"' in set_aside(node)[0][2]
        assert node.json("show", "routes", "11.0.0.1")[0]["owner"] == "te"
        assert "set-aside" in node.log.read_text() and "3001 set aside" in node.run("show", "state").stdout
    assert contents(node := restart()) == before and set_aside(node) == []
    apply(restart(without), {"policies": [POLICY]}, "--owner", "te", "--sync")
    node = restart()
    assert [row["name"] for row in node.json("show", "owners") if row["ports"] or row["sids"]] == ["file"]
    assert set_aside(node) == []


def test_what_was_set_aside_does_not_push_out_what_came_since(restart):
    apply(restart(), {"policies": [POLICY]}, "--owner", "a")
    node = restart(base(policies=[POLICY]))
    assert 'belongs to owner "file"' in set_aside(node)[0][2]
    write_config(node.config, {**base(), "dataplane": yaml.safe_load(node.config.read_text())["dataplane"]})
    node.run("reload")
    apply(node, {"policies": [POLICY]}, "--owner", "b")
    assert [(owner, 'owner "b"' in reason) for owner, _, reason in set_aside(restart())] == [("a", True)]


def test_the_format_of_version_1_is_read_and_changed(restart, tmp_path):
    with closing(sqlite3.connect(tmp_path / "state")) as database:
        database.executescript((ROOT / "tests/support/state_1.sql").read_text())
    node = restart()
    (owner,) = [row for row in node.json("show", "owners") if row["name"] == "te"]
    assert [owner[key] for key in ("routes", "sids", "policies", "ports", "neighbors", "locators")] == [2] + [1] * 5
    apply(node, {}, "--owner", "te", "--sync")
    node.stop()
    assert rows_of(tmp_path / "state") == []


def change_with(sql):
    def change(path):
        with closing(sqlite3.connect(path)) as database:
            database.executescript(sql)

    return change


def overwrite_page(path):
    with open(path, "r+b") as file:
        file.seek(path.stat().st_size // 2 // 4096 * 4096)
        file.write(b"\xff" * 4096)


@pytest.mark.parametrize("damage, words", [
    (lambda path: path.write_text("routes: []\n" * 99), "is damaged: file is not a database"),
    (lambda path: os.truncate(path, path.stat().st_size // 2), "is damaged"),
    (overwrite_page, "is damaged"),
    (lambda path: path.write_bytes(path.read_bytes().replace(b"bb00:4:", b"bb00:5:")), "does not match its checksum"),
    (change_with("DROP TABLE routes"), "is damaged"),
    (change_with("PRAGMA application_id = 7"), "some other program"),
    (change_with("PRAGMA user_version = 2"), "has format 2, and this release reads only up to 1")])
def test_a_file_that_cannot_be_used_is_left_as_it_is(restart, tmp_path, damage, words):
    node = restart()
    apply(node, {"policies": [POLICY], "routes": [{"prefix": f"11.{n // 256}.{n % 256}.0/24", "policy": "near"}
                                                  for n in range(3000)]})
    node.stop()
    damage(path := tmp_path / "state")
    before = path.read_bytes()
    error = run("run", node.config, "--socket", node.socket, status=1).stderr
    assert words in error and "move it" in error and path.read_bytes() == before


def test_two_nodes_cannot_share_a_file(restart, tmp_path):
    restart().stop()
    node = restart()
    assert "in use by another process" in run("run", node.config, "--socket", tmp_path / "other", status=1).stderr
    write_config(node.config, base(dataplane={"state-file": str(tmp_path / "none/state")}))
    assert "state-file needs a restart" in node.run("reload", status=1).stderr
    assert "No such file" in run("run", node.config, "--socket", tmp_path / "other", status=1).stderr


@pytest.fixture
def mount(tmp_path):
    mounted = []

    def mount_at(name, *words):
        (tmp_path / name).mkdir()
        if subprocess.run(["mount", *words, tmp_path / name], capture_output=True).returncode:
            pytest.skip(f"this machine cannot: mount {' '.join(map(str, words))}")
        mounted.append(tmp_path / name)
        return mounted[-1]

    yield mount_at
    for path in mounted:
        subprocess.run(["umount", "--lazy", path], check=True)


def test_a_full_disk_refuses_the_change(restart, mount):
    disk = mount("disk", "-t", "tmpfs", "-o", "size=1m", "none")
    node = restart(path=disk / "state")
    apply(node, {"policies": [POLICY]})
    before = contents(node)
    with suppress(OSError):
        (disk / "filler").write_bytes(bytes(1 << 20))
    assert "disk is full; make room" in refusal(node, json.dumps({"ports": [VLAN]}), "--sync")
    apply(node, {"ports": [VLAN]}, "--confirm", 2)
    assert "disk is full" in node.run("confirm", status=1).stderr
    wait_until(lambda: contents(node) == before)
    assert contents(node := restart(path=disk / "state")) == before
    (disk / "filler").unlink()
    apply(node, {"ports": [VLAN]})
    before = contents(node)
    assert contents(restart(path=disk / "state")) == before


def test_a_power_cut_loses_nothing(restart, mount, tmp_path):
    """A copy of a mounted disk has only what the kernel has sent to that disk."""
    subprocess.run(["mkfs.ext4", "-q", image := tmp_path / "image", "16m"], check=True, capture_output=True)
    disk = mount("disk", "-o", "loop,commit=600", image)
    node = restart(path=disk / "state")
    apply(node, {"policies": [POLICY], "ports": [VLAN]})
    (disk / "unsynced").write_text("lost")
    before, copy = contents(node), mount("copy", "-o", "loop", shutil.copy(image, tmp_path / "cut"))
    assert not (copy / "unsynced").exists() and contents(restart(path=copy / "state")) == before


def transaction(number):
    """Its objects tell its number. It replaces some of those before it, and removes the rest."""
    rng = random.Random(number)
    return {"policies": [{"name": f"p{n}", "segments": [f"fcbb:bb00:9:{number:x}::"]}
                         for n in range(rng.randint(1, 9))],
            "routes": [{"prefix": f"11.{n // 256}.{n % 256}.0/24", "policy": "p0", "distance": 1 + number % 2}
                       for n in sorted(rng.sample(range(3000), rng.choice([1, 20, 2000])))]}


def applied_by(node, owner):
    def rows(what):
        return [line["row"] for line in ask(node.socket, command="show", what=what)[:-1]
                if line["row"]["owner"] == owner]

    return {"policies": [{"name": row["name"], "segments": row["lists"][0]["entries"]}
                         for row in sorted(rows("policies"), key=lambda row: row["name"])],
            "routes": [{"prefix": row["prefix"], "policy": row["target"].split()[1], "distance": row["distance"]}
                       for row in rows("routes")]}


def test_a_kill_leaves_each_transaction_whole_or_absent(restart, tmp_path):
    """KILLS in the environment sets how many there are."""
    node, acknowledged, ahead = restart(), 1, 0
    apply(node, transaction(1), "--owner", "te")
    for seed in range(int(os.environ.get("KILLS", 6))):
        killer = threading.Timer(random.Random(seed).uniform(0, 0.08), node.process.kill)
        with socket.socket(socket.AF_UNIX) as client, suppress(ConnectionError):
            client.connect(str(node.socket))
            killer.start()
            for answers in iter(lambda file=client.makefile(): file, None):
                client.sendall(json.dumps({"command": "apply", "owner": "te", "sync": True, "more": True, "quiet": True,
                                           "config": transaction(acknowledged % 60000 + 1)}).encode() + b"\n")
                if not (answer := answers.readline()).endswith("\n"):
                    break
                assert "result" in json.loads(answer)
                acknowledged = acknowledged % 60000 + 1
        killer.join()
        found = applied_by(node := restart(), "te")
        if found != transaction(acknowledged):
            acknowledged, ahead = acknowledged % 60000 + 1, ahead + 1
        assert found == transaction(acknowledged), f"seed {seed}"
    print(f"{acknowledged} transactions, of which {ahead} were stored and not yet answered")
    assert acknowledged > 1


def test_the_file_does_not_grow_under_churn(restart, tmp_path):
    def size_after(rounds):
        node = restart()
        for number in rounds:
            routes = [{"prefix": f"{11 + number}.{n // 256}.{n % 256}.0/24", "discard": True} for n in range(2000)]
            assert "result" in ask(node.socket, command="apply", sync=True, quiet=True, config={
                "routes": routes, "policies": [{**POLICY, "name": f"p{number}-{n}"} for n in range(100)]})[0]
        node.stop()
        return sum(path.stat().st_size for path in tmp_path.glob("state*"))

    assert size_after(range(3)) * 1.1 > size_after(range(3, 30))
