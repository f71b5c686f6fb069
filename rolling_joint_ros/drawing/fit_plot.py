"""The picture of a calibration."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rolling_joint_ros.drawing.plots import MM, plain
from rolling_joint_ros.model.arrays import Array

_MOST_COLUMNS = 8


def fit_figure(columns: Sequence[str], measured: Array, before: Array, after: Array) -> Figure:
    """Draw each measured column with the model's values, and beside it the model's errors."""
    shown, rows = columns[:_MOST_COLUMNS], np.arange(1, len(measured) + 1)
    figure = Figure(figsize=(9, 0.8 + 2 * len(shown)), layout="constrained")
    grid = figure.subplots(len(shown), 2, squeeze=False, sharex=True)
    for k, (values, errors) in enumerate(grid):
        values.plot(rows, MM * measured[:, k], "o", color="black", markersize=4, label="measured")
        errors.axhline(0, color="0.8")
        for name, predicted, colour in (
            ("before", before, "tab:orange"),
            ("after", after, "tab:blue"),
        ):
            values.plot(rows, MM * predicted[:, k], ".-", color=colour, linewidth=1, label=name)
            errors.plot(rows, MM * (predicted - measured)[:, k], ".-", color=colour, linewidth=1)
        values.set_ylabel(plain(f"{shown[k]} (mm)"))
        errors.set_ylabel("model − measured (mm)")
    for axes in grid[-1]:
        axes.set_xlabel("row")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    grid[0, 0].legend()
    return figure
