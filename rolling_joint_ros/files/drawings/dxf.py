"""Reads the lines and curves of a DXF drawing, also from inside blocks."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.drawings.dxf_text import open_dxf
from rolling_joint_ros.files.drawings.pieces import Piece
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.cells import cells_along

MOST_PIECES = 500_000
_DEEPEST = 16
_TILT = 1e-4  # rad
_CORNER = 0.03  # rad
_DASH = 49  # the group code of a length in a linetype's pattern, which is negative for a gap
_LARGEST_GRID = 10_000
_CONSTRUCTION = re.compile(r"defpoints|.*construction.*|cent(er|re)[ _-]?lines?", re.IGNORECASE)
_ESCAPE = re.compile(r"\\U\+([0-9A-Fa-f]{4})")  # for what a code page lacks
_BROKEN = re.compile(r"cent|dash|dot|hidden|phantom|divide|border|acad_iso", re.IGNORECASE)
# Metres per unit, by the value of $INSUNITS. Zero means that the drawing names no unit.
UNITS = {1: 0.0254, 2: 0.3048, 4: 1e-3, 5: 1e-2, 6: 1.0, 8: 2.54e-8, 9: 2.54e-5, 13: 1e-6, 14: 0.1}
Shape = Callable[[Array, int], np.ndarray]
"""A derivative of a curve's point (x, y, z) by its parameter."""


@dataclass(frozen=True)
class _Look:
    """What an entity inherits from the block reference or the polyline that it is part of."""

    layer: str = "0"
    linetype: str = "continuous"
    is_hidden: bool = False
    hides_parts: bool = False  # a layer that is only off hides no parts on other layers


def read_dxf(path: Path) -> tuple[list[Piece], int]:
    """Return the pieces in the drawing's own unit, and its $INSUNITS."""
    try:
        document, code = open_dxf(path)
        found = list(islice(_Reader(document).pieces(document.modelspace()), MOST_PIECES + 1))
    except InputError:
        raise
    except Exception as error:  # ezdxf raises many types on a damaged file
        raise InputError(
            f"{path}: is not a readable DXF file: {str(error) or type(error).__name__}"
        ) from None
    if len(found) > MOST_PIECES:
        raise InputError(f"{path}: is too large; expected at most {MOST_PIECES // 2} entities")
    pieces = [piece for piece in found if piece is not None]
    if pieces and not np.isfinite(np.concatenate([piece.points for piece in pieces])).all():
        raise InputError(f"{path}: has a coordinate that is not a finite number")
    return pieces, code


