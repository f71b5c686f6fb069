"""Many solves of one kind, each from the same start or along a path."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from rolling_joint_ros.errors import NoEquilibrium
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import input_names, through_play
from rolling_joint_ros.statics.loads import Load
from rolling_joint_ros.statics.rows import as_rows, share_out
from rolling_joint_ros.statics.state import Batch, State
from rolling_joint_ros.statics.touches import Written

if TYPE_CHECKING:
    from rolling_joint_ros.statics.chain_core import ChainCore
    from rolling_joint_ros.statics.core import Core

_JOINT_SOLVES_PER_TASK = 2000


def solve_rows(
    core: ChainCore,
    mode: str,
    rows: Any,
    loads: tuple[Load, ...],
    start: State | None,
    is_path: bool,
    max_iterations: int,
    limits: tuple[float, ...],
) -> Batch:
    are_commands = mode in ("displacement", "motor")
    if are_commands:
        core.transmission(mode)  # refuses motors that the mechanism lacks
    rows = as_rows(f"{mode}s", rows, len(input_names(core.mechanism, mode)))
    task = loads, start, max_iterations, None if mode == "tension" else limits, is_path
    records = np.empty((len(rows), 1), core.layout.dtype).view(float)
    if are_commands:
        core.unforced(start)  # refuses the state of another mechanism
        if is_path and core.has_backlash:  # a row's lengths then depend on the last good one
            return solve_in_turn(core, mode, rows, loads, start, True, max_iterations, limits)
        rows = _lengths_of(core, mode, rows, start)

    touches: dict[int, Written] = {}

    def solve(part: slice, while_busy: Callable[[], None] | None) -> None:
        written = core.engine.solve_rows(records[part], rows[part], *task, while_busy)
        for row, each in enumerate(written, part.start or 0):
            touches[row] = ((loads, each),)

    least = _JOINT_SOLVES_PER_TASK // len(core.mechanism.joints)
    share_out(solve, len(rows), len(rows) if is_path else least)
    return Batch(core.layout, records, touches)


def solve_beside(
    core: ChainCore,
    near: Batch,
    rows: Array,
    loads: tuple[Load, ...],
    max_iterations: int,
    limits: tuple[float, ...] | None,
) -> Batch:
    """Solve each row of tensions, or with `limits` of lengths, from the same row of `near`.

    That is a solved batch of a mechanism with the same joints and tendons, in free space.
    """
    records, rows = near._records.copy(), np.ascontiguousarray(rows)
    core.engine.solve_rows(records, rows, loads, None, max_iterations, limits, False, None, True)
    return Batch(core.layout, records)


def _lengths_of(core: ChainCore, mode: str, commands: Array, start: State | None) -> Array:
    """A row that is invalid stays so."""
    mechanism = core.mechanism
    with np.errstate(invalid="ignore", over="ignore"):
        pulled = commands @ mechanism.spools.T if mode == "motor" else commands
        if play := core.play_of(start):
            pulled = through_play(mechanism, pulled, np.frombuffer(play))
        return np.ascontiguousarray(mechanism.free_lengths - pulled)


def solve_in_turn(
    core: Core,
    mode: str,
    rows: Array,
    loads: tuple[Load, ...],
    start: State | None,
    is_path: bool,
    max_iterations: int,
    limits: tuple[float, ...],
) -> Batch:
    """Solve rows of commands that the kernel cannot take all at once."""
    mechanism, states = core.mechanism, []
    with np.errstate(invalid="ignore", over="ignore"):
        lengths = mechanism.free_lengths - (rows @ mechanism.spools.T if mode == "motor" else rows)
        are_valid = np.isfinite(lengths) & (lengths >= mechanism.backlashes / 2)
    for row, is_valid in zip(rows, are_valid, strict=True):
        state = None
        if is_valid.all():
            with suppress(NoEquilibrium):
                state = core.solve_commands(mode, row, loads, start, max_iterations, limits)
        states.append(state)
        start = state if is_path and state else start
    return core.batch_of(states)
