"""From the contacts to the links' poses and the tendons' spans."""

import cython
from cython.cimports.libc.math import sqrt

from .records import Frame, Index, JointPtr, Pose2, SpanPtr, Vec
from .vectors import add, cross, dot, make_frame, mix, sub, times, vec, zero
from .work import Work, joint_at, span_at, tendon_at

# Two holes that lie on their surfaces meet when the contact reaches them, and the span's direction
# is then 0/0. Its limit is the contact normal, which this gap (in link sizes) selects.
HOLE_GAP = cython.declare(cython.double, 1e-10)
# Holes that stand proud of their surfaces pass through each other, and the length has a kink
# there. It is rounded over this angle, so that an equilibrium on the kink can be found.
KINK_ANGLE = cython.declare(cython.double, 1e-7)


@cython.cfunc
@cython.inline
@cython.nogil
def horner(c: cython.p_double, at: Index, t: float) -> float:
    high = ((c[at + 84] * t + c[at + 72]) * t + c[at + 60]) * t + c[at + 48]
    return (((high * t + c[at + 36]) * t + c[at + 24]) * t + c[at + 12]) * t + c[at]


@cython.cfunc
@cython.inline
@cython.nogil
def read_pose(c: cython.p_double, at: Index, t: float) -> Pose2:
    return Pose2(
        x=horner(c, at, t),
        y=horner(c, at + 1, t),
        cos=horner(c, at + 2, t),
        sin=horner(c, at + 3, t),
    )


@cython.cfunc
@cython.inline
@cython.nogil
def find_segment(table: cython.p_double, joint: JointPtr) -> cython.void:
    first, count = joint.first_segment, joint.segments
    while count > 1:
        half = count >> 1
        first += half if table[100 * (first + half)] <= joint.s else 0
        count -= half
    joint.segment, joint.segment_low = 100 * first, table[100 * first]
    is_last: cython.bint = first + 1 == joint.first_segment + joint.segments
    joint.segment_high = joint.high if is_last else table[100 * first + 100]


@cython.cfunc
@cython.inline
@cython.nogil
def look_up_surfaces(table: cython.p_double, joint: JointPtr) -> cython.void:
    """Evaluate the joint's segment at s; `tables.py` gives the layout."""
    if not joint.segment_low <= joint.s < joint.segment_high:
        find_segment(table, joint)
    at = joint.segment
    t = (joint.s - table[at + 1]) * table[at + 2]
    child, parent = read_pose(table, at + 4, t), read_pose(table, at + 8, t)
    child_curvature, parent_curvature = horner(table, at + 12, t), horner(table, at + 13, t)
    joint.angle, joint.piece = horner(table, at + 14, t), table[at + 3]
    joint.child, joint.parent = child, parent
    joint.child_curvature, joint.parent_curvature = child_curvature, parent_curvature
    joint.roll = 1.0 / (child_curvature - parent_curvature)


@cython.cfunc
@cython.inline
@cython.nogil
def place_link(joint: JointPtr, below: Frame) -> cython.void:
    """T[i+1] = T[i] · Ry(twist) · S_child · (Ry(twist) · S_parent)⁻¹, through the contact frame."""
    x, axis = below.x, below.z
    if joint.twisted:
        x = mix(joint.child_cos, below.x, -joint.child_sin, below.z)
        axis = mix(joint.child_sin, below.x, joint.child_cos, below.z)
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
        x, axis = (
            mix(joint.parent_cos, x, joint.parent_sin, axis),
            mix(-joint.parent_sin, x, joint.parent_cos, axis),
        )
    joint.link = make_frame(x, y, axis, origin)


@cython.cfunc
@cython.inline
@cython.nogil
def contact_axes(surface: Pose2, a: Vec) -> Vec:
    return vec(surface.cos * a.x + surface.sin * a.y, surface.cos * a.y - surface.sin * a.x, a.z)


@cython.cfunc
@cython.inline
@cython.nogil
def contact_point(surface: Pose2, a: Vec) -> Vec:
    return contact_axes(surface, vec(a.x - surface.x, a.y - surface.y, a.z))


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

    # In the contact frame, a point p of a link moves by dp/ds = -x - curvature · z × p.
    upper_x, upper_y = joint.parent_curvature * upper.y, -joint.parent_curvature * upper.x
    chord_rate = vec(
        upper_x - joint.child_curvature * lower.y, upper_y + joint.child_curvature * lower.x, 0.0
    )
    turning = mix(inverse, chord_rate, -inverse * dot(direction, chord_rate), direction)
    span.direction = direction
    span.length = length - gap
    span.arm = upper.x * direction.y - upper.y * direction.x
    span.arm_rate = joint.roll * (
        (upper_x - 1.0) * direction.y
        - upper_y * direction.x
        + upper.x * turning.y
        - upper.y * turning.x
    )
    return turning


@cython.cfunc
@cython.inline
@cython.nogil
def world_frame() -> Frame:
    return make_frame(vec(1.0, 0.0, 0.0), vec(0.0, 1.0, 0.0), vec(0.0, 0.0, 1.0), zero())


@cython.cfunc
@cython.nogil
def place_chain(w: Work) -> cython.void:
    for j in range(w.n):
        look_up_surfaces(w.table, joint_at(w, j))
    place_links(w)


@cython.cfunc
@cython.nogil
def place_links(w: Work) -> cython.void:
    """Place the links and the spans, once the surfaces have been looked up."""
    place_link(joint_at(w, 0), world_frame())
    for j in range(1, w.n):
        place_link(joint_at(w, j), w.joints[j - 1].link)
    for t in range(w.m):
        tendon = tendon_at(w, t)
        length = tendon.inner_length
        for j in range(tendon.joints):
            span = span_at(w, j, t)
            measure_span(joint_at(w, j), span)
            length += span.length
        tendon.length = length
