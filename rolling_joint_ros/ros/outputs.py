"""The publishers of poses and of diagnostics."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import JointState, MultiDOFJointState
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from rolling_joint_ros.drawing.urdf import joint_names, joint_values
from rolling_joint_ros.model.arrays import pose_from_rpy
from rolling_joint_ros.model.mechanism import digits_of
from rolling_joint_ros.ros import messages
from rolling_joint_ros.ros.health import status_of
from rolling_joint_ros.ros.nodes.configured import ConfiguredNode
from rolling_joint_ros.ros.stamps import as_message
from rolling_joint_ros.statics.obstacles import obstacles_in
from rolling_joint_ros.statics.state import State
from rolling_joint_ros.statics.touches import wrench_on


def latched(depth: int) -> QoSProfile:
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class PoseOutputs:
    """TF or the URDF's joint states, each tip's pose, and the `state` topics."""

    def __init__(self, node: ConfiguredNode) -> None:
        self._node = node
        as_joints = node.settings.publish_joint_states
        # The depths and durability are those of tf2's broadcasters.
        self._chain = (
            node.output(JointState, "joint_states")
            if as_joints
            else node.output(TFMessage, "/tf", 100)
        )
        self._base = node.output(TFMessage, "/tf_static", latched(1))
        digits = digits_of(node.solver.mechanism)
        self._tips = [node.output(PoseStamped, digit.named("tip_pose")) for digit in digits]
        self._joints = node.output(JointState, "state/joints")
        self._tendons = node.output(JointState, "state/tendons")
        self._ties = node.output(JointState, "state/ties")
        self._motors = node.output(JointState, "state/motors")
        self._touches = node.output(MultiDOFJointState, "state/touches")
        self._obstacles = node.output(MultiDOFJointState, "state/obstacles")

    def configure(self, now: int) -> None:
        settings, mechanism = self._node.settings, self._node.solver.mechanism
        self._transforms = messages.ChainTransforms(mechanism, settings.frame_prefix)
        self.joint_names = joint_names(mechanism, settings.frame_prefix)
        self._tip_links = [digit.tip for digit in digits_of(mechanism)]
        self._base_pose = pose_from_rpy(settings.base_xyz, settings.base_rpy)
        self._base.publish(messages.fixed_transforms(settings, mechanism, as_message(now)))

    def publish(self, state: State, stamp: int) -> None:
        settings, mechanism = self._node.settings, self._node.solver.mechanism
        poses, angles = state.poses, state.joint_angles
        if settings.publish_joint_states:
            values = joint_values(mechanism, poses, angles)
            self._chain.publish(
                messages.joint_state(self.joint_names, values, [], as_message(stamp))
            )
        else:
            self._transforms.place(poses, angles)
            self._chain.publish(self._transforms.stamped(stamp))
        for output, link in zip(self._tips, self._tip_links, strict=True):
            if output.get_subscription_count():
                tip = self._base_pose @ poses[link]
                output.publish(messages.pose_message(tip, settings.base_frame, as_message(stamp)))
        if self._joints.get_subscription_count():
            self._joints.publish(
                messages.joint_state(self.joint_names[2::3], angles, [], as_message(stamp))
            )
        if self._tendons.get_subscription_count():
            names = settings.prefixed(mechanism.tendon_names)
            tendons = names, state.tendon_displacements, state.tensions
            self._tendons.publish(messages.joint_state(*tendons, as_message(stamp)))
        if mechanism.ties and self._ties.get_subscription_count():
            ties = mechanism.tie_names, (), state.tie_tensions
            self._ties.publish(messages.joint_state(*ties, as_message(stamp)))
        if mechanism.motors and self._motors.get_subscription_count():
            motors = settings.prefixed(mechanism.motor_names), (), state.motor_torques
            self._motors.publish(messages.joint_state(*motors, as_message(stamp)))
        if self._touches.get_subscription_count() or self._obstacles.get_subscription_count():
            self._publish_contacts(state, stamp)

    def _publish_contacts(self, state: State, stamp: int) -> None:
        touches, names = state.touches, self._node.solver.mechanism.link_names
        on_links = (
            (f"{names[t.link]}:{t.obstacle.name}", t.point, t.force, np.zeros(3)) for t in touches
        )
        on_obstacles = (
            (each.name, each.pose[:3, 3], *wrench_on(each, touches))
            for each in obstacles_in(state.loads)
        )
        for output, rows in ((self._touches, on_links), (self._obstacles, on_obstacles)):
            output.publish(
                messages.wrenches_message(rows, self._node.frames.root, as_message(stamp))
            )


class DiagnosticsOutput:
    """Adds the dropped messages to what a node has to say."""

    def __init__(self, node: ConfiguredNode, title: str) -> None:
        self._node, self._name = node, f"{node.get_fully_qualified_name().lstrip('/')}: {title}"
        self._publisher = node.output(DiagnosticArray, "/diagnostics")

    def publish(self, failure: str, warnings: dict[str, str], values: dict[str, Any]) -> None:
        node = self._node
        status = status_of(
            self._name,
            node.frames.root,
            failure,
            warnings | node.health.warnings(time.monotonic()),
            values | {"dropped_messages": node.health.dropped},
        )
        header = Header(stamp=node.get_clock().now().to_msg())
        self._publisher.publish(DiagnosticArray(header=header, status=[status]))
