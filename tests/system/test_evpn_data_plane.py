"""What an EVPN control plane can ask of a node: given MACs, floods, Ethernet segments, attachments and events."""
import json
import socket

import pytest
from scapy.layers.l2 import Dot1Q

from harness import (apply, ask, base, contents, customer, ether, outer, refusal, run, run_json, wait_until,
                     write_config, write_pcap)
from lab import needs_root

A, B, FAR, ALL = "02:aa:00:00:00:01", "02:aa:00:00:00:02", "02:bb:00:00:00:01", "ff:ff:ff:ff:ff:ff"
UNICAST, FLOOD = "fcbb:bb00:1:e002::", "fcbb:bb00:1:e003::"
PE2, PE2_FROM_ES, PE3 = "fcbb:bb00:2:e003::", "fcbb:bb00:2:e003:9::", "fcbb:bb00:3:e003::"


def pe(designated=True, mode="all-active", **more):
    """The port `dual` is on a segment that pe2 serves too."""
    config = base(ports=[{"name": "single"}, {"name": "dual"}], bridges=[{"name": "blue", "ports": ["single"]}],
                  attachments=[{"port": "dual", "bridge": "blue"}],
                  sids=[{"sid": UNICAST, "behavior": "End.DT2U", "bridge": "blue"},
                        {"sid": FLOOD, "behavior": "End.DT2M", "bridge": "blue"}],
                  floods=[{"bridge": "blue", "name": "pe3", "segments": [PE3]},
                          {"bridge": "blue", "name": "pe2", "segments": [PE2],
                           "from": [{"ethernet-segment": "es", "segments": [PE2_FROM_ES]}]}], **more)
    config["ethernet-segments"] = [{"name": "es", "argument": 7, "mode": mode,
                                    "ports": [{"port": "dual", "designated-forwarder": designated}]}]
    return config


def frame(source, destination, **fields):
    return ether(src=source, dst=destination) / customer(**fields)


def from_core(sid, inner):
    return outer(sid, nh=143) / inner


def sent(out):
    return len(out.single), len(out.dual), sorted(packet.payload.dst for packet in out.core)


@pytest.mark.parametrize("designated, port, given, expected", [
    (True, "core", from_core(FLOOD, frame(FAR, ALL)), (1, 1, [])),
    (False, "core", from_core(FLOOD, frame(FAR, ALL)), (1, 0, [])),
    (False, "core", from_core(UNICAST, frame(FAR, B)), (1, 0, [])),
    (True, "core", from_core("fcbb:bb00:1:e003:7::", frame(A, ALL)), (1, 0, [])),
    (True, "core", from_core("fcbb:bb00:1:e003:8::", frame(A, ALL)), (1, 1, [])),
    (True, "single", frame(A, ALL), (0, 1, [PE2, PE3])),
    (False, "single", frame(A, ALL), (0, 0, [PE2, PE3])),
    (False, "dual", frame(A, ALL), (1, 0, [PE2_FROM_ES, PE3]))])
def test_where_a_flooded_frame_goes(replay, designated, port, given, expected):
    assert sent(replay(pe(designated), [given], port)) == expected


def test_a_peer_can_be_left_out_for_one_segment(replay):
    config = pe()
    config["floods"][1]["from"] = {"ethernet-segment": "es", "discard": True}
    assert sent(replay(config, [frame(A, ALL)], "dual")) == (1, 0, [PE3])


def test_known_unicast_needs_no_designated_forwarder(replay):
    config = pe(False, macs=[{"bridge": "blue", "mac": A, "port": "dual"}])
    assert sent(replay(config, [from_core(UNICAST, frame(FAR, A))])) == (0, 1, [])


def test_a_segments_own_frames_from_the_core_neither_move_its_mac_nor_return(replay):
    out = replay(pe(), {"dual": [(1, frame(A, ALL))], "core": [(2, from_core(UNICAST, frame(A, B)))],
                        "single": [(3, frame(B, A))]})
    assert sent(out) == (2, 1, [PE2_FROM_ES, PE3]) and out.dual[0].src == B


