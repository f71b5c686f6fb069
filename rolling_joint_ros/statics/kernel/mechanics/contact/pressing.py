"""The method of multipliers for contacts: what makes them rigid, however soft their springs are."""

import cython
from cython.cimports.libc.math import fabs

from ...layouts import TUBE
from ...memory import Index
from ..chain import Chain
from ..pulls import Pulls
from ..tendons import nominal_pull
from .forces import CONTACT_STIFFNESS, stiffness_of
from .gaps import relief_at, slide_to_nearest
from .touching import ENDS, Touching, TouchPtr

TETHER = 1e-3  # link sizes
FREE_TETHER = 1e-14  # the same, to find the nearest point itself
IDLE_FORCE = 1.0  # N: the nominal force where nothing else acts
FORCE_DRIFT = 4.0  # the factor by which the nominal force may lag behind the acting one
# For derivatives, a contact is this many times as stiff as the tendons and the forces at work.
HELD_STIFFNESS = 1e4
HELD_TETHER = 1e-7  # link sizes
JUST_TOUCHING = 1e-9  # a gap in link sizes, or a share of the nominal force, that counts as none
# Shares of the nominal force. A link with less at work is weak, and ends with a softer contact.
WEAK_LINK = 1e-2
LEAST_SOFTNESS = 1e-6
GAP_ROUNDING = 4e-16  # of the chain's reach
MOST_ROUNDING = 1e-7


@cython.cfunc
@cython.inline
@cython.nogil
def set_firmness(touching: Touching, chain: Chain, firmness: float) -> cython.void:
    touching.firmness, touching.tether = firmness, TETHER * chain.size / max(firmness, 1.0)
    for k in range(touching.count):
        touching.touches[k].softness = 1.0


@cython.cfunc
@cython.nogil
def follow_acting_force(touching: Touching) -> cython.bint:
    """Keep the stiffness in proportion to the forces at work. Return whether it has changed."""
    force = touching.acting_force if touching.acting_force > 0.0 else IDLE_FORCE
    if force < FORCE_DRIFT * touching.nominal_force < FORCE_DRIFT * FORCE_DRIFT * force:
        return False
    touching.nominal_force = force
    return True


@cython.cfunc
@cython.nogil
def force_rounding(touching: Touching, chain: Chain) -> float:
    """Return the relative imbalance that the rounding of the gaps leaves."""
    rounding = 0.0
    for k in range(touching.count):
        touch = touching.touches + k
        if touch.force > 0.0:
            rounding = max(rounding, touching.reach / touching.capsules[touch.link].radius)
    lever = touching.reach / chain.size
    return (
        min(GAP_ROUNDING * CONTACT_STIFFNESS * rounding * lever, MOST_ROUNDING) * touching.firmness
    )


@cython.cfunc
@cython.inline
@cython.nogil
def is_at_bend(touching: Touching, touch: TouchPtr) -> cython.bint:
    return touch.site >= ENDS and touching.shapes[touch.shape].kind == TUBE


@cython.cfunc
@cython.inline
@cython.nogil
def is_tethered(touching: Touching, touch: TouchPtr) -> cython.bint:
    return touch.site >= ENDS and touching.shapes[touch.shape].kind != TUBE


@cython.cfunc
@cython.nogil
def free_gap(touching: Touching, touch: TouchPtr) -> float:
    """Return the gap that the site would have without its anchor, and with no relief."""
    if is_at_bend(touching, touch):
        return touch.gap - touch.relief
    if not is_tethered(touching, touch) or touch.gap > touching.tether:
        return touch.gap
    shape, capsule, along = (
        touching.shapes + touch.shape,
        touching.capsules + touch.link,
        touch.along,
    )
    slide_to_nearest(touch, shape, capsule, FREE_TETHER * capsule.length)
    gap, touch.along = touch.gap, along
    slide_to_nearest(touch, shape, capsule, touching.tether)
    return gap


@cython.cfunc
@cython.nogil
def largest_violation(touching: Touching) -> float:
    """Return the deepest penetration, or the widest gap across which a force acts (m)."""
    largest = 0.0
    for k in range(touching.count):
        touch = touching.touches + k
        if touch.force > 0.0 and is_at_bend(touching, touch):
            relief = max(touch.relief, relief_at(touch, touching.capsules + touch.link))
            faint = touch.force / stiffness_of(touching, touch)
            largest = max(largest, fabs(touch.gap), -free_gap(touching, touch), min(relief, faint))
        elif touch.force > 0.0:
            slip = fabs(touch.along - touch.anchor) if is_tethered(touching, touch) else 0.0
            largest = max(largest, fabs(touch.gap) + touching.tether * slip)
        else:
            largest = max(largest, -free_gap(touching, touch))
    return largest


