"""The controller's pilot on a made-up clock and without DDS, and a robot for it to drive."""

from collections import deque
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from rolling_joint_ros import InputError, Solver, WorldLoad
from rolling_joint_ros.analysis.inverse.planner import Planner
from rolling_joint_ros.analysis.inverse.setpoint import Setpoint
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.model.arrays import pose_from_rpy
from rolling_joint_ros.model.mechanism import digits_of
from rolling_joint_ros.ros.control.feedback import Feedback
from rolling_joint_ros.ros.control.pilot import Pilot
from rolling_joint_ros.ros.control.report import loop_warnings, move_warnings
from rolling_joint_ros.ros.readings import FIELDS
from support.mechanisms import paper_keys, with_tendons

TICK = 0.02
CLOSED_LOOP = {"actuation": "motor", "feedback_gain": 4.0, "pretension": 6.0}


def at(solver, pose):
    return Setpoint.free(solver.mechanism).with_pose(0, pose)


class Rig:
    def __init__(self, solver, **settings):
        self.solver, self.settings, self.now = solver, Settings(**settings), 100.0
        planner, self.field = Planner(solver, self.settings), FIELDS[self.settings.actuation]
        self.names, self.levers = planner.drive.names, planner.drive.levers
        self.pilot = Pilot(planner, Feedback(planner.drive, self.settings))

    def hear(self, values, late=0.0, names=None):
        message = SimpleNamespace(name=names or self.names, **{self.field: list(values)})
        largest = np.full(len(self.names), 1e3 if self.field == "effort" else 0.1) / self.levers
        try:
            self.pilot.feedback.read(message, self.now, self.now - late, 0.5, largest)
        except InputError:
            return False
        return True

    def aim(self, tensions, late=0.0):
        self.aim_at(self.solver.solve_tensions(tensions).poses[-1], late)

    def aim_at(self, pose, late=0.0):
        self.pilot.aim_at(at(self.solver, pose), {0: self.now - late})

    def bend(self, angles):
        last = self.pilot.target or Setpoint.free(self.solver.mechanism)
        given = Setpoint.free(self.solver.mechanism).with_angles(np.array(angles, float))
        self.pilot.aim_at(last.with_angles(given.angles), dict.fromkeys(given.targets(0), self.now))

    def tick(self, patience=None):
        self.now += TICK
        self.pilot.plan(patience)
        return self.pilot.command(self.now)

    def move(self):
        commands = [self.tick()]
        while self.pilot.mode == "moving":
            commands.append(self.tick())
        return np.array(commands)


def wrist_keys():
    """The paper's prototype, with a motor for each of its stretching tendons."""
    return paper_keys() | {
        "tendons": {name: {"stiffness": 5e3, "preload": 3.0} for name in ("left", "right")},
        "motor_names": ["a", "b"],
        "motors": {"a": {"spools": {"left": 5.0}}, "b": {"spools": {"right": 5.0}}},
    }


class Robot:
    """It differs from its model in its spools, friction, backlash and load, and its sensors lag."""

    def __init__(self, model, weight=(0.1, 0, 0), noise=1e-4, delay=0.08, backlash=2e-4, seed=0):
        motors = [
            replace(motor, spools=tuple((name, 0.85 * radius) for name, radius in motor.spools))
            for motor in model.motors
        ]
        real = with_tendons(replace(model, motors=tuple(motors)), friction=0.15, backlash=backlash)
        self.solver, self.tips = Solver(real), [digit.tip for digit in digits_of(model)]
        self._smooth = Solver(with_tendons(real, friction=0.0, backlash=0.0))
        self.loads = [WorldLoad(link=tip, force=weight) for tip in self.tips]
        self.angles, self.state = np.zeros(len(motors)), None
        self.noise, self.delay, self._rng = noise, delay, np.random.default_rng(seed)
        self._seen = deque()
        self.move(self.angles, -np.inf)

    def move(self, angles, now):
        self.angles = np.array(angles)
        self.state = self.solver.solve_motors(self.angles, self.loads, self.state)
        self._seen.append((now, self.state))

    @property
    def tip(self):
        return self.state.poses[self.tips[0], :3, 3]

    def could_take(self, angles):
        """Return a state within its reach: that of these motor angles, without friction or play."""
        return self._smooth.solve_motors(angles, self.loads)

    def seen(self, now):
        """Return the tips and the joint angles as the sensors give them now."""
        while len(self._seen) > 1 and self._seen[1][0] <= now - self.delay:
            self._seen.popleft()
        state, size = self._seen[0][1], self.solver.mechanism.typical_size
        tips, angles = state.poses[self.tips, :3, 3], state.joint_angles
        return self._rng.normal(tips, self.noise), self._rng.normal(angles, self.noise / (4 * size))


class Loop(Rig):
    """A pilot that drives a `Robot`. `spoil` changes a measurement, or makes it None."""

    def __init__(self, model, sensor="tip", robot=None, is_stamped=True, **settings):
        super().__init__(Solver(model), **CLOSED_LOOP | settings)
        self.robot, self.sensor = robot or Robot(model), sensor
        self.spoil, self._age = lambda measured: measured, self.robot.delay * is_stamped

    def run(self, seconds, aim=lambda time: None):
        """Return the robot's tip, its joint angles and its motors' angles at each tick."""
        rows = []
        for time in np.arange(0, seconds, TICK):
            aim(time)
            self.hear(self.robot.angles)
            self._measure(*self.robot.seen(self.now))
            if (command := self.tick()) is not None:
                self.robot.move(command / self.levers, self.now)
            rows.append((self.robot.tip, self.robot.state.joint_angles, self.robot.angles))
        return map(np.array, zip(*rows, strict=True))

    def _measure(self, tips, angles):
        correction, stamp = self.pilot.correction, self.now - self._age
        if (measured := self.spoil(tips if self.sensor == "tip" else angles)) is None:
            return
        if self.sensor == "tip":
            for digit, position in enumerate(measured):
                correction.measure_tip(digit, position, stamp)
        else:
            correction.measure_joints(measured, stamp)

    def reach_for(self, position):
        self.aim_at(pose_from_rpy(position, (0, 0, 0)))

    def warnings(self):
        return move_warnings(self.pilot) | loop_warnings(self.pilot, self.now)
