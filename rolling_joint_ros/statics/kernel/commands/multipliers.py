"""Holds rigid tendons at their lengths as motors would, by the method of multipliers.

Each rigid tendon acts as a spring about a reference tension. The chain settles, the reference takes
the tension found, and the springs get firmer. The descent on the contacts does all the work, so
stops, slack tendons and shapes that only held lengths keep stable need no special care. It ends at
the exact lengths if they can be reached, and near the closest ones if not.
"""

import cython
from cython.cimports.libc.math import fabs, sqrt

from ..budget import allow_only
from ..equilibrium.conditions import LENGTH_GOAL
from ..equilibrium.descent import ROUNDING_GOAL, ROUNDING_LIMIT
from ..equilibrium.elimination import LEAST_SHIFT, factor
from ..equilibrium.interior import do_holes_meet, hold_by_barrier
from ..equilibrium.newton import Newton
from ..equilibrium.responses import HELD_SHIFT
from ..equilibrium.routes import equilibrate
from ..equilibrium.search import Equilibrator
from ..mechanics.balance import hold_stops
from ..mechanics.model import (
    Model,
    evaluate,
    evaluate_as_given,
    has_obstacles,
    must_stop,
    note_what_varies,
)
from ..mechanics.pulls import LENGTH_ROUNDING, Pulls, driven_pull, total_tension
from ..vectors import clamp
from .goal import Goal, length_resolution, measure_miss

# Firmness in total tensions per link size, at which rounding does not yet show in the tensions.
QUIET_FIRMNESS = 1e3
FIRMEST = 1e9
SOFTEST_SPRING = 1.0
FIRST_PULL = 3.0  # total tensions, with which the first springs pull at the first miss
FIRMNESS_GROWTH = 30.0
MOST_STAGES = 40
QUIET_STAGES = 2
# The stages end at this share of the lengths' resolution. Springs within this share of the firmest
# would only chase its rounding, and end at the resolution itself.
FINE_SHARE = 0.01
# A chain that holds itself may have next to no tension. Its springs count this share of the limit.
NOMINAL_SHARE = 1e-3
NEGLIGIBLE_MISS = 1e-6  # link sizes
MOST_MULTIPLIER_ITERATIONS = 40  # after which the interior-point method takes over
MOST_DESCENT_ITERATIONS = 3000  # with friction, or along obstacles


@cython.cfunc
@cython.nogil
def hold_at_lengths(goal: Goal, search: Equilibrator, model: Model) -> cython.bint:
    """From any placed chain, find an equilibrium with the rigid tendons held at their lengths."""
    anchor_at_goal(model.pulls, goal)
    patience = MOST_DESCENT_ITERATIONS if has_obstacles(model) else MOST_MULTIPLIER_ITERATIONS
    most = allow_only(model.budget, patience)
    firmness = tighten(goal, search, model)
    model.budget.most_iterations = most
    if firmness == 0.0 and not must_stop(model):  # it crawls along a narrow, curved valley
        make_springs(model, FIRMEST)
        firmness = FIRMEST if hold_by_barrier(search, model) else 0.0
        if firmness == 0.0 or measure_miss(goal, model) < (NEGLIGIBLE_MISS * model.chain.size) ** 2:
            firmness = tighten(goal, search, model)
    for _quiet_stage in range(QUIET_STAGES if firmness > QUIET_FIRMNESS else 0):
        make_springs(model, QUIET_FIRMNESS)
        if not equilibrate(search, model):
            return False
    return firmness > 0.0


@cython.cfunc
@cython.nogil
def tighten(goal: Goal, search: Equilibrator, model: Model) -> float:
    """Return the last firmness, or zero if an equilibrium was not found."""
    miss = max(sqrt(measure_miss(goal, model)) / model.chain.size, NEGLIGIBLE_MISS)
    firmness = clamp(FIRST_PULL / miss, SOFTEST_SPRING, QUIET_FIRMNESS)
    for _stage in range(MOST_STAGES):
        make_springs(model, firmness)
        if not equilibrate(search, model):
            return 0.0
        enough = length_resolution(model) * (1.0 if firmness > FINE_SHARE * FIRMEST else FINE_SHARE)
        if largest_stretch(model.pulls) <= enough:
            break
        firmness = min(FIRMNESS_GROWTH * firmness, FIRMEST)
    return firmness


