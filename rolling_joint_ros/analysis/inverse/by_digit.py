"""An inverse solve of a hand: each digit's own search, unless motors make digits move together."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from rolling_joint_ros.analysis.inverse import restarts
from rolling_joint_ros.analysis.inverse.restarts import Limits
from rolling_joint_ros.analysis.inverse.shared_motors import SharedSearch
from rolling_joint_ros.analysis.inverse.targets import Target
from rolling_joint_ros.analysis.sampling import tensions_set_shape
from rolling_joint_ros.model.arrays import frozen
from rolling_joint_ros.model.mechanism import input_names
from rolling_joint_ros.statics.chain_core import ChainCore
from rolling_joint_ros.statics.core import Core
from rolling_joint_ros.statics.derived import amended, with_inversion
from rolling_joint_ros.statics.differential import groups_of
from rolling_joint_ros.statics.hand_core import Group, HandCore, Loads, Starts
from rolling_joint_ros.statics.state import (
    Inversion,
    State,
    commanded_in,
    digit_states,
    inversion_of,
)


def closest(
    core: Core,
    targets: Mapping[int, Target],
    actuation: str | None,
    loads: Loads,
    start: State | None,
    limits: Limits,
    max_iterations: int,
) -> State:
    """`targets` are by a digit's index, and in its frame. The other digits keep their commands."""
    if isinstance(core, ChainCore):
        return restarts.closest(core, targets[0], actuation, loads, start, limits, max_iterations)
    assert isinstance(core, HandCore)
    restarts.check_actuation(actuation)
    core.drives_each_tendon(actuation or "")
    search = _Search(core, targets, actuation, start, limits, max_iterations)
    groups = core.alone
    if actuation == "motor":
        groups = groups_of(core.digits, range(len(core.mechanism.motors)))
    state = core.solve_groups(groups, search.solve, loads, start, search.goal)
    digits = digit_states(state)
    miss = math.hypot(*(d.tip_error + d.joint_error * core.layout.size for d in digits))
    kind = actuation or ("tension" if search.kinds == {"tension"} else "displacement")
    inversion = Inversion(kind, actuation is not None, targets, frozen(search.commands))
    return with_inversion(state, inversion, miss)


class _Search:
    """`commands` begin as those of the start, and `kinds` gathers what each digit's are."""

    def __init__(
        self,
        core: HandCore,
        targets: Mapping[int, Target],
        actuation: str | None,
        start: State | None,
        limits: Limits,
        budget: int,
    ) -> None:
        self._core, self._targets, self._actuation = core, targets, actuation
        self._limits, self._budget, mechanism = limits, budget, core.mechanism
        self.goal = next(iter(targets.values())).goal
        self.kinds: set[str] = set()
        self.commands = np.zeros(len(input_names(mechanism, actuation or "")))
        if start is not None:
            core.unforced(start)  # refuses the state of another mechanism
            pulled = np.frombuffer(commanded_in(start))
            self.commands[:] = mechanism.spools_inverse @ pulled if actuation == "motor" else pulled

    def solve(self, group: Group, loads: list[Loads], starts: Starts) -> Sequence[State]:
        core, digit = self._core, self._core.digits[d := group[0]]
        by_motors = self._actuation == "motor"
        is_alone = len(group) == 1 and group not in core.couplings
        if by_motors and not (is_alone and digit.motors and d in self._targets):
            problem = group, self._targets, loads, starts, self._limits, self._budget
            self.commands, states = SharedSearch(core, *problem).run(self.commands, self.goal)
            return states
        if d not in self._targets:
            return [amended(self._held(d, loads[d], starts[d]), goal=self.goal, miss=0.0)]
        given = self._actuation, loads[d], starts[d], self._limits, self._budget
        state = restarts.closest(core.chains[d], self._targets[d], *given)
        if (inversion := inversion_of(state)) is not None:
            self.kinds.add(inversion.actuation)
        if self._actuation:
            self.commands[list(digit.motors) if by_motors else digit.tendons] = state.commands
        return [state]

    def _held(self, d: int, loads: Loads, start: State | None) -> State:
        chain, tendons = self._core.chains[d], self._core.digits[d].tendons
        kind = self._actuation or ("tension" if tensions_set_shape(chain) else "displacement")
        self.kinds.add(kind)
        if kind == "displacement":
            limits = *self._limits, 0.0
            return chain.solve_commands(
                kind, self.commands[tendons], loads, start, self._budget, limits
            )
        count = len(chain.mechanism.tendons)
        least = 0.0 if all(chain.mechanism.sprung) else self._limits[0] / count
        tensions = np.full(count, least) if start is None else start.tensions
        tensions = tensions * self._limits[1] / max(tensions.sum(), self._limits[1])
        return chain.solve_tensions(tensions, loads, start, self._budget)
