"""The zero of a log's inputs: an encoder's from where it was switched on, a load cell's tare."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from rolling_joint_ros.analysis.calibration.adjustment import Adjustment
from rolling_joint_ros.analysis.fitting.prediction import ZERO, unit_of_zero
from rolling_joint_ros.analysis.fitting.unknowns import Unknown, Values
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.logs.log import Log
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism, input_names

_TENSION_SCALE = 2.0
_CHANCE = 1e-3
_LEAST_SHARE = 0.03
"""Of χ². A long log shows any flaw of the model, of which a zero would mend a little."""


def zero_unknowns(log: Log, values: Values, mechanism: Mechanism) -> tuple[Values, list[Unknown]]:
    """Return the first values, and an unknown for each input."""
    if log.mode == "length":
        raise InputError("fit: the `zero` of lengths is a part of the mechanism: `length_offset`")
    names, stroke = input_names(mechanism, log.mode), 0.5 * mechanism.links[-1].size
    scales = np.full(len(names), _TENSION_SCALE if log.mode == "tension" else stroke)
    if log.mode == "motor":
        scales /= np.abs(mechanism.spools).max(axis=0)
    scales /= unit_of_zero(log, values)
    return {ZERO: [0.0] * len(names)}, [
        Unknown(f"{ZERO}.{name}", (ZERO,), 0.0, scale, index=index)
        for index, (name, scale) in enumerate(zip(names, scales.tolist(), strict=True))
    ]


def note_on_preloads(log: Log, fit: Sequence[str]) -> Iterator[str]:
    if log.mode in ("displacement", "motor") and {ZERO, "preload"} <= set(fit):
        yield (
            "a shift of a zero tightens or loosens its tendons just as their preloads would, so no "
            "log can tell the two apart. The fit gives the zero what it can, and the preloads what "
            "is left, such as a pair's common tension; the uncertainties allow for any other share"
        )


def doubt_zero(
    log: Log,
    fitted: Values,
    mechanism: Mechanism,
    adjustment: Adjustment,
    x: Array,
    fit: Sequence[str],
) -> Iterator[str]:
    """Other parameters can make up for a wrong zero so well that the misses look like noise."""
    if log.mode not in ("displacement", "motor") or ZERO in fit:
        return
    from scipy.special import chdtri

    first, unknowns = zero_unknowns(log, fitted, mechanism)
    fall, cost = adjustment.gain_with(x, first, unknowns)
    if fall > max(chdtri(len(unknowns), _CHANCE), _LEAST_SHARE * cost):
        yield (
            f"{log.path}: fits better if its {log.mode}s do not count from the rest pose, as "
            "when encoders begin where they were switched on. The other parameters make up for "
            "that, and may be far off; add `zero` to the fit"
        )
