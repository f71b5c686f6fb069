"""Reads a log from a table of cases."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.logs.case_table import CaseTable, Missing, Negative, Options
from rolling_joint_ros.files.logs.cleaning import thinned, without_glitches, without_noise
from rolling_joint_ros.files.logs.clock import time_index
from rolling_joint_ros.files.logs.columns import Columns
from rolling_joint_ros.files.logs.log import Log, joined
from rolling_joint_ros.files.logs.plausible import check_inputs, check_measured
from rolling_joint_ros.files.logs.quantities import find_quantities
from rolling_joint_ros.files.logs.row_loads import no_load
from rolling_joint_ros.files.logs.row_times import (
    GOES_BACK,
    apart_by_topic,
    filled_in,
    stream_times,
    table_times,
)
from rolling_joint_ros.files.logs.tally import listed
from rolling_joint_ros.files.parameters import Configuration
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import input_names
from rolling_joint_ros.statics.rows import as_values

_MOST_UNUSABLE = 0.05
_MOST_ROWS = 20_000
_MOST_SPANS = 2_000_000
"""Of rows × joints × tendons, which the time of a fit grows with."""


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
            if isinstance(case, Negative):
                unusable.append(case)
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
        log = joined(log, stream_times(cases, rows, log.notes), is_command, are_samples)
    elif cases.has_time and not start_columns:
        log = _in_order(log, table_times(cases, rows, log.notes))
    if start is not None:
        inputs_at_start = as_values("start", start, input_names(mechanism, log.mode))
        log = log.from_starts(np.tile(inputs_at_start, (len(log.inputs), 1)))
    elif start_columns:
        log = log.from_starts(np.array(starts))
    log = _without_dead_columns(log, cases.columns)
    is_sensed_path = not wished_by and log.starts is None
    if is_sensed_path:
        log = without_glitches(log)
    check_inputs(log, mechanism, cases.inputs[0].name)
    check_measured(log, mechanism)
    if is_sensed_path and (log.mode == "tension" or log.samples_a_motion):
        log = without_noise(log)
    return thinned(log, min(_MOST_ROWS, _MOST_SPANS // (len(mechanism.joints) * len(nothing))))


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
        without = ", and those without one are left out" if len(timed) < len(times) else ""
        log.notes.append(f"{log.path}: its rows are put in the order of their times{without}")
        timed = timed[::-1] if len(back) > np.sum(steps > 0) else timed
        order = timed[np.argsort(times[timed], kind="stable")]
        return replace(log.only(order), times=filled_in(times[order]))
    if len(back):
        log.notes.append(f"{listed([log.places[row] for row in back], len(back))}: {GOES_BACK}")
        return log
    return replace(log, times=filled_in(times))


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
        such_as = f", as in {' or '.join(offers)}" if offers else ""
        raise InputError(
            f"{log.path}: has no measurements; expected columns such as tip_x, link_2_y or "
            f"angle_0, or those of the tendons that are not the input. --map names others{such_as}"
        )
    return log
