"""Tendons and ties as MuJoCo's tendons: the sites and the cylinders that each runs over."""

from __future__ import annotations

import math
from xml.etree.ElementTree import Element

import numpy as np

from rolling_joint_ros.drawing import colours
from rolling_joint_ros.drawing.simulators.tree import Tree, placed
from rolling_joint_ros.drawing.urdf import add_element
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.digit import Digit
from rolling_joint_ros.model.reeving import Reeving, Rigging, Side, Way, tangent
from rolling_joint_ros.model.tendon import Tendon, Tie
from rolling_joint_ros.model.travel import arms_over_range

_SAMPLES = 41
_CONSTANT = 1e-6
"""A moment arm that changes by less, in link sizes, does not change."""
_CLEARANCE = 1e-5
"""MuJoCo ignores a cylinder that has a site on it, so each is smaller by this share."""
_LEAST_WRAP = 0.1


class Routing:
    """For one digit.

    MuJoCo knows no wrap below zero, and loses one far above half a turn. Where a tendon never lifts
    off, a constant may be added to its wrap, so such a tendon is led in from a safe direction.
    """

    def __init__(self, digit: Digit, tree: Tree) -> None:
        self._digit, self._chain, self._tree = digit, digit.chain, tree

    def constant_arms(self, strand: Tendon | Tie) -> Array | None:
        """Return its moment arm at each joint, if none of them changes."""
        arms = arms_over_range(self._chain, strand)
        is_constant = np.ptp(arms, axis=1).max() < _CONSTANT * self._chain.typical_size
        return arms.mean(axis=1) if is_constant else None

    def add_path(self, tendon: Element, strand: Tendon | Tie) -> float:
        """Fill a spatial tendon, and return by how much it is longer than the strand's path."""
        name, extra, loops = self._digit.named(strand.name), 0.0, []

        def add_hole(index: int, side: str) -> None:
            hole = getattr(self._chain.links[index], side).holes[strand.name]
            self._add_site(tendon, index, f"{name}:{index}:{side}", hole)

        if isinstance(strand, Tendon):
            add_hole(0, "parent")
        for j in range(strand.first_link, strand.last_link):
            add_hole(j, "child")
            if reeving := self._chain.reevings.get((j, strand.name)):
                extra += self._add_crossing(tendon, j, f"{name}:{j}", reeving)
                loops += [(j, reeving)] if reeving.turns else []
            add_hole(j + 1, "parent")
        add_hole(strand.last_link, "child")
        return extra + sum(self._add_loops(tendon, j, f"{name}:{j}", each) for j, each in loops)

    def _add_crossing(self, tendon: Element, j: int, name: str, reeving: Reeving) -> float:
        """Return what it adds to the strand's own length at rest, without any loops."""
        ways = reeving.way(_transforms(reeving))
        # A pulley that the tendon never touches is left out.
        lower, upper = (
            side.only_if(np.any(way.radius))
            for side, way in ((reeving.lower, ways.lower), (reeving.upper, ways.upper))
        )
        may_lift_off = any(np.ptp(way.radius) for way in (ways.lower, ways.upper))
        if may_lift_off or np.min(ways.wraps) >= 0 and np.max(ways.wraps) < math.pi:
            rigging = reeving.rigging._replace(lower=lower, upper=upper)
            self._add_pulleys(
                tendon, j, name, rigging, [np.ptp(w) / 2 + w.min() for w in ways.wraps]
            )
            return 0.0
        safe = _safely_led(reeving, lower, upper)
        leads = abs(safe.lower.hole - lower.hole) + abs(safe.upper.hole - upper.hole)
        at_rest = reeving.way(reeving.joint.transform(reeving.joint.rest))._replace(turns=0)
        return float(self._add_led(tendon, j, name, reeving, safe) + leads - at_rest.length)

    def _add_loops(self, tendon: Element, j: int, name: str, reeving: Reeving) -> float:
        """Each loop of a block and tackle is a fall on either side of the two pulleys."""
        way = reeving.way(reeving.joint.transform(reeving.joint.rest))
        extra = way._replace(turns=0).length - way.length
        for fall, sign in (("out", 1), ("back", -1)):
            lower, upper = (
                side._replace(radius=sign * side.radius, depth=reeving.lower.depth)
                for side in (reeving.lower, reeving.upper)
            )
            add_element(tendon, "pulley", divisor=[1 / reeving.turns])
            safe = _safely_led(reeving, lower, upper)
            extra += reeving.turns * self._add_led(tendon, j, f"{name}:{fall}", reeving, safe)
        return float(extra)

    def _add_led(
        self, tendon: Element, j: int, name: str, reeving: Reeving, safe: Rigging
    ) -> float:
        """Add a way with its two ends, and return its length at rest."""
        ends = [
            plane @ _in_plane(s.hole, s.depth)
            for plane, s in zip(safe.planes, safe[:2], strict=True)
        ]
        if safe.lower.radius:
            self._add_site(tendon, j, f"{name}:in", ends[0])
        self._add_pulleys(tendon, j, name, safe, [safe.lower.rest_wrap, safe.upper.rest_wrap])
        if safe.upper.radius:
            self._add_site(tendon, j + 1, f"{name}:on", ends[1])
        upper = safe.upper_at(reeving.joint.transform(reeving.joint.rest))
        return float(Way.over(safe.lower, upper, 0.0).length)

    def _add_pulleys(
        self, tendon: Element, j: int, name: str, rigging: Rigging, wraps: list[float]
    ) -> None:
        """Each has a side site, which lies in the middle of its usual wrap."""
        for up, (side, plane, wrap) in enumerate(
            zip(rigging[:2], rigging.planes, wraps, strict=True)
        ):
            if not side.radius:
                continue
            body, own = self._tree.bodies[self._digit.links.start + j + up], f"{name}:pulley{up}"
            pose, radius = np.eye(4), abs(side.radius) * (1 - _CLEARANCE)
            pose[:3, :3], pose[:3, 3] = plane, plane @ _in_plane(side.centre, side.depth)
            looks = {"size": (radius, radius / 10), "rgba": (*colours.PULLEY, 1)}
            add_element(body, "geom", name=own, type="cylinder", **placed(pose), **looks)
            turn = np.sign(side.radius) * (-wrap if up else wrap) / 2
            beside = side.centre - 2j * side.radius * side.lead * np.exp(1j * turn)
            add_element(body, "site", name=own, pos=plane @ _in_plane(beside, side.depth))
            add_element(tendon, "geom", geom=own, sidesite=own)

    def _add_site(self, tendon: Element, link: int, name: str, place: Array) -> None:
        add_element(self._tree.bodies[self._digit.links.start + link], "site", name=name, pos=place)
        add_element(tendon, "site", site=name)


