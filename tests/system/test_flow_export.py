"""Flow records, as nfdump, pmacct and tshark read them."""
import struct
from collections import Counter
from ipaddress import ip_address

import pytest
from scapy.layers.inet import IP, TCP, UDP
from scapy.layers.inet6 import ICMPv6EchoRequest, IPv6
from scapy.layers.l2 import ARP, Dot1Q, Ether

from collectors import datagrams_of, free_udp_port, subtrees, udp_socket
from harness import (CPUS, base, customer, ether, free_port, looped, metrics_of, needs_two_cpus, outer, read_pcap, run,
                     wait_until, write_config, write_pcap)

CE = {"dst": "02:00:00:00:00:03"}
CORE, CUSTOMER = "10000", "30000"
REPLACE = {"prefix": "fc01::/32", "block-len": 32, "node-len": 16, "function-len": 16, "flavor": "replace-csid"}
END_NEXT, END_REPLACE, DT46_NEXT, OPAQUE = 43, 101, 64, 65535


def exporting(tmp_path, collectors, sample=1, core=(), ce=(), timeouts={}, **more):
    """The ports receive their frames once. A collector is (protocol, port)."""
    config = base(**more, **{"flow-export": {"sample": sample, **timeouts, "collectors": [
        {"address": "127.0.0.1", "protocol": protocol, "port": port} for protocol, port in collectors]}})
    for number, frames in ((0, core), (2, ce)):
        config["ports"][number]["device"] = f"net_pcap{number},tx_pcap={tmp_path / f'{number}.out'}," \
            f"rx_pcap={write_pcap(tmp_path / f'{number}.pcap', frames)}"
    return config


def forward(start_node, config, count):
    node = start_node(config)
    wait_until(lambda: node.stats()["rx"] == count)
    return node.stop()


def port_of(receiver):
    return receiver.getsockname()[1]


def to(port, **fields):
    """The tests tell their flows by the destination port."""
    packet = customer(**fields)
    packet[UDP].dport = port
    return packet


def segments_of(flow):
    """The active segment, the list, Segments Left, the locator's length and the behavior."""
    if "srh_active_segment_ipv6" not in flow:
        return None
    entries = bytes.fromhex(flow.get("srh_segment_ipv6_basic_list", [""])[0].replace(":", ""))
    assert entries[:5] in (b"", struct.pack("!BHH", 4, 494, 16))  # an ordered list of srhSegmentIPv6 (RFC 6313 4.5.1)
    return (flow["srh_active_segment_ipv6"][0],
            [str(ip_address(entries[at:at + 16])) for at in range(5, len(entries), 16)] if entries else None,
            *(int(flow[f"srh_{key}"][0].replace(":", ""), 16)
              for key in ("segments_ipv6_left", "segment_ipv6_locator_length", "segment_ipv6_endpoint_behaviour")))