def test_a_port_on_standby_is_silent_and_its_macs_take_their_backup(replay):
    config = pe(False, "single-active", macs=[{"bridge": "blue", "mac": A, "port": "dual", "segments": [PE2]}])
    out = replay(config, {"dual": [frame(A, ALL)], "single": [frame(B, A)],
                          "core": [from_core(UNICAST, frame(FAR, A)), from_core(FLOOD, frame(FAR, ALL))]})
    assert sent(out) == (1, 0, [PE2]) and out.drops == {"standby": 2}


def test_a_pseudowire_on_standby_is_silent(replay):
    config = pe(False, "single-active")
    config["attachments"] = [{"port": "dual", "segments": [PE3]}]
    config["sids"].append({"sid": "fcbb:bb00:1:e004::", "behavior": "End.DX2", "port": "dual"})
    frames = {"dual": [frame(A, B)], "core": [from_core("fcbb:bb00:1:e004::", frame(B, A))]}
    assert replay(config, frames).drops == {"standby": 2}
    config["ethernet-segments"][0]["mode"] = "all-active"
    assert sent(replay(config, frames)) == (0, 1, [PE3])


def test_a_remote_macs_flows_are_shared_out(replay):
    config = pe(macs=[{"bridge": "blue", "mac": FAR, "segment-lists": [{"segments": PE2}, {"segments": PE3}]}])
    flows = [frame(A, FAR, src=f"192.0.2.{n}") for n in range(100)]
    ways = [packet.payload.dst for packet in replay(config, flows + flows, "single").core]
    assert 30 < ways[:100].count(PE2) < 70 and ways[:100] == ways[100:] and set(ways) == {PE2, PE3}


@pytest.mark.parametrize("static, expected", [(False, (1, 1, [PE3])), (True, (0, 1, [PE3] * 2))])
def test_learning_overrides_a_given_mac_for_a_while_unless_that_is_static(replay, static, expected):
    config = pe(macs=[{"bridge": "blue", "mac": FAR, "segments": [PE3], "static": static},
                      {"bridge": "blue", "mac": B, "port": "dual"}])
    out = replay(config, {"single": [(1, frame(FAR, B))], "dual": [(2, frame(B, FAR)), (302, frame(B, FAR))]})
    assert sent(out) == expected


