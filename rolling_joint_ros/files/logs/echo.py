"""What `ros2 topic echo --csv` prints: a message's fields on one line, with no names or sizes."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from itertools import islice, takewhile

from rolling_joint_ros.files.logs.series import FRAME, JOINT_FIELDS, TIME, seconds
from rolling_joint_ros.files.table import Row, Table, is_number
from rolling_joint_ros.files.text import Lines

_VALUE = re.compile(r"-?(\d+(\.\d*)?(e[-+]?\d+)?|nan|inf)", re.ASCII | re.I)
_STAMPED = re.compile(r"(\d{1,10}),(\d{1,9}),([^,]*),(.+)", re.ASCII)
_REMARK = re.compile(r"(?!\d)[^,]*(,[^,]*){0,4}")
"""What the tool says between the messages has too few commas for a message or its header."""
UNNAMED = "velocity_or_effort"
_BY_COUNT = {
    3: ["point"],
    6: ["wrench/force", "wrench/torque"],
    7: ["pose/position", "pose/orientation"],
}
_SAMPLE = 2000


def read_echo(lines: Lines) -> Table | None:
    """Return the table, if these are stamped messages. The file's name stands for the topic."""
    first = [(number, line, _values(line)) for number, line in islice(_records(lines), _SAMPLE)]
    if not first or not first[0][2]:
        return None
    topic, source = f"/{lines.path.stem}", str(lines.path)
    names = list(dict.fromkeys(name for _, _, values in first for name in values))

    def read(wanted: Collection[int] = ()) -> Iterator[Row]:
        for number, line in _records(lines):
            values = _values(line)
            problem = "" if values else f"got '{line[:60]}'; expected a message like the first"
            if values.keys() - names:
                problem = "has other fields than the first messages"
            yield Row(source, number, [values.get(name, "") for name in names], problem=problem)

    header = [name if name == TIME else f"{topic}/{name}" for name in names]
    return Table(lines.path, header, list(islice(read(), _SAMPLE)), read)


def array_offset(rows: list[Row], count: int) -> int:
    """Return how many cells of layout stand before a Float64MultiArray's data, if it is one."""
    rows = [row for row in rows if not is_remark(row)] or rows
    layout = rows[0].cells[:-count]
    is_layout = layout == ["0"] or len(layout) in (3, 4) and layout[-3::2] == [str(count), "0"]
    return len(layout) if is_layout and all(r.cells[: len(layout)] == layout for r in rows) else 0


def is_remark(row: Row) -> bool:
    return not any(map(is_number, row.cells))


def _records(lines: Lines) -> Iterator[tuple[int, str]]:
    """The tool's own remarks are left out. One of them runs into the next message, after ---."""
    for number, line in enumerate(lines, 1):
        if not _REMARK.fullmatch(line := line.rpartition("---")[2]):
            yield number, line.strip()


def _values(line: str) -> dict[str, str]:
    stamped = _STAMPED.fullmatch(line)
    if not stamped or _VALUE.fullmatch(stamped[3]):
        return {}
    cells = stamped[4].split(",")
    names = list(takewhile(lambda cell: cell and not _VALUE.fullmatch(cell), cells))
    numbers = cells[len(names) :]
    if not all(_VALUE.fullmatch(cell) for cell in numbers if cell):
        return {}
    if len(names) == 1 and len(numbers) == 7:  # a TransformStamped has the child's frame
        found = _vectors(["transform/translation", "transform/rotation"], numbers)
    elif names:
        found = _joint_state(names, numbers)
    else:
        found = _vectors(_BY_COUNT.get(len(numbers), []), numbers)
    stamp = seconds(int(stamped[1]) * 10**9 + int(stamped[2]))
    return found and {TIME: stamp, FRAME: stamped[3]} | found


def _vectors(paths: list[str], numbers: list[str]) -> dict[str, str]:
    return dict(zip((f"{path}/{axis}" for path in paths for axis in "xyz"), numbers, strict=False))


def _joint_state(names: list[str], numbers: list[str]) -> dict[str, str]:
    """An empty array leaves an empty cell. Of two arrays without one, the second may be either."""
    fields: tuple[str, ...] = JOINT_FIELDS
    count = len(names)
    if len(numbers) == 2 * count and all(numbers):
        fields = ("position", UNNAMED)
    found: dict[str, str] = {}
    for field in fields:
        size = count if numbers and numbers[0] else 1
        values, numbers = numbers[:size], numbers[size:]
        if any(values) and not (len(values) == count and all(values)):
            return {}
        found |= {f"{n}/{field}": value for n, value in zip(names, values, strict=False) if value}
    return {} if any(numbers) else found
