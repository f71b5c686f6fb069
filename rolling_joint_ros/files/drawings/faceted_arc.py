"""Finds the arc that a surface's facets stand for, where their corners lie on one to rounding.

That tells the surface from chamfers, lips and channels, however few its facets are.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rolling_joint_ros.files.drawings.following import WIDEST, WIDEST_AT_ORIGIN, Bridge
from rolling_joint_ros.files.drawings.pieces import Piece, chords_of, distances
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.cells import cells_along

_ON = 2e-6
"""A corner is on the circle within this share of the link's size."""
_PASSES = 5e-3
_FEWEST = 5
"""Any four points of a symmetric curve lie on a circle."""
_COARSEST = 0.8  # rad
_TRIES = 600


@dataclass(frozen=True)
class _Circle:
    centre: complex
    spoke: complex  # from there to its point nearest the surface's origin

    @property
    def radius(self) -> float:
        return abs(self.spoke)

    def depths(self, points: np.ndarray) -> Array:
        return self.radius - np.abs(points - self.centre)

    def angles(self, points: np.ndarray) -> Array:
        return np.angle((points - self.centre) / self.spoke)

    def shape(self, angles: Array, order: int = 0) -> np.ndarray:
        return self.spoke * 1j**order * np.exp(1j * angles) + self.centre * (not order)


def with_arc(
    pieces: list[Piece], origin: complex, heading: float, size: float
) -> tuple[list[Piece], list[Bridge]] | None:
    """Return the pieces with an arc in place of its facets, and the channels that it crosses."""
    lines = [piece for piece in pieces if piece.is_line]
    if len(lines) < 3:
        return None
    ends = np.array([line.points for line in lines])
    if not (circle := _circle_through(ends, origin, heading, size)):
        return None
    corners, facet = _corners_on(circle, ends, size)
    if not facet:
        return None
    sag = circle.radius * (1 - math.cos(facet / 2)) + 2 * _ON * size
    depths, middles = circle.depths(ends), circle.angles(ends.mean(axis=1))
    slants = np.angle(np.diff(ends)[:, 0] / circle.shape(middles, 1))
    is_facet = ((depths > -2 * _ON * size) & (depths < sag)).all(axis=1)
    is_facet &= np.abs(np.sin(slants)) < math.sin(facet / 2) + 0.01
    covered = np.sort(circle.angles(ends[is_facet]))
    is_opposite = np.diff(covered)[:, 0] > math.pi
    if not (run := _run_about_origin(circle, corners, covered[~is_opposite], size)):
        return None
    first, last, gaps = run
    if last - first + 1.01 * facet > math.tau:  # a whole cylinder
        first, last = -math.pi, math.pi
    is_facet &= (middles >= first) & (middles <= last)
    facets = [line for line, is_one in zip(lines, is_facet, strict=True) if is_one]
    is_doubled = sum(line.length for line in facets) > 1.001 * circle.radius * (last - first)
    if not facets or is_doubled or any(line.is_tilted for line in facets):
        return None
    replaced = set(facets)
    others = [piece for piece in pieces if piece not in replaced]
    if others:  # what is no deeper than this is a part of the surface, and no channel
        starts, stops, _ = chords_of(others)
        if any(distances(starts, stops, place).min() < _PASSES * size for place, _ in gaps):
            return None
    edges = np.linspace(first, last, 2 + int((last - first) / 0.1))
    points = circle.shape(np.linspace(first, last, 100))
    arc = replace(facets[0], points=points, exact=partial(cells_along, circle.shape, edges))
    return [arc, *others], gaps