def _safely_led(reeving: Reeving, lower: Side, upper: Side) -> Rigging:
    """Move each hole round its pulley, until the wrap is about a quarter turn in mid-range."""
    moved = reeving.rigging._replace(upper=upper).upper_at(_transforms(reeving))
    directions = tangent(lower.centre, moved.centre, upper.radius - lower.radius)[0]
    sides = []
    for side, own, onward in (
        (lower, directions, 1),
        (upper, directions * upper.lead / moved.lead, -1),
    ):
        headings = np.unwrap(np.angle(own))
        wrap = max(math.pi / 2, np.ptp(headings) / 2 + _LEAST_WRAP)
        middle = headings.min() + np.ptp(headings) / 2
        lead = np.exp(1j * (middle - onward * np.sign(side.radius) * wrap))
        hole = side.centre - lead * (1j * side.radius + onward * abs(side.radius))
        sides.append(side._replace(hole=hole, lead=lead, reach=abs(side.radius), rest_wrap=wrap))
    return reeving.rigging._replace(lower=sides[0], upper=sides[1])


def _transforms(reeving: Reeving) -> Array:
    return reeving.joint.transform(np.linspace(*reeving.joint.range, _SAMPLES))


def _in_plane(point: complex, depth: float) -> Array:
    return np.array([point.real, point.imag, depth])
