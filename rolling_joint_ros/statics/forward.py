"""The forward problems: from tensions or lengths, and loads, to an equilibrium."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from rolling_joint_ros.errors import InputError, NoEquilibrium
from rolling_joint_ros.model.arrays import Point
from rolling_joint_ros.model.mechanism import Mechanism, with_gravity
from rolling_joint_ros.statics.kernel import Engine, layouts, was_found
from rolling_joint_ros.statics.loads import Load, weights_of
from rolling_joint_ros.statics.state import Batch, Layout, State, closer, miss_of, record_of
from rolling_joint_ros.statics.tables import ChainTables

PRETENSION = 1.0
MAX_TENSION = 1000.0
_JOINT_SOLVES_PER_TASK = 2000
_FIRST_TOTALS = (2.0, 0.5, 0.1, 0.02)
"""Total tensions from which a cold `solve_lengths` tries in turn, per joint and newton of load."""


class ForwardSolver:
    """Solves one mechanism. It keeps nothing between calls, and threads may share it.

    Every solve begins at `start`, or at the rest pose, and descends to the equilibrium that this
    leads to. With tendon friction, `start` is also the state from which the tendons slide.
    """

    def __init__(self, mechanism: Mechanism) -> None:
        if not isinstance(mechanism, Mechanism):
            raise InputError(f"mechanism: got {mechanism!r}; expected what load_mechanism returns")
        self._tables = ChainTables(mechanism)
        self._take(mechanism)

    def _take(self, mechanism: Mechanism) -> None:
        weights = tuple(weight.for_kernel for weight in weights_of(mechanism))
        self._has_weight = bool(weights)
        self._layout = Layout(mechanism)
        self._engine = Engine(self._tables, weights)

    def __reduce__(self) -> tuple[type, tuple[Mechanism]]:
        return type(self), (self.mechanism,)

    @property
    def mechanism(self) -> Mechanism:
        return self._layout.mechanism

    def solve_tensions(
        self, tensions: ArrayLike, loads: Iterable[Load] = (), start: State | None = None
    ) -> State:
        """Return the equilibrium under these tensions (N, at the base) and loads."""
        loads = as_loads(loads)
        record = self._engine.solve_tensions(tensions, loads, record_of(start))
        return found(State(self._layout, record, loads, "tensions"))

    def solve_lengths(
        self,
        lengths: ArrayLike,
        loads: Iterable[Load] = (),
        start: State | None = None,
        *,
        pretension: float = PRETENSION,
        max_tension: float = MAX_TENSION,
    ) -> State:
        """Return the equilibrium whose tendon lengths are closest to these (m).

        For rigid tendons this minimises ½|l(τ) − lengths|² over tensions τ ≥ 0, whose total stays
        between `pretension` and `max_tension` (N). Where that leaves τ open, the total is the
        lowest, shared as evenly as possible. A tendon with a stiffness k takes its length as
        unstretched, and has the tension k · max(0, l − length).
        """
        check_limits(pretension, max_tension)
        loads, origin = as_loads(loads), record_of(start)

        def attempt(total: float) -> State:
            record = self._engine.solve_lengths(
                lengths, loads, origin, pretension, max_tension, total
            )
            return State(self._layout, record, loads, "lengths")

        best = attempt(_FIRST_TOTALS[0])
        if start is None and (loads or self._has_weight):
            # A heavy load can fold the chain onto a branch that high tensions do not lead to.
            for total in _FIRST_TOTALS[1:]:
                if miss_of(best) < 1e-9 * self._tables.size:
                    break
                best = closer(best, attempt(total))
        return found(best)

    def solve_many(
        self, tensions: ArrayLike, loads: Iterable[Load] = (), start: State | None = None
    ) -> Batch:
        """Solve each row of tensions from `start`, on all cores.

        A row that is invalid or has no equilibrium is marked in `solved`, and raises nothing.
        """
        loads, origin, width = as_loads(loads), record_of(start), len(self.mechanism.tendons)
        expected = f"expected an array of numbers with shape (rows, {width})"
        try:
            rows = np.array(tensions, dtype=float, order="C")
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"tensions: {error}; {expected}") from None
        if rows.ndim != 2 or rows.shape[1] != width:
            raise InputError(f"tensions: got shape {rows.shape}; {expected}")
        records = np.empty((len(rows), 1), self._layout.dtype).view(float)
        cores = _cores()
        step = max(
            _JOINT_SOLVES_PER_TASK // len(self.mechanism.joints), len(rows) // (8 * cores), 1
        )

        def solve(first: int) -> None:
            part = slice(first, first + step)
            self._engine.solve_rows(rows[part], loads, origin, records[part])

        if len(rows) <= step:
            solve(0)
        else:
            from concurrent.futures import ThreadPoolExecutor

            with ThreadPoolExecutor(cores) as pool:
                list(pool.map(solve, range(0, len(rows), step)))
        return Batch(self._layout, records)


# The package's other folders use these. They are not methods, so that users' solvers lack them.


AnySolver = TypeVar("AnySolver", bound=ForwardSolver)


def under_gravity(solver: AnySolver, gravity: Point) -> AnySolver:
    """Return a solver for another gravity, without building the geometry's tables again."""
    if gravity == solver.mechanism.gravity:
        return solver
    changed = object.__new__(type(solver))
    changed._tables = solver._tables
    changed._take(with_gravity(solver.mechanism, gravity))
    return changed


def unforced(solver: ForwardSolver, start: State | None = None) -> State:
    """Return the rest pose, or a start's contacts on this mechanism, with no force at all."""
    return found(State(solver._layout, solver._engine.place(record_of(start)), (), "tensions"))


def attempt_tip(
    solver: ForwardSolver,
    goal: layouts.TipGoal,
    loads: tuple[Load, ...],
    start: State | None,
    limits: tuple[float, float],
) -> State:
    """Search once. The result is no equilibrium until `found` says so."""
    record = solver._engine.solve_tip(goal, loads, record_of(start), *limits)
    return State(solver._layout, record, loads, "tip")


def responses(solver: ForwardSolver, state: State, link: int) -> layouts.Responses:
    """Return how a link's pose and the lengths change with a wrench on it and the tensions."""
    require_frictionless(solver, "this derivative")
    if not isinstance(state, State):
        raise InputError(f"state: got {repr(state)[:200]}; expected the state of a solve")
    return solver._engine.linearize(record_of(state), tuple(state.loads), link)


def require_frictionless(solver: ForwardSolver, what: str) -> None:
    if solver.mechanism.has_friction:
        raise InputError(
            f"{what} does not account for tendon friction, which this mechanism has; use "
            "Solver(mechanism.without_friction()) to leave it out"
        )


def found(attempt: State) -> State:
    """Return an attempt that has ended in an equilibrium, and raise for any other."""
    if not was_found(attempt._record):
        raise NoEquilibrium(
            f"no equilibrium after {attempt.iterations} iterations: a moment of "
            f"{attempt.residual:.3g} N·m is left. A load without a potential may have none",
            attempt.contacts,
            attempt.residual,
            attempt.iterations,
        )
    return attempt


def as_loads(loads: Iterable[Load] | None) -> tuple[Load, ...]:
    try:
        return () if loads is None else tuple(loads)
    except TypeError:
        raise InputError(f"loads: got {loads!r}; expected a list of loads") from None


def check_limits(pretension: float, max_tension: float) -> None:
    try:
        if 0 < pretension <= max_tension < math.inf:
            return
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"pretension and max_tension: got {pretension!r} and {max_tension!r}; expected "
        "finite tensions with 0 < pretension ≤ max_tension"
    )


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
