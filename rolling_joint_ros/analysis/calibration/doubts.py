"""Says when a fit is bad, and what the likely cause is."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rolling_joint_ros.analysis.calibration.noise import correlation_of
from rolling_joint_ros.analysis.fitting.misses import ALIKE, likeness_of
from rolling_joint_ros.files.logs.log import Log
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.statics.state import Flags

_FEWEST = 8
_FAR_ABOVE = 3.0
_UNEXPLAINED = 0.2
_STRUCTURE = 0.5
"""Of the residual's variance, that one simple cause must explain."""
_RATIOS = {
    "m": {1e3: "mm", 1e2: "cm", 39.37: "inches", 1e-3: "m, though its unit says mm"},
    "rad": {57.3: "deg", 1 / 57.3: "rad, though its unit says deg"},
    "N": {1e3: "mN", 102.0: "g", 0.102: "kg"},
}
_OFFSETS = {
    "position": ["tracker"],
    "length": ["stiffness", "length_offset"],
    "tension": ["preload"],
    "angle": [],
}
_MODEL = (
    "No one unit, sign or frame explains it, so the model may lack something: check the inputs' "
    "order, signs and units, and the geometry, or fit more"
)


@dataclass(frozen=True)
class Evidence:
    """`before` is by the file as it was, since a fit bends the model towards a fault."""

    log: Log
    used: Flags
    before: Array
    after: Array
    floor: Array
    """For each column, a miss that is too small to matter."""
    fitted: Sequence[str]
    on_stops: float
    """The share of the rows in which the file as it was has a joint on a stop."""

    def series(self, column: int) -> tuple[Array, Array, Array]:
        rows = self.used[:, column] & np.isfinite(self.before + self.after)[:, column]
        return self.log.measured[rows, column], self.before[rows, column], self.after[rows, column]


def misfits(evidence: Evidence) -> Iterator[str]:
    """Yield a sentence for each kind of column that the fit does not follow."""
    for columns in _kinds(evidence):
        if symptom := _symptom(evidence, columns):
            causes = filter(None, (_fault_in(evidence, column, columns) for column in columns))
            cause = _fault_in_inputs(evidence, columns) or ". ".join(causes)
            yield f"{evidence.log.path}: {symptom}. {cause or _common_cause(evidence, columns)}"
    if evidence.log.stream is not None and explains_nothing(evidence):
        yield f"{evidence.log.path}: its streams' clocks may also be over a second apart"


def explains_nothing(evidence: Evidence) -> bool:
    """Whether the fit is so far off in every kind of column that its parameters mean nothing."""

    def is_lost(columns: list[int]) -> bool:
        series = [evidence.series(column) for column in columns]
        misses = np.concatenate([after - measured for measured, _, after in series])
        is_far = _rms(misses) > 0.5 * _motion(m for m, _, _ in series) or not _is_to_scale(series)
        return len(misses) >= _FEWEST and is_far and bool(_symptom(evidence, columns))

    kinds = list(_kinds(evidence))
    return bool(kinds) and all(map(is_lost, kinds))


def _kinds(evidence: Evidence) -> Iterator[list[int]]:
    kinds = [quantity.kind for quantity in evidence.log.quantities]
    for kind in dict.fromkeys(kinds):
        columns = [column for column, each in enumerate(kinds) if each == kind]
        if columns := [column for column in columns if len(evidence.series(column)[0]) >= 3]:
            yield columns


def _symptom(evidence: Evidence, columns: list[int]) -> str:
    series = [evidence.series(column) for column in columns]
    misses = [after - measured for measured, _, after in series]
    quantity, size = evidence.log.quantities[columns[0]], _rms(np.concatenate(misses))
    if size < evidence.floor[columns[0]]:
        return ""
    missed = f"the {quantity.kind}s are missed by {quantity.show(size)} RMS"
    motion = _motion(measured for measured, _, _ in series)
    if min(map(len, misses)) >= _FEWEST:
        # Second differences take the smooth part out, and leave √6 times the noise.
        rough = np.concatenate([np.diff(each, 2) for each in misses]) / np.sqrt(6)
        if size > _FAR_ABOVE * (noise := _rms(rough)):
            return f"{missed}, far above their noise of about {quantity.show(noise)}"
    if size > _UNEXPLAINED * motion and size > 10 * evidence.floor[columns[0]]:
        return f"{missed}, while they move by {quantity.show(motion)}"
    count, correlation = sum(map(len, misses)), correlation_of(misses)
    if correlation.share * correlation.decay > max(0.35, 3.5 / np.sqrt(count)):
        return f"{missed}, and the misses follow a pattern, which noise does not"
    explained = sum(_explained(after - m, [np.ones(len(m)), after]) for m, _, after in series)
    if count > 10 * len(columns) and explained > _STRUCTURE * count * size**2:
        return f"{missed}, and the misses follow the pose, which noise does not"
    return ""


