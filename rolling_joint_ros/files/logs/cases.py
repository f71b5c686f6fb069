"""Tables of cases: one row of tendon inputs, and perhaps a load, for each solve."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.files.table import Column, Row, Table, key_of, read_table
from rolling_joint_ros.files.units import ANGLE_UNITS, FORCE_UNITS, LENGTH_UNITS, MOMENT_UNITS
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism, input_names
from rolling_joint_ros.statics.forward import ForwardSolver
from rolling_joint_ros.statics.loads import BodyLoad, Load, WorldLoad
from rolling_joint_ros.statics.state import State

MODES = {
    "tension": FORCE_UNITS,
    "length": LENGTH_UNITS,
    "displacement": LENGTH_UNITS,
    "motor": ANGLE_UNITS,
}
_WRENCH = {"force": FORCE_UNITS, "moment": MOMENT_UNITS}


@dataclass(frozen=True)
class Case:
    """`inputs` has a value for each tendon or each motor, of the kind that `mode` says."""

    mode: str
    inputs: Array
    loads: tuple[Load, ...] = ()

    def solve(self, solver: ForwardSolver, start: State | None, settings: Settings) -> State:
        names = input_names(solver.mechanism, self.mode)
        if names and len(self.inputs) != len(names):
            raise InputError(
                f"{self.mode}s: got {len(self.inputs)} values; expected {len(names)}, "
                f"for {', '.join(names)}"
            )
        if self.mode == "tension":
            budget = settings.max_iterations
            return solver.solve_tensions(self.inputs, self.loads, start, max_iterations=budget)
        solve: Callable[..., State] = getattr(solver, f"solve_{self.mode}s")
        return solve(self.inputs, self.loads, start, **settings.for_lengths)


class CaseTable:
    """Columns: `tension_NAME`, `length_NAME`, `displacement_NAME` or `motor_NAME`; and a load.

    Columns with only a tendon's name, or a table with no header, hold what `mode` says.
    """

    def __init__(self, path: Path, mechanism: Mechanism, mode: str | None = None) -> None:
        if mode is not None and mode not in MODES:
            raise InputError(f"mode: got {mode!r}; expected one of {', '.join(MODES)}")
        known = {
            key_of(f"{prefix}{name}")
            for kind in MODES
            for name in input_names(mechanism, kind)
            for prefix in ("", f"{kind}_")
        }
        self.table: Table = read_table(path, known.__contains__)
        self._used: set[int] = set()
        present = (m for m in MODES if self._has(f"{m}_", input_names(mechanism, m)))
        self.mode = mode or next(present, "tension")
        names = self._names = input_names(mechanism, self.mode)
        if not names:
            raise InputError("mode: got 'motor', but the mechanism has no `motor_names`")
        is_bare = self._has("", names) and not self._has(f"{self.mode}_", names)
        prefix = "" if is_bare else f"{self.mode}_"
        if self.table.header:
            self._inputs = self.per_tendon(prefix, MODES[self.mode])
        else:
            self.table = replace(self.table, header=list(names))
            self._inputs = self.per_tendon("", MODES[self.mode])
        self._wrench = {
            kind: [self.column(f"{kind}_{axis}", units) for axis in "xyz"]
            for kind, units in _WRENCH.items()
        }

    def column(self, name: str, units: dict[str, float]) -> Column | None:
        column = self.table.column(name, units)
        if column:
            self._used.add(column.index)
        return column

    def per_tendon(self, prefix: str, units: dict[str, float]) -> list[Column]:
        columns = {prefix + name: self.column(prefix + name, units) for name in self._names}
        if missing := [name for name, column in columns.items() if column is None]:
            raise InputError(
                f"{self.table.path}: has no column {', '.join(missing)}; its columns are "
                f"{', '.join(self.table.header)}"
            )
        return [column for column in columns.values() if column]

    @property
    def unused(self) -> list[int]:
        """The indices of the columns that nothing has asked for."""
        return [index for index in range(len(self.table.header)) if index not in self._used]

    def numbers(self, row: Row, columns: Sequence[Column]) -> Array:
        return np.array([self.table.number(row, column) for column in columns])

    def case(self, row: Row, load: WorldLoad | BodyLoad, others: Sequence[Load] = ()) -> Case:
        """The row's force and moment replace those of `load`, where it has them."""
        vectors = {
            kind: [
                self.table.number(row, column) if column and row.text(column.index) else given
                for column, given in zip(columns, getattr(load, kind), strict=True)
            ]
            for kind, columns in self._wrench.items()
        }
        load = replace(load, force=vectors["force"], moment=vectors["moment"])
        return Case(self.mode, self.numbers(row, self._inputs), (load, *others))

    def _has(self, prefix: str, names: Sequence[str]) -> bool:
        keys = {key_of(title) for title in self.table.header}
        return any(key_of(prefix + name) in keys for name in names)
