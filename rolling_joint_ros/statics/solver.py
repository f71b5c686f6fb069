"""The forward problems: from tensions or lengths, and loads, to an equilibrium."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import ArrayLike

from rolling_joint_ros.errors import InputError, NoEquilibrium
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.statics.kernel import Engine
from rolling_joint_ros.statics.loads import Load
from rolling_joint_ros.statics.state import FOUND, MISS, Batch, Layout, State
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
        tables = ChainTables(mechanism)
        self._size = tables.size
        self._has_weight = bool(tables.weights)
        self._layout = Layout(mechanism)
        self._engine = Engine(tables)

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
        return self._state(record, loads, "tensions")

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
        solve = self._engine.solve_lengths
        record = solve(lengths, loads, origin, pretension, max_tension, _FIRST_TOTALS[0])
        if start is None and (loads or self._has_weight):
            # A heavy load can fold the chain onto a branch that high tensions do not lead to.
            for total in _FIRST_TOTALS[1:]:
                if miss_of(record) < 1e-9 * self._size:
                    break
                other = solve(lengths, loads, origin, pretension, max_tension, total)
                record = closer(record, other)
        return self._state(record, loads, "lengths")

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
        records = self._engine.new_records(len(rows))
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
            with ThreadPoolExecutor(cores) as pool:
                list(pool.map(solve, range(0, len(rows), step)))
        return Batch(self._layout, records)

    def _placed(self, start: State | None) -> State:
        """Return the rest pose, or a start's contacts on this mechanism, with no force at all."""
        return self._state(self._engine.place(record_of(start)), (), "tensions")

    def _responses(self, state: State, link: int) -> Array:
        """Return d(a link's pose, the lengths)/d(a wrench on that link, the tensions)."""
        self._require_frictionless("this derivative")
        if not isinstance(state, State):
            raise InputError(f"state: got {repr(state)[:200]}; expected the state of a solve")
        joints = self._engine.linearize(state._record, tuple(state.loads), link)
        half = joints.shape[1] // 2
        return joints[:, :half].T @ joints[:, half:]

    def _require_frictionless(self, what: str) -> None:
        if self.mechanism.has_friction:
            raise InputError(
                f"{what} does not account for tendon friction, which this mechanism has; use "
                "Solver(mechanism.without_friction()) to leave it out"
            )

    def _state(self, record: bytes, loads: Sequence[Load], goal: str) -> State:
        state = State(self._layout, record, loads, goal)
        if not record[8 * FOUND + 7]:  # a byte that is set in 1.0, and cheaper than unpacking
            raise NoEquilibrium(
                f"no equilibrium after {state.iterations} iterations: a moment of "
                f"{state.residual:.3g} N·m is left. A load without a potential may have none",
                state.contacts,
                state.residual,
                state.iterations,
            )
        return state


def as_loads(loads: Iterable[Load] | None) -> tuple[Load, ...]:
    try:
        return () if loads is None else tuple(loads)
    except TypeError:
        raise InputError(f"loads: got {loads!r}; expected a list of loads") from None


def record_of(start: State | None) -> bytes:
    if start is None:
        return b""
    if not isinstance(start, State):
        raise InputError(f"start: got {repr(start)[:200]}; expected the state of an earlier solve")
    return start._record


def miss_of(record: bytes) -> float:
    header = memoryview(record).cast("d")
    return header[MISS] if header[FOUND] else math.inf


def closer(record: bytes, other: bytes) -> bytes:
    """Prefer the first record, unless the other is clearly closer to the goal."""
    return other if miss_of(other) < 0.999 * miss_of(record) else record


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
