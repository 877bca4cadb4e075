"""A forwarder that follows the kernel of its own network namespace, between two hosts."""
import ctypes
import json
import os
import select
import socket
import struct
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from ipaddress import ip_network

from harness import ROOT, Node, ask, wait_until

PEERS = {"a": ("192.0.2", "2001:db8:a"), "b": ("198.51.100", "2001:db8:b")}


def site_config(**more):
    return {"kernel": {"follow": True}, **more,
            "ports": [{"name": f"to-{peer}", "interface": f"eth-{peer}", "mtu": 1600,
                       "addresses": [f"{ip4}.1/24", f"{ip6}::1/64"]} for peer, (ip4, ip6) in PEERS.items()]
            + more.get("ports", [])}


def bare_config():
    """The ports have no addresses, so the kernel alone decides."""
    return {"kernel": {"follow": True},
            "ports": [{"name": f"to-{peer}", "interface": f"eth-{peer}", "mtu": 1600} for peer in PEERS]}


def in_step(path):
    def state():
        result = ask(path, command="show", what="kernel")[-1]["result"]
        return result if result["state"] == "in-step" else None

    return wait_until(state, 120)


def kernel_routes(sh):
    """As (VRF, prefix, metric): all that the kernel has and a node should."""
    links = json.loads(sh("ip -d -j link"))
    kinds = {link["ifname"]: link.get("linkinfo", {}) for link in links if link}
    vrfs = {str(info["info_data"]["table"]): name for name, info in kinds.items() if info.get("info_kind") == "vrf"}
    found = set()
    for family, default in (("-4", "0.0.0.0/0"), ("-6", "::/0")):
        for route in json.loads(sh(f"ip {family} -j route show table all")):
            prefix = default if route["dst"] == "default" else route["dst"]
            if route.get("protocol") == "kernel" and prefix[:3] in ("127", "::1", "fe8", "ff0"):
                continue
            is_sid = "action" in route
            found.add((vrfs.get(route.get("table"), "default"),
                       str(ip_network(prefix)).split("/")[0] if is_sid else str(ip_network(prefix)),
                       None if is_sid else route.get("metric", 0)))
    return found


def mirrored_routes(path):
    def rows(what):
        return [line["row"] for line in ask(path, command="show", what=what)[:-1] if line["row"]["owner"] == "kernel"]

    return {(row["vrf"], row["prefix"], row["metric"]) for row in rows("routes") if row["distance"] is not None} | \
        {("default", row["sid"], None) for row in rows("sids")}


def differences(path):
    """What `show kernel --verify` finds."""
    in_step(path)
    return ask(path, command="show", what="kernel", verify=True)[-1]["result"]["differences"]


def assert_mirrored(sh, path):
    """A daemon may still be at work, so they get some tries to be equal."""
    for _ in range(20):
        state = in_step(path)
        if (ours := mirrored_routes(path)) == (theirs := kernel_routes(sh)):
            break
        time.sleep(0.5)
    assert (sorted(ours - theirs, key=str)[:9], sorted(theirs - ours, key=str)[:9], state["skipped"]) == ([], [], [])
    assert [row for row in differences(path) if not row["intended"]] == []


class Wire:
    """Raw frames on an interface of a namespace."""
    SOL_PACKET, AUXDATA, HAS_TAG, RCVBUFFORCE = 263, 8, 0x10, 33

    def __init__(self, namespace, name):
        def enter_and_open():
            with open(f"/run/netns/{namespace}") as handle:
                assert ctypes.CDLL(None).setns(handle.fileno(), 0) == 0
            opened = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
            opened.bind((name, 3))
            return opened

        with ThreadPoolExecutor(1) as thread:
            self.socket = thread.submit(enter_and_open).result()
        self.socket.setsockopt(self.SOL_PACKET, self.AUXDATA, 1)
        self.socket.setsockopt(socket.SOL_SOCKET, self.RCVBUFFORCE, 8 << 20)
        self.socket.settimeout(20)

    def send(self, frame):
        self.socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)  # forgets that the interface has been down
        self.socket.send(bytes(frame))

    def next_frame(self):
        """With the tag that the kernel has taken off; None for one that is on its way out."""
        frame, ((_, _, extra),), _, address = self.socket.recvmsg(65536, 64)
        status, tag, tag_type = struct.unpack("I12xHH", extra)
        if status & self.HAS_TAG:
            frame = frame[:12] + struct.pack("!HH", tag_type, tag) + frame[12:]
        return None if address[2] == socket.PACKET_OUTGOING else frame

    def receive(self, wanted=lambda frame: frame[6:8] == b"\x02\xaa"):
        """The next frame that arrives and is wanted."""
        deadline = time.monotonic() + 20
        while time.monotonic() < deadline:
            if (frame := self.next_frame()) and wanted(frame):
                return frame
        raise TimeoutError

    def drain(self):
        """The frames that have arrived by now."""
        frames = []
        while select.select([self.socket], [], [], 0)[0]:
            with suppress(OSError):  # says once that the interface has been down
                frames.append(self.next_frame())
        return filter(None, frames)


