"""A handle in the viewer's scene."""

from __future__ import annotations

from typing import Any

import numpy as np

from rolling_joint_ros.model.arrays import Array

SIZE = 0.16
"""The length of its arrows, in viser's units."""


class Handle:
    """A point that can be dragged. In a planar chain it stays in the plane."""

    def __init__(self, server: Any, name: str, is_planar: bool) -> None:
        self._gizmo = server.scene.add_transform_controls(
            name,
            scale=SIZE,
            active_axes=(True, True, not is_planar),
            disable_rotations=True,
            depth_test=False,
            visible=False,
        )
        self._known, self.is_held = np.zeros(3), False
        self._reported: Array | None = None
        self._gizmo.on_update(self._on_drag)

    async def _on_drag(self, event: Any) -> None:
        self.is_held = event.phase != "end"

    def place(self, position: Array | None) -> None:
        """None hides it."""
        self._gizmo.visible = position is not None
        if not (position is None or self.is_held or np.array_equal(position, self._known)):
            self._gizmo.position = self._known = np.array(position)

    def dragged_to(self) -> Array | None:
        position = np.array(self._gizmo.position)
        is_new = np.isfinite(position).all() and not np.array_equal(position, self._known)
        self._known = position
        return position if is_new else None

    @property
    def resting_place(self) -> Array | None:
        """Its position, unless it is hidden or held."""
        return self._known if self._gizmo.visible and not self.is_held else None

    def came_to_rest(self) -> Array | None:
        """Return its position once, after it has appeared, moved by itself, or been let go."""
        before, self._reported = self._reported, self.resting_place
        is_old = before is not None and np.array_equal(before, self._known)
        return None if is_old else self._reported
