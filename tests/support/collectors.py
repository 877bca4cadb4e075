"""Flow collectors that we did not write. They run in the Debian 13 that scripts/test installs."""
import json
import os
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest
from scapy.layers.inet import IP, UDP

from harness import ether, wait_until, write_pcap

SYSTEM = Path("/var/cache/srv6fwd/frr")


def udp_socket(address="127.0.0.1", port=0):
    made = socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET, socket.SOCK_DGRAM)
    made.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
    made.bind((address, port))
    made.setblocking(False)
    return made


def free_udp_port():
    with udp_socket() as probe:
        return probe.getsockname()[1]


def datagrams_of(receiver):
    found = []
    try:
        while True:
            found.append(receiver.recv(65536))
    except BlockingIOError:
        return found


class Collectors:
    def __init__(self):
        if os.geteuid() or not (SYSTEM / "usr/bin/sfcapd").exists():
            pytest.skip("the collectors need root, and scripts/test to install them")
        self.directory = Path(tempfile.mkdtemp(dir=SYSTEM / "tmp"))
        self.inside = "/" / self.directory.relative_to(SYSTEM)
        self.daemons = []

    def run(self, *words):
        return subprocess.run(["chroot", SYSTEM, *map(str, words)], capture_output=True, text=True, check=True).stdout

    def start(self, port, *words):
        self.daemons.append(subprocess.Popen(["chroot", SYSTEM, *map(str, words)], stdout=subprocess.DEVNULL,
                                             stderr=subprocess.DEVNULL, start_new_session=True))
        wait_until(lambda: f":{port:04X} " in Path("/proc/net/udp").read_text() + Path("/proc/net/udp6").read_text())
        return port

    def stop(self):
        """pmacct can hang as it stops, and has written all that it has by then."""
        while self.daemons:
            daemon = self.daemons.pop()
            os.killpg(daemon.pid, signal.SIGKILL if "acctd" in daemon.args[2] else signal.SIGINT)
            daemon.wait(30)

    def close(self):
        self.stop()
        shutil.rmtree(self.directory)

    def start_nfdump(self, protocol):
        """Returns its port. stop() makes it write what it has."""
        (self.directory / protocol).mkdir()
        return self.start(port := free_udp_port(), {"ipfix": "nfcapd", "sflow": "sfcapd"}[protocol], "-b", "127.0.0.1",
                          "-p", port, "-B", 4 << 20, "-w", self.inside / protocol)

    def nfdump(self, protocol):
        return json.loads(self.run("nfdump", "-R", self.inside / protocol, "-o", "json"))

    def start_pmacct(self, protocol, keys):
        """Returns its port. It scales the counts by the sampling rate."""
        daemon, port = {"ipfix": "nfacctd", "sflow": "sfacctd"}[protocol], free_udp_port()
        (self.directory / f"{protocol}.conf").write_text(f"""
            {daemon}_ip: 127.0.0.1\n{daemon}_port: {port}\n{daemon}_renormalize: true\n{daemon}_pipe_size: 4000000
            plugins: print\naggregate: {keys}\nprint_output: json\nprint_refresh_time: 1
            print_output_file_append: true\nprint_output_file: {self.inside}/{protocol}.json\n""")
        return self.start(port, daemon, "-f", self.inside / f"{protocol}.conf")

    def pmacct(self, protocol):
        path = self.directory / f"{protocol}.json"
        return [json.loads(line) for line in path.read_text().split("\n")[:-1]] if path.exists() else []

    def tshark(self, datagrams, port):
        """Each datagram as a tree of (field, value) pairs. sFlow's cut frames may look malformed."""
        write_pcap(self.directory / "in.pcap",
                   [ether() / IP() / UDP(sport=port, dport=port) / data for data in datagrams])
        text = self.run("tshark", "-r", self.inside / "in.pcap", "-T", "json")
        assert port != 4739 or ("_ws.malformed" not in text and "_ws.expert" not in text)
        return json.loads(text, object_pairs_hook=list)


def leaves(tree):
    for key, value in tree:
        yield from leaves(value) if isinstance(value, list) else [(key, value)]


def subtrees(tree, start):
    """The parts of tshark's tree whose title starts so, each with all its values by their fields' last names."""
    for key, value in tree:
        if key.startswith(start) and isinstance(value, list):
            found = {}
            for field, text in leaves(value):
                found.setdefault(field.split(".", 1)[-1], []).append(text)
            yield found
        elif isinstance(value, list):
            yield from subtrees(value, start)
