"""The time of each row of a log."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.logs.case_table import CaseTable
from rolling_joint_ros.files.logs.clock import fault_in_stamps, time_column, time_of
from rolling_joint_ros.files.logs.tally import Tally
from rolling_joint_ros.files.table import Column, Row, Table
from rolling_joint_ros.model.arrays import Array

GOES_BACK = "the time goes back, but the path follows the rows' order"


class OrderWatch:
    """For a path whose rows are solved as they are read, and so cannot be sorted."""

    def __init__(self, cases: CaseTable) -> None:
        self._inputs, self._last, self.tally = cases.inputs, -math.inf, Tally()
        self._clock: Column | None = None
        with suppress(InputError):
            self._clock = cases.time() if cases.has_time else None

    def see(self, row: Row) -> None:
        if self._clock and row.text(self._inputs[0].index):
            with suppress(InputError):  # a table need not have its times
                last, self._last = self._last, time_of(row, self._clock)
                if self._last < last:
                    self.tally.add(f"{GOES_BACK}; sort them if they are one run", row)


def stream_times(cases: CaseTable, rows: Sequence[Row], notes: list[str]) -> Array:
    """For rows of several topics. PlotJuggler has their stamps beside the times of recording."""
    table, clock = cases.table, cases.time()
    recorded = np.array([time_of(row, clock) for row in rows])
    stamps, topics = np.full(len(rows), np.nan), {}
    for topic, (columns, parts) in _stamp_columns(table, cases.columns.used).items():
        is_own = np.array([any(map(row.text, columns)) for row in rows])
        own = np.array([sum(row.reading(part) for part in parts) for row in rows])
        if (is_stamped := is_own & (own > 0)).any():
            stamps[is_stamped] = own[is_stamped]
            topics[topic] = own[is_stamped], (recorded - own)[is_stamped]
    if (is_bare := np.isnan(stamps)).any():
        topics[""] = np.sort(recorded[is_bare]), np.zeros(is_bare.sum())
    if fault := fault_in_stamps(topics):
        notes.append(f"{table.path}: {fault}")
        return recorded
    return np.where(is_bare, recorded, stamps)


def apart_by_topic(table: Table, used: set[int]) -> Table:
    """Give each message a row of its own, where a row has several that each have their stamp."""
    groups = [
        {*columns, *(part.index for part in parts)}
        for columns, parts in _stamp_columns(table, used).values()
        if columns
    ]

    def read(wanted: Collection[int]) -> Iterator[Row]:
        for row in table.read(wanted):
            present = [group for group in groups if any(map(row.text, group))]
            for own in present or [set()]:
                others = set().union(*present) - own
                yield replace(
                    row, cells=["" if k in others else c for k, c in enumerate(row.cells)]
                )

    return replace(table, read=read) if len(groups) > 1 else table


def _stamp_columns(table: Table, used: set[int]) -> dict[str, tuple[list[int], list[Column]]]:
    """Return, for each topic with a header, its columns in use and those that add up to a stamp."""
    found: dict[str, tuple[list[int], list[Column]]] = {}
    for index, title in enumerate(table.header):
        topic, is_stamp, part = title.partition("/header/stamp")
        if is_stamp and part in ("", "/sec", "/nanosec"):
            columns = [each for each in used if table.header[each].startswith(f"{topic}/")]
            column = Column(index, title, 1e-9) if part == "/nanosec" else time_column(table, index)
            found.setdefault(topic, (columns, []))[1].append(column)
    return found


def table_times(cases: CaseTable, rows: Sequence[Row], notes: list[str]) -> Array:
    """A table need not have its times. One that cannot be read is NaN, and gets a note."""
    times, errors = np.full(len(rows), math.nan), []
    try:
        clock = cases.time()
    except InputError as error:
        notes.append(f"{error}; the times are not used")
        return times
    for k, row in enumerate(rows):
        try:
            times[k] = time_of(row, clock)
        except InputError as error:
            errors.append(str(error))
    if errors:
        notes.append(f"{errors[0]}. Rows without a time: {len(errors)} of {len(rows)}")
    return times


def filled_in(times: Array) -> Array:
    """Spread rows evenly whose time is missing, or repeats since the clock is coarse."""
    timed = np.flatnonzero(np.isfinite(times))
    ticks = timed[np.diff(times[timed], prepend=-np.inf) > 0]
    return np.interp(np.arange(len(times)), ticks, times[ticks])
