"""Carries contacts from one solve to the next: reads a start's, and writes a result's."""

import cython

from ...layouts import TouchedPtr
from ...memory import Index
from ...vectors import mix, norm, times, zero
from ..chain import Chain
from ..kinematics import place_chain
from .pressing import IDLE_FORCE, free_gap, set_firmness
from .survey import measure_link
from .touching import NO_TOUCH, Touching, TouchPtr, add_touch, find_touch, site_count

OVERLAP = 1e-7  # link sizes. A result may penetrate this far, so less is no overlap
TRACE_FORCE = 1e-7  # of the nominal one: what a search leaves on a limp link that it pushed aside


@cython.cfunc
@cython.nogil
def forget_touches(touching: Touching) -> cython.void:
    touching.count = 0
    for link in range(touching.links):
        capsule = touching.capsules + link
        capsule.first_touch, capsule.leeway = NO_TOUCH, -1.0
        capsule.surveyed_start, capsule.surveyed_end = zero(), zero()


@cython.cfunc
@cython.nogil
def deepest_touch(touching: Touching, chain: Chain, first: Index, last: Index) -> Index:
    """Measure the links in this range. Return NO_TOUCH if none of them overlaps an obstacle."""
    deepest, least = NO_TOUCH, -OVERLAP * chain.size
    for link in range(first, last):
        measure_link(touching, chain, link)
        k = touching.capsules[link].first_touch
        while k != NO_TOUCH:
            gap = free_gap(touching, touching.touches + k)
            if gap < least:
                deepest, least = k, gap
            k = touching.touches[k].next
    return deepest


@cython.cfunc
@cython.nogil
def begin_touching(touching: Touching, chain: Chain) -> cython.void:
    """The start's forces are only a guess: its obstacles may have been others."""
    place_chain(chain)
    set_firmness(touching, chain, 1.0)
    touching.nominal_force = IDLE_FORCE
    forget_touches(touching)
    touching.base_overlaps = deepest_touch(touching, chain, 0, 1) != NO_TOUCH
    forget_touches(touching)
    for k in range(touching.start_count):
        guess_touch(touching, touching.start_touches + k)
    touching.start_overlaps = deepest_touch(touching, chain, 1, touching.links) != NO_TOUCH


@cython.cfunc
@cython.nogil
def guess_touch(touching: Touching, earlier: TouchedPtr) -> cython.void:
    link, site = cython.cast(Index, earlier.link), cython.cast(Index, earlier.site)
    for k in range(touching.obstacles if 0 < link < touching.links else 0):
        shape = touching.shapes + k
        is_site: cython.bint = 0 <= site < site_count(shape, touching.capsules + link)
        if (
            shape.load == earlier.load
            and is_site
            and find_touch(touching, link, k, site) == NO_TOUCH
        ):
            touch = add_touch(touching, link, k, site)
            touch.multiplier, touch.force = earlier.force, earlier.force
            touch.along, touch.anchor = earlier.along, earlier.anchor
            touch.kept_force, touch.kept_anchor = earlier.force, earlier.anchor


@cython.cfunc
@cython.nogil
def write_touch(touching: Touching, touch: TouchPtr) -> cython.void:
    out, radius = touching.written + touching.written_count, touching.capsules[touch.link].radius
    out.link, out.load, out.site = touch.link, touching.shapes[touch.shape].load, touch.site
    out.along, out.anchor, out.gap, out.force = touch.along, touch.anchor, touch.gap, touch.force
    out.point = mix(1.0, touch.place, -radius / max(norm(touch.normal), OVERLAP), touch.normal)
    out.push = times(touch.force, touch.normal)
    touching.written_count += 1


@cython.cfunc
@cython.nogil
def write_touches(touching: Touching, chain: Chain, found: cython.bint) -> cython.void:
    """Write those that carry a force. After a failure, write the overlap that may be its cause."""
    touching.written_count = 0
    if found:
        for k in range(touching.count):
            touch = touching.touches + k
            is_limp_link: cython.bint = touching.capsules[touch.link].acting_force == 0.0
            if touch.force > (TRACE_FORCE * touching.nominal_force if is_limp_link else 0.0):
                write_touch(touching, touch)
    elif touching.base_overlaps or touching.start_overlaps:
        first: Index = 0 if touching.base_overlaps else 1
        k = deepest_touch(touching, chain, first, 1 if touching.base_overlaps else touching.links)
        if k != NO_TOUCH:
            write_touch(touching, touching.touches + k)
