"""The obstacles' surfaces, the capsules' wire frames, and the arrows of contact forces."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.capsule import capsule_of
from rolling_joint_ros.model.link import Link
from rolling_joint_ros.statics.obstacles import Box, Cylinder, Obstacle, Plane, Tube, axes_with
from rolling_joint_ros.statics.touches import Touch

_TURN = np.linspace(0, 2 * np.pi, 33)
_CIRCLE = np.column_stack([np.cos(_TURN), np.sin(_TURN), 0 * _TURN])
_SQUARE = np.array([[1, 1, 0], [-1, 1, 0], [-1, -1, 0], [1, -1, 0], [1, 1, 0]], float)
_QUARTER = np.linspace(0, np.pi / 2, 9)
_SLAB = 0.02
"""A plane's thickness, as a share of the piece of it that is drawn."""


def solid_of(obstacle: Obstacle, middle: Array, extent: float) -> Obstacle:
    """A plane has no end, so a slab stands for it: `extent` wide, and nearest to `middle`."""
    if not isinstance(obstacle, Plane):
        return obstacle
    axes, point = obstacle.pose[:3, :3], obstacle.pose[:3, 3]
    depth = (middle - point) @ axes[:, 2] + _SLAB * extent / 2
    return Box(middle - depth * axes[:, 2], extent * np.array([1, 1, _SLAB]), axes)


def rings_of(solid: Obstacle) -> Array:
    """Return closed lines in the world, between which its surface is stretched."""
    if isinstance(solid, Tube):
        return _rings_round(np.array(solid.points), solid.radius)
    if not isinstance(solid, Box | Cylinder):
        return _rings_round(solid.pose[None, :3, 3], solid.half_size[0])
    rim = _SQUARE if isinstance(solid, Box) else _CIRCLE
    rings = np.array([share * rim + (0, 0, z) for share, z in ((0, -1), (1, -1), (1, 1), (0, 1))])
    return (rings * solid.half_size) @ solid.pose[:3, :3].T + solid.pose[:3, 3]


def _rings_round(line: Array, radius: float) -> Array:
    """Those of all points within a radius of a line. Its bends are mitred."""
    ways = np.diff(line, axis=0) if len(line) > 1 else np.eye(3)[2:]
    ways = ways / np.linalg.norm(ways, axis=1, keepdims=True)
    ring = radius * _CIRCLE @ axes_with(ways[0]).T
    rings = [line[0] + np.sin(a) * ring - np.cos(a) * radius * ways[0] for a in _QUARTER]
    for vertex, before, after in zip(line[1:-1], ways, ways[1:], strict=False):
        halving = before + after
        mitre = ring - np.outer(ring @ halving / (before @ halving), before)
        ring = mitre - np.outer(mitre @ after, after)
        rings.append(vertex + mitre)
    rings += [line[-1] + np.cos(a) * ring + np.sin(a) * radius * ways[-1] for a in _QUARTER]
    return np.array(rings)


def triangles_of(solid: Obstacle) -> Array:
    """Return k×3×3 corners, anticlockwise from outside."""
    rings = rings_of(solid)
    a, b, c, d = rings[:-1, :-1], rings[:-1, 1:], rings[1:, 1:], rings[1:, :-1]
    triangles = np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3, 3)
    sides = triangles[:, 1:] - triangles[:, :1]
    areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
    return triangles[areas > 1e-12 * areas.max()]


def capsule_lines(link: Link) -> Array:
    """Return two points for each line of a wire frame, in the link's frame."""
    capsule = capsule_of(link)
    axis = capsule.end - capsule.start if capsule.length else np.eye(3)[1]
    x, y, along = capsule.radius * axes_with(axis).T
    cos, sin = _CIRCLE[:17, :1], _CIRCLE[:17, 1:2]
    loops = [end + _CIRCLE[:, :2] @ np.array([x, y]) for end in (capsule.start, capsule.end)]
    for side in (x, y):
        cap = cos * side + sin * along
        loops.append(np.vstack([capsule.end + cap, capsule.start - cap, capsule.end + side]))
    return np.concatenate([np.repeat(loop, 2, axis=0)[1:-1] for loop in loops])


def force_arrows(touches: Sequence[Touch], size: float) -> Array:
    """Return each contact's tail and head in the world. The largest force is 1.5 sizes long.

    An arrow begins at its contact, and so leads through the link and out of its far side.
    """
    points, forces = (np.reshape([t[k] for t in touches], (-1, 3)) for k in (2, 3))
    strengths = np.linalg.norm(forces, axis=1, keepdims=True)
    lengths = size * (0.8 + 0.7 * strengths / strengths.max(initial=0))
    return np.stack([points, points + lengths * forces / strengths], axis=1)
