"""Random `ip` commands over so few addresses that they keep running into one another."""
import random

# For each family: the subnets, the host parts that the node and its neighbors have there, and other prefixes.
SUBNETS = {4: [("192.0.2.", 24), ("198.51.100.", 24), ("10.9.0.", 24)],
           6: [("2001:db8:a::", 64), ("2001:db8:b::", 64), ("5f00:9::", 64)]}
OWN_HOSTS, NEIGHBOR_HOSTS = ("1", "9"), ("2", "3")
PREFIXES = {4: ["0.0.0.0/0", "10.0.0.0/8", "10.1.0.0/16", "10.1.0.0/16", "10.9.0.0/25", "10.9.0.1/32", "10.9.0.2/32"],
            6: ["::/0", "5f00::/16", "5f00:1::/32", "5f00:1::/32", "5f00:9::/120", "5f00:9::1/128", "5f00:9::2/128"]}
NEIGHBORS = [start + host for subnets in SUBNETS.values() for start, _ in subnets for host in NEIGHBOR_HOSTS] + \
    ["fe80::2"]
DESTINATIONS = [start + host for subnets in SUBNETS.values() for start, _ in subnets for host in ("1", "2", "9")] + \
    ["10.1.0.1", "10.2.0.1", "10.9.0.200", "203.0.113.1", "5f00:1::1", "5f00:2::1", "5f00:9::1:1", "2001:db8:f::1"]
PORTS = {"to-a": "a", "to-b": "b"}
VLANS = {"a.5": ("to-a", 5), "b.6": ("to-b", 6)}
VRFS = {"red": 7, "blue": 8}
SIDS = ["fc00:0:1::", "fc00:0:1:e001::"]
SEGMENTS = ["5f00:1::1", "5f00:2::1", "2001:db8:b::2"]

# Each port starts with a subnet and a next hop of each family, so that most commands are accepted.
START = [f"address add {SUBNETS[family][n][0]}1/{SUBNETS[family][n][1]} dev {port}" + " nodad" * (family == 6)
         for n, port in enumerate(PORTS) for family in SUBNETS]


