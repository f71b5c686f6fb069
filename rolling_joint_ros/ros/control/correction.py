"""Closes the loop: shifts each target by how far the measured mechanism is from the model."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rolling_joint_ros.analysis.inverse.setpoint import Setpoint
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.capsule import reach_of
from rolling_joint_ros.model.digit import Digit
from rolling_joint_ros.model.joint import Joint
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.ros.control.offset import Offset, Scale, bounded
from rolling_joint_ros.statics.state import Flags, State

_OF_A_JOINT = Scale(resolution=1e-4, play=0.05)
"""In radians. A tip's is this times its digit's reach."""
_NOISES = 3.0
"""A miss of this many standard deviations of the measurements counts as reached."""
_FURTHEST = 2.0
"""A tip that is more reaches from its digit's base is in the wrong unit or frame."""


class _Moment(NamedTuple):
    time: float
    state: State
    is_settled: Flags  # for each digit


class Correction:
    """It has an `Offset` for each tip and each joint. Times are in seconds."""

    def __init__(self, mechanism: Mechanism) -> None:
        self._mechanism, self._digits = mechanism, digits_of(mechanism)
        self._reaches = [reach_of(digit.chain) for digit in self._digits]
        self._tips = [Offset(3, Scale(*np.multiply(_OF_A_JOINT, r))) for r in self._reaches]
        self._joints = [Offset(1, _OF_A_JOINT) for _ in mechanism.joints]
        self._samples: dict[Offset, tuple[Array, float]] = {}  # the newest, with its stamp
        self._history: deque[_Moment] = deque()
        self._bent: dict[int, Array] = {}  # the shifts of tips that only joint sensors measure

    def measure_tip(self, digit: int, position: Array, stamp: float) -> None:
        distance, reach = math.dist(position, self._digits[digit].base[:3, 3]), self._reaches[digit]
        if distance > _FURTHEST * reach:
            raise InputError(
                f"the tip is {distance:.3g} m from its base, but reaches only {reach:.3g} m; check "
                "the unit and the frame"
            )
        self._keep(self._tips[digit], position, stamp)

    def measure_joints(self, angles: Array, stamp: float) -> None:
        """A joint that was not measured has NaN."""
        for j in np.flatnonzero(~np.isnan(angles)):
            self._keep(self._joints[j], angles[j : j + 1], stamp)

    def _keep(self, offset: Offset, measured: Array, stamp: float) -> None:
        """One that was overtaken is left out. A long step back is the clock's."""
        if not 0 <= self._samples.get(offset, (None, -math.inf))[1] - stamp <= 1.0:
            self._samples[offset] = measured, stamp

    def advance(self, state: State, is_settled: Flags, settings: Settings, now: float) -> None:
        """Take the model's state at a new command, and learn from what was measured meanwhile."""
        history, timeout = self._history, settings.feedback_timeout
        while history and not 0 <= now - history[0].time <= 2 * timeout:
            history.popleft()
        for d, offset, joint in self._offsets():
            if offset not in self._samples:
                continue
            measured, stamp = self._samples[offset]
            elapsed = min(offset.take(measured, stamp), timeout)
            then = next((moment for moment in reversed(history) if moment.time <= stamp), None)
            if not (elapsed and then and then.is_settled[d]):
                continue
            share = -math.expm1(-settings.feedback_gain * elapsed)
            if joint is None:
                modelled, bound = (
                    then.state.poses[self._digits[d].tip, :3, 3],
                    settings.max_correction,
                )
            else:
                modelled, bound = then.state.joint_angles[[joint]], settings.max_joint_correction
            offset.learn(measured, modelled, share, bound)
        history.append(_Moment(now, state, is_settled))

    def _offsets(self) -> Iterator[tuple[int, Offset, int | None]]:
        """Yield each with its digit, and its joint or None."""
        for d, digit in enumerate(self._digits):
            yield d, self._tips[d], None
            for j in range(digit.joints.start, digit.joints.stop):
                yield d, self._joints[j], j

    def shifted(self, target: Setpoint, planned: State | None, settings: Settings) -> Setpoint:
        """Return what the model must reach, for the mechanism to reach the target."""
        if not self._samples:
            return target
        poses, most = target.poses.copy(), settings.max_joint_correction
        turns = np.clip([offset.value[0] for offset in self._joints], -most, most)
        for d in np.flatnonzero(~np.isnan(poses[:, 0, 3])).tolist():
            is_tracked = self._tips[d] in self._samples
            shift = self._tips[d].value if is_tracked else self._shift_by(turns, d, planned)
            poses[d, :3, 3] -= bounded(shift, settings.max_correction)
        noises = [
            offset.noise * (1.0 if joint is None else self._mechanism.typical_size)
            for _, offset, joint in self._offsets()
        ]
        return Setpoint(
            self._mechanism, poses, target.angles - turns, _NOISES * math.hypot(*noises)
        )

    def _shift_by(self, turns: Array, d: int, planned: State | None) -> Array:
        """Return how far the joints' offsets take a tip. That changes a little with each plan."""
        digit, shift = self._digits[d], self._bent.get(d, np.zeros(3))
        if planned is not None and turns[digit.joints].any():
            angles = planned.joint_angles[digit.joints] + turns[digit.joints]
            found = _tip_at(digit, angles) - planned.poses[digit.tip, :3, 3]
            if math.dist(found, shift) > _OF_A_JOINT.resolution * self._reaches[d]:
                self._bent[d] = shift = found
        return shift

    def warnings(self, target: Setpoint, settings: Settings, now: float) -> dict[str, str]:
        """Say what keeps the loop from closing, for the digits that have a target."""
        doubts: dict[str, list[str]] = {}
        bounds, names = [], self._mechanism.joint_names
        for d in target.targets(0.0):
            digit, has_pose = self._digits[d], not np.isnan(target.poses[d]).all()
            if has_pose and self._tips[d] in self._samples:
                used = {digit.named("measured_tip"): (self._tips[d], "max_correction")}
            else:
                pairs = zip(names[digit.joints], self._joints[digit.joints], strict=True)
                used = {
                    name: (o, "max_joint_correction") for name, o in pairs if o in self._samples
                }
            if not used:
                topics = [digit.named("measured_tip")] * has_pose + ["measured_joints"]
                doubts.setdefault("has not come", []).append(" or ".join(topics))
            for name, (offset, key) in used.items():
                is_lost = not 0 <= now - offset.stamp <= 2 * settings.feedback_timeout
                if doubt := "is lost or frozen" if is_lost else offset.doubt:
                    doubts.setdefault(doubt, []).append(name)
                if math.hypot(*offset.value) >= getattr(settings, key) * (1 - 1e-9):
                    bounds.append(f"the correction of {name} is at {key}")
        held = "; ".join(f"{', '.join(dict.fromkeys(v))} {doubt}" for doubt, v in doubts.items())
        found = {"measurement": held and f"the correction is held: {held}"}
        found["max_correction"] = "; ".join(bounds)
        return {kind: text for kind, text in found.items() if text}


def _tip_at(digit: Digit, angles: Array) -> Array:
    pairs = zip(digit.chain.joints, angles, strict=True)
    contacts = [np.interp(angle, *_contacts_by_angle(joint)) for joint, angle in pairs]
    return (digit.base @ digit.chain.poses(contacts)[-1])[:3, 3]


@lru_cache(256)
def _contacts_by_angle(joint: Joint) -> tuple[Array, Array]:
    contacts = np.linspace(*joint.range, 1001)[::-1]
    return joint.angle(contacts), contacts
