"""Fits a curve by arc length to measured or rounded points.

The heading is a spline in s, grown one term at a time: a power of s, or a knot where the curvature
jumps, kinks or bends. A term is added only while it explains more than noise would. So points from
arcs and lines give those arcs and lines, where a smoothing spline would ring at each jump of
curvature and could make a good surface look as if it cannot roll.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import PPoly

from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.curve import Curve
from rolling_joint_ros.model.polyline import Stretch

_GRID = np.linspace(-0.05, 1.05, 2201)
_MOST_TERMS = 40
_SIGNIFICANCE = 20.0
"""How many variances of noise a term must take out of the sum of squares."""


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

    def tangents(self) -> np.ndarray:
        return np.exp(1j * (self.weights @ _terms(self.knots, self.powers)))

    def misses(self, points: np.ndarray) -> np.ndarray:
        """Return each point's offset from its foot: along the curve + i · across it."""
        tangents = self.tangents()
        on_curve = self.start + _integrate(tangents[None], self.feet)[0]
        return (points - on_curve) / np.interp(self.feet, _GRID, tangents)

    def effects(self, terms: Array) -> Array:
        """Return how far each term of heading, and a shift in x and y, moves the feet across."""
        tangents = self.tangents()
        moves = _integrate(1j * terms * tangents, self.feet)
        moves = np.vstack([moves, np.ones_like(self.feet), 1j * np.ones_like(self.feet)])
        return (moves / np.interp(self.feet, _GRID, tangents)).imag.T


def fit_curve(
    stretch: Stretch, origin: tuple[float, float], heading: float, tolerance: float
) -> tuple[Curve, float]:
    """Return the curve, and the points' RMS distance from it.

    s = 0 is the curve's point nearest `origin`, and s grows in the direction nearer to `heading`.
    Detail well below `tolerance` (m) is left out.
    """
    length = stretch.along[-1]
    points = (stretch.points - stretch.points[0]) / length
    fit = _refine(_first_guess(stretch), points)
    squares = _squares(fit, points)
    while len(fit.knots) < min(_MOST_TERMS, len(points) - 2):
        freedom = len(points) - 1 - len(fit.knots) - np.count_nonzero(fit.knots > _GRID[0])
        trials = [_refine(trial, points) for trial in _extensions(fit, points)]
        best = min(trials, key=lambda trial: _squares(trial, points) * _penalty(trial))
        left = _squares(best, points)
        noise = max(left / max(freedom - 2, 1), (tolerance / length / 3) ** 2)
        too_far = squares > len(points) * (tolerance / length) ** 2
        if squares - left < _SIGNIFICANCE * noise and not (too_far and left < 0.8 * squares):
            break
        fit, squares = best, left
    curve = _as_curve(fit, stretch.points[0], length)
    return _anchored(curve, complex(*origin), heading), length * math.sqrt(squares / len(points))


def _terms(knots: Array, powers: Array) -> Array:
    past = _GRID - knots[:, None]
    return np.where(past >= 0, past ** powers[:, None].astype(int), 0.0)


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


def _penalty(fit: _Fit) -> float:
    """A free knot must earn its extra parameter against a plain power."""
    return 1.0 if fit.knots[-1] == _GRID[0] else 1.0 + 8.0 / len(fit.feet)


def _first_guess(stretch: Stretch) -> _Fit:
    """An arc with the polyline's mean turn."""
    length = stretch.along[-1]
    middles, headings = stretch.middles / length - _GRID[0], stretch.headings
    rate, first = np.polyfit(middles, headings, 1) if len(middles) > 1 else (0.0, headings[0])
    start = _GRID[0] * np.exp(1j * first)
    knots, powers = np.full(2, _GRID[0]), np.array([0.0, 1.0])
    return _Fit(knots, powers, np.array([first, rate]), start, stretch.along / length)


def _extensions(fit: _Fit, points: np.ndarray) -> list[_Fit]:
    """Return the fit with the next plain power, and with the best knot of each kind."""
    inner = np.unique(np.quantile(fit.feet, np.linspace(0, 1, 62)[1:-1]))
    basis = np.linalg.qr(fit.effects(_terms(fit.knots, fit.powers)[1:]))[0]
    basis = np.linalg.qr(np.column_stack([basis, fit.effects(np.ones((1, len(_GRID))))[:, 0]]))[0]
    additions = [(_GRID[0], fit.powers[fit.knots == _GRID[0]].max() + 1)]
    for power in (1.0, 2.0, 3.0):
        effects = fit.effects(_terms(inner, np.full_like(inner, power)))[:, :-2]
        effects -= basis @ (basis.T @ effects)
        gains = (fit.misses(points).imag @ effects) ** 2 / (np.sum(effects**2, axis=0) + 1e-28)
        additions.append((inner[gains.argmax()], power))
    return [
        replace(
            fit,
            knots=np.append(fit.knots, knot),
            powers=np.append(fit.powers, power),
            weights=np.append(fit.weights, 0.0),
        )
        for knot, power in additions
        if power <= 7
    ]


def _refine(fit: _Fit, points: np.ndarray) -> _Fit:
    """Gauss-Newton steps on the weights, the knots and the start, with the feet following."""
    squares = math.inf
    for _iteration in range(12):
        free = np.flatnonzero((fit.knots > _GRID[0]) & (fit.weights != 0))
        by_knot = _terms(fit.knots[free], fit.powers[free] - 1)
        by_knot *= -(fit.weights * fit.powers)[free, None]
        effects = fit.effects(np.vstack([_terms(fit.knots, fit.powers), by_knot]))
        scale = np.linalg.norm(effects, axis=0) + 1e-30
        step = np.linalg.lstsq(effects / scale, fit.misses(points).imag, rcond=1e-10)[0] / scale
        for fraction in (1.0, 0.3, 0.1, 0.03):
            trial = _stepped(fit, points, fraction * step, free)
            if (after := _squares(trial, points)) < squares:
                break
        else:
            break
        fit, squares, before = trial, after, squares
        if squares > 0.999 * before or squares < 1e-17:
            break
    return fit


def _stepped(fit: _Fit, points: np.ndarray, step: Array, free: np.ndarray) -> _Fit:
    knots = fit.knots.copy()
    knots[free] = np.clip(knots[free] + step[len(knots) : -2], 0.0, fit.feet.max())
    start = fit.start + complex(*step[-2:])
    fit = replace(fit, knots=knots, weights=fit.weights + step[: len(knots)], start=start)
    # Keep the first foot at zero, by sliding the curve along its end, and then move the feet.
    slide = fit.misses(points)[0].real
    if abs(slide) > 0.01:
        fit = replace(fit, start=start + slide * np.interp(0.0, _GRID, fit.tangents()))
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
        raise MechanismError("no smooth curve follows the points; expected them in order") from None


def _anchored(curve: Curve, origin: complex, heading: float) -> Curve:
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
