"""The commands in the guides run, and print what the guides show."""
import os
import re
import subprocess
from pathlib import Path

import pytest

import faulty_device
from harness import PROGRAM, ROOT, Node, needs_two_cpus, run, wait_until, write_config
from lab import needs_root


def blocks(guide, language):
    return re.findall(f"```{language}\n(.*?)```", (ROOT / f"docs/guides/{guide}.md").read_text(), re.S)


def console_steps(page):
    """Each command of a page's console blocks, with its output."""
    return re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", "".join(blocks(page, "console")), re.M)


@pytest.fixture
def shell(tmp_path):
    """Runs a command in an empty directory that has the checkout's config/."""
    (tmp_path / "config").symlink_to(ROOT / "config")
    return lambda command, prefix=(): subprocess.run(
        [*prefix, "sh", "-ec", command], cwd=tmp_path, capture_output=True, text=True, timeout=200,
        env={**os.environ, "PATH": f"{Path(PROGRAM).parent}:{os.environ['PATH']}"})


@needs_root
def test_the_router_guide(tmp_path):
    steps = console_steps("router")
    options = {"shell": True, "cwd": ROOT, "text": True, "timeout": 200,
               "env": {**os.environ, "LAB_NAME": f"srv6guide{os.getpid()}", "SRV6FWD": PROGRAM}}
    assert len(steps) == 5
    try:
        for command, output in steps:
            printed = subprocess.check_output(command, **options)
            assert re.sub(r"[\d.]+ ms", "", printed) == re.sub(r"[\d.]+ ms", "", output)
    finally:
        subprocess.run("scripts/lab down", **options)
    run("check", "--strict", write_config(tmp_path / "pe.yaml", blocks("router", "yaml")[0]))


def test_the_router_guides_restart_and_flow_records(shell, tmp_path):
    """The NICs are null devices, the collector is on this host, and the test stands in for systemd."""
    (file, export), (change, restart, reload) = blocks("router", "yaml"), blocks("router", "sh")[-3:]
    assert (ROOT / "config/srv6fwd.yaml").read_text().endswith(file)
    file = re.sub(r"0000:3b:00.(\d)", r'"net_null\1,no-rx=1"', file).replace("/var/lib/srv6fwd", str(tmp_path))
    file = file.replace("control-cpu: 0, workers: [2, 3], ", "")

    def output_of(block):
        done = shell(re.sub(r"(srv6fwd .*)", rf"\1 --socket {node.socket}", re.sub("systemctl.*", "", block)))
        assert done.returncode == 0, done.stderr
        return done.stdout

    node = Node(tmp_path, file)
    try:
        assert "confirmed" in output_of(change)
        node.stop()
        node = Node(tmp_path, file)
        assert re.search(r"0 set aside\n.*\n203.0.113.0/24 +red +discard +1 +operator", output_of(restart))
        write_config(node.config, file + export.replace("192.0.2.9", "127.0.0.1"))
        wait_until(lambda: re.search(r"one packet in 1000.*4739 +ipfix", output_of(reload), re.S))
    finally:
        node.stop()


def test_the_readme(shell):
    ((command, output),) = console_steps("../../README")
    assert shell(command.replace("build/", "")).stdout == output


def test_the_regression_guide(shell, tmp_path):
    steps = console_steps("regression")
    assert len(steps) == 9
    for command, output in steps:
        done = shell(command)
        assert (done.stdout, done.returncode) == (output, int("FAILED" in output)), done.stderr
    (job,), (options,) = blocks("regression", "sh"), blocks("regression", "yaml")
    (tmp_path / "suite/customer/options.yaml").write_text(options)
    assert shell(job).returncode == 0 and (tmp_path / "results.xml").exists()


@needs_two_cpus
@pytest.mark.long
def test_the_benchmark_guide(shell, site, tmp_path):
    """The ports are veths, the device is in Python, and the long run is cut short."""
    _, write, check, measure, _ = (re.sub(r"eth2|0000:5e:00.1", "eth-b", re.sub(r"eth1|0000:5e:00.0", "eth-a", block))
                                   for block in blocks("benchmark", "sh"))
    assert shell(write).returncode == 0 and (tmp_path / "device/un/config.yaml").exists()
    device = faulty_device.FaultyDevice(site, faulty_device.faultless, reverse_fault=faulty_device.faultless)
    try:
        assert re.search(r"fixed +yes +0.00\d+ +\S+ +\S+ +0.00 ", shell(check, site.on("node")).stdout)
        done = shell(f"{measure.strip()} --duration 0.1 --final-duration 0.1 --wait 0.1 --line-rate 0.002",
                     site.on("node"))
    finally:
        device.close()
    assert (done.returncode, done.stderr.count("below the minimum of 10")) == (1, 3)
    assert "Router X, release 7.1" in (tmp_path / "report.html").read_text()
