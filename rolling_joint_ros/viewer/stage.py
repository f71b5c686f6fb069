"""A scene in viser."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from rolling_joint_ros.drawing.colours import OBSTACLE, OBSTACLE_OPACITY, Colour
from rolling_joint_ros.drawing.obstacle_shapes import triangles_of
from rolling_joint_ros.drawing.scene import ARROW_HEAD, Moment, Part, Scene
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.statics.obstacles import Obstacle


class Stage:
    """`zoom` takes metres to viser's units, in which its camera and handles expect about one.

    A message is shown whole, so the moving parts of one group are one object, in the world's frame.
    `root` must be a new name each time, or a browser would keep the poses of the nodes before.
    """

    def __init__(self, server: Any, scene: Scene, zoom: float, root: str) -> None:
        self._api, self._scene, self._zoom, self._name = server.scene, scene, zoom, root
        self._root = self._api.add_frame(root, show_axes=False)
        self._frames = [
            self._api.add_frame(f"{root}/link_{index}", show_axes=False)
            for index in range(len(scene.mechanism.links))
        ]
        self._groups: dict[str, Any] = {}
        self._obstacles: dict[Obstacle, Any] = {}
        self._capsules: list[Any] = []
        for part, points in scene.fixed:
            name, points = f"{root}/link_{part.link}/{part.group}_{part.index}", zoom * points
            if part.form == "solid":
                faces = np.arange(len(points)).reshape(-1, 3)
                self._api.add_mesh_simple(
                    name, points, faces, color=as_bytes(part.colour), flat_shading=True
                )
            else:
                self._add(name, part, _as_lines(part, points), part.colour)

    def show(self, moment: Moment) -> None:
        turns = np.roll(Rotation.from_matrix(moment.poses[:, :3, :3].copy()).as_quat(), 1, axis=1)
        for frame, pose, turn in zip(self._frames, moment.poses, turns, strict=True):
            frame.position, frame.wxyz = self._zoom * pose[:3, 3], turn
        groups: dict[str, list[tuple[Part, Array]]] = {}
        for part, points in self._scene.in_world(moment):
            groups.setdefault(part.group, []).append((part, _as_lines(part, self._zoom * points)))
        for group, parts in groups.items():
            points = np.concatenate([points for _, points in parts]).astype(np.float32)
            if group in self._groups:
                self._groups[group].points = points
                continue
            first = parts[0][0]
            each = np.reshape([colour for part, _ in parts for colour in part.each], (-1, 2, 3))
            colours = each if first.each else first.colour
            self._groups[group] = self._add(f"{self._name}/{group}", first, points, colours)
        for group, handle in self._groups.items():
            handle.visible = group in groups

    def show_obstacles(self, obstacles: Sequence[Obstacle], with_capsules: bool) -> None:
        for gone in self._obstacles.keys() - obstacles:
            self._obstacles.pop(gone).remove()
        for index, obstacle in enumerate(obstacles):
            if obstacle not in self._obstacles:
                corners = self._zoom * triangles_of(*self._scene.solids([obstacle])).reshape(-1, 3)
                self._obstacles[obstacle] = self._api.add_mesh_simple(
                    f"{self._name}/obstacle_{index}",
                    corners,
                    np.arange(len(corners)).reshape(-1, 3),
                    color=as_bytes(OBSTACLE),
                    opacity=OBSTACLE_OPACITY,
                    flat_shading=True,
                )
        for part, points in self._scene.capsules if with_capsules and not self._capsules else ():
            name, lines = f"{self._name}/link_{part.link}/capsule", _as_lines(part, points)
            self._capsules.append(self._add(name, part, self._zoom * lines, part.colour))
        for handle in self._capsules:
            handle.visible = with_capsules

    def remove(self) -> None:
        self._root.remove()

    def _add(self, name: str, part: Part, points: Array, colours: Any) -> Any:
        size, colours = self._zoom * part.size, for_lines(colours)
        if part.form == "dots":
            return self._api.add_point_cloud(
                name, points, colours, point_size=size, point_shape="circle", precision="float32"
            )
        if part.form == "arrow":
            head = {"head_radius": ARROW_HEAD[0] * size / 2, "head_length": ARROW_HEAD[1] * size}
            return self._api.add_arrows(name, points, colours, shaft_radius=size / 2, **head)
        return self._api.add_line_segments(name, points, colours, thickness=size)


def as_bytes(colour: Colour) -> tuple[int, ...]:
    return tuple(round(255 * value) for value in colour)


def for_lines(colours: Any) -> Any:
    """viser takes the colours of lines and dots as linear, and those of meshes as sRGB."""
    return (255 * np.power(colours, 2.2)).astype(np.uint8)


def _as_lines(part: Part, points: Array) -> Array:
    if part.form == "strip":
        return np.stack([points[:-1], points[1:]], axis=1)
    return points if part.form == "dots" else points.reshape(-1, 2, 3)
