"""Watches whether the motors follow the commands."""

from __future__ import annotations

import math

import numpy as np

from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.ros.control.feedback import Feedback
from rolling_joint_ros.ros.control.ramp import Limits
from rolling_joint_ros.statics.state import Flags

_PATIENCE, _PROGRESS = 2.0, 0.05
"""A motor has stalled once it has held its command back for this many `feedback_timeout`, without
moving on by this share of the following error's limit."""
_CAUGHT_UP = 0.5
"""The share of that limit below which a motor follows again. Noise must not pass for that."""


class Supervisor:
    """`reading` is the feedback while it is fresh, and `stalled` has a flag for each motor.

    It knows only of the commands since it was made, so a new one forgets every fault.
    """

    def __init__(self, feedback: Feedback) -> None:
        self._feedback, count = feedback, len(feedback.values)
        self.reading: Array | None = None
        self.stalled: Flags = np.zeros(count, bool)
        self._command: Array | None = None
        self._held_since, self._held_at = np.full(count, np.nan), np.zeros(count)
        self._lost, self._is_lagging = "", False

    def note(self, command: Array, held: Flags, now: float) -> None:
        """Take a command that was sent, and the motors that have held it back."""
        begins = held & np.isnan(self._held_since)
        self._held_since[begins], self._held_at[begins] = now, command[begins]
        self._command = command

    def check(self, limits: Limits, is_sending: bool, now: float) -> str:
        """Return why nothing may be sent now, if there is a reason."""
        feedback, before = self._feedback, self.reading
        age, limit = feedback.age(now), limits.following_error
        is_fresh = age <= limits.feedback_timeout and not feedback.fault
        self.reading = feedback.values.copy() if is_fresh else None
        if self.reading is None:
            self._held_since[:], self.stalled[:] = np.nan, False
        elif self._command is not None:
            self._compare(self._command, self.reading, before, limits, is_sending, now)
        if self._lost or feedback.fault:
            return self._lost or feedback.fault
        if limits.require_feedback and not is_fresh:
            found = f"is {age:.3g} s old" if math.isfinite(age) else "has not come"
            return f"tendon_states {found} (feedback_timeout)"
        if self._is_lagging:
            stalled = feedback.named(self.stalled)
            cause = f"{stalled} has stalled, and " if stalled else ""
            return (
                f"{cause}the following error is {feedback.error(self._command):.3g}; it must fall "
                f"to {_CAUGHT_UP * limit:g} (half of {limits.key}), or else call ~/enable"
            )
        return ""

    def _compare(
        self,
        command: Array,
        reading: Array,
        before: Array | None,
        limits: Limits,
        is_sending: bool,
        now: float,
    ) -> None:
        errors, limit = np.abs(command - reading), limits.following_error
        follows = errors <= _CAUGHT_UP * limit
        self._held_since[follows | (np.abs(command - self._held_at) > _PROGRESS * limit)] = np.nan
        self.stalled = np.abs(now - self._held_since) > _PATIENCE * limits.feedback_timeout
        is_far = errors.max() > limit
        if is_far and before is None and not self._lost:
            self._lost = (
                f"tendon_states has come back with a following error of {errors.max():.3g}, above "
                f"{limits.key}; check that the encoders have kept their zero, and call ~/enable"
            )
        # No motor moves that far between two readings, so its encoder is in doubt.
        has_jumped = is_far and before is not None and np.abs(reading - before).max() > limit
        is_jammed = limits.require_feedback and is_sending and (is_far or self.stalled.any())
        self._is_lagging = bool(has_jumped or is_jammed or self._is_lagging and not follows.all())
