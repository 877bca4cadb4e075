"""A running forwarder on software devices, and the commands that talk to it."""
import json
import os
import select
import signal
import socket
import stat
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from harness import (HOP, SIDE, Node, apply, ask, base, customer, ether, free_port, looped, metrics_of, outer,
                     run, run_json, wait_until, write_config, write_pcap)


def busy(tmp_path, **more):
    """Receives, without end, one packet that it forwards and one that it drops."""
    config = base(**more)
    config["ports"][0]["device"] = looped(tmp_path, [outer("fcbb:bb00:1:2::") / customer(),
                                                     outer("fcbb:bb00:1:e001::") / customer(chksum=1)])
    return config


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_signals_stop_it_cleanly(start_node, tmp_path, number):
    node = start_node(busy(tmp_path))
    wait_until(lambda: node.stats()["tx"])
    node.process.send_signal(number)
    assert json.loads(node.process.communicate(timeout=30)[0])["tx"] > 0
    assert node.process.returncode == 0 and not node.socket.exists()


def test_it_says_when_it_has_no_huge_pages(tmp_path):
    path = write_config(tmp_path / "c.yaml", base(dataplane={"eal": ["--no-huge"], "socket": f"{tmp_path}/s"}))
    assert "without huge pages" in run("run", path, "--duration", 0.1).stderr


@pytest.mark.parametrize("change, message", [
    ({"device": "0000:fe:1f.7"}, "port core: there is no PCI device 0000:fe:1f.7; list them"),
    ({"device": "net_nothing0"}, 'port core: cannot create "net_nothing0"'),
    ({"device": None, "interface": "nowhere0"}, "port core: there is no interface nowhere0")])
def test_a_port_that_cannot_start_is_explained(tmp_path, change, message):
    config = base(dataplane={"socket": f"{tmp_path}/s"})
    config["ports"][0].update(change)
    assert message in run("run", write_config(tmp_path / "c.yaml", config), status=1).stderr


def test_a_long_device_string(start_node, tmp_path):
    (directory := tmp_path / ("d" * 130)).mkdir()
    config = base(dataplane={"socket": f"{tmp_path}/s"})
    config["ports"][2]["device"] = looped(directory, [ether(dst="02:00:00:00:00:03") / customer()])
    node = start_node(config)
    wait_until(lambda: node.stats()["tx"])
    (directory / "loop0.pcap").unlink()
    assert "No such file" in run("run", node.config, status=1).stderr


def test_show(start_node, tmp_path):
    bridge = {"name": "b", "ports": "v", "macs": {"mac": "02:aa:00:00:00:01", "policy": "far"}}
    node = start_node(busy(tmp_path, ports=[{"name": "v", "parent": "side", "vlan": 5}], bridges=[bridge]))
    for what, count, word in (("ports", 4, "192.0.2.1/24"), ("sids", 2, "End.DT46"), ("routes", 13, "policy far"),
                              ("policies", 1, "fcbb:bb00:2:3:e001::"), ("neighbors", 4, "static"), ("macs", 1, "far")):
        assert len(node.json("show", what)) == count and word in node.run("show", what).stdout
    assert node.json("show", "routes", "10.1.2.3", "--vrf", "red")[0]["prefix"] == "10.0.0.0/8"
    assert "no route" in node.run("show", "routes", "10.1.2.3", status=1).stderr
    assert node.json("show", "stats", "--watch", "--interval", 0.3)["rx/s"] > 0


