"""Chooses the rows of a long log that a fit uses."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from rolling_joint_ros.model.arrays import Array

_EVEN_SHARE = 0.75
"""Of the rows that are kept of a path. The others are its reversals."""


def evenly(count: int, most: int) -> NDArray[np.intp]:
    return np.arange(0, count, max(math.ceil(count / most), 1))


def with_reversals(path: Array, most: int) -> NDArray[np.intp]:
    """Return rows that trace the same path: evenly spread ones, and where an input turns round.

    Backlash and friction remember how far each input went before it turned.
    """
    if len(path) <= most:
        return np.arange(len(path))
    kept = np.union1d(evenly(len(path), math.ceil(_EVEN_SHARE * most)), [len(path) - 1])
    block = np.searchsorted(kept, np.arange(len(path)), side="right") - 1
    ends = path[kept[block]], path[kept[np.minimum(block + 1, len(kept) - 1)]]
    overshoots = np.hstack([path - np.maximum(*ends), np.minimum(*ends) - path])
    is_furthest = overshoots == np.maximum.reduceat(overshoots, kept)[block]
    lost = np.where(is_furthest, overshoots, 0.0).max(axis=1)
    largest = np.argsort(-lost, kind="stable")[: max(most - len(kept), 0)]
    return np.union1d(kept, largest[lost[largest] > 0])
