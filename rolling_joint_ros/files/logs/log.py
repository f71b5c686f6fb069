"""A log: cases, with what was measured in each or between them."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.logs.case_table import CaseTable, Missing, Negative, Options
from rolling_joint_ros.files.logs.clock import time_index
from rolling_joint_ros.files.logs.columns import Columns
from rolling_joint_ros.files.logs.plausible import check_inputs, check_measured
from rolling_joint_ros.files.logs.quantities import Quantity, find_quantities
from rolling_joint_ros.files.logs.row_loads import no_load
from rolling_joint_ros.files.logs.row_times import (
    GOES_BACK,
    apart_by_topic,
    filled_in,
    stream_times,
    table_times,
)
from rolling_joint_ros.files.logs.smoothing import noise_of, resolution_of, shakes, smoothed
from rolling_joint_ros.files.logs.stream import Stream
from rolling_joint_ros.files.logs.tally import listed
from rolling_joint_ros.files.parameters import Configuration
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import input_names
from rolling_joint_ros.statics.loads import Load
from rolling_joint_ros.statics.rows import as_values

_MOST_UNUSABLE = 0.05
_MOST_ROWS = 20_000
_MOST_SPANS = 2_000_000
"""Of rows × joints × tendons, which the time of a fit grows with."""


@dataclass(frozen=True)
class Log:
    """Each array has a row for each of `places`. `measured` is in SI units, and NaN if missing.

    The rows that are `steps` follow one another as a path, unless `starts` has the inputs of the
    pose from which each began. The others were measured at their own `times`, and take their inputs
    from the `stream`. A table has `times` only if they are in order.
    """

    path: Path
    mode: str
    places: list[str]
    inputs: Array
    loads: list[tuple[Load, ...]]
    quantities: list[Quantity]
    measured: Array
    steps: NDArray[np.bool_]
    notes: list[str]
    starts: Array | None = None
    times: Array | None = None
    stream: Stream | None = None
    roughness: str = ""  # what is left in the tensions that would shake the tendons loose
    warnings: tuple[str, ...] = ()  # of what its file has lost

    @property
    def names(self) -> list[str]:
        return [quantity.name for quantity in self.quantities]

    def from_starts(self, starts: Array) -> Log:
        if self.stream is not None:
            raise InputError(f"{self.path}: is a recorded path, so its rows can have no start")
        if self.mode in ("tension", "length") and starts.min() < 0:
            raise InputError(f"start: got {starts.min():g}; expected no {self.mode} below zero")
        return replace(self, starts=starts)

    @property
    def is_sampled(self) -> bool:
        """Whether it is one table of a motion, in which a measurement's delay could show."""
        if self.times is None or self.stream is not None or self.starts is not None:
            return False
        return not Stream(self.times, self.inputs, False).holds

    def as_two_streams(self) -> Log:
        """Part each row's measurements from its inputs, so that they may be late."""
        assert self.times is not None
        count = len(self.steps)
        twice = self.only(np.tile(np.arange(count), 2))
        steps = np.arange(2 * count) < count
        measured = np.where(steps[:, None], np.nan, twice.measured)
        parted = replace(twice, steps=steps, measured=measured)
        return _joined(parted, np.tile(self.times, 2), False)

    def only(self, rows: NDArray[np.intp]) -> Log:
        return replace(
            self,
            places=[self.places[row] for row in rows],
            inputs=self.inputs[rows],
            loads=[self.loads[row] for row in rows],
            measured=self.measured[rows],
            steps=self.steps[rows],
            starts=None if self.starts is None else self.starts[rows],
            times=None if self.times is None else self.times[rows],
        )


