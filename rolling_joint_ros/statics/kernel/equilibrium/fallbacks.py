"""Where there is no potential, descent may circle an equilibrium. These may still find it."""

import cython

from ..budget import spend_iteration
from ..mechanics.balance import hold_stops
from ..mechanics.model import Model, evaluate, must_stop
from .descent import LONGEST_STEP, descend, iteration_limit
from .line_search import LEAST_BEND, advance, begin_line, shorten_for_obstacles, step_size
from .rigid_contacts import CLOSED, JAMMED, RENEWED, begin_closing, close_gaps
from .search import Equilibrator
from .stability import judge_stability
from .substitution import newton_step

RAMP_STAGES = 32
MOST_ROOT_STEPS = 50
MOST_HALVINGS = 12


@cython.cfunc
@cython.nogil
def find_root(search: Equilibrator, model: Model) -> cython.bint:
    """Newton's method on the imbalance alone."""
    steps, tolerance = search.newton.steps, model.balance.tolerance
    evaluate(model)
    search.descent.stalls, search.descent.size = 0, 0.0
    begin_closing(search, model, tolerance)
    for _iteration in range(MOST_ROOT_STEPS):
        error = hold_stops(model.balance, model.chain)
        gaps = close_gaps(search, model, error, error <= tolerance)
        if gaps == RENEWED:
            continue
        judge_stability(search, model)
        if must_stop(model) or gaps == JAMMED or not error >= 0.0:
            return False
        if gaps == CLOSED:
            return True
        spend_iteration(model.budget)
        before = model.balance.imbalance
        newton_step(search.newton, model, 0.0)
        search.descent.size = step_size(model, steps, LEAST_BEND)
        fraction = LONGEST_STEP / max(search.descent.size, LONGEST_STEP)
        begin_line(search.line, model, steps)
        fraction = shorten_for_obstacles(search.line, model, fraction)
        for _trial in range(MOST_HALVINGS):
            advance(search.line, model, fraction)
            hold_stops(model.balance, model.chain)
            if model.balance.imbalance < before:
                break
            fraction *= 0.5
    return False


@cython.cfunc
@cython.nogil
def ramp_loads(search: Equilibrator, model: Model) -> cython.bint:
    """Follow the equilibrium from no load up to the whole load."""
    goal, limit = model.balance.tolerance, iteration_limit(model) // 4
    found: cython.bint = False
    whole = model.loading.factor
    for stage in range(RAMP_STAGES + 1):
        model.loading.factor = whole * (1.0 * stage / RAMP_STAGES) ** 2
        found = find_root(search, model) or descend(search, model, goal, limit)
        if must_stop(model):
            return False
    return found
