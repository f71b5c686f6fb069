"""The solver node's present equilibrium, and how its last solve went."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

from rolling_joint_ros.analysis.sampling import tension_warning
from rolling_joint_ros.errors import NoEquilibrium, RollingJointError
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.ros.tendon_commands import Commands
from rolling_joint_ros.ros.wrenches import Wrenches
from rolling_joint_ros.statics.forward import ForwardSolver, core_of
from rolling_joint_ros.statics.loads import Load
from rolling_joint_ros.statics.state import State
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
        self, solver: ForwardSolver, settings: Settings, commands: Commands, wrenches: Wrenches
    ) -> None:
        """On a failure the last pose stays, and the wrenches go back to those that it had."""
        by_tension, budget = commands.mode == "tension", settings.max_iterations
        method: Callable[..., State] = getattr(solver, f"solve_{commands.mode}s")
        options = {"max_iterations": budget} if by_tension else settings.for_lengths

        def solve_under(loads: tuple[Load, ...]) -> State:
            try:
                return method(commands.values, loads, self.state, **options)
            except NoEquilibrium as error:
                if error.iterations >= budget:
                    raise
                return method(commands.values, loads, None, **options)

        self.began = started = time.perf_counter()
        try:
            self.state = wrenches.solve(solve_under, self.state)
        except RollingJointError as error:
            self.failure = f"the solve failed, and the last pose holds: {error}"
            wrenches.undo()
            raise
        self._solve_time, self.failure = time.perf_counter() - started, ""
        self._advice = tension_warning(core_of(solver), commands.mode)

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
    return len(mechanism.links), mechanism.tendon_names, mechanism.motor_names, len(mechanism.ties)
