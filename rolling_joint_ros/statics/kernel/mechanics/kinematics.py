"""From the contacts to the links' poses and the tendons' spans."""

import cython
from cython.cimports.libc.math import sqrt

from ..layouts import NO_PULLEYS, JointPtr, PulleysPtr, SpanPtr
from ..vectors import Frame, Vec, add, cross, dot, mix, sub, times, vec, world_frame
from .chain import Chain, span_at
from .contact_frame import contact_point
from .lookup import look_up_surfaces
from .planar import chain_frame, cross_axis
from .pulleys import Way, add_loops, is_wrapped, measure_wrapped_span, taut_way

# Two holes that lie on their surfaces meet when the contact reaches them, and the span's direction
# is then 0/0. Its limit is the contact normal, which this gap (in link sizes) selects.
HOLE_GAP = 1e-10
# The gap fades away as a span grows to this many link sizes, so that any longer one is exact.
CLOSE_HOLES = 1e-2
# Holes that stand proud of their surfaces pass through each other, and the length has a kink
# there. Within this angle it is a parabola (Huber), so that an equilibrium on it can be found.
KINK_ANGLE = 1e-7


@cython.cfunc
@cython.inline
@cython.nogil
def place_link(joint: JointPtr, below: Frame, planar: cython.bint) -> Frame:
    """T[i+1] = T[i] · Ry(twist) · S_child · (Ry(twist) · S_parent)⁻¹, through the contact frame."""
    x, axis = below.x, below.z
    twisted: cython.bint = not planar and joint.twisted
    if twisted:
        twist = joint.child_twist
        x = mix(twist.cos, below.x, -twist.sin, below.z)
        axis = mix(twist.sin, below.x, twist.cos, below.z)
    child, parent = joint.child, joint.parent
    point = add(below.origin, mix(child.x, x, child.y, below.y))
    tangent = mix(child.cos, x, child.sin, below.y)
    normal = mix(-child.sin, x, child.cos, below.y)
    joint.contact = contact = chain_frame(tangent, normal, axis, point, planar)
    joint.swing = cross_axis(point, axis, planar)
    x = mix(parent.cos, contact.x, -parent.sin, contact.y)
    y = mix(parent.sin, contact.x, parent.cos, contact.y)
    origin = sub(point, mix(parent.x, x, parent.y, y))
    if twisted:
        twist = joint.parent_twist
        x, axis = mix(twist.cos, x, twist.sin, axis), mix(-twist.sin, x, twist.cos, axis)
    joint.link = link = chain_frame(x, y, axis, origin, planar)
    return link


@cython.cfunc
@cython.inline
@cython.nogil
def measure_span(joint: JointPtr, span: SpanPtr) -> Vec:
    """Set the span's length and its two derivatives, and return d(direction)/ds."""
    lower = contact_point(joint.child, span.child_hole)
    upper = contact_point(joint.parent, span.parent_hole)
    chord, close = sub(upper, lower), CLOSE_HOLES * joint.size
    square, gap, rounding = dot(chord, chord), 0.0, 0.0
    if square < close * close:
        gap = HOLE_GAP * joint.size * (1.0 - square / (close * close))
        chord = vec(chord.x, chord.y + gap, chord.z)
        square = dot(chord, chord)
        rounding = KINK_ANGLE * KINK_ANGLE * (upper.x * upper.x + upper.y * upper.y + gap * gap)

    # The root and the division are slow, so neither waits for the other.
    length, inverse_square = sqrt(max(square, rounding)), 1.0 / max(square, rounding)
    inverse, straight = length * inverse_square, 1.0
    if square < rounding:
        length, straight = 0.5 * (length + square * inverse), 0.0
    arm, direction = inverse * cross(upper, chord).z, times(inverse, chord)
    span.direction, span.length, span.arm = direction, length - gap, arm

    # In the contact frame, a point p of a link moves by dp/ds = -travel · x - curvature · z × p.
    # From that follow d(length · arm)/dφ, and d(chord)/ds.
    rolling = joint.roll * (joint.parent_curvature * upper.y * gap - joint.travel * chord.y)
    stretching = straight * arm * arm
    span.arm_rate = inverse * (upper.x * lower.x + upper.y * lower.y + rolling - stretching)
    moves = mix(joint.parent_curvature, upper, -joint.child_curvature, lower)
    chord_rate = vec(moves.y, -moves.x, 0.0)
    return mix(inverse, chord_rate, -straight * inverse * dot(direction, chord_rate), direction)


@cython.cfunc
@cython.nogil
def measure_over_pulleys(joint: JointPtr, span: SpanPtr, pulleys: PulleysPtr) -> Way:
    way = taut_way(joint, span, pulleys)
    if is_wrapped(way):
        measure_wrapped_span(joint, span, way)
        if pulleys.turns > 0.0:
            add_loops(joint, span, way, pulleys.turns)
    else:
        measure_span(joint, span)
    return way


@cython.cfunc
@cython.inline
@cython.nogil
def stack_links(chain: Chain, planar: cython.bint) -> cython.void:
    link = world_frame()
    for j in range(chain.n):
        link = place_link(chain.joints + j, link, planar)


@cython.cfunc
@cython.nogil
def place_links(chain: Chain) -> cython.void:
    """Place the links and the spans, once the surfaces have been looked up."""
    if chain.planar:
        stack_links(chain, True)
    else:
        stack_links(chain, False)
    for t in range(chain.m):
        tendon = chain.tendons + t
        length = tendon.inner_length
        for j in range(tendon.first_joint, tendon.joints):
            span = span_at(chain, j, t)
            if span.pulleys == NO_PULLEYS:
                measure_span(chain.joints + j, span)
            else:
                measure_over_pulleys(chain.joints + j, span, chain.pulleys + span.pulleys)
            length += span.length
        tendon.length = length


@cython.cfunc
@cython.nogil
def place_chain(chain: Chain) -> cython.void:
    moved: cython.bint = False
    for j in range(chain.n):
        if chain.joints[j].s != chain.joints[j].placed_s:
            look_up_surfaces(chain, chain.joints + j)
            moved = True
    if moved:
        place_links(chain)


@cython.cfunc
@cython.nogil
def place_at_rest(chain: Chain) -> cython.void:
    """Every solve without a start begins here, and a copy is faster than placing it again."""
    if chain.knows_rest:
        copy_placement(chain, chain.joints, chain.spans, chain.rest_joints, chain.rest_spans)
        for t in range(chain.m):
            chain.tendons[t].length = chain.rest_lengths[t]
        return
    for j in range(chain.n):
        chain.joints[j].s = chain.joints[j].rest
    place_chain(chain)
    if cython.compiled:  # plain Python would share the records, and not copy them
        copy_placement(chain, chain.rest_joints, chain.rest_spans, chain.joints, chain.spans)
        for t in range(chain.m):
            chain.rest_lengths[t] = chain.tendons[t].length
        chain.knows_rest = True


@cython.cfunc
@cython.inline
@cython.nogil
def copy_placement(
    chain: Chain, joints: JointPtr, spans: SpanPtr, from_joints: JointPtr, from_spans: SpanPtr
) -> cython.void:
    for j in range(chain.n):
        joints[j] = from_joints[j]
    for k in range(chain.n * chain.m):
        spans[k] = from_spans[k]
