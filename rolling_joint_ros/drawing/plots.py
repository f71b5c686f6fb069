"""Pictures of a mechanism, drawn without a screen. Axes are in mm."""

from __future__ import annotations

import io
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from rolling_joint_ros.drawing import colours
from rolling_joint_ros.drawing.colours import Colour
from rolling_joint_ros.drawing.mesh import normals_of
from rolling_joint_ros.drawing.obstacle_shapes import rings_of
from rolling_joint_ros.drawing.scene import Moment, Part, Scene, own_name, placed
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.link import Link
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.model.outline import outline
from rolling_joint_ros.statics.obstacles import Obstacle, Tube, obstacles_in

MM = 1e3
_SLENDEREST = 0.6
"""The shortest side of a view, as a share of the longest."""
_LIGHT = np.array([0.36, 0.48, 0.8])
# Each view's right, up and towards-the-viewer, as rows in the world.
_VIEWS = {
    "xy": np.eye(3),
    "zy": np.array([[0, 0, 1], [0, 1, 0], [-1, 0, 0]]),
    "zx": np.array([[0, 0, 1], [1, 0, 0], [0, 1, 0]]),
}


class Picture(Figure):
    """A figure that shows itself in a notebook or a window, though pyplot does not keep it."""

    def _repr_png_(self) -> bytes:
        return format_figure(self, "png")

    def show(self, warn: bool = True) -> None:
        from matplotlib import pyplot

        pyplot.figure(FigureClass=lambda *_, **__: self)  # type: ignore[arg-type]
        pyplot.show()


