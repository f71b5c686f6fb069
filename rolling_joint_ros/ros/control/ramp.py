"""The last word on every command: where a move may begin, and how far a step may go."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from rolling_joint_ros.errors import RollingJointError
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.ros.control.feedback import Feedback
from rolling_joint_ros.statics.state import Flags

_FIRST_READING = 20.0
"""For how many `feedback_timeout` a reading stands, while there is no command to go by."""
_LEAD = 0.75
"""The share of the following error's limit that a command may lead by. The rest is for noise."""


class Unsafe(RollingJointError):
    """No command can be sent now that keeps every limit."""


@dataclass(frozen=True)
class Limits:
    """In the commands' unit. `total` bounds each digit's sum, and `lowest` each command.

    `key` is the parameter that sets `following_error`.
    """

    step: float
    following_error: float
    key: str
    total: float
    lowest: float
    feedback_timeout: float
    require_feedback: bool
    digits: tuple[slice, ...] = (slice(None),)

    @classmethod
    def of(cls, settings: Settings, mechanism: Mechanism) -> Limits:
        rate, watch = settings.command_rate, (settings.feedback_timeout, settings.require_feedback)
        if settings.actuation == "tension":
            step, error = settings.max_tension_rate / rate, settings.max_tension_error
            digits = tuple(digit.tendons for digit in digits_of(mechanism))
            return cls(step, error, "max_tension_error", settings.max_tension, 0.0, *watch, digits)
        step, error = settings.max_displacement_rate / rate, settings.max_displacement_error
        return cls(step, error, "max_displacement_error", math.inf, -math.inf, *watch)

    def lowest_after(self, position: Array) -> Array:
        return np.maximum(position - self.step, self.lowest)


class Ramp:
    """`last` is the command that the motors hold, unless something else has moved them.

    `held` flags the motors whose lag has shortened the last step.
    """

    def __init__(self) -> None:
        self.last: Array | None = None
        self.held: Flags = np.zeros(0, bool)
        self._sent = -math.inf

    def origin(self, feedback: Feedback, limits: Limits, now: float) -> Array | None:
        """Return where the commands begin after a pause, or None if nothing is known."""
        if self.last is None:
            if not feedback.is_complete:
                return None
            if (silence := feedback.silence(now)) > _FIRST_READING * limits.feedback_timeout:
                raise Unsafe(f"tendon_states has been silent for {silence:.3g} s")
            return feedback.values.copy()
        pause, error = abs(now - self._sent), feedback.error(self.last)
        is_fresh = feedback.age(now) <= limits.feedback_timeout
        is_from_before = feedback.silence(now) > pause or is_fresh and feedback.age(now) > pause
        if is_from_before or error <= limits.step:
            return self.last
        # Soon after a command, or in an old reading, a small error is the motors' lag.
        if error <= limits.following_error and (pause <= limits.feedback_timeout or not is_fresh):
            return self.last
        if not is_fresh:
            raise Unsafe(
                f"tendon_states is far from the last command, but {feedback.age(now):.3g} s old"
            )
        return feedback.values.copy()

    def has_rested(self, limits: Limits, now: float) -> bool:
        """Whether the motors have had the time to reach the last command."""
        return self.last is not None and now - self._sent > 2 * limits.feedback_timeout

    def send(self, command: Array, now: float) -> Array:
        self.last, self._sent = command, now
        return command

    def step(self, position: Array, aim: Array, limits: Limits, reading: Array | None) -> Array:
        """Return the next command from a position. All tendons would reach the aim together.

        With a fresh `reading`, the step is no longer than the slowest motor allows.
        """
        gap, lowest = aim - position, limits.lowest_after(position)
        longest = np.abs(gap).max()
        command = aim.copy() if longest <= limits.step else position + gap * (limits.step / longest)
        if not np.isfinite(command).all():
            raise Unsafe(f"the command would be {command.tolist()}")
        self.held = np.zeros(len(command), bool)
        if reading is not None:
            move = command - position
            room = (_LEAD * limits.following_error - np.sign(move) * (position - reading)).clip(0)
            self.held = np.abs(move) > room
            if self.held.any():
                command = position + move * (room[self.held] / np.abs(move[self.held])).min()
        for own in (own for own in limits.digits if command[own].sum() > limits.total):
            spare, above = limits.total * (1 - 1e-12) - lowest[own].sum(), (command - lowest)[own]
            if spare < 0:
                raise Unsafe(
                    f"the tendons are at {position[own].sum():.4g} N in all, more than one step "
                    f"above max_tension ({limits.total:g} N); bring them down, or raise it"
                )
            command[own] = lowest[own] + above * (spare / above.sum())
        command = np.maximum(command, limits.lowest)
        if (
            reading is not None
            and (lead := np.abs(command - reading).max()) > limits.following_error
        ):
            raise Unsafe(
                f"the following error would be {lead:.3g}, with a limit of "
                f"{limits.following_error:g} ({limits.key})"
            )
        return command
