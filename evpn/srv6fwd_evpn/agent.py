"""Connects to GoBGP and to the node, again whenever either goes, and answers `show` all the while."""
import json
import logging
import os
import select
import socket
import threading
import time
from collections import Counter
from contextlib import closing, suppress

from . import show
from .config import Config
from .gobgp import Gobgp, GobgpError
from .node import Node, NodeError, Refusal
from .pe import Pe

RETRY_SECONDS = 0.5
REFUSAL_SECONDS = 5
POLL_SECONDS = 0.5
LONGEST_WAIT = 30  # for GoBGP's routes, in seconds
SHOW_SECONDS = 10


def listen(path: str) -> socket.socket:
    """Raises OSError if the path cannot be used."""
    server = socket.socket(socket.AF_UNIX)
    with socket.socket(socket.AF_UNIX) as probe:
        if probe.connect_ex(path) == 0:
            raise OSError(0, "another agent is running there")
    with suppress(FileNotFoundError):
        if not os.path.isfile(path):
            os.unlink(path)
    os.makedirs(os.path.dirname(path) or ".", exist_ok=True)
    server.bind(path)
    server.listen()
    return server


class Agent:
    def __init__(self, config: Config) -> None:
        self.config, self.server = config, listen(config.socket)
        self.malformed = Counter[str]()
        self.state = ""
        self.gobgp: Gobgp | None = None
        self.pe: Pe | None = None

    def set_state(self, state: str) -> None:
        if state != self.state:
            logging.info("%s", state)
        self.state = state

    def answer(self) -> None:
        """The request is one word. Another thread sends the answer, so that a slow reader delays nothing."""
        def send(text: bytes) -> None:
            with client, suppress(OSError):
                client.settimeout(SHOW_SECONDS)
                client.sendall(text)

        client = self.server.accept()[0]
        client.settimeout(0.1)
        try:
            with_routes = client.recv(64) == b"routes\n"
        except OSError:
            with_routes = False
        report = show.report(self.state, self.malformed, self.gobgp if with_routes else None, self.pe)
        threading.Thread(target=send, args=[json.dumps(report).encode()], daemon=True).start()

    def wait(self, seconds: float) -> None:
        """Takes what comes within that time, and returns at the first."""
        gobgp, pe = self.gobgp, self.pe
        sources = [self.server, *([gobgp.stream] if gobgp else []), *([pe.node.events] if pe else [])]
        ready = select.select(sources, [], [], max(seconds, 0))[0]
        if pe and pe.node.events in ready:
            for row in pe.node.read():
                pe.take_event(row)
        if gobgp and gobgp.stream in ready:
            for old, new in gobgp.read():
                if pe:
                    pe.take_route(old, new, time.monotonic())
        if self.server in ready:
            self.answer()

    def sleep(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            self.wait(end - time.monotonic())

    def wait_for_routes(self, gobgp: Gobgp) -> None:
        """The node stays as it is until GoBGP has a session and a table that has stopped growing, and we have that."""
        self.set_state("waiting for GoBGP to have a session and its routes")
        end, last = time.monotonic() + LONGEST_WAIT, None
        while True:
            count = gobgp.api.route_count() if gobgp.api.has_session() else None
            if count is not None and last is not None and count <= last <= gobgp.announced:
                break
            last, announced = count, gobgp.announced
            self.sleep(POLL_SECONDS)
            if time.monotonic() > end and (gobgp.announced == announced or gobgp.announced >= (last or 0)):
                break
        gobgp.adopts = False

    def serve_node(self, gobgp: Gobgp) -> None:
        try:
            with closing(Node(self.config.node_socket)) as node:
                self.pe = Pe(self.config, gobgp, node)
                while True:
                    seconds = self.pe.work()
                    if node.is_synced:
                        self.set_state(show.RUNNING)
                    self.wait(seconds)
        except NodeError as error:
            self.set_state(f"{error}; this PE's routes are withdrawn")
            gobgp.own.want_nothing()
            gobgp.flush()
        except Refusal as error:
            self.set_state(f"{error}; the node and this PE's routes are left as they are")
            self.pe = None
            self.sleep(REFUSAL_SECONDS)
        finally:
            self.pe = None

    def run(self) -> None:
        while True:
            try:
                with closing(Gobgp(self.config, self.malformed)) as self.gobgp:
                    self.wait_for_routes(self.gobgp)
                    while True:
                        self.serve_node(self.gobgp)
                        self.sleep(RETRY_SECONDS)
            except GobgpError as error:
                self.set_state(f"{error}; the node is left as it is")
            self.gobgp = None
            self.sleep(RETRY_SECONDS)
