"""Finds the ridges of a tube's wall that lie at none of its bends.

Where a tube bends more tightly than its radius, or runs into itself, the walls of segments that are
no neighbours meet. A link that has entered such a ridge gets a spare site, with the ridge's tangent
plane in place of a bend's.
"""

import cython

from ...layouts import TUBE, ShapePtr
from ...memory import Index
from ...vectors import Vec, mix, norm, sub, times
from ..pulls import UNBOUNDED
from .shapes import Distance, distance_from
from .touching import NO_TOUCH, SPARE_SITES, CapsulePtr, Touching, add_touch, find_touch, site_count

RIDGE_BISECTIONS = 50
MOST_RIDGES = 1000  # along one axis
SAME_RIDGE = 0.01  # of the axis: a site this near was placed for the same ridge


@cython.cfunc
@cython.inline
@cython.nogil
def axis_point(capsule: CapsulePtr, along: float) -> Vec:
    return mix(1.0 - along, capsule.start, along, capsule.end)


@cython.cfunc
@cython.nogil
def add_ridges(touching: Touching, depth: float) -> cython.bint:
    """Give a site to each link's deepest ridge, if it is deeper than this. Return if any is."""
    found: cython.bint = False
    for k in range(touching.count):
        touch = touching.touches + k
        is_tube: cython.bint = touching.shapes[touch.shape].kind == TUBE
        if is_tube and touch.site == 0 and touching.capsules[touch.link].length > 0.0:
            found = add_deepest_ridge(touching, touch.link, touch.shape, depth) or found
    return found


@cython.cfunc
@cython.nogil
def add_deepest_ridge(touching: Touching, link: Index, tube: Index, depth: float) -> cython.bint:
    """Walk along the axis, and look at each place where another segment becomes the nearest."""
    shape: ShapePtr = touching.shapes + tube
    capsule, low, found = touching.capsules + link, 0.0, 0
    before: Distance = distance_from(shape, capsule.start, 0)
    place, plane = capsule.start, capsule.start
    for _ridge in range(MOST_RIDGES):
        high, after = 1.0, distance_from(shape, capsule.end, before.segment)
        if after.segment == before.segment:
            break
        for _bisection in range(RIDGE_BISECTIONS):
            middle = distance_from(shape, axis_point(capsule, 0.5 * (low + high)), before.segment)
            if middle.segment == before.segment:
                low, before = 0.5 * (low + high), middle
            else:
                high, after = 0.5 * (low + high), middle
        kink = sub(after.normal, before.normal)
        if capsule.radius - after.value > depth and norm(kink) > 0.0:
            depth, found = capsule.radius - after.value, 1
            place, plane = axis_point(capsule, high), times(1.0 / norm(kink), kink)
        low, before = high, after
    if found:
        place_spare_site(touching, link, tube, place, plane)
    return found > 0


@cython.cfunc
@cython.nogil
def place_spare_site(
    touching: Touching, link: Index, tube: Index, place: Vec, plane: Vec
) -> cython.void:
    """Take the one that was placed for this ridge, or an unused one, or else the nearest."""
    first = site_count(touching.shapes + tube, touching.capsules + link)
    chosen, nearest = NO_TOUCH, UNBOUNDED
    for site in range(first, first + SPARE_SITES):
        k = find_touch(touching, link, tube, site)
        if k == NO_TOUCH:
            k = touching.count
            add_touch(touching, link, tube, site).place = place
        if norm(sub(touching.touches[k].place, place)) < nearest:
            chosen, nearest = k, norm(sub(touching.touches[k].place, place))
        if nearest < SAME_RIDGE * touching.capsules[link].length:
            break
    touch = touching.touches + chosen
    touch.vertex, touch.bend, touch.relief = place, plane, 0.0
