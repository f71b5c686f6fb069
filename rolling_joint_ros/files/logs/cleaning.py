"""Prepares a log's path for a fit: without glitches and noise, and of a length it can afford."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rolling_joint_ros.files.logs.glitches import (
    FREQUENT,
    spikes,
    stray_zeros,
    unconfirmed,
    zigzags,
)
from rolling_joint_ros.files.logs.log import Log
from rolling_joint_ros.files.logs.smoothing import noise_of, resolution_of, shakes, smoothed
from rolling_joint_ros.files.logs.tally import listed
from rolling_joint_ros.files.logs.thinning import evenly, with_reversals
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.statics.state import Flags

_UNITS = {"tension": "N", "motor": "rad", "length": "m", "displacement": "m"}
_ZEROS = "are exact zeros between moving values, as from a second publisher"
_SPIKES = "jump away and back, as in a sensor's glitch"


def without_glitches(log: Log) -> Log:
    """A table may hold any poses, so its rows go only if its own measurements contradict them."""
    if log.stream is None:
        return _left_out(log, spikes(log.inputs) & unconfirmed(log.measured), _SPIKES)
    if log.stream.holds:
        return log
    log = _left_out(log, stray_zeros(log.inputs[log.steps]), _ZEROS)
    log = _left_out(log, spikes(log.inputs[log.steps]), _SPIKES)
    steps = np.flatnonzero(log.steps)
    if not len(rows := steps[zigzags(log.inputs[steps])]):
        return log
    text = (
        f"{listed([log.places[row] for row in rows], len(rows))}: the inputs alternate between "
        "two paths, as when the recorder's clock has stepped back or two nodes publish them. "
        "The fit may be far off; record again, or use the part before or after this"
    )
    return replace(log, warnings=(*log.warnings, text))


def _left_out(log: Log, is_false: Flags, what: str) -> Log:
    """`is_false` has a flag for each row of inputs."""
    if not len(rows := np.flatnonzero(log.steps)[is_false]):
        return log
    places = listed([log.places[row] for row in rows], len(rows))
    text = f"{places}: left out, since their inputs {what} ({len(rows)} of {len(is_false)} rows)"
    log = log.only(np.setdiff1d(np.arange(len(log.steps)), rows))
    log = _with_inputs(log, log.inputs)
    if len(rows) > FREQUENT * len(is_false):
        return replace(log, warnings=(*log.warnings, text))
    log.notes.append(text)
    return log


def without_noise(log: Log) -> Log:
    inputs, path, fault, unit = log.inputs.copy(), log.inputs[log.steps], "", _UNITS[log.mode]
    times = np.arange(len(path), dtype=float)
    if log.times is not None and (np.diff(log.times[log.steps]) > 0).all():
        times = log.times[log.steps]
    noises = [noise_of(times, values) for values in path.T]
    for column, (values, noise) in enumerate(zip(path.T, noises, strict=True)):
        if noise:
            inputs[log.steps, column] = smooth = smoothed(times, values, noise)
            fault = "change too fast for all their noise to be removed" if shakes(smooth) else fault
        elif (step := resolution_of(values)) and (np.diff(values) == 0).mean() > 0.2:
            fault = f"move in steps of {step:.2g} {unit}, as from a coarse sensor"
    if any(noises):
        log.notes.append(
            f"{log.path}: noise of {max(noises):.2g} {unit} is smoothed out of the {log.mode}s"
        )
    if log.mode == "tension":
        return replace(_with_inputs(log, inputs.clip(0)), roughness=fault)
    return _with_inputs(log, inputs)


def thinned(log: Log, most: int) -> Log:
    """Keep at most this many rows of the inputs, and as many of separate measurements."""
    steps, others = np.flatnonzero(log.steps), np.flatnonzero(~log.steps)
    path = np.nan_to_num(log.inputs[steps])
    kept = np.union1d(steps[with_reversals(path, most)], others[evenly(len(others), most)])
    if len(kept) < len(log.steps):
        log.notes.append(
            f"{log.path}: using {len(kept)} of its {len(log.steps)} rows, spread over it and at "
            "the inputs' reversals"
        )
    return log.only(kept)


def _with_inputs(log: Log, inputs: Array) -> Log:
    if log.stream is None or log.times is None:
        return replace(log, inputs=inputs)
    stream = replace(log.stream, times=log.times[log.steps], inputs=inputs[log.steps])
    return replace(log, inputs=inputs, stream=stream)
