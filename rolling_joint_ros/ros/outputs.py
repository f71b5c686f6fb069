"""The solver node's publishers."""

from __future__ import annotations

import time
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import serialize_message
from sensor_msgs.msg import JointState
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from rolling_joint_ros.drawing.urdf import joint_names, joint_values, link_name
from rolling_joint_ros.ros import markers, messages
from rolling_joint_ros.ros.nodes.configured import ConfiguredNode
from rolling_joint_ros.ros.rotations import pose_from_rpy
from rolling_joint_ros.ros.stamps import as_message
from rolling_joint_ros.statics.state import State

_SOLIDS_PERIOD = 10.0
"""Seconds between solids that nobody asked for: RViz's Reset drops them without a word."""
_SECOND_SENDING = 0.7
"""Seconds after a match, by when a best-effort subscriber has surely found the publisher too."""


def _latched(depth: int) -> QoSProfile:
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class PoseOutputs:
    """TF or the URDF's joint states, the tip's pose, and the `state` topics."""

    def __init__(self, node: ConfiguredNode) -> None:
        self._node = node
        as_joints = node.settings.publish_joint_states
        # The depths and durability are those of tf2's broadcasters.
        self._chain = (
            node.output(JointState, "joint_states")
            if as_joints
            else node.output(TFMessage, "/tf", 100)
        )
        self._base = node.output(TFMessage, "/tf_static", _latched(1))
        self._tip = node.output(PoseStamped, "tip_pose")
        self._joints = node.output(JointState, "state/joints")
        self._tendons = node.output(JointState, "state/tendons")

    def configure(self, now: int) -> None:
        settings, mechanism = self._node.settings, self._node.solver.mechanism
        self._transforms = messages.ChainTransforms(mechanism, settings.frame_prefix)
        self._names = joint_names(mechanism, settings.frame_prefix)
        self._base_pose = pose_from_rpy(settings.base_xyz, settings.base_rpy)
        self._base.publish(messages.base_transform(settings, as_message(now)))

    def publish(self, state: State, stamp: int) -> None:
        settings, mechanism = self._node.settings, self._node.solver.mechanism
        poses, angles = state.poses, state.joint_angles
        if settings.publish_joint_states:
            values = joint_values(mechanism, poses, angles)
            self._chain.publish(messages.joint_state(self._names, values, [], as_message(stamp)))
        else:
            self._transforms.place(poses, angles)
            self._chain.publish(self._transforms.stamped(stamp))
        if self._tip.get_subscription_count():
            tip = self._base_pose @ poses[-1]
            self._tip.publish(messages.pose_message(tip, settings.base_frame, as_message(stamp)))
        if self._joints.get_subscription_count():
            self._joints.publish(
                messages.joint_state(self._names[2::3], angles, [], as_message(stamp))
            )
        if self._tendons.get_subscription_count():
            tendons = mechanism.tendon_names, state.tendon_displacements, state.tensions
            self._tendons.publish(messages.joint_state(*tendons, as_message(stamp)))


class MarkerOutput:
    """Sends the solids rarely, and the other markers when they have changed."""

    def __init__(self, node: ConfiguredNode) -> None:
        self._node = node
        self._publisher = node.output(MarkerArray, "markers", _latched(5), matched=self._on_match)
        self._sendings: list[float] = []
        self._drawn: State | None = None
        self._keys: set[tuple[str, int]] = set()
        self._links = 0

    def configure(self) -> None:
        prefix, mechanism = self._node.settings.frame_prefix, self._node.solver.mechanism
        self._frame, self._overlay = link_name(prefix, 0), markers.Overlay(mechanism, prefix)
        self._solids = serialize_message(markers.solids(mechanism, prefix))
        self._keys |= {("links", index) for index in range(len(mechanism.links), self._links)}
        self._keys -= {("links", index) for index in range(len(mechanism.links))}
        self._links = len(mechanism.links)
        self.send_again()

    def send_again(self) -> None:
        self._sendings = [0.0, time.monotonic() + _SECOND_SENDING]

    def _on_match(self, status: Any) -> None:
        if status.total_count_change > 0:
            self.send_again()

    def publish(self, state: State, stamp: int) -> None:
        """Send at most one message, so that the solids survive in a subscriber's queue of one."""
        if time.monotonic() >= self._sendings[0]:
            self._sendings = self._sendings[1:] or [time.monotonic() + _SOLIDS_PERIOD]
            self._publisher.publish(self._solids)
            self._drawn = None
        elif state is not self._drawn and self._publisher.get_subscription_count():
            shown = self._overlay.markers(state, as_message(stamp))
            keys = {(marker.ns, marker.id) for marker in shown}
            shown += markers.deletions(self._keys - keys, self._frame)
            self._publisher.publish(MarkerArray(markers=shown))
            self._drawn, self._keys = state, keys
