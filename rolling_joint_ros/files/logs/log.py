"""A log: cases, with what was measured in each or between them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.logs.clock import step_back
from rolling_joint_ros.files.logs.quantities import Quantity
from rolling_joint_ros.files.logs.stream import Stream
from rolling_joint_ros.files.logs.tally import listed
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.statics.loads import Load


@dataclass(frozen=True)
class Log:
    """Each array has a row for each of `places`. `measured` is in SI units, and NaN if missing.

    The rows that are `steps` follow one another as a path, unless `starts` has the inputs of the
    pose from which each began. The others were measured at their own `times`, and take their inputs
    from the `stream`. A table has `times` only if they are in order.
    """

    path: Path
    mode: str
    places: list[str]
    inputs: Array
    loads: list[tuple[Load, ...]]
    quantities: list[Quantity]
    measured: Array
    steps: NDArray[np.bool_]
    notes: list[str]
    starts: Array | None = None
    times: Array | None = None
    stream: Stream | None = None
    roughness: str = ""  # what is left in the tensions that would shake the tendons loose
    warnings: tuple[str, ...] = ()  # of what its file has lost

    @property
    def names(self) -> list[str]:
        return [quantity.name for quantity in self.quantities]

    def from_starts(self, starts: Array) -> Log:
        if self.stream is not None:
            raise InputError(f"{self.path}: is a recorded path, so its rows can have no start")
        if self.mode in ("tension", "length") and starts.min() < 0:
            raise InputError(f"start: got {starts.min():g}; expected no {self.mode} below zero")
        return replace(self, starts=starts)

    @property
    def is_sampled(self) -> bool:
        """Whether it is one table of a motion, in which a measurement's delay could show."""
        if self.times is None or self.stream is not None or self.starts is not None:
            return False
        return not Stream(self.times, self.inputs, False).holds

    @property
    def samples_a_motion(self) -> bool:
        """Whether the inputs are a sensor's readings on the way, and not commands or poses."""
        if self.stream is None:
            return self.is_sampled
        return not (self.stream.holds or self.stream.is_command)

    def as_two_streams(self) -> Log:
        """Part each row's measurements from its inputs, so that they may be late."""
        assert self.times is not None
        count = len(self.steps)
        twice = self.only(np.tile(np.arange(count), 2))
        steps = np.arange(2 * count) < count
        measured = np.where(steps[:, None], np.nan, twice.measured)
        parted = replace(twice, steps=steps, measured=measured)
        return joined(parted, np.tile(self.times, 2), False)

    def at_half_rate(self) -> tuple[Log, NDArray[np.intp]] | None:
        """Return it without every second sample of the inputs, and the rows that are left.

        It is None unless the inputs are samples of a motion.
        """
        if not self.samples_a_motion:
            return None
        stream = self.stream
        rows = np.setdiff1d(np.arange(len(self.steps)), np.flatnonzero(self.steps)[1:-1:2])
        if stream is not None:
            kept = np.union1d(np.arange(0, len(stream.times), 2), [len(stream.times) - 1])
            stream = replace(
                stream, times=stream.times[kept], inputs=stream.inputs[kept], are_samples=True
            )
        return replace(self.only(rows), stream=stream), rows

    def only(self, rows: NDArray[np.intp]) -> Log:
        return replace(
            self,
            places=[self.places[row] for row in rows],
            inputs=self.inputs[rows],
            loads=[self.loads[row] for row in rows],
            measured=self.measured[rows],
            steps=self.steps[rows],
            starts=None if self.starts is None else self.starts[rows],
            times=None if self.times is None else self.times[rows],
        )


def joined(log: Log, times: Array, is_command: bool, are_samples: bool = False) -> Log:
    """Put the rows in the order of time, and keep the measurements for which inputs are known."""
    if (back := step_back(times[log.steps])) is not None:
        place = log.places[np.flatnonzero(log.steps)[back]]
        raise InputError(f"{place}: the time goes back; expected one recording, in order")
    times = times - times[log.steps].min()
    log = replace(log, times=times).only(order := np.lexsort((~log.steps, times)))
    times = times[order]
    stream = Stream(times[log.steps], log.inputs[log.steps], is_command, are_samples)
    known = log.steps | stream.covers(times)
    if not (known & ~log.steps).any() and not np.isfinite(log.measured[log.steps]).any():
        late = times[~log.steps]
        raise InputError(
            f"{log.path}: the measurements run from {late[0]:.6g} to {late[-1]:.6g} s after the "
            f"first input, and the inputs end at {stream.times[-1]:.6g} s; expected one clock"
        )
    if not known.all():
        places = [log.places[row] for row in np.flatnonzero(~known)]
        log.notes.append(f"{listed(places, len(places))}: left out, with no inputs around its time")
    return replace(log, stream=stream).only(np.flatnonzero(known))
