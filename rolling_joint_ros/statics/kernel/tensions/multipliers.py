"""Holds rigid tendons at their lengths as motors would, by the method of multipliers.

Each rigid tendon acts as a spring about a reference tension. The chain settles, the reference takes
the tension found, and the springs get firmer. The descent on the contacts does all the work, so
stops, slack tendons and shapes that only held lengths keep stable need no special care. It ends at
the exact lengths if they can be reached, and near the closest ones if not.
"""

import cython
from cython.cimports.libc.math import fabs, sqrt

from ..equilibrium.elimination import LEAST_SHIFT, factor
from ..equilibrium.newton import Newton
from ..equilibrium.routes import equilibrate
from ..equilibrium.search import Search
from ..mechanics.balance import hold_stops
from ..mechanics.model import Model, evaluate, has_friction
from ..mechanics.pulls import Pulls, driven_pull, total_tension
from ..vectors import clamp
from .goal import Goal, length_resolution, measure_miss

# Firmness in total tensions per link size, at which rounding does not yet show in the tensions.
QUIET_FIRMNESS = 1e3


@cython.cfunc
@cython.nogil
def hold_at_lengths(goal: Goal, search: Search, model: Model) -> cython.bint:
    """From any placed chain, find an equilibrium with the rigid tendons held at their lengths."""
    for a in range(model.pulls.count):
        driven_pull(model.pulls, a).anchor = goal.lengths[model.pulls.driven[a]]
    size, rough = model.chain.size, has_friction(model)
    miss = sqrt(measure_miss(goal, model))
    firmness = clamp(3.0 * size / (miss + 1e-9 * size), 1.0, QUIET_FIRMNESS)
    # Sticking turns a finer hold on the lengths into nothing but noise.
    firmest = QUIET_FIRMNESS if rough else 1e9
    found: cython.bint = False
    for _stage in range(40):
        make_springs(model, firmness)
        found = equilibrate(search, model)
        if not found:
            # Firm tendons that stick and go slack by turns can trap the descent; softer ones pass.
            if not (rough and firmness >= 10.0):
                return False
            firmness = firmest = 0.1 * firmness
        elif largest_stretch(model.pulls) <= (1.0 if rough else 0.01) * length_resolution(model):
            break
        else:
            firmness = min(30.0 * firmness, firmest)
    for _quiet_stage in range(2 if firmness > QUIET_FIRMNESS else 0):
        make_springs(model, QUIET_FIRMNESS)
        if not equilibrate(search, model):
            return False
    return found


@cython.cfunc
@cython.nogil
def make_springs(model: Model, firmness: float) -> cython.void:
    """Make the rigid tendons springs about their present tensions, or with zero, release them."""
    total = total_tension(model.pulls)
    for a in range(model.pulls.count):
        pull = driven_pull(model.pulls, a)
        pull.reference, pull.firmness = pull.tension, firmness * total / model.chain.size
    model.pulls.vary = firmness > 0.0 or model.pulls.count < model.chain.m or has_friction(model)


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
    """Hold the rigid tendons' tensions in place of their lengths. Return whether that is stable."""
    make_springs(model, 0.0)
    evaluate(model)
    hold_stops(model.balance, model.chain)
    return factor(newton, model, LEAST_SHIFT)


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
        if 0.0 < pull.tension < 1e-13 * pull.firmness * model.chain.size:
            pull.tension, dropped = 0.0, True
    if dropped:
        make_springs(model, 0.0)
        evaluate(model)
