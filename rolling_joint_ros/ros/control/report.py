"""What the pilot says of a move, for the log and the diagnostics."""

from __future__ import annotations

import math

import numpy as np

from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.ros.control.pilot import Pilot
from rolling_joint_ros.statics.state import State, highest_total
from rolling_joint_ros.statics.warnings import target_warning

_TOO_FAR = 5e-3
"""A move that ends further from its plan (in link sizes) gets a warning."""


def tip_error(pilot: Pilot) -> float:
    """Return the tips' distance from their targets (m): the plan's, and at the end the model's."""
    if pilot.goal is None or np.isnan(poses := pilot.goal.setpoint.poses).all():
        return math.nan
    return pilot.planner.miss(_outcome(pilot, pilot.goal.state), poses)


def figures(pilot: Pilot, now: float) -> dict[str, float]:
    found = {
        "tip_error": tip_error(pilot),
        "joint_error": math.nan,
        "target_age": now - pilot.target_time,
        "feedback_age": pilot.feedback.age(now),
        "following_error": pilot.feedback.error(pilot.ramp.last),
    }
    if (goal := pilot.goal) is not None:
        misses = _outcome(pilot, goal.state).joint_angles - goal.setpoint.angles
        found["joint_error"] = _largest(np.abs(misses))
    if pilot.planner.settings.feedback_gain and (target := pilot.target) is not None:
        shifted = pilot.correction.shifted(target, pilot.planner.settings)
        shifts = np.linalg.norm((shifted.poses - target.poses)[:, :3, 3], axis=1)
        found["correction"] = _largest(shifts)
        found["joint_correction"] = _largest(np.abs(shifted.angles - target.angles))
    return found


def move_warnings(pilot: Pilot) -> dict[str, str]:
    goal, planner, found = pilot.goal, pilot.planner, {}
    if goal is None:
        return {}
    if not goal.reached:
        found["unreachable"] = target_warning(goal.state)
    total = highest_total(planner.present) if planner.present else 0.0
    if total > 1.01 * planner.settings.max_tension:
        found["max_tension"] = f"in the model, the tendons are at {total:.3g} N, above max_tension"
    if pilot.mode == "holding" and (short := planner.shortfall(goal)) > _TOO_FAR:
        gap = short * planner.solver.mechanism.links[-1].size
        found["short"] = f"in the model, the tip ends {gap * 1e3:.3g} mm from its plan"
    if pilot.abandoned:
        names = ", ".join(planner.solver.mechanism.digit_names[d] for d in sorted(pilot.abandoned))
        found["old_target"] = f"the move of {names} has ended early (target_timeout)"
    if names := pilot.feedback.named(pilot.supervisor.stalled):
        found["stalled"] = f"the commands wait for {names}, which does not follow them"
    return found


def loop_warnings(pilot: Pilot, now: float) -> dict[str, str]:
    settings = pilot.planner.settings
    if not settings.feedback_gain or pilot.target is None or pilot.mode == "waiting":
        return {}
    return pilot.correction.warnings(pilot.target, settings, now)


def _outcome(pilot: Pilot, planned: State) -> State:
    return (pilot.planner.present if pilot.mode == "holding" else None) or planned


def _largest(values: Array) -> float:
    return float(np.fmax.reduce(values))
