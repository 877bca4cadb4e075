"""scripts/lab --evpn, and numbered frames between its hosts."""
import json
import struct
import threading
import time
from collections import defaultdict
from contextlib import contextmanager

from harness import wait_until
from lab import Lab
from namespaces import Wire

ALL, MARK = b"\xff" * 6, b"numbered"
PES = ("pe1", "pe2", "pe3")


def station(number):
    return bytes([2, 0, 0, 0, 0, number])


def numbered(source, destination, flow, number, vlan=None):
    """A UDP packet that no host wants. Its flow is in its source port."""
    return destination + source + (struct.pack("!HH", 0x8100, vlan) if vlan else b"") + \
        struct.pack("!HBxH4xBB2xIIHHHH", 0x800, 0x45, 48, 64, 17, 1, 2, 1024 + flow, 9, 28, 0) + MARK + \
        struct.pack("!II4x", flow, number)


def numbers(wire):
    """The flow and the number of each numbered frame that has arrived."""
    return [struct.unpack_from("!II", frame, frame.index(MARK) + len(MARK)) for frame in wire.drain() if MARK in frame]


class Stream:
    """Sends one frame of each flow every 5 ms, for at most a minute."""

    def __init__(self, wire, source, destination, flows):
        self.times, self.stop, self.flows = [], threading.Event(), flows
        self.thread = threading.Thread(target=self.run, args=(wire, source, destination))

    def run(self, wire, source, destination):
        while len(self.times) < 12000 and not self.stop.wait(0.005):
            for flow in self.flows:
                wire.send(numbered(source, destination, flow, len(self.times)))
            self.times.append(time.monotonic())

    def longest_loss(self, arrived):
        """In seconds, of the flow that fared worst. No frame may have come twice."""
        got = defaultdict(list)
        for flow, number in arrived:
            got[flow].append(number)
        assert all(len(got[flow]) == len(set(got[flow])) for flow in self.flows)
        times = [*self.times, time.monotonic()]
        return max(times[after] - times[before + 1] for flow in self.flows
                   for before, after in zip([-1, *sorted(got[flow])], [*sorted(got[flow]), len(self.times)]))


@contextmanager
def running(*streams):
    for stream in streams:
        stream.thread.start()
    try:
        time.sleep(0.2)
        yield
    finally:
        for stream in streams:
            stream.stop.set()
            stream.thread.join()
    time.sleep(0.3)


class EvpnLab(Lab):
    mode, routers = ["--evpn"], PES

    def __init__(self):
        self.name_itself()
        self.script("up")

    def wire(self, node, name="eth0"):
        return Wire(f"{self.name}-{node}", name)

    def agent(self, pe, *table):
        return json.loads(self.script("agent", pe, "show", *table, "--json", check=False) or "{}")

    def service(self, pe, name):
        return next((row for row in self.agent(pe).get("services", []) if row["name"] == name), {})

    def place(self, pe, mac, bridge="blue"):
        return next((row for row in self.ctl(pe, "show", "macs")
                     if (row["mac"], row["bridge"]) == (mac.hex(":"), bridge)), {})

    def settle(self, seconds=60):
        """Waits until all PEs know one another, and both have been elected."""
        def has_settled():
            reports = [self.agent(pe) for pe in PES]
            return all(report.get("services") and len(report["services"][0]["peers"]) == 2 for report in reports) and \
                all(len(row["candidates"]) == 2 for report in reports for row in report["elections"])

        wait_until(has_settled, seconds)

    def restart_agent(self, pe, old="", new="", state="running"):
        self.script("stop-agent", pe)
        path = self.state / f"{pe}-evpn.yaml"
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))
        self.script("start-agent", pe)
        wait_until(lambda: state in self.agent(pe).get("state", ""), 60)

    def close(self):
        logs = [path.read_text() for path in self.state.glob("*-evpn.log")]
        super().close()
        assert not any("Traceback" in log for log in logs), logs
