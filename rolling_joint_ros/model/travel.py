"""How far a tendon or a tie can move, by the joints' ranges."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.joint import Joint
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.model.reeving import Reeving
from rolling_joint_ros.model.tendon import Tendon, Tie


class Travel(NamedTuple):
    """The least and the most displacement, and the moment arm at each joint at rest (m)."""

    release: float
    pull: float
    arms: Array


def travel_of(mechanism: Mechanism, strand: Tendon | Tie) -> Travel:
    spans = np.array(
        [
            _wrapped_span(reeving)
            if (reeving := mechanism.reevings.get((j, strand.name)))
            else _span(mechanism.joints[j], strand.name)
            for j in range(strand.first_link, strand.last_link)
        ]
    )
    return Travel(float(spans[:, 0].sum()), float(spans[:, 1].sum()), spans[:, 2])


def samples_of(joint: Joint) -> Array:
    """Return the contact at rest, and then many over the range."""
    return np.array([joint.rest, *np.linspace(*joint.range, 401)])


@lru_cache(256)
def _wrapped_span(reeving: Reeving) -> Array:
    joint = reeving.joint
    near = joint.rest + 1e-6 * np.ptp(joint.range) * np.array([-1, 1])
    lengths, (before, after) = (
        np.array([reeving.way(pose).length for pose in joint.transform(s)])
        for s in (samples_of(joint), near)
    )
    arm = (before - after) / np.diff(joint.angle(near))[0]
    return np.array([lengths[0] - lengths.max(), lengths[0] - lengths.min(), arm])


@lru_cache(256)
def _span(joint: Joint, tendon: str) -> Array:
    """Return the least and the most displacement across a joint, and the moment arm at rest."""
    s = samples_of(joint)
    lower = np.array(joint.child.holes[tendon])
    chords = (joint.transform(s) @ [*joint.parent.holes[tendon], 1])[:, :3] - lower
    lengths, contact = np.linalg.norm(chords, axis=1), joint.child.frame(joint.rest)
    # Where the two holes meet, the tendon leaves along the contact's normal.
    direction = chords[0] / lengths[0] if lengths[0] > 1e-12 else contact[:3, 1]
    arm = -np.cross(lower - contact[:3, 3], direction) @ contact[:3, 2]
    return np.array([lengths[0] - lengths.max(), lengths[0] - lengths.min(), arm])
