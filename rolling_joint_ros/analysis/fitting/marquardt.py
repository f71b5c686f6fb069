"""Levenberg–Marquardt steps within bounds, for a fit whose weights change as it goes."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rolling_joint_ros.model.arrays import Array

_LONGEST_STEP = 2.0
"""In scales."""
_TRIALS = 8


class Marquardt:
    """Keeps the damping from one step to the next."""

    def __init__(self, low: Array, high: Array) -> None:
        self._low, self._high, self._damping = low, high, 0.0

    def linear_step(self, x: Array, residuals: Array, jacobian: Array, damping: float = 0) -> Array:
        """Return the step that minimises |residuals + jacobian · step|², damped, within bounds."""
        from scipy.optimize import lsq_linear

        count = len(x)
        whole = np.column_stack([jacobian, -residuals])
        whole = np.vstack([whole, np.sqrt(damping) * np.eye(count, count + 1)])
        square = np.asarray(np.linalg.qr(whole, mode="r"))[:count]
        bounds = np.minimum(self._low - x, 0), np.maximum(self._high - x, 0)
        return lsq_linear(square[:, :count], square[:, count], bounds, method="bvls").x

    def step(
        self, x: Array, residuals: Array, jacobian: Array, evaluate: Callable[[Array], Array]
    ) -> tuple[Array, float]:
        """Return a better x and how far the sum of squares fell, or x and zero."""
        cost = float(residuals @ residuals)
        for _ in range(_TRIALS):
            step = self.linear_step(x, residuals, jacobian, self._damping)
            while np.abs(step).max() > _LONGEST_STEP:
                self._damping = 4 * self._damping or 1e-6 * cost
                step = self.linear_step(x, residuals, jacobian, self._damping)
            expected = cost - float(np.sum((residuals + jacobian @ step) ** 2))
            if not expected > 1e-12 * cost:
                break
            trial = np.clip(x + step, self._low, self._high)
            fall = cost - float(np.sum(evaluate(trial) ** 2))
            if fall > 0.6 * expected:
                self._damping /= 10
            elif not fall > 0.2 * expected:
                self._damping = max(4 * self._damping, 0.5 * expected / float(step @ step))
            if fall > 0:
                return trial, fall
        return x, 0.0
