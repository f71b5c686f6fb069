"""The external loads: their wrenches, their moments at the joints, and their work."""

from typing import Any

import cython

from ..budget import Budget, keep_exception
from ..layouts import BODY, FUNCTION, SPRING, WORLD, GivenLoad
from ..memory import Doubles, Index, new_doubles, new_records
from ..vectors import (
    TWIST,
    XYZ,
    Frame,
    Vec,
    add,
    checksum,
    checksum_vec,
    cross,
    dot,
    norm1,
    rotate,
    sub,
    times,
    vec_of,
    zero,
)
from .balance import NOMINAL_STRETCH, Balance
from .chain import Chain
from .planar import dot_axis

NO_LOAD = -1

ActingLoad: Any = cython.struct(
    kind=Index,
    next=Index,  # on the same link, or NO_LOAD
    point=Vec,  # as given
    vector=Vec,
    given_moment=Vec,
    stiffness=cython.double,
    place=Vec,  # as it acts now
    force=Vec,
    moment=Vec,
    marked_place=Vec,
    marked_force=Vec,
)
# What a joint carries: all loads beyond it.
Burden: Any = cython.struct(
    first_load=Index,  # on the distal link, or NO_LOAD
    force=Vec,
    moment=Vec,  # about the contact; a planar chain has no use for it, and leaves it zero
    torque=cython.double,  # of the pure moments, about the contact line
    marked_torque=cython.double,
    marked_angle=cython.double,
)
LoadPtr: Any = cython.typedef(cython.pointer(ActingLoad))
BurdenPtr: Any = cython.typedef(cython.pointer(Burden))


@cython.final
@cython.cclass
class Loading:
    count: Index
    capacity: Index
    loads: LoadPtr
    burdens: BurdenPtr
    loaded: Index  # how many joints have a load beyond them
    checksum: float
    factor: float  # on all loads
    conservative: cython.bint  # every load has a potential
    constant: cython.bint  # every load is a world load
    functions: dict  # the users', by the index of the load
    slopes: Doubles  # TWIST × TWIST for each load, if it is a function
    differentiated: cython.bint  # the slopes are up to date
    budget: Budget  # which a function ends if it raises an exception
    memory: list
    load_memory: list

    def __init__(self, n: Index, budget: Budget) -> None:
        self.capacity, self.functions, self.budget, self.memory = 0, {}, budget, []
        self.burdens = cython.cast("BurdenPtr", new_records(self.memory, n, cython.sizeof(Burden)))


@cython.cfunc
def clear_loads(loading: Loading, chain: Chain, room: Index) -> cython.void:
    """Remove all loads, and make room for this many."""
    if room > loading.capacity:
        memory: list = []
        slopes = new_doubles(memory, TWIST * TWIST * room)
        loading.loads = cython.cast("LoadPtr", new_records(memory, room, cython.sizeof(ActingLoad)))
        loading.slopes, loading.load_memory, loading.capacity = slopes, memory, room
    loading.count, loading.loaded, loading.checksum = 0, 0, 0.0
    loading.conservative, loading.constant = True, True
    for j in range(chain.n):
        loading.burdens[j].first_load = NO_LOAD


@cython.cfunc
def add_load(loading: Loading, chain: Chain, given: GivenLoad, link: Index) -> cython.void:
    """Append a load, unless it has no effect. The caller has checked its link, and the room."""
    kind = given.kind
    has_force: cython.bint = kind in (WORLD, BODY) and dot(given.vector, given.vector) > 0.0
    has_moment: cython.bint = dot(given.moment, given.moment) > 0.0
    if link == 0 or not (has_force or has_moment or kind == FUNCTION or given.stiffness > 0):
        return
    # A moment has a potential only where every joint turns about the same axis.
    if kind == FUNCTION or (kind == BODY and has_force) or (has_moment and not chain.planar):
        loading.conservative = False
    loading.constant = loading.constant and kind == WORLD
    if kind == FUNCTION:
        loading.functions[loading.count] = given.function
    load, burden = loading.loads + loading.count, loading.burdens + (link - 1)
    load.kind, load.point, load.vector = kind, given.point, given.vector
    load.given_moment, load.stiffness = given.moment, given.stiffness
    load.next, burden.first_load = burden.first_load, loading.count
    loading.loaded = max(loading.loaded, link)
    loading.count += 1
    total = checksum(checksum(checksum(loading.checksum, kind), link), given.stiffness)
    total = checksum_vec(checksum_vec(total, given.point), given.vector)
    loading.checksum = checksum_vec(total, given.moment)


