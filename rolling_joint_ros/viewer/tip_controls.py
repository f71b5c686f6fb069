"""The target and the force at one digit's tip. Each can be typed or dragged."""

from __future__ import annotations

from typing import Any

import numpy as np

from rolling_joint_ros.analysis.sampling import TOTAL_TENSION
from rolling_joint_ros.drawing import colours
from rolling_joint_ros.drawing.scene import target_cross
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.viewer.handle import Handle
from rolling_joint_ros.viewer.posing import Posing
from rolling_joint_ros.viewer.stage import as_bytes, for_lines

_REACH = 0.2
"""How far the force's handle is from the tip for a typical force, in viser's units.

The force grows with the distance's square, so that the handle of a large one stays near.
"""
_MOST_SHARE = 4.0
"""A force of more than this many typical ones changes what counts as typical."""


class _Field:
    """Three numbers that the user may type."""

    def __init__(self, gui: Any, label: str, factor: float, decimals: int, order: float) -> None:
        self._input = gui.add_vector3(label, (0.0, 0.0, 0.0), step=10.0**-decimals, order=order)
        self._factor, self._decimals, self._shown = factor, decimals, self._input.value

    def show(self, vector: Array) -> None:
        values = tuple((np.round(self._factor * vector, self._decimals) + 0).tolist())
        if self._input.value == self._shown != values:
            self._input.value = self._shown = values

    def typed(self) -> Array | None:
        values, shown = self._input.value, self._shown
        self._shown = values
        is_new = values != shown and np.isfinite(values).all()
        return np.array(values, float) / self._factor if is_new else None


class TargetControl:
    """While there is no target, the field shows where the tip is."""

    def __init__(self, server: Any, posing: Posing, digit: int, zoom: float, root: str) -> None:
        self._posing, self._digit, self._zoom = posing, digit, zoom
        self._is_on = digit in posing.aims
        self._box = server.gui.add_checkbox("Reach a target", self._is_on, order=3)
        self._field = _Field(server.gui, "Target (mm)", 1e3, 2, 3.1)
        self.handle = Handle(server, name := f"{root}/target_{digit}", posing.mechanism.is_planar)
        arms = zoom * target_cross(posing.digits[digit].chain.links[-1].size).reshape(-1, 2, 3)
        self._cross = server.scene.add_line_segments(
            f"{name}/cross", arms, for_lines(colours.REACHED), thickness=0.006
        )

    def poll(self) -> bool:
        """Return whether the target has changed."""
        aims, digit = self._posing.aims, self._digit
        if is_new := self._box.value != self._is_on:
            self._is_on = self._box.value
            if self._is_on:
                aims[digit] = self._posing.tip(digit)
            else:
                aims.pop(digit, None)
        if (typed := self._field.typed()) is not None:
            aims[digit], is_new = typed, True
        if (place := self.handle.dragged_to()) is not None and digit in aims:
            aims[digit], is_new = place / self._zoom, True
        return is_new

    def show(self) -> None:
        posing, aim = self._posing, self._posing.aims.get(self._digit)
        if self._is_on != (aim is not None):
            self._box.value = self._is_on = aim is not None
        self._field.show(posing.tip(self._digit) if aim is None else aim)
        self.handle.place(None if aim is None else self._zoom * aim)
        colour = for_lines(colours.MISSED if posing.miss(self._digit) else colours.REACHED)
        self._cross.colors = np.broadcast_to(colour, self._cross.colors.shape).copy()

    def reset(self) -> None:
        self._box.value = self._is_on = False


class ForceControl:
    def __init__(self, server: Any, posing: Posing, digit: int, zoom: float, root: str) -> None:
        self._posing, self._digit, self._zoom = posing, digit, zoom
        self._usual = self._typical = 0.15 * TOTAL_TENSION / len(posing.digits[digit].chain.joints)
        self._is_on, self._anchor = bool(posing.forces[digit].any()), np.zeros(3)
        self._box = server.gui.add_checkbox("Apply a force", self._is_on, order=4)
        self._field = _Field(server.gui, "Force (N)", 1.0, 3, 4.1)
        self.handle = Handle(server, name := f"{root}/pull_{digit}", posing.mechanism.is_planar)
        server.scene.add_icosphere(f"{name}/ball", 0.014, as_bytes(colours.FORCE), subdivisions=2)

    def poll(self) -> bool:
        """Return whether the force has changed, or its handle has yet to follow the tip."""
        force = self._posing.forces[self._digit]
        before = force.copy()
        if self._box.value != self._is_on:
            self._is_on = self._box.value
            force[:] = round(self._usual, 2) if self._is_on else 0.0, 0.0, 0.0
        if (typed := self._field.typed()) is not None:
            force[:] = typed
            self._box.value = self._is_on = True
        if (place := self.handle.dragged_to()) is not None and self._is_on:
            offset = (place - self._anchor) / _REACH
            force[:] = np.round(self._typical * offset * np.linalg.norm(offset), 3)
        tip = self._zoom * self._posing.tip(self._digit)
        is_behind = self._is_on and not self.handle.is_held and (tip != self._anchor).any()
        return is_behind or not np.array_equal(force, before)

    def show(self) -> None:
        self._field.show(force := self._posing.forces[self._digit])
        if not self.handle.is_held:
            self._anchor = self._zoom * self._posing.tip(self._digit)
            self._typical = max(self._usual, float(np.linalg.norm(force)) / _MOST_SHARE)
            share = force / self._typical
            offset = _REACH * share / (np.linalg.norm(share) ** 0.5 or 1)
            self.handle.place(self._anchor + offset if self._is_on else None)

    def reset(self) -> None:
        self._box.value = self._is_on = False