def test_tshark_reads_the_segments_and_the_fate_of_each_flow(start_node, judges, tmp_path):
    many = [f"fcbb:bb00:{n:x}::" for n in range(0x10, 0x10 + 33)]
    long_list = [f"fcbb:bb00:{n}::" for n in range(2, 9)] + ["fcbb:bb00:9:e001::"]
    home = {"src": "10.0.0.1", "dst": "192.0.2.2"}
    core = [outer("fcbb:bb00:1:2:3::") / to(1),
            outer("fcbb:bb00:1::", ["fcbb:bb00:9:e001::", "fcbb:bb00:1::"], 1) / to(2, family=6),
            outer("fcbb:bb00:1:e001::") / to(3, **home),
            outer("fcbb:bb00:7:8::") / to(4),
            outer("fcbb:bb00:7:e001::", nh=143) / Ether(src="02:00:00:00:00:08", dst="02:00:00:00:00:09") / to(5),
            outer("fc01:0:1:1::", ["::2:1:3:1", "fc01:0:1:1::"], 1) / to(6),
            outer("fcbb:bb00:1:e001::") / to(7, dst="11.0.0.1"),
            outer("fcbb:bb00:1:2::", hlim=1) / to(8),
            outer(many[-1], many, 32) / to(9),
            outer("fcbb:bb00:1:e002::", many[:-1], 0) / to(10, family=6),
            ether() / to(11, family=6, dst="5f00::2")]
    ce = [ether(**CE) / to(12), ether(**CE) / to(13, dst="12.0.0.1"), ether(**CE) / to(14, dst="13.0.0.1"),
          ether(**CE) / Dot1Q(vlan=7) / to(15)]
    with udp_socket() as receiver:
        forward(start_node, exporting(
            tmp_path, [("ipfix", port_of(receiver))], core=core, ce=ce, locators=[REPLACE],
            ports=[{"name": "v \"7\"", "parent": "ce", "vlan": 7, "vrf": "bleu é"}],
            sids=[{"sid": "fc01:0:1:1::", "behavior": "End"},
                  {"sid": "fcbb:bb00:1:e002::", "behavior": "End.DT46", "vrf": "n" * 200}],
            routes=[{"prefix": "12.0.0.0/8", "vrf": "red", "segments": long_list},
                    {"prefix": "13.0.0.0/8", "vrf": "red", "segments": ["5f00::1"]}]), len(core + ce))
        records = [record for frame in judges.tshark(datagrams_of(receiver), 4739)
                   for record in subtrees(frame, "Flow ")]
    flows = {int(record["dstport"][0]): record for record in records if "dstport" in record}

    def facts(*keys):
        return {port: tuple(" ".join(flow.get(key, ["-"])) for key in keys) for port, flow in flows.items()}

    assert {port: segments_of(flow) for port, flow in flows.items()} == {
        1: ("fcbb:bb00:1:2:3::", [], 0, 48, END_NEXT),
        2: ("fcbb:bb00:1::", ["fcbb:bb00:9:e001::", "fcbb:bb00:1::"], 1, 48, END_NEXT),
        3: ("fcbb:bb00:1:e001::", [], 0, 48, DT46_NEXT),
        4: ("fcbb:bb00:7:8::", [], 0, 48, END_NEXT),
        5: ("fcbb:bb00:7:e001::", [], 0, 48, END_NEXT),
        6: ("fc01:0:1:1::", ["::2:1:3:1", "fc01:0:1:1::"], 1, 48, END_REPLACE),
        7: ("fcbb:bb00:1:e001::", [], 0, 48, DT46_NEXT),
        8: ("fcbb:bb00:1:2::", [], 0, 48, END_NEXT),
        9: (many[-1], None, 32, 48, END_NEXT),
        10: ("fcbb:bb00:1:e002::", many[:-1], 0, 48, DT46_NEXT),
        11: None,
        12: ("fcbb:bb00:2:3:e001::", [], 0, 48, END_NEXT),
        13: ("fcbb:bb00:2:3:4:5:6:7", ["fcbb:bb00:8:9:e001::"], 1, 48, END_NEXT),
        14: ("5f00::1", [], 0, 0, OPAQUE),
        15: None}
    # The headers that were pushed are those on the wire.
    pushed = {frame[UDP].dport: frame[IPv6].dst for frame in read_pcap(tmp_path / "0.out") if UDP in frame}
    assert all(flows[port]["srh_active_segment_ipv6"] == [pushed[port]] for port in (12, 13, 14))
    fates = facts("inputint", "outputint", "vrfname", "forwarding_status", "forwarding_status_drop_code")
    assert {port: fates[port] for port in (1, 3, 7, 8, 12, 15)} == {
        1: (CORE, CORE, "default", "1", "-"), 3: (CORE, CUSTOMER, "red", "1", "-"), 7: (CORE, "0", "red", "2", "3"),
        8: (CORE, "0", "default", "2", "9"), 12: (CUSTOMER, CORE, "red", "1", "-"),
        15: ("30007", "0", "bleu é", "2", "3")}
    assert facts("srcaddr", "srcaddrv6", "octets")[3] == ("10.0.0.1", "-", "36")
    assert facts("srcaddr", "srcaddrv6", "octets")[2] == ("-", "2001:db8:c::2", "56")
    assert {record["if_name"][0] for record in records if "if_name" in record} == {"core", "ce", 'v "7"'}
    assert ["fc01:0:1:1::"] in [record.get("srh_active_segment_ipv6") for record in records if "octets" not in record]


