"""Running the program that is measured."""
import json
import os
import subprocess
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Iterator

import yaml  # type: ignore

PROGRAM = os.environ.get("SRV6FWD", "build/srv6fwd")
GENERATOR_CPU, WORKER_CPU = 0, 1
Json = Any


def command(*words: object) -> Json:
    done = subprocess.run([PROGRAM, *map(str, words), "--json"], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    return json.loads(done.stdout)


def hops_of(item: Json) -> list[Json]:
    """The next hops of a route or SID, whose `via` may be one hop or a list."""
    return item["via"] if isinstance(item["via"], list) else [item["via"]]


class Workload:
    """A built-in workload as files, so that every program gets the same routes and frames."""

    def __init__(self, name: str, root: Path) -> None:
        subprocess.run([PROGRAM, "bench", name, "--write", root], check=True)
        self.name, self.directory = name, root / name
        self.capture, self.path = self.directory / "traffic.pcap", self.directory / "config.yaml"
        self.socket = self.directory / "control.sock"
        self.config: Json = yaml.load(self.path.read_text(), yaml.CSafeLoader)
        self.config["dataplane"] = {"workers": WORKER_CPU, "socket": str(self.socket)}
        self.save()

    def save(self) -> None:
        with open(self.path, "w") as out:
            for key, value in self.config.items():
                out.write(f"{key}:\n")
                for item in value if isinstance(value, list) else [value]:
                    out.write(f"  {'- ' * isinstance(value, list)}{json.dumps(item)}\n")

    def cycles(self, *options: str) -> float:
        report = command("bench", "--config", self.path, "--in", f"in={self.capture}", *options)
        return float(report["results"][0]["cycles"])

    @contextmanager
    def running(self) -> Iterator[int]:
        """Yields the forwarder's process ID once it forwards."""
        with subprocess.Popen([PROGRAM, "run", self.path], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE,
                              text=True) as node:
            try:
                if not any("forwarding on" in line for line in node.stderr or []):
                    raise SystemExit(f"{self.name}: srv6fwd did not start")
                yield node.pid
            finally:
                node.terminate()
