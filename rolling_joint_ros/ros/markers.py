"""The markers: link solids that ride on TF, and the tendons, contacts and loads that change."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import cycle, islice, pairwise

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from rolling_joint_ros.drawing.colours import COLOURS, TENDON_COLOURS
from rolling_joint_ros.drawing.mesh import link_triangles
from rolling_joint_ros.drawing.outline import width_of
from rolling_joint_ros.drawing.urdf import link_name
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.statics.loads import BodyLoad, Load, Spring, WorldLoad
from rolling_joint_ros.statics.state import State

_CONTACT, _FORCE, _MOMENT, _SPRING = (1.0, 0.85, 0.1), (1.0, 0.3, 0.9), (0.2, 0.85, 1.0), (0.9,) * 3


def solids(mechanism: Mechanism, prefix: str) -> MarkerArray:
    """One opaque colour each, since RViz turns its lighting off for colours per vertex."""
    corners = cache(lambda link: _points(link_triangles(link).reshape(-1, 3)))
    markers = []
    for index, link in enumerate(mechanism.links):
        colour = COLOURS[index % len(COLOURS)]
        marker = _marker(
            "links", index, Marker.TRIANGLE_LIST, link_name(prefix, index), colour, 1.0
        )
        marker.points = corners(link)
        markers.append(marker)
    return MarkerArray(markers=markers)


def deletions(keys: set[tuple[str, int]], frame: str) -> list[Marker]:
    markers = [Marker(ns=namespace, id=index, action=Marker.DELETE) for namespace, index in keys]
    for marker in markers:
        marker.header.frame_id = frame
    return markers


class Overlay:
    """The markers that change, in link 0. Their messages are made once and refilled."""

    def __init__(self, mechanism: Mechanism, prefix: str) -> None:
        self._mechanism, self._frame = mechanism, link_name(prefix, 0)
        self._size = float(np.median([link.size for link in mechanism.links]))
        self._tendons = self._lines_for("tendons", 0.025)
        # Opaque links hide their tendons, so a planar chain also shows them on its front face.
        self._traces = self._lines_for("tendon_traces", 0.015) if mechanism.is_planar else []
        self._front = 0.52 * max(width_of(link) for link in set(mechanism.links))
        # A contact is a line. Its middle is often hidden between the links, so its ends show too.
        self._contacts = [
            _marker(name, 0, Marker.SPHERE_LIST, self._frame, _CONTACT, 0.07 * self._size)
            for name in ("contacts", "contact_ends")
        ]
        half_width = cache(lambda link: width_of(link) / 2)
        self._lines = np.array(
            [
                max(half_width(lower), half_width(upper)) * lower.child.link_from_plane[:, 2]
                for lower, upper in pairwise(mechanism.links)
            ]
        )

    def _lines_for(self, name: str, thickness: float) -> list[Marker]:
        colours = islice(cycle(TENDON_COLOURS), len(self._mechanism.tendons))
        return [
            _marker(name, t, Marker.LINE_STRIP, self._frame, colour, thickness * self._size)
            for t, colour in enumerate(colours)
        ]

    def markers(self, state: State, stamp: Time) -> list[Marker]:
        poses, contacts = state.poses, state.contact_points
        paths = self._mechanism.tendon_paths(poses)
        for marker, path in zip(self._tendons, paths, strict=True):
            _refill(marker, path)
        for marker, path in zip(self._traces, paths, strict=False):
            _refill(marker, path * (1, 1, 0) + (0, 0, self._front))
        lines = (poses[:-1, :3, :3] @ self._lines[..., None])[..., 0]
        _refill(self._contacts[0], contacts)
        _refill(self._contacts[1], np.vstack([contacts - lines, contacts + lines]))
        markers = [
            *self._tendons,
            *self._traces,
            *self._contacts,
            *self._arrows(poses, state.loads, state.tensions.sum()),
        ]
        for marker in markers:
            marker.header.stamp = stamp
        return markers

    def _arrows(self, poses: Array, loads: Sequence[Load], tension: float) -> Iterator[Marker]:
        size = self._size
        for index, load in enumerate(loads):
            pose = poses[load.link]
            place = pose[:3, :3] @ np.array(load.point) + pose[:3, 3]
            if isinstance(load, Spring):
                marker = _marker(
                    "springs", index, Marker.LINE_STRIP, self._frame, _SPRING, 0.015 * size
                )
                marker.points = _points(np.array([place, load.anchor]))
                yield marker
            elif isinstance(load, WorldLoad | BodyLoad):
                axes = pose[:3, :3] if isinstance(load, BodyLoad) else np.eye(3)
                for name, colour, vector in (
                    ("forces", _FORCE, axes @ np.array(load.force)),
                    ("moments", _MOMENT, axes @ np.array(load.moment) / size),
                ):
                    if strength := float(np.linalg.norm(vector)):
                        # Even a small load's arrow must reach out of the link.
                        length = size * (0.7 + 2 * (strength / (strength + tension)) ** 0.5)
                        marker = _marker(
                            name, index, Marker.ARROW, self._frame, colour, 0.04 * size
                        )
                        marker.scale.y, marker.scale.z = 0.12 * size, 0.2 * size
                        marker.points = _points(
                            np.array([place, place + vector * length / strength])
                        )
                        yield marker


def _marker(
    namespace: str, index: int, kind: int, frame: str, colour: Sequence[float], scale: float
) -> Marker:
    marker = Marker(ns=namespace, id=index, type=kind, frame_locked=True)
    marker.header.frame_id = frame
    marker.scale = Vector3(x=scale, y=scale, z=scale)
    if kind == Marker.LINE_STRIP:
        marker.scale.y = marker.scale.z = 0.0  # RViz warns of any other value
    marker.color = ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0)
    return marker


def _points(points: Array) -> list[Point]:
    return [Point(x=x, y=y, z=z) for x, y, z in points.tolist()]


def _refill(marker: Marker, points: Array) -> None:
    if len(marker.points) != len(points):
        marker.points = _points(points)
    for point, place in zip(marker.points, points.tolist(), strict=True):
        point.x, point.y, point.z = place
