"""EVPN between three nodes, their agents and GoBGP. The tests share one lab, and each leaves it whole."""
import json
import re
import subprocess
import time
from ipaddress import IPv6Address

import pytest

from evpn_lab import ALL, PES, EvpnLab, Stream, numbered, numbers, running, station
from harness import wait_until
from lab import needs_root, transfer
from srv6fwd_evpn import gobgp
from srv6fwd_evpn.routes import Key, Route, Sid, Type

pytestmark = [needs_root, pytest.mark.long]
BLUE = {"blue1": 1, "blue2": 2, "blue3": 3, "dual": 4}


@pytest.fixture(scope="module")
def started():
    lab = EvpnLab()
    yield lab
    lab.close()


@pytest.fixture
def lab(started):
    """Every PE knows where each host of blue is."""
    started.settle()
    for host in BLUE:
        ping(started, host, 1 if host == "blue3" else 3)
    wait_until(lambda: all(started.place(pe, station(number)) for pe in PES for number in BLUE.values()))
    return started


def ping(lab, host, number):
    lab.sh(host, f"ping -c 1 -i 0.2 -w 20 192.0.2.{number}")


def arrivals(wires):
    """Waits for stragglers, which would be the duplicates."""
    time.sleep(0.3)
    return {name: sorted(numbers(wire)) for name, wire in wires.items()}


def test_hosts_reach_each_other_by_ping_and_tcp(lab):
    for client, server, number in (("blue1", "blue3", 3), ("blue2", "blue1", 1), ("dual", "blue3", 3),
                                   ("blue1", "dual", 4), ("blue2", "dual", 4), ("red3", "red1", 1),
                                   ("wire1", "wire3", 3)):
        ping(lab, client, number)
        assert transfer(lab.on(client), lab.on(server), f"192.0.2.{number}", 1024) > 1400


def test_known_unicast_is_not_flooded_and_services_stay_apart(lab):
    ping(lab, "red3", 1)
    wait_until(lambda: lab.place("pe3", station(1), "red"))
    wires = {host: lab.wire(host) for host in (*BLUE, "red1", "red3", "wire1", "wire3")}
    wires["blue3"].send(numbered(station(3), station(1), 0, 1))
    wires["red3"].send(numbered(station(3), station(1), 0, 2))
    wires["red3"].send(numbered(station(3), ALL, 0, 3))
    wires["blue2"].send(numbered(station(2), station(4), 0, 4))
    wires["red1"].send(numbered(station(1), ALL, 0, 5, vlan=21))
    tagged = wires["red3"].receive(lambda frame: b"numbered" in frame)
    assert tagged == numbered(station(1), ALL, 0, 5, vlan=321)
    assert {host: got for host, got in arrivals(wires).items() if got} == {
        "blue1": [(0, 1)], "red1": [(0, 2), (0, 3)], "dual": [(0, 4), (0, 5)]}


def test_each_broadcast_reaches_the_customer_once_and_never_returns(lab):
    links = {link: lab.wire("ce", link) for link in ("to-pe1", "to-pe2")}
    hosts = {host: lab.wire(host) for host in BLUE}
    senders = [(hosts[host], number) for host, number in BLUE.items()] + [(link, 4) for link in links.values()]
    for sender, (wire, number) in enumerate(senders):
        for flow in range(20):
            wire.send(numbered(station(number), ALL, flow, sender))
    got = arrivals({**hosts, **links})

    def from_senders(*which):
        return sorted((flow, sender) for sender in which for flow in range(20))

    assert sorted(got["to-pe1"] + got["to-pe2"]) == got["dual"] == from_senders(0, 1, 2)
    assert [got[f"blue{own + 1}"] for own in range(3)] == [from_senders(*{*range(6)} - {own}) for own in range(3)]


def test_a_customers_flows_are_shared_over_its_pes(lab):
    links, sender = {link: lab.wire("ce", link) for link in ("to-pe1", "to-pe2")}, lab.wire("blue3")
    links["to-pe1"].send(numbered(station(0x44), ALL, 0, 0))
    wait_until(lambda: lab.place("pe3", station(0x44)) and lab.place("pe2", station(0x44)))
    for flow in range(100):
        sender.send(numbered(station(3), station(0x44), flow, 0))
    shares = list(map(len, arrivals(links).values()))
    assert sum(shares) == 100 and min(shares) > 25


