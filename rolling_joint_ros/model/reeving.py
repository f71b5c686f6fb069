"""The way of one tendon across one joint, over the lower link's pulley and the upper's.

Points are complex numbers in the planes of the surfaces. A pulley's radius is positive where the
tendon has it on its left. The kernel's `pulleys.py` finds the same way, and its derivatives.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.joint import Joint
from rolling_joint_ros.model.link import Surface

ARC_POINTS = 9
_TOUCHING = 1e-5
"""Circles that overlap by less than this share of their radii only touch."""


def tangent(first: complex, last: complex, offset: float) -> tuple[complex, float]:
    """Return the direction and length of the line between circles whose radii differ by this."""
    gap = last - first
    length = math.sqrt(max(abs(gap) ** 2 - offset**2, 0.0))
    return cmath.rect(1.0, cmath.phase(gap * complex(length, -offset))), length


@dataclass(frozen=True)
class Side:
    """One link's hole and pulley. Without a pulley, `radius` is zero and `centre` is the hole."""

    hole: complex
    depth: float
    centre: complex
    radius: float
    lead: complex  # the tendon's direction between the two, and that piece's length
    reach: float
    rest_wrap: float = 0.0

    @classmethod
    def of(cls, surface: Surface, name: str, is_lower: bool) -> Side:
        x, y, depth = (surface.holes[name] @ surface.link_from_plane).tolist()
        u, v, radius = surface.pulleys.get(name, (x, y, 0.0))
        hole, centre = complex(x, y), complex(u, v)
        line = tangent(hole, centre, radius) if is_lower else tangent(centre, hole, -radius)
        return cls(hole, depth, centre, radius, *line)

    def bare(self) -> Side:
        return replace(self, centre=self.hole, radius=0.0, reach=0.0)

    def moved(self, shift: complex, turn: complex) -> Side:
        hole, centre = shift + turn * self.hole, shift + turn * self.centre
        return Side(
            hole, self.depth, centre, self.radius, turn * self.lead, self.reach, self.rest_wrap
        )


@dataclass(frozen=True)
class Way:
    """In the lower surface's plane. `direction` and `straight` are the free piece's.

    `turns` are whole loops round both pulleys, which come on top of that way.
    """

    lower: Side
    upper: Side
    direction: complex
    straight: float
    wraps: tuple[float, float]
    turns: int = 0

    @classmethod
    def over(cls, lower: Side, upper: Side, turn: float) -> Way:
        """`turn` is the joint's since rest, which tells a wrap from the same plus a whole turn."""
        direction, straight = tangent(lower.centre, upper.centre, upper.radius - lower.radius)
        wraps = []
        for side, bend in ((lower, direction / lower.lead), (upper, upper.lead / direction)):
            sense = math.copysign(1.0, side.radius)
            guess = side.rest_wrap + sense * turn / 2
            wrap = guess + math.remainder(sense * cmath.phase(bend) - guess, math.tau)
            wraps.append(wrap if side.radius else 0.0)
        return cls(lower, upper, direction, straight, (wraps[0], wraps[1]))

    @property
    def is_nested(self) -> bool:
        return self.lower.radius * self.upper.radius > 0 and self.straight == 0

    @property
    def flat_length(self) -> float:
        sides = zip((self.lower, self.upper), self.wraps, strict=True)
        return self.straight + sum(side.reach + abs(side.radius) * wrap for side, wrap in sides)

    @property
    def length(self) -> float:
        crossing = math.hypot(self.flat_length, self.upper.depth - self.lower.depth)
        return crossing + self.turns * self._loop

    @property
    def _loop(self) -> float:
        """The length of a closed belt round both pulleys."""
        first, last = self.lower.radius, self.upper.radius
        tilt = math.atan2(last - first, self.straight)
        return 2 * (self.straight + (last - first) * tilt) + math.pi * (abs(first) + abs(last))

    def return_fall(self) -> Array:
        """Return the ends and the middle of the straight piece on which a loop comes back."""
        axis = self.upper.centre - self.lower.centre
        mirrored = (self.direction / axis).conjugate() * axis
        ends = [(s.centre + 1j * s.radius * mirrored, s.depth) for s in (self.lower, self.upper)]
        first, last = ([place.real, place.imag, depth] for place, depth in ends)
        return np.linspace(first, last, 3)

    def points(self) -> Array:
        """Return a hole, an arc, the middle of the straight piece, an arc and the other hole."""
        lower, upper, shares = self.lower, self.upper, np.linspace(0, 1, ARC_POINTS)
        first, last = (
            side.centre
            - 1j * side.radius * self.direction * np.exp(1j * np.sign(side.radius) * arc)
            for side, arc in (
                (lower, (shares - 1) * self.wraps[0]),
                (upper, shares * self.wraps[1]),
            )
        )
        flat = np.array([lower.hole, *first, (first[-1] + last[0]) / 2, *last, upper.hole])
        along = np.cumsum(np.abs(np.diff(flat, prepend=flat[0]))) + np.linspace(
            0, 1e-300, len(flat)
        )
        depths = lower.depth + (upper.depth - lower.depth) * along / along[-1]
        return np.column_stack([flat.real, flat.imag, depths])


