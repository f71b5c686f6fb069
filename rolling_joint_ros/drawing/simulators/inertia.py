"""A link's mass and inertia, from its solid."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rolling_joint_ros.drawing.mesh import link_triangles
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.link import Link

DENSITY = 1200.0
"""Of a link for which the file gives no mass: that of a printed plastic (kg/m³)."""


class Inertia(NamedTuple):
    """`tensor` is about `centre`, in the link's axes."""

    mass: float
    centre: Array
    tensor: Array

    @classmethod
    def of_solid(cls, triangles: Array) -> Inertia:
        """The solid is a sum of tetrahedra. One that is open or inside out counts as its box."""
        corners = triangles.reshape(-1, 3)
        middle, sides = (corners.min(axis=0) + corners.max(axis=0)) / 2, np.ptp(corners, axis=0)
        tips = triangles - middle
        volumes, sums = np.linalg.det(tips) / 6, tips.sum(axis=1)
        if abs(volume := volumes.sum()) > 0:
            centre = volumes @ sums / (4 * volume)
            squares = np.einsum("tca,tcb->tab", tips, tips) + sums[:, :, None] * sums[:, None]
            spread = np.tensordot(volumes, squares, 1) / (20 * volume) - np.outer(centre, centre)
            if np.linalg.eigvalsh(spread).min() > 0:
                return cls._of(abs(volume), middle + centre, spread)
        sides = sides.clip(0.01 * sides.max())
        return cls._of(sides.prod(), middle, np.diag(sides**2 / 12))

    @classmethod
    def _of(cls, volume: float, centre: Array, spread: Array) -> Inertia:
        mass = DENSITY * float(volume)
        return cls(mass, centre, mass * (np.trace(spread) * np.eye(3) - spread))


@lru_cache(256)
def inertia_of(link: Link) -> Inertia:
    """A `mass` in the file counts, with its `center_of_mass`. The solid gives the rest."""
    solid = Inertia.of_solid(link_triangles(link))
    if not link.mass:
        return solid
    return Inertia(link.mass, np.array(link.center_of_mass), solid.tensor * link.mass / solid.mass)
