"""The markers. Each rides on a link's frame, so TF keeps it attached however old its message is.

What lies between two links, a tendon's span or a spring, is drawn as two halves, one on each.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from rolling_joint_ros.drawing.colours import COLOURS, TENDON_COLOURS
from rolling_joint_ros.drawing.fittings import pulley_rims
from rolling_joint_ros.drawing.mesh import link_triangles
from rolling_joint_ros.drawing.outline import width_of
from rolling_joint_ros.drawing.urdf import link_name
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.ros.template import FLOAT_BLANK, INTEGER_BLANK, Template
from rolling_joint_ros.ros.tendon_lines import TendonLines, seen_from
from rolling_joint_ros.statics.loads import BodyLoad, WorldLoad
from rolling_joint_ros.statics.state import State

Key = tuple[str, int]
_CONTACT, _SPRING, _PULLEY = (1.0, 0.85, 0.1), (0.9, 0.9, 0.9), (0.5, 0.5, 0.55)
_ARROWS = {"forces": (1.0, 0.3, 0.9), "moments": (0.2, 0.85, 1.0)}


class Scene:
    """The markers of one configuration, as serialised messages.

    Every message also deletes what is not shown, since a slow subscriber misses most of them.
    `earlier` are the keys that earlier configurations have used.
    """

    def __init__(self, mechanism: Mechanism, settings: Settings, earlier: set[Key]) -> None:
        self._mechanism, self._settings = mechanism, settings
        self._size = float(np.median([link.size for link in mechanism.links]))
        self._loaded = list(dict.fromkeys((len(mechanism.joints), *settings.wrench_links)))
        self._lines = TendonLines(mechanism)
        # Opaque links hide their tendons, so a planar chain also shows them on its front face.
        self._front = 0.52 * max(width_of(link) for link in set(mechanism.links))
        half_width = cache(lambda link: width_of(link) / 2)
        self._contact_lines = np.array(
            [
                max(half_width(lower), half_width(upper)) * lower.child.link_from_plane[:, 2]
                for lower, upper in pairwise(mechanism.links)
            ]
        )
        # The blanks stand in the order in which `message` fills them.
        self._changing = [*self._tendons(), *self._contacts(), *self._springs(), *self._arrows()]
        self._counts = 3 * sum(len(m.points) for m in self._changing), 2 * len(self._loaded)
        self._rims = self._pulleys()
        shown = {(marker.ns, marker.id) for marker in (*self._changing, *self._rims)}
        shown |= {("links", index) for index in range(len(mechanism.links))}
        self.keys = shown | earlier
        self._changing += [self._deletion(*key) for key in sorted(earlier - shown)]

    def message(self, state: State, with_solids: bool) -> bytes:
        poses = state.poses
        points = [self._lines.points(poses)]
        if self._mechanism.is_planar:
            points.append(self._in_front(points[0]))
        contacts = seen_from(poses[:-1], state.contact_points)
        ends = np.stack([contacts - self._contact_lines, contacts + self._contact_lines], axis=1)
        arrows, actions = self._arrow_points(state)
        points += [contacts, ends.reshape(-1, 3), *self._spring_points(poses), arrows]
        template = self._with_solids if with_solids else self._without_solids
        return template.filled(np.concatenate(points), actions)

    @cached_property
    def _without_solids(self) -> Template:
        return Template(MarkerArray(markers=self._changing), *self._counts)

    @cached_property
    def _with_solids(self) -> Template:
        """One opaque colour each, since RViz turns its lighting off for colours per vertex."""
        corners = cache(lambda link: _points(link_triangles(link).reshape(-1, 3)))
        solids = []
        for index, link in enumerate(self._mechanism.links):
            colour = COLOURS[index % len(COLOURS)]
            solids.append(self._marker("links", index, index, Marker.TRIANGLE_LIST, colour, 1.0, 0))
            solids[-1].points = corners(link)
        return Template(MarkerArray(markers=[*self._changing, *solids, *self._rims]), *self._counts)

    def _tendons(self) -> list[Marker]:
        layers = {"tendons": 0.025} | (
            {"tendon_traces": 0.015} if self._mechanism.is_planar else {}
        )
        colours = [_colour(colour) for colour in TENDON_COLOURS]
        links, tendons = self._lines.links, self._lines.strands
        markers = []
        for name, thickness in layers.items():
            for link in np.unique(links).tolist():
                owners, width = tendons[links == link], thickness * self._size
                marker = self._marker(
                    name, link, link, Marker.LINE_LIST, _SPRING, width, len(owners)
                )
                marker.colors = [colours[t % len(colours)] for t in owners]
                markers.append(marker)
        return markers

    def _pulleys(self) -> list[Marker]:
        markers = []
        for index, rim in enumerate(pulley_rims(self._mechanism)):
            width = 0.012 * self._size
            marker = self._marker("pulleys", index, rim.link, Marker.LINE_STRIP, _PULLEY, width, 0)
            is_planar = self._mechanism.is_planar
            marker.points = _points(
                self._in_front(rim.points) * (1, 1, 0.98) if is_planar else rim.points
            )
            markers.append(marker)
        return markers

    def _in_front(self, points: Array) -> Array:
        return points * (1, 1, 0) + (0, 0, self._front)

    def _contacts(self) -> list[Marker]:
        """A contact is a line. The links often hide its middle, so its ends show too."""
        return [
            self._marker(name, j, j, Marker.SPHERE_LIST, _CONTACT, 0.07 * self._size, count)
            for name, count in (("contacts", 1), ("contact_ends", 2))
            for j in range(len(self._mechanism.joints))
        ]

    def _springs(self) -> list[Marker]:
        return [
            self._marker(name, index, link, Marker.LINE_STRIP, _SPRING, 0.015 * self._size, 2)
            for index, spring in enumerate(self._settings.springs)
            for name, link in (("springs", spring.link), ("spring_anchors", 0))
        ]

    def _spring_points(self, poses: Array) -> list[Array]:
        halves = []
        for spring in self._settings.springs:
            pose, point, anchor = (
                poses[spring.link],
                np.array(spring.point),
                np.array(spring.anchor),
            )
            middle = (pose[:3, :3] @ point + pose[:3, 3] + anchor) / 2
            halves.append(np.array([point, seen_from(pose, middle), anchor, middle]))
        return halves

    def _arrows(self) -> list[Marker]:
        markers, size = [], self._size
        for index, link in enumerate(self._loaded, len(self._settings.springs)):
            for name, colour in _ARROWS.items():
                marker = self._marker(name, index, link, Marker.ARROW, colour, 0.04 * size, 2)
                marker.scale.y, marker.scale.z = 0.12 * size, 0.2 * size
                marker.action = INTEGER_BLANK
                markers.append(marker)
        return markers

    def _arrow_points(self, state: State) -> tuple[Array, list[int]]:
        """Return each arrow's two ends, and whether to add or to delete it."""
        size, tension = self._size, state.tensions.sum()
        wrenches = np.zeros((len(self._loaded), len(_ARROWS), 3))
        for load in state.loads:
            if isinstance(load, WorldLoad | BodyLoad) and load.link in self._loaded:
                axes = state.poses[load.link, :3, :3] if isinstance(load, WorldLoad) else np.eye(3)
                given = np.array([load.force, np.divide(load.moment, size)])
                wrenches[self._loaded.index(load.link)] += given @ axes
        strengths = np.linalg.norm(wrenches, axis=2, keepdims=True) + 1e-300
        # Even a small load's arrow must reach out of the link.
        lengths = size * (0.7 + 2 * np.sqrt(strengths / (strengths + tension)))
        places = [[self._settings.wrench_points.get(link, (0, 0, 0))] * 2 for link in self._loaded]
        ends = np.stack([np.array(places), places + wrenches / strengths * lengths], axis=2)
        shown = wrenches.any(axis=2).ravel()
        return ends.reshape(-1, 3), np.where(shown, Marker.ADD, Marker.DELETE).tolist()

    def _marker(
        self,
        namespace: str,
        index: int,
        link: int,
        kind: int,
        colour: Sequence[float],
        scale: float,
        blanks: int,
    ) -> Marker:
        marker = Marker(ns=namespace, id=index, type=kind, frame_locked=True, color=_colour(colour))
        marker.header.frame_id = link_name(self._settings.frame_prefix, link)
        marker.scale = Vector3(x=scale, y=scale, z=scale)
        if kind in (Marker.LINE_STRIP, Marker.LINE_LIST):
            marker.scale.y = marker.scale.z = 0.0  # RViz warns of any other value
        marker.points = [Point(x=FLOAT_BLANK, y=FLOAT_BLANK, z=FLOAT_BLANK)] * blanks
        return marker

    def _deletion(self, namespace: str, index: int) -> Marker:
        marker = Marker(ns=namespace, id=index, action=Marker.DELETE)
        marker.header.frame_id = link_name(self._settings.frame_prefix, 0)
        return marker


def _colour(colour: Sequence[float]) -> ColorRGBA:
    return ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0)


def _points(points: Array) -> list[Point]:
    return [Point(x=x, y=y, z=z) for x, y, z in points.tolist()]