def test_a_host_that_moves_is_reached_within_a_second(lab):
    """Its frames after each move go to one local host, so only BGP can tell the other PEs."""
    wires, mover = {host: lab.wire(host) for host in BLUE}, station(0x50)
    wires["blue1"].send(numbered(mover, ALL, 0, 0))
    for host in "blue2", "dual", "blue1":
        wait_until(lambda: lab.place("pe3", mover))
        arrivals(wires)
        with running(stream := Stream(wires["blue3"], station(3), mover, [0])):
            moved = time.monotonic()
            wires[host].send(numbered(mover, station(4 if host != "dual" else 3), 1, 0))
            time.sleep(1.2)
        got = arrivals(wires)
        late = {number for number, sent in enumerate(stream.times) if sent > moved + 1}
        assert {name for name in got if late & {number for flow, number in got[name] if not flow}} == {host}
        assert late <= {number for _, number in got[host]}


@pytest.mark.parametrize("link", ["to-pe1", "to-pe2"])
def test_the_loss_of_a_customers_link_costs_under_200_ms(lab, link):
    wires = {host: lab.wire(host) for host in ("blue1", "blue3", "dual")}
    streams = {"dual": [Stream(wires["blue3"], station(3), station(4), range(8)),
                        Stream(wires["blue1"], station(1), station(4), range(8, 10)),
                        Stream(wires["blue3"], station(3), ALL, [10])],
               "blue3": [Stream(wires["dual"], station(4), station(3), range(20, 28))]}
    try:
        with running(*sum(streams.values(), [])):
            lab.sh("ce", f"ip link set {link} down")
            time.sleep(1)
    finally:
        lab.sh("ce", f"ip link set {link} up")
    got = arrivals(wires)
    assert max(stream.longest_loss(got[host]) for host in streams for stream in streams[host]) < 0.2


def test_a_pe_that_comes_back_doubles_and_returns_no_broadcast(lab):
    """pe1 takes the role of designated forwarder back from pe2."""
    wires = {host: lab.wire(host) for host in ("blue3", "dual")}
    inward, outward = Stream(wires["blue3"], station(3), ALL, [0]), Stream(wires["dual"], station(4), ALL, range(1, 9))
    lab.sh("ce", "ip link set to-pe1 down")
    try:
        wait_until(lambda: lab.agent("pe2")["elections"][0]["role"] == "designated")
    finally:
        with running(inward, outward):
            lab.sh("ce", "ip link set to-pe1 up")
            lab.settle()
            time.sleep(0.3)
    got = arrivals(wires)
    assert {flow for flow, _ in got["dual"]} == {0} and lab.agent("pe1")["elections"][0]["role"] == "designated"
    assert inward.longest_loss(got["dual"]) < 1 and outward.longest_loss(got["blue3"]) < 1


def test_a_mac_in_two_places_is_held_as_a_duplicate(lab):
    wires, twin = {"pe1": lab.wire("blue1"), "pe3": lab.wire("blue3")}, station(0x60)

    def flap():
        for wire in wires.values():
            wire.send(numbered(twin, ALL, 0, 0))
            time.sleep(0.1)
        return [pe for pe in wires if lab.service(pe, "blue")["duplicates"] == [twin.hex(":")]]

    def routes():
        flap()
        return [row for row in lab.agent("pe2", "routes")["routes"] if row["mac"] == twin.hex(":")]

    holder = wait_until(flap)[0]
    assert "is a duplicate" in (lab.state / f"{holder}-evpn.log").read_text()
    for _ in range(5):
        flap()
    assert routes() == routes() == routes() and len(routes()) < 2
    for pe in wires:
        lab.restart_agent(pe)
    assert not any(lab.service(pe, "blue")["duplicates"] for pe in wires)
    wait_until(lambda: sum(bool(lab.place(pe, twin).get("learned")) for pe in wires) == 1)


