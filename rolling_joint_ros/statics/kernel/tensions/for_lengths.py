"""The equilibrium for given lengths. Its steps are those under "Lengths" in docs/model.md."""

import cython

from ..equilibrium.routes import equilibrate
from ..equilibrium.search import Search
from ..mechanics.model import Model
from ..mechanics.pulls import total_tension
from .aim import MOST_ROUNDS, Aim, is_worth_another_round
from .goal import Goal, length_resolution, measure_miss
from .least_squares import minimize_miss
from .lowest_total import choose_lowest_total
from .multipliers import drop_traces, hold_at_lengths, hold_present_lengths, hold_tensions
from .trials import begin_tensions


@cython.cfunc
@cython.nogil
def reach_lengths(
    aim: Aim, search: Search, model: Model, pretension: float, max_tension: float, first: float
) -> cython.bint:
    """`first` is the total tension to begin with, as `begin_tensions` counts it."""
    drive_rigid_tendons(model, aim.goal)
    model.pulls.lowest_total, model.pulls.highest_total = pretension, max_tension
    begin_tensions(aim.fit.trial, model, first)
    if model.pulls.count == 0:
        return equilibrate(search, model)
    if model.pulls.count < model.chain.m:
        # Elastic tendons may supply the pretension, and leave the rigid ones all but slack.
        model.pulls.lowest_total = 1e-6 * pretension
        if not reach_rigid_lengths(aim, search, model):
            return False
        if total_tension(model.pulls) >= pretension:
            return True
        model.pulls.lowest_total = pretension
        begin_tensions(aim.fit.trial, model, first)
    return reach_rigid_lengths(aim, search, model)


@cython.cfunc
@cython.nogil
def reach_rigid_lengths(aim: Aim, search: Search, model: Model) -> cython.bint:
    if not hold_at_lengths(aim.goal, search, model):
        return False
    for _round in range(MOST_ROUNDS):
        if not close_what_is_left(aim, search, model):
            return False
        hold_present_lengths(model)
        if not choose_lowest_total(aim.choice, search, model):
            return False
        if not is_worth_another_round(aim, model):
            break
    drop_traces(model)
    return True


@cython.cfunc
@cython.nogil
def drive_rigid_tendons(model: Model, goal: Goal) -> cython.void:
    """An elastic tendon's tension follows from its length; a rigid one's must be searched for."""
    count = 0
    for t in range(model.chain.m):
        pull = model.pulls.tendons + t
        pull.firmness, pull.anchor = model.chain.tendons[t].stiffness, goal.lengths[t]
        if pull.firmness == 0.0:
            model.pulls.driven[count] = t
            count += 1
    model.pulls.count, model.pulls.vary = count, True


@cython.cfunc
@cython.nogil
def close_what_is_left(aim: Aim, search: Search, model: Model) -> cython.bint:
    """The fit moves through tensions, so it needs a shape that they alone keep stable."""
    missed: cython.bint = measure_miss(aim.goal, model) > (10.0 * length_resolution(model)) ** 2
    if not (missed and hold_tensions(search.newton, model)):
        return True
    return minimize_miss(aim.fit, aim.goal, search, model) or hold_at_lengths(
        aim.goal, search, model
    )
