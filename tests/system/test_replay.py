"""The replay command itself: its inputs, outputs and comparisons."""
import os
import struct
import subprocess

import pytest
from scapy.layers.inet import ICMP, IP
from scapy.layers.inet6 import IPv6

from harness import (PROGRAM, SANITIZED, ROOT, base, customer, ether, outer, read_pcap, run, run_json, write_config,
                     write_pcap)

FRAME = outer("fcbb:bb00:1:2::") / customer()
PACKET = bytes(FRAME.payload)


@pytest.fixture
def words(tmp_path):
    write_pcap(tmp_path / "in.pcap", [FRAME] * 12)
    return ["replay", write_config(tmp_path / "c.yaml", base()), "--in", f"core={tmp_path}/in.pcap",
            "--out-dir", tmp_path / "out"]


@pytest.mark.parametrize("link_type, header", [
    (101, b""), (113, struct.pack("!HHH8sH", 0, 1, 6, b"", 0x86dd)),
    (276, struct.pack("!HHIHBB8s", 0x86dd, 0, 1, 1, 0, 6, b""))])
@pytest.mark.parametrize("file_type", ["pcap", "pcapng"])
def test_link_and_file_types(words, tmp_path, link_type, header, file_type):
    write_pcap(tmp_path / "raw", [header + PACKET], link_type)
    subprocess.run(["editcap", "-F", file_type, tmp_path / "raw", tmp_path / "in.pcap"], check=True)
    run(*words)
    assert [frame.payload.dst for frame in read_pcap(tmp_path / "out/core.pcap")] == ["fcbb:bb00:2::"]


def test_snapped_frames_are_counted(words, tmp_path):
    write_pcap(tmp_path / "raw", [FRAME, outer("2001:db8:9::1")])
    subprocess.run(["editcap", "-s", "60", tmp_path / "raw", tmp_path / "in.pcap"], check=True)
    assert run_json(*words)["drops"] == {"snapped": 1}
    assert "1 frames were cut short" in run(*words).stderr


def test_a_capture_that_ends_mid_frame_fails(words, tmp_path):
    os.truncate(tmp_path / "in.pcap", (tmp_path / "in.pcap").stat().st_size - 5)
    assert "frame 12 is damaged or cut off" in run(*words, status=1).stderr
    assert len(read_pcap(tmp_path / "out/core.pcap")) == 11


