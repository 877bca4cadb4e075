"""The node and plain Linux take the same `ip` commands, and must then forward the same packets alike."""
import time
from contextlib import suppress
from ipaddress import ip_address
from itertools import islice

from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrSegmentRouting
from scapy.layers.l2 import Dot1Q, Ether

from ip_commands import DESTINATIONS, NEIGHBORS, PORTS, SEGMENTS, SIDS, START, VLANS, VRFS, Commands
from namespaces import Site, bare_config

FLOWS = 20  # enough to find both of two equal paths
MARK = b"twins"
MACS = {"to-a": "02:00:00:00:00:0a", "to-b": "02:00:00:00:00:0b"}
KNOWN = list(dict.fromkeys(NEIGHBORS + DESTINATIONS + SEGMENTS))
SYSCTLS = """sysctl -q net.ipv4.conf.all.ignore_routes_with_linkdown=1 net.ipv6.conf.all.ignore_routes_with_linkdown=1 \
    net.ipv6.conf.default.accept_dad=0 net.ipv6.conf.to-a.accept_dad=0 net.ipv6.conf.to-b.accept_dad=0 \
    net.ipv6.conf.all.keep_addr_on_down=1 net.ipv4.conf.all.promote_secondaries=1"""
# Linux goes on to the main table where a VRF has no route, unless the VRF ends in one that discards.
WHOLE_KERNEL = "sysctl -q net.vrf.strict_mode=1; ip sr tunsrc set 2001:db8::7\n" + "".join(
    f"ip link add {name} up type vrf table {table}\n" +
    "".join(f"ip -{family} route add unreachable default metric 4278198272 vrf {name}\n" for family in (4, 6))
    for name, table in VRFS.items()) + "".join(
    f"ip link add link {port} name {name} up type vlan id {vlan}\n" for name, (port, vlan) in VLANS.items())


def packets(whole_kernel):
    """By their names, each as a function of its flow."""
    def plain(address, flow):
        return IP(src=f"203.0.113.{100 + flow}", dst=address) if "." in address else \
            IPv6(src=f"2001:db8:e::{flow + 1}", dst=address)

    def to_sid(sid, segments_left, inner):
        entries = ["5f00:1::1", sid] if segments_left else [sid]
        return lambda flow: IPv6(src=f"2001:db8:e::{flow + 1}", dst=sid) / \
            IPv6ExtHdrSegmentRouting(addresses=entries, segleft=segments_left) / plain(inner, flow)

    found = {address: lambda flow, address=address: plain(address, flow) for address in DESTINATIONS}
    for sid in SIDS if whole_kernel else []:
        found |= {f"{sid} {left} {inner}": to_sid(sid, left, inner)
                  for left, inner in ((1, "10.1.0.1"), (0, "10.1.0.1"), (0, "5f00:1::1"))}
    return found


def path_of(frame):
    """The VLAN, the neighbor, and each IP header's destination."""
    tagged = frame[12:14] == b"\x81\x00"
    packet, kind = frame[14 + 4 * tagged:], 4 if frame[14 + 4 * tagged] >> 4 == 4 else 41
    path = [frame[15] if tagged else 0, KNOWN[frame[5]]]
    while kind in (4, 41, 43):
        if kind == 43:
            path.append(f"{packet[3]} left")
            kind, packet = packet[0], packet[8 + 8 * packet[1]:]
        else:
            path.append(str(ip_address(packet[16:20] if kind == 4 else packet[24:40])))
            kind, packet = (packet[9], packet[20:]) if kind == 4 else (packet[6], packet[40:])
    return tuple(path) if kind == 17 else None


