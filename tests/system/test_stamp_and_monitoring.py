"""STAMP's reflector, traceroute, the O-flag, and what is shipped for Prometheus and Grafana."""
import ctypes
import json
import re
import struct
import subprocess
import time
from ipaddress import ip_address

import pytest
import yaml
from scapy.contrib.stamp import STAMPSessionReflectorTestUnauthenticated as Reflected
from scapy.contrib.stamp import STAMPSessionSenderTestUnauthenticated as Sent
from scapy.layers.inet import ICMP, IP, UDP
from scapy.layers.inet6 import ICMPv6EchoRequest, IPv6, IPv6ExtHdrSegmentRouting
from scapy.utils import rdpcap

from harness import PEER_MAC, ROOT, base, customer, ether, looped, outer, read_pcap, wait_until
from lab import FAR, examples, needs_root
from namespaces import site_config
from stamp import NTP_EPOCH, assert_tells_the_time

REFLECTING = base(node={"stamp-reflector": True})


def has_right_checksum(frame):
    again = frame.copy()
    del again[UDP].chksum
    return bytes(again) == bytes(frame)


@pytest.mark.parametrize("header", [IP(src="192.0.2.2", dst="192.0.2.1", ttl=250),
                                    IPv6(src="2001:db8:c::2", dst="2001:db8:c::1", hlim=250)])
@pytest.mark.parametrize("size", [44, 14])
def test_the_reflector_answers_as_scapy_expects(replay, header, size):
    asked = ether() / header / UDP(sport=4000, dport=862) / bytes(Sent(seq=77, ts=1234.5, ssid=9))[:size]
    (frame,) = replay(REFLECTING, [(5, asked)], "ce").ce
    answer = Reflected(bytes(frame[UDP].payload)[:44])
    assert (frame[UDP].sport, frame[UDP].dport, frame[UDP].len, frame.payload.src) == (862, 4000, 52, header.dst)
    assert (answer.seq, answer.seq_sender, answer.ssid, answer.ttl_sender) == (77, 77, 9 * (size == 44), 250)
    assert (answer.ts_sender, answer.ts_rx, answer.ts) == (1234.5, NTP_EPOCH + 5, NTP_EPOCH + 5)
    assert has_right_checksum(frame) and replay(base(), [asked], "ce").drops == {"upper-layer": 1}


@pytest.mark.parametrize("header", [IP(src="192.0.2.2", dst="192.0.2.1", tos=0xb9),
                                    IPv6(src="2001:db8:c::2", dst="2001:db8:c::1", tc=0xb9)])
def test_replies_have_the_dscp_of_their_requests(replay, header):
    echo = ICMP() if header.version == 4 else ICMPv6EchoRequest()
    sent = replay(REFLECTING, [ether() / header / inner for inner in (echo, UDP(dport=862) / bytes(Sent()))], "ce").ce
    assert [frame.tos if header.version == 4 else frame.tc for frame in sent] == [0xb8] * 2


@needs_root
def test_the_reflector_has_the_systems_time_and_its_error(site):
    site.start({**site_config(node={"stamp-reflector": True}), "kernel": {}})
    assert_tells_the_time(site)
    time.sleep(2)
    answer = assert_tells_the_time(site)
    timex = ctypes.create_string_buffer(256)
    is_synchronized = ctypes.CDLL(None).adjtimex(timex) != 5
    error = answer.err_estimate.multiplier * 2.0 ** (answer.err_estimate.scale - 32)
    assert answer.err_estimate.S == is_synchronized
    assert error == pytest.approx(struct.unpack_from("l", timex, 24)[0] / 1e6, rel=0.02, abs=0.002)


# It knows only RFC 8762, or TWAMP Light with its 41 bytes (RFC 5357 4.2.1): bytes 14 and 15 stay zero.
PLAIN_REFLECTOR = """import socket, struct, sys, time
server = socket.socket(socket.AF_INET6, socket.SOCK_DGRAM)
server.bind(("2001:db8:a::2", 862))
while True:
    asked, sender = server.recvfrom(2000)
    now = struct.pack("!Q", int((time.time() + 2208988800) * 2 ** 32))
    server.sendto((asked[:4] + now + b"\\0\\1\\0\\0" + now + asked[:14] + bytes(6))[:int(sys.argv[1])], sender)"""


