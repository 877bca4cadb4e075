"""main.py VPP_PREFIX JSON [PART...]: measures the parts, all by default, and updates them in the file."""
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import changes
import evpn
import flows
import kernel
import memif
import peers
import policies
import queues
import restarts
import scale
from srv6fwd import PROGRAM, Json

PARTS = {part.__name__: part for part in (peers.datapath, peers.avx2, peers.relatives, peers.program, peers.grout,
                                          memif.memif, scale.scale, scale.routes, changes.changes, kernel.kernel,
                                          scale.workers, policies.policies, queues.queues, restarts.restarts,
                                          flows.flows, evpn.evpn)}


def machine(vpp: Path) -> Json:
    def first_line(*words: object) -> str:
        return subprocess.check_output(list(map(str, words)), text=True).splitlines()[0]

    cpu = dict(re.findall(r"^(model name|cpu family)\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.M))
    return {"cpu": f"{cpu.get('model name')}, family {cpu.get('cpu family')}",
            "srv6fwd": first_line(PROGRAM, "--version"),
            "vpp": first_line(vpp / "bin/vpp", "--version").split(" built")[0]}


def main(vpp: Path, path: Path, names: list[str]) -> None:
    if unknown := set(names) - PARTS.keys():
        raise SystemExit(f"unknown part {min(unknown)}; expected one of: {', '.join(PARTS)}")
    figures = json.loads(path.read_text()) if path.exists() else {"machines": {}}
    for name in names or PARTS:
        with tempfile.TemporaryDirectory() as root:
            exact = json.dumps(PARTS[name](Path(root), vpp))
        figures[name] = json.loads(exact, parse_float=lambda text: float(f"{float(text):.4g}"))
        figures["machines"][name] = machine(vpp)
        for key, row in figures[name].items():
            print(name, key, json.dumps(row), flush=True)
        path.write_text(json.dumps(figures, indent=1) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])
