"""Pictures of a mechanism, drawn without a screen. Axes are in mm."""

from __future__ import annotations

import io
from collections.abc import Sequence
from functools import lru_cache

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from PIL import Image

from rolling_joint_ros.drawing.colours import COLOURS, TENDON_COLOURS
from rolling_joint_ros.drawing.fittings import pulley_rims
from rolling_joint_ros.drawing.mesh import link_triangles, normals_of
from rolling_joint_ros.drawing.outline import outline
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.link import Link
from rolling_joint_ros.model.mechanism import Mechanism

MM = 1e3
_LIGHT = np.array([0.36, 0.48, 0.8])
# Each view's right, up and towards-the-viewer, as rows in the world.
_VIEWS = {
    "xy": np.eye(3),
    "zy": np.array([[0, 0, 1], [0, 1, 0], [-1, 0, 0]]),
    "zx": np.array([[0, 0, 1], [1, 0, 0], [0, 1, 0]]),
}


def plain(text: str) -> str:
    """Keep matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")


def new_views(mechanism: Mechanism, title: str = "") -> tuple[Figure, dict[str, Axes]]:
    """One view for a planar chain, and three for a spatial one."""
    names = ["xy"] if mechanism.is_planar else list(_VIEWS)
    figure = Figure(figsize=(6.4 if mechanism.is_planar else 11, 4.8), layout="constrained")
    views = dict(zip(names, figure.subplots(1, len(names), squeeze=False)[0], strict=True))
    for name, axes in views.items():
        axes.set(xlabel=f"{name[0]} (mm)", ylabel=f"{name[1]} (mm)", aspect="equal", axisbelow=True)
        axes.grid(color="0.92")
    figure.suptitle(plain(title))
    return figure, views


def draw_mechanism(
    axes: Axes, mechanism: Mechanism, poses: Array, view: str = "xy", alpha: float = 1.0
) -> None:
    camera = MM * _VIEWS[view]
    colours = [COLOURS[index % len(COLOURS)] for index in range(len(poses))]
    if mechanism.is_planar:
        shapes = [
            MM * (_outline(link) @ pose[:2, :2].T + pose[:2, 3])
            for link, pose in zip(mechanism.links, poses, strict=True)
        ]
        solids = PolyCollection(
            shapes, facecolors=colours, edgecolors="0.25", alpha=alpha, linewidths=0.7
        )
    else:
        meshes = [
            (_triangles(link) @ pose[:3, :3].T + pose[:3, 3]) @ camera.T
            for link, pose in zip(mechanism.links, poses, strict=True)
        ]
        triangles = np.concatenate(meshes)
        normals = normals_of(triangles)
        shades = np.repeat(colours, [len(mesh) for mesh in meshes], axis=0)
        shades *= 0.6 + 0.4 * np.clip(normals @ _LIGHT, 0, 1)[:, None]
        order = [i for i in np.argsort(triangles[..., 2].mean(axis=1)) if normals[i, 2] > 1e-6]
        solids = PolyCollection(
            list(triangles[order, :, :2]),
            color=shades[order],
            alpha=alpha,
            linewidths=0.3 * (alpha == 1),
        )
    axes.add_collection(solids)
    for link, _, rim in pulley_rims(mechanism):
        seen = (rim @ poses[link, :3, :3].T + poses[link, :3, 3]) @ camera.T
        axes.plot(*seen[:, :2].T, color="0.25", alpha=alpha, linewidth=0.6)
    for joint, pose in zip(mechanism.joints, poses, strict=False):
        if joint.is_pin:
            x, y, _ = camera @ (pose @ joint.child.frame(0.0))[:3, 3]
            axes.plot(x, y, "o", color="0.2", markerfacecolor="white", markersize=4, alpha=alpha)
    for index, strand in enumerate(mechanism.strands):
        colour = TENDON_COLOURS[index % len(TENDON_COLOURS)]
        axes.plot(
            *(mechanism.path_of(strand, poses) @ camera.T)[:, :2].T,
            color=colour,
            alpha=alpha,
            linewidth=1.2,
            linestyle="-" if index < len(mechanism.tendons) else "--",
            marker="" if mechanism.reevings or len(poses) > 30 else ".",
            markersize=3,
        )
    axes.autoscale_view()


def draw_force(axes: Axes, place: Array, arrow: Array, view: str = "xy") -> None:
    """Draw an arrow (m) from a place (m)."""
    start, end = (MM * (_VIEWS[view] @ point)[:2] for point in (place, place + arrow))
    style = {"arrowstyle": "-|>", "color": "black", "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", tuple(end), tuple(start), arrowprops=style, annotation_clip=False)
    axes.update_datalim([start, end])
    axes.autoscale_view()


def pose_figure(
    mechanism: Mechanism,
    shapes: Sequence[Array],
    title: str = "",
    forces: Sequence[tuple[Array, Array]] = (),
) -> Figure:
    """Draw the mechanism in each shape, the last one solid. `forces` are places and arrows."""
    figure, views = new_views(mechanism, title)
    for view, axes in views.items():
        for index, poses in enumerate(shapes):
            draw_mechanism(axes, mechanism, poses, view, 1.0 if index == len(shapes) - 1 else 0.25)
        for place, arrow in forces:
            draw_force(axes, place, arrow, view)
    lines = views["xy"].lines[-len(mechanism.strands) :]
    names = [plain(f" {strand.name}") for strand in mechanism.strands]
    axes.legend(lines, names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def workspace_figure(mechanism: Mechanism, tips: Array, title: str) -> Figure:
    figure, views = new_views(mechanism, title)
    for view, axes in views.items():
        draw_mechanism(axes, mechanism, mechanism.poses(mechanism.rest_contacts), view, 0.5)
        axes.plot(*(MM * tips @ _VIEWS[view].T)[:, :2].T, ".", color="black", markersize=1.5)
    return figure


def format_figure(figure: Figure, kind: str) -> bytes:
    """Return a figure as `png` or `svg`, the same bytes each time."""
    out = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": ""}):
        metadata = {"Date": None} if kind == "svg" else {}
        figure.savefig(out, format=kind, dpi=110, bbox_inches="tight", metadata=metadata)
    return out.getvalue()


def format_animation(
    mechanism: Mechanism, shapes: Sequence[Array], seconds: float, title: str = ""
) -> bytes:
    """Return a looping GIF of these shapes, with the path of the tip."""
    figure, views = new_views(mechanism, title)
    canvas, tips = FigureCanvasAgg(figure), np.array([poses[-1, :3, 3] for poses in shapes])
    origins = np.concatenate([poses[:, :3, 3] for poses in shapes])
    margin = 0.6 * MM * max(link.size for link in mechanism.links)
    for view, axes in views.items():
        seen = MM * origins @ _VIEWS[view].T
        low, high = seen.min(axis=0) - margin, seen.max(axis=0) + margin
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    figure.set_dpi(80)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    frames: list[Image.Image] = []
    for count, poses in enumerate(shapes, 1):
        canvas.restore_region(background)
        for view, axes in views.items():
            draw_mechanism(axes, mechanism, poses, view)
            axes.plot(*(MM * tips[:count] @ _VIEWS[view].T)[:, :2].T, color="0.2", linewidth=0.8)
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


@lru_cache(maxsize=64)
def _triangles(link: Link) -> Array:
    return link_triangles(link)
