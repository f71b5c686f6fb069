"""Other minima that a search would not find by itself."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from rolling_joint_ros.analysis.fitting.unknowns import Unknowns
from rolling_joint_ros.model.arrays import Array

_ALIKE = 0.6
"""The cosine between two tendons' derivatives from which they may stand in for each other."""


def exchanges(unknowns: Unknowns, x: Array, jacobian: Array) -> Iterator[tuple[Array, list[int]]]:
    """Yield x with the backlashes of two tendons exchanged, and the order of its derivatives.

    A pair that moves one joint gives nearly the same motion whichever has the larger backlash. So
    the fit has two minima, with a ridge between them.
    """
    own = [k for k, each in enumerate(unknowns.each) if each.name.endswith(".backlash")]
    sizes = np.linalg.norm(jacobian, axis=0)
    for one, other in combinations(own, 2):
        if abs(jacobian[:, one] @ jacobian[:, other]) > _ALIKE * sizes[one] * sizes[other]:
            order = list(range(len(x)))
            order[one], order[other] = other, one
            yield (x * unknowns.scales)[order] / unknowns.scales, order
