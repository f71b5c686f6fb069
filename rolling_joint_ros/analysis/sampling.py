"""Tensions that show what a mechanism can do. Each row adds up to one.

In a chain that holds itself the total matters too, so there it varies about one, or up to it.
"""

from __future__ import annotations

import numpy as np

from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism


def swept_tensions(mechanism: Mechanism, phases: Array) -> Array:
    """Pull on one side after another, once round for each unit of phase."""
    ends = np.array([holes[-1, 0] for holes in mechanism.holes])
    bearings = np.arctan2(ends[:, 2], ends[:, 0])
    if all(mechanism.sprung):
        return (1 + np.sin(2 * np.pi * phases[:, None] - bearings)) / len(bearings)
    tensions = 1 + 0.6 * np.sin(2 * np.pi * phases[:, None] - bearings)
    return tensions / tensions.sum(axis=1, keepdims=True)


def spread_tensions(mechanism: Mechanism, count: int) -> Array:
    """Return the same rows each time, from even shares to one tendon alone."""
    tendons = len(mechanism.tendons)
    rng = np.random.default_rng(0)
    if tendons == 2 and not all(mechanism.sprung):
        return np.linspace([1.0, 0.0], [0.0, 1.0], count)
    tensions = rng.random((count, tendons)) ** rng.integers(1, 6, (count, 1))
    totals = rng.random((count, 1)) if all(mechanism.sprung) else 1.0
    return totals * tensions / tensions.sum(axis=1, keepdims=True)
