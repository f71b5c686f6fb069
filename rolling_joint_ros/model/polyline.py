"""Picks, from points along an outline, the stretch around an origin that has no corner."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.model.arrays import Array

_MOST_POINTS = 1000
_SHARP_TURN = 0.9
"""A turn at one point (rad) that is a corner whatever its neighbours do."""
_LEAST_CORNER = 0.04


@dataclass(frozen=True)
class Stretch:
    """Points as complex numbers, how far `along` each lies, and the chords' places and headings."""

    points: np.ndarray
    along: Array
    middles: Array
    headings: Array
    has_corner: bool


def smooth_stretch(xy: Array, origin: tuple[float, float], tolerance: float) -> Stretch:
    """Return the points between the two corners nearest to `origin`. The outline may be closed."""
    points, centre = xy @ np.array([1, 1j]), complex(*origin)
    extent = float(np.hypot(*np.ptp(xy, axis=0))) if len(xy) else 0.0
    if not extent > 0:
        raise MechanismError("expected at least two different points")
    spacing = min(max(extent / 500, 10 * tolerance), extent / 8)
    if abs(points[0] - points[-1]) <= max(tolerance, 1e-9 * extent):
        points = _opened(points, centre)
    kept = _spaced(points, spacing)

    chords = np.diff(points[kept])
    nearest = _nearest_chord(points[kept], centre)
    corners = _corners(chords)
    first = max(corners[corners <= nearest], default=0)
    last = min(corners[corners > nearest], default=len(chords))
    has_corner = first > 0 or last < len(chords)
    # A corner that falls between two kept points spoils the chord next to it.
    if first > 0 and first < nearest and kept[first + 1] - kept[first] > 1:
        first += 1
    if last < len(chords) and last > nearest + 1 and kept[last] - kept[last - 1] > 1:
        last -= 1
    kept, chords = kept[first : last + 1], chords[first:last]

    along = np.concatenate([[0], np.cumsum(np.abs(chords))])
    chosen = np.arange(kept[0], kept[-1] + 1)
    chosen = chosen[np.concatenate([[True], np.diff(points[chosen]) != 0])]
    if len(chosen) > _MOST_POINTS:
        chosen = np.union1d(kept, chosen[:: len(chosen) // _MOST_POINTS + 1])
    chord = np.clip(np.searchsorted(kept, chosen, side="right") - 1, 0, len(chords) - 1)
    ahead = (points[chosen] - points[kept[chord]]) / chords[chord] * np.abs(chords[chord])
    middles = (along[1:] + along[:-1]) / 2
    headings = np.unwrap(np.angle(chords))
    return Stretch(points[chosen], along[chord] + ahead.real, middles, headings, bool(has_corner))


def _opened(loop: np.ndarray, centre: complex) -> np.ndarray:
    """Cut a closed outline opposite to its point nearest the centre."""
    along = np.concatenate([[0], np.cumsum(np.abs(np.diff(loop)))])
    nearest = _nearest_chord(loop, centre)
    opposite = (along[nearest : nearest + 2].mean() + along[-1] / 2) % along[-1]
    return np.roll(loop[:-1], -int(np.searchsorted(along, opposite)))


def _spaced(points: np.ndarray, spacing: float) -> np.ndarray:
    """Return indices of points far enough apart for the chords between them to show a direction."""
    kept, values = [0], points.tolist()
    for index, point in enumerate(values):
        if abs(point - values[kept[-1]]) >= spacing:
            kept.append(index)
    if len(kept) > 1:
        kept[-1] = len(points) - 1
    return np.array(kept)


def _nearest_chord(points: np.ndarray, centre: complex) -> int:
    chords = np.diff(points)
    fraction = ((centre - points[:-1]) * chords.conj()).real / (np.abs(chords) ** 2 + 1e-300)
    return int(np.abs(points[:-1] + np.clip(fraction, 0, 1) * chords - centre).argmin())


def _corners(chords: np.ndarray) -> np.ndarray:
    """Return the points at which the turn is out of line with the curvature around them."""
    if len(chords) < 2:
        return np.array([], int)
    lengths = np.abs(chords)
    turns, reach = np.angle(chords[1:] / chords[:-1]), (lengths[1:] + lengths[:-1]) / 2
    expected = reach * median_filter(turns / reach, size=5, mode="mirror")
    shortest = np.minimum(lengths[1:], lengths[:-1])
    surprise = np.abs(turns - expected)
    noise = 6 * np.quantile(surprise * shortest, 0.7) / shortest if len(turns) > 10 else 0.0
    sharp = np.abs(turns) > _SHARP_TURN + noise
    # One long chord that ends the profile, or runs to a corner, is a flat given by its two ends.
    ends = np.concatenate([[True], sharp, [True]])
    flat = (lengths[1:] > 8 * shortest) & ends[2:] | (lengths[:-1] > 8 * shortest) & ends[:-2]
    unusual = surprise > _LEAST_CORNER + np.where(flat, 0.0, 0.7 * np.abs(expected)) + noise
    return np.flatnonzero(unusual | sharp) + 1