def test_reload_says_what_changed_and_keeps_counters(start_node, tmp_path):
    node = start_node(busy(tmp_path))
    counted = wait_until(lambda: node.stats()["sids"][0]["packets"])
    config = busy(tmp_path, routes=[{"prefix": "fcbb:bb00:1:2::/64", "discard": True}])
    config["ports"].reverse()
    del config["sids"][1]
    write_config(node.config, config)
    changes = ["- sid fcbb:bb00:1:e001::/64: End.DT46 next-csid 32/16/16, vrf red",
               "+ route fcbb:bb00:1:2::/64 in default: discard"]
    assert node.json("reload", "--dry-run")["changes"] == changes and len(node.json("show", "sids")) == 2
    node.process.send_signal(signal.SIGHUP)
    wait_until(lambda: node.stats()["drops"].get("discard"))
    assert changes[1] in node.log.read_text() and node.stats()["sids"][0]["packets"] >= counted


def test_a_refused_reload_changes_nothing(start_node, tmp_path):
    node = start_node(busy(tmp_path))
    routes, jumbo = node.json("show", "routes"), busy(tmp_path, routes=[{"prefix": "::/1", "discard": True}])
    jumbo["ports"][1]["mtu"] = 9000
    for config, message in ((jumbo, "the mtu of port side needs a restart"), ("ports: [", "not valid YAML"),
                            (busy(tmp_path, dataplane={"idle": "poll"}), "dataplane.idle needs a restart")):
        write_config(node.config, config)
        assert message in node.run("reload", status=1).stderr
    assert node.json("show", "routes") == routes


def test_single_routes(start_node):
    node = start_node(base())
    route = "{prefix: 192.0.2.0/24, vrf: red, discard: true}"
    match = ("show", "routes", "192.0.2.9", "--vrf", "red")
    assert "own SIDs" in node.run("route", "add", f"[{route}, {{prefix: 2001:db8::1, discard: true}}]", status=1).stderr
    assert node.json(*match)[0]["target"] == "on ce"
    node.run("route", "add", "-", input=route)
    assert node.json(*match)[0]["target"] == "discard"
    node.run("route", "delete", route)
    assert node.json(*match)[0]["target"] == "on ce"
    assert "no such route" in node.run("route", "delete", route, status=1).stderr


def route_request(number, **fields):
    route = f"{{prefix: '5f00:{number >> 16:x}:{number & 0xffff:x}::/48', discard: true}}"
    return json.dumps({"command": "route", "routes": route, "more": True, **fields}).encode() + b"\n"


@pytest.mark.parametrize("last, rows", [(b"", 0), (b'{"command": "show", "what": "sids"}\n' + route_request(9), 3)])
def test_one_connection_takes_many_route_requests_in_order(start_node, last, rows):
    node = start_node(base())
    with socket.socket(socket.AF_UNIX) as client:
        client.settimeout(60)
        client.connect(str(node.socket))
        answers = client.makefile()
        client.sendall(route_request(1))
        assert json.loads(answers.readline()) == {"result": {"routes": 1}}
        client.sendall(route_request(2, delete=True) + route_request(2) + route_request(1, delete=True) + last)
        client.shutdown(socket.SHUT_WR)
        assert [next(iter(json.loads(line))) for line in answers] == \
            ["error", "result", "result"] + ["row", "row", "result"][:rows]
    assert [row["prefix"] for row in node.json("show", "routes") if row["prefix"].startswith("5f00")] == \
        ["5f00:0:2::/48"]


def test_requests_wait_while_their_answers_are_unread(start_node):
    node, count = start_node(base()), 50000
    unsent = memoryview(b"".join(route_request(n, delete=True) for n in range(count)))
    with socket.socket(socket.AF_UNIX) as client:
        client.connect(str(node.socket))
        while unsent and select.select([], [client], [], 0.5)[1]:
            unsent = unsent[client.send(unsent, socket.MSG_DONTWAIT):]
        assert unsent and node.stats()
        client.settimeout(60)
        with ThreadPoolExecutor() as pool:
            pool.submit(lambda: (client.sendall(unsent), client.shutdown(socket.SHUT_WR)))
            assert sum("no such route" in line for line in client.makefile()) == count


