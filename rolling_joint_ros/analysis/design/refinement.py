"""The search for the surfaces: least squares on the misses, within the margins."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rolling_joint_ros.analysis.design.requirements import ROOM, Margin, Requirements
from rolling_joint_ros.analysis.design.shaper import Shaper
from rolling_joint_ros.analysis.fitting.marquardt import Marquardt
from rolling_joint_ros.analysis.fitting.snaps import snapped
from rolling_joint_ros.analysis.fitting.unknowns import Unknown, Unknowns, Values
from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.files.parameters import Configuration
from rolling_joint_ros.model.arrays import Array

CLOSE_ENOUGH = 1e-4
"""A miss that no workshop could tell from none, in link sizes."""
_STEP = 1e-5
_ROUGHNESS = 0.01
_PULL = 0.03
"""With `_ROUGHNESS`, what decides among fits that are equal to within a few percent."""
_JUMP = 0.1
_LINKS_IN_A_REACH = 10
"""A joint that turns by a radian moves the tip by about this many link sizes."""
_FIRM = 3.0
_FIRMEST = 3e4


class Outcome(NamedTuple):
    """`misses` are in metres."""

    misses: Array
    margins: list[Margin]


class Start(NamedTuple):
    shaper: Shaper
    unknowns: list[Unknown]


@dataclass(frozen=True)
class _Point:
    misses: Array
    roughness: Array
    margins: list[Margin]

    @property
    def miss(self) -> float:
        return float(np.sqrt(np.mean(self.misses**2)))

    @property
    def left(self) -> Array:
        return np.concatenate([margin.values for margin in self.margins]) - ROOM

    @property
    def numbers(self) -> Array:
        return np.concatenate([self.misses, self.roughness, self.left])


class Search:
    """Each step counts the misses against their present size.

    So the first steps keep the surfaces smooth, and detail comes only as the misses get small. A
    margin that is overstepped costs its square, at a price that rises until none is.
    """

    def __init__(
        self,
        start: Start,
        configure: Callable[[Values], Configuration],
        outcome: Callable[[Configuration, Values], Outcome],
        requirements: Requirements,
        size: float,
    ) -> None:
        self.shaper, self._unknowns = start.shaper, Unknowns(start.unknowns)
        self._configure, self._outcome, self._requirements = configure, outcome, requirements
        self._size = size
        self._least, self._firmness = CLOSE_ENOUGH * size, _FIRM
        self._marquardt = Marquardt(self._unknowns.low, self._unknowns.high)
        self.x, self.is_settled, self._slow_steps = self._unknowns.first, False, 0
        self.point, self._excess_before = self._evaluate(self.x), np.inf
        self.jumps: list[Margin] = []
        """The margins that the last derivatives found to jump."""
        self._sound: tuple[Array, _Point] | None = None  # the best that kept all margins
        self._stopped_by: list[Margin] = []
        self._keep_if_sound()

    @property
    def values(self) -> Values:
        """Those of the file, and the search's own."""
        return self._unknowns.written(self.shaper.values, self.x)

    @property
    def miss(self) -> float:
        return self.point.miss if self.point else np.inf

    @property
    def overstepped(self) -> list[Margin]:
        return [m for m in self.point.margins if (m.values < 0).any()] if self.point else []

    @property
    def rank(self) -> float:
        """Lower is better, also between searches that have not yet reached their margins."""
        return max(self.miss, self._least) * (1 + 30 * self._excess)

    @property
    def _excess(self) -> float:
        return -min(float(self.point.left.min()), 0.0) if self.point else 0.0

    def in_the_way(self) -> list[Margin]:
        """Return the margins that cost the fit a percent of its misses or more, for each unit."""
        if self._stopped_by:
            return self._stopped_by
        margins = self.point.margins if self.point else []
        pushes = [self._firmness**2 * np.maximum(ROOM - m.values, 0).sum() for m in margins]
        return [margins[k] for k in np.argsort(pushes, kind="stable")[::-1] if pushes[k] > 0.01]

    def retreat(self) -> None:
        """Go back to the best design that kept every margin, if there was one."""
        if self.overstepped and self._sound:
            self._stopped_by, (self.x, self.point) = self.overstepped, self._sound

    def _keep_if_sound(self) -> None:
        best = self._sound[1].miss if self._sound else np.inf
        if self.point and not self.overstepped and self.miss < best:
            self._sound = self.x, self.point

    def step(self, is_late: bool) -> None:
        """If it `is_late`, the margins come first."""
        point, trials = self.point, {}
        assert point
        sizes = len(point.misses), len(point.roughness)
        weights = np.repeat(
            [1 / (max(self.miss, self._least) * sizes[0] ** 0.5), _ROUGHNESS, self._firmness],
            [*sizes, len(point.left)],
        )

        def evaluate(x: Array) -> Array:
            trials[x.tobytes()] = found = point if x is self.x else self._evaluate(x)
            numbers = found.numbers * weights if found else np.full(len(weights), np.nan)
            return np.concatenate([_PULL * (x - self._unknowns.first), numbers])

        jacobian = np.vstack([_PULL * np.eye(len(self.x)), self._slopes(point) * weights[:, None]])
        x, fall = self._marquardt.step(
            self.x, evaluate(self.x), jacobian, evaluate, len(point.left)
        )
        self.x, self.point = x, trials[x.tobytes()]
        self._keep_if_sound()
        self._slow_steps = self._slow_steps + 1 + (not fall) if fall < 0.01 else 0
        self.is_settled = self._slow_steps >= 3
        if self.overstepped and (self._slow_steps or is_late):
            before, self._excess_before = self._excess_before, self._excess
            is_hopeless = self._firmness > _FIRMEST / 100 and self._excess > 0.9 * before
            self._firmness, self._slow_steps = 4 * self._firmness, 0
            self.is_settled = is_hopeless or self._firmness > _FIRMEST

    def _slopes(self, point: _Point) -> Array:
        columns, here = [], point.numbers
        for step in _STEP * np.eye(len(self.x)):
            sign = 1 if (self.x + step <= self._unknowns.high).all() else -1
            moved = self._evaluate(self.x + sign * step)
            columns.append(sign * (moved.numbers - here) / _STEP if moved else 0 * here)
        slopes = np.column_stack(columns)
        for rates in slopes[: len(point.misses)].T:
            rates[snapped(rates[:, None] / (_LINKS_IN_A_REACH * self._size))] = 0.0
        changes = _STEP * np.abs(slopes[len(here) - len(point.left) :]).max(axis=1)
        parts = np.split(changes, np.cumsum([len(m.values) for m in point.margins]))
        self.jumps = [m for m, c in zip(point.margins, parts, strict=False) if (c > _JUMP).any()]
        return slopes

    def _evaluate(self, x: Array) -> _Point | None:
        """Return None for what is no mechanism, or leaves a row without an equilibrium."""
        values = self._unknowns.written(self.shaper.values, x)
        try:
            configuration = self._configure(self.shaper.file_values(values))
            misses, margins = self._outcome(configuration, values)
        except MechanismError:
            return None
        margins += self._requirements.margins(
            configuration.mechanism, self.shaper.drafts_in(values)
        )
        point = _Point(misses, self.shaper.roughness(values), margins)
        return point if np.isfinite(point.numbers).all() else None
