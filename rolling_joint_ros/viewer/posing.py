"""The shape that the viewer's controls ask for. This part needs no browser."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rolling_joint_ros.analysis.demo import demo_of, length_of
from rolling_joint_ros.analysis.inverse.planner import Planner
from rolling_joint_ros.analysis.inverse.setpoint import Setpoint
from rolling_joint_ros.analysis.sampling import TOTAL_TENSION, range_of, tensions_set_shape
from rolling_joint_ros.analysis.solver import Solver
from rolling_joint_ros.errors import RollingJointError
from rolling_joint_ros.files.logs.cases import Case
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.model.arrays import Array, pose_from_rpy
from rolling_joint_ros.model.capsule import capsule_of
from rolling_joint_ros.model.mechanism import digits_of, input_names
from rolling_joint_ros.statics.forward import core_of
from rolling_joint_ros.statics.loads import WorldLoad
from rolling_joint_ros.statics.obstacles import Sphere, shifted
from rolling_joint_ros.statics.state import commanded_in
from rolling_joint_ros.statics.warnings import warnings_of

_MOST_WORK = 50_000_000
"""Iterations × joints × tendons in one solve. A hand on a slider cannot wait for more."""
_MOST_DRAG_STEPS = 200


@dataclass(frozen=True)
class Inputs:
    """One kind of input, and the range of each of its sliders in SI units."""

    mode: str
    names: tuple[str, ...]
    low: Array
    high: Array


class Posing:
    """Each solve begins at the `state` before. After one that fails, that state stays."""

    def __init__(self, solver: Solver, settings: Settings) -> None:
        spans = len(solver.mechanism.joints) * len(solver.mechanism.strands)
        budget = min(settings.max_iterations, max(_MOST_WORK // spans, 1000))
        self.solver, self._settings = solver, replace(settings, max_iterations=budget)
        self.mechanism, self.state = solver.mechanism, core_of(solver).unforced()
        self.demo = demo_of(solver, settings.springs)
        self.digits, self.chosen = digits_of(self.mechanism), 0
        """The force and the target are those of the chosen digit's tip."""
        self.modes = (
            ["tension", "displacement"] if tensions_set_shape(core_of(solver)) else ["displacement"]
        )
        self.mode = settings.actuation if settings.actuation in self.modes else "displacement"
        if self.mechanism.motors:
            self.modes.append("motor")
            self.mode = "motor"
        self.values = self.demo.tensions[0] if self.mode == "tension" else 0 * self.inputs.low
        self.force, self.miss, self.problem = np.zeros(3), 0.0, ""
        self.aim: Array | None = None
        self.obstacles, self.shows_capsules = settings.obstacles, settings.show_capsules
        self._planner: Planner | None = None

    @property
    def tip(self) -> Array:
        return self.state.poses[self.digits[self.chosen].tip, :3, 3]

    def choose(self, digit: int) -> None:
        """The other digit keeps its commands, and the force goes to the new one."""
        self.chosen, self.aim = digit, None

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

    def take_over(self, old: Posing) -> None:
        """Keep the force, the target, and each input whose name is still there."""
        if old.mechanism.digit_names == self.mechanism.digit_names:
            self.force, self.aim, self.chosen = old.force, old.aim, old.chosen
        known = dict(zip(old.inputs.names, old.values, strict=True))
        if old.mode in self.modes and known.keys() & input_names(self.mechanism, old.mode):
            self.mode = old.mode
            self.values = np.array([known.get(name, 0.0) for name in self.inputs.names])

    def follow(self) -> None:
        if self.aim is None:
            self.follow_inputs()
        else:
            self.follow_target(self.aim)

    def follow_inputs(self) -> None:
        self.miss, self._planner = 0.0, None
        try:
            case = Case(self.mode, self.values, (*self.obstacles, *self._loads()))
            self.state, self.problem = case.solve(self.solver, self.state, self._settings), ""
        except RollingJointError as error:
            self.problem = str(error)

    def follow_target(self, position: Array) -> None:
        """Find the inputs as `tip_controller` would."""
        loads: dict[str, Any] = {"springs": self._loads(), "obstacles": self.obstacles}
        settings = replace(self._settings, actuation=self.mode, orientation_weight=0.0, **loads)
        planner = self._planner = self._planner or Planner(self.solver, settings)
        planner.settings, planner.present = settings, self.state
        pose = pose_from_rpy(position.tolist(), (0, 0, 0))
        try:
            plan = planner.plan(Setpoint.free(self.solver.mechanism).with_pose(self.chosen, pose))
        except RollingJointError as error:
            self.problem = str(error)
            return
        self.state, self.problem = plan.state, ""
        self.values = plan.command / planner.drive.levers
        self.miss = 0.0 if plan.reached else plan.miss

    @property
    def has_ball(self) -> bool:
        return len(self.obstacles) > len(self._settings.obstacles)

    def toggle_ball(self) -> None:
        """Add a ball to the file's obstacles, beside the mechanism, or take it away again."""
        if self.has_ball:
            self.obstacles = self.obstacles[:-1]
        else:
            origins, radius = self.state.poses[:, :3, 3], 0.2 * length_of(self.mechanism)
            beside = origins[:, 0].min() - radius - self.mechanism.typical_size
            centre = beside, *np.mean([origins.mean(axis=0), self.tip], axis=0)[1:]
            self.obstacles += (Sphere(centre, radius, name="(ball)"),)
        self.follow()

    def drag_obstacle(self, index: int, middle: Array) -> None:
        """It goes in steps too short to pass a link, and stops where one cannot give way."""
        before, obstacle, after = (
            self.obstacles[:index],
            self.obstacles[index],
            self.obstacles[index + 1 :],
        )
        way = middle - obstacle.pose[:3, 3]
        stride = min(capsule_of(link).radius for link in self.mechanism.links) / 2
        steps = min(math.ceil(np.linalg.norm(way) / stride), _MOST_DRAG_STEPS)
        for step in range(1, steps + 1):
            reached = self.obstacles
            self.obstacles = (*before, shifted(obstacle, way * step / steps), *after)
            self.follow_inputs()
            if self.problem:
                self.obstacles = reached
                return
        self.follow()

    def warnings(self) -> list[str]:
        found = list(warnings_of(self.state, *self._settings.for_warnings).values())
        if self.miss:
            found.append(f"the target is out of reach by {self.miss * 1e3:.3g} mm")
        return found

    def _loads(self) -> Any:
        if not self.force.any():
            return self._settings.springs
        pull = WorldLoad(link=self.digits[self.chosen].tip, force=self.force)
        return (pull, *self._settings.springs)
