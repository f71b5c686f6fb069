"""The mechanism: a chain of links, and the tendons through it."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.model.arrays import Array, Point, frozen
from rolling_joint_ros.model.checks import check_mechanism
from rolling_joint_ros.model.joint import Joint, joint_between
from rolling_joint_ros.model.link import Link
from rolling_joint_ros.model.reeving import Reeving, reeving_of
from rolling_joint_ros.model.tendon import Motor, Tendon, Tie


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
        check_mechanism(self)

    def __repr__(self) -> str:
        return f"<Mechanism: {len(self.links)} links, tendons {', '.join(self.tendon_names)}>"

    @cached_property
    def joints(self) -> tuple[Joint, ...]:
        """Joint i joins links i and i + 1. Joints between the same two links are one object."""
        joint = cache(joint_between)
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
        return frozen(np.add(self.rest_paths[: len(offsets)], offsets))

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
        return frozen(np.subtract(self.rest_paths[len(self.tendons) :], stretches))

    @cached_property
    def backlashes(self) -> Array:
        return frozen([tendon.backlash for tendon in self.tendons])

    @cached_property
    def spools(self) -> Array:
        """d(displacements)/d(motor angles): a row for each tendon, and a column for each motor."""
        radii = [dict(motor.spools) for motor in self.motors]
        return frozen([[each.get(name, 0.0) for each in radii] for name in self.tendon_names])

    @cached_property
    def spools_inverse(self) -> Array:
        """From displacements to the motor angles that come closest to them."""
        return frozen(np.linalg.pinv(self.spools))

    @cached_property
    def typical_size(self) -> float:
        """The links' median size, by which lengths and angles are compared."""
        return float(np.median([link.size for link in self.links]))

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
        return {
            (j, strand.name): reeving_of(joint, strand.name)
            for j, joint in enumerate(self.joints)
            if joint.child.pulleys or joint.parent.pulleys
            for strand in self.strands
            if strand.first_link <= j < strand.last_link
            and (strand.name in joint.child.pulleys or strand.name in joint.parent.pulleys)
        }

    @cached_property
    def rest_paths(self) -> list[float]:
        """The length of each tendon's and each tie's path, in the rest pose."""
        poses, lengths = self.poses(self.rest_contacts), []
        for strand in self.strands:
            pieces = np.linalg.norm(np.diff(self._holes_in(poses, strand), axis=0), axis=1)
            for j, place, reeving in self._wrapped(strand):
                pieces[place] = reeving.way(self.joints[j].transform(self.joints[j].rest)).length
            lengths.append(pieces.sum())
        return lengths

    def without_friction(self) -> Mechanism:
        """Return the same mechanism with frictionless tendons."""
        changed = copy.copy(self)  # which keeps all that has been computed for the geometry
        vars(changed).pop("strands", None)
        tendons = tuple(replace(tendon, friction=0.0) for tendon in self.tendons)
        vars(changed).update(tendons=tendons, has_friction=False)
        return changed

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


def input_names(mechanism: Mechanism, mode: str) -> tuple[str, ...]:
    """Return whose values a kind of input has."""
    return mechanism.motor_names if mode == "motor" else mechanism.tendon_names


def with_gravity(mechanism: Mechanism, gravity: Point) -> Mechanism:
    """Unlike `replace`, this keeps all that has been checked and computed for the geometry."""
    changed = copy.copy(mechanism)
    object.__setattr__(changed, "gravity", gravity)
    return changed


def through_play(mechanism: Mechanism, commanded: Array, before: Array) -> Array:
    """Return the tendons' displacements, which follow a command only across their backlash."""
    half = mechanism.backlashes / 2
    return np.minimum(np.maximum(before, commanded - half), commanded + half)
