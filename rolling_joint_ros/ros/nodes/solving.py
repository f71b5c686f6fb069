"""The solver node: tendon inputs and wrenches in, TF and markers out. See docs/ros.md."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import WrenchStamped
from rclpy.clock import Clock, ClockType
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, Header

from rolling_joint_ros.errors import InputError, NoEquilibrium, RollingJointError
from rolling_joint_ros.ros.frames import Frames
from rolling_joint_ros.ros.health import status_of
from rolling_joint_ros.ros.nodes.configured import ConfiguredNode
from rolling_joint_ros.ros.outputs import MarkerOutput, PoseOutputs
from rolling_joint_ros.ros.readings import TendonStates, checked
from rolling_joint_ros.ros.stamps import Stamps, as_message, nanoseconds
from rolling_joint_ros.ros.wrenches import Wrenches
from rolling_joint_ros.statics.forward import unforced
from rolling_joint_ros.statics.loads import Load
from rolling_joint_ros.statics.state import State
from rolling_joint_ros.statics.warnings import warnings_of

_ARRAY_TOPICS = {
    "tendon_tensions": "tension",
    "tendon_displacements": "displacement",
    "tendon_lengths": "length",
}
_DIAGNOSTICS_PERIOD = 0.5


class SolverNode(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__("solver_node")
        self._mode = "rest"
        self._command: list[float] = []
        self._unsolved = False
        self._input_stamp = self._stamp = self._arrival = self._clock_seen = 0
        self._input_time = self._solve_time = math.nan
        self._round = (0, 0)
        self._failure = ""
        self._stamps = Stamps()
        self._done = dict.fromkeys(("pose", "markers", "diagnostics", "upkeep", "round"), 0.0)
        self._frames = Frames(self)
        self._wrenches = Wrenches(self._frames, {}, ())
        self._states = TendonStates((), "")
        self._links = 0
        self._state: State

        self._poses, self._markers = PoseOutputs(self), MarkerOutput(self)
        self._diagnostics = self.output(DiagnosticArray, "/diagnostics")
        for topic, mode in _ARRAY_TOPICS.items():
            self.listen(Float64MultiArray, topic, partial(self._read_array, mode), self._update)
        self.listen(JointState, "tendon_states", self._read_states, self._update)
        for link in (-1, *self.settings.wrench_links):
            topic = "wrench" if link < 0 else f"link_{link}/wrench"
            self.listen(WrenchStamped, topic, partial(self._read_wrench, topic, link), self._update)
        # A steady clock keeps the timer going while simulated time stands still or jumps.
        rate = max(self.settings.refresh_rate, self.settings.marker_rate)
        self._timer = self.create_timer(
            1 / rate, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )
        self.reconfigured()
        self.watch_parameters()

    def reconfigured(self) -> None:
        mechanism, settings = self.solver.mechanism, self.settings
        wrenches = Wrenches(self._frames, dict(settings.wrench_points), settings.springs)
        if (self._links, self._states.names) == (len(mechanism.links), mechanism.tendon_names):
            wrenches.take_over(self._wrenches)
            self._state = unforced(self.solver, self._state)
        else:  # the inputs were meant for other links or tendons
            self._mode, self._links = "rest", len(mechanism.links)
            self._state = unforced(self.solver)
        self._wrenches, self._failure = wrenches, ""
        field = "effort" if settings.actuation == "tension" else "position"
        self._states = TendonStates(mechanism.tendon_names, field)
        self._poses.configure(self._now())
        self._markers.configure()
        self._unsolved, self._input_stamp = True, 0
        self._update()

    def _read_array(self, mode: str, message: Float64MultiArray, arrival: int) -> None:
        tolerance = self.settings.negative_tension_tolerance if mode == "tension" else None
        self._command_is(mode, checked(message.data, self._states.names, tolerance), arrival, 0)

    def _read_states(self, message: JointState, arrival: int) -> None:
        was_idle, stamp = not self._states.fresh, nanoseconds(message.header.stamp)
        if self._states.read(message, self.settings.negative_tension_tolerance):
            self._command_is(self.settings.actuation, self._states.take(), arrival, stamp)
        elif was_idle and self._states.fresh:
            self._done["round"], self._round = time.monotonic(), (arrival, stamp)

    def _read_wrench(self, topic: str, link: int, message: WrenchStamped, arrival: int) -> None:
        self._wrenches.read(topic, link % self._links, message, self._now())
        self._unsolved, self._input_stamp = True, nanoseconds(message.header.stamp)

    def _command_is(self, mode: str, values: list[float], arrival: int, stamp: int) -> None:
        if mode == "displacement":
            values = (self.solver.mechanism.rest_lengths - values).tolist()
        if min(values) < 0:
            raise InputError(f"gives the tendon lengths {values} m; expected none below zero")
        # The executor takes waiting topics in its own order, not in that of their arrival.
        if not 0 < self._arrival - arrival < 10**9:
            self._mode, self._command, self._arrival = mode, values, arrival
            self._unsolved, self._input_stamp, self._input_time = True, stamp, time.monotonic()

    def _update(self) -> None:
        """Solve for the newest inputs, and publish. On a failure the last pose stays."""
        if not self._unsolved or self._mode == "rest":
            return
        self._unsolved = False
        if self._mode == "tension" and not any(self._command):
            self.warn("zero", "all tensions are zero; holding the last pose")
            return
        started = time.perf_counter()
        try:
            self._state = self._wrenches.solve(self._solve, self._state.poses)
        except RollingJointError as error:
            self._failure = f"the solve failed, and the last pose holds: {error}"
            self.dropped += 1
            self.warn("solve", self._failure)
            self._wrenches.undo()
            return
        self._solve_time, self._failure = time.perf_counter() - started, ""
        self._publish_pose(self._input_stamp or self._now())
        # The moment after an output is the one in which the next input is least likely to wait.
        self._chores()
        self._timer.reset()

    def _solve(self, loads: tuple[Load, ...]) -> State:
        solve: Callable[..., State] = self.solver.solve_tensions
        if self._mode != "tension":
            lowest, highest = self.settings.pretension, self.settings.max_tension
            solve = partial(self.solver.solve_lengths, pretension=lowest, max_tension=highest)
        try:
            return solve(self._command, loads, self._state)
        except NoEquilibrium:
            return solve(self._command, loads, None)

    def _now(self) -> int:
        now = self.get_clock().now().nanoseconds
        if now < self._clock_seen:  # a bag has looped, and listeners have cleared what they had
            self._stamps = Stamps()
            self._markers.send_again()
        self._clock_seen = now
        return now

    def _publish_pose(self, stamp: int) -> None:
        self._stamp = self._stamps.claim(stamp)
        self._poses.publish(self._state, self._stamp)
        self._done["pose"] = time.monotonic()

    def _is_due(self, task: str, period: float) -> bool:
        due = time.monotonic() - self._done[task] >= 0.9 * period
        if due:
            self._done[task] = time.monotonic()
        return due

    def _tick(self) -> None:
        if (
            self._is_due("pose", 1 / self.settings.refresh_rate)
            and (now := self._now()) not in self._stamps
        ):
            self._publish_pose(now)
        self._chores()

    def _chores(self) -> None:
        if self._is_due("markers", 1 / self.settings.marker_rate):
            self._markers.publish(self._state, self._stamp)
        if self._is_due("upkeep", 1 / self.settings.refresh_rate):
            self._keep_up()
        if self._is_due("diagnostics", _DIAGNOSTICS_PERIOD):
            self._report()

    def _keep_up(self) -> None:
        """Act on what changes without a message: old wrenches, and rounds that stay incomplete."""
        if self._wrenches.refresh(self._now(), self.settings.wrench_timeout):
            self._unsolved, self._input_stamp = True, 0
        if (
            self._states.fresh
            and time.monotonic() - self._done["round"] > 1 / self.settings.refresh_rate
        ):
            if self._states.missing:
                self.warn(
                    "names", f"tendon_states has not yet named {', '.join(self._states.missing)}"
                )
            else:
                try:
                    self._command_is(self.settings.actuation, self._states.take(), *self._round)
                except InputError as error:
                    self.drop("tendon_states", error)
        self._update()

    def _report(self) -> None:
        state, found = self._state, {}
        if self._mode == "tension" and not any(self._command):
            found["zero"] = "all tensions are zero, so every tendon is slack; holding the last pose"
        elif self._mode != "rest":
            found = warnings_of(
                state,
                self._states.names,
                self.settings.contact_friction,
                self.settings.length_error_warning,
            )
        if self._wrenches.missing:
            found["frame"] = self._wrenches.missing
        for kind in found.keys() & {"unreachable", "frame"}:
            self.warn(kind, found[kind])
        values = {
            "mode": self._mode,
            "residual": state.residual,
            "solve_time": self._solve_time,
            "input_age": time.monotonic() - self._input_time,
            "dropped_messages": self.dropped,
            "iterations": state.iterations,
            "length_error": state.length_error,
            "tensions_determined": state.tensions_determined,
        }
        name = f"{self.get_fully_qualified_name().lstrip('/')}: solver"
        status = status_of(
            name, f"{self.settings.frame_prefix}link_0", self._failure, found, values
        )
        header = Header(stamp=as_message(self._now()))
        self._diagnostics.publish(DiagnosticArray(header=header, status=[status]))
