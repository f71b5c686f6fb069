"""From `tip_target` to tendon commands, for ros2_control's forward command controllers."""

from __future__ import annotations

import math
import time

import numpy as np
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import SetBool

from rolling_joint_ros.analysis.inverse.planner import Planner, thrifty_limit
from rolling_joint_ros.analysis.sampling import tension_warning
from rolling_joint_ros.errors import InputError, MechanismError
from rolling_joint_ros.files.parameters import Configuration
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.ros.control.feedback import Feedback
from rolling_joint_ros.ros.control.pilot import Pilot
from rolling_joint_ros.ros.control.report import move_warnings, tip_error
from rolling_joint_ros.ros.frames import FrameUnavailable
from rolling_joint_ros.ros.health import DIAGNOSTICS_PERIOD
from rolling_joint_ros.ros.marker_output import TargetOutput
from rolling_joint_ros.ros.nodes.configured import ConfiguredNode
from rolling_joint_ros.ros.outputs import DiagnosticsOutput
from rolling_joint_ros.ros.readings import FIELDS
from rolling_joint_ros.ros.rotations import pose_from
from rolling_joint_ros.ros.schedule import Period
from rolling_joint_ros.ros.stamps import nanoseconds
from rolling_joint_ros.statics.forward import core_of
from rolling_joint_ros.statics.loads import as_vector


class TipController(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__("tip_controller")
        settings = self.settings
        self._enabled = settings.start_enabled
        self._unplaced: dict[int, tuple[Array, str, float]] = {}  # by the digit's index
        self._frame_problem = ""
        planner = Planner(self.solver, settings)
        self._drive = planner.drive
        self._pilot = Pilot(planner, Feedback(self._drive, FIELDS[settings.actuation]))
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
        self._targets = self.listen_to_tips(PoseStamped, "tip_target", self._read_target)
        self._states = self.listen(JointState, "tendon_states", self._read_states)
        self.create_service(SetBool, "~/enable", self._enable)
        self.create_timer(1 / settings.command_rate, self._tick)
        self._reporting = Period(DIAGNOSTICS_PERIOD)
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
            self._unplaced.clear()
            self._pilot.change_geometry(Planner(self.solver, new))
        self._pilot.planner.settings = new
        self._pilot.plan_again()

    def while_busy(self) -> None:
        super().while_busy()
        if self._reporting.is_due(time.monotonic()):
            self._report()

    def _enable(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        if request.data != self._enabled or self._pilot.blocked:
            self._enabled, self._unplaced = request.data, {}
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

    def _read_target(self, digit: int, message: PoseStamped, arrival: int) -> None:
        if not self._enabled:
            raise InputError(
                f"the controller is off; call {self.get_fully_qualified_name()}/enable"
            )
        try:
            pose = self._pose_in(message)
        except InputError as error:
            self._unplaced.clear()
            self._pilot.stop(f"the last target was bad: {error}")
            raise
        received = self._received(arrival)
        given = min(nanoseconds(message.header.stamp) / 1e9 or received, received)
        self._unplaced[digit] = pose, message.header.frame_id, given

    def _pose_in(self, target: PoseStamped) -> Array:
        p, q = target.pose.position, target.pose.orientation
        quaternion = (q.x, q.y, q.z, q.w) if self.settings.orientation_weight else (0, 0, 0, 1)
        if not 1e-6 < np.linalg.norm(quaternion) < 1e6:
            raise InputError(f"orientation: got {quaternion}; expected a unit quaternion")
        self.frames.check(target.header.frame_id)
        return pose_from(as_vector("position", (p.x, p.y, p.z)), quaternion)

    def _place_target(self) -> None:
        """Hand the newest target to the pilot, once its frame is known."""
        self._frame_problem = self.gravity_problem
        if not self._unplaced:
            return
        target = np.full((len(self._pilot.planner.tips), 4, 4), np.nan)
        target[:] = np.nan if self._pilot.target is None else self._pilot.target
        try:
            for digit, (pose, frame, _) in self._unplaced.items():
                target[digit] = self.frames.pose_of(frame) @ pose
            self._pilot.aim_at(target, self._newest_target())
        except FrameUnavailable as error:
            self._frame_problem = f"the target has to wait: {error}"
            self._pilot.stop()
            return
        except InputError as error:
            self._pilot.stop(f"the last target was bad: {error}")
        self._unplaced.clear()

    def _newest_target(self) -> float:
        return max(given for _, _, given in self._unplaced.values())

    def _tick(self) -> None:
        pilot = self._pilot
        self.follow_gravity()
        if self.solver.mechanism.gravity != pilot.planner.solver.mechanism.gravity:
            pilot.planner.set_gravity(self.solver.mechanism.gravity)
            pilot.plan_again()
        self._place_target()
        if self.gravity_problem:
            pilot.plan_again()
        else:
            pilot.plan()
        self._states.read_waiting()  # planning may have taken longer than feedback stays fresh
        if sum(each.read_waiting() for each in self._targets) and self._unplaced:  # or a target
            pilot.target_time = self._newest_target()
        if (command := pilot.command(self._now())) is not None:
            self._commands.publish(Float64MultiArray(data=(command / self._drive.levers).tolist()))
        places = np.zeros((0, 3)) if pilot.target is None else pilot.target[:, :3, 3]
        self._marker.publish(
            places[np.isfinite(places[:, 0])], pilot.goal is None or pilot.goal.reached
        )
        if failure := self._enabled and (pilot.blocked or pilot.stopped):
            self.warn("stop", f"sending nothing: {failure}")
        for kind, text in self._warnings().items():
            self.warn(kind, text)

    def _warnings(self) -> dict[str, str]:
        return move_warnings(self._pilot) | self.frame_warnings(self._frame_problem)

    def _report(self) -> None:
        self._reporting.restart(time.monotonic())
        pilot, now = self._pilot, self._now()
        failure = (pilot.blocked or pilot.stopped) if self._enabled else ""
        values = {
            "mode": pilot.mode if self._enabled else "off",
            "tip_error": tip_error(pilot),
            "target_age": now - pilot.target_time,
            "feedback_age": pilot.feedback.age(now),
            "following_error": pilot.feedback.error(pilot.ramp.last),
        }
        self._diagnostics.publish(
            failure and f"sending nothing: {failure}", self._warnings(), values
        )