@cython.cfunc
@cython.nogil
def deepest_share(touching: Touching) -> float:
    """Return the deepest penetration, in radii of its capsule."""
    deepest = 0.0
    for k in range(touching.count):
        touch = touching.touches + k
        deepest = max(deepest, -touch.gap / touching.capsules[touch.link].radius)
    return deepest


@cython.cfunc
@cython.nogil
def expected_force(touching: Touching) -> float:
    """Return about the largest force that the contacts will have to bear."""
    largest = touching.driving_moment / touching.reach
    for k in range(touching.count):
        largest = max(largest, touching.touches[k].multiplier)
    return largest


@cython.cfunc
@cython.nogil
def renew_multipliers(touching: Touching) -> cython.void:
    for k in range(touching.count):
        touch = touching.touches + k
        touch.multiplier, touch.anchor = touch.force, touch.along
        if is_at_bend(touching, touch):
            touch.relief = relief_at(touch, touching.capsules + touch.link)


@cython.cfunc
@cython.nogil
def force_at(touching: Touching, pulls: Pulls, chain: Chain, link: Index) -> float:
    """Return the forces that are really at work at a link's joint, without the contacts."""
    force = touching.capsules[link].acting_force
    for t in range(chain.m):
        if chain.tendons[t].first_joint < link <= chain.tendons[t].joints:
            force -= nominal_pull(pulls, chain, t)
    return force


@cython.cfunc
@cython.nogil
def soften(
    touching: Touching, pulls: Pulls, chain: Chain, firmness: float, most: float
) -> cython.bint:
    """Go down to this firmness, and soften each contact as far as its link's forces allow.

    No softness is above `most`. The multipliers and the anchors change so that the forces stay.
    Return whether any contact was firmer.
    """
    ratio, any_weak = max(touching.firmness, 1.0) / firmness, 0
    set_firmness(touching, chain, firmness)
    for k in range(touching.count):
        touch = touching.touches + k
        touch.anchor = touch.along + (touch.anchor - touch.along) / ratio
        share = (
            force_at(touching, pulls, chain, touch.link) + touch.force
        ) / touching.nominal_force
        if touch.force > 0.0 and min(share, most) < WEAK_LINK:
            touch.softness, any_weak = max(min(share, most), LEAST_SOFTNESS), 1
        pressed = touch.force + stiffness_of(touching, touch) * touch.gap
        touch.multiplier = pressed if touch.force > 0.0 else 0.0
    return ratio > 1.0 or any_weak > 0


@cython.cfunc
@cython.nogil
def stiffen(touching: Touching, chain: Chain) -> cython.bint:
    """Go back to the first stiffness, and return whether any contact had another."""
    differs: cython.bint = touching.firmness != 1.0
    for k in range(touching.count):
        differs = differs or touching.touches[k].softness != 1.0
    set_firmness(touching, chain, 1.0)
    return differs


@cython.cfunc
@cython.nogil
def forget_forces(touching: Touching) -> cython.void:
    for k in range(touching.count):
        touch = touching.touches + k
        touch.force, touch.multiplier, touch.relief = 0.0, 0.0, 0.0


@cython.cfunc
@cython.nogil
def keep_forces(touching: Touching) -> cython.void:
    for k in range(touching.count):
        touch = touching.touches + k
        touch.kept_force, touch.kept_anchor = touch.force, touch.anchor


@cython.cfunc
@cython.nogil
def restore_forces(touching: Touching) -> cython.void:
    for k in range(touching.count):
        touch = touching.touches + k
        touch.force, touch.multiplier = touch.kept_force, touch.kept_force
        touch.anchor = touch.kept_anchor


@cython.cfunc
@cython.nogil
def hold_gaps(
    touching: Touching, chain: Chain, tendon_rate: float, holds_touched: cython.bint
) -> cython.void:
    """For one elimination, give a high rate to those that press, or also to those that touch."""
    rate = HELD_STIFFNESS * max(tendon_rate, touching.acting_force / chain.size)
    for k in range(touching.count):
        touch = touching.touches + k
        presses: cython.bint = touch.force > JUST_TOUCHING * touching.acting_force
        touches: cython.bint = holds_touched and touch.gap < JUST_TOUCHING * chain.size
        touch.rate, touch.tether = rate if presses or touches else 0.0, HELD_TETHER * chain.size
