"""A group of sliders, which both the user and the solver may move."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rolling_joint_ros.model.arrays import Array


class Range(NamedTuple):
    """A slider's label, its ends in SI units, and the folder that it stands in."""

    label: str
    low: float
    high: float
    folder: Any


class Sliders:
    """`factor` takes SI units to those on the page. `order` is their place in each folder."""

    def __init__(self, gui: Any, ranges: Sequence[Range], factor: float, order: float) -> None:
        self._factor, self._sliders = factor, []
        for index, (label, low, high, folder) in enumerate(ranges):
            self._sliders.append(
                _add(gui, folder, label, factor * low, factor * high, order + index / len(ranges))
            )
        self._shown = self._values()
        self._ends = [(slider.min, slider.max) for slider in self._sliders]

    def show(self, values: Array) -> None:
        """A range grows to hold its value. A slider that has moved since `moved` is left alone."""
        for index, slider in enumerate(self._sliders):
            if slider.value != self._shown[index]:
                continue
            value = round(float(self._factor * values[index]), 9)
            if -slider.step / 2 < value <= 0:  # which would be shown as -0.0
                value = 0.0
            if not slider.min - slider.step <= value <= slider.max + slider.step:
                slider.min = min(slider.min, math.floor(value))
                slider.max = max(slider.max, math.ceil(value))
            if value != slider.value:
                slider.value = self._shown[index] = value

    def moved(self) -> dict[int, float]:
        """Return the sliders that the user has moved, with their values in SI units."""
        values = self._values()
        changed = np.flatnonzero((values != self._shown) & np.isfinite(values))
        self._shown[changed] = values[changed]
        return {int(index): values[index] / self._factor for index in changed}

    def restore_ranges(self) -> None:
        for slider, ends in zip(self._sliders, self._ends, strict=True):
            slider.min, slider.max = ends

    def remove(self) -> None:
        for slider in self._sliders:
            slider.remove()

    def _values(self) -> Array:
        return np.array([slider.value for slider in self._sliders], float)


def _add(gui: Any, folder: Any, label: str, low: float, high: float, order: float) -> Any:
    """It has round ends, and hundreds of steps. Without decimals, its box would read 0.4 as 4."""
    digits = 2 - math.floor(math.log10(max(high - low, 1e-9)) - 0.3)
    first, last = (round(float(end), digits - 1) + 0 for end in (low, high))
    step = 10.0 ** -max(digits, 1)
    with folder:
        return gui.add_slider(label, first, last, step, first, marks=(), order=order)
