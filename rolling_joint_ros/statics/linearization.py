"""An equilibrium's derivatives by a wrench on one link, and by each tendon's reference tension."""

from __future__ import annotations

import numpy as np

from rolling_joint_ros.model.arrays import Array

WRENCH = POSE = slice(0, 6)
"""A force and then a moment; a shift and then a turn."""
TENDONS = slice(6, None)
_SETTLED = 1e-5
"""The last refinement's share of a response that exists. Of one that does not, it is a tenth."""


class Linearization:
    """`matrix` has the rows POSE and TENDONS (lengths), and the columns WRENCH and TENDONS.

    `turns` has the same columns, and a row for each joint.
    """

    def __init__(
        self, stable: bool, link: int, effects: Array, turns: Array, drifts: Array
    ) -> None:
        self.stable, self.turns, self._link, self._drifts = stable, turns, link, drifts
        self.matrix = effects.T @ turns

    def free_joint(self, rows: slice) -> int | None:
        """Return a joint that gives way without bound, and so moves the POSE or the TENDONS."""
        drifts = np.abs(self._drifts[: self._link if rows == POSE else None])
        excess = np.nan_to_num(drifts - _SETTLED * np.abs(self.turns).max(axis=0), nan=np.inf)
        return int(excess.max(axis=1).argmax()) if (excess > 0).any() else None