class Site:
    """a --- node --- b"""

    def __init__(self, directory, tag=""):
        self.directory, self.node, self.with_frr = directory, None, []
        self.names = {place: f"srv6test{os.getpid()}{tag}-{place}" for place in ("node", *PEERS)}
        self.cut = set()
        for name in self.names.values():
            subprocess.run(["sh", "-ec", f"ip netns add {name}; ip -n {name} link set lo up"], check=True)
        self.sh("sysctl net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1")
        for peer in PEERS:
            self.cable(peer)

    def cable(self, peer):
        ip4, ip6 = PEERS[peer]
        self.sh(f"ip link add eth-{peer} up mtu 1600 type veth peer name eth0 mtu 1600 netns {self.names[peer]}")
        self.sh(f"""sysctl net.ipv6.conf.eth0.accept_dad=0; ip link set eth0 up; ethtool -K eth0 tx off
            ip address add {ip4}.2/24 dev eth0; ip address add {ip6}::2/64 dev eth0
            ip route add default via {ip4}.1; ip route add default via {ip6}::1""", peer)

    def wire(self, place, name="eth0"):
        return Wire(self.names[place], name)

    def on(self, place):
        return ["ip", "netns", "exec", self.names[place]]

    def sh(self, command, place="node", check=True, **options):
        done = subprocess.run([*self.on(place), "sh", "-ec", command], capture_output=True, text=True, timeout=300,
                              **options)
        assert done.returncode == 0 or not check, done.stdout + done.stderr
        return done.stdout

    def start(self, config=None):
        self.node = Node(self.directory / "node", config or site_config(), self.on("node"))
        if (config or site_config()).get("kernel"):
            self.kernel()
        return self.node

    def kernel(self):
        return in_step(self.node.socket)

    def change(self, command):
        self.sh(command)
        return self.kernel()

    def ip(self, command, place="node"):
        """Returns whether the kernel took it. A cable that it cuts or mends has reached the tap by then."""
        if subprocess.run(["ip", "-n", self.names[place], *command.split()], capture_output=True).returncode:
            return False
        if place in PEERS:
            (self.cut.add if command.endswith("down") else self.cut.discard)(f"to-{place}")
        if "link set" in command:
            wait_until(lambda: all(self.carrier_has_followed(f"to-{peer}") for peer in PEERS))
        return True

    def carrier_has_followed(self, port):
        link = json.loads(self.sh(f"ip -j link show {port}"))[0]
        return "UP" not in link["flags"] or ("NO-CARRIER" in link["flags"]) == (port in self.cut)

    def has_link(self, port):
        return port not in self.cut

    def verify(self):
        return differences(self.node.socket)

    def rows(self, prefix):
        self.kernel()
        return [row for row in self.node.json("show", "routes") if row["prefix"] == prefix]

    def targets(self, prefix):
        return [row["target"] for row in self.rows(prefix)]

    def ping(self, place, address, options=""):
        wait_until(lambda: " 1 received" in self.sh(f"ping -c 1 -W 0.5 {options} {address}", place, check=False))

    def frr(self, verb, place, *words):
        return subprocess.check_output([ROOT / "scripts/frr", verb, self.names[place], *words], text=True, timeout=120)

    def start_frr(self, place, text, *daemons):
        (path := self.directory / f"{place}.conf").write_text(text)
        self.with_frr.append(place)
        self.frr("start", place, path, *daemons)

    def close(self):
        try:
            for place in self.with_frr:
                self.frr("stop", place)
            if self.node:
                self.node.stop()
        finally:
            for name in self.names.values():
                subprocess.run(["ip", "netns", "delete", name], check=True)