def _circle_through(
    ends: np.ndarray, origin: complex, heading: float, size: float
) -> _Circle | None:
    """Of the circles through three corners that pass the origin, return that with most corners."""
    chords = np.diff(ends)[:, 0]
    is_along = np.abs(np.cos(np.angle(chords) - heading)) > 0.5
    is_near = is_along[:, None] & (np.abs(ends - origin) < 0.6 * size)
    if is_near.sum() < 3:
        return None
    near, lengths = ends[is_near], np.abs(np.column_stack([chords, chords]))[is_near]
    a, b, c = np.random.default_rng(0).choice(near, (3, _TRIES), p=lengths / lengths.sum())
    with np.errstate(all="ignore"):
        ratio = (c - a) / (b - a)
        centres = a + (b - a) * (ratio - np.abs(ratio) ** 2) / (2j * ratio.imag)
        radii = np.abs(a - centres)
        passes = (np.abs(np.abs(origin - centres) - radii) < _PASSES * size) & (radii < 50 * size)
        passes &= np.abs(np.cos(np.angle(origin - centres) - heading)) < 0.5
    if not passes.any():
        return None
    points = _distinct(np.append(near[:: len(near) // 2000 + 1], origin), size)
    is_on = np.abs(np.abs(points - centres[passes, None]) - radii[passes, None]) < _ON * size
    on = points[is_on[is_on.sum(axis=1).argmax()]] - origin
    if len(on) < _FEWEST:
        return None
    terms = np.column_stack([2 * on.real, 2 * on.imag, np.full(len(on), size)])
    x, y, rest = np.linalg.lstsq(terms, np.abs(on) ** 2, rcond=None)[0]
    centre = complex(x, y)
    return _Circle(origin + centre, -centre * math.sqrt(1 + rest * size / abs(centre) ** 2))


def _distinct(points: np.ndarray, size: float) -> np.ndarray:
    from scipy.spatial import KDTree

    twins = KDTree(np.column_stack([points.real, points.imag])).query_pairs(20 * _ON * size)
    return np.delete(points, [second for _, second in twins])


def _corners_on(circle: _Circle, ends: np.ndarray, size: float) -> tuple[Array, float]:
    """Return their angles, and the widest angle of a facet: zero if no line is one."""
    is_on = np.abs(circle.depths(ends)) < _ON * size
    corners = np.sort(circle.angles(ends[is_on]))
    # A facet leads from one corner to the next, also if a mesh's diagonal or a channel cuts it.
    starts, stops = ends[is_on], ends[:, ::-1][is_on]
    turns = 2 * np.angle((stops - starts) / (1j * (starts - circle.centre)) * 1j) - np.pi
    turns = (turns + np.pi) % math.tau - np.pi
    aims = circle.angles(starts) + turns
    places = np.searchsorted(corners, aims).clip(1, len(corners) - 1)
    misses = np.minimum(np.abs(corners[places] - aims), np.abs(corners[places - 1] - aims))
    facets = np.abs(turns[(misses < 0.02 * np.abs(turns)) & (np.abs(turns) < _COARSEST)])
    if not len(facets):
        return corners, 0.0
    return corners, float(facets[facets < 3.3 * np.quantile(facets, 0.6)].max())


def _run_about_origin(
    circle: _Circle, corners: Array, covered: Array, size: float
) -> tuple[float, float, list[Bridge]] | None:
    """Return the outermost corners that only facets and channels lead to, and those channels."""
    if not len(covered):
        return None
    covered = covered[covered[:, 0].argsort()]
    lows, highs = np.maximum.accumulate(covered[:, 1])[:-1], covered[1:, 0]
    widths = circle.radius * (highs - lows)
    is_end = widths > np.where(lows * highs < 0, WIDEST_AT_ORIGIN, WIDEST) * size
    low = highs[is_end & (lows < 0)].max(initial=covered[0, 0])
    high = lows[is_end & (lows >= 0)].min(initial=covered[:, 1].max())
    corners = corners[(corners > low - 1e-6) & (corners < high + 1e-6)]
    if not len(corners) or not corners[0] < 0 < corners[-1]:
        return None
    is_gap = (widths > 1e-5 * size) & (lows > corners[0]) & (highs < corners[-1])
    places = circle.shape((lows + highs)[is_gap] / 2)
    gaps = list(zip(places.tolist(), widths[is_gap].tolist(), strict=True))
    return float(corners[0]), float(corners[-1]), gaps
