"""The inputs as a function of time, for measurements that have stamps of their own."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rolling_joint_ros.model.arrays import Array

_SLOW = 0.25
"""Inputs that come more seldom than this (s) are steps, and not samples of a motion."""
_GAP = 5
"""In periods: over a longer silence, a sensor's samples are not interpolated."""


@dataclass(frozen=True)
class Stream:
    """A sensor's samples are interpolated. A command holds until the next."""

    times: Array
    inputs: Array
    is_command: bool
    are_samples: bool = False  # however seldom they come

    @cached_property
    def period(self) -> float:
        gaps = np.diff(self.times)
        return float(np.median(gaps[gaps > 0])) if gaps.any() else np.inf

    @property
    def is_slow(self) -> bool:
        return self.period > _SLOW

    @property
    def holds(self) -> bool:
        return self.is_slow and not (self.are_samples and self.period < np.inf)

    def covers(self, times: Array) -> NDArray[np.bool_]:
        last = np.searchsorted(self.times, times, side="right") - 1
        if self.holds or self.is_command:
            return last >= 0
        is_gap = np.diff(self.times, append=np.inf)[last] > max(_GAP * self.period, _SLOW)
        return (last >= 0) & (~is_gap | (times - self.times[last] < self.period))

    def at(self, times: Array) -> Array:
        """Where fast commands pause, the last one holds too."""
        last = np.maximum(np.searchsorted(self.times, times, side="right") - 1, 0)
        if self.holds:
            return self.inputs[last]
        after = np.minimum(last + 1, len(self.times) - 1)
        span = np.minimum(self.times[after] - self.times[last], max(_GAP * self.period, _SLOW))
        is_pause = span < self.times[after] - self.times[last]
        span = np.where(is_pause | (span == 0), self.period, span)
        share = np.clip(1 - (self.times[after] - times) / span, 0, 1)[:, None]
        return (1 - share) * self.inputs[last] + share * self.inputs[after]
