"""From a target for the last link to the tensions that bring it there."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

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
Goal = tuple[Any, Point, Point, Point]
"""The arguments of the kernel's `TipGoal`: the axes, the position, and the weights on each."""


def goal_of(position: Any, orientation: Any, position_weight: Any, orientation_weight: Any) -> Goal:
    if position is None and orientation is None:
        raise InputError("expected a position, an orientation or both")
    place, axes, on_place, on_axes = _NOTHING, _UPRIGHT, _NOTHING, _NOTHING
    if position is not None:
        place = as_vector("position", position)
        on_place = _weights("position_weight", position_weight)
    if orientation is not None:
        axes = _rotation(orientation).T.tolist()
        on_axes = _weights("orientation_weight", orientation_weight)
    if on_place == on_axes == _NOTHING:
        raise InputError("all weights are zero; expected a positive one")
    return axes, place, on_place, on_axes


def solve_tip(
    solver: ForwardSolver,
    goal: Goal,
    loads: tuple[Load, ...],
    start: State | None,
    limits: tuple[float, float],
    max_iterations: int,
) -> State:
    """With friction no lowest total can be chosen afterwards, so modest ones are tried first."""
    search = _Search(solver, goal, loads, start, max_iterations)
    if solver.mechanism.has_friction:
        usual = max(_MODEST * limits[0], 2 * start.tensions.sum() if start else 0.0)
        if usual < limits[1] and (modest := search.within((limits[0], usual)))[1]:
            return modest[0]
    best, is_reached = search.within(limits)
    if is_reached:
        return best
    if all(solver.mechanism.sprung) and limits[0] < limits[1]:
        # The chain needs no pretension, and the target may need less.
        best = closer(best, search.within((_TRACE * limits[0], limits[0]))[0])
    return found(best, max_iterations)


class _Search:
    """All its attempts share one budget."""

    def __init__(
        self,
        solver: ForwardSolver,
        goal: Goal,
        loads: tuple[Load, ...],
        start: State | None,
        max_iterations: int,
    ) -> None:
        record_of(start)  # refuses what is no state
        self._solver, self._goal, self._loads, self._start = solver, goal, loads, start
        self._aim, self._most, self._spent = layouts.TipGoal(*goal), max_iterations, 0

    def within(self, limits: tuple[float, float]) -> tuple[State, bool]:
        """Fit from the start. If that falls short, try the nearest of a fixed set of poses.

        Return the best attempt, and whether it reaches the goal.
        """
        solver, start = self._solver, self._start
        best, enough = self._attempt(None, limits), TIP_TOLERANCE * solver.mechanism.links[-1].size
        if (miss := miss_of(best)) <= enough:
            return best, True
        self._pay_for(best)
        # A path that is out of reach, and stays about as far, was searched when it left.
        earlier = 0.0 if start is None else start.tip_error
        if earlier > enough and abs(miss - earlier) < 0.2 * earlier:
            return best, False
        rough = solver.mechanism.has_friction
        seeds = _seeds(solver, self._goal, self._loads, start if rough else None, limits)
        for seed in islice(seeds, _COLD_RESTARTS if start is None or rough else _WARM_RESTARTS):
            self._pay_for(other := self._attempt(seed, limits))
            # Along a path, a jump in the commands must be worth it.
            if start is None or miss_of(other) < 0.5 * miss_of(best):
                best = closer(best, other)
            if miss_of(best) <= enough:
                return best, True
        return best, False

    def _attempt(self, seed: State | None, limits: tuple[float, float]) -> State:
        # The kernel checks the whole budget.
        left = max(self._most - self._spent, 1) if self._spent else self._most
        return attempt_tip(self._solver, self._aim, self._loads, self._start, seed, left, limits)

    def _pay_for(self, attempt: State) -> None:
        self._spent += attempt.iterations
        if self._spent > self._most:
            problem = budget_spent(self._most)
            raise NoEquilibrium(problem, attempt.contacts, attempt.residual, self._spent)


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
    tips, (axes, place, on_place, on_axes) = batch.poses[:, -1], goal
    shifts = np.multiply(on_place, tips[:, :3, 3] - place)
    turns = np.sum((tips[:, :3, :3] - np.transpose(axes)) ** 2, axis=(1, 2)) / 2
    misses = np.sum(shifts**2, axis=1) + np.mean(np.square(on_axes)) * turns
    # A fit cannot see past a stop that it rests on, so vary the stops before anything else.
    rows = np.argsort(misses)[: batch.solved.sum()]
    firsts = np.sort(np.unique(batch.at_stop[rows], axis=0, return_index=True)[1])[
        : _COLD_RESTARTS // 3
    ]
    for row in [*rows[firsts], *np.delete(rows, firsts)]:
        yield state_in(batch, row)


def _weights(name: str, value: Any) -> Point:
    if type(value) is float and 0 <= value < math.inf:
        return value, value, value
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
