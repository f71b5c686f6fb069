"""The picture of a design: its motion and its surfaces, before and after."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rolling_joint_ros.drawing.plots import MM, draw_mechanism, plain
from rolling_joint_ros.files.logs.quantities import SHOWN, Quantity
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.model.naming import digit_at
from rolling_joint_ros.model.outline import outline

_MOST_LINKS = 6


@dataclass(frozen=True)
class Stage:
    """`shapes` has the links' poses for each row of the table, and `misses` its columns'."""

    title: str
    colour: str
    mechanism: Mechanism
    shapes: Array
    misses: Array


def design_figure(
    stages: Sequence[Stage], quantities: Sequence[Quantity], wanted: Array, links: Sequence[int]
) -> Figure:
    """`links` are those whose outlines are drawn."""
    figure = Figure(figsize=(11, 7.6), layout="constrained")
    top, bottom = np.ravel(figure.subfigures(2, 1, height_ratios=(1.5, 1)))  # type: ignore[arg-type]
    panels = list(product(["xy"] if stages[0].mechanism.is_planar else ["xy", "zy"], stages))
    *views, errors = top.subplots(1, len(panels) + 1)
    for axes, (view, stage) in zip(views, panels, strict=True):
        _draw_motion(axes, view, stage, quantities, wanted)
    corners = np.array([[axes.get_xlim(), axes.get_ylim()] for axes in views])
    for axes in views:
        axes.set(xlim=(corners[:, 0].min(), corners[:, 0].max()))
        axes.set(ylim=(corners[:, 1].min(), corners[:, 1].max()))
    _draw_misses(errors, stages, quantities)
    shown = links[:_MOST_LINKS]
    for axes, index in zip(bottom.subplots(1, len(shown), squeeze=False)[0], shown, strict=True):
        for stage in stages:
            link = stage.mechanism.links[index]
            surface = link.parent if index - 1 in stage.mechanism.lower_links else link.child
            edge = MM * outline(link, surface, 1e-4)
            axes.fill(*edge.T, facecolor="none", edgecolor=stage.colour, linewidth=1.4)
            holes = [h for side in (link.parent, link.child) for h in side.holes.values()]
            plane = surface.link_from_plane[:, :2]
            axes.plot(*(MM * np.reshape(holes, (-1, 3)) @ plane).T, ".", color=stage.colour)
        axes.set(title=plain(link.name), xlabel="x (mm)", aspect="equal")
    bottom.axes[0].set_ylabel("y (mm)")
    return figure


def _draw_motion(
    axes: Axes, view: str, stage: Stage, quantities: Sequence[Quantity], wanted: Array
) -> None:
    shapes = stage.shapes[np.isfinite(stage.shapes).all(axis=(1, 2, 3))]
    seen = ["xyz".index(axis) for axis in view]
    link = max((q.link for q in quantities if q.link is not None), default=-1)
    order = np.argsort(
        shapes[:, digit_at(stage.mechanism, link).tip if link >= 0 else -1, seen[0], 3]
    )
    for row in dict.fromkeys(order[[0, len(order) // 2, -1]] if len(order) else ()):
        draw_mechanism(axes, stage.mechanism, shapes[row], view, alpha=0.3)
    reached = stage.shapes[:, link, :3, 3]
    goal = reached.copy()
    for column, quantity in enumerate(quantities):
        if quantity.link == link:
            goal[:, quantity.member] = wanted[:, column]
    if link >= 0:
        axes.plot(
            *MM * goal.T[seen], "o", color="black", fillstyle="none", markersize=6, label="wanted"
        )
    axes.plot(*MM * reached.T[seen], ".", color=stage.colour, label="reached")
    axes.set(title=stage.title, xlabel=f"{view[0]} (mm)", ylabel="y (mm)", aspect="equal")
    axes.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, -0.18),
        ncols=1 + stage.mechanism.is_planar,
        frameon=False,
    )


def _draw_misses(axes: Axes, stages: Sequence[Stage], quantities: Sequence[Quantity]) -> None:
    unit = next(unit for unit in SHOWN if any(q.unit == unit for q in quantities))
    (name, factor), columns = SHOWN[unit], [q.unit == unit for q in quantities]
    for stage in stages:
        worst = factor * np.fmax.reduce(np.abs(stage.misses[:, columns]), axis=1)
        rows = np.arange(1, len(worst) + 1)
        axes.semilogy(rows, np.maximum(worst, 1e-4), ".-", color=stage.colour, label=stage.title)
    axes.set(xlabel="row", ylabel=f"largest miss ({name})")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(fontsize="small")
