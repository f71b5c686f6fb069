"""The way of one tendon across one joint, over the lower link's pulley and the upper's.

Points are complex numbers in the planes of the surfaces. A pulley's radius is positive where the
tendon has it on its left. The kernel's `pulleys.py` finds the same way, and its derivatives.
Every number here may also be an array, for many poses or many tendons at once.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.joint import Joint
from rolling_joint_ros.model.link import Surface

ARC_POINTS = 9
_SHARES = np.linspace(0, 1, ARC_POINTS)
_TOUCHING = 1e-5
"""Circles that overlap by less than this share of their radii only touch."""
_CHOICES = np.array([[True, True, False, False], [True, False, True, False]])
"""Whether the lower pulley is used, and the upper, in each of the ways that a tendon may take."""


def tangent(first: Any, last: Any, offset: Any) -> tuple[Any, Any]:
    """Return the direction and length of the line between circles whose radii differ by this."""
    gap = last - first
    length = np.sqrt(np.maximum(np.abs(gap) ** 2 - offset**2, 0.0))
    return np.exp(1j * np.angle(gap * (length - 1j * offset))), length


def _nearest(angle: Any, guess: Any) -> Any:
    """Of the angles that differ from one by whole turns, return the nearest to a guess."""
    return angle - math.tau * np.rint((angle - guess) / math.tau)


class Side(NamedTuple):
    """One link's hole and pulley. Without a pulley, `radius` is zero and `centre` is the hole."""

    hole: Any
    depth: Any
    centre: Any
    radius: Any
    lead: Any  # the tendon's direction between the two, and that piece's length
    reach: Any
    rest_wrap: Any = 0.0

    @classmethod
    def of(cls, surface: Surface, name: str, is_lower: bool) -> Side:
        x, y, depth = (surface.holes[name] @ surface.link_from_plane).tolist()
        u, v, radius = surface.pulleys.get(name, (x, y, 0.0))
        hole, centre = complex(x, y), complex(u, v)
        line = tangent(hole, centre, radius) if is_lower else tangent(centre, hole, -radius)
        return cls(hole, depth, centre, radius, *line)

    def only_if(self, is_used: Any) -> Side:
        """Return it without its pulley, where that is not used."""
        centre = np.where(is_used, self.centre, self.hole)[()]
        return self._replace(
            centre=centre, radius=self.radius * is_used, reach=self.reach * is_used
        )

    def moved(self, shift: Any, turn: Any) -> Side:
        hole, centre = shift + turn * self.hole, shift + turn * self.centre
        return self._replace(hole=hole, centre=centre, lead=turn * self.lead)


class Way(NamedTuple):
    """In the lower surface's plane. `direction` and `straight` are the free piece's.

    `turns` are whole loops round both pulleys, which come on top of that way.
    """

    lower: Side
    upper: Side
    direction: Any
    straight: Any
    wraps: tuple[Any, Any]
    turns: Any = 0

    @classmethod
    def over(cls, lower: Side, upper: Side, turn: Any) -> Way:
        """`turn` is the joint's since rest, which tells a wrap from the same plus a whole turn."""
        direction, straight = tangent(lower.centre, upper.centre, upper.radius - lower.radius)
        wraps = []
        for side, bend in ((lower, direction / lower.lead), (upper, upper.lead / direction)):
            sense = np.sign(side.radius)
            wraps.append(
                sense**2 * _nearest(sense * np.angle(bend), side.rest_wrap + sense * turn / 2)
            )
        return cls(lower, upper, direction, straight, (wraps[0], wraps[1]))

    @property
    def is_nested(self) -> Any:
        return (self.lower.radius * self.upper.radius > 0) & (self.straight == 0)

    @property
    def flat_length(self) -> Any:
        sides = zip((self.lower, self.upper), self.wraps, strict=True)
        return self.straight + sum(side.reach + abs(side.radius) * wrap for side, wrap in sides)

    @property
    def length(self) -> Any:
        crossing = np.hypot(self.flat_length, self.upper.depth - self.lower.depth)
        return crossing + self.turns * self._loop

    @property
    def _loop(self) -> Any:
        """The length of a closed belt round both pulleys."""
        first, last = self.lower.radius, self.upper.radius
        tilt = np.arctan2(last - first, self.straight)
        return 2 * (self.straight + (last - first) * tilt) + math.pi * (abs(first) + abs(last))

    def return_fall(self) -> Array:
        """Return the ends and the middle of the straight piece on which a loop comes back."""
        axis = np.exp(1j * np.angle(self.upper.centre - self.lower.centre))
        mirrored = np.conj(self.direction / axis) * axis
        first, last = (
            side.centre + 1j * side.radius * mirrored for side in (self.lower, self.upper)
        )
        return self._in_space(np.array([first, (first + last) / 2, last]))

    def points(self) -> Array:
        """Return a hole, an arc, the middle of the straight piece, an arc and the other hole."""
        first, last = (
            side.centre
            - 1j
            * side.radius
            * self.direction
            * np.exp(1j * np.multiply.outer(shares, np.sign(side.radius) * wrap))
            for side, shares, wrap in zip(
                (self.lower, self.upper), (_SHARES - 1, _SHARES), self.wraps, strict=True
            )
        )
        middle = (first[-1] + last[0]) / 2
        ends = (np.broadcast_to(side.hole, middle.shape) for side in (self.lower, self.upper))
        return self._in_space(np.concatenate([[next(ends)], first, [middle], last, [next(ends)]]))

    def _in_space(self, flat: np.ndarray) -> Array:
        """Give points, which run along the first axis, the depths of a helix."""
        along = np.cumsum(np.abs(np.diff(flat, axis=0, prepend=flat[:1])), axis=0)
        rise = (self.upper.depth - self.lower.depth) / np.maximum(along[-1], 1e-300)
        return np.moveaxis(
            np.stack([flat.real, flat.imag, self.lower.depth + rise * along], -1), 0, -2
        )