def read_log(
    path: Path,
    configuration: Configuration,
    options: Options,
    wished_by: str = "",
    start: ArrayLike | None = None,
    are_samples: bool = False,
) -> Log:
    """A row for which a sensor has missed an input is left out.

    With `wished_by` it is a table of wishes, whose empty inputs are NaN. If it has no column of
    inputs at all, they are of that kind.

    `start` has the inputs of a pose from which every row began. `are_samples` says that a stream
    of inputs samples a motion, however slow it is.
    """
    mechanism = configuration.mechanism
    cases = CaseTable(path, configuration, options, no_load(mechanism), wished_by)
    quantities, columns = find_quantities(cases, configuration)
    start_columns = cases.per_tendon("start_") if cases.has("start_") else []
    if cases.has_no_inputs and not options.mode and (unused := _unused(cases)):
        raise InputError(
            f"{path}: has no inputs, such as {cases.inputs[0].name}, and {unused[0]}. If those are "
            f"inputs, rename them or use --map; to have the inputs found, give --mode {cases.mode}"
        )
    nothing = np.full(len(cases.inputs), np.nan)
    rows, inputs, loads, measured, starts = [], [], [], [], []
    unusable: list[InputError] = []
    if cases.has_time:
        cases.table = apart_by_topic(cases.table, cases.columns.used)
    for row, case in cases.cases():
        if isinstance(case, Missing) and not wished_by:
            cases.tally.add("a row that lacks an input is left out", row)
            unusable += [case] * isinstance(case, Negative)
            continue
        if isinstance(case, InputError):
            raise case
        values = [row.reading(column) for column in columns]
        if case or any(value == value for value in values):
            inputs.append(case.inputs if case else nothing)
            loads.append(case.loads if case else ())
            measured.append(values)
            starts.append(
                cases.numbers(row, start_columns) if case else nothing[: len(start_columns)]
            )
            rows.append(row)
    steps = np.array([bool(each) for each in loads], bool)
    if len(unusable) > _MOST_UNUSABLE * steps.sum():
        raise unusable[0]
    if not steps.any():
        raise cases.without_cases()
    log = Log(
        path,
        cases.mode,
        [row.place for row in rows],
        np.array(inputs),
        loads,
        quantities,
        np.array(measured),
        steps,
        [*cases.notes(), *_unused(cases)],
        warnings=tuple(cases.table.warnings),
    )
    if not steps.all():
        is_command = "/data" in cases.table.header[cases.inputs[0].index]
        log = _joined(log, stream_times(cases, rows, log.notes), is_command, are_samples)
    elif cases.has_time and not start_columns:
        log = _in_order(log, table_times(cases, rows, log.notes))
    if start is not None:
        inputs_at_start = as_values("start", start, input_names(mechanism, log.mode))
        log = log.from_starts(np.tile(inputs_at_start, (len(log.inputs), 1)))
    elif start_columns:
        log = log.from_starts(np.array(starts))
    log = _without_dead_columns(log, cases.columns)
    check_inputs(log, mechanism, cases.inputs[0].name)
    check_measured(log, mechanism)
    if log.mode == "tension" and not wished_by and log.starts is None:
        log = _without_noise(log)
    return _thinned(log, min(_MOST_ROWS, _MOST_SPANS // (len(mechanism.joints) * len(nothing))))


def _unused(cases: CaseTable) -> list[str]:
    """A topic's columns are too many to name, so only a topic of which none is used is."""
    header = cases.table.header
    topic = re.compile(r"/[^/]*")
    used = {m[0] for index in cases.columns.used if (m := topic.match(header[index]))}
    unused = (index for index in cases.unused if index != time_index(cases.table))
    titles = ((m[0] if (m := topic.match(header[i])) else header[i]) for i in unused)
    names = [name for name in dict.fromkeys(titles) if name not in used]
    return [f"these columns are not used: {', '.join(names)}"] if names else []


def _in_order(log: Log, times: Array) -> Log:
    """A time that goes back now and then begins another run, whose rows are in their order."""
    timed = np.flatnonzero(np.isfinite(times))
    if 2 * len(timed) <= len(times):
        return log
    steps = np.diff(known := times[timed])
    back = timed[1:][steps < 0]
    # Many short runs repeat their times, and each goes back to the beginning.
    restarts = np.sum(times[back] <= known.min() + 0.1 * np.ptp(known))
    are_runs = restarts > 0.5 * len(back) and len(np.unique(known)) <= 0.6 * len(known)
    if len(back) > 0.2 * (np.count_nonzero(steps) + 1) and not are_runs:
        without = ", and those without one are left out" * (len(timed) < len(times))
        log.notes.append(f"{log.path}: its rows are put in the order of their times{without}")
        timed = timed[::-1] if len(back) > np.sum(steps > 0) else timed
        order = timed[np.argsort(times[timed], kind="stable")]
        return replace(log.only(order), times=filled_in(times[order]))
    if len(back):
        log.notes.append(f"{listed([log.places[row] for row in back], len(back))}: {GOES_BACK}")
        return log
    return replace(log, times=filled_in(times))


def _joined(log: Log, times: Array, is_command: bool, are_samples: bool = False) -> Log:
    """Put the rows in the order of time, and keep the measurements for which inputs are known."""
    if len(back := np.flatnonzero(np.diff(times[log.steps]) < -1.0)):
        place = log.places[np.flatnonzero(log.steps)[back[0] + 1]]
        raise InputError(f"{place}: the time goes back; expected one recording, in order")
    times = times - times[log.steps].min()
    log = replace(log, times=times).only(order := np.lexsort((~log.steps, times)))
    times = times[order]
    stream = Stream(times[log.steps], log.inputs[log.steps], is_command, are_samples)
    known = log.steps | stream.covers(times)
    if not (known & ~log.steps).any() and not np.isfinite(log.measured[log.steps]).any():
        late = times[~log.steps]
        raise InputError(
            f"{log.path}: the measurements run from {late[0]:.6g} to {late[-1]:.6g} s after the "
            f"first input, and the inputs end at {stream.times[-1]:.6g} s; expected one clock"
        )
    if not known.all():
        places = [log.places[row] for row in np.flatnonzero(~known)]
        log.notes.append(f"{listed(places, len(places))}: left out, with no inputs around its time")
    return replace(log, stream=stream).only(np.flatnonzero(known))


def _without_noise(log: Log) -> Log:
    inputs, path, fault = log.inputs.copy(), log.inputs[log.steps], ""
    noises = [noise_of(values) for values in path.T]
    for column, (values, noise) in enumerate(zip(path.T, noises, strict=True)):
        if noise:
            inputs[log.steps, column] = smooth = smoothed(values, noise).clip(0)
            fault = "change too fast for all their noise to be removed" if shakes(smooth) else fault
        elif (step := resolution_of(values)) and (np.diff(values) == 0).mean() > 0.2:
            fault = f"move in steps of {step:.2g} N, as from a coarse sensor"
    if any(noises):
        log.notes.append(
            f"{log.path}: noise of {max(noises):.2g} N is smoothed out of the tensions"
        )
    stream = log.stream and replace(log.stream, inputs=inputs[log.steps])
    return replace(log, inputs=inputs, stream=stream, roughness=fault)


def _without_dead_columns(log: Log, columns: Columns) -> Log:
    """A driver fills the fields that it does not measure with zeros or NaN."""
    is_live = [
        np.nan_to_num(values).any() or q.link is not None or q.group not in columns.topic_of
        for q, values in zip(log.quantities, log.measured.T, strict=True)
    ]
    quantities = [q for q, live in zip(log.quantities, is_live, strict=True) if live]
    if dead := [name for name, live in zip(log.names, is_live, strict=True) if not live]:
        log.notes.append(f"{log.path}: {', '.join(dead)} are only zero or NaN, and are left out")
    log = replace(log, quantities=quantities, measured=log.measured[:, np.array(is_live, bool)])
    if not np.isfinite(log.measured).any():
        offers = [f"--map tip={topic}" for topic in columns.topics.offers("tip")][:8]
        raise InputError(
            f"{log.path}: has no measurements; expected columns such as tip_x, link_2_y or "
            "angle_0, or those of the tendons that are not the input. --map names others"
            + f", as in {' or '.join(offers)}"
            * bool(offers)
        )
    return log


def _thinned(log: Log, most: int) -> Log:
    kept = []
    for rows in map(np.flatnonzero, (log.steps, ~log.steps)):
        kept.append(rows[:: -(-len(rows) // most) or 1])
    if (count := sum(map(len, kept))) < len(log.steps):
        log.notes.append(f"{log.path}: using {count} of its {len(log.steps)} rows, evenly spread")
    return log.only(np.sort(np.concatenate(kept)))
