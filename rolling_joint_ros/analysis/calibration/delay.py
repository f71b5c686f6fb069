"""How late a log's measurements are beside its inputs."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rolling_joint_ros.analysis.fitting.prediction import DELAY
from rolling_joint_ros.analysis.fitting.unknowns import Unknown
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.logs.case_table import Options
from rolling_joint_ros.files.logs.log import Log
from rolling_joint_ros.files.logs.log_reading import read_log
from rolling_joint_ros.files.parameters import Configuration
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.statics.state import Flags

_DELAY_SCALE = 0.3
_LONGEST_DELAY = 1.0


def read_logs(
    path: str | os.PathLike[str],
    validate: str | os.PathLike[str] | None,
    configuration: Configuration,
    options: Options,
    start: ArrayLike | None,
    fit: Sequence[str],
) -> tuple[Log, Log | None]:
    """Return the log to fit and any second one, read so that a delay that is asked for can show."""

    def read(path: str | os.PathLike[str], options: Options, are_samples: bool) -> Log:
        log = read_log(Path(path), configuration, options, start=start, are_samples=are_samples)
        return log.as_two_streams() if DELAY in fit and log.is_sampled else log

    _check(log := read(path, options, DELAY in fit), fit)
    # A slow second log of a fast first one has still poses.
    are_samples = DELAY in fit and log.stream is not None and log.stream.is_slow
    return log, read(validate, replace(options, mode=log.mode), are_samples) if validate else None


def _check(log: Log, fit: Sequence[str]) -> None:
    if DELAY in fit and (log.stream is None or log.stream.holds):
        raise InputError(
            "fit: `delay` needs a path with times that never go back, and in one table at least "
            f"four rows a second; {log.path} is none"
            + "".join(f". {note}" for note in log.notes if "time" in note)
        )
    if log.stream is not None and log.stream.holds and len(log.stream.times) > 1:
        log.notes.append(
            f"{log.path}: its inputs come only every {log.stream.period:.2g} s, so each is taken "
            "to hold until the next. If they are samples of a motion, add `delay` to the fit"
        )
    if log.is_sampled and any(name.endswith(("friction", "backlash")) for name in fit):
        log.notes.append(
            f"{log.path}: a row's values are taken to be of one moment. A sensor that is late "
            "would pass for friction or backlash; add `delay` to the fit to allow for that"
        )


def delay_unknown(log: Log, predicted: Array, valid: Flags, any_frame: bool) -> list[Unknown]:
    """Two sensors never have the same latency, and what is left of it would pass for friction."""
    if log.stream is None or log.times is None or log.stream.holds or log.steps.all():
        return []
    times, steps = log.times, log.steps & np.isfinite(predicted).all(axis=1)

    def misfit(delay: float) -> float:
        """Return the share of the measurements' variance that is left."""
        moved = np.transpose(
            [np.interp(times - delay, times[steps], p[steps]) for p in predicted.T]
        )
        shares = []
        for column, rows in enumerate((valid & ~log.steps[:, None]).T):
            if rows.sum() > 10 and np.std(seen := log.measured[rows, column]):
                basis = np.c_[moved[rows], np.ones(len(seen))]
                fitted = basis @ np.linalg.lstsq(basis, seen, rcond=1e-9)[0]
                shares.append(
                    np.var(seen - (fitted if any_frame else basis[:, column])) / np.var(seen)
                )
        return float(np.sum(np.minimum(shares, 2)))

    # The fit finds a short delay by itself. Of long ones that serve alike, the shortest is taken.
    delays = sorted(np.linspace(-_LONGEST_DELAY, _LONGEST_DELAY, 41), key=abs)
    misfits = np.array(list(map(misfit, delays)))
    is_long = abs(delays[misfits.argmin()]) > 0.12 and misfits.min() < 0.3 * misfits[0]
    first = float(delays[np.argmax(misfits < 1.2 * misfits.min())]) if is_long else 0.0
    return [Unknown(DELAY, (DELAY,), first, max(_DELAY_SCALE, log.stream.period, abs(first) / 2))]
