"""The shape that the viewer's controls ask for. This part needs no browser."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rolling_joint_ros.analysis.demo import demo_of
from rolling_joint_ros.analysis.inverse.planner import Plan, Planner
from rolling_joint_ros.analysis.inverse.setpoint import Setpoint
from rolling_joint_ros.analysis.sampling import TOTAL_TENSION, range_of, tensions_set_shape
from rolling_joint_ros.analysis.solver import Solver
from rolling_joint_ros.analysis.subject import Subject
from rolling_joint_ros.errors import InputError, RollingJointError
from rolling_joint_ros.files.logs.cases import Case
from rolling_joint_ros.model.arrays import Array, pose_from_rpy
from rolling_joint_ros.model.mechanism import digits_of, input_names
from rolling_joint_ros.statics.forward import core_of
from rolling_joint_ros.statics.loads import Load, WorldLoad
from rolling_joint_ros.statics.state import (
    TIP_TOLERANCE,
    State,
    commanded_in,
    goal_of,
    highest_total,
)
from rolling_joint_ros.statics.warnings import warnings_of

_MOST_WORK = 50_000_000
"""Iterations × joints × tendons in one solve. A hand on a slider cannot wait for more."""
_HEADROOM = 2.0
"""A target out of reach may get this many times the total tension that was in use before."""


@dataclass(frozen=True)
class Inputs:
    """One kind of input, and the range of each of its sliders in SI units."""

    mode: str
    names: tuple[str, ...]
    low: Array
    high: Array


class Posing:
    """Each solve begins at the `state` before. After one that fails, that state stays.

    `forces` has a row for each digit's tip, and `aims` a target for some of the digits.
    `dragged` names the obstacle that has the handle.
    """

    def __init__(self, subject: Subject) -> None:
        self.subject, self.mechanism = subject, subject.mechanism
        self.solver, self.digits = Solver(self.mechanism), digits_of(self.mechanism)
        spans = len(self.mechanism.joints) * len(self.mechanism.strands)
        self._budget = max(_MOST_WORK // spans, 1000)
        self.demo = demo_of(self.solver, subject.settings.springs)
        self.modes = ["tension"] if tensions_set_shape(core_of(self.solver)) else []
        self.modes += ["displacement", "motor"] if self.mechanism.motors else ["displacement"]
        self.reset()

    def reset(self) -> None:
        """Go back to the subject's state, or else to the rest pose."""
        settings = self.subject.settings
        budget = min(settings.max_iterations, self._budget)
        self._settings = replace(settings, max_iterations=budget)
        self.obstacles, self.dragged = settings.obstacles, ""
        self.problem, self.is_playing = "", False
        self.forces = np.zeros((len(self.digits), 3))
        self.aims: dict[int, Array] = {}
        moves = (self.demo.commands != self.demo.commands[0]).any(axis=1)
        self._step, self._joint_miss = int(moves.argmax()), ""  # a hand's demo begins with a wait
        self._planner: Planner | None = None
        self.state = core_of(self.solver).unforced()
        is_chosen = settings.actuation in self.modes and not self.mechanism.motors
        self.mode = settings.actuation if is_chosen else self.modes[-1]
        at_rest = np.zeros(len(input_names(self.mechanism, self.mode)))
        self.values = self.demo.tensions[0] if self.mode == "tension" else at_rest
        if self.subject.states:
            self._adopt(self.subject.states[-1])
        else:
            self.follow()

    def _adopt(self, state: State) -> None:
        """Show this state as it is, with the first kind of input that would hold it."""
        modes = self.modes if goal_of(state) == "tensions" else self.modes[::-1]
        for mode in modes:
            self.state = state
            self.switch_to(mode)
            self.follow()
            if not self.problem and np.allclose(
                self.state.joint_angles, state.joint_angles, 0, 1e-3
            ):
                break
        self.state, self.problem = state, ""

    def take_over(self, old: Posing) -> None:
        """Keep what the user has set, for each digit, input and obstacle that is still there."""
        numbers = {digit.name: d for d, digit in enumerate(self.digits)}
        for before, digit in enumerate(old.digits):
            if digit.name in numbers:
                self.forces[numbers[digit.name]] = old.forces[before]
                if before in old.aims:
                    self.aims[numbers[digit.name]] = old.aims[before]
        known = dict(zip(old.inputs.names, old.values, strict=True))
        if old.mode in self.modes and known.keys() & input_names(self.mechanism, old.mode):
            self.mode = old.mode
            self.values = np.array([known.get(name, 0.0) for name in self.inputs.names])
        if old.is_playing:
            self.is_playing, self._step = True, old._step
        self._take_obstacles(old)
        self.follow()

    def _take_obstacles(self, old: Posing) -> None:
        """One that the file has changed goes where the file says. An added ball comes last."""
        written = old.subject.settings.obstacles
        kept = (old.obstacles[written.index(o)] if o in written else o for o in self.obstacles)
        self.obstacles, self.dragged = (*kept, *old.obstacles[len(written) :]), old.dragged
        if self.obstacles == old.obstacles != written:
            # From rest, a link that the user has pushed aside might end up behind the obstacle.
            with suppress(InputError):  # the number of joints has changed
                self.state = core_of(self.solver).unforced(old.state)

    def tip(self, digit: int) -> Array:
        return self.state.poses[self.digits[digit].tip, :3, 3]

    def miss(self, digit: int) -> float:
        """Return how far a digit's tip is from a target that it cannot reach (m); else zero."""
        distance = float(np.linalg.norm(self.aims.get(digit, self.tip(digit)) - self.tip(digit)))
        return distance if distance > TIP_TOLERANCE * self.digits[digit].chain.links[-1].size else 0

    @property
    def inputs(self) -> Inputs:
        mechanism, names = self.mechanism, input_names(self.mechanism, self.mode)
        if self.mode == "tension":
            most = max(2 * TOTAL_TENSION / min(len(names), 3), 1.2 * self.demo.tensions.max())
            return Inputs(self.mode, names, np.zeros(len(names)), np.full(len(names), most))
        low, high = range_of(mechanism, self.mode)
        room = 0.05 * (high - low) + 1e-6
        return Inputs(self.mode, names, low - room, high + room)

    def switch_to(self, mode: str) -> None:
        """Take the inputs that keep the present shape, as nearly as there are any."""
        pulled = np.frombuffer(commanded_in(self.state))  # which keeps any slack
        self.mode, self._planner = mode, None
        self.values = self.state.tensions if mode == "tension" else pulled
        if mode == "motor":
            self.values = self.mechanism.spools_inverse @ pulled

    def play(self) -> None:
        """Take the next step of the demo's motion."""
        self.aims, self.mode = {}, self.demo.mode
        self.values, self._step = self.demo.commands[self.demo.row(self._step)], self._step + 1
        self.follow()

    def follow(self) -> None:
        """Reach for the targets if there are any, and otherwise obey the inputs."""
        if not self.aims:
            self.follow_inputs()
            return
        setpoint = Setpoint.free(self.mechanism)
        for digit, position in self.aims.items():
            setpoint = setpoint.with_pose(digit, pose_from_rpy(position.tolist(), (0, 0, 0)))
        self._reach(setpoint)

    def follow_inputs(self) -> None:
        self._planner, self._joint_miss = None, ""
        try:
            case = Case(self.mode, self.values, (*self.obstacles, *self._loads()))
            self.state, self.problem = case.solve(self.solver, self.state, self._settings), ""
        except RollingJointError as error:
            self.problem = str(error)

    def turn_joint(self, joint: int, angle: float) -> None:
        """Bring one joint to an angle. The others stay, as far as the drive can hold them."""
        own = next(digit.joints for digit in self.digits if joint < digit.joints.stop)
        wanted, self.aims = self.state.joint_angles.copy(), {}
        wanted[joint] = angle
        held = {*range(own.start, own.stop)} - {joint}
        while True:
            angles = np.full(len(wanted), np.nan)
            angles[[joint, *held]] = wanted[[joint, *held]]
            plan = self._reach(Setpoint.free(self.mechanism).with_angles(angles))
            if not plan or plan.reached or not held:
                break
            # Let go of the joints that could not stay, or if all could, of all.
            misses = np.abs(plan.state.joint_angles - wanted)
            stayed = {other for other in held if misses[other] <= TIP_TOLERANCE}
            held = stayed if stayed < held else set()
        if (miss := abs(self.state.joint_angles[joint] - angle)) > TIP_TOLERANCE:
            name = self.mechanism.joint_names[joint]
            self._joint_miss = f"the angle of {name} is out of reach by {np.degrees(miss):.3g}°"

    def _reach(self, setpoint: Setpoint) -> Plan | None:
        """Find the inputs as `tip_controller` would."""
        loads: dict[str, Any] = {"springs": self._loads(), "obstacles": self.obstacles}
        settings = replace(self._settings, actuation=self.mode, orientation_weight=0.0, **loads)
        planner = self._planner = self._planner or Planner(self.solver, settings, self._allowance())
        planner.settings, planner.present, self._joint_miss = settings, self.state, ""
        try:
            plan = planner.plan(setpoint)
        except RollingJointError as error:
            self.problem = str(error)
            return None
        self.state, self.problem = plan.state, ""
        self.values = plan.command / planner.drive.levers
        return plan

    def _allowance(self) -> float:
        """A strong mechanism must not go limp when a target is dragged a little out of reach."""
        usual = (self.demo.tensions[:, digit.tendons].sum(axis=1).max() for digit in self.digits)
        return _HEADROOM * max(highest_total(self.state), *usual)

    def warnings(self) -> list[str]:
        found = [self._joint_miss] if self._joint_miss else []
        found += [
            digit.about(f"the target is out of reach by {self.miss(d) * 1e3:.3g} mm")
            for d, digit in enumerate(self.digits)
            if self.miss(d)
        ]
        return [*found, *warnings_of(self.state, *self._settings.for_warnings).values()]

    def _loads(self) -> tuple[Load, ...]:
        forces = zip(self.digits, self.forces, strict=True)
        pulls = (WorldLoad(link=digit.tip, force=force) for digit, force in forces if force.any())
        return (*pulls, *self.subject.other_loads, *self._settings.springs)
