"""The pairs of circles that roll most nearly through a table of poses."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rolling_joint_ros.files.logs.motion import Motion
from rolling_joint_ros.model.curve import Curve

_SMALLEST = 0.1
"""Of the sum of the radii, in link sizes: a hinge would have none."""


class Arc(NamedTuple):
    origin: tuple[float, float]
    angle: float
    bend: float

    @staticmethod
    def of(curve: Curve, s: float) -> Arc:
        x, y = curve.point(s).tolist()
        return Arc((x, y), float(curve.heading(s)), float(curve.curvature(s)))


def best_circles(motion: Motion, rest: float, size: float, convex: bool) -> Iterator[list[Arc]]:
    """Yield the lower and the upper arc, with s = 0 at the angle `rest`, for a few local bests.

    If the line of the centres turns by a given share of the joint's angle θ, the upper link is at
    lower + between · exp(i · share · θ) − upper · exp(i · θ), which is linear in the three.
    """
    turns, places = motion.angles - rest, motion.points @ [1, 1j]
    for low, high in [(0.05, 0.95), (0.4, 0.6)] + [(-1.5, -0.1), (1.1, 2.5)] * (not convex):
        fits = []
        for share in np.linspace(low, high, 19):
            basis = np.exp(1j * np.outer(turns, [0, share, 1])) * [1, 1, -np.exp(1j * rest)]
            found = np.linalg.lstsq(basis, places, rcond=1e-8)[0]
            fits.append((np.linalg.norm(basis @ found - places), float(share), found))
        _, share, (lower, between, upper) = min(fits, key=lambda fit: fit[0])
        total = abs(between) if 0 < share < 1 else -abs(between)  # one is concave
        contact, normal = lower + (1 - share) * between, between / total if total else 1j
        upper -= share * between * np.exp(-1j * rest)
        if abs(total) < _SMALLEST * size:
            total, normal = np.copysign(_SMALLEST * size, total), 1j
        if normal.imag > 0:  # the upper link lies beyond the lower one
            heading = float(np.angle(normal / 1j))
            yield [
                Arc((contact.real, contact.imag), heading, -1 / ((1 - share) * total)),
                Arc((upper.real, upper.imag), heading - rest, 1 / (share * total)),
            ]
