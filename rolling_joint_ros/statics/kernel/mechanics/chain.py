"""The chain's geometry: its tables, and where its joints, links and tendons are now."""

from typing import Any

import cython

from ..layouts import SURFACE_NUMBERS, JointPtr, PulleysPtr, SegmentPtr, SpanPtr, TendonPtr
from ..memory import Doubles, Index, kept_alive, new_doubles, records_of


@cython.final
@cython.cclass
class Chain:
    n: Index  # joints
    m: Index  # tendons and ties
    inputs: Index  # tendons alone
    size: float  # of a typical link
    planar: cython.bint
    elastic: cython.bint  # some joint is
    holds_itself: cython.bint  # no joint needs a tendon to hold it
    segments: SegmentPtr
    coefficients: Doubles  # POWERS of `Surfaces` for each segment
    looked_up: Doubles  # the last `Surfaces` that they gave
    joints: JointPtr
    pulleys: PulleysPtr
    spans: SpanPtr
    tendons: TendonPtr
    rest_joints: JointPtr  # as they are placed in the rest pose, once `knows_rest`
    rest_spans: SpanPtr
    rest_lengths: Doubles
    knows_rest: cython.bint
    memory: list

    def __init__(self, tables: Any) -> None:
        self.n, self.m = tables.spans.shape
        self.size, self.planar = tables.size, tables.planar
        self.inputs, self.holds_itself = len(tables.tendon_names), tables.holds_itself
        self.elastic = tables.joints["stiffness"].any()
        self.memory = memory = []  # type: list
        self.segments = cython.cast("SegmentPtr", records_of(memory, tables.segments))
        self.coefficients = cython.cast(
            "Doubles", kept_alive(memory, tables.coefficients.reshape(-1).view(float))
        )
        self.looked_up = new_doubles(memory, SURFACE_NUMBERS)
        self.joints = cython.cast("JointPtr", records_of(memory, tables.joints.copy()))
        self.pulleys = cython.cast("PulleysPtr", records_of(memory, tables.pulleys))
        self.spans = cython.cast("SpanPtr", records_of(memory, tables.spans.copy()))
        self.tendons = cython.cast("TendonPtr", records_of(memory, tables.tendons.copy()))
        self.rest_joints = cython.cast("JointPtr", records_of(memory, tables.joints.copy()))
        self.rest_spans = cython.cast("SpanPtr", records_of(memory, tables.spans.copy()))
        self.rest_lengths, self.knows_rest = new_doubles(memory, self.m), False


@cython.cfunc
@cython.inline
@cython.nogil
def span_at(chain: Chain, j: Index, t: Index) -> SpanPtr:
    return chain.spans + (j * chain.m + t)


@cython.cfunc
@cython.inline
@cython.nogil
def on_stop(joint: JointPtr) -> cython.bint:
    return not joint.low < joint.s < joint.high


@cython.cfunc
@cython.inline
@cython.nogil
def blocked(joint: JointPtr, turn: float) -> cython.bint:
    """Whether a stop prevents a turn of this sign. The angle falls as s grows."""
    return (joint.s <= joint.low and turn > 0.0) or (joint.s >= joint.high and turn < 0.0)


@cython.cfunc
@cython.inline
@cython.nogil
def save_contacts(contacts: Doubles, chain: Chain) -> cython.void:
    for j in range(chain.n):
        contacts[j] = chain.joints[j].s


@cython.cfunc
@cython.inline
@cython.nogil
def restore_contacts(chain: Chain, contacts: Doubles) -> cython.void:
    for j in range(chain.n):
        chain.joints[j].s = contacts[j]
