"""Fits a mechanism's parameters to a log of measurements."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rolling_joint_ros.analysis.unknowns import Unknown, choose_unknowns
from rolling_joint_ros.errors import InputError, MechanismError, NoEquilibrium
from rolling_joint_ros.files.log import Log, read_log
from rolling_joint_ros.files.parameters import ParameterFile, configure
from rolling_joint_ros.files.text import write_files
from rolling_joint_ros.model.arrays import Array, frozen
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.statics.forward import ForwardSolver

_FOLDS = 5
_STEP = 1e-4
"""Of the finite differences, in scales: well above the noise that sticking leaves in a solve."""
_UNDETERMINED = 0.3
"""An uncertainty of this many scales means that the data did not determine a parameter."""


@dataclass(frozen=True)
class FittedParameter:
    """In the file's units. `uncertainty` is a standard deviation, infinite if not `determined`."""

    before: float
    after: float
    uncertainty: float
    determined: bool


@dataclass(frozen=True)
class Calibration:
    """Errors are RMS over all measured values (m). The arrays are rows × `columns` (m)."""

    mechanism: Mechanism
    parameters: Mapping[str, FittedParameter]
    error_before: float
    error_after: float
    error_held_out: float
    """Each fifth of the rows in turn, predicted by a fit to the others; NaN with too few rows."""
    columns: Sequence[str]
    measured: Array
    predicted_before: Array
    predicted_after: Array
    _file: ParameterFile = field(repr=False)
    _changes: Mapping[str, Any] = field(repr=False)
    _ignored: Sequence[str] = field(repr=False)

    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write a new parameter file, with all else as in the old one but without its comments."""
        write_files({Path(path): file_text(self, Path(path))}, overwrite)


def file_text(calibration: Calibration, path: Path) -> str:
    """Return what `save` writes at this path."""
    return calibration._file.rewritten(calibration._changes, path.parent)


def ignored_columns(calibration: Calibration) -> Sequence[str]:
    return calibration._ignored


class _Model:
    """Predicts a log for given values of the unknowns, each counted in its own scale."""

    def __init__(self, file: ParameterFile, log: Log, unknowns: list[Unknown]) -> None:
        self.values, self.folder, self.log, self.unknowns = (
            file.values(),
            file.path.parent,
            log,
            unknowns,
        )
        self.scales = np.array([unknown.scale for unknown in unknowns])
        self.first = np.array([unknown.first for unknown in unknowns]) / self.scales
        self.bounds = np.transpose([unknown.bounds for unknown in unknowns]) / self.scales
        self._known: dict[bytes, Array] = {}

    def changed(self, x: Array) -> dict[str, Any]:
        values = dict(self.values)
        for unknown, value in zip(self.unknowns, x * self.scales, strict=True):
            unknown.write(values, value)
        return values

    def simulate(self, values: Mapping[str, Any]) -> Array:
        """Nothing is known of the way to a start, so no friction acts in it."""
        configuration = configure(values, self.folder)
        mechanism, log = configuration.mechanism, self.log
        settings = configuration.settings
        solver = ForwardSolver(mechanism)
        smooth = ForwardSolver(mechanism.without_friction()) if mechanism.has_friction else solver
        state, rows = log.cases[0].solve(smooth, None, settings), []
        for index, case in enumerate(log.cases):
            if log.starts is not None:
                state = replace(case, inputs=log.starts[index], loads=case.loads[1:]).solve(
                    smooth, None, settings
                )
            try:
                state = case.solve(solver, state, settings)
            except InputError as error:
                raise InputError(f"row {index + 1} of the log: {error}") from None
            rows.append(log.predict(state, mechanism))
        return np.array(rows)

    def misses(self, x: Array) -> Array:
        if x.tobytes() not in self._known:
            try:
                misses = self.simulate(self.changed(x)) - self.log.measured
            except (MechanismError, NoEquilibrium):  # a trial step too far, which scipy takes back
                misses = np.full_like(self.log.measured, 1e3)
            self._known[x.tobytes()] = misses
        return self._known[x.tobytes()]

    def jacobian(self, x: Array, used: NDArray[np.bool_]) -> Array:
        steps = _STEP * np.eye(len(x))
        return (
            np.column_stack([(self.misses(x + step) - self.misses(x))[used] for step in steps])
            / _STEP
        )

    def fit(self, x: Array, used: NDArray[np.bool_], noise: float) -> Array:
        """A pull of one noise per scale keeps what the data leave open near its first value."""
        from scipy.optimize import least_squares

        return least_squares(
            lambda x: np.concatenate([self.misses(x)[used] / noise, x - self.first]),
            x,
            lambda x: np.vstack([self.jacobian(x, used) / noise, np.eye(len(x))]),
            tuple(self.bounds),
            ftol=1e-6,
            xtol=1e-7,
            max_nfev=40,
        ).x


def calibrate(
    source: str | os.PathLike[str],
    log: str | os.PathLike[str],
    fit: Sequence[str],
    *,
    mode: str | None = None,
    start: ArrayLike | None = None,
    progress: Callable[[], object] = lambda: None,
) -> Calibration:
    """Fit parameters of a file or an example to a CSV log; see docs/calibration.md.

    `fit` names groups (`friction`, `stiffness`, `length_offset`, `holes`) or single keys. The rows
    are a path, unless `start` gives the inputs of a pose from which each row began. `progress` is
    called after each fit, of which there are up to six.
    """
    file = ParameterFile(source)
    configuration = file.configuration()
    data = read_log(Path(log), configuration.mechanism, mode, configuration.settings.springs)
    if start is not None:
        data = replace(data, starts=np.tile(np.array(start, float), (len(data.cases), 1)))
    model = _Model(file, data, choose_unknowns(fit, file.values(), configuration.mechanism))
    used, before = np.isfinite(data.measured), model.simulate(model.values)
    count, unknowns = int(used.sum()), len(model.unknowns)

    size = configuration.mechanism.links[-1].size
    x, noise = np.maximum(model.first, model.bounds[0] + 0.1), 1e-3 * size
    for _round in range(2):
        x = model.fit(x, used, noise)
        gains = np.linalg.svd(model.jacobian(x, used) / noise, compute_uv=False)
        freedom = count - np.sum(gains**2 / (1 + gains**2))
        squares = np.sum(model.misses(x)[used] ** 2)
        noise = max(math.sqrt(squares / freedom), 1e-6 * size) if freedom > 0.5 else size
    jacobian = model.jacobian(x, used) / noise
    spreads = np.sqrt(np.diag(np.linalg.inv(jacobian.T @ jacobian + np.eye(unknowns))))
    progress()

    held_out = np.full_like(data.measured, np.nan)
    rows = np.flatnonzero(used.any(axis=1))
    for fold in np.array_split(rows, min(_FOLDS, len(rows))) if len(rows) > 1 else ():
        others = used.copy()
        others[fold] = False
        held_out[fold] = model.misses(model.fit(x, others, noise))[fold]
        progress()

    # What has no effect on the log at all keeps its value.
    x = np.where(np.linalg.norm(jacobian, axis=0) < 0.1, model.first, x)
    values = model.changed(x)
    after = model.simulate(values)
    return Calibration(
        configure(values, model.folder).mechanism,
        {u.name: _fitted(u, *pair) for u, *pair in zip(model.unknowns, x, spreads, strict=True)},
        error_before=_rms((before - data.measured)[used]),
        error_after=_rms((after - data.measured)[used]),
        error_held_out=_rms(held_out[used]),
        columns=tuple(data.names),
        measured=frozen(data.measured),
        predicted_before=frozen(before),
        predicted_after=frozen(after),
        _file=file,
        _changes={key: values[key] for unknown in model.unknowns for key in unknown.keys},
        _ignored=data.ignored,
    )


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _fitted(unknown: Unknown, x: float, spread: float) -> FittedParameter:
    value, uncertainty = unknown.value(x * unknown.scale), spread * unknown.scale
    # A stiffness is known only once the data tell its inverse from zero.
    determined = bool(spread < _UNDETERMINED and not (unknown.inverse and x < 2 * spread))
    uncertainty *= value**2 if unknown.inverse else 1
    return FittedParameter(
        unknown.value(unknown.first),
        value,
        float(uncertainty) if determined else math.inf,
        determined,
    )
