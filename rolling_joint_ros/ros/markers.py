"""A scene as markers. Each rides on its link's frame, so TF keeps it attached."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from geometry_msgs.msg import Point, Vector3
from visualization_msgs.msg import Marker, MarkerArray

from rolling_joint_ros.drawing import colours
from rolling_joint_ros.drawing.scene import Moment, Part, Scene, target_cross
from rolling_joint_ros.drawing.urdf import link_frames
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.model.naming import root_name
from rolling_joint_ros.ros.contact_markers import ContactMarkers
from rolling_joint_ros.ros.marker_parts import as_points, marker_of
from rolling_joint_ros.ros.template import FLOAT_BLANK, INTEGER_BLANK, Template
from rolling_joint_ros.statics.obstacles import Obstacle
from rolling_joint_ros.statics.state import State

Key = tuple[str, int]


class Markers:
    """The markers of one configuration, as serialised messages.

    A slow subscriber misses most messages, so each has all that can change, and deletes what is not
    shown. `keys` are those that any configuration has used; it adds its own to them.
    """

    def __init__(self, mechanism: Mechanism, settings: Settings, keys: set[Key]) -> None:
        loaded = *(digit.tip for digit in digits_of(mechanism)), *settings.wrench_links
        points = {link: settings.wrench_points.get(link, (0, 0, 0)) for link in loaded}
        self._scene = scene = Scene(mechanism, settings.springs, points, traces=True)
        self._frames, self._keys = link_frames(mechanism, settings.frame_prefix), keys
        self._root = settings.frame_prefix + root_name(mechanism)
        self._fixed = scene.fixed + (scene.capsules if settings.show_capsules else [])
        self._moving = [self._blank(part) for part in scene.moving]
        self._contacts = ContactMarkers(scene, self._root, settings.obstacles)
        self._templates: dict[bool, Template] = {}
        self._blanks = 0, 0  # how many floats and integers they have

    def message(self, state: State, obstacles: Sequence[Obstacle], with_solids: bool) -> bytes:
        points, shown = self._scene.points(Moment.of(state))
        floats, integers = self._contacts.values(obstacles, state.touches if obstacles else ())
        floats = np.append(points, floats)
        integers = [*(Marker.ADD if each else Marker.DELETE for each in shown), *integers]
        if self._blanks != (len(floats), len(integers)):
            self._templates, self._blanks = {}, (len(floats), len(integers))
        if with_solids not in self._templates:
            markers = self._changing() + (self._solids if with_solids else [])
            self._templates[with_solids] = Template(MarkerArray(markers=markers), *self._blanks)
        return self._templates[with_solids].filled(floats, integers)

    def _changing(self) -> list[Marker]:
        markers = [*self._moving, *self._contacts.solids, *self._contacts.arrows]
        own = {(each.ns, each.id) for each in (*markers, *self._contacts.tubes)}
        own |= {(part.group, part.index) for part, _ in self._fixed}
        self._keys |= own
        for group, index in sorted(self._keys - own):
            markers.append(Marker(ns=group, id=index, action=Marker.DELETE))
            markers[-1].header.frame_id = self._root
        return markers

    @cached_property
    def _solids(self) -> list[Marker]:
        """One opaque colour each, since RViz turns its lighting off for colours per vertex.

        A user's mesh may be far too large for a message, so RViz gets its path.
        """
        markers: list[Marker] = []
        known: dict[int, list[Point]] = {}
        for part, points in self._fixed:
            markers.append(marker := marker_of(part, self._frames[part.link]))
            if part.group == "links" and (mesh := self._scene.mechanism.links[part.link].mesh):
                marker.type, marker.mesh_resource = Marker.MESH_RESOURCE, mesh.path.as_uri()
                marker.scale = Vector3(x=mesh.unit, y=mesh.unit, z=mesh.unit)
            else:
                marker.points = known[id(points)] = known.get(id(points)) or as_points(points)
        return markers + self._contacts.tubes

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