class _Reader:
    def __init__(self, document: Any) -> None:
        self._layers = {layer.dxf.name.lower(): layer for layer in document.layers}
        self._dashed = {
            kind.dxf.name.lower()
            for kind in document.linetypes
            if any(tag.code == _DASH and tag.value < 0 for tag in kind.pattern_tags.tags)
        }
        for block in document.blocks:
            for reference in block:  # LibreCAD writes a z scale of zero
                if reference.dxftype() == "INSERT" and not reference.dxf.zscale:
                    reference.dxf.zscale = abs(reference.dxf.xscale) or 1.0
            if not block.is_any_layout:
                _spread_grids(block)

    def pieces(
        self, entities: Iterable[Any], outer: _Look | None = None, depth: int = 0
    ) -> Iterator[Piece | None]:
        """Yield None for any other entity, so that the limit bounds the work on those too."""
        for entity in entities:
            yield None
            kind = entity.dxftype()
            if kind not in ("INSERT", "LWPOLYLINE", "POLYLINE", "LINE", *_SHAPES):
                continue
            look = self._look_of(entity, outer or _Look())
            is_construction = bool(
                _CONSTRUCTION.fullmatch(look.layer)
                or _BROKEN.search(look.linetype)
                or look.linetype.lower() in self._dashed
            )
            make = partial(
                Piece, layer=look.layer, is_hidden=look.is_hidden, is_construction=is_construction
            )
            if kind in _SHAPES:
                shape, count, edges = _SHAPES[kind](entity)
                parts = _between_corners(entity, shape, edges) if kind == "SPLINE" else [edges]
                for part in parts:
                    yield _curve(kind, shape, count if len(parts) == 1 else 41, part, make)
            elif kind == "LINE":
                yield from _lines([entity.dxf.start.xyz, entity.dxf.end.xyz], make)
            elif kind == "LWPOLYLINE" and not entity.has_arc:
                corners = [vertex.xyz for vertex in entity.vertices_in_wcs()]
                yield from _lines(corners + corners[: entity.closed], make)
            elif depth < _DEEPEST and (kind != "INSERT" or entity.block() is not None):
                is_grid = kind == "INSERT" and entity.mcount > 1
                inner = entity.multi_insert() if is_grid else _parts_of(entity)
                yield from self.pieces(inner, look, depth + 1)

    def _look_of(self, entity: Any, outer: _Look) -> _Look:
        written = entity.dxf.get("layer", "0")
        name = (
            outer.layer
            if written == "0"
            else _ESCAPE.sub(lambda code: chr(int(code[1], 16)), written)
        )
        layer = self._layers.get(name.lower()) or self._layers.get(written.lower())
        linetype = entity.dxf.get("linetype", "BYLAYER").lower()
        if linetype == "byblock" or (
            linetype == "bylayer" and name == outer.layer and outer != _Look()
        ):
            linetype = outer.linetype
        elif linetype == "bylayer":
            linetype = layer.dxf.linetype if layer else "continuous"
        is_frozen = bool(
            outer.hides_parts or layer and layer.is_frozen() or entity.dxf.get("invisible")
        )
        return _Look(name, linetype, is_frozen or bool(layer and layer.is_off()), is_frozen)


def _spread_grids(block: Any) -> None:
    """ezdxf would keep a grid's spacing when it scales the block that the grid is in."""
    for grid in block.query("INSERT"):
        if 1 < grid.mcount <= _LARGEST_GRID:
            for reference in grid.multi_insert():
                block.add_entity(reference)
            block.delete_entity(grid)


def _parts_of(entity: Any) -> Iterable[Any]:
    """A polyline that has been smoothed also lists the corners of its frame."""
    if entity.dxftype() == "POLYLINE" and any(v.dxf.flags & 16 for v in entity.vertices):
        entity = entity.copy()
        entity.vertices[:] = [vertex for vertex in entity.vertices if not vertex.dxf.flags & 16]
    return entity.virtual_entities()


def _lines(
    corners: list[tuple[float, float, float]], make: Callable[..., Piece]
) -> Iterator[Piece]:
    for (x, y, z), (u, v, w) in pairwise(corners):
        if (x, y) != (u, v):
            is_tilted = abs(w - z) > _TILT * math.hypot(u - x, v - y)
            yield make(np.array([complex(x, y), complex(u, v)]), is_tilted=is_tilted)


def _curve(
    kind: str, shape: Shape, count: int, edges: Array, make: Callable[..., Piece]
) -> Piece | None:
    """`count` is how many points stand for it, and its cells lie between `edges`."""

    def flat(t: Array, order: int) -> np.ndarray:
        return shape(t, order) @ [1, 1j, 0]

    samples = shape(np.linspace(edges[0], edges[-1], count), 0)
    extent = np.ptp(samples, axis=0)
    if extent[:2].max() == 0:
        return None
    is_tilted = bool(extent[2] > _TILT * extent.max())
    exact = partial(cells_along, flat, edges)
    return make(samples @ [1, 1j, 0], kind, exact=exact, is_tilted=is_tilted)


def _conic(*vectors: Any) -> Shape:
    centre, major, minor = (np.array(tuple(vector), float) for vector in vectors)

    def shape(t: Array, order: int) -> np.ndarray:
        phase = t[..., None] + order * math.pi / 2
        return np.cos(phase) * major + np.sin(phase) * minor + centre * (not order)

    return shape


def _sweep(start: float, end: float, step: float) -> Array:
    turn = (end - start) % math.tau
    turn = math.tau if turn < 1e-9 and start != end else turn
    return np.linspace(start, start + turn, 2 + int(turn / step))


