"""Capstan friction at the holes and the pulleys.

A tendon is tied at its far end, so its slide through a link is the growth of the spans beyond that
link. Across the link the tension changes by exp(μ · grip · θ), where θ is the turning angle at the
link's two holes and on its pulleys. The grip is ±1 while the tendon slides. While it sticks, the
grip follows a slide of at most `preslide`, which `sticking.py` takes down in stages and removes.
"""

from typing import Any

import cython
from cython.cimports.libc.math import atan2, copysign, exp, fabs, sqrt

from ..layouts import NO_PULLEYS, JointPtr, PulleysPtr, SpanPtr
from ..memory import Index, new_records
from ..vectors import Vec, add, clamp, cross, dot, mix, norm, times, vec
from .chain import Chain, span_at
from .contact_frame import contact_axes
from .kinematics import HOLE_GAP, measure_over_pulleys, measure_span
from .pulleys import is_wrapped, swing_of
from .pulls import Pulls, span_pull

# Between holes that are closer than this (in link sizes), the direction is only the rounding of
# their places. So for friction it turns towards the contact normal, along which they meet.
MEETING = 1e-5
STRAIGHT = 1e-9  # the sine of a bend that has no direction

Bend: Any = cython.struct(angle=cython.double, rate=cython.double)
# The friction of one span's tendon, in the link below that span.
Guide: Any = cython.struct(
    child_bend=Bend,  # at the span's two ends
    parent_bend=Bend,
    start_length=cython.double,
    given_grip=cython.double,  # at the start
    start_grip=cython.double,  # with no slide
    slide=cython.double,  # towards the tip, since the start
    grip=cython.double,  # the share of the friction bound in use, from -1 to 1
    bound=cython.double,  # d(tension)/d(grip), in terms of the base's tension
    lag=cython.double,  # slide that a step may take back
    hold=cython.double,  # d(tension)/d(slide), while it sticks
)
GuidePtr: Any = cython.typedef(cython.pointer(Guide))


@cython.final
@cython.cclass
class Friction:
    m: Index
    count: Index  # of guides: one for each span, or none while no tendon rubs
    guides: GuidePtr
    preslide: float
    memory: list

    def __init__(self, n: Index, m: Index, present: cython.bint) -> None:
        self.m, self.count, self.memory = m, n * m if present else 0, []
        self.guides = cython.cast(
            "GuidePtr", new_records(self.memory, self.count, cython.sizeof(Guide))
        )


@cython.cfunc
@cython.inline
@cython.nogil
def guide_at(friction: Friction, j: Index, t: Index) -> GuidePtr:
    return friction.guides + (j * friction.m + t)


@cython.cfunc
@cython.inline
@cython.nogil
def bend_at_hole(lead: Vec, curvature: float, direction: Vec, turning: Vec, roll: float) -> Bend:
    """Return the angle between a link's inner span and a joint's span."""
    sine = norm(cross(lead, direction))
    cosine_rate = curvature * (lead.y * direction.x - lead.x * direction.y) + dot(lead, turning)
    rate = -cosine_rate / sine * roll if sine > STRAIGHT else 0.0
    return Bend(angle=atan2(sine, dot(lead, direction)), rate=rate)


@cython.cfunc
@cython.nogil
def measure_bends(guide: GuidePtr, joint: JointPtr, span: SpanPtr) -> cython.void:
    turning = measure_span(joint, span)
    direction, roll, nearness = (
        span.direction,
        joint.roll,
        1.0 - span.length / (MEETING * joint.size),
    )
    if nearness > 0.0:
        length, growth = span.length + HOLE_GAP * joint.size, span.arm / roll
        chord = add(times(length, direction), vec(0.0, MEETING * joint.size * nearness**2, 0.0))
        rate = add(mix(length, turning, growth, direction), vec(0.0, -2.0 * nearness * growth, 0.0))
        inverse = 1.0 / norm(chord)
        direction = times(inverse, chord)
        turning = mix(inverse, rate, -inverse * dot(direction, rate), direction)
    lead = contact_axes(joint.child, span.child_lead)
    guide.child_bend = bend_at_hole(lead, joint.child_curvature, direction, turning, roll)
    lead = contact_axes(joint.parent, span.parent_lead)
    guide.parent_bend = bend_at_hole(lead, joint.parent_curvature, direction, turning, roll)


