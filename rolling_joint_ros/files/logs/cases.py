"""What one solve is given."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import input_names
from rolling_joint_ros.statics.forward import ForwardSolver
from rolling_joint_ros.statics.loads import Load
from rolling_joint_ros.statics.state import State


@dataclass(frozen=True)
class Case:
    """`inputs` has a value for each tendon or each motor, of the kind that `mode` says."""

    mode: str
    inputs: Array
    loads: tuple[Load, ...] = ()

    def solve(self, solver: ForwardSolver, start: State | None, settings: Settings) -> State:
        names = input_names(solver.mechanism, self.mode)
        if names and len(self.inputs) != len(names):
            raise InputError(
                f"{self.mode}s: got {len(self.inputs)} values; expected {len(names)}, "
                f"for {', '.join(names)}"
            )
        if self.mode == "tension":
            budget = settings.max_iterations
            return solver.solve_tensions(self.inputs, self.loads, start, max_iterations=budget)
        solve: Callable[..., State] = getattr(solver, f"solve_{self.mode}s")
        return solve(self.inputs, self.loads, start, **settings.for_lengths)
