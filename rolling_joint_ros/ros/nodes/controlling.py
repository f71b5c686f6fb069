"""From `tip_target` to tendon commands, for ros2_control's forward command controllers."""

from __future__ import annotations

import numpy as np
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import SetBool

from rolling_joint_ros.errors import InputError, RollingJointError
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.ros.frames import Frames, FrameUnavailable
from rolling_joint_ros.ros.nodes.configured import ConfiguredNode
from rolling_joint_ros.ros.readings import TendonStates
from rolling_joint_ros.ros.rotations import pose_from
from rolling_joint_ros.statics.loads import as_vector
from rolling_joint_ros.statics.state import State


class TipController(ConfiguredNode):
    models_friction = False

    def __init__(self) -> None:
        super().__init__("tip_controller")
        self._enabled = self.settings.start_enabled
        self._frames = Frames(self)
        self._states = TendonStates((), "")
        self._sent: Array | None = None
        self.reconfigured()
        self._commands = self.output(Float64MultiArray, "tendon_commands")
        self.listen(PoseStamped, "tip_target", self._read_target, self._plan)
        self.listen(JointState, "tendon_states", self._read_states, lambda: None)
        self.create_service(SetBool, "~/enable", self._enable)
        self.create_timer(1 / self.settings.command_rate, self._tick)
        self.watch_parameters()

    def reconfigured(self) -> None:
        """A goal belongs to the old parameters, so wait for a new target."""
        self._target: PoseStamped | None = None
        self._goal: Array | None = None
        self._state: State | None = None
        self._by_tension = self.settings.actuation == "tension"
        kind = self.solver.mechanism.tendon_names, "effort" if self._by_tension else "position"
        if kind != (self._states.names, self._states.field):
            self._states, self._sent = TendonStates(*kind), None

    def _enable(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        if request.data != self._enabled:
            self._enabled, self._target, self._goal = request.data, None, None
        response.success = True
        response.message = "following tip_target" if self._enabled else "sending nothing"
        return response

    def _read_states(self, message: JointState, arrival: int) -> None:
        self._states.read(message, self.settings.negative_tension_tolerance)

    def _read_target(self, message: PoseStamped, arrival: int) -> None:
        if not self._enabled:
            raise InputError(
                f"the controller is off; call {self.get_fully_qualified_name()}/enable"
            )
        self._target = message

    def _plan(self) -> None:
        if self._target is None:
            return
        was_moving, self._goal = self._goal is not None, None
        try:
            state = self._solve(self._target)
        except RollingJointError as error:
            if not isinstance(error, FrameUnavailable):
                self._target = None
            self.warn("solve", f"sending nothing until the next good target: {error}")
            return
        if not state.tip_reached:
            self.warn("reach", f"the target is out of reach by {state.tip_error * 1e3:.3g} mm")
        if not was_moving and not self._states.missing:  # something else may have moved the tendons
            self._sent = np.array(self._states.take())
        self._target, self._state = None, state
        self._goal = state.tensions if self._by_tension else state.tendon_displacements

    def _solve(self, target: PoseStamped) -> State:
        p, q, settings = target.pose.position, target.pose.orientation, self.settings
        quaternion = (q.x, q.y, q.z, q.w) if settings.orientation_weight else (0, 0, 0, 1)
        if not 1e-6 < np.linalg.norm(quaternion) < 1e6:
            raise InputError(f"orientation: got {quaternion}; expected a unit quaternion")
        pose = pose_from(as_vector("position", (p.x, p.y, p.z)), quaternion)
        pose = self._frames.pose_of(target.header.frame_id) @ pose
        return self.solver.solve_tip(
            pose[:3, 3],
            pose[:3, :3],
            settings.springs,
            self._state,
            orientation_weight=settings.orientation_weight,
            pretension=settings.pretension,
            max_tension=settings.max_tension,
        )

    def _tick(self) -> None:
        self._plan()
        if self._goal is None:
            return
        settings = self.settings
        rate = settings.max_tension_rate if self._by_tension else settings.max_displacement_rate
        if self._sent is None:
            even = settings.pretension / len(self._goal) if self._by_tension else 0.0
            self._sent = np.full(len(self._goal), even)
        # All tendons arrive together, so the commands run along a straight line.
        gap, step = self._goal - self._sent, rate / settings.command_rate
        self._sent = self._sent + gap * step / max(np.abs(gap).max(), step)
        self._commands.publish(Float64MultiArray(data=self._sent.tolist()))
