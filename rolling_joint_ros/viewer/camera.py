"""Where the viewer's cameras stand."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.viewer import handle
from rolling_joint_ros.viewer.posing import Posing

_FIELD_OF_VIEW = 0.55
_FURTHEST = 5.0
"""A point that is this many radii from the mechanism is not worth losing sight of it for."""


class Cameras:
    """Each open tab has a camera. All positions are in viser's units."""

    def __init__(self, server: Any, posing: Posing, zoom: float) -> None:
        self._server = server
        clients = server.get_clients().items()  # those that are open keep their view
        self._aspects = {key: round(client.camera.aspect, 2) for key, client in clients}
        centre, radius = posing.demo.bounds(posing.mechanism)
        self.centre, self.radius = zoom * centre, zoom * radius
        way = np.array([0.3, 0.3, 1.0] if posing.mechanism.is_planar else [0.55, 0.38, 0.85])
        if posing.mechanism.mounts and posing.demo.closes_behind:
            way *= (1, 1, -1)
        self.way = way / np.linalg.norm(way)
        """From the mechanism towards the first camera."""
        first = server.initial_camera
        first.look_at, first.fov = self.centre, _FIELD_OF_VIEW
        first.position = self.centre + self.way * self.radius / np.sin(_FIELD_OF_VIEW / 2)
        self.landmarks = [(self.centre, 0.9 * self.radius)]
        """Points that a window must show, each with the room that it needs round it."""

    def fit_windows(self, handles: Iterable[Array]) -> None:
        """Step back in each window that is new or has changed its shape, until all is in sight."""
        points = [*self.landmarks, *((p, handle.SIZE) for p in handles if self._is_near(p))]
        for key, client in self._server.get_clients().items():
            if self._aspects.get(key) != (aspect := round(client.camera.aspect, 2)):
                self._aspects[key] = aspect
                for point, room in points:
                    _step_back(client.camera, point, room)

    def reset(self) -> None:
        for client in self._server.get_clients().values():
            client.camera.position = self._server.initial_camera.position
            client.camera.look_at = self.centre
        self._aspects = {}

    def keep_in_sight(self, point: Array) -> None:
        """Step back until a handle at this point is neither under the panel nor off the page."""
        if self._is_near(point):
            for client in self._server.get_clients().values():
                _step_back(client.camera, point, handle.SIZE)

    def _is_near(self, point: Array) -> bool:
        return bool(np.linalg.norm(point - self.centre) < _FURTHEST * self.radius)


def _step_back(camera: Any, point: Array, room: float) -> None:
    look_at, eye = np.array(camera.look_at), np.array(camera.position)
    ahead = (look_at - eye) / np.linalg.norm(look_at - eye)
    right = np.cross(ahead, camera.up_direction)
    right /= np.linalg.norm(right) or 1.0
    sides = np.abs(np.array([right, np.cross(right, ahead)]) @ (point - eye))
    slopes = np.tan(camera.fov / 2) * np.array([max(camera.aspect, 0.1), 1.0])
    if (short := ((sides + room) / slopes).max() - ahead @ (point - eye)) > 1e-3:
        camera.position = eye - short * ahead  # which takes `look_at` along
        camera.look_at = look_at
