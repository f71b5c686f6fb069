"""What `tendon_states` has said of the motors, and how far that can be trusted."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from rolling_joint_ros.analysis.inverse.drive import Drive
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.ros.readings import FIELDS, by_name
from rolling_joint_ros.statics.state import Flags

_OVERTAKING = 1.0
"""For this long (s), a reading keeps older ones out. After that, their clock may have restarted."""


class Feedback:
    """`values` has the newest reading of each tendon or motor, times its lever; or else NaN."""

    def __init__(self, drive: Drive, settings: Settings) -> None:
        names, self._levers = settings.prefixed(drive.names), drive.levers
        self._names, self._field, self._heard = list(names), FIELDS[settings.actuation], False
        self.values: Array = np.full(len(names), np.nan)
        self._received = np.full(len(names), -np.inf)
        self._measured = np.full(len(names), -np.inf)
        self._faults: dict[str, str] = {}

    def read(
        self, message: Any, received: float, stamp: float, tolerance: float, largest: Array
    ) -> None:
        """A reading beyond `largest`, for its tendon, must be in the wrong unit."""
        self._heard = True
        try:
            found = by_name(message, self._field, self._names, tolerance)
            for name, value in found.items():
                if abs(value) > (most := largest[self._names.index(name)]):
                    raise InputError(f"got {value:g} for {name}; expected at most ±{most:.3g} (SI)")
        except InputError as error:
            self._faults |= {name: str(error) for name in message.name if name in self._names}
            raise
        for name in found if stamp else ():
            t = self._names.index(name)
            if stamp < self._measured[t] and 0 <= received - self._received[t] <= _OVERTAKING:
                gap = 1e3 * (self._measured[t] - stamp)
                raise InputError(f"is stamped {gap:.3g} ms before the last one for {name}")
        for name, value in found.items():
            self._faults.pop(name, None)
            t = self._names.index(name)
            self.values[t], self._received[t] = value * self._levers[t], received
            self._measured[t] = min(stamp or received, received)

    @property
    def fault(self) -> str:
        """Why the feedback that comes cannot be used; empty if it can, or if none comes."""
        if self._faults:
            return f"tendon_states cannot be used: {next(iter(self._faults.values()))}"
        if self._heard and (missing := self.named(np.isnan(self.values))):
            return f"tendon_states has given no value for {missing}"
        return ""

    @property
    def is_complete(self) -> bool:
        return not np.isnan(self.values).any()

    def named(self, flags: Flags) -> str:
        return ", ".join(self._names[t] for t in np.flatnonzero(flags))

    def silence(self, now: float) -> float:
        """Return the time since the tendon that has been silent the longest was heard of."""
        return _since(self._received, now)

    def age(self, now: float) -> float:
        """As `silence`, but from the messages' stamps, where they have any."""
        return _since(self._measured, now)

    def error(self, command: Array | None) -> float:
        return math.nan if command is None else float(np.abs(self.values - command).max())


def _since(moments: Array, now: float) -> float:
    """What lies in the future is from before a jump of the clock."""
    return now - float(moments.min()) if moments.max() <= now else math.inf
