"""How well probes and policers keep their word."""
import json
import os
import re
import shutil
import statistics
import subprocess
import time
from pathlib import Path

from peers import TURNS
from srv6fwd import PROGRAM, Json, Workload, command

LAB = {**os.environ, "LAB_NAME": f"srv6bench{os.getpid()}", "SRV6FWD": str(Path(PROGRAM).resolve())}
BREAK = json.dumps({"routes": {"prefix": "fcbb:bb00:3::/48", "distance": 0, "discard": True}})
PINGS = """import socket, time
s = socket.socket(socket.AF_INET, socket.SOCK_RAW, 1)
s.settimeout(0.001)
end, last, longest = time.monotonic() + 1, 0.0, 0.0
while time.monotonic() < end:
    s.sendto(bytes([8, 0, 0xf7, 0xff, 0, 0, 0, 0]), ("198.51.100.2", 0))
    try:
        s.recv(99)
    except TimeoutError:
        continue
    longest, last = max(longest, time.monotonic() - (last or time.monotonic())), time.monotonic()
print(longest * 1000)"""


def lab(*words: object, text: str | None = None) -> None:
    subprocess.run(["scripts/lab", *map(str, words)], env=LAB, input=text, text=True, check=True,
                   stdout=subprocess.DEVNULL)


def outage_ms() -> float:
    """The longest silence that a stream of pings meets, as the P router starts to discard."""
    time.sleep(1.5)
    with subprocess.Popen(["ip", "netns", "exec", f"{LAB['LAB_NAME']}-h1", "python3", "-c", PINGS],
                          stdout=subprocess.PIPE) as pings:
        time.sleep(0.3)
        lab("ctl", "p", "apply", "-", text=BREAK)
        outage = float(pings.communicate()[0])
    lab("ctl", "p", "apply", "-", "--delete", text=BREAK)
    return outage


def failover(root: Path) -> Json:
    """In the lab, with the policy of the manual's example."""
    configs = Path(shutil.copytree("config/usid", root / "usid"))
    policies = re.findall(r"^policies:.*?(?=^```)", Path("docs/policies.md").read_text(), re.S | re.M)[0]
    (configs / "pe1.yaml").write_text(re.sub(r"policies:\n.*\n", policies, (configs / "pe1.yaml").read_text()))
    lab("up", configs)
    try:
        outages = [outage_ms() for _ in range(TURNS)]
    finally:
        lab("down")
    return {"median_ms": statistics.median(outages), "highest_ms": max(outages)}


def policer(root: Path) -> Json:
    """What a policer of 100 Mbit/s lets through, of a flood that is spread over two workers."""
    workload, packet_bits = Workload("encap", root), 8 * 46
    workload.config["dataplane"].update({"workers": [0, 1], "spread": True})
    workload.config["filters"] = [{"name": "f", "rules": [{"police": {"mbps": 100, "burst-bytes": 1000000}}]}]
    workload.config["ports"][0]["filter"] = "f"
    workload.save()
    run = command("run", workload.path, "--duration", 3)
    return {"share_of_rate": (run["tx"] * packet_bits - 8e6) / run["seconds"] / 100e6,
            "offered_times_over": run["filters"][0]["packets"] / run["tx"]}


def policies(root: Path, vpp: Path) -> Json:
    return {"failover": failover(root), "policer": policer(root)}
