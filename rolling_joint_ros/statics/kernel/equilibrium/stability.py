"""Judges an equilibrium's stability, and leaves an unstable one along its falling mode."""

import cython
from cython.cimports.libc.math import sin

from ..mechanics.balance import hold_touched_stops
from ..mechanics.model import Model, energy_gained, mark_energy
from .elimination import LEAST_SHIFT, factor
from .line_search import advance, begin_line, energy_noise, shorten_for_obstacles, step_size
from .newton import Newton
from .search import Equilibrator
from .substitution import substitute

INVERSE_ITERATIONS = 30
HIGHEST_SHIFT = 1e30
# The step off a saddle is cut down from the first size to the last (rad), until the energy falls.
FIRST_ESCAPE = 0.03
LAST_ESCAPE = 1e-6
ESCAPE_CUT = 0.25


@cython.cfunc
@cython.nogil
def find_falling_mode(newton: Newton, model: Model) -> cython.void:
    """Leave it in `newton.steps`, by inverse iteration."""
    n, steps, shift = model.chain.n, newton.steps, LEAST_SHIFT
    while not factor(newton, model, shift) and shift < HIGHEST_SHIFT:
        shift *= 2.0
    for j in range(n):
        steps[j] = 1.0 + 0.5 * sin(j)
    for _iteration in range(INVERSE_ITERATIONS):
        for j in range(n):
            steps[j] *= model.balance.equations[j].scale
        substitute(newton, model, 0.0)
        size = step_size(model, steps, 1.0)
        for j in range(n):
            steps[j] /= size


@cython.cfunc
@cython.nogil
def leave_saddle(search: Equilibrator, model: Model) -> cython.bint:
    """Step off an unstable equilibrium, to either side. Return whether the energy fell."""
    find_falling_mode(search.newton, model)
    mode = search.newton.steps
    for _side in range(2):
        mark_energy(model)
        begin_line(search.line, model, mode)
        fraction = shorten_for_obstacles(search.line, model, FIRST_ESCAPE)
        while fraction > LAST_ESCAPE:
            advance(search.line, model, fraction)
            if energy_gained(model) < -energy_noise(search.line, model.balance):
                return True
            fraction *= ESCAPE_CUT
        advance(search.line, model, 0.0)
        for j in range(model.chain.n):
            mode[j] = -mode[j]
    return False


@cython.cfunc
@cython.inline
@cython.nogil
def judge_stability(search: Equilibrator, model: Model) -> cython.bint:
    search.stable = factor(search.newton, model, LEAST_SHIFT)
    return search.stable


@cython.cfunc
@cython.nogil
def slips_off_saddle(search: Equilibrator, model: Model) -> cython.bint:
    """At an equilibrium: set `search.stable`, and return whether the chain was moved off it."""
    if judge_stability(search, model):
        return False
    if leave_saddle(search, model):
        return True
    # The falling mode may lead through a stop that a joint only touches.
    hold_touched_stops(model.balance, model.chain)
    return not judge_stability(search, model) and leave_saddle(search, model)
