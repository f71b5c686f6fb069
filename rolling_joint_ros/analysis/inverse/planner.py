"""From a target to an equilibrium and its command, and the way there through others."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

import numpy as np

from rolling_joint_ros.analysis.inverse.drive import Drive
from rolling_joint_ros.analysis.solver import Solver
from rolling_joint_ros.errors import RollingJointError
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.model.arrays import Array, Point
from rolling_joint_ros.statics.forward import under_gravity, unforced
from rolling_joint_ros.statics.state import TIP_TOLERANCE, State, pulled_in, start_between

OUT_OF_REACH_TENSIONS = 20.0
"""The total for a target out of reach, in pretensions, unless the user has set a limit."""
_MOST_STRAIN = 0.1


def thrifty_limit(settings: Settings) -> float:
    """Return the highest total tension for what cannot be reached anyway."""
    if settings.max_tension_is_default:
        return min(OUT_OF_REACH_TENSIONS * settings.pretension, settings.max_tension)
    return settings.max_tension


def _excess(state: State, limit: float) -> float:
    """Return its price, in link sizes. A fit ends a little beyond where that begins."""
    return 100 * max(state.tensions.sum() / (0.98 * limit) - 1, 0.0)


@dataclass(frozen=True)
class Plan:
    """`miss` is the tip's weighted distance from the target (m)."""

    state: State
    command: Array
    miss: float
    reached: bool
    is_straight: bool = False  # it was fitted over the motors, and they go straight to it


