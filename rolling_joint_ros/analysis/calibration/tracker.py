"""The unknowns of a log's tracker: where it is, and where its markers are."""

from __future__ import annotations

import numpy as np

from rolling_joint_ros.analysis.fitting.prediction import (
    TRACKER_POSITION,
    TRACKER_ROTATION,
    Predictor,
    marker_key,
)
from rolling_joint_ros.analysis.fitting.unknowns import Unknown, Values
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.logs.log import Log
from rolling_joint_ros.files.logs.plausible import reach_of
from rolling_joint_ros.files.units import LENGTH_UNITS, length_unit_in
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.statics.state import Flags


def _point_pairs(log: Log, poses: dict[int, Array], measured: Array) -> tuple[Array, Array]:
    """Return the links' origins and their measured places. An axis that no link has is zero."""
    groups = {q.group: q.link for q in log.quantities if q.link is not None}
    seen = np.where(_axes(log), np.nan, 0.0) * np.ones((len(groups), len(measured), 1))
    for quantity, column in zip(log.quantities, measured.T, strict=True):
        if quantity.link is not None:
            seen[list(groups).index(quantity.group), :, quantity.member] = column
    origins = np.concatenate([poses[link][:, :, 3] for link in groups.values()])
    is_whole = np.isfinite(origins + seen.reshape(-1, 3)).all(axis=1)
    return origins[is_whole], seen.reshape(-1, 3)[is_whole]


def _axes(log: Log) -> Flags:
    return np.isin(range(3), [q.member for q in log.quantities if q.link is not None])


def _alignment(origins: Array, seen: Array, axes: Flags) -> tuple[Array, Array]:
    """Return the rotation and the shift that take the origins closest to what was seen (Kabsch).

    With two axes measured, the tracker is taken to look along the third. Points that are far off
    count less and less, so that dropouts do not turn the result.
    """
    rotation, position = np.eye(3), np.zeros(3)
    ours, theirs, weights = origins[:, axes], seen[:, axes], np.ones(len(seen))
    for _ in range(10 if len(seen) >= 3 else 0):
        centres = [np.average(points, axis=0, weights=weights) for points in (ours, theirs)]
        left, _, right = np.linalg.svd((theirs - centres[1]).T * weights @ (ours - centres[0]))
        left[:, -1] *= np.linalg.det(left @ right)
        rotation[np.ix_(axes, axes)] = turn = left @ right
        position[axes] = centres[1] - turn @ centres[0]
        gaps = np.linalg.norm(ours @ turn.T + position[axes] - theirs, axis=1)
        weights = 1 / (1 + (gaps / (3 * np.median(gaps) + 1e-12)) ** 2)
    return rotation, position


def tracker_unknowns(
    predictor: Predictor, valid: Flags, mechanism: Mechanism
) -> tuple[Values, list[Unknown]]:
    """Return the tracker's first values, and its unknowns: link 0 in its frame, and the markers."""
    from scipy.spatial.transform import Rotation

    log, shapes = predictor.log, predictor.shapes(predictor.values)
    if not (shapes and shapes.poses):
        raise InputError(f"fit: `tracker` needs measured positions, and {log.path} has none")
    pairs = _point_pairs(log, shapes.poses, np.where(valid, log.measured, np.nan))
    rotation, position = _alignment(*pairs, _axes(log))
    unit = LENGTH_UNITS[length_unit_in(predictor.values)]
    values: Values = {
        TRACKER_POSITION: (position / unit).tolist(),
        TRACKER_ROTATION: Rotation.from_matrix(rotation).as_rotvec().tolist(),
    }
    scales = {TRACKER_POSITION: 0.2 * reach_of(mechanism) / unit, TRACKER_ROTATION: 0.5}
    for quantity in log.quantities:
        if quantity.link is not None:
            values[marker_key(quantity.group)] = [0.0, 0.0, 0.0]
            scales[marker_key(quantity.group)] = 2 * mechanism.links[quantity.link].size / unit
    return values, [
        Unknown(f"{key}.{axis}", (key,), values[key][index], scale, index=index)
        for key, scale in scales.items()
        for index, axis in enumerate("xyz")
    ]
