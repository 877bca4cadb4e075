"""Keeps what is wanted apart from what was sent, so that only the differences are sent."""
from typing import Generic, Hashable, TypeVar

K = TypeVar("K")
V = TypeVar("V")


class Pending(Generic[K, V]):
    def __init__(self) -> None:
        self.sent: dict[K, V] = {}
        self.changes: dict[K, V | None] = {}  # None is a removal
        self.groups: dict[Hashable, list[K]] = {}

    def want(self, key: K, value: V | None) -> None:
        if value == self.sent.get(key):
            self.changes.pop(key, None)
        else:
            self.changes[key] = value

    def want_only(self, group: Hashable, values: dict[K, V]) -> None:
        """Wants these in place of all that was last wanted for the group."""
        for key in self.groups.get(group, ()):
            if key not in values:
                self.want(key, None)
        for key, value in values.items():
            self.want(key, value)
        self.groups[group] = list(values)

    def want_nothing(self) -> None:
        self.changes, self.groups = dict.fromkeys(self.sent), {}

    def mark_sent(self) -> None:
        for key, value in self.changes.items():
            if value is not None:
                self.sent[key] = value
            elif key in self.sent:
                del self.sent[key]
        self.changes = {}
