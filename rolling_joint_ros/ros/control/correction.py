"""Closes the loop: shifts each target by how far the measured mechanism is from the model."""

from __future__ import annotations

import math
from collections import deque
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rolling_joint_ros.analysis.inverse.setpoint import Setpoint
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.capsule import reach_of
from rolling_joint_ros.model.joint import Joint
from rolling_joint_ros.model.mechanism import digits_of
from rolling_joint_ros.ros.control.offset import Offset, Scale, bounded, is_at
from rolling_joint_ros.statics.core import Core
from rolling_joint_ros.statics.state import Flags, State

_OF_A_JOINT = Scale(resolution=1e-4, play=0.05)
"""In radians. A tip's is this times its digit's reach."""
_NOISES = 3.0
"""A miss of this many standard deviations of the measurements counts as reached."""
_FURTHEST = 2.0
"""A tip that is more reaches from its digit's base is in the wrong unit or frame."""
_OVERTAKING = 1.0
"""For this long (s), a measurement keeps older ones out. A longer step back is the clock's."""


class _Moment(NamedTuple):
    time: float
    state: State
    is_settled: Flags  # for each digit


class Correction:
    """It has an `Offset` for each tip and each joint. Times are in seconds.

    A tip that no tracker has measured is placed by its joints' measured angles.
    """

    def __init__(self, core: Core) -> None:
        self._core, self._digits = core, digits_of(core.mechanism)
        self._reaches = [reach_of(digit.chain) for digit in self._digits]
        self._tips = [Offset(3, Scale(*np.multiply(_OF_A_JOINT, r))) for r in self._reaches]
        self._joints = [Offset(1, _OF_A_JOINT) for _ in core.mechanism.joints]
        self._tracked: dict[int, tuple[Array, float]] = {}  # by digit: a position and its stamp
        self._angles, self._stamps = np.full((2, len(self._joints)), np.nan)
        self._middles = np.array([j.angle(j.range).mean() for j in core.mechanism.joints])
        self._history: deque[_Moment] = deque()

    def measure_tip(self, digit: int, position: Array, stamp: float) -> None:
        distance, reach = math.dist(position, self._digits[digit].base[:3, 3]), self._reaches[digit]
        if distance > _FURTHEST * reach:
            raise InputError(
                f"the tip is {distance:.3g} m from its base, but reaches only {reach:.3g} m; check "
                "the unit and the frame"
            )
        if digit not in self._tracked or not 0 <= self._tracked[digit][1] - stamp <= _OVERTAKING:
            self._tracked[digit] = position, stamp

    def measure_joints(self, angles: Array, stamp: float) -> None:
        """A joint that was not measured has NaN."""
        is_overtaken = (stamp <= self._stamps) & (self._stamps <= stamp + _OVERTAKING)
        is_new = ~np.isnan(angles) & ~is_overtaken
        # A sensor may count from 0 to 2π.
        angles = angles - math.tau * np.rint((angles - self._middles) / math.tau)
        self._angles[is_new], self._stamps[is_new] = angles[is_new], stamp

    def advance(self, state: State, is_settled: Flags, settings: Settings, now: float) -> None:
        """Take the model's state at a new command, and learn from what was measured meanwhile."""
        history = self._history
        history.append(_Moment(now, state, is_settled))
        while not 0 <= now - history[0].time <= 2 * settings.feedback_timeout:
            history.popleft()
        is_measured = ~np.isnan(self._angles)
        poses = self._placed(np.where(is_measured, self._angles, state.joint_angles))
        for d, digit in enumerate(self._digits):
            joints = digit.joints.start + np.flatnonzero(is_measured[digit.joints])
            for j in joints.tolist():
                self._learn(d, j, self._angles[[j]], self._stamps[j], settings)
            if d in self._tracked:
                self._learn(d, None, *self._tracked[d], settings)
            elif len(joints):
                self._learn(d, None, poses[digit.tip, :3, 3], self._stamps[joints].min(), settings)

    def _placed(self, angles: Array) -> Array:
        pairs = zip(self._core.mechanism.joints, angles, strict=True)
        contacts = [np.interp(angle, *_contacts_by_angle(joint)) for joint, angle in pairs]
        return self._core.placed(np.array([contacts])).poses[0]

    def _learn(
        self, digit: int, joint: int | None, measured: Array, stamp: float, settings: Settings
    ) -> None:
        """Compare a measurement with the model as that was at the measurement's stamp."""
        offset = self._tips[digit] if joint is None else self._joints[joint]
        elapsed = min(offset.take(measured, stamp), settings.feedback_timeout)
        then = next((each for each in reversed(self._history) if each.time <= stamp), None)
        if not (elapsed and then and then.is_settled[digit]):
            return
        share = -math.expm1(-settings.feedback_gain * elapsed)
        if joint is None:
            modelled = then.state.poses[self._digits[digit].tip, :3, 3]
            offset.learn(measured, modelled, share, settings.max_correction)
        else:
            modelled = then.state.joint_angles[[joint]]
            offset.learn(measured, modelled, share, settings.max_joint_correction)

    def shifted(self, target: Setpoint, settings: Settings) -> Setpoint:
        """Return what the model must reach, for the mechanism to reach the target."""
        if not settings.feedback_gain:
            return target
        poses, most = target.poses.copy(), settings.max_joint_correction
        poses[:, :3, 3] -= [bounded(each.value, settings.max_correction) for each in self._tips]
        angles = target.angles - np.clip([each.value[0] for each in self._joints], -most, most)
        noise = math.hypot(*(each.noise for each in self._tips))
        return Setpoint(target.mechanism, poses, angles, _NOISES * noise)

    def warnings(self, target: Setpoint, settings: Settings, now: float) -> dict[str, str]:
        """Say what keeps the loop from closing, for the digits that have a target."""
        doubts: dict[str, list[str]] = {}
        bounds = []
        for d, own in target.targets(0.0).items():
            key = "max_correction" if own.goal == "tip" else "max_joint_correction"
            for name, offset in self._sources(d, own.goal == "tip").items():
                is_lost = not 0 <= now - offset.stamp <= 2 * settings.feedback_timeout
                doubt = "is lost or frozen" if is_lost else offset.doubt
                if doubt := "has not come" if math.isinf(offset.stamp) else doubt:
                    doubts.setdefault(doubt, []).append(name)
                if is_at(offset.value, getattr(settings, key)):
                    bounds.append(f"the correction from {name} is at {key}")
        held = "; ".join(f"{', '.join(dict.fromkeys(v))} {doubt}" for doubt, v in doubts.items())
        found = {"measurement": held and f"the correction is held: {held}"}
        advice = "; check the sensor's sign and frame before you raise it"
        found["max_correction"] = "; ".join(bounds) + advice if bounds else ""
        return {kind: text for kind, text in found.items() if text}

    def _sources(self, d: int, of_the_tip: bool) -> dict[str, Offset]:
        """Return the offsets that shift a digit's target, by the name of what they come from."""
        digit, names = self._digits[d], self._core.mechanism.joint_names
        joints = digit.joints.start + np.flatnonzero(~np.isnan(self._angles[digit.joints]))
        if not of_the_tip:
            measured = {names[j]: self._joints[j] for j in joints}
            return measured or {"measured_joints": self._joints[digit.joints.start]}
        topics = [digit.named("measured_tip"), "measured_joints"]
        name = (
            topics[0] if d in self._tracked else topics[1] if len(joints) else " or ".join(topics)
        )
        return {name: self._tips[d]}


@lru_cache(256)
def _contacts_by_angle(joint: Joint) -> tuple[Array, Array]:
    contacts = np.linspace(*joint.range, 1001)[::-1]
    return joint.angle(contacts), contacts