def test_a_malformed_route_is_counted_and_the_next_is_used(lab):
    sid = Sid(int(IPv6Address("fcbb:bb00:9:e001::")), 67, 32, 16, 16)
    routes = [Route(Key(Type.MAC, bytes(8), mac=station(0x70 + n)), IPv6Address("2001:db8::9").packed,
                    frozenset([bytes.fromhex("0002fde80000000a")]), each)
              for n, each in enumerate([sid._replace(function_len=100), sid])]
    reflector = gobgp.Api(f"unix:{lab.state}/core-gobgp.sock")
    reflector.send([gobgp.encode(route.key, route) for route in routes])
    wait_until(lambda: lab.place("pe3", station(0x71)) and lab.agent("pe3")["malformed"])
    assert lab.agent("pe3")["malformed"] == {"the SID Structure has more than 128 bits": 1}
    assert not lab.place("pe3", station(0x70))
    reflector.send([gobgp.encode(route.key, None) for route in routes])
    wait_until(lambda: not lab.place("pe3", station(0x71)))


def test_a_pseudowire_with_another_mtu_stays_down(lab):
    lab.restart_agent("pe3", "remote-id: 1", "remote-id: 1, mtu: 1400")
    try:
        wait_until(lambda: lab.service("pe1", "wire")["state"] == lab.service("pe3", "wire")["state"] == "down")
        assert lab.service("pe1", "wire")["problems"] == ["2001:db8:0:3::2 has the MTU 1400, and this PE 1500"]
        assert " 0 received" in lab.sh("wire1", "ping -c 1 -W 0.3 192.0.2.3", check=False)
    finally:
        lab.restart_agent("pe3", ", mtu: 1400")
    ping(lab, "wire1", 3)


def test_a_restart_of_the_agent_loses_no_packet_and_changes_nothing(lab):
    wires = {host: lab.wire(host) for host in ("blue3", "dual")}
    streams = {"dual": [Stream(wires["blue3"], station(3), station(4), range(4)),
                        Stream(wires["blue3"], station(3), ALL, [4])],
               "blue3": [Stream(wires["dual"], station(4), station(3), range(5, 9))]}
    with running(*sum(streams.values(), [])):
        for pe in PES:
            seen = len(lab.ctl(pe, "show", "events", "--kind", "apply"))
            lab.restart_agent(pe)
            assert lab.ctl(pe, "show", "events", "--kind", "apply")[seen]["cause"].endswith(
                "0 added, 0 removed, 0 changed")
    got = arrivals(wires)
    assert [stream.longest_loss(got[host]) for host in streams for stream in streams[host]] == [0, 0, 0]


def test_a_mistake_in_the_agents_file_leaves_forwarding_as_it_was(lab):
    wires = {host: lab.wire(host) for host in ("blue1", "blue3")}
    try:
        with running(stream := Stream(wires["blue1"], station(1), station(3), [0])):
            lab.restart_agent("pe3", "ports: [wire]", "ports: [core]", "port core has addresses")
    finally:
        lab.restart_agent("pe3", "ports: [core]", "ports: [wire]")
    assert stream.longest_loss(numbers(wires["blue3"])) == 0


def lasting_state(lab):
    """Each node's objects, but for the MACs and their policies, which depend on where each was learned."""
    configs = [lab.ctl(pe, "show", "config") for pe in PES]
    return [sorted(json.dumps(item) for key in ("bridges", "sids", "floods", "attachments", "ethernet-segments")
                   for item in config.get(key, [])) for config in configs]


@pytest.mark.parametrize("what, place", [("-gobgp", "pe1"), ("-gobgp", "core"), ("", "pe1")])
def test_all_is_right_after_a_restart_of_gobgp_or_the_node(lab, what, place):
    before = lasting_state(lab)
    lab.script(f"stop{what}", place)
    wait_until(lambda: "2001:db8:0:1::2" not in lab.service("pe3", "blue")["peers"])
    lab.script(f"start{what}", place)
    lab.settle()
    wait_until(lambda: lasting_state(lab) == before)
    for host, number in ("blue1", 3), ("dual", 3), ("blue1", 4), ("wire1", 3):
        ping(lab, host, number)


