"""From the contacts to the links' poses and the tendons' spans."""

import cython
from cython.cimports.libc.math import sqrt

from ..layouts import NO_PULLEYS, JointPtr, PulleysPtr, SpanPtr
from ..vectors import Frame, Vec, add, cross, dot, make_frame, mix, sub, times, vec, world_frame
from .chain import Chain, span_at
from .contact_frame import contact_point
from .lookup import look_up_surfaces
from .pulleys import Way, is_wrapped, measure_wrapped_span, taut_way

# Two holes that lie on their surfaces meet when the contact reaches them, and the span's direction
# is then 0/0. Its limit is the contact normal, which this gap (in link sizes) selects.
HOLE_GAP = 1e-10
# Holes that stand proud of their surfaces pass through each other, and the length has a kink
# there. It is rounded over this angle, so that an equilibrium on the kink can be found.
KINK_ANGLE = 1e-7


@cython.cfunc
@cython.inline
@cython.nogil
def place_link(joint: JointPtr, below: Frame) -> cython.void:
    """T[i+1] = T[i] · Ry(twist) · S_child · (Ry(twist) · S_parent)⁻¹, through the contact frame."""
    x, axis = below.x, below.z
    if joint.twisted:
        twist = joint.child_twist
        x = mix(twist.cos, below.x, -twist.sin, below.z)
        axis = mix(twist.sin, below.x, twist.cos, below.z)
    child, parent = joint.child, joint.parent
    point = add(below.origin, mix(child.x, x, child.y, below.y))
    tangent = mix(child.cos, x, child.sin, below.y)
    normal = mix(-child.sin, x, child.cos, below.y)
    joint.contact = make_frame(tangent, normal, axis, point)
    joint.swing = cross(point, axis)
    x = mix(parent.cos, tangent, -parent.sin, normal)
    y = mix(parent.sin, tangent, parent.cos, normal)
    origin = sub(point, mix(parent.x, x, parent.y, y))
    if joint.twisted:
        twist = joint.parent_twist
        x, axis = mix(twist.cos, x, twist.sin, axis), mix(-twist.sin, x, twist.cos, axis)
    joint.link = make_frame(x, y, axis, origin)


@cython.cfunc
@cython.inline
@cython.nogil
def measure_span(joint: JointPtr, span: SpanPtr) -> Vec:
    """Set the span's length and its two derivatives, and return d(direction)/ds."""
    lower = contact_point(joint.child, span.child_hole)
    upper = contact_point(joint.parent, span.parent_hole)
    gap = HOLE_GAP * joint.size
    chord = vec(upper.x - lower.x, upper.y - lower.y + gap, upper.z - lower.z)
    rounding = KINK_ANGLE * KINK_ANGLE * (upper.x * upper.x + upper.y * upper.y)
    length = sqrt(dot(chord, chord) + rounding + 1e-12 * gap * gap)
    inverse = 1.0 / length
    direction = times(inverse, chord)

    # In the contact frame, a point p of a link moves by dp/ds = -travel · x - curvature · z × p.
    upper_x, upper_y = joint.parent_curvature * upper.y, -joint.parent_curvature * upper.x
    chord_rate = vec(
        upper_x - joint.child_curvature * lower.y, upper_y + joint.child_curvature * lower.x, 0.0
    )
    turning = mix(inverse, chord_rate, -inverse * dot(direction, chord_rate), direction)
    span.direction = direction
    span.length = length - gap
    span.arm = upper.x * direction.y - upper.y * direction.x
    span.arm_rate = joint.roll * (
        (upper_x - joint.travel) * direction.y
        - upper_y * direction.x
        + upper.x * turning.y
        - upper.y * turning.x
    )
    return turning


@cython.cfunc
@cython.nogil
def measure_over_pulleys(joint: JointPtr, span: SpanPtr, pulleys: PulleysPtr) -> Way:
    way = taut_way(joint, span, pulleys)
    if is_wrapped(way):
        measure_wrapped_span(joint, span, way)
    else:
        measure_span(joint, span)
    return way


@cython.cfunc
@cython.nogil
def place_links(chain: Chain) -> cython.void:
    """Place the links and the spans, once the surfaces have been looked up."""
    place_link(chain.joints + 0, world_frame())
    for j in range(1, chain.n):
        place_link(chain.joints + j, chain.joints[j - 1].link)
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
