"""What the planner is asked for: for each digit a tip pose, joint angles, or nothing."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rolling_joint_ros.analysis.inverse.targets import JointTarget, Target, tip_target
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism, digits_of


@dataclass(frozen=True, eq=False)
class Setpoint:
    """`poses` has a 4×4 for each digit, and `angles` an entry for each joint. NaN is free.

    A digit has one kind at most. A miss within `tolerance` (m) counts as reached.
    """

    mechanism: Mechanism
    poses: Array
    angles: Array
    tolerance: float = 0.0

    @classmethod
    def free(cls, mechanism: Mechanism) -> Setpoint:
        poses = np.full((len(digits_of(mechanism)), 4, 4), np.nan)
        return cls(mechanism, poses, np.full(len(mechanism.joints), np.nan))

    def with_pose(self, digit: int, pose: Array) -> Setpoint:
        poses, angles = self.poses.copy(), self.angles.copy()
        poses[digit], angles[digits_of(self.mechanism)[digit].joints] = pose, np.nan
        return Setpoint(self.mechanism, poses, angles)

    def without(self, digit: int) -> Setpoint:
        return self.with_pose(digit, np.full((4, 4), np.nan))

    def with_angles(self, angles: Array) -> Setpoint:
        """A joint for which these are NaN keeps the angle that it was given before."""
        poses, is_given = self.poses.copy(), ~np.isnan(angles)
        poses[[is_given[digit.joints].any() for digit in digits_of(self.mechanism)]] = np.nan
        return Setpoint(self.mechanism, poses, np.where(is_given, angles, self.angles))

    def is_same(self, other: Setpoint | None) -> bool:
        return (
            other is not None
            and np.array_equal(self.poses, other.poses, equal_nan=True)
            and np.array_equal(self.angles, other.angles, equal_nan=True)
        )

    def targets(self, orientation_weight: float) -> dict[int, Target]:
        """Return those of the digits that have one, each in its digit's frame."""
        found: dict[int, Target] = {}
        for d, (digit, pose) in enumerate(zip(digits_of(self.mechanism), self.poses, strict=True)):
            if not np.isnan(pose).all():
                target = tip_target(pose[:3, 3], pose[:3, :3], 1.0, orientation_weight)
                found[d] = target.seen_from(digit.base)
            elif not np.isnan(angles := self.angles[digit.joints]).all():
                found[d] = JointTarget(angles.tolist())
        return found
