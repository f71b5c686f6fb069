"""The inputs that a table of wishes leaves empty, as unknowns of the design."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rolling_joint_ros.analysis.fitting.unknowns import Unknown, Values
from rolling_joint_ros.analysis.sampling import TOTAL_TENSION, spread_positions, spread_tensions
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.logs.log import Log
from rolling_joint_ros.files.parameters import Configuration
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.statics.forward import core_for

_KEY = "design.inputs"
_MOST = 400
_CANDIDATES, _MOST_STEPS = 60, 30
_PULL = 1e-3
"""Among inputs that miss alike, it keeps the nearest to the first guess; in link sizes."""


class OpenInputs:
    """`first` has all inputs: those given, and those that suit the mechanism as it is drawn."""

    def __init__(
        self, log: Log, configuration: Configuration, misses_at: Callable[[Array], Array]
    ) -> None:
        """`misses_at` takes all rows' inputs, and returns each row's misses (m)."""
        self.is_open = np.isnan(log.inputs) & log.steps[:, None]
        self.first, self._mode = log.inputs, log.mode
        self._mechanism, most = configuration.mechanism, configuration.settings.max_tension
        self._bounds = (0.0, most) if log.mode == "tension" else (-np.inf, np.inf)
        if (count := self.is_open.sum()) > _MOST:
            raise InputError(f"{log.path}: has {count} empty inputs; expected at most {_MOST}")
        if count:
            candidates = self._candidates().clip(*self._bounds)
            self._scales = np.broadcast_to(np.ptp(candidates, axis=0) / 4, log.inputs.shape)
            self.first = self._refined(self._best_of(candidates, misses_at), misses_at)

    @property
    def values(self) -> Values:
        return {_KEY: self.first[self.is_open].tolist()}

    def unknowns(self) -> list[Unknown]:
        return [
            Unknown(f"{_KEY}.{k}", (_KEY,), self.first[cell], self._scales[cell], self._bounds, k)
            for k, cell in enumerate(map(tuple, np.argwhere(self.is_open)))
        ]

    def inputs_in(self, values: Values) -> Array:
        inputs = self.first.copy()
        inputs[self.is_open] = values[_KEY]
        return inputs

    def _candidates(self) -> Array:
        mechanism, mode = self._mechanism, self._mode
        if mode == "tension":
            return TOTAL_TENSION * spread_tensions(mechanism, _CANDIDATES)
        kind = "motor" if mode == "motor" else "displacement"
        rows = spread_positions(core_for(mechanism), kind, _CANDIDATES)
        return mechanism.free_lengths - rows if mode == "length" else rows

    def _best_of(self, candidates: Array, misses_at: Callable[[Array], Array]) -> Array:
        tried = np.array([np.where(self.is_open, row, self.first) for row in candidates])
        costs = [np.sum(misses_at(inputs) ** 2, axis=1) for inputs in tried]
        return tried[np.argmin(costs, axis=0), np.arange(len(self.first))]

    def _refined(self, guess: Array, misses_at: Callable[[Array], Array]) -> Array:
        """A row's misses depend almost only on its own inputs, so the derivatives are cheap."""
        from scipy.optimize import least_squares

        first, scales = guess[self.is_open], self._scales[self.is_open]
        size, rows = self._mechanism.typical_size, np.nonzero(self.is_open)[0]

        def misses(x: Array) -> Array:
            guess[self.is_open] = x
            return np.append(misses_at(guess) / size, _PULL * (x - first) / scales)

        owners = np.repeat(np.arange(len(guess)), misses_at(guess).shape[1])
        pattern = np.vstack([owners[:, None] == rows, np.eye(len(rows))])
        options = {"x_scale": scales, "jac_sparsity": pattern, "max_nfev": _MOST_STEPS}
        guess[self.is_open] = least_squares(misses, first, bounds=self._bounds, **options).x
        return guess
