"""The sliders and the handles. They are polled, so that only one thread solves."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from rolling_joint_ros.analysis.sampling import TOTAL_TENSION
from rolling_joint_ros.drawing import colours
from rolling_joint_ros.drawing.scene import target_cross
from rolling_joint_ros.viewer.handle import Handle
from rolling_joint_ros.viewer.obstacle_controls import ObstacleControls
from rolling_joint_ros.viewer.posing import Posing
from rolling_joint_ros.viewer.stage import as_bytes, for_lines

_UNITS = {"tension": ("N", 1.0), "displacement": ("mm", 1e3), "motor": ("rad", 1.0)}
_REACH = 0.25
"""How far the force's handle is from the tip for a typical force, in viser's units.

The force grows with the distance's square, so that the handle of a large one stays in sight.
"""


class Controls:
    """`poll` hands what the user has changed to `posing`, and `show` shows what came of it."""

    def __init__(self, server: Any, posing: Posing, zoom: float) -> None:
        self._gui, self._posing, self._zoom = server.gui, posing, zoom
        mechanism = posing.mechanism
        self._newtons = 0.15 * TOTAL_TENSION * len(posing.digits) / len(mechanism.joints)
        self._drive = self._gui.add_folder("Drive", order=1)
        with self._drive:
            self._mode = self._gui.add_dropdown("By", posing.modes, initial_value=posing.mode)
        self._sliders: list[Any] = []
        self._add_sliders()
        self._tip = self._gui.add_folder("At the tip", order=2)
        with self._tip:
            names = mechanism.digit_names or ("",)
            self._digit = self._gui.add_dropdown(
                "Digit", names, initial_value=names[posing.chosen], visible=len(names) > 1
            )
            self._aims = self._gui.add_checkbox("Drag a target", posing.aim is not None)
            self._pulls = self._gui.add_checkbox("Drag a force", bool(posing.force.any()))
            self._force = self._gui.add_vector3("Force (N)", tuple(posing.force), step=0.01)
        self._target = Handle(server, "/target", mechanism.is_planar)
        self._target.place(None if posing.aim is None else zoom * posing.aim)
        arms = zoom * target_cross(mechanism.links[-1].size).reshape(-1, 2, 3)
        self._cross = server.scene.add_line_segments(
            "/target/cross", arms, for_lines(colours.REACHED), thickness=0.008
        )
        self._pull = Handle(server, "/pull", mechanism.is_planar)
        server.scene.add_icosphere("/pull/ball", 0.018, as_bytes(colours.FORCE))
        self._is_pulling, self._anchor = self._pulls.value, np.zeros(3)
        self._obstacles = ObstacleControls(server, posing, zoom)

    def poll(self) -> bool:
        """Return whether there is something new to show."""
        posing = self._posing
        if is_new := self._mode.value != posing.mode:
            posing.switch_to(self._mode.value)
            self._add_sliders()
        if (chosen := self._digit.options.index(self._digit.value)) != posing.chosen:
            posing.choose(chosen)
            is_new = True
        is_new = self._poll_sliders() | self._poll_force() | self._poll_target() or is_new
        if is_new:
            posing.follow()
        return self._obstacles.poll() or is_new

    def show(self) -> None:
        posing = self._posing
        if posing.aim is not None:
            self._set_sliders()
            colour = for_lines(colours.MISSED if posing.miss else colours.REACHED)
            self._cross.colors = np.broadcast_to(colour, self._cross.colors.shape).copy()
        if not self._pull.is_held:
            self._anchor = self._zoom * posing.tip
            share = posing.force / self._newtons
            offset = _REACH * share / (np.linalg.norm(share) ** 0.5 or 1)
            self._pull.place(self._anchor + offset if self._is_pulling else None)

    @property
    def is_behind(self) -> bool:
        """Whether the force's handle has been let go, and has yet to follow the tip."""
        tip = self._zoom * self._posing.tip
        return not self._pull.is_held and not np.array_equal(tip, self._anchor)

    def remove(self) -> None:
        for each in (self._drive, self._tip, self._target, self._pull, self._obstacles):
            each.remove()

    def _add_sliders(self) -> None:
        for slider in self._sliders:
            slider.remove()
        inputs, (unit, factor) = self._posing.inputs, _UNITS[self._posing.mode]
        self._sliders = []
        with self._drive:
            for name, low, high in zip(inputs.names, inputs.low, inputs.high, strict=True):
                digits = 2 - math.floor(math.log10(factor * (high - low)) - 0.3)
                ends = (round(float(factor * end), digits - 1) + 0 for end in (low, high))
                first, last = ends
                self._sliders.append(
                    self._gui.add_slider(f"{name} ({unit})", first, last, 10.0**-digits, first)
                )
        self._set_sliders()

    def _set_sliders(self) -> None:
        """A slider's range grows to hold a value that came from elsewhere."""
        factor = _UNITS[self._posing.mode][1]
        for slider, value in zip(
            self._sliders, (factor * self._posing.values).tolist(), strict=True
        ):
            slider.min = min(slider.min, math.floor(value) if value < slider.min else value)
            slider.max = max(slider.max, math.ceil(value) if value > slider.max else value)
            slider.value = value
        self._shown = np.array([slider.value for slider in self._sliders], float)

    def _poll_sliders(self) -> bool:
        """A hand on a slider ends the following of a target."""
        values = np.array([slider.value for slider in self._sliders], float)
        if np.array_equal(values, self._shown) or not np.isfinite(values).all():
            return False
        self._shown, self._aims.value = values, False
        self._posing.values = values / _UNITS[self._posing.mode][1]
        return True

    def _poll_force(self) -> bool:
        posing, before = self._posing, (self._is_pulling, tuple(self._posing.force))
        if self._pulls.value != self._is_pulling:
            self._is_pulling = self._pulls.value
            self._force.value = (round(self._newtons, 2) * self._is_pulling, 0.0, 0.0)
        if (place := self._pull.dragged_to()) is not None:
            offset = (place - self._anchor) / _REACH
            force = self._newtons * offset * np.linalg.norm(offset)
            self._force.value = tuple(np.round(force, 4).tolist())
        if np.isfinite(force := np.array(self._force.value, float)).all():
            posing.force = force
            self._is_pulling = self._is_pulling or bool(force.any())
            if self._is_pulling and not before[0]:
                self._pulls.value = True
        return (self._is_pulling, tuple(posing.force)) != before

    def _poll_target(self) -> bool:
        posing = self._posing
        if self._aims.value != (posing.aim is not None):
            posing.aim = posing.tip if self._aims.value else None
            self._target.place(None if posing.aim is None else self._zoom * posing.aim)
        if (place := self._target.dragged_to()) is None or posing.aim is None:
            return False
        posing.aim = place / self._zoom
        return True
