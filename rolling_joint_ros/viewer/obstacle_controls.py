"""The viewer's controls for obstacles: add a ball, drag one, and show the capsules."""

from __future__ import annotations

from typing import Any

from rolling_joint_ros.viewer.handle import Handle
from rolling_joint_ros.viewer.posing import Posing

_NONE = "(none)"


class ObstacleControls:
    def __init__(self, server: Any, posing: Posing, zoom: float) -> None:
        self._posing, self._zoom = posing, zoom
        self._folder = server.gui.add_folder("Obstacles", order=2.5)
        with self._folder:
            self._ball = server.gui.add_checkbox("Add a ball", posing.has_ball)
            self._dragged = server.gui.add_dropdown("Drag", self._names())
            self._capsules = server.gui.add_checkbox("Show capsules", posing.shows_capsules)
        self._handle = Handle(server, "/obstacle", posing.mechanism.is_planar)

    def poll(self) -> bool:
        """Return whether there is something new to show."""
        posing = self._posing
        is_new = self._capsules.value != posing.shows_capsules
        posing.shows_capsules = self._capsules.value
        if self._ball.value != posing.has_ball:
            posing.toggle_ball()
            self._dragged.options = self._names()
            self._dragged.value, is_new = self._names()[-1] if posing.has_ball else _NONE, True
        index = self._dragged.options.index(self._dragged.value) - 1
        if (place := self._handle.dragged_to()) is not None and index >= 0:
            posing.drag_obstacle(index, place / self._zoom)
            is_new = True
        middle = self._zoom * posing.obstacles[index].pose[:3, 3] if index >= 0 else None
        self._handle.place(middle)
        return is_new

    def remove(self) -> None:
        self._folder.remove()
        self._handle.remove()

    def _names(self) -> list[str]:
        return [_NONE, *(obstacle.name for obstacle in self._posing.obstacles)]
