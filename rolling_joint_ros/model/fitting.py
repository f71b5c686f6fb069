"""Fits a curve by arc length to measured or rounded points.

The heading is a spline in s, grown one term at a time: a power of s, or a knot where the curvature
jumps, kinks or bends. A term is added only while it explains more than noise would. So points from
arcs and lines give those arcs and lines, where a smoothing spline would ring at each jump of
curvature and could make a good surface look as if it cannot roll.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import PPoly

from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.curve import Curve
from rolling_joint_ros.model.polyline import Stretch

_GRID = np.linspace(-0.05, 1.05, 2201)
_MOST_TERMS = 40
_MOST_ARCS = 10
_SIGNIFICANCE = 9.0
"""How many variances of noise each new unknown must take out of the sum of squares."""


@dataclass(frozen=True)
class _Fit:
    """heading(u) = Σ weight · (u − knot)₊^power, on a curve of about unit length.

    Points are complex numbers. `feet` is the u of each point, and `start` the point at the grid's
    start, where the knots of the plain powers also lie.
    """

    knots: Array
    powers: Array
    weights: Array
    start: complex
    feet: Array

    @property
    def unknowns(self) -> int:
        return 1 + len(self.knots) + int(np.count_nonzero(self.knots > _GRID[0]))

    @cached_property
    def tangents(self) -> np.ndarray:
        return np.exp(1j * (self.weights @ _terms(self.knots, self.powers)))

    def misses(self, points: np.ndarray) -> np.ndarray:
        """Return each point's offset from its foot: along the curve + i · across it."""
        tangents = self.tangents
        on_curve = self.start + _integrate(tangents[None], self.feet)[0]
        return (points - on_curve) / np.interp(self.feet, _GRID, tangents)

    def effects(self, terms: Array) -> Array:
        """Return how far each term of heading, and a shift in x and y, moves the feet across.

        One more row gives the first foot's move along, which pins the curve against sliding.
        """
        tangents = self.tangents
        moves = _integrate(1j * terms * tangents, self.feet)
        moves = np.vstack([moves, np.ones_like(self.feet), 1j * np.ones_like(self.feet)])
        return _equations((moves / np.interp(self.feet, _GRID, tangents)).T)


def fit_curve(
    stretch: Stretch, origin: tuple[float, float], heading: float, tolerance: float
) -> Curve:
    """Return the curve that the points lie on.

    s = 0 is the curve's point nearest `origin`, and s grows in the direction nearer to `heading`.
    Detail well below `tolerance` (m) is left out.
    """
    length = stretch.along[-1]
    points = (stretch.points - stretch.points[0]) / length
    arc, allowed = _refine(_first_guess(stretch), points), (tolerance / length) ** 2
    # Smooth terms can get ahead of jumps early on and then ring, so arcs alone get their own try.
    fits = [_grown(arc, points, allowed, arcs) for arcs in (True, False)]
    if seed := _arcs_in(stretch):
        fits.append(_refine(_refine(seed, points), points))
    fit, _ = _best(fits, points, allowed)
    curve = _as_curve(fit, stretch.points[0], length)
    return anchored(curve, complex(*origin), heading)


def _best(fits: list[_Fit], points: np.ndarray, allowed: float) -> tuple[_Fit, float]:
    """Return the fit with the least sum of squares, after a price for each unknown."""
    squares, unknowns = np.transpose([(_squares(fit, points), fit.unknowns) for fit in fits])
    noise = max(np.min(squares / np.maximum(len(points) - unknowns, 1)), allowed / 100)
    best = int(np.argmin(squares + _SIGNIFICANCE * noise * unknowns))
    return fits[best], squares[best]


def _grown(fit: _Fit, points: np.ndarray, allowed: float, arcs_only: bool) -> _Fit:
    """Add terms while they pay, or while they bring the mean square down towards `allowed`."""
    while len(fit.knots) < (_MOST_ARCS if arcs_only else _MOST_TERMS):
        trials = [t for t in _extensions(fit, points, arcs_only) if t.unknowns <= len(points)]
        if not trials:
            break
        trial, left = _best([_refine(trial, points) for trial in trials], points, allowed)
        squares = _squares(fit, points)
        is_needed = squares > allowed * len(points) and left < 0.7 * squares
        if not is_needed and _best([fit, trial], points, allowed)[0] is fit:
            break
        fit = trial
    return fit


