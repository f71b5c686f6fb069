"""Evaluates a joint's two surfaces at its contact, from the table of polynomials."""

import cython

from ..layouts import POWERS, SURFACE_NUMBERS, SURFACES, JointPtr, SegmentPtr, SurfacesPtr
from ..memory import Doubles, PlainRecord
from .chain import Chain


@cython.cfunc
@cython.inline
@cython.nogil
def find_segment(segments: SegmentPtr, joint: JointPtr) -> cython.void:
    first, count = joint.first_segment, joint.segments
    while count > 1:
        half = count >> 1
        first += half if segments[first + half].start <= joint.s else 0
        count -= half
    joint.segment, joint.segment_low = first, segments[first].start
    is_last: cython.bint = first + 1 == joint.first_segment + joint.segments
    joint.segment_high = joint.high if is_last else segments[first + 1].start


@cython.cfunc
@cython.inline
@cython.nogil
def evaluate_polynomials(values: Doubles, coefficients: Doubles, t: float) -> cython.void:
    """Horner's rule, on plain numbers so that the compiler takes several in each instruction."""
    for k in range(SURFACE_NUMBERS):
        value = coefficients[(POWERS - 1) * SURFACE_NUMBERS + k]
        for power in range(POWERS - 2, -1, -1):
            value = value * t + coefficients[power * SURFACE_NUMBERS + k]
        values[k] = value


@cython.cfunc
@cython.inline
@cython.nogil
def surfaces_in(values: Doubles) -> SurfacesPtr:
    if cython.compiled:
        return cython.cast(SurfacesPtr, values)
    else:
        return PlainRecord(values[:SURFACE_NUMBERS].view(SURFACES)[0])


@cython.cfunc
@cython.inline
@cython.nogil
def look_up_surfaces(chain: Chain, joint: JointPtr) -> cython.void:
    if not joint.segment_low <= joint.s < joint.segment_high:
        find_segment(chain.segments, joint)
    segment, first = chain.segments + joint.segment, POWERS * SURFACE_NUMBERS * joint.segment
    t = (joint.s - segment.middle) * segment.inverse_half
    evaluate_polynomials(chain.looked_up, chain.coefficients + first, t)
    value = surfaces_in(chain.looked_up)
    joint.placed_s, joint.piece = joint.s, segment.piece
    joint.child, joint.parent = value.child, value.parent
    joint.angle, joint.heading = value.angle, value.heading
    joint.child_curvature, joint.parent_curvature = value.child_curvature, value.parent_curvature
    joint.roll = 1.0 / (value.child_curvature - value.parent_curvature)
