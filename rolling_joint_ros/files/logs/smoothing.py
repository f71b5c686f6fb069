"""Takes the noise out of a path of measured inputs.

In a replay, noise would shake the tendons loose and rattle through their backlash, and a fit would
raise the friction or the backlash to make up.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rolling_joint_ros.model.arrays import Array

_FEWEST = 50
_DEGREE = 3
_PAUSE = 10.0
"""In the usual times between two samples."""
_JUMP = 5.0
"""In standard deviations of the noise, beyond the usual step."""


def noise_of(times: Array, values: Array) -> float:
    """Return that of one input, or zero unless it is white, and small beside the motion."""
    if len(values) < _FEWEST:
        return 0.0
    roughly = float(np.quantile(np.abs(np.diff(values)), 0.3)) / 0.545  # whatever the jumps
    if shakes(values):  # as a coarse sensor does, although many of its readings repeat
        roughly = max(roughly, resolution_of(values))
    parts = _between_jumps(times, values, roughly)
    if 2 * sum(max(len(part) - 6, 0) for _, part in parts) < max(len(values) / 2, _FEWEST):
        return 0.0
    # White noise gives the same size from differences of any order. A smooth motion gives less from
    # higher ones, and inputs that hold and jump give more.
    first, third, sixth = (_noise_by(parts, order) for order in (1, 3, 6))
    spread, is_white = float(np.std(values)), 0.7 * third < sixth < 1.4 * min(first, third)
    return sixth if is_white and 1e-4 * spread < sixth < 0.3 * spread else 0.0


def smoothed(times: Array, values: Array, noise: float) -> Array:
    return np.concatenate(
        [_filtered(*part, noise) for part in _between_jumps(times, values, noise)]
    )


def _noise_by(parts: list[tuple[Array, Array]], order: int) -> float:
    """Use divided differences, which a smooth motion does not show in, however uneven the times."""
    squares = []
    for part in (part for part in parts if len(part[0]) > order):
        times, values = (sliding_window_view(each, order + 1) for each in part)
        weights = 1 / (times[:, :, None] - times[:, None] + np.eye(order + 1)).prod(axis=2)
        squares.append(np.sum(weights * values, axis=1) ** 2 / np.sum(weights**2, axis=1))
    return math.sqrt(np.concatenate(squares).mean())


def _between_jumps(times: Array, values: Array, noise: float) -> list[tuple[Array, Array]]:
    """A jump, as when a weight is hung on, must stay one. Nor is a pause in the samples bridged."""
    steps, gaps = np.abs(np.diff(values)), np.diff(times)
    is_cut = (steps > _JUMP * noise + 3 * np.median(steps)) | (gaps > _PAUSE * np.median(gaps))
    cuts = np.flatnonzero(is_cut) + 1
    return list(zip(np.split(times, cuts), np.split(values, cuts), strict=True))


def _filtered(times: Array, values: Array, noise: float) -> Array:
    """Of the Savitzky–Golay filters, take that with the least expected error (Mallows' Cp).

    They need even times, to which the values are carried and from which they come back.
    """
    from scipy.interpolate import CubicSpline, PchipInterpolator
    from scipy.signal import savgol_coeffs, savgol_filter

    if np.var(values) < (1 + 3 * math.sqrt(2 / len(values))) * noise**2:
        return np.full_like(values, values.mean())
    best, least, widest = values, 2 * noise**2, min((len(values) - 1) // 2, 500)
    if widest <= 3:
        return best
    even = PchipInterpolator(times, values)(grid := np.linspace(times[0], times[-1], len(times)))
    for half in np.unique(np.geomspace(3, widest, 16).astype(int)).tolist():
        trial = CubicSpline(grid, savgol_filter(even, 2 * half + 1, _DEGREE))(times)
        own = savgol_coeffs(2 * half + 1, _DEGREE)[half]
        if (error := np.mean((trial - values) ** 2) + 2 * own * noise**2) < least:
            best, least = trial, error
    return best


def resolution_of(values: Array) -> float:
    """Return the step in which an input moves, if that is coarse; else zero."""
    steps = np.abs(np.diff(values))
    if len(values) < _FEWEST or len(steps := steps[steps > 0]) < _FEWEST / 2:
        return 0.0
    counts = steps / steps.min()
    is_stepped = np.abs(counts - counts.round()).max() < 0.01 and np.median(counts) < 2.5
    return float(steps.min()) if is_stepped and steps.min() > 0.03 * np.std(values) else 0.0


def shakes(values: Array) -> bool:
    """Whether it turns round every few rows."""
    signs = np.sign(steps := np.diff(values))[steps != 0]
    return bool(np.count_nonzero(np.diff(signs)) > 0.15 * len(values))
