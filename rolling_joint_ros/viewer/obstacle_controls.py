"""The viewer's controls for obstacles: add a ball, and drag one."""

from __future__ import annotations

from typing import Any

from rolling_joint_ros.statics.obstacles import distinct_names
from rolling_joint_ros.viewer.handle import Handle
from rolling_joint_ros.viewer.obstacle_moves import drag_obstacle, has_ball, toggle_ball
from rolling_joint_ros.viewer.posing import Posing

_NONE = "(none)"


class ObstacleControls:
    def __init__(self, server: Any, posing: Posing, zoom: float, root: str) -> None:
        self._posing, self._zoom = posing, zoom
        self._ball = server.gui.add_checkbox("Add a ball", has_ball(posing))
        names = self._names()
        chosen = posing.dragged if posing.dragged in names else _NONE
        self._dragged = server.gui.add_dropdown("Drag", names, initial_value=chosen)
        self.handle = Handle(server, f"{root}/obstacle", posing.mechanism.is_planar)

    def poll(self) -> bool:
        """Return whether there is something new to show."""
        posing = self._posing
        if is_new := self._ball.value != has_ball(posing):
            toggle_ball(posing)
            self._dragged.options = self._names()
            self._dragged.value = self._names()[-1] if has_ball(posing) else _NONE
        posing.dragged = self._dragged.value
        index = self._dragged.options.index(posing.dragged) - 1
        if (place := self.handle.dragged_to()) is not None and index >= 0:
            drag_obstacle(posing, index, place / self._zoom)
            is_new = True
        self.handle.place(self._zoom * posing.obstacles[index].pose[:3, 3] if index >= 0 else None)
        return is_new

    def reset(self) -> None:
        self._ball.value, self._dragged.value = False, _NONE
        self._dragged.options = self._names()

    def _names(self) -> list[str]:
        return [_NONE, *distinct_names(self._posing.obstacles)]
