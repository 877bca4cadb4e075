"""compress, explain and bench."""
import re

import pytest
from scapy.layers.inet import IP

from harness import ROOT, base, customer, ether, outer, read_pcap, run, run_json, write_config, write_pcap

NETWORK = [word for node in ("pe1", "p", "pe2") for word in ("--config", ROOT / f"config/usid/{node}.yaml")]


@pytest.mark.parametrize("words", [[], ["frobnicate"], ["check"], ["run", "x", "--bogus"], ["replay", "x"],
                                   ["show", "prots"], ["bench", "nu"], ["trial"], ["explain"],
                                   *(["trial", "--tx", "net_null0", *more] for more in (
                                       ["--tests", "lose"], ["--workload", ""], ["--cpus", "0,x"],
                                       ["--gateway", "ff02::1"], ["--rate", 1, "--suite"], ["--repeats", 0]))])
def test_wrong_usage(words):
    assert run(*words, status=2).stderr


def test_compress_draws_and_counts():
    sids = [f"2001:db8:b1:{n}::" for n in range(1, 9)]
    report = run_json("compress", "--block-len", 48, *sids)
    assert report["entries"] == ["2001:db8:b1:1:2:3:4:5", "2001:db8:b1:6:7:8::"]
    assert (report["header_bytes"], report["uncompressed_header_bytes"]) == (64, 160)
    text = run("compress", "--block-len", 48, *sids).stdout
    assert "| 2001:0db8:00b1 | 0006 | 0007 | 0008 | 0000:0000 |" in text
    assert "encap seg6 mode encap.red segs 2001:db8:b1:1:2:3:4:5,2001:db8:b1:6:7:8::" in text
    assert "6.4" in run("compress", "--flavor", "replace-csid", "5f00:0:0:1:1::", "5f01:0:0:1:1::", status=1).stderr


def test_explain_an_address_and_a_list():
    report = run_json("explain", "fcbb:bb00:1:2:e001::")
    assert [hop["sid"] for hop in report["hops"]] == ["fcbb:bb00:1::", "fcbb:bb00:2::", "fcbb:bb00:e001::"]
    report = run_json("explain", "--flavor", "replace-csid", *[f"5f00:0:0:{n}:1::" for n in range(1, 4)])
    assert [hop["segments_left"] for hop in report["hops"]] == [1, 0, 0]
    assert report["ultimate_destination"] == "5f00::3:1:0:0:2"


def test_explain_names_the_nodes_and_the_drop(tmp_path):
    report = run_json("explain", *NETWORK, "--vrf", "red", "198.51.100.2")
    assert [hop["node"] for hop in report["hops"]] == ["pe1", "p", "pe2"] and report["dropped"] is None
    capture = write_pcap(tmp_path / "in.pcap", [outer("fcbb:bb00:2:9::") / customer(),
                                                outer("fcbb:bb00:2:3:e001::", hlim=1) / customer(),
                                                outer("fcbb:bb00:2:3:e001::") / customer()])
    drops = [run_json("explain", *NETWORK, "--capture", capture, "--frame", n)["dropped"] for n in (1, 2, 3)]
    assert [(drop["node"], drop["reason"]) for drop in drops] == [("p", "no-route"), ("p", "hop-limit"),
                                                                  ("pe2", "no-route")]


def test_every_workload_is_forwarded():
    results = run_json("bench", "--all", "--cold", "--duration", 0.001, "--sizes", "64,imix,9000", "--flows",
                       512)["results"]
    assert len(results) == 3 * len(run("bench", "--list").stdout.splitlines())
    assert all(row["tx"] == row["rx"] * (4 if row["workload"] == "evpn-flood" else 1) > 0 for row in results)
    assert results[2]["frame_bytes"] == 9000


def test_bench_refuses_to_time_drops(tmp_path):
    words = ["bench", "--config", write_config(tmp_path / "c.yaml", base()), "--duration", 0.01, "--in"]
    assert run_json(*words, f"ce={write_pcap(tmp_path / 'a', [ether() / customer()])}")["results"][0]["tx"]
    unroutable = write_pcap(tmp_path / "b", [ether() / customer(dst="11.0.0.1")])
    assert "no-route" in run(*words, f"ce={unroutable}", status=1).stderr


@pytest.mark.parametrize("name, vlans", [("core", 0), ("ingress", 500), ("egress", 500)])
def test_the_roles_have_the_size_that_they_claim(tmp_path, name, vlans):
    run("bench", name, "--write", tmp_path, "--flows", 5000)
    text = (tmp_path / name / "config.yaml").read_text()
    assert (text.count("vlan:"), text.count("prefix:")) == (vlans, {"core": 4000, "ingress": 201000}.get(name, 200000))
    frames = read_pcap(tmp_path / name / "traffic.pcap")
    assert len({frame[IP].dst if vlans else frame.payload.dst for frame in frames}) > 3500


COMMANDS = re.findall(r"^  ([a-z]+) ", run("--help").stdout, re.M)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_a_purpose_and_an_example_with_its_own_options(command):
    text, example = run(command, "--help").stdout.split("Example:")
    assert re.search(r"\n\n[A-Z][^:]{30,}\.\n\n", text)
    assert example.split()[:2] == ["srv6fwd", command]
    assert all(option in text for option in re.findall(r" (--?[a-z-]+)", example))


@pytest.mark.parametrize("words, status", [(["check", "/nowhere"], 1), (["show", "ports", "--socket", "/nowhere"], 1),
                                           (["compress", "x"], 1), (["replay"], 2), (["ping", "--bogus"], 2),
                                           (["trial", "--tx", "nowhere0"], 1), (["frobnicate"], 2)])
def test_a_failure_prints_one_json_value(words, status):
    answer = run_json(*words, status=status)
    assert answer.get("error") or answer["faults"]


def test_explain_names_the_vrf_that_has_no_route():
    assert "no-route in VRF red" in run("explain", *NETWORK, "--vrf", "red", "203.0.113.1").stdout


def test_compress_draws_a_sid_with_an_argument():
    text = run("compress", "fcbb:bb00:2::", "{sid: fcbb:bb00:3:e011:aaaa::, behavior: 68}").stdout
    assert "| fcbb:bb00 | 0002 | 0003:e011:aaaa |" in text
