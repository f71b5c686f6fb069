"""The fit itself: robust at first, then least squares on what is no outlier."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from functools import partial

import numpy as np

from rolling_joint_ros.analysis.calibration.noise import Correlation, Sensors, correlation_of
from rolling_joint_ros.analysis.calibration.rivals import exchanges
from rolling_joint_ros.analysis.fitting.marquardt import Marquardt
from rolling_joint_ros.analysis.fitting.prediction import STEP, Predictor
from rolling_joint_ros.analysis.fitting.unknowns import Unknown, Unknowns, Values
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.statics.state import Flags

_FOLDS = 5
_HUBER = 2.0
_FAILED = 30.0
"""What a row without an equilibrium counts as, in standard deviations."""
_MOST_STEPS = 40
_CONVERGED = 4.0
"""A step that promises a smaller fall of χ² moves no parameter by two standard deviations."""
_CONVERGED_SHARE = 0.05
"""Of χ². Far from the minimum the misses pass for a large noise, which makes χ² itself small."""
_NEGLIGIBLE = 10 * STEP
"""A step in scales that the differences hardly resolve, as is left of a log without noise."""
_WEAK_PULL = 0.03
_MOST_COASTING = 4
_ROBUST_GAIN = 0.05
"""Once a step gains less than this share of Huber's loss, the outliers stand out."""
_CHEAP = 3e6
"""The work of a Jacobian that takes about a second."""
_MOST_WORK = 1.3e9


