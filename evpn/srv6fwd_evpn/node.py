"""Changes the node with `apply`, and follows it with `monitor`. docs/socket.md describes both."""
import json
import logging
import re
import socket
from collections import defaultdict
from typing import Any, Iterable

from .pending import Pending

OWNER = "evpn"
KEY_FIELDS = {"ports": ["name"], "bridges": ["name"], "sids": ["sid"], "attachments": ["port"], "policies": ["name"],
              "ethernet-segments": ["name"], "floods": ["bridge", "name"], "macs": ["bridge", "mac"]}
FROM_ROUTES = ("policies", "floods", "macs")  # if the node refuses one of these, the rest can do without it
MOST_TRIES = 8
ANSWER_SECONDS = 120
READ_AT_ONCE = 256 << 10

Json = dict[str, Any]
Name = tuple[str, ...]  # a section, and the values of its KEY_FIELDS


class NodeError(Exception):
    """The node has gone."""


class Refusal(Exception):
    """The agent's configuration does not fit the node's."""


def name_of(section: str, item: Json) -> Name:
    return (section, *(item[field] for field in KEY_FIELDS[section]))


def key_only(name: Name) -> Json:
    item = dict(zip(KEY_FIELDS[name[0]], name[1:]))
    return {**item, "behavior": "End"} if name[0] == "sids" else item


def as_yaml(items: Iterable[tuple[Name, Json]]) -> tuple[str, dict[int, Name]]:
    """Gives each object a line, so that the node's errors tell which they are about. Returns those too."""
    sections, lines, names = defaultdict(list), ["version: 1"], {}
    for name, item in items:
        sections[name[0]].append((name, item))
    for section, members in sections.items():
        lines.append(f"{section}:")
        for name, item in members:
            lines.append("- " + json.dumps(item, ensure_ascii=False))
            names[len(lines)] = name
    return "\n".join(lines), names


class Node:
    """One connection for changes and one for events. Its methods raise NodeError and Refusal."""

    def __init__(self, path: str) -> None:
        self.path, self.unread, self.has_asked, self.is_synced = path, b"", False, False
        self.objects = Pending[Name, Json]()
        self.refused: dict[Name, str] = {}
        self.renewed = set[Name]()
        self.events, self.requests = socket.socket(socket.AF_UNIX), socket.socket(socket.AF_UNIX)
        self.answers = self.requests.makefile("rb")
        try:
            for connection in self.events, self.requests:
                connection.settimeout(ANSWER_SECONDS)
            self.events.connect(path)
            self.events.sendall(json.dumps({"command": "monitor", "kinds": ["link", "mac"], "state": True}).encode()
                                + b"\n")
        except OSError as error:
            self.close()
            raise NodeError(f"the node at {path}: {error.strerror or error}") from None

    def close(self) -> None:
        self.answers.close()
        self.requests.close()
        self.events.close()

    def read(self) -> list[Json]:
        """Call it when `events` is readable."""
        try:
            data = self.events.recv(READ_AT_ONCE)
        except OSError:
            data = b""
        if not data:
            raise NodeError(f"the node at {self.path} has gone")
        *lines, self.unread = (self.unread + data).split(b"\n")
        answers = [json.loads(line) for line in lines]
        if answers and "row" not in answers[-1]:
            raise NodeError(f"the node at {self.path} ended its events: {answers[-1].get('error')}")
        return [answer["row"] for answer in answers]

    def apply(self, items: Iterable[tuple[Name, Json]], **flags: bool) -> dict[Name, str]:
        """Returns the objects that the node refuses, with its reasons. If there are any, nothing has changed."""
        text, names = as_yaml(items)
        request = {"command": "apply", "owner": OWNER, "config": text, "quiet": True, "more": True, **flags}
        try:
            if not self.has_asked:  # the node closes a connection that is silent at first
                self.requests.connect(self.path)
            self.has_asked = True
            self.requests.sendall(json.dumps(request).encode() + b"\n")
            error = json.loads(self.answers.readline()).get("error")
        except (OSError, ValueError):
            raise NodeError(f"the node at {self.path} does not answer") from None
        faults = re.findall(r"^config:(\d+):\d+: (.*)", error or "", re.M)
        refused = {names[int(line)]: reason for line, reason in faults if int(line) in names}
        if error and (not refused or flags.get("delete")):
            raise Refusal(f"the node refuses a change: {error.splitlines()[0]}")
        return refused

    def leave_out(self, name: Name, reason: str) -> None:
        """Drops an object that came of a route. Anything else that is refused is a fault of the configuration."""
        if name[0] == "attachments" and "segment-lists" in (self.objects.changes[name] or {}):
            self.objects.changes[name] = {**key_only(name), "discard": True}
        elif name[0] in FROM_ROUTES:
            self.objects.want(name, None)
        else:
            raise Refusal(f"the node refuses {name[0]} {name[1]}: {reason}")
        if not self.refused:
            logging.warning("the node refuses %s: %s; this and any others are in `show`", " ".join(name), reason)
        self.refused[name] = reason

    def want(self, name: Name, item: Json | None) -> None:
        self.refused.pop(name, None)
        self.objects.want(name, item)

    def want_only(self, group: object, items: Iterable[tuple[str, Json]]) -> None:
        for name in self.objects.groups.get(id(group), ()):
            self.refused.pop(name, None)
        self.objects.want_only(id(group), {name_of(section, item): item for section, item in items})

    def renew(self, name: Name) -> None:
        """Has a MAC put in anew even if it is unchanged, which makes the node forget where it learned it."""
        self.renewed.add(name)

    def flush(self) -> None:
        """Sends the changes: what is new before what goes. The first time, it replaces all that the owner had."""
        objects = self.objects
        unchanged = {name: objects.sent.pop(name) for name in self.renewed
                     if name in objects.sent and name not in objects.changes}
        if unchanged:
            self.apply(((name, key_only(name)) for name in unchanged), delete=True)
        objects.changes |= unchanged
        self.renewed.clear()
        for tries in range(MOST_TRIES + 1):
            items = [(name, item) for name, item in objects.changes.items() if item]
            if not (refused := self.apply(items, sync=not self.is_synced) if items or not self.is_synced else {}):
                break
            # A full table refuses one object at a time, so in the end all additions are left out.
            if tries == MOST_TRIES - 1:
                reason = next(iter(refused.values()))
                refused |= {name: reason for name, _ in items if name[0] in FROM_ROUTES and name not in objects.sent}
            for name, reason in refused.items():
                self.leave_out(name, reason)
        else:
            raise Refusal(f"the node goes on refusing changes: {next(iter(refused.values()))}")
        if removed := [name for name, item in objects.changes.items() if not item]:
            self.apply(((name, key_only(name)) for name in removed), delete=True)
        objects.mark_sent()
        self.is_synced = True
