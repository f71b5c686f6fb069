"""From a target to the commands that reach it: the kernel's search, restarted if it falls short."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from rolling_joint_ros.analysis.inverse.targets import Target
from rolling_joint_ros.analysis.sampling import (
    spread_positions,
    spread_shapes,
    spread_tensions,
    tensions_set_shape,
)
from rolling_joint_ros.errors import InputError, NoEquilibrium
from rolling_joint_ros.files.settings import ACTUATIONS
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.statics.chain_core import ChainCore, budget_spent, found
from rolling_joint_ros.statics.derived import start_at, state_in
from rolling_joint_ros.statics.kernel import record_of
from rolling_joint_ros.statics.loads import Load
from rolling_joint_ros.statics.obstacles import has_obstacles
from rolling_joint_ros.statics.state import (
    Batch,
    Inversion,
    State,
    digit_states,
    inversion_of,
    miss_of,
)

Limits = tuple[float, float]
"""The pretension, and the highest total tension."""
Attempt = tuple[float, State]
"""A result, after its cost: the miss, or `_REACHED`."""

_REACHED = 0.0
_SAMPLES = 300
_COLD_RESTARTS = 24
_WARM_RESTARTS = 6
_SEED_BUDGET = 300
_RESTART_BUDGET = 12_000
"""No more restarts begin once they have taken this many iterations, as with wedged tendons."""
_TRACE = 1e-6
_MODEST = 20.0  # pretensions
CLOSER = 0.999
WORTH_A_JUMP = 0.5
"""Along a path, another solution must have no more than this share of the miss."""
_ON_LIMIT = 1 + 1e-6
_EXCESS_UNIT = 1e-3
"""The share of the highest total whose excess weighs as much as a miss of one link size."""


def check_actuation(actuation: object) -> None:
    if actuation is not None and not (isinstance(actuation, str) and actuation in ACTUATIONS):
        raise InputError(f"actuation: got {actuation!r}; expected one of {', '.join(ACTUATIONS)}")


def refuse_excess(mechanism: Mechanism, state: State, max_tension: float) -> None:
    """Motors may be unable to keep the highest total."""
    if _total(state) <= max_tension:
        return
    for digit, own in zip(digits_of(mechanism), digit_states(state), strict=True):
        if excess_of(own, max_tension):
            raise InputError(
                digit.about(
                    f"max_tension: got {max_tension:g} N, but no motor angles were found that keep "
                    f"the total below {_total(own):.4g} N; raise it above the tendons' preloads "
                    "and what the loads need"
                )
            )


def excess_of(state: State, max_tension: float) -> float:
    """Return what a total above its limit counts as, in link sizes of miss."""
    return max(_total(state) / (_ON_LIMIT * max_tension) - 1, 0.0) / _EXCESS_UNIT


def closest(
    core: ChainCore,
    target: Target,
    actuation: str | None,
    loads: tuple[Load, ...],
    start: State | None,
    limits: Limits,
    max_iterations: int,
) -> State:
    """Without an `actuation`, try the likelier of tensions and held lengths, and then the other."""
    if actuation is None:
        first = "tension" if tensions_set_shape(core) else "displacement"
    else:
        check_actuation(first := actuation)
    attempts = _Attempts(core, target, loads, start, max_iterations)
    cost, best = attempts.by(
        Inversion(first, actuation is not None, target), limits, _COLD_RESTARTS
    )
    if cost == _REACHED:
        return best
    if actuation is None:
        second = "displacement" if first == "tension" else "tension"
        other_cost, other = attempts.by(Inversion(second, False, target), limits, _WARM_RESTARTS)
        best = other if other_cost < WORTH_A_JUMP * cost else best
    return found(best, max_iterations)


def _total(state: State) -> float:
    return sum(state.tensions.tolist())


class _Attempts:
    """All share one budget."""

    def __init__(
        self,
        core: ChainCore,
        target: Target,
        loads: tuple[Load, ...],
        start: State | None,
        max_iterations: int,
    ) -> None:
        record_of(start)  # refuses what is no state
        self._core, self._target, self._goal = core, target, target.for_kernel()
        self._loads, self._start = loads, start
        self._most, self._spent = max_iterations, 0
        self._tolerance = target.tolerance(core.mechanism)

    def by(self, search: Inversion, limits: Limits, restarts: int) -> Attempt:
        """Where the drive leaves the total tension open, the limits on it change the search."""
        mechanism, (lowest, highest) = self._core.mechanism, limits
        is_held = search.actuation != "tension"
        if is_held and not self._core.drives_each_tendon(search.actuation):
            return self._within(search, limits, restarts)
        if is_held or mechanism.has_friction:
            # Such a search may end at a far higher total than it needs, so modest ones go first.
            usual = max(_MODEST * lowest, 2 * _total(self._start) if self._start else 0.0)
            if usual < highest:
                modest = self._within(search, (lowest, usual), restarts)
                if modest[0] == _REACHED:
                    return modest
        best = self._within(search, limits, restarts)
        if best[0] == _REACHED or lowest == highest:
            return best
        # A chain that holds itself needs no pretension, nor do held tendons that stretch.
        holds_itself = all(mechanism.sprung)
        stretch = all(math.isfinite(tendon.stiffness) for tendon in mechanism.tendons)
        if holds_itself or (is_held and stretch):
            # Held lengths may have to pass higher tensions on the way, so go on from the best.
            lower = _TRACE * lowest, highest if is_held else lowest
            first = best[1] if is_held and math.isfinite(best[0]) else None
            other = self._within(search, lower, restarts, first)
            if other[0] == _REACHED or (holds_itself and other[0] < CLOSER * best[0]):
                return other
        return best

    def _within(
        self, search: Inversion, limits: Limits, restarts: int, first: State | None = None
    ) -> Attempt:
        """Search from `first` or the start, and then from the nearest of a fixed set of poses."""
        best = self._attempt(search, first, limits)
        if best[0] == _REACHED or self._least_miss(search) > WORTH_A_JUMP * best[0]:
            return best
        if self._start is not None and not self._core.mechanism.has_friction:
            restarts = min(restarts, _WARM_RESTARTS)
        gain = CLOSER if self._start is None else WORTH_A_JUMP
        # Among obstacles every attempt may take long, so all restarts share one budget.
        until = _RESTART_BUDGET + (0 if has_obstacles(self._loads) else self._spent)
        if self._spent > until:
            return best
        for seed in islice(self._seeds(search.actuation, limits), restarts):
            other = self._attempt(search, seed, limits)
            if other[0] == _REACHED:
                return other
            best = other if other[0] < gain * best[0] else best
            if self._spent > until:
                break
        return best

    def _attempt(self, search: Inversion, seed: State | None, limits: Limits) -> Attempt:
        left = max(self._most - self._spent, 1) if self._spent else self._most
        state = self._core.attempt(search, self._goal, self._loads, self._start, seed, left, limits)
        cost = miss_of(state)
        if search.actuation == "motor":  # they may be unable to keep the highest total
            cost += self._core.mechanism.typical_size * excess_of(state, limits[1])
        if cost <= self._tolerance:
            return _REACHED, state
        self._spent += state.iterations
        if self._spent > self._most:
            raise NoEquilibrium(
                budget_spent(self._most), state.contacts, state.residual, self._spent
            )
        return cost, state

    def _least_miss(self, search: Inversion) -> float:
        """A target that has moved little since the start's was searched for is about as far off."""
        earlier = self._start and inversion_of(self._start)
        if not (self._start and earlier) or self._start.loads != self._loads:
            return 0.0
        if (earlier.is_asked or search.is_asked) and earlier.actuation != search.actuation:
            return 0.0
        return miss_of(self._start) - self._target.distance(earlier.target, self._core.mechanism)

    def _seeds(self, actuation: str, limits: Limits) -> Iterator[State]:
        core, mechanism = self._core, self._core.mechanism
        if not core.drives_each_tendon(actuation):
            angles = spread_positions(core, actuation, _SAMPLES)
            batch = self._solved(core.frictionless, "motor", angles, limits)
            for row in self._ranked(batch):
                yield start_at(state_in(batch, row), mechanism.spools @ angles[row])
            return
        if actuation == "tension" or tensions_set_shape(core):
            spread = np.random.default_rng(1).random((_SAMPLES, 1)) ** 2
            totals = limits[0] * (limits[1] / limits[0]) ** spread
            tensions = totals * spread_tensions(mechanism, _SAMPLES)
            batch = self._solved(core, "tension", tensions, limits)
        else:
            batch = spread_shapes(core, _SAMPLES)
        yield from (state_in(batch, row) for row in self._ranked(batch))

    def _solved(self, core: ChainCore, mode: str, rows: np.ndarray, limits: Limits) -> Batch:
        start = self._start if core.mechanism.has_friction else None
        return core.solve_rows(mode, rows, self._loads, start, False, _SEED_BUDGET, (*limits, 0.0))

    def _ranked(self, batch: Batch) -> list[int]:
        """The nearest come first, but a search seldom leaves all its stops, so those vary."""
        rows = np.argsort(self._target.misses(batch))[: batch.solved.sum()]
        patterns = np.unique(batch.at_stop[rows], axis=0, return_index=True)[1]
        firsts = np.sort(patterns)[: _COLD_RESTARTS // 3]
        return [*rows[firsts], *np.delete(rows, firsts)]
