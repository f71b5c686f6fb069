"""From targets for the tips or the joints to the commands that ros2_control's controllers take."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import SetBool

from rolling_joint_ros.analysis.inverse.planner import Planner, thrifty_limit
from rolling_joint_ros.analysis.inverse.setpoint import Setpoint
from rolling_joint_ros.analysis.sampling import tension_warning
from rolling_joint_ros.errors import InputError, MechanismError
from rolling_joint_ros.files.parameters import Configuration
from rolling_joint_ros.model.mechanism import digits_of
from rolling_joint_ros.ros.control.feedback import Feedback
from rolling_joint_ros.ros.control.pilot import Pilot
from rolling_joint_ros.ros.control.report import figures, loop_warnings, move_warnings
from rolling_joint_ros.ros.control.requests import Request, Requests, angles_in, pose_in
from rolling_joint_ros.ros.frames import FrameUnavailable
from rolling_joint_ros.ros.health import DIAGNOSTICS_PERIOD
from rolling_joint_ros.ros.marker_output import TargetOutput
from rolling_joint_ros.ros.nodes.configured import ConfiguredNode
from rolling_joint_ros.ros.outputs import DiagnosticsOutput
from rolling_joint_ros.ros.stamps import nanoseconds
from rolling_joint_ros.statics.forward import core_of

_PATIENCE = 0.25
"""The share of its period for which a tick waits for a plan that it has begun."""
_SWITCH_INTERVAL = 1e-4
"""A tick gives up the GIL at each solve. The planning thread must hand it back this soon (s)."""


class TipController(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__("tip_controller")
        sys.setswitchinterval(_SWITCH_INTERVAL)
        settings = self.settings
        self._enabled = settings.start_enabled
        self._requests, self._frame_problem = Requests(), ""
        planner = Planner(self.solver, settings)
        self._drive = planner.drive
        self._pilot = Pilot(planner, Feedback(self._drive, settings))
        if settings.max_tension_is_default:
            thrifty = thrifty_limit(settings, self.solver.mechanism)
            self.get_logger().warning(
                f"no limit is set for the tension: a target may get {settings.max_tension:g} N in "
                f"all, or {thrifty:g} N if it is out of reach. Set max_tension"
            )
        if advice := tension_warning(core_of(self.solver), settings.actuation):
            self.get_logger().warning(f"{advice}, and set `actuation`")

        self._commands = self.output(Float64MultiArray, "tendon_commands")
        self._diagnostics, self._marker = DiagnosticsOutput(self, "controller"), TargetOutput(self)
        self._targets = [
            *self.listen_to_tips(PoseStamped, "tip_target", self._read_tip_target),
            self.listen(JointState, "joint_targets", self._read_joint_targets),
        ]
        self.listen_to_tips(PoseStamped, "measured_tip", self._read_measured_tip)
        self.listen(JointState, "measured_joints", self._read_measured_joints)
        self._states = self.listen(JointState, "tendon_states", self._read_states)
        self.create_service(SetBool, "~/enable", self._enable)
        self.create_timer(1 / settings.command_rate, self._tick)
        self.create_steady_timer(DIAGNOSTICS_PERIOD, self._report)
        self.watch_parameters()

    def check_change(self, configuration: Configuration) -> None:
        """Whoever takes the commands cannot know that their unit or their order has changed."""
        before, after, actuation = (
            self.solver.mechanism,
            configuration.mechanism,
            self.settings.actuation,
        )
        for key, old, new in (
            ("actuation", actuation, configuration.settings.actuation),
            ("mechanism.tendon_names", before.tendon_names, after.tendon_names),
            *([("mechanism.motors", before.motors, after.motors)] * (actuation == "motor")),
        ):
            if new != old:
                problem = "would change what tendon_commands means; restart the node to change it"
                raise MechanismError(problem, key)

    def reconfigured(self, geometry_changed: bool) -> None:
        old, new = self._pilot.planner.settings, self.settings
        if geometry_changed or (old.base_xyz, old.base_rpy) != (new.base_xyz, new.base_rpy):
            self._requests.clear()
            self._pilot.change_geometry(Planner(self.solver, new))
        elif not new.feedback_gain:
            self._pilot.open_loop()
        self._pilot.planner.settings = new
        self._pilot.plan_again()

    def _enable(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        # While the feedback is away, nobody can know yet whether it will come back in its place.
        can_unblock = self._pilot.blocked and self._pilot.supervisor.reading is not None
        if request.data != self._enabled or can_unblock:
            self._enabled = request.data
            self._requests.clear()
            self._pilot.reset()
        response.success = True
        response.message = "following tip_target" if self._enabled else "sending nothing"
        return response

    def _now(self) -> float:
        return self.get_clock().now().nanoseconds / 1e9

    def _received(self, arrival: int) -> float:
        """Return a message's time of arrival on the node's clock; it may have waited since."""
        return self._now() - (max(time.time_ns() - arrival, 0) / 1e9 if arrival else 0.0)

    def _read_states(self, message: JointState, arrival: int) -> None:
        largest = self.solver.mechanism.rest_lengths
        if self.settings.actuation != "displacement":
            most = largest.max() if self.settings.actuation == "motor" else math.inf
            largest = most / self._drive.levers
        stamp, tolerance = (
            nanoseconds(message.header.stamp),
            self.settings.negative_tension_tolerance,
        )
        self._pilot.feedback.read(message, self._received(arrival), stamp / 1e9, tolerance, largest)

    def _times(self, message: PoseStamped | JointState, arrival: int) -> tuple[float, float]:
        """Return when it was given, by its stamp if it has one, and when it came."""
        received = self._received(arrival)
        return min(nanoseconds(message.header.stamp) / 1e9 or received, received), received

    @property
    def _joint_names(self) -> list[str]:
        return [self.settings.frame_prefix + name for name in self.solver.mechanism.joint_names]

    @contextmanager
    def _reading_a_target(self) -> Iterator[None]:
        """A bad one ends the move, since its sender no longer wants the last."""
        if not self._enabled:
            raise InputError(
                f"the controller is off; call {self.get_fully_qualified_name()}/enable"
            )
        try:
            yield
        except InputError as error:
            self._requests.clear()
            self._pilot.stop(f"the last target was bad: {error}")
            raise

    def _read_tip_target(self, digit: int, message: PoseStamped, arrival: int) -> None:
        with self._reading_a_target():
            pose = pose_in(message, bool(self.settings.orientation_weight))
            self.frames.check(frame := message.header.frame_id)
        self._requests.add(digit, Request(pose, frame, *self._times(message, arrival)))

    def _read_joint_targets(self, message: JointState, arrival: int) -> None:
        with self._reading_a_target():
            angles = angles_in(message, names := self._joint_names)
        if np.isnan(angles).all():  # it may be meant for another mechanism
            raise InputError(f"it names none of the joints, which are {names[0]} to {names[-1]}")
        times = self._times(message, arrival)
        for d, digit in enumerate(digits_of(self.solver.mechanism)):
            own = np.full_like(angles, np.nan)
            own[digit.joints] = angles[digit.joints]
            if not np.isnan(own).all():
                self._requests.add(d, Request(own, None, *times))

    def _read_measured_tip(self, digit: int, message: PoseStamped, arrival: int) -> None:
        if self.settings.feedback_gain:
            pose = self.frames.pose_of(message.header.frame_id) @ pose_in(message, False)
            self._pilot.correction.measure_tip(digit, pose[:3, 3], self._measured(message, arrival))

    def _read_measured_joints(self, message: JointState, arrival: int) -> None:
        if self.settings.feedback_gain:
            angles = angles_in(message, self._joint_names)
            if not np.isnan(angles).all():
                self._pilot.correction.measure_joints(angles, self._measured(message, arrival))

    def _measured(self, message: PoseStamped | JointState, arrival: int) -> float:
        given, received = self._times(message, arrival)
        if received - given > self.settings.feedback_timeout:
            raise InputError(f"is {received - given:.3g} s old (feedback_timeout)")
        return given

    def _place_targets(self) -> None:
        """Hand the newest targets to the pilot, once their frames are known."""
        self._frame_problem = self.gravity_problem
        if not self._requests:
            return
        last = self._pilot.target or Setpoint.free(self.solver.mechanism)
        try:
            target = self._requests.added_to(last, self.frames.pose_of)
            self._pilot.aim_at(target, self._requests.times)
        except FrameUnavailable as error:
            self._frame_problem = f"the target has to wait: {error}"
            self._pilot.stop()
            return
        except InputError as error:
            self._pilot.stop(f"the last target was bad: {error}")
        self._requests.clear()

    def _tick(self) -> None:
        pilot = self._pilot
        for waiting in (self._states, *self._targets):  # the executor takes one in each turn
            waiting.read_waiting()
        self.follow_gravity()
        if self.solver.mechanism.gravity != pilot.planner.solver.mechanism.gravity:
            pilot.planner.set_gravity(self.solver.mechanism.gravity)
            pilot.setpoint = None
        self._place_targets()
        if self.gravity_problem:
            pilot.plan_again()
            pilot.pause()
        else:
            pilot.plan(_PATIENCE / self.settings.command_rate)
        if (command := pilot.command(self._now())) is not None:
            self._commands.publish(Float64MultiArray(data=(command / self._drive.levers).tolist()))
        if pilot.goal is not None:
            places = pilot.goal_target.poses[:, :3, 3]
            self._marker.publish(places[np.isfinite(places[:, 0])], pilot.goal.reached)
        elif pilot.target is None:
            self._marker.publish(np.zeros((0, 3)), True)
        if failure := self._enabled and (pilot.blocked or pilot.stopped):
            self.warn("stop", f"sending nothing: {failure}")
        for kind, text in self._warnings().items():
            self.warn(kind, text)

    def _warnings(self) -> dict[str, str]:
        return move_warnings(self._pilot) | self.frame_warnings(self._frame_problem)

    def _report(self) -> None:
        pilot, now = self._pilot, self._now()
        failure = (pilot.blocked or pilot.stopped) if self._enabled else ""
        for kind, text in (of_the_loop := loop_warnings(pilot, now)).items():
            self.warn(kind, text)
        self._diagnostics.publish(
            failure and f"sending nothing: {failure}",
            self._warnings() | of_the_loop,
            {"mode": pilot.mode if self._enabled else "off", **figures(pilot, now)},
        )
