"""Captures as other tools write them: merged, compressed, with directions and interfaces, or in ERSPAN."""
import gzip
import struct
import subprocess

import pytest
from scapy.contrib.erspan import ERSPAN_II, ERSPAN_III
from scapy.layers.inet import IP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import GRE

from harness import PROGRAM, base, customer, ether, outer, read_pcap, run_json, wait_until, write_config, write_pcap
from namespaces import site_config

FRAME = outer("fcbb:bb00:1:2::") / customer()
RAW_IP, COOKED_2 = 101, 276
RECEIVED, SENT = 0, 4


@pytest.fixture
def replay_file(tmp_path):
    """Returns the report of a replay."""
    def replay(spec, *words, config=None, **options):
        return run_json("replay", write_config(tmp_path / "c.yaml", config or base()), "--in", spec, "--out-dir",
                        tmp_path / "out", *words, **options)
    return replay


def cooked(frame, interface, direction):
    return struct.pack("!HHIHBB8s", frame.type, 0, interface, 1, direction, 6, b"") + bytes(frame.payload)


def received(report):
    return {port["name"]: port["rx"] for port in report["ports"] if port["rx"]}


def test_mergecap_with_two_link_types_and_snap_lengths(replay_file, tmp_path):
    write_pcap(tmp_path / "a", [FRAME] * 2)
    subprocess.run(["editcap", "-s", "200", write_pcap(tmp_path / "raw", [FRAME.payload] * 3, RAW_IP), tmp_path / "b"],
                   check=True)
    subprocess.run(["mergecap", "-I", "none", "-w", tmp_path / "both", tmp_path / "a", tmp_path / "b"], check=True)
    assert replay_file(f"core={tmp_path}/both")["tx"] == 5
    assert replay_file(f"core={tmp_path}/both", "--interface", 1)["tx"] == 3


@pytest.mark.parametrize("tool", ["gzip", "zstd"])
@pytest.mark.parametrize("file_type", ["pcap", "pcapng"])
def test_compressed(replay_file, tmp_path, tool, file_type):
    subprocess.run(["editcap", "-F", file_type, write_pcap(tmp_path / "raw", [FRAME] * 3000), tmp_path / "in"],
                   check=True)
    packed = subprocess.check_output([tool, "-c", tmp_path / "in"])
    (tmp_path / "in").write_bytes(packed)
    assert replay_file(f"core={tmp_path}/in")["tx"] == 3000
    (tmp_path / "in").write_bytes(packed[:-20])
    assert f"{tmp_path}/in: " in replay_file(f"core={tmp_path}/in", status=1)["error"]


def test_compressed_from_standard_input(tmp_path):
    (tmp_path / "in").write_bytes(gzip.compress(write_pcap(tmp_path / "raw", [FRAME]).read_bytes()))
    with open(tmp_path / "in") as packed:
        assert run_json("replay", write_config(tmp_path / "c.yaml", base()), "--in", "core=-", "--out-dir",
                        tmp_path / "out", stdin=packed)["tx"] == 1


def test_every_cut_of_a_pcapng_is_read_or_refused(replay_file, tmp_path):
    subprocess.run(["editcap", "-F", "pcapng", write_pcap(tmp_path / "raw", [FRAME] * 2), tmp_path / "whole"],
                   check=True)
    whole = (tmp_path / "whole").read_bytes()
    for length in (3, 11, 40, len(whole) - 100, len(whole) - 1):
        (tmp_path / "in").write_bytes(whole[:length])
        assert "damaged or cut off" in replay_file(f"core={tmp_path}/in", status=1)["error"]


@pytest.fixture
def of_any(tmp_path):
    """A router's `tcpdump -i any`, in which each packet is seen coming in and going out."""
    return write_pcap(tmp_path / "any", [cooked(FRAME, 2, RECEIVED), cooked(FRAME, 3, SENT),
                                         cooked(ether() / customer(), 5, RECEIVED), cooked(FRAME, 3, SENT)], COOKED_2)


def test_sent_frames_are_left_out_and_several_interfaces_are_named(replay_file, of_any):
    report = replay_file(f"core={of_any}")
    assert received(report) == {"core": 2}
    assert report["inputs"][0]["left_out"] == {"sent, and not received": 2}
    assert "1 of interface 2; 1 of interface 5" in " ".join(report["notices"])


@pytest.mark.parametrize("port, words, expected", [
    ("core=", ["--interface", "2"], {"core": 1}), ("", ["--interface", "2=core,5=ce"], {"core": 1, "ce": 1}),
    ("side=", ["--direction", "out"], {"side": 2}), ("core=", ["--direction", "both"], {"core": 4})])
def test_interfaces_and_directions_can_be_chosen(replay_file, of_any, port, words, expected):
    assert received(replay_file(f"{port}{of_any}", *words)) == expected


def test_an_interface_that_is_not_there_fails(replay_file, of_any):
    report = replay_file(f"core={of_any}", "--interface", 9, status=1)
    assert report["inputs"][0]["left_out"] == {"sent, and not received": 2, "of interface 2": 1, "of interface 5": 1}


@pytest.mark.parametrize("tunnel", [
    IP(dst="192.0.2.9") / GRE(proto=0x88be),
    IP(dst="192.0.2.9") / GRE(proto=0x88be, seqnum_present=1) / ERSPAN_II(session_id=7),
    IPv6(dst="2001:db8::9") / GRE(proto=0x22eb, seqnum_present=1) / ERSPAN_III(session_id=7)])
def test_erspan_is_unwrapped(replay_file, tmp_path, tunnel):
    capture = write_pcap(tmp_path / "in", [ether() / tunnel / bytes(FRAME)])
    assert "taken out of ERSPAN" in replay_file(f"core={capture}")["notices"][0]
    assert [frame.payload.dst for frame in read_pcap(tmp_path / "out/core.pcap")] == ["fcbb:bb00:2::"]
    assert not any(sid["packets"] for sid in replay_file(f"core={capture}", "--keep-erspan")["sids"])


def test_our_own_capture_replays_to_what_the_node_did(site, replay_file, tmp_path):
    node = site.start()
    site.ping("a", "198.51.100.2")
    with subprocess.Popen([PROGRAM, "capture", "-c", "12", "-w", tmp_path / "own", "--socket", node.socket,
                           "icmp"]) as capture:
        wait_until(lambda: site.ping("a", "198.51.100.2") or capture.poll() is not None)
    config = {"ports": site_config()["ports"]}
    mapped = replay_file(tmp_path / "own", "--interface", "to-a,to-b", config=config)
    assert (received(mapped), mapped["tx"]) == ({"to-a": 3, "to-b": 3}, 6)
    assert received(replay_file(f"to-a={tmp_path}/own", config=config)) == {"to-a": 3}