@needs_root
@pytest.mark.parametrize("size", [44, 41])
def test_a_reflector_that_returns_no_session_id_keeps_a_policy_up(site, size):
    """The probes pass an End of the node's own, which takes their SRH off."""
    policies = [{"name": name, "segments": "fd00::1", "probe": {"reflector": "2001:db8:a::2", "end": "fd00::1"}}
                for name in ("one", "two")]
    config = site_config(node={"source": "2001:db8:a::1"}, policies=policies,
                         sids=[{"sid": "fd00::1", "behavior": "End", "flavors": "psp"}])
    with subprocess.Popen([*site.on("a"), "python3", "-c", PLAIN_REFLECTOR, str(size)]) as reflector:
        try:
            node = site.start({**config, "kernel": {}})
            wait_until(lambda: all(row["state"] == "up" and row["lists"][0]["probe"]["answered"] > 5
                                   for row in node.json("show", "policies")))
        finally:
            reflector.terminate()


def tlv(kind, value, flags=0x80):
    return struct.pack("!BBH", flags, kind, len(value)) + value


def packed(*addresses):
    return b"".join(ip_address(address).packed for address in addresses)


def asking(tlvs, **fields):
    return outer("2001:db8::1") / UDP(**{"sport": 4000, "dport": 862, **fields}) / (bytes(Sent()) + tlvs)


@pytest.mark.parametrize("tlvs, flags, source, way", [
    (tlv(1, bytes(100)), 0, "2001:db8::1", ["2001:db8::9"]), (tlv(99, b"abc"), 0x80, "2001:db8::1", ["2001:db8::9"]),
    (tlv(1, bytes(8))[:-1], 0x40, "2001:db8::1", ["2001:db8::9"]),
    (tlv(9, packed("2001:db8:1::1")), 0, "2001:db8:1::1", ["2001:db8::9"]),
    (tlv(9, packed("2001:db8:1::7")), 0x80, "2001:db8::1", ["2001:db8::9"]),
    (tlv(10, tlv(2, packed("fd00::5"))), 0, "2001:db8::1", ["fd00::5"]),
    (tlv(10, tlv(4, packed("fcbb:bb00:2:3::", "fd00::2"))), 0, "2001:db8::1",
     ["fcbb:bb00:2:3::", "fd00::2", "2001:db8::9"]),
    (tlv(10, tlv(3, bytes(4))), 0x80, "2001:db8::1", ["2001:db8::9"]),
    (tlv(10, tlv(4, bytes(17))), 0x40, "2001:db8::1", ["2001:db8::9"])])
def test_the_reflectors_tlvs(replay, tlvs, flags, source, way):
    (frame,) = replay(REFLECTING, [asking(tlvs)]).core
    back, packet = bytes(frame[UDP].payload)[44:], frame[IPv6]
    assert (back[0], len(back), packet.src) == (flags, len(tlvs), source) and has_right_checksum(frame)
    assert [packet.dst, *reversed(getattr(packet.payload, "addresses", []))] == way


def test_what_the_reflector_does_not_do(replay):
    result = replay(REFLECTING, {"side": [asking(tlv(10, tlv(1, bytes([0, 0, 0, code])))) for code in (0, 1)]})
    assert ([frame.dst for frame in result.side], result.core) == ([PEER_MAC], [])
    (answer,) = replay(REFLECTING, [asking(b"", sport=862)]).core
    frames = [asking(b"", chksum=1), asking(b"", len=99), outer("2001:db8::1") / UDP(dport=862) / bytes(13),
              outer("2001:db8::1") / UDP(sport=862, dport=862) / bytes(answer[UDP].payload)]
    assert replay(REFLECTING, frames).drops == {"bad-checksum": 1, "stamp": 3}
    stranger = asking(tlv(10, tlv(2, packed("2001:db8:d::5"))))
    stranger[IPv6].src, stranger[IPv6].dst = "2001:db8:c::2", "2001:db8:c::1"
    assert bytes(replay(REFLECTING, [stranger], "ce").ce[0][UDP].payload)[44] == 0x80


def test_scapy_reads_our_probes(start_node, tmp_path):
    config = base()
    config["policies"][0]["probe"] = {"interval-ms": 5, "reflector": "fd00::3"}
    config["ports"][0]["device"] = f"net_pcap0,tx_pcap={tmp_path}/out"
    node = start_node(config)
    wait_until(lambda: node.stats()["tx"] > 1)
    node.stop()
    frames = read_pcap(tmp_path / "out")[:2]
    first, second = (frame[Sent] for frame in frames)
    assert (second.seq - first.seq) % 2 ** 32 == 1 and 0 < second.ts - first.ts < 20 and first.ssid == second.ssid > 0
    assert abs(float(first.ts) - NTP_EPOCH - (tmp_path / "out").stat().st_mtime) < 100 and has_right_checksum(frames[0])


