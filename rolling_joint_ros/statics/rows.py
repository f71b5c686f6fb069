"""Checks arrays of inputs, and shares rows out among the cores."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.model.arrays import Array

_TASKS_PER_CORE = 8


def as_values(name: str, given: Any, names: Sequence[str]) -> Array:
    try:
        values = np.array(given)
        if values.dtype.kind in "fiu" and values.shape == (len(names),):
            values = values.astype(float)
            if np.isfinite(values).all():
                return values
    except ValueError:
        pass
    expected = f"{len(names)} finite numbers, for {', '.join(names)}"
    raise InputError(f"{name}: got {repr(given)[:200]}; expected {expected}")


def as_rows(name: str, given: Any, width: int) -> Array:
    expected = f"expected an array of numbers with shape (rows, {width})"
    try:
        rows = np.array(given, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name}: {error}; {expected}") from None
    if rows.ndim != 2 or rows.shape[1] != width:
        raise InputError(f"{name}: got shape {rows.shape}; {expected}")
    return rows


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def share_out(
    solve: Callable[[slice, Callable[[], None] | None], None], count: int, least: int
) -> None:
    """Solve the rows in parts of at least this many. `solve` calls its function now and then."""
    cores = core_count()
    step = max(least, count // (_TASKS_PER_CORE * cores), 1)
    if count <= step:
        solve(slice(None), None)
        return
    from concurrent.futures import CancelledError, ThreadPoolExecutor

    is_over = False

    def stop_if_over() -> None:
        """Ctrl-C reaches only the main thread, which then waits for the others."""
        if is_over:
            raise CancelledError

    with ThreadPoolExecutor(cores) as pool:
        try:
            parts = [slice(first, first + step) for first in range(0, count, step)]
            list(pool.map(solve, parts, [stop_if_over] * len(parts)))
        finally:
            is_over = True