class Twins:
    def __init__(self, site, whole_kernel):
        self.site, self.whole_kernel = site, whole_kernel
        self.linux = Site(site.directory, "linux")
        self.devices = {**{port: (port, 0) for port in PORTS}, **(VLANS if whole_kernel else {})}
        self.names, self.frames, self.wires, self.turn = [], {}, {}, 0
        for device, (port, vlan) in self.devices.items():
            head = Ether(dst=MACS[port], src="02:00:00:00:00:99")
            for name, make in packets(whole_kernel).items():
                tail = UDP(sport=1, dport=2) / (bytes(16) + MARK + len(self.names).to_bytes(2, "big"))
                self.frames[device, name] = [bytes((head / Dot1Q(vlan=vlan) if vlan else head) / make(flow) / tail)
                                             for flow in range(FLOWS)]
                self.names.append((device, name))

    def start(self):
        for port, peer in PORTS.items():
            self.site.sh(f"ip link set eth-{peer} address {MACS[port]}")
            self.linux.sh(f"ip link set eth-{peer} down; ip link set eth-{peer} name {port} address {MACS[port]} up")
        self.site.start(bare_config())
        for site in (self.site, self.linux):
            site.sh(SYSCTLS + "\n" + WHOLE_KERNEL * self.whole_kernel)
            for peer in PORTS.values():
                site.sh("ip address flush eth0; sysctl -q net.ipv6.conf.eth0.disable_ipv6=1", peer)
                self.wires[site, peer] = site.wire(peer)

    def set_neighbors(self, site):
        """The last byte of a neighbor's MAC says which it is."""
        site.sh("ip -force -batch -", check=False, input="".join(
            f"neighbor replace {address} lladdr 02:aa:00:00:00:{n:02x} dev {device}\n"
            for device in self.devices for n, address in enumerate(KNOWN)))

    def forwarding_of(self, site, names, flows, patience):
        found = {name: set() for name in names}

        def collect():
            for port, peer in PORTS.items():
                for frame in self.wires[site, peer].drain():
                    if frame[:2] == b"\x02\xaa" and frame[-7:-2] == MARK and (path := path_of(frame)):
                        found.get(self.names[int.from_bytes(frame[-2:], "big")], set()).add((port, *path))

        sends = [(port, self.frames[name][flow]) for name in names for flow in flows
                 if site.has_link(port := self.devices[name[0]][0])]
        for n, (port, frame) in enumerate(sends):
            with suppress(OSError):  # a veth refuses frames while its other end is down
                self.wires[site, PORTS[port]].send(frame)
            if n % 100 == 99:
                time.sleep(patience / 10)
                collect()
        time.sleep(patience)
        collect()
        return found

    def assert_alike(self):
        """
        Sends one flow of each kind of packet. Kinds that differ are sent again with all flows, since the two hash
        differently, and since a busy machine may lose some. Returns how many kinds were forwarded alike.
        """
        found = self.site.verify()
        assert [row for row in found if not row["intended"]] == []
        self.turn += 1
        names, flows, alike = self.names, [self.turn % FLOWS], 0
        for patience in (0.01, 0.1) if found else (0.01, 0.1, 0.3, 1):
            theirs = self.forwarding_of(self.linux, names, flows, 0.001)
            ours = self.forwarding_of(self.site, names, flows, patience)
            alike += sum(bool(ours[name]) and ours[name] == theirs[name] for name in names)
            names, flows = [name for name in names if theirs[name] != ours[name]], range(FLOWS)
            if not names:
                return alike
        assert found, f"{[(name, theirs[name], ours[name]) for name in names[:4]]}\n" + \
            f"{self.site.node.stats()['drops']}\n" + self.linux.sh("ip route show table all; ip nexthop")
        print(f"{len(names)} kinds differ, as intended: {found[0]['reason']}")
        return alike

    def run(self, seed, count):
        """Returns how many kinds of packet were forwarded alike, summed over the commands."""
        self.start()
        forwarded = 0
        commands = islice(Commands(seed, self.whole_kernel, with_dad=False), count)
        for place, command in [("node", line) for line in START] + list(commands):
            is_taken = self.linux.ip(command, place)
            assert self.site.ip(command, place) == is_taken, command
            if is_taken:
                print(f"{place}: ip {command}")
                for site in (self.site, self.linux) if command.startswith(("link", "address")) else ():
                    self.set_neighbors(site)
                forwarded += self.assert_alike()
        return forwarded


def assert_forwards_as_linux(site, seed, count, whole_kernel):
    twins = Twins(site, whole_kernel)
    try:
        assert twins.run(seed, count) > 2 * count
    finally:
        twins.linux.close()
