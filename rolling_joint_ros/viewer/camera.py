"""Where the viewer's cameras stand."""

from __future__ import annotations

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
        self._server, self._fitted = server, set[int]()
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

    def fit_new_tabs(self) -> None:
        """The first position suits a wide window, so in a narrow one the camera steps back."""
        for key, client in self._server.get_clients().items():
            if key not in self._fitted:
                self._fitted.add(key)
                _step_back(client.camera, self.centre, 0.9 * self.radius)

    def keep_in_sight(self, point: Array) -> None:
        """Step back until a handle at this point is neither under the panel nor off the page."""
        if np.linalg.norm(point - self.centre) < _FURTHEST * self.radius:
            for client in self._server.get_clients().values():
                _step_back(client.camera, point, handle.SIZE)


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
