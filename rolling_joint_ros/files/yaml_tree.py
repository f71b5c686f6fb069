"""Reads YAML into dotted keys that know their lines, and writes it as ROS's parser takes it.

PyYAML's own loader hides repeated keys, forgets lines, expands aliases without limit, and reads
`1e-3` as text. So the tree is built here, from its parser's events.
"""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.text import read_text

MAX_PARAMETER_FILE_SIZE = 8 * 2**20
MAX_VALUES = 1_000_000
_MAX_DEPTH = 32
_INTEGER = re.compile(r"[-+]?\d{1,18}", re.ASCII)
_FLOAT = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|[-+]?\.(inf|nan)", re.ASCII | re.I)
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_ODD_SPACE = re.compile("[\xa0\u2007\u202f]")
_OCTAL = re.compile(r"[-+]?0[0-7]+", re.ASCII)
_HEXADECIMAL = re.compile(r"[-+]?0x[0-9a-f]+", re.ASCII | re.I)
_NOT_FINITE = re.compile(r"[-+]?(inf|infinity|nan)", re.I)
_YAML_WORDS = (".inf", ".Inf", ".INF", ".nan", ".NaN", ".NAN")
_ROS_FLAGS = {
    spelt: flag
    for flag, words in ((True, "y yes true on"), (False, "n no false off"))
    for word in words.split()
    for spelt in (word, word.title(), word.upper())
}


@dataclass(slots=True)
class Node:
    """A scalar, a list of nodes or a dict of nodes. `size` counts values with aliases expanded."""

    value: Any
    line: int
    size: int = 1
    depth: int = 0
    key_line: int = 0
    text: str | None = None
    """A scalar as it is written, unless it is in quotes."""

    def plain(self, octal: bool = False) -> Any:
        """With `octal`, a whole number with a leading zero is read as ROS reads it."""
        if isinstance(self.value, dict):
            return {key: node.plain(octal) for key, node in self.value.items()}
        if isinstance(self.value, list):
            return [node.plain(octal) for node in self.value]
        return (
            int(self.text, 8) if octal and self.text and _OCTAL.fullmatch(self.text) else self.value
        )

    def leaves(self, prefix: str = "") -> Iterator[tuple[str, Node]]:
        """Yield every key below this mapping with its node, mappings as well as values."""
        for key, node in self.value.items():
            yield prefix + key, node
            if isinstance(node.value, dict):
                yield from node.leaves(f"{prefix}{key}.")


def read_yaml(path: Path) -> Node:
    text = read_text(path, MAX_PARAMETER_FILE_SIZE)
    try:
        return _Builder(path, text).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        tabs = "\t" in "".join(text.split("\n")[line - 1 : line])
        hint = "; indent with spaces, not tabs" if tabs else ""
        raise InputError(f"{path}:{line}: is not valid YAML: {error.problem}{hint}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: is not valid YAML: {' '.join(str(error).split())}") from None


def odd_space_in(path: Path) -> str:
    """Return a remark for any error in a file that has one, since no editor shows it."""
    for number, line in enumerate(read_text(path, MAX_PARAMETER_FILE_SIZE).split("\n"), 1):
        if _ODD_SPACE.search(line.partition("#")[0]):
            return f". Line {number} has a no-break space, which YAML takes for a letter"
    return ""


def events_of(text: str) -> Iterator[Any]:
    return yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))


