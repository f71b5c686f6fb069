"""Finds the readings in a path of inputs that the mechanism did not follow.

Backlash and friction remember each reversal, so one false reading spoils the rows after it too.
"""

from __future__ import annotations

import math

import numpy as np

from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.statics.state import Flags

FREQUENT = 0.05
"""Glitches in over this share of the rows are no accident of a sensor."""
_FEWEST = 20
_FEWEST_VISITS = 10
"""A short path may come home this often."""
_WINDOW = 5
"""The median of this many rows ignores two false ones, and cuts a true peak by one step at most."""
_NOISES = 6.0
_LEAST_SHARE = 0.02
"""Of the inputs' range."""
_MEDIAN_SECOND_DIFFERENCE = 0.6745 * math.sqrt(6)  # of unit white noise


def stray_zeros(path: Array) -> Flags:
    """Return the rows of exact zeros, if the path keeps jumping to them: a second publisher's."""
    is_zero = np.count_nonzero(path, axis=1) == 0
    visits = np.count_nonzero(is_zero[1:] & ~is_zero[:-1])
    return is_zero & (visits > max(FREQUENT * len(path), _FEWEST_VISITS))


def spikes(path: Array) -> Flags:
    """Return the rows that leave the path and come back, further than its speed or noise explains.

    This is Hampel's filter, with an allowance for the motion.
    """
    from scipy.ndimage import maximum_filter1d, median_filter

    if len(path) < _FEWEST:
        return np.zeros(len(path), bool)
    middle = median_filter(path, size=(_WINDOW, 1), mode="mirror")
    moves = np.abs(np.diff(middle, axis=0, prepend=middle[:1]))
    speed = maximum_filter1d(moves, 2 * _WINDOW - 1, axis=0)
    noise, least = _too_small(path, middle)
    return (np.abs(path - middle) > np.maximum(2 * speed + noise, least)).any(axis=1)


def zigzags(path: Array) -> Flags:
    """Return the rows at which it turns round again and again, by more than its noise."""
    from scipy.ndimage import binary_opening

    if len(path) < _FEWEST:
        return np.zeros(len(path), bool)
    steps = np.diff(path, axis=0)
    is_large = np.abs(steps) > np.maximum(*_too_small(path, path))
    turns = (steps[1:] * steps[:-1] < 0) & is_large[1:] & is_large[:-1]
    return np.pad(binary_opening(turns.any(axis=1), np.ones(_WINDOW)), 1)


def _too_small(path: Array, middle: Array) -> tuple[Array, float]:
    """Return what each input's noise explains, and the least departure that matters."""
    noise = np.median(np.abs(np.diff(path, 2, axis=0)), axis=0) / _MEDIAN_SECOND_DIFFERENCE
    steps = np.abs(np.diff(path, axis=0))
    flicker = 2 * steps[steps > 0].min(initial=np.inf)  # of a coarse sensor's last count
    return _NOISES * noise, max(_LEAST_SHARE * np.ptp(middle, axis=0).max(), flicker)


def unconfirmed(measured: Array) -> Flags:
    """Return the rows of a table in which the measurements show that nothing jumped.

    They lie between those of the rows before and after, give or take the usual step.
    """
    is_known = np.isfinite(measured)
    before, after = (np.roll(measured, shift, axis=0) for shift in (1, -1))
    beyond = np.maximum(measured - np.maximum(before, after), np.minimum(before, after) - measured)
    usual = np.ma.median(np.ma.masked_invalid(np.abs(after - before)), axis=0).filled(0.0)
    is_judged = is_known & np.isfinite(beyond)
    return is_judged.any(axis=1) & ~(is_judged & (beyond > 3 * usual)).any(axis=1)
