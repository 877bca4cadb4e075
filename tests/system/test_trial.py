"""trial, against a forwarder over memif."""
import csv
import json
import os
import re
import subprocess
from xml.etree import ElementTree

import pytest
from scapy.layers.inet import TCP, UDP

from harness import (CPUS, PROGRAM, ROOT, customer, ether, needs_two_cpus, read_pcap, run, run_json, wait_until,
                     write_pcap)

pytestmark = needs_two_cpus


def memif(directory, number, role):
    return f"net_memif{number},role={role},id={number},socket={directory}/m,rsize=14"


@pytest.fixture
def trial(start_node, tmp_path):
    """Starts a forwarder for a workload, and returns a function that tries it."""
    def start(edit=lambda text: text, workload="un"):
        def try_it(*words, **options):
            cpus = [] if "--cpus" in words else ["--cpu", CPUS[0]]
            return run_json("trial", "--tx", memif(tmp_path, 0, "client"), "--rx", memif(tmp_path, 1, "client"), *cpus,
                            "--workload", workload, "--duration", 0.3, *words, **options)["results"]

        run("bench", workload, "--write", tmp_path, "--flows", 1, "--bidirectional")
        devices = iter(memif(tmp_path, n, "server") for n in range(2))
        text = (tmp_path / workload / "config.yaml").read_text()
        try_it.node = start_node(edit(re.sub("net_(pcap|null)[^']*", lambda _: next(devices), text)))
        return try_it
    return start


def test_it_searches_and_reports(trial, tmp_path):
    rows = trial()("--sizes", "128,512", "--line-rate", 0.02, "--csv", tmp_path / "out.csv")
    assert [(row["frame_bytes"], row["rate"]) for row in rows] == [(size, rate) for size in (128, 512)
                                                                   for rate in ("no-drop", "partial-drop")]
    assert all(row["received"] == row["sent"] > 0 and 0 < row["p50_us"] <= row["max_us"] for row in rows)
    assert [int(row["sent"]) for row in csv.DictReader(open(tmp_path / "out.csv"))] == [row["sent"] for row in rows]


def test_it_measures_a_known_loss(trial):
    # One node in sixteen is unreachable.
    (row,) = trial(lambda text: re.sub(r"(fcbb:bb00:\w\w7::/48'), via.*", r"\1, discard: true}", text))("--rate", 0.02)
    assert 4 < row["loss_percent"] < 9 and row["wrong"] == 0


def test_it_notices_wrong_packets(trial):
    (row,) = trial(lambda text: text.replace("'fcbb:bb00:1::'", "'fcbb:bb00:2::'")
                   + "  - {prefix: 'fcbb:bb00:1::/48', via: {port: out, address: '2001:db8:0:b::2'}}\n")(
        "--rate", 0.02, status=1)
    assert row["wrong"] == row["sent"] > 0


def as_a_stranger(text):
    """With no static neighbor, and another MAC than the frames have."""
    text = re.sub(r"neighbors:\n(  - .*\n)+", "", text).replace("02:00:00:00:00:01'", "02:00:00:00:77:01'")
    return text.replace("{name: in,", "{name: in, addresses: [198.51.100.1/24, '2001:db8:a::1/64'],")


@pytest.mark.parametrize("workload, words", [("un", []), ("un-vlan", ["--gateway", "2001:db8:a::1"]),
                                             ("egress", ["--gateway", "198.51.100.1", "--flows", 50])])
@pytest.mark.long
def test_it_answers_nd_and_arp_and_finds_the_mac(trial, workload, words):
    try_it = trial(as_a_stranger, workload)
    (row,) = try_it("--rate", 0.01, *words)
    assert row["received"] == row["sent"] > 0
    assert len(try_it.node.json("show", "neighbors")) >= 8


def test_a_gateway_that_is_not_there(tmp_path):
    assert "192.0.2.7 does not answer" in run("trial", "--tx", "net_null0,no-rx=1", "--gateway", "192.0.2.7",
                                              status=1).stderr


def test_a_report_that_cannot_be_written_stops_it_at_once(tmp_path):
    assert "cannot write" in run("trial", "--tx", "net_null0", "--html", tmp_path / "no/report", status=1).stderr


@pytest.mark.parametrize("source", ["encap", "encap-6", "end", "capture"])
def test_upper_layer_checksums_are_right(tmp_path, source):
    tcp = customer()
    tcp.remove_payload()
    capture = write_pcap(tmp_path / "in", [ether() / customer(6, 31), ether() / tcp / TCP() / bytes(range(40))])
    words = ["--capture", capture] if source == "capture" else ["--workload", source, "--sizes", "200,201"]
    run("trial", "--tx", f"net_pcap0,tx_pcap={tmp_path}/out", "--rate", 0.002, "--duration", 0.05, "--dst-mac",
        "02:00:00:00:00:01", *words, status=1)
    frames = read_pcap(tmp_path / "out")
    assert len({bytes(frame)[-16:] for frame in frames}) == len(frames) > 10
    for frame in frames:
        upper = frame.getlayer(TCP) or frame[UDP]
        sent = upper.chksum
        del upper.chksum
        assert type(frame)(bytes(frame))[type(upper)].chksum == sent


def test_it_sends_and_receives_on_several_cpus_and_queues(trial):
    try_it = trial(lambda text: f"dataplane: {{workers: {CPUS[:2]}}}\n{text}")
    (row,) = try_it("--rate", 0.01, "--cpus", ",".join(map(str, CPUS[:2] * 2)))
    assert (row["queues"], row["received"], row["reordered"]) == (2, row["sent"], 0)
    assert all(worker["rx"] > row["sent"] / 10 for worker in try_it.node.stats()["workers"])


