"""The keys of a surface. To add a type, write its reader and enter it in `SURFACE_TYPES`."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from rolling_joint_ros.errors import InputError, MechanismError
from rolling_joint_ros.files.keys import Keys
from rolling_joint_ros.files.profile import read_profile
from rolling_joint_ros.model.arrays import Array, Point
from rolling_joint_ros.model.curve import Curve
from rolling_joint_ros.model.link import Surface
from rolling_joint_ros.model.pin import Pin

MAX_COEFFICIENTS = 16
MAX_PIECES = 1000
MAX_POINTS = 200_000
DEFAULT_TOLERANCE = 5e-5
"""Of the extent of a surface's points."""
_COMMON_KEYS = ("type", "origin", "angle", "twist", "range", "holes", "pulleys")


@dataclass(frozen=True)
class Line:
    """A line along y in a link's frame, and the key that gives it."""

    x: float
    z: float
    key: str


@dataclass(frozen=True)
class Context:
    """What the surfaces of one file share. `notes` collects what the user should be told."""

    unit: float
    unit_name: str
    folder: Path
    strand_names: Sequence[str]  # of the tendons and the ties
    notes: list[str] = field(default_factory=list)

    def show(self, *lengths: float) -> str:
        return " to ".join(f"{length / self.unit:.4g}" for length in lengths) + f" {self.unit_name}"


def read_surface(keys: Keys, context: Context, lines: Mapping[str, Line]) -> Surface:
    """`lines` give the holes of the tendons that pass this surface, where it names none."""
    if "type" not in keys:
        keys.allow({*_COMMON_KEYS, *(key for own, _ in SURFACE_TYPES.values() for key in own)})
    own_keys, read_curve = SURFACE_TYPES[keys.choice("type", SURFACE_TYPES)]
    keys.allow((*_COMMON_KEYS, *own_keys))
    try:
        curve = read_curve(keys, context)
    except MechanismError as error:
        if error.key.startswith(keys.path):
            raise
        value = f"got {repr(keys.values[error.key])[:200]}; " if error.key in keys else ""
        raise MechanismError(value + error.problem, keys.key(error.key)) from None
    surface = Surface(curve, keys.number("twist", 0.0))
    holes, pulleys = keys.group("holes"), keys.group("pulleys")
    for group in (holes, pulleys):
        group.allow(context.strand_names)
    fitted = keys.values["type"] == "points"
    points = {name: _hole(holes, name, surface, context, fitted) for name in holes.values}
    for name in (name for name in lines if name not in points):
        points[name] = _hole_on_line(lines[name], surface, fitted, keys.path)
    if isinstance(curve, Curve) and fitted and "range" in keys:
        surface = replace(surface, curve=_narrowed(keys, context, curve))
    wheels = {name: _pulley(pulleys, name, context) for name in pulleys.values}
    try:
        return replace(surface, holes=points, pulleys=wheels)
    except MechanismError as error:
        raise MechanismError(error.problem, keys.key(error.key)) from None


def _pulley(pulleys: Keys, name: str, context: Context) -> Point:
    x, y, radius = (value * context.unit for value in pulleys.numbers(name, sizes=(3,)))
    return x, y, radius


def _hole_on_line(line: Line, surface: Surface, fitted: bool, path: str) -> Point:
    """A pin counts as a straight line through its origin."""
    curve, across = surface.curve, float((line.x, 0.0, line.z) @ surface.link_from_plane[:, 0])
    if isinstance(curve, Pin):
        return line.x, curve.origin[1] + (across - curve.origin[0]) * math.tan(curve.angle), line.z
    low, high = curve.range
    reach = 0.01 * (high - low) if fitted else 2 * abs(across - curve.origin[0])
    s = curve.crossing(across, min(low, 0) - reach, max(high, 0) + reach)
    if s is None:
        problem = f"its line along y does not meet {path}; move it, or give that surface its own"
        raise MechanismError(f"{problem} entry in `holes`", line.key)
    return line.x, float(curve.point(s)[1]), line.z


def _hole(holes: Keys, name: str, surface: Surface, context: Context, fitted: bool) -> Point:
    if isinstance(holes.values[name], list | tuple):
        x, y, z = (value * context.unit for value in [*holes.numbers(name, sizes=(2, 3)), 0.0][:3])
        return x, y, z
    if surface.is_pin:
        raise holes.wrong(name, "a point [x, y] or [x, y, z], since a pin has no arc length")
    try:
        s = holes.number(name) * context.unit
    except MechanismError:
        raise holes.wrong(name, "an arc length s, or a point [x, y] or [x, y, z]") from None
    low, high = surface.curve.range
    reach = (high - low) * (0.01 if fitted else 10)
    if not low - reach <= s <= high + reach:
        extent = context.show(low, high)
        raise holes.wrong(name, f"an s on the surface, which runs from {extent}, or a point [x, y]")
    x, y, z = surface.frame(s)[:3, 3].tolist()
    return x, y, z


