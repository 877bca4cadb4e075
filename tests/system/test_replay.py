"""The replay command itself: its inputs, outputs and comparisons."""
import os
import struct
import subprocess

import pytest

from harness import PROGRAM, base, customer, outer, read_pcap, run, run_json, write_config, write_pcap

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


def test_memory_does_not_grow_with_the_capture(words, tmp_path):
    def peak(count):
        write_pcap(tmp_path / "in.pcap", [bytes(outer("fcbb:bb00:1:2::") / customer(size=1000))] * count)
        process = subprocess.Popen([PROGRAM, *words], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        return usage.ru_maxrss

    assert peak(100000) - peak(10000) < 8000
