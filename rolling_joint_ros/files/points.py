"""A surface of `type: points`: from lists, a table, a drawing or a mesh."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from rolling_joint_ros.errors import InputError, MechanismError
from rolling_joint_ros.files.context import Context
from rolling_joint_ros.files.drawings.facets import points_of, without_cuts
from rolling_joint_ros.files.drawings.pieces import Piece, chords_of, distances
from rolling_joint_ros.files.drawings.placement import Placement, likely_cause
from rolling_joint_ros.files.drawings.profile import TILTED, Drawing, read_drawing
from rolling_joint_ros.files.drawings.tracing import Outline, trace
from rolling_joint_ros.files.keys import Keys
from rolling_joint_ros.files.units import LENGTH_UNITS
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.cells import exact_curve
from rolling_joint_ros.model.curve import Curve
from rolling_joint_ros.model.fitting import anchored
from rolling_joint_ros.model.polyline import Stretch, smooth_stretch
from rolling_joint_ros.model.profile_fit import CURVATURE_ERROR, Fit, fit_stretch

MAX_POINTS = 200_000
DEFAULT_TOLERANCE = 5e-5
"""Of the extent of a surface's points."""
_FILE_KEYS = ("layer", "file_unit", "file_origin", "file_angle")
_OFF, _FAR = 5e-3, 2.0
"""A curve this far from `origin`, in the link's size, gets a warning, or is refused."""


@dataclass
class Study:
    """How far the reading of one surface got, for `check --plot`. Points are complex, in metres."""

    key: str
    origin: complex
    drawing: Drawing
    stretch: np.ndarray | None = None
    curve: Curve | None = None


@dataclass(frozen=True)
class _Wanted:
    origin: tuple[float, float]
    heading: float
    tolerance: float  # zero unless it is given
    used: tuple[float, float] | None
    needed: tuple[float, float]  # also by the holes
    size: float  # of the link, as far as the surface's keys show it


@dataclass(frozen=True)
class Profile:
    """`stretch` may reach beyond the fit, for the holes there."""

    fit: Fit
    stretch: Stretch | None
    tolerance: float
    has_corner: bool
    bridges: tuple[tuple[complex, float], ...] = ()
    warnings: tuple[str, ...] = ()
    axis: float | None = (
        None  # the x about which the drawing seems to be meant, if not the origin's
    )

    @property
    def extent(self) -> tuple[float, float]:
        low, high = self.fit.curve.range
        if self.stretch is None:
            return low, high
        return min(low, self.stretch.s.min()), max(high, self.stretch.s.max())

    def point(self, s: float) -> Array:
        low, high = self.fit.curve.range
        if self.stretch is None or abs(s - (low + high) / 2) <= 0.51 * (high - low):
            return self.fit.curve.point(s)
        return self.stretch.point(s)


def read_profile(keys: Keys, context: Context) -> Profile:
    wanted, placement = _wanted(keys, context), _placement(keys, context)
    try:
        drawing = _drawing(keys, context, placement)
        context.remarks.studies.append(study := Study(keys.path, complex(*wanted.origin), drawing))
        try:
            profile = _profile(drawing, wanted)
        except (MechanismError, InputError):
            starts, ends, _ = chords_of(drawing.pieces)
            apart = distances(starts, ends, study.origin).min(initial=np.inf)
            if _OFF * 10 * wanted.size < apart < np.inf and "file" in keys:
                raise _doubt(keys, context, drawing, placement, apart) from None
            raise
    except InputError as error:
        raise MechanismError(str(error), keys.key("file")) from None
    study.curve = curve = profile.fit.curve
    samples = curve.point(np.linspace(*curve.range, 200)) @ [1, 1j]
    study.stretch = profile.stretch.between(*curve.range).points if profile.stretch else samples
    apart = math.dist(curve.origin, wanted.origin)
    if (
        "file" in keys
        and apart > _OFF * (wanted.size or np.ptp(curve.range)) + 2 * profile.tolerance
    ):
        context.remarks.doubts.append(doubt := _doubt(keys, context, drawing, placement, apart))
        if apart > _FAR * wanted.size and any(wanted.origin):
            raise doubt
    if "file" in keys and np.ptp(curve.heading(np.linspace(*curve.range, 9))) < 1e-6:
        problem = (
            f"the curve of {Path(keys.text('file')).name} that passes it, at a distance of "
            f"{context.show(apart)}, is a straight line. If that is not the surface, the drawing "
            "may be turned (`file_angle: 1.5707963`, or minus that) or need a `layer`"
        )
        context.remarks.suspects.append(MechanismError(problem, keys.key("origin")))
    _remark(keys, context, wanted, profile, drawing)
    return profile


