"""A drawn curve whose heading and curvature are known exactly, as a row of short cells."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.curve import Curve, polynomials
from rolling_joint_ros.model.polyline import LEAST_CORNER, is_fillet, nearest_chord

Cells = NDArray[np.void]
CELL = np.dtype(
    [
        ("points", complex, 2),  # each of these is at the cell's start and its end
        ("tangents", complex, 2),
        ("curvatures", float, 2),
        ("length", float),
        ("is_line", bool),
    ]
)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_KINK = 3e-4
"""A smaller turn (rad) between two entities is the rounding of their coordinates."""


def cells_along(curve: Callable[[Array, int], np.ndarray], edges: Array) -> Cells:
    """`curve` gives a derivative of a point by its parameter, which is smooth between `edges`."""
    cells, halves = np.zeros(len(edges) - 1, CELL), np.diff(edges)[:, None] / 2
    middles = edges[:-1, None] + halves
    ends = middles + halves * [-1 + 1e-9, 1 - 1e-9]
    speeds = curve(ends, 1)
    cells["points"], cells["tangents"] = curve(ends, 0), speeds / (np.abs(speeds) + 1e-300)
    cells["curvatures"] = (curve(ends, 2) * speeds.conj()).imag / (np.abs(speeds) ** 3 + 1e-300)
    cells["length"] = halves[:, 0] * (np.abs(curve(middles + halves * _NODES, 1)) @ _WEIGHTS)
    return cells[cells["length"] > 0]


def line_cell(start: complex, end: complex) -> Cells:
    tangent = (end - start) / abs(end - start)
    return np.array([((start, end), (tangent, tangent), (0, 0), abs(end - start), True)], CELL)


def reversed_cells(cells: Cells) -> Cells:
    back = cells[::-1].copy()
    for name, sign in (("points", 1), ("tangents", -1), ("curvatures", -1)):
        back[name] = sign * cells[name][::-1, ::-1]
    return back


def moved_cells(cells: Cells, factor: complex, shift: complex) -> Cells:
    moved = cells.copy()
    moved["points"] = factor * cells["points"] + shift
    moved["tangents"] *= factor / abs(factor)
    moved["curvatures"] /= abs(factor)
    moved["length"] *= abs(factor)
    return moved


def exact_curve(
    cells: Cells, origin: complex, heading: float, needed: tuple[float, float], is_whole: bool
) -> tuple[Curve, bool] | None:
    """Return the curve about `origin` up to a corner or a fillet, and whether there is one.

    It goes on over fillets as far as the `needed` s. Return None if it runs into facets, unless it
    has all that is needed by then and need not be `is_whole`. Its s = 0 is only near `origin`.
    """
    corners = np.append(cells["points"][:, 0], cells["points"][-1, 1])
    home, total = nearest_chord(corners, origin), cells["length"].sum()
    if (cells["tangents"][home].sum() * np.exp(-1j * heading)).real < 0:
        cells, home = reversed_cells(cells), len(cells) - 1 - home
    is_loop = abs(corners[0] - corners[-1]) < 1e-6 * total
    if is_loop:
        cells, home = np.tile(cells, 3), home + len(cells)
    start, chord = cells["points"][home, 0], np.diff(cells["points"][home])[0]
    before = cells["length"][home] * min(max(((origin - start) / chord).real, 0), 1)
    most = 0.499 * total if is_loop else math.inf
    ends = [
        _walk(reversed_cells(cells[: home + 1]), before, -needed[0], most, is_whole),
        _walk(cells[home:], cells["length"][home] - before, needed[1], most, is_whole),
    ]
    if ends[0] is None or ends[1] is None:
        return None
    taken = cells[home + 1 - ends[0][0] : home + ends[1][0]]
    edges = np.concatenate([[0], np.cumsum(taken["length"])])
    curve = _curve_of(taken, edges)
    if np.abs(curve.point(edges[1:]) @ [1, 1j] - taken["points"][:, 1]).max() > 3e-4 * edges[-1]:
        return None
    middle = edges[ends[0][0] - 1] + before
    reach = max(middle - most, 0.0), min(middle + most, edges[-1])
    return Curve(curve.curvature, reach, curve.origin, curve.angle), ends[0][1] or ends[1][1]


def _walk(
    cells: Cells, reach: float, needed: float, most: float, is_whole: bool
) -> tuple[int, bool] | None:
    """Return how many cells are smooth, and whether a corner or a fillet ends them."""
    turn = np.abs(cells["curvatures"][0]).mean() * reach
    for count in range(1, len(cells)):
        last, cell = cells[count - 1], cells[count]
        if reach >= most:
            return count, False
        kink = abs(np.angle(cell["tangents"][0] / last["tangents"][1]))
        are_lines, has_enough = last["is_line"] and cell["is_line"], reach >= needed * (1 - 1e-9)
        if kink > (_KINK * 1e-4 if are_lines else _KINK):
            is_corner = kink > (0.9 if are_lines else LEAST_CORNER)
            # A first facet leaves the curve before it by half the turn to the second.
            if cell["is_line"] and not are_lines and count + 1 < len(cells):
                onward = abs(np.angle(cells[count + 1]["tangents"][0] / cell["tangents"][1]))
                is_corner &= not (
                    cells[count + 1]["is_line"] and 1.2 * kink < onward < min(3 * kink, 0.7)
                )
                bends = 2 * kink / cell["length"], abs(last["curvatures"][1])
                is_corner |= has_enough and is_fillet(*bends, turn, reach)
            is_unneeded = has_enough and not is_whole and not last["is_line"]
            return (count, True) if is_corner or is_unneeded else None
        after, before = abs(cell["curvatures"][0]), abs(last["curvatures"][1])
        if has_enough and is_fillet(after, before, turn, reach):
            return count, True
        reach += cell["length"]
        turn += np.abs(cell["curvatures"]).mean() * cell["length"]
    return len(cells), False


def _curve_of(cells: Cells, edges: Array) -> Curve:
    """In each cell, the curvature is the parabola that gives its two ends and its whole turn."""
    (first, last), length = cells["curvatures"].T, cells["length"]
    mean = np.angle(cells["tangents"][:, 1] / cells["tangents"][:, 0]) / length
    is_arc = np.abs(last - first) + np.abs(mean - first) < 1e-7 / edges[-1] + 1e-7 * np.abs(first)
    powers = np.array(
        [
            np.where(is_arc, 0, (3 * first + 3 * last - 6 * mean) / length**2),
            np.where(is_arc, 0, (6 * mean - 4 * first - 2 * last) / length),
            first,
        ]
    )
    goes_on = is_arc[1:] & is_arc[:-1] & (np.abs(np.diff(first)) <= 1e-9 * np.abs(first[1:]))
    begins = np.concatenate([[True], ~goes_on])
    curvature = polynomials(powers[:, begins], edges[np.append(begins, True)])
    start, tangent = cells["points"][0, 0], cells["tangents"][0, 0]
    return Curve(curvature, (0.0, edges[-1]), (start.real, start.imag), float(np.angle(tangent)))
