"""Whether a digit moves slowly enough for its measurements to be compared with the model.

In a fast move, the drives' lag and any delay that the stamps do not show would pass for an offset.
"""

from __future__ import annotations

import numpy as np

from rolling_joint_ros.analysis.inverse.drive import Drive
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.statics.state import Flags

_FAST_MOVE, _SETTLING_TIME = 0.1, 0.3
"""In s: a move that needs longer at the rate limit is fast, and its effect lasts this long."""
_CATCHING_UP = 0.05
"""After such a move, a motor is still under way while its lag keeps falling by this much."""


class Settling:
    def __init__(self, drive: Drive) -> None:
        self._drive = drive
        self._lags, self._moved = np.zeros(len(drive.names)), np.full(len(drive.names), -np.inf)

    def check(self, seconds: Array, is_held: Flags, lags: Array, now: float) -> Flags:
        """Return a flag for each digit, from what each motor does.

        `seconds` is the rest of its move at the rate limit, and `lags` its following error as a
        share of the limit. One that `is_held` cannot keep up with its commands.
        """
        moves = (seconds > _FAST_MOVE) | is_held | (lags < self._lags - _CATCHING_UP)
        self._lags[moves], self._moved[moves] = lags[moves], now
        return ~self._drive.digits_of(np.abs(now - self._moved) < _SETTLING_TIME)