def _wanted(keys: Keys, context: Context) -> _Wanted:
    origin = context.pair(keys, "origin")
    used = context.pair(keys, "range") if "range" in keys else None
    if used and not used[0] < used[1]:
        raise keys.wrong("range", "two numbers, the lower one first")
    holes = keys.group("holes").values.values()
    on_curve = [s * context.unit for s in holes if isinstance(s, int | float) and math.isfinite(s)]
    needed = [0.0, *used, *on_curve] if used else [0.0]
    reaches = [math.hypot(*origin), *map(abs, [*needed, *on_curve])]
    with suppress(TypeError, IndexError):  # a wrong hole gets its own error
        reaches += [
            abs(hole[0] * context.unit - origin[0]) for hole in holes if isinstance(hole, list)
        ]
    tolerance = keys.number("tolerance", 0.0, least=0.0, above=True) * context.unit
    heading = context.angle(keys, "angle")
    return _Wanted(origin, heading, tolerance, used, (min(needed), max(needed)), 2 * max(reaches))


def _placement(keys: Keys, context: Context) -> Placement:
    unit = LENGTH_UNITS[keys.choice("file_unit", LENGTH_UNITS)] if "file_unit" in keys else None
    x, y, z, *_ = (v * context.unit for v in [*keys.numbers("file_origin", [0, 0], (2, 3)), 0.0])
    return Placement(context.unit, unit, (x, y, z), context.angle(keys, "file_angle"))


def _drawing(keys: Keys, context: Context, placement: Placement) -> Drawing:
    if ("file" in keys) == ("x" in keys or "y" in keys):
        raise MechanismError("expected either `file`, or the lists `x` and `y`")
    if "file" in keys:
        layer = keys.text("layer") if "layer" in keys else None
        path = Path(context.folder, keys.text("file"))
        return read_drawing(path, layer, placement, keys.number("twist", 0.0))
    for name in (name for name in _FILE_KEYS if name in keys):
        raise MechanismError("expected only with `file`, and not with the lists `x` and `y`", name)
    x = keys.numbers("x")
    points = np.column_stack([x, keys.numbers("y", sizes=(len(x),))]) * context.unit
    return _listed((points @ [1, 1j]).tobytes())


@lru_cache(maxsize=256)
def _listed(points: bytes) -> Drawing:
    return Drawing([Piece(np.frombuffer(points, complex), "table")], [], 1.0, is_table=True)


@lru_cache(maxsize=256)
def _profile(drawing: Drawing, wanted: _Wanted) -> Profile:
    """Fit once for the links that share a profile, and for a calibration's many mechanisms."""
    if drawing.is_table:
        return _fitted(drawing.pieces[0].points, wanted, is_drawn=False)
    origin, starts = complex(*wanted.origin), chords_of(drawing.pieces)[0]
    extent = math.hypot(np.ptp(starts.real), np.ptp(starts.imag)) or drawing.pieces[0].length
    size = min(wanted.size or extent, 2 * extent)
    outline = trace(drawing.pieces, origin, wanted.heading, size)
    profile = _followed(without_cuts(outline.pieces, size), wanted)
    tilted, warnings = _tilted_share(outline, profile.fit.curve, size), outline.remarks
    if tilted and not drawing.is_mesh:
        raise InputError(TILTED)
    if tilted > 0.5:
        warnings.append("the surface's plane cuts the mesh at a slant; check `twist`")
    axis = _axis_of(outline, profile.fit.curve, wanted)
    return replace(profile, bridges=tuple(outline.bridges), warnings=tuple(warnings), axis=axis)


def _followed(pieces: list[Piece], wanted: _Wanted) -> Profile:
    """Arcs and splines are taken as they are, and facets are fitted."""
    origin, cells = complex(*wanted.origin), np.concatenate([piece.cells() for piece in pieces])
    found = exact_curve(cells, origin, wanted.heading, wanted.needed, wanted.used is None)
    if found is None:
        return _fitted(points_of(pieces), wanted)
    curve = anchored(found[0], origin, wanted.heading)
    if not wanted.used and np.ptp(curve.heading(curve.range)) < 2.4:
        with suppress(MechanismError):
            if _stands_for((fitted := _fitted(points_of(pieces), wanted)).fit.curve, curve):
                return fitted
    return Profile(Fit(curve), None, 0.0, found[1])


def _stands_for(fitted: Curve, exact: Curve) -> bool:
    """Format 1 fits any curve. Without a `range` that fit stands, if it is as good as exact."""
    s, has_splines = np.linspace(*exact.range, 200), exact.curvature.c[:-1].any()
    error = np.abs(fitted.curvature(s) - exact.curvature(s)).mean()
    is_as_long = np.allclose(fitted.range, exact.range, 0, 1e-5 * np.ptp(s))
    return (
        is_as_long and error < (3e-3 if has_splines else 1e-6) * np.abs(exact.curvature(s)).mean()
    )