def plain(text: str) -> str:
    """Keep matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")


def new_views(mechanism: Mechanism, title: str = "") -> tuple[Figure, dict[str, Axes]]:
    """One view for a planar chain, and three for a spatial one."""
    names = ["xy"] if mechanism.is_planar else list(_VIEWS)
    figure = Picture(figsize=(6.4 if mechanism.is_planar else 11, 4.8), layout="constrained")
    views = dict(zip(names, figure.subplots(1, len(names), squeeze=False)[0], strict=True))
    for name, axes in views.items():
        axes.set(xlabel=f"{name[0]} (mm)", ylabel=f"{name[1]} (mm)", aspect="equal", axisbelow=True)
        axes.grid(color="0.92")
    figure.suptitle(plain(title))
    return figure, views


def draw_mechanism(
    axes: Axes, mechanism: Mechanism, poses: Array, view: str = "xy", alpha: float = 1.0
) -> None:
    draw_scene(axes, _plain_scene(mechanism), Moment(poses), view, alpha)


def draw_scene(axes: Axes, scene: Scene, moment: Moment, view: str, alpha: float = 1.0) -> None:
    """Lines are drawn over the solids, so the tendons need no traces."""
    camera = MM * _VIEWS[view]
    fixed = [(part, placed(points, moment.poses[part.link])) for part, points in scene.fixed]
    solids = [(part, points @ camera.T) for part, points in fixed if part.form == "solid"]
    links = scene.mechanism.links
    if scene.mechanism.is_planar and not any(link.mesh or link.diameter for link in links):
        flat = zip(map(_outline, links), moment.poses[:, :2], strict=True)
        edges = [MM * (edge @ pose[:, :2].T + pose[:, 3]) for edge, pose in flat]
        faces = [part.colour for part, _ in solids[: len(links)]]
        if palm := solids[len(links) :]:
            axes.add_collection(_shaded(palm, alpha))
        style = {"edgecolors": "0.25", "alpha": alpha, "linewidths": 0.7}
        axes.add_collection(PolyCollection(edges, facecolors=faces, **style))  # type: ignore[arg-type]
    else:
        axes.add_collection(_shaded(solids, alpha))
    groups: dict[str, list[tuple[Part, Array]]] = {}
    for part, points in (*fixed, *scene.in_world(moment)):
        if part.form != "solid" and part.group != "contact_ends":
            groups.setdefault(part.group, []).append((part, (points @ camera.T)[:, :2]))
    for parts in groups.values():
        _draw_group(axes, parts, alpha)
    axes.autoscale_view()


def draw_obstacles(axes: Axes, scene: Scene, obstacles: Sequence[Obstacle], view: str) -> None:
    """Draw their silhouettes. The view grows only to hold their near parts."""
    from scipy.spatial import ConvexHull

    camera, (middle, width) = MM * _VIEWS[view][:2], scene.bounds
    for solid in scene.solids(obstacles):
        rings = rings_of(solid) @ camera.T
        pieces = (
            np.hstack([rings[:-1], rings[1:]])
            if isinstance(solid, Tube)
            else rings.reshape(1, -1, 2)
        )
        hulls = [piece[ConvexHull(piece, qhull_options="QJ").vertices] for piece in pieces]
        fill = (*colours.OBSTACLE, colours.OBSTACLE_OPACITY)
        layers: list[dict[str, Any]] = [{"facecolors": [fill], "edgecolors": [colours.OBSTACLE]}]
        if isinstance(solid, Tube):  # its pieces overlap, so they are opaque, and lie behind
            pale = tuple(1 - colours.OBSTACLE_OPACITY * (1 - np.array(colours.OBSTACLE)))
            edges = (colours.OBSTACLE, 2.0), (pale, 0.3)
            layers = [{"color": c, "linewidths": edge, "zorder": 0.9} for c, edge in edges]
        for style in layers:
            axes.add_collection(PolyCollection(hulls, **style), autolim=False)
        points = np.vstack(hulls)
        is_near = np.abs(points - camera @ middle).max(axis=1) < MM * width
        axes.update_datalim(points[is_near])
    axes.autoscale_view()


def _shaded(solids: list[tuple[Part, Array]], alpha: float) -> PolyCollection:
    triangles = np.concatenate([points for _, points in solids]).reshape(-1, 3, 3)
    normals = normals_of(triangles)
    shades = np.repeat(
        [p.colour for p, _ in solids], [len(each) // 3 for _, each in solids], axis=0
    )
    shades *= 0.6 + 0.4 * np.clip(normals @ _LIGHT, 0, 1)[:, None]
    order = np.argsort(triangles[..., 2].mean(axis=1))
    order = order[normals[order, 2] > 1e-6]
    return PolyCollection(
        list(triangles[order, :, :2]),
        color=shades[order],
        alpha=alpha,
        linewidths=0.3 * (alpha == 1),
    )


def _draw_group(axes: Axes, parts: list[tuple[Part, Array]], alpha: float) -> None:
    first = parts[0][0]
    if first.form == "dots":
        places = np.concatenate([points for _, points in parts]).T
        style: dict[str, Any] = {
            "markersize": 4 if len(parts) < 20 else 1.5,
            "markeredgewidth": 0.4,
        }
        axes.plot(*places, "o", color=first.colour, markeredgecolor="0.25", alpha=alpha, **style)
    elif first.form == "arrow":
        for _, (tail, head) in parts:
            _draw_arrow(axes, tail, head, first.colour)
    else:
        is_strip = first.form == "strip"
        lines = [
            each
            for _, points in parts
            for each in ([points] if is_strip else points.reshape(-1, 2, 2))
        ]
        each = [colour for part, _ in parts for colour in part.each[::2]] or [first.colour]
        width = 0.6 if is_strip else 1.2
        axes.add_collection(LineCollection(lines, colors=each, alpha=alpha, linewidths=width))


def _draw_arrow(axes: Axes, tail: Array, head: Array, colour: Colour) -> None:
    """One that points along the line of sight is a ring with a dot."""
    if np.allclose(tail, head):
        axes.plot(*head, "o", color=colour, fillstyle="none", markersize=11, markeredgewidth=1.5)
        axes.plot(*head, ".", color=colour)
        return
    style = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", tuple(head), tuple(tail), arrowprops=style, annotation_clip=False)
    axes.update_datalim([tail, head])


def draw_force(axes: Axes, place: Array, arrow: Array, view: str = "xy") -> None:
    """Draw an arrow (m) from a place (m)."""
    tail, head = (MM * (_VIEWS[view] @ point)[:2] for point in (place, place + arrow))
    _draw_arrow(axes, tail, head, (0.0, 0.0, 0.0))
    axes.autoscale_view()


def pose_figure(
    scene: Scene, moments: Sequence[Moment], title: str = "", with_capsules: bool = False
) -> Figure:
    """Draw the mechanism at each moment: the last one solid, and alone with its loads."""
    mechanism = scene.mechanism
    figure, views = new_views(mechanism, title)
    for view, axes in views.items():
        for moment in moments[:-1]:
            draw_scene(axes, scene, Moment(moment.poses), view, 0.25)
        draw_scene(axes, scene, moments[-1], view)
        draw_obstacles(axes, scene, obstacles_in(moments[-1].loads), view)
        for part, points in scene.capsules if with_capsules else ():
            seen = MM * placed(points, moments[-1].poses[part.link]) @ _VIEWS[view][:2].T
            lines = list(seen.reshape(-1, 2, 2))
            axes.add_collection(LineCollection(lines, colors=[part.colour], linewidths=0.6))
    _even_out(list(views.values()))
    names = (plain(f" {own_name(mechanism, strand.name)}") for strand in mechanism.strands)
    keys = dict(zip(names, scene.strand_colours, strict=True))
    samples = [Line2D([], [], color=colour) for colour in keys.values()]
    axes.legend(samples, list(keys), loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def _even_out(views: list[Axes]) -> None:
    """Give the views about one scale, and widen those that would be slivers."""
    least = _SLENDEREST * max(np.ptp(axes.viewLim.get_points(), axis=0).max() for axes in views)
    for axes in views:
        ends = axes.viewLim.get_points()
        middle, half = ends.mean(axis=0), np.maximum(np.ptp(ends, axis=0), least) / 2
        low, high = middle - half, middle + half
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    if grid := views[0].get_gridspec():
        grid.set_width_ratios([axes.viewLim.width for axes in views])


def workspace_figure(
    mechanism: Mechanism, tips: Array, title: str, obstacles: Sequence[Obstacle] = ()
) -> Figure:
    """`tips` has a row for each sample, with a position for each digit."""
    figure, views = new_views(mechanism, title)
    for view, axes in views.items():
        draw_mechanism(axes, mechanism, mechanism.poses(mechanism.rest_contacts), view, 0.5)
        draw_obstacles(axes, _plain_scene(mechanism), obstacles, view)
        for digit, own in zip(digits_of(mechanism), tips.swapaxes(0, 1), strict=True):
            style: dict[str, Any] = {"label": digit.name} if digit.name else {"color": "black"}
            axes.plot(*(MM * own @ _VIEWS[view].T)[:, :2].T, ".", markersize=1.5, **style)
    if mechanism.mounts:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, markerscale=6)
    return figure


def format_figure(figure: Figure, kind: str) -> bytes:
    """Return a figure as `png` or `svg`, the same bytes each time."""
    out = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": ""}):
        metadata = {"Date": None} if kind == "svg" else {}
        figure.savefig(out, format=kind, dpi=110, bbox_inches="tight", metadata=metadata)
    return out.getvalue()


def format_animation(
    mechanism: Mechanism,
    shapes: Sequence[Array],
    seconds: float,
    title: str = "",
    obstacles: Sequence[Obstacle] = (),
) -> bytes:
    """Return a looping GIF of these shapes, with the path of each tip."""
    figure, views = new_views(mechanism, title)
    canvas, origins = FigureCanvasAgg(figure), np.array(shapes)[:, :, :3, 3]
    tips = origins[:, [digit.tip for digit in digits_of(mechanism)]].swapaxes(0, 1)
    origins = origins.reshape(-1, 3)
    margin = 0.6 * MM * max(link.size for link in mechanism.links)
    for view, axes in views.items():
        seen = MM * origins @ _VIEWS[view].T
        low, high = seen.min(axis=0) - margin, seen.max(axis=0) + margin
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        draw_obstacles(axes, _plain_scene(mechanism), obstacles, view)
    figure.set_dpi(80)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    for layer in [each for axes in views.values() for each in axes.collections]:
        layer.remove()
    frames: list[Image.Image] = []
    for count, poses in enumerate(shapes, 1):
        canvas.restore_region(background)
        for view, axes in views.items():
            draw_mechanism(axes, mechanism, poses, view)
            for path in MM * tips[:, :count] @ _VIEWS[view].T:
                axes.plot(*path[:, :2].T, color="0.2", linewidth=0.8)
            for artist in [*axes.collections, *axes.lines]:
                axes.draw_artist(artist)
                artist.remove()
        frame = Image.fromarray(np.array(canvas.buffer_rgba())[..., :3])
        frames.append(
            frame.quantize(palette=frames[0], dither=Image.Dither.NONE)
            if frames
            else frame.quantize(128)
        )
    out = io.BytesIO()
    duration = max(1000 * seconds / len(frames), 20)
    frames[0].save(out, "GIF", save_all=True, append_images=frames[1:], duration=duration, loop=0)
    return out.getvalue()


@lru_cache(maxsize=64)
def _outline(link: Link) -> Array:
    surface = link.child if link.child.twist == 0 else link.parent
    return outline(link, surface, 2e-4)


@lru_cache(maxsize=8)
def _plain_scene(mechanism: Mechanism) -> Scene:
    return Scene(mechanism)