@cython.cfunc
@cython.nogil
def hold_firmly(goal: Goal, search: Equilibrator, model: Model) -> cython.bint:
    """The same with friction, whose method takes any firmness at once."""
    anchor_at_goal(model.pulls, goal)
    make_springs(model, FIRMEST)
    return equilibrate(search, model)


@cython.cfunc
@cython.nogil
def hold_by_descent(goal: Goal, search: Equilibrator, model: Model) -> cython.bint:
    """Get over a kink that has stopped the interior-point method. With friction this is slow.

    A length has one where two holes meet, and a gap at a ridge or where a link lies flat.
    """
    if not (do_holes_meet(model) or model.touching.count > 0):
        return False
    most, search.descends = allow_only(model.budget, MOST_DESCENT_ITERATIONS), True
    found: cython.bint = False
    if model.pulls.count == 0:
        found = equilibrate(search, model)
    else:
        found = tighten(goal, search, model) > 0.0
    model.budget.most_iterations, search.descends = most, False
    if not found:
        return False
    # Judge by the tensions alone: beside very firm springs, a stalled descent looks finished.
    evaluate_as_given(model)
    return hold_stops(model.balance, model.chain) <= ROUNDING_LIMIT


@cython.cfunc
@cython.nogil
def anchor_at_goal(pulls: Pulls, goal: Goal) -> cython.void:
    for a in range(pulls.count):
        driven_pull(pulls, a).anchor = goal.lengths[pulls.driven[a]]


@cython.cfunc
@cython.nogil
def make_springs(model: Model, firmness: float) -> cython.void:
    """Make the rigid tendons springs about their present tensions, or with zero, release them."""
    total = total_tension(model.pulls)
    if model.chain.holds_itself:
        total = max(total, NOMINAL_SHARE * model.pulls.highest_total)
    for a in range(model.pulls.count):
        pull = driven_pull(model.pulls, a)
        pull.reference, pull.firmness = pull.tension, firmness * total / model.chain.size
    note_what_varies(model)


@cython.cfunc
@cython.inline
@cython.nogil
def largest_stretch(pulls: Pulls) -> float:
    stretch = 0.0
    for a in range(pulls.count):
        pull = driven_pull(pulls, a)
        stretch = max(stretch, fabs(pull.tension - pull.reference) / pull.firmness)
    return stretch


@cython.cfunc
@cython.nogil
def hold_tensions(newton: Newton, model: Model) -> cython.bint:
    """Hold the rigid tendons' tensions in place of their lengths. Return whether that is stable.

    A neutral chain is not: on pulleys, the least change of a tension would take it to its stops.
    """
    make_springs(model, 0.0)
    evaluate(model)
    hold_stops(model.balance, model.chain)
    return factor(newton, model, -HELD_SHIFT) and factor(newton, model, LEAST_SHIFT)


@cython.cfunc
@cython.nogil
def hold_present_lengths(model: Model) -> cython.void:
    make_springs(model, QUIET_FIRMNESS)
    for a in range(model.pulls.count):
        driven_pull(model.pulls, a).anchor = model.chain.tendons[model.pulls.driven[a]].length


@cython.cfunc
@cython.nogil
def drop_traces(model: Model) -> cython.void:
    """Make a rigid tendon slack if its tension is only the rounding of its length."""
    dropped: cython.bint = False
    for a in range(model.pulls.count):
        pull = driven_pull(model.pulls, a)
        if 0.0 < pull.tension < LENGTH_ROUNDING * pull.firmness * model.chain.size:
            pull.tension, dropped = 0.0, True
    if dropped:
        make_springs(model, 0.0)
        evaluate(model)


@cython.cfunc
@cython.nogil
def drop_elastic_traces(model: Model) -> cython.void:
    """The same for an elastic one, since descent may end a hair before it goes slack."""
    least = ROUNDING_GOAL * total_tension(model.pulls)
    dropped: cython.bint = False
    for t in range(model.chain.inputs):
        pull, stiffness = model.pulls.tendons + t, model.chain.tendons[t].stiffness
        if 0.0 < pull.tension < min(least, LENGTH_GOAL * model.chain.size * stiffness):
            pull.tension, dropped = 0.0, True
    if dropped:
        evaluate_as_given(model)
