"""Fits the stretch of a profile that a joint uses, and checks the fit's distance and curvature."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.curve import Curve
from rolling_joint_ros.model.fitting import fit_curve
from rolling_joint_ros.model.polyline import Stretch

CURVATURE_ERROR = 0.02
"""A fit may miss the curvature by this share, beyond what the points' noise leaves open."""


@dataclass(frozen=True)
class Fit:
    """`scatter` is the points' RMS distance (m), and `bend_error` a share of the curvature."""

    curve: Curve
    scatter: float = 0.0
    bend_error: float = 0.0
    is_noise: bool = True  # the distances look random


def fit_stretch(
    stretch: Stretch,
    origin: tuple[float, float],
    heading: float,
    tolerance: float,
    used: tuple[float, float] | None,
    most_noise: float,
) -> Fit:
    """Points beyond the `used` s steady the fit, but count only if it is as good with them."""
    part = stretch.between(*used) if used else stretch
    if len(part.points) < len(stretch.points) and np.ptp(stretch.headings) < math.pi:
        with suppress(MechanismError):
            whole = _judged(fit_curve(stretch, origin, heading, tolerance), part, most_noise)
            is_close = whole.is_noise or whole.scatter < tolerance / 10
            if (
                is_close
                and whole.scatter < 10 * tolerance
                and whole.bend_error < CURVATURE_ERROR / 4
            ):
                return whole
    fit = _judged(fit_curve(part, origin, heading, tolerance), part, most_noise)
    if fit.bend_error > CURVATURE_ERROR or (used and not fit.is_noise):
        finer = _judged(
            fit_curve(part, origin, heading, min(tolerance, fit.scatter) / 30), part, most_noise
        )
        fit = finer if finer.scatter < 0.5 * fit.scatter else fit
    return fit


def _judged(curve: Curve, stretch: Stretch, most_noise: float) -> Fit:
    s = stretch.s
    for _ in range(4):
        offsets = (stretch.points - curve.point(s) @ [1, 1j]) * np.exp(-1j * curve.heading(s))
        s = np.clip(s + offsets.real, *curve.range)
    misses = offsets.imag[np.argsort(s)]
    scatter = float(np.sqrt(np.mean(misses**2)))
    fewest = 8 if most_noise == math.inf else 3  # points that tell a bend from noise
    if len(s) < 1.5 * fewest:
        return Fit(curve, scatter)
    noise = float(np.median(np.abs(np.diff(misses, 2)))) / (0.6745 * math.sqrt(6))
    noise = min(noise, most_noise)
    typical = np.abs(curve.curvature(s)).mean() + 0.1 / np.ptp(s)
    return Fit(
        curve,
        scatter,
        _worst_bend(np.sort(s), misses, noise, fewest) / typical,
        scatter < 3 * noise,
    )


def _worst_bend(s: Array, misses: Array, noise: float, fewest: int) -> float:
    """Return the largest curvature of the misses over a sixth of the points, less their noise."""
    count, worst = max(len(s) // 6, fewest), 0.0
    for first in range(0, len(s) - count + 1, count // 2):
        part = s[first : first + count] - s[first : first + count].mean()
        if (width := np.abs(part).max()) > 0:
            weights = 2 * np.linalg.pinv(np.vander(part / width, 3))[0] / width**2
            bend = abs(weights @ misses[first : first + count]) - 5 * noise * np.linalg.norm(
                weights
            )
            worst = max(worst, float(bend))
    return worst
