"""The columns that `rolling-joint solve` writes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rolling_joint_ros.files.logs.columns import members_of, tip_groups
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.model.mechanism import Mechanism, input_names
from rolling_joint_ros.statics.forward import ForwardSolver, core_of
from rolling_joint_ros.statics.obstacles import Obstacle
from rolling_joint_ros.statics.state import State, goal_of, inversion_of
from rolling_joint_ros.statics.touches import Touch, wrench_on
from rolling_joint_ros.statics.warnings import may_warn, target_warning, warnings_of

_ARRAYS = (
    "tensions",
    "tendon_lengths",
    "contacts",
    "joint_angles",
    "poses",
    "contact_forces",
    "at_stop",
)
Result = dict[str, Any]


def command_columns(mechanism: Mechanism, actuation: str, is_tip: bool) -> list[str]:
    """Return what an inverse solve's results begin with: the commands, and the miss."""
    commands = [f"{actuation}_{name}" for name in input_names(mechanism, actuation)]
    return [*commands, "tip_error" if is_tip else "joint_error"]


def results_of(
    solver: ForwardSolver, states: Sequence[State], settings: Settings, with_arrays: bool
) -> list[Result]:
    from scipy.spatial.transform import Rotation

    if not states:
        return []
    mechanism, batch = solver.mechanism, core_of(solver).batch_of(states)
    groups: list[tuple[str, Any, Any]] = []
    for name, link in tip_groups(mechanism).items():
        tips = batch.poses[:, link, :3]
        turns = Rotation.from_matrix(tips[..., :3].copy()).as_rotvec()
        groups += [(name, "xyz", tips[..., 3]), (f"{name}_rotation", "xyz", turns)]
    groups += (
        ("tension", mechanism.tendon_names, batch.tensions),
        ("length", mechanism.tendon_names, mechanism.free_lengths - batch.tendon_displacements),
        ("angle", members_of(mechanism)["angle"], batch.joint_angles),
        ("tie", mechanism.tie_names, batch.tie_tensions),
        ("torque", mechanism.motor_names, batch.motor_torques),
    )
    if held := [j for j, k in enumerate(mechanism.lower_links) if mechanism.links[k + 1].ligaments]:
        members = [members_of(mechanism)["angle"][j] for j in held]
        groups.append(("ligament", members, batch.ligament_loads[:, held]))
    names = [f"{group}_{name}" for group, members, _ in groups for name in members]
    numbers = np.hstack([values for _, _, values in groups]).tolist()
    needs, limits = batch.friction_needed.max(axis=1).tolist(), settings.for_warnings
    results, lengths = [], [names.index(f"length_{name}") for name in mechanism.tendon_names]
    for state, row, needed, warns in zip(
        states, numbers, needs, may_warn(batch, *limits), strict=True
    ):
        result, warnings = _commands(mechanism, state), [target_warning(state)]
        if warns:
            warnings += warnings_of(state, *limits).values()
        if min(row[k] for k in lengths) < 0:
            warnings.append("a tendon is stretched by more than its length; are the tensions in N?")
        result |= zip(names, row, strict=True)
        result |= _contact_columns(mechanism, state, settings.obstacles)
        result |= {
            "stable": state.stable,
            "residual": state.residual,
            "length_error": state.length_error,
            "tensions_determined": state.tensions_determined,
            "friction_needed": needed if math.isfinite(needed) else None,
            "warnings": "; ".join(filter(None, warnings)),
        }
        if with_arrays:
            result |= {name: getattr(state, name).tolist() for name in _ARRAYS}
            if settings.obstacles:
                result["touches"] = [_as_record(mechanism, touch) for touch in state.touches]
        results.append(result)
    return results


def _contact_columns(mechanism: Mechanism, state: State, obstacles: Sequence[Obstacle]) -> Result:
    """With obstacles: the sum of the contact forces' sizes on each link, and the wrench on each."""
    if not obstacles:
        return {}
    touches, pressed = state.touches, np.zeros(len(mechanism.links))
    for touch in touches:
        pressed[touch.link] += np.linalg.norm(touch.force)
    moving = [link + 1 for link in mechanism.lower_links]
    columns = {f"touch_{mechanism.link_names[link]}": float(pressed[link]) for link in moving}
    for obstacle in obstacles:
        wrench = np.concatenate(wrench_on(obstacle, touches)).tolist()
        names = (f"{kind}_{axis}" for kind in ("force", "moment") for axis in "xyz")
        columns |= zip((f"obstacle_{obstacle.name}_{n}" for n in names), wrench, strict=True)
    return columns


def _as_record(mechanism: Mechanism, touch: Touch) -> Result:
    place = {"point": touch.point.tolist(), "force": touch.force.tolist()}
    return {"link": mechanism.link_names[touch.link], "obstacle": touch.obstacle.name, **place}


def _commands(mechanism: Mechanism, state: State) -> Result:
    search, commands = inversion_of(state), state.commands
    if search is None or commands is None:
        return {}
    is_tip = goal_of(state) == "tip"
    values = [*commands.tolist(), state.tip_error if is_tip else state.joint_error]
    return dict(zip(command_columns(mechanism, search.actuation, is_tip), values, strict=True))
