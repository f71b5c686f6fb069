"""The one search over commands: it minimises the squared miss, with Levenberg's damping.

It serves every goal in `goal.py` and every drive in `actuation.py`. Its caller solves each trial:

    begin_fit(…)
    while plan_trial(…):
        judge_trial(…, whether the trial has an equilibrium)
"""

import cython
from cython.cimports.libc.math import sqrt

from ..budget import allow_only
from ..equilibrium.elimination import LEAST_SHIFT, factor
from ..equilibrium.newton import Newton
from ..equilibrium.search import Equilibrator
from ..mechanics.model import Model, has_friction, has_obstacles, must_stop
from ..mechanics.pulls import UNBOUNDED
from ..memory import Index
from ..vectors import copy_into
from .actuation import SPRINGS, TENSIONS, Drive
from .crossing import MOST_CROSSINGS, linearize_beyond, plan_beyond
from .curvature import add_curvature
from .goal import LENGTHS_GOAL, Goal
from .kinks import (
    count_limits,
    linearize_piece,
    release_dead_zones,
    release_limits,
)
from .multipliers import make_springs
from .progress import (
    FAIR_GAIN,
    FIRST_CAUTION,
    FIRST_HELD_CAUTION,
    FIRST_REACH,
    GOOD_GAIN,
    LeastSquares,
    command_kept,
    command_step,
    is_worthwhile,
    resolution_of,
)
from .slopes import (
    build_quadratic,
    cost_of,
    differentiate,
    factor_held,
    input_total,
    stay_in_piece,
)
from .steps import measure_room, plan_step
from .trials import go_back, keep, try_tensions, wake_limp

# Of the springs that stand in for tendons, in total tensions per link size. They hold what lengths
# would, and are soft enough that a step's second order leaves the tensions about as they are.
SEARCH_FIRMNESS = 100.0
# The factors on the damping's caution after a good step, a fair one and one that failed.
GOOD_CAUTION = 0.2
FAIR_CAUTION = 2.0
FAILED_CAUTION = 8.0
LEAST_CAUTION = 1e-6  # after a step that failed
MOST_CAUTION = 1e12
SLOW_PROGRESS = 0.3  # of one cost to the last, which shows a goal out of reach
MOST_STEPS = 200
MOST_ROUGH_STEPS = 30  # with friction
# Among obstacles a trial takes strides, and may jam. It and the search get this many iterations.
STRIDING_ITERATIONS = 3000
STRIDING_SEARCH = 8000
HARD_PRESS = 0.05  # on a stop, as a share of the total tension


@cython.cfunc
@cython.nogil
def minimize_miss(
    fit: LeastSquares, goal: Goal, search: Equilibrator, model: Model, until: Index
) -> cython.bint:
    """By tensions or springs, go from one equilibrium to the locally closest.

    Return False only if that is lost. It takes no new step after `until` iterations of the solve.
    """
    if fit.drive.kind == TENSIONS and not wake_limp(fit.trial, search, model):
        return False
    begin_fit(fit, goal, model)
    while plan_trial(fit, goal, search.newton, model, until):
        most = model.budget.most_iterations
        if has_obstacles(model):
            allow_only(model.budget, STRIDING_ITERATIONS)
        found = try_tensions(fit.trial, search, model)
        model.budget.most_iterations = most
        judge_trial(fit, goal, model, found)
    if not fit.is_away:
        return True
    command_kept(fit, model)
    return go_back(fit.trial, search, model)


@cython.cfunc
@cython.nogil
def begin_fit(fit: LeastSquares, goal: Goal, model: Model) -> cython.void:
    """At an equilibrium."""
    fit.first_iteration = model.budget.iterations
    fit.cost, fit.last_cost = cost_of(goal, fit.drive, model), UNBOUNDED
    fit.caution = FIRST_CAUTION if fit.drive.kind == TENSIONS else FIRST_HELD_CAUTION
    fit.reach, fit.steps, fit.is_new, fit.is_away = FIRST_REACH, 0, True, False
    fit.crossings, fit.crossing_trials = 0 if goal.kind == LENGTHS_GOAL else MOST_CROSSINGS, 0


@cython.cfunc
@cython.nogil
def plan_trial(
    fit: LeastSquares, goal: Goal, newton: Newton, model: Model, until: Index
) -> cython.bint:
    """Set the commands of the next trial, or return False if the search has ended."""
    if has_obstacles(model) and model.budget.iterations > fit.first_iteration + STRIDING_SEARCH:
        return False
    if not fit.is_new:
        planned = plan_beyond(fit, goal, model) or plan_here(fit, goal, model)
    elif is_finished(fit, goal, model) or model.budget.iterations > until:
        return False
    else:
        linearize_here(fit, goal, newton, model)
        planned = plan_here(fit, goal, model)
        # The start of a move may have to turn round in the play, or leave a stop.
        starts: cython.bint = fit.steps == 0 and fit.drive.kind != TENSIONS
        stalls: cython.bint = not planned or fit.step.drop < GOOD_GAIN * fit.cost
        if (starts or stalls) and fit.crossings > 0:
            linearize_beyond(fit, goal, newton, model)
            planned = plan_beyond(fit, goal, model) or plan_here(fit, goal, model)
    if planned:
        command_step(fit, model)
    return planned


