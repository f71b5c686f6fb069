"""Puts the laws of `conditions.py` into the Newton system, and reads their steps out of it."""

import cython

from ..mechanics.chain import span_at
from ..mechanics.contact.forces import add_surpluses, plan_gaps
from ..mechanics.model import Model, has_friction
from ..mechanics.pulls import NO_GIVE, is_rigid, total_tension
from ..memory import Doubles, Index
from .conditions import Conditions, shared_miss, unexplained_slide, unexplained_stretch
from .newton import Newton
from .pairs import PairPtr, plan_pair

FIRM_HOLD = 1e3  # tensions per link size, above which a grip's slide is mostly rounding
# In link sizes per nominal force. A step takes a contact to be this soft, since the elimination
# loses the digits of its stiffness. That slows nothing but the last digits of its force.
LEAST_GIVE = 1e-10


@cython.cfunc
@cython.nogil
def add_stops(conditions: Conditions, model: Model) -> cython.void:
    for j in range(model.chain.n):
        equation = model.balance.equations + j
        equation.stiffness += conditions.tops[j].stiffness + conditions.bottoms[j].stiffness


@cython.cfunc
@cython.nogil
def add_laws(conditions: Conditions, model: Model, softness: float) -> cython.void:
    """Give the elimination the laws' slopes, with this much more give, in link sizes."""
    m, conditions.softness = model.chain.m, softness
    soft = softness * model.chain.size * m / total_tension(model.pulls) if softness > 0.0 else 0.0
    for t in range(m):
        pull = model.pulls.tendons + t
        pull.rate = 0.0
        if pull.firmness > 0.0:
            pull.rate = 1.0 / (1.0 / pull.firmness + conditions.slacks[t].stiffness + soft)
    model.pulls.total_limited = True
    model.pulls.total_give = conditions.floor.stiffness + conditions.ceiling.stiffness
    if conditions.pinned:
        model.pulls.total_give = NO_GIVE
    for k in range(model.friction.count):
        guide = model.friction.guides + k
        if conditions.forwards[k].weight > 0.0:
            guide.hold = guide.bound / give_of_grip(conditions, model, k)
    for k in range(conditions.touch_count):
        pair = conditions.touches + k
        model.touching.touches[k].rate = pair.stiffness * share_of_step(pair, model)


@cython.cfunc
@cython.inline
@cython.nogil
def share_of_step(pair: PairPtr, model: Model) -> float:
    """Return the share of the change of a contact's force that is left by LEAST_GIVE."""
    give = LEAST_GIVE * model.chain.size / model.touching.nominal_force
    return 1.0 / (1.0 + give * pair.stiffness)


@cython.cfunc
@cython.inline
@cython.nogil
def give_of_grip(conditions: Conditions, model: Model, k: Index) -> float:
    """Return d(slide)/d(grip)."""
    bounds = conditions.forwards[k].stiffness + conditions.backwards[k].stiffness
    return model.friction.preslide + bounds + conditions.softness * model.chain.size


@cython.cfunc
@cython.nogil
def write_right_hand_sides(steps: Doubles, conditions: Conditions, model: Model) -> cython.void:
    for j in range(model.chain.n):
        stops = conditions.tops[j].force - conditions.bottoms[j].force
        steps[j] = -model.balance.equations[j].gradient - stops
    for k in range(conditions.touch_count):
        pair = conditions.touches + k
        model.touching.touches[k].surplus = (pair.force - pair.dual) * share_of_step(pair, model)
    if conditions.touch_count > 0:
        add_surpluses(steps, model.touching, model.chain)
    shared = conditions.ceiling.force - conditions.floor.force
    if conditions.pinned:
        shared = shared_miss(conditions, model)
    for t in range(model.chain.m):
        pull = model.pulls.tendons + t
        pull.lag = 0.0
        if pull.firmness > 0.0:
            own = shared if is_rigid(model.pulls, model.chain, t) else 0.0
            pull.lag = unexplained_stretch(model, t) + conditions.slacks[t].force - own
    for k in range(model.friction.count):
        slid = conditions.forwards[k].force - conditions.backwards[k].force
        model.friction.guides[k].lag = unexplained_slide(model, k) - slid


@cython.cfunc
@cython.nogil
def growth_of_rigid_total(newton: Newton, model: Model) -> float:
    """Where a limit binds, it is far below the rounding of the tensions' changes.

    It is then taken from the change of the miss that they share, which the firmest one shows.
    """
    growth, firmest, rate = 0.0, 0, 0.0
    for t in range(model.chain.m):
        if is_rigid(model.pulls, model.chain, t):
            growth += newton.tension_steps[t]
            if model.pulls.tendons[t].rate > rate:
                firmest, rate = t, model.pulls.tendons[t].rate
    if not (rate > 0.0 and model.pulls.total_give * total_tension(model.pulls) > model.chain.size):
        return growth
    miss = model.pulls.tendons[firmest].lag - newton.tension_steps[firmest] / rate
    for j in range(model.chain.tendons[firmest].joints):
        miss += span_at(model.chain, j, firmest).arm * newton.steps[j]
    return miss / model.pulls.total_give


@cython.cfunc
@cython.nogil
def plan_pairs(conditions: Conditions, newton: Newton, model: Model) -> cython.void:
    """Give each pair its part of the Newton step."""
    m, growth = model.chain.m, 0.0
    for j in range(model.chain.n):
        plan_pair(conditions.tops + j, -newton.steps[j])
        plan_pair(conditions.bottoms + j, newton.steps[j])
    for t in range(m):
        change = newton.tension_steps[t]
        plan_pair(conditions.slacks + t, change)
        growth += change
        slide = 0.0
        for j in range(model.chain.tendons[t].joints - 1 if has_friction(model) else -1, -1, -1):
            k = j * m + t
            guide, pivot = model.friction.guides + k, newton.guides + k
            slide += span_at(model.chain, j, t).arm * newton.steps[j]
            # Of the two ways to the grip's change, this takes the one with less rounding.
            if guide.hold * model.chain.size > FIRM_HOLD * model.pulls.tendons[t].tension:
                change = pivot.offset / guide.bound
            else:
                change = (slide + guide.lag) / give_of_grip(conditions, model, k)
            plan_pair(conditions.forwards + k, -change)
            plan_pair(conditions.backwards + k, change)
    if conditions.touch_count > 0:
        plan_touches(conditions, newton, model)
    rigid_growth = growth_of_rigid_total(newton, model)
    plan_pair(conditions.floor, rigid_growth)
    plan_pair(conditions.ceiling, -rigid_growth)
    conditions.growth = growth / total_tension(model.pulls)


@cython.cfunc
@cython.nogil
def plan_touches(conditions: Conditions, newton: Newton, model: Model) -> cython.void:
    plan_gaps(model.touching, model.chain, newton.steps)
    for k in range(conditions.touch_count):
        touch, pair = model.touching.touches + k, conditions.touches + k
        pair.dual_step = touch.surplus - touch.rate * touch.gap_step
        pair.gap_step = pair.drift + (pair.force - pair.dual - pair.dual_step) / pair.stiffness
