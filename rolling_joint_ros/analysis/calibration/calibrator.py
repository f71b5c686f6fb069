"""Fits a mechanism's parameters to a log of measurements."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from rolling_joint_ros.analysis.calibration import tracker, zeros
from rolling_joint_ros.analysis.calibration.adjustment import Adjustment
from rolling_joint_ros.analysis.calibration.delay import delay_unknown, read_logs
from rolling_joint_ros.analysis.calibration.doubts import Evidence, explains_nothing, misfits
from rolling_joint_ros.analysis.calibration.groups import choose_unknowns
from rolling_joint_ros.analysis.calibration.noise import Sensors
from rolling_joint_ros.analysis.calibration.results import (
    Calibration,
    FittedParameter,
    Report,
)
from rolling_joint_ros.analysis.fitting.misses import Misses
from rolling_joint_ros.analysis.fitting.prediction import DELAY, ZERO, Predictor, is_of_the_log
from rolling_joint_ros.analysis.fitting.unknowns import Inverse, Unknown, Unknowns, Values
from rolling_joint_ros.errors import InputError, NoEquilibrium
from rolling_joint_ros.files.logs.case_table import Options
from rolling_joint_ros.files.logs.log import Log
from rolling_joint_ros.files.logs.plausible import reach_of
from rolling_joint_ros.files.logs.tally import listed
from rolling_joint_ros.files.parameters import ParameterFile
from rolling_joint_ros.model.arrays import Array, frozen
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.statics.state import Flags

_UNDETERMINED = 0.3
"""An uncertainty of this many scales means that the data did not determine a parameter."""
_MOST_UNSOLVED = 0.1
_MOST_OUTLIERS = 0.15
_WORSE = 2.0


def calibrate(
    source: str | os.PathLike[str],
    log: str | os.PathLike[str],
    fit: Sequence[str],
    *,
    mode: str | None = None,
    start: ArrayLike | None = None,
    validate: str | os.PathLike[str] | None = None,
    mapping: Mapping[str, str] | None = None,
    encoding: str | None = None,
    progress: Callable[[], object] = lambda: None,
) -> Calibration:
    """Fit parameters of a file or an example to a log; see docs/calibration.md and docs/logs.md.

    `fit` names groups, such as `friction`, or single keys. The rows are a path, unless `start`
    gives the inputs of a pose from which each row began. `validate` is a second log, which is only
    predicted. `mapping` is as `--map`. `progress` is called after each fit, of which there are up
    to six.
    """
    options = Options(mode, mapping or {}, encoding)
    return run_calibration(source, log, fit, options, start, validate, lambda: None, progress)


def run_calibration(
    source: str | os.PathLike[str],
    path: str | os.PathLike[str],
    fit: Sequence[str],
    options: Options,
    start: ArrayLike | None,
    validate: str | os.PathLike[str] | None,
    after_step: Callable[[], object],
    after_fit: Callable[[], object],
) -> Calibration:
    file, fit = ParameterFile(source), [fit] if isinstance(fit, str) else list(fit)
    configuration, values = file.configuration(), file.values()
    mechanism = configuration.mechanism
    log, second = read_logs(path, validate, configuration, options, start, fit)
    unknowns, predictor = choose_unknowns(fit, values, mechanism), Predictor(file, values, log)
    _require_equilibria(log, nominal := predictor.predict(values))
    on_stops = shapes.on_stops if (shapes := predictor.shapes(values)) else 0.0
    sensors = Sensors(log, mechanism.links[-1].size)
    valid = np.isfinite(log.measured) & ~sensors.dropouts(
        log.measured, nominal, reach_of(mechanism)
    )
    if not valid.any():
        raise InputError(f"{log.path}: has no measurements but a tracker's zeros for a lost marker")
    for delay in delay_unknown(log, nominal, valid, "tracker" in fit):
        values[DELAY], unknowns = delay.first, [*unknowns, delay]
    if "tracker" in fit:
        set_up, of_tracker = tracker.tracker_unknowns(predictor, valid, mechanism)
        values, unknowns = values | set_up, unknowns + of_tracker
    if ZERO in fit:
        set_up, of_inputs = zeros.zero_unknowns(log, values, mechanism)
        values, unknowns = values | set_up, unknowns + of_inputs
    before = predictor.predict(values)
    adjustment = Adjustment(predictor, values, Unknowns(unknowns), sensors, valid, after_step)
    adjustment.run()
    after_fit()
    held_out = adjustment.held_out(after_fit)

    x, used = adjustment.conclusion(), adjustment.used
    fitted = adjustment.unknowns.written(values, x)
    after = predictor.predict(fitted)
    evidence = Evidence(log, used, before, after, 1e-4 * sensors.typical, fit, on_stops)
    is_sound = adjustment.has_converged and not explains_nothing(evidence)
    spreads = np.full(len(x), np.inf)
    if is_sound:
        shifts = adjustment.shift_by(_sampling_error(file, fitted, log, after))
        spreads = np.hypot(adjustment.spreads(), shifts)
    parameters = {
        u.name: _parameter(u, *pair) for u, *pair in zip(unknowns, x, spreads, strict=True)
    }
    lines = {
        "before": before - log.measured,
        "after": after - log.measured,
        "held-out rows": held_out,
    }
    misses = {name: Misses(log.quantities, each, used) for name, each in lines.items()}
    warnings = [
        *misfits(evidence),
        *zeros.doubt_zero(log, fitted, mechanism, adjustment, x, fit),
        *log.warnings,
        *_doubts(adjustment, parameters, log, fit),
        *_unsolved(log, after),
    ]
    if log.stream is not None and misses["before"].rms() < 1e-7 * sensors.typical[0]:
        warnings.append(
            f"{log.path}: the file as it is predicts it to rounding, so these may be the model's "
            "own answers, as on solver_node's tip_pose; name the tracker with --map tip=TOPIC"
        )
    warnings += _many_outliers(log, valid & np.isfinite(after), used)
    outliers = _places(log, np.isfinite(log.measured + after) & ~used)
    notes = [*log.notes, *zeros.note_on_preloads(log, fit), *_outlier_notes(outliers)]
    if second:
        misses |= _validation(Predictor(file, fitted, second), mechanism, notes, warnings)
        if misses["validation"].rms() > _WORSE * misses["after"].rms() + 1e-4 * sensors.typical[0]:
            warnings.append(
                f"{second.path}: is predicted much worse than the fitted log. Either the fit does "
                "not carry over to its poses, or the tracker or the tendons have moved"
            )
    keys = {key for unknown in unknowns for key in unknown.keys if key.startswith("mechanism.")}
    changes = {key: fitted[key] for key in fitted if key in keys}
    return Calibration(
        predictor.configuration(fitted).mechanism,
        parameters,
        error_before=misses["before"].rms(),
        error_after=misses["after"].rms(),
        error_held_out=misses["held-out rows"].rms(),
        error_validation=misses["validation"].rms() if second else math.nan,
        columns=tuple(log.names),
        measured=frozen(log.measured),
        predicted_before=frozen(before),
        predicted_after=frozen(after),
        outliers=tuple(outliers),
        warnings=tuple(warnings),
        _report=Report(misses, notes, file, changes, _comments(fitted, warnings)),
    )


def _require_equilibria(log: Log, predicted: Array) -> None:
    failed = _places(log, np.isnan(predicted))
    if len(failed) > _MOST_UNSOLVED * len(predicted):
        raise NoEquilibrium(
            f"{listed(failed, len(failed))}: no equilibrium was found with the file as it is; "
            "check the inputs and loads of these rows"
        )


def _sampling_error(file: ParameterFile, fitted: Values, log: Log, predicted: Array) -> Array:
    """Return how the predictions change with half of the inputs' samples.

    The path between two samples is not known. That error is at most about as large as this change,
    and unlike noise it does not average out over a long log.
    """
    if not (halved := log.at_half_rate()):
        return np.zeros(predicted.shape)
    changes, (coarse, rows) = np.full(predicted.shape, np.nan), halved
    changes[rows] = Predictor(file, fitted, coarse).predict(fitted) - predicted[rows]
    return changes


def _validation(
    predictor: Predictor, mechanism: Mechanism, notes: list[str], warnings: list[str]
) -> dict[str, Misses]:
    log = predictor.log
    predicted, sensors = predictor.predict(predictor.values), Sensors(log, mechanism.links[-1].size)
    misses = predicted - log.measured
    every = np.isfinite(misses)
    used = every & ~sensors.dropouts(log.measured, predicted, reach_of(mechanism))
    valid, used = used, used & ~(sensors.outliers(misses, used) & (used.sum() >= 20))
    warnings += _many_outliers(log, valid, used)
    notes += [note for note in log.notes if note not in notes]
    notes += _outlier_notes(_places(log, every & ~used))
    warnings += [*log.warnings, *_unsolved(log, predicted)]
    found = {"validation": Misses(log.quantities, misses, used)}
    if (every != used).any():
        found["validation, with outliers"] = Misses(log.quantities, misses, every)
    return found


def _parameter(unknown: Unknown, x: float, spread: float) -> FittedParameter:
    value, (low, high) = x * unknown.scale, unknown.bounds
    on_bound = bool(min(value - low, high - value) < 1e-6 * unknown.scale)
    # A stiffness is known only once the data tell its inverse from zero.
    may_be_rigid = isinstance(unknown, Inverse) and x < 2 * spread
    determined = bool(spread < _UNDETERMINED and not on_bound and not may_be_rigid)
    uncertainty = float(spread * unknown.scale * unknown.slope(value)) if determined else math.inf
    return FittedParameter(
        unknown.value(unknown.first), unknown.value(value), uncertainty, determined, on_bound
    )


def _doubts(
    adjustment: Adjustment, parameters: Mapping[str, FittedParameter], log: Log, fit: Sequence[str]
) -> Iterator[str]:
    for unknown in adjustment.unknowns.each:
        after = parameters[unknown.name].after
        if math.isfinite(unknown.bounds[1]) and after >= 0.999 * unknown.value(unknown.bounds[1]):
            yield f"{unknown.name} has run to its highest value, so it stands in for another fault"
    if log.mode in ("tension", "length") and any("backlash" in name for name in fit):
        yield "backlash shows only where displacements or motors are the input; see --mode"
    if log.mode in ("displacement", "motor") and any("length_offset" in name for name in fit):
        yield (
            "length_offset does not show in displacements or motors' angles, which count from the "
            "rest pose. If these do not, fit their `zero`"
        )
    if log.roughness and any(name.endswith("friction") for name in fit):
        yield f"{log.path}: the tensions {log.roughness}. That makes the friction come out too high"
    if not adjustment.has_converged:
        yield (
            "the search has not converged, so no parameter has an uncertainty. Calibrate the new "
            "file to go on, or begin from other values"
        )


def _unsolved(log: Log, predicted: Array) -> list[str]:
    failed = _places(log, np.isnan(predicted) & np.isfinite(log.measured))
    return [f"{listed(failed, len(failed))}: left out, with no equilibrium"] if failed else []


def _many_outliers(log: Log, valid: Flags, used: Flags) -> list[str]:
    places = _places(log, valid & ~used)
    if len(places) <= max(_MOST_OUTLIERS * valid.any(axis=1).sum(), 3):
        return []
    return [
        f"{listed(places, len(places))}: these are too many outliers for dropouts. The tracker or "
        "a marker may have moved, or the model is wrong there"
    ]


def _places(log: Log, cells: Flags) -> list[str]:
    return [log.places[row] for row in np.flatnonzero(cells.any(axis=1))]


def _outlier_notes(places: Sequence[str]) -> list[str]:
    return [f"{listed(places, len(places))}: outliers, which are left out"] if places else []


def _comments(fitted: Values, warnings: Sequence[str]) -> list[str]:
    """The set-up is no part of the mechanism, but a reader of the file will want it."""
    set_up = [key for key in fitted if is_of_the_log(key)]
    lines = [f"  {key}: {np.round(fitted[key], 6).tolist()}" for key in set_up]
    heading = ["The log's set-up, as it was fitted:"] if lines else []
    return [*heading, *lines, *(f"warning: {warning}" for warning in warnings)]
