"""Finds what this package reads in a parameter file, but ROS's own parser refuses or misreads."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

import yaml

from rolling_joint_ros.files.text import read_bytes, read_text
from rolling_joint_ros.files.yaml_tree import Node, events_of, read_yaml, ros_scalar_of

_NAME = r"(\*\*?|[A-Za-z_]\w*)"
_SECTION = re.compile(rf"/?{_NAME}(/{_NAME})*", re.ASCII)
_KINDS = {bool: "a boolean", int: "the number {}", float: "the number {}", str: "text"}
Objections = Iterator[tuple[int, str]]


def ros_objections(path: Path) -> Iterator[str]:
    """Yield one line for each objection, with its place. The file must be valid YAML."""
    found = {*_to_encoding(path), *_to_syntax(path), *_to_sections(read_yaml(path), ())}
    return (f"{path}:{line}: ROS's parser {text}" for line, text in sorted(found))


def _to_encoding(path: Path) -> Objections:
    data = read_bytes(path)
    try:
        is_readable = (
            data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or "\0" not in data.decode()
        )
    except UnicodeDecodeError:
        is_readable = False
    if not is_readable or data.startswith(codecs.BOM_UTF32_LE):
        yield 1, "refuses this encoding; save the file as UTF-8"


def _to_syntax(path: Path) -> Objections:
    """Find what the tree no longer shows."""
    for event in events_of(read_text(path)):
        line = event.start_mark.line + 1
        if isinstance(event, yaml.AliasEvent):
            yield line, f"refuses the alias *{event.anchor}"
        elif isinstance(event, yaml.ScalarEvent) and event.value == "<<" and not event.style:
            yield line, "does not merge; write the keys out"


def _to_sections(node: Node, names: tuple[str, ...]) -> Objections:
    if not isinstance(node.value, dict):
        yield node.key_line or 1, "refuses a value outside `ros__parameters`"
        return
    if not node.value:
        yield node.line, "misreads the names after the empty mapping {}; leave the key out"
    for place, (key, child) in enumerate(node.value.items()):
        if key != "ros__parameters":
            yield from _to_sections(child, (*names, key))
            continue
        if not _SECTION.fullmatch(section := "/".join(names)):
            yield child.key_line, f"refuses the section name '{section}'; `/**` is every node"
        if place < len(node.value) - 1:
            yield child.key_line, "misreads the sections beside `ros__parameters` that follow it"
        if child.value != {}:
            yield from _to_values(child, depth=0)


def _to_values(node: Node, depth: int) -> Objections:
    if node.value == {}:
        yield node.line, "refuses the empty mapping {}; leave the key out"
    elif isinstance(node.value, dict):
        for key, child in node.value.items():
            if not key:
                yield child.key_line, "refuses an empty key"
            if "." in key and depth and isinstance(child.value, dict):
                yield child.key_line, f"misreads the names after '{key}'; nest its parts"
            yield from _to_values(child, depth + 1)
    elif isinstance(node.value, list):
        yield from _to_list(node)
    else:
        yield from _to_scalar(node)


def _to_list(node: Node) -> Objections:
    if not node.value:
        yield node.line, "gives an empty list no type; leave the key out"
    elif any(isinstance(item.value, list | dict) for item in node.value):
        yield node.line, "refuses a list or a mapping inside a list"
    else:
        for item in node.value:
            yield from _to_scalar(item)
        kinds = {
            str if item.text is None else type(ros_scalar_of(item.text)) for item in node.value
        }
        if len(kinds) > 1:
            yield node.line, "refuses a list of mixed types; write 0.0 for 0, as in [0.0, 1.5]"


def _to_scalar(node: Node) -> Objections:
    if node.text == "":
        yield node.key_line or node.line, "refuses a key without a value"
    elif node.text is not None and node.value is not None:  # the nodes take "null" as not set
        value = ros_scalar_of(node.text)
        if repr(value) != repr(node.value) and value != node.value:
            advice = "put it in quotes" if isinstance(node.value, str) else "spell it plainly"
            yield node.line, f"reads {node.text} as {_KINDS[type(value)].format(value)}; {advice}"
