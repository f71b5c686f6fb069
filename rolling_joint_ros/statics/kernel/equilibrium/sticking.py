"""Finds an equilibrium with friction: sticking is first a soft spring, which is then firmed up."""

import cython
from cython.cimports.libc.math import fabs

from ..mechanics.model import Model, evaluate
from ..memory import Index
from .descent import descend, iteration_limit
from .elimination import LEAST_SHIFT, factor
from .line_search import LEAST_BEND, step_size, take_whole_step
from .search import Equilibrator
from .substitution import newton_step

# In link sizes.
FIRST_PRESLIDE = 1e-3
LAST_PRESLIDE = 1e-7
NO_SLIDE = 1e-12

RECOVERY_ROUNDS = 4
LONGEST_RECOVERY = 0.1  # rad
FRICTION_GOAL = 1e-10


@cython.cfunc
@cython.nogil
def settle_friction(search: Equilibrator, model: Model, stages: Index) -> cython.bint:
    """Firm the sticking up in stages, each predicted from the last, and then remove its slide."""
    ratio, limit = (LAST_PRESLIDE / FIRST_PRESLIDE) ** (1.0 / stages), iteration_limit(model)
    for k in range(model.friction.count):
        model.friction.guides[k].start_grip = model.friction.guides[k].given_grip
    model.friction.preslide = FIRST_PRESLIDE * model.chain.size
    evaluate(model)
    for _stage in range(stages):
        if descend(search, model, FRICTION_GOAL, limit):
            plan_recovery(search, model, 1.0 - ratio)
            model.friction.preslide = ratio * model.friction.preslide
            recover(search, model)
        else:
            model.friction.preslide = ratio * model.friction.preslide
            evaluate(model)
    for _round in range(RECOVERY_ROUNDS):
        if not descend(search, model, FRICTION_GOAL, limit):
            return False
        if not keep_grips(search, model):
            return True
    return descend(search, model, FRICTION_GOAL, limit)


@cython.cfunc
@cython.nogil
def plan_recovery(search: Equilibrator, model: Model, share: float) -> cython.void:
    """Find the step in which the sticking tendons take back a share of their slide."""
    factor(search.newton, model, LEAST_SHIFT)
    newton_step(search.newton, model, share)


@cython.cfunc
@cython.nogil
def recover(search: Equilibrator, model: Model) -> cython.void:
    if step_size(model, search.newton.steps, LEAST_BEND) < LONGEST_RECOVERY:
        take_whole_step(search.line, model, search.newton.steps)
    else:
        evaluate(model)


@cython.cfunc
@cython.nogil
def keep_grips(search: Equilibrator, model: Model) -> cython.bint:
    """Let sticking tendons keep their grip, and undo their slide. Return whether any had slid."""
    guides = model.friction.guides
    slid: cython.bint = False
    for k in range(model.friction.count):
        if guides[k].hold > 0.0 and fabs(guides[k].slide) > NO_SLIDE * model.chain.size:
            slid = True
    if slid:
        plan_recovery(search, model, 1.0)
        for k in range(model.friction.count):
            if guides[k].hold > 0.0:
                guides[k].start_grip = guides[k].grip
        recover(search, model)
    return slid
