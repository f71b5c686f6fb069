"""Tells a finite difference across a snap from a derivative."""

from __future__ import annotations

import numpy as np

from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.statics.state import Flags

_STEEPEST = 10.0
"""A row that moves this much for each scale of an unknown is linear over no useful step."""
_ABOVE_USUAL = 30.0
_USUAL_QUANTILE = 0.9


def snapped(rates: Array) -> Flags:
    """Return the rows that a small change of an unknown has thrown into another equilibrium.

    `rates` has a row for each case: its change over the unknown's, in units of which one is large,
    such as radians. A jump does not shrink with the step, so its rate is both steep and far above
    that of the other rows. A few such rows would outweigh all others in a least-squares step.
    """
    sizes = np.abs(np.nan_to_num(rates)).max(axis=1, initial=0.0)
    return sizes > max(_STEEPEST, _ABOVE_USUAL * float(np.quantile(sizes, _USUAL_QUANTILE)))
