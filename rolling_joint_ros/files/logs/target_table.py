"""Tables of targets: one row of a tip position or of joint angles, for each inverse solve."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.logs.case_table import Options, without_totals
from rolling_joint_ros.files.logs.columns import (
    Columns,
    members_of,
    other_titles,
    sources_in,
    tip_groups,
)
from rolling_joint_ros.files.logs.recordings import open_recording
from rolling_joint_ros.files.logs.row_loads import RowLoads
from rolling_joint_ros.files.logs.tally import Tally
from rolling_joint_ros.files.parameters import Configuration
from rolling_joint_ros.files.table import Column, Row, key_of
from rolling_joint_ros.statics.loads import BodyLoad, Load, WorldLoad


class Wanted(NamedTuple):
    """`group` is tip or angle. A value is NaN where nothing is wanted. Each tip has three."""

    group: str
    values: list[float]
    loads: tuple[Load, ...]


class TargetTable:
    """Columns: `tip_x`, `tip_y` and `tip_z`, or `angle_0`, `angle_1`, …; and a load.

    A column that is left out is free. A row's force and moment replace those of `load`.
    """

    def __init__(
        self, path: Path, configuration: Configuration, options: Options, load: WorldLoad | BodyLoad
    ) -> None:
        mechanism, settings = configuration.mechanism, configuration.settings
        members = members_of(mechanism)
        kinds = {"tip": list(tip_groups(mechanism)), "angle": ["angle"]}
        titles = [f"{g}_{member}" for each in kinds.values() for g in each for member in members[g]]
        titles += [title for each in other_titles(mechanism).values() for title in each]
        is_column = (set(map(key_of, titles)) | sources_in(options.mapping)).__contains__
        self.table, self._tally = open_recording(path, is_column, options.encoding), Tally()
        self._columns = Columns(self.table, mechanism, settings, options.mapping)
        self._columns.check_places()
        groups = [kind for kind, each in kinds.items() if any(map(self._columns.has, each))]
        if len(groups) != 1:
            raise InputError(
                f"{path}: has {'both' if groups else 'neither'} of the columns "
                f"{', '.join(titles[:3])} and angle_{members['angle'][0]}, …; expected one kind. "
                "--map tip=… or --map angle=… says "
                "where it is, and with nothing after the = leaves it out"
            )
        self.group = groups[0]
        self._wanted = [c for group in kinds[self.group] for c in self._columns.group(group)]
        self._loads = RowLoads(self._columns, load, configuration, self._tally)

    def copied(self) -> list[int]:
        return [i for i in range(len(self.table.header)) if i not in self._columns.used]

    def without_cases(self) -> InputError:
        return InputError(f"{self.table.path}: has no row with a target")

    def notes(self) -> list[str]:
        return [*self.table.notes, *self._tally.notes()]

    def cases(self) -> Iterator[tuple[Row, Wanted | InputError]]:
        for row in without_totals(self.table, self._columns.used, self._tally):
            try:
                values = [_value(row, column) for column in self._wanted]
                if all(map(math.isnan, values)):
                    raise InputError(f"{row.place}: has no target")
                if any(c and math.isnan(v) for c, v in zip(self._wanted, values, strict=True)):
                    self._tally.add(
                        "a cell without a value leaves its part of the target free", row
                    )
                yield (
                    row,
                    Wanted(self.group, values, self._loads.of(row, None, is_own_stream=False)),
                )
            except InputError as error:
                yield row, error


def _value(row: Row, column: Column | None) -> float:
    """A cell that holds a spreadsheet's error must not free its joint, as an empty one does."""
    if column is None or row.text(column.index).lower() in ("", "nan") and not row.problem:
        return math.nan
    return row.number(column)
