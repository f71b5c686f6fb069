"""Decides, at each tick, whether a command is sent and which."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from rolling_joint_ros.analysis.inverse.planner import Plan, Planner
from rolling_joint_ros.errors import RollingJointError
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.ros.control.feedback import Feedback
from rolling_joint_ros.ros.control.ramp import Limits, Ramp, Unsafe
from rolling_joint_ros.ros.control.relief import Relief
from rolling_joint_ros.statics.state import State

_NEAR_ENOUGH = 5e-4
"""With friction, a move that ends further from its goal (in link sizes) is corrected."""
_CORRECTIONS = 5


class Pilot:
    """`stopped` says why the last move ended early, and `blocked` why nothing can be sent now."""

    def __init__(self, planner: Planner, feedback: Feedback) -> None:
        self.planner, self.feedback, self.ramp = planner, feedback, Ramp()
        self.goal: Plan | None = None
        self.stopped = self.blocked = ""
        self.target_time = math.nan
        self.target: Array | None = None
        self._is_lagging, self._corrections = False, 0
        self._position: Array | None = None  # while the commands run without a pause
        self._way: Iterator[tuple[State, Array]] | None = None
        self._shape: State | None = None  # at `_aim`, which is a little ahead on the way
        self._aim: Array | None = None
        self._relief = Relief(planner)

    def aim_at(self, pose: Array, time: float) -> None:
        """Take a target, as the planner does, which was given at this time."""
        if self.target is None or not np.array_equal(pose, self.target, equal_nan=True):
            self.plan_again()
        self.target, self.target_time, self.stopped = pose, time, ""

    def plan_again(self) -> None:
        self.goal, self._way, self._corrections = None, None, 0

    def stop(self, reason: str = "") -> None:
        """Send nothing until the next target."""
        self.target, self.stopped = None, reason
        self.plan_again()
        self.pause()

    def pause(self) -> None:
        self._position = self._way = self._aim = None

    def reset(self) -> None:
        """Also forget a following error."""
        self.stop()
        self._is_lagging = False

    def change_geometry(self, planner: Planner) -> None:
        self.stop("the geometry has changed" if self.target is not None else "")
        self.planner, self._shape, self._relief = planner, None, Relief(planner)

    @property
    def mode(self) -> str:
        if self._position is None:
            return "waiting"
        if self.goal is None:
            return "moving"
        is_done = self._has_arrived(self.goal) and not self._needs_correction(self.goal)
        return "holding" if is_done else "moving"

    def _has_arrived(self, goal: Plan) -> bool:
        end = goal.command + self._relief.offset
        return self._position is not None and np.allclose(self._position, end, 0, 1e-9)

    def plan(self) -> None:
        """Solve for the target, if that is still to do. It may take long."""
        if self.target is None or not (self.goal is None or self._needs_correction(self.goal)):
            return
        self._corrections += self.goal is not None
        try:
            if self.planner.present is None:
                self.planner.follow(self._likely_position())
            self.goal, self._way = self.planner.plan(self.target), None
        except RollingJointError as error:
            self.stop(str(error))

    def _needs_correction(self, goal: Plan) -> bool:
        """A plan is for one step from its start, and friction makes many small ones differ."""
        least = max(_NEAR_ENOUGH, goal.miss / self.planner.solver.mechanism.links[-1].size)
        is_short = self._corrections < _CORRECTIONS and self.planner.shortfall(goal) > least
        # From where the move ends, a target may be within reach after all.
        may_reach = not (goal.reached or self._corrections) and self.planner.present is not None
        return (is_short or may_reach) and self._has_arrived(goal)

    def command(self, now: float) -> Array | None:
        limits = Limits.of(self.planner.settings, self.planner.solver.mechanism)
        self.blocked = self.feedback.fault
        if self.planner.settings.require_feedback:
            self._supervise(limits, now)
        if self.blocked or self.goal is None:
            self.pause()
            self._watch(limits, now)
            return None
        try:
            command, state = self._next_command(self.goal, limits, now)
        except Unsafe as error:
            self.blocked = str(error)
            self.pause()
        except RollingJointError as error:
            self.stop(str(error))
        else:
            self._position = self.ramp.send(command, now)
            with suppress(RollingJointError):  # the model then catches up with the next command
                self.planner.follow(command, state)
        return self._position

    def _next_command(self, goal: Plan, limits: Limits, now: float) -> tuple[Array, State | None]:
        position = self._origin(limits, now) if self._position is None else self._position
        if self._position is None and self.planner.is_elsewhere(position, limits.step):
            # The plan began where the motors are not, so hold them while another is made.
            if self.ramp.last is None:  # and at a reading that may have been refused since
                self.planner.forget()
            self._shape = None
            self.plan_again()
            return self.ramp.step(position, position, limits), None
        aim = self._next_aim(position, goal, limits.step)
        return self._relief.step(lambda offset: self.ramp.step(position, aim + offset, limits))

    def _watch(self, limits: Limits, now: float) -> None:
        """While something else moves the motors, friction and backlash keep a trace of the way."""
        reading = self.feedback.values
        is_usable = not self.feedback.fault and self.feedback.age(now) <= limits.feedback_timeout
        if (
            is_usable
            and self.ramp.has_rested(limits, now)
            and self.planner.is_elsewhere(reading, limits.step)
        ):
            with suppress(RollingJointError):
                if self._by_tension or self.planner.fits(reading):
                    self.planner.follow(reading)

    def _supervise(self, limits: Limits, now: float) -> None:
        """What `require_feedback` adds. Each of these ends the move, and does not just pause it."""
        age, error = self.feedback.age(now), self.feedback.error(self.ramp.last)
        is_watched = self._position is not None or self._is_lagging
        # A jammed motor stops right at the limit, where noise must not set it going again.
        allowed = limits.following_error / (2 if self._is_lagging else 1)
        self._is_lagging = is_watched and error > allowed
        if not self.blocked and age > limits.feedback_timeout:
            found = f"is {age:.3g} s old" if math.isfinite(age) else "has not come"
            self.blocked = f"tendon_states {found} (feedback_timeout)"
        if not self.blocked and self._is_lagging:
            key = "max_tension_error" if self._by_tension else "max_displacement_error"
            passed = f"has passed {limits.following_error:g} ({key})"
            self.blocked = f"the following error {passed}, and is {error:.3g}"
        timeout = self.planner.settings.target_timeout
        if self.target is not None and self.blocked:
            self.stop(self.blocked)
        elif self.target is not None and timeout and not 0 <= now - self.target_time <= timeout:
            is_early = self.mode != "holding"
            self.stop(f"the target is over {timeout:g} s old (target_timeout)" if is_early else "")

    def _origin(self, limits: Limits, now: float) -> Array:
        origin = self.ramp.origin(self.feedback, limits, now)
        if origin is None:
            return self._likely_position()
        if origin is not self.ramp.last and not self._by_tension and not self.planner.fits(origin):
            reading = (origin / self.planner.drive.levers).tolist()
            raise Unsafe(
                f"tendon_states cannot be used: no pose fits {reading}; expected metres, or a "
                "motor's radians, from the rest pose"
            )
        return origin

    def _likely_position(self) -> Array:
        if self.ramp.last is not None:
            return self.ramp.last
        if self.feedback.is_complete:
            return self.feedback.values
        settings, count = self.planner.settings, len(self.feedback.values)
        return np.full(count, settings.pretension / count if self._by_tension else 0.0)

    def _next_aim(self, position: Array, goal: Plan, step: float) -> Array:
        """Tensions are in equilibrium on any line. Displacements must follow the planner's way."""
        if self._by_tension:
            return goal.command
        if self._aim is None or self._shape is None:
            self._shape, self._aim = self.planner.shape_at(position, self._shape), position
        if self._way is None:
            if self.planner.present is not None:
                self._shape, self._aim = self.planner.present, position
            self._way = self.planner.way(self._shape, goal, step / 2)
            self._relief = Relief(self.planner)
        position = position - self._relief.offset
        while np.abs(self._aim - position).max() < step and (found := next(self._way, None)):
            self._shape, self._aim = found
        return self._aim

    @property
    def _by_tension(self) -> bool:
        return self.planner.settings.actuation == "tension"
