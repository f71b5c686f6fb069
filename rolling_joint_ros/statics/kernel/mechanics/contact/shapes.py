"""The obstacles' shapes. Each is one function: the signed distance from a point in its frame."""

from typing import Any

import cython
from cython.cimports.libc.math import copysign, fabs

from ...layouts import BOX, CYLINDER, PLANE, SPHERE, VERTEX, ShapePtr
from ...memory import Doubles, Index
from ...vectors import (
    Vec,
    add,
    clamp,
    dot,
    mix,
    norm,
    read_vec,
    rotate,
    sub,
    times,
    unit,
    unrotate,
    vec,
    zero,
)

LEAST_RADIUS = 1e-12  # m. Any nearer to a centre or an axis, a point has no direction from it

# The distance's gradient is `normal`. Its Hessian is `curvature` in every direction across that,
# and `excess` more along `tangent`.
Distance: Any = cython.struct(
    value=cython.double,
    normal=Vec,
    curvature=cython.double,
    tangent=Vec,
    excess=cython.double,
    segment=Index,  # of a tube, that is nearest
)


@cython.cfunc
@cython.inline
@cython.nogil
def from_face(value: float, normal: Vec) -> Distance:
    return Distance(
        value=value, normal=normal, curvature=0.0, tangent=zero(), excess=0.0, segment=0
    )


@cython.cfunc
@cython.inline
@cython.nogil
def from_point(offset: Vec) -> Distance:
    length = norm(offset)
    found = from_face(length, times(1.0 / length, offset) if length > LEAST_RADIUS else unit(0))
    found.curvature = 1.0 / max(length, LEAST_RADIUS)
    return found


@cython.cfunc
@cython.inline
@cython.nogil
def from_edge(offset: Vec, direction: Vec) -> Distance:
    found = from_point(offset)
    found.tangent, found.excess = direction, -found.curvature
    return found


@cython.cfunc
@cython.inline
@cython.nogil
def from_sphere(radius: float, p: Vec) -> Distance:
    found = from_point(p)
    found.value = found.value - radius
    return found


@cython.cfunc
@cython.inline
@cython.nogil
def from_cylinder(radius: float, half_length: float, p: Vec) -> Distance:
    """Its axis is z, and its ends are flat."""
    side = from_edge(vec(p.x, p.y, 0.0), unit(2))
    side.value = side.value - radius
    end = from_face(fabs(p.z) - half_length, vec(0.0, 0.0, copysign(1.0, p.z)))
    if side.value <= 0.0 or end.value <= 0.0:
        return side if side.value > end.value else end
    along_rim = vec(-side.normal.y, side.normal.x, 0.0)
    rim = from_edge(mix(side.value, side.normal, end.value, end.normal), along_rim)
    rim.excess = rim.excess + side.curvature * dot(rim.normal, side.normal)
    return rim


@cython.cfunc
@cython.inline
@cython.nogil
def from_box(half: Vec, p: Vec) -> Distance:
    beyond = vec(fabs(p.x) - half.x, fabs(p.y) - half.y, fabs(p.z) - half.z)
    most = max(beyond.x, beyond.y, beyond.z)
    if max(min(beyond.x, beyond.y), min(max(beyond.x, beyond.y), beyond.z)) <= 0.0:  # the median
        axis = unit(0 if beyond.x == most else 1 if beyond.y == most else 2)
        return from_face(most, times(copysign(1.0, dot(axis, p)), axis))
    offset = vec(
        copysign(max(beyond.x, 0.0), p.x),
        copysign(max(beyond.y, 0.0), p.y),
        copysign(max(beyond.z, 0.0), p.z),
    )
    if min(beyond.x, beyond.y, beyond.z) > 0.0:
        return from_point(offset)
    return from_edge(offset, unit(0 if beyond.x <= 0.0 else 1 if beyond.y <= 0.0 else 2))


@cython.cfunc
@cython.inline
@cython.nogil
def direction_of(vertices: Doubles, segment: Index) -> Vec:
    start = vertices + segment * VERTEX
    chord = sub(read_vec(start + VERTEX), read_vec(start))
    return times(1.0 / (arc_to(vertices, segment + 1) - arc_to(vertices, segment)), chord)


@cython.cfunc
@cython.inline
@cython.nogil
def arc_to(vertices: Doubles, vertex: Index) -> float:
    return vertices[vertex * VERTEX + VERTEX - 1]


@cython.cfunc
@cython.inline
@cython.nogil
def from_segment(vertices: Doubles, segment: Index, p: Vec) -> Distance:
    offset, direction = (
        sub(p, read_vec(vertices + segment * VERTEX)),
        direction_of(vertices, segment),
    )
    along = dot(offset, direction)
    foot = clamp(along, 0.0, arc_to(vertices, segment + 1) - arc_to(vertices, segment))
    found = from_edge(mix(1.0, offset, -foot, direction), direction if foot == along else zero())
    found.segment = segment
    return found


@cython.cfunc
@cython.inline
@cython.nogil
def from_tube(radius: float, vertices: Doubles, segments: Index, p: Vec, guess: Index) -> Distance:
    """From inside, to its wall. Beyond a far vertex, the centre line stays far for a while."""
    nearest, far_until = from_segment(vertices, guess, p), -1.0
    for segment in range(segments):
        if arc_to(vertices, segment + 1) > far_until and segment != guess:
            away = norm(sub(p, read_vec(vertices + segment * VERTEX)))
            far_until = arc_to(vertices, segment) + away - nearest.value
            if arc_to(vertices, segment + 1) > far_until:
                other = from_segment(vertices, segment, p)
                nearest = other if other.value < nearest.value else nearest
    nearest.value, nearest.normal = radius - nearest.value, times(-1.0, nearest.normal)
    nearest.curvature, nearest.excess = -nearest.curvature, -nearest.excess
    return nearest


@cython.cfunc
@cython.nogil
def distance_from(shape: ShapePtr, point: Vec, segment: Index) -> Distance:
    """In the world. `segment` is a guess at the nearest one of a tube."""
    p, size = unrotate(shape.frame, sub(point, shape.frame.origin)), shape.size
    if shape.kind == SPHERE:
        found = from_sphere(size.x, p)
    elif shape.kind == CYLINDER:
        found = from_cylinder(size.x, size.z, p)
    elif shape.kind == BOX:
        found = from_box(size, p)
    elif shape.kind == PLANE:
        found = from_face(p.z, unit(2))
    else:
        found = from_tube(size.x, shape.vertices, shape.segments, p, segment)
    found.normal, found.tangent = (
        rotate(shape.frame, found.normal),
        rotate(shape.frame, found.tangent),
    )
    return found


@cython.cfunc
@cython.inline
@cython.nogil
def normal_change(distance: Distance, shift: Vec) -> Vec:
    across = mix(1.0, shift, -dot(distance.normal, shift), distance.normal)
    along = distance.excess * dot(distance.tangent, shift)
    return mix(distance.curvature, across, along, distance.tangent)


@cython.cfunc
@cython.inline
@cython.nogil
def bend_normal(tube: ShapePtr, vertex: Index) -> Vec:
    """Return the normal of the plane that halves a bend, times the cosine of half that bend."""
    before, after = direction_of(tube.vertices, vertex - 1), direction_of(tube.vertices, vertex)
    return rotate(tube.frame, mix(0.5, before, 0.5, after))


@cython.cfunc
@cython.inline
@cython.nogil
def bend_vertex(tube: ShapePtr, vertex: Index) -> Vec:
    return add(tube.frame.origin, rotate(tube.frame, read_vec(tube.vertices + vertex * VERTEX)))
