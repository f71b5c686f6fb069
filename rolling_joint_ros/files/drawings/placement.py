"""Where a drawing lies in its link, and why it may not pass a surface's origin."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rolling_joint_ros.files.drawings.pieces import Piece, chords_of, distances
from rolling_joint_ros.files.units import LENGTH_UNITS


@dataclass(frozen=True)
class Placement:
    """`unit` is None unless it overrides the file's; `default_unit` is for a file that has none.

    The link's origin lies at `origin` (m) in the drawing, and its x axis heads at `angle`.
    """

    default_unit: float
    unit: float | None = None
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)
    angle: float = 0.0

    def into_link(self, unit: float) -> tuple[complex, complex]:
        """Return the factor and the shift that take a point of the drawing into the link."""
        turn = cmath.rect(1.0, -self.angle)
        return unit * turn, -complex(*self.origin[:2]) * turn


def likely_cause(
    pieces: list[Piece],
    unit: float,
    placement: Placement,
    origin: complex,
    show: Callable[..., str],
) -> str:
    """Try other units, turns and shifts, and name the keys that bring the drawing to `origin`."""
    factor, shift = placement.into_link(unit)
    starts, ends = ((each - shift) / factor for each in chords_of(pieces)[:2])
    both = np.concatenate([starts, ends])
    middle = complex(both.real.min() + both.real.max(), both.imag.min() + both.imag.max()) / 2
    in_radians = math.radians(placement.angle)
    place = complex(*placement.origin[:2]) + origin * cmath.rect(1.0, in_radians)
    if in_radians and distances(starts * unit, ends * unit, place).min() < 0.004 * abs(origin):
        return f"`file_angle` may be in degrees: try `file_angle: {in_radians:.7f}`"
    units = [("", unit), *((name, u) for name, u in LENGTH_UNITS.items() if u != unit)]
    trials = []
    for (name, scale), quarters, is_shifted in (
        (each, quarters, is_shifted)
        for each in units
        for quarters in (0, 1, -1)
        for is_shifted in (0, 1)
    ):
        centre = middle * scale if is_shifted else complex(*placement.origin[:2])
        angle = quarters * math.pi / 2 if quarters else placement.angle
        place = centre + origin * cmath.rect(1.0, angle)
        apart = distances(starts * scale, ends * scale, place)
        if quarters:  # a link is often as wide as it is high, so a straight side proves nothing
            apart = apart[np.abs(ends - starts) * scale < 0.4 * abs(origin)]
        keys = [f"`file_unit: {name}`"] * bool(name) + [f"`file_angle: {angle:.7f}`"] * abs(
            quarters
        )
        keys += [f"`file_origin: [{show(centre.real)}, {show(centre.imag)}]`"] * is_shifted
        if keys and apart.min(initial=np.inf) < 0.004 * abs(origin):
            causes = (
                ["in another unit"] * bool(name)
                + ["turned"] * abs(quarters)
                + ["offset"] * is_shifted
            )
            trials.append(
                (len(keys), f"The drawing may be {' and '.join(causes)}: try {' and '.join(keys)}")
            )
    if trials:
        return min(trials, key=lambda trial: trial[0])[1]
    return (
        "Check `origin`, and whether the drawing is in another unit (`file_unit`), offset "
        "(`file_origin`) or turned (`file_angle`). If a bore cuts the surface there, take a "
        "section beside it (for a mesh, by the z of `file_origin`)"
    )
