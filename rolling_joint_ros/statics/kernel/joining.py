"""Puts a hand's record together from those of its digits. `statics/layout.py` has its layout."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import isnan, sqrt

from .layouts import copy_of
from .memory import Doubles, Index, Indices, doubles_in, doubles_of, kept_alive, size_of
from .vectors import XYZ, fill

POSE_ROW = 4
POSE_SIZE = 16
# How a number of the summary follows from the digits' own.
LEAST_OF_ALL = 0
MOST_OF_ALL = 1
SUM_OF_ALL = 2
NORM_OF_ALL = 3


@cython.final
@cython.cclass
class Joiner:
    """It takes rows that have the digits' records side by side, `width` numbers in all.

    `sources` says where in a row each number of the hand's record is, and `summaries` where each
    digit's summary is. The `bases` are the digits' poses on the palm, for each link and each joint.
    """

    width: Index
    size: Index  # of the hand's record
    sources: Indices
    digits: Index
    summaries: Indices
    numbers: Index  # of a summary, each with its rule
    rules: Indices
    links: Index
    link_bases: Doubles
    poses: Index  # where those begin in the hand's record
    joints: Index
    joint_bases: Doubles
    points: Index
    memory: list

    def __init__(
        self, sources: Any, summaries: Any, names: tuple, poses: tuple, points: tuple
    ) -> None:
        """`names` are the summary's. `poses` and `points` have a first place and the bases."""
        self.memory, self.width, self.size = [], sources.max() + 1, len(sources)
        self.digits, self.numbers = len(summaries), len(names)
        rules = {"residual": MOST_OF_ALL, "miss": NORM_OF_ALL}
        rules.update(dict.fromkeys(("joints", "tendons", "iterations"), SUM_OF_ALL))
        self.sources, self.summaries = (
            indices_of(self.memory, sources),
            indices_of(self.memory, summaries),
        )
        self.rules = indices_of(self.memory, [rules.get(name, LEAST_OF_ALL) for name in names])
        self.poses, self.links, self.link_bases = (
            poses[0],
            len(poses[1]),
            copy_of(self.memory, poses[1]),
        )
        self.points, self.joints = points[0], len(points[1])
        self.joint_bases = copy_of(self.memory, points[1])

    def join(self, row: bytes) -> bytes:
        if size_of(row) != self.width:
            raise ValueError("expected a record for each digit")
        record = np.empty(self.size)
        join_row(doubles_of(record), self, doubles_in(row))
        return record.tobytes()

    def join_rows(self, rows: Any) -> Any:
        rows = np.ascontiguousarray(rows, float).reshape(len(rows), self.width)
        records = np.empty((len(rows), self.size))
        out, given = doubles_of(records), doubles_of(rows)
        row: Index
        for row in range(len(rows)):
            join_row(out + row * self.size, self, given + row * self.width)
        return records


@cython.cfunc
def indices_of(memory: list, values: Any) -> Indices:
    return cython.cast("Indices", kept_alive(memory, np.array(values, np.intp)))


@cython.cfunc
@cython.nogil
def join_row(out: Doubles, joiner: Joiner, row: Doubles) -> cython.void:
    """If a digit has failed, and so is NaN, the whole record is."""
    for d in range(joiner.digits):
        if isnan(row[joiner.summaries[d]]):
            fill(out, row[joiner.summaries[d]], joiner.size)
            return
    for k in range(joiner.size):
        out[k] = row[joiner.sources[k]]
    for k in range(joiner.numbers):
        out[k] = summarised(joiner, row, k)
    for link in range(joiner.links):
        pose, base = out + (joiner.poses + link * POSE_SIZE), joiner.link_bases + link * POSE_SIZE
        for column in range(POSE_ROW):
            put_on_palm(pose + column, POSE_ROW, base, pose[XYZ * POSE_ROW + column])
    for j in range(joiner.joints):
        put_on_palm(out + (joiner.points + j * XYZ), 1, joiner.joint_bases + j * POSE_SIZE, 1.0)


@cython.cfunc
@cython.inline
@cython.nogil
def put_on_palm(vector: Doubles, stride: Index, base: Doubles, is_point: float) -> cython.void:
    x, y, z = vector[0], vector[stride], vector[2 * stride]
    for axis in range(XYZ):
        along = base + axis * POSE_ROW
        vector[axis * stride] = along[0] * x + along[1] * y + along[2] * z + along[XYZ] * is_point


@cython.cfunc
@cython.inline
@cython.nogil
def summarised(joiner: Joiner, row: Doubles, k: Index) -> float:
    rule, whole = joiner.rules[k], row[joiner.summaries[0] + k]
    for d in range(1, joiner.digits):
        own = row[joiner.summaries[d] + k]
        if rule == SUM_OF_ALL:
            whole += own
        elif rule == NORM_OF_ALL:
            whole = sqrt(whole * whole + own * own)
        else:
            whole = max(whole, own) if rule == MOST_OF_ALL else min(whole, own)
    return whole
