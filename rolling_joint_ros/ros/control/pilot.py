"""Decides, at each tick, whether a command is sent and which."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import reduce

import numpy as np

from rolling_joint_ros.analysis.inverse.planner import Plan, Planner
from rolling_joint_ros.analysis.inverse.setpoint import Setpoint
from rolling_joint_ros.errors import RollingJointError
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.ros.control.correction import Correction
from rolling_joint_ros.ros.control.feedback import Feedback
from rolling_joint_ros.ros.control.planning import Planning
from rolling_joint_ros.ros.control.ramp import Limits, Ramp, Unsafe
from rolling_joint_ros.ros.control.route import Route
from rolling_joint_ros.ros.control.settling import Settling
from rolling_joint_ros.ros.control.supervisor import Supervisor
from rolling_joint_ros.statics.forward import core_of
from rolling_joint_ros.statics.state import State

_NEAR_ENOUGH = 5e-4
"""With friction, a move that ends further from its goal (in link sizes) is planned again."""
_REFINEMENTS = 5


class Pilot:
    """`stopped` says why the last move ended early, and `blocked` why nothing can be sent now.

    `target` is the user's newest, and `setpoint` is that with its correction, once a plan for it
    has begun. `goal` is the newest plan, and `goal_target` the target that it was made for.
    """

    def __init__(self, planner: Planner, feedback: Feedback) -> None:
        self.planner, self.feedback, self.ramp = planner, feedback, Ramp()
        self.target: Setpoint | None = None
        self.setpoint: Setpoint | None = None
        self.goal: Plan | None = None
        self.goal_target = self._asked = Setpoint.free(planner.solver.mechanism)
        self.stopped = self.blocked = ""
        self.target_time = math.nan
        self._position: Array | None = None  # while the commands run without a pause
        self._planning, self._route, self._refinements = Planning(), Route(planner), 0
        self.reset()

    def aim_at(self, target: Setpoint, times: Mapping[int, float]) -> None:
        """`times` says when each new digit's was given. Until its plan, the move goes on."""
        if not target.is_same(self.target):
            self.setpoint = None
        self.target, self.target_time, self.stopped = target, max(times.values()), ""
        self._times |= times
        self.abandoned -= times.keys()

    def plan_again(self) -> None:
        """Hold the motors until there is a new plan."""
        self.goal = self.setpoint = None
        self._planning.abandon()

    def stop(self, reason: str = "") -> None:
        """Send nothing until the next target."""
        self.target, self.stopped = None, reason
        self._times: dict[int, float] = {}
        self.abandoned: set[int] = set()
        """The digits whose targets have grown old on their way, while others' go on."""
        self.plan_again()
        self.pause()

    def pause(self) -> None:
        self._position = None
        self._route.leave()

    def reset(self) -> None:
        """Also forget the feedback's faults and the correction."""
        self.stop()
        self.supervisor = Supervisor(self.feedback)
        self.open_loop()

    def open_loop(self) -> None:
        self.correction = Correction(core_of(self.planner.solver))
        self._settling = Settling(self.planner.drive)

    def change_geometry(self, planner: Planner) -> None:
        self.stop("the geometry has changed" if self.target is not None else "")
        self.planner, self._route = planner, Route(planner)
        self.open_loop()

    @property
    def mode(self) -> str:
        if self._position is None or self.blocked:
            return "waiting"
        if self.goal is None or self.setpoint is None or self._planning.is_busy:
            return "moving"
        is_done = self._has_arrived(self.goal) and not self._needs_refinement(self.goal)
        return "holding" if is_done else "moving"

    def _has_arrived(self, goal: Plan) -> bool:
        end = self._route.end_of(goal)
        return self._position is not None and np.allclose(self._position, end, 0, 1e-9)

    def plan(self, patience: float | None = None) -> None:
        """Begin a plan if one is due, and wait for it this long (s). A later call takes it up."""
        try:
            self._adopt(self._planning.take(0))
            if self.target is not None and not self._planning.is_busy:
                self._begin_plan(self.target)
                self._adopt(self._planning.take(patience))
        except RollingJointError as error:
            self.stop(str(error))

    def _begin_plan(self, target: Setpoint) -> None:
        planner, goal = self.planner, self.goal
        setpoint = self.correction.shifted(target, planner.settings)
        if not setpoint.is_same(self.setpoint):
            self.setpoint, self._refinements = setpoint, 0
        elif goal is not None and self._needs_refinement(goal):
            self._refinements += 1
        else:
            return
        if planner.present is None:
            planner.follow(self._likely_position())
        self._asked = target
        self._planning.begin(planner, setpoint)

    def _adopt(self, plan: Plan | None) -> None:
        if plan is not None:
            self.goal, self.goal_target = plan, self._asked

    def _needs_refinement(self, goal: Plan) -> bool:
        """A plan is for one step from its start, and friction makes many small ones differ."""
        least = max(_NEAR_ENOUGH, goal.miss / self.planner.solver.mechanism.links[-1].size)
        is_short = self._refinements < _REFINEMENTS and self.planner.shortfall(goal) > least
        # From where the move ends, a target may be within reach after all.
        may_reach = not (goal.reached or self._refinements) and self.planner.present is not None
        return (is_short or may_reach) and self._has_arrived(goal)

    def command(self, now: float) -> Array | None:
        limits = Limits.of(self.planner.settings, self.planner.solver.mechanism)
        self.blocked = self.supervisor.check(limits, self._position is not None, now)
        if limits.require_feedback and self.target is not None:
            self._end_on_a_fault(self.target, now)
        if self.blocked or self.goal is None and self._position is None:
            self.pause()
            self._watch(limits, now)
            return None
        try:
            command, state = self._next_command(limits, now)
        except Unsafe as error:
            self.blocked = str(error)
            return None
        except RollingJointError as error:
            self.stop(str(error))
            return None
        self._position = self.ramp.send(command, now)
        self.supervisor.note(command, self.ramp.held, now)
        with suppress(RollingJointError):  # the model then catches up with the next command
            self.planner.follow(command, state)
            self._close_loop(command, limits, now)
        return command

    def _end_on_a_fault(self, target: Setpoint, now: float) -> None:
        """With `require_feedback`, a fault ends the move, and does not just pause it."""
        timeout = self.planner.settings.target_timeout
        old = [d for d, time in self._times.items() if timeout and not 0 <= now - time <= timeout]
        if self.blocked:
            self.stop(self.blocked)
        elif old and len(old) == len(self._times):
            is_early = self.mode != "holding"
            self.stop(f"the target is over {timeout:g} s old (target_timeout)" if is_early else "")
        elif old:
            self.abandoned |= set(old) & self._digits_under_way()
            self.target = reduce(Setpoint.without, old, target)
            self._times = {d: time for d, time in self._times.items() if d not in old}
            self.plan_again()

    def _digits_under_way(self) -> set[int]:
        if self.goal is None or self._position is None:
            return set(self._times)
        is_short = ~np.isclose(self._position, self._route.end_of(self.goal), 0, 1e-6)
        return set(np.flatnonzero(self.planner.drive.digits_of(is_short)).tolist())

    def _next_command(self, limits: Limits, now: float) -> tuple[Array, State | None]:
        goal, reading, position = self.goal, self.supervisor.reading, self._position
        if position is None or self._backs_off(position, limits):
            position = self._origin(limits, now)
            self._route.leave()
            if self.planner.is_elsewhere(position, limits.step):
                # The plan began where the motors are not, so hold them while another is made.
                if self.ramp.last is None:  # and at a reading that may have been refused since
                    self.planner.forget()
                self._route, goal = Route(self.planner), None
                self.plan_again()
        if goal is None:
            return self.ramp.step(position, position, limits, reading), None
        # A motor that has stalled on its way holds up its own digits, and no others.
        is_stuck = self.supervisor.stalled
        if reading is not None:
            is_stuck = is_stuck & ((goal.command - position) * (position - reading) > 0)
        return self._route.step(
            position,
            goal,
            limits.step,
            self.planner.drive.beside(is_stuck),
            lambda aim: self.ramp.step(position, aim, limits, reading),
        )

    def _backs_off(self, position: Array, limits: Limits) -> bool:
        """Whether motors were forced far from their commands, and the goal lets them go."""
        if self.goal is None or (reading := self.supervisor.reading) is None:
            return False
        is_far = np.abs(position - reading) > limits.following_error
        is_released = (self.goal.command - reading) * (position - reading) <= 0
        return bool(is_far.any() and is_released[is_far].all())

    def _close_loop(self, command: Array, limits: Limits, now: float) -> None:
        settings, state = self.planner.settings, self.planner.present
        if settings.feedback_gain and state and self.goal:
            seconds = np.abs(self._route.end_of(self.goal) - command) / limits.step
            seconds /= settings.command_rate
            reading = self.supervisor.reading
            lag = np.abs(command - (command if reading is None else reading))
            is_held = self.ramp.held | self.supervisor.stalled
            is_settled = self._settling.check(seconds, is_held, lag / limits.following_error, now)
            self.correction.advance(state, is_settled, settings, now)

    def _watch(self, limits: Limits, now: float) -> None:
        """While something else moves the motors, friction and backlash keep a trace of the way."""
        reading = self.supervisor.reading
        if (
            reading is not None
            and self.ramp.has_rested(limits, now)
            and self.planner.is_elsewhere(reading, limits.step)
        ):
            with suppress(RollingJointError):
                if self._by_tension or self.planner.fits(reading):
                    self.planner.follow(reading)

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
            return self.feedback.values.copy()
        settings, count = self.planner.settings, len(self.feedback.values)
        return np.full(count, settings.pretension / count if self._by_tension else 0.0)

    @property
    def _by_tension(self) -> bool:
        return self.planner.settings.actuation == "tension"
