"""The command line."""
import argparse
import gc
import json
import logging
import os
import signal
import socket
import sys

from . import show
from .agent import Agent
from .config import Config, load
from .reader import ConfigError

EXIT_DONE, EXIT_ERROR = 0, 1


def ask(config: Config, table: str | None, as_json: bool) -> int:
    try:
        with socket.socket(socket.AF_UNIX) as client:
            client.settimeout(120)
            client.connect(config.socket)
            client.sendall(f"{table}\n".encode())
            answer = json.load(client.makefile("rb"))
    except (OSError, ValueError) as error:
        logging.error("no agent answers at %s: %s", config.socket, getattr(error, "strerror", None) or error)
        return EXIT_ERROR
    tables = [table] if table else ["services", "elections"]
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    if as_json:
        print(json.dumps({key: value for key, value in answer.items() if key in tables or key not in show.COLUMNS}))
    else:
        show.print_report(answer, tables)
    return EXIT_DONE


def run(config: Config) -> int:
    """A signal ends it at once. That leaves the node and GoBGP as they are, so forwarding goes on."""
    os.umask(0o077)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # The tables have few cycles, and searching large ones for those would delay a failover.
    gc.set_threshold(100000, 50, 100)
    try:
        agent = Agent(config)
    except OSError as error:
        logging.error("cannot listen at %s: %s", config.socket, error.strerror or error)
        return EXIT_ERROR
    agent.run()
    return EXIT_DONE


def main() -> int:
    parser = argparse.ArgumentParser(prog="srv6fwd-evpn", description="Joins srv6fwd to GoBGP, for EVPN over SRv6.")
    parser.add_argument("config", metavar="CONFIG", help="the agent's YAML file")
    parser.add_argument("command", nargs="?", choices=["run", "check", "show"], default="run",
                        help="run the agent (the default), check the file, or ask the agent that runs")
    parser.add_argument("table", nargs="?", choices=list(show.COLUMNS), help="what to show; all but routes by default")
    parser.add_argument("--json", action="store_true", help="show it as JSON")
    words = parser.parse_intermixed_args()
    if words.command != "show" and (words.table or words.json):
        parser.error("a table and --json go with show")
    logging.basicConfig(format="srv6fwd-evpn: %(message)s", level=logging.INFO)
    try:
        config = load(words.config)
    except ConfigError as error:
        print(error, file=sys.stderr)
        return EXIT_ERROR
    if words.command == "check":
        print(f"{words.config}: {len(config.services)} services and {len(config.segments)} Ethernet segments")
        return EXIT_DONE
    return ask(config, words.table, words.json) if words.command == "show" else run(config)
