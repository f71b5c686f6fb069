"""A bag as a table, with a row for each message."""

from __future__ import annotations

from array import array
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import mode

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.logs.bag_libraries import Bag, Parts
from rolling_joint_ros.files.logs.clock import fault_in_stamps
from rolling_joint_ros.files.logs.series import (
    ARRAYS,
    BY_NAME,
    TIME,
    TYPES,
    seconds,
    series_of,
    stamp_of,
)
from rolling_joint_ros.files.table import Row, Table
from rolling_joint_ros.model.arrays import Array

_SAMPLE = 300
"""A table's sample has the first messages with each of its columns, up to this many."""


@dataclass(frozen=True)
class _Message:
    topic: str
    number: int
    received: int
    stamp: int
    values: dict[str, str]


def read_bag(path: Path) -> Table:
    with _reading(path):
        bag = Parts(path)
    topics = [topic for topic, kind in bag.types.items() if kind in TYPES]
    first = list(_sample(path, bag, topics))
    if not first:
        lack = f"{path}: has no messages of the types {', '.join(TYPES)}"
        raise InputError(". ".join([*bag.files.warnings, lack]))
    sizes = {
        topic: mode(len(each.values) for each in first if each.topic == topic)
        for topic in {each.topic for each in first if bag.types[each.topic] in ARRAYS}
    }

    def problem(message: _Message) -> str:
        count = len(message.values)
        usual = sizes.get(message.topic, count)
        return "" if count == usual else f"has {count} values; expected {usual}, as most have"

    columns = {name: each.topic for each in first if not problem(each) for name in each.values}
    header, notes = [TIME, *columns], list(bag.files.notes)
    places = {name: index for index, name in enumerate(header)}

    def row(message: _Message, by_stamp: bool) -> Row:
        cells = [""] * len(header)
        cells[0] = seconds(by_stamp and message.stamp or message.received)
        for name in message.values.keys() & places:
            cells[places[name]] = message.values[name]
        return Row(f"{path}:{message.topic}", message.number, cells, problem=problem(message))

    def read(wanted: Collection[int]) -> Iterator[Row]:
        chosen = {columns[header[index]] for index in wanted if index}
        names = {header[index] for index in wanted}
        if fault := fault_in_stamps(_stamps_and_lags(_messages(path, bag, chosen), names)):
            notes.append(f"{path}: {fault}")
        return (row(message, not fault) for message in _messages(path, bag, chosen))

    return Table(
        path, header, [row(message, True) for message in first], read, notes, bag.files.warnings
    )


def _sample(path: Path, bag: Bag, topics: Collection[str]) -> Iterator[_Message]:
    """Where messages name their values, as on /joint_states or /tf, a name may first come late."""
    seen: Counter[str] = Counter()
    for message in _messages(path, bag, topics, _SAMPLE):
        if message.number <= _SAMPLE or any(seen[name] < _SAMPLE for name in message.values):
            seen.update(message.values.keys())
            yield message


def _stamps_and_lags(
    messages: Iterator[_Message], names: set[str]
) -> dict[str, tuple[Array, Array]]:
    """Return them for each topic, of its messages that have one of these columns."""
    found: dict[str, array[float]] = defaultdict(lambda: array("d"))
    for message in messages:
        if not names.isdisjoint(message.values):
            stamp = message.stamp or message.received
            found[message.topic].extend((stamp / 1e9, (message.received - stamp) / 1e9))
    return {topic: (np.array(both[::2]), np.array(both[1::2])) for topic, both in found.items()}


def _messages(
    path: Path, bag: Bag, topics: Collection[str], most: float = float("inf")
) -> Iterator[_Message]:
    counts: Counter[str] = Counter()
    with _reading(path):
        for topic, received, data in bag.messages(topics) if topics else ():
            counts[topic] += 1
            if counts[topic] <= most or bag.types[topic] in BY_NAME:
                kind, message = bag.types[topic], bag.decode(topic, data)
                values = {f"{topic}/{name}": value for name, value in series_of(kind, message)}
                yield _Message(topic, counts[topic], received, stamp_of(kind, message), values)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """The libraries raise whatever their storage does."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path}: cannot be read as a bag: {' '.join(str(error).split())[:300]}"
        ) from None
