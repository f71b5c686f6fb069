"""The routes to an equilibrium: plain descent, stages of friction, or a ramp of the loads."""

import cython
from cython.cimports.libc.math import fabs

from .balance import evaluate, hold_stops, tolerance
from .descent import LEAST_SHIFT, descend, find_root, newton_step
from .elimination import factor
from .line_search import advance, begin_step, step_size
from .records import Index
from .work import Work

FIRST_PRESLIDE = cython.declare(cython.double, 1e-3)
LAST_PRESLIDE = cython.declare(cython.double, 1e-7)
FRICTION_GOAL = cython.declare(cython.double, 1e-10)


@cython.cfunc
@cython.inline
@cython.nogil
def iteration_limit(w: Work) -> Index:
    return min(2000 + 100 * w.n, 30000) if w.conservative else min(200 + 10 * w.n, 5000)


@cython.cfunc
@cython.nogil
def follow_step(w: Work) -> cython.void:
    if step_size(w, 3.0) < 0.1:
        begin_step(w)
        advance(w, 1.0)
    else:
        evaluate(w)


@cython.cfunc
@cython.nogil
def keep_grips(w: Work) -> cython.bint:
    """Let sticking tendons keep their grip, and undo their slide. Return whether any had slid."""
    slid: cython.bint = False
    for k in range(w.n * w.m):
        if w.guides[k].hold > 0.0 and fabs(w.guides[k].slide) > 1e-12 * w.size:
            slid = True
    if slid:
        factor(w, LEAST_SHIFT)
        newton_step(w, 1.0)
        for k in range(w.n * w.m):
            if w.guides[k].hold > 0.0:
                w.guides[k].start_grip = w.guides[k].grip
        follow_step(w)
    return slid


@cython.cfunc
@cython.nogil
def settle_friction(w: Work, stages: Index) -> cython.bint:
    """Solve with soft sticking first, and firm it up in stages, each predicted from the last."""
    ratio = (LAST_PRESLIDE / FIRST_PRESLIDE) ** (1.0 / stages)
    w.preslide = FIRST_PRESLIDE * w.size
    evaluate(w)
    for _stage in range(stages):
        if descend(w, FRICTION_GOAL, iteration_limit(w)):
            factor(w, LEAST_SHIFT)
            newton_step(w, 1.0 - ratio)
            w.preslide *= ratio
            follow_step(w)
        else:
            w.preslide *= ratio
            evaluate(w)
    for _round in range(4):
        if not descend(w, FRICTION_GOAL, iteration_limit(w)):
            return False
        if not keep_grips(w):
            return True
    return descend(w, FRICTION_GOAL, iteration_limit(w))


@cython.cfunc
@cython.nogil
def return_to_start(w: Work) -> cython.void:
    for j in range(w.n):
        w.joints[j].s = w.joints[j].start_s


@cython.cfunc
@cython.nogil
def ramp_loads(w: Work) -> cython.bint:
    """Follow the equilibrium from no load up to the whole load."""
    return_to_start(w)
    found: cython.bint = False
    for stage in range(33):
        w.load_factor = (stage / 32.0) ** 2
        found = find_root(w) or descend(w, tolerance(w), iteration_limit(w) // 4)
    return found


@cython.cfunc
@cython.nogil
def equilibrate(w: Work) -> cython.bint:
    """Find the equilibrium that the present contacts lead to, and leave it factored."""
    for j in range(w.n):
        w.joints[j].start_s = w.joints[j].s
    if w.has_friction:
        if settle_friction(w, 2):
            return True
        return_to_start(w)
        return settle_friction(w, 12) or find_root(w)
    evaluate(w)
    if descend(w, tolerance(w), iteration_limit(w)):
        return True
    return not w.conservative and hold_stops(w) >= 0.0 and (find_root(w) or ramp_loads(w))
