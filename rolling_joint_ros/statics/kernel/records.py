"""The compiled part of a `State`: what every solve makes, and nearly every caller reads."""

from typing import Any

import cython
import numpy as np

from rolling_joint_ros.errors import InputError

array_in = cython.declare(object, np.frombuffer)


@cython.auto_pickle(False)
@cython.cclass
class Recorded:
    """`_layout.fields` has the arguments of `np.frombuffer` for each of the record's arrays."""

    _layout = cython.declare(object, visibility="public")
    _record = cython.declare(bytes, visibility="public")
    _touches = cython.declare(bytes, visibility="public")  # of `layouts.TOUCHED`
    _loads = cython.declare(object, visibility="public")
    _goal = cython.declare(object, visibility="public")

    def __init__(self, layout: Any, record: bytes, loads: Any, goal: str) -> None:
        self._layout, self._record, self._loads, self._goal = layout, record, loads, goal
        self._touches = b""

    def _array(self, name: str) -> Any:
        return array_of(self, name)

    @property
    def poses(self) -> Any:
        """Each link's pose in the frame of link 0 or the palm, n×4×4."""
        return array_of(self, "poses")


@cython.cfunc
def array_of(state: Recorded, name: str) -> object:
    kind, count, offset = state._layout.fields[name]
    return array_in(state._record, kind, count, offset)


@cython.ccall
def record_of(start: Any) -> bytes:
    """Return a start as the kernel takes it."""
    if start is None:
        return b""
    if not isinstance(start, Recorded):
        raise InputError(f"start: got {repr(start)[:200]}; expected the state of an earlier solve")
    state: Recorded = start
    return state._record


@cython.cfunc
def touches_in(start: Any) -> bytes:
    """For a start that `record_of` has accepted."""
    if start is None:
        return b""
    state: Recorded = start
    return state._touches
