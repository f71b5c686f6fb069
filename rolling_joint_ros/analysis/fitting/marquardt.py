"""Levenberg–Marquardt steps within bounds, for a fit whose weights change as it goes."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rolling_joint_ros.model.arrays import Array

_LONGEST_STEP = 2.0
"""In scales."""
_TRIALS = 8
_ROUNDS = 12
_NEW_ROWS = 60
_BOUND_PRICE = 1e4


class Marquardt:
    """Keeps the damping from one step to the next."""

    def __init__(self, low: Array, high: Array) -> None:
        self._low, self._high, self._damping = low, high, 0.0

    def step(
        self,
        x: Array,
        residuals: Array,
        jacobian: Array,
        evaluate: Callable[[Array], Array],
        one_sided: int = 0,
        least: float = 0.0,
    ) -> tuple[Array, float]:
        """Return a better x and how far the sum of squares fell, or x and zero.

        The last `one_sided` residuals count only while they are negative. No step is tried that
        promises a fall below `least`.
        """
        split = len(residuals) - one_sided

        def cost_of(values: Array) -> float:
            return float(np.sum(values[:split] ** 2) + np.sum(np.minimum(values[split:], 0) ** 2))

        def attempt(intercepts: Array) -> tuple[Array, Array]:
            whole = np.column_stack([jacobian, intercepts])
            while True:
                step = self._linear_step(x, whole, split, self._damping)
                if not np.abs(step).max() > _LONGEST_STEP:
                    return step, np.clip(x + step, self._low, self._high)
                self._damping = 4 * self._damping or 1e-6 * cost

        cost = cost_of(residuals)
        for _ in range(_TRIALS):
            step, trial = attempt(residuals)
            expected = cost - cost_of(residuals + jacobian @ step)
            if not expected > max(least, 1e-12 * cost):
                break
            fall = cost - cost_of(reached := evaluate(trial))
            if one_sided and fall < 0.6 * expected:
                # A straight step leaves a curved valley; one from where it ended leads back in.
                _, second = attempt(reached - jacobian @ step)
                if (better := cost - cost_of(evaluate(second))) > fall:
                    trial, fall = second, better
            if fall > 0.6 * expected:
                self._damping /= 10
            elif not fall > 0.2 * expected:
                self._damping = max(4 * self._damping, 0.5 * expected / float(step @ step))
            if fall > 0:
                return trial, fall
        return x, 0.0

    def remaining(self, x: Array, residuals: Array, jacobian: Array) -> tuple[Array, float]:
        """Return the undamped step, and how far it would lower the sum of squares were all linear.

        Both vanish at a minimum, but not where the steps have merely become short.
        """
        step = self._linear_step(x, np.column_stack([jacobian, residuals]), len(residuals), 0.0)
        return step, float(residuals @ residuals - np.sum((residuals + jacobian @ step) ** 2))

    def _linear_step(self, x: Array, whole: Array, split: int, damping: float) -> Array:
        """Minimise the damped squares of whole · (step, 1), through the dual problem.

        With y = R · step + r for the ordinary rows, the others are a · y + b ≥ 0 at a price. Their
        multipliers are a non-negative least-squares problem, in which the bounds take part as rows
        of a very high price. Only rows that some step has overstepped are taken in.
        """
        from scipy.linalg import solve_triangular
        from scipy.optimize import nnls

        count, identity = len(x), np.eye(len(x))
        damped = np.vstack([whole[:split], np.sqrt(damping) * np.eye(count, count + 1)])
        square = np.asarray(np.linalg.qr(damped, mode="r"))[:count]
        inverse = solve_triangular(square[:, :count], identity)
        firm = _BOUND_PRICE * np.linalg.norm(square[:, :count], axis=0)[:, None]
        bounds = [np.c_[identity, x - self._low] * firm, np.c_[-identity, self._high - x] * firm]
        sided = np.vstack([whole[split:], *bounds])
        sided = sided[np.isfinite(sided[:, count])]
        free = step = -inverse @ square[:, count]
        rows = np.zeros(0, int)
        for _ in range(_ROUNDS):
            left = sided[:, :count] @ step + sided[:, count]
            new = np.setdiff1d(np.flatnonzero(left < -1e-9), rows)
            if not len(new):
                break
            rows = np.append(rows, new[:: len(new) // _NEW_ROWS + 1])
            slopes, gaps = sided[rows, :count] @ inverse, sided[rows] @ np.append(free, 1)
            scales = np.sqrt(1 + np.sum(slopes**2, axis=1))
            # The least distance to half spaces, after Lawson and Hanson.
            size = max(float(np.max(-gaps / scales)), 1e-300)
            matrix = np.vstack([slopes.T, np.eye(len(rows)), -gaps / size]) / scales
            weights = nnls(matrix, np.eye(len(matrix))[-1], maxiter=50 * len(matrix))[0]
            reached = matrix @ weights
            step = free + inverse @ reached[:count] * size / (1 - reached[-1])
        return np.clip(step, self._low - x, self._high - x)
