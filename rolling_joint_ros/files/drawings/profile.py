"""Reads a file's curves into a surface's plane: from a DXF, an STL or a table of points."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.drawings import dxf, stl
from rolling_joint_ros.files.drawings.pieces import Piece
from rolling_joint_ros.files.drawings.placement import Placement
from rolling_joint_ros.files.table import Column, read_table
from rolling_joint_ros.files.text import Lines, read_bytes
from rolling_joint_ros.files.units import LENGTH_UNITS
from rolling_joint_ros.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Drawing:
    """In metres. A table is one piece, with its points in order. `unit` is that which was read."""

    pieces: list[Piece]
    ignored: list[Piece]
    unit: float
    is_table: bool = False
    is_mesh: bool = False
    depth: float = 0.0  # at which a mesh was cut
    sections: dict[float, np.ndarray] = field(default_factory=dict)  # its corners, by depth


def read_drawing(path: Path, layer: str | None, placement: Placement, twist: float) -> Drawing:
    """The same file gives the same object: links share it, and a calibration reads it often."""
    is_mesh = path.suffix.lower() == ".stl"
    return _read(path, hash(read_bytes(path)), layer, placement, twist if is_mesh else 0.0)


@lru_cache(maxsize=16)
def _read(
    path: Path, _content: int, layer: str | None, placement: Placement, twist: float
) -> Drawing:
    kind = path.suffix.lower()
    if kind == ".dxf":
        return _from_dxf(path, layer, placement)
    if layer is not None:
        raise InputError(f"{path}: is not a DXF file, so it has no layer '{layer}'")
    if kind == ".stl":
        return _from_stl(path, placement, twist)
    points, unit = read_points(path, placement.default_unit, placement.unit)
    factor, shift = placement.into_link(1.0)
    return Drawing([Piece(factor * (points @ [1, 1j]) + shift, "table")], [], unit, is_table=True)


def _from_dxf(path: Path, layer: str | None, placement: Placement) -> Drawing:
    pieces, code = dxf.read_dxf(path)
    if code and code not in dxf.UNITS and placement.unit is None:
        raise InputError(
            f"{path}: has $INSUNITS {code}, which is no unit for a link; set `file_unit`"
        )
    unit = placement.unit or dxf.UNITS.get(code, placement.default_unit)
    pieces = [piece.moved(*placement.into_link(unit)) for piece in pieces]
    chosen = [piece for piece in pieces if layer is None or piece.layer.lower() == layer.lower()]
    if not chosen:
        where = " in its model space" if layer is None else f" on layer '{layer}'"
        layers = ", ".join(sorted({piece.layer for piece in pieces})) or "none"
        raise InputError(f"{path}: has no lines, arcs or splines{where}; layers with any: {layers}")
    # A layer that is asked for counts although it is frozen, and dashes do if nothing is solid.
    chosen = [piece for piece in chosen if not piece.is_hidden] or chosen
    chosen = [piece for piece in chosen if not piece.is_construction] or chosen
    if 2 * sum(piece.length for piece in chosen if piece.is_tilted) > sum(p.length for p in chosen):
        raise InputError(f"{path}: {TILTED}")
    taken = set(chosen)
    return Drawing(chosen, [piece for piece in pieces if piece not in taken], unit)


TILTED = "has curves that are tilted out of the xy plane; export the sketch in its own plane"


def _from_stl(path: Path, placement: Placement, twist: float) -> Drawing:
    triangles, stated = stl.read_stl(path)
    unit = placement.unit or LENGTH_UNITS.get(stated, placement.default_unit)
    factor, shift = placement.into_link(unit)
    flat, z = (
        factor * (triangles @ [1, 1j, 0]) + shift,
        unit * triangles[..., 2] - placement.origin[2],
    )
    cos, sin = math.cos(twist), math.sin(twist)
    in_plane = np.stack([cos * flat.real - sin * z, flat.imag, sin * flat.real + cos * z], axis=-1)
    sections = {depth: stl.cut(in_plane, depth) for depth in stl.depths_to_cut(in_plane)}
    depth = next((depth for depth, (lines, _) in sections.items() if len(lines)), None)
    if depth is None:
        raise InputError(f"{path}: the surface's plane does not cut it; expected a solid")
    found = zip(*sections[depth], strict=True)
    pieces = [Piece(line, "mesh edge", is_tilted=bool(tilt)) for line, tilt in found]
    corners = {depth: lines.ravel() for depth, (lines, _) in sections.items()}
    return Drawing(pieces, [], unit, is_mesh=True, depth=depth, sections=corners)


def read_points(path: Path, unit: float, override: float | None = None) -> tuple[Array, float]:
    """Return a table's points (m), and the unit of its x. `unit` applies where it names none."""
    suffixes = {f"{axis}_{name}": factor for axis in "xy" for name, factor in LENGTH_UNITS.items()}
    table = read_table(Lines(path), lambda key: key in ("x", "y") or key in suffixes)
    columns = []
    for axis in "xy":
        names = {axis: unit} | {name: f for name, f in suffixes.items() if name[0] == axis}
        found = (table.column(name, LENGTH_UNITS, factor) for name, factor in names.items())
        columns += [column for column in found if column][:1]
    if len(columns) < 2:
        filled = sorted({k for row in table.sample for k, cell in enumerate(row.cells) if cell})
        x, y, *_ = *filled, max(filled) + 1
        columns = [Column(x, "x", unit, LENGTH_UNITS), Column(y, "y", unit, LENGTH_UNITS)]
        # A third column is taken for z only if it never changes: it may be y, after an index.
        for row in table.read(()):
            beyond = [list(filter(None, each.cells[y + 1 :])) for each in (row, table.sample[0])]
            if len(beyond[0]) > 1 or beyond[0] != beyond[1]:
                raise InputError(
                    f"{path}:{row.line}: has {len(row.cells)} cells; expected x and y, or a header "
                    "that names the columns x and y"
                )
    columns = [replace(column, factor=override or column.factor) for column in columns]
    rows = [[row.number(column) for column in columns] for row in table.read(())]
    return np.array(rows), columns[0].factor
