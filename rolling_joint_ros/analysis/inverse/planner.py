"""From a target to an equilibrium and its command, and the way there through others."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

import numpy as np

from rolling_joint_ros.analysis.inverse.by_digit import closest
from rolling_joint_ros.analysis.inverse.drive import Drive
from rolling_joint_ros.analysis.inverse.setpoint import Setpoint
from rolling_joint_ros.analysis.sampling import tensions_set_shape
from rolling_joint_ros.analysis.solver import Solver
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.model.arrays import Array, Point
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.statics.chain_core import ChainCore
from rolling_joint_ros.statics.derived import start_between
from rolling_joint_ros.statics.forward import MAX_ITERATIONS, core_of, under_gravity
from rolling_joint_ros.statics.loads import Load
from rolling_joint_ros.statics.state import State, digit_states, pulled_in, typical_size_of

OUT_OF_REACH_TENSIONS = 20.0
"""The total for a target out of reach, in pretensions, unless the user has set a limit."""
OUT_OF_REACH_PRELOADS = 2.0
"""Or in sums of the tendons' preloads, if that is more and the commands are positions."""
_MOST_STRAIN = 0.1


def thrifty_limit(settings: Settings, mechanism: Mechanism) -> float:
    """Return the highest total tension for what cannot be reached anyway."""
    if not settings.max_tension_is_default:
        return settings.max_tension
    limit = OUT_OF_REACH_TENSIONS * settings.pretension
    if settings.actuation != "tension":
        preloads = (sum(t.preload for t in digit.chain.tendons) for digit in digits_of(mechanism))
        limit = max(limit, OUT_OF_REACH_PRELOADS * max(preloads))
    return min(limit, settings.max_tension)


@dataclass(frozen=True)
class Plan:
    """`miss` is the weighted distance from the setpoint (m). A radian counts as a link's size."""

    setpoint: Setpoint
    state: State
    command: Array
    miss: float
    reached: bool


