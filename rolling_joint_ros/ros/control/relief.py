"""Lets the tendons out a little, where friction would take their total above its limit."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from rolling_joint_ros.analysis.inverse.planner import Planner
from rolling_joint_ros.errors import NoEquilibrium, RollingJointError
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import digits_of
from rolling_joint_ros.statics.state import State, highest_total

_TRIES = 10
_AIM, _EASY = 0.97, 0.9
"""Shares of the limit: to let out to, and below which the tendons are drawn in again."""


class Relief:
    """`offset` is added to the way's commands. Rigid tendons get none: their tension is unknown."""

    def __init__(self, planner: Planner) -> None:
        self._planner, self._length = planner, 0.0
        rates = np.array([tendon.stiffness for tendon in planner.solver.mechanism.tendons])
        stretches = np.isfinite(rates) & (planner.settings.actuation != "tension")
        rates, digits = np.where(stretches, rates, 0.0), digits_of(planner.solver.mechanism)
        self._rate = max(rates[digit.tendons].sum() for digit in digits)
        self._out = -planner.drive.command(1.0 * stretches)
        self._stretches = stretches

    @property
    def offset(self) -> Array:
        return self._length * self._out

    def step(self, command_for: Callable[[Array], Array]) -> tuple[Array, State | None]:
        """Return a command that keeps the limit, and its state. It is asked for with an offset."""
        limit, present = self._planner.settings.max_tension, self._planner.present
        before = self._total(present)
        if self._length and before < _EASY * limit:
            self._length = max(self._length - (_AIM * limit - before) / (2 * self._rate), 0.0)
        for attempt in range(_TRIES):
            command, state = command_for(self.offset), None
            with suppress(NoEquilibrium):  # the model then catches up with the next command
                state = self._planner.state_after(command)
            if (total := self._total(state)) <= max(limit, before) * (1 + 1e-6):
                return command, state
            self._length += 2**attempt * (total - _AIM * limit) / self._rate
        raise RollingJointError(
            f"the next step would need {total:.4g} N in all, above max_tension ({limit:g} N)"
        )

    def _total(self, state: State | None) -> float:
        return highest_total(state) if state and self._stretches.any() else 0.0
