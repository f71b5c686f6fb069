"""A link's profile as plane polygons, in the plane of one of its surfaces."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import cast

import numpy as np

from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.curve import Curve
from rolling_joint_ros.model.link import Link, Surface

_SAMPLES = 1001
_COARSE = 21
_STEEPEST = 0.1
"""The cosine of the heading at which a round link's surface ends, short of its rim."""


def is_prism(link: Link) -> bool:
    """Whether both surfaces are extruded along the same axis."""
    return abs(math.sin(link.child.twist - link.parent.twist)) < 1e-9


def width_of(link: Link) -> float:
    """Return the link's width or, if it has none, one that looks right and holds its holes."""
    if link.mesh:
        return 2 * float(np.abs(link.mesh.triangles[..., 2]).max())
    if link.diameter or link.width:
        return link.diameter or link.width or 0.0
    surfaces = (link.parent, link.child)
    if not is_prism(link):
        return max(float(np.ptp(profile(link, surface)[:, 0])) for surface in surfaces)
    depths = [abs(hole @ s.link_from_plane[:, 2]) for s in surfaces for hole in s.holes.values()]
    return max(0.25 * link.size, 2.3 * float(np.max(depths, initial=0.0)))


def profile(link: Link, surface: Surface, tolerance: float = 1e-3, reach: float = 0.0) -> Array:
    """Return points along a surface, whose chords stay within `tolerance` link sizes of it.

    If it can, it goes on to `reach` on both sides of the link's axis.
    """
    if surface.is_pin:
        return _gable(link, surface, reach)
    curve, ends = cast(Curve, surface.curve), [*_extent(link.size, surface)]
    for x in (-reach, reach) if reach else ():
        most = 2 * abs(x - curve.origin[0])
        low, high = min(ends[0], 0) - most, max(ends[1], 0) + most
        ends += [curve.crossing(x, low, high) or _widest(curve, high if x > 0 else low)]
    s = np.linspace(min(ends), max(ends), _SAMPLES)
    density = np.sqrt(np.abs(curve.curvature(s)) / (8 * tolerance * link.size)) + 1e-6 / link.size
    count = np.concatenate([[0], np.cumsum(density[1:] + density[:-1])]) * (s[1] - s[0]) / 2
    steps = np.interp(np.linspace(0, count[-1], math.ceil(count[-1]) + 1), count, s)
    inner = curve.breaks[(curve.breaks > s[0]) & (curve.breaks < s[-1])]
    apart = np.abs(inner[:, None] - steps).min(axis=1, initial=np.inf) > 1e-4 * link.size
    return curve.point(np.union1d(steps, inner[apart]))


def graph_of(link: Link, surface: Surface, tolerance: float, reach: float) -> Array:
    """Return the profile's longest run in which x grows. Short of `reach`, it gets a shoulder."""
    points = profile(link, surface, tolerance, reach)
    runs = np.split(points, np.flatnonzero(np.diff(points[:, 0]) <= 0) + 1)
    run = max(runs, key=lambda run: run[-1, 0] - run[0, 0])
    before = [[-reach, run[0, 1]]] * bool(reach and run[0, 0] > -0.999 * reach)
    after = [[reach, run[-1, 1]]] * bool(reach and run[-1, 0] < 0.999 * reach)
    return np.array([*before, *run, *after])


def _widest(curve: Curve, limit: float) -> float:
    """Return the s, between 0 and a limit, at which a surface is about to run along y."""
    s = np.linspace(0, limit, _SAMPLES)
    return float(s[np.logical_and.accumulate(np.cos(curve.heading(s[1:])) > _STEEPEST).sum()])


def outline(link: Link, surface: Surface, tolerance: float = 1e-3) -> Array:
    """Return the link's outline in a surface's plane, anticlockwise.

    If the other surface runs across this plane, a straight line at its origin stands for it.
    """
    return _closed(link, surface, lambda each: profile(link, each, tolerance))


def solid_outline(link: Link, surface: Surface, tolerance: float) -> Array:
    """As `outline`, but a round link's surfaces end at its rim, or go on to it."""
    if link.mesh or not link.diameter:
        return outline(link, surface, tolerance)
    radius = link.diameter / 2

    def sampled(each: Surface) -> Array:
        graph = graph_of(link, each, tolerance, radius)
        across = np.unique(graph[:, 0].clip(-radius, radius))
        return np.column_stack([across, np.interp(across, *graph.T)])

    return _closed(link, surface, sampled)


def coarse_outline(link: Link, surface: Surface) -> Array:
    """As `solid_outline`, with a fixed number of corners, which move smoothly with the surfaces."""

    def sampled(each: Surface) -> Array:
        if link.diameter and not link.mesh:
            across = link.diameter / 2 * np.linspace(-1, 1, _COARSE if each is surface else 5)
            return np.column_stack([across, heights_of(link, each, across)])
        if each.is_pin:
            return _gable(link, each)
        return _even_points(each, float(f"{link.size:.2g}"), _COARSE if each is surface else 5)

    return _closed(link, surface, sampled)