@cython.cfunc
@cython.nogil
def judge_trial(fit: LeastSquares, goal: Goal, model: Model, found: cython.bint) -> cython.void:
    cost = cost_of(goal, fit.drive, model) if found else UNBOUNDED
    gain = (fit.cost - cost) / fit.step.drop
    fit.is_new = gain > FAIR_GAIN
    fit.is_away = not fit.is_new
    if fit.is_new:
        fit.last_cost, fit.cost, fit.steps = fit.cost, cost, fit.steps + 1
        fit.caution = fit.caution * (GOOD_CAUTION if gain > GOOD_GAIN else FAIR_CAUTION)
        fit.reach = min(2.0 * fit.reach, FIRST_REACH) if gain > GOOD_GAIN else fit.reach
        fit.crossing_trials = 0
    elif fit.crossing_trials > 0:
        fit.crossing_trials = fit.crossing_trials - 1
        fit.crossings = fit.crossings - (1 if fit.crossing_trials == 0 else 0)
    else:
        fit.caution = max(FAILED_CAUTION * fit.caution, LEAST_CAUTION)
        fit.reach = 0.5 * fit.step.longest_turn


@cython.cfunc
@cython.nogil
def is_finished(fit: LeastSquares, goal: Goal, model: Model) -> cython.bint:
    most = MOST_ROUGH_STEPS if has_friction(model) else MOST_STEPS
    return fit.steps >= most or fit.cost <= max(resolution_of(goal, model) ** 2, fit.enough)


@cython.cfunc
@cython.nogil
def hold_springs(drive: Drive, model: Model) -> cython.void:
    """Anchor a spring at each tendon's present length and tension. It is never the firmer."""
    make_springs(model, SEARCH_FIRMNESS)
    for t in range(model.chain.inputs):
        pull = model.pulls.tendons + t
        pull.anchor = model.chain.tendons[t].length
        if drive.stiffnesses[t] > 0.0:
            pull.firmness = min(pull.firmness, drive.stiffnesses[t])


@cython.cfunc
@cython.nogil
def linearize_here(fit: LeastSquares, goal: Goal, newton: Newton, model: Model) -> cython.void:
    """Keep the present equilibrium, and build the model of its piece."""
    kind, fit.is_new = fit.drive.kind, False
    is_slow: cython.bint = fit.cost > SLOW_PROGRESS * fit.last_cost
    fit.bent = is_slow and kind == TENSIONS and not has_friction(model)
    keep(fit.trial, model)
    if kind == SPRINGS:
        hold_springs(fit.drive, model)
    if kind != TENSIONS:
        for t in range(model.chain.inputs):
            length = model.chain.tendons[t].length
            fit.kept_lengths[t] = length if kind == SPRINGS else fit.drive.commanded[t]
        fit.step.total = max(input_total(model), fit.drive.floor)
        measure_room(fit.step, model)
        factor_held(newton, fit.drive, model)
    elif fit.bent:
        factor(newton, model, LEAST_SHIFT)  # differences need the pivots at exactly this point
    differentiate(fit.here, goal, fit.drive, newton, model, True)
    stay_in_piece(fit.here, model)
    build_quadratic(fit.here, goal, fit.drive, model)
    if fit.bent:
        add_curvature(fit, goal, newton, model)


@cython.cfunc
@cython.nogil
def plan_easing(fit: LeastSquares, goal: Goal, newton: Newton, model: Model) -> cython.bint:
    """If joints press hard on their stops, command what would leave them just touching."""
    if count_limits(fit.drive, model) == 0:
        return False
    linearize_here(fit, goal, newton, model)
    release_dead_zones(fit.piece, model)
    release_limits(fit.piece, fit.drive, model)
    linearize_piece(fit.beyond, fit.step, fit.piece, goal, fit.drive, newton, model)
    changes, largest = fit.beyond.pulls + fit.beyond.count * model.chain.inputs, 0.0
    for t in range(model.chain.inputs):
        largest = max(largest, -changes[t])
    if largest < HARD_PRESS * fit.step.total:
        return False
    copy_into(fit.step.change, fit.beyond.origin, fit.beyond.count)
    copy_into(fit.drive.pressing, fit.drive.commanded, model.chain.inputs)
    command_step(fit, model)
    return True


@cython.cfunc
@cython.nogil
def plan_here(fit: LeastSquares, goal: Goal, model: Model) -> cython.bint:
    """Return whether a step within the present piece is worth trying."""
    while fit.caution < MOST_CAUTION and not must_stop(model):
        damping = fit.caution * sqrt(fit.cost) / model.chain.size
        if plan_step(fit.step, fit.here, fit.drive, fit.trial, model, damping, fit.reach, fit.bent):
            return is_worthwhile(fit, goal, model)
        fit.caution = max(FAILED_CAUTION * fit.caution, LEAST_CAUTION)
    return False
