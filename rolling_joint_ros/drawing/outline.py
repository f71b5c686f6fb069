"""A link's profile as plane polygons, in the plane of one of its surfaces."""

from __future__ import annotations

import math

import numpy as np

from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.link import Link, Surface

_SAMPLES = 1001


def is_prism(link: Link) -> bool:
    """Whether both surfaces are extruded along the same axis."""
    return abs(math.sin(link.child.twist - link.parent.twist)) < 1e-9


def width_of(link: Link) -> float:
    """Return the link's width or, if it has none, one that looks right and holds its holes."""
    if link.width:
        return link.width
    surfaces = (link.parent, link.child)
    if not is_prism(link):
        return max(float(np.ptp(profile(link, surface)[:, 0])) for surface in surfaces)
    depths = [abs(hole @ s.link_from_plane[:, 2]) for s in surfaces for hole in s.holes.values()]
    return max(0.25 * link.size, 2.3 * float(np.max(depths, initial=0.0)))


def profile(link: Link, surface: Surface, tolerance: float = 1e-3) -> Array:
    """Return points along a surface, whose chords stay within `tolerance` link sizes of it."""
    if surface.is_pin:
        return _gable(link, surface)
    curve = surface.curve
    s = np.linspace(*_extent(link, surface), _SAMPLES)
    density = np.sqrt(np.abs(curve.curvature(s)) / (8 * tolerance * link.size)) + 1e-6 / link.size
    count = np.concatenate([[0], np.cumsum(density[1:] + density[:-1])]) * (s[1] - s[0]) / 2
    steps = np.interp(np.linspace(0, count[-1], math.ceil(count[-1]) + 1), count, s)
    inner = curve.breaks[(curve.breaks > s[0]) & (curve.breaks < s[-1])]
    apart = np.abs(inner[:, None] - steps).min(axis=1, initial=np.inf) > 1e-4 * link.size
    return curve.point(np.union1d(steps, inner[apart]))


def outline(link: Link, surface: Surface, tolerance: float = 1e-3) -> Array:
    """Return the link's outline in a surface's plane, anticlockwise.

    If the other surface runs across this plane, a straight line at its origin stands for it.
    """
    other = link.child if surface is link.parent else link.parent
    near = profile(link, surface, tolerance)
    if is_prism(link):
        mirror = round(math.cos(other.twist - surface.twist))
        far = (profile(link, other, tolerance) * [mirror, 1])[::-mirror]
    else:
        far = np.array([[x, other.curve.origin[1]] for x in near[[-1, 0], 0]])
    polygon = np.vstack([near, far])
    sides = np.roll(polygon, -1, axis=0) - polygon
    polygon = polygon[np.hypot(*sides.T) > 1e-9 * link.size]
    following = np.roll(polygon, -1, axis=0)
    area = np.sum(polygon[:, 0] * following[:, 1] - polygon[:, 1] * following[:, 0])
    return polygon if area > 0 else polygon[::-1]


def depth_inside(polygon: Array, points: Array) -> Array:
    """Return how far each point lies inside a polygon; negative outside."""
    starts, sides = polygon[:, None], (np.roll(polygon, -1, axis=0) - polygon)[:, None]
    offsets = points - starts
    along = np.clip(np.sum(offsets * sides, axis=2) / np.sum(sides**2, axis=2), 0, 1)
    distance = np.linalg.norm(offsets - along[..., None] * sides, axis=2).min(axis=0)
    bearings = np.arctan2(offsets[..., 1], offsets[..., 0])
    turns = (np.roll(bearings, -1, axis=0) - bearings + np.pi) % (2 * np.pi) - np.pi
    return np.where(np.abs(turns.sum(axis=0)) > np.pi, distance, -distance)


def _gable(link: Link, pin: Surface) -> Array:
    """A file does not say how a link looks at a pin, so it gets a gable over its holes."""
    (x, y), other = pin.curve.origin, link.child if pin is link.parent else link.parent
    reaches = [abs((hole @ pin.link_from_plane)[0] - x) for hole in pin.holes.values()]
    half = max(1.2 * max(reaches, default=0.0), 0.12 * link.size)
    height = other.curve.origin[1] - y
    eaves = y + math.copysign(min(half, 0.4 * abs(height)), height)
    return np.array([[x - half, eaves], [x, y], [x + half, eaves]])


def _extent(link: Link, surface: Surface) -> tuple[float, float]:
    """The surface's range, widened to take in pulleys, and holes on its continuation."""
    curve = surface.curve
    low, high = curve.range
    s = np.linspace(2 * low - high, 2 * high - low, 3 * _SAMPLES)
    s = s[np.abs(curve.heading(s) - curve.angle) < math.pi / 2]
    if len(s):
        points = curve.point(s)
        for hole in surface.holes.values():
            distances = np.hypot(*(points - (hole @ surface.link_from_plane)[:2]).T)
            foot = s[distances.argmin()]
            if distances.min() < 0.005 * link.size and not curve.range[0] <= foot <= curve.range[1]:
                low, high = min(low, foot - 0.02 * link.size), max(high, foot + 0.02 * link.size)
        for x, _, radius in surface.pulleys.values():
            feet = s[np.abs(points[:, :1] - [x - radius, x + radius]).argmin(axis=0)]
            low, high = min(low, *feet), max(high, *feet)
    return low, high
