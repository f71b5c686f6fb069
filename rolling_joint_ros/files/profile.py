"""Reads the points of a surface from a CSV or a DXF file."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.dxf import read_dxf
from rolling_joint_ros.files.table import Column, read_table
from rolling_joint_ros.files.units import LENGTH_UNITS
from rolling_joint_ros.model.arrays import Array


def read_profile(path: Path, layer: str | None, unit: float, origin: tuple[float, float]) -> Array:
    """Return points (m) in order. `unit` applies where the file names none."""
    if path.suffix.lower() == ".dxf":
        return read_dxf(path, layer, unit, origin)
    if layer is not None:
        raise InputError(f"{path}: is not a DXF file, so it has no layer '{layer}'")
    suffixes = {f"{axis}_{name}": factor for axis in "xy" for name, factor in LENGTH_UNITS.items()}
    table = read_table(path, lambda key: key in ("x", "y") or key in suffixes)
    columns = []
    for axis in "xy":
        names = {axis: unit} | {name: f for name, f in suffixes.items() if name[0] == axis}
        found = (table.column(name, LENGTH_UNITS, factor) for name, factor in names.items())
        columns += [column for column in found if column][:1]
    if len(columns) < 2:
        columns = [Column(0, "x", unit), Column(1, "y", unit)]
        # A third column is taken for z only if it never changes: it may be y, after an index.
        for row in table.rows:
            if len(row.cells) > 3 or row.cells[2:] != table.rows[0].cells[2:]:
                raise InputError(
                    f"{path}:{row.line}: has {len(row.cells)} cells; expected x and y, or a header "
                    "that names the columns x and y"
                )
    return np.array([[table.number(row, column) for column in columns] for row in table.rows])
