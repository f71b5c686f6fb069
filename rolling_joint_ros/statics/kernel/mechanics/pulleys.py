"""A span that runs over pulleys. `model/reeving.py` finds the same way, for checks and drawing.

Only one straight piece joins the two links, so it alone gives the moment, but for the loops of a
block and tackle. All is in the contact frame, where a hole counts as a pulley with no radius.
"""

from typing import Any

import cython
from cython.cimports.libc.math import atan2, copysign, fabs, remainder, sqrt

from ..layouts import JointPtr, PulleysPtr, SpanPtr
from ..vectors import Vec, cross, dot, sub, times, vec
from .contact_frame import contact_point

FULL_TURN = 6.283185307179586
# The straight piece is at least this long (in link sizes), also where two pulleys overlap.
SHORTEST_STRAIGHT = 1e-9
TINY_SQUARE = 1e-300  # keeps a length of zero from being divided by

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
def wrap_between(before: float, after: float, radius: float, rest: float, turn: float) -> float:
    """Return the wrap from one heading to another.

    Of the angles that differ by whole turns, take the nearest to a guess from the joint's turn.
    """
    sense = copysign(1.0, radius)
    angle, guess = sense * (after - before), rest + 0.5 * sense * turn
    if fabs(angle - guess) < 0.5 * FULL_TURN:
        return angle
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
    square = dot(gap, gap) + TINY_SQUARE
    straight_square = max(square - offset * offset, (SHORTEST_STRAIGHT * joint.size) ** 2)
    straight = sqrt(straight_square)
    scale = 1.0 / sqrt((straight_square + offset * offset) * square + TINY_SQUARE)
    direction = vec(straight * gap.x + offset * gap.y, straight * gap.y - offset * gap.x, 0.0)
    heading = atan2(direction.y, direction.x) + joint.heading  # in the child surface's plane
    length, first_wrap, last_wrap, turn = straight, 0.0, 0.0, joint.angle - pulleys.rest_angle
    if lower:
        lead = pulleys.lower.lead_heading
        first_wrap = wrap_between(lead, heading, first_radius, pulleys.lower.rest_wrap, turn)
        length += pulleys.lower.reach + fabs(first_radius) * first_wrap
    if upper:
        lead = pulleys.upper.lead_heading + joint.angle
        last_wrap = wrap_between(heading, lead, last_radius, pulleys.upper.rest_wrap, turn)
        length += pulleys.upper.reach + fabs(last_radius) * last_wrap
    is_nested: cython.bint = first_radius * last_radius > 0.0 and square <= offset * offset
    lifts_off: cython.bint = (first_wrap < 0.0 or last_wrap < 0.0) and pulleys.turns == 0.0
    return Way(
        length=-1.0 if lifts_off or is_nested else length,
        lower=first,
        upper=last,
        lower_radius=first_radius,
        upper_radius=last_radius,
        straight=straight,
        direction=times(scale, direction),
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
    if pulleys.turns > 0.0:
        return best
    # Where two pulleys overlap, one alone may give a longer way than both.
    overlap: cython.bint = best.straight**2 < 4.0 * pulleys.lower.radius * pulleys.upper.radius
    for side in range(2 if (best.length < 0.0 or overlap) and has_lower and has_upper else 0):
        other = way_over(joint, span, pulleys, side == 0, side == 1)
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
    upper, heading = way.upper, way.direction
    along = upper.x * heading.x + upper.y * heading.y
    arm = upper.x * heading.y - upper.y * heading.x + way.upper_radius
    arm_rate = joint.roll * (
        (joint.parent_curvature + swing_of(joint, way)) * along - joint.travel * heading.y
    )
    span.direction, span.length, span.arm, span.arm_rate = heading, way.length, arm, arm_rate
    depth = span.parent_hole.z - span.child_hole.z
    if depth != 0.0:
        length = sqrt(way.length * way.length + depth * depth)
        flat = way.length / length
        span.direction = vec(flat * heading.x, flat * heading.y, depth / length)
        span.length, span.arm = length, flat * arm
        span.arm_rate = flat * arm_rate + arm * arm * (1.0 - flat * flat) / length


@cython.cfunc
@cython.nogil
def pull_of_loops(way: Way, turns: float) -> Vec:
    """Return what whole loops round both pulleys add to the span's direction of pull."""
    gap = vec(way.upper.x - way.lower.x, way.upper.y - way.lower.y, 0.0)
    return times(2.0 * turns * way.straight / dot(gap, gap), gap)


@cython.cfunc
@cython.nogil
def add_loops(joint: JointPtr, span: SpanPtr, way: Way, turns: float) -> cython.void:
    """Each is a closed belt, whose length depends only on the distance between the pulleys."""
    gap = vec(way.upper.x - way.lower.x, way.upper.y - way.lower.y, 0.0)
    distance, offset = sqrt(dot(gap, gap)), way.upper_radius - way.lower_radius
    # The distance's two derivatives, as for a span between holes at the centres.
    arm = cross(way.upper, gap).z / distance
    rolling = joint.roll * joint.travel * gap.y
    rate = (way.upper.x * way.lower.x + way.upper.y * way.lower.y - rolling - arm * arm) / distance
    rims = 0.25 * FULL_TURN * (fabs(way.lower_radius) + fabs(way.upper_radius))
    falls, cosine, sine = 2.0 * turns, way.straight / distance, offset / distance
    span.length += falls * (way.straight + offset * atan2(offset, way.straight) + rims)
    span.arm += falls * cosine * arm
    span.arm_rate += falls * (cosine * rate + (sine * arm) ** 2 / way.straight)
