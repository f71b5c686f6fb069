"""A table of one link's poses in another's frame: `angle`, `x` and `y`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.logs.case_table import Options, without_totals
from rolling_joint_ros.files.logs.columns import input_keys, mapped_column, sources_in
from rolling_joint_ros.files.logs.plausible import reach_of
from rolling_joint_ros.files.logs.recordings import open_recording
from rolling_joint_ros.files.logs.tally import Tally
from rolling_joint_ros.files.table import key_of
from rolling_joint_ros.files.units import ANGLE_UNITS, LENGTH_UNITS
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism

_COLUMNS = {"angle": ANGLE_UNITS, "x": LENGTH_UNITS, "y": LENGTH_UNITS}
_FEWEST = 3
_MOST = 10_000


@dataclass(frozen=True)
class Motion:
    path: Path
    places: list[str]
    angles: Array
    points: Array
    notes: list[str]


def read_motion(path: Path, mechanism: Mechanism, options: Options) -> Motion | None:
    """Return None if the table is of the other kind, with the tendons' inputs."""
    if options.mapping.keys() - _COLUMNS.keys() or options.mode or not path.is_file():
        return None
    known = _COLUMNS.keys() | sources_in(options.mapping)
    table = open_recording(path, known.__contains__, options.encoding)
    keys = set(map(key_of, table.header)) | options.mapping.keys()
    if keys & (input_keys(mechanism) - set(_COLUMNS)) or not keys & set(_COLUMNS):
        return None
    found = {
        name: mapped_column(table, name, str(options.mapping[name]), units)
        if name in options.mapping
        else table.column(name, units)
        for name, units in _COLUMNS.items()
    }
    if missing := [name for name, column in found.items() if not column]:
        raise InputError(
            f"{path}: has no column {', '.join(missing)}; one joint's motion needs angle, x and y"
        )
    tally, places, poses = Tally(), [], []
    for row in without_totals(table, (), tally):
        pose = [row.reading(column) for column in found.values() if column]
        if any(map(math.isnan, pose)):
            tally.add("a pose that lacks a value is left out", row)
        else:
            places.append(row.place)
            poses.append(pose)
    count = len({angle for angle, _, _ in poses})
    if count < _FEWEST or len(poses) > _MOST:
        raise InputError(f"{path}: has {count} different angles; expected {_FEWEST} to {_MOST}")
    angles, points = np.array(poses)[:, 0], np.array(poses)[:, 1:]
    if (is_far := np.abs(angles) > math.tau).any():
        raise InputError(
            f"{places[is_far.argmax()]}: angle: is more than a whole turn; for degrees, write "
            "'angle (deg)' as the title"
        )
    if (is_far := np.abs(points).max(axis=1) > 20 * reach_of(mechanism)).any():
        raise InputError(
            f"{places[is_far.argmax()]}: lies {np.abs(points).max():.3g} m from the joint; for mm, "
            "write 'x (mm)' and 'y (mm)' as the titles"
        )
    notes, used = [*table.notes, *tally.notes()], {c.index for c in found.values() if c}
    if unused := [title for k, title in enumerate(table.header) if title and k not in used]:
        notes.append(f"these columns are not used: {', '.join(unused)}")
    if angles.min() >= 0 and np.diff(np.sort(angles)).max() > math.pi:
        notes.append(f"{path}: angles above half a turn are taken as negative ones")
        angles = np.where(angles > math.pi, angles - math.tau, angles)
    return Motion(path, places, angles, points, notes)