def test_a_full_disk_fails(words, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/core.pcap").symlink_to("/dev/full")
    assert "No space left" in run(*words, status=1).stderr


def test_inputs_are_never_overwritten(words, tmp_path):
    before = (tmp_path / "in.pcap").read_bytes()
    (tmp_path / "out").mkdir()
    os.link(tmp_path / "in.pcap", tmp_path / "out/side.pcap")
    assert "would be overwritten" in run(*words, status=1).stderr
    assert (tmp_path / "in.pcap").read_bytes() == before
    (tmp_path / "out/side.pcap").unlink()
    run(*words)
    assert "would be overwritten" in run(*words, "--expect", tmp_path / "out", status=1).stderr


def test_expect_names_the_frame_and_field(words, tmp_path):
    run(*words)
    good = (tmp_path / "out").rename(tmp_path / "good")
    run(*words, "--expect", good)
    frames = read_pcap(good / "core.pcap")
    frames[11].hlim = 62
    write_pcap(good / "core.pcap", frames + [FRAME])
    message = run(*words, "--expect", good, status=1).stderr
    assert "core: frame 12: hop limit 63, expected 62" in message and "frame 13: missing" in message


def test_a_missing_neighbor_gets_zeros_and_one_notice(words, tmp_path):
    write_config(tmp_path / "c.yaml", {**base(), "neighbors": []})
    assert run(*words).stderr.count("00:00:00:00:00:00") == 1
    assert read_pcap(tmp_path / "out/core.pcap")[0].dst == "00:00:00:00:00:00"


@pytest.mark.skipif(SANITIZED, reason="a sanitizer's own memory hides the program's")
def test_memory_does_not_grow_with_the_capture(words, tmp_path):
    def peak(count):
        write_pcap(tmp_path / "in.pcap", [bytes(outer("fcbb:bb00:1:2::") / customer(size=1000))] * count)
        process = subprocess.Popen([PROGRAM, *words], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        return usage.ru_maxrss

    assert peak(100000) - peak(10000) < 8000


def outcomes(directory):
    return [line.split("\t") for line in (directory / "outcomes.tsv").read_text().splitlines()]


def test_each_frame_has_an_outcome(replay, tmp_path):
    replay(base(), [ether() / customer(), ether() / customer(dst="11.0.0.1"),
                    ether() / IP(src="192.0.2.2", dst="192.0.2.1") / ICMP(), ether(type=0x1234) / bytes(50)], "ce")
    assert outcomes(tmp_path / "out") == [
        ["ce", "1", "sent on core to fe80::2"], ["ce", "2", "an answer sent on ce to 192.0.2.2; dropped: no-route"],
        ["ce", "3", "an answer sent on ce to 192.0.2.2"], ["ce", "4", "dropped: unknown-ethertype"]]


def customer_route(**target):
    return base(routes=[{"prefix": "10.0.0.0/24", "vrf": "red", **target}])


@pytest.mark.parametrize("before, after, message", [
    (customer_route(via="192.0.2.3"), customer_route(via="192.0.2.99"),
     "sent on ce to 192.0.2.99, expected sent on ce to 192.0.2.3"),
    (customer_route(discard=True), {"ports": [{"name": "core", "filter": "f"}, {"name": "side"}, {"name": "ce"}],
                                    "filters": [{"name": "f", "rules": [{"discard": True}]}]},
     "dropped: filter, expected dropped: discard")])
def test_a_change_that_leaves_the_captures_equal_fails(words, tmp_path, before, after, message):
    write_pcap(tmp_path / "in.pcap", [outer("fcbb:bb00:1:e001::") / customer()])
    write_config(tmp_path / "c.yaml", before)
    run(*words)
    good = (tmp_path / "out").rename(tmp_path / "good")
    run(*words, "--expect", good)
    write_config(tmp_path / "c.yaml", after)
    assert message in run(*words, "--expect", good, status=1).stderr
    assert all(path.read_bytes() == (tmp_path / "out" / path.name).read_bytes() for path in good.glob("*.pcap"))


def test_the_output_of_a_release_still_passes(tmp_path):
    """Commit 61fe904 wrote these captures, and no outcomes."""
    case = ROOT / "config/cases/ingress"
    done = run("replay", case / "config.yaml", "--in", f"ce={case}/in/ce.pcap", "--out-dir", tmp_path, "--expect",
               ROOT / "tests/support/released_output")
    assert "next hops and the reasons for drops are not compared" in done.stderr


def test_a_run_with_no_usable_frame_fails(words, tmp_path):
    write_pcap(tmp_path / "raw", [FRAME])
    subprocess.run(["editcap", "-s", "60", tmp_path / "raw", tmp_path / "in.pcap"], check=True)
    assert "no frame of the input could be used" in run_json(*words, status=1)["error"]
    write_pcap(tmp_path / "in.pcap", [])
    assert "has no frames" in run(*words, status=1).stderr


@pytest.mark.parametrize("field, change", [
    ("macs", lambda frame: setattr(frame, "src", "2c:6b:f5:00:00:01")),
    ("hop-limit", lambda frame: setattr(frame[IPv6], "hlim", 255)),
    ("hop-limit", lambda frame: (setattr(frame[IP], "ttl", 9), delattr(frame[IP], "chksum"))),
    ("flow-label", lambda frame: setattr(frame[IPv6], "fl", 0xe5ab5)),
    ("dscp", lambda frame: setattr(frame[IPv6], "tc", 46 << 2)),
    (None, lambda frame: setattr(frame[IPv6], "tc", 3)),
    (None, lambda frame: setattr(frame[IP], "chksum", 1)),
    (None, lambda frame: setattr(frame[IPv6], "dst", "fcbb:bb00:3::"))])
def test_ignore_leaves_out_only_what_it_names(words, tmp_path, field, change):
    run(*words)
    good = (tmp_path / "out").rename(tmp_path / "good")
    frames = read_pcap(good / "core.pcap")
    change(frames[0])
    write_pcap(good / "core.pcap", frames)
    others = {"macs", "hop-limit", "flow-label", "dscp"} - {field}
    assert "core: frame 1: " in run(*words, "--expect", good, "--ignore", ",".join(others), status=1).stderr
    if field:
        run(*words, "--expect", good, "--ignore", field)


@pytest.mark.parametrize("name, file", [("Gi0/0/0/1", "Gi0%2F0%2F0%2F1.pcap"), ("../x", "..%2Fx.pcap")])
def test_a_slash_in_a_ports_name_stays_out_of_the_path(tmp_path, name, file):
    config = write_config(tmp_path / "c.yaml", {"ports": [{"name": name}],
                                                "routes": [{"prefix": "::/0", "via": {"port": name,
                                                                                      "address": "fe80::2"}}]})
    run("replay", config, "--in", f"{name}={write_pcap(tmp_path / 'in', [FRAME])}", "--out-dir", tmp_path / "out")
    assert len(read_pcap(tmp_path / "out" / file)) == 1
