"""Plane curves by arc length."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.model.arrays import Array

if TYPE_CHECKING:
    from scipy.interpolate import PPoly

MAX_TURN = 4 * math.pi
"""The most that a curve may turn between s = 0 and any point of it that is used (rad)."""

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_INTERVALS = 64


def polynomials(coefficients: ArrayLike, edges: ArrayLike) -> PPoly:
    """Return one polynomial between each two edges, from a column with the highest power first."""
    from scipy.interpolate import PPoly

    return PPoly(np.array(coefficients, float), np.array(edges, float))


@dataclass(frozen=True, eq=False)
class Curve:
    """A curve that passes `origin` with heading `angle` at s = 0, and turns by its curvature.

    Every type of surface comes down to this: a curvature (1/m) that is a piecewise polynomial in
    the arc length s (m). Methods take a number or an array of s, also outside `range`, where the
    outer pieces continue. The `key` of an error is relative to the surface.
    """

    curvature: PPoly
    range: tuple[float, float]
    origin: tuple[float, float] = (0.0, 0.0)
    angle: float = 0.0

    def __post_init__(self) -> None:
        low, high = self.range
        if not -math.inf < low < high < math.inf:
            raise MechanismError("expected two finite numbers, the lower one first", "range")
        if not np.isfinite([*self.origin, self.angle, *self.curvature.c.ravel()]).all():
            raise MechanismError("the origin, angle and curvature must be finite")
        with np.errstate(all="ignore"):
            turn = np.abs(self.heading(self._knots(low, high)) - self.angle).max()
        if not turn <= MAX_TURN:
            raise MechanismError(
                f"the surface turns by {turn:.3g} rad inside its range; expected at most "
                f"{MAX_TURN:.3g} rad (check the curvature against length_unit)",
                "range",
            )

    @classmethod
    def polynomial(
        cls,
        coefficients: Sequence[float],
        range: tuple[float, float],
        origin: tuple[float, float] = (0.0, 0.0),
        angle: float = 0.0,
    ) -> Curve:
        """Curvature with these coefficients of 1, s, s², …; one coefficient is an arc or a flat."""
        return cls(polynomials(np.array(coefficients)[::-1, None], [0, 1]), range, origin, angle)

    @classmethod
    def piecewise(
        cls,
        curvatures: Sequence[float],
        breaks: Sequence[float],
        range: tuple[float, float],
        origin: tuple[float, float] = (0.0, 0.0),
        angle: float = 0.0,
    ) -> Curve:
        """One constant curvature per piece, with `breaks` between the pieces."""
        if len(breaks) != len(curvatures) - 1:
            raise MechanismError(
                f"expected {len(curvatures) - 1} values, one fewer than the curvatures",
                "breaks",
            )
        if not (np.isfinite(breaks).all() and (np.diff(breaks) > 0).all()):
            raise MechanismError("expected finite values in increasing order", "breaks")
        reach = 2 * max(abs(s) for s in (*range, *breaks)) or 1.0
        if not math.isfinite(reach):
            raise MechanismError("expected two finite numbers, the lower one first", "range")
        pieces = polynomials([curvatures], [-reach, *breaks, reach])
        return cls(pieces, range, origin, angle)

    @property
    def breaks(self) -> Array:
        """The values of s between the curvature's pieces."""
        return np.asarray(self.curvature.x[1:-1], float)

    def heading(self, s: ArrayLike) -> Array:
        """Return the angle of the tangent to the x axis."""
        return np.asarray(self._turn(s) - self._turn_at_zero + self.angle)

    def point(self, s: ArrayLike) -> Array:
        """Return (x, y), with shape `s.shape + (2,)`, exact to rounding."""
        s = np.asarray(s, float)
        knots, anchors = self._anchors
        if s.size and (s.min() < knots[0] or s.max() > knots[-1]):
            knots, anchors = self._tabulate(min(s.min(), knots[0]), max(s.max(), knots[-1]))
        index = np.searchsorted(knots, s, side="right") - 1
        place = anchors[index] + self._advance(knots[index], s)
        return np.stack([place.real, place.imag], axis=-1) + self.origin

    def crossing(self, x: float, low: float, high: float) -> float | None:
        """Return the s between these at which it has this x, before it turns back from s = 0."""
        s = np.union1d(np.linspace(low, high, 257), [0.0])
        onward, zero = np.cos(self.heading(s)), int(np.searchsorted(s, 0.0))
        back = np.flatnonzero(onward * onward[zero] <= 0)
        s = s[back[back < zero].max(initial=0) : back[back > zero].min(initial=len(s)) + 1]
        gaps = self.point(s)[:, 0] - x
        (changes,) = np.nonzero(gaps[:-1] * gaps[1:] <= 0)
        if not len(changes):
            return None
        low, high = s[changes[0] :][:2]
        root = (low + high) / 2
        for _ in range(8):
            step = (self.point(root)[0] - x) / np.cos(self.heading(root))
            root = min(max(root - step, low), high)
        return float(root)

    @cached_property
    def _turn(self) -> PPoly:
        return self.curvature.antiderivative()

    @cached_property
    def _turn_at_zero(self) -> float:
        return float(self._turn(0.0))

    @cached_property
    def _anchors(self) -> tuple[Array, np.ndarray]:
        return self._tabulate(*self.range)

    def _knots(self, low: float, high: float) -> Array:
        """Cut the stretch from 0 to both ends into short intervals that each lie in one piece."""
        low, high = min(low, 0.0), max(high, 0.0)
        breaks = self.breaks[(self.breaks > low) & (self.breaks < high)]
        return np.unique(np.concatenate([np.linspace(low, high, _INTERVALS + 1), breaks, [0.0]]))

    def _tabulate(self, low: float, high: float) -> tuple[Array, np.ndarray]:
        knots = self._knots(low, high)
        anchors = np.concatenate([[0], np.cumsum(self._advance(knots[:-1], knots[1:]))])
        return knots, anchors - anchors[np.searchsorted(knots, 0.0)]

    def _advance(self, start: Array, end: Array) -> np.ndarray:
        """Integrate the tangent, as x + iy, by Gauss quadrature."""
        half = (end - start) / 2
        nodes = (start + half)[..., None] + half[..., None] * _NODES
        return half * (np.exp(1j * self.heading(nodes)) @ _WEIGHTS)
