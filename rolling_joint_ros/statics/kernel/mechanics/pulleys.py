"""A span that runs over pulleys. `model/reeving.py` finds the same way, for checks and drawing.

Only one straight piece joins the two links, so it alone gives the moment. All is in the contact
frame, where a hole counts as a pulley with no radius.
"""

from typing import Any

import cython
from cython.cimports.libc.math import atan2, copysign, fabs, remainder, sqrt

from ..layouts import JointPtr, PulleysPtr, SpanPtr
from ..vectors import Vec, dot, sub, times, vec
from .contact_frame import contact_axes, contact_point

FULL_TURN = 6.283185307179586

# One way from hole to hole, in the plane. Its wraps are zero on pulleys that it leaves out.
Way: Any = cython.struct(
    length=cython.double,  # negative if it would have to wrap a pulley backwards
    lower=Vec,  # the centres that its straight piece joins
    upper=Vec,
    lower_radius=cython.double,
    upper_radius=cython.double,
    straight=cython.double,  # that piece's length
    direction=Vec,
    lower_wrap=cython.double,
    upper_wrap=cython.double,
)


@cython.cfunc
@cython.inline
@cython.nogil
def wrap_between(before: Vec, after: Vec, radius: float, rest: float, turn: float) -> float:
    """Of the angles that differ by whole turns, take the nearest to a guess from the joint's."""
    sense = copysign(1.0, radius)
    angle = sense * atan2(before.x * after.y - before.y * after.x, dot(before, after))
    guess = rest + 0.5 * sense * turn
    return guess + remainder(angle - guess, FULL_TURN)


@cython.cfunc
@cython.nogil
def way_over(
    joint: JointPtr, span: SpanPtr, pulleys: PulleysPtr, lower: cython.bint, upper: cython.bint
) -> Way:
    """Return the way over the lower pulley, the upper, both or neither."""
    first = contact_point(joint.child, pulleys.lower.centre if lower else span.child_hole)
    last = contact_point(joint.parent, pulleys.upper.centre if upper else span.parent_hole)
    first_radius = pulleys.lower.radius if lower else 0.0
    last_radius = pulleys.upper.radius if upper else 0.0
    gap, offset = vec(last.x - first.x, last.y - first.y, 0.0), last_radius - first_radius
    square = dot(gap, gap) + 1e-300
    straight = sqrt(max(square - offset * offset, 1e-18 * joint.size * joint.size))
    direction = vec(straight * gap.x + offset * gap.y, straight * gap.y - offset * gap.x, 0.0)
    direction = times(1.0 / sqrt(dot(direction, direction) + 1e-300), direction)
    length, first_wrap, last_wrap, turn = straight, 0.0, 0.0, joint.angle - pulleys.rest_angle
    if lower:
        lead = contact_axes(joint.child, pulleys.lower.lead)
        first_wrap = wrap_between(lead, direction, first_radius, pulleys.lower.rest_wrap, turn)
        length += pulleys.lower.reach + fabs(first_radius) * first_wrap
    if upper:
        lead = contact_axes(joint.parent, pulleys.upper.lead)
        last_wrap = wrap_between(direction, lead, last_radius, pulleys.upper.rest_wrap, turn)
        length += pulleys.upper.reach + fabs(last_radius) * last_wrap
    is_nested: cython.bint = first_radius * last_radius > 0.0 and square <= offset * offset
    return Way(
        length=-1.0 if first_wrap < 0.0 or last_wrap < 0.0 or is_nested else length,
        lower=first,
        upper=last,
        lower_radius=first_radius,
        upper_radius=last_radius,
        straight=straight,
        direction=direction,
        lower_wrap=first_wrap,
        upper_wrap=last_wrap,
    )


@cython.cfunc
@cython.nogil
def taut_way(joint: JointPtr, span: SpanPtr, pulleys: PulleysPtr) -> Way:
    """A pulley that the tendon does not clear lengthens its way, so the longest is the true one."""
    has_lower: cython.bint = pulleys.lower.radius != 0.0
    has_upper: cython.bint = pulleys.upper.radius != 0.0
    best = way_over(joint, span, pulleys, has_lower, has_upper)
    if best.length < 0.0 and has_lower and has_upper:
        best, other = (
            way_over(joint, span, pulleys, True, False),
            way_over(joint, span, pulleys, False, True),
        )
        if other.length > best.length:
            best = other
    if best.length < 0.0:
        best = way_over(joint, span, pulleys, False, False)
    return best


@cython.cfunc
@cython.inline
@cython.nogil
def is_wrapped(way: Way) -> cython.bint:
    return way.lower_radius != 0.0 or way.upper_radius != 0.0


@cython.cfunc
@cython.inline
@cython.nogil
def swing_of(joint: JointPtr, way: Way) -> float:
    """Return d(heading of the straight piece)/ds."""
    moves = sub(times(joint.parent_curvature, way.upper), times(joint.child_curvature, way.lower))
    return -(way.direction.x * moves.x + way.direction.y * moves.y) / way.straight


@cython.cfunc
@cython.nogil
def measure_wrapped_span(joint: JointPtr, span: SpanPtr, way: Way) -> cython.void:
    """As `measure_span`. Between holes of unequal depth, the tendon is a helix on the pulleys."""
    depth = span.parent_hole.z - span.child_hole.z
    upper, heading = way.upper, way.direction
    length = sqrt(way.length * way.length + depth * depth)
    flat, along = way.length / length, upper.x * heading.x + upper.y * heading.y
    arm = upper.x * heading.y - upper.y * heading.x + way.upper_radius
    arm_rate = joint.roll * (
        (joint.parent_curvature + swing_of(joint, way)) * along - joint.travel * heading.y
    )
    span.direction = vec(flat * heading.x, flat * heading.y, depth / length)
    span.length, span.arm = length, flat * arm
    span.arm_rate = flat * arm_rate + arm * arm * (1.0 - flat * flat) / length
