"""The mechanism: a chain of links, and the tendons through it."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from rolling_joint_ros.errors import InputError, MechanismError
from rolling_joint_ros.model.arrays import Array, Point, frozen
from rolling_joint_ros.model.joint import Joint
from rolling_joint_ros.model.link import Link

MAX_LINKS = 10_000
MAX_TENDONS = 64
MAX_FRICTION = 10.0
_LEAST_RELATIVE_TURN = 1e-9
"""Relative curvature times the link's size below which two surfaces count as matching."""


@dataclass(frozen=True)
class Tendon:
    """A tendon that ends at the child hole of `last_link`.

    `stiffness` is in N/m, and infinite for a rigid tendon. `friction` is the capstan coefficient.
    `length_offset` (m) is added to the path's length, for what a measurement includes beyond it.
    """

    name: str
    last_link: int
    stiffness: float = math.inf
    friction: float = 0.0
    length_offset: float = 0.0

    def __post_init__(self) -> None:
        key = f"tendons.{self.name}"
        if not self.stiffness > 0:
            raise MechanismError(
                f"got {self.stiffness}; expected a positive number of N/m", f"{key}.stiffness"
            )
        if not 0 <= self.friction <= MAX_FRICTION:
            raise MechanismError(
                f"got {self.friction}; expected a coefficient from 0 to {MAX_FRICTION:g}",
                f"{key}.friction",
            )


@dataclass(frozen=True, eq=False, repr=False)
class Mechanism:
    """Links from base to tip, tendons in the order of every tendon array, and gravity (m/s²)."""

    links: tuple[Link, ...]
    tendons: tuple[Tendon, ...]
    gravity: Point = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        object.__setattr__(self, "links", tuple(self.links))
        object.__setattr__(self, "tendons", tuple(self.tendons))
        check_counts(len(self.links), len(self.tendons))
        if len(self.gravity) != 3 or not np.isfinite(self.gravity).all():
            raise MechanismError(f"got {self.gravity}; expected three finite numbers", "gravity")
        for tendon in self.tendons:
            self._check_tendon(tendon)
        for index in {joint: i for i, joint in reversed(list(enumerate(self.joints)))}.values():
            self._check_joint(index)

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
        paths = self.tendon_paths(self.poses(self.rest_contacts))
        lengths = [np.linalg.norm(np.diff(path, axis=0), axis=1).sum() for path in paths]
        return frozen(np.add(lengths, [tendon.length_offset for tendon in self.tendons]))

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
        """Return each tendon's holes in the world, from the base on: parent, child, parent, …"""
        paths = []
        for holes in self.holes:
            on_path = poses[: len(holes), None]
            points = on_path[..., :3, :3] @ holes[..., None] + on_path[..., :3, 3:]
            paths.append(points.reshape(-1, 3))
        return paths

    @cached_property
    def holes(self) -> tuple[Array, ...]:
        """For each tendon, the parent and child hole of each link that it passes (links×2×3)."""
        return tuple(
            frozen(
                [
                    (link.parent.holes[tendon.name], link.child.holes[tendon.name])
                    for link in self.links[: tendon.last_link + 1]
                ]
            )
            for tendon in self.tendons
        )

    def _check_tendon(self, tendon: Tendon) -> None:
        if self.tendon_names.count(tendon.name) > 1:
            raise MechanismError(f"'{tendon.name}' is listed more than once", "tendon_names")
        if not 1 <= tendon.last_link < len(self.links):
            raise MechanismError(
                f"got {tendon.last_link}; expected a link index from 1 to {len(self.links) - 1}",
                f"tendons.{tendon.name}.last_link",
            )
        for link in dict.fromkeys(self.links[: tendon.last_link + 1]):
            for side, surface in (("parent", link.parent), ("child", link.child)):
                if tendon.name not in surface.holes:
                    raise MechanismError(
                        f"missing; expected a hole, since tendon '{tendon.name}' runs to link "
                        f"{tendon.last_link}",
                        f"links.{link.name}.{side}.holes.{tendon.name}",
                    )

    def _check_joint(self, index: int) -> None:
        joint, lower, upper = self.joints[index], self.links[index], self.links[index + 1]
        name = f"joint {index} (links.{lower.name}.child on links.{upper.name}.parent)"
        if not joint.range[0] < joint.range[1]:
            raise MechanismError(
                f"{name} has no range: {joint.child.curve.range} m and "
                f"{joint.parent.curve.range} m do not overlap",
                f"links.{upper.name}.parent.range",
            )
        s, relative = joint.flattest()
        if not relative * upper.size > _LEAST_RELATIVE_TURN:
            raise MechanismError(
                f"{name} cannot roll at s = {s * 1e3:.6g} mm: the parent's curvature minus the "
                f"child's is {relative:.6g} /m there; expected a positive value over the whole "
                "range. Make a surface more convex, or narrow its range",
                f"links.{upper.name}.parent",
            )


def with_gravity(mechanism: Mechanism, gravity: Point) -> Mechanism:
    """Unlike `replace`, this keeps all that has been checked and computed for the geometry."""
    changed = copy.copy(mechanism)
    object.__setattr__(changed, "gravity", gravity)
    return changed


def check_counts(links: int, tendons: int) -> None:
    """Refuse a chain or a list of tendons that is too short or too long."""
    if not 2 <= links <= MAX_LINKS:
        raise MechanismError(f"got {links} links; expected 2 to {MAX_LINKS}", "chain")
    if not 1 <= tendons <= MAX_TENDONS:
        raise MechanismError(f"got {tendons} tendons; expected 1 to {MAX_TENDONS}", "tendon_names")
