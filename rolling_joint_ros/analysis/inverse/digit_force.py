"""The force on one of a hand's fingertips, from that digit's own tendons."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from rolling_joint_ros.analysis.inverse.tip_force import ForceEstimate, estimate_tip_force
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.keys import choices
from rolling_joint_ros.model.arrays import Point, frozen
from rolling_joint_ros.statics.core import Core
from rolling_joint_ros.statics.forward import MAX_TENSION, PRETENSION, ForwardSolver, solver_on
from rolling_joint_ros.statics.hand_core import Group, HandCore, Loads, Starts
from rolling_joint_ros.statics.loads import WorldLoad
from rolling_joint_ros.statics.rows import as_values
from rolling_joint_ros.statics.state import State, digit_states


def estimate_on_digit(
    core: Core,
    name: str | None,
    tensions: Any,
    lengths: Any,
    loads: Loads,
    start: State | None,
    point: Point,
    noise: tuple[float, float],
    max_force: float | None,
    max_iterations: int,
) -> ForceEstimate:
    """In its `state`, the other digits have their lengths under the known loads alone."""
    names = core.mechanism.digit_names

    def estimate(
        chain: Core, tensions: Any, lengths: Any, loads: Loads, start: State | None
    ) -> ForceEstimate:
        solver = solver_on(chain, ForwardSolver)
        return estimate_tip_force(
            solver, tensions, lengths, loads, start, point, noise, max_force, max_iterations
        )

    if name not in names and (name is not None or len(names) > 1):
        expected = choices(str(name), names) if names else "expected none, for a single chain"
        raise InputError(f"digit: got {name!r:.60}; {expected}")
    if not isinstance(core, HandCore):
        return estimate(core, tensions, lengths, loads, start)
    core.require_frictionless("estimate_tip_force")
    tensions = as_values("tensions", tensions, core.mechanism.tendon_names)
    lengths = as_values("lengths", lengths, core.mechanism.tendon_names)
    chosen, estimates = names.index(name) if name else 0, []

    def solve(group: Group, shares: list[Loads], starts: Starts) -> list[State]:
        chain, own = core.chains[d := group[0]], core.digits[d].tendons
        if d != chosen:
            limits = PRETENSION, MAX_TENSION, 0.0
            return [chain.solve_lengths(lengths[own], shares[d], starts[d], max_iterations, limits)]
        estimates.append(estimate(chain, tensions[own], lengths[own], shares[d], starts[d]))
        return [estimates[0].state]

    states = digit_states(core.solve_groups(core.alone, solve, loads, start, "tensions"))
    (own,), digit = estimates, core.digits[chosen]
    turn, fitted = digit.base[:3, :3], own.state.loads[len(core.loads_of_digits(loads)[chosen]) :]
    found = [
        replace(load, link=digit.tip, force=turn @ np.array(load.force))
        for load in fitted
        if isinstance(load, WorldLoad)
    ]
    return replace(
        own,
        force=frozen(turn @ own.force),
        directions=frozen(own.directions @ turn.T),
        state=core.joined(states, (*loads, *found), "tensions"),
    )
