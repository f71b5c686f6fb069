"""Commands that cover what a mechanism can do, and the kind of command that suits it."""

from __future__ import annotations

import numpy as np

from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.model.travel import spans_over_range
from rolling_joint_ros.statics.chain_core import ChainCore
from rolling_joint_ros.statics.core import Core
from rolling_joint_ros.statics.derived import start_with, state_in
from rolling_joint_ros.statics.linearization import TENDONS
from rolling_joint_ros.statics.state import Batch

TOTAL_TENSION = 9.0
"""What the demo and the sliders take for a typical total (N)."""
_HAIR_TRIGGER = 50.0
"""A joint's turn (rad) per relative change of one tension, beyond which tensions set no shape."""


def tensions_set_shape(core: Core, total: float = TOTAL_TENSION) -> bool:
    """Whether even tensions hold the middle of the joints' ranges stiffly, with no load.

    On pulleys they do not: the moment arms are constant, so any shape is as good as another.
    """
    if (answer := core.facts.get(key := ("tensions set shape", total))) is None:
        answer = core.facts[key] = all(_set_shape_of(chain, total) for chain in core.chains)
    return answer


def _set_shape_of(core: ChainCore, total: float) -> bool:
    smooth = core.frictionless.under_gravity((0.0, 0.0, 0.0))
    count = len(core.mechanism.tendons)
    middle = state_in(shapes_at(smooth, np.full((1, len(core.mechanism.joints)), 0.5)), 0)
    even = start_with(middle, np.full(count, total / count))
    linear = smooth.linearize(even, 0, np.zeros(count))
    softness = np.abs(linear.turns[:, TENDONS]).max() * total / count
    return bool(linear.stable and softness < _HAIR_TRIGGER)


def held_actuation(mechanism: Mechanism) -> str:
    """Return the kind of command by which its tendons' lengths are held."""
    return "motor" if mechanism.motors else "displacement"


def usual_actuation(core: Core) -> str:
    """Return the kind of command for a file that does not say."""
    return "tension" if tensions_set_shape(core) else held_actuation(core.mechanism)


def tension_warning(core: Core, actuation: str, total: float = TOTAL_TENSION) -> str:
    """Return what to say to someone who drives the mechanism in this way, if anything."""
    if actuation != "tension" or tensions_set_shape(core, total):
        return ""
    pairs = zip(core.mechanism.digit_names, core.chains, strict=False)
    names = ", ".join(name for name, chain in pairs if not _set_shape_of(chain, total))
    shape = f"the shape of this hand's {names}" if names else "this mechanism's shape"
    return (
        f"tensions do not set {shape}: the least imbalance takes a joint to its "
        f"stop. Drive it by {held_actuation(core.mechanism)}s"
    )


def shapes_at(core: Core, shares: Array) -> Batch:
    """Return the chain, with no tension, at rows of shares of each joint's range."""
    low, high = np.transpose([joint.range for joint in core.mechanism.joints])
    return core.placed(low + shares * (high - low))


def spread_tensions(mechanism: Mechanism, count: int) -> Array:
    """Return the same rows each time, from even shares to one tendon alone.

    Each row adds up to one. In a chain that holds itself the total matters too, so there it varies.
    In a hand, that holds for each digit.
    """
    if mechanism.mounts:
        return np.hstack([spread_tensions(digit.chain, count) for digit in digits_of(mechanism)])
    tendons = len(mechanism.tendons)
    rng = np.random.default_rng(0)
    if tendons == 2 and not all(mechanism.sprung):
        return np.linspace([1.0, 0.0], [0.0, 1.0], count)
    tensions = rng.random((count, tendons)) ** rng.integers(1, 6, (count, 1))
    totals = rng.random((count, 1)) if all(mechanism.sprung) else 1.0
    return totals * tensions / tensions.sum(axis=1, keepdims=True)


def spread_shapes(core: Core, count: int) -> Batch:
    """Return shapes all over the joints' ranges. In some, all joints bend alike."""
    rng = np.random.default_rng(0)
    own, common = rng.random((count, len(core.mechanism.joints))), rng.random((count, 1))
    return shapes_at(core, np.where(rng.random((count, 1)) < 0.25, common, own))


def displacements_for(mechanism: Mechanism, paths: Array, total: float) -> Array:
    """Return what keeps the tendons taut on rows of paths: by their preload, or else evenly."""
    tendons = mechanism.tendons
    shares = zip(tendons, _even_tensions(mechanism, total), strict=True)
    stretches = [(each.preload or share) / each.stiffness for each, share in shares]
    return mechanism.free_lengths - paths + stretches


def _even_tensions(mechanism: Mechanism, total: float) -> Array:
    counts = [len(digit.chain.tendons) for digit in digits_of(mechanism)]
    return total / np.repeat(counts, counts)


def spread_positions(core: Core, actuation: str, count: int, total: float = TOTAL_TENSION) -> Array:
    """Return rows of displacements or of motor angles."""
    mechanism = core.mechanism
    if core.drives_each_tendon(actuation):  # most sets of displacements would fight, or leave slack
        pulled = displacements_for(mechanism, spread_shapes(core, count).tendon_lengths, total)
        return pulled @ mechanism.spools_inverse.T if actuation == "motor" else pulled
    low, high = range_of(mechanism, actuation, total)
    return np.random.default_rng(0).uniform(low, high, (count, len(low)))


def range_of(
    mechanism: Mechanism, actuation: str, total: float = TOTAL_TENSION
) -> tuple[Array, Array]:
    """Return the least and the most of each displacement or motor angle, over the joints' ranges.

    That includes the stretch under a total tension, or under what the elastic parts may need.
    """
    count = len(mechanism.tendons)
    to_commands = mechanism.spools_inverse if actuation == "motor" else np.eye(count)
    low = high = np.zeros(len(to_commands))
    needs, links = (
        _even_tensions(mechanism, total),
        [mechanism.links[k + 1] for k in mechanism.lower_links],
    )
    for joint, link, pulled in zip(
        mechanism.joints, links, spans_over_range(mechanism), strict=True
    ):
        commands = pulled @ to_commands.T
        low, high = low + commands.min(axis=0), high + commands.max(axis=0)
        # A joint's spring, bent over its whole range by the tendon that is best at it.
        turn, travels = np.ptp(joint.angle(joint.range)), np.ptp(pulled, axis=0)
        if travels.any():
            needs = np.maximum(needs, link.stiffness * turn**2 / travels.max() * (travels > 0))
    # A tendon may be anything from just slack to that taut.
    preloads, rates = np.transpose([(each.preload, each.stiffness) for each in mechanism.tendons])
    stretches = to_commands * np.array([-preloads, (needs - preloads).clip(0)])[:, None] / rates
    return low + stretches.min(axis=0).sum(axis=1), high + stretches.max(axis=0).sum(axis=1)