def _equations(offsets: np.ndarray) -> Array:
    return np.concatenate([offsets.imag, offsets[:1].real])


def _terms(knots: Array, powers: Array) -> Array:
    past = _GRID - knots[:, None]
    terms = (past >= 0).astype(float)
    for power in range(int(powers.max(initial=0))):
        terms[powers > power] *= past[powers > power]
    return terms


def _integrate(rows: np.ndarray, to: Array) -> np.ndarray:
    """Integrate each row, sampled on the grid, from the grid's start to each place in `to`."""
    step = _GRID[1] - _GRID[0]
    cell = np.clip(((to - _GRID[0]) / step).astype(int), 0, len(_GRID) - 2)
    part = to - _GRID[cell]
    slope = (rows[:, cell + 1] - rows[:, cell]) / step
    whole = cumulative_trapezoid(rows, dx=step, initial=0)
    return whole[:, cell] + part * (rows[:, cell] + 0.5 * part * slope)


def _squares(fit: _Fit, points: np.ndarray) -> float:
    return float(np.sum(fit.misses(points).imag ** 2))


def _first_guess(stretch: Stretch) -> _Fit:
    """An arc with the polyline's mean turn."""
    length = stretch.along[-1]
    middles, headings = stretch.middles / length - _GRID[0], stretch.headings
    rate, first = np.polyfit(middles, headings, 1) if len(middles) > 1 else (0.0, headings[0])
    start = _GRID[0] * np.exp(1j * first)
    knots, powers = np.full(2, _GRID[0]), np.array([0.0, 1.0])
    return _Fit(knots, powers, np.array([first, rate]), start, stretch.along / length)


def _arcs_in(stretch: Stretch) -> _Fit | None:
    """Guess arcs from where the chords' curvature is level. Growing misses them on few points."""
    length = stretch.along[-1]
    middles, headings = stretch.middles / length, stretch.headings
    bends, places = np.diff(headings) / np.diff(middles), (middles[1:] + middles[:-1]) / 2
    step = 0.03 * np.abs(bends).max(initial=0)
    level = np.flatnonzero(np.abs(np.diff(bends)) < step).tolist()
    jumps = []
    for a, b in pairwise(level):
        if b == a + 5:  # an arc of two chords has one bend of its own, between two mixed ones
            jumps += [(a + 1, a + 3), (a + 3, b)]
        elif b > a + 1 and abs(bends[b] - bends[a]) > step:
            jumps.append((a + 1, b))
    if len(level) and level[0] > 0:
        jumps.insert(0, (0, level[0]))
    if len(level) and level[-1] + 2 < len(bends):
        jumps.append((level[-1] + 1, len(bends) - 1))
    if not 0 < len(jumps) < min(_MOST_ARCS, (len(stretch.points) - 2) / 2):
        return None
    inner = [
        np.median(places[a + 1 : b]) if b > a + 1 else places[a : b + 1].mean() for a, b in jumps
    ]
    knots, powers = (
        np.array([_GRID[0], _GRID[0], *inner]),
        np.array([0.0, *[1.0] * (1 + len(inner))]),
    )
    terms = np.clip(middles[:, None] - knots, 0, None) ** powers
    weights = np.linalg.lstsq(terms, headings, rcond=None)[0]
    return _Fit(knots, powers, weights, _GRID[0] * np.exp(1j * weights[0]), stretch.along / length)


def _extensions(fit: _Fit, points: np.ndarray, arcs_only: bool) -> list[_Fit]:
    """Return the fit with the next plain powers, and with the best knot of each kind."""
    inner = np.unique(np.quantile(fit.feet, np.linspace(0, 1, 62)[1:-1]))
    basis = np.linalg.qr(fit.effects(_terms(fit.knots, fit.powers)))[0]
    misses = _equations(fit.misses(points))
    # A symmetric profile gains nothing from an even power, so two may have to come together.
    top = fit.powers[fit.knots == _GRID[0]].max()
    additions = [] if arcs_only else [(_GRID[0], [top + 1]), (_GRID[0], [top + 1, top + 2])]
    for power in (1.0,) if arcs_only else (1.0, 2.0, 3.0):
        effects = fit.effects(_terms(inner, np.full_like(inner, power)))[:, :-2]
        effects -= basis @ (basis.T @ effects)
        gains = (misses @ effects) ** 2 / (np.sum(effects**2, axis=0) + 1e-28)
        additions.append((inner[gains.argmax()], [power]))
    return [
        replace(
            fit,
            knots=np.append(fit.knots, [knot] * len(powers)),
            powers=np.append(fit.powers, powers),
            weights=np.append(fit.weights, [0.0] * len(powers)),
        )
        for knot, powers in additions
        if powers[-1] <= 7
    ]