class Commands:
    """Yields (namespace, command). With `whole_kernel` there are VRFs, VLANs and seg6 too."""

    def __init__(self, seed, whole_kernel=False, with_dad=True):
        self.random, self.whole_kernel, self.with_dad = random.Random(seed), whole_kernel, with_dad
        self.devices = [*PORTS, *PORTS, *(VLANS if whole_kernel else [])]

    def pick(self, *choices):
        return self.random.choice(choices)

    def maybe(self, text, odds=4):
        return text if self.random.randrange(odds) == 0 else ""

    def subnet(self, family):
        """With the device that it is most often on."""
        n = self.pick(0, 1, 2)
        usual = self.devices[n] if n < 2 and self.random.randrange(5) else self.pick(*self.devices)
        return *SUBNETS[family][n], usual

    def address(self, family):
        start, length, device = self.subnet(family)
        own = start + self.pick(*OWN_HOSTS)
        host = 32 if family == 4 else 128
        if self.random.randrange(8) == 0:
            return f"address {self.pick('add', 'del')} {own}/{host} dev {self.pick('lo', device)}" + \
                " nodad" * (family == 6)
        if self.random.randrange(12) == 0:
            return f"address add {own} peer {start}2/{host} dev {device}" + " nodad" * (family == 6)
        flags = self.maybe(" noprefixroute") + self.maybe(f" metric {self.pick(5, 300, 2000)}") + \
            self.maybe(" preferred_lft 0", 8)
        if family == 6 and not (self.with_dad and self.maybe("dad", 8)):
            flags += " nodad"
        verb = self.pick("add", "add", "add", "replace", "change", "del")
        return f"address {verb} {own}/{length} dev {device}{flags * (verb != 'del')}"

    def path(self, family):
        if family == 4 and self.maybe("RFC 8950", 8):
            return f"via inet6 fe80::2 dev {self.pick(*self.devices)}"
        start, _, device = self.subnet(family)
        gateway = start + self.pick(*NEIGHBOR_HOSTS)
        return self.pick(f"via {gateway}", f"via {gateway} dev {device}", f"via {gateway} dev {device} onlink",
                         f"via {gateway} dev {device} onlink", f"dev {device}")

    def target(self, family):
        """The words before a route's prefix, and those after its metric."""
        kind = self.random.randrange(13 if self.whole_kernel else 10)
        if kind == 0:
            return self.pick("blackhole", "unreachable", "prohibit"), ""
        if kind < 3:
            return "", f"nhid {self.nexthop_id(family)}"
        if kind < 6:
            return "", f"nexthop {self.path(family)} nexthop {self.path(family)}"
        if kind == 10:
            return "", f"dev {self.pick(*VRFS)}"
        if kind > 10:
            segments = ",".join(self.random.sample(SEGMENTS, self.pick(1, 2)))
            return "", f"encap seg6 mode {self.pick('encap', 'encap.red')} segs {segments} dev {self.pick(*PORTS)}"
        return "", self.path(family)

    def route(self, family):
        start, length, _ = self.subnet(family)
        prefix = self.pick(*PREFIXES[family], f"{start}0/{length}", f"{start}0/{length}")
        place = self.maybe(f" metric {self.pick(5, 256, 9999)}", 2) + \
            (self.maybe(f" vrf {self.pick(*VRFS)}", 3) if self.whole_kernel else "")
        verb = self.pick("add", "add", "append", "append", "prepend", "replace", "replace", "change", "del", "del",
                         "del", "flush")
        if verb == "flush":
            return f"route flush {prefix}"
        if verb == "del":
            return f"route del {prefix}{place} {self.maybe(self.path(family), 2)}"
        kind, target = self.target(family)
        return f"route {verb} {kind} {prefix}{place} {target}"

    def nexthop_id(self, family):
        """1 and 2 are single next hops, and 3 is their group."""
        return family * 10 + self.pick(1, 2, 3)

    def nexthop(self, family):
        number = self.nexthop_id(family)
        if self.maybe("delete", 6):
            return f"nexthop del id {number}"
        if number % 10 == 3:
            members = self.pick(f"{number - 2}/{number - 1}", f"{number - 1}", f"{number - 2}")
            return f"nexthop replace id {number} group {members}"
        start, _, device = self.subnet(family)
        path = f"via {start}{self.pick(*NEIGHBOR_HOSTS)} dev {device} onlink"
        return f"-{family} nexthop replace id {number} " + self.pick(path, path, path, f"dev {device}", "blackhole")

    def sid(self):
        table = self.pick(*VRFS.values())
        action = self.pick("End", "End flavors psp", f"End.X nh6 {self.pick('5f00:1::1', '2001:db8:b::2')}",
                           f"End.DX4 nh4 {self.pick('10.1.0.1', '198.51.100.2')}", f"End.T table {table}",
                           f"End.DX6 nh6 {self.pick('5f00:1::1', '2001:db8:b::2')}", f"End.DT46 vrftable {table}",
                           f"End.DT6 table {self.pick(table, 254)}", "End.B6.Encaps srh segs 5f00:2::1,5f00:1::1")
        return f"route replace {self.pick(*SIDS)} encap seg6local action {action} dev {self.pick(*PORTS)}"

    def link(self):
        state = self.pick("down", "up", "up", "up")
        kind = self.random.randrange(4 if self.whole_kernel else 2)
        if kind == 0:
            return self.pick(*PORTS.values()), f"link set eth0 {state}"
        if kind == 1:
            return "node", f"link set {self.pick(*self.devices)} {state}"
        return "node", f"link set {self.pick(*VLANS, 'to-b')} {self.pick('nomaster', 'master red', 'master blue')}"

    def __iter__(self):
        while True:
            family, kind = self.pick(4, 6), self.random.randrange(22 if self.whole_kernel else 20)
            if kind < 3:
                yield self.link()
            elif kind >= 20:
                yield "node", self.sid()
            else:
                make = self.address if kind < 7 else self.nexthop if kind < 10 else self.route
                yield "node", make(family)
