"""Predicts a log's measured columns, for any values of the unknowns."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rolling_joint_ros.analysis.fitting.replay import Replay
from rolling_joint_ros.analysis.fitting.snaps import snapped
from rolling_joint_ros.analysis.fitting.unknowns import Unknowns, Values
from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.files.logs.log import Log
from rolling_joint_ros.files.parameters import Configuration, ParameterFile, configure
from rolling_joint_ros.files.units import LENGTH_UNITS, length_unit_in
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.statics.rows import core_count
from rolling_joint_ros.statics.state import Batch, work_of

STEP = 1e-4
"""Of the finite differences, in scales: well above the noise that sticking leaves in a solve."""
TRACKER_POSITION, TRACKER_ROTATION, DELAY = "tracker.position", "tracker.rotation", "delay"
ZERO = "zero"
"""What each input reads where it should read zero: in N, rad or the file's unit of length."""
_SHIFT = re.compile(rf"{ZERO}|.*\.tendons\..+\.(preload|length_offset)")
"""The keys that do nothing but shift held lengths."""
_SPANS_FOR_THREADS = 50_000
_FRICTION_COST = 4
_DEAR = 2e8
"""Work that takes about twenty seconds."""


def marker_key(group: str) -> str:
    return f"tracker.{group}"


@dataclass(frozen=True)
class Shapes:
    """What a log's columns need of its equilibria: some links' poses, and the other columns."""

    poses: dict[int, Array]
    others: Array
    angles: Array
    on_stops: float
    """The share of the rows in which a joint is on a stop; in a hand, the digits' mean."""
    work: float
    """Iterations × joints × tendons: a measure of the time, which is the same on every run."""
    batch: Batch | None = None
    """The whole states, which are large. They are kept where derivatives may start from them."""


class Predictor:
    """A row without an equilibrium is NaN, as is every row for values that are no mechanism."""

    def __init__(self, file: ParameterFile, values: Values, log: Log) -> None:
        self.values, self.log = values, log
        self._folder = file.path.parent
        self._memo: dict[Any, Any] = {}
        self._known: dict[str, Shapes | None] = {}
        self._works: list[float] = []

    @property
    def work(self) -> float:
        """Of all solves so far."""
        return sum(self._works)

    def configuration(self, values: Values) -> Configuration:
        own = {k: v for k, v in values.items() if not is_of_the_log(k)}
        return configure(own, self._folder, memo=self._memo)

    def predict(self, values: Values) -> Array:
        return read_off(self.log, self.shapes(values), values)

    def shapes(self, values: Values) -> Shapes | None:
        """The last few are kept, since the tracker's unknowns need no new solve."""
        key = _key_of(values)
        self._known[key] = self._known.pop(key) if key in self._known else next(self._run([values]))
        for old in list(self._known)[:-4]:
            del self._known[old]
        return self._known[key]

    def jacobian(self, first: Values, unknowns: Unknowns, x: Array) -> Array:
        """Return rows × columns × unknowns, and zero where a solve fails or the chain snaps.

        Friction makes a solve many times dearer. So for a large log, the other unknowns take their
        derivatives from the same mechanism without it, which is close enough to guide the steps.
        """
        values = unknowns.written(first, x)
        steps = np.where(x + STEP <= unknowns.high, STEP, -STEP)
        moved = [unknowns.written(first, x + step) for step in np.diag(steps)]
        shapes, smooth = self.shapes(values), _without_friction(values)
        is_new = [_key_of(each) != _key_of(values) for each in moved]
        bases = [values] * len(moved)
        if shapes and shapes.work * sum(is_new) > _DEAR and smooth != values:
            for k in np.flatnonzero(is_new).tolist():
                if (twin := _without_friction(moved[k])) != smooth:
                    bases[k], moved[k] = smooth, twin
        solved = self._run([each for each, new in zip(moved, is_new, strict=True) if new], shapes)
        slopes = np.zeros((*self.log.measured.shape, len(moved)))
        for k, (each, base, step) in enumerate(zip(moved, bases, steps, strict=True)):
            here, there = self.shapes(base), next(solved) if is_new[k] else shapes
            if here and there:
                change = read_off(self.log, there, each) - read_off(self.log, here, base)
                change[snapped((there.angles - here.angles) / step)] = 0.0
                slopes[..., k] = np.nan_to_num(change) / step
        if shapes and self.log.mode in ("displacement", "motor"):
            # Errors of the differences must not seem to tell apart what no log can.
            idle = self._idle_changes(values, unknowns, moved, steps)
            slopes -= slopes @ idle @ idle.T
        return slopes

    def _idle_changes(
        self, values: Values, unknowns: Unknowns, moved: Sequence[Values], steps: Array
    ) -> Array:
        """Return orthonormal changes of zeros, preloads and offsets that cancel in every length."""
        from scipy.linalg import null_space

        own = [k for k, each in enumerate(unknowns.each) if _SHIFT.fullmatch(each.keys[0])]
        if len(own) < 2:
            return np.zeros((len(steps), 0))
        here = self._lengths_at_zero(values)
        rates = [(self._lengths_at_zero(moved[k]) - here) / steps[k] for k in own]
        return np.eye(len(steps))[:, own] @ null_space(np.transpose(rates), 1e-9)

    def _lengths_at_zero(self, values: Values) -> Array:
        """Return the tendons' unstretched lengths where all inputs read zero."""
        mechanism = self.configuration(values).mechanism
        spools = mechanism.spools if self.log.mode == "motor" else np.eye(len(mechanism.tendons))
        zero = np.multiply(values.get(ZERO, 0.0), unit_of_zero(self.log, values))
        return mechanism.free_lengths + (spools * zero).sum(axis=1)

    def _run(self, each: Sequence[Values], like: Shapes | None = None) -> Iterator[Shapes | None]:
        # Each is built while the threads solve those before it.
        replays = ((self._replay(values), values.get(DELAY, 0.0)) for values in each)
        near, is_over = like.batch if like else None, False

        def stop_if_over() -> None:
            if is_over:
                raise CancelledError

        def run(task: tuple[Replay | None, float]) -> Shapes | None:
            replay, delay = task
            if replay is None:
                return None
            batch = replay.run(delay, stop_if_over, near)
            shapes = shapes_of(self.log, replay.mechanism, batch)
            self._works.append(shapes.work)
            return shapes if like else replace(shapes, batch=batch)

        if len(each) < 2 or not like or like.work < _SPANS_FOR_THREADS:
            return map(run, replays)
        with ThreadPoolExecutor(core_count()) as pool:
            try:
                return iter(list(pool.map(run, replays)))
            finally:  # Ctrl-C reaches only this thread, which then waits for the others
                is_over = True

    def _replay(self, values: Values) -> Replay | None:
        try:
            configuration = self.configuration(values)
            zero = np.multiply(values.get(ZERO, 0.0), unit_of_zero(self.log, values))
            return Replay(configuration.mechanism, configuration.settings, self.log, zero=zero)
        except MechanismError:  # a trial step too far
            return None


