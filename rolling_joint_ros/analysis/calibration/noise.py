"""What the residuals say of the noise: its size, its outliers, and how it hangs together."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rolling_joint_ros.files.logs.log import Log
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.statics.state import Flags

_OUTLIER = 7.0
"""In standard deviations, as the smaller three quarters of the residuals show them."""
_UPPER_QUARTILE = 1.15  # of |x|, for a normal distribution
_FEWEST_FOR_CORRELATION = 20
_FEWEST_FROZEN = 5


class Sensors:
    """The columns of each kind share one noise. `typical` is a large value for each column."""

    def __init__(self, log: Log, size: float) -> None:
        kinds = np.array([quantity.kind for quantity in log.quantities])
        self._columns = [kinds == kind for kind in dict.fromkeys(kinds)]
        self.typical = np.select([kinds == "angle", kinds == "tension"], [1.0, 10.0], size)
        places = [q.name if q.link is None else q.group for q in log.quantities]
        self._together = np.equal.outer(places, places)

    def kinds(self, misses: Array, used: Flags) -> Iterator[tuple[Flags, Flags]]:
        """Yield each kind's columns and cells. One with no miss at all says nothing of noise."""
        is_live = np.sum(used & (np.abs(misses) > 1e-9 * self.typical), axis=0) > 0
        for columns in self._columns:
            yield columns, used & columns & (is_live | ~is_live[columns].any())

    def robust_noise(self, misses: Array, used: Flags) -> Array:
        noise = self.typical.copy()
        for columns, cells in self.kinds(misses, used):
            if cells.any():
                noise[columns] = np.quantile(np.abs(misses[cells]), 0.75) / _UPPER_QUARTILE
        return np.maximum(noise, 1e-6 * self.typical)

    def noise(self, misses: Array, used: Flags, leverages: Array) -> Array:
        """`leverages` are each cell's share of a fitted parameter, which it cannot also test."""
        noise = self.typical.copy()
        for columns, cells in self.kinds(misses, used):
            if (freedom := cells.sum() - leverages[cells].sum()) > 0.5:
                noise[columns] = np.sqrt(np.sum(misses[cells] ** 2) / freedom)
        return np.maximum(noise, 1e-6 * self.typical)

    def outliers(self, misses: Array, used: Flags) -> Flags:
        """A position is wrong as a whole."""
        limit = np.maximum(_OUTLIER * self.robust_noise(misses, used), 1e-3 * self.typical)
        return self.whole(used & (np.abs(misses) > limit)) & used

    def dropouts(self, measured: Array, expected: Array, reach: float) -> Flags:
        """Return what a tracker gives when it has lost its marker.

        That is all zeros, a huge number, or its last position while the model goes far.
        """
        is_lost = self._all_axes(measured == 0, measured)
        repeats = self._all_axes(np.diff(measured, axis=0, prepend=np.nan) == 0, measured)
        for column, repeated in enumerate(repeats.T):
            course = np.nan_to_num(expected[:, column])
            for run in np.split(np.arange(len(repeated)), np.flatnonzero(~repeated)[1:]):
                if len(run) > _FEWEST_FROZEN and np.ptp(course[run]) > 0.5 * np.ptp(course) > 0:
                    is_lost[run[1:], column] = True
        is_huge = np.abs(measured) > 1e4 * np.maximum(self.typical, reach)
        return self.whole(is_lost | is_huge) & np.isfinite(measured)

    def _all_axes(self, cells: Flags, measured: Array) -> Flags:
        """Keep the cells of a position for which it holds on every axis, and on at least two."""
        is_several = cells.astype(int) @ self._together > 1
        return cells & is_several & ~self.whole(np.isfinite(measured) & ~cells)

    def whole(self, cells: Flags) -> Flags:
        return cells @ self._together


@dataclass(frozen=True)
class Correlation:
    """Of two residuals k rows apart: share · decay^k. The rest of the variance is independent."""

    share: float = 0.0
    decay: float = 0.0

    @property
    def rows(self) -> float:
        """How many rows say as much as one independent row."""
        return 1 + 2 * self.share * self.decay / (1 - self.decay)

    def times(self, series: Array) -> Array:
        """Multiply by the matrix of correlations, along the first axis."""
        from scipy.signal import lfilter

        onward = lfilter([1.0], [1.0, -self.decay], series, axis=0)
        back = lfilter([1.0], [1.0, -self.decay], series[::-1], axis=0)[::-1]
        return series + self.share * (onward + back - 2 * series)


def correlation_of(series: list[Array]) -> Correlation:
    """Match the correlation of neighbours, and its sum up to where it first falls to zero."""
    series = [each for each in series if len(each) >= _FEWEST_FOR_CORRELATION]
    count, squares = sum(map(len, series)), sum(float(each @ each) for each in series)
    if not squares:
        return Correlation()
    found: list[float] = []
    for lag in range(1, min(max(map(len, series)) // 4, 1000)):
        value = sum(float(each[lag:] @ each[:-lag]) for each in series if len(each) > lag) / squares
        if value <= (2 / np.sqrt(count) if lag == 1 else 0):
            break
        found.append(value)
    if not found:
        return Correlation()
    decay = min(max(1 - found[0] / sum(found), found[0]), 0.999)
    return Correlation(min(found[0] / decay, 1.0), decay)
