"""Refuses a mechanism whose parts do not go together. An error's key is the one to mend."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.model.tendon import Tendon, Tie

if TYPE_CHECKING:
    from rolling_joint_ros.model.mechanism import Mechanism

MAX_LINKS = 10_000
MAX_TENDONS = 64
MAX_TIES = 64
MAX_DIGITS = 64
_LEAST_RELATIVE_TURN = 1e-9
"""Relative curvature times the link's size below which two surfaces count as matching."""


def check_mechanism(mechanism: Mechanism) -> None:
    """A hand's digits are checked as chains of their own."""
    if len(mechanism.gravity) != 3 or not np.isfinite(mechanism.gravity).all():
        raise MechanismError(f"got {mechanism.gravity}; expected three finite numbers", "gravity")
    if mechanism.mounts:
        _check_order_of_digits(mechanism)
        _check_motors(mechanism)
        return
    check_counts(len(mechanism.links), len(mechanism.tendons), len(mechanism.ties))
    for strand in mechanism.strands:
        _check_strand(mechanism, strand)
    firsts = {joint: i for i, joint in reversed(list(enumerate(mechanism.joints)))}.values()
    for index in firsts:
        _check_joint(mechanism, index)
    for index in firsts:
        _check_turns(mechanism, index)
    _check_pulleys(mechanism)
    _check_motors(mechanism)
    _check_lengths(mechanism)


def check_counts(links: int, tendons: int, ties: int) -> None:
    """Refuse a chain or a list of tendons that is too short or too long."""
    if not 2 <= links <= MAX_LINKS:
        raise MechanismError(f"got {links} links; expected 2 to {MAX_LINKS}", "chain")
    if not 1 <= tendons <= MAX_TENDONS:
        raise MechanismError(f"got {tendons} tendons; expected 1 to {MAX_TENDONS}", "tendon_names")
    if ties > MAX_TIES:
        raise MechanismError(f"got {ties} ties; expected at most {MAX_TIES}", "tie_names")


def check_digit_names(names: Sequence[str]) -> None:
    if not 1 <= len(set(names)) == len(names) <= MAX_DIGITS:
        problem = f"got {list(names)!r:.200}; expected 1 to {MAX_DIGITS} names, each once"
        raise MechanismError(problem, "digit_names")


def _check_order_of_digits(hand: Mechanism) -> None:
    check_digit_names(names := hand.digit_names)
    if sum(mount.links for mount in hand.mounts) != len(hand.links):
        raise MechanismError(f"expected {len(hand.links)} links in all the digits", "digits")
    for key, strands in (("tendon_names", hand.tendon_names), ("tie_names", hand.tie_names)):
        owners = [name.partition("/")[0] if "/" in name else "" for name in strands]
        if not set(owners) <= set(names) or owners != sorted(owners, key=names.index):
            problem = f"expected names such as {names[0]}/flexor, in the order of the digits"
            raise MechanismError(problem, key)


def _check_strand(mechanism: Mechanism, strand: Tendon | Tie) -> None:
    key, last = f"{strand.group}.{strand.name}", len(mechanism.links) - 1
    if [other.name for other in mechanism.strands].count(strand.name) > 1:
        names = "tie_names" if strand.name in mechanism.tie_names else "tendon_names"
        raise MechanismError(f"'{strand.name}' is listed more than once", names)
    if not 0 <= strand.first_link < last:
        problem = f"got {strand.first_link}; expected a link index from 0 to {last - 1}"
        raise MechanismError(problem, f"{key}.first_link")
    if not strand.first_link < strand.last_link <= last:
        raise MechanismError(
            f"got {strand.last_link}; expected a link index from {strand.first_link + 1} to {last}",
            f"{key}.last_link",
        )
    passed = mechanism.links[strand.first_link : strand.last_link + 1]
    sides = [(link, side) for link in passed for side in ("parent", "child")]
    for link, side in dict.fromkeys(sides[isinstance(strand, Tie) :]):
        if strand.name not in getattr(link, side).holes:
            kind = "tie" if isinstance(strand, Tie) else "tendon"
            raise MechanismError(
                f"missing; expected a hole, since {kind} '{strand.name}' runs to link "
                f"{strand.last_link}",
                f"links.{link.name}.{side}.holes.{strand.name}",
            )


def _check_turns(mechanism: Mechanism, j: int) -> None:
    crossing = {each.name for each in mechanism.strands if each.first_link <= j < each.last_link}
    for link, side in zip(mechanism.links[j : j + 2], ("child", "parent"), strict=True):
        for name, count in getattr(link, side).turns:
            key = f"links.{link.name}.{side}.turns.{name}"
            if count != dict(mechanism.joints[j].child.turns).get(name, count):
                raise MechanismError("differs from the joint's other side; give it once", key)
            reeving = mechanism.reevings.get((j, name))
            has_both = reeving and reeving.lower.radius and reeving.upper.radius
            if count and name in crossing and not has_both:
                problem = f"got {count}; expected a pulley for it on each link of joint {j}, apart"
                raise MechanismError(problem, key)


def _check_pulleys(mechanism: Mechanism) -> None:
    firsts = {reeving: place for place, reeving in reversed(mechanism.reevings.items())}
    for reeving, (j, name) in firsts.items():
        if clash := reeving.clash:
            link, side = (
                (mechanism.links[j], "child") if clash[0] else (mechanism.links[j + 1], "parent")
            )
            raise MechanismError(
                f"the tendon has no way across joint {j}, since {clash[1]}. Move it, make it "
                "smaller, or narrow the joint's range",
                f"links.{link.name}.{side}.pulleys.{name}",
            )


def _check_lengths(mechanism: Mechanism) -> None:
    for index, strand in enumerate(mechanism.strands):
        if (play := getattr(strand, "backlash", 0.0)) and play > mechanism.rest_paths[index]:
            problem = f"got {play:g} m, which is longer than the tendon; check `length_unit`"
            raise MechanismError(problem, f"tendons.{strand.name}.backlash")
        if (
            strand.preload
            and (stretch := strand.preload / strand.stiffness) > mechanism.rest_paths[index]
        ):
            raise MechanismError(
                f"got {strand.preload} N, which stretches it by {stretch:.3g} m, longer "
                "than it is; expected a stiffness in N/m",
                f"{strand.group}.{strand.name}.preload",
            )


def _check_motors(mechanism: Mechanism) -> None:
    if len(set(mechanism.motor_names)) < len(mechanism.motors):
        raise MechanismError("expected each name once", "motor_names")
    for motor in mechanism.motors:
        for name, _ in motor.spools:
            if name not in mechanism.tendon_names:
                problem = f"unknown tendon; expected one of {', '.join(mechanism.tendon_names)}"
                raise MechanismError(problem, f"motors.{motor.name}.spools.{name}")


def _check_joint(mechanism: Mechanism, index: int) -> None:
    joint, lower, upper = (
        mechanism.joints[index],
        mechanism.links[index],
        mechanism.links[index + 1],
    )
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
