"""Takes small misses of rigid tendons for noise, which must not decide the tensions.

The total stays that of the start. The tendons act as springs about the start's tensions, which get
firmer only until every miss is within the tolerance.
"""

import cython

from ..equilibrium.routes import equilibrate
from ..equilibrium.search import Equilibrator
from ..mechanics.chain import restore_contacts
from ..mechanics.model import Model
from ..mechanics.pulls import driven_pull, is_at_limit, total_tension
from ..vectors import clamp, copy_into
from .goal import Goal, measure_miss
from .multipliers import anchor_at_goal, largest_stretch
from .trials import Trial, keep, set_tensions

# At first, a miss of one tolerance changes a tension by this share of the mean tension.
SOFTEST = 0.02
RUNGS = 5
# Each rung is firmer by this margin times the largest miss in tolerances, within these bounds.
RUNG_MARGIN = 4.0
LEAST_RUNG = 5.0
MOST_RUNG = 50.0


@cython.cfunc
@cython.nogil
def hold_within(
    trial: Trial, goal: Goal, search: Equilibrator, model: Model, tolerance: float
) -> cython.bint:
    """Return whether that meets the lengths.

    If not, go back to the start, and move each of the goal's lengths by what may be noise.
    """
    count, lowest, highest = model.pulls.count, model.pulls.lowest_total, model.pulls.highest_total
    total = clamp(keep(trial, model), lowest, highest)
    if is_at_limit(total, highest):  # a bad reading has put it there, and it must not stay
        total = lowest
    copy_into(trial.shares, trial.kept_tensions, count)
    set_tensions(model.pulls, trial.shares, total)
    model.pulls.lowest_total, model.pulls.highest_total = total, total
    anchor_at_goal(model.pulls, goal)
    for a in range(count):
        driven_pull(model.pulls, a).reference = driven_pull(model.pulls, a).tension
    firmness = SOFTEST * total_tension(model.pulls) / (model.chain.m * tolerance)
    found: cython.bint = False
    for _rung in range(RUNGS):
        for a in range(count):
            driven_pull(model.pulls, a).firmness = firmness
        found = equilibrate(search, model)
        beyond = largest_miss(goal, model) - tolerance
        if found and beyond <= 0.0:
            return True
        if not (found and beyond < 2.0 * largest_stretch(model.pulls)):
            break  # firmer springs would not mend it
        firmness *= clamp(RUNG_MARGIN * (1.0 + beyond / tolerance), LEAST_RUNG, MOST_RUNG)

    for a in range(count):
        t = model.pulls.driven[a]
        # A slack tendon is given all the benefit of the doubt, or noise could make it fight.
        noise = goal.miss[a] if model.pulls.tendons[t].tension > 0.0 else tolerance
        goal.lengths[t] += clamp(noise, -tolerance, tolerance) if found else 0.0
        model.pulls.tendons[t].tension = trial.kept_tensions[a]
    restore_contacts(model.chain, trial.kept_contacts)
    model.pulls.lowest_total, model.pulls.highest_total = lowest, highest
    return False


@cython.cfunc
@cython.nogil
def largest_miss(goal: Goal, model: Model) -> float:
    """A slack tendon may be longer than its path by any amount."""
    measure_miss(goal, model)
    largest = 0.0
    for a in range(model.pulls.count):
        is_taut: cython.bint = driven_pull(model.pulls, a).tension > 0.0
        largest = max(largest, goal.miss[a], -goal.miss[a] if is_taut else 0.0)
    return largest
