"""One part of a scene as a marker."""

from __future__ import annotations

from collections.abc import Sequence

from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from rolling_joint_ros.drawing.scene import ARROW_HEAD, Part
from rolling_joint_ros.model.arrays import Array

_TYPES = {
    "solid": Marker.TRIANGLE_LIST,
    "lines": Marker.LINE_LIST,
    "strip": Marker.LINE_STRIP,
    "dots": Marker.SPHERE_LIST,
    "arrow": Marker.ARROW,
}


def marker_of(part: Part, frame: str) -> Marker:
    marker = Marker(ns=part.group, id=part.index, type=_TYPES[part.form], frame_locked=True)
    marker.header.frame_id = frame
    marker.color, marker.colors = _colour(part.colour), list(map(_colour, part.each))
    size = 1.0 if part.form == "solid" else part.size
    # RViz warns of any other y and z for lines.
    y, z = {"arrow": ARROW_HEAD, "lines": (0, 0), "strip": (0, 0)}.get(part.form, (1, 1))
    marker.scale = Vector3(x=size, y=y * size, z=z * size)
    return marker


def _colour(colour: Sequence[float]) -> ColorRGBA:
    return ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0)


def as_points(points: Array) -> list[Point]:
    return [Point(x=x, y=y, z=z) for x, y, z in points.tolist()]
