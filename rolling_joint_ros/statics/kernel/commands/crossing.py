"""Chooses the piece beyond the kinks of `kinks.py`, and plans steps in it."""

import cython
from cython.cimports.libc.math import sqrt

from ..equilibrium.newton import Newton
from ..mechanics.model import Model, must_stop
from ..vectors import inner
from .goal import Goal
from .kinks import (
    count_limits,
    cross_dead_zones,
    has_dead_zones,
    keep_blocked,
    linearize_piece,
    release_dead_zones,
    release_limits,
)
from .progress import (
    FIRST_HELD_CAUTION,
    FIRST_REACH,
    GOOD_GAIN,
    LeastSquares,
    is_worthwhile,
)
from .steps import plan_step

# How often the model beyond the kinks may fail: in all, and with ever shorter steps at one place.
MOST_CROSSINGS = 3
MOST_CROSSING_TRIALS = 3
# The factors on the damping and on the longest turn, after each trial that failed.
CROSSING_CAUTION = 30.0
CROSSING_REACH = 0.25


@cython.cfunc
@cython.nogil
def linearize_beyond(fit: LeastSquares, goal: Goal, newton: Newton, model: Model) -> cython.void:
    """Build the model of the piece that the goal lies in, as `kinks.py` says, if it is another.

    Stops and slack are left as they are, if it is enough to get past the play and the friction.
    """
    limits = count_limits(fit.drive, model)
    is_dead: cython.bint = has_dead_zones(fit.drive, model)
    if is_dead:
        release_dead_zones(fit.piece, model)
        try_piece(fit, goal, newton, model)
        if pass_dead_zones(fit, goal, newton, model) and fit.step.drop > GOOD_GAIN * fit.cost:
            return
    if limits == 0:
        return
    release_dead_zones(fit.piece, model)
    release_limits(fit.piece, fit.drive, model)
    if not try_piece(fit, goal, newton, model):
        return
    blocks = keep_blocked(fit.piece, fit.step, fit.drive, model)
    if blocks == limits and not is_dead:
        fit.crossing_trials = 0
    elif blocks > 0:
        try_piece(fit, goal, newton, model)
    if is_dead:
        pass_dead_zones(fit, goal, newton, model)


@cython.cfunc
@cython.nogil
def try_piece(fit: LeastSquares, goal: Goal, newton: Newton, model: Model) -> cython.bint:
    """Linearise the piece that has been chosen, and return whether a step in it is worthwhile."""
    fit.is_away, fit.crossing_trials = True, MOST_CROSSING_TRIALS
    linearize_piece(fit.beyond, fit.step, fit.piece, goal, fit.drive, newton, model)
    return plan_beyond(fit, goal, model)


@cython.cfunc
@cython.nogil
def pass_dead_zones(fit: LeastSquares, goal: Goal, newton: Newton, model: Model) -> cython.bint:
    if fit.crossing_trials == 0:
        return False
    cross_dead_zones(fit.piece, fit.step, fit.drive, model)
    return try_piece(fit, goal, newton, model)


@cython.cfunc
@cython.nogil
def plan_beyond(fit: LeastSquares, goal: Goal, model: Model) -> cython.bint:
    """The same beyond the kinks. After each trial that failed there, the step is shorter."""
    if fit.crossing_trials == 0 or must_stop(model):
        return False
    failures = MOST_CROSSING_TRIALS - fit.crossing_trials
    damping = FIRST_HELD_CAUTION * CROSSING_CAUTION**failures * sqrt(fit.cost) / model.chain.size
    reach = FIRST_REACH * CROSSING_REACH**failures
    if plan_step(fit.step, fit.beyond, fit.drive, fit.trial, model, damping, reach, False):
        miss = fit.beyond.misses + fit.beyond.count * fit.beyond.rows
        fit.step.drop = fit.step.drop + fit.cost - inner(miss, miss, fit.beyond.rows)
        if is_worthwhile(fit, goal, model):
            return True
    fit.crossing_trials = 0
    return False
