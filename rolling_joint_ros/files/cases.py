"""Tables of cases: one row of tendon inputs, and perhaps a load, for each solve."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.files.table import Column, Row, Table, key_of, read_table
from rolling_joint_ros.files.units import FORCE_UNITS, LENGTH_UNITS, MOMENT_UNITS
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.statics.forward import ForwardSolver
from rolling_joint_ros.statics.loads import BodyLoad, Load, WorldLoad
from rolling_joint_ros.statics.state import State

MODES = {"tension": FORCE_UNITS, "length": LENGTH_UNITS, "displacement": LENGTH_UNITS}
_WRENCH = {"force": FORCE_UNITS, "moment": MOMENT_UNITS}


@dataclass(frozen=True)
class Case:
    """`inputs` has a tension, a length or a displacement for each tendon, as `mode` says."""

    mode: str
    inputs: Array
    loads: tuple[Load, ...] = ()

    def solve(self, solver: ForwardSolver, start: State | None, settings: Settings) -> State:
        names = solver.mechanism.tendon_names
        if len(self.inputs) != len(names):
            raise InputError(
                f"{self.mode}s: got {len(self.inputs)} values; expected {len(names)}, "
                f"for {', '.join(names)}"
            )
        if self.mode == "tension":
            budget = settings.max_iterations
            return solver.solve_tensions(self.inputs, self.loads, start, max_iterations=budget)
        lengths = (
            self.inputs if self.mode == "length" else solver.mechanism.rest_lengths - self.inputs
        )
        return solver.solve_lengths(lengths, self.loads, start, **settings.for_lengths)


class CaseTable:
    """Columns: `tension_NAME`, `length_NAME` or `displacement_NAME`; `force_x` to `moment_z`.

    Columns with only a tendon's name, or a table with no header, hold what `mode` says.
    """

    def __init__(self, path: Path, mechanism: Mechanism, mode: str | None = None) -> None:
        if mode is not None and mode not in MODES:
            raise InputError(f"mode: got {mode!r}; expected one of {', '.join(MODES)}")
        names = self._names = mechanism.tendon_names
        known = {
            key_of(f"{prefix}{name}")
            for name in names
            for prefix in ("", *(f"{m}_" for m in MODES))
        }
        self.table: Table = read_table(path, known.__contains__)
        self._used: set[int] = set()
        self.mode = mode or next((m for m in MODES if self._has(f"{m}_")), "tension")
        prefix = f"{self.mode}_" if self._has(f"{self.mode}_") or not self._has("") else ""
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

    def _has(self, prefix: str) -> bool:
        keys = {key_of(title) for title in self.table.header}
        return any(key_of(prefix + name) in keys for name in self._names)