def _pair(keys: Keys, name: str, context: Context) -> tuple[float, float]:
    first, second = keys.numbers(name, sizes=(2,))
    return first * context.unit, second * context.unit


def _placement(
    keys: Keys, context: Context
) -> tuple[tuple[float, float], tuple[float, float], float]:
    return _pair(keys, "range", context), _pair(keys, "origin", context), keys.number("angle", 0.0)


def _curvatures(keys: Keys, most: int) -> list[float]:
    values = keys.numbers("curvature")
    if not 1 <= len(values) <= most:
        raise keys.wrong("curvature", f"a list of 1 to {most} numbers")
    return values


def _flat(keys: Keys, context: Context) -> Curve:
    return Curve.polynomial([0.0], *_placement(keys, context))


def _pin(keys: Keys, context: Context) -> Pin:
    low, high = keys.numbers("range", [-math.pi, math.pi], sizes=(2,))
    return Pin((low, high), _pair(keys, "origin", context), keys.number("angle", 0.0))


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


def _points(keys: Keys, context: Context) -> Curve:
    origin, angle = _pair(keys, "origin", context), keys.number("angle", 0.0)
    points = _read_points(keys, context, origin)
    if not 2 <= len(points) <= MAX_POINTS:
        raise MechanismError(f"has {len(points)} points; expected 2 to {MAX_POINTS}")
    tolerance = keys.number("tolerance", 0.0, least=0.0, above=True) * context.unit
    curve, scatter, limit, has_corner = _fit(points.tobytes(), origin, angle, tolerance)
    if scatter > (limit if tolerance else 10 * limit):
        found = f"the points lie {context.show(scatter)} (RMS) from the best smooth curve"
        if tolerance or scatter > 0.01 * (curve.range[1] - curve.range[0]):
            problem = f"{found}; expected points in order, and a tolerance above their scatter"
            raise MechanismError(problem, "tolerance" if tolerance else "")
        context.notes.append(f"{keys.path}: {found}; set `tolerance` if they are that noisy")
    if has_corner and "range" not in keys:
        extent = context.show(*curve.range)
        context.notes.append(f"{keys.path}: using s from {extent}, up to the profile's corners")
    if "angle" in keys and abs(curve.angle - angle) > 0.05:
        context.notes.append(
            f"{keys.path}: `angle` does not turn points; at s = 0 they head at {curve.angle:.3f}"
        )
    return curve


@lru_cache(maxsize=256)
def _fit(
    data: bytes, origin: tuple[float, float], angle: float, tolerance: float
) -> tuple[Curve, float, float, bool]:
    """Fit once for the links that share a profile, and for a calibration's many mechanisms."""
    from rolling_joint_ros.model.fitting import fit_curve
    from rolling_joint_ros.model.polyline import smooth_stretch

    points = np.frombuffer(data).reshape(-1, 2)
    tolerance = tolerance or DEFAULT_TOLERANCE * math.hypot(*np.ptp(points, axis=0))
    stretch = smooth_stretch(points, origin, tolerance)
    return *fit_curve(stretch, origin, angle, tolerance), tolerance, stretch.has_corner


def _read_points(keys: Keys, context: Context, origin: tuple[float, float]) -> Array:
    if ("file" in keys) == ("x" in keys or "y" in keys) or ("layer" in keys and "file" not in keys):
        raise MechanismError("expected either `file` (and `layer`), or the lists `x` and `y`")
    if "file" not in keys:
        x = keys.numbers("x")
        return np.column_stack([x, keys.numbers("y", sizes=(len(x),))]) * context.unit
    layer = keys.text("layer") if "layer" in keys else None
    try:
        return read_profile(context.folder / keys.text("file"), layer, context.unit, origin)
    except InputError as error:
        raise MechanismError(str(error), keys.key("file")) from None


def _narrowed(keys: Keys, context: Context, curve: Curve) -> Curve:
    (low, high), (start, end) = _pair(keys, "range", context), curve.range
    slack = 0.01 * (end - start)
    if not start - slack <= low < high <= end + slack:
        raise keys.wrong("range", f"a part of the smooth profile, {context.show(start, end)}")
    return replace(curve, range=(low, high))


SURFACE_TYPES: dict[str, tuple[tuple[str, ...], Callable[[Keys, Context], Curve | Pin]]] = {
    "flat": ((), _flat),
    "arc": (("radius",), _arc),
    "polynomial": (("curvature",), _polynomial),
    "piecewise": (("curvature", "breaks"), _piecewise),
    "points": (("x", "y", "file", "layer", "tolerance"), _points),
    "pin": ((), _pin),
}
