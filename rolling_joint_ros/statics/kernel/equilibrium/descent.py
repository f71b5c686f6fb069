"""Finds a stable equilibrium: Newton's method, made to run downhill."""

import cython
from cython.cimports.libc.math import fabs

from ..budget import spend_iteration
from ..mechanics.balance import Balance, all_free, hold_stops
from ..mechanics.chain import Chain, blocked
from ..mechanics.model import Model, has_friction, has_potential, must_stop
from ..memory import Doubles, Index
from .elimination import LEAST_SHIFT, factor
from .line_search import LEAST_BEND, search_line, step_size, take_whole_step
from .search import Course, Search
from .stability import falls_off, judge_stability
from .substitution import newton_step

LONGEST_STEP = 0.6
# Stiff springs, sticking tendons and kinks turn rounding errors into forces. Where no step makes
# progress any more, this relative imbalance is accepted.
ROUNDING_LIMIT = 1e-6
MOST_STALLS = 3
MOST_SADDLES = 3


@cython.cfunc
@cython.nogil
def descend(search: Search, model: Model, goal: float, limit: Index) -> cython.bint:
    """From an evaluated state, descend until the relative imbalance is below `goal`."""
    search.course = Course(
        guess=1e-3,
        bend=LEAST_BEND,
        size=0.0,
        least_imbalance=1e300,
        stalls=0,
        saddles=0,
        factored=False,
    )
    for iteration in range(limit):
        error = hold_stops(model.balance, model.chain)
        if must_stop(model) or not error >= 0.0:
            return False
        if error <= goal or is_down_to_rounding(search.course, model, error):
            if stays(search, model):
                return True
            continue
        if search.course.stalls > MOST_STALLS:
            return False
        spend_iteration(model.budget)
        search.course.least_imbalance = min(search.course.least_imbalance, model.balance.imbalance)
        if not take_last_step(search, model):
            plan_downhill_step(search, model, iteration)
            take_downhill_step(search, model)
    return False


@cython.cfunc
@cython.inline
@cython.nogil
def iteration_limit(model: Model) -> Index:
    n = model.chain.n
    return min(2000 + 100 * n, 30000) if has_potential(model) else min(200 + 10 * n, 5000)


@cython.cfunc
@cython.inline
@cython.nogil
def is_down_to_rounding(course: Course, model: Model, error: float) -> cython.bint:
    tiny: cython.bint = course.size < 1e-9 or (has_friction(model) and error < 1e-8)
    no_better: cython.bint = model.balance.imbalance >= course.least_imbalance
    return error <= ROUNDING_LIMIT and (course.stalls > 0 or (tiny and no_better))


@cython.cfunc
@cython.inline
@cython.nogil
def stays(search: Search, model: Model) -> cython.bint:
    """At an equilibrium: return whether the descent ends there, or else step off it."""
    if search.course.factored and all_free(model.balance):
        search.stable = True
        return True
    if search.course.saddles > MOST_SADDLES and not has_potential(model):
        judge_stability(search, model)
        return True
    if not falls_off(search, model):
        return True
    search.course.saddles += 1
    search.course.stalls, search.course.least_imbalance, search.course.factored = 0, 1e300, False
    return False


@cython.cfunc
@cython.inline
@cython.nogil
def take_last_step(search: Search, model: Model) -> cython.bint:
    """Close to the end, the last pivots are good enough, and the step needs no search."""
    if not (search.course.factored and search.course.size > 0.0 and all_free(model.balance)):
        return False
    newton_step(search.newton, model, 0.0)
    search.course.size = 0.0
    if not step_size(model, search.newton.steps, search.course.bend) < 1e-7:
        return False
    take_whole_step(search.line, model, search.newton.steps)
    return True


@cython.cfunc
@cython.inline
@cython.nogil
def may_climb(course: Course, model: Model) -> cython.bint:
    """Without a potential, a good Newton step may go uphill; it must then halve the imbalance."""
    return not has_potential(model) and course.stalls == 0


@cython.cfunc
@cython.nogil
def hold_blocked(balance: Balance, chain: Chain, steps: Doubles) -> cython.bint:
    """Hold the joints that the step would push through a stop. Return whether there were any."""
    found: cython.bint = False
    for j in range(chain.n):
        if blocked(chain.joints + j, steps[j]):
            balance.equations[j].held, found = True, True
    return found


@cython.cfunc
@cython.nogil
def plan_downhill_step(search: Search, model: Model, iteration: Index) -> cython.void:
    """Stiffen the joints until Newton's step is stable, downhill and short."""
    shift, size, steps = LEAST_SHIFT, 0.0, search.newton.steps
    for _attempt in range(80 + model.chain.n):
        if factor(search.newton, model, shift):
            slope = newton_step(search.newton, model, 0.0)
            if hold_blocked(model.balance, model.chain, steps):
                continue
            size = step_size(model, steps, search.course.bend)
            climbs: cython.bint = shift == LEAST_SHIFT and may_climb(search.course, model)
            if size <= 4.0 * LONGEST_STEP and (slope <= 0.0 or climbs):
                break
        if must_stop(model):
            break
        shift = max(3.0 * shift, search.course.guess)
    search.course.size = size
    if iteration > 30 and size < 1e-2:
        # Move only the joints with long steps: the rounding of the others may hide their energy.
        short = 1e-3 * size if iteration > 60 and iteration % 2 == 1 else min(0.1 * size, 1e-12)
        for j in range(model.chain.n):
            if fabs(steps[j]) < short:
                steps[j] = 0.0


@cython.cfunc
@cython.inline
@cython.nogil
def take_downhill_step(search: Search, model: Model) -> cython.void:
    """Search along the planned step, and learn from how far that went."""
    size, shift = search.course.size, search.newton.shift
    allowed = LONGEST_STEP / max(size, LONGEST_STEP)
    enough = 0.5 * search.course.least_imbalance if may_climb(search.course, model) else 0.0
    taken = search_line(search.line, model, search.newton.steps, allowed, enough)

    stalled: cython.bint = taken * size < 0.02 * model.balance.tolerance
    search.course.stalls = search.course.stalls + 1 if stalled else 0
    search.course.factored = (
        size < 5e-5 and shift <= LEAST_SHIFT and not model.pulls.vary and all_free(model.balance)
    )
    if shift > LEAST_SHIFT:
        search.course.guess = max(shift / 9.0, 1e-8)
    if taken < allowed:
        search.course.bend = max(0.5 * search.course.bend, LEAST_BEND)
    elif allowed < 1.0 or size > 0.5 * LONGEST_STEP:
        search.course.bend *= 1.5
