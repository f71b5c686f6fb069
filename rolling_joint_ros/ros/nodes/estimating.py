"""From measured tensions and displacements on `tendon_states` to the force on each tip."""

from __future__ import annotations

import time

import numpy as np
from geometry_msgs.msg import WrenchStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, Header, MultiArrayDimension

from rolling_joint_ros.errors import InputError, RollingJointError
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import digits_of, through_play
from rolling_joint_ros.ros.nodes.configured import ConfiguredNode
from rolling_joint_ros.ros.readings import TendonStates, by_name, checked
from rolling_joint_ros.ros.stamps import as_message, nanoseconds


class ForceEstimator(ConfiguredNode):
    models_friction = False

    def __init__(self) -> None:
        super().__init__("force_estimator")
        self.reconfigured(geometry_changed=True)
        topics = [digit.named("estimated_wrench") for digit in digits_of(self.solver.mechanism)]
        self._wrenches = [self.output(WrenchStamped, topic) for topic in topics]
        self._directions = [self.output(Float64MultiArray, f"{t}/directions") for t in topics]
        self.listen(JointState, "tendon_states", self._read, self._estimate)
        self.watch_parameters()

    def reconfigured(self, geometry_changed: bool) -> None:
        mechanism, names = self.solver.mechanism, self.solver.mechanism.tendon_names
        # Behind a differential, a motor's angle does not show the tendons' displacements.
        is_hidden = any(motor.differential for motor in mechanism.motors)
        self._by_motors = self.settings.actuation == "motor" and not is_hidden
        positions = mechanism.motor_names if self._by_motors else names
        # Torques show the tensions only if each tendon can be moved on its own.
        self._by_torques = self._by_motors and np.linalg.matrix_rank(mechanism.spools) == len(names)
        efforts = positions if self._by_torques else names
        self._fields = [
            TendonStates(self.settings.prefixed(efforts), "effort"),
            TendonStates(self.settings.prefixed(positions), "position"),
        ]
        self._reading: tuple[list[float], Array, int] | None = None
        self._pulled: Array | None = None

    def _read(self, message: JointState, arrival: int) -> None:
        mechanism, tolerance = self.solver.mechanism, self.settings.negative_tension_tolerance
        for_efforts = None if self._by_torques else tolerance
        for field in self._fields:  # check both before keeping either
            by_name(message, field.field, field.names, for_efforts)
        stamp, now = nanoseconds(message.header.stamp), time.monotonic()
        if not all([field.read(message, for_efforts, stamp, now) for field in self._fields]):  # noqa: C419
            return
        silence = now - min(field.oldest for field in self._fields)
        tensions, positions = (field.take() for field in self._fields)
        if 0 < self.settings.input_timeout < silence:
            raise InputError(f"a part of the reading is {silence:.3g} s old (input_timeout)")
        if self._by_torques:
            tensions = np.linalg.lstsq(mechanism.spools.T, tensions, None)[0].tolist()
            tensions = checked(tensions, mechanism.tendon_names, tolerance)
        pulled = mechanism.spools @ positions if self._by_motors else np.array(positions)
        self._pulled = through_play(
            mechanism, pulled, pulled if self._pulled is None else self._pulled
        )
        self._reading = tensions, self._pulled, stamp or self.get_clock().now().nanoseconds

    def _estimate(self) -> None:
        if self._reading is None:
            return
        (tensions, displacements, stamp), self._reading = self._reading, None
        self.follow_gravity()
        if self.gravity_problem:
            self.warn("frame", f"no wrench is published, since {self.gravity_problem}")
            return
        for kind, text in self.frame_warnings().items():
            self.warn(kind, text)
        for index in range(len(self._wrenches)):
            self._estimate_on(index, tensions, displacements, stamp)

    def _estimate_on(
        self, index: int, tensions: list[float], displacements: Array, stamp: int
    ) -> None:
        mechanism, settings = self.solver.mechanism, self.settings
        digit = digits_of(mechanism)[index]
        try:
            estimate = self.solver.estimate_tip_force(
                tensions,
                mechanism.free_lengths - displacements,
                settings.loads,
                digit=digit.name or None,
                point=settings.wrench_points.get(digit.tip, (0, 0, 0)),
                tension_noise=settings.tension_noise,
                length_noise=settings.length_noise,
                max_iterations=settings.max_iterations,
            )
        except RollingJointError as error:
            self.drop("tendon_states", error)
            return
        rows = np.column_stack([estimate.directions, estimate.uncertainty])
        directions = Float64MultiArray(data=rows.ravel().tolist())
        directions.layout.dim = [
            MultiArrayDimension(label="direction", size=len(rows), stride=rows.size),
            MultiArrayDimension(label="x y z sigma", size=4, stride=4),
        ]
        self._directions[index].publish(directions)
        if not len(rows):
            cause = "no direction is observable" if estimate.consistent else "no tip force fits"
            self.warn(digit.named("unseen"), digit.about(f"no wrench is published, since {cause}"))
            return
        message = WrenchStamped(header=Header(frame_id=self.frames.root, stamp=as_message(stamp)))
        force = message.wrench.force
        force.x, force.y, force.z = estimate.force.tolist()
        self._wrenches[index].publish(message)
