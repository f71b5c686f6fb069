"""The tensions that bring the last link closest to a pose."""

import cython

from ..equilibrium.routes import equilibrate
from ..equilibrium.search import Search
from ..mechanics.model import Model
from .aim import MOST_ROUNDS, Aim, is_worth_another_round
from .least_squares import minimize_miss
from .lowest_total import choose_lowest_total
from .trials import begin_tensions


@cython.cfunc
@cython.nogil
def reach_tip(
    aim: Aim, search: Search, model: Model, pretension: float, max_tension: float
) -> cython.bint:
    model.pulls.count = model.chain.m
    for t in range(model.chain.m):
        model.pulls.driven[t] = t
    model.pulls.lowest_total, model.pulls.highest_total = pretension, max_tension
    begin_tensions(aim.fit.trial, model, 2.0)
    if not equilibrate(search, model):
        return False
    for _round in range(MOST_ROUNDS):
        if not minimize_miss(aim.fit, aim.goal, search, model):
            return False
        if not choose_lowest_total(aim.choice, search, model):
            return False
        if not is_worth_another_round(aim, model):
            break
    return True
