"""Takes the noise out of a path of measured inputs.

In a replay, noise would shake the tendons loose and rattle through their backlash, and a fit would
raise the friction or the backlash to make up.
"""

from __future__ import annotations

import math

import numpy as np

from rolling_joint_ros.model.arrays import Array

_FEWEST = 50
_DEGREE = 3
_JUMP = 5.0
"""In standard deviations of the noise, beyond the usual step."""


def noise_of(values: Array) -> float:
    """Return that of one input, or zero unless it is white, and small beside the motion."""
    if len(values) < _FEWEST:
        return 0.0
    roughly = float(np.quantile(np.abs(np.diff(values)), 0.3)) / 0.545  # whatever the jumps
    if shakes(values):  # as a coarse sensor does, although many of its readings repeat
        roughly = max(roughly, resolution_of(values))
    parts = _between_jumps(values, roughly)
    if 2 * sum(max(len(part) - 6, 0) for part in parts) < max(len(values) / 2, _FEWEST):
        return 0.0
    # White noise gives the same size from differences of any order. A smooth motion gives less from
    # higher ones, and inputs that hold and jump give more.
    first, third, sixth = (_noise_by(parts, order) for order in (1, 3, 6))
    spread, is_white = float(np.std(values)), 0.7 * third < sixth < 1.4 * min(first, third)
    return sixth if is_white and 1e-4 * spread < sixth < 0.3 * spread else 0.0


def smoothed(values: Array, noise: float) -> Array:
    return np.concatenate([_filtered(part, noise) for part in _between_jumps(values, noise)])


def _noise_by(parts: list[Array], order: int) -> float:
    differences = np.concatenate([np.diff(part, order) for part in parts])
    return math.sqrt(np.mean(differences**2) / math.comb(2 * order, order))


def _between_jumps(values: Array, noise: float) -> list[Array]:
    """A jump, as when a weight is hung on, must stay one."""
    steps = np.abs(np.diff(values))
    return np.split(values, np.flatnonzero(steps > _JUMP * noise + 3 * np.median(steps)) + 1)


def _filtered(values: Array, noise: float) -> Array:
    """Of the Savitzky–Golay filters, take that with the least expected error (Mallows' Cp)."""
    from scipy.signal import savgol_coeffs, savgol_filter

    if np.var(values) < (1 + 3 * math.sqrt(2 / len(values))) * noise**2:
        return np.full_like(values, values.mean())
    best, least, widest = values, 2 * noise**2, min((len(values) - 1) // 2, 500)
    for half in np.unique(np.geomspace(3, widest, 16).astype(int)).tolist() if widest > 3 else ():
        trial = savgol_filter(values, 2 * half + 1, _DEGREE)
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
