"""How each surface was taken from its points or its drawing."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from rolling_joint_ros.drawing.plots import MM, plain
from rolling_joint_ros.files.points import Study

MOST_ROWS = 12
_FIT, _TAKEN = "#1f5fa8", "#e08a00"


def profile_figure(studies: Sequence[Study]) -> Figure:
    studies = studies[:MOST_ROWS]
    figure = Figure(figsize=(11, 3.8 * len(studies)), layout="constrained")
    for study, (left, right) in zip(
        studies, figure.subplots(len(studies), 2, squeeze=False), strict=True
    ):
        left.set(title=plain(study.key), xlabel="x (mm)", ylabel="y (mm)")
        left.set_aspect("equal", "datalim")
        right.set(title="Curvature", xlabel="s (mm)", ylabel="1/mm")
        _draw_profile(left, study)
        _draw_curvature(right, study)
    return figure


def _xy(points: np.ndarray | complex) -> tuple[np.ndarray, np.ndarray]:
    return MM * np.asarray(points).real, MM * np.asarray(points).imag


def _draw_profile(axes: Axes, study: Study) -> None:
    for pieces, label, colour, style in (
        (study.drawing.ignored, "ignored", "0.75", ":"),
        (study.drawing.pieces, "drawing", "0.4", "-"),
    ):
        if pieces:
            lines = [np.column_stack(_xy(piece.points)) for piece in pieces]
            axes.add_collection(
                LineCollection(lines, colors=colour, linestyles=style, linewidths=0.8, label=label)
            )
    if study.stretch is not None and study.curve is not None:
        axes.plot(*_xy(study.stretch), color=_TAKEN, linewidth=5, alpha=0.5, label="taken")
        points = study.curve.point(np.linspace(*study.curve.range, 400))
        axes.plot(*MM * points.T, color=_FIT, linewidth=1.2, label="surface")
    axes.plot(*_xy(study.origin), "+", color="black", markersize=10, label="origin")
    axes.autoscale_view()
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _draw_curvature(axes: Axes, study: Study) -> None:
    if study.stretch is None or study.curve is None:
        axes.text(0.5, 0.5, "no surface", ha="center", transform=axes.transAxes)
        return
    s = np.linspace(*study.curve.range, 800)
    curvature, places = study.curve.curvature(s) / MM, study.curve.point(s) @ [1, 1j]
    axes.plot(MM * s, curvature, color=_FIT, label="surface")
    points = study.stretch[:: len(study.stretch) // 40 + 1]
    feet = s[np.abs(points[:, None] - places).argmin(axis=1)]
    order = np.unique(feet, return_index=True)[1]
    chords = np.diff(points[order])
    reaches = MM * (np.abs(chords[1:]) + np.abs(chords[:-1])) / 2
    turns = np.angle(chords[1:] / chords[:-1])
    axes.plot(MM * feet[order][1:-1], turns / reaches, ".", color=_TAKEN, label="from three points")
    # A scale that takes in zero keeps an arc's rounding from looking like a wave.
    room = 0.2 * np.abs(curvature).max() + 0.02 / (MM * np.ptp(s))
    axes.set_ylim(min(curvature.min(), 0) - room, max(curvature.max(), 0) + room)
    axes.grid(color="0.92")
    axes.legend(frameon=False)