def heights_of(link: Link, surface: Surface, across: Array) -> Array:
    """Return a round link's surface at these x of its plane. They change smoothly with it."""
    radius = (link.diameter or 0.0) / 2
    graph = _gable(link, surface, radius) if surface.is_pin else _even_graph(surface, radius)
    return np.interp(across, *graph.T)


@lru_cache(256)
def _even_graph(surface: Surface, radius: float) -> Array:
    """Where the surface comes to run along y, it fades into a level shoulder."""
    curve, halves = surface.curve, []
    for sign in (-1, 1):
        s = sign * 2 * (radius + abs(curve.origin[0])) * np.linspace(0, 1, 4 * _COARSE)
        headings = curve.heading((s[1:] + s[:-1]) / 2)
        onward = np.minimum.accumulate(np.clip((np.cos(headings) - _STEEPEST) / _STEEPEST, 0, 1))
        halves.append(np.cumsum(np.diff(s) * np.exp(1j * headings) * onward))
    points = complex(*curve.origin) + np.concatenate([halves[0][::-1], [0], halves[1]])
    return np.column_stack([points.real, points.imag])


@lru_cache(256)
def _even_points(surface: Surface, size: float, count: int) -> Array:
    return surface.curve.point(np.linspace(*_extent(size, surface, 400), count))


def _closed(link: Link, surface: Surface, sampled: Callable[[Surface], Array]) -> Array:
    other = link.child if surface is link.parent else link.parent
    near = sampled(surface)
    if is_prism(link):
        mirror = round(math.cos(other.twist - surface.twist))
        far = (sampled(other) * [mirror, 1])[::-mirror]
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
    starts, ends = (each @ [1, 1j] for each in (polygon, np.roll(polygon, -1, axis=0)))
    sides, places = (ends - starts)[:, None], points @ [1, 1j]
    local = (places - starts[:, None]) / sides  # along each side, and across it
    beyond = local.real - np.clip(local.real, 0, 1)
    distance = np.sqrt(np.min((beyond**2 + local.imag**2) * np.abs(sides) ** 2, axis=0))
    passes = (starts.imag[:, None] <= places.imag).astype(int) - (ends.imag[:, None] <= places.imag)
    winding = np.sum(passes * (passes * local.imag > 0), axis=0)
    return np.where(winding != 0, distance, -distance)


def hole_depth(link: Link, surface: Surface, name: str) -> float:
    """Return how far one of a surface's holes lies inside its link; negative outside."""
    place = (surface.holes[name] @ surface.link_from_plane)[None, :2]
    return float(depth_inside(solid_outline(link, surface, 1e-3), place)[0])


def _gable(link: Link, pin: Surface, reach: float = 0.0) -> Array:
    """A file does not say how a link looks at a pin, so it gets a gable over its holes."""
    (x, y), other = pin.curve.origin, link.child if pin is link.parent else link.parent
    reaches = [abs((hole @ pin.link_from_plane)[0] - x) for hole in pin.holes.values()]
    half = max(1.2 * max(reaches, default=0.0), 0.12 * link.size, reach)
    height = other.curve.origin[1] - y
    eaves = y + math.copysign(min(half, 0.4 * abs(height)), height)
    return np.array([[x - half, eaves], [x, y], [x + half, eaves]])


def _extent(size: float, surface: Surface, samples: int = 3 * _SAMPLES) -> tuple[float, float]:
    """The surface's own extent, widened to take in pulleys, and holes on its continuation."""
    curve = surface.curve
    low, high = own = surface.drawn_range
    ends = curve.point(own)[:, 0] + [-1e-9 * size, 1e-9 * size]
    across = [(hole @ surface.link_from_plane)[0] for hole in surface.holes.values()]
    if not surface.pulleys and all(ends[0] < x < ends[1] for x in across):
        return low, high
    s = np.linspace(2 * low - high, 2 * high - low, samples)
    s = s[np.abs(curve.heading(s) - curve.angle) < math.pi / 2]
    if len(s):
        points = curve.point(s)
        for hole in surface.holes.values():
            distances = np.hypot(*(points - (hole @ surface.link_from_plane)[:2]).T)
            foot = s[distances.argmin()]
            if distances.min() < 0.005 * size and not own[0] <= foot <= own[1]:
                low, high = min(low, foot - 0.02 * size), max(high, foot + 0.02 * size)
        for x, _, radius in surface.pulleys.values():
            feet = s[np.abs(points[:, :1] - [x - radius, x + radius]).argmin(axis=0)]
            low, high = min(low, *feet), max(high, *feet)
    return low, high
