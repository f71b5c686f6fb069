"""Picks, from points along an outline, the stretch around an origin up to corners and fillets."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.model.arrays import Array

_MOST_POINTS = 1000
SHARP_TURN = 0.9
"""A turn at one point (rad) that is a corner whatever its neighbours do."""
LEAST_CORNER = 0.04


@dataclass(frozen=True)
class Stretch:
    """Points as complex numbers, how far `along` each lies, and the chords' places and headings."""

    points: np.ndarray
    along: Array
    middles: Array
    headings: Array
    has_corner: bool
    s: Array  # of each point, roughly

    def between(self, low: float, high: float) -> Stretch:
        """Return the points that cover this s, and enough of them to show a curve."""
        inside = np.flatnonzero((self.s >= low) & (self.s <= high))
        middle = int(np.abs(self.s - (low + high) / 2).argmin())
        first, last = inside.min(initial=middle - 1) - 1, inside.max(initial=middle + 1) + 1
        part = slice(max(first, 0), last + 1)
        along = self.along[part]
        chords = (self.middles >= along[0]) & (self.middles <= along[-1])
        chords[np.abs(self.middles - along.mean()).argmin()] = True
        middles, headings = self.middles[chords] - along[0], self.headings[chords]
        return Stretch(self.points[part], along - along[0], middles, headings, False, self.s[part])

    def point(self, s: float) -> Array:
        order = np.argsort(self.s)
        point = np.interp(s, self.s[order], self.points[order])
        return np.array([point.real, point.imag])

    def height_at(self, x: float) -> float | None:
        """Return the y at which it has this x, nearest to s = 0."""
        gaps = self.points.real - x
        (found,) = np.nonzero((gaps[:-1] * gaps[1:] <= 0) & (gaps[:-1] != gaps[1:]))
        if not len(found):
            return None
        k = found[np.abs(self.s[found]).argmin()]
        first, last = self.points[k : k + 2].imag
        return float(first + (last - first) * gaps[k] / (gaps[k] - gaps[k + 1]))


def is_fillet(curvature: float, before: float, turn: float, reach: float) -> bool:
    """Whether the curvature jumps to that of a rounded edge, after this turn over this length."""
    return curvature > 2.5 * before and curvature * reach > max(3.5 * turn, 2.0)


def smooth_stretch(
    points: np.ndarray,
    centre: complex,
    heading: float,
    tolerance: float,
    needed: tuple[float, float],
) -> Stretch:
    """Return the points between the corners nearest to `centre`, or fillets beyond the `needed` s.

    The outline may be closed.
    """
    extent = float(np.hypot(np.ptp(points.real), np.ptp(points.imag)))
    if not extent > 0:
        raise MechanismError("expected at least two different points")
    spacing = min(max(extent / 500, 10 * tolerance), extent / 8)
    if abs(points[0] - points[-1]) <= max(tolerance, 1e-9 * extent):
        points = _opened(points, centre)
    kept = _spaced(points, spacing)

    chords = np.diff(points[kept])
    nearest = nearest_chord(points[kept], centre)
    sense = 1 if np.cos(np.angle(chords[nearest]) - heading) >= 0 else -1
    back, forth = (-needed[0], needed[1])[::sense]
    fillets = [
        nearest + 1 - _until_fillet(chords[nearest::-1], back),
        nearest + _until_fillet(chords[nearest:], forth),
    ]
    corners = np.append(_corners(chords), fillets)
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
    along, points = along[chord] + ahead.real, points[chosen]
    k = nearest_chord(points, centre)
    share = np.clip(((centre - points[k]) / (points[k + 1] - points[k] + 1e-300)).real, 0, 1)
    s = sense * (along - along[k] - share * (along[k + 1] - along[k]))
    return Stretch(points, along, middles, headings, bool(has_corner), s)


def _until_fillet(chords: np.ndarray, needed: float) -> int:
    """Return how many chords there are before one."""
    lengths, turns = np.abs(chords), np.angle(chords[1:] / chords[:-1])
    bends = np.abs(turns) / (lengths[1:] + lengths[:-1]) * 2
    reaches, totals = np.cumsum(lengths) - lengths[0] / 2, np.cumsum(np.abs(turns))
    for k in range(1, len(turns) - 1):
        if reaches[k] >= needed and is_fillet(
            bends[k + 1], bends[k - 1], totals[k - 1], reaches[k]
        ):
            is_tight = np.logical_and.accumulate(bends[k + 1 :] > 0.4 * bends[k + 1])
            tight = turns[k + 1 :][is_tight]
            if abs(tight.sum()) > 0.3 and np.abs(tight).max() < 0.7 * abs(tight.sum()):
                # The point at which the fillet begins turns only half as much as those on it.
                return k + 1 + int(k + 2 < len(turns) and bends[k + 1] < 0.7 * bends[k + 2])
    return len(chords)


def _opened(loop: np.ndarray, centre: complex) -> np.ndarray:
    """Cut a closed outline opposite to its point nearest the centre."""
    along = np.concatenate([[0], np.cumsum(np.abs(np.diff(loop)))])
    nearest = nearest_chord(loop, centre)
    opposite = (along[nearest : nearest + 2].mean() + along[-1] / 2) % along[-1]
    return np.roll(loop[:-1], -int(np.searchsorted(along, opposite)))


def _spaced(points: np.ndarray, spacing: float) -> np.ndarray:
    """Return indices of points far enough apart for the chords between them to show a direction."""
    kept, values = [0], points.tolist()
    for index, point in enumerate(values):
        if abs(point - values[kept[-1]]) >= spacing:
            if abs(point - values[index - 1]) > 4 * spacing and len(kept) > 1:
                kept[-1] = index - 1  # a long chord keeps both of its ends
            kept.append(index)
    if len(kept) > 1:
        kept[-1] = len(points) - 1
    return np.array(kept)


def nearest_chord(points: np.ndarray, centre: complex) -> int:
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
    sharp = np.abs(turns) > SHARP_TURN + noise
    # One long chord that ends the profile, or runs to a corner, is a flat given by its two ends.
    ends = np.concatenate([[True], sharp, [True]])
    flat = (lengths[1:] > 8 * shortest) & ends[2:] | (lengths[:-1] > 8 * shortest) & ends[:-2]
    unusual = surprise > LEAST_CORNER + np.where(flat, 0.0, 0.7 * np.abs(expected)) + noise
    # Where the curvature jumps, each chord brings half of its own side's turn.
    bends = np.pad(np.abs(turns / reach), 2)
    sides = (
        np.minimum(bends[:-4], bends[1:-3]) * lengths[:-1]
        + np.minimum(bends[3:-1], bends[4:]) * lengths[1:]
    )
    unusual &= flat | (np.abs(turns) > 0.6 * sides + LEAST_CORNER / 4)
    return np.flatnonzero(unusual | sharp) + 1
