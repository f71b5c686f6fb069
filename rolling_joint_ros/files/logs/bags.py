"""A bag as a table, with a row for each message."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median, mode

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.logs.bag_libraries import Bag, open_bag
from rolling_joint_ros.files.logs.clock import are_on_one_clock, other_clocks
from rolling_joint_ros.files.logs.series import ARRAYS, TIME, TYPES, seconds, series_of, stamp_of
from rolling_joint_ros.files.table import Row, Table

_SUFFIXES = (".mcap", ".db3")
_SAMPLE = 300
"""A topic's columns are those of its first messages."""


@dataclass(frozen=True)
class _Message:
    topic: str
    number: int
    received: int
    stamp: int
    values: dict[str, str]


def bag_at(path: Path) -> Path | None:
    """Return what to open, if this is a bag, its folder or its metadata."""
    if path.suffix == ".bag":
        raise InputError(f"{path}: is a bag of ROS 1; convert it with rosbags-convert")
    if not path.is_dir():
        is_metadata = path.name == "metadata.yaml" or path.name.endswith(
            (".db3.zstd", ".mcap.zstd")
        )
        return path.parent if is_metadata else path if path.suffix in _SUFFIXES else None
    if (path / "metadata.yaml").exists():
        return path
    parts = [part for part in path.iterdir() if part.suffix in _SUFFIXES]
    if len(parts) > 1:
        raise InputError(f"{path}: has no metadata.yaml; `ros2 bag reindex` writes one")
    return parts[0] if parts else None


def read_bag(path: Path) -> Table:
    with _reading(path):
        bag = open_bag(path)
    topics = [topic for topic, kind in bag.types.items() if kind in TYPES]
    first = list(_messages(path, bag, topics, _SAMPLE))
    if not first:
        raise InputError(f"{path}: has no messages of the types {', '.join(TYPES)}")
    sizes = {
        topic: mode(len(each.values) for each in first if each.topic == topic)
        for topic in {each.topic for each in first if bag.types[each.topic] in ARRAYS}
    }

    def problem(message: _Message) -> str:
        count = len(message.values)
        usual = sizes.get(message.topic, count)
        return "" if count == usual else f"has {count} values; expected {usual}, as most have"

    columns = {name: each.topic for each in first if not problem(each) for name in each.values}
    header, notes = [TIME, *columns], []
    places = {name: index for index, name in enumerate(header)}

    def row(message: _Message, by_stamp: bool) -> Row:
        cells = [""] * len(header)
        cells[0] = seconds(by_stamp and message.stamp or message.received)
        for name in message.values.keys() & places:
            cells[places[name]] = message.values[name]
        return Row(f"{path}:{message.topic}", message.number, cells, problem=problem(message))

    def read(wanted: Collection[int]) -> Iterator[Row]:
        chosen = {columns[header[index]] for index in wanted if index}
        by_stamp = _share_a_clock(first, chosen)
        if not by_stamp:
            notes.append(f"{path}: {other_clocks(chosen)}")
        return (row(message, by_stamp) for message in _messages(path, bag, chosen))

    return Table(path, header, [row(message, True) for message in first], read, notes)


def _share_a_clock(messages: list[_Message], topics: Collection[str]) -> bool:
    return are_on_one_clock(
        median(m.received - (m.stamp or m.received) for m in messages if m.topic == topic) / 1e9
        for topic in topics
    )


def _messages(
    path: Path, bag: Bag, topics: Collection[str], most: float = float("inf")
) -> Iterator[_Message]:
    counts: Counter[str] = Counter()
    with _reading(path):
        for topic, received, data in bag.messages(topics) if topics else ():
            counts[topic] += 1
            if counts[topic] <= most:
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
            f"{path}: cannot be read as a bag: {' '.join(str(error).split())[:300].rstrip('.')}. "
            "If its recording was cut off, `mcap recover` or `ros2 bag reindex` may mend it"
        ) from None
