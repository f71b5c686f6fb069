"""The keys of a surface. To add a type, write its reader and enter it in `SURFACE_TYPES`."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, cast

import numpy as np

from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.files.context import Context
from rolling_joint_ros.files.keys import Keys
from rolling_joint_ros.model.arrays import Point
from rolling_joint_ros.model.curve import MAX_TURN, Curve
from rolling_joint_ros.model.link import Surface
from rolling_joint_ros.model.pin import Pin

if TYPE_CHECKING:
    from rolling_joint_ros.files.drawings.surface import Profile

MAX_COEFFICIENTS = 16
MAX_PIECES = 1000
_COMMON_KEYS = ("type", "origin", "angle", "twist", "range", "extent", "holes", "pulleys", "turns")
_ONE_SIDED = 0.5
"""A range is one-sided if it reaches less than this share as far one way as the other."""


@dataclass(frozen=True)
class Line:
    """A line along y in a link's frame, and the key that gives it. `y` fixes its hole's height."""

    x: float
    z: float
    key: str
    y: float | None = None


def read_surface(
    keys: Keys, context: Context, lines: Mapping[str, Line], is_in_joint: bool
) -> Surface:
    """`lines` give the holes of the tendons that pass this surface, where it names none."""
    key = keys.path, repr(keys.values), is_in_joint, context.usable, *lines.items()
    return context.once(key, partial(_surface, keys, context, lines, is_in_joint))


def _surface(keys: Keys, context: Context, lines: Mapping[str, Line], is_in_joint: bool) -> Surface:
    if "type" not in keys:
        keys.allow({*_COMMON_KEYS, *(key for own, _ in SURFACE_TYPES.values() for key in own)})
    own_keys, read_curve = SURFACE_TYPES[keys.choice("type", SURFACE_TYPES)]
    keys.allow((*_COMMON_KEYS, *own_keys))
    try:
        found = read_curve(keys, context)
    except MechanismError as error:
        if error.key.startswith(keys.path):
            raise
        value = f"got {repr(keys.values[error.key])[:200]}; " if error.key in keys else ""
        raise MechanismError(value + error.problem, keys.key(error.key)) from None
    curve, profile = (found, None) if isinstance(found, Curve | Pin) else (found.fit.curve, found)
    surface = Surface(curve, context.angle(keys, "twist"))
    holes, pulleys, turns = map(keys.group, ("holes", "pulleys", "turns"))
    for group in (holes, pulleys, turns):
        group.allow(context.strand_names)
    points = {name: _hole(holes, name, surface, context, profile) for name in holes.values}
    for name in (name for name in lines if name not in points):
        find = partial(_hole_on_line, lines[name], surface, profile, keys.path)
        points[name] = context.once(
            (keys.path, repr(keys.values), context.usable, lines[name]), find
        )
    if profile and "range" in keys:
        surface = replace(surface, curve=_narrowed(keys, context, profile))
        context.remarks.studies[-1].curve = cast(Curve, surface.curve)
    wheels = {name: _pulley(pulleys, name, context) for name in pulleys.values}
    counts = tuple((name, turns.integer(name)) for name in turns.values)
    extent = _extent(keys, context, surface, profile, is_in_joint)
    try:
        return replace(surface, holes=points, pulleys=wheels, turns=counts, extent=extent)
    except MechanismError as error:
        raise MechanismError(error.problem, keys.key(error.key)) from None


def _extent(
    keys: Keys, context: Context, surface: Surface, profile: Profile | None, is_in_joint: bool
) -> tuple[float, float] | None:
    """By default, the link of a joint that bends one way reaches as far to the other side."""
    curve, (low, high) = surface.curve, surface.curve.range
    if isinstance(curve, Pin):
        if "extent" in keys:
            raise keys.wrong("extent", "none, since a pin has no outline of its own")
        return None
    if "extent" in keys:
        first, last = context.pair(keys, "extent")
        turns = np.abs(curve.heading(np.linspace(first, last)) - curve.angle)
        is_known = not profile or (profile.reaches(first) and profile.reaches(last))
        if not (first <= low and high <= last and is_known and turns.max() <= MAX_TURN):
            expected = f"a part of the surface that takes in its range, {context.show(low, high)}"
            raise keys.wrong("extent", expected)
        return first, last
    if not is_in_joint or min(-low, high) >= _ONE_SIDED * max(-low, high):
        return None
    s = np.linspace(0.0, -max(low, high, key=abs), 201)
    s = s.clip(*profile.fit.curve.range) if profile else s
    faces_joint = np.abs(curve.heading(s) - curve.angle) <= math.pi / 2
    end = float(s[max(np.logical_and.accumulate(faces_joint).sum() - 1, 0)])
    return min(low, end), max(high, end)


def _pulley(pulleys: Keys, name: str, context: Context) -> Point:
    x, y, radius = (value * context.unit for value in pulleys.numbers(name, sizes=(3,)))
    return x, y, radius


def _hole_on_line(line: Line, surface: Surface, profile: Profile | None, path: str) -> Point:
    """A pin counts as a straight line through its origin."""
    if line.y is not None:
        return line.x, line.y, line.z
    curve, across = surface.curve, float((line.x, 0.0, line.z) @ surface.link_from_plane[:, 0])
    if isinstance(curve, Pin):
        return line.x, curve.origin[1] + (across - curve.origin[0]) * math.tan(curve.angle), line.z
    low, high = curve.range
    reach = 0.01 * (high - low) if profile else 2 * abs(across - curve.origin[0])
    s = curve.crossing(across, min(low, 0) - reach, max(high, 0) + reach)
    if s is not None:
        return line.x, float(curve.point(s)[1]), line.z
    # It may lie beyond what has been fitted.
    if (y := profile.stretch.height_at(across) if profile and profile.stretch else None) is None:
        problem = f"its line along y does not meet {path}; move it, or give that surface its own"
        raise MechanismError(f"{problem} entry in `holes`", line.key)
    return line.x, y, line.z


def _hole(
    holes: Keys, name: str, surface: Surface, context: Context, profile: Profile | None
) -> Point:
    if isinstance(holes.values[name], list | tuple):
        x, y, z = (value * context.unit for value in [*holes.numbers(name, sizes=(2, 3)), 0.0][:3])
        return x, y, z
    if surface.is_pin:
        raise holes.wrong(name, "a point [x, y] or [x, y, z], since a pin has no arc length")
    try:
        s = holes.number(name) * context.unit
    except MechanismError:
        raise holes.wrong(name, "an arc length s, or a point [x, y] or [x, y, z]") from None
    low, high = profile.extent if profile else surface.curve.range
    reach = (high - low) * (0.01 if profile else 10)
    if not low - reach <= s <= high + reach:
        extent = context.show(low, high)
        raise holes.wrong(name, f"an s on the surface, which runs from {extent}, or a point [x, y]")
    point = profile.point(s) if profile else surface.curve.point(s)
    x, y, z = (surface.link_from_plane[:, :2] @ point).tolist()
    return x, y, z


def _placement(
    keys: Keys, context: Context
) -> tuple[tuple[float, float], tuple[float, float], float]:
    return context.pair(keys, "range"), context.pair(keys, "origin"), context.angle(keys, "angle")


def _curvatures(keys: Keys, most: int) -> list[float]:
    values = keys.numbers("curvature")
    if not 1 <= len(values) <= most:
        raise keys.wrong("curvature", f"a list of 1 to {most} numbers")
    return values


def _flat(keys: Keys, context: Context) -> Curve:
    return Curve.polynomial([0.0], *_placement(keys, context))


def _pin(keys: Keys, context: Context) -> Pin:
    low, high = keys.numbers("range", [-math.pi, math.pi], sizes=(2,))
    return Pin((low, high), context.pair(keys, "origin"), context.angle(keys, "angle"))


def _arc(keys: Keys, context: Context) -> Curve:
    radius = keys.number("radius") * context.unit
    if abs(radius) < 1e-12:
        raise keys.wrong("radius", "a positive number if convex, or a negative one if concave")
    convex = 1.0 if keys.path.endswith(".parent") else -1.0
    return Curve.polynomial([convex / radius], *_placement(keys, context))


def _polynomial(keys: Keys, context: Context) -> Curve:
    values = _curvatures(keys, MAX_COEFFICIENTS)
    coefficients = [value / context.unit ** (power + 1) for power, value in enumerate(values)]
    return Curve.polynomial(coefficients, *_placement(keys, context))


def _piecewise(keys: Keys, context: Context) -> Curve:
    curvatures = [value / context.unit for value in _curvatures(keys, MAX_PIECES)]
    breaks = [value * context.unit for value in keys.numbers("breaks", [])]
    return Curve.piecewise(curvatures, breaks, *_placement(keys, context))


def _points(keys: Keys, context: Context) -> Profile:
    from rolling_joint_ros.files.points import read_profile

    return read_profile(keys, context)


def _narrowed(keys: Keys, context: Context, profile: Profile) -> Curve:
    from rolling_joint_ros.files.points import IS_STRAIGHT

    curve = profile.fit.curve
    (low, high), (start, end) = context.pair(keys, "range"), curve.range
    if not (low < high and profile.reaches(low) and profile.reaches(high)):
        expected = f"a part of the smooth profile, {context.show(start, end)}"
        if "file" in keys:
            x, y = map(
                context.number,
                curve.point(start if low < start and not profile.reaches(low) else end),
            )
            expected += f". It ends at [{x}, {y}], as `check --plot` shows"
            if profile.is_straight:
                expected += f". It {IS_STRAIGHT}"
        raise keys.wrong("range", "; ".join([expected, *profile.warnings]))
    return replace(curve, range=(low, high))


SURFACE_TYPES: dict[
    str, tuple[tuple[str, ...], Callable[[Keys, Context], Curve | Pin | Profile]]
] = {
    "flat": ((), _flat),
    "arc": (("radius",), _arc),
    "polynomial": (("curvature",), _polynomial),
    "piecewise": (("curvature", "breaks"), _piecewise),
    "points": (
        ("x", "y", "file", "layer", "tolerance", "file_unit", "file_origin", "file_angle"),
        _points,
    ),
    "pin": ((), _pin),
}