def test_the_o_flag_gets_a_copy_at_a_limited_rate(start_node, tmp_path):
    def frame(to, flag):
        return outer(to) / IPv6ExtHdrSegmentRouting(addresses=["fd00::1"], segleft=1, oam=flag) / customer()

    config = base()
    config["ports"][0]["device"] = looped(tmp_path, [frame("fcbb:bb00:1:2::", 1), frame("fcbb:bb00:1:3::", 0),
                                                     frame("fcbb:bb00:4::", 1)])
    node = start_node(config)
    node.run("capture", "--oam", "-c", 400, "-w", tmp_path / "oam")
    copies = rdpcap(str(tmp_path / "oam"))
    assert {copy[IPv6].dst for copy in copies} == {"fcbb:bb00:1:2::"} and copies[-1].time - copies[0].time > 0.29
    assert not node.stop()["drops"]


@needs_root
def test_traceroute_names_the_sids(start_lab):
    def trace(*words):
        return [(hop.get("from"), hop.get("sid")) for hop in lab.ctl("pe1", "traceroute", *words, check=False)["hops"]]

    lab = start_lab(examples("usid"))
    lab.ping(FAR[4])
    p, pe2 = "2001:db8:0:12::2", "2001:db8:0:23::3"
    assert trace("fcbb:bb00:3::") == [(p, "fcbb:bb00:3::"), ("fcbb:bb00:3::", "fcbb:bb00:3::")]
    assert trace("--segments", "fcbb:bb00:2::,fcbb:bb00:3::", "2001:db8:0:23::2")[:2] == \
        [(p, "fcbb:bb00:2::"), (pe2, "fcbb:bb00:3::")]
    assert trace("--vrf", "red", FAR[4])[-1] == (FAR[4], None)
    assert "SID fcbb:bb00:9::  Destination Unreachable" in lab.script("ctl", "pe1", "traceroute", "fcbb:bb00:9::",
                                                                      check=False)


@needs_root
@pytest.mark.long
def test_prometheus_feeds_the_dashboard_and_the_alerts(start_lab, tmp_path):
    def query(expression):
        return json.loads(lab.sh("pe1", "promtool query instant -o json http://127.0.0.1:9090 "
                                 f"'{expression.replace('$instance', '.*')}' || echo []"))

    shipped, configs = ROOT / "config/monitoring", examples("usid")
    configs["pe1"].update(dataplane={"metrics": "127.0.0.1:9464"},
                          filters={"name": "f", "rules": {"police": {"mbps": 9}}})
    configs["pe1"]["ports"][0].update({"filter": "f", "shape-mbps": 100})
    configs["pe1"]["policies"][0]["probe"] = {}
    configs["pe1"]["policies"].append({"name": "broken", "segments": "fcbb:bb00:9::", "probe": {}})
    lab = start_lab(configs)
    lab.sh("pe1", "ip link set lo up")
    (tmp_path / "p.yml").write_text(yaml.safe_dump({
        "global": {"scrape_interval": "300ms", "evaluation_interval": "300ms"}, "rule_files": [f"{shipped}/alerts.yml"],
        "scrape_configs": [{"job_name": "lab", "static_configs": [{"targets": ["127.0.0.1:9464"]}]}]}))
    subprocess.run(["promtool", "check", "config", tmp_path / "p.yml"], check=True)
    with subprocess.Popen([*lab.on("pe1"), "prometheus", f"--config.file={tmp_path}/p.yml", "--log.level=error",
                           f"--storage.tsdb.path={tmp_path}/data", "--web.listen-address=127.0.0.1:9090"]) as server:
        try:
            wait_until(lambda: query('ALERTS{alertname="Srv6fwdPolicyDown", alertstate="firing"}'), 60)
            lab.sh("h1", "ping -c 1 -W 0.2 203.0.113.1", check=False)
            for panel in json.loads((shipped / "dashboard.json").read_text())["panels"]:
                wait_until(lambda: query(panel["targets"][0]["expr"]))
            assert {(alert["metric"]["alertname"], alert["metric"]["policy"]) for alert in query("ALERTS")} == \
                {("Srv6fwdPolicyDown", "broken"), ("Srv6fwdListDown", "broken")}
            for rule in yaml.safe_load((shipped / "alerts.yml").read_text())["groups"][0]["rules"]:
                assert all(query(word) for word in re.findall(r"srv6fwd_\w+", rule["expr"]))
        finally:
            server.terminate()
