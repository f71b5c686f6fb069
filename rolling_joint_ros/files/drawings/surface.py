"""From a drawing to the curve of one surface: exact where it is drawn so, and else fitted."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from rolling_joint_ros.errors import InputError, MechanismError
from rolling_joint_ros.files.drawings.faceted_arc import with_arc
from rolling_joint_ros.files.drawings.facets import flat_at, points_of, without_cuts
from rolling_joint_ros.files.drawings.following import Bridge, Outline
from rolling_joint_ros.files.drawings.pieces import Piece, chords_of, distances
from rolling_joint_ros.files.drawings.profile import TILTED, Drawing
from rolling_joint_ros.files.drawings.tracing import trace
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.cells import exact_curve
from rolling_joint_ros.model.curve import Curve
from rolling_joint_ros.model.fitting import anchored
from rolling_joint_ros.model.polyline import Stretch, smooth_stretch
from rolling_joint_ros.model.profile_fit import Fit, fit_stretch

MAX_POINTS = 200_000
DEFAULT_TOLERANCE = 5e-5
"""Of the extent of a surface's points."""
_FEWEST_CORNERS = 10
"""That show a varying curvature, if the fit meets them exactly."""


@dataclass(frozen=True)
class Wanted:
    origin: tuple[float, float]
    heading: float
    tolerance: float  # zero unless it is given
    used: tuple[float, float] | None
    needed: tuple[float, float]  # also by the holes
    size: float  # of the link, as far as the surface's keys show it
    usable: tuple[float, float] | None = None  # by the joint, which stands in for `used` in a fit


@dataclass(frozen=True)
class Profile:
    """`stretch` may reach beyond the fit, for the holes there."""

    fit: Fit
    stretch: Stretch | None
    tolerance: float
    has_corner: bool
    bridges: tuple[Bridge, ...] = ()
    warnings: tuple[str, ...] = ()
    axis: float | None = None  # the x about which the drawing seems meant, if not the origin's
    proud: tuple[float, float] | None = None  # a mesh's z at which it stands higher, and how much

    @property
    def extent(self) -> tuple[float, float]:
        low, high = self.fit.curve.range
        if self.stretch is None:
            return low, high
        return min(low, self.stretch.s.min()), max(high, self.stretch.s.max())

    @property
    def is_partial(self) -> bool:
        """Whether the smooth stretch goes on beyond the fit."""
        return not all(map(self.reaches, self.extent))

    @property
    def is_straight(self) -> bool:
        curve = self.fit.curve
        return bool(np.ptp(curve.heading(np.linspace(*curve.range, 9))) < 1e-6)

    def reaches(self, s: float) -> bool:
        """Whether the fit does, or all but does."""
        low, high = self.fit.curve.range
        slack = 0.01 * (high - low)
        return low - slack <= s <= high + slack

    def point(self, s: float) -> Array:
        low, high = self.fit.curve.range
        if self.stretch is None or abs(s - (low + high) / 2) <= 0.51 * (high - low):
            return self.fit.curve.point(s)
        return self.stretch.point(s)


@lru_cache(maxsize=256)
def profile_of(drawing: Drawing, wanted: Wanted) -> Profile:
    """Fit once for the links that share a profile, and for a calibration's many mechanisms."""
    if drawing.is_table:
        return _fitted(drawing.pieces[0].points, wanted, is_drawn=False)
    starts = chords_of(drawing.pieces)[0]
    extent = math.hypot(np.ptp(starts.real), np.ptp(starts.imag)) or drawing.pieces[0].length
    size = min(wanted.size or extent, 2 * extent)
    outline, profile = _as_arc(drawing, wanted, size) or _as_drawn(drawing, wanted, size)
    tilted, warnings = _tilted_share(outline, profile.fit.curve, size), outline.remarks
    if tilted and not drawing.is_mesh:
        raise InputError(TILTED)
    if tilted > 0.5:
        warnings.append("the surface's plane cuts the mesh at a slant; check `twist`")
    if profile.stretch and (count := _too_few(profile.stretch, profile.fit, size)):
        warnings.append(
            f"only {count} corners of facets show a curvature that varies; export finer facets"
        )
    return replace(
        profile,
        bridges=tuple(outline.bridges),
        warnings=tuple(warnings),
        axis=_axis_of(outline, profile.fit.curve, wanted),
        proud=_proudest(drawing, profile.fit.curve, wanted, size),
    )


def _as_arc(drawing: Drawing, wanted: Wanted, size: float) -> tuple[Outline, Profile] | None:
    """Return None unless facets stand for an arc, and the surface needs no others."""
    origin = complex(*wanted.origin)
    if found := with_arc(drawing.pieces, origin, wanted.heading, size):
        with suppress(InputError):
            outline = trace(found[0], origin, wanted.heading, size)
            outline.bridges += found[1]
            profile = _exact(without_cuts(outline.pieces, size), wanted)
            if profile and 0 in outline.used and all(map(profile.reaches, wanted.needed)):
                return outline, profile
    return None


