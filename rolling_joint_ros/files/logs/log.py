"""A calibration log: a table of cases with what was measured in each."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.cases import MODES, Case, CaseTable
from rolling_joint_ros.files.table import Column, key_of
from rolling_joint_ros.files.units import LENGTH_UNITS
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism, input_names
from rolling_joint_ros.statics.loads import Load, WorldLoad
from rolling_joint_ros.statics.state import State


@dataclass(frozen=True)
class Log:
    """`measured` has one column for each of `names`, in metres, and NaN for an empty cell.

    `starts` has the inputs of the pose from which each row began, if the rows are not a path.
    """

    cases: list[Case]
    starts: Array | None
    names: list[str]
    measured: Array
    ignored: list[str]
    _indices: list[int]

    def predict(self, state: State, mechanism: Mechanism) -> Array:
        """Return what the measured columns would hold in this state."""
        pulled = state.tendon_displacements
        values = [mechanism.free_lengths - pulled, pulled, state.poses[:, :3, 3].ravel()]
        return np.concatenate(values)[self._indices]


def read_log(path: Path, mechanism: Mechanism, mode: str | None, springs: tuple[Load, ...]) -> Log:
    cases, tip = CaseTable(path, mechanism, mode), len(mechanism.joints)
    table, tendons = cases.table, mechanism.tendon_names
    wanted: dict[str, int] = {}
    if cases.mode == "tension":
        kinds = [f"{kind}_{name}" for kind in ("length", "displacement") for name in tendons]
        wanted = {name: index for index, name in enumerate(kinds)}
    for title in table.header:
        if match := re.fullmatch(r"(tip|link_(\d{1,9}))_([xyz])", key_of(title)):
            link = int(match[2] or tip)
            if link > tip:
                raise InputError(f"{path}: has the column {title}; expected links 0 to {tip}")
            wanted[match[0]] = 2 * len(tendons) + 3 * link + "xyz".index(match[3])
    columns: list[Column] = [
        column for name in wanted if (column := cases.column(name, LENGTH_UNITS))
    ]
    measured = np.array(
        [
            [table.number(row, c) if row.text(c.index) else np.nan for c in columns]
            for row in table.rows
        ]
    )
    if not np.isfinite(measured).any():
        raise InputError(
            f"{path}: has no measurements; expected columns such as tip_x or link_2_y or, with "
            f"tensions as the input, length_{tendons[0]}"
        )
    starts = None
    inputs = input_names(mechanism, cases.mode)
    if any(key_of(title) == key_of(f"start_{name}") for title in table.header for name in inputs):
        start_columns = cases.per_tendon("start_", MODES[cases.mode])
        starts = np.array([cases.numbers(row, start_columns) for row in table.rows])
    return Log(
        [cases.case(row, WorldLoad(link=tip), springs) for row in table.rows],
        starts,
        [column.name for column in columns],
        measured,
        [table.header[index] for index in cases.unused],
        [wanted[column.name] for column in columns],
    )
