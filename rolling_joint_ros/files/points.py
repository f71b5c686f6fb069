"""A surface of `type: points`: from lists, a table, a drawing or a mesh."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from rolling_joint_ros.errors import InputError, MechanismError
from rolling_joint_ros.files.context import Context
from rolling_joint_ros.files.drawings.pieces import Piece, chords_of, distances
from rolling_joint_ros.files.drawings.placement import Placement, likely_cause
from rolling_joint_ros.files.drawings.profile import Drawing, read_drawing
from rolling_joint_ros.files.drawings.surface import Profile, Wanted, profile_of
from rolling_joint_ros.files.keys import Keys
from rolling_joint_ros.files.units import LENGTH_UNITS
from rolling_joint_ros.model.curve import Curve
from rolling_joint_ros.model.profile_fit import CURVATURE_ERROR

_FILE_KEYS = ("layer", "file_unit", "file_origin", "file_angle")
_OFF, _FAR = 5e-3, 2.0
"""A curve this far from `origin`, in the link's size, gets a warning, or is refused."""
IS_STRAIGHT = (
    "is a straight line. If that is not the surface, the drawing may be turned "
    "(`file_angle: 1.5707963`, or minus that) or need a `layer`"
)


@dataclass
class Study:
    """How far the reading of one surface got, for `check --plot`. Points are complex, in metres."""

    key: str
    origin: complex
    drawing: Drawing
    stretch: np.ndarray | None = None
    curve: Curve | None = None


def read_profile(keys: Keys, context: Context) -> Profile:
    wanted, placement = _wanted(keys, context), _placement(keys, context)
    try:
        drawing = _drawing(keys, context, placement)
        context.remarks.studies.append(study := Study(keys.path, complex(*wanted.origin), drawing))
        try:
            profile = profile_of(drawing, wanted)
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
    if "file" in keys and profile.is_straight:
        problem = (
            f"the curve of {Path(keys.text('file')).name} that passes it, at a distance of "
            f"{context.show(apart)}, {IS_STRAIGHT}"
        )
        context.remarks.suspects.append(MechanismError(problem, keys.key("origin")))
    _remark(keys, context, wanted, profile, drawing)
    return profile


def _wanted(keys: Keys, context: Context) -> Wanted:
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
    span = min(needed), max(needed)
    return Wanted(origin, heading, tolerance, used, span, 2 * max(reaches), context.usable)


def _placement(keys: Keys, context: Context) -> Placement:
    unit = LENGTH_UNITS[keys.unit("file_unit")] if "file_unit" in keys else None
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


def _doubt(
    keys: Keys, context: Context, drawing: Drawing, placement: Placement, apart: float
) -> MechanismError:
    origin, show = complex(*context.pair(keys, "origin")), partial(context.number, digits=7)
    cause = likely_cause(drawing.pieces, drawing.unit, placement, origin, show)
    for depth, corners in drawing.sections.items():
        if distances(corners[::2], corners[1::2], origin).min(initial=np.inf) < 0.1 * apart:
            x, y, z = placement.origin
            place = ", ".join(map(show, (x, y, z + depth)))
            cause = f"Another section passes it: try `file_origin: [{place}]`"
    name = Path(keys.text("file")).name
    problem = f"the nearest curve of {name} lies {context.number(apart, 3)} {context.unit_name}"
    return MechanismError(f"{problem} from `origin`. {cause}", keys.key("origin"))


def _remark(
    keys: Keys, context: Context, wanted: Wanted, profile: Profile, drawing: Drawing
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
    if profile.proud and len(keys.numbers("file_origin", [0, 0])) < 3:
        depth, height = profile.proud
        warnings.append(
            f"at z = {context.show(depth)} the mesh stands {context.show(height)} above the "
            "section that was taken, and would touch first. Choose one by the z of `file_origin`"
        )
    if profile.is_partial and not wanted.used:
        notes.append(f"using s from {context.show(*curve.range)}, which the other side can roll on")
    elif profile.has_corner and not wanted.used:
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
