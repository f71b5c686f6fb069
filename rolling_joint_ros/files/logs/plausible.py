"""Refuses a log whose numbers this mechanism cannot have, as when they are in another unit."""

from __future__ import annotations

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.logs.log import Log
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism, digits_of

_NEARLY_ALL = 0.75
"""A wrong unit scales every value, so it puts at least this share of them out of reach."""


def reach_of(mechanism: Mechanism) -> float:
    """Return a length that no link gets further from the base than."""
    return max(
        float(np.linalg.norm(digit.base[:3, 3])) + sum(link.size for link in digit.chain.links)
        for digit in digits_of(mechanism)
    )


def check_inputs(log: Log, mechanism: Mechanism, name: str) -> None:
    inputs = log.inputs[log.steps]
    if log.mode == "tension":
        if not inputs.any() and not any(mechanism.sprung):
            raise InputError(
                f"{log.path}: every tension is zero; if the tendons were driven by position, use "
                "--mode displacement"
            )
        return
    pulled = mechanism.free_lengths - inputs if log.mode == "length" else inputs
    pulled = inputs @ mechanism.spools.T if log.mode == "motor" else pulled
    far = (pulled > mechanism.free_lengths) | (pulled < -2 * mechanism.free_lengths)
    if far.any():
        row = far.any(axis=1).argmax()
        place = log.places[np.flatnonzero(log.steps)[row]]
        unit = "deg" if log.mode == "motor" else "mm"
        cause, moving = _advice(name, log.mode, unit), np.count_nonzero(pulled[:, far.any(axis=0)])
        if far.sum() < _NEARLY_ALL * moving:
            cause = (
                f"So are {far.sum()} of {moving} values, while the others are plausible as they "
                "stand. Check how these were read: a counter may have wrapped round, or lost its "
                "sign. If all are in another unit, write it in the titles or after --map"
            )
        raise InputError(
            f"{place}: {log.mode}s: got {inputs[row].tolist()}, which is beyond the tendons' "
            f"whole length. {cause}"
        )


def check_measured(log: Log, mechanism: Mechanism) -> None:
    """It goes by the bulk of the rows, since a dropout may have any value."""
    reach = reach_of(mechanism)
    for quantity, column in zip(log.quantities, log.measured.T, strict=True):
        if not len(values := column[np.isfinite(column) & (column != 0)]):
            continue
        size = float(np.median(np.abs(values)))
        if quantity.kind == "position":  # a tracker may stand some metres away
            is_far = _spread(values) > 3 * reach or size > 10 + 3 * reach
        elif quantity.kind == "angle":
            joint = mechanism.joints[quantity.member]
            is_far = size > max(1.0, 2 * np.abs(joint.angle(joint.range)).max())
        else:
            is_far = quantity.kind == "length" and size > 1 + 3 * reach
        if is_far:
            unit = "deg" if quantity.kind == "angle" else "mm"
            raise InputError(
                f"{log.path}: {quantity.name} has values such as {size:.4g}, which this mechanism "
                f"cannot reach. {_advice(quantity.name, quantity.group, unit)}"
            )


def _spread(values: Array) -> float:
    return float(np.ptp(np.quantile(values, [0.25, 0.75])))


def _advice(name: str, group: str, unit: str) -> str:
    seen = "deg, not rad" if unit == "deg" else "mm (or cm, or inches), not m"
    return (
        f"The columns look like {seen}: write the unit in each title, as in '{name} ({unit})', or "
        f"use --map '{group}={group}_*:{unit}'"
    )
