"""The mechanism: one chain of links or several on a palm, and the tendons through them."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from rolling_joint_ros.errors import InputError, MechanismError
from rolling_joint_ros.model.arrays import Array, Point, frozen
from rolling_joint_ros.model.checks import check_mechanism
from rolling_joint_ros.model.digit import Digit, Mount
from rolling_joint_ros.model.joint import Joint, joint_between
from rolling_joint_ros.model.link import Link
from rolling_joint_ros.model.mechanism_summary import summary_of
from rolling_joint_ros.model.reeving import Reeving, reeving_of
from rolling_joint_ros.model.tendon import Motor, Tendon, Tie

Strand = TypeVar("Strand", Tendon, Tie)
_ORIGIN = frozen(np.eye(4))
_FLAT = 1e-4
"""A digit's tilt (rad) that counts as none, as in one that is turned over by 3.1416."""


@dataclass(frozen=True, eq=False, repr=False)
class Mechanism:
    """A chain of links from base to tip, with its tendons, ties and motors, in SI units.

    Get one from `load_mechanism` or `mechanism_from_dict`. It cannot be changed.

    A hand has `mounts` for its digits. Its links, tendons and ties are then the digits' own, one
    digit after the other, with names such as `index/flexor`.
    """

    links: tuple[Link, ...]
    tendons: tuple[Tendon, ...]
    gravity: Point = (0.0, 0.0, 0.0)
    ties: tuple[Tie, ...] = ()
    motors: tuple[Motor, ...] = ()
    mounts: tuple[Mount, ...] = ()

    def __post_init__(self) -> None:
        for name in ("links", "tendons", "ties", "motors", "mounts"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        check_mechanism(self)
        object.__setattr__(self, "_digits", _split(self))

    def __repr__(self) -> str:
        kind, names = (
            ("digits", self.digit_names) if self.mounts else ("tendons", self.tendon_names)
        )
        return f"<Mechanism: {len(self.links)} links, {kind} {', '.join(names)}>"

    def __str__(self) -> str:
        return summary_of(self).as_text()

    def _repr_html_(self) -> str:
        return summary_of(self).as_html()

    @cached_property
    def digit_names(self) -> tuple[str, ...]:
        """The digits of a hand. A single chain has none."""
        return tuple(mount.name for mount in self.mounts)

    @cached_property
    def link_names(self) -> tuple[str, ...]:
        """`link_0`, `link_1`, …; in a hand, each after its digit's name: `index/link_0`."""
        return self._numbered("link", 0)

    @cached_property
    def joint_names(self) -> tuple[str, ...]:
        """`joint_0`, `joint_1`, …, in the order of every joint array."""
        return self._numbered("joint", 1)

    def _numbered(self, kind: str, fewer: int) -> tuple[str, ...]:
        counts = [(digit, len(digit.chain.links) - fewer) for digit in digits_of(self)]
        return tuple(digit.named(f"{kind}_{k}") for digit, count in counts for k in range(count))

    @cached_property
    def lower_links(self) -> tuple[int, ...]:
        """Joint j joins link `lower_links[j]` and the next. In a single chain, that is link j."""
        return tuple(k for digit in digits_of(self) for k in range(digit.links.start, digit.tip))

    @cached_property
    def joints(self) -> tuple[Joint, ...]:
        """Joints between the same two links are one object."""
        joint, links = cache(joint_between), self.links
        return tuple(joint(links[k].child, links[k + 1].parent) for k in self.lower_links)

    @cached_property
    def tendon_names(self) -> tuple[str, ...]:
        """The tendons, in the order of every tendon array."""
        return tuple(tendon.name for tendon in self.tendons)

    @cached_property
    def is_planar(self) -> bool:
        """Whether every link stays in the xy plane."""
        heights = (np.abs(mount.pose[2]) / (1, 1, 1, self.typical_size) for mount in self.mounts)
        is_flat = all(np.allclose(each, (0, 0, 1, 0), 0, _FLAT) for each in heights)
        return is_flat and all(each.child.twist == each.parent.twist == 0 for each in self.joints)

    @cached_property
    def has_friction(self) -> bool:
        return any(tendon.friction for tendon in self.tendons)

    @cached_property
    def rest_contacts(self) -> Array:
        """The arc length s of each joint's contact in the rest pose (m)."""
        return frozen([joint.rest for joint in self.joints])

    @cached_property
    def rest_lengths(self) -> Array:
        """The tendons' lengths in the rest pose, from which displacements count."""
        offsets = [tendon.length_offset for tendon in self.tendons]
        return frozen(np.add(self.rest_paths[: len(offsets)], offsets))

    @cached_property
    def motor_names(self) -> tuple[str, ...]:
        """The motors, in the order of every motor array."""
        return tuple(motor.name for motor in self.motors)

    @cached_property
    def tie_names(self) -> tuple[str, ...]:
        """The ties, in the order of a state's `tie_tensions`."""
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
        ways = np.hstack([self.spools, differential_freedoms(self)])
        return frozen(np.linalg.pinv(ways)[: len(self.motors)])

    @cached_property
    def typical_size(self) -> float:
        """The links' median size, by which lengths and angles are compared."""
        return float(np.median([link.size for link in self.links]))

    @cached_property
    def sprung(self) -> tuple[bool, ...]:
        """Whether each joint is elastic, or has a tie across it."""
        if self.mounts:
            return tuple(each for digit in digits_of(self) for each in digit.chain.sprung)
        return tuple(
            link.stiffness > 0 or any(tie.first_link <= j < tie.last_link for tie in self.ties)
            for j, link in enumerate(self.links[1:])
        )

    @cached_property
    def reevings(self) -> dict[tuple[int, str], Reeving]:
        """For each joint and each tendon or tie that has a pulley there, in the order of joints."""
        if self.mounts:
            return {
                (digit.joints.start + j, digit.named(name)): reeving
                for digit in digits_of(self)
                for (j, name), reeving in digit.chain.reevings.items()
            }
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
        if self.mounts:
            chains = [(d.chain.rest_paths, len(d.chain.tendons)) for d in digits_of(self)]
            parts = [paths[:m] for paths, m in chains] + [paths[m:] for paths, m in chains]
            return [length for part in parts for length in part]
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
        vars(changed)["_digits"] = _split(changed)
        return changed

    def poses(self, contacts: ArrayLike) -> Array:
        """Return each link's pose in the world (n×4×4) for any contacts, in equilibrium or not."""
        contacts = np.asarray(contacts, float)
        if contacts.shape != (len(self.joints),) or not np.isfinite(contacts).all():
            raise InputError(f"contacts: expected {len(self.joints)} finite numbers, one per joint")
        transform, poses = cache(Joint.transform), []
        for digit in digits_of(self):
            poses.append(digit.base)
            for joint, s in zip(self.joints[digit.joints], contacts[digit.joints], strict=True):
                poses.append(poses[-1] @ transform(joint, s))
        return np.array(poses)

    def tendon_paths(self, poses: Array) -> list[Array]:
        """Return each tendon's points in the world, from the base on."""
        return [self.path_of(tendon, poses) for tendon in self.tendons]

    def path_of(self, strand: Tendon | Tie, poses: Array) -> Array:
        """Return its holes in the world, with points on the pulleys that lie between them."""
        if self.mounts:
            digit, own = _in_digit(self, strand)
            return digit.chain.path_of(own, poses[digit.links])
        points = self._holes_in(poses, strand)
        for j, place, reeving in reversed(self._wrapped(strand)):
            between = reeving.points(np.linalg.solve(poses[j], poses[j + 1]))[1:-1]
            points = np.insert(points, place + 1, between @ poses[j, :3, :3].T + poses[j, :3, 3], 0)
        return points

    def holes_of(self, strand: Tendon | Tie) -> tuple[np.ndarray, Array]:
        """Return the link of each hole that it passes, and the hole in that link's frame."""
        if self.mounts:
            digit, own = _in_digit(self, strand)
            links, points = digit.chain.holes_of(own)
            return digit.links.start + links, points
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


def is_compound(mechanism: Mechanism) -> bool:
    """Whether it is more than the kernel solves at once: a hand, or it has a differential."""
    return bool(vars(mechanism).get("_digits"))


def digits_of(mechanism: Mechanism) -> tuple[Digit, ...]:
    """Those of a compound mechanism have no gravity, and no differentials."""
    if is_compound(mechanism):
        return vars(mechanism)["_digits"]
    links = len(mechanism.links)
    counts = links, links - 1, len(mechanism.tendons), len(mechanism.ties)
    a, b, c, d = (slice(0, count) for count in counts)
    return (Digit("", mechanism, _ORIGIN, a, b, c, d, tuple(range(len(mechanism.motors)))),)


def differential_freedoms(mechanism: Mechanism) -> Array:
    """Return orthonormal columns of displacements that the differentials leave open."""
    columns = []
    for motor, radii in zip(mechanism.motors, mechanism.spools.T, strict=True):
        first, *others = np.diag(radii)[radii != 0]
        columns += [other - first for other in others if motor.differential]
    if not columns:
        return np.zeros((len(mechanism.tendons), 0))
    axes, gains, _ = np.linalg.svd(np.transpose(columns), full_matrices=False)
    return axes[:, gains > 1e-10 * gains[0]]


def _split(hand: Mechanism) -> tuple[Digit, ...]:
    """Build each digit's chain, which checks it."""
    if not hand.mounts and any(motor.differential for motor in hand.motors):
        fixed = tuple(Motor(motor.name, motor.spools) for motor in hand.motors)
        return (
            replace(digits_of(hand)[0], chain=_chain(hand.links, hand.tendons, hand.ties, fixed)),
        )
    digits: list[Digit] = []
    starts = 0, 0, 0, 0
    for mount in hand.mounts:
        prefix = f"{mount.name}/"
        tendons, ties = _own(hand.tendons, prefix), _own(hand.ties, prefix)
        motors: dict[int, Motor] = {}
        for index, motor in enumerate(hand.motors):
            spools = [(t.removeprefix(prefix), r) for t, r in motor.spools if t.startswith(prefix)]
            motors |= {index: Motor(motor.name, tuple(spools))} if spools else {}
        links = hand.links[starts[0] : starts[0] + mount.links]
        try:
            chain = _chain(links, tendons, ties, tuple(motors.values()))
        except MechanismError as error:
            raise error.in_digit(mount.name) from None
        counts = mount.links, mount.links - 1, len(tendons), len(ties)
        a, b, c, d = (slice(at, at + count) for at, count in zip(starts, counts, strict=True))
        digits.append(Digit(mount.name, chain, mount.pose, a, b, c, d, tuple(motors)))
        starts = a.stop, b.stop, c.stop, d.stop
    return tuple(digits)


@lru_cache(64)
def _chain(links: tuple, tendons: tuple, ties: tuple, motors: tuple) -> Mechanism:
    """A step of a fit changes one digit, and the others keep all that is known of them."""
    return Mechanism(links, tendons, ties=ties, motors=motors)


def _own(strands: tuple[Strand, ...], prefix: str) -> tuple[Strand, ...]:
    own = (each for each in strands if each.name.startswith(prefix))
    return tuple(replace(each, name=each.name.removeprefix(prefix)) for each in own)


def _in_digit(hand: Mechanism, strand: Tendon | Tie) -> tuple[Digit, Tendon | Tie]:
    name, _, own = strand.name.partition("/")
    return digits_of(hand)[hand.digit_names.index(name)], replace(strand, name=own)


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
