"""Reads typed values from YAML. Each failure adds an error with its line and column, and reading goes on."""
import difflib
import re
from typing import Any, Callable, Hashable, Iterable, Sequence, TypeVar

import yaml  # type: ignore

MAX_FILE_BYTES = 16 << 20
MAX_ERRORS = 1000
Node = Any
T = TypeVar("T")


class ConfigError(Exception):
    """Its text has a line for each error."""


def suggest(word: str, names: Sequence[str]) -> str:
    close = difflib.get_close_matches(word.lower().replace("_", "-"), names, 1)
    return f'did you mean "{close[0]}"?' if close else f"expected one of: {', '.join(names)}"


def hint_for(error: Any) -> str:
    """The usual causes of a syntax error, most of which come with pasted text."""
    text, problem = error.problem_mark.buffer or "", str(error.problem)
    hints = [("'`'" in problem, "remove the Markdown code fence"), ("'\\t'" in problem, "indent with spaces"),
             ("\xa0" in text, "the file has non-breaking spaces; replace them with plain ones"),
             ("mapping values" in problem, 'put quotes around a value that ends in ":"')]
    return next((f"; {hint}" for applies, hint in hints if applies), "")


class Reader:
    def __init__(self, path: str) -> None:
        self.path, self.errors = path, set[tuple[int, int, str]]()
        self.taken: dict[Hashable, Node] = {}
        try:
            with open(path, "rb") as file:
                text = file.read(MAX_FILE_BYTES + 1)
            if len(text) > MAX_FILE_BYTES:
                raise ConfigError(f"{path}: the file is longer than the limit of {MAX_FILE_BYTES >> 20} MiB")
            self.root: Node = yaml.compose(text, yaml.BaseLoader)
        except OSError as error:
            raise ConfigError(f"{path}: {error.strerror}") from None
        except yaml.MarkedYAMLError as error:
            mark = error.problem_mark
            raise ConfigError(f"{path}:{mark.line + 1}:{mark.column + 1}: {error.problem}{hint_for(error)}") from None
        except yaml.YAMLError as error:
            raise ConfigError(f"{path}: {str(error).splitlines()[0]}; save it as UTF-8") from None
        except RecursionError:
            raise ConfigError(f"{path}: the lists and mappings nest too deeply") from None
        if not self.root:
            raise ConfigError(f'{path}:1:1: the configuration is empty; start with "router-id:"')

    def error(self, node: Node, message: str) -> None:
        self.errors.add((node.start_mark.line + 1, node.start_mark.column + 1, message))

    def finish(self) -> None:
        if self.errors:
            raise ConfigError("\n".join(f"{self.path}:{line}:{column}: {message}"
                                        for line, column, message in sorted(self.errors)[:MAX_ERRORS]))

    def fields(self, node: Node, what: str, required: Sequence[str], optional: Sequence[str]) -> dict[str, Node]:
        """Reads a mapping, with its merge keys. Every allowed key is in the result, with None if it is absent."""
        found: dict[str, Node] = dict.fromkeys([*required, *optional])
        mappings = [node] if node else []
        for mapping in mappings:
            if not isinstance(mapping, yaml.MappingNode):
                self.error(mapping, f'{what} must be a mapping, with keys such as "{next(iter(found))}: ..."')
                return found
            own = set[str]()
            for key, value in mapping.value:
                name = self.text(key)
                if name == "<<":
                    mappings.extend(merged for merged in self.items(value) if merged not in mappings)
                elif name in own:
                    self.error(key, f'duplicate key "{name}"; remove one')
                elif name in found:
                    own.add(name)
                    found[name] = found[name] or value
                elif not name.startswith("x-"):
                    self.error(key, f'unknown key "{name}" in {what}; {suggest(name, list(found))}')
        for name in required:
            if node and not found[name]:
                self.error(node, f'{what} needs "{name}"')
        return found

    @staticmethod
    def items(node: Node) -> list[Node]:
        """One value stands for a list of one."""
        return list(node.value) if isinstance(node, yaml.SequenceNode) else [node] if node and node.value else []

    def text(self, node: Node, default: str = "") -> str:
        if node and not isinstance(node, yaml.ScalarNode):
            self.error(node, "this must be one value, and not a list or a mapping")
        elif node and not node.value.strip():
            self.error(node, "the value is missing")
        elif node:
            return str(node.value.strip())
        return default

    def parsed(self, node: Node, parse: Callable[[str], T], default: T, advice: str) -> T:
        """`parse` raises ValueError for a bad text."""
        try:
            return parse(text) if (text := self.text(node)) else default
        except (ValueError, OverflowError):
            self.error(node, f'"{self.text(node)[:100]}" is not valid here; {advice}')
            return default

    def number(self, node: Node, least: int, most: int, default: int) -> int:
        def parse(text: str) -> int:
            if not re.fullmatch("[0-9]+|0x[0-9a-f]+", text, re.I):
                raise ValueError
            if not least <= (number := int(text, 16 if "x" in text.lower() else 10)) <= most:
                raise ValueError
            return number

        return self.parsed(node, parse, default, f"use a whole number from {least} to {most}")

    def choice(self, node: Node, what: str, names: Sequence[str], default: str) -> str:
        if (text := self.text(node, default)).lower() in names:
            return text.lower()
        self.error(node, f'unknown {what} "{text}"; {suggest(text, names)}')
        return default

    def take(self, node: Node, keys: Iterable[Hashable], what: str, advice: str) -> None:
        """Adds an error if an earlier node has taken one of the keys."""
        for key in keys if node else ():
            if key in self.taken:
                self.error(node, f"duplicate {what}, first at line {self.taken[key].start_mark.line + 1}; {advice}")
            self.taken.setdefault(key, node)
