"""Leads the commands to a plan's, on a way that keeps the tendons taut and within their limit."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from rolling_joint_ros.analysis.inverse.planner import Plan, Planner
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.ros.control.relief import Relief
from rolling_joint_ros.statics.state import Flags, State


class Route:
    def __init__(self, planner: Planner) -> None:
        self._planner, self._relief = planner, Relief(planner)
        self._way: Iterator[tuple[State, Array]] = iter(())
        self._goal: Plan | None = None  # where that way ends
        self._aim: Array | None = None  # a little ahead on the way
        self._shape: State | None = None  # at `_aim`
        self._parked: Flags = np.zeros(len(planner.drive.names), bool)

    def leave(self) -> None:
        """The next step may begin anywhere."""
        self._goal = self._aim = None

    def end_of(self, goal: Plan) -> Array:
        return goal.command + self._relief.offset

    def step(
        self,
        position: Array,
        goal: Plan,
        length: float,
        parked: Flags,
        towards: Callable[[Array], Array],
    ) -> tuple[Array, State | None]:
        """Return the next command and its state. The `parked` motors stay where they are.

        `towards` returns the command that the limits allow for an aim, at most `length` away.
        """
        if (parked != self._parked).any():
            self._parked = parked
            self.leave()
        aim = self._next_aim(position, goal, length)
        return self._relief.step(lambda offset: towards(np.where(parked, position, aim + offset)))

    def _next_aim(self, position: Array, goal: Plan, length: float) -> Array:
        """Tensions are in equilibrium on any line. Displacements must follow the planner's way."""
        planner = self._planner
        if planner.settings.actuation == "tension" or self._parked.all():
            return goal.command
        if self._aim is None or self._shape is None:
            self._shape, self._aim = planner.shape_at(position, self._shape), position
        if goal is not self._goal:
            if planner.present is not None:
                self._shape, self._aim = planner.present, position
            self._way, self._goal = planner.way(self._shape, goal, length / 2), goal
            self._relief = Relief(planner)
        position, moves = position - self._relief.offset, ~self._parked
        while np.abs(self._aim - position)[moves].max() < length:
            if (found := next(self._way, None)) is None:
                break
            self._shape, self._aim = found
        return self._aim
