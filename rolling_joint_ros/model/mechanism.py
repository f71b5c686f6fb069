"""The mechanism: a chain of links, and the tendons through it."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from rolling_joint_ros.errors import InputError, MechanismError
from rolling_joint_ros.model.arrays import Array, Point, frozen
from rolling_joint_ros.model.joint import Joint
from rolling_joint_ros.model.link import Link
from rolling_joint_ros.model.reeving import Reeving
from rolling_joint_ros.model.tendon import Motor, Tendon, Tie

MAX_LINKS = 10_000
MAX_TENDONS = 64
MAX_TIES = 64
_LEAST_RELATIVE_TURN = 1e-9
"""Relative curvature times the link's size below which two surfaces count as matching."""


@dataclass(frozen=True, eq=False, repr=False)
class Mechanism:
    """Links from base to tip, tendons in the order of every tendon array, and gravity (m/s²)."""

    links: tuple[Link, ...]
    tendons: tuple[Tendon, ...]
    gravity: Point = (0.0, 0.0, 0.0)
    ties: tuple[Tie, ...] = ()
    motors: tuple[Motor, ...] = ()

    def __post_init__(self) -> None:
        for name in ("links", "tendons", "ties", "motors"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        check_counts(len(self.links), len(self.tendons), len(self.ties))
        if len(self.gravity) != 3 or not np.isfinite(self.gravity).all():
            raise MechanismError(f"got {self.gravity}; expected three finite numbers", "gravity")
        for strand in self.strands:
            self._check_strand(strand)
        for index in {joint: i for i, joint in reversed(list(enumerate(self.joints)))}.values():
            self._check_joint(index)
        self._check_pulleys()
        self._check_motors()
        self._check_lengths()

    def __repr__(self) -> str:
        return f"<Mechanism: {len(self.links)} links, tendons {', '.join(self.tendon_names)}>"

    @cached_property
    def joints(self) -> tuple[Joint, ...]:
        """Joint i joins links i and i + 1. Joints between the same two links are one object."""
        joint = cache(Joint)
        return tuple(joint(lower.child, upper.parent) for lower, upper in pairwise(self.links))

    @cached_property
    def tendon_names(self) -> tuple[str, ...]:
        return tuple(tendon.name for tendon in self.tendons)

    @cached_property
    def is_planar(self) -> bool:
        """Whether every link stays in the xy plane."""
        return all(joint.child.twist == joint.parent.twist == 0 for joint in self.joints)

    @cached_property
    def has_friction(self) -> bool:
        return any(tendon.friction for tendon in self.tendons)

    @cached_property
    def rest_contacts(self) -> Array:
        return frozen([joint.rest for joint in self.joints])

    @cached_property
    def rest_lengths(self) -> Array:
        """The tendons' lengths in the rest pose, from which displacements count."""
        offsets = [tendon.length_offset for tendon in self.tendons]
        return frozen(np.add(self._rest_paths[: len(offsets)], offsets))

    @cached_property
    def motor_names(self) -> tuple[str, ...]:
        return tuple(motor.name for motor in self.motors)

    @cached_property
    def tie_names(self) -> tuple[str, ...]:
        return tuple(tie.name for tie in self.ties)

    @cached_property
    def strands(self) -> tuple[Tendon | Tie, ...]:
        """The tendons, and then the ties."""
        return (*self.tendons, *self.ties)

    @cached_property
    def free_lengths(self) -> Array:
        """Each tendon's length, unstretched, at no displacement."""
        return frozen(self.rest_lengths - [t.preload / t.stiffness for t in self.tendons])

    @cached_property
    def free_tie_lengths(self) -> Array:
        stretches = [tie.preload / tie.stiffness for tie in self.ties]
        return frozen(np.subtract(self._rest_paths[len(self.tendons) :], stretches))

    @cached_property
    def backlashes(self) -> Array:
        return frozen([tendon.backlash for tendon in self.tendons])

    @cached_property
    def spools(self) -> Array:
        """d(displacements)/d(motor angles): a row for each tendon, and a column for each motor."""
        radii = [dict(motor.spools) for motor in self.motors]
        return frozen([[each.get(name, 0.0) for each in radii] for name in self.tendon_names])

    @cached_property
    def sprung(self) -> tuple[bool, ...]:
        """Whether each joint is elastic, or has a tie across it."""
        return tuple(
            link.stiffness > 0 or any(tie.first_link <= j < tie.last_link for tie in self.ties)
            for j, link in enumerate(self.links[1:])
        )

    @cached_property
    def reevings(self) -> dict[tuple[int, str], Reeving]:
        """For each joint and each tendon or tie that has a pulley there, in the order of joints."""
        reeving = cache(Reeving)
        return {
            (j, strand.name): reeving(joint, strand.name)
            for j, joint in enumerate(self.joints)
            if joint.child.pulleys or joint.parent.pulleys
            for strand in self.strands
            if strand.first_link <= j < strand.last_link
            and (strand.name in joint.child.pulleys or strand.name in joint.parent.pulleys)
        }

    @cached_property
    def _rest_paths(self) -> list[float]:
        poses, lengths = self.poses(self.rest_contacts), []
        for strand in self.strands:
            pieces = np.linalg.norm(np.diff(self._holes_in(poses, strand), axis=0), axis=1)
            for j, place, reeving in self._wrapped(strand):
                pieces[place] = reeving.way(self.joints[j].transform(self.joints[j].rest)).length
            lengths.append(pieces.sum())
        return lengths

    def without_friction(self) -> Mechanism:
        """Return the same mechanism with frictionless tendons."""
        return replace(self, tendons=tuple(replace(t, friction=0.0) for t in self.tendons))

    def poses(self, contacts: ArrayLike) -> Array:
        """Return each link's pose in the world (n×4×4) for any contacts, in equilibrium or not."""
        contacts = np.asarray(contacts, float)
        if contacts.shape != (len(self.joints),) or not np.isfinite(contacts).all():
            raise InputError(f"contacts: expected {len(self.joints)} finite numbers, one per joint")
        transform = cache(Joint.transform)
        poses = [np.eye(4)]
        for joint, s in zip(self.joints, contacts, strict=True):
            poses.append(poses[-1] @ transform(joint, s))
        return np.array(poses)

    def tendon_paths(self, poses: Array) -> list[Array]:
        """Return each tendon's points in the world, from the base on."""
        return [self.path_of(tendon, poses) for tendon in self.tendons]

    def path_of(self, strand: Tendon | Tie, poses: Array) -> Array:
        """Return its holes in the world, with points on the pulleys that lie between them."""
        points = self._holes_in(poses, strand)
        for j, place, reeving in reversed(self._wrapped(strand)):
            between = reeving.points(np.linalg.solve(poses[j], poses[j + 1]))[1:-1]
            points = np.insert(points, place + 1, between @ poses[j, :3, :3].T + poses[j, :3, 3], 0)
        return points

    def holes_of(self, strand: Tendon | Tie) -> tuple[np.ndarray, Array]:
        """Return the link of each hole that it passes, and the hole in that link's frame."""
        sides = [
            (index, side)
            for index in range(strand.first_link, strand.last_link + 1)
            for side in (self.links[index].parent, self.links[index].child)
        ][isinstance(strand, Tie) :]
        holes = [side.holes[strand.name] for _, side in sides]
        return np.array([index for index, _ in sides]), np.array(holes)

    def _holes_in(self, poses: Array, strand: Tendon | Tie) -> Array:
        links, holes = self.holes_of(strand)
        return (poses[links, :3, :3] @ holes[..., None] + poses[links, :3, 3:])[..., 0]

    def _wrapped(self, strand: Tendon | Tie) -> list[tuple[int, int, Reeving]]:
        """Return each joint at which it has pulleys, with the place of the hole below them."""
        return [
            (j, 2 * (j - strand.first_link) + isinstance(strand, Tendon), reeving)
            for (j, name), reeving in self.reevings.items()
            if name == strand.name
        ]

    @cached_property
    def holes(self) -> tuple[Array, ...]:
        """For each tendon, the parent and child hole of each link that it passes (links×2×3)."""
        return tuple(frozen(self.holes_of(t)[1].reshape(-1, 2, 3)) for t in self.tendons)

    def _check_strand(self, strand: Tendon | Tie) -> None:
        key, last = f"{strand.group}.{strand.name}", len(self.links) - 1
        if [other.name for other in self.strands].count(strand.name) > 1:
            names = "tie_names" if strand.name in self.tie_names else "tendon_names"
            raise MechanismError(f"'{strand.name}' is listed more than once", names)
        if not 0 <= strand.first_link < last:
            problem = f"got {strand.first_link}; expected a link index from 0 to {last - 1}"
            raise MechanismError(problem, f"{key}.first_link")
        if not strand.first_link < strand.last_link <= last:
            raise MechanismError(
                f"got {strand.last_link}; expected a link index from {strand.first_link + 1} to "
                f"{last}",
                f"{key}.last_link",
            )
        passed = self.links[strand.first_link : strand.last_link + 1]
        sides = [(link, side) for link in passed for side in ("parent", "child")]
        for link, side in dict.fromkeys(sides[isinstance(strand, Tie) :]):
            if strand.name not in getattr(link, side).holes:
                kind = "tie" if isinstance(strand, Tie) else "tendon"
                raise MechanismError(
                    f"missing; expected a hole, since {kind} '{strand.name}' runs to link "
                    f"{strand.last_link}",
                    f"links.{link.name}.{side}.holes.{strand.name}",
                )

    def _check_pulleys(self) -> None:
        firsts = {reeving: place for place, reeving in reversed(self.reevings.items())}
        for reeving, (j, name) in firsts.items():
            if clash := reeving.clash():
                link, side = (self.links[j], "child") if clash[0] else (self.links[j + 1], "parent")
                raise MechanismError(
                    f"the tendon has no way across joint {j}, since {clash[1]}. Move it, make it "
                    "smaller, or narrow the joint's range",
                    f"links.{link.name}.{side}.pulleys.{name}",
                )

    def _check_lengths(self) -> None:
        for index, strand in enumerate(self.strands):
            if (play := getattr(strand, "backlash", 0.0)) and play > self._rest_paths[index]:
                problem = f"got {play:g} m, which is longer than the tendon; check `length_unit`"
                raise MechanismError(problem, f"tendons.{strand.name}.backlash")
            if (
                strand.preload
                and (stretch := strand.preload / strand.stiffness) > self._rest_paths[index]
            ):
                raise MechanismError(
                    f"got {strand.preload} N, which stretches it by {stretch:.3g} m, longer "
                    "than it is; expected a stiffness in N/m",
                    f"{strand.group}.{strand.name}.preload",
                )

    def _check_motors(self) -> None:
        if len(set(self.motor_names)) < len(self.motors):
            raise MechanismError("expected each name once", "motor_names")
        for motor in self.motors:
            for name, _ in motor.spools:
                if name not in self.tendon_names:
                    problem = f"unknown tendon; expected one of {', '.join(self.tendon_names)}"
                    raise MechanismError(problem, f"motors.{motor.name}.spools.{name}")

    def _check_joint(self, index: int) -> None:
        joint, lower, upper = self.joints[index], self.links[index], self.links[index + 1]
        name = f"joint {index} (links.{lower.name}.child on links.{upper.name}.parent)"
        if joint.child.is_pin != joint.parent.is_pin:
            raise MechanismError(
                f"{name} has a pin against a rolling surface; expected pins on both sides or none",
                f"links.{upper.name}.parent.type",
            )
        if not joint.range[0] < joint.range[1]:
            unit = "rad" if joint.is_pin else "m"
            raise MechanismError(
                f"{name} has no range: {joint.child.curve.range} {unit} and "
                f"{joint.parent.curve.range} {unit} do not overlap",
                f"links.{upper.name}.parent.range",
            )
        if joint.is_pin:
            return
        s, relative = joint.flattest()
        if not relative * upper.size > _LEAST_RELATIVE_TURN:
            raise MechanismError(
                f"{name} cannot roll at s = {s * 1e3:.6g} mm: the parent's curvature minus the "
                f"child's is {relative:.6g} /m there; expected a positive value over the whole "
                "range. Make a surface more convex, or narrow its range",
                f"links.{upper.name}.parent",
            )


def input_names(mechanism: Mechanism, mode: str) -> tuple[str, ...]:
    """Return whose values a kind of input has."""
    return mechanism.motor_names if mode == "motor" else mechanism.tendon_names


def with_gravity(mechanism: Mechanism, gravity: Point) -> Mechanism:
    """Unlike `replace`, this keeps all that has been checked and computed for the geometry."""
    changed = copy.copy(mechanism)
    object.__setattr__(changed, "gravity", gravity)
    return changed


def check_counts(links: int, tendons: int, ties: int) -> None:
    """Refuse a chain or a list of tendons that is too short or too long."""
    if not 2 <= links <= MAX_LINKS:
        raise MechanismError(f"got {links} links; expected 2 to {MAX_LINKS}", "chain")
    if not 1 <= tendons <= MAX_TENDONS:
        raise MechanismError(f"got {tendons} tendons; expected 1 to {MAX_TENDONS}", "tendon_names")
    if ties > MAX_TIES:
        raise MechanismError(f"got {ties} ties; expected at most {MAX_TIES}", "tie_names")
