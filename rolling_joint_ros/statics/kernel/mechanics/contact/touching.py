"""What contact keeps: the capsules, the obstacles, and the places at which they may touch.

A capsule can touch an obstacle at a few *sites*: at either end of its axis, and in between at the
point nearest to a convex shape, or where it crosses a bend of a tube. Each site that has come near
in this solve has a `Touch`, with a gap and a force.

The force is max(0, multiplier − stiffness · gap), an augmented Lagrangian, and `pressing.py`
changes the multiplier until the gap is closed. Where a link lies flat, its nearest point would jump
from one end of the flat stretch to the other. So a faint spring, the `tether`, ties that point to
an `anchor` on the axis. The anchor is changed in the same way, and ends at the centre of pressure.
"""

from typing import Any

import cython
from cython.cimports.libc.math import fabs

from ...layouts import PLANE, TUBE, GivenObstacle, Shape, ShapePtr, Touched, TouchedPtr
from ...memory import Index, new_records
from ...vectors import Vec, checksum, times, vec_of, zero
from .shapes import Distance, bend_normal, bend_vertex, from_face

NO_TOUCH = -1
# A tube that fits a capsule exactly would push in no direction, so it gets this share of play.
LEAST_PLAY = 1e-6
ENDS = 2  # the first sites of every obstacle
SPARE_SITES = 3  # of a tube, after those of its bends; see `ridges.py`

Capsule: Any = cython.struct(
    own_start=Vec,  # of its axis, in the link's frame
    own_end=Vec,
    radius=cython.double,
    length=cython.double,
    start=Vec,
    end=Vec,
    first_touch=Index,
    acting_force=cython.double,  # at its own joint, without the contacts
    # No site without a `Touch` was nearer than this, when the axis was at the surveyed place:
    leeway=cython.double,
    surveyed_start=Vec,
    surveyed_end=Vec,
    # How far the axis may go in one step, and from where:
    room=cython.double,
    marked_start=Vec,
    marked_end=Vec,
)
Touch: Any = cython.struct(
    link=Index,
    shape=Index,
    site=Index,
    next=Index,  # on the same link, or NO_TOUCH
    multiplier=cython.double,
    anchor=cython.double,
    along=cython.double,  # the axis, from 0 to 1
    slides=cython.bint,  # along the axis, when the link moves
    place=Vec,  # on the axis
    distance=Distance,  # from there
    vertex=Vec,  # of a tube's bend, and the normal of the plane that halves it
    bend=Vec,
    relief=cython.double,  # added to the gap, while the axis is nearer to the wall beside the bend
    gap=cython.double,
    normal=Vec,  # the gap's gradient
    force=cython.double,
    softness=cython.double,  # a factor on its stiffness
    # In the Newton system, the force changes by surplus − rate · gap_step.
    rate=cython.double,
    tether=cython.double,
    surplus=cython.double,
    gap_step=cython.double,
    marked_force=cython.double,
    kept_force=cython.double,  # of an equilibrium to come back to
    kept_anchor=cython.double,
)
CapsulePtr: Any = cython.typedef(cython.pointer(Capsule))
TouchPtr: Any = cython.typedef(cython.pointer(Touch))


@cython.final
@cython.cclass
class Touching:
    obstacles: Index  # within the chain's reach
    shapes: ShapePtr
    links: Index
    capsules: CapsulePtr
    reach: float  # from the origin; zero until the capsules are known
    count: Index
    touches: TouchPtr
    capacity: Index
    shape_capacity: Index
    checksum: float
    acting_force: float  # the largest at any joint, without the contacts
    driving_moment: float  # the largest imbalance, likewise
    nominal_force: float  # near the acting one; it sets the stiffness
    firmness: float  # a factor on the stiffness
    tether: float  # the stiffness of the anchors' springs, per unit of force (m)
    base_overlaps: cython.bint
    start_overlaps: cython.bint
    start_count: Index  # the start's contacts, which are the first guess
    start_touches: TouchedPtr
    written_count: Index  # those of the last result
    written: TouchedPtr
    memory: list
    shape_memory: list
    touch_memory: list
    given: list  # these two keep alive what the pointers above point into
    guesses: bytes

    def __init__(self, links: Index) -> None:
        self.links, self.obstacles, self.count, self.reach = links, 0, 0, 0.0
        self.capacity, self.shape_capacity, self.checksum, self.written_count = 0, 0, 0.0, 0
        self.base_overlaps, self.start_overlaps, self.given = False, False, []
        self.acting_force, self.driving_moment, self.nominal_force = 0.0, 0.0, 0.0
        self.firmness, self.tether, self.start_count = 0.0, 0.0, 0


