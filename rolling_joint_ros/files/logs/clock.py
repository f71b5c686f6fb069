"""A table's column of times, and whether stamps can be trusted."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.table import Column, Row, Table, is_number, key_of
from rolling_joint_ros.files.units import TIME_UNITS
from rolling_joint_ros.model.arrays import Array

_NAME = re.compile(r"[_%]?(t|time|time_?stamp|stamp|seconds)(_(?P<unit>s|sec|ms|us|ns))?")
_DATE = re.compile(r"(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(\.\d+)?(?:Z| ?([-+]\d\d):?(\d\d)?)?")
_OF_DAY = re.compile(r"(\d\d?):([0-5]\d):([0-5]\d(?:[.,]\d+)?)", re.ASCII)
_SINCE_1970 = ((1e17, 1e-9), (1e14, 1e-6), (1e11, 1e-3))
_OTHER_CLOCK = 1.0
"""No latency or reordering explains a difference of this many seconds."""
_MOST_DRIFT = 0.1
"""Of one topic's stamps against another's (s). A fit has one delay for the whole log."""
_RARE = 0.03
_PARTS = 8
_FEWEST_IN_PART = 5


def time_index(table: Table) -> int | None:
    keys = map(key_of, table.header)
    return next((index for index, key in enumerate(keys) if _NAME.fullmatch(key)), None)


def time_column(table: Table, index: int) -> Column:
    """Without a unit it is in seconds, unless its size shows it to count a smaller one."""
    named, size = _NAME.fullmatch(key_of(table.header[index])), 0.0
    for row in table.sample[:100]:
        with suppress(InputError):
            size = size or row.number(Column(index, "time"))
    factor = next((factor for least, factor in _SINCE_1970 if size > least), 1.0)
    factor = TIME_UNITS[named["unit"]] if named and named["unit"] else factor
    return Column(index, "time", table.factor(index, TIME_UNITS, factor))


def time_of(row: Row, column: Column) -> float:
    text = row.text(column.index)
    if is_number(text) or row.problem:
        return row.number(column)
    if of_day := _OF_DAY.fullmatch(text):
        return 3600 * int(of_day[1]) + 60 * int(of_day[2]) + float(of_day[3].replace(",", "."))
    if not (date := _DATE.fullmatch(text)):
        raise InputError(
            f"{row.place}: time: got '{text[:60]}'; expected a number, 12:00:00.5 or "
            "2026-01-31T12:00:00.5"
        )
    try:
        whole = datetime.fromisoformat(f"{date[1]} {date[2]}{date[4] or '+00'}:{date[5] or '00'}")
    except ValueError as error:
        raise InputError(f"{row.place}: time: got '{text}'; {error}") from None
    return math.fsum([whole.timestamp(), float(date[3] or 0)])


def step_back(times: Array) -> int | None:
    """Return where a clock steps back, which is rare and lasts, unlike jitter in the order."""
    from scipy.ndimage import median_filter

    steps = np.diff(times)
    lasts = (np.diff(median_filter(times, _FEWEST_IN_PART, mode="nearest")) < 0).any()
    is_rare = np.count_nonzero(steps < 0) < _RARE * len(steps)
    return int(steps.argmin()) + 1 if (lasts and is_rare) or (steps < -_OTHER_CLOCK).any() else None


def fault_in_stamps(topics: Mapping[str, tuple[Array, Array]]) -> str:
    """Return why the times of recording must serve in place of the stamps, or nothing.

    Each topic has its stamps, and its lags: how long after them its messages were recorded (s).
    """
    instead = "so the times at which the messages were recorded are used"
    for topic, (stamps, _) in sorted(topics.items()):
        if (k := step_back(stamps)) is not None:
            step = stamps[k - 1] - stamps[k]
            return f"the stamps of {topic} step back by {step:.3g} s, {instead}"
    if len(topics) < 2:
        return ""
    names = ", ".join(sorted(name for name in topics if name))
    if np.ptp([np.median(lags) for _, lags in topics.values()]) >= _OTHER_CLOCK:
        return f"the stamps of {names} are on different clocks, {instead}"
    if (drift := _drift(list(topics.values()))) > _MOST_DRIFT:
        return f"the stamps of {names} shift against each other by {drift:.2g} s, {instead}"
    return ""


def _drift(topics: list[tuple[Array, Array]]) -> float:
    """Return by how much the topics' least lags part, over the time that they share.

    A busy recorder makes some messages late, but none early, so the least lag is the clock's.
    """
    first, last = max(s.min() for s, _ in topics), min(s.max() for s, _ in topics)
    edges, floors = np.linspace(first, last, _PARTS + 1), []
    for begin, end in zip(edges[:-1], edges[1:], strict=True):
        parts = [lags[(stamps >= begin) & (stamps <= end)] for stamps, lags in topics]
        if min(map(len, parts)) >= _FEWEST_IN_PART:
            floors.append([part.min() - parts[0].min() for part in parts])
    return float(np.ptp(floors, axis=0).max()) if floors else 0.0
