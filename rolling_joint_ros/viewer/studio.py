"""What surrounds the mechanism in the viewer: light, a floor, and axes that give the scale."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from rolling_joint_ros.drawing.colours import Colour
from rolling_joint_ros.drawing.scene import Scene, placed
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.viewer.camera import Cameras
from rolling_joint_ros.viewer.stage import for_lines

_BACKDROP = (255, 255, 255), (226, 231, 238)
"""At the top of the page, and at its foot."""
_AXES = {"x": (0.85, 0.25, 0.2), "y": (0.2, 0.62, 0.3), "z": (0.2, 0.4, 0.85)}


def add_light(api: Any, cameras: Cameras) -> None:
    """It comes from above the camera's left, so that the shadow falls where it can be seen."""
    forward, left = cameras.way * (1, 0, 1), np.cross(cameras.way, (0, 1, 0))
    api.set_background_image(np.linspace(*_BACKDROP, 64)[:, None].astype(np.uint8), format="png")
    api.configure_default_lights(enabled=False)
    api.configure_environment_map(None)
    api.add_light_hemisphere(
        "/sky", ground_color=(120, 124, 138), intensity=1.15, position=(0, 1, 0)
    )
    sun = 0.55 * forward + 0.55 * left + (0, 1, 0)
    api.add_light_directional("/sun", intensity=1.9, cast_shadow=True, position=sun)


def add_floor(api: Any, scene: Scene, cameras: Cameras, zoom: float, root: str) -> None:
    """It lies under the rest pose. The axes stand beside the mechanism, each one square long."""
    poses = scene.mechanism.poses(scene.mechanism.rest_contacts)
    corners = zoom * np.vstack([placed(points, poses[part.link]) for part, points in scene.fixed])
    square = round_length(0.33 * cameras.radius / zoom)
    height, step = corners[:, 1].min(), zoom * square
    api.add_grid(
        f"{root}/floor",
        *[2 * step * math.ceil(4 * cameras.radius / step)] * 2,
        plane="xz",
        cell_size=step,
        cell_color=(210, 214, 222),
        section_size=step,
        section_color=(210, 214, 222),
        fade_from="origin",
        fade_distance=4 * cameras.radius,
        shadow_opacity=0.22,
        position=(0, height, 0),
    )
    left = np.cross(cameras.way, (0, 1, 0))
    left /= np.linalg.norm(left)
    foot = corners[corners[:, 1] < height + step] - cameras.centre
    aside = max((foot @ left).max() + 1.2 * step, 0.55 * cameras.radius)
    corner = step * np.round((cameras.centre + aside * left) / step)
    corner[1] = height + 0.003
    cameras.landmarks += [(corner + step * axis, 0.4 * step) for axis in (0 * corner, *np.eye(3))]
    for (name, colour), axis in zip(_AXES.items(), np.eye(3), strict=True):
        _add_arrow(api, f"{root}/{name}", name, corner, step * axis, colour)
    if (gravity := np.array(scene.mechanism.gravity)).any():
        way, tail = 0.7 * step * gravity / np.linalg.norm(gravity), corner + (0, 2.4 * step, 0)
        _add_arrow(api, f"{root}/gravity", "g", tail, way, (0.35, 0.35, 0.4))
    middle = corner + step * np.array([0.45, -0.16, 0])
    api.add_label(f"{root}/scale", f"{1e3 * square:g} mm", position=middle, anchor="top-center")


def _add_arrow(api: Any, name: str, label: str, tail: Array, way: Array, colour: Colour) -> None:
    length = float(np.linalg.norm(way))
    head = {"head_radius": 0.06 * length, "head_length": 0.2 * length}
    points = np.array([[tail, tail + way]])
    api.add_arrows(name, points, for_lines(colour), shaft_radius=0.018 * length, **head)
    api.add_label(f"{name}_label", label, position=tail + 1.2 * way, anchor="center-center")


def round_length(most: float) -> float:
    """Return the largest of 1, 2 and 5 times a power of ten that is no longer than this."""
    power = 10.0 ** math.floor(math.log10(most))
    return next((digit * power for digit in (5, 2) if digit * power <= most), power)