def test_the_loss_curve_the_bursts_and_the_page(trial, tmp_path):
    rows = trial()("--tests", "back-to-back,loss", "--line-rate", 0.02, "--repeats", 2, "--html", tmp_path / "r.html")
    assert [(row["rate"], row["load_percent"]) for row in rows] == [("loss", 100), ("loss", 90), ("back-to-back", None)]
    assert rows[2]["burst_frames"] > 0 and rows[2]["received"] == rows[2]["sent"]
    page = (tmp_path / "r.html").read_text()
    charts = [ElementTree.fromstring(svg) for svg in re.findall("<svg.*?</svg>", page, re.S)]
    assert [len(chart.findall("circle")) for chart in charts] == [2, 1]
    assert not re.search("src=|href=|<script|url\\(", page)


def test_names_stay_text_in_the_page(tmp_path):
    capture = write_pcap(tmp_path / "<b>&", [ether() / customer(size=40)])
    run("trial", "--tx", "net_ring0", "--capture", capture, "--rate", 0.01, "--duration", 0.05, "--html",
        tmp_path / "r", "--device-name", "<i>")
    assert all(f"{text}</dd>" in (tmp_path / "r").read_text() for text in ("/&lt;b&gt;&amp;", "&lt;i&gt;"))


@pytest.mark.long
def test_one_command_runs_the_suite_against_another_machine(tmp_path):
    (tmp_path / "ssh").write_text('exec sh -c "$2"')
    devices = [memif(tmp_path, n, role) for role in ("server", "client") for n in range(2)]
    words = [ROOT / "scripts/line-rate", "peer", *devices, "--sizes", "1518", "--line-rate", "0.1", "--duration", "0.1",
             "--repeats", "1", "--flows", "500", "--json"]
    options = {"cwd": tmp_path, "capture_output": True, "text": True, "timeout": 200,
               "env": {**os.environ, "SSH": f"sh {tmp_path}/ssh", "SRV6FWD": PROGRAM}}
    done = subprocess.run(words, **options)
    assert done.returncode == 0, done.stderr
    rows = json.loads(done.stdout)["results"]
    assert len({(row["workload"], row["rate"]) for row in rows if row["found"]}) == 12
    assert (tmp_path / "report.html").read_text().count("<svg") == 12
    words[2] = "net_none0"
    assert "did not start on peer" in subprocess.run(words, **options).stderr


@pytest.mark.long
def test_a_memif_peer_may_go_while_the_worker_is_in_its_rings(trial, tmp_path):
    """On one CPU, DPDK's interrupt thread stops the worker wherever it is."""
    node = trial(lambda text: f"dataplane: {{workers: {CPUS[1]}, control-cpu: {CPUS[1]}}}\n{text}").node
    for _ in range(8):
        before = node.stats()["tx"]
        with subprocess.Popen([PROGRAM, "trial", "--tx", memif(tmp_path, 0, "client"), "--rx",
                               memif(tmp_path, 1, "client"),
                               "--cpu", str(CPUS[0]), "--rate", "50", "--duration", "20"]) as peer:
            try:
                wait_until(lambda: node.stats()["tx"] > before + 100000)
            finally:
                peer.kill()
        wait_until(lambda: node.ports("link") == ["down"] * 2)


@pytest.mark.long
def test_the_device_may_go_in_the_middle_of_a_trial(trial, tmp_path):
    """On one CPU, DPDK's interrupt thread stops the generator wherever it is."""
    node = trial().node
    words = ["--tx", memif(tmp_path, 0, "client"), "--rx", memif(tmp_path, 1, "client"), "--rate", "50"]
    with subprocess.Popen(["taskset", "-c", str(CPUS[0]), PROGRAM, "trial", *words, "--duration", "0.6", "--json"],
                          stdout=subprocess.PIPE) as tester:
        wait_until(lambda: node.stats()["tx"] > 10000)
        node.stop()
        output = tester.communicate(timeout=60)[0]
    assert tester.returncode == 0
    assert all(0 < row["received"] < row["sent"] for row in json.loads(output)["results"])


@pytest.mark.parametrize("workload", ["un", "egress"])
@pytest.mark.long
def test_both_directions_at_once(trial, workload):
    try_it = trial(workload=workload)
    (row,) = try_it("--rate", 0.01, "--bidirectional", "--flows", 50)
    assert (row["directions"], row["received"]) == (2, row["sent"])
    assert all(count >= row["sent"] / 2 for count in try_it.node.ports("tx")[:2])


@pytest.mark.long
def test_the_self_test_needs_no_file(tmp_path):
    text = run("trial", "--self-test", "--sizes", 512, "--line-rate", 0.05, "--repeats", 1, cwd=tmp_path,
               env={**os.environ, "TMPDIR": tmp_path}).stdout
    assert re.search(r"512.00 +NDR +yes", text)
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]
    page = (tmp_path / "report.html").read_text()
    assert re.findall("<h2>(.*?)</h2>", page) == ["Measured", "Device under test", "Tester", "Method", "Traffic",
                                                  "Departures from the RFCs", "Results for un"]
    assert re.findall(r"<span>([\w ]+) <b>(\d+)", page)[:7] == [
        ("Ethernet", "14"), ("IPv6", "40"), ("IPv4", "20"), ("UDP", "8"), ("payload", "410"), ("test tag", "16"),
        ("FCS", "4")]
