"""What the pilot's model says of a move, for the log and the diagnostics."""

from __future__ import annotations

import math

from rolling_joint_ros.ros.control.pilot import Pilot
from rolling_joint_ros.statics.state import highest_total
from rolling_joint_ros.statics.warnings import target_warning

_TOO_FAR = 5e-3
"""A move that ends further from its plan (in link sizes) gets a warning."""


def tip_error(pilot: Pilot) -> float:
    """Return the tip's distance from the target (m): the plan's, and at the end the model's."""
    if pilot.goal is None or pilot.target is None:
        return math.nan
    found = pilot.planner.miss(pilot.target) if pilot.mode == "holding" else None
    return pilot.goal.miss if found is None else found


def move_warnings(pilot: Pilot) -> dict[str, str]:
    goal, planner, found = pilot.goal, pilot.planner, {}
    if goal is None:
        return {}
    if not goal.reached:
        found["unreachable"] = target_warning(goal.state)
    total = highest_total(planner.present) if planner.present else 0.0
    if total > 1.01 * planner.settings.max_tension:
        found["max_tension"] = f"in the model, the tendons are at {total:.3g} N, above max_tension"
    if pilot.mode == "holding" and planner.shortfall(goal) > _TOO_FAR:
        found["short"] = f"in the model, the tip ends {tip_error(pilot) * 1e3:.3g} mm off"
    return found
