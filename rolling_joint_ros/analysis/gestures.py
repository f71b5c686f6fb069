"""The motion of a hand's demo: it closes, opens, and pinches with one finger after another."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from rolling_joint_ros.analysis.sampling import (
    TOTAL_TENSION,
    displacements_for,
    held_actuation,
    spread_positions,
)
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.digit import Digit
from rolling_joint_ros.model.mechanism import digits_of
from rolling_joint_ros.model.outline import width_of
from rolling_joint_ros.statics.core import Core
from rolling_joint_ros.statics.forward import MAX_TENSION, PRETENSION
from rolling_joint_ros.statics.state import Batch

_CLOSED = 0.8
"""Of the way from rest to the end of each joint's range."""
_THUMB_CLOSED = 0.45
_SAMPLES = 1000
_BUDGET = 1000
_MOST_PINCHES = 2
_NEARLY = 0.2
"""The largest gap between two tips that pinch, in widths of their links."""


def gestures(core: Core, phases: Array) -> Array:
    """Return displacements or motor angles for each phase of a round, from rest to rest.

    Only a hand with a digit named `thumb` pinches.
    """
    digits = digits_of(core.mechanism)
    thumb = next((digit for digit in digits if digit.name == "thumb"), None)
    poses = np.array([_fist(core, thumb), *(_pinches(core, thumb) if thumb else ())])
    turn, share = np.divmod(np.mod(phases, 1) * len(poses), 1)
    return (np.sin(np.pi * share) ** 2 * (phases > 0))[:, None] * poses[turn.astype(int)]


def _fist(core: Core, thumb: Digit | None) -> Array:
    """Close all digits together, until two tips meet."""
    mechanism = core.mechanism
    rest, ends = mechanism.rest_contacts, np.array([joint.range for joint in mechanism.joints])
    travel = np.zeros(len(rest))
    for own in (digit.joints for digit in digits_of(mechanism)):  # the way that it bends most
        travel[own] = _CLOSED * max(ends[own].T - rest[own], key=lambda way: np.abs(way).sum())
    if thumb:
        travel[thumb.joints] *= _THUMB_CLOSED / _CLOSED
    paths = core.placed(np.array([rest + travel])).tendon_lengths[0]
    closed = displacements_for(mechanism, paths, TOTAL_TENSION)
    rows = np.linspace(0, mechanism.spools_inverse @ closed if mechanism.motors else closed, 51)
    tips, is_clear = _solved(core, rows, True).poses[:, :, :3, 3], np.ones(len(rows), bool)
    for one, other in combinations(digits_of(mechanism), 2):
        gaps = np.linalg.norm(tips[:, one.tip] - tips[:, other.tip], axis=1)
        is_clear &= gaps > min(width_of(one.chain.links[-1]), gaps[0] / 2)
    return rows[max(np.logical_and.accumulate(is_clear).sum() - 1, 0)]


def _pinches(core: Core, thumb: Digit) -> Iterator[Array]:
    """Of many poses of the thumb and of a finger, take two whose tips touch, head on."""
    mechanism = core.mechanism
    others = [d for d in digits_of(mechanism) if d is not thumb]
    fingers = [d for d in others if not set(d.motors) & set(thumb.motors)][:_MOST_PINCHES]
    if not fingers:
        return
    rows = spread_positions(core, held_actuation(mechanism), _SAMPLES)
    batch = _solved(core, rows, False)
    for finger in fingers:
        ours, theirs = batch.poses[:, thumb.tip, :3], batch.poses[:, finger.tip, :3]
        ends = [digit.chain.links[-1] for digit in (thumb, finger)]
        ways = ours[:, None, :, 3] - theirs[:, :, 3]
        distances = np.linalg.norm(ways, axis=2) + 1e-300
        gaps = distances - sum(max(link.child.curve.origin[1], 0.0) for link in ends)
        facing = np.sum(ways * (theirs[:, :, 1] - ours[:, None, :, 1]), axis=2) / distances
        scores = np.where((gaps > 0) & (gaps < _NEARLY * width_of(ends[1])), facing, -np.inf)
        if np.isfinite(scores.max()):
            commands = np.zeros(rows.shape[1])
            chosen = np.unravel_index(scores.argmax(), scores.shape)
            for digit, row in zip((thumb, finger), chosen, strict=True):
                own = list(digit.motors) if mechanism.motors else digit.tendons
                commands[own] = rows[row, own]
            yield commands


def _solved(core: Core, rows: Array, is_path: bool) -> Batch:
    mode, limits = held_actuation(core.mechanism), (PRETENSION, MAX_TENSION, 0.0)
    return core.frictionless.solve_rows(mode, rows, (), None, is_path, _BUDGET, limits)
