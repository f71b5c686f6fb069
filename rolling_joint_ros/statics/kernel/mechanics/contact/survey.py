"""Places the capsules, finds the sites that are near, and limits the links' steps."""

import cython

from ...layouts import TUBE
from ...memory import Index
from ...vectors import Vec, add, dot, mix, norm, rotate, sub, world_frame
from ..chain import Chain
from ..pulls import UNBOUNDED
from .gaps import leeway_of_bend, measure_gap
from .shapes import distance_from
from .touching import ENDS, NO_TOUCH, CapsulePtr, Touching, add_touch, find_touch, site_count

# In a capsule's radii. A site gets a `Touch` when it may be this near:
NEAR = 1.0
# One step may lead this far into an obstacle. Its axis then stays outside, so it cannot tunnel.
DEEPEST_STEP = 0.5
LEAST_ROOM = 0.25  # for a link that is deep in one already
# Between two obstacles that are both this near, a step must not pass a neck that is too narrow.
PINCH_GAP = 0.5
PINCHED_STEP = 0.05


@cython.cfunc
@cython.inline
@cython.nogil
def place_capsule(capsule: CapsulePtr, chain: Chain, link: Index) -> cython.void:
    frame = chain.joints[link - 1].link if link > 0 else world_frame()
    capsule.start = add(frame.origin, rotate(frame, capsule.own_start))
    capsule.end = add(frame.origin, rotate(frame, capsule.own_end))


@cython.cfunc
@cython.inline
@cython.nogil
def travel_from(capsule: CapsulePtr, start: Vec, end: Vec) -> float:
    return max(norm(sub(capsule.start, start)), norm(sub(capsule.end, end)))


@cython.cfunc
@cython.nogil
def survey(touching: Touching, link: Index) -> cython.void:
    """Give each near site a `Touch`. The others cost nothing until the link has come closer."""
    capsule = touching.capsules + link
    middle = mix(0.5, capsule.start, 0.5, capsule.end)
    capsule.leeway = UNBOUNDED
    capsule.surveyed_start, capsule.surveyed_end = capsule.start, capsule.end
    for k in range(touching.obstacles):
        shape = touching.shapes + k
        least_gap = distance_from(shape, middle, 0).value - 0.5 * capsule.length - capsule.radius
        for site in range(site_count(shape, capsule)):
            leeway = least_gap
            if shape.kind == TUBE and site >= ENDS:
                leeway = max(leeway, leeway_of_bend(shape, capsule, site))
            if find_touch(touching, link, k, site) != NO_TOUCH:
                continue
            if leeway < NEAR * capsule.radius:
                add_touch(touching, link, k, site)
            else:
                capsule.leeway = min(capsule.leeway, leeway)


@cython.cfunc
@cython.nogil
def measure_link(touching: Touching, chain: Chain, link: Index) -> cython.void:
    capsule = touching.capsules + link
    place_capsule(capsule, chain, link)
    if travel_from(capsule, capsule.surveyed_start, capsule.surveyed_end) > 0.5 * capsule.leeway:
        survey(touching, link)
    k = capsule.first_touch
    while k != NO_TOUCH:
        touch = touching.touches + k
        measure_gap(touch, touching.shapes + touch.shape, capsule, touching.tether)
        k = touch.next


@cython.cfunc
@cython.nogil
def is_pinched(touching: Touching, capsule: CapsulePtr) -> cython.bint:
    k, near = capsule.first_touch, PINCH_GAP * capsule.radius
    while k != NO_TOUCH:
        one, k = touching.touches + k, touching.touches[k].next
        later = k if one.gap < near else NO_TOUCH
        while later != NO_TOUCH:
            other, later = touching.touches + later, touching.touches[later].next
            if (
                other.gap < near
                and other.shape != one.shape
                and dot(one.normal, other.normal) < 0.0
            ):
                return True
    return False


@cython.cfunc
@cython.nogil
def mark_room(touching: Touching) -> cython.void:
    """Where the gaps have been measured, at the beginning of a step."""
    for link in range(1, touching.links):
        capsule = touching.capsules + link
        gap = capsule.leeway - travel_from(capsule, capsule.surveyed_start, capsule.surveyed_end)
        k = capsule.first_touch
        while k != NO_TOUCH:
            gap, k = min(gap, touching.touches[k].gap), touching.touches[k].next
        capsule.room = max(gap + DEEPEST_STEP * capsule.radius, LEAST_ROOM * capsule.radius)
        if gap < PINCH_GAP * capsule.radius and is_pinched(touching, capsule):
            capsule.room = max(gap, 0.0) + PINCHED_STEP * capsule.radius
        capsule.marked_start, capsule.marked_end = capsule.start, capsule.end


@cython.cfunc
@cython.nogil
def least_room(touching: Touching) -> float:
    room = UNBOUNDED
    for link in range(1, touching.links):
        room = min(room, touching.capsules[link].room)
    return room


@cython.cfunc
@cython.nogil
def room_used(touching: Touching, chain: Chain) -> float:
    """Return the largest share of its room that a link has moved by, since `mark_room`."""
    used = 0.0
    for link in range(1, touching.links):
        capsule = touching.capsules + link
        place_capsule(capsule, chain, link)
        used = max(
            used, travel_from(capsule, capsule.marked_start, capsule.marked_end) / capsule.room
        )
    return used
