"""A number that a fit may change."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rolling_joint_ros.model.arrays import Array

Values = dict[str, Any]
"""A parameter file's dotted keys. Those outside `mechanism` may also describe a log's set-up."""


@dataclass(frozen=True)
class Unknown:
    """One number, which may stand under several `keys`, or at `index` in a list.

    It is fitted as x, in the file's units. `scale` is a change of x that would be large.
    """

    name: str
    keys: tuple[str, ...]
    first: float
    scale: float
    bounds: tuple[float, float] = (-math.inf, math.inf)
    index: int | None = None

    def value(self, x: float) -> float:
        return float(x)

    def slope(self, x: float) -> float:
        """Return the size of d(value)/dx."""
        return 1.0

    def write(self, values: Values, x: float) -> None:
        value = self.value(x)
        for key in self.keys:
            if self.index is not None:
                values[key] = [*values[key][: self.index], value, *values[key][self.index + 1 :]]
            else:
                values[key] = value if math.isfinite(value) else None


class Inverse(Unknown):
    """A stiffness, fitted as its inverse, so that rigid is zero."""

    def value(self, x: float) -> float:
        return float(1 / x) if x else math.inf

    def slope(self, x: float) -> float:
        return self.value(x) ** 2


class Logarithm(Unknown):
    """A positive number of which only the order of magnitude may be known."""

    def value(self, x: float) -> float:
        return float(f"{math.exp(x):.14g}")

    def slope(self, x: float) -> float:
        return math.exp(x)


class Unknowns:
    """A fit's vector has each unknown in units of its scale. They are written in their order."""

    def __init__(self, each: Sequence[Unknown]) -> None:
        self.each = list(each)
        self.scales = np.array([unknown.scale for unknown in each])
        self.first = np.array([unknown.first for unknown in each]) / self.scales
        self.low, self.high = np.transpose([unknown.bounds for unknown in each]) / self.scales

    def written(self, values: Values, x: Array) -> Values:
        changed = dict(values)
        for unknown, value, first in zip(self.each, x, self.first, strict=True):
            unknown.write(changed, unknown.first if value == first else value * unknown.scale)
        return changed
