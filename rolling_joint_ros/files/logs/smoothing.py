"""Takes the noise out of a path of measured tensions.

In a replay, noise would shake the tendons loose, and a fit would raise the friction to make up.
"""

from __future__ import annotations

import math

import numpy as np

from rolling_joint_ros.model.arrays import Array

_FEWEST = 50
_DEGREE = 3


def noise_of(values: Array) -> float:
    """Return that of one input, or zero unless it is white, and small beside the motion."""
    if len(values) < _FEWEST:
        return 0.0
    # White noise gives the same size from differences of any order. A smooth motion gives less from
    # higher ones, and inputs that hold and jump give more.
    first, third, sixth = (
        float(np.quantile(np.abs(np.diff(values, order)), 0.3))
        / (0.3853 * math.sqrt(math.comb(2 * order, order)))
        for order in (1, 3, 6)
    )
    spread, is_white = float(np.std(values)), 0.7 * third < sixth < 1.4 * min(first, third)
    return sixth if is_white and 1e-4 * spread < sixth < 0.3 * spread else 0.0


def smoothed(values: Array, noise: float) -> Array:
    """Of the Savitzky–Golay filters, take that with the least expected error (Mallows' Cp)."""
    from scipy.signal import savgol_coeffs, savgol_filter

    best, least = values, 2 * noise**2
    for half in np.unique(np.geomspace(3, min(len(values) // 4, 500), 16).astype(int)).tolist():
        trial = savgol_filter(values, 2 * half + 1, _DEGREE)
        own = savgol_coeffs(2 * half + 1, _DEGREE)[half]
        if (error := np.mean((trial - values) ** 2) + 2 * own * noise**2) < least:
            best, least = trial, error
    return best
