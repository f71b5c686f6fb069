"""The solver node's present equilibrium, and how its last solve went."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from rolling_joint_ros.analysis.sampling import tension_warning
from rolling_joint_ros.errors import NoEquilibrium, RollingJointError
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.ros.tendon_commands import Commands
from rolling_joint_ros.ros.wrenches import Wrenches
from rolling_joint_ros.statics.forward import ForwardSolver, core_of
from rolling_joint_ros.statics.loads import Load
from rolling_joint_ros.statics.obstacles import Obstacle
from rolling_joint_ros.statics.state import State, digit_states
from rolling_joint_ros.statics.warnings import warnings_of


class Shape:
    def __init__(self, solver: ForwardSolver) -> None:
        self.state, self.failure = core_of(solver).unforced(), ""
        self._parts, self._solve_time = _parts_of(solver.mechanism), math.nan
        self.began, self._advice = math.inf, ""

    def fits(self, solver: ForwardSolver) -> bool:
        return _parts_of(solver.mechanism) == self._parts

    def carry_over(self, solver: ForwardSolver) -> None:
        """Keep the contacts, on another geometry that `fits`."""
        self.state, self.failure = core_of(solver).unforced(self.state), ""

    def solve(
        self,
        solver: ForwardSolver,
        settings: Settings,
        commands: Commands,
        wrenches: Wrenches,
        obstacles: tuple[Obstacle, ...] = (),
    ) -> bool:
        """Return whether there is a new pose.

        A digit that fails keeps its last pose, and its wrenches go back to those that it had.
        """
        by_tension, budget = commands.mode == "tension", settings.max_iterations
        method: Callable[..., State] = getattr(solver, f"solve_{commands.mode}s")
        options = {"max_iterations": budget} if by_tension else settings.for_lengths

        def solve_under(others: tuple[Load, ...]) -> State:
            loads = obstacles + others
            try:
                return method(commands.values, loads, self.state, **options)
            except NoEquilibrium as error:
                if error.iterations < budget and not obstacles:  # or it could jump past one
                    with suppress(NoEquilibrium):
                        return method(commands.values, loads, self._anew(solver, error), **options)
                raise

        self.began = started = time.perf_counter()
        try:
            self.state, self.failure = wrenches.solve(solve_under, self.state), ""
        except RollingJointError as error:
            digits = digits_of(solver.mechanism)
            failed = [d for d in digits if d.name in getattr(error, "digits", ())] or digits
            wrenches.undo([digit.links for digit in failed])
            if not isinstance(error, NoEquilibrium) or len(failed) == len(digits):
                self.failure = f"the solve failed, and the last pose holds: {error}"
                return False
            names = ", ".join(error.digits)
            self.state, self.failure = error.others, f"the last pose of {names} holds: {error}"
        self._solve_time = time.perf_counter() - started
        self._advice = tension_warning(core_of(solver), commands.mode)
        return True

    def _anew(self, solver: ForwardSolver, error: NoEquilibrium) -> State | None:
        """Return a start in which what has failed is at rest."""
        core = core_of(solver)
        if not core.mechanism.mounts:
            return None
        parts = zip(core.mechanism.digit_names, core.chains, digit_states(self.state), strict=True)
        starts = [chain.unforced() if name in error.digits else own for name, chain, own in parts]
        return core.joined(starts, (), "tensions")

    def warnings(self, settings: Settings) -> dict[str, str]:
        found = warnings_of(self.state, *settings.for_warnings)
        return found | {"neutral": self._advice} if self._advice else found

    def figures(self) -> dict[str, Any]:
        return {
            "residual": self.state.residual,
            "solve_time": self._solve_time,
            "iterations": self.state.iterations,
            "length_error": self.state.length_error,
            "tensions_determined": self.state.tensions_determined,
        }


def _parts_of(mechanism: Mechanism) -> tuple[object, ...]:
    ties = [len(digit.chain.ties) for digit in digits_of(mechanism)]
    return mechanism.link_names, mechanism.tendon_names, mechanism.motor_names, ties
