"""A scene as markers. Each rides on its link's frame, so TF keeps it attached."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from rolling_joint_ros.drawing import colours
from rolling_joint_ros.drawing.scene import ARROW_HEAD, Moment, Part, Scene, target_cross
from rolling_joint_ros.drawing.urdf import link_frames
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.ros.template import FLOAT_BLANK, INTEGER_BLANK, Template
from rolling_joint_ros.statics.state import State

Key = tuple[str, int]
_TYPES = {
    "solid": Marker.TRIANGLE_LIST,
    "lines": Marker.LINE_LIST,
    "strip": Marker.LINE_STRIP,
    "dots": Marker.SPHERE_LIST,
    "arrow": Marker.ARROW,
}


class Markers:
    """The markers of one configuration, as serialised messages.

    Every message also deletes what is not shown, since a slow subscriber misses most of them.
    `earlier` are the keys that earlier configurations have used.
    """

    def __init__(self, mechanism: Mechanism, settings: Settings, earlier: set[Key]) -> None:
        loaded = *(digit.tip for digit in digits_of(mechanism)), *settings.wrench_links
        points = {link: settings.wrench_points.get(link, (0, 0, 0)) for link in loaded}
        self.scene = Scene(mechanism, settings.springs, points)
        self._frames = link_frames(mechanism, settings.frame_prefix)
        moving = self.scene.moving
        self._fixed = self.scene.fixed + (self.scene.capsules if settings.show_capsules else [])
        self._changing = [self._blank(part) for part in moving]
        self._counts = 3 * sum(part.count for part in moving), sum(p.passing for p in moving)
        shown = {(p.group, p.index) for p in (*moving, *(part for part, _ in self._fixed))}
        self.keys = shown | earlier
        for group, index in sorted(earlier - shown):
            self._changing.append(Marker(ns=group, id=index, action=Marker.DELETE))
            self._changing[-1].header.frame_id = self._frames[0]

    def message(self, state: State, with_solids: bool) -> bytes:
        points, shown = self.scene.points(Moment.of(state))
        template = self._with_solids if with_solids else self._without_solids
        return template.filled(points, np.where(shown, Marker.ADD, Marker.DELETE))

    @cached_property
    def _without_solids(self) -> Template:
        return Template(MarkerArray(markers=self._changing), *self._counts)

    @cached_property
    def _with_solids(self) -> Template:
        """One opaque colour each, since RViz turns its lighting off for colours per vertex.

        A user's mesh may be far too large for a message, so RViz gets its path.
        """
        markers: list[Marker] = []
        known: dict[int, list[Point]] = {}
        for part, points in self._fixed:
            markers.append(marker := marker_of(part, self._frames[part.link]))
            if part.group == "links" and (mesh := self.scene.mechanism.links[part.link].mesh):
                marker.type, marker.mesh_resource = Marker.MESH_RESOURCE, mesh.path.as_uri()
                marker.scale = Vector3(x=mesh.unit, y=mesh.unit, z=mesh.unit)
            else:
                marker.points = known[id(points)] = known.get(id(points)) or as_points(points)
        return Template(MarkerArray(markers=[*self._changing, *markers]), *self._counts)

    def _blank(self, part: Part) -> Marker:
        marker = marker_of(part, self._frames[part.link])
        marker.points = [Point(x=FLOAT_BLANK, y=FLOAT_BLANK, z=FLOAT_BLANK)] * part.count
        marker.action = INTEGER_BLANK if part.passing else Marker.ADD
        return marker


def target_marker(places: Array, is_reached: bool, size: float, frame: str) -> Marker:
    """The tips' targets, or if there are none, their deletion."""
    colour = colours.REACHED if is_reached else colours.MISSED
    marker = marker_of(Part("target", 0, 0, "lines", colour, 0.04 * size), frame)
    if not len(places):
        marker.action = Marker.DELETE
    else:
        marker.points = as_points(np.concatenate([place + target_cross(size) for place in places]))
    return marker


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