def _as_drawn(drawing: Drawing, wanted: Wanted, size: float) -> tuple[Outline, Profile]:
    """Arcs and splines are taken as they are, and facets are fitted."""
    origin = complex(*wanted.origin)
    outline = trace(drawing.pieces, origin, wanted.heading, size)
    pieces = without_cuts(outline.pieces, size)
    if (flat := flat_at(pieces, origin, size)) and (profile := _exact([flat], wanted)):
        return outline, replace(profile, has_corner=True)
    if not (profile := _exact(pieces, wanted)):
        return outline, _fitted(points_of(pieces), wanted)
    curve = profile.fit.curve
    if not wanted.used and np.ptp(curve.heading(curve.range)) < 2.4:
        with suppress(MechanismError):
            fitted = _fitted(points_of(pieces), replace(wanted, usable=None))
            if _stands_for(fitted.fit.curve, curve):
                return outline, fitted
    return outline, profile


def _exact(pieces: list[Piece], wanted: Wanted) -> Profile | None:
    origin, cells = complex(*wanted.origin), np.concatenate([piece.cells() for piece in pieces])
    found = exact_curve(cells, origin, wanted.heading, wanted.needed, wanted.used is None)
    return found and Profile(Fit(anchored(found[0], origin, wanted.heading)), None, 0.0, found[1])


def _stands_for(fitted: Curve, exact: Curve) -> bool:
    """Format 1 fits any curve. Without a `range` that fit stands, if it is as good as exact."""
    s, has_splines = np.linspace(*exact.range, 200), exact.curvature.c[:-1].any()
    error = np.abs(fitted.curvature(s) - exact.curvature(s)).mean()
    is_as_long = np.allclose(fitted.range, exact.range, 0, 1e-5 * np.ptp(s))
    return (
        is_as_long and error < (3e-3 if has_splines else 1e-6) * np.abs(exact.curvature(s)).mean()
    )


def _fitted(points: np.ndarray, wanted: Wanted, is_drawn: bool = True) -> Profile:
    """Drawn points are rounded at most, whereas others may have been measured."""
    if not 2 <= len(points) <= MAX_POINTS:
        raise MechanismError(f"has {len(points)} points; expected 2 to {MAX_POINTS}")
    extent = math.hypot(np.ptp(points.real), np.ptp(points.imag))
    tolerance = wanted.tolerance or DEFAULT_TOLERANCE * extent
    stretch = smooth_stretch(
        points, complex(*wanted.origin), wanted.heading, tolerance, wanted.needed
    )
    most_noise = tolerance / 3 if is_drawn else math.inf
    used = wanted.used or wanted.usable
    fit = fit_stretch(stretch, wanted.origin, wanted.heading, tolerance, used, most_noise)
    return Profile(fit, stretch, tolerance, stretch.has_corner)


def _tilted_share(outline: Outline, curve: Curve, size: float) -> float:
    if not (tilted := [piece for piece in outline.pieces if piece.is_tilted]):
        return 0.0
    starts, ends, _ = chords_of(tilted)
    samples = curve.point(np.linspace(*curve.range, 52)[1:-1]) @ [1, 1j]
    return float(np.mean([distances(starts, ends, point).min() < 2e-3 * size for point in samples]))


def _too_few(stretch: Stretch, fit: Fit, size: float) -> int:
    """Return the number of points, if they leave the fit's changes of curvature a guess."""
    bends = fit.curve.curvature(np.linspace(*fit.curve.range, 50))
    is_arc = np.ptp(bends) <= 0.1 * np.abs(bends).mean()
    fewest = _FEWEST_CORNERS * (1 if fit.scatter < 2e-6 * size else 1.6)
    return 0 if is_arc or len(stretch.points) >= fewest else len(stretch.points)


def _proudest(
    drawing: Drawing, curve: Curve, wanted: Wanted, size: float
) -> tuple[float, float] | None:
    """Compare a mesh's other sections with the surface. Its outside faces away from the link."""
    if not drawing.is_mesh:
        return None
    from scipy.spatial import KDTree

    low, high = np.clip(wanted.used or curve.range, *curve.range)
    s = np.linspace(low, high, 400)
    samples, normals = curve.point(s), 1j * np.exp(1j * curve.heading(s))
    normals *= np.sign((complex(*wanted.origin) / normals[np.abs(s).argmin()]).real)
    tree, heights, (starts, ends, _) = KDTree(samples), {}, chords_of(drawing.pieces)
    for depth, corners in drawing.sections.items():
        apart, nearest = tree.query(np.column_stack([corners.real, corners.imag]))
        above = ((corners - samples[nearest] @ [1, 1j]) * normals[nearest].conj()).real
        is_over = (apart < 0.05 * size) & (nearest > 0) & (nearest < len(s) - 1)
        # What the section that was taken has too, such as the next link, does not count.
        over = np.flatnonzero(is_over & (above > 2e-3 * size))
        highest = over[np.argsort(-above[over])][:200]
        new = (k for k in highest if distances(starts, ends, corners[k]).min() > 1e-3 * size)
        heights[depth] = next((float(above[k]) for k in new), 0.0)
    depth = max(heights, key=lambda each: round(heights[each] / size, 4))
    return (depth, heights[depth]) if heights[depth] else None


def _axis_of(outline: Outline, curve: Curve, wanted: Wanted) -> float | None:
    """Return the x of the outline's middle, if the surface has its `angle` there and not at 0."""
    xs = chords_of(outline.pieces)[0].real
    xs = np.append(xs, outline.pieces[-1].points[-1].real)
    middle, miss = (xs.min() + xs.max()) / 2, abs(curve.angle - wanted.heading)
    s = curve.crossing(middle, *curve.range) if miss > 0.01 else None
    return (
        middle if s is not None and abs(curve.heading(s) - wanted.heading) < 0.05 * miss else None
    )