class _Builder:
    def __init__(self, path: Path, text: str) -> None:
        self._path, self._events = path, events_of(text)
        self._anchors: dict[str, Node] = {}

    def document(self) -> Node:
        roots = [
            self._node(event, ()) for event in self._events if isinstance(event, yaml.NodeEvent)
        ]
        roots = [root for root in roots if root.value is not None]
        if len(roots) > 1:
            raise self._error(roots[1].line, (), "begins a second YAML document; expected one")
        return roots[0] if roots else Node(None, 1)

    def _error(self, line: int, keys: tuple[str, ...], problem: str) -> InputError:
        inside = keys[keys.index("ros__parameters") + 1 :] if "ros__parameters" in keys else keys
        return InputError(f"{self._path}:{line}: {'.'.join(inside) or 'the file'}: {problem}")

    def _node(self, event: Any, keys: tuple[str, ...], depth: int = 0) -> Node:
        line = event.start_mark.line + 1
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(line, keys, f"*{event.anchor} has no finished anchor before it")
            anchor = self._anchors[event.anchor]
            node = Node(anchor.value, line, anchor.size, anchor.depth, text=anchor.text)
        elif isinstance(event, yaml.ScalarEvent):
            is_text = event.style or (event.tag or "").endswith(":str")
            text = None if is_text else event.value
            node = Node(event.value if is_text else scalar_of(event.value), line, text=text)
        elif depth > _MAX_DEPTH:
            node = Node(None, line, depth=depth)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Node([], line)
            while not isinstance(item := next(self._events), yaml.SequenceEndEvent):
                node.value.append(self._count(node, self._node(item, keys, depth + 1), keys))
        else:
            node = self._mapping(line, keys, depth)
        if node.depth > _MAX_DEPTH:
            raise self._error(line, keys, f"is nested more than {_MAX_DEPTH} levels deep")
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            self._anchors[event.anchor] = node
        return node

    def _count(self, parent: Node, child: Node, keys: tuple[str, ...]) -> Node:
        parent.size, parent.depth = parent.size + child.size, max(parent.depth, child.depth + 1)
        if parent.size > MAX_VALUES:
            problem = f"holds more than {MAX_VALUES} values, with its aliases expanded"
            raise self._error(child.line, keys, problem)
        return child

    def _mapping(self, line: int, keys: tuple[str, ...], depth: int) -> Node:
        node, merged = Node({}, line), {}  # type: Node, dict[str, Node]
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            line = event.start_mark.line + 1
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(line, keys, "has a key that is not a name")
            here = (*keys, event.value)
            child = self._count(node, self._node(next(self._events), here, depth + 1), here)
            child.key_line = line
            if event.value == "<<":
                for source in child.value if isinstance(child.value, list) else [child]:
                    if not isinstance(source.value, dict):
                        raise self._error(line, here, "expected a mapping to merge")
                    merged = source.value | merged
            elif event.value in node.value:
                first = node.value[event.value].key_line
                raise self._error(line, here, f"is repeated; it first stands on line {first}")
            else:
                node.value[event.value] = child
        node.value = merged | node.value
        return node


def scalar_of(text: str) -> Any:
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        return float(text.replace(".", "") if text[-1].isalpha() else text)
    return _WORDS.get(text.lower(), text)


def ros_scalar_of(text: str) -> Any:
    """Return what ROS's parser makes of a scalar without quotes. It reads numbers as C does."""
    if _OCTAL.fullmatch(text) or _HEXADECIMAL.fullmatch(text):
        return int(text, 16 if "x" in text.lower() else 8)
    if _NOT_FINITE.fullmatch(text):
        return float(text)
    value = scalar_of(text)
    if type(value) is int:
        return float(value) if text.lstrip("+-")[0] == "0" and value else value
    is_number = type(value) is float and (math.isfinite(value) or text.lstrip("+-") in _YAML_WORDS)
    return value if is_number else _ROS_FLAGS.get(text, text)


def format_comment(lines: Iterable[str]) -> str:
    """Return comment lines, which no character of theirs can end."""
    return "".join(f"# {''.join(c if c.isprintable() else '?' for c in line)}\n" for line in lines)


def format_yaml(sections: Mapping[str, Mapping[str, Any]]) -> str:
    """Return a parameter file, from each node's dotted keys, that ROS's parser reads as it is."""
    lines: list[str] = []
    for node, values in sections.items():
        tree: dict[str, Any] = {}
        for key, value in values.items():
            *groups, name = key.split(".")
            branch = tree
            for group in groups:
                branch = branch.setdefault(group, {})
            if value is not None and value != []:  # ROS has no such values; they mean "not set"
                branch[name] = value
        lines += _format_tree({node: {"ros__parameters": tree}}, "")
    return "".join(f"{line}\n" for line in lines)


def _format_tree(tree: Mapping[str, Any], indent: str) -> Iterator[str]:
    for key, value in tree.items():
        name = key if re.fullmatch(r"[A-Za-z_/][\w/*]*", key, re.ASCII) else _format_value(key)
        if not isinstance(value, dict):
            yield f"{indent}{name}: {_format_value(value)}"
        elif below := list(_format_tree(value, indent + "  ")):
            yield f"{indent}{name}:"
            yield from below


def _format_value(value: Any) -> str:
    if isinstance(value, list):
        kinds = {type(item) for item in value}
        same = str if str in kinds else float if float in kinds else lambda item: item
        return f"[{', '.join(_format_value(same(item)) for item in value)}]"
    if isinstance(value, float):
        return yaml.safe_dump(value).split("\n")[0]
    return json.dumps(value, ensure_ascii=False)