class Planner:
    """Plans for one geometry. Its `settings` may be replaced, but for their `actuation`.

    With friction or backlash, a shape depends on the way there. So `present` follows every command
    in the model, and each plan starts from it. So it does in a hand, whose digits without a target
    stay where they are, and in a closed loop. A shallow copy can plan while the original follows.
    """

    def __init__(self, solver: Solver, settings: Settings, allowance: float = 0.0) -> None:
        """A target out of reach may get a total tension of `allowance`, within `max_tension`."""
        self.solver, self.settings, self._allowance = solver, settings, allowance
        self.drive = Drive(solver.mechanism, settings.actuation)
        self.tips = [digit.tip for digit in digits_of(solver.mechanism)]
        self.present: State | None = None
        self._solutions: dict[float, State] = {}
        self._followed: Array | None = None  # the command at which `present` stands
        self._play = np.zeros(len(solver.mechanism.tendons))  # that command's lead

    def set_gravity(self, gravity: Point) -> None:
        self.solver = under_gravity(self.solver, gravity)

    @property
    def has_history(self) -> bool:
        mechanism, settings = self.solver.mechanism, self.settings
        if (
            mechanism.has_friction
            or mechanism.mounts
            or settings.obstacles
            or settings.feedback_gain
        ):
            return True
        if settings.actuation == "tension":
            return False
        return bool(mechanism.backlashes.any()) or not self.drive.is_complete

    def state_after(self, command: Array) -> State | None:
        """Return where a command would take `present`, if there is any to keep."""
        settings = self.settings
        if not self.has_history:
            return None
        if settings.actuation == "tension":
            return self.solver.solve_tensions(
                command, settings.loads, self.present, max_iterations=settings.max_iterations
            )
        return self.shape_at(command, self.present)

    def follow(self, command: Array, state: State | None = None) -> None:
        """`state` is the `state_after` it, if that is at hand."""
        self.present, self._followed = state or self.state_after(command), command.copy()
        if self.present and self.settings.actuation != "tension":
            self._play = self.drive.displacements(command) - pulled_in(self.present)

    def is_elsewhere(self, command: Array, step: float) -> bool:
        """Whether `present` stands more than a step away from this command."""
        if self.present is None or self._followed is None:
            return False
        return bool(np.abs(command - self._followed).max() > step)

    def forget(self) -> None:
        self.present, self._solutions = None, {}

    def miss(self, state: State, poses: Array) -> float:
        """Return how far the tips are from these poses (m)."""
        gap = np.nan_to_num(state.poses[self.tips] - poses)
        # A small turn changes the axes by √2 times its angle.
        turns = gap[:, :3, :3] * (self.settings.orientation_weight / 2**0.5)
        return float(np.linalg.norm(np.append(gap[:, :3, 3], turns)))

    def shortfall(self, plan: Plan) -> float:
        """Return how far the model's tips are from a plan's, in link sizes."""
        gap = self.miss(self.present, plan.state.poses[self.tips]) if self.present else 0.0
        return gap / self.solver.mechanism.links[-1].size

    def plan(self, setpoint: Setpoint) -> Plan:
        """Return the equilibrium that is closest to a setpoint."""
        limit = self._thrifty_limit
        thrifty = self._plan_within(setpoint, limit)
        if thrifty.reached or limit == self.settings.max_tension:
            return thrifty
        strong = self._plan_within(setpoint, self.settings.max_tension)
        return strong if strong.reached else thrifty

    def _plan_within(self, setpoint: Setpoint, limit: float) -> Plan:
        """Without a history, begin at the last solution for this limit, for a smooth path."""
        settings = self.settings
        state = closest(
            core_of(self.solver),
            setpoint.targets(settings.orientation_weight),
            settings.actuation,
            settings.loads,
            self.present if self.has_history else self._solutions.get(limit, self.present),
            (settings.pretension, limit),
            settings.max_iterations,
        )
        for old in self._solutions.keys() - {self._thrifty_limit, settings.max_tension}:
            del self._solutions[old]
        self._solutions[limit], digits = state, digit_states(state)
        miss = state.tip_error + state.joint_error * typical_size_of(state)
        is_exact = all(digit.tip_reached and digit.joints_reached for digit in digits)
        command = state.commands * self.drive.levers
        return Plan(setpoint, state, command, miss, is_exact or miss <= setpoint.tolerance)

    @property
    def _thrifty_limit(self) -> float:
        limit = max(thrifty_limit(self.settings, self.solver.mechanism), self._allowance)
        return min(limit, self.settings.max_tension)

    def _lead_to(self, state: State) -> Array:
        """Return how far the commands must run ahead of the tendons, to cross their backlash."""
        if self.present is None:
            return self._play
        moves = state.tendon_displacements - pulled_in(self.present)
        crossed = np.sign(moves) * self.solver.mechanism.backlashes / 2
        return np.where(np.abs(moves) > 1e-9, crossed, self._play)

    def shape_at(self, command: Array, near: State | None) -> State:
        by_motors = self.settings.actuation == "motor"
        solve = self.solver.solve_motors if by_motors else self.solver.solve_displacements
        values = command / self.drive.levers
        return solve(values, self.settings.loads, near, **self.settings.for_lengths)

    def fits(self, command: Array) -> bool:
        """Whether the tendons can be pulled in that far, if they stretch as much as any can."""
        lengths, pulled = self.solver.mechanism.rest_lengths, self.drive.displacements(command)
        nearest = self._rigid.solve_lengths((lengths - pulled).clip(0))
        return bool((pulled - nearest.tendon_displacements <= _MOST_STRAIN * lengths).all())

    def way(self, start: State, plan: Plan, spacing: float) -> Iterator[tuple[State, Array]]:
        """Yield equilibria and their commands, about `spacing` apart, up to the plan's.

        A straight line between two sets of displacements would leave slack. Fewer motors than
        tendons have no choice, and go straight.
        """
        ends = np.tile(self._lead_to(plan.state), (2, 1))
        goes_round = self.drive.is_complete
        for share, end in enumerate((start, plan.state)):
            if self.solver.mechanism.has_friction and goes_round:
                ends[share] += end.tendon_displacements - self._between(start, plan.state, share)[1]
        part, stride, last = 0.0, 1e-3, None
        while part < 1 and goes_round:
            state, displacements = self._between(start, plan.state, part)
            command = self.drive.command(displacements + [1 - part, part] @ ends)
            yield state, command
            if last is not None:
                stride *= np.clip(spacing / (np.abs(command - last).max() + 1e-12), 0.5, 4)
            part, last = part + max(stride, 1e-6), command
        yield plan.state, plan.command

    def _between(self, first: State, last: State, share: float) -> tuple[State, Array]:
        """Return a frictionless equilibrium, part of the way, and its displacements."""
        mechanism, loads = self.solver.mechanism, self.settings.loads
        rigid, smooth = (
            core_of(self._rigid).under_gravity(mechanism.gravity),
            core_of(self.solver).frictionless,
        )
        ends = zip(digit_states(first), digit_states(last), strict=True)
        parts = zip(rigid.chains, smooth.chains, rigid.loads_of_digits(loads), ends, strict=True)
        state = rigid.joined(
            [self._digit_between(*each, share) for each in parts], loads, "lengths"
        )
        stretch = state.tensions / [tendon.stiffness for tendon in mechanism.tendons]
        return state, mechanism.free_lengths - state.tendon_lengths + stretch

    def _digit_between(
        self,
        rigid: ChainCore,
        smooth: ChainCore,
        loads: tuple[Load, ...],
        ends: tuple[State, State],
        share: float,
    ) -> State:
        """It is the shape that changes evenly, taken to the nearest that the tendons can hold.

        In a chain that holds itself, it is the tensions that change evenly, if they keep both ends.
        """
        settings, between = self.settings, start_between(*ends, share)
        free = np.zeros(len(between.tensions))
        if (
            all(rigid.mechanism.sprung)
            and tensions_set_shape(smooth)
            and all(smooth.linearize(end, 0, free).stable for end in ends)
        ):
            return rigid.solve_tensions(between.tensions.clip(0), loads, between, MAX_ITERATIONS)
        total = min(max(between.tensions.sum(), settings.pretension), settings.max_tension)
        lengths = rigid.unforced(between).tendon_lengths
        return rigid.solve_lengths(lengths, loads, between, MAX_ITERATIONS, (total, total, 0.0))

    @cached_property
    def _rigid(self) -> Solver:
        """With no stretch and no friction."""
        mechanism = self.solver.mechanism
        tendons = [replace(t, stiffness=inf, friction=0.0, preload=0.0) for t in mechanism.tendons]
        if tuple(tendons) == mechanism.tendons:
            return self.solver
        return Solver(replace(mechanism, tendons=tuple(tendons)))
