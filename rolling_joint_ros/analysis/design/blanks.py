"""The surfaces that a design may change, and the links that must have the same ones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from rolling_joint_ros.analysis.fitting.unknowns import Values
from rolling_joint_ros.files.units import LENGTH_UNITS, length_unit_in
from rolling_joint_ros.model.curve import Curve
from rolling_joint_ros.model.link import Link, Surface
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.model.naming import digit_at

SIDES = ("parent", "child")


@dataclass(frozen=True, eq=False)
class Blank:
    """One surface as it was. It stands on the `side` of each of the links with these `names`.

    `link` is the index of one of them. `feet` has the s of each hole that lies on the surface by
    the file's word, and so moves with it.
    """

    names: tuple[str, ...]
    side: str
    link: int
    surface: Surface
    size: float
    feet: dict[str, float]
    radius: float  # of a round link; else zero

    @property
    def curve(self) -> Curve:
        return cast(Curve, self.surface.curve)

    @property
    def keys(self) -> list[str]:
        return [f"mechanism.links.{name}.{self.side}" for name in self.names]

    @property
    def label(self) -> str:
        return f"links.{self.names[0]}.{self.side}"

    @property
    def convex(self) -> float:
        """The sign of a convex curvature."""
        return 1.0 if self.side == "parent" else -1.0

    def span(self, room: float) -> tuple[float, float]:
        """Return the s that its outline and its holes cover, if those may move by `room`."""
        ends = [s + d for s in self.feet.values() for d in (-room, room)]
        ends += self.surface.drawn_range
        for x in (-self.radius, self.radius) if self.radius else ():
            ends.append(self.curve.crossing(x, -2 * self.radius, 2 * self.radius) or 0.0)
        return min(ends), max(ends)

    def within(self, mechanism: Mechanism) -> Surface:
        return getattr(mechanism.links[self.link], self.side)


def with_own_names(values: Values, mechanism: Mechanism, joints: Sequence[int]) -> Values:
    """Give a name of its own to each link at these joints that shares one."""
    names, changed = [link.name for link in mechanism.links], dict(values)
    shared = {name for name in names if names.count(name) > 1}
    for index in sorted({mechanism.lower_links[j] + up for j in joints for up in (0, 1)}):
        if (old := names[index]) in shared:
            digit = digit_at(mechanism, index)
            new = f"{old}_{digit.named(str(index - digit.links.start))}".replace("/", "_")
            while _keys_of(changed, new):
                new += "_"
            names[index] = new
            changed |= {f"mechanism.links.{new}.{k}": v for k, v in _keys_of(values, old).items()}
            key = f"mechanism.digits.{digit.name}.chain" if digit.name else "mechanism.chain"
            changed[key] = names[digit.links]
    for old in shared - set(names):
        changed |= {f"mechanism.links.{old}.{key}": None for key in _keys_of(values, old)}
    if mechanism.mounts and not set(changed.get("mechanism.chain") or ()) <= set(names):
        changed["mechanism.chain"] = None  # every digit now has its own
    return changed


def find_blanks(
    values: Values, mechanism: Mechanism, joints: Sequence[int], identical: bool
) -> list[Blank]:
    """With `identical`, links of different names count as one if their surfaces are the same."""
    blanks: dict[tuple[str, str], Blank] = {}
    for index, side in (
        (mechanism.lower_links[j] + up, side)
        for j in joints
        for up, side in ((0, "child"), (1, "parent"))
    ):
        link = mechanism.links[index]
        named = {other.name: other for other in mechanism.links}
        twins = [
            name
            for name, other in named.items()
            if name == link.name or (identical and _shape(values, other) == _shape(values, link))
        ]
        surface, feet = getattr(link, side), _feet(values, link, side)
        radius = 0.0 if link.mesh else (link.diameter or 0.0) / 2
        blank = Blank(tuple(twins), side, index, surface, link.size, feet, radius)
        blanks.setdefault((twins[0], side), blank)
    return list(blanks.values())


def _keys_of(values: Values, name: str) -> Values:
    prefix = f"mechanism.links.{name}."
    return {k.removeprefix(prefix): v for k, v in values.items() if k.startswith(prefix)}


def _shape(values: Values, link: Link) -> Values:
    keys = _keys_of(values, link.name).items()
    return {k: v for k, v in keys if k.startswith(SIDES) and k.count(".") == 1 and v is not None}


def _feet(values: Values, link: Link, side: str) -> dict[str, float]:
    surface, unit = getattr(link, side), LENGTH_UNITS[length_unit_in(values)]
    low, high = surface.curve.range
    feet = {}
    for name, hole in surface.holes.items():
        given = values.get(f"mechanism.links.{link.name}.{side}.holes.{name}")
        if given is None:  # it is on the tendon's line
            across = float(hole @ surface.link_from_plane[:, 0])
            reach = 2 * abs(across - surface.curve.origin[0])
            s = surface.curve.crossing(across, min(low, 0) - reach, max(high, 0) + reach)
            feet[name] = float(np.copysign(reach / 2, across) if s is None else s)
        elif not isinstance(given, list):
            feet[name] = given * unit
    return feet