def test_tshark_reads_sflow_and_frames_that_are_not_ip(start_node, judges, tmp_path):
    ce = [ether(**CE) / customer(size=900), ether(**CE) / customer(dst="11.0.0.1"), ether(**CE) / customer(ttl=1),
          ether(dst="ff:ff:ff:ff:ff:ff") / ARP(psrc="192.0.2.2", pdst="192.0.2.1", hwsrc="02:00:00:00:01:02"),
          ether(dst="ff:ff:ff:ff:ff:ff") / Dot1Q(vlan=1) / customer()]
    vlans = [{"name": f"v{n}", "parent": "ce", "vlan": n} for n in (1, 2)]
    with udp_socket() as sflow, udp_socket() as ipfix:
        forward(start_node, exporting(tmp_path, [("sflow", port_of(sflow)), ("ipfix", port_of(ipfix))], ce=ce,
                                      ports=vlans, bridges=[{"name": "b", "ports": ["v1", "v2"]}]), len(ce))
        datagrams = datagrams_of(sflow)
        samples = [sample for frame in judges.tshark(datagrams, 6343) for sample in subtrees(frame, "Flow sample")]
        flows = [flow for frame in judges.tshark(datagrams_of(ipfix), 4739) for flow in subtrees(frame, "Flow ")]
    assert [(sample["flow_sample.input_interface"][0], int(sample["flow_sample.output_interface"][0], 0),
             int(sample["header.frame_length"][0]), sample["flow_sample.sample_pool"][0]) for sample in samples] == [
        (CUSTOMER, int(CORE), 946, "1"), (CUSTOMER, 0x40000000, 54, "2"), (CUSTOMER, 0x40000101, 54, "3"),
        (CUSTOMER, 0x3fffffff, 46, "4"), ("30001", 0x80000000, 58, "5")]
    assert bytes(ce[0])[:256] in datagrams[0]
    assert [(flow["srcmac"], flow["forwarding_status"]) for flow in flows if "srcmac" in flow] == \
        [(["02:00:00:00:01:02"], ["3"])]


