"""Devices that misbehave: a test driver for the NICs, and DPDK's own for the links between processes."""
import json
import os
import socket
import subprocess
from pathlib import Path

import pytest
from scapy.layers.inet import IP, UDP

from harness import (CPUS, PROGRAM, apply, base, ether, needs_two_cpus, preloading, read_pcap, run,
                     wait_until, write_config, write_pcap)


class BadDriver:
    def __init__(self, directory):
        self.directory = directory
        self.prefix = preloading("bad_driver", BAD_DRIVER=directory)
        self.tell("calls")

    def tell(self, *orders):
        for order in orders:
            (self.directory / order).write_text("")

    def stop_being(self, order):
        (self.directory / order).unlink()

    def calls(self):
        return (self.directory / "calls").read_text().splitlines()

    def wait_for(self, *calls):
        wait_until(lambda: set(calls) <= set(self.calls()))
        self.tell("calls")


@pytest.fixture
def driver(tmp_path):
    return BadDriver(tmp_path)


def vlans(*numbers):
    return [{"name": f"v{n}", "parent": "vf", "vlan": n, "addresses": f"2001:db8:{n}::{n}/64"} for n in numbers]


def on_vf(**more):
    return {"ports": [{"name": "vf", "device": "vf", "mtu": 9000, "addresses": "2001:db8::12:3456/64"}, *vlans(7)],
            **more}


SET_UP = ["mtu 9000", "vlan filter on", "vlan 7 on", "group 33:33:00:00:00:01", "group 33:33:FF:12:34:56",
          "group 33:33:FF:00:00:07", "group 33:33:FF:00:00:00"]


def test_the_filters_follow_the_ports(driver, start_node):
    node = start_node(on_vf(), driver.prefix)
    driver.wait_for(*SET_UP)
    apply(node, {"ports": vlans(8)})
    driver.wait_for("vlan 8 on", "group 33:33:FF:00:00:08")
    apply(node, {"ports": vlans(8)}, "--delete")
    driver.wait_for("vlan 8 off")
    assert "refuses" not in node.log.read_text()
    apply(node, {"ports": vlans(8, 9, 10)})
    driver.wait_for("vlan filter off")
    wait_until(lambda: "refuses so many VLANs" in node.log.read_text())


def test_a_reset_brings_it_back_and_holds_nothing_else_up(driver, start_node):
    node = start_node(on_vf(), driver.prefix)
    driver.tell("calls", "slow", "reset")
    driver.wait_for("reset")
    wait_until(lambda: node.ports("link") == ["down", "down"])
    apply(node, {"ports": vlans(8)})
    driver.stop_being("slow")
    driver.wait_for(*SET_UP, "vlan 8 on")
    wait_until(lambda: node.ports("link") == ["up"] * 3)
    node.run("ping", "2001:db8::9", "-c", 1, status=1)
    assert node.ports("tx_bytes")[0] is not None and "tx-full" not in node.stats()["drops"]


def test_a_device_that_was_removed_is_waited_for(driver, start_node):
    node = start_node(on_vf(), driver.prefix)
    driver.tell("absent", "remove")
    wait_until(lambda: "waiting for vf" in node.log.read_text())
    assert node.ports("link") == ["down", "down"]
    driver.tell("calls")
    driver.stop_being("absent")
    driver.wait_for(*SET_UP)
    wait_until(lambda: node.ports("link") == ["up", "up"])


@pytest.mark.parametrize("works", [True, False])
def test_link_interrupts_are_used_where_they_work(driver, start_node, works):
    driver.tell("calls" if works else "no-interrupt")
    assert start_node(on_vf(), driver.prefix).ports("link_interrupt")[0] == works


@needs_two_cpus
@pytest.mark.parametrize("kind, queues", [("virtio", 2), ("other", 1)])
def test_without_rss_only_virtio_fills_several_queues(driver, start_node, kind, queues):
    driver.tell(kind)
    start_node(on_vf(dataplane={"workers": CPUS[:2]}), driver.prefix)
    driver.wait_for(f"configure rx {queues} tx 2 interrupt 1")


