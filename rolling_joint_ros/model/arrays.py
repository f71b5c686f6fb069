"""The array and point types that the package passes around."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Point = tuple[float, float, float]


def frozen(values: ArrayLike) -> Array:
    """Return a read-only copy."""
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


def pose_from_rpy(xyz: Sequence[float], rpy: Sequence[float]) -> Array:
    """Return a 4×4 pose. As in URDF, it turns about the fixed x, y and z, in that order."""
    pose = np.eye(4)
    for (first, second), angle in zip(((1, 2), (2, 0), (0, 1)), rpy, strict=True):
        cos, sin = math.cos(angle), math.sin(angle)
        pose[[first, second]] = [[cos, -sin], [sin, cos]] @ pose[[first, second]]
    pose[:3, 3] = xyz
    return pose