def _refine(fit: _Fit, points: np.ndarray) -> _Fit:
    """Gauss-Newton steps on the weights, the knots and the start, with the feet following."""
    squares = _squares(fit, points)
    for _iteration in range(12):
        free = np.flatnonzero((fit.knots > _GRID[0]) & (fit.weights != 0))
        by_knot = _terms(fit.knots[free], fit.powers[free] - 1)
        by_knot *= -(fit.weights * fit.powers)[free, None]
        effects = fit.effects(np.vstack([_terms(fit.knots, fit.powers), by_knot]))
        scale = np.linalg.norm(effects, axis=0) + 1e-30
        misses = _equations(fit.misses(points))
        step = np.linalg.lstsq(effects / scale, misses, rcond=1e-10)[0] / scale
        for fraction in (1.0, 0.3, 0.1, 0.03):
            trial = _stepped(fit, points, fraction * step, free)
            if (after := _squares(trial, points)) < squares:
                break
        else:
            break
        fit, squares, before = trial, after, squares
        if squares > 0.99 * before or squares < 1e-17:
            break
    return fit


def _stepped(fit: _Fit, points: np.ndarray, step: Array, free: np.ndarray) -> _Fit:
    knots = fit.knots.copy()
    knots[free] = np.clip(knots[free] + step[len(knots) : -2], 0.0, fit.feet.max())
    start = fit.start + complex(*step[-2:])
    fit = replace(fit, knots=knots, weights=fit.weights + step[: len(knots)], start=start)
    for _repeat in range(2):
        feet = np.clip(fit.feet + fit.misses(points).real, _GRID[0], _GRID[-1])
        fit = replace(fit, feet=feet)
    return fit


def _as_curve(fit: _Fit, shift: complex, length: float) -> Curve:
    """Return the fit in metres, with s = 0 at the grid's start."""
    edges = np.unique([*fit.knots, _GRID[-1]])
    heading = np.zeros((int(fit.powers.max()) + 1, len(edges) - 1))
    for knot, power, weight in zip(fit.knots, fit.powers.astype(int), fit.weights, strict=True):
        past = edges[:-1] - knot
        for order in range(power + 1):
            taylor = weight * math.comb(power, order) * past ** (power - order) / length**order
            heading[-1 - order] += np.where(past >= 0, taylor, 0.0)
    curvature = PPoly(heading, (edges - _GRID[0]) * length).derivative()
    start = shift + length * fit.start
    low, high = ((foot - _GRID[0]) * length for foot in (fit.feet.min(), fit.feet.max()))
    try:
        return Curve(curvature, (low, high), (start.real, start.imag), float(heading[-1, 0]))
    except MechanismError:
        raise MechanismError(
            "no smooth curve follows the points; expected them in order, and a `tolerance` above "
            "their noise"
        ) from None


def anchored(curve: Curve, origin: complex, heading: float) -> Curve:
    """Count s from the point nearest `origin`, and towards `heading`."""
    samples = np.linspace(*curve.range, 2001)
    s = samples[np.abs(curve.point(samples) @ [1, 1j] - origin).argmin()]
    for _iteration in range(4):
        offset = (origin - curve.point(s) @ [1, 1j]) * np.exp(-1j * curve.heading(s))
        bend = max(1 - float(curve.curvature(s)) * offset.imag, 0.2)
        s = float(np.clip(s + offset.real / bend, *curve.range))
    x, y = curve.point(s)
    angle, edges = float(curve.heading(s)), curve.curvature.x - s
    low, high = curve.range[0] - s, curve.range[1] - s
    curvature = PPoly(curve.curvature.c, edges)
    if math.cos(angle - heading) < 0:
        angle, low, high = angle + math.pi, -high, -low
        ends = np.nextafter(edges[1:], -np.inf)[::-1]
        taylor = [
            -((-1) ** order) * curvature(ends, order) / math.factorial(order)
            for order in reversed(range(len(curvature.c)))
        ]
        curvature = PPoly(np.array(taylor), -edges[::-1])
    angle = heading + math.remainder(angle - heading, math.tau)
    return Curve(curvature, (low, high), (float(x), float(y)), angle)