def test_traffic_keeps_a_mac_from_ageing_across_the_wrap_of_its_time(replay):
    start = 2 ** 32 // 1000 - 250
    out = replay(pe(macs=[{"bridge": "blue", "mac": B, "port": "dual", "static": True}]),
                 {"single": [(start + 200 * n, frame(A, B)) for n in range(4)],
                  "dual": [(start + later, frame(B, A)) for later in (899, 901, 2 ** 32 // 1000 + 650)]})
    assert sent(out) == (3, 4, [PE2_FROM_ES] * 2 + [PE3] * 2), "only the first of B's frames finds A"


def test_a_pseudowire_with_no_far_end_does_not_route(replay):
    config = base(ports=[{"name": "pw"}], attachments=[{"port": "pw", "discard": True}])
    assert replay(config, [ether() / customer(6)], "pw").drops == {"discard": 1}


def test_bench_leaves_the_macs_of_a_bridged_vlan_alone(tmp_path):
    config = base(ports=[{"name": "v", "parent": "core", "vlan": 9}], bridges=[{"name": "blue", "ports": ["v"]}],
                  macs=[{"bridge": "blue", "mac": FAR, "segments": [PE3]}])
    capture = write_pcap(tmp_path / "in", [ether(src=A, dst=FAR) / Dot1Q(vlan=9) / customer()])
    (row,) = run_json("bench", "--config", write_config(tmp_path / "c.yaml", config), "--in", f"core={capture}",
                      "--duration", 0.05)["results"]
    assert row["tx"] == row["rx"] > 0


@pytest.mark.parametrize("text, message", [
    ("macs: {bridge: blue, mac: 02:00:00:00:00:09}", 'a MAC needs "port", "policy", "segments" or'),
    ("macs: {bridge: blu, mac: 02:00:00:00:00:09, policy: far}", 'did you mean "blue"'),
    ("macs: {bridge: blue, mac: 02:00:00:00:00:09, policy: far, discard: true}", "takes only one of"),
    ("macs: {bridge: blue, mac: 02:00:00:00:00:09, port: core}", "port core is not in this bridge"),
    ("macs: {bridge: blue, mac: 02:00:00:00:00:09, segments: fd00::1, headend: H.Insert}", "no IPv6 header"),
    ("macs: {bridge: blue, mac: 02:00:00:00:00:09, segments: ff02::1}", "cannot be the first segment"),
    ("macs: {bridge: blue, mac: 02:00:00:00:00:08, policy: far}", "which bridge blue lists itself"),
    ("floods: {bridge: blue, name: x, policy: far, from: {ethernet-segment: no, discard: true}}",
     'unknown Ethernet segment "no"'),
    ("floods: [{bridge: blue, name: x, policy: far}, {bridge: Blue, name: X, policy: far}]", "duplicate flood"),
    ("attachments: {port: side, policy: far}", "port side is already in bridge blue"),
    ("attachments: {port: ce, bridge: blue}", "port ce has addresses"),
    ("attachments: {port: core, bridge: blue, policy: far}", "in a bridge or a pseudowire; remove one"),
    ("ethernet-segments: {name: e, argument: 1, ports: core}", "port core routes"),
    ("ethernet-segments: [{name: e, argument: 1}, {name: f, argument: 1}]", "duplicate argument 0x1"),
    ("ethernet-segments: [{name: e, argument: 1, ports: side}, {name: f, argument: 2, ports: side}]",
     "already on Ethernet segment e")])
def test_refusals(tmp_path, text, message):
    config = base(bridges=[{"name": "blue", "ports": "side", "macs": {"mac": "02:00:00:00:00:08", "policy": "far"}}])
    path = write_config(tmp_path / "c.yaml", config)
    path.write_text(path.read_text() + text)
    assert message in run("check", path, status=1).stderr


def test_each_object_changes_alone_and_outlasts_a_restart(restart):
    config = base(bridges=[{"name": "blue"}, {"name": "b in blue"}])
    del config["neighbors"][1]
    objects = {"attachments": [{"port": "side", "bridge": "blue"}],
               "ethernet-segments": [{"name": "es", "argument": 1, "ports": ["side"]}],
               "macs": [{"bridge": "blue", "mac": mac, "segments": [PE2]} for mac in (A, B)],
               "floods": [{"bridge": "blue", "name": "a in b", "policy": "far"},
                          {"bridge": "b in blue", "name": "a", "policy": "far"}]}
    assert apply(node := restart(config), objects, "--owner", "evpn")["added"] == 6
    assert apply(node, {"macs": {**objects["macs"][0], "segments": [PE3]}}, "--owner", "evpn")["changes"] == [
        f"~ mac {A} in blue: policy [{PE3}] (was policy [{PE2}])"]
    assert 'belongs to owner "evpn"' in refusal(node, f"macs: {{bridge: blue, mac: {A}, discard: true}}")
    assert "port side routes" in refusal(node, "attachments: {port: side}", "--owner", "evpn", "--delete")
    before = contents(node)
    assert contents(node := restart(config)) == before
    assert [(row["mac"], row["policy"]) for row in node.json("show", "macs")] == [(A, f"[{PE3}]"), (B, f"[{PE2}]")]
    assert apply(node, {}, "--owner", "evpn", "--sync")["removed"] == 6 and node.json("show", "macs") == []


@pytest.fixture
def switch(site):
    """A node that bridges the two hosts' interfaces."""
    for place in "ab":
        site.sh("sysctl net.ipv6.conf.eth0.disable_ipv6=1", place)
    site.sh("sysctl net.ipv6.conf.all.disable_ipv6=1")
    site.start({"node": {"source": "2001:db8::1"},
                "ports": [{"name": peer, "interface": f"eth-{peer}"} for peer in "ab"]})
    return site


class Monitor:
    def __init__(self, node):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(60)
        self.socket.connect(str(node.socket))
        self.socket.sendall(b'{"command": "monitor", "kinds": ["mac", "link"], "state": true}\n')
        self.rows = (json.loads(line)["row"] for line in self.socket.makefile())

    def next(self):
        row = next(self.rows)
        return row["kind"], row["state"], row.get("mac") or row["object"], row.get("port")


@needs_root
def test_monitor_follows_a_mac_through_its_life(switch):
    node, wires = switch.node, {place: switch.wire(place) for place in "ab"}
    apply(node, {"bridges": {"name": "blue", "ports": ["a"]}, "attachments": {"port": "b", "bridge": "blue"}})
    wires["a"].send(frame(A, ALL))
    assert wires["b"].receive().startswith(bytes(frame(A, ALL)))
    wait_until(lambda: node.json("show", "macs"))
    monitor = Monitor(node)
    assert [monitor.next() for _ in range(5)] == [
        ("monitor", "begin", "state", None), ("link", "up", "a", None), ("link", "up", "b", None),
        ("mac", "learned", A, "a"), ("monitor", "end", "state", None)]
    wires["b"].send(frame(A, ALL))
    assert monitor.next() == ("mac", "moved", A, "b")
    apply(node, {"macs": {"bridge": "blue", "mac": A, "segments": [PE2]}})
    assert monitor.next() == ("mac", "moved", A, None)
    wires["b"].send(frame(A, ALL))
    assert monitor.next() == ("mac", "learned", A, "b")
    switch.sh("ip link set eth0 down", "b")
    assert [monitor.next(), monitor.next()] == [("link", "down", "b", None), ("mac", "flushed", A, None)]
    wires["a"].send(frame(B, ALL))
    assert monitor.next() == ("mac", "learned", B, "a")
    apply(node, {"bridges": {"name": "blue", "ports": ["a"], "ageing": 1}})
    assert monitor.next() == ("mac", "aged", B, None)
    assert "mac" not in {row["kind"] for row in node.json("show", "events")} and A not in node.log.read_text()


@needs_root
def test_a_reader_that_fell_behind_gets_the_whole_state(switch):
    node, wire, tail = switch.node, switch.wire("a"), bytes(frame(A, A))[12:]
    apply(node, {"bridges": {"name": "blue", "ports": ["a"], "mac-limit": 100000}})
    monitor = Monitor(node)

    def learned():
        return {line["row"]["mac"] for line in ask(node.socket, command="show", what="macs")[:-1]}

    def send(first, count):
        for number in range(first, first + count):
            wire.send(bytes([2, 0, 0, 0, 0, 0, 2, 0xAA]) + number.to_bytes(4) + tail)
            if number % 200 == 0:
                node.stats()

    send(0, 40000)
    apply(node, {"bridges": {"name": "blue"}})
    apply(node, {"bridges": {"name": "blue", "ports": ["a"], "mac-limit": 100000}})
    send(40000, 20000)
    known, states = set(), []
    while "02:aa:00:ff:00:00" not in known:
        kind, state, mac, port = monitor.next()
        if kind == "mac":
            (known.add if port else known.remove)(mac)
        elif kind == "monitor":
            states.append(state)
            known = set() if state == "begin" else known
            if states[2:] == ["lost", "begin"]:
                send(60000, 1000)
            elif states[2:] == ["lost", "begin", "end"]:
                send(0xFF0000, 1)
    assert known == learned() and len(known) > 15000
