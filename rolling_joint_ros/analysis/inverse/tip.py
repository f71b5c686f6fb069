"""From a target for the last link to the tensions that bring it there."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from rolling_joint_ros.analysis.sampling import spread_tensions
from rolling_joint_ros.errors import InputError, NoEquilibrium
from rolling_joint_ros.model.arrays import Array, Point
from rolling_joint_ros.statics.forward import ForwardSolver, attempt_tip, budget_spent, found
from rolling_joint_ros.statics.kernel import layouts
from rolling_joint_ros.statics.loads import Load, as_vector
from rolling_joint_ros.statics.state import (
    TIP_TOLERANCE,
    State,
    closer,
    miss_of,
    record_of,
    state_in,
)

_NOTHING = (0.0, 0.0, 0.0)
_UPRIGHT = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
_SAMPLES = 300
_COLD_RESTARTS = 24
_WARM_RESTARTS = 3
_TRACE = 1e-6
_MODEST = 20.0  # pretensions


class Goal(NamedTuple):
    """The arguments of the kernel's `TipGoal`."""

    axes: Any
    position: Point
    position_weight: Point
    orientation_weight: Point


def goal_of(position: Any, orientation: Any, position_weight: Any, orientation_weight: Any) -> Goal:
    if position is None and orientation is None:
        raise InputError("expected a position, an orientation or both")
    place, axes, weights = _NOTHING, _UPRIGHT, [_NOTHING, _NOTHING]
    if position is not None:
        place = as_vector("position", position)
        weights[0] = _weights("position_weight", position_weight)
    if orientation is not None:
        axes = _rotation(orientation).T.tolist()
        weights[1] = _weights("orientation_weight", orientation_weight)
    if weights[0] == weights[1] == _NOTHING:
        raise InputError("all weights are zero; expected a positive one")
    return Goal(axes, place, *weights)


def solve_tip(
    solver: ForwardSolver,
    goal: Goal,
    loads: tuple[Load, ...],
    start: State | None,
    limits: tuple[float, float],
    max_iterations: int,
) -> State:
    """With friction no lowest total can be chosen afterwards, so modest ones are tried first."""
    record_of(start)  # refuses what is no state
    spent, enough = 0, TIP_TOLERANCE * solver.mechanism.links[-1].size
    if solver.mechanism.has_friction:
        usual = max(_MODEST * limits[0], 2 * start.tensions.sum() if start else 0.0)
        if usual < limits[1]:
            best, spent = _search(solver, goal, loads, start, (limits[0], usual), max_iterations, 0)
            if miss_of(best) <= enough:
                return best
    best, spent = _search(solver, goal, loads, start, limits, max_iterations, spent)
    if all(solver.mechanism.sprung) and miss_of(best) > enough and limits[0] < limits[1]:
        # The chain needs no pretension, and the target may need less.
        gentle = _TRACE * limits[0], limits[0]
        best = closer(best, _search(solver, goal, loads, start, gentle, max_iterations, spent)[0])
    return found(best, max_iterations)


def _search(
    solver: ForwardSolver,
    goal: Goal,
    loads: tuple[Load, ...],
    start: State | None,
    limits: tuple[float, float],
    max_iterations: int,
    spent: int,
) -> tuple[State, int]:
    """Fit from `start`. If that falls short, try again from the nearest of a fixed set of poses.

    Return the best attempt, and the iterations spent in all.
    """
    aim, rough = layouts.TipGoal(*goal), solver.mechanism.has_friction

    def attempt(seed: State | None) -> State:
        nonlocal spent
        left = max(max_iterations - spent, 1) if spent else max_iterations  # the kernel checks it
        state = attempt_tip(solver, aim, loads, start, seed, left, limits)
        if (spent := spent + state.iterations) > max_iterations:
            raise NoEquilibrium(budget_spent(max_iterations), state.contacts, state.residual, spent)
        return state

    best, enough = attempt(None), TIP_TOLERANCE * solver.mechanism.links[-1].size
    # A path that is out of reach, and stays about as far, was searched when it left.
    earlier = 0.0 if start is None else start.tip_error
    is_known = earlier > enough and abs(miss_of(best) - earlier) < 0.2 * earlier
    if miss_of(best) > enough and not is_known:
        restarts = _COLD_RESTARTS if start is None or rough else _WARM_RESTARTS
        for seed in islice(_seeds(solver, goal, loads, start if rough else None, limits), restarts):
            other = attempt(seed)
            # Along a path, a jump in the commands must be worth it.
            if start is None or miss_of(other) < 0.5 * miss_of(best):
                best = closer(best, other)
            if miss_of(best) <= enough:
                break
    return best, spent


def _seeds(
    solver: ForwardSolver,
    goal: Goal,
    loads: tuple[Load, ...],
    start: State | None,
    limits: tuple[float, float],
) -> Iterator[State]:
    totals = limits[0] * (limits[1] / limits[0]) ** (
        np.random.default_rng(1).random((_SAMPLES, 1)) ** 2
    )
    batch = solver.solve_many(totals * spread_tensions(solver.mechanism, _SAMPLES), loads, start)
    tips = batch.poses[:, -1]
    shifts = np.multiply(goal.position_weight, tips[:, :3, 3] - goal.position)
    turns = np.sum((tips[:, :3, :3] - np.transpose(goal.axes)) ** 2, axis=(1, 2)) / 2
    misses = np.sum(shifts**2, axis=1) + np.mean(np.square(goal.orientation_weight)) * turns
    # A fit cannot see past a stop that it rests on, so vary the stops before anything else.
    rows = np.argsort(misses)[: batch.solved.sum()]
    firsts = np.sort(np.unique(batch.at_stop[rows], axis=0, return_index=True)[1])[
        : _COLD_RESTARTS // 3
    ]
    for row in [*rows[firsts], *np.delete(rows, firsts)]:
        yield state_in(batch, row)


def _weights(name: str, value: Any) -> Point:
    weights = as_vector(name, (value,) * 3 if isinstance(value, float | int | np.number) else value)
    if min(weights) < 0:
        raise InputError(f"{name}: got {value!r}; expected one number or three, none negative")
    return weights


def _rotation(orientation: Any) -> Array:
    from scipy.spatial.transform import Rotation

    if isinstance(orientation, Rotation):
        orientation = orientation.as_matrix()
    try:
        values = np.array(orientation, float)
    except (TypeError, ValueError):
        values = np.array([])
    if np.isfinite(values).all():
        if values.shape == (4,) and np.linalg.norm(values) > 1e-9:
            return Rotation.from_quat(values).as_matrix()
        is_orthogonal = (
            values.shape == (3, 3) and np.abs(values @ values.T - np.eye(3)).max() < 1e-3
        )
        if is_orthogonal and np.linalg.det(values) > 0:
            return values
    raise InputError(
        f"orientation: got {orientation!r}; expected a 3×3 rotation matrix or a "
        "quaternion (x, y, z, w)"
    )
