"""The forward problems: from tensions, lengths or commands, and loads, to an equilibrium."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TypeVar

from numpy.typing import ArrayLike

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.model.arrays import Point
from rolling_joint_ros.model.mechanism import Mechanism, is_compound
from rolling_joint_ros.statics.chain_core import ChainCore
from rolling_joint_ros.statics.core import Core
from rolling_joint_ros.statics.hand_core import HandCore
from rolling_joint_ros.statics.kernel import as_loads
from rolling_joint_ros.statics.loads import Load
from rolling_joint_ros.statics.state import Batch, State

PRETENSION = 1.0
MAX_TENSION = 1000.0
MAX_ITERATIONS = 100_000


class ForwardSolver:
    """Solves one mechanism. It keeps nothing between calls, and threads may share it.

    Every solve begins at `start`, or at the rest pose, and descends to the equilibrium that this
    leads to. With tendon friction, `start` is also the state from which the tendons slide. A solve
    that needs more than `max_iterations` Newton steps in all raises `NoEquilibrium`. In a hand,
    that budget and the limits on the total tension hold for each digit.
    """

    def __init__(self, mechanism: Mechanism) -> None:
        if not isinstance(mechanism, Mechanism):
            raise InputError(f"mechanism: got {mechanism!r}; expected what load_mechanism returns")
        self._core = core_for(mechanism)

    def __reduce__(self) -> tuple[type, tuple[Mechanism]]:
        return type(self), (self.mechanism,)

    @property
    def mechanism(self) -> Mechanism:
        return self._core.mechanism

    def solve_tensions(
        self,
        tensions: ArrayLike,
        loads: Iterable[Load] = (),
        start: State | None = None,
        *,
        max_iterations: int = MAX_ITERATIONS,
    ) -> State:
        """Return the equilibrium under these tensions (N, at the base) and loads."""
        return self._core.solve_tensions(tensions, loads, start, max_iterations)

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
        limits = _length_limits(pretension, max_tension, length_tolerance)
        return self._core.solve_lengths(lengths, loads, start, max_iterations, limits)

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
        limits = _length_limits(pretension, max_tension, length_tolerance)
        return self._core.solve_commands(
            "displacement", displacements, loads, start, max_iterations, limits
        )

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
        limits = _length_limits(pretension, max_tension, length_tolerance)
        return self._core.solve_commands("motor", angles, loads, start, max_iterations, limits)

    def solve_many(
        self,
        tensions: ArrayLike | None = None,
        loads: Iterable[Load] = (),
        start: State | None = None,
        *,
        lengths: ArrayLike | None = None,
        displacements: ArrayLike | None = None,
        motors: ArrayLike | None = None,
        path: bool = False,
        pretension: float = PRETENSION,
        max_tension: float = MAX_TENSION,
        length_tolerance: float = 0.0,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Batch:
        """Solve each row of tensions, `lengths`, `displacements` or `motors`, on all cores.

        Each starts from `start`, or with `path` where the last good one ended, on one core. A row
        that is invalid, has no equilibrium or spends its `max_iterations` is marked in `solved`,
        and raises nothing. The other keywords are those of `solve_lengths`.
        """
        kinds = {"tension": tensions, "length": lengths}
        kinds |= {"displacement": displacements, "motor": motors}
        given = [(mode, rows) for mode, rows in kinds.items() if rows is not None]
        if len(given) != 1:
            raise InputError(
                "expected either tensions or lengths, or displacements or motors, as rows"
            )
        limits = _length_limits(pretension, max_tension, length_tolerance)
        mode, rows = given[0]
        return self._core.solve_rows(
            mode, rows, as_loads(loads), start, bool(path), max_iterations, limits
        )


AnySolver = TypeVar("AnySolver", bound=ForwardSolver)


def core_for(mechanism: Mechanism) -> Core:
    return HandCore(mechanism) if is_compound(mechanism) else ChainCore(mechanism)


def core_of(solver: ForwardSolver) -> Core:
    """Return what the package's other folders use. It is no attribute, so that users lack it."""
    return solver._core


def under_gravity(solver: AnySolver, gravity: Point) -> AnySolver:
    core = solver._core.under_gravity(gravity)
    return solver if core is solver._core else solver_on(core, type(solver))


def solver_on(core: Core, kind: type[AnySolver]) -> AnySolver:
    """Return a solver around a core, without building the geometry's tables again."""
    solver = object.__new__(kind)
    solver._core = core
    return solver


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
