"""Each figure of `trial` must equal what a device with known faults did. The ports are kernel interfaces."""
import json
import re
import subprocess

import pytest

import faulty_device as faults
from harness import CPUS, PROGRAM, needs_two_cpus

pytestmark = [needs_two_cpus, pytest.mark.long]
FRAME_BITS = (128 + 20) * 8


def line_rate(packets_a_second):
    return ["--line-rate", packets_a_second * FRAME_BITS / 1e9]


@pytest.fixture
def trial(site):
    """Returns the report, with the text of standard error and the device's counts for the last trial."""
    def run_against(fault, *words, status=0, **options):
        device = faults.FaultyDevice(site, fault, **options)
        try:
            done = subprocess.run([*site.on("node"), PROGRAM, "trial", "--tx", "eth-a", "--rx", "eth-b", "--cpu",
                                   str(CPUS[0]), "--sizes", "128", "--dst-mac", "02:00:00:00:00:01", "--duration",
                                   "0.3", "--json", *map(str, words)], capture_output=True, text=True, timeout=200)
        finally:
            device.close()
        assert done.returncode == status, done.stderr
        return {**json.loads(done.stdout), "stderr": done.stderr, "did": device.did}
    return run_against


@pytest.mark.parametrize("fault", [faults.faultless, faults.drops(0.2), faults.corrupts, faults.reorders,
                                   faults.drops_every_second_and_doubles_the_rest, faults.does_everything])
def test_the_counts_are_the_devices(trial, fault):
    report = trial(fault, "--rate", 0.003, "--wait", 1)
    (row,), did = report["results"], report["did"]
    lost = did["dropped"] + did["corrupted"]
    assert {key: row[key] for key in ("sent", "received", "wrong", "duplicates", "reordered")} == {
        "sent": did["taken"], "received": did["taken"] - lost, "wrong": did["corrupted"],
        "duplicates": did["duplicated"], "reordered": did["reordered"]}
    assert row["loss_percent"] == pytest.approx(100 * lost / did["taken"])
    assert did["taken"] > 100 and (fault is faults.faultless or sum(did.values()) > did["taken"])
    assert report["verdict"] == "measured"


def test_each_direction_has_its_own_loss(trial):
    report = trial(faults.faultless, "--rate", 0.002, "--bidirectional", "--reverse-dst-mac", "02:00:00:00:00:02",
                   "--loss", 20, "--wait", 1, reverse_fault=faults.drops(0.3), status=1)
    (row,), did = report["results"], report["did"]
    assert (row["sent"], row["forward_loss_percent"]) == (did["taken"], 0)
    assert row["reverse_loss_percent"] == pytest.approx(200 * did["dropped"] / did["taken"])
    assert row["loss_percent"] < 20 and "--loss allows 20%" in report["failures"][0]


def test_a_delay_is_measured(trial):
    """Only the least delay is the device's alone; a busy machine adds to the others."""
    (row,) = trial(faults.faultless, "--rate", 0.002, "--wait", 1, delay=0.25)["results"]
    assert row["received"] == row["sent"]
    assert row["min_us"] == pytest.approx(250000, rel=0.02)
    assert row["pdv_us"] == pytest.approx(row["p99.9_us"] - row["min_us"], abs=0.01)
    assert row["ipdv_min_us"] < 0 < row["ipdv_max_us"] <= row["max_us"] - row["min_us"] + 2000


def test_a_cap_and_its_buffer_are_found(trial):
    """In a trial of 0.3 s, the buffer of 60 frames lets 200 more packets a second through."""
    report = trial(faults.caps(2000, 60), "--tests", "throughput,back-to-back", *line_rate(6000), "--repeats", 1,
                   "--precision", 3, "--wait", 0.1, "--min-rate", 0.003, status=1)
    no_drop, partial, bursts = report["results"]
    assert (no_drop["name"], partial["name"], no_drop["confirmed"]) == ("NDR", "PDR", True)
    assert 0.0017 < no_drop["mpps"] <= partial["mpps"] < 0.00225
    assert not no_drop["generator_limited"] and "the NDR is 0.00" in report["failures"][0]
    assert bursts["burst_frames"] == pytest.approx(60 / (1 - 2000 / 6000), rel=0.25)
    assert bursts["buffer_us"] == pytest.approx(1e6 * 60 / 6000, rel=0.3)


def test_a_device_that_loses_everything(trial, tmp_path):
    report = trial(faults.drops(1), *line_rate(3000), "--html", tmp_path / "r.html", status=1)
    assert [(row["found"], row["mpps"], row["loss_percent"]) for row in report["results"]] == [(False, 0, 100)] * 2
    page = (tmp_path / "r.html").read_text()
    assert "<h2>Failed</h2>" in page and "<td>100.0000</td>" in page and "<td>0.0000</td>" not in page


def test_a_lossy_device_is_not_said_to_do_more(trial):
    report = trial(faults.caps(500, 10), "--rate", 1000, "--duration", 0.02, "--wait", 1)
    assert report["results"][0]["loss_percent"] > 90
    assert "may do more" not in report["stderr"] and "the generator sent only" in report["stderr"]


def test_the_verdict_at_a_fixed_rate(trial):
    report = trial(faults.drops(0.5), "--rate", 0.003, "--loss", 0, "--repeats", 3, status=1)
    (row,) = report["results"]
    assert row["repeats"] == 3 and 40 < row["loss_percent_min"] < row["loss_percent_max"] == row["loss_percent"]
    assert trial(faults.drops(0.5), "--rate", 0.003, "--min-rate", 0.001)["verdict"] == "passed"
    assert trial(faults.drops(0.5), "--rate", 0.003, "--min-rate", 0.002, status=1)["verdict"] == "failed"


def test_what_was_not_as_asked_is_said(trial):
    report = trial(faults.faultless, "--rate", 0.004, "--sizes", 64, "--duration", 0.1)
    assert (report["results"][0]["asked_bytes"], report["results"][0]["frame_bytes"]) == (64, 102)
    assert "64 bytes are too few" in report["stderr"] and "trials lasted 0.1 s, and not 60 s" in report["stderr"]
    assert re.search(r"at 0\.00\d{3} Mpps", report["stderr"])
