"""How far a tendon or a tie can move, by the joints' ranges."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.joint import Joint
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.model.reeving import Reeving
from rolling_joint_ros.model.tendon import Tendon, Tie

_SAMPLES = 401


class Travel(NamedTuple):
    """The least and the most displacement, and the moment arm at each joint at rest (m)."""

    release: float
    pull: float
    arms: Array


def travel_of(mechanism: Mechanism, strand: Tendon | Tie) -> Travel:
    joints = range(strand.first_link, strand.last_link)
    pulled, arms = map(np.array, zip(*(_across(mechanism, j, strand) for j in joints), strict=True))
    return Travel(float(pulled.min(axis=1).sum()), float(pulled.max(axis=1).sum()), arms)


def arms_over_range(mechanism: Mechanism, strand: Tendon | Tie) -> Array:
    """Return a row of moment arms for each joint that it crosses, from one stop to the other."""
    return np.array(
        [
            np.diff(_across(mechanism, j, strand)[0][1:])
            / np.diff(mechanism.joints[j].angle(samples_of(mechanism.joints[j])[1:]))
            for j in range(strand.first_link, strand.last_link)
        ]
    )


def spans_over_range(mechanism: Mechanism) -> Iterator[Array]:
    """Yield for each joint how far it pulls each tendon in: a row for each of `samples_of`."""
    for digit in digits_of(mechanism):
        for j in range(len(digit.chain.joints)):
            pulled = np.zeros((_SAMPLES + 1, len(mechanism.tendons)))
            for t, tendon in enumerate(digit.chain.tendons, digit.tendons.start):
                if j < tendon.last_link:
                    pulled[:, t] = _across(digit.chain, j, tendon)[0]
            yield pulled


def _across(mechanism: Mechanism, j: int, strand: Tendon | Tie) -> tuple[Array, float]:
    """Return the displacement across a joint at each of its samples, and the moment arm at rest."""
    reeving = mechanism.reevings.get((j, strand.name))
    return _wrapped_span(reeving) if reeving else _span(mechanism.joints[j], strand.name)


def samples_of(joint: Joint) -> Array:
    """Return the contact at rest, and then many over the range."""
    return np.array([joint.rest, *np.linspace(*joint.range, _SAMPLES)])


@lru_cache(256)
def _wrapped_span(reeving: Reeving) -> tuple[Array, float]:
    joint = reeving.joint
    near = joint.rest + 1e-6 * np.ptp(joint.range) * np.array([-1, 1])
    lengths, (before, after) = (
        reeving.way(joint.transform(s)).length for s in (samples_of(joint), near)
    )
    arm = (before - after) / np.diff(joint.angle(near))[0]
    return lengths[0] - lengths, float(arm)


@lru_cache(256)
def _span(joint: Joint, tendon: str) -> tuple[Array, float]:
    s = samples_of(joint)
    lower = np.array(joint.child.holes[tendon])
    chords = (joint.transform(s) @ [*joint.parent.holes[tendon], 1])[:, :3] - lower
    lengths, contact = np.linalg.norm(chords, axis=1), joint.child.frame(joint.rest)
    # Where the two holes meet, the tendon leaves along the contact's normal.
    direction = chords[0] / lengths[0] if lengths[0] > 1e-12 else contact[:3, 1]
    arm = -np.cross(lower - contact[:3, 3], direction) @ contact[:3, 2]
    return lengths[0] - lengths, float(arm)
