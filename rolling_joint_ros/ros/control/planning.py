"""Plans in a thread of its own, so that the commands keep their rate however long that takes."""

from __future__ import annotations

import copy
from concurrent import futures

from rolling_joint_ros.analysis.inverse.planner import Plan, Planner
from rolling_joint_ros.analysis.inverse.setpoint import Setpoint


class Planning:
    """One plan at a time."""

    def __init__(self) -> None:
        self._worker = futures.ThreadPoolExecutor(1, "planning")
        self._future: futures.Future[Plan] | None = None

    @property
    def is_busy(self) -> bool:
        return self._future is not None

    def begin(self, planner: Planner, setpoint: Setpoint) -> None:
        """The plan is for the planner as it is now, though its model goes on with the commands."""
        self._future = self._worker.submit(copy.copy(planner).plan, setpoint)

    def abandon(self) -> None:
        if self._future is not None:
            self._future.cancel()
        self._future = None

    def take(self, patience: float | None) -> Plan | None:
        """Return the plan, or raise its error, if it ends within this time (s)."""
        if self._future is None or not futures.wait([self._future], patience).done:
            return None
        ended, self._future = self._future, None
        return ended.result()
