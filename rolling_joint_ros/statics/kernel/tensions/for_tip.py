"""The tensions that bring the last link closest to a pose."""

import cython
from cython.cimports.libc.math import fabs, sqrt

from ..equilibrium.routes import equilibrate
from ..equilibrium.search import Search
from ..mechanics.chain import restore_contacts
from ..mechanics.model import Model, has_friction
from ..vectors import clamp
from .aim import MOST_ROUNDS, Aim, is_worth_another_round
from .goal import measure_miss
from .least_squares import minimize_miss
from .lowest_total import choose_lowest_total
from .trials import begin_tensions

# In link sizes.
SOFTEST_STICKING = 0.03
FIRMEST_STICKING = 1e-6


@cython.cfunc
@cython.nogil
def reach_tip(aim: Aim, search: Search, model: Model) -> cython.bint:
    """With friction, the tendons slide from `aim.contacts`, wherever the search begins."""
    model.pulls.count = model.chain.inputs
    for t in range(model.chain.inputs):
        model.pulls.driven[t] = t
    model.pulls.lowest_total, model.pulls.highest_total = aim.pretension, aim.max_tension
    begin_tensions(aim.fit.trial, model, 2.0)
    if has_friction(model):
        return reach_tip_with_friction(aim, search, model)
    if not equilibrate(search, model):
        return False
    for _round in range(MOST_ROUNDS):
        if not minimize_miss(aim.fit, aim.goal, search, model, model.budget.most_iterations):
            return False
        if not choose_lowest_total(aim.choice, search, model):
            return False
        if not is_worth_another_round(aim, model):
            break
    return True


@cython.cfunc
@cython.nogil
def reach_tip_with_friction(aim: Aim, search: Search, model: Model) -> cython.bint:
    """While tendons stick, the tip does not answer the tensions, and a fit has no slope to follow.

    So it begins with sticking that gives way, and firms that up.
    """
    aim.choice.determined = False
    moved = 0.0
    for k in range(model.friction.count):
        moved = max(moved, fabs(model.friction.guides[k].slide))
    distance = max(sqrt(measure_miss(aim.goal, model)), moved) / model.chain.size
    softness = clamp(0.1 * distance, FIRMEST_STICKING, SOFTEST_STICKING)
    while softness >= FIRMEST_STICKING:
        model.friction.softness = softness
        if equilibrate(search, model):
            minimize_miss(aim.fit, aim.goal, search, model, model.budget.most_iterations)
        softness *= 0.1
    model.friction.softness = 0.0
    # The answer is what these tensions do from the start, which may be on another branch.
    restore_contacts(model.chain, aim.contacts)
    if not (
        equilibrate(search, model)
        and minimize_miss(aim.fit, aim.goal, search, model, model.budget.most_iterations)
    ):
        return False
    restore_contacts(model.chain, aim.contacts)
    return equilibrate(search, model)