def test_a_long_list_of_routes_is_applied_whole_or_not_at_all(start_node):
    node = start_node(base())
    before = len(node.json("show", "routes"))
    routes = [{"prefix": f"5f00:{n:x}::/32", "via": f"2001:db8:1::1:{n % 7}"} for n in range(5000)]
    assert "unknown port" in node.run("route", "add", "-", status=1,
                                      input=json.dumps(routes + [{"prefix": "::/1", "via": {"port": "x"}}])).stderr
    assert len(node.json("show", "routes")) == before
    assert node.json("route", "add", "-", input=json.dumps(routes)) == {"routes": 5000}
    assert len(node.json("show", "routes")) == before + 5000 and node.stats()["neighbors"] == 7


def test_policies_follow_the_route_to_their_first_segment(start_node, tmp_path):
    config = base(policies=[{"name": "twin", "segments": "fcbb:bb00:2:3:e001::"}])
    config["ports"][2]["device"] = looped(tmp_path, [ether(dst="02:00:00:00:00:03") / customer(dst=address)
                                                     for address in ("10.0.0.1", "11.0.0.1")])
    node = start_node(config)
    node.run("route", "add", "{prefix: 11.0.0.0/8, vrf: red, policy: twin}")

    def busy_ports():
        before = node.stats()
        wait_until(lambda: node.stats()["tx"] > before["tx"] + 1000)
        return [new["name"] for old, new in zip(before["ports"], node.stats()["ports"][:2])
                if new["tx"] > old["tx"] + 64]

    for verb, prefix, port in (("add", "fcbb:bb00:3::/48", "core"), ("add", "fcbb:bb00:2::/48", "side"),
                               ("delete", "fcbb:bb00:2::/48", "core"), ("add", "fcbb:bb00:2:3:e001::/128", "side")):
        node.run("route", verb, json.dumps({"prefix": prefix, "via": SIDE}))
        assert busy_ports() == [port]


def test_trace_and_capture(start_node, tmp_path):
    node = start_node(busy(tmp_path))
    (packet,) = node.json("trace", "-c", 1, "dst", "fcbb:bb00:1:2::")
    assert "destination fcbb:bb00:2::" in packet["steps"] and packet["steps"][-1].startswith("sent on core")
    assert "dropped: bad-checksum" in node.run("trace", "-c", 1, "--dropped").stdout
    for words, expected in ((["--dropped"], "fcbb:bb00:1:e001::\tdropped: bad-checksum"),
                            (["dst fcbb:bb00:2::"], "fcbb:bb00:2::\t")):
        node.run("capture", "-c", 3, "-w", tmp_path / "c.pcapng", *words)
        assert subprocess.check_output(["tshark", "-r", tmp_path / "c.pcapng", "-T", "fields", "-e", "ipv6.dst", "-e",
                                        "frame.comment"], text=True).splitlines() == [expected] * 3
    assert "No space left" in node.run("capture", "-w", "/dev/full", status=1).stderr
    assert "syntax error" in node.run("trace", "and and", status=1).stderr


def test_metrics_and_telemetry(start_node, tmp_path):
    port = free_port()
    node = start_node(busy(tmp_path, dataplane={"metrics": f"127.0.0.1:{port}"},
                           policies=[{"name": 'a"b\\c', "segments": "5f00::1"}]))
    wait_until(lambda: node.stats()["tx"])
    text = metrics_of(port).encode()
    assert b'srv6fwd_policy_packets_total{policy="a\\"b\\\\c"} 0\n' in text
    subprocess.run(["promtool", "check", "metrics"], input=text, check=True)
    directory = "/var/run" if os.geteuid() == 0 else os.environ.get("XDG_RUNTIME_DIR", "/tmp")
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as client:
        client.connect(f"{directory}/dpdk/srv6fwd-{node.process.pid}/dpdk_telemetry.v2")
        client.recv(1024)
        client.send(b"/srv6fwd/stats")
        assert json.loads(client.recv(16384))["/srv6fwd/stats"]["drops"]["bad_checksum"] > 0
        client.send(b"/srv6fwd/sid,fcbb:bb00:1::")
        assert json.loads(client.recv(16384))["/srv6fwd/sid"]["packets"] > 0


