"""The public solver: the forward problems, and the inverse ones on top of them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from rolling_joint_ros.analysis.inverse import hand_sensitivity
from rolling_joint_ros.analysis.inverse.by_digit import closest
from rolling_joint_ros.analysis.inverse.restarts import refuse_excess
from rolling_joint_ros.analysis.inverse.sensitivity import Sensitivities
from rolling_joint_ros.analysis.inverse.targets import Target, joint_targets, tip_targets
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.statics.forward import (
    MAX_ITERATIONS,
    MAX_TENSION,
    PRETENSION,
    ForwardSolver,
    check_limits,
    core_of,
)
from rolling_joint_ros.statics.kernel import as_loads
from rolling_joint_ros.statics.loads import Load, as_vector
from rolling_joint_ros.statics.state import State

if TYPE_CHECKING:
    from rolling_joint_ros.analysis.inverse.tip_force import ForceEstimate

ForDigits = ArrayLike | Mapping[str, ArrayLike]


class Solver(ForwardSolver):
    """Solves one mechanism. It keeps nothing between calls, and threads may share it.

    Every solve takes `loads`, a list of loads and obstacles. It begins at the state `start`, or
    else at the rest pose, and returns the equilibrium that the mechanism moves to from there. It
    raises `NoEquilibrium` if it finds none within `max_iterations` Newton steps.

    The derivatives and the force estimate do not model tendon friction, and refuse a mechanism that
    has it. Give them `Solver(mechanism.without_friction())`.
    """

    def length_jacobian(self, state: State) -> Array:
        """Return d(tendon_lengths)/d(tensions), m×m, in m/N."""
        return hand_sensitivity.length_jacobian(core_of(self), state)

    def sensitivities(self, state: State, link: int | str = -1) -> Sensitivities:
        """Return how a link's pose changes with tensions, lengths, motors and a wrench on it."""
        return hand_sensitivity.sensitivities(core_of(self), state, link)

    def solve_tip(
        self,
        position: ForDigits | None = None,
        orientation: ForDigits | None = None,
        loads: Iterable[Load] = (),
        start: State | None = None,
        *,
        actuation: str | None = None,
        position_weight: ForDigits = 1.0,
        orientation_weight: ForDigits | None = None,
        pretension: float = PRETENSION,
        max_tension: float = MAX_TENSION,
        max_iterations: int = MAX_ITERATIONS,
    ) -> State:
        """Return the equilibrium whose last link is closest to a position (m), orientation or both.

        `orientation` is a rotation matrix or a quaternion (x, y, z, w). The miss is the offset and
        the rotation vector in the world's axes, times their weights: each is one number or three.
        `orientation_weight` is in m/rad, and by default the last link's size. The state's
        `tip_error` is the miss's length, and `tip_reached` is False for a target out of reach.

        `actuation` is "tension", "displacement" or "motor". The state's `commands` are then of that
        kind, and the matching solve gives this state from them, with the same `loads`, `start` and
        limits. Without it, tensions or held lengths may keep the pose.

        A hand takes positions, orientations and weights by its digits' names: `{"index": p}`. A
        digit without a target keeps the commands that it had in `start`, or stays at rest.
        """
        goal = tip_targets(
            self.mechanism, position, orientation, position_weight, orientation_weight
        )
        return self._reach(goal, actuation, loads, start, pretension, max_tension, max_iterations)

    def solve_joints(
        self,
        angles: ArrayLike,
        loads: Iterable[Load] = (),
        start: State | None = None,
        *,
        actuation: str | None = None,
        pretension: float = PRETENSION,
        max_tension: float = MAX_TENSION,
        max_iterations: int = MAX_ITERATIONS,
    ) -> State:
        """As `solve_tip`, for wanted `joint_angles` (rad). NaN leaves a joint free.

        Where the drive cannot give them all, it gives the closest. The state's `joint_error` is the
        2-norm of the misses, and `joints_reached` is then False.
        """
        goal = joint_targets(self.mechanism, angles)
        return self._reach(goal, actuation, loads, start, pretension, max_tension, max_iterations)

    def _reach(
        self,
        targets: Mapping[int, Target],
        actuation: str | None,
        loads: Iterable[Load],
        start: State | None,
        pretension: float,
        max_tension: float,
        budget: int,
    ) -> State:
        check_limits(pretension, max_tension)
        limits = pretension, max_tension
        state = closest(core_of(self), targets, actuation, as_loads(loads), start, limits, budget)
        if actuation == "motor":
            refuse_excess(self.mechanism, state, max_tension)
        return state

    def estimate_tip_force(
        self,
        tensions: ArrayLike,
        lengths: ArrayLike,
        loads: Iterable[Load] = (),
        start: State | None = None,
        *,
        digit: str | None = None,
        point: ArrayLike = (0.0, 0.0, 0.0),
        tension_noise: float = 0.01,
        length_noise: float = 1e-5,
        max_force: float | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> ForceEstimate:
        """Return what tensions (N) and unstretched lengths (m) show of a force on the last link.

        The force acts at `point`, beside the known `loads`. The noises are standard deviations of
        the sensors. Forces above `max_force`, by default the total tension, are not considered.
        In a hand, `digit` names the one whose tip is meant.
        """
        from rolling_joint_ros.analysis.inverse.digit_force import estimate_on_digit

        place, noise = as_vector("point", point), (tension_noise, length_noise)
        given = tensions, lengths, as_loads(loads), start
        return estimate_on_digit(
            core_of(self), digit, *given, place, noise, max_force, max_iterations
        )
