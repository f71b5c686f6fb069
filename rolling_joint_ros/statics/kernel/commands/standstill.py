"""While the motors and the loads stand still, so does the chain.

Searching again would not leave it so. Each search ends within a tolerance, and the next would take
what is left for a new command. Rigid tendons turn so small a length into a large tension, most of
all where friction leaves the tensions open. So a start that already answers the solve is kept.
"""

import cython
from cython.cimports.libc.math import fabs, log, log1p

from ..equilibrium.conditions import APART
from ..equilibrium.descent import ROUNDING_LIMIT
from ..equilibrium.interior import HELD_PRESLIDE
from ..layouts import Summary
from ..mechanics.chain import blocked
from ..mechanics.kinematics import place_chain
from ..mechanics.model import (
    Model,
    checksum_of_loads,
    evaluate_as_given,
    has_friction,
    tendons_act_alone,
)
from ..mechanics.pulls import AT_LIMIT, LENGTH_ROUNDING, UNBOUNDED, driven_total, total_tension
from ..memory import Doubles
from ..vectors import checksum
from .aim import Aim
from .for_lengths import aim_at_lengths
from .goal import measure_miss
from .tolerance import largest_miss


@cython.cfunc
@cython.nogil
def request_checksum(aim: Aim, model: Model, lengths: Doubles) -> float:
    """Of the lengths, the limits and the tendons' laws, each as a number of about one."""
    total = checksum(checksum(1.0, log(aim.pretension)), log(aim.max_tension))
    total = checksum(total, aim.tolerance / model.chain.size)
    for t in range(model.chain.inputs):
        tendon = model.chain.tendons + t
        total = checksum(checksum(total, log1p(tendon.stiffness)), tendon.friction)
        total = checksum(total, lengths[t] / model.chain.size)
    return total


@cython.cfunc
@cython.nogil
def start_answers(
    aim: Aim, model: Model, start: Summary, start_paths: Doubles, request: float
) -> cython.bint:
    """After `begin`, return whether the start is the answer. If so, it is evaluated.

    It is if it was found for this very request. With friction, any that meets the lengths will do.
    """
    is_same: cython.bint = start.request == request
    if start.loads != checksum_of_loads(model) or not (is_same or has_friction(model)):
        return False
    aim_at_lengths(aim, model)
    place_chain(model.chain)
    rounding = LENGTH_ROUNDING * model.chain.n * model.chain.size
    for t in range(model.chain.inputs):  # the start may be that of another geometry
        if not fabs(model.chain.tendons[t].length - start_paths[t]) <= rounding:
            return False
    measure_miss(aim.goal, model)
    return (is_same or meets_lengths(aim, model)) and is_still_balanced(model, start)


@cython.cfunc
@cython.nogil
def meets_lengths(aim: Aim, model: Model) -> cython.bint:
    resolution = APART * model.chain.n * model.chain.size
    for t in range(model.chain.m):
        tendon, pull = model.chain.tendons + t, model.pulls.tendons + t
        if tendon.stiffness > 0.0:
            stretch = max(tendon.length - pull.anchor, 0.0)
            if not fabs(stretch - pull.tension / tendon.stiffness) <= resolution:
                return False
    return largest_miss(aim.goal, model) <= resolution and respects_limits(aim, model)


@cython.cfunc
@cython.nogil
def respects_limits(aim: Aim, model: Model) -> cython.bint:
    if model.pulls.count == 0:
        return True
    is_pinned: cython.bint = aim.tolerance == 0.0 and tendons_act_alone(model)
    highest = aim.pretension if is_pinned else aim.max_tension
    if driven_total(model.pulls) > (1.0 + AT_LIMIT) * highest:
        return False
    if model.chain.holds_itself and aim.pretension < aim.max_tension:
        return True
    return total_tension(model.pulls) >= (1.0 - AT_LIMIT) * aim.pretension


@cython.cfunc
@cython.nogil
def is_still_balanced(model: Model, start: Summary) -> cython.bint:
    """With the start's tensions and grips. No checksum covers a user's function, or the joints."""
    for k in range(model.friction.count):
        model.friction.guides[k].grip = model.friction.guides[k].given_grip
    evaluate_as_given(model)
    for k in range(model.friction.count):  # nothing slides, which a search for a pose must know
        guide = model.friction.guides + k
        guide.hold = guide.bound / (HELD_PRESLIDE * model.chain.size)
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
