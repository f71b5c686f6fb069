"""States that are made of other states, and not by a solve: starts, and a hand's whole state."""

from __future__ import annotations

import struct
from collections.abc import Sequence

import numpy as np

from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.statics.layout import Layout
from rolling_joint_ros.statics.loads import Load
from rolling_joint_ros.statics.state import Batch, Inversion, State


def joined_state(
    layout: Layout, digits: Sequence[State], loads: Sequence[Load], goal: str
) -> State:
    """Return a hand's state. A digit's may be one with friction, or without, as a start may."""
    records = [digit._record for digit in digits]
    if list(map(len, records)) != layout.digit_sizes:
        records = [r.ljust(n, b"\0")[:n] for r, n in zip(records, layout.digit_sizes, strict=True)]
    state = State(layout, layout.joiner.join(b"".join(records)), loads, goal)
    state._digits = digits
    return state


def amended(
    state: State, layout: Layout | None = None, goal: str | None = None, **numbers: float
) -> State:
    """Return a state with other numbers in its summary, or for a mechanism of the same shape."""
    record = bytearray(state._record)
    for name, value in numbers.items():
        struct.pack_into("d", record, state._layout.numbers[name], value)
    changed = State(layout or state._layout, bytes(record), state._loads, goal or state._goal)
    for name in (name for name in ("_touches", *State.__slots__) if hasattr(state, name)):
        setattr(changed, name, getattr(state, name))
    return changed


def with_commanded(state: State, commanded: Array) -> State:
    changed = amended(state)
    changed._commanded = commanded.tobytes()
    return changed


def with_inversion(state: State, inversion: Inversion, miss: float) -> State:
    changed = amended(state, miss=miss)
    changed._inversion = inversion
    return changed


def state_in(batch: Batch, row: int) -> State:
    """Return a row that was solved, as a start."""
    return State(batch._layout, batch._records[row].tobytes(), (), "tensions")


def start_between(first: State, last: State, share: float) -> State:
    """Return a start with the contacts and tensions part of the way from one state to another."""
    begin, end = np.frombuffer(first._record), np.frombuffer(last._record)
    return State(first._layout, (begin + share * (end - begin)).tobytes(), (), "tensions")


def start_with(state: State, tensions: Array) -> State:
    """Return a start with a state's contacts, and other tensions."""
    record = np.frombuffer(state._record, state._layout.dtype).copy()
    record["tensions"] = tensions
    return State(state._layout, record.tobytes(), (), "tensions")


def start_at(state: State, commanded: Array) -> State:
    """Return a start with a state's contacts, at which these displacements were commanded."""
    start = State(state._layout, state._record, (), "tensions")
    start._commanded = commanded.tobytes()
    return start
