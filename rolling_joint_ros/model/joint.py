"""The joint between two neighbouring links."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import ArrayLike

from rolling_joint_ros.model.arrays import Array, frozen
from rolling_joint_ros.model.curve import Curve, polynomials
from rolling_joint_ros.model.link import Surface
from rolling_joint_ros.model.pin import Pin

if TYPE_CHECKING:
    from scipy.interpolate import PPoly


@dataclass(frozen=True, eq=False)
class Joint:
    """The proximal link's `child` surface, and the distal link's `parent` that rolls on it.

    For two pins, s is minus the turn from rest, times a `lever` that gives it the size of a length.
    """

    child: Surface
    parent: Surface

    @property
    def is_pin(self) -> bool:
        return self.child.is_pin

    @cached_property
    def lever(self) -> float:
        """The distance from a pin to its furthest hole."""
        distances = [
            math.dist((hole @ side.link_from_plane)[:2], side.curve.origin)
            for side in (self.child, self.parent)
            for hole in side.holes.values()
        ]
        return max(distances, default=0.0) or 0.01

    @cached_property
    def turning(self) -> Surface:
        """`parent`, as a function of s."""
        if not isinstance(pin := self.parent.curve, Pin):
            return self.parent
        return replace(self.parent, curve=replace(pin, rate=1 / self.lever))

    @cached_property
    def range(self) -> tuple[float, float]:
        """The overlap of the two surfaces' ranges. Its ends are hard stops."""
        lows, highs = zip(self.child.curve.range, self.parent.curve.range, strict=True)
        low, high = max(lows), min(highs)
        return (-high * self.lever, -low * self.lever) if self.is_pin else (low, high)

    @property
    def rest(self) -> float:
        """The contact of the rest pose: zero, or the nearest end of the range."""
        return min(max(0.0, self.range[0]), self.range[1])

    @cached_property
    def pieces(self) -> Array:
        """The range's ends and the breaks between them: both surfaces are smooth in each piece."""
        breaks = np.concatenate([self.child.curve.breaks, self.parent.curve.breaks, self.range])
        return frozen(np.unique(np.clip(breaks, *self.range)))

    def angle(self, s: ArrayLike) -> Array:
        """Return the distal link's turn about the contact line. It falls as s grows."""
        return self.child.curve.heading(s) - self.turning.curve.heading(s)

    def transform(self, s: ArrayLike) -> Array:
        """Return the distal link's pose in the proximal link's frame, 4×4 for each s."""
        return self.child.frame(s) @ np.linalg.inv(self.turning.frame(s))

    @cached_property
    def relative_curvature(self) -> PPoly:
        """The parent's curvature minus the child's.

        The surfaces touch along one line, and so can roll, only where it is positive.
        """
        child, parent = (cast(Curve, side.curve).curvature for side in (self.child, self.parent))
        starts = self.pieces[:-1]
        taylor = [
            (parent(starts, order) - child(starts, order)) / math.factorial(order)
            for order in reversed(range(max(len(child.c), len(parent.c))))
        ]
        return polynomials(taylor, self.pieces)

    def flattest(self) -> tuple[float, float]:
        """Return the s where the relative curvature is least, and that curvature."""
        return self._flattest

    @cached_property
    def _flattest(self) -> tuple[float, float]:
        relative = self.relative_curvature
        turning = relative.derivative().roots(discontinuity=False, extrapolate=False)
        ends = np.nextafter(self.pieces[1:], -np.inf)
        places = np.concatenate([self.pieces[:-1], ends, turning[~np.isnan(turning)]])
        values = relative(places)
        return float(places[values.argmin()]), float(values.min())

    def rolling_range(self) -> tuple[float, float]:
        """Return the part of the range around the rest pose where the surfaces clearly can roll.

        If they cannot roll at the rest pose, return the whole range.
        """
        low, high = self.range
        margin = 0.01 * float(self.relative_curvature(self.rest))
        if margin <= 0:
            return low, high
        crossings = self.relative_curvature.solve(margin, extrapolate=False)
        inset = 1e-9 * (high - low)
        return (
            max(crossings[crossings <= self.rest] + inset, default=low),
            min(crossings[crossings > self.rest] - inset, default=high),
        )


@lru_cache(64)
def joint_between(child: Surface, parent: Surface) -> Joint:
    """The mechanisms of a fit share most surfaces, and so what is known of their joints."""
    return Joint(child, parent)
