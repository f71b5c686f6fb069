"""Measures a site's gap, and how its place and its normal follow the link."""

from typing import Any

import cython
from cython.cimports.libc.math import copysign, fabs

from ...layouts import TUBE, ShapePtr
from ...memory import Index
from ...vectors import Vec, add, clamp, cross, dot, mix, norm, sub, times
from .shapes import bend_normal, bend_vertex, distance_from, normal_change
from .touching import ENDS, CapsulePtr, TouchPtr

SLOPE_ROUNDING = 1e-15  # of the distance along the axis, per unit of its length
NARROWEST_BRACKET = 1e-15
MOST_BRACKET_STEPS = 120

Change: Any = cython.struct(place=Vec, normal=Vec, gap=cython.double)


@cython.cfunc
@cython.inline
@cython.nogil
def measure_at(touch: TouchPtr, shape: ShapePtr, capsule: CapsulePtr, along: float) -> cython.void:
    touch.along, touch.place = along, mix(1.0 - along, capsule.start, along, capsule.end)
    touch.distance = distance_from(shape, touch.place, touch.distance.segment)
    touch.gap, touch.normal = touch.distance.value - capsule.radius, touch.distance.normal


@cython.cfunc
@cython.nogil
def slide_to_nearest(
    touch: TouchPtr, shape: ShapePtr, capsule: CapsulePtr, tether: float
) -> cython.void:
    """Minimise the distance and the anchor's spring, both convex, by bracketed Newton steps."""
    axis, along = sub(capsule.end, capsule.start), touch.along
    low, high, last_step = -1.0, 2.0, 2.0  # beyond the ends, until those have been tried
    low_normal, low_slope, high_normal, high_slope = axis, 0.0, axis, 0.0
    for _step in range(MOST_BRACKET_STEPS):
        measure_at(touch, shape, capsule, along)
        slope = dot(touch.normal, axis) + tether * (along - touch.anchor)
        touch.slides = not ((along == 0.0 and slope > 0.0) or (along == 1.0 and slope < 0.0))
        if not touch.slides or fabs(slope) <= SLOPE_ROUNDING * capsule.length:
            break
        if slope < 0.0:
            low, low_normal, low_slope = along, touch.normal, slope
        else:
            high, high_normal, high_slope = along, touch.normal, slope
        if high - low <= NARROWEST_BRACKET:  # inside a shape, the distance has kinks
            share = low_slope / (low_slope - high_slope)
            touch.normal = mix(1.0 - share, low_normal, share, high_normal)
            break
        step = -slope / (dot(axis, normal_change(touch.distance, axis)) + tether)
        step += copysign(0.5 * NARROWEST_BRACKET, step)
        following = clamp(along + step, 0.0, 1.0)
        is_slow: cython.bint = high - low <= 1.0 and fabs(step) > 0.5 * last_step
        if is_slow or not low < following < high:
            following = 0.5 * (max(low, 0.0) + min(high, 1.0))
        along, last_step = following, fabs(following - along)
    touch.gap += 0.5 * tether * (touch.along - touch.anchor) ** 2


@cython.cfunc
@cython.nogil
def cross_bend(touch: TouchPtr, shape: ShapePtr, capsule: CapsulePtr) -> cython.void:
    """The wall has a ridge on the inside of a bend, on which the axis slides where it crosses.

    An axis that ends short of the bend has a wider gap for it, so that the site fades out.
    """
    bend, vertex, axis = touch.bend, touch.vertex, sub(capsule.end, capsule.start)
    first, last = dot(bend, sub(capsule.start, vertex)), dot(bend, sub(capsule.end, vertex))
    touch.slides = first * last < 0.0
    if touch.slides:
        measure_at(touch, shape, capsule, first / (first - last))
        touch.normal = mix(1.0, touch.normal, -dot(touch.normal, axis) / dot(bend, axis), bend)
    else:
        measure_at(touch, shape, capsule, 0.0 if fabs(first) < fabs(last) else 1.0)
        short = first if fabs(first) < fabs(last) else last
        touch.gap += short * short / capsule.radius
        touch.normal = mix(1.0, touch.normal, 2.0 * short / capsule.radius, bend)
    touch.gap += touch.relief


@cython.cfunc
@cython.nogil
def relief_at(touch: TouchPtr, capsule: CapsulePtr) -> float:
    """Return how steeply the gap falls from a bend, along the axis. At a true contact it does not.

    The walls before and after the bend are each other's mirror images.
    """
    axis, normal = sub(capsule.end, capsule.start), touch.distance.normal
    across = dot(normal, touch.bend) * dot(axis, touch.bend) / dot(touch.bend, touch.bend)
    return max(fabs(dot(normal, axis) - across) - fabs(across), 0.0)


@cython.cfunc
@cython.inline
@cython.nogil
def measure_gap(
    touch: TouchPtr, shape: ShapePtr, capsule: CapsulePtr, tether: float
) -> cython.void:
    if touch.site < ENDS:
        measure_at(touch, shape, capsule, touch.site)
        touch.slides = False
    elif shape.kind == TUBE:
        cross_bend(touch, shape, capsule)
    else:
        slide_to_nearest(touch, shape, capsule, tether)


@cython.cfunc
@cython.nogil
def leeway_of_bend(shape: ShapePtr, capsule: CapsulePtr, site: Index) -> float:
    """Return how far the axis must at least move, before it crosses a bend inside the tube."""
    bend, vertex = bend_normal(shape, site - 1), bend_vertex(shape, site - 1)
    first, last = dot(bend, sub(capsule.start, vertex)), dot(bend, sub(capsule.end, vertex))
    aside = norm(sub(capsule.start, vertex)) - capsule.length - shape.size.x / norm(bend)
    return max(aside, min(fabs(first), fabs(last)) if first * last > 0.0 else 0.0)


@cython.cfunc
@cython.inline
@cython.nogil
def change_of(touch: TouchPtr, is_bend: cython.bint, axis: Vec, turn: Vec, shift: Vec) -> Change:
    """For a twist about the origin. A sliding site's normal stays square to the axis."""
    moves = add(shift, cross(turn, touch.place))
    place, normal = moves, normal_change(touch.distance, moves)
    if touch.slides:
        tilt, by_slide = dot(touch.normal, cross(turn, axis)), normal_change(touch.distance, axis)
        if is_bend:
            slide = -dot(touch.bend, moves) / dot(touch.bend, axis)
        else:
            slide = -(dot(axis, normal) + tilt) / (dot(axis, by_slide) + touch.tether)
        place, normal = mix(1.0, moves, slide, axis), mix(1.0, normal, slide, by_slide)
        if is_bend:
            normal = sub(
                normal, times((dot(axis, normal) + tilt) / dot(touch.bend, axis), touch.bend)
            )
    return Change(place=place, normal=normal, gap=dot(touch.normal, moves))
