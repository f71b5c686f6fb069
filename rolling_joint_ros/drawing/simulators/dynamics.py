"""The armature and the damping with which a model is stable at its time step, and settles.

A static model says nothing of these. They change how the mechanism moves, and not where it rests.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rolling_joint_ros.drawing.simulators.inertia import inertia_of
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.model.tendon import Tendon, Tie
from rolling_joint_ros.model.travel import arms_over_range

TIME_STEP = 1e-3
RIGID = 3e6
"""The stiffness that stands for a rigid tendon's (N/m). A hard limit would chatter, or jam."""
_OVERDRAWN = 0.2
"""By how many link sizes motors may stretch their tendons against each other."""
_GENTLE, _STRONG = 0.5, 1000.0
"""In N. Times a link's size, they bound the stiffness that tension gives a joint."""
_SERVO_MARGIN, _SERVO_RATE = 1e4, 40.0
"""A motor is this much stiffer than its tendons, and critically damped at this rate (1/s)."""


class Passive(NamedTuple):
    armature: float
    damping: float


def of_joints(chain: Mechanism, is_held: bool, springs: float) -> list[Passive]:
    """Return each joint's, for its angle. `is_held` says that motors hold the tendons' lengths.

    `springs` is the stiffness of any others that act on the chain (N/m). MuJoCo integrates springs
    explicitly, so the armature keeps the stiffest one slower than the time step. The damping is
    critical for the softest way in which the chain can bend.
    """
    sizes = np.array([link.size for link in chain.links[1:]])
    own = np.array([link.stiffness for link in chain.links[1:]])
    stiffest, reaches = own + _STRONG * sizes, np.cumsum(sizes[::-1])[::-1]
    stiffest += springs * reaches * reaches.sum()
    for strand in chain.strands if is_held else chain.ties:
        arms = np.abs(arms_over_range(chain, strand)).max(axis=1)
        crossed = slice(strand.first_link, strand.last_link)
        # Beside its stretch, its tension stiffens the joints as their moment arms change.
        stiffest[crossed] += stiffness_of(strand) * (
            arms * arms.sum() + _OVERDRAWN * sizes[crossed] ** 2
        )
    armatures = stiffest * TIME_STEP**2
    dampings = 2 * np.sqrt((own + _GENTLE * sizes) * (armatures + _swung_inertias(chain)))
    return list(map(Passive, np.maximum(armatures, TIME_STEP * dampings), dampings))


def of_motor(stiffnesses: Array) -> tuple[float, Passive]:
    """Return a servo's gain, inertia and damping, for tendons of these stiffnesses."""
    gain = _SERVO_MARGIN * float(stiffnesses.sum())
    return gain, Passive(gain / _SERVO_RATE**2, 2 * gain / _SERVO_RATE)


def of_differential(stiffnesses: Array) -> Passive:
    """It is light, and lets the spools find their balance soon."""
    armature = 2 * float(stiffnesses.sum()) * TIME_STEP**2
    return Passive(armature, _SERVO_RATE * armature)


def stiffness_of(strand: Tendon | Tie) -> float:
    return RIGID if math.isinf(strand.stiffness) else strand.stiffness


def _swung_inertias(chain: Mechanism) -> Array:
    """Return the sums of the rows of the mass matrix at rest, as if all axes were parallel."""
    poses, count = chain.poses(chain.rest_contacts), len(chain.joints)
    pivots = np.array(
        [(p @ j.child.frame(j.rest))[:3, 3] for p, j in zip(poses, chain.joints, strict=False)]
    )
    found = np.zeros(count)
    for k, (pose, link) in enumerate(zip(poses[1:], chain.links[1:], strict=True), 1):
        mass, centre, tensor = inertia_of(link)
        levers = np.linalg.norm(pose[:3] @ [*centre, 1] - pivots[:k], axis=1)
        found[:k] += mass * levers * levers.sum() + k * np.trace(tensor) / 2
    return found