def shapes_of(log: Log, mechanism: Mechanism, batch: Batch) -> Shapes:
    groups = {
        "length": lambda: mechanism.free_lengths - batch.tendon_displacements,
        "displacement": lambda: batch.tendon_displacements,
        "tension": lambda: batch.tensions,
        "angle": lambda: batch.joint_angles,
    }
    others, poses = np.full_like(log.measured, np.nan), {}
    for column, quantity in enumerate(log.quantities):
        if quantity.link is None:
            others[:, column] = groups[quantity.group]()[:, quantity.member]
        elif quantity.link not in poses:
            poses[quantity.link] = batch.poses[:, quantity.link, :3].copy()
    work = work_of(batch) * (_FRICTION_COST if mechanism.has_friction else 1)
    on_stops = [batch.at_stop[:, digit.joints].any(axis=1) for digit in digits_of(mechanism)]
    return Shapes(poses, others, np.array(batch.joint_angles), float(np.mean(on_stops)), work)


def read_off(log: Log, shapes: Shapes | None, values: Values | None = None) -> Array:
    """Return the log's columns, as a tracker would see them if `values` has one."""
    if shapes is None:
        return np.full_like(log.measured, np.nan)
    predicted, tracked, markers = shapes.others.copy(), None, {}
    if values and TRACKER_ROTATION in values:
        from scipy.spatial.transform import Rotation

        unit = LENGTH_UNITS[length_unit_in(values)]
        markers = {key: np.multiply(v, unit) for key, v in values.items() if _is_tracker(key)}
        turn = Rotation.from_rotvec(values[TRACKER_ROTATION]).as_matrix()
        tracked = np.column_stack([turn, markers[TRACKER_POSITION]])
    for column, quantity in enumerate(log.quantities):
        if quantity.link is not None:
            marker = [*markers.get(marker_key(quantity.group), (0, 0, 0)), 1]
            axis = (quantity.base if tracked is None else tracked)[quantity.member]
            predicted[:, column] = shapes.poses[quantity.link] @ marker @ axis[:3] + axis[3]
    return predicted


def unit_of_zero(log: Log, values: Values) -> float:
    return LENGTH_UNITS[length_unit_in(values)] if log.mode == "displacement" else 1.0


def is_of_the_log(key: str) -> bool:
    return key in (DELAY, ZERO) or _is_tracker(key)


def _is_tracker(key: str) -> bool:
    return key.startswith("tracker.")


def _without_friction(values: Values) -> Values:
    return {
        k: 0.0 if k.endswith(".friction") and ".tendons." in k else v for k, v in values.items()
    }


def _key_of(values: Values) -> str:
    return repr([value for key, value in values.items() if not _is_tracker(key)])