class Adjustment:
    """A pull of one noise per scale keeps what the data leave open near its first value.

    `used` are the cells that count, and `noise` has a standard deviation for each column.
    """

    def __init__(
        self,
        predictor: Predictor,
        values: Values,
        unknowns: Unknowns,
        sensors: Sensors,
        used: Flags,
        advance: Callable[[], object],
    ) -> None:
        self._predictor, self._sensors, self._advance = predictor, sensors, advance
        self._values, self.unknowns = values, unknowns
        self.x = np.where(unknowns.first <= unknowns.low, unknowns.low + 0.1, unknowns.first)
        self._valid = self.used = used
        self._can_doubt = bool(used.sum() >= 2 * len(self.x) + 20)
        self._anchor, self._pull = unknowns.first, 1.0
        self._least_spreads = np.zeros(len(self.x))
        self.noise, self.correlation = 1e-3 * sensors.typical, Correlation()
        self.has_converged, self._cost = False, 0.0
        self._slopes = np.zeros((*used.shape, len(self.x)))

    def misses(self, x: Array) -> Array:
        return (
            self._predictor.predict(self.unknowns.written(self._values, x))
            - self._predictor.log.measured
        )

    def run(self) -> None:
        self._search(is_robust=self._can_doubt)
        if self._can_doubt and self._is_held_back():
            self._pull = _WEAK_PULL
            self._search(is_robust=True)
            self._pull, self._anchor = 1.0, self.x
            self._search(is_robust=False)
        rivals = self._rivals()
        for _ in rivals:
            x, excess = min(rivals, key=lambda rival: rival[1])
            if excess > -1.0:
                break
            self.x = x
            self._search(is_robust=False)
            if not (rivals := self._rivals()):
                break
        for x, excess in rivals:  # one that is worse by k² must be within k deviations
            reach = np.abs(x - self.x) / np.sqrt(max(excess, 1.0))
            self._least_spreads = np.maximum(self._least_spreads, reach)

    def spreads(self) -> Array:
        """Return each unknown's standard deviation in scales, with the residuals' correlation."""
        slopes, count = self._slopes / self.noise[:, None], len(self.x)
        information, scatter = np.zeros((2, count, count))
        for column, rows in enumerate(self.used.T):
            own = slopes[rows, column]
            information += own.T @ own
            scatter += own.T @ self.correlation.times(own) if len(own) else 0
        pull = self.correlation.rows
        inverse = np.linalg.inv(information + pull * np.eye(count))
        # The fit has absorbed more of a correlated noise than of an independent one.
        cells, fitted = self.used.sum(), (np.sum(inverse * each) for each in (information, scatter))
        plain, absorbed = (max(cells - each, 0.2 * cells) for each in fitted)
        scatter *= max(plain / absorbed, 1.0)
        variances = np.diag(inverse @ (scatter + pull**2 * np.eye(count)) @ inverse)
        return np.maximum(np.sqrt(variances), self._least_spreads)

    def shift_by(self, changes: Array) -> Array:
        """Return how far x would move if the predictions changed so. NaN leaves a cell out."""
        weights = self._weights() * np.isfinite(changes)
        scaled = np.concatenate([(changes * weights)[weights > 0], np.zeros(len(self.x))])
        return -np.linalg.lstsq(_weighted(self._slopes, weights), scaled, rcond=None)[0]

    def conclusion(self) -> Array:
        """Return x, but with its first value for what has no effect on the log."""
        effects = np.linalg.norm((self._slopes / self.noise[:, None])[self.used], axis=0)
        is_idle = (effects < 0.1) & (self.unknowns.first >= self.unknowns.low)
        x = np.where(is_idle, self.unknowns.first, self.x)
        change = ((self.misses(x) - self.misses(self.x)) / self.noise)[self.used]
        return x if np.linalg.norm(change) < 1 else self.x

    def held_out(self, done: Callable[[], object]) -> Array:
        """Return the misses of each fifth of the rows, by a fit to the others.

        Where derivatives are dear, those of the whole fit serve.
        """
        misses, rows = np.full(self.used.shape, np.nan), np.flatnonzero(self.used.any(axis=1))
        is_cheap = self._cost < _CHEAP
        for fold in np.array_split(rows, min(_FOLDS, len(rows))) if len(rows) > 1 else ():
            weights, x, slopes = self._weights(), self.x, self._slopes
            weights[fold] = 0
            search = Marquardt(self.unknowns.low, self.unknowns.high)
            for index in range(10 if is_cheap else 2):
                slopes = self._jacobian(x) if is_cheap and index else slopes
                x, fall, cost = self._step(search, x, weights, slopes)
                if fall < max(self._enough(cost), 0.01):
                    break
            misses[fold] = self.misses(x)[fold]
            done()
        return misses

    def gain_with(self, x: Array, first: Values, more: list[Unknown]) -> tuple[float, float]:
        """Return how much further χ² would fall with more unknowns, to first order, and χ²."""
        others, fitted = Unknowns(more), self.unknowns.written(self._values, x) | first
        added = self._predictor.jacobian(fitted, others, others.first)
        weights = self._weights()
        scaled = np.nan_to_num(self.misses(x) * weights)[self.used]
        slopes = (np.concatenate([self._slopes, added], axis=-1) * weights[..., None])[self.used]
        residuals = np.concatenate([scaled, x - self._anchor, np.zeros(len(more))])
        jacobian = np.vstack([slopes, np.eye(slopes.shape[1])])
        shares = np.linalg.qr(jacobian)[0].T @ residuals
        return float(np.sum(shares[len(x) :] ** 2)), float(residuals @ residuals)

    def _search(self, is_robust: bool) -> None:
        search = Marquardt(self.unknowns.low, self.unknowns.high)
        self._differentiate()
        for _ in range(_MOST_STEPS):
            weights = self._weigh(is_robust)
            self.x, fall, cost = self._step(search, self.x, weights, self._slopes)
            if is_robust:
                is_robust = fall >= _ROBUST_GAIN * cost
            elif not fall or (fall < self._enough(cost) and self._is_at_minimum(search, weights)):
                break
            if self._predictor.work > _MOST_WORK:
                break
            if fall:
                self._coast(copy(search), is_robust)
                self._differentiate()
        self.has_converged = self._is_at_minimum(search, self._weigh(False))

    def _coast(self, search: Marquardt, is_robust: bool) -> None:
        """Where derivatives are dear, go on with the last ones for as long as they serve."""
        for _ in range(_MOST_COASTING if self._cost >= _CHEAP else 0):
            self.x, fall, cost = self._step(search, self.x, self._weigh(is_robust), self._slopes)
            if fall < self._enough(cost):
                break

    def _is_held_back(self) -> bool:
        """Whether most of the misses would go if the pull let go.

        A first value that is far off leaves large misses, which pass for noise and so say little.
        """
        weights = self._weights() / _WEAK_PULL
        here = self._residuals(weights, self.x)
        search = Marquardt(self.unknowns.low, self.unknowns.high)
        step, fall = search.remaining(self.x, here, _weighted(self._slopes, weights))
        return bool(fall > 0.5 * float(here @ here) and np.abs(step).max() > _NEGLIGIBLE)

    def _rivals(self) -> list[tuple[Array, float]]:
        """Return other minima, each with how far its χ² lies above that at x."""
        weights, found = self._weights(), []
        least = float(np.sum(self._residuals(weights, self.x) ** 2))
        for x, order in exchanges(self.unknowns, self.x, _weighted(self._slopes, weights)):
            search = Marquardt(self.unknowns.low, self.unknowns.high)
            x, fall, cost = self._step(search, x, weights, self._slopes[..., order])
            found.append((x, cost - fall - least))
        return found

    def _enough(self, cost: float) -> float:
        """A fall of χ² by one is a standard deviation."""
        return 1e-6 if self._cost < _CHEAP / 30 else max(1e-2, 3e-3 * cost)

    def _jacobian(self, x: Array) -> Array:
        return self._predictor.jacobian(self._values, self.unknowns, x)

    def _differentiate(self) -> None:
        before = self._predictor.work
        self._slopes = self._jacobian(self.x)
        self._cost = self._predictor.work - before
        self._advance()

    def _weights(self) -> Array:
        return self.used / (self.noise * np.sqrt(self.correlation.rows) * self._pull)

    def _weigh(self, is_robust: bool) -> Array:
        misses = self.misses(self.x)
        self.used = self._valid & np.isfinite(misses)
        if is_robust:
            self.noise = self._sensors.robust_noise(misses, self.used)
            limit = _HUBER * self.noise
            self.correlation = self._correlation(np.clip(misses, -limit, limit))
            return self._weights() * np.sqrt(limit / np.fmax(np.abs(misses), limit))
        if self._can_doubt:
            self.used = self.used & ~self._sensors.outliers(misses, self.used)
        for _ in range(2):
            rows = (self._slopes * self._weights()[..., None])[self.used]
            leverages, basis = np.zeros(misses.shape), np.vstack([rows, np.eye(len(self.x))])
            leverages[self.used] = np.sum(np.linalg.qr(basis)[0][: len(rows)] ** 2, axis=1)
            self.noise = self._sensors.noise(misses, self.used, leverages)
        self.correlation = self._correlation(misses)
        return self._weights()

    def _correlation(self, misses: Array) -> Correlation:
        scaled = (misses / self.noise).T
        return correlation_of([each[rows] for each, rows in zip(scaled, self.used.T, strict=True)])

    def _step(
        self, search: Marquardt, x: Array, weights: Array, slopes: Array
    ) -> tuple[Array, float, float]:
        """Return the next x, the fall of χ², and χ² before it."""
        residuals = partial(self._residuals, weights)
        here = residuals(x)
        cost, jacobian = float(here @ here), _weighted(slopes, weights)
        return *search.step(x, here, jacobian, residuals, least=self._enough(cost) / 10), cost

    def _is_at_minimum(self, search: Marquardt, weights: Array) -> bool:
        here, jacobian = self._residuals(weights, self.x), _weighted(self._slopes, weights)
        step, fall = search.remaining(self.x, here, jacobian)
        is_small = fall < min(_CONVERGED, _CONVERGED_SHARE * float(here @ here))
        return bool(is_small or np.abs(step).max() < _NEGLIGIBLE)

    def _residuals(self, weights: Array, x: Array) -> Array:
        cells = weights > 0
        scaled = np.nan_to_num(self.misses(x)[cells] * weights[cells], nan=_FAILED)
        return np.concatenate([scaled, x - self._anchor])


def _weighted(slopes: Array, weights: Array) -> Array:
    """Return the Jacobian of the residuals: the cells that count, and the pull."""
    cells = weights > 0
    return np.vstack([slopes[cells] * weights[cells, None], np.eye(slopes.shape[-1])])
