"""While the motors and the loads stand still, so does the chain.

Searching again would not leave it so. Each search ends within a tolerance, and the next would take
what is left for a new command. Rigid tendons turn so small a length into a large tension, most of
all where friction leaves the tensions open. So a start that already answers the solve is kept.

A start records its residual and its miss. If both come out the same again, then the loads and the
lengths are those for which it was found.
"""

import cython
from cython.cimports.libc.math import fabs, sqrt

from ..equilibrium.conditions import APART
from ..equilibrium.descent import ROUNDING_LIMIT
from ..layouts import Summary
from ..mechanics.chain import Chain, blocked
from ..mechanics.kinematics import place_chain
from ..mechanics.model import Model, has_friction, tendons_act_alone
from ..mechanics.pulls import (
    AT_LIMIT,
    UNBOUNDED,
    Pulls,
    driven_pull,
    driven_total,
    is_at_limit,
    total_tension,
)
from .aim import Aim
from .for_lengths import CLEARLY_LESS, SMALL_SMOOTH_MISS, aim_at_lengths
from .goal import Goal, measure_miss
from .multipliers import NEGLIGIBLE_MISS, evaluate_as_given
from .tolerance import largest_miss

SAME_MISS = 1e-14  # the rounding of a miss, in link sizes per joint
MUCH_CLOSER = 0.5  # a miss, as a share of the start's

# What becomes of a start.
REPLACE = 0
KEEP = 1
KEEP_UNLESS_BETTERED = 2  # only a search can show whether other limits lead somewhere else


@cython.cfunc
@cython.nogil
def judge_start(aim: Aim, model: Model, start: Summary) -> cython.int:
    """After `begin`, return what becomes of the start. Unless it is replaced, it is evaluated."""
    aim_at_lengths(aim, model)
    place_chain(model.chain)
    size, friction = model.chain.size, has_friction(model)
    miss = sqrt(measure_miss(aim.goal, model))
    # Only a search over tensions leaves a miss, so any other start records none.
    same_lengths: cython.bint = (
        start.miss > 0.0 and fabs(miss - start.miss) <= SAME_MISS * model.chain.n * size
    )
    largest, resolution = largest_miss(aim.goal, model), APART * model.chain.n * size
    is_held: cython.bint = friction and largest <= resolution
    if not (
        (same_lengths or is_held)
        and follow_their_stretch(model.pulls, model.chain, resolution)
        and is_still_balanced(model, start)
        and respects_limits(aim, model)
    ):
        return REPLACE

    allowed = aim.tolerance + NEGLIGIBLE_MISS * size
    if largest <= allowed and (friction or aim.tolerance > 0.0):
        return KEEP
    # At a limit, a small miss that is not shared equally may be one that a tolerance has allowed.
    if is_total_at_limit(aim, model) and (
        aim.tolerance > 0.0
        or largest > SMALL_SMOOTH_MISS * size
        or (friction and spread_of_misses(aim.goal, model.pulls) <= allowed)
    ):
        return KEEP
    return KEEP_UNLESS_BETTERED


@cython.cfunc
@cython.nogil
def is_bettered(aim: Aim, model: Model, miss: float, total: float) -> cython.bint:
    """Whether a search has clearly gained on a start with this largest miss and this total."""
    new_miss, new_total = largest_miss(aim.goal, model), driven_total(model.pulls)
    negligible = NEGLIGIBLE_MISS * model.chain.size
    if new_miss < MUCH_CLOSER * miss - negligible:
        return True
    if new_total < CLEARLY_LESS * total and new_miss <= negligible:
        return True
    differs: cython.bint = min(total, new_total) < CLEARLY_LESS * max(total, new_total)
    return differs and is_total_at_limit(aim, model)


@cython.cfunc
@cython.nogil
def follow_their_stretch(pulls: Pulls, chain: Chain, resolution: float) -> cython.bint:
    """Whether the elastic tendons and the ties have the tensions that their lengths give."""
    for t in range(chain.m):
        tendon, pull = chain.tendons + t, pulls.tendons + t
        if tendon.stiffness > 0.0:
            stretch = max(tendon.length - pull.anchor, 0.0)
            if not fabs(stretch - pull.tension / tendon.stiffness) <= resolution:
                return False
    return True


@cython.cfunc
@cython.nogil
def is_still_balanced(model: Model, start: Summary) -> cython.bint:
    """With the start's tensions and grips, and the present loads."""
    for k in range(model.friction.count):
        model.friction.guides[k].grip = model.friction.guides[k].given_grip
    evaluate_as_given(model)
    residual, scale = 0.0, 0.0
    for j in range(model.chain.n):
        equation = model.balance.equations + j
        scale += equation.scale / model.chain.n
        if not blocked(model.chain.joints + j, -equation.gradient):
            residual = max(residual, fabs(equation.gradient))
    is_equilibrium: cython.bint = start.stable > 0.0 or total_tension(model.pulls) > 0.0
    return (
        is_equilibrium
        and residual <= ROUNDING_LIMIT * scale < UNBOUNDED
        and fabs(residual - start.residual) <= model.balance.tolerance * scale
    )


@cython.cfunc
@cython.nogil
def respects_limits(aim: Aim, model: Model) -> cython.bint:
    if model.pulls.count == 0:
        return True
    highest = (
        aim.pretension if aim.tolerance == 0.0 and tendons_act_alone(model) else aim.max_tension
    )
    total = driven_total(model.pulls)
    if total > (1.0 + AT_LIMIT) * highest:
        return False
    if model.chain.holds_itself and aim.pretension < aim.max_tension:
        return True
    return total_tension(model.pulls) >= (1.0 - AT_LIMIT) * aim.pretension


@cython.cfunc
@cython.nogil
def is_total_at_limit(aim: Aim, model: Model) -> cython.bint:
    total = driven_total(model.pulls)
    return total == 0.0 or is_at_limit(total, aim.pretension) or is_at_limit(total, aim.max_tension)


@cython.cfunc
@cython.nogil
def spread_of_misses(goal: Goal, pulls: Pulls) -> float:
    """Return by how much any rigid tendon's miss exceeds that of a taut one."""
    highest, lowest_taut = -UNBOUNDED, UNBOUNDED
    for a in range(pulls.count):
        highest = max(highest, goal.miss[a])
        if driven_pull(pulls, a).tension > 0.0:
            lowest_taut = min(lowest_taut, goal.miss[a])
    return highest - lowest_taut