def test_a_missing_ddp_package_is_named(driver, tmp_path):
    driver.tell("ice")
    done = subprocess.run([*driver.prefix, PROGRAM, "run", write_config(tmp_path / "c.yaml", on_vf()), "--socket",
                           tmp_path / "s"], capture_output=True, text=True, timeout=60)
    assert (done.returncode, "/lib/firmware/intel/ice/ddp/" in done.stderr) == (1, True)


def test_dpdks_log_is_passed_on_at_a_rate(driver, start_node):
    node = start_node(on_vf(), driver.prefix)
    driver.tell("complain")
    wait_until(lambda: "is left out" in node.log.read_text())
    assert 0 < node.log.read_text().count("DPDK: a queue hangs") < 200


def test_a_scrape_reads_once_and_leaves_out_what_it_cannot(driver, start_node):
    def http(line):
        with socket.create_connection(("127.0.0.1", number)) as client:
            client.sendall(f"{line} HTTP/1.0\r\n\r\n".encode())
            return client.makefile().read().split("\n\n", 1)

    with socket.create_server(("127.0.0.1", 0)) as probe:
        number = probe.getsockname()[1]
    node = start_node(on_vf(dataplane={"metrics": number}), driver.prefix)
    assert ("rx_bytes_total{" in http("GET /metrics")[1], driver.calls().count("stats")) == (True, 1)
    driver.tell("no-stats")
    assert ("rx_bytes_total{" in http("GET /metrics")[1], node.ports("rx_bytes")[0]) == (False, None)
    assert [(head.split()[1], body) for head, body in map(http, ("HEAD /metrics", "HEAD /"))] == [("200", ""),
                                                                                                  ("404", "")]


@needs_two_cpus
def test_only_workers_may_run_on_their_cpus(start_node):
    node = start_node(base(dataplane={"workers": CPUS[1:2], "control-cpu": CPUS[0]}))
    threads = {int(path.name): (path / "comm").read_text() for path in Path(f"/proc/{node.process.pid}/task").iterdir()}
    assert any("intr" in name for name in threads.values())
    assert [name for tid, name in threads.items() if CPUS[1] in os.sched_getaffinity(tid)] == ["srv6fwd-worker\n"]


def test_short_frames_are_padded_with_zeros(start_node, tmp_path):
    config = base()
    padded = bytes(ether(dst="02:00:00:00:00:03") / IP(src="10.0.0.1", dst="192.0.2.2") / UDP()) + b"secret" * 3
    received = write_pcap(tmp_path / "in.pcap", [padded])
    config["ports"][2]["device"] = f"net_pcap0,tx_pcap={tmp_path}/out.pcap,rx_pcap={received}"
    node = start_node(config)
    wait_until(lambda: node.stats()["ports"][2]["tx"])
    node.stop()
    assert [bytes(frame)[42:] for frame in read_pcap(tmp_path / "out.pcap")] == [bytes(18)]


def test_representors_of_one_pf_are_different_devices(tmp_path):
    def check(*numbers, **options):
        ports = [{"name": f"p{n}", "device": f"0000:3b:00.0,representor=vf{vf}"} for n, vf in enumerate(numbers)]
        return run("check", write_config(tmp_path / "c.yaml", {"ports": ports}), **options)

    check(0, 1)
    assert "duplicate device 0000:3b:00.0,representor=vf1" in check(1, 1, status=1).stderr


def linked(device, own, workers):
    """One end of a link. Its workers spread the flows, and so each sends on its own queue."""
    return {"dataplane": {"workers": CPUS[-workers:], "spread": True},
            "ports": [{"name": "link", "device": device, "mac": f"02:00:00:00:00:0{own}",
                       "addresses": f"10.0.0.{own}/24"}]}


def pair(kind, directory, several):
    """The server's and the client's device."""
    if kind == "vhost":
        return f"net_vhost0,iface={directory}/v,queues=2", f"virtio_user0,path={directory}/v,queues={several}"
    return (f"net_memif0,socket={directory}/m,role={role}" for role in ("server", "client"))


