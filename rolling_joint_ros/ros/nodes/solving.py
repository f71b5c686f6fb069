"""The solver node: tendon inputs and loads in, TF and markers out. See docs/ros.md."""

from __future__ import annotations

import time
from functools import partial

from geometry_msgs.msg import WrenchStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from visualization_msgs.msg import MarkerArray

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.model.mechanism import digits_of
from rolling_joint_ros.model.naming import link_index
from rolling_joint_ros.ros.health import DIAGNOSTICS_PERIOD
from rolling_joint_ros.ros.marker_output import MarkerOutput
from rolling_joint_ros.ros.nodes.configured import ConfiguredNode
from rolling_joint_ros.ros.obstacle_inputs import Obstacles
from rolling_joint_ros.ros.outputs import DiagnosticsOutput, PoseOutputs
from rolling_joint_ros.ros.schedule import Period
from rolling_joint_ros.ros.shape import Shape
from rolling_joint_ros.ros.stamps import nanoseconds
from rolling_joint_ros.ros.tendon_commands import Commands
from rolling_joint_ros.ros.timeline import TENDONS, Timeline
from rolling_joint_ros.ros.wrenches import Wrenches

_ARRAY_TOPICS = {
    "tendon_tensions": "tension",
    "tendon_displacements": "displacement",
    "tendon_lengths": "length",
    "motor_angles": "motor",
}
_NO_MESSAGE = ("", 0)
_LOGGED = ("unreachable", "frame", "names", "stale", "zero", "clock", "max_tension", "obstacles")


