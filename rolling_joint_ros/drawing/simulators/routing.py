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
from rolling_joint_ros.model.reeving import Reeving, Side
from rolling_joint_ros.model.tendon import Tendon, Tie
from rolling_joint_ros.model.travel import arms_over_range

_SAMPLES = 41
_CONSTANT = 1e-6
"""A length that changes by less, in link sizes, does not change."""
_CLEARANCE = 1e-5
"""MuJoCo ignores a cylinder that has a site on it, so each is smaller by this share."""


class Routing:
    """For one digit. `doubts` gathers what MuJoCo will get wrong."""

    def __init__(self, digit: Digit, tree: Tree) -> None:
        self._digit, self._chain, self._tree = digit, digit.chain, tree
        self.doubts: list[str] = []

    def constant_arms(self, strand: Tendon | Tie) -> Array | None:
        """Return its moment arm at each joint, if none of them changes."""
        arms = arms_over_range(self._chain, strand)
        is_constant = np.ptp(arms, axis=1).max() < _CONSTANT * self._chain.typical_size
        return arms.mean(axis=1) if is_constant else None

    def add_path(self, tendon: Element, strand: Tendon | Tie) -> float:
        """Fill a spatial tendon, and return by how much it is longer than the strand's path."""
        digit, links = self._digit, self._chain.links
        name, loops = digit.named(strand.name), []

        def add_hole(index: int, side: str) -> None:
            hole = getattr(links[index], side).holes[strand.name]
            self._add_site(tendon, self._body(index), f"{name}:{index}:{side}", hole)

        if isinstance(strand, Tendon):
            add_hole(0, "parent")
        for j in range(strand.first_link, strand.last_link):
            add_hole(j, "child")
            if reeving := self._chain.reevings.get((j, strand.name)):
                self._add_pulleys(tendon, j, name, reeving)
                loops += [(j, reeving)] if reeving.turns else []
            add_hole(j + 1, "parent")
        add_hole(strand.last_link, "child")
        return sum(self._add_loops(tendon, j, name, reeving) for j, reeving in loops)

    def _body(self, index: int) -> Element:
        return self._tree.bodies[self._digit.links.start + index]

    def _add_site(self, tendon: Element, body: Element, name: str, place: Array) -> None:
        add_element(body, "site", name=name, pos=place)
        add_element(tendon, "site", site=name)

    def _add_pulleys(self, tendon: Element, j: int, name: str, reeving: Reeving) -> None:
        joint = reeving.joint
        ways = reeving.way(joint.transform(np.linspace(*joint.range, _SAMPLES)))
        # A pulley that the tendon never touches is left out.
        used = [np.any(side.radius) for side in (ways.lower, ways.upper)]
        sides = (reeving.lower, joint.child, 1), (reeving.upper, joint.parent, -1)
        for up, (side, surface, onward) in enumerate(sides):
            if used[up]:
                pulley, wraps = f"{name}:{j + up}:pulley{up}", ways.wraps[up]
                middle = onward * (wraps.min() + wraps.max()) / 4
                self._add_cylinder(
                    self._body(j + up), pulley, side, surface.link_from_plane, middle
                )
                add_element(tendon, "geom", geom=pulley, sidesite=pulley)

    def _add_cylinder(
        self, body: Element, name: str, side: Side, plane: Array, turn: float
    ) -> None:
        """Its side site lies in the middle of the wrap, this `turn` from the tendon's lead."""
        pose, radius = np.eye(4), abs(side.radius) * (1 - _CLEARANCE)
        pose[:3, :3], pose[:3, 3] = plane, plane @ _in_plane(side.centre, side.depth)
        looks = {"size": (radius, radius / 10), "rgba": (*colours.PULLEY, 1)}
        add_element(body, "geom", name=name, type="cylinder", **placed(pose), **looks)
        beside = -2j * side.radius * side.lead * np.exp(1j * np.sign(side.radius) * turn)
        add_element(
            body, "site", name=name, pos=plane @ _in_plane(side.centre + beside, side.depth)
        )

    def _add_loops(self, tendon: Element, j: int, name: str, reeving: Reeving) -> float:
        """The falls of a block and tackle are a branch between the pulleys' centres.

        It is exact for equal pulleys. Return by how much it is longer than the loops, at rest.
        """
        joint = reeving.joint
        way = reeving.way(joint.transform(joint.rest))
        distance = abs(way.upper.centre - way.lower.centre)
        falls = 2 * reeving.turns * way.straight / distance
        add_element(tendon, "pulley", divisor=[1 / falls])
        for up, (side, surface) in enumerate(
            ((reeving.lower, joint.child), (reeving.upper, joint.parent))
        ):
            centre = surface.link_from_plane @ _in_plane(side.centre, reeving.lower.depth)
            self._add_site(tendon, self._body(j + up), f"{name}:{j + up}:sheave{up}", centre)
        if not math.isclose(reeving.lower.radius, reeving.upper.radius):
            self.doubts.append(f"the loops of {name} over unequal pulleys are right only near rest")
        return float(falls * distance - (way.length - way._replace(turns=0).length))


def _in_plane(point: complex, depth: float) -> Array:
    return np.array([point.real, point.imag, depth])
