"""Finds what this package reads in a parameter file, but ROS's own parser refuses or misreads."""

from __future__ import annotations

import codecs
from collections.abc import Iterator
from pathlib import Path

import yaml

from rolling_joint_ros.files.text import read_bytes, read_text
from rolling_joint_ros.files.yaml_tree import events_of, scalar_of

_BOOLEANS = {"y", "n", "yes", "no", "on", "off"}


def ros_objections(path: Path) -> Iterator[str]:
    """Yield one line for each objection, with its place. The file must be valid YAML."""
    data = read_bytes(path)
    try:
        is_readable = (
            data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or "\0" not in data.decode()
        )
    except UnicodeDecodeError:
        is_readable = False
    if not is_readable or data.startswith(codecs.BOM_UTF32_LE):
        yield f"{path}:1: ROS's parser refuses this encoding; save the file as UTF-8"

    open_lists: list[set[type] | None] = []  # the types in each open list; None for a mapping
    is_key = False
    for event in events_of(read_text(path)):
        place = f"{path}:{event.start_mark.line + 1}: ROS's parser"
        types = open_lists[-1] if open_lists else None
        if isinstance(event, yaml.NodeEvent) and types is None:
            is_key = not is_key
        if isinstance(event, yaml.AliasEvent):
            yield f"{place} refuses the alias *{event.anchor}"
        elif isinstance(event, yaml.CollectionStartEvent):
            if types is not None:
                types.add(str)
                yield f"{place} refuses a list or a mapping inside a list"
            open_lists.append(set() if isinstance(event, yaml.SequenceStartEvent) else None)
            is_key = False
        elif isinstance(event, yaml.CollectionEndEvent):
            open_lists.pop()
            is_key = False
            if types is not None and len(types) > 1:
                yield f"{place} refuses a list of mixed types; write 0.0 for 0, as in [0.0, 1.5]"
            elif types == set():
                yield f"{place} gives an empty list no type; leave the key out"
        elif isinstance(event, yaml.ScalarEvent) and not is_key:
            value = event.value if event.style else scalar_of(event.value)
            if not event.style and event.value.lower() in _BOOLEANS:
                yield f"{place} reads {event.value} as a boolean; put it in quotes"
            elif not event.style and not event.value:
                yield f"{place} refuses a key without a value"
            if types is not None:
                types.add(type(value))
