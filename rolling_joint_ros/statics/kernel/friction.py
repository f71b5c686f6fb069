"""Capstan friction at the holes.

A tendon is tied at its far end, so its slide through a link is the growth of the spans beyond that
link. Across the link the tension changes by exp(μ · grip · θ), where θ is the turning angle at the
link's two holes. The grip is ±1 while the tendon slides. While it sticks, the grip follows a slide
of at most `preslide`, which `equilibrate` takes down in stages and then removes.
"""

import cython
from cython.cimports.libc.math import atan2, exp, fabs

from .geometry import contact_axes, measure_span
from .records import Index, Vec
from .vectors import clamp, cross, dot, norm, vec
from .work import Work, guide_at, joint_at, span_at, tendon_at


@cython.cfunc
@cython.inline
@cython.nogil
def turn_at_hole(lead: Vec, curvature: float, direction: Vec, turning: Vec) -> Vec:
    """Return the angle between a link's inner span and a joint's span as x, its d/ds as y."""
    sine = norm(cross(lead, direction))
    cosine_rate = curvature * (lead.y * direction.x - lead.x * direction.y) + dot(lead, turning)
    return vec(atan2(sine, dot(lead, direction)), -cosine_rate / sine if sine > 1e-9 else 0.0, 0.0)


@cython.cfunc
@cython.nogil
def measure_turns(w: Work, j: Index, t: Index) -> cython.void:
    joint, span, guide = joint_at(w, j), span_at(w, j, t), guide_at(w, j, t)
    turning = measure_span(joint, span)
    lead = contact_axes(joint.child, guide.child_lead)
    turn = turn_at_hole(lead, joint.child_curvature, span.direction, turning)
    guide.child_turn, guide.child_turn_rate = turn.x, turn.y * joint.roll
    lead = contact_axes(joint.parent, guide.parent_lead)
    turn = turn_at_hole(lead, joint.parent_curvature, span.direction, turning)
    guide.parent_turn, guide.parent_turn_rate = turn.x, turn.y * joint.roll


@cython.cfunc
@cython.nogil
def transmit(w: Work, t: Index) -> cython.void:
    """Set the share of the base's tension that reaches each span of one tendon."""
    tendon = tendon_at(w, t)
    slide = 0.0
    for j in range(tendon.joints - 1, -1, -1):
        measure_turns(w, j, t)
        guide = guide_at(w, j, t)
        slide += span_at(w, j, t).length - guide.start_length
        guide.slide = slide
    exponent, turn_below = 0.0, 0.0
    for j in range(tendon.joints):
        guide = guide_at(w, j, t)
        bound = tendon.friction * (turn_below + guide.child_turn)
        grip = guide.start_grip + guide.slide / w.preslide
        guide.grip = clamp(grip, -1.0, 1.0)
        guide.hold = tendon.tension * bound / w.preslide if fabs(grip) <= 1.0 else 0.0
        exponent += bound * guide.grip
        span_at(w, j, t).ratio = exp(exponent)
        turn_below = guide.parent_turn


@cython.cfunc
@cython.inline
@cython.nogil
def tension_rate(w: Work, j: Index, t: Index, beyond: cython.bint) -> float:
    """Return how joint j's angle changes the tension through the turning angles of its span.

    The change is that in the span itself, or that `beyond` it, in terms of the base's tension.
    """
    tendon, guide = tendon_at(w, t), guide_at(w, j, t)
    rate = guide.grip * guide.child_turn_rate
    if beyond and j + 1 < tendon.joints:
        rate += guide_at(w, j + 1, t).grip * guide.parent_turn_rate
    return tendon.tension * tendon.friction * rate
