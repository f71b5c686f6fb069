"""Puts into words where a state leaves the model's assumptions."""

from __future__ import annotations

import math

import numpy as np

from rolling_joint_ros.model.capsule import overlap_depths
from rolling_joint_ros.model.mechanism import digits_of
from rolling_joint_ros.statics.state import Batch, Flags, State, digit_states


def warnings_of(
    state: State, contact_friction: float, length_limit: float, max_tension: float
) -> dict[str, str]:
    """Return a sentence for each kind of warning that applies."""
    found: dict[str, str] = {}
    for digit, own in zip(digits_of(state._layout.mechanism), digit_states(state), strict=True):
        for kind, text in _of_digit(own, contact_friction, length_limit, max_tension).items():
            found[kind] = "; ".join(filter(None, (found.get(kind), digit.about(text))))
    if overlaps := sorted(state.overlaps, key=lambda overlap: -overlap.depth):
        names, (link, other, depth) = state._layout.mechanism.link_names, overlaps[0]
        found["overlap"] = (
            f"{names[link]} and {names[other]} pass through each other by {depth * 1e3:.2g} mm; "
            "the model has no contact between digits"
        )
    return found


def _of_digit(
    state: State, contact_friction: float, length_limit: float, max_tension: float
) -> dict[str, str]:
    slipping = (state.friction_needed > contact_friction) & ~state.parting
    joints = {
        "stop": (state.at_stop, "on a stop"),
        "slip": (slipping, f"would slip, with a contact friction of {contact_friction:g}"),
        "parting": (state.parting, "parting, since the contact would have to pull"),
        "ligaments": (
            state.ligament_loads > state._layout.strengths,
            "loading its ligaments beyond their strength",
        ),
    }
    found = {
        kind: f"joint {', '.join(map(str, np.flatnonzero(flags)[:20]))} {text}"
        for kind, (flags, text) in joints.items()
        if flags.any()
    }
    tendons = state._layout.mechanism.tendons
    if state.slack.any():
        slack = [tendons[t].name for t in np.flatnonzero(state.slack)]
        found["slack"] = f"tendon {', '.join(slack)} slack"
    rigid = [math.isinf(tendon.stiffness) for tendon in tendons]
    if state._goal == "lengths" and state.tensions[rigid].sum() >= max_tension * (1 - 1e-6):
        found["max_tension"] = (
            f"the tensions are at max_tension ({max_tension:g} N in all), since rigid tendons "
            "cannot be pulled in that far; give them their `stiffness`, or if this is noise, set "
            "`length_tolerance`"
        )
    elif state._goal == "lengths" and (total := state.tensions.sum()) > max_tension:
        found["max_tension"] = (
            f"the tendons are stretched to {total:.4g} N in all, above max_tension "
            f"({max_tension:g} N)"
        )
    if state.length_error > length_limit:
        found["unreachable"] = f"unreachable lengths, missed by {state.length_error * 1e3:.3g} mm"
    if not state.stable:
        found["unstable"] = "the equilibrium is unstable"
    return found


def target_warning(state: State) -> str:
    """Say how far an inverse solve has ended from its target, if that is out of reach."""
    texts = []
    for digit, own in zip(digits_of(state._layout.mechanism), digit_states(state), strict=True):
        if not own.tip_reached:
            texts += [digit.about(f"the target is out of reach by {own.tip_error * 1e3:.3g} mm")]
        if not (own.joints_reached or state._goal == "joints" and state.joints_reached):
            texts += [
                digit.about(f"the joint angles are out of reach by {own.joint_error:.3g} rad")
            ]
    if not (texts or state.joints_reached):
        return f"the joint angles are out of reach by {state.joint_error:.3g} rad"
    return "; ".join(texts)


def may_warn(
    batch: Batch, contact_friction: float, length_limit: float, max_tension: float
) -> Flags:
    """Return False for each row for which `warnings_of` would find nothing."""
    joints = batch.at_stop | (batch.friction_needed > contact_friction) | batch.parting
    joints |= batch.ligament_loads > batch._layout.strengths
    is_strained = batch.tensions.sum(axis=1) >= max_tension * (1 - 1e-6)
    is_off = (batch.length_error > length_limit) | ~batch.stable
    overlaps = overlap_depths(batch._layout.mechanism, batch.poses).any(axis=1)
    return overlaps | joints.any(axis=1) | batch.slack.any(axis=1) | is_strained | is_off
