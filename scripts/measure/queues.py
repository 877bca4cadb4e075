"""Shaping beside Linux's HTB, and what shapers and the hand-over between workers cost."""
import json
import subprocess
from pathlib import Path

from kernel import Router, namespaces, on, sh
from peers import bench, in_turns
from srv6fwd import Json, Workload, command

MBPS = 20
# By DSCP: the Mbit/s offered, and the size of a frame on the wire.
STREAMS = {46: (4, 250), 26: (25, 1000), 0: (25, 700)}
PROFILE = {"name": "gold", "classes": [{"name": "voice", "dscp": 46, "priority": True},
                                       {"name": "business", "dscp": 26, "weight": 4}, {"name": "rest"}]}
HTB = f"""sysctl -q net.ipv4.ip_forward=1
for n in 0 1; do ip address add 10.0.$n.1/24 dev eth$n; done
tc qdisc add dev eth1 root handle 1: stab linklayer ethernet overhead 24 htb default 12
tc class add dev eth1 parent 1: classid 1:1 htb rate {MBPS}mbit quantum 1500
add() {{
    tc class add dev eth1 parent 1:1 classid 1:$1 htb rate 8kbit ceil {MBPS}mbit prio $3 quantum $4
    tc filter add dev eth1 parent 1: protocol ip u32 match ip dsfield $(($2 * 4)) 0xfc flowid 1:$1
}}
add 10 46 0 1500; add 11 26 1 6000; add 12 0 1 1500"""
# Both programs count 66 bytes besides the payload. The first two seconds fill the queues, and are not measured.
SEND = f"""import socket, struct, time
start, streams = time.monotonic(), []
for dscp, (mbps, size) in {STREAMS}.items():
    s = socket.socket(type=socket.SOCK_DGRAM)
    s.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, dscp << 2)
    s.setsockopt(socket.SOL_SOCKET, 32, 64 << 20)  # SO_SNDBUFFORCE
    streams.append([s, dscp, mbps * 1e6 / 8 / size, size - 66, 0])
while (now := time.monotonic()) < start + 13:
    for stream in streams:
        s, dscp, rate, payload, _ = stream
        while stream[4] < (now - start) * rate:
            s.sendto(struct.pack("Idd", dscp, time.monotonic(), start).ljust(payload), ("10.0.1.2", 5000))
            stream[4] += 1
    time.sleep(0.0002)
print(streams[0][4])"""
RECEIVE = """import collections, json, socket, struct, time
s = socket.socket(type=socket.SOCK_DGRAM)
s.setsockopt(socket.SOL_SOCKET, 33, 64 << 20)  # SO_RCVBUFFORCE
s.setsockopt(socket.SOL_SOCKET, 35, 1)  # SO_TIMESTAMPNS
s.bind(("", 5000))
s.settimeout(2)
print(flush=True)
offset, delays, counts = time.time() - time.monotonic(), collections.defaultdict(list), collections.Counter()
try:
    while True:
        data, ((_, _, stamp),), _, _ = s.recvmsg(64, 64)
        (dscp, sent, start), (seconds, ns) = struct.unpack_from("Idd", data), struct.unpack("qq", stamp)
        counts[dscp] += 1
        if 2 <= (arrived := seconds + ns / 1e9 - offset) - start < 12:
            delays[dscp].append(arrived - sent)
except TimeoutError:
    print(json.dumps([counts[46], {dscp: sorted(found) for dscp, found in delays.items()}]))"""


def overload() -> Json:
    """Sends the streams through whatever routes in the node's namespace."""
    sh("in", "ping -c 1 -w 5 10.0.1.2")
    with subprocess.Popen([*on("out"), "python3", "-c", RECEIVE], stdout=subprocess.PIPE, text=True) as receiver:
        assert receiver.stdout
        receiver.stdout.readline()
        offered = int(subprocess.check_output([*on("in"), "python3", "-c", SEND]))
        arrived, delays = json.load(receiver.stdout)
    rows = {dscp: {"mbps": len(found) * STREAMS[int(dscp)][1] * 8 / 10e6, "median_ms": found[len(found) // 2] * 1e3,
                   "p99_ms": found[len(found) * 99 // 100] * 1e3} for dscp, found in delays.items()}
    return {"share_of_rate": sum(row["mbps"] for row in rows.values()) / MBPS, "priority_lost": offered - arrived,
            "weights": rows["26"]["mbps"] / rows["0"]["mbps"], **rows}


def shaped(root: Path, workers: list[int]) -> Json:
    ports: Json = [{"name": f"p{n}", "interface": f"eth{n}", "addresses": f"10.0.{n}.1/24"} for n in range(2)]
    ports[1].update({"shape-mbps": MBPS, "qos": "gold"})
    with namespaces():
        router = Router(root, **{"ports": ports, "qos-profiles": PROFILE, "dataplane": {"workers": workers}})
        try:
            return overload()
        finally:
            router.stop()


def htb() -> Json:
    with namespaces():
        sh("node", HTB)
        return overload()


def received_mpps(workload: Workload, **dataplane: Json) -> float:
    workload.config["dataplane"].update(dataplane)
    workload.save()
    run = command("run", workload.path, "--duration", 1)
    return float(run["rx"] / run["seconds"] / 1e6)


def costs(root: Path) -> Json:
    """The rate at which the whole program takes frames in, whether it then sends them or drops them."""
    plain, full = Workload("egress", root), Workload("egress-shaped", root)
    for port in full.config["ports"][2:]:
        port["shape-mbps"] = 10
    results = {"full VLANs": in_turns(plain=lambda: received_mpps(plain), full=lambda: received_mpps(full))}
    for workload in (Workload("un", root), Workload("ingress", root)):
        results[f"hand-over, {workload.name}"] = in_turns(two=lambda: received_mpps(workload, workers=[1, 0]),
                                                          one=lambda: received_mpps(workload, workers=[1]))
    return results


def queues(root: Path, vpp: Path) -> Json:
    return {"one worker": shaped(root, [1]), "two workers": shaped(root, [0, 1]), "htb": htb(),
            "egress-shaped": in_turns(shaped=bench("egress-shaped"), plain=bench("egress")), **costs(root)}