def _fitted(points: np.ndarray, wanted: _Wanted, is_drawn: bool = True) -> Profile:
    """Drawn points are rounded at most, whereas others may have been measured."""
    if not 2 <= len(points) <= MAX_POINTS:
        raise MechanismError(f"has {len(points)} points; expected 2 to {MAX_POINTS}")
    extent = math.hypot(np.ptp(points.real), np.ptp(points.imag))
    tolerance = wanted.tolerance or DEFAULT_TOLERANCE * extent
    stretch = smooth_stretch(
        points, complex(*wanted.origin), wanted.heading, tolerance, wanted.needed
    )
    most_noise = tolerance / 3 if is_drawn else math.inf
    fit = fit_stretch(stretch, wanted.origin, wanted.heading, tolerance, wanted.used, most_noise)
    return Profile(fit, stretch, tolerance, stretch.has_corner)


def _tilted_share(outline: Outline, curve: Curve, size: float) -> float:
    if not (tilted := [piece for piece in outline.pieces if piece.is_tilted]):
        return 0.0
    starts, ends, _ = chords_of(tilted)
    samples = curve.point(np.linspace(*curve.range, 52)[1:-1]) @ [1, 1j]
    return float(np.mean([distances(starts, ends, point).min() < 2e-3 * size for point in samples]))


def _axis_of(outline: Outline, curve: Curve, wanted: _Wanted) -> float | None:
    """Return the x of the outline's middle, if the surface has its `angle` there and not at 0."""
    xs = chords_of(outline.pieces)[0].real
    xs = np.append(xs, outline.pieces[-1].points[-1].real)
    middle, miss = (xs.min() + xs.max()) / 2, abs(curve.angle - wanted.heading)
    s = curve.crossing(middle, *curve.range) if miss > 0.01 else None
    return (
        middle if s is not None and abs(curve.heading(s) - wanted.heading) < 0.05 * miss else None
    )


def _doubt(
    keys: Keys, context: Context, drawing: Drawing, placement: Placement, apart: float
) -> MechanismError:
    origin, show = complex(*context.pair(keys, "origin")), partial(context.number, digits=7)
    cause = likely_cause(drawing.pieces, drawing.unit, placement, origin, show)
    name = Path(keys.text("file")).name
    problem = f"the nearest curve of {name} lies {context.number(apart, 3)} {context.unit_name}"
    return MechanismError(f"{problem} from `origin`. {cause}", keys.key("origin"))


def _remark(
    keys: Keys, context: Context, wanted: _Wanted, profile: Profile, drawing: Drawing
) -> None:
    fit, limit, curve = profile.fit, profile.tolerance, profile.fit.curve
    notes, warnings = [], list(profile.warnings)
    if profile.axis is not None and math.dist(curve.origin, wanted.origin) < _OFF * wanted.size:
        warnings.append(
            f"the outline's middle lies {context.show(profile.axis - wanted.origin[0])} beside "
            "`origin`. If the drawing is offset, set `file_origin`; if not, set `angle` to "
            f"{curve.angle:.3f}"
        )
    if fit.scatter > (limit if wanted.tolerance else 10 * limit):
        found = f"the points lie {context.show(fit.scatter)} (RMS) from the best smooth curve"
        if wanted.tolerance or fit.scatter > 0.01 * (curve.range[1] - curve.range[0]):
            problem = f"{found}; expected points in order, and a tolerance above their scatter"
            raise MechanismError(problem, "tolerance" if wanted.tolerance else "")
        if fit.is_noise:
            notes.append(f"{found}; set `tolerance` if they are that noisy")
        else:
            warnings.append(f"{found}, and not at random; narrow `range`, and see `check --plot`")
    if fit.bend_error > 5 * CURVATURE_ERROR:
        missed = f"the fit misses the points' curvature by up to {fit.bend_error:.0%}"
        warnings.append(f"{missed}; narrow `range`, and see `check --plot`")
    if profile.has_corner and not wanted.used:
        notes.append(f"using s from {context.show(*curve.range)}, up to the profile's corners")
    samples = curve.point(np.linspace(*(wanted.needed if wanted.used else curve.range), 200)) @ [
        1,
        1j,
    ]
    notes += [
        f"bridged a gap of {context.number(width, 3)} {context.unit_name} at "
        f"[{context.number(place.real)}, {context.number(place.imag)}]"
        for place, width in profile.bridges
        if np.abs(samples - place).min() < width + abs(samples[1] - samples[0])
    ]
    if drawing.depth:
        notes.append(
            f"the mesh lies beside the plane, so it is cut at z = {context.show(drawing.depth)}"
        )
    if "angle" in keys and abs(curve.angle - wanted.heading) > 0.05:
        notes.append(f"`angle` does not turn points; at s = 0 they head at {curve.angle:.3f}")
    context.remarks.notes.extend(f"{keys.path}: {note}" for note in notes)
    context.remarks.warnings.extend(f"{keys.path}: {warning}" for warning in warnings)
