"""srv6fwd test: trees of cases, their renewal, JUnit XML and coverage."""
import shutil
from xml.etree import ElementTree

import pytest

from harness import HOP, ROOT, base, customer, ether, outer, read_pcap, run, run_json, write_config, write_pcap

TRANSIT = outer("fcbb:bb00:1:2::") / customer()


def make_case(directory, config=None, **frames):
    (directory / "in").mkdir(parents=True)
    write_config(directory / "config.yaml", config or base())
    for port, items in (frames or {"core": [TRANSIT]}).items():
        write_pcap(directory / f"in/{port}.pcap", items)
    return directory


def statuses(report):
    return {case["name"].rpartition("/")[2]: case["status"] for case in report["cases"]}


def test_the_shipped_cases_pass():
    report = run_json("test", ROOT / "config/cases")
    assert statuses(report) == dict.fromkeys(["egress", "ingress", "transit"], "passed")


def test_a_case_fails_until_it_is_updated(tmp_path):
    case = make_case(tmp_path / "a")
    assert "--update writes it" in run("test", tmp_path, status=1).stdout
    assert statuses(run_json("test", tmp_path, "--update")) == {"a": "updated"}
    assert statuses(run_json("test", tmp_path, "--update")) == {"a": "passed"}
    write_config(case / "config.yaml", base(routes=[{"prefix": "fcbb:bb00:2::/48", "via": {**HOP, "port": "side"}}]))
    before = (case / "expected/core.pcap").read_bytes()
    text = run("test", tmp_path, status=1).stdout
    assert "input frame 1 of core: sent on side to fe80::2, expected sent on core to fe80::2" in text
    assert (case / "expected/core.pcap").read_bytes() == before
    run("test", tmp_path, "--update")
    assert len(read_pcap(case / "expected/side.pcap")) == 1
    run("test", tmp_path)


def test_a_case_that_cannot_run_keeps_its_expected_output(tmp_path):
    case = make_case(tmp_path / "a")
    run("test", tmp_path, "--update")
    write_pcap(case / "in/core.pcap", [])
    assert statuses(run_json("test", tmp_path, "--update", status=1)) == {"a": "error"}
    assert len(read_pcap(case / "expected/core.pcap")) == 1


def test_junit_has_every_case_and_names_stay_text(tmp_path):
    cases = [make_case(tmp_path / "cases" / name) for name in ("good", "<differs & \"x\">\x1b", "broken")]
    run("test", tmp_path / "cases", "--update")
    write_pcap(cases[1] / "in/core.pcap", [outer("fcbb:bb00:1:3::") / customer()])
    (cases[2] / "config.yaml").write_text("prots: []")
    run("test", tmp_path / "cases", "--junit", tmp_path / "r.xml", status=1)
    suite = ElementTree.parse(tmp_path / "r.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures"), suite.get("errors")) == ("3", "1", "1")
    differs, broken, good = suite
    assert differs.get("name").endswith('<differs & "x">\\u001b')
    assert "destination fcbb:bb00:3::, expected fcbb:bb00:2::" in differs.find("failure").text
    assert 'config.yaml:1:1: unknown key "prots"' in broken.find("error").get("message")
    assert list(good) == []


def test_a_tree_with_no_case_fails(tmp_path):
    assert "has no case" in run("test", tmp_path, status=1).stderr
    assert "no such directory" in run_json("test", tmp_path / "none", status=1)["error"]


def test_options(tmp_path):
    case = make_case(tmp_path / "a")
    run("test", tmp_path, "--update")
    write_pcap(case / "in/core.pcap", [outer("fcbb:bb00:1:2::", fl=5) / customer()])
    assert "flow label 0x5, expected 0x0" in run("test", tmp_path, status=1).stdout
    (case / "options.yaml").write_text("ignore: [macs, flow-label]")
    run("test", tmp_path)
    (case / "options.yaml").write_text("ignore: [flow-lable]")
    assert 'options.yaml:1:10: unknown field to ignore "flow-lable"; did you mean "flow-label"?' in \
        run("test", tmp_path, status=1).stdout


def test_coverage_adds_up_the_cases_of_one_configuration(tmp_path):
    config = base(filters=[{"name": "f", "rules": [{"protocol": "tcp", "discard": True}, {"protocol": "udp"}]}],
                  policies=[{"name": "spare", "segments": ["fcbb:bb00:4::"]}])
    config["ports"][2]["filter"] = "f"
    make_case(tmp_path / "a", config)
    make_case(tmp_path / "b", config, ce=[ether() / customer()])
    (coverage,) = run_json("test", tmp_path, "--update", "--coverage")["coverage"]
    assert coverage["cases"] == 2
    assert {kind: coverage[kind]["untouched"] for kind in ("sids", "routes", "policies", "rules")} == {
        "sids": ["fcbb:bb00:1:e001::/64 End.DT46"], "routes": ["2001:db8:d::/48 in VRF red"], "policies": ["spare"],
        "rules": ["1 of f: tcp"]}
    run("test", tmp_path)  # Coverage takes the slow path, and must not change the output.


def test_nothing_is_carried_from_one_case_to_the_next(tmp_path):
    """The rate limit of ICMP errors would show it, and so would mbufs that were not freed."""
    make_case(tmp_path / "cases/0", core=[outer("fcbb:bb00:1:2::", hlim=1) / customer(), TRANSIT] * 40)
    run("test", tmp_path / "cases", "--update")
    for number in range(1, 150):
        shutil.copytree(tmp_path / "cases/0", tmp_path / f"cases/{number}")
    assert run_json("test", tmp_path / "cases")["passed"] == 150


@pytest.mark.parametrize("name, message", [("notes.txt", "not named like a capture"), ("cor.pcap", '"core"')])
def test_a_stray_input_is_not_passed_over(tmp_path, name, message):
    write_pcap(make_case(tmp_path / "a") / "in" / name, [TRANSIT])
    assert message in run("test", tmp_path, "--update", status=1).stdout
