"""How far one measured quantity, a tip's position or a joint's angle, is from the model."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from rolling_joint_ros.model.arrays import Array

_MEDIAN_OF, _NOISE_OF = 5, 50
"""How many samples outvote a spike, and how many show the noise."""
_DEAD_BAND, _BEYOND_NOISE = 3.0, 5.0
"""In standard deviations: of the filtered offset, and of one sample."""
_LEAST_RESPONSE, _MOST_RESPONSE = 0.25, 2.0
"""The range of a measurement's motion, as a share of the model's, that the motors can explain."""


class Scale(NamedTuple):
    """`resolution` is the least dead band, and `play` what backlash and friction may hide."""

    resolution: float
    play: float


class Offset:
    """A disturbance observer. `value` is the measurement minus the model, filtered and bounded.

    It is not an integral of the miss, so it does not grow where the model stops as well. `doubt`
    says why it is not following the measurement. `noise` is that of one sample.
    """

    def __init__(self, size: int, scale: Scale) -> None:
        self.value, self._filtered, self._scale = np.zeros(size), np.zeros(size), scale
        self.doubt, self.noise = "", 0.0
        self.stamp = -math.inf
        """That of the newest sample."""
        self._recent: deque[Array] = deque(maxlen=3)
        self._zigzags: deque[float] = deque(maxlen=_NOISE_OF)
        self._pairs: deque[Array] = deque(maxlen=_MEDIAN_OF)  # of a measurement and the model
        self._checked: tuple[Array, Array] | None = None  # a pair, and the value at that time
        self._responds = True

    def take(self, measured: Array, stamp: float) -> float:
        """Return the time since the last sample, or zero if this one tells nothing new.

        A sensor that has noise never repeats itself exactly, unless it has frozen.
        """
        recent = self._recent
        if stamp == self.stamp or self.noise and np.array_equal(measured, recent[-1]):
            return 0.0
        recent.append(measured)
        if len(recent) == 3:  # motion goes one way, and noise goes to and fro
            first, second = recent[1] - recent[0], recent[2] - recent[1]
            turns = np.minimum(np.abs(first), np.abs(second)) * (first * second < 0)
            self._zigzags.append(math.hypot(*turns) / math.sqrt(len(turns)))
            self.noise = sorted(self._zigzags)[3 * (len(self._zigzags) - 1) // 4]
        elapsed, self.stamp = abs(stamp - self.stamp), stamp
        return elapsed

    def learn(self, measured: Array, modelled: Array, share: float, bound: float) -> None:
        """Move by this share towards the offset that a sample shows."""
        pair = np.array([measured, modelled])
        if self._has_jumped(pair, bound):
            self.doubt = "has jumped further than the correction may go"
            return
        self._pairs.append(pair)
        if len(self._pairs) < _MEDIAN_OF:
            return
        pairs = np.array(self._pairs)
        self._check_response(_median(pairs), bound)
        self.doubt = "" if self._responds else "does not follow the motors"
        if self._responds:
            band = max(_DEAD_BAND * self.noise * math.sqrt(share / 2), self._scale.resolution)
            change = share * (_median(pairs[:, 0] - pairs[:, 1]) - self._filtered)
            self._filtered = bounded(self._filtered + change, bound + 2 * band)
            # Within the band the value rests, so that noise does not move the motors.
            self.value = bounded(
                self.value.clip(self._filtered - band, self._filtered + band), bound
            )

    def _has_jumped(self, pair: Array, bound: float) -> bool:
        if not self._pairs or math.dist(*pair) <= bound:
            return False
        last = self._pairs[-1]
        change, motion = (
            math.dist(pair[0] - pair[1], last[0] - last[1]),
            math.dist(pair[1], last[1]),
        )
        return change > bound + motion + self._least_motion

    def _check_response(self, pair: Array, bound: float) -> None:
        """Take back what was learnt while the model moved and the measurement did not go along.

        That is so against an obstacle that the model lacks, and with a stuck or reversed sensor.
        Backlash looks like an obstacle, so a measurement that stands still has until the bound.
        """
        since, value = self._checked or (pair, self.value)
        measured, modelled = pair - since
        distance = math.hypot(*modelled)
        along = measured @ modelled / distance if distance else 0.0
        follows = along > _LEAST_RESPONSE * distance + self._least_motion
        is_pushed = math.hypot(*measured) > _MOST_RESPONSE * distance + self._least_motion
        opposes = along < -_LEAST_RESPONSE * distance and distance > bound / 2
        is_spent = is_at(self.value, bound) and math.dist(self.value, value) > bound / 2
        if follows or is_pushed or self._checked is None:
            # The value runs ahead of the motion, which vouches only for about as much of it.
            proven = bounded(self.value - value, _MOST_RESPONSE * math.hypot(*measured))
            self._responds, self._checked = True, (pair, value + proven)
        elif (opposes or is_spent) and distance > self._scale.play:
            self._responds, self._checked = False, (pair, value)
            self.value = self._filtered = value
        elif not self._responds and distance > _MOST_RESPONSE * self._least_motion:
            self._checked = pair, value  # so that it shows soon when the two move together again

    @property
    def _least_motion(self) -> float:
        return max(_BEYOND_NOISE * self.noise, self._scale.play / 10)


def bounded(vector: Array, bound: float) -> Array:
    length = math.hypot(*vector)
    return vector if length <= bound else vector * (bound / length)


def is_at(vector: Array, bound: float) -> bool:
    return math.hypot(*vector) >= bound * (1 - 1e-9)


def _median(rows: Array) -> Array:
    return np.sort(rows, axis=0)[len(rows) // 2]