class Planner:
    """Plans for one geometry. Its `settings` may be replaced, but for their `actuation`.

    With friction or backlash, a shape depends on the way there. So `present` follows every command
    in the model, and each plan starts from it.
    """

    def __init__(self, solver: Solver, settings: Settings) -> None:
        self.solver, self.settings = solver, settings
        self.drive = Drive(solver.mechanism, settings.actuation)
        self.present: State | None = None
        self._solutions: dict[float, State] = {}
        self._followed: Array | None = None  # the command at which `present` stands
        self._play = np.zeros(len(solver.mechanism.tendons))  # that command's lead

    def set_gravity(self, gravity: Point) -> None:
        self.solver = under_gravity(self.solver, gravity)

    @property
    def has_history(self) -> bool:
        mechanism = self.solver.mechanism
        if mechanism.has_friction or self.settings.actuation == "tension":
            return mechanism.has_friction
        return bool(mechanism.backlashes.any()) or not self.drive.is_complete

    def state_after(self, command: Array) -> State | None:
        """Return where a command would take `present`, if there is any to keep."""
        settings = self.settings
        if not self.has_history:
            return None
        if settings.actuation == "tension":
            return self.solver.solve_tensions(
                command, settings.springs, self.present, max_iterations=settings.max_iterations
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

    def miss(self, pose: Array) -> float | None:
        """Return how far the model's tip is from a pose (m), if the model follows the commands."""
        return float(np.linalg.norm(self._gap(self.present, pose))) if self.present else None

    def shortfall(self, plan: Plan) -> float:
        """Return how far the model's tip is from a plan's, in link sizes."""
        return (self.miss(plan.state.poses[-1]) or 0.0) / self.solver.mechanism.links[-1].size

    def plan(self, pose: Array) -> Plan:
        """Return the equilibrium that is closest to a pose in link 0."""
        limit = thrifty_limit(self.settings)
        thrifty = self._plan_within(pose, limit)
        if thrifty.reached or limit == self.settings.max_tension:
            return thrifty
        strong = self._plan_within(pose, self.settings.max_tension)
        return strong if strong.reached else thrifty

    def _plan_within(self, pose: Array, limit: float) -> Plan:
        """Begin at the last solution for the same limit, so that a path of targets is smooth."""
        has_history = self.solver.mechanism.has_friction
        state = self.solver.solve_tip(
            pose[:3, 3],
            pose[:3, :3],
            self.settings.springs,
            self.present if has_history else self._solutions.get(limit),
            orientation_weight=self.settings.orientation_weight,
            pretension=self.settings.pretension,
            max_tension=limit,
            max_iterations=self.settings.max_iterations,
        )
        kept = (thrifty_limit(self.settings), self.settings.max_tension)
        self._solutions = {k: v for k, v in self._solutions.items() if k in kept} | {limit: state}
        if self.settings.actuation == "tension":
            return Plan(state, state.tensions, state.tip_error, state.tip_reached)
        command = self.drive.command(state.tendon_displacements + self._lead_to(state))
        if not self.drive.is_complete:
            return self._fit_across_play(pose, command, limit)
        plan = Plan(state, command, state.tip_error, state.tip_reached)
        if plan.reached or not any(self.solver.mechanism.sprung):
            return plan
        # Against a soft spring, a pose may be stable only while the lengths are held.
        held = self._fit_motors(pose, command, limit)
        return held if held.miss < 0.5 * plan.miss and held.state.tensions.sum() <= limit else plan

    def _lead_to(self, state: State) -> Array:
        """Return how far the commands must run ahead of the tendons, to cross their backlash."""
        if self.present is None:
            return self._play
        moves = state.tendon_displacements - pulled_in(self.present)
        crossed = np.sign(moves) * self.solver.mechanism.backlashes / 2
        return np.where(np.abs(moves) > 1e-9, crossed, self._play)

    def _fit_across_play(self, pose: Array, guess: Array, limit: float) -> Plan:
        """Inside the backlash the motors do nothing, so a search that begins there stays there."""
        best, play = self._fit_motors(pose, guess, limit), self.solver.mechanism.backlashes.max()
        if self.present is None or not play:
            return best
        onward = np.where(guess < self.drive.command(pulled_in(self.present)), -play, play)
        size = self.solver.mechanism.links[-1].size

        def cost(plan: Plan) -> float:
            return plan.miss / size + _excess(plan.state, limit)

        for shift in (onward, -onward):
            if cost(best) > TIP_TOLERANCE:
                other = self._fit_motors(pose, guess + shift, limit)
                best = other if cost(other) < 0.9 * cost(best) else best
        return best

    def _fit_motors(self, pose: Array, guess: Array, limit: float) -> Plan:
        """Search over the commands, as is needed with fewer motors than tendons."""
        from scipy.optimize import least_squares

        size = self.solver.mechanism.links[-1].size

        def misses(change: Array) -> Array:
            try:
                state = self.shape_at(guess + size * change, self.present)
            except RollingJointError:
                return np.full(13 + len(change), 1e3)
            return np.array([*self._gap(state, pose) / size, _excess(state, limit), *1e-4 * change])

        def slopes(change: Array) -> Array:
            steps = 1e-5 * np.eye(len(change))
            return np.transpose([misses(change + h) - misses(change - h) for h in steps]) / 2e-5

        change = least_squares(misses, 0 * guess, slopes, x_scale=0.05, max_nfev=40).x
        state = self.shape_at(command := guess + size * change, self.present)
        miss = float(np.linalg.norm(self._gap(state, pose)))
        return Plan(state, command, miss, miss <= TIP_TOLERANCE * size, True)

    def _gap(self, state: State, pose: Array) -> Array:
        """A small turn changes the axes by √2 times its angle."""
        gap = state.poses[-1] - pose
        return np.append(gap[:3, 3], gap[:3, :3] * (self.settings.orientation_weight / 2**0.5))

    def shape_at(self, command: Array, near: State | None) -> State:
        options = self.settings.for_lengths | {"max_tension": thrifty_limit(self.settings)}
        displacements, springs = self.drive.displacements(command), self.settings.springs
        return self.solver.solve_displacements(displacements, springs, near, **options)

    def fits(self, command: Array) -> bool:
        """Whether the tendons can be pulled in that far, if they stretch as much as any can."""
        lengths, pulled = self.solver.mechanism.rest_lengths, self.drive.displacements(command)
        nearest = self._rigid.solve_lengths((lengths - pulled).clip(0))
        return bool((pulled - nearest.tendon_displacements <= _MOST_STRAIN * lengths).all())

    def way(self, start: State, plan: Plan, spacing: float) -> Iterator[tuple[State, Array]]:
        """Yield equilibria and their commands, about `spacing` apart, up to the plan's.

        A straight line between two sets of displacements would leave slack.
        """
        ends = np.tile(self._lead_to(plan.state), (2, 1))
        goes_round = not plan.is_straight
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
        """Return a frictionless equilibrium, part of the way, and its displacements.

        It is the shape that changes evenly, and that is then taken to the nearest that the tendons
        can hold. In a chain that holds itself, it is the tensions.
        """
        mechanism, settings = self.solver.mechanism, self.settings
        rigid = under_gravity(self._rigid, mechanism.gravity)
        between = start_between(first, last, share)
        if all(mechanism.sprung):
            state = rigid.solve_tensions(between.tensions.clip(0), settings.springs, between)
        else:
            total = min(max(between.tensions.sum(), settings.pretension), settings.max_tension)
            lengths = unforced(rigid, between).tendon_lengths
            state = rigid.solve_lengths(
                lengths, settings.springs, between, pretension=total, max_tension=total
            )
        stretch = state.tensions / [tendon.stiffness for tendon in mechanism.tendons]
        return state, mechanism.free_lengths - state.tendon_lengths + stretch

    @cached_property
    def _rigid(self) -> Solver:
        """With no stretch and no friction."""
        mechanism = self.solver.mechanism
        tendons = [replace(t, stiffness=inf, friction=0.0, preload=0.0) for t in mechanism.tendons]
        if tuple(tendons) == mechanism.tendons:
            return self.solver
        return Solver(replace(mechanism, tendons=tuple(tendons)))