@cython.cfunc
def read_capsules(touching: Touching, tables: Any) -> cython.void:
    touching.memory = []
    touching.capsules = cython.cast(
        "CapsulePtr", new_records(touching.memory, touching.links, cython.sizeof(Capsule))
    )
    for link in range(touching.links):
        capsule, given = touching.capsules + link, tables.capsules[link]
        capsule.own_start, capsule.own_end = vec_of(given.start), vec_of(given.end)
        capsule.radius, capsule.length = given.radius, given.length
    touching.reach = tables.reach


@cython.cfunc
@cython.inline
def clear_obstacles(touching: Touching) -> cython.void:
    if touching.obstacles > 0:
        touching.obstacles, touching.count, touching.checksum, touching.given = 0, 0, 0.0, []
        touching.base_overlaps, touching.written_count = False, 0


@cython.cfunc
def add_obstacle(touching: Touching, given: GivenObstacle, load: Index, most: Index) -> cython.void:
    """`load` is its place among the loads, of which there are no more than `most`."""
    if most > touching.shape_capacity:
        touching.shape_memory, touching.shape_capacity = [], most
        touching.shapes = cython.cast(
            "ShapePtr", new_records(touching.shape_memory, most, cython.sizeof(Shape))
        )
    shape = touching.shapes + touching.obstacles
    shape.kind, shape.frame, shape.size = given.kind, given.frame, given.size
    shape.vertices, shape.segments, shape.load = given.vertices, given.segments, load
    for link in range(touching.links if given.kind == TUBE else 0):
        if fabs(shape.size.x - touching.capsules[link].radius) < LEAST_PLAY * shape.size.x:
            shape.size = times(1.0 + 2.0 * LEAST_PLAY, shape.size)
    touching.obstacles += 1
    touching.checksum = checksum(touching.checksum, given.checksum)
    touching.given.append(given)


@cython.cfunc
def make_room_for_touches(touching: Touching) -> cython.void:
    """For every site at once. Only the pages that are used take up memory."""
    needed: Index = 0
    for k in range(touching.obstacles):
        needed += touching.links * (most_sites(touching.shapes + k) + SPARE_SITES)
    if needed > touching.capacity:
        memory: list = []
        touching.touches = cython.cast(
            "TouchPtr", new_records(memory, needed, cython.sizeof(Touch))
        )
        touching.written = cython.cast(
            "TouchedPtr", new_records(memory, needed, cython.sizeof(Touched))
        )
        touching.capacity, touching.touch_memory = needed, memory


@cython.cfunc
@cython.inline
@cython.nogil
def most_sites(shape: ShapePtr) -> Index:
    if shape.kind == TUBE:
        return ENDS + shape.segments - 1
    return ENDS if shape.kind == PLANE else ENDS + 1


@cython.cfunc
@cython.inline
@cython.nogil
def site_count(shape: ShapePtr, capsule: CapsulePtr) -> Index:
    return most_sites(shape) if capsule.length > 0.0 else 1


@cython.cfunc
@cython.nogil
def find_touch(touching: Touching, link: Index, shape: Index, site: Index) -> Index:
    k = touching.capsules[link].first_touch
    while k != NO_TOUCH and (
        touching.touches[k].shape != shape or touching.touches[k].site != site
    ):
        k = touching.touches[k].next
    return k


@cython.cfunc
@cython.nogil
def add_touch(touching: Touching, link: Index, shape: Index, site: Index) -> TouchPtr:
    touch, capsule = touching.touches + touching.count, touching.capsules + link
    touch.link, touch.shape, touch.site = link, shape, site
    touch.next, capsule.first_touch = capsule.first_touch, touching.count
    touch.multiplier, touch.force, touch.marked_force, touch.kept_force = 0.0, 0.0, 0.0, 0.0
    touch.along, touch.anchor, touch.kept_anchor = 0.5, 0.5, 0.5
    touch.rate, touch.surplus, touch.relief, touch.softness = 0.0, 0.0, 0.0, 1.0
    touch.distance = from_face(0.0, zero())
    if ENDS <= site < most_sites(touching.shapes + shape) and touching.shapes[shape].kind == TUBE:
        touch.vertex = bend_vertex(touching.shapes + shape, site - 1)
        touch.bend = bend_normal(touching.shapes + shape, site - 1)
    touching.count += 1
    return touch
