#!/usr/bin/env python3
"""controller.py SOCKET: a controller that keeps a policy and its route on a node, across restarts."""
import json
import socket
import sys
import time
from typing import Any

WANTED = {
    "policies": [{"name": "to-paris", "segments": ["fcbb:bb00:2::", "fcbb:bb00:3:e001::"]}],
    "routes": [{"prefix": "10.1.0.0/16", "vrf": "red", "policy": "to-paris"}],
}


def apply(path: str, config: Any, **options: bool) -> Any:
    with socket.socket(socket.AF_UNIX) as node:
        node.connect(path)
        request = {"command": "apply", "owner": "example", "config": config, **options}
        node.sendall(json.dumps(request).encode() + b"\n")
        answer = json.loads(node.makefile().readline() or "{}")
    if "error" in answer:
        raise SystemExit(answer["error"])
    return answer["result"]


def main(path: str) -> None:
    synced = None
    while True:
        try:
            # An empty change costs nothing, and tells whether the node has restarted.
            if apply(path, {}, dry_run=True)["instance"] != synced:
                report = apply(path, WANTED, sync=True)
                synced = report["instance"]
                print(*report["changes"], sep="\n", flush=True)
        except (OSError, KeyError):
            pass  # the node is down, or went down before it answered
        time.sleep(0.5)


if __name__ == "__main__":
    main(sys.argv[1])