def _fault_in_inputs(evidence: Evidence, columns: list[int]) -> str:
    is_still = all(np.std(evidence.series(c)[1]) < 1e-3 * evidence.floor[c] for c in columns)
    if is_still or evidence.on_stops > 0.5:
        state = "does not move" if is_still else "is mostly on its stops"
        return f"With these inputs the model {state}, so their unit or their sign may be wrong"
    return ""


def _fault_in(evidence: Evidence, column: int, columns: list[int]) -> str:
    """Look for a sign, a unit or a swap in one column."""
    quantities = evidence.log.quantities
    quantity, (measured, before, after) = quantities[column], evidence.series(column)
    name = quantity.name
    if np.std(after - measured) <= 0.1 * np.std(measured):
        return ""
    likeness, slope = likeness_of(measured, before)
    if abs(likeness) > ALIKE:
        for ratio, unit in _RATIOS[quantity.unit].items():
            if 0.4 < abs(slope) / ratio < 2.5 and (ratio != 39.37 or abs(slope) < 60):
                return f"The unit of {name} may be {unit}; or that of the inputs is wrong"
    if "tracker" in evidence.fitted and quantity.kind == "position":
        return ""
    if likeness < -ALIKE:
        return (
            f"{name} moves against the model, so its sign may be reversed (--map {name}=-COLUMN), "
            "or the tendons' order"
        )
    for other in columns if likeness < ALIKE else ():
        both = evidence.used[:, column] & np.isfinite(evidence.before[:, other])
        if (
            abs(likeness_of(evidence.log.measured[both, column], evidence.before[both, other])[0])
            > 0.95
        ):
            return f"{name} moves as {quantities[other].name} should, so the axes may be swapped"
    return ""


def _common_cause(evidence: Evidence, columns: list[int]) -> str:
    log, series = evidence.log, [evidence.series(column) for column in columns]
    kind = log.quantities[columns[0]].kind
    if kind == "position" and _is_mirrored(series):
        return "They fit the model's mirror image, so one axis may have the wrong sign"
    is_followed = all(np.std(after - m) <= 0.01 * np.std(m) for m, _, after in series)
    if not _is_to_scale(series) and not is_followed:
        return (
            f"They move {_scale(series):.3g} times as far as the model does, so their unit or "
            "that of the inputs may be wrong"
        )
    misses = [after - measured for measured, _, after in series]
    total = sum(float(each @ each) for each in misses)
    directions = [np.sign(np.diff(after, prepend=after[0])) for _, _, after in series]
    lagging = sum(_explained(m, [d]) for m, d in zip(misses, directions, strict=True))
    turns = [after for _, _, after in series] if len(set(map(len, misses))) == 1 else []
    shifted = sum(_explained(each, [np.ones(len(each)), *turns]) for each in misses)
    names = [*_OFFSETS[kind], *["zero"] * (log.mode != "length")]
    remedies = " or ".join(f"`{name}`" for name in names if name not in evidence.fitted)
    if shifted > max(_STRUCTURE * total, lagging) and remedies:
        what = "The measuring frame or the marker" if kind == "position" else "Their zero"
        what += ", or the inputs," * ("zero" in names)
        return f"{what} may have an offset; add {remedies} to the fit"
    if lagging > 0.3 * total:
        return (
            "The misses change sign with the direction of motion: friction, backlash, or stamps "
            "that are late (`delay`)"
        )
    return _MODEL


def _motion(columns: Iterable[Array]) -> float:
    return _rms(np.concatenate([values - values.mean() for values in columns]))


def _scale(series: list[tuple[Array, Array, Array]]) -> float:
    """Return how many times as far the measurements move as the file's own prediction."""
    return _motion(m for m, _, _ in series) / max(_motion(b for _, b, _ in series), 1e-300)


def _is_to_scale(series: list[tuple[Array, Array, Array]]) -> bool:
    return 1 / 8 < _scale(series) < 8


def _is_mirrored(series: list[tuple[Array, Array, Array]]) -> bool:
    """Whether the linear map that takes the fit to the measurements turns it inside out."""
    if len(series) not in (2, 3) or len({len(measured) for measured, _, _ in series}) > 1:
        return False
    measured, _, after = (np.transpose(each) for each in zip(*series, strict=True))
    measured, after = measured - measured.mean(axis=0), after - after.mean(axis=0)
    mapped = np.linalg.lstsq(after, measured, rcond=1e-6)[0]
    is_better = _rms(after @ mapped - measured) < 0.7 * _rms(after - measured)
    return bool(np.linalg.det(mapped) < -0.05 and is_better)


def _explained(misses: Array, causes: list[Array]) -> float:
    """Return the part of their sum of squares that is linear in the causes."""
    basis = np.column_stack(causes)
    return float(np.sum((basis @ np.linalg.lstsq(basis, misses, rcond=1e-9)[0]) ** 2))


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
