"""Solves the rows of a log on a mechanism."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import groupby

import numpy as np

from rolling_joint_ros.errors import NoEquilibrium
from rolling_joint_ros.files.logs.cases import Case
from rolling_joint_ros.files.logs.log import Log
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism, through_play
from rolling_joint_ros.statics.batches import solve_beside
from rolling_joint_ros.statics.chain_core import ChainCore
from rolling_joint_ros.statics.derived import state_in
from rolling_joint_ros.statics.forward import ForwardSolver, core_of, solver_on
from rolling_joint_ros.statics.loads import Load
from rolling_joint_ros.statics.obstacles import Obstacle
from rolling_joint_ros.statics.state import Batch, State


class Replay:
    """Building one takes Python's time. `run` takes mostly the kernel's, so threads can share it.

    Nothing is known of the way to a start, so no friction acts in it. Nor does it in the first row,
    unless the path is `from_rest`. `zero` is taken off the inputs.
    """

    def __init__(
        self,
        mechanism: Mechanism,
        settings: Settings,
        log: Log,
        from_rest: bool = False,
        zero: Array | float = 0.0,
    ) -> None:
        self.mechanism, self._settings, self._log = mechanism, settings, log
        self._from_rest, self._zero = from_rest, zero
        self._solver = ForwardSolver(mechanism)
        self._core = core_of(self._solver)
        self._smooth = solver_on(self._core.frictionless, ForwardSolver)
        self._kind = "tension" if log.mode == "tension" else "length"
        if log.mode == "motor" and any(motor.differential for motor in mechanism.motors):
            self._kind = "motor"  # the tendons' lengths are not known before the solve
        self._free_lengths = mechanism.free_lengths if log.mode != "tension" else np.zeros(0)

    def run(
        self,
        delay: float = 0.0,
        while_busy: Callable[[], None] | None = None,
        near: Batch | None = None,
    ) -> Batch:
        """Return each row's equilibrium. `delay` is how late the stamps between the steps are.

        `near` has those of nearly the same mechanism. Where only the backlash remembers the path,
        each row then takes a Newton step or two from its own, which also keeps it on its branch.
        """
        log = self._log
        self._core.call_while_busy(while_busy)
        if log.starts is not None:
            return self._core.batch_of([self._from_start(k) for k in range(len(log.inputs))])
        steps, others = np.flatnonzero(log.steps), np.flatnonzero(~log.steps)
        inputs, loads = self._through_play(log.inputs[steps]), [log.loads[row] for row in steps]
        rows, before = np.empty((len(log.steps), inputs.shape[1])), np.zeros(0, int)
        rows[steps] = self._for_solver(inputs)
        if log.stream is not None and log.times is not None:
            times = log.times[others] - delay
            before = np.maximum(np.searchsorted(log.times[steps], times, side="right") - 1, 0)
            rows[others] = self._for_solver(self._played(log.stream.at(times), inputs[before]))
        if near is not None and (beside := self._beside(near, rows, loads)) is not None:
            return beside
        path = self._path(rows[steps], loads)
        if not len(others):
            return path
        solved = path.solved
        branches = [
            self._solve(self._solver, row, loads[k], state_in(path, k)) if solved[k] else None
            for row, k in zip(rows[others], before, strict=True)
        ]
        return self._core.batch_of([path, *branches], np.argsort(np.concatenate([steps, others])))

    def _beside(self, near: Batch, rows: Array, loads: list[tuple[Load, ...]]) -> Batch | None:
        """Return None unless it is one chain under one load, whose forces its pose determines."""
        core, settings, by_tension = self._core, self._settings, self._kind == "tension"
        stretches = all(math.isfinite(tendon.stiffness) for tendon in self.mechanism.tendons)
        is_free = not any(isinstance(load, Obstacle) for load in loads[0])
        if not isinstance(core, ChainCore) or self.mechanism.has_friction or not is_free:
            return None
        if not (by_tension or stretches) or loads.count(loads[0]) < len(loads):
            return None
        if not near.solved.all():
            return None
        limits = (
            None
            if by_tension
            else (settings.pretension, settings.max_tension, settings.length_tolerance)
        )
        return solve_beside(core, near, rows, loads[0], settings.max_iterations, limits)

    def _path(self, rows: Array, loads: list[tuple[Load, ...]]) -> Batch:
        parts: list[State | Batch | None] = []
        state = None if self._from_rest else self._solve(self._smooth, rows[0], loads[0], None)
        first = 0
        for same, run in groupby(loads):
            if (count := len(list(run))) == 1:
                parts.append(one := self._solve(self._solver, rows[first], same, state))
                state, first = one or state, first + 1
                continue
            given = {f"{self._kind}s": rows[first : first + count], **self._settings.for_lengths}
            parts.append(
                part := self._solver.solve_many(loads=same, start=state, path=True, **given)
            )
            if len(solved := np.flatnonzero(part.solved)):
                state = state_in(part, solved[-1])
            first += count
        return self._core.batch_of(parts)

    def _from_start(self, row: int) -> State | None:
        log = self._log
        assert log.starts is not None
        begin, end = self._for_solver(
            self._through_play(np.array([log.starts[row], log.inputs[row]]))
        )
        start = self._solve(self._smooth, begin, self._settings.loads, None)
        return start and self._solve(self._solver, end, log.loads[row], start)

    def _solve(
        self, solver: ForwardSolver, row: Array, loads: tuple[Load, ...], start: State | None
    ) -> State | None:
        try:
            return Case(self._kind, row, loads).solve(solver, start, self._settings)
        except NoEquilibrium:
            return None

    def _through_play(self, commands: Array) -> Array:
        """Return a path's inputs on the tendons' side. The play is centred in its first row.

        Each row clamps the tendon to an interval, and two clamps in turn are one. So spans of rows
        that double in length are joined, which takes log n passes over the arrays.
        """
        inputs = np.array(self._pulled(commands))
        if self._log.mode == self._kind or not self.mechanism.backlashes.any():
            return inputs
        ends = inputs + np.multiply.outer([-0.5, 0.5], self.mechanism.backlashes)[:, None]
        ends[:, 0], span = inputs[0], 1
        while span < len(inputs):
            ends[:, span:] = np.minimum(np.maximum(ends[:, :-span], ends[0, span:]), ends[1, span:])
            span *= 2
        return ends[0]

    def _played(self, commands: Array, before: Array) -> Array:
        if self._log.mode == self._kind:
            return self._pulled(commands)
        return through_play(self.mechanism, self._pulled(commands), before)

    def _pulled(self, commands: Array) -> Array:
        commands = commands - self._zero
        if self._log.mode == "tension":
            return commands.clip(0)
        is_wound = self._log.mode == "motor" != self._kind
        return commands @ self.mechanism.spools.T if is_wound else commands

    def _for_solver(self, inputs: Array) -> Array:
        is_given = self._log.mode == self._kind
        return inputs if is_given else np.maximum(self._free_lengths - inputs, 0.0)
