"""One side of a hinge, which stands in a surface in place of its curve."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Pin:
    """A curve that stays at `origin`, while its heading grows by `rate` for each unit of s.

    `range` is that of the joint's turn from rest (rad). The joint sets the rate.
    """

    range: tuple[float, float]
    origin: tuple[float, float] = (0.0, 0.0)
    angle: float = 0.0
    rate: float = 0.0

    def __post_init__(self) -> None:
        if not -math.tau <= self.range[0] < self.range[1] <= math.tau:
            raise MechanismError(
                "expected two angles in radians, within ±6.28, the lower one first", "range"
            )

    @property
    def breaks(self) -> Array:
        return np.zeros(0)

    def curvature(self, s: ArrayLike) -> Array:
        return np.full(np.shape(s), self.rate)

    def heading(self, s: ArrayLike) -> Array:
        return np.asarray(self.angle + self.rate * np.asarray(s, float))

    def point(self, s: ArrayLike) -> Array:
        return np.zeros((*np.shape(s), 2)) + self.origin
