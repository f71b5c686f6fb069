"""A joint as the hinges and slides that simulators and planners know.

Circles roll on each other as if hinged at both centres, and a flat is a slide. For other surfaces,
two hinges with a polynomial between their angles can only come close. Points are complex numbers,
in the plane of the lower link's surface and in the rest pose.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy.interpolate import CubicSpline
from scipy.optimize import least_squares

from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.curve import Curve
from rolling_joint_ros.model.joint import Joint
from rolling_joint_ros.model.link import Surface

_SAMPLES = 33
_ROUND = 1e-7
"""Curvatures that differ by less than this share of the joint's count as one."""
_FLATTEST = 0.02
"""A fit begins with no curvature below this share of the joint's, since it needs two centres."""


class Axis(NamedTuple):
    """A hinge at `centre`; or, if it has a `direction`, a slide along that."""

    centre: complex
    direction: complex = 0j

    def moved(self, points: Any, position: Any) -> Any:
        if self.direction:
            return points + position * self.direction
        return self.centre + np.exp(1j * position) * (points - self.centre)


@dataclass(frozen=True, eq=False)
class Linkage:
    """The first axis drives. The second follows by `coupling`, the coefficients of x, x², …

    Both are at zero in the joint's rest pose. A pin has one axis.
    """

    joint: Joint
    axes: tuple[Axis, ...]
    coupling: tuple[float, ...] = ()

    @classmethod
    def of(cls, joint: Joint) -> Linkage:
        """Return the exact one for pins, arcs and flats, and else that of the mean curvatures."""
        contact = complex(*joint.child.curve.point(joint.rest))
        if joint.is_pin:
            return cls(joint, (Axis(contact),))
        tangent, length = np.exp(1j * joint.child.curve.heading(joint.rest)), np.ptp(joint.range)
        bends = [np.diff(s.curve.heading(joint.range))[0] / length for s in _surfaces(joint)]
        axes, rates, relative = [], [], bends[1] - bends[0]
        for bend, sense in zip(bends, (1, -1), strict=True):
            if not is_exact(joint) and abs(bend) < _FLATTEST * relative:
                bend = -sense * _FLATTEST * relative
            is_flat = abs(bend) < _ROUND * relative
            axes.append(Axis(contact, tangent) if is_flat else Axis(contact + 1j * tangent / bend))
            rates.append(sense * (1.0 if is_flat else bend))
        return cls(joint, tuple(axes), (rates[1] / rates[0],))

    def positions(self, driver: Any) -> list[Any]:
        return [driver, Polynomial([0, *self.coupling])(driver)][: len(self.axes)]

    def turn(self, driver: Any) -> Any:
        """Return the joint's turn since rest."""
        pairs = zip(self.axes, self.positions(driver), strict=True)
        return sum(position for axis, position in pairs if not axis.direction)

    def moved(self, points: Any, driver: Any) -> Any:
        """Return where points of the upper link go."""
        for axis, position in reversed(list(zip(self.axes, self.positions(driver), strict=True))):
            points = axis.moved(points, position)
        return points

    @property
    def rates(self) -> Array:
        """Each axis's motion for a radian of the joint, at rest."""
        rates = np.array([1.0, *self.coupling[:1]])
        return rates / sum(
            r for r, axis in zip(rates, self.axes, strict=True) if not axis.direction
        )

    def driver_at(self, contacts: Any) -> Array:
        """Return the driver's positions for the joint's angles at these contacts."""
        turns = self.joint.angle(contacts) - self.joint.angle(self.joint.rest)
        driver, step = turns * self.rates[0], 1e-6 * abs(self.rates[0])
        for _ in range(12 if len(self.coupling) > 1 else 0):
            slope = (self.turn(driver + step) - self.turn(driver - step)) / (2 * step)
            driver = driver - (self.turn(driver) - turns) / slope
        return np.asarray(driver)

    @cached_property
    def range(self) -> tuple[float, float]:
        low, high = sorted(self.driver_at(self.joint.range).tolist())
        return low, high

    def transforms(self, driver: Array) -> Array:
        """Return the upper link's poses in the lower one's frame."""
        shift, turn = self.moved(0j, driver), self.turn(driver)
        motion, plane = np.tile(np.eye(4), (len(driver), 1, 1)), np.eye(4)
        motion[:, 0, 0] = motion[:, 1, 1] = np.cos(turn)
        motion[:, 0, 1], motion[:, 1, 0] = -np.sin(turn), np.sin(turn)
        motion[:, 0, 3], motion[:, 1, 3] = shift.real, shift.imag
        plane[:3, :3] = self.joint.child.link_from_plane
        return np.asarray(plane @ motion @ plane.T @ self.joint.transform(self.joint.rest))

    def in_space(self, axis: Axis) -> tuple[Array, Array]:
        """Return a point of an axis and its direction, in the lower link's frame."""
        (x, y), way = (axis.centre.real, axis.centre.imag), axis.direction
        plane = self.joint.child.link_from_plane
        return plane @ (x, y, 0), plane @ ((way.real, way.imag, 0) if way else (0, 0, 1))

    def misses(self) -> Array:
        """Return how far the upper link is from its true place, over the joint's range (m)."""
        contacts = np.linspace(*self.joint.range, _SAMPLES)
        poses = self.transforms(self.driver_at(contacts))
        return (poses - self.joint.transform(contacts))[:, :3, 3].ravel()

    def varied(self, changes: Sequence[float]) -> Linkage:
        """Move both centres by four numbers, and add a term to the coupling for each further one.

        Each number is a share of the size of what it changes.
        """
        contact = complex(*self.joint.child.curve.point(self.joint.rest))
        axes = [
            Axis(axis.centre + abs(axis.centre - contact) * complex(*changes[2 * k : 2 * k + 2]))
            for k, axis in enumerate(self.axes)
        ]
        powers = np.arange(len(changes) - 4)
        terms = self.coupling[0] * np.array(changes[4:]) / np.abs(self.range).max() ** powers
        terms[: len(self.coupling)] += self.coupling
        return Linkage(self.joint, tuple(axes), tuple(terms.tolist()))

    def surfaces(self) -> tuple[Surface, Surface]:
        """Return two that roll exactly as the hinges move: the paths of the instant centre."""
        if is_exact(self.joint):
            return _surfaces(self.joint)
        ends, slope = self.driver_at(self.joint.range), Polynomial([0, *self.coupling]).deriv()
        driver = np.linspace(
            ends[0], ends[1], _SAMPLES
        )  # in the order in which the joint's angle falls
        if not (np.diff(self.turn(driver)) < 0).all():
            raise MechanismError("the hinges turn back")
        first, second = (axis.centre for axis in self.axes)

        def centre_at(driver: Any) -> Any:
            return first + np.exp(1j * driver) * (second - first) * slope(driver) / (
                1 + slope(driver)
            )

        step = 1e-5 * (ends[1] - ends[0])
        speed = (centre_at(driver + step) - centre_at(driver - step)) / (2 * abs(step))
        progress, rest = np.abs(driver - ends[0]), abs(ends[0])
        length = CubicSpline(progress, np.abs(speed)).antiderivative()
        s, headings = length(progress) - length(rest), np.unwrap(np.angle(speed))
        if not (np.diff(s) > 0).all():
            raise MechanismError("the instant centre turns back")
        joint, contact = self.joint, centre_at(0.0)
        upper = np.linalg.solve(
            joint.transform(joint.rest), [*joint.child.link_from_plane @ (*_pair(contact), 0), 1]
        )
        origins = _pair(contact), tuple((upper[:3] @ joint.parent.link_from_plane)[:2])
        angles = headings, headings - self.turn(driver) - joint.angle(joint.rest)
        found = []
        for surface, origin, heading in zip(_surfaces(joint), origins, angles, strict=True):
            spline = CubicSpline(s, heading)
            curve = Curve(spline.derivative(), (s[0], s[-1]), origin, float(spline(0.0)))
            found.append(replace(surface, curve=curve, extent=None))
        return found[0], found[1]


def is_exact(joint: Joint) -> bool:
    """Whether it is a pin, or each surface is one arc or flat over the joint's range."""
    if joint.is_pin:
        return True
    middles = (joint.pieces[1:] + joint.pieces[:-1]) / 2
    s = np.append(middles, np.linspace(*joint.range, _SAMPLES)[1:-1])
    child, parent = (surface.curve.curvature(s) for surface in _surfaces(joint))
    return bool(max(np.ptp(child), np.ptp(parent)) < _ROUND * np.mean(parent - child))


def nearest_linkage(joint: Joint, degree: int) -> Linkage:
    """Return the one whose poses are closest, with a coupling of this degree."""
    first, size = Linkage.of(joint), np.ptp(joint.range)
    if is_exact(joint):
        return first
    # The changes themselves cost a little, since a centre can slide along its line almost freely.
    fit = least_squares(
        lambda x: np.append(first.varied(x).misses() / size, 0.01 * x), np.zeros(4 + degree)
    )
    return first.varied(fit.x)


def _surfaces(joint: Joint) -> tuple[Surface, Surface]:
    return joint.child, joint.parent


def _pair(point: complex) -> tuple[float, float]:
    return float(point.real), float(point.imag)