class Reeving:
    def __init__(self, joint: Joint, name: str) -> None:
        self.joint, self.rest_angle = joint, float(joint.angle(joint.rest))
        lower, upper = Side.of(joint.child, name, True), Side.of(joint.parent, name, False)
        self.lower, self.upper = lower, upper
        self.turns = dict(joint.parent.turns + joint.child.turns).get(name, 0)
        ends = [self._upper_at(joint.transform(s)) for s in (*joint.range, joint.rest)]
        least = _TOUCHING * abs(lower.radius)
        if all(
            abs(end.centre - lower.centre) + abs(end.radius - lower.radius) < least for end in ends
        ):
            self.upper = upper = upper.bare()  # one pulley on a pin, which both links name
            ends[-1] = ends[-1].bare()
        wraps = Way.over(lower, ends[-1], 0.0).wraps
        if Way.over(lower, ends[-1], 0.0).is_nested:
            wraps = (
                Way.over(lower, ends[-1].bare(), 0.0).wraps[0],
                Way.over(lower.bare(), ends[-1], 0.0).wraps[1],
            )
        self.lower, self.upper = (
            replace(lower, rest_wrap=wraps[0]),
            replace(upper, rest_wrap=wraps[1]),
        )
        self._middle_angle = float(joint.angle(joint.range).mean())

    def way(self, transform: Array) -> Way:
        """Return the taut way, with the upper link at this pose in the lower one's frame."""
        upper, middle = self._upper_at(transform), self._middle_angle
        angle = cmath.phase(upper.lead / self.upper.lead)
        turn = middle + math.remainder(angle - middle, math.tau) - self.rest_angle
        if self.turns:  # the tendon cannot lift off
            return replace(Way.over(self.lower, upper, turn), turns=self.turns)
        sides = ([side, side.bare()] if side.radius else [side] for side in (self.lower, upper))
        ways = (Way.over(first, last, turn) for first, last in product(*sides))
        return max(
            (way for way in ways if min(way.wraps) >= 0 and not way.is_nested),
            key=lambda way: way.flat_length,
        )

    def points(self, transform: Array) -> Array:
        """Return the way's points in the lower link's frame."""
        return self.way(transform).points() @ self.joint.child.link_from_plane.T

    @cached_property
    def clash(self) -> tuple[bool, str] | None:
        """Whether the lower pulley is at fault, and why, if there is ever no way."""
        lower, s = self.lower, np.linspace(*self.joint.range, 201)
        for transform, angle in zip(self.joint.transform(s), self.joint.angle(s), strict=True):
            upper, where = self._upper_at(transform), f"at a joint angle of {angle:.3g} rad"
            for is_lower, pulley, other in ((True, lower, upper), (False, upper, lower)):
                if abs(other.hole - pulley.centre) < (1 - _TOUCHING) * abs(pulley.radius):
                    return is_lower, f"the next link's hole lies inside it {where}"
            apart = abs(upper.centre - lower.centre) / (1 - _TOUCHING)
            if lower.radius * upper.radius < 0 and apart < abs(upper.radius - lower.radius):
                return False, f"it overlaps the pulley that the tendon crosses over from, {where}"
            if self.turns and apart <= abs(upper.radius - lower.radius):
                return False, f"one of the pulleys that it turns round lies in the other, {where}"
        return None

    def _upper_at(self, transform: Array) -> Side:
        lower, upper = self.joint.child.link_from_plane, self.joint.parent.link_from_plane
        shift, across = transform[:3, 3] @ lower, transform[:3, :3] @ upper[:, 0] @ lower
        return self.upper.moved(complex(*shift[:2]), complex(*across[:2]))


@lru_cache(256)
def reeving_of(joint: Joint, name: str) -> Reeving:
    """The mechanisms of a fit, and the digits of a hand, share most of theirs."""
    return Reeving(joint, name)
