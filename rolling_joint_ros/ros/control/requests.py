"""Reads the controller's targets and measurements from their messages."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from rolling_joint_ros.analysis.inverse.setpoint import Setpoint
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.ros.readings import by_name
from rolling_joint_ros.ros.rotations import pose_from
from rolling_joint_ros.statics.loads import as_vector

_OVERTAKING = 1.0
"""For this long (s), a target keeps out those that came before it. Then the clock has jumped."""


def pose_in(message: Any, has_orientation: bool) -> Array:
    """Return that of a PoseStamped, in its own frame."""
    p, q = message.pose.position, message.pose.orientation
    quaternion = (q.x, q.y, q.z, q.w) if has_orientation else (0, 0, 0, 1)
    if not 1e-6 < np.linalg.norm(quaternion) < 1e6:
        raise InputError(f"orientation: got {quaternion}; expected a unit quaternion")
    return pose_from(as_vector("position", (p.x, p.y, p.z)), quaternion)


def angles_in(message: Any, names: Sequence[str]) -> Array:
    """Return these joints' angles in a JointState, with NaN for those that it does not name."""
    found = by_name(message, "position", names, None)
    for name, angle in found.items():
        if message.name.count(name) > 1:
            raise InputError(f"it names {name} more than once")
        if abs(angle) > 2 * math.pi:
            raise InputError(f"got {angle:g} for {name}; expected radians, within one turn of zero")
    return np.array([found.get(name, math.nan) for name in names])


class Request(NamedTuple):
    """One digit's tip pose in a `frame`; or, with no frame, angles of that digit's joints."""

    values: Array
    frame: str | None
    given: float
    received: float


class Requests:
    """The newest target of each digit, until it can be placed in the mechanism's frame."""

    def __init__(self) -> None:
        self._waiting: dict[int, Request] = {}
        self._received: dict[int, float] = {}

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def add(self, digit: int, request: Request) -> None:
        # The executor takes waiting topics in its own order, not in that of their arrival.
        if 0 < self._received.get(digit, -math.inf) - request.received < _OVERTAKING:
            return
        last = self._waiting.get(digit)
        if last is not None and last.frame is None and request.frame is None:
            merged = np.where(np.isnan(request.values), last.values, request.values)
            request = request._replace(values=merged)
        self._waiting[digit], self._received[digit] = request, request.received

    def clear(self) -> None:
        self._waiting.clear()

    @property
    def times(self) -> dict[int, float]:
        """When each digit's was given."""
        return {digit: request.given for digit, request in self._waiting.items()}

    def added_to(self, target: Setpoint, pose_of: Callable[[str], Array]) -> Setpoint:
        for digit, (values, frame, _, _) in self._waiting.items():
            if frame is None:
                target = target.with_angles(values)
            else:
                target = target.with_pose(digit, pose_of(frame) @ values)
        return target