@pytest.mark.parametrize("protocol", ["ipfix", "sflow"])
def test_scaled_counts_agree_with_the_traffic(start_node, judges, tmp_path, protocol):
    """The traffic has the period of the sampling rate, which would fool a sampler that only counts."""
    rounds, rate = 1500, 10  # few enough samples for a worker's ring, so that a busy machine loses none
    sent = {1: 1 * rounds, 2: 3 * rounds, 3: 6 * rounds}
    frames = [bytes(ether(**CE) / to(port)) for port, count in sent.items() for _ in range(count // rounds)] * rounds
    collectors = [(protocol, judges.start_nfdump(protocol)), (protocol, judges.start_pmacct(protocol, "dst_port"))]
    node = start_node(exporting(tmp_path, collectors, rate, ce=frames, timeouts={"inactive-timeout": 1}))
    wait_until(lambda: node.stats()["rx"] == len(frames) and
               all(row["records"] for row in node.json("show", "flows")["collectors"]))
    flows = wait_until(lambda: (flows := node.json("show", "flows")) == node.json("show", "flows") and flows)
    assert node.stop()["drops"] == {} and flows["samples_lost"] == 0

    def assert_agrees(counts):
        """Within five standard deviations."""
        for port, count in sent.items():
            assert abs(counts[port] - count) < 5 * (count * rate) ** 0.5

    def of_pmacct():
        return sum((Counter({row["port_dst"]: row["packets"]}) for row in judges.pmacct(protocol)), Counter())

    wait_until(lambda: sum(of_pmacct().values()) >= min(0.995 * len(frames), flows["samples"] * rate))
    judges.stop()
    assert_agrees(of_pmacct())
    rows = judges.nfdump(protocol)
    assert_agrees({port: sum(row["in_packets"] for row in rows if row["dst_port"] == port) for port in sent})
    assert {(row["input_snmp"], row["output_snmp"], row["src4_addr"]) for row in rows} == {(30000, 10000, "192.0.2.2")}


def test_sampling_changes_no_packet_and_no_order(start_node, tmp_path):
    core = [bytes(outer("fcbb:bb00:1:2::") / to(n) if n % 3 else ether() / IPv6(src="2001:db8::9", dst="2001:db8:1::1")
                  / ICMPv6EchoRequest(seq=n)) for n in range(300)]
    outputs = []
    for sample in (1 << 24, 1, 7):
        forward(start_node, exporting(tmp_path, [("ipfix", free_udp_port())], sample, core), len(core))
        outputs.append([bytes(frame) for frame in read_pcap(tmp_path / "0.out")])
    assert outputs[0] == outputs[1] == outputs[2] and len(outputs[0]) == len(core)


def test_a_flood_of_flows_and_an_absent_collector_cost_only_counted_records(start_node, tmp_path):
    template = bytes(ether(**CE) / IP(src="192.0.2.2", dst="10.0.0.1") / TCP())
    frames = [template[:34] + struct.pack("!I", n) + template[38:] for n in range(70_001)]
    config = exporting(tmp_path, [("ipfix", free_udp_port())], dataplane={"metrics": (port := free_port())})
    config["ports"][0]["device"], config["ports"][2]["device"] = "net_null0,no-rx=1", looped(tmp_path, frames)
    config["dataplane"]["mbufs"] = 90_000
    node = start_node(config)
    flows = wait_until(lambda: (flows := node.json("show", "flows"))["flows_evicted"] > 1000 and flows, 60)
    (collector,) = flows["collectors"]
    assert flows["flows"] == 65536 and flows["samples_lost"] > 0 and collector["state"] == "down"
    assert 0.9 * collector["records"] < collector["lost"] <= collector["records"]
    assert 'srv6fwd_flow_records_lost_total{collector="127.0.0.1"' in metrics_of(port)
    assert node.stop()["drops"] == {} and "down (Connection refused)" in node.log.read_text()


@needs_two_cpus
def test_a_reload_under_traffic_starts_changes_and_stops_the_export(start_node, tmp_path):
    config = base(dataplane={"workers": CPUS[:2], "spread": True})
    config["ports"][2]["device"] = looped(tmp_path, [ether(**CE) / to(n) for n in range(1, 9)])
    node = start_node(config)
    for address, protocol, version in (("127.0.0.1", "ipfix", b"\0\x0a"), ("::1", "sflow", b"\0\0\0\5\0\0\0\2")):
        with udp_socket(address) as receiver:
            section = {"collectors": {"address": address, "port": port_of(receiver), "protocol": protocol},
                       "sample": 5000, "active-timeout": 1}
            write_config(node.config, {**config, "flow-export": section})
            assert "flow-export" in node.run("reload").stdout
            assert wait_until(lambda: datagrams_of(receiver))[0].startswith(version)
            assert protocol in node.run("show", "flows").stdout
            assert "active-timeout: 1" in node.run("show", "config").stdout
    write_config(node.config, config)
    node.run("reload")
    wait_until(lambda: "is off" in node.run("show", "flows").stdout)
    assert set(node.stop()["drops"]) <= {"worker-full", "shutdown"}


@pytest.mark.parametrize("section, words", [
    ({}, 'needs at least one of "collectors"'),
    ({"collectors": [f"192.0.2.{n}" for n in range(5)]}, "the limit is 4"),
    ({"collectors": ["192.0.2.9", {"address": "192.0.2.9", "port": 4739}]}, "duplicate collector"),
    ({"collectors": {"address": "192.0.2.9", "protocol": "netflow"}}, "unknown protocol"),
    ({"collectors": "fe80::1"}, "link-local"),
    ({"collectors": "192.0.2.9", "sample": 0}, "16777216")])
def test_a_bad_section_is_refused(tmp_path, section, words):
    path = write_config(tmp_path / "node.yaml", {**base(), "flow-export": section})
    assert words in run("check", path, status=1).stderr
