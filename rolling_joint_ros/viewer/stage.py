"""A scene in viser."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from rolling_joint_ros.drawing.colours import OBSTACLE, Colour
from rolling_joint_ros.drawing.mesh import normals_of
from rolling_joint_ros.drawing.obstacle_shapes import rings_of, triangles_of
from rolling_joint_ros.drawing.scene import ARROW_HEAD, Moment, Part, Scene
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.statics.obstacles import Obstacle, Plane, Sphere, Tube
from rolling_joint_ros.viewer.shading import smoothed

_SEE_THROUGH = 0.55
"""The links' opacity, when the tendons inside them should show."""
_BOLD = 1.25
"""Lines are seen through the links, so they are this much wider than elsewhere."""
_WALL = (1.0, 0.87, 0.7)
_BEAD = triangles_of(Sphere((0.0, 0.0, 0.0), 0.5)).reshape(-1, 3)


class Look(NamedTuple):
    see_through: bool
    capsules: bool
    warnings: bool


class Stage:
    """`zoom` takes metres to viser's units, in which its camera and handles expect about one.

    A message is shown whole, so the moving parts of one group are one object, in the world's frame.
    """

    def __init__(self, server: Any, scene: Scene, zoom: float, root: str) -> None:
        self._api, self._scene, self._zoom, self._name = server.scene, scene, zoom, root
        self._root = self._api.add_frame(root, show_axes=False)
        self._frames = [
            self._api.add_frame(f"{root}/link_{index}", show_axes=False)
            for index in range(len(scene.mechanism.links))
        ]
        self._groups: dict[str, Any] = {}
        self._obstacles: dict[int, tuple[Obstacle, Any]] = {}
        self._capsules: list[Any] = []
        self._links: list[Any] = []
        for part, points in scene.fixed:
            name, points = f"{root}/link_{part.link}/{part.group}_{part.index}", zoom * points
            if part.form != "solid":
                self._add(name, part, _as_lines(part, points), part.colour)
            elif part.group == "links":
                self._links.append(self._add_solid(name, points, part.colour))
            else:
                self._add_solid(name, points, part.colour)

    def show(self, moment: Moment) -> None:
        turns = np.roll(Rotation.from_matrix(moment.poses[:, :3, :3].copy()).as_quat(), 1, axis=1)
        for frame, pose, turn in zip(self._frames, moment.poses, turns, strict=True):
            frame.position, frame.wxyz = self._zoom * pose[:3, 3], turn
        groups: dict[str, list[tuple[Part, Array]]] = {}
        for part, points in self._scene.in_world(moment):
            if part.group != "contacts":  # their middles lie inside the links
                lines = _as_lines(part, self._zoom * points)
                groups.setdefault(part.group, []).append((part, lines))
        for group, parts in groups.items():
            first, points = parts[0][0], np.concatenate([points for _, points in parts])
            if group not in self._groups:
                each = np.reshape([colour for p, _ in parts for colour in p.each], (-1, 2, 3))
                colours = each if first.each else first.colour
                self._groups[group] = self._add(f"{self._name}/{group}", first, points, colours)
            elif first.form == "dots":
                self._groups[group].batched_positions = points.astype(np.float32)
            else:
                self._groups[group].points = points.astype(np.float32)
        for group, handle in self._groups.items():
            handle.visible = group in groups

    def show_obstacles(self, obstacles: Sequence[Obstacle]) -> None:
        for index in [i for i in self._obstacles if i >= len(obstacles)]:
            self._obstacles.pop(index)[1].remove()
        for index, obstacle in enumerate(obstacles):
            if index not in self._obstacles or self._obstacles[index][0] != obstacle:
                node = self._add_obstacle(f"{self._name}/obstacle_{index}", obstacle)
                self._obstacles[index] = obstacle, node

    def set_look(self, look: Look) -> None:
        for link in self._links:
            link.opacity = _SEE_THROUGH if look.see_through else None
        for part, points in self._scene.capsules if look.capsules and not self._capsules else ():
            name, lines = f"{self._name}/link_{part.link}/capsule", _as_lines(part, points)
            self._capsules.append(self._add(name, part, self._zoom * lines, part.colour))
        for handle in self._capsules:
            handle.visible = look.capsules

    def remove(self) -> None:
        self._root.remove()

    def _add_obstacle(self, name: str, obstacle: Obstacle) -> Any:
        """A tube or a plane shows only the wall that faces the links, so it never hides them.

        A browser sorts see-through objects whole, and a front wall would blot out what it holds.
        """
        (solid,) = self._scene.solids([obstacle])
        triangles = self._zoom * triangles_of(solid)
        if not isinstance(obstacle, Tube | Plane):
            return self._add_solid(name, triangles.reshape(-1, 3), OBSTACLE)
        if isinstance(obstacle, Tube):
            triangles = triangles[:, ::-1]
        else:
            triangles = triangles[normals_of(triangles) @ obstacle.pose[:3, 2] > 0.5]
        wall = self._add_solid(name, triangles.reshape(-1, 3), _WALL, has_shadow=False)
        if isinstance(obstacle, Plane):  # its rim shows from behind too
            rim = self._zoom * rings_of(solid)[2]
            edges = np.stack([rim[:-1], rim[1:]], axis=1)
            self._api.add_line_segments(f"{name}/rim", edges, for_lines(OBSTACLE), thickness=0.006)
        return wall

    def _add_solid(self, name: str, corners: Array, colour: Colour, has_shadow: bool = True) -> Any:
        vertices, faces = smoothed(corners)
        return self._api.add_mesh_simple(
            name,
            vertices,
            faces,
            color=as_bytes(colour),
            cast_shadow=has_shadow,
            receive_shadow=False,
        )

    def _add(self, name: str, part: Part, points: Array, colours: Any) -> Any:
        size = self._zoom * part.size
        if part.form == "dots":
            upright = np.tile([1.0, 0.0, 0.0, 0.0], (len(points), 1))
            vertices, faces = smoothed(size * _BEAD)
            style = {"batched_colors": as_bytes(colours), "lod": "off", "cast_shadow": False}
            return self._api.add_batched_meshes_simple(
                name, vertices, faces, upright, points, receive_shadow=False, **style
            )
        if part.form == "arrow":
            head = {"head_radius": ARROW_HEAD[0] * size / 2, "head_length": ARROW_HEAD[1] * size}
            return self._api.add_arrows(
                name, points, for_lines(colours), shaft_radius=size / 2, **head
            )
        return self._api.add_line_segments(name, points, for_lines(colours), thickness=_BOLD * size)


def as_bytes(colour: Colour) -> tuple[int, ...]:
    return tuple(round(255 * value) for value in colour)


def for_lines(colours: Any) -> Any:
    """viser takes the colours of lines and arrows as linear, and those of meshes as sRGB."""
    return (255 * np.power(colours, 2.2)).astype(np.uint8)


def _as_lines(part: Part, points: Array) -> Array:
    if part.form == "strip":
        return np.stack([points[:-1], points[1:]], axis=1)
    return points if part.form == "dots" else points.reshape(-1, 2, 3)
