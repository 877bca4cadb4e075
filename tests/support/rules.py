"""Seeded random rules and packets, and what nftables makes of them."""
import json
import random
from ipaddress import ip_network

from scapy.layers.inet import ICMP, IP, TCP, UDP, IPOption_NOP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrDestOpt, IPv6ExtHdrFragment, IPv6ExtHdrSegmentRouting
from scapy.layers.sctp import SCTP

from harness import OWN_MAC, ether, wait_until

PORTS = [0, 1, 53, 255, 256, 1023, 1024, 5060, 32767, 32768, 65535]


def address(r, family):
    return f"10.{r.randrange(3)}.{r.choice([0, 128, 255])}.{r.randrange(1, 4)}" if family == 4 else \
        f"2001:db8:{r.randrange(3)}:{r.choice([0, 0x8000]):x}::{r.randrange(1, 4)}"


def random_rule(r):
    family, rule = r.choice([4, 6]), {}
    for key in ("source", "destination"):
        if r.random() < 0.8:
            length = r.choice([15, 16, 17, 24, 31, 32] if family == 4 else [47, 48, 49, 64, 127, 128])
            rule[key] = str(ip_network((address(r, family), length), strict=False))
        if r.random() < 0.5:
            ends = sorted(r.sample(PORTS, r.choice([2, 2, 4, 6])))
            rule[f"{key}-port"] = [f"{first}-{last}" for first, last in zip(ends[::2], ends[1::2])]
    if r.random() < 0.7:
        rule["protocol"] = r.choice([6, 17, 132] + [1, 47] * (not any("port" in key for key in rule)))
    if r.random() < 0.4 or not rule:
        rule["dscp"] = r.sample(["cs0", "ef", 63, "af31"], r.choice([1, 1, 2]))
    return {**rule, "discard": r.random() < 0.5}


def random_frame(r):
    """Each has a length of its own, nearly, so that byte counts tell which packets a rule took."""
    family, traffic_class = r.choice([4, 6]), r.choice([0, 46, 63, 26, 1]) << 2 | r.randrange(4)
    ends = {"src": address(r, family), "dst": address(r, family)}
    ports = {key: (r.choice(PORTS) + r.choice([-1, 0, 0, 1])) % 65536 for key in ("sport", "dport")}
    upper = r.choice([TCP(**ports), UDP(**ports), SCTP(**ports, chksum=0), ICMP()])
    if family == 4:
        packet = IP(**ends, tos=traffic_class, flags=r.choice([0, 0, "MF"]),
                    options=r.choice([[], [IPOption_NOP()] * 4]))
    else:
        packet = IPv6(**ends, tc=traffic_class)
        for header in (IPv6ExtHdrDestOpt(), IPv6ExtHdrSegmentRouting(addresses=["fd00::1"]), IPv6ExtHdrFragment(m=1)):
            packet = packet / header if r.random() < 0.2 else packet
        packet.lastlayer().nh = {TCP: 6, UDP: 17, SCTP: 132, ICMP: 1}[type(upper)]
    return bytes(ether() / packet / upper / bytes(r.randrange(1200)))


def scenario(seed, rule_count, frame_count):
    r = random.Random(seed)
    return [random_rule(r) for _ in range(rule_count)] + [{}], [random_frame(r) for _ in range(frame_count)]


def nft_value(value):
    return "{" + ", ".join(map(str, value)) + "}" if isinstance(value, list) else value


def nft_lines(number, rule):
    addresses = [rule[key] for key in ("source", "destination") if key in rule]
    for family, name in ((4, "ip"), (6, "ip6")):
        if all(ip_network(prefix).version == family for prefix in addresses):
            words = {"source": f"{name} saddr", "destination": f"{name} daddr", "protocol": "meta l4proto",
                     "source-port": "meta l4proto {6, 17, 132} th sport", "dscp": f"{name} dscp",
                     "destination-port": "meta l4proto {6, 17, 132} th dport"}
            yield (f"meta nfproto ipv{family} " + " ".join(f"{word} {nft_value(rule[key])}"
                                                           for key, word in words.items() if key in rule)
                   + f" counter name r{number} drop")


def counts_of_nftables(site, rules, frames):
    """Packets and bytes for each rule."""
    def counts():
        found = {item["counter"]["name"]: (item["counter"]["packets"], item["counter"]["bytes"])
                 for item in json.loads(site.sh("nft -j list counters"))["nftables"] if "counter" in item}
        return [found[f"r{number}"] for number in range(len(rules))]

    lines = [line for number, rule in enumerate(rules) for line in nft_lines(number, rule)]
    site.sh(f"ip link set eth-a address {OWN_MAC}; nft -f -", input="\n".join([
        "flush ruleset", "table inet t {", *(f"counter r{number} {{}}" for number in range(len(rules))),
        "chain c { type filter hook prerouting priority -450;", "ether saddr != 02:00:00:00:01:02 accept", *lines, "}",
        "}", ""]))
    wire = site.wire("a")
    for frame in frames:
        wire.send(frame)
    wait_until(lambda: sum(packets for packets, _ in counts()) == len(frames))
    return counts()


def assert_like_nftables(site, replay, config, seed, rule_count):
    rules, frames = scenario(seed, rule_count, 1500)
    config["filters"], config["ports"][2]["filter"] = [{"name": "f", "rules": rules}], "f"
    result = replay(config, frames, "ce")
    expected = counts_of_nftables(site, rules, frames)
    assert [(row["packets"], row["bytes"]) for row in result.stats["filters"]] == expected
    assert result.drops["filter"] == sum(packets for rule, (packets, _) in zip(rules, expected) if rule.get("discard"))
    assert sum(packets > 0 for packets, _ in expected) > min(rule_count / 4, 60)