@needs_two_cpus
@pytest.mark.parametrize("kind, servers, clients", [("memif", 2, 1), ("memif", 1, 2), ("memif", 2, 2), ("vhost", 2, 1),
                                                    ("vhost", 1, 2), ("vhost", 2, 2)])
@pytest.mark.long
def test_the_ends_of_a_link_may_have_different_numbers_of_queues(start_node, tmp_path, kind, servers, clients):
    devices = pair(kind, tmp_path, clients)
    ends = [start_node({**linked(device, own, workers),
                        "routes": [{"prefix": "10.1.0.0/16", "via": f"10.0.0.{3 - own}"}]})
            for device, own, workers in zip(devices, (1, 2), (servers, clients))]
    for sender, receiver in (ends, ends[::-1]):
        wait_until(lambda: sender.ports("link") == receiver.ports("link") == ["up"])
        change = {"routes": [{"prefix": "10.1.0.0/16", "local": True, "distance": 0}]}
        apply(sender, change)
        assert [receiver.json("ping", f"10.1.0.{n}", "-c", 1)["received"] for n in range(12)] == [1] * 12
        assert all(worker["rx"] for worker in sender.stats()["workers"])
        apply(sender, change, "--delete")


@needs_two_cpus
def test_a_memif_server_takes_clients_with_fewer_queues_than_the_last(start_node, tmp_path):
    server, client = pair("memif", tmp_path, 1)
    server = start_node(linked(server, 1, 2))
    for workers in (2, 1, 2):
        peer = start_node(linked(client, 2, workers))
        wait_until(lambda: server.ports("tx_queues") == [workers] and peer.ports("link") == ["up"])
        peer.run("ping", "10.0.0.1", "-c", 1)
        peer.stop()


def test_a_memif_client_waits_for_its_server_and_finds_it_again(start_node, tmp_path):
    server, client = pair("memif", tmp_path, 1)
    client = start_node(linked(client, 2, 1))
    for _ in range(3):
        wait_until(lambda: client.ports("link") == ["down"])
        peer = start_node(linked(server, 1, 1))
        wait_until(lambda: client.ports("link") == peer.ports("link") == ["up"])
        client.run("ping", "10.0.0.1", "-c", 1)
        peer.stop()
    assert client.log.read_text().count("its server does not answer") <= 4


def test_a_memif_device_is_not_restarted_while_its_driver_is_still_disconnecting(start_node, tmp_path, driver):
    server, client = pair("memif", tmp_path, 1)
    server, client = start_node(linked(server, 1, 1)), start_node(linked(client, 2, 1), driver.prefix)
    wait_until(lambda: client.ports("link") == ["up"])
    driver.tell("calls", "slow-to-unmap")
    server.stop()
    wait_until(lambda: "unmapped" in driver.calls() and "its server does not answer" in client.log.read_text())
    assert driver.calls().count("unmapped twice") == 0


@pytest.fixture
def huge_pages():
    setting = Path("/proc/sys/vm/nr_hugepages")
    if not os.access(setting, os.W_OK):
        pytest.skip("needs to reserve huge pages")
    before = int(setting.read_text())
    setting.write_text(str(before + 100))
    try:
        if int(setting.read_text()) < before + 100:
            pytest.skip("there are no huge pages to be had")
        yield
    finally:
        setting.write_text(str(before))


# It changes the huge pages of the whole machine, so no other test may run beside it.
@pytest.mark.long
@pytest.mark.parametrize("kind, argument", [("vhost", ""), ("memif", ",zero-copy=yes")])
def test_devices_that_share_memory_work_on_huge_pages(huge_pages, start_node, tmp_path, kind, argument):
    server, client = pair(kind, tmp_path, 1)
    server, client = start_node(linked(server, 1, 1)), start_node(linked(client + argument, 2, 1))
    assert "without huge pages" not in client.log.read_text()
    wait_until(lambda: client.ports("link") == server.ports("link") == ["up"])
    assert client.json("ping", "10.0.0.1", "-c", 2)["received"] == 2, json.dumps(client.stats())
