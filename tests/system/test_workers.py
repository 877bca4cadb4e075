"""How packets are spread over several workers, with a test driver that hashes them as a NIC would."""
import re

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import Ether

from harness import (CPUS, base, customer, ether, free_port, looped, metrics_of, needs_two_cpus, outer, preloading,
                     read_pcap, wait_until, write_pcap)

FLOWS = 2000
TRANSIT = "fcbb:bb00:1:2::"


def varied(frame, at):
    """A copy for each flow, with the flow's own number at an offset."""
    data = bytes(frame)
    return [data[:at] + (n * 7919 % 65521 + 1).to_bytes(2, "big") + data[at + 2:] for n in range(FLOWS)]


def by_label(frame=outer(TRANSIT) / customer()):
    return varied(frame, 16)


def by_inner_port(frame):
    return varied(frame, len(frame) - len(frame[UDP]))


@pytest.fixture
def on_nic(start_node, tmp_path):
    """Runs frames through four workers. Returns their rows, and that of the port."""
    def run(driver, frames, spread="auto", **variables):
        config = base(dataplane={"workers": [0, 1, 2, 3], "control-cpu": CPUS[0], "spread": spread, "idle": "sleep"})
        config["ports"][0].update(device="nic", mtu=1500)
        node = start_node(config, preloading("rss_driver", RSS_DRIVER=driver,
                                             RSS_FRAMES=write_pcap(tmp_path / "in", frames), **variables))
        wait_until(lambda: node.stats()["tx"] >= len(frames) and node.stats()["rx"] == len(frames))
        return node.json("show", "workers"), node.json("show", "ports")[0]
    return run


def largest_share(workers):
    return max(worker["rx"] for worker in workers) / FLOWS


def handed_over(workers):
    return sum(worker["handed_over"] for worker in workers)


def test_rss_alone_puts_two_pes_traffic_on_one_worker(on_nic):
    workers, port = on_nic("net_ice", by_label(), False)
    assert (largest_share(workers), port["spread"]) == (1, "rss")


@pytest.mark.parametrize("driver, variables, spread, rules", [
    ("net_mlx5", {}, "flow label rules", 15), ("net_mlx5", {"RSS_RULES": 40}, "rss and software", 15),
    ("net_ice", {}, "rss and software", 15), ("net_ena", {}, "rss and software", 0)])
def test_no_worker_of_four_gets_over_30_percent(on_nic, driver, variables, spread, rules):
    workers, port = on_nic(driver, by_label(), **variables)
    assert largest_share(workers) <= 0.3
    assert (port["spread"], port["queues"], port["control_queue_rules"]) == (spread, 4, rules)
    assert (handed_over(workers) == 0) == (spread == "flow label rules")


@pytest.mark.parametrize("frame", [
    outer(TRANSIT) / customer(), outer(TRANSIT, ["2001:db8:5::1"], 1) / customer(6),
    outer(TRANSIT, nh=143) / Ether(src="02:aa:00:00:00:01", dst="02:aa:00:00:00:02") / customer()])
def test_without_a_flow_label_the_inner_packet_counts(on_nic, frame):
    assert largest_share(on_nic("net_ice", by_inner_port(frame))[0]) <= 0.3


def test_what_rss_spreads_is_not_handed_over(on_nic):
    workers, _ = on_nic("net_ice", by_inner_port(outer("5f00::1") / UDP(dport=9) / b"data"))
    assert largest_share(workers) <= 0.3 and handed_over(workers) == 0


def test_source_entropy_lets_plain_rss_spread(on_nic, replay):
    frames = by_inner_port(ether() / IP(src="192.0.2.2", dst="10.0.0.1") / UDP())
    sent = replay(base(node={"source": "fcbb:bb00:7::1", "source-entropy": 16}), frames, "ce").core
    workers, _ = on_nic("net_ena", [bytes(ether())[:12] + bytes(frame)[12:] for frame in sent], False)
    assert largest_share(workers) <= 0.3 and handed_over(workers) == 0


def test_control_traffic_has_a_queue_of_its_own(on_nic):
    """That queue is the fifth, which is the first worker's. RSS would spread these flows over all four."""
    bfd = ether() / IPv6(src="5f00::2", dst="5f00::1") / UDP(dport=3784) / b"data"
    workers, _ = on_nic("net_ice", by_inner_port(bfd))
    assert [worker["rx"] for worker in workers] == [FLOWS, 0, 0, 0]


@needs_two_cpus
def test_spreading_keeps_each_flow_in_order(start_node, tmp_path):
    frames = [outer("fcbb:bb00:1:2::", fl=1 + n % 16) / customer(id=n) for n in range(1500)]
    config = base(dataplane={"workers": CPUS[:2]})
    config["ports"][0]["device"] = f"net_pcap0,rx_pcap={write_pcap(tmp_path / 'in', frames)},tx_pcap={tmp_path}/out"
    node = start_node(config)
    wait_until(lambda: node.stats()["tx"] == 1500)
    assert all(worker["rx"] > 0 for worker in node.stats()["workers"])
    node.stop()
    sent = read_pcap(tmp_path / "out")
    for label in range(1, 17):
        assert [f[UDP].underlayer.id for f in sent if f.fl == label] == list(range(label - 1, 1500, 16))


@needs_two_cpus
@pytest.mark.long
def test_a_lasting_imbalance_is_an_event(start_node, tmp_path):
    port = free_port()
    config = base(dataplane={"workers": CPUS[:2], "spread": False, "metrics": port})
    config["ports"][0]["device"] = looped(tmp_path, by_label())
    node = start_node(config)
    (event,) = wait_until(lambda: node.json("show", "events", "--kind", "worker"))
    assert (event["object"], event["state"]) == ("0", "imbalanced") and "100% of the packets" in event["cause"]
    busy, idle = node.json("show", "workers")
    assert busy["busy_percent"] > 90 > 10 > idle["busy_percent"] and busy["packets_a_second"] > idle["rx"] == 0
    seconds = re.findall(r"^srv6fwd_worker_busy_seconds_total\S+ (\S+)", metrics_of(port), re.M)
    assert float(seconds[0]) > 4 > 1 > float(seconds[1])
