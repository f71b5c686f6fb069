"""Checks arrays of inputs, and shares rows out among the cores."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.model.arrays import Array

# A thread takes one part in this many of its share of the rows that are left. So the parts shrink,
# and the threads end together.
_PARTS_PER_SHARE = 4


def as_values(name: str, given: Any, names: Sequence[str]) -> Array:
    try:
        values = np.array(given)
        if values.dtype.kind in "fiu" and values.shape == (len(names),):
            values = values.astype(float)
            if np.isfinite(values).all():
                return values
    except ValueError:
        pass
    expected = f"a list of {len(names)} finite numbers, for {', '.join(names)}"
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


def _shrinking_parts(count: int, threads: int, smallest: int) -> Iterator[slice]:
    first = 0
    while first < count:
        size = max((count - first) // (_PARTS_PER_SHARE * threads), smallest, 1)
        yield slice(first, first + size)
        first += size


def share_out(
    solve: Callable[[slice, Callable[[], None] | None], None], count: int, least: int
) -> None:
    """Solve the rows in parts, on the calling thread and on one more for each other core.

    A thread is worth starting for `least` rows. `solve` calls its function now and then.
    """
    threads = min(core_count(), math.ceil(count / max(least, 1)))
    if threads <= 1:
        solve(slice(None), None)
        return
    from concurrent.futures import CancelledError, ThreadPoolExecutor, wait

    # The threads can share a list's iterator, but not a generator.
    parts = iter(list(_shrinking_parts(count, threads, least // _PARTS_PER_SHARE)))
    failures: list[BaseException] = []

    def stop_after_failure() -> None:
        if failures:
            raise CancelledError

    def solve_parts() -> None:
        try:
            for part in parts:
                stop_after_failure()
                solve(part, stop_after_failure)
        except BaseException as failure:
            failures.append(failure)

    with ThreadPoolExecutor(threads - 1) as pool:
        try:
            others = [pool.submit(solve_parts) for _ in range(threads - 1)]
            solve_parts()
            wait(others)
        except BaseException as failure:  # Ctrl-C reaches only the main thread
            failures.append(failure)
    if failures:
        raise failures[0]