def test_tshark_reads_the_values_that_are_meant(lab, tmp_path):
    path = tmp_path / "bgp.pcapng"
    with subprocess.Popen([*lab.on("core"), "dumpcap", "-q", "-i", "bgp1", "-a", "duration:60", "-w", path],
                          stderr=subprocess.DEVNULL) as capture:
        wait_until(lambda: path.exists() and path.stat().st_size)
        lab.script("stop-agent", "pe1")
        lab.script("stop-gobgp", "pe1")
        lab.script("start-gobgp", "pe1")
        lab.script("start-agent", "pe1")
        lab.settle()
        lab.wire("blue3").send(numbered(station(0x81), ALL, 0, 0))
        wait_until(lambda: lab.place("pe1", station(0x81)))
        lab.wire("ce", "to-pe1").send(numbered(station(0x81), station(4), 0, 0))
        wait_until(lambda: lab.place("pe3", station(0x81)).get("policy"))
        time.sleep(1)
        capture.terminate()
    text = subprocess.check_output(["tshark", "-r", path, "-Y", "bgp.type == 2 && ip.src == 10.0.1.2", "-O", "bgp"],
                                   text=True)
    updates = text.split("Border Gateway Protocol - UPDATE")

    def assert_sent(*lines):
        assert any(all(line in update for line in lines) for update in updates), lines

    segment, blue = "ESI: 00:00:00:00:00:00:00:00:ce:01", ("(10.0.1.2:10)", "Route Target: 65000:10")
    structure = ("Next hop: 2001:db8:0:1::2", "Locator Block Length: 32", "Locator Node Length: 16",
                 "Function Length: 16", "Transposition Length: 0")
    unicast = (*structure, "SID Value: fcbb:bb00:1:e014::", "End.DT2U with NEXT-CSID", "Argument Length: 0")
    assert_sent("Ethernet AD Route", segment, "Tag ID: 0", *blue, *unicast)
    assert_sent("Ethernet AD Route", segment, "Tag ID: 4294967295", "All-Active redundancy, Label: 3", *structure,
                "Route Target: 65000:10", "Route Target: 65000:21", "SID Value: ::6416:0:0:0", "Argument Length: 16")
    assert_sent("Ethernet AD Route", "Tag ID: 1\n", "P flag: Set", "L2 MTU: 1500", "Route Target: 65000:30", *structure,
                "SID Value: fcbb:bb00:1:e03c::", "End.DX2 with NEXT-CSID")
    assert_sent("MAC Advertisement Route", segment, "02:00:00:00:00:81", "MPLS Label 1: 3", "Sequence number: 1",
                *blue, *unicast)
    assert_sent("Inclusive Multicast Route", "Ingress Replication", *blue, *structure, "End.DT2M with NEXT-CSID",
                "SID Value: fcbb:bb00:1:e015::", "Argument Length: 16")
    assert_sent("Ethernet Segment Route", segment, "ES-Import Route Target", "(10.0.1.2:0)")
    assert "Malformed" not in text and not re.search(r"Expert Info \((Warning|Error)", text)


def test_a_single_active_segment_has_one_link_at_work(lab):
    links, sender = {link: lab.wire("ce", link) for link in ("to-pe1", "to-pe2")}, lab.wire("blue3")

    def links_at_work():
        for link in links.values():
            link.send(numbered(station(0x90), ALL, 0, 0))
        inward = len(arrivals({"blue3": sender})["blue3"])
        for flow in range(20):
            sender.send(numbered(station(3), station(0x90), flow, 0))
        return inward, {name: len(got) for name, got in arrivals(links).items() if got}

    try:
        for pe in PES[:2]:
            lab.restart_agent(pe, "all-active", "single-active")
        lab.settle()
        assert links_at_work() == (1, {"to-pe1": 20})
        lab.sh("ce", "ip link set to-pe1 down")
        del links["to-pe1"]
        wait_until(lambda: lab.agent("pe2")["elections"][0]["role"] == "designated")
        assert links_at_work() == (1, {"to-pe2": 20})
    finally:
        lab.sh("ce", "ip link set to-pe1 up")
        for pe in PES[:2]:
            lab.restart_agent(pe, "single-active", "all-active")
