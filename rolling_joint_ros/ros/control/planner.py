"""From a target to an equilibrium, and the way there through others."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from math import inf

import numpy as np

from rolling_joint_ros.analysis.solver import Solver
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.model.arrays import Array, Point
from rolling_joint_ros.statics.forward import under_gravity, unforced
from rolling_joint_ros.statics.state import State, start_between

OUT_OF_REACH_TENSIONS = 20.0
"""The total for a target out of reach, in pretensions, unless the user has set a limit."""
_MOST_STRAIN = 0.1


def thrifty_limit(settings: Settings) -> float:
    """Return the highest total tension for what cannot be reached anyway."""
    if settings.max_tension_is_default:
        return min(OUT_OF_REACH_TENSIONS * settings.pretension, settings.max_tension)
    return settings.max_tension


class Planner:
    """Plans for one geometry. Its `settings` may be replaced.

    With friction, a shape depends on the way there. So `present` follows every command in the
    model, and each plan starts from it.
    """

    def __init__(self, solver: Solver, settings: Settings) -> None:
        self.solver, self.settings = solver, settings
        self.present: State | None = None
        self._solutions: dict[float, State] = {}

    def set_gravity(self, gravity: Point) -> None:
        self.solver = under_gravity(self.solver, gravity)

    def follow(self, command: Array) -> None:
        settings = self.settings
        if not self.solver.mechanism.has_friction:
            return
        if settings.actuation == "tension":
            self.present = self.solver.solve_tensions(
                command, settings.springs, self.present, max_iterations=settings.max_iterations
            )
        else:
            self.present = self.shape_at(command, self.present)

    def shortfall(self, goal: State) -> float:
        """Return how far the model's tip is from a goal's, in link sizes."""
        if self.present is None:
            return 0.0
        gap, size = self.present.poses[-1] - goal.poses[-1], self.solver.mechanism.links[-1].size
        turn = self.settings.orientation_weight * np.abs(gap[:3, :3]).max()
        return float(np.linalg.norm(gap[:3, 3]) + turn) / size

    def goal(self, pose: Array) -> State:
        """Return the equilibrium that is closest to a pose in link 0."""
        limit = thrifty_limit(self.settings)
        thrifty = self._solve(pose, limit)
        if thrifty.tip_reached or limit == self.settings.max_tension:
            return thrifty
        strong = self._solve(pose, self.settings.max_tension)
        return strong if strong.tip_reached else thrifty

    def _solve(self, pose: Array, limit: float) -> State:
        """Begin at the last solution for the same limit, so that a path of targets is smooth."""
        state = self.solver.solve_tip(
            pose[:3, 3],
            pose[:3, :3],
            self.settings.springs,
            self.present or self._solutions.get(limit),
            orientation_weight=self.settings.orientation_weight,
            pretension=self.settings.pretension,
            max_tension=limit,
            max_iterations=self.settings.max_iterations,
        )
        kept = (thrifty_limit(self.settings), self.settings.max_tension)
        self._solutions = {k: v for k, v in self._solutions.items() if k in kept} | {limit: state}
        return state

    def shape_at(self, displacements: Array, near: State | None) -> State:
        lengths = self.solver.mechanism.rest_lengths - displacements
        options = self.settings.for_lengths | {"max_tension": thrifty_limit(self.settings)}
        return self.solver.solve_lengths(lengths, self.settings.springs, near, **options)

    def fits(self, displacements: Array) -> bool:
        """Whether the tendons can be pulled in that far, if they stretch as much as any can."""
        lengths = self.solver.mechanism.rest_lengths
        nearest = self._rigid.solve_lengths(lengths - displacements)
        return bool((displacements - nearest.tendon_displacements <= _MOST_STRAIN * lengths).all())

    def way(self, start: State, goal: State, spacing: float) -> Iterator[tuple[State, Array]]:
        """Yield equilibria and their displacements, about `spacing` apart, up to the goal.

        A straight line between two sets of displacements would leave slack. So it is the shape that
        changes evenly, and each one is then taken to the nearest that the tendons can hold.
        """
        mechanism, settings = self.solver.mechanism, self.settings
        rigid = under_gravity(self._rigid, mechanism.gravity)
        compliances = [1 / tendon.stiffness for tendon in mechanism.tendons]

        def smooth_at(share: float) -> tuple[State, Array]:
            between = start_between(start, goal, share)
            total = min(max(between.tensions.sum(), settings.pretension), settings.max_tension)
            lengths = unforced(rigid, between).tendon_lengths
            state = rigid.solve_lengths(
                lengths, settings.springs, between, pretension=total, max_tension=total
            )
            return state, state.tendon_displacements + state.tensions * compliances

        # What friction changes at the two ends is spread over the way.
        offsets = np.zeros((2, len(compliances)))
        for share, end in enumerate((start, goal) if mechanism.has_friction else ()):
            offsets[share] = end.tendon_displacements - smooth_at(share)[1]
        part, stride, last = 0.0, 1e-3, None
        while part < 1:
            state, displacements = smooth_at(part)
            displacements += [1 - part, part] @ offsets
            yield state, displacements
            if last is not None:
                stride *= np.clip(spacing / (np.abs(displacements - last).max() + 1e-12), 0.5, 4)
            part, last = part + max(stride, 1e-6), displacements
        yield goal, goal.tendon_displacements

    @cached_property
    def _rigid(self) -> Solver:
        """With no stretch and no friction."""
        mechanism = self.solver.mechanism
        tendons = tuple(replace(t, stiffness=inf, friction=0.0) for t in mechanism.tendons)
        if tendons == mechanism.tendons:
            return self.solver
        return Solver(replace(mechanism, tendons=tendons))
