"""Evaluates a joint's two surfaces at its contact, from the table of polynomials."""

import cython

from ..layouts import POWERS, JointPtr, Pose2, SegmentPtr, Surfaces, SurfacesPtr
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
def horner_pose(high: Pose2, t: float, low: Pose2) -> Pose2:
    return Pose2(
        x=high.x * t + low.x,
        y=high.y * t + low.y,
        cos=high.cos * t + low.cos,
        sin=high.sin * t + low.sin,
    )


@cython.cfunc
@cython.inline
@cython.nogil
def horner(high: Surfaces, t: float, low: SurfacesPtr) -> Surfaces:
    return Surfaces(
        child=horner_pose(high.child, t, low.child),
        parent=horner_pose(high.parent, t, low.parent),
        child_curvature=high.child_curvature * t + low.child_curvature,
        parent_curvature=high.parent_curvature * t + low.parent_curvature,
        angle=high.angle * t + low.angle,
    )


@cython.cfunc
@cython.inline
@cython.nogil
def look_up_surfaces(chain: Chain, joint: JointPtr) -> cython.void:
    if not joint.segment_low <= joint.s < joint.segment_high:
        find_segment(chain.segments, joint)
    segment, first = chain.segments + joint.segment, POWERS * joint.segment
    t = (joint.s - segment.middle) * segment.inverse_half
    value = chain.coefficients[first + POWERS - 1]
    for power in range(POWERS - 2, -1, -1):
        value = horner(value, t, chain.coefficients + (first + power))
    joint.placed_s, joint.angle, joint.piece = joint.s, value.angle, segment.piece
    joint.child, joint.parent = value.child, value.parent
    joint.child_curvature, joint.parent_curvature = value.child_curvature, value.parent_curvature
    joint.roll = 1.0 / (value.child_curvature - value.parent_curvature)