@cython.cfunc
@cython.nogil
def measure_wraps(
    guide: GuidePtr, joint: JointPtr, span: SpanPtr, pulleys: PulleysPtr
) -> cython.void:
    """As `measure_bends`. The rates leave out the change of a helix's pitch. Loops do not rub."""
    way = measure_over_pulleys(joint, span, pulleys)
    if not is_wrapped(way):
        measure_bends(guide, joint, span)
        return
    direction, swing, roll = span.direction, swing_of(joint, way), joint.roll
    turning, flat = vec(-swing * direction.y, swing * direction.x, 0.0), sqrt(1.0 - direction.z**2)
    if way.lower_radius == 0.0:
        lead = contact_axes(joint.child, span.child_lead)
        guide.child_bend = bend_at_hole(lead, joint.child_curvature, direction, turning, roll)
    else:
        share = flat if way.lower_wrap >= 0.0 else 0.0  # it unwinds into a loop
        angle = turn_onto(span.child_lead, pulleys.lower.lead, direction.z) + share * way.lower_wrap
        rate = copysign(share, way.lower_radius) * (swing + joint.child_curvature) * roll
        guide.child_bend = Bend(angle=angle, rate=rate)
    if way.upper_radius == 0.0:
        lead = contact_axes(joint.parent, span.parent_lead)
        guide.parent_bend = bend_at_hole(lead, joint.parent_curvature, direction, turning, roll)
    else:
        share = flat if way.upper_wrap >= 0.0 else 0.0
        angle = (
            turn_onto(span.parent_lead, pulleys.upper.lead, direction.z) + share * way.upper_wrap
        )
        rate = -copysign(share, way.upper_radius) * (swing + joint.parent_curvature) * roll
        guide.parent_bend = Bend(angle=angle, rate=rate)


@cython.cfunc
@cython.inline
@cython.nogil
def turn_onto(inner: Vec, lead: Vec, rise: float) -> float:
    """Return the turn at a hole, between a link's inner span and the piece to its pulley."""
    outer = mix(sqrt(1.0 - rise * rise), lead, rise, vec(0.0, 0.0, 1.0))
    return atan2(norm(cross(inner, outer)), dot(inner, outer))


@cython.cfunc
@cython.nogil
def transmit(pulls: Pulls, friction: Friction, chain: Chain, t: Index) -> cython.void:
    """Set the share of the base's tension that reaches each span of one tendon."""
    tendon, tension = chain.tendons + t, pulls.tendons[t].tension
    slide = 0.0
    for j in range(tendon.joints - 1, -1, -1):
        guide, span = guide_at(friction, j, t), span_at(chain, j, t)
        if span.pulleys == NO_PULLEYS:
            measure_bends(guide, chain.joints + j, span)
        else:
            measure_wraps(guide, chain.joints + j, span, chain.pulleys + span.pulleys)
        slide += span.length - guide.start_length
        guide.slide = slide
    exponent, bend_below = 0.0, 0.0
    for j in range(tendon.joints):
        guide = guide_at(friction, j, t)
        bound = tendon.friction * (bend_below + guide.child_bend.angle)
        guide.bound, guide.lag = tension * bound, guide.slide
        if not pulls.given:
            grip = guide.start_grip + guide.slide / friction.preslide
            guide.grip = clamp(grip, -1.0, 1.0)
            guide.hold = guide.bound / friction.preslide if fabs(grip) <= 1.0 else 0.0
        exponent += bound * guide.grip
        span_pull(pulls, j, t).ratio = exp(exponent)
        bend_below = guide.parent_bend.angle


@cython.cfunc
@cython.inline
@cython.nogil
def tension_rate(
    pulls: Pulls, friction: Friction, chain: Chain, j: Index, t: Index, beyond: cython.bint
) -> float:
    """Return how joint j's angle changes the tension through the bends of its span.

    The change is that in the span itself, or that `beyond` it, in terms of the base's tension.
    """
    tendon, guide = chain.tendons + t, guide_at(friction, j, t)
    rate = guide.grip * guide.child_bend.rate
    if beyond and j + 1 < tendon.joints:
        rate += guide_at(friction, j + 1, t).grip * guide.parent_bend.rate
    return pulls.tendons[t].tension * tendon.friction * rate
