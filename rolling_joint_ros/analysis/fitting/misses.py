"""How far a mechanism is from a table's values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rolling_joint_ros.files.logs.quantities import SHOWN, Quantity
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.statics.state import Flags

ALIKE = 0.8
"""The correlation from which two columns count as the same motion."""


@dataclass(frozen=True)
class Misses:
    """The model's values less the measured ones, in the cells that count."""

    quantities: Sequence[Quantity]
    values: Array
    used: Flags

    @property
    def unit(self) -> str:
        """The main one: metres, if any column has them."""
        return next(unit for unit in SHOWN if any(q.unit == unit for q in self.quantities))

    def rms(self, unit: str = "") -> float:
        found = self._in(unit or self.unit, np.nan)
        return float(np.sqrt(np.nanmean(found**2))) if np.isfinite(found).any() else np.nan

    def distance(self, group: str, less_mean: bool = False) -> float:
        """Return the RMS distance between a link's predicted and measured positions."""
        columns = np.equal([quantity.group for quantity in self.quantities], group)
        found = np.where(self.used, self.values, np.nan)[:, columns]
        found = found[np.isfinite(found).all(axis=1)]
        if not found.size:
            return np.nan
        return float(
            np.sqrt(np.mean(np.sum((found - less_mean * found.mean(axis=0)) ** 2, axis=1)))
        )

    def worst(self) -> tuple[int, int]:
        """Return the row and the column of the largest, in the main unit."""
        row, column = np.unravel_index(np.abs(self._in(self.unit, 0.0)).argmax(), self.values.shape)
        return int(row), int(column)

    def show(self, value: float) -> str:
        return next(q for q in self.quantities if q.unit == self.unit).show(value)

    def _in(self, unit: str, otherwise: float) -> Array:
        columns = np.array([quantity.unit == unit for quantity in self.quantities])
        return np.where(self.used & columns & np.isfinite(self.values), self.values, otherwise)


def likeness_of(measured: Array, predicted: Array) -> tuple[float, float]:
    """Return their correlation, and the slope of the measured values over the predicted.

    Both are zero if either stands still.
    """
    both = np.isfinite(measured + predicted)
    measured, predicted = measured[both], predicted[both]
    if len(measured) < 3 or min(np.ptp(measured), np.ptp(predicted)) < 1e-9:
        return 0.0, 0.0
    likeness = float(np.corrcoef(measured, predicted)[0, 1])
    return likeness, float(likeness * np.std(measured) / np.std(predicted))


def moves_against(wanted: Array, predicted: Array) -> bool:
    """Whether a column looks as if its sign were reversed."""
    return likeness_of(wanted, predicted)[0] < -ALIKE
