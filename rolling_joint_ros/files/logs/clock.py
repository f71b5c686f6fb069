"""A table's column of times."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.table import Column, Row, Table, is_number, key_of
from rolling_joint_ros.files.units import TIME_UNITS

_NAME = re.compile(r"[_%]?(t|time|time_?stamp|stamp|seconds)(_(?P<unit>s|sec|ms|us|ns))?")
_DATE = re.compile(r"(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(\.\d+)?(?:Z| ?([-+]\d\d):?(\d\d)?)?")
_OF_DAY = re.compile(r"(\d\d?):([0-5]\d):([0-5]\d(?:[.,]\d+)?)", re.ASCII)
_SINCE_1970 = ((1e17, 1e-9), (1e14, 1e-6), (1e11, 1e-3))
_OTHER_CLOCK = 1.0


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


def are_on_one_clock(lags: Iterable[float]) -> bool:
    """Each topic's lag is how long after its stamps it was recorded (s), or zero if it has none."""
    lags = list(lags)
    return max(lags, default=0) - min(lags, default=0) < _OTHER_CLOCK


def other_clocks(topics: Iterable[str]) -> str:
    return (
        f"the stamps of {', '.join(sorted(topics))} are on different clocks, so the times at "
        "which the messages were recorded are used"
    )
