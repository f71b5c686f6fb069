"""The picture of a calibration."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from rolling_joint_ros.drawing.plots import plain
from rolling_joint_ros.files.logs.quantities import SHOWN, Quantity
from rolling_joint_ros.model.arrays import Array

_MOST_COLUMNS = 8
_MOST_TICKS = 500


def fit_figure(
    quantities: Sequence[Quantity], measured: Array, before: Array, after: Array, used: ArrayLike
) -> Figure:
    """Draw each measured column with the model's values, and beside it the model's errors.

    An outlier is a red tick at the foot, so that it does not set the scale.
    """
    shown, used = quantities[:_MOST_COLUMNS], np.asarray(used)
    figure = Figure(figsize=(9, 0.8 + 2 * len(shown)), layout="constrained")
    grid = figure.subplots(len(shown), 2, squeeze=False, sharex=True)
    dot = 4 if len(measured) < 200 else 1.5
    for k, (values, errors) in enumerate(grid):
        (unit, factor), rows = SHOWN[shown[k].unit], np.flatnonzero(used[:, k])
        seen = factor * measured[rows, k]
        values.plot(rows + 1, seen, "o", color="black", markersize=dot, label="measured")
        errors.axhline(0, color="0.8")
        for name, predicted, colour in (
            ("before", factor * before[rows, k], "tab:orange"),
            ("after", factor * after[rows, k], "tab:blue"),
        ):
            style = {"color": colour, "linewidth": dot / 4, "markersize": 1.5 * dot - 2}
            values.plot(rows + 1, predicted, ".-", label=name, **style)
            errors.plot(rows + 1, predicted - seen, ".-", **style)
        for row in np.flatnonzero(np.isfinite(measured[:, k]) & ~used[:, k])[:_MOST_TICKS]:
            errors.axvline(row + 1, ymax=0.08, color="tab:red")
        values.set_ylabel(plain(f"{shown[k].name} ({unit})"))
        errors.set_ylabel(f"model − measured ({unit})")
    for axes in grid[-1]:
        axes.set_xlabel("row")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    grid[0, 0].legend()
    return figure
