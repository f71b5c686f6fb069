"""The search over motors that drive several digits, or a differential.

The kernel's search sees one chain at a time, so here it only proposes where to begin. From there,
least squares go over forward solves.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np

from rolling_joint_ros.analysis.inverse import restarts
from rolling_joint_ros.analysis.inverse.restarts import Limits
from rolling_joint_ros.analysis.inverse.targets import Target
from rolling_joint_ros.analysis.sampling import range_of, spread_positions
from rolling_joint_ros.errors import RollingJointError
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.statics.derived import amended
from rolling_joint_ros.statics.hand_core import Group, HandCore, Loads, Starts
from rolling_joint_ros.statics.state import State

_PROBE = 1e-5
"""The step of the finite differences, as a tendon's travel in link sizes."""
_CONVERGED = 1e-9
_MOST_STEPS = 50
_SAMPLES = 40
_RESTARTS = 3
_FAILED = 1e3
"""The miss, in link sizes, of commands that have no equilibrium."""


class SharedSearch:
    """For one group of digits. Its motors that cannot move a digit with a target stay."""

    def __init__(
        self,
        core: HandCore,
        group: Group,
        targets: Mapping[int, Target],
        loads: list[Loads],
        starts: Starts,
        limits: Limits,
        budget: int,
    ) -> None:
        self._core, self._group, self._loads, self._starts = core, group, loads, starts
        self._limits, self._budget, self._size = limits, budget, core.layout.size
        self._targets = {d: targets[d] for d in group if d in targets}
        # A solve limits rigid tendons. Others need a margin, since the target pulls on them.
        self._highest = [
            limits[1]
            * (restarts.CLOSER if all(t.stiffness < math.inf for t in digit.chain.tendons) else 1)
            for digit in core.digits
        ]
        self._parts = [part for part in core.groups if part[0] in group]
        moved = [d for part in self._parts if self._targets.keys() & part for d in part]
        self._motors = sorted({motor for d in moved for motor in core.digits[d].motors})

    def run(self, commands: Array, goal: str) -> tuple[Array, list[State]]:
        """Return all motors' angles, and the states of the group's digits."""
        least, best = math.inf, commands
        gain = restarts.WORTH_A_JUMP if any(self._starts) else restarts.CLOSER
        for seed in self._seeds(commands) if self._motors else ():
            miss, found = self._descend(seed)
            if miss < gain * least:
                least, best = miss, found
            if least <= min(t.tolerance(self._core.mechanism) for t in self._targets.values()) / 10:
                break
        best = self._without_idle_travel(best)
        states = self._states(best)
        ends = {d: (t.goal, math.hypot(*t.miss(states[d]))) for d, t in self._targets.items()}
        ends = dict.fromkeys(self._group, (goal, 0.0)) | ends
        return best, [amended(states[d], goal=own, miss=miss) for d, (own, miss) in ends.items()]

    def _without_idle_travel(self, commands: Array) -> Array:
        """Take each motor back into its range, unless that makes the miss larger.

        The miss does not change while a slack tendon is paid out, so a search may go any distance.
        """
        facts = self._core.facts
        if "motor range" not in facts:
            facts["motor range"] = range_of(self._core.mechanism, "motor")
        within = np.clip(commands, *facts["motor range"])
        for motor in (motor for motor in self._motors if within[motor] != commands[motor]):
            trial = np.where(np.arange(len(commands)) == motor, within, commands)
            before, after = (math.hypot(*self._misses(each)) for each in (commands, trial))
            if after <= before + _CONVERGED:
                commands = trial
        return commands

    def _states(self, commands: Array) -> dict[int, State]:
        pulled = (self._core.mechanism.spools @ commands).tolist()
        given = pulled, self._budget, (*self._limits, 0.0)
        states: dict[int, State] = {}
        for part in self._parts:
            solved = self._core.by_motors(*given, part, self._loads, self._starts)
            states.update(zip(part, solved, strict=True))
        return states

    def _misses(self, commands: Array) -> Array:
        """Return each target's, and each digit's excess over the highest total, in link sizes."""
        try:
            states = self._states(commands)
        except RollingJointError:
            rest = [self._core.chains[d].unforced() for d in self._targets]
            count = sum(len(t.miss(s)) for t, s in zip(self._targets.values(), rest, strict=True))
            return np.full(count + len(self._group), _FAILED)
        misses = [target.miss(states[d], self._size) for d, target in self._targets.items()]
        excesses = [restarts.excess_of(state, self._highest[d]) for d, state in states.items()]
        return np.concatenate([np.concatenate(misses) / self._size, excesses])

    def _descend(self, seed: Array) -> tuple[float, Array]:
        from scipy.optimize import least_squares

        scales = self._size / np.abs(self._core.mechanism.spools[:, self._motors]).max(axis=0)

        def commands_at(x: Array) -> Array:
            commands = seed.copy()
            commands[self._motors] += scales * x
            return commands

        def misses(x: Array) -> Array:
            return self._misses(commands_at(x))

        def slopes(x: Array) -> Array:
            here = misses(x)
            return (
                np.transpose([misses(x + step) - here for step in _PROBE * np.eye(len(x))]) / _PROBE
            )

        tolerances = {"ftol": _CONVERGED, "xtol": _CONVERGED, "gtol": _CONVERGED}
        fit = least_squares(
            misses, np.zeros(len(scales)), slopes, x_scale=0.1, max_nfev=_MOST_STEPS, **tolerances
        )
        return self._size * math.hypot(*fit.fun), commands_at(fit.x)

    def _seeds(self, commands: Array) -> Iterator[Array]:
        """Yield the present commands, the mean of the digits' own, and the best of a spread."""
        if any(self._starts):
            yield commands
        wishes = np.full((len(self._targets), len(commands)), np.nan)
        for row, (d, target) in zip(wishes, self._targets.items(), strict=True):
            given = self._loads[d], self._starts[d], self._limits, self._budget
            with suppress(RollingJointError):  # as for a digit that has no motor
                own = restarts.closest(self._core.chains[d], target, "motor", *given).commands
                row[list(self._core.digits[d].motors)] = own
        counts = np.isfinite(wishes).sum(axis=0)
        yield np.where(counts, np.nansum(wishes, axis=0) / counts.clip(1), commands)
        spread = np.tile(commands, (_SAMPLES + 1, 1))
        spread[1:, self._motors] = spread_positions(self._core, "motor", _SAMPLES)[:, self._motors]
        yield from sorted(spread, key=lambda row: math.hypot(*self._misses(row)))[:_RESTARTS]
