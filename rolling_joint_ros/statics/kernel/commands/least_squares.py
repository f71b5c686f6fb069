"""The one search over commands: it minimises the squared miss, with Levenberg's damping.

It serves every goal in `goal.py` and every drive in `actuation.py`. Its caller solves each trial:

    begin_fit(…)
    while plan_trial(…):
        judge_trial(…, whether the trial has an equilibrium)
"""

import cython
from cython.cimports.libc.math import fabs, sqrt

from ..budget import spend_iteration
from ..equilibrium.elimination import LEAST_SHIFT, factor
from ..equilibrium.newton import Newton
from ..equilibrium.search import Equilibrator
from ..mechanics.model import Model, evaluate, has_friction, must_stop
from ..mechanics.pulls import UNBOUNDED, driven_pull
from ..memory import Doubles, Index, new_doubles
from ..vectors import copy_into, fill, inner, sum_of
from .actuation import POSITIONS, SPRINGS, TENSIONS, Drive, displacement_by
from .goal import LENGTHS_GOAL, Goal, length_resolution
from .kinks import (
    Piece,
    count_limits,
    cross_dead_zones,
    has_dead_zones,
    keep_blocked,
    linearize_piece,
    release_dead_zones,
    release_limits,
)
from .multipliers import make_springs
from .slopes import (
    Slopes,
    build_quadratic,
    cost_of,
    differentiate,
    factor_held,
    input_total,
    stay_in_piece,
)
from .steps import Step, measure_room, plan_step
from .trials import Trial, go_back, keep, set_tensions, try_tensions, wake_limp

# Of the springs that stand in for tendons, in total tensions per link size. They hold what lengths
# would, and are soft enough that a step's second order leaves the tensions about as they are.
SEARCH_FIRMNESS = 100.0
# A pose is resolved this many times more coarsely than a length, since levers magnify it.
POSE_LEVERAGE = 100.0
COARSEST_POSE = 5e-6  # link sizes
# The damping is this, times the miss in link sizes. So it vanishes at a goal that can be reached.
FIRST_CAUTION = 1e-4
FIRST_HELD_CAUTION = 1e-2
LEAST_CAUTION = 1e-6  # after a step that failed
MOST_CAUTION = 1e12
FIRST_REACH = 0.6  # the longest turn of a joint in one step, with lengths held (rad)
# Shares of the expected drop of the cost: to accept a step, and to trust the model more.
FAIR_GAIN = 0.01
GOOD_GAIN = 0.5
SLOW_PROGRESS = 0.3  # of one cost to the last, which shows a goal out of reach
NEGLIGIBLE_DROP = 1e-11  # of the cost, where no second derivatives speed the end up
MOST_STEPS = 200
MOST_ROUGH_STEPS = 30  # with friction
# How often the model beyond the kinks may fail: in all, and with ever shorter steps at one place.
MOST_CROSSINGS = 3
MOST_CROSSING_TRIALS = 3
HARD_PRESS = 0.05  # on a stop, as a share of the total tension
NUDGE = 1e-7  # of a joint (rad) or of the total tension, for second derivatives


@cython.final
@cython.cclass
class LeastSquares:
    """A search's progress. Its models and its steps are about the kept equilibrium."""

    drive: Drive
    trial: Trial
    step: Step
    here: Slopes  # the smooth piece that the equilibrium is in
    beyond: Slopes  # the one beyond its kinks
    piece: Piece
    kept_lengths: Doubles  # of the paths; with POSITIONS, the commands
    rolls: Doubles
    cost: float
    last_cost: float
    enough: float  # a cost at which the search ends
    caution: float
    reach: float
    steps: Index
    crossings: Index  # that may still fail
    crossing_trials: Index  # left at this place; zero while the search stays in its piece
    bent: cython.bint  # the model has second derivatives
    is_new: cython.bint  # the last trial was accepted
    is_away: cython.bint  # the chain is not at the kept equilibrium
    memory: list

    def __init__(self, n: Index, m: Index) -> None:
        self.memory = memory = []  # type: list
        self.drive, self.trial, self.step = Drive(m), Trial(n, m), Step(n, m)
        self.here, self.beyond, self.piece = Slopes(n, m), Slopes(n, m), Piece(m)
        self.kept_lengths, self.rolls = new_doubles(memory, m), new_doubles(memory, n)
        self.enough = 0.0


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
        judge_trial(fit, goal, model, try_tensions(fit.trial, search, model))
    if not fit.is_away:
        return True
    command_kept(fit, model)
    return go_back(fit.trial, search, model)


@cython.cfunc
@cython.nogil
def begin_fit(fit: LeastSquares, goal: Goal, model: Model) -> cython.void:
    """At an equilibrium."""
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
        fit.caution = fit.caution * (0.2 if gain > GOOD_GAIN else 2.0)
        fit.reach = min(2.0 * fit.reach, FIRST_REACH) if gain > GOOD_GAIN else fit.reach
        fit.crossing_trials = 0
    elif fit.crossing_trials > 0:
        fit.crossing_trials = fit.crossing_trials - 1
        fit.crossings = fit.crossings - (1 if fit.crossing_trials == 0 else 0)
    else:
        fit.caution = max(8.0 * fit.caution, LEAST_CAUTION)
        fit.reach = 0.5 * fit.step.longest_turn