def _arc(entity: Any) -> tuple[Shape, int, Array]:
    axes, dxf, is_arc = entity.ocs(), entity.dxf, entity.dxftype() == "ARC"
    ends = (dxf.start_angle, dxf.end_angle) if is_arc else (0, 360)
    major, minor = (
        axes.to_wcs(each) for each in ((abs(dxf.radius), 0, 0), (0, abs(dxf.radius), 0))
    )
    edges = _sweep(math.radians(ends[0]), math.radians(ends[1]), 0.1)
    return _conic(axes.to_wcs(dxf.center), major, minor), 100 if is_arc else 361, edges


def _ellipse(entity: Any) -> tuple[Shape, int, Array]:
    dxf = entity.dxf
    start, end = dxf.start_param, dxf.end_param
    if abs(end - start - math.tau) < 1e-4:  # a whole turn, rounded
        end = start + math.tau
    edges = _sweep(start, end, 0.1 * max(min(dxf.ratio, 1 / dxf.ratio), 0.05))
    return _conic(dxf.center, dxf.major_axis, entity.minor_axis), 200, edges


def _spline(entity: Any) -> tuple[Shape, int, Array]:
    from scipy.interpolate import BSpline, CubicSpline

    if entity.closed and len(entity.fit_points) > 2 and not len(entity.control_points):
        corners = np.array([tuple(point) for point in entity.fit_points])
        corners = corners[np.linalg.norm(corners - np.roll(corners, -1, axis=0), axis=1) > 0]
        corners = np.vstack([corners, corners[0]])
        knots = np.cumsum([0, *np.linalg.norm(np.diff(corners, axis=0), axis=1)])
        shape, count = CubicSpline(knots, corners, bc_type="periodic"), len(corners)
    else:
        tool = entity.construction_tool()
        knots, count = np.array(tool.knots()), tool.count
        weights = np.array(tool.weights() or [1.0] * count)[:, None]
        corners = np.array([point.xyz for point in tool.control_points])
        shape = _rational(BSpline(knots, np.hstack([corners * weights, weights]), tool.degree))
        knots = np.unique(knots[tool.degree : count + 1])
    parts = max(4, math.ceil(96 / (len(knots) - 1)))
    edges = np.interp(np.arange(parts * (len(knots) - 1) + 1) / parts, range(len(knots)), knots)
    return shape, min(max(20 * count, 200), max(2000, 4 * count)) + 1, edges


def _between_corners(entity: Any, shape: Shape, edges: Array) -> list[Array]:
    """A whole outline may be one spline. If it has corners, part it wherever it could have one."""
    knots, repeats = np.unique(entity.knots, return_counts=True)
    joins = knots[(repeats >= entity.dxf.degree) & (knots > knots[:1]) & (knots < knots[-1:])]
    if not len(joins) or entity.dxf.degree < 2:
        return [edges]
    joins = (joins - knots[0]) / np.ptp(knots) * np.ptp(edges) + edges[0]
    cuts = np.unique(np.abs(edges[:, None] - joins).argmin(axis=0).clip(1, len(edges) - 2))
    nudge = 1e-6 * np.diff(edges).min()
    before, after = (shape(edges[cuts] + side, 1) @ [1, 1j, 0] for side in (-nudge, nudge))
    if np.abs(np.angle(after * before.conj())).max() < _CORNER:
        return [edges]
    return [edges[first : last + 1] for first, last in pairwise([0, *cuts, len(edges) - 1])]


def _rational(spline: Any) -> Shape:
    """`spline` has the weighted points, and then the weight."""

    def shape(t: Array, order: int) -> np.ndarray:
        found: list[np.ndarray] = []
        rows = [spline(t, k) if k <= spline.k else 0 * spline(t) for k in range(order + 1)]
        for k, row in enumerate(rows):
            known = sum(math.comb(k, i) * rows[k - i][..., 3:] * found[i] for i in range(k))
            found.append((row[..., :3] - known) / rows[0][..., 3:])
        return found[-1]

    return shape


_SHAPES = {"ARC": _arc, "CIRCLE": _arc, "ELLIPSE": _ellipse, "SPLINE": _spline}
