"""Where the frames that messages name lie, in the frame of link 0 or of the palm."""

from __future__ import annotations

import time
from importlib.util import find_spec
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.time import Time

from rolling_joint_ros.drawing.urdf import link_frames
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.model.arrays import Array, pose_from_rpy
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.model.naming import root_name
from rolling_joint_ros.ros.rotations import pose_from
from rolling_joint_ros.ros.stamps import nanoseconds

_HAS_TF2 = find_spec("tf2_ros") is not None
_OLD = 2.0
"""A moving frame that has had no transform for this long (s) may have lost its publisher."""


class FrameUnavailable(InputError):
    """TF does not have a frame now, but may have it later."""


class Tf:
    """The newest transforms of tf2. Listening to all of /tf is costly, so it begins on demand."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._buffer: Any = None
        self._old: dict[str, tuple[float, float]] = {}  # a frame's age, and when it was looked up

    def pose_of(self, frame: str, base: str) -> Array:
        import tf2_ros

        if self._buffer is None:
            self._buffer = tf2_ros.Buffer(node=self._node)
            self._listener = tf2_ros.TransformListener(self._buffer, self._node)
        try:
            found = self._buffer.lookup_transform(base.lstrip("/"), frame.lstrip("/"), Time())
        except tf2_ros.TransformException as error:
            raise FrameUnavailable(f"frame '{frame}' is not on TF yet: {error}") from None
        stamp, now = nanoseconds(found.header.stamp), self._node.get_clock().now().nanoseconds
        self._old.pop(frame, None)
        if stamp and (age := (now - stamp) / 1e9) > _OLD:  # a static transform has no stamp
            self._old[frame] = age, time.monotonic()
        t, q = found.transform.translation, found.transform.rotation
        return pose_from((t.x, t.y, t.z), (q.x, q.y, q.z, q.w))

    def warnings(self) -> list[str]:
        return [
            f"the newest transform of frame '{frame}' is {age:.3g} s old"
            for frame, (age, moment) in self._old.items()
            if time.monotonic() - moment < _OLD
        ]


class Frames:
    """The frames of one configuration. `root` is that of link 0, or of a hand's palm."""

    def __init__(self, settings: Settings, mechanism: Mechanism, tf: Tf) -> None:
        self._settings, self._tf = settings, tf
        self.root = settings.frame_prefix + root_name(mechanism)
        frames = link_frames(mechanism, settings.frame_prefix)
        self._links = {name.lstrip("/"): k for k, name in enumerate(frames) if name != self.root}
        base = np.linalg.inv(pose_from_rpy(settings.base_xyz, settings.base_rpy))
        self._fixed = {settings.base_frame: base, "": np.eye(4), self.root: np.eye(4)}
        self._fixed |= {frames[digit.links.start]: digit.base for digit in digits_of(mechanism)}
        self._fixed = {name.lstrip("/"): pose for name, pose in self._fixed.items()}

    def link(self, frame: str) -> int | None:
        """Return the index of the link that has this frame, if it is one that moves."""
        return None if frame.lstrip("/") in self._fixed else self._links.get(frame.lstrip("/"))

    def is_foreign(self, frame: str) -> bool:
        return frame.lstrip("/") not in self._fixed and self.link(frame) is None

    def check(self, frame: str) -> None:
        """Refuse a frame that can never be looked up."""
        if self.is_foreign(frame) and not _HAS_TF2:
            raise InputError(
                f"frame '{frame}' is unknown, and tf2_ros is not installed to look it up; expected "
                f"'{self._settings.base_frame}' or a link's frame, such as '{self.root}'"
            )

    def pose_of(self, frame: str) -> Array:
        """Return the newest pose of a frame in the root. An empty name means the root."""
        if frame.lstrip("/") in self._fixed:
            return np.array(self._fixed[frame.lstrip("/")])
        if self.is_foreign(frame):
            self.check(frame)
            # Through the base's frame, this needs no solver node to be running.
            base = self._settings.base_frame
            return self.pose_of(base) @ self._tf.pose_of(frame, base)
        if not _HAS_TF2:
            raise InputError(f"frame '{frame}' moves with the chain; expected a fixed frame")
        return self._tf.pose_of(frame, self.root)
