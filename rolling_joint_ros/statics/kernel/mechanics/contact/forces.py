"""The contacts' forces: their moments at the joints, their energy, and their stiffness."""

import cython
from cython.cimports.libc.math import fabs

from ...layouts import TUBE
from ...memory import Doubles, Index
from ...vectors import XYZ, add, cross, dot, mix, sub, times, unit, zero
from ..balance import Balance
from ..chain import Chain
from ..loading import Loading
from ..planar import add_twist, spatial_part, twist_size
from .gaps import change_of
from .survey import measure_link
from .touching import NO_TOUCH, Touching, TouchPtr

# A contact's stiffness, in nominal forces per radius of its capsule. It decides only how fast the
# search is: the multipliers close the gaps whatever it is.
CONTACT_STIFFNESS = 300.0


@cython.cfunc
@cython.inline
@cython.nogil
def stiffness_of(touching: Touching, touch: TouchPtr) -> float:
    nominal = CONTACT_STIFFNESS * touching.nominal_force / touching.capsules[touch.link].radius
    return touching.firmness * touch.softness * nominal


@cython.cfunc
@cython.nogil
def add_contacts(
    balance: Balance, loading: Loading, touching: Touching, chain: Chain, given: cython.bint
) -> cython.void:
    """After all other terms. If the forces are `given`, they stay as they are."""
    force, moment, pressing = zero(), zero(), 0.0
    touching.acting_force, touching.driving_moment = 0.0, 0.0
    for j in range(chain.n - 1, -1, -1):
        joint, burden, equation = chain.joints + j, loading.burdens + j, balance.equations + j
        touching.capsules[j + 1].acting_force = acting = equation.scale / joint.size
        touching.acting_force = max(touching.acting_force, acting)
        touching.driving_moment = max(touching.driving_moment, fabs(equation.gradient))
        measure_link(touching, chain, j + 1)
        k = touching.capsules[j + 1].first_touch
        while k != NO_TOUCH:
            touch = touching.touches + k
            stiffness = stiffness_of(touching, touch)
            if not given:
                touch.force = max(touch.multiplier - stiffness * touch.gap, 0.0)
            touch.rate, touch.surplus = stiffness if touch.force > 0.0 else 0.0, 0.0
            touch.tether = touching.tether
            force = mix(1.0, force, touch.force, touch.normal)
            moment = mix(1.0, moment, touch.force, cross(touch.place, touch.normal))
            pressing, k = pressing + touch.force, touch.next
        if pressing > 0.0:
            about_contact = sub(moment, cross(joint.contact.origin, force))
            burden.force = add(burden.force, force)
            if not chain.planar:
                burden.moment = add(burden.moment, about_contact)
            equation.gradient -= dot(about_contact, joint.contact.z)
            equation.stiffness += dot(force, joint.contact.y) * joint.roll * joint.travel
            # A joint that only a contact acts on is balanced once that force has faded.
            equation.scale += (pressing if equation.scale else touching.nominal_force) * joint.size


@cython.cfunc
@cython.nogil
def add_contact_stiffness(
    matrix: Doubles, width: Index, touching: Touching, link: Index, planar: cython.bint
) -> cython.void:
    """Add minus the change of the wrench of a link's contacts, for each unit twist of the link."""
    capsule = touching.capsules + link
    k, axis = capsule.first_touch, sub(capsule.end, capsule.start)
    while k != NO_TOUCH:
        touch = touching.touches + k
        is_bend: cython.bint = touching.shapes[touch.shape].kind == TUBE
        for part in range(twist_size(planar) if touch.force > 0.0 or touch.rate > 0.0 else 0):
            motion = spatial_part(part, planar)
            change = change_of(touch, is_bend, axis, unit(motion), unit(motion - XYZ))
            force = mix(touch.rate * change.gap, touch.normal, -touch.force, change.normal)
            by_lever = times(touch.force, cross(change.place, touch.normal))
            add_twist(matrix + part, width, sub(cross(touch.place, force), by_lever), force, planar)
        k = touch.next


@cython.cfunc
@cython.nogil
def add_surpluses(steps: Doubles, touching: Touching, chain: Chain) -> cython.void:
    """Add their moments to the right-hand side."""
    force, moment = zero(), zero()
    for j in range(chain.n - 1, -1, -1):
        k, joint = touching.capsules[j + 1].first_touch, chain.joints + j
        while k != NO_TOUCH:
            touch = touching.touches + k
            force = mix(1.0, force, touch.surplus, touch.normal)
            moment, k = (
                mix(1.0, moment, touch.surplus, cross(touch.place, touch.normal)),
                touch.next,
            )
        steps[j] += dot(moment, joint.contact.z) + dot(force, joint.swing)


@cython.cfunc
@cython.nogil
def plan_gaps(touching: Touching, chain: Chain, steps: Doubles) -> cython.void:
    """Set each `gap_step`, for these turns of the joints."""
    turn, shift = zero(), zero()
    for j in range(chain.n):
        k, joint = touching.capsules[j + 1].first_touch, chain.joints + j
        turn, shift = (
            mix(1.0, turn, steps[j], joint.contact.z),
            mix(1.0, shift, steps[j], joint.swing),
        )
        while k != NO_TOUCH:
            touch = touching.touches + k
            touch.gap_step, k = dot(touch.normal, add(shift, cross(turn, touch.place))), touch.next


@cython.cfunc
@cython.nogil
def expect_contacts(touching: Touching, chain: Chain, steps: Doubles) -> cython.bint:
    """Give the Newton system the contacts that a step would close. Return whether it changed."""
    plan_gaps(touching, chain, steps)
    changed: cython.bint = False
    for k in range(touching.count):
        touch = touching.touches + k
        stiffness = stiffness_of(touching, touch)
        pressed = touch.multiplier - stiffness * touch.gap
        closes: cython.bint = pressed > stiffness * touch.gap_step
        if touch.force == 0.0 and closes != (touch.rate > 0.0):
            touch.rate, touch.surplus = stiffness if closes else 0.0, pressed if closes else 0.0
            changed = True
    return changed


@cython.cfunc
@cython.nogil
def expect_none(touching: Touching) -> cython.void:
    for k in range(touching.count):
        touch = touching.touches + k
        if touch.force == 0.0:
            touch.rate, touch.surplus = 0.0, 0.0


@cython.cfunc
@cython.inline
@cython.nogil
def mark_contacts(touching: Touching) -> cython.void:
    for k in range(touching.count):
        touching.touches[k].marked_force = touching.touches[k].force


@cython.cfunc
@cython.inline
@cython.nogil
def contact_energy_gained(touching: Touching) -> float:
    energy = 0.0
    for k in range(touching.count):
        touch = touching.touches + k
        squares = (touch.force - touch.marked_force) * (touch.force + touch.marked_force)
        energy += 0.5 * squares / stiffness_of(touching, touch)
    return energy


@cython.cfunc
@cython.nogil
def count_pressed(touching: Touching) -> Index:
    count: Index = 0
    for k in range(touching.count):
        count += 1 if touching.touches[k].force > 0.0 else 0
    return count
