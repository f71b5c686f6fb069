"""The two surfaces of one joint, whose range is unknown too."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from rolling_joint_ros.analysis.design.blanks import Blank
from rolling_joint_ros.analysis.design.shaper import Draft, Shaper
from rolling_joint_ros.analysis.fitting.unknowns import Logarithm, Unknown, Values
from rolling_joint_ros.model.curve import Curve
from rolling_joint_ros.model.link import Surface
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.model.naming import digit_at

_ENDS = "design.below", "design.above"


class JointShaper(Shaper):
    """The child comes first. At s = 0 the joint has the angle `rest`."""

    def __init__(
        self,
        blanks: Sequence[Blank],
        drafts: Sequence[Draft],
        values: Values,
        mechanism: Mechanism,
        rest: float,
        max_distance: float | None,
    ) -> None:
        super().__init__(blanks, drafts, values)
        self._rest, self._reach = rest, (max_distance or math.inf) / math.sqrt(2)
        self._ends: dict[str, tuple[str, Surface]] = {}
        self.values |= dict(zip(_ENDS, map(abs, drafts[0].range), strict=True))
        for blank, draft in zip(blanks, drafts, strict=True):
            self._free_end(blank, draft, mechanism)

    def unknowns(self, symmetric: bool) -> Iterator[Unknown]:
        yield from (u for u in super().unknowns(symmetric) if u.name != "design.1.place.2")
        for keys in [_ENDS] if symmetric else [_ENDS[:1], _ENDS[1:]]:
            yield Logarithm(keys[0], keys, math.log(self.values[keys[0]]), 0.5)
        for key, index in product(self._ends, range(symmetric, 2)):
            first, scale = self.values[key][index], self.blanks[0].size / 2
            bounds = -self._reach, self._reach
            yield Unknown(f"{key}.{index}", (key,), first, scale, bounds, index)

    def drafts_in(self, values: Values) -> list[Draft]:
        span = -values[_ENDS[0]], values[_ENDS[1]]
        child, parent = (replace(d, range=span, domain=span) for d in super().drafts_in(values))
        return [child, replace(parent, angle=child.angle - self._rest)]

    def _surface_keys(self, blank: Blank, draft: Draft) -> Values:
        """A polynomial says nothing beyond its range, so the outline ends there.

        A hole beyond it becomes a point, on the tangent at the range's end.
        """
        keys, curve = super()._surface_keys(blank, draft), draft.curve()
        keys["extent"] = keys["range"]
        for name, s in blank.feet.items():
            given = self.values.get(f"{blank.keys[0]}.holes.{name}")
            if given is None or not draft.range[0] <= s <= draft.range[1]:
                depth = (blank.surface.holes[name] @ blank.surface.link_from_plane)[2]
                hole = blank.surface.link_from_plane @ [*_continued(curve, s), depth]
                keys[f"holes.{name}"] = (np.round(hole / self._unit, 12) + 0).tolist()
        return keys

    def file_values(self, values: Values) -> Values:
        written = super().file_values(values)
        for key, (start, surface) in self._ends.items():
            shift = np.multiply(values[key], 1 / self._unit)
            written[f"{start}.origin"] = _moved(written[f"{start}.origin"], shift)
            for name in surface.holes:
                if isinstance(hole := written.get(f"{start}.holes.{name}"), list):
                    across = surface.link_from_plane[:, :2] @ shift
                    written[f"{start}.holes.{name}"] = _moved(hole, across)
        return written

    def _free_end(self, blank: Blank, draft: Draft, mechanism: Mechanism) -> None:
        """The chain's two ends roll on nothing, so they may move to make room.

        One starts out moved if its link would be short, or lopsided, without that.
        """
        digit = digit_at(mechanism, blank.link)
        side = "child" if blank.side == "parent" else "parent"
        last = digit.tip if side == "child" else digit.links.start
        link, shift = mechanism.links[blank.link], np.subtract(draft.origin, blank.curve.origin)
        start, surface = f"mechanism.links.{link.name}.{side}", getattr(link, side)
        is_alone = sum(other.name in blank.names for other in mechanism.links) == 1
        if blank.link == last and is_alone and self.values[f"{start}.type"] != "points":
            height = link.child.curve.origin[1] - link.parent.curve.origin[1]
            is_short = blank.convex * shift[1] > 0.4 * height
            self._ends[key := f"design.end_{last}"] = start, surface
            self.values[key] = np.clip(shift * is_short, -self._reach, self._reach).tolist()


def _moved(point: list[float], shift: np.ndarray) -> list[float]:
    """What only rounding has moved stays as it is."""
    return [a + float(b) if abs(b) > 1e-9 else a for a, b in zip(point, shift, strict=False)]


def _continued(curve: Curve, s: float) -> np.ndarray:
    end = min(max(s, curve.range[0]), curve.range[1])
    heading = curve.heading(end)
    return curve.point(end) + (s - end) * np.array([np.cos(heading), np.sin(heading)])
