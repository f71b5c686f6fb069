"""Where the frames that messages name lie, in the frame of link 0."""

from __future__ import annotations

from typing import Any

import numpy as np
from rclpy.time import Time

from rolling_joint_ros.drawing.urdf import link_name
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.ros.nodes.configured import ConfiguredNode
from rolling_joint_ros.ros.rotations import pose_from, pose_from_rpy

try:
    import tf2_ros
except ImportError:
    tf2_ros = None


class Frames:
    def __init__(self, node: ConfiguredNode) -> None:
        self._node = node
        self._buffer: Any = None

    def link(self, frame: str) -> int | None:
        """Return the index of the link that has this frame, if one has."""
        prefix, digits = self._node.settings.frame_prefix, frame.rpartition("_")[2][:9]
        index = int(digits) if digits.isdecimal() else -1
        is_link = frame.lstrip("/") == link_name(prefix, index).lstrip("/")
        return index if is_link and 0 <= index < len(self._node.solver.mechanism.links) else None

    def is_foreign(self, frame: str) -> bool:
        base = self._node.settings.base_frame.lstrip("/")
        return frame.lstrip("/") not in ("", base) and self.link(frame) is None

    def check(self, frame: str) -> None:
        """Refuse a frame that can never be looked up."""
        if self.is_foreign(frame) and tf2_ros is None:
            settings = self._node.settings
            raise InputError(
                f"frame '{frame}' is unknown, and tf2_ros is not installed to look it up; expected "
                f"'{settings.base_frame}' or a link's frame, such as "
                f"'{link_name(settings.frame_prefix, 0)}'"
            )

    def pose_of(self, frame: str) -> Array:
        """Return the newest pose of a frame in link 0. An empty name means link 0."""
        settings = self._node.settings
        if not frame or self.link(frame) == 0:
            return np.eye(4)
        if frame.lstrip("/") == settings.base_frame.lstrip("/"):
            return np.linalg.inv(pose_from_rpy(settings.base_xyz, settings.base_rpy)).astype(float)
        self.check(frame)
        if tf2_ros is None:
            raise InputError(f"frame '{frame}' moves with the chain; expected a fixed frame")
        if self._buffer is None:  # listening to all of /tf is costly, so it begins on demand
            self._buffer = tf2_ros.Buffer(node=self._node)
            self._listener = tf2_ros.TransformListener(self._buffer, self._node)
        try:
            base = link_name(settings.frame_prefix, 0).lstrip("/")
            found = self._buffer.lookup_transform(base, frame.lstrip("/"), Time()).transform
        except tf2_ros.TransformException as error:
            raise FrameUnavailable(f"frame '{frame}' is not on TF yet: {error}") from None
        t, q = found.translation, found.rotation
        return pose_from((t.x, t.y, t.z), (q.x, q.y, q.z, q.w))


class FrameUnavailable(InputError):
    """TF does not have a frame now, but may have it later."""
