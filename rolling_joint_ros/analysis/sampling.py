"""Tensions that cover what a mechanism can do. Each row adds up to one.

In a chain that holds itself the total matters too, so there it varies up to one.
"""

from __future__ import annotations

import numpy as np

from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism


def spread_tensions(mechanism: Mechanism, count: int) -> Array:
    """Return the same rows each time, from even shares to one tendon alone."""
    tendons = len(mechanism.tendons)
    rng = np.random.default_rng(0)
    if tendons == 2 and not all(mechanism.sprung):
        return np.linspace([1.0, 0.0], [0.0, 1.0], count)
    tensions = rng.random((count, tendons)) ** rng.integers(1, 6, (count, 1))
    totals = rng.random((count, 1)) if all(mechanism.sprung) else 1.0
    return totals * tensions / tensions.sum(axis=1, keepdims=True)
