"""The obstacles of the parameters and of the topic `obstacles`, in the root's frame."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from visualization_msgs.msg import Marker

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.model.arrays import Array, Point
from rolling_joint_ros.ros.frames import Frames
from rolling_joint_ros.ros.rotations import pose_from
from rolling_joint_ros.ros.stamps import nanoseconds
from rolling_joint_ros.statics.obstacles import Box, Cylinder, Obstacle, Sphere

_SOLIDS = Marker.SPHERE, Marker.CYLINDER, Marker.CUBE
_ANNOTATIONS = Marker.ARROW, Marker.LINE_STRIP, Marker.LINE_LIST, Marker.TEXT_VIEW_FACING
_ROUND = 1e-6
"""Diameters that differ by less than this share are the same."""


@dataclass(frozen=True)
class _Marked:
    """`pose` is in `frame`. `problem` says why a marker is no obstacle."""

    kind: int
    frame: str
    pose: Array
    scale: Point
    expires: float
    problem: str = ""


class Obstacles:
    """As in RViz, a marker stays until it is replaced or deleted, or its lifetime ends.

    `present` has those that can be placed, and `missing` says why any other is left out.
    """

    def __init__(self, frames: Frames, settings: Settings) -> None:
        self._marked: dict[str, _Marked] = {}
        self.present: tuple[Obstacle, ...] = ()
        self.configure(frames, settings)

    def configure(self, frames: Frames, settings: Settings) -> None:
        self._frames, self._given = frames, settings.obstacles
        self._place()

    def read(self, message: Any, poses: Array, now: int) -> bool:
        """Return whether the obstacles have changed. `poses` are the links' present ones."""
        for marker in message.markers:
            name = f"{marker.ns}/{marker.id}"
            if marker.action == Marker.DELETEALL:
                kept = (each for each in self._marked if each.rpartition("/")[0] != marker.ns)
                self._marked = {each: self._marked[each] for each in kept if marker.ns}
            elif marker.action == Marker.DELETE or marker.type in _ANNOTATIONS:
                self._marked.pop(name, None)
            else:
                self._marked[name] = self._at_rest(_marked(marker, now), poses)
        return self._place()

    def refresh(self, now: int) -> bool:
        """End old markers and follow foreign frames. Return whether the obstacles have changed."""
        before = self._marked
        self._marked = {name: each for name, each in before.items() if now < each.expires}
        follows = any(self._frames.is_foreign(each.frame) for each in before.values())
        return (follows or len(self._marked) < len(before)) and self._place()

    def _at_rest(self, marked: _Marked, poses: Array) -> _Marked:
        """One in a link's frame stays where that link has put it, and does not ride on it."""
        link = self._frames.link(marked.frame)
        return marked if link is None else replace(marked, frame="", pose=poses[link] @ marked.pose)

    def _place(self) -> bool:
        placed, problems = list(self._given), []
        for name, marked in self._marked.items():
            try:
                if marked.problem:
                    raise InputError(marked.problem)
                placed.append(
                    _solid(name, marked, self._frames.pose_of(marked.frame) @ marked.pose)
                )
            except InputError as error:
                problems.append(f"obstacle {name} is left out: {error}")
        self.missing, has_changed = "; ".join(problems[:5]), tuple(placed) != self.present
        if has_changed:
            self.present = tuple(placed)
        return has_changed


def _marked(marker: Any, now: int) -> _Marked:
    place, turn, size = marker.pose.position, marker.pose.orientation, marker.scale
    xyz, xyzw = (place.x, place.y, place.z), (turn.x, turn.y, turn.z, turn.w)
    scale, pose, problem = (size.x, size.y, size.z), np.eye(4), ""
    diameters = {Marker.SPHERE: scale, Marker.CYLINDER: scale[:2]}.get(marker.type, scale[:1])
    if marker.type not in _SOLIDS:
        problem = f"got a marker of type {marker.type}; expected a SPHERE, a CYLINDER or a CUBE"
    elif not np.isfinite([*xyz, *xyzw, *scale]).all() or min(scale) <= 0:
        problem = f"got the scale {scale} at {xyz}; expected positive sizes, and a finite pose"
    elif max(diameters) > (1 + _ROUND) * min(diameters):
        problem = f"got the diameters {diameters}; expected a round shape"
    else:
        pose = pose_from(xyz, xyzw if any(xyzw) else (0, 0, 0, 1))
    expires = now + (nanoseconds(marker.lifetime) or math.inf)
    return _Marked(marker.type, marker.header.frame_id, pose, scale, expires, problem)


def _solid(name: str, marked: _Marked, pose: Array) -> Obstacle:
    centre, radius, half_axis = pose[:3, 3], marked.scale[0] / 2, marked.scale[2] / 2 * pose[:3, 2]
    if marked.kind == Marker.SPHERE:
        return Sphere(centre, radius, name=name)
    if marked.kind == Marker.CYLINDER:
        return Cylinder(centre - half_axis, centre + half_axis, radius, name=name)
    return Box(centre, marked.scale, pose[:3, :3], name=name)