@cython.cfunc
@cython.inline
@cython.nogil
def resolution_of(goal: Goal, model: Model) -> float:
    if goal.kind == LENGTHS_GOAL:
        return length_resolution(model)
    return min(POSE_LEVERAGE * length_resolution(model), COARSEST_POSE * model.chain.size)


@cython.cfunc
@cython.nogil
def is_finished(fit: LeastSquares, goal: Goal, model: Model) -> cython.bint:
    most = MOST_ROUGH_STEPS if has_friction(model) else MOST_STEPS
    return fit.steps >= most or fit.cost <= max(resolution_of(goal, model) ** 2, fit.enough)


@cython.cfunc
@cython.nogil
def is_worthwhile(fit: LeastSquares, goal: Goal, model: Model) -> cython.bint:
    """A drop must stand out of the cost's rounding."""
    if fit.drive.kind == TENSIONS:
        return fit.step.drop > resolution_of(goal, model) * sqrt(fit.cost)
    return fit.step.drop > max(
        NEGLIGIBLE_DROP * fit.cost, length_resolution(model) * sqrt(fit.cost)
    )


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
        fit.step.total = max(input_total(model), model.pulls.lowest_total)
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
def add_curvature(fit: LeastSquares, goal: Goal, newton: Newton, model: Model) -> cython.void:
    """Add the miss's second derivatives: differences of the Jacobian along the equilibria."""
    n, count, rows = model.chain.n, fit.here.count, fit.here.rows
    joints, hessian, fit.is_away = model.chain.joints, fit.here.hessian, True
    for j in range(n):
        fit.rolls[j] = joints[j].roll
    for a in range(count):
        turns, fastest = fit.here.turns + a * n, 1.0 / fit.trial.kept_total
        for j in range(n):
            fastest = max(fastest, fabs(turns[j]))
        nudge, pull = NUDGE / fastest, driven_pull(model.pulls, a)
        for j in range(n):
            joints[j].s = fit.trial.kept_contacts[j] + nudge * turns[j] * fit.rolls[j]
        pull.tension = fit.trial.kept_tensions[a] + nudge
        spend_iteration(model.budget)
        evaluate(model)
        factor(newton, model, LEAST_SHIFT)
        differentiate(fit.beyond, goal, fit.drive, newton, model, True)
        pull.tension = fit.trial.kept_tensions[a]
        for b in range(count):
            slope = inner(fit.beyond.misses + b * rows, goal.miss, rows)
            hessian[a * count + b] += (slope - fit.here.gradient[b]) / nudge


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
        fit.caution = max(8.0 * fit.caution, LEAST_CAUTION)
    return False


@cython.cfunc
@cython.nogil
def plan_beyond(fit: LeastSquares, goal: Goal, model: Model) -> cython.bint:
    """The same beyond the kinks. After each trial that failed there, the step is shorter."""
    if fit.crossing_trials == 0 or must_stop(model):
        return False
    failures = MOST_CROSSING_TRIALS - fit.crossing_trials
    damping = FIRST_HELD_CAUTION * 30.0**failures * sqrt(fit.cost) / model.chain.size
    reach = FIRST_REACH * 0.25**failures
    if plan_step(fit.step, fit.beyond, fit.drive, fit.trial, model, damping, reach, False):
        miss = fit.beyond.misses + fit.beyond.count * fit.beyond.rows
        fit.step.drop = fit.step.drop + fit.cost - inner(miss, miss, fit.beyond.rows)
        if is_worthwhile(fit, goal, model):
            return True
    fit.crossing_trials = 0
    return False


@cython.cfunc
@cython.nogil
def command_step(fit: LeastSquares, model: Model) -> cython.void:
    """Give the drive the kept commands, changed by the planned step."""
    change, kept = fit.step.change, fit.trial.kept_tensions
    if fit.drive.kind == TENSIONS:
        total, growth = fit.trial.kept_total, sum_of(change, model.pulls.count)
        for a in range(model.pulls.count):
            fit.trial.shares[a] = kept[a] * (1.0 - growth / total) + change[a]
        set_tensions(model.pulls, fit.trial.shares, total + growth)
        return
    for t in range(model.chain.inputs):
        if fit.drive.kind == POSITIONS:
            fit.drive.commanded[t] = fit.kept_lengths[t] + displacement_by(fit.drive, t, change)
        else:
            pull = model.pulls.tendons + t
            pull.tension, pull.anchor = kept[t], fit.kept_lengths[t] - change[t]


@cython.cfunc
@cython.nogil
def command_kept(fit: LeastSquares, model: Model) -> cython.void:
    fill(fit.step.change, 0.0, model.chain.inputs)
    command_step(fit, model)