def test_bad_clients_cannot_stall_the_socket(start_node, tmp_path):
    node = start_node(busy(tmp_path))
    assert stat.S_IMODE(node.socket.stat().st_mode) == 0o600
    clients = [socket.socket(socket.AF_UNIX) for _ in range(100)]
    for client, sent in zip(clients, [b'{"command": "capture"}\n', b"\xff\x00\n", b'{"comm', b"[]\n"] + [b""] * 96):
        client.connect(str(node.socket))
        client.sendall(sent)
        assert node.stats()
    assert b"not a line of JSON" in clients[1].recv(999) and "error" in ask(node.socket, command="dance")[0]


def test_a_live_socket_is_kept_and_a_stale_one_replaced(start_node, tmp_path):
    first, other = start_node(base()), start_node(base())
    assert "in use" in run("run", first.config, "--socket", first.socket, status=1).stderr
    assert first.stats() and other.stats()
    first.process.kill()
    first.process.wait()
    assert first.socket.exists() and Node(first.config.parent, base()).stop()


@pytest.mark.parametrize("idle, sleeps", [("auto", True), ("poll", False)])
def test_idle_workers_sleep_on_software_devices(start_node, idle, sleeps):
    node = start_node(base(dataplane={"idle": idle}))
    wait_until(lambda: node.stats()["seconds"] > 0.5)
    tasks = [path.read_text() for path in Path(f"/proc/{node.process.pid}").glob("task/*/status")]
    (worker,) = [task for task in tasks if "srv6fwd-worker" in task]
    assert (int(worker.split("\nvoluntary_ctxt_switches:")[1].split()[0]) > 50) == sleeps


def test_packets_wait_for_a_neighbor_in_a_bounded_queue(tmp_path):
    config = base(dataplane={"socket": f"{tmp_path}/s"},
                  routes=[{"prefix": "5f00::/16", "via": {**HOP, "address": "fe80::99"}}])
    capture = write_pcap(tmp_path / "in", [outer("5f00::1") / customer()] * 100)
    config["ports"][0]["device"] = f"net_pcap0,rx_pcap={capture}"
    stats = run_json("run", write_config(tmp_path / "c.yaml", config), "--duration", 1)
    assert stats["drops"] == {"neighbor-queue": 36, "shutdown": 64}


def test_show_counts_by_vrf_and_owner_and_picks_by_name(start_node):
    node = start_node(base())
    apply(node, {"policies": [{"name": "near", "segments": ["fcbb:bb00:2::"]}],
                 "routes": [{"prefix": "10.1.0.0/16", "vrf": "red", "policy": "near"}]}, "--owner", "te")
    assert {row.pop("name"): row for row in node.json("show", "vrfs")} == {
        "default": {"ports": 2, "sids": 1, "routes": 1}, "red": {"ports": 1, "sids": 1, "routes": 3}}
    assert {row["name"]: (row["routes"], row["sids"], row["policies"]) for row in node.json("show", "owners")} == {
        "file": (3, 2, 1), "te": (1, 0, 1)}
    assert [row["name"] for row in node.json("show", "policies", "near")] == ["near"]
    assert 'did you mean "near"' in node.run("show", "policies", "naer", status=1).stderr
    for asked, found in (("10.1.0.0/16", "10.1.0.0/16"), ("10.0.0.0/15", "10.0.0.0/8"), ("10.1.2.0/24", "10.1.0.0/16")):
        assert [row["prefix"] for row in node.json("show", "routes", asked, "--vrf", "red")] == [found]


def test_a_value_may_be_attached_to_its_option(start_node):
    assert start_node(base()).json("ping", "-c2", "-i0.01", "2001:db8:1::1")["received"] == 2