@cython.cfunc
@cython.nogil
def call_function(loading: Loading, k: Index, link: Frame) -> cython.void:
    """Set a load from the user's function. An exception ends the solve, and is kept."""
    load = loading.loads + k
    load.force, load.moment = zero(), zero()
    if not loading.budget.raised:
        with cython.gil:
            try:
                wrench = loading.functions[k](
                    [
                        [link.x.x, link.y.x, link.z.x, link.origin.x],
                        [link.x.y, link.y.y, link.z.y, link.origin.y],
                        [link.x.z, link.y.z, link.z.z, link.origin.z],
                    ]
                )
                load.force = times(loading.factor, vec_of(wrench[:XYZ]))
                load.moment = times(loading.factor, vec_of(wrench[XYZ:]))
            except BaseException as exception:
                keep_exception(loading.budget, exception)


@cython.cfunc
@cython.inline
@cython.nogil
def apply_load(loading: Loading, k: Index, link: Frame) -> cython.void:
    load = loading.loads + k
    load.place = add(link.origin, rotate(link, load.point))
    if load.kind == FUNCTION:
        call_function(loading, k, link)
        return
    force, moment = load.vector, load.given_moment
    if load.kind == BODY:
        force, moment = rotate(link, force), rotate(link, moment)
    elif load.kind == SPRING:
        force = times(load.stiffness, sub(load.vector, load.place))
    load.force, load.moment = times(loading.factor, force), times(loading.factor, moment)


@cython.cfunc
@cython.inline
@cython.nogil
def carry_loads(
    balance: Balance, loading: Loading, chain: Chain, planar: cython.bint
) -> cython.void:
    """From tip to base, give each joint the wrench of the loads beyond it."""
    force, moment, couple = zero(), zero(), zero()
    forces, moments = 0.0, 0.0
    for j in range(chain.n - 1, -1, -1):
        joint, burden, equation = chain.joints + j, loading.burdens + j, balance.equations + j
        k = burden.first_load
        while k != NO_LOAD:
            apply_load(loading, k, joint.link)
            load = loading.loads + k
            force = add(force, load.force)
            moment = add(moment, add(load.moment, cross(load.place, load.force)))
            couple = add(couple, load.moment)
            forces += norm1(load.force) + load.stiffness * NOMINAL_STRETCH * joint.size
            moments += norm1(load.moment)
            k = load.next
        axis, about_contact = joint.contact.z, sub(moment, cross(joint.contact.origin, force))
        burden.force, burden.torque = force, dot_axis(couple, axis, planar)
        if not planar:
            burden.moment = about_contact
        equation.gradient -= dot_axis(about_contact, axis, planar)
        equation.stiffness += dot(force, joint.contact.y) * joint.roll * joint.travel
        equation.scale += forces * joint.size + moments
    loading.differentiated = False


@cython.cfunc
@cython.nogil
def add_loads(balance: Balance, loading: Loading, chain: Chain) -> cython.void:
    if chain.planar:
        carry_loads(balance, loading, chain, True)
    else:
        carry_loads(balance, loading, chain, False)


@cython.cfunc
@cython.inline
@cython.nogil
def mark_loads(loading: Loading, chain: Chain) -> cython.void:
    for k in range(loading.count):
        load = loading.loads + k
        load.marked_place, load.marked_force = load.place, load.force
    for j in range(loading.loaded):
        burden = loading.burdens + j
        burden.marked_torque, burden.marked_angle = burden.torque, chain.joints[j].angle


@cython.cfunc
@cython.inline
@cython.nogil
def work_of_loads(loading: Loading, chain: Chain) -> float:
    """Since `mark_loads`. The trapezoid rule is exact for world forces, springs, planar moments."""
    work = 0.0
    for k in range(loading.count):
        load = loading.loads + k
        work += 0.5 * dot(add(load.force, load.marked_force), sub(load.place, load.marked_place))
    for j in range(loading.loaded):
        burden = loading.burdens + j
        turn = chain.joints[j].angle - burden.marked_angle
        work += 0.5 * (burden.torque + burden.marked_torque) * turn
    return work
