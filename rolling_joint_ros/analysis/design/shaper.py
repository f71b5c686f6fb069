"""The unknowns of the surfaces, and the keys of a parameter file that they stand for.

A surface's curvature is a series of Legendre polynomials over its `domain`. The unknowns are their
coefficients times the domain's length, so angles, which stay as they are when it is stretched.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import Legendre, Polynomial, legendre

from rolling_joint_ros.analysis.design.blanks import Blank
from rolling_joint_ros.analysis.fitting.unknowns import Unknown, Values
from rolling_joint_ros.files.surfaces import SURFACE_TYPES
from rolling_joint_ros.files.units import LENGTH_UNITS, length_unit_in
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.curve import Curve

_OWN_KEYS = sorted({key for keys, _ in SURFACE_TYPES.values() for key in keys})
_PLACES = np.cos(np.linspace(0, np.pi, 101))
Span = tuple[float, float]


@dataclass(frozen=True)
class Draft:
    """A surface in SI units."""

    turns: tuple[float, ...]
    origin: Span
    angle: float
    range: Span
    domain: Span

    @staticmethod
    def like(curve: Curve, domain: Span, degree: int) -> Draft:
        s = np.mean(domain) + np.ptp(domain) / 2 * _PLACES
        # Matching the heading, and not the curvature, keeps it close to a surface with corners.
        heading = legendre.legfit(_PLACES, curve.heading(s), degree + 1)
        turns = np.round(2 * legendre.legder(heading), 12) + 0
        return Draft(tuple(turns.tolist()), curve.origin, curve.angle, curve.range, domain)

    def curve(self) -> Curve:
        return Curve.polynomial(
            _powers(self.turns, self.domain), self.range, self.origin, self.angle
        )


class Shaper:
    """Keeps each draft among a fit's values, under `design.`, and writes it as a surface's keys."""

    def __init__(self, blanks: Sequence[Blank], drafts: Sequence[Draft], values: Values) -> None:
        self.blanks, self.drafts = list(blanks), list(drafts)
        self._unit = LENGTH_UNITS[length_unit_in(values)]
        self.values = dict(values)
        for k, draft in enumerate(drafts):
            self.values[f"design.{k}.turns"] = list(draft.turns)
            self.values[f"design.{k}.place"] = [*draft.origin, draft.angle]

    def unknowns(self, symmetric: bool) -> Iterator[Unknown]:
        """A symmetric surface has only even terms, and stays level on the link's axis."""
        for k, blank in enumerate(self.blanks):
            for part, scales in (
                ("turns", [1.0] * len(self.drafts[k].turns)),
                ("place", [0.2 * blank.size, 0.2 * blank.size, 0.3]),
            ):
                key = f"design.{k}.{part}"
                for index, scale in enumerate(scales):
                    if not symmetric or index % 2 == (part == "place"):
                        first = self.values[key][index]
                        yield Unknown(f"{key}.{index}", (key,), first, scale, index=index)

    def drafts_in(self, values: Values) -> list[Draft]:
        drafts = []
        for k, first in enumerate(self.drafts):
            x, y, angle = values[f"design.{k}.place"]
            turns = tuple(values[f"design.{k}.turns"])
            drafts.append(Draft(turns, (x, y), angle, first.range, first.domain))
        return drafts

    def file_values(self, values: Values) -> Values:
        written = {key: value for key, value in values.items() if not key.startswith("design.")}
        for blank, draft in zip(self.blanks, self.drafts_in(values), strict=True):
            keys = self._surface_keys(blank, draft)
            written |= {f"{start}.{k}": value for start in blank.keys for k, value in keys.items()}
        return written

    def roughness(self, values: Values) -> Array:
        """Return numbers whose squares add up to each surface's mean of (dκ/ds · domain²)²."""
        return np.concatenate(
            [_slope_matrix(len(d.turns)) @ d.turns for d in self.drafts_in(values)]
        )

    def _surface_keys(self, blank: Blank, draft: Draft) -> Values:
        unit, powers = self._unit, _powers(draft.turns, draft.domain)
        keys: Values = dict.fromkeys(_OWN_KEYS)
        extent = blank.surface.extent and blank.surface.drawn_range
        if len(powers) == 1 and abs(powers[0]) * blank.size > 1e-6:
            keys |= {"type": "arc", "radius": _short(blank.convex / powers[0] / unit)}
        else:
            curvature = [_short(c * unit ** (power + 1)) for power, c in enumerate(powers)]
            keys |= {"type": "polynomial", "curvature": curvature}
        return keys | {
            "origin": [_short(value / unit) for value in draft.origin],
            "angle": _short(draft.angle),
            "range": [_short(value / unit) for value in draft.range],
            "extent": extent and [_short(value / unit) for value in extent],
        }


def symmetric_draft(draft: Draft) -> Draft:
    turns = tuple(0.0 if index % 2 else turn for index, turn in enumerate(draft.turns))
    return Draft(turns, (0.0, draft.origin[1]), 0.0, draft.range, draft.domain)


@lru_cache(256)
def _powers(turns: tuple[float, ...], domain: Span) -> list[float]:
    """Return the curvature's coefficients of 1, s, s², …"""
    return (_power_matrix(len(turns), domain) @ turns).tolist()


@lru_cache(64)
def _power_matrix(count: int, domain: Span) -> Array:
    columns = [Legendre.basis(k, domain).convert(kind=Polynomial).coef for k in range(count)]
    return np.transpose([np.pad(c, (0, count - len(c))) for c in columns]) / np.ptp(domain)


@lru_cache(16)
def _slope_matrix(count: int) -> Array:
    slopes = legendre.legder(np.eye(count))
    return 2 * slopes / np.sqrt(2 * np.arange(len(slopes)) + 1)[:, None]


def _short(value: float) -> float:
    """Leave out the digits that only a change of unit has added."""
    return float(f"{value:.14g}") + 0