class Rigging(NamedTuple):
    """All that fixes a tendon's way across a joint, but for the joint's pose."""

    lower: Side
    upper: Side
    planes: tuple[Array, Array]  # each surface's `link_from_plane`
    rest_angle: Any
    middle_angle: Any
    turns: Any

    @classmethod
    def stacked(cls, each: Sequence[Rigging]) -> Rigging:
        """Return one whose `way` takes a transform for each of these."""
        lower, upper, planes, *others = zip(*each, strict=True)
        first, last = (Side(*map(np.array, zip(*sides, strict=True))) for sides in (lower, upper))
        below, above = map(np.array, zip(*planes, strict=True))
        return cls(first, last, (below, above), *map(np.array, others))

    def upper_at(self, transform: Array) -> Side:
        moved = self.planes[0].swapaxes(-1, -2)[..., :2, :] @ transform[..., :3, :]
        across = (moved[..., :3] @ self.planes[1][..., :1])[..., 0]
        return self.upper.moved(moved[..., 3] @ [1, 1j], across @ [1, 1j])

    def way(self, transform: Array) -> Way:
        """Return the taut way, with the upper link at this pose in the lower one's frame."""
        upper = self.upper_at(transform)
        turn = _nearest(np.angle(upper.lead / self.upper.lead), self.middle_angle) - self.rest_angle
        below, above = _CHOICES.reshape(2, -1, *[1] * np.ndim(turn))
        ways = Way.over(self.lower.only_if(below), upper.only_if(above), turn)
        exists = (np.minimum(*ways.wraps) >= 0) & ~ways.is_nested
        # With whole turns, the tendon cannot lift off.
        best = np.where(exists, ways.flat_length, -1.0).argmax(axis=0) * (self.turns == 0)
        below, above = _CHOICES[:, best]
        taut = Way.over(self.lower.only_if(below), upper.only_if(above), turn)
        return taut._replace(turns=self.turns)


class Reeving:
    def __init__(self, joint: Joint, name: str) -> None:
        self.joint, self.rest_angle = joint, float(joint.angle(joint.rest))
        lower, upper = Side.of(joint.child, name, True), Side.of(joint.parent, name, False)
        self.turns = dict(joint.parent.turns + joint.child.turns).get(name, 0)
        planes = joint.child.link_from_plane, joint.parent.link_from_plane
        angles = self.rest_angle, float(joint.angle(joint.range).mean())
        rigging = Rigging(lower, upper, planes, *angles, self.turns)
        ends = rigging.upper_at(joint.transform([*joint.range, joint.rest]))
        apart = np.abs(ends.centre - lower.centre).max() + abs(upper.radius - lower.radius)
        if apart < _TOUCHING * abs(lower.radius):  # one pulley on a pin, which both links name
            rigging = rigging._replace(upper=(upper := upper.only_if(False)))
        at_rest = rigging.upper_at(joint.transform(joint.rest))
        wraps = (way := Way.over(lower, at_rest, 0.0)).wraps
        if way.is_nested:
            wraps = (
                Way.over(lower, at_rest.only_if(False), 0.0).wraps[0],
                Way.over(lower.only_if(False), at_rest, 0.0).wraps[1],
            )
        self.lower = lower._replace(rest_wrap=wraps[0])
        self.upper = upper._replace(rest_wrap=wraps[1])
        self.rigging = rigging._replace(lower=self.lower, upper=self.upper)

    def way(self, transform: Array) -> Way:
        return self.rigging.way(transform)

    def points(self, transform: Array) -> Array:
        """Return the way's points in the lower link's frame."""
        return self.way(transform).points() @ self.joint.child.link_from_plane.T

    @cached_property
    def clash(self) -> tuple[bool, str] | None:
        """Whether the lower pulley is at fault, and why, if there is ever no way."""
        lower, s = self.lower, np.linspace(*self.joint.range, 201)
        upper = self.rigging.upper_at(self.joint.transform(s))
        overlap = np.abs(upper.centre - lower.centre) < (1 - _TOUCHING) * abs(
            upper.radius - lower.radius
        )
        inside = "the next link's hole lies inside it"
        faults = (
            (True, inside, np.abs(upper.hole - lower.centre) < (1 - _TOUCHING) * abs(lower.radius)),
            (
                False,
                inside,
                np.abs(lower.hole - upper.centre) < (1 - _TOUCHING) * abs(upper.radius),
            ),
            (
                False,
                "it overlaps the pulley that the tendon crosses over from,",
                overlap & (lower.radius * upper.radius < 0),
            ),
            (
                False,
                "one of the pulleys that it turns round lies in the other,",
                overlap & (self.turns > 0),
            ),
        )
        for place, kind in np.argwhere(np.transpose([where for _, _, where in faults]))[:1]:
            is_lower, problem, _ = faults[kind]
            return is_lower, f"{problem} at a joint angle of {self.joint.angle(s[place]):.3g} rad"
        return None


@lru_cache(256)
def reeving_of(joint: Joint, name: str) -> Reeving:
    """The mechanisms of a fit, and the digits of a hand, share most of theirs."""
    return Reeving(joint, name)
