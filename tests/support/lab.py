"""scripts/lab, and traffic between its hosts."""
import hashlib
import json
import os
import re
import subprocess
from pathlib import Path

import pytest
import yaml

from harness import PROGRAM, ROOT

FAR = {4: "198.51.100.2", 6: "2001:db8:b::2"}
needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="network namespaces need root")
needs_frr = pytest.mark.skipif(not os.path.exists("/var/cache/srv6fwd/frr"), reason="needs scripts/frr install")

SERVER = """import hashlib, socket
s = socket.create_server(("::", 5001), family=socket.AF_INET6, dualstack_ipv6=True)
s.settimeout(90)
print(flush=True)
print(hashlib.md5(s.accept()[0].makefile("rb").read()).hexdigest())"""
CLIENT = """import socket, sys
s = socket.create_connection((sys.argv[1], 5001), 90)
s.sendall(bytes(range(256)) * int(sys.argv[2]))
s.shutdown(socket.SHUT_WR)
s.recv(1)
print(s.getsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG))"""


def transfer(on_client, on_server, address, blocks=4096):
    """Sends blocks of 256 bytes over TCP. The first two are command prefixes. Returns the segment size."""
    with subprocess.Popen([*on_server, "python3", "-c", SERVER], stdout=subprocess.PIPE, text=True) as server:
        server.stdout.readline()
        size = subprocess.check_output([*on_client, "python3", "-c", CLIENT, address, str(blocks)], timeout=120)
        assert server.stdout.read().strip() == hashlib.md5(bytes(range(256)) * blocks).hexdigest()
    return int(size)


def as_data(text):
    """A configuration, with its addresses quoted for PyYAML."""
    return yaml.safe_load(re.sub(r"[\w:]*::[\w:/]*", r"'\g<0>'", text))


def examples(flavor):
    return {path.stem: as_data(path.read_text()) for path in (ROOT / "config" / flavor).glob("*.yaml")}


def as_pseudowire(pe):
    """Turns an example PE's VPN into a pseudowire, with the same SID and policy."""
    pe["ports"][0] = {"name": "ce", "interface": "ce", "xconnect": pe["policies"][0]["name"]}
    pe["sids"][1] = {"sid": pe["sids"][1]["sid"], "behavior": "End.DX2", "port": "ce"}
    del pe["routes"][1:]


def example_in(page):
    return re.search(r"```yaml\n(.*?)```", (ROOT / f"docs/{page}.md").read_text(), re.S)[1]


class Lab:
    mode, routers = [], ("pe1", "p", "pe2")

    def __init__(self, directory, configs):
        self.name_itself()
        for name, config in configs.items():
            (directory / f"{name}.yaml").write_text(yaml.safe_dump(config))
        self.script("up", directory)

    def name_itself(self):
        self.name = f"srv6test{os.getpid()}"
        self.state = Path("/run") / self.name

    def script(self, *words, check=True):
        done = subprocess.run([ROOT / "scripts/lab", *self.mode, *map(str, words)], capture_output=True, text=True,
                              timeout=600, env={**os.environ, "LAB_NAME": self.name, "SRV6FWD": PROGRAM})
        assert done.returncode == 0 or not check, done.stdout + done.stderr
        return done.stdout

    def on(self, node):
        return ["ip", "netns", "exec", f"{self.name}-{node}"]

    def sh(self, node, command, check=True):
        return self.script("in", node, "sh", "-c", command, check=check)

    def ctl(self, node, *words, check=True):
        return json.loads(self.script("ctl", node, *words, "--json", check=check))

    def ping(self, address, options=""):
        """Returns once a reply has come, which may take the neighbors a moment."""
        return self.sh("h1", f"ping -c 1 -i 0.2 -w 15 {options} {address}")

    def close(self):
        try:
            for node in self.routers:
                self.script("stop", node)
                log = (self.state / f"{node}.log").read_text()
                assert " received, " in log and "Sanitizer" not in log, log
        finally:
            self.script("down")