class SolverNode(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__("solver_node")
        settings = self.settings
        self._cause: tuple[str, int] | None = None
        """The source and the stamp of the newest change that has not been solved for."""
        self._timeline = Timeline()
        self._obstacles = Obstacles(self.frames, settings)
        self._begin_at_rest()
        self._refresh, self._upkeep = (Period(1 / settings.refresh_rate) for _ in range(2))
        self._drawing, self._reporting = (
            Period(1 / settings.marker_rate),
            Period(DIAGNOSTICS_PERIOD),
        )

        self._poses, self._markers = PoseOutputs(self), MarkerOutput(self)
        self._diagnostics = DiagnosticsOutput(self, "solver")
        for topic, mode in _ARRAY_TOPICS.items():
            self.listen(Float64MultiArray, topic, partial(self._read_array, mode), self._update)
        self._states = self.listen(JointState, "tendon_states", self._read_states, self._update)
        self.listen_to_tips(WrenchStamped, "wrench", self._read_tip_wrench, self._update)
        for name in (self.solver.mechanism.link_names[link] for link in settings.wrench_links):
            self.listen(
                WrenchStamped, f"{name}/wrench", partial(self._read_link_wrench, name), self._update
            )
        self._marked = self.listen(MarkerArray, "obstacles", self._read_obstacles, self._update)
        rate = max(settings.refresh_rate, settings.marker_rate, 1 / DIAGNOSTICS_PERIOD)
        self._timer = self.create_steady_timer(1 / rate, self._tick)
        self.reconfigured(geometry_changed=True)
        self.watch_parameters()

    def _begin_at_rest(self) -> None:
        self._commands = Commands(self.solver.mechanism, self.settings, time.monotonic())
        self._wrenches, self._shape = Wrenches(self.frames, self.settings), Shape(self.solver)

    def reconfigured(self, geometry_changed: bool) -> None:
        if not self._shape.fits(self.solver):  # the inputs were meant for other links or tendons
            self._begin_at_rest()
        elif geometry_changed:
            self._shape.carry_over(self.solver)
        self._commands.configure(self.solver.mechanism, self.settings)
        self._wrenches.configure(self.frames, self.settings)
        self._obstacles.configure(self.frames, self.settings)
        self._poses.configure(self._now())
        self._markers.configure(geometry_changed)
        self._cause = _NO_MESSAGE
        if not self._update() and geometry_changed:
            self._publish(self._timeline.for_change(self._now(), time.monotonic_ns()))

    def _read_array(self, mode: str, message: Float64MultiArray, arrival: int) -> None:
        self._commanded(self._commands.read_array(mode, message.data, arrival, time.monotonic()))

    def _read_states(self, message: JointState, arrival: int) -> None:
        if message.name == self._poses.joint_names:  # its own, on a shared joint_states
            return
        stamp = self._stamp_of(TENDONS, message)
        self._commanded(self._commands.read_states(message, stamp, arrival, time.monotonic()))

    def _stamp_of(self, source: str, message: JointState | WrenchStamped) -> int:
        stamp = nanoseconds(message.header.stamp)
        return self._timeline.believed(source, stamp, self._now(), time.monotonic_ns())

    def _commanded(self, changed: bool) -> None:
        if changed:
            self._cause = TENDONS, self._commands.stamp

    def _read_tip_wrench(self, index: int, message: WrenchStamped, arrival: int) -> None:
        digit = digits_of(self.solver.mechanism)[index]
        self._read_wrench(digit.named("wrench"), digit.tip, message)

    def _read_link_wrench(self, name: str, message: WrenchStamped, arrival: int) -> None:
        self._read_wrench(f"{name}/wrench", link_index(self.solver.mechanism, name), message)

    def _read_wrench(self, topic: str, link: int, message: WrenchStamped) -> None:
        stamp = self._stamp_of(topic, message)
        self._wrenches.read(topic, link, message, stamp, self._now())
        self._cause = topic, stamp

    def _read_obstacles(self, message: MarkerArray, arrival: int) -> None:
        if self._obstacles.read(message, self._shape.state.poses, self._now()):
            self._cause = self._cause or _NO_MESSAGE

    def _update(self) -> bool:
        """Solve for the newest inputs, and return whether a pose was published."""
        cause, self._cause = self._cause, None
        if cause is None or self._commands.mode == "rest" or self._commands.all_zero:
            return False
        inputs = self._commands, self._wrenches, self._obstacles.present
        has_moved = self._shape.solve(self.solver, self.settings, *inputs)
        if self._shape.failure:
            self.health.dropped += 1
            self.warn("solve", self._shape.failure)
        if not has_moved:
            return False
        now, steady = self._now(), time.monotonic_ns()
        if cause[0] != TENDONS and self._commands.is_stale(steady / 1e9):
            stamp = self._timeline.for_stale_change(now)
        elif cause is _NO_MESSAGE:
            stamp = self._timeline.for_change(now, steady)
        else:
            stamp = self._timeline.for_input(*cause, now, steady)
        self._publish(stamp)
        self._refresh.restart(steady / 1e9)
        # The moment after an output is the one in which the next input is least likely to wait.
        self._chores(steady / 1e9)
        self._timer.reset()
        return True

    def while_busy(self) -> None:
        """Keep the last pose and the diagnostics going, during a long solve."""
        super().while_busy()
        busy, steady = time.perf_counter() - self._shape.began, time.monotonic_ns()
        if busy < 1 / self.settings.refresh_rate:
            return
        if self._refresh.is_due(steady / 1e9):
            # The pose that is being solved for belongs at its input's stamp, if that has one.
            self._refresh_pose(steady, keeps_stamp=self._commands.stamp != 0)
        if self._drawing.is_due(steady / 1e9):
            self._markers.publish(self._shape.state, self._obstacles.present, steady / 1e9)
        if self._reporting.is_due(steady / 1e9):
            self._report(steady / 1e9, {"busy": f"a solve has taken {busy:.2g} s so far"})

    def _publish(self, stamp: int) -> None:
        self._poses.publish(self._shape.state, stamp)

    def _now(self) -> int:
        now = self.get_clock().now().nanoseconds
        if self._timeline.jumped_back(now):
            self._commands.forget_stamps()
            self._wrenches.forget_stamps()
            self._markers.send_again()
        return now

    def _tick(self) -> None:
        steady = time.monotonic_ns()
        if self._refresh.is_due(steady / 1e9):
            self._refresh_pose(steady, keeps_stamp=self._commands.is_stale(steady / 1e9))
        self._chores(steady / 1e9)

    def _refresh_pose(self, steady: int, keeps_stamp: bool) -> None:
        awaited = self._commands.mode == "rest" and self._states.has_publisher()
        stamp = self._timeline.for_refresh(self._now(), steady, awaited, keeps_stamp)
        if stamp is not None:
            self._publish(stamp)

    def _chores(self, steady: float) -> None:
        if self._drawing.is_due(steady):
            self._markers.publish(self._shape.state, self._obstacles.present, steady)
        if self._upkeep.is_due(steady):
            self._keep_up(steady)
        if self._reporting.is_due(steady):
            self._marked.take_latched()
            self._report(steady, {})

    def _keep_up(self, steady: float) -> None:
        """Act on what changes without a message: old loads, frames, and incomplete rounds."""
        now = self._now()
        if self._wrenches.refresh(now) | self._obstacles.refresh(now) | self.follow_gravity():
            self._cause = _NO_MESSAGE
        try:
            self._commanded(self._commands.end_round(steady))
        except InputError as error:
            self.drop("tendon_states", error)
        self._update()

    def _report(self, steady: float, found: dict[str, str]) -> None:
        commands = self._commands
        found |= commands.warnings(steady)
        if commands.mode != "rest" and not commands.all_zero:
            found |= self._shape.warnings(self.settings)
        found |= self.frame_warnings(self._wrenches.missing, self.gravity_problem)
        if self._obstacles.missing:
            found["obstacles"] = self._obstacles.missing
        found |= self._timeline.warnings(time.monotonic_ns())
        for kind in found.keys() & _LOGGED:
            self.warn(kind, found[kind])
        values = {"mode": commands.mode, "input_age": commands.age(steady), **self._shape.figures()}
        self._diagnostics.publish(self._shape.failure, found, values)
