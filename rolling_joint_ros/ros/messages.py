"""From poses to the messages that carry them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, Transform, TransformStamped, Vector3, Wrench
from sensor_msgs.msg import JointState, MultiDOFJointState
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from rolling_joint_ros.drawing.urdf import link_frames
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.model.arrays import Array, pose_from_rpy
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.model.naming import root_name
from rolling_joint_ros.ros.rotations import quaternion_of


class ChainTransforms:
    """The transforms from link to link, in one message that is filled again for each pose."""

    def __init__(self, mechanism: Mechanism, prefix: str) -> None:
        self._message, self._stamp, self._parts = TFMessage(), Time(), []
        frames, self._lower = link_frames(mechanism, prefix), np.array(mechanism.lower_links)
        for joint, lower in zip(mechanism.joints, mechanism.lower_links, strict=True):
            header = Header(frame_id=frames[lower], stamp=self._stamp)
            transform = TransformStamped(header=header, child_frame_id=frames[lower + 1])
            self._message.transforms.append(transform)
            total, gap = (joint.child.twist + sign * joint.parent.twist for sign in (1, -1))
            factors = math.sin(total / 2), math.sin(gap / 2), math.cos(total / 2), math.cos(gap / 2)
            self._parts.append(
                (transform.transform.translation, transform.transform.rotation, factors)
            )

    def place(self, poses: Array, angles: Array) -> None:
        slides = poses[1:, None, :3, 3] - poses[:-1, None, :3, 3]
        places = (slides @ poses[:-1, :3, :3]).take(self._lower, axis=0).tolist()
        for (t, q, (x, y, z, w)), (place,), angle in zip(
            self._parts, places, angles.tolist(), strict=True
        ):
            t.x, t.y, t.z = place
            # The quaternion of Ry(child's twist) · Rz(angle) · Ry(−parent's twist).
            sin, cos = math.sin(angle / 2), math.cos(angle / 2)
            q.x, q.y, q.z, q.w = sin * x, cos * y, sin * z, cos * w

    def stamped(self, stamp: int) -> TFMessage:
        seconds, self._stamp.nanosec = divmod(stamp, 10**9)
        self._stamp.sec = min(seconds, 2**31 - 1)
        return self._message


def fixed_transforms(settings: Settings, mechanism: Mechanism, stamp: Time) -> TFMessage:
    """From `base_frame` to the root, and from a palm to its digits, unless the URDF has those."""
    prefix, message = settings.frame_prefix, TFMessage()
    root = prefix + root_name(mechanism)
    steps = [(settings.base_frame, root, pose_from_rpy(settings.base_xyz, settings.base_rpy))]
    if mechanism.mounts and not settings.publish_joint_states:
        frames = link_frames(mechanism, prefix)
        steps += [(root, frames[digit.links.start], digit.base) for digit in digits_of(mechanism)]
    for parent, child, pose in steps:
        step = TransformStamped(header=Header(frame_id=parent, stamp=stamp), child_frame_id=child)
        fill_pose(step.transform.translation, step.transform.rotation, pose)
        message.transforms.append(step)
    return message


def pose_message(pose: Array, frame: str, stamp: Time) -> PoseStamped:
    message = PoseStamped(header=Header(frame_id=frame, stamp=stamp))
    fill_pose(message.pose.position, message.pose.orientation, pose)
    return message


def joint_state(names: Any, position: Any, effort: Any, stamp: Time) -> JointState:
    values = {"position": np.asarray(position).tolist(), "effort": np.asarray(effort).tolist()}
    return JointState(header=Header(stamp=stamp), name=list(names), **values)


def wrenches_message(
    rows: Iterable[tuple[str, Array, Array, Array]], frame: str, stamp: Time
) -> MultiDOFJointState:
    """Each row has a name, a point, and a force and a moment there."""
    message = MultiDOFJointState(header=Header(frame_id=frame, stamp=stamp))
    for name, *vectors in rows:
        point, force, moment = (Vector3(x=x, y=y, z=z) for x, y, z in np.array(vectors).tolist())
        message.joint_names.append(name)
        message.transforms.append(Transform(translation=point))
        message.wrench.append(Wrench(force=force, torque=moment))
    return message


def fill_pose(position: Any, rotation: Any, pose: Array) -> None:
    position.x, position.y, position.z = pose[:3, 3].tolist()
    rotation.x, rotation.y, rotation.z, rotation.w = quaternion_of(pose)
