"""The labelled drawing of a link, for geometry.md."""

import numpy as np
from matplotlib.figure import Figure

from rolling_joint_ros import load_mechanism
from rolling_joint_ros.drawing.plots import MM, draw_force
from rolling_joint_ros.model.outline import outline


def link_drawing() -> Figure:
    link, figure = load_mechanism("paper").links[3], Figure(figsize=(8.5, 5.4))
    axes = figure.subplots()
    axes.set(aspect="equal", xlim=(-31, 31), ylim=(-19, 19))
    axes.set_axis_off()
    axes.fill(*MM * outline(link, link.child, 1e-5).T, facecolor="0.9", edgecolor="0.5")

    def label(
        text: str, point: np.ndarray, place: tuple[float, float], colour: str = "black"
    ) -> None:
        line = {"arrowstyle": "-", "color": "0.5", "linewidth": 0.7}
        axes.annotate(
            text, tuple(point), place, color=colour, ha="center", va="center", arrowprops=line
        )

    for name, surface, colour, side in (
        ("parent", link.parent, "tab:orange", -1),
        ("child", link.child, "tab:blue", 1),
    ):
        curve = surface.curve
        points, origin = (
            MM * curve.point(np.linspace(*curve.range, 100)),
            MM * np.array(curve.origin),
        )
        axes.plot(*points.T, color=colour, linewidth=3)
        axes.plot(*origin, "o", color="black")
        label(f"{name} surface", points[28], (-13, 16.5 * side), colour)
        label("origin (s = 0)", origin, (1, 16.5 * side))
    label("range[0]", points[0], (-23, 9))
    label("range[1]", points[-1], (23, 1))
    tangent = np.array([np.cos(curve.angle), np.sin(curve.angle), 0])
    draw_force(axes, np.append(curve.origin, 0), 0.021 * tangent)
    axes.plot([0, 21], [10, 10], ":", color="black")
    axes.text(16, 8.2, "angle", va="center")
    axes.text(21.3, 5.6, "s grows", va="center")
    for tendon, colour, x in (("left", "tab:red", -23), ("right", "tab:green", 23)):
        holes = MM * np.array([link.parent.holes[tendon], link.child.holes[tendon]])[:, :2]
        axes.plot(*holes.T, "o-", color=colour, markerfacecolor="white")
        label(f"holes.{tendon}", holes[0], (x, -12), colour)
    for name, arrow in (("x", (0.005, 0, 0)), ("y", (0, 0.005, 0))):
        draw_force(axes, np.zeros(3), np.array(arrow))
        axes.text(*1.2 * MM * np.array(arrow)[:2], name, ha="center", va="center")
    axes.text(0, -1.8, "the link's frame", ha="center", va="center")
    return figure
