"""The forward problems: from tensions or lengths, and loads, to an equilibrium."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from rolling_joint_ros.errors import InputError, NoEquilibrium
from rolling_joint_ros.model.arrays import Array, Point
from rolling_joint_ros.model.mechanism import Mechanism, with_gravity
from rolling_joint_ros.statics.kernel import Engine, layouts, was_found
from rolling_joint_ros.statics.loads import Load, Spring, WorldLoad, weights_of
from rolling_joint_ros.statics.rows import as_rows, as_values, share_out
from rolling_joint_ros.statics.state import Batch, Layout, State, has_play, pulled_in, record_of
from rolling_joint_ros.statics.tables import ChainTables

PRETENSION = 1.0
MAX_TENSION = 1000.0
MAX_ITERATIONS = 100_000
_JOINT_SOLVES_PER_TASK = 2000


class ForwardSolver:
    """Solves one mechanism. It keeps nothing between calls, and threads may share it.

    Every solve begins at `start`, or at the rest pose, and descends to the equilibrium that this
    leads to. With tendon friction, `start` is also the state from which the tendons slide. A solve
    that needs more than `max_iterations` Newton steps in all raises `NoEquilibrium`.
    """

    _while_busy: Callable[[], None] | None

    def __init__(self, mechanism: Mechanism) -> None:
        if not isinstance(mechanism, Mechanism):
            raise InputError(f"mechanism: got {mechanism!r}; expected what load_mechanism returns")
        self._tables = ChainTables(mechanism)
        self._take(mechanism, None)

    def _take(self, mechanism: Mechanism, while_busy: Callable[[], None] | None) -> None:
        weights = tuple(weight.for_kernel for weight in weights_of(mechanism))
        self._layout = Layout(mechanism)
        self._engine = Engine(self._tables, weights)
        call_while_busy(self, while_busy)

    def __reduce__(self) -> tuple[type, tuple[Mechanism]]:
        return type(self), (self.mechanism,)

    @property
    def mechanism(self) -> Mechanism:
        return self._layout.mechanism

    def solve_tensions(
        self,
        tensions: ArrayLike,
        loads: Iterable[Load] = (),
        start: State | None = None,
        *,
        max_iterations: int = MAX_ITERATIONS,
    ) -> State:
        """Return the equilibrium under these tensions (N, at the base) and loads."""
        # Each call of a Python function would add a fiftieth to this solve.
        loads = tuple(loads) if type(loads) is list or type(loads) is tuple else as_loads(loads)
        record = b"" if start is None else record_of(start)
        record = self._engine.solve_tensions(tensions, loads, record, max_iterations)
        state = State(self._layout, record, loads, "tensions")
        return state if was_found(record) else found(state, max_iterations)

    def solve_lengths(
        self,
        lengths: ArrayLike,
        loads: Iterable[Load] = (),
        start: State | None = None,
        *,
        pretension: float = PRETENSION,
        max_tension: float = MAX_TENSION,
        length_tolerance: float = 0.0,
        max_iterations: int = MAX_ITERATIONS,
    ) -> State:
        """Return the equilibrium with the tendons held at these lengths (m).

        A rigid tendon that is longer than its path hangs slack. The total tension stays between
        `pretension` and `max_tension` (N); at either limit, the taut tendons come as close to their
        lengths as they can. Misses up to `length_tolerance` (m) are taken for noise, which leaves
        the tensions near those of `start`. A tendon with a stiffness k takes its length as
        unstretched, and has the tension k · max(0, l − length).
        """
        limits, loads = _length_limits(pretension, max_tension, length_tolerance), as_loads(loads)
        record = self._engine.solve_lengths(
            lengths, loads, record_of(start), max_iterations, limits
        )
        return found(State(self._layout, record, loads, "lengths"), max_iterations)

    def solve_displacements(
        self,
        displacements: ArrayLike,
        loads: Iterable[Load] = (),
        start: State | None = None,
        *,
        pretension: float = PRETENSION,
        max_tension: float = MAX_TENSION,
        length_tolerance: float = 0.0,
        max_iterations: int = MAX_ITERATIONS,
    ) -> State:
        """As `solve_lengths`, for how far each tendon is commanded in from the rest pose (m).

        A tendon's `preload` adds to that. With `backlash` it stays where it is in `start` until the
        command has crossed the play; without a `start`, it is in the middle of the play.
        """
        mechanism = self.mechanism
        pulled = as_values("displacements", displacements, mechanism.tendon_names)
        if record_of(start) and start and has_play(start) and mechanism.backlashes.any():
            before = as_values("start", pulled_in(start), mechanism.tendon_names)
            pulled = through_play(mechanism, pulled, before)
        lengths = (mechanism.free_lengths - pulled).tolist()
        if min(lengths) < 0:
            raise InputError(
                f"displacements: got {pulled.tolist()}, which leaves the tendon lengths {lengths}; "
                "expected metres or a motor's radians, and no length below zero"
            )
        state = self.solve_lengths(
            lengths,
            loads,
            start,
            pretension=pretension,
            max_tension=max_tension,
            length_tolerance=length_tolerance,
            max_iterations=max_iterations,
        )
        state._pulled = pulled
        return state

    def solve_motors(
        self,
        angles: ArrayLike,
        loads: Iterable[Load] = (),
        start: State | None = None,
        *,
        pretension: float = PRETENSION,
        max_tension: float = MAX_TENSION,
        length_tolerance: float = 0.0,
        max_iterations: int = MAX_ITERATIONS,
    ) -> State:
        """As `solve_displacements`, for each motor's angle from the rest pose (rad)."""
        if not self.mechanism.motors:
            raise InputError("angles: the mechanism has no motors; expected `motor_names` in it")
        return self.solve_displacements(
            self.mechanism.spools @ as_values("angles", angles, self.mechanism.motor_names),
            loads,
            start,
            pretension=pretension,
            max_tension=max_tension,
            length_tolerance=length_tolerance,
            max_iterations=max_iterations,
        )

    def solve_many(
        self,
        tensions: ArrayLike | None = None,
        loads: Iterable[Load] = (),
        start: State | None = None,
        *,
        lengths: ArrayLike | None = None,
        path: bool = False,
        pretension: float = PRETENSION,
        max_tension: float = MAX_TENSION,
        length_tolerance: float = 0.0,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Batch:
        """Solve each row of tensions, or of `lengths`, from `start`, on all cores.

        With `path`, each row starts where the last good one ended, on one core. A row that is
        invalid, has no equilibrium or spends its `max_iterations` is marked in `solved`, and raises
        nothing. The other keywords are those of `solve_lengths`.
        """
        if (tensions is None) == (lengths is None):
            raise InputError("expected either tensions or lengths, as an array of rows")
        name, given = ("tensions", tensions) if lengths is None else ("lengths", lengths)
        rows, loads = as_rows(name, given, len(self.mechanism.tendons)), as_loads(loads)
        limits = _length_limits(pretension, max_tension, length_tolerance)
        task = (
            loads,
            record_of(start),
            max_iterations,
            None if lengths is None else limits,
            bool(path),
        )
        records = np.empty((len(rows), 1), self._layout.dtype).view(float)

        def solve(part: slice, while_busy: Callable[[], None] | None) -> None:
            self._engine.solve_rows(records[part], rows[part], *task, while_busy)

        least = _JOINT_SOLVES_PER_TASK // len(self.mechanism.joints)
        share_out(solve, len(rows), len(rows) if path else least)
        return Batch(self._layout, records)


# The package's other folders use these. They are not methods, so that users' solvers lack them.


AnySolver = TypeVar("AnySolver", bound=ForwardSolver)


def under_gravity(solver: AnySolver, gravity: Point) -> AnySolver:
    """Return a solver for another gravity, without building the geometry's tables again."""
    if gravity == solver.mechanism.gravity:
        return solver
    changed = object.__new__(type(solver))
    changed._tables = solver._tables
    changed._take(with_gravity(solver.mechanism, gravity), solver._while_busy)
    return changed


def without_friction(solver: ForwardSolver) -> ForwardSolver:
    """Return a solver with frictionless tendons, without building the geometry's tables again."""
    changed = object.__new__(ForwardSolver)
    changed._tables = solver._tables.without_friction()
    changed._take(solver.mechanism.without_friction(), solver._while_busy)
    return changed


def batch_of(
    solver: ForwardSolver, parts: Sequence[State | Batch | None], order: ArrayLike | None = None
) -> Batch:
    """Return this solver's results as one batch, in which None is a row that failed."""
    failed = np.full_like(np.empty(1, solver._layout.dtype).view(float), np.nan).tobytes()
    records = b"".join(
        part._records.tobytes() if isinstance(part, Batch) else record_of(part) or failed
        for part in parts
    )
    rows = np.frombuffer(records, solver._layout.dtype)[:, None].view(float)
    return Batch(solver._layout, rows if order is None else rows[np.asarray(order)])


def through_play(mechanism: Mechanism, commanded: Array, before: Array) -> Array:
    """Return the tendons' displacements, which follow a command only across their backlash."""
    half = mechanism.backlashes / 2
    return np.minimum(np.maximum(before, commanded - half), commanded + half)


def call_while_busy(solver: ForwardSolver, function: Callable[[], None] | None) -> None:
    """Have a long solve call this every few milliseconds. It ends with what that raises."""
    solver._while_busy = function
    solver._engine.call_while_busy(function)


def unforced(solver: ForwardSolver, start: State | None = None) -> State:
    """Return the rest pose, or a start's contacts on this mechanism, with no tension or load."""
    state = State(solver._layout, solver._engine.place(record_of(start)), (), "tensions")
    state._pulled = None
    return state


def attempt_tip(
    solver: ForwardSolver,
    goal: layouts.TipGoal,
    loads: tuple[Load, ...],
    start: State | None,
    guess: State | None,
    max_iterations: int,
    limits: tuple[float, float],
) -> State:
    """Search once. The result is no equilibrium until `found` says so."""
    record = solver._engine.solve_tip(
        goal, loads, record_of(start), record_of(guess), max_iterations, limits
    )
    return State(solver._layout, record, loads, "tip")


def force_fitter(solver: ForwardSolver) -> Callable[..., tuple[float, Point, int]]:
    """Return the kernel's `fit_force`."""
    return solver._engine.fit_force


def budget_spent(max_iterations: int) -> str:
    return f"the budget of {max_iterations} iterations is spent; raise max_iterations"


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


def found(attempt: State, max_iterations: int = MAX_ITERATIONS) -> State:
    """Return an attempt that has ended in an equilibrium, and raise for any other."""
    if was_found(attempt._record):
        return attempt
    iterations = attempt.iterations
    problem = (
        f"no equilibrium after {iterations} iterations: a moment of {attempt.residual:.3g} N·m is "
        "left"
    )
    if not all(isinstance(load, Spring) or _is_world_force(load) for load in attempt.loads):
        problem += ". A load without a potential may have none"
    if iterations > max_iterations:
        problem = budget_spent(max_iterations)
    raise NoEquilibrium(problem, attempt.contacts, attempt.residual, iterations)


def _is_world_force(load: Load) -> bool:
    return isinstance(load, WorldLoad) and not np.any(load.moment)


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


def _length_limits(pretension: float, max_tension: float, tolerance: float) -> tuple[float, ...]:
    check_limits(pretension, max_tension)
    try:
        if 0 <= tolerance < math.inf:
            return pretension, max_tension, tolerance
    except (TypeError, ValueError):
        pass
    raise InputError(f"length_tolerance: got {tolerance!r}; expected a length of zero or more (m)")
