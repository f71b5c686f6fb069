"""The newest tendon input of the solver node, from whichever topic."""

from __future__ import annotations

import math
from typing import Any

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.model.mechanism import Mechanism, input_names
from rolling_joint_ros.ros.readings import FIELDS, InOrder, TendonStates, checked


class Commands:
    """`mode` is "rest" until an input has come. It says what the `values` are.

    `now` is in seconds on a steady clock. Stamps and times of `arrival` are in nanoseconds.
    Each method that takes an input returns whether the command has changed.
    """

    def __init__(self, mechanism: Mechanism, settings: Settings, now: float) -> None:
        self.mode = "rest"
        self.values: list[float] = []
        self.stamp = 0
        self._given, self._arrival, self._round = now, 0, (now, 0, 0)
        self._states = TendonStates((), "")
        self.configure(mechanism, settings)

    def configure(self, mechanism: Mechanism, settings: Settings) -> None:
        """The mechanism must have the same tendons and motors as before."""
        self._settings, self._mechanism = settings, mechanism
        names = settings.prefixed(input_names(mechanism, settings.actuation))
        wanted = names, FIELDS[settings.actuation]
        if wanted != (self._states.names, self._states.field):
            self._states = TendonStates(*wanted)

    def read_array(self, mode: str, data: Any, arrival: int, now: float) -> bool:
        tolerance = self._settings.negative_tension_tolerance if mode == "tension" else None
        if not (names := input_names(self._mechanism, mode)):
            raise InputError("the mechanism has no motors")
        return self._take(mode, checked(data, names, tolerance), arrival, 0, now)

    def read_states(self, message: Any, stamp: int, arrival: int, now: float) -> bool:
        was_idle = not self._states.fresh
        if self._states.read(message, self._settings.negative_tension_tolerance, stamp, now):
            return self._take_states(arrival, stamp)
        if was_idle and self._states.fresh:
            self._round = now, arrival, stamp
        return False

    def end_round(self, now: float) -> bool:
        """Stop waiting for the rest of the tendons, after one refresh period."""
        begun, arrival, stamp = self._round
        is_over = self._states.fresh and now - begun > 1 / self._settings.refresh_rate
        return bool(is_over) and not self._states.missing and self._take_states(arrival, stamp)

    def forget_stamps(self) -> None:
        self._states.order = InOrder()

    @property
    def all_zero(self) -> bool:
        """Whether there is no tension, and nothing elastic to give the chain a shape."""
        return self.mode == "tension" and not any(self.values) and not any(self._mechanism.sprung)

    def age(self, now: float) -> float:
        """Return the time since the tendon that has been silent the longest was heard of."""
        return math.nan if self.mode == "rest" else now - self._given

    def is_stale(self, now: float) -> bool:
        return 0 < self._settings.input_timeout < now - self._given

    def warnings(self, now: float) -> dict[str, str]:
        found, missing = {}, self._states.missing
        is_in_use = self.mode == "rest" or len(missing) < len(self._states.names)
        if self._states.heard and missing and is_in_use:
            found["names"] = f"tendon_states has given no value for {', '.join(missing)}"
        if self.is_stale(now):
            found["stale"] = (
                f"no input for every tendon in {now - self._given:.3g} s (input_timeout)"
            )
        if self.all_zero:
            found["zero"] = "all tensions are zero, so every tendon is slack; holding the last pose"
        return found

    def _take_states(self, arrival: int, stamp: int) -> bool:
        values = self._states.take()
        return self._take(self._settings.actuation, values, arrival, stamp, self._states.oldest)

    def _take(self, mode: str, values: list[float], arrival: int, stamp: int, given: float) -> bool:
        lengths = values
        if mode in ("displacement", "motor"):
            pulled = self._mechanism.spools @ values if mode == "motor" else values
            lengths = (self._mechanism.free_lengths - pulled).tolist()
        if min(lengths) < 0:
            name = self._mechanism.tendon_names[lengths.index(min(lengths))]
            raise InputError(
                f"gives {name} a length of {min(lengths):.3g} m; expected none below zero"
            )
        # The executor takes waiting topics in its own order, not in that of their arrival.
        if 0 < self._arrival - arrival < 10**9:
            return False
        self.mode, self.values, self.stamp = mode, values, stamp
        self._arrival, self._given = arrival, given
        return True
