"""The equilibrium for given lengths. Its steps are those under "Lengths" in docs/methods.md."""

import cython
from cython.cimports.libc.math import fabs

from ..budget import allow_only
from ..equilibrium.routes import equilibrate
from ..equilibrium.search import Equilibrator
from ..mechanics.chain import restore_contacts, save_contacts
from ..mechanics.contact.forces import count_pressed
from ..mechanics.contact.pressing import keep_forces, restore_forces
from ..mechanics.model import (
    Model,
    evaluate_as_given,
    has_friction,
    switch_friction,
    tendons_act_alone,
)
from ..mechanics.pulls import driven_pull, driven_total, is_at_limit, total_tension
from ..memory import Index
from ..vectors import clamp, copy_into
from .aim import MOST_ROUNDS, Aim, is_worth_another_round
from .goal import Goal, length_resolution, measure_miss
from .least_squares import minimize_miss
from .lowest_total import choose_lowest_total
from .multipliers import (
    NEGLIGIBLE_MISS,
    drop_elastic_traces,
    drop_traces,
    hold_at_lengths,
    hold_by_descent,
    hold_firmly,
    hold_present_lengths,
    hold_tensions,
)
from .tolerance import hold_within
from .trials import begin_tensions, keep, restore_kept

# Beside anything elastic, the rigid ones' total may fall to this share of the pretension.
TRACE = 1e-6
# A tendon hangs slack once it is let out by this many link sizes. Below that, it takes part in the
# least squares, so that the shape is smooth in the lengths.
JUST_OUT = 2e-4
# The same where no load says which tendons are slack.
FAR_OUT = 0.15
# With friction, a miss of the lengths is shared equally up to this many link sizes, and by least
# squares from twice as many.
SMALL_MISS = 5e-3
SMALL_SMOOTH_MISS = 2.5e-3  # the same for the miss that is left without friction
LONG_STEP = 0.01  # of a contact, in link sizes
# Along a path, least squares ends after this many iterations, with what it has gained.
POLISH = 80
DETOUR = 100  # iterations more for the whole of that solve without friction
UNMET_RESOLUTIONS = 10.0  # a miss of so many resolutions is left to least squares
MOST_RAISE = 2.0  # of the total, in one round of least squares
CLEARLY_LESS = 0.99  # a miss or a total, as a share of another


@cython.cfunc
@cython.nogil
def reach_lengths(
    aim: Aim, search: Equilibrator, model: Model, first: float, from_rest: cython.bint
) -> cython.bint:
    """`first` is the total tension to begin with, as `begin_tensions` counts it."""
    aim_at_lengths(aim, model)
    aim.polish = model.budget.most_iterations if from_rest else POLISH
    if model.pulls.count == 0:
        return reach_by_stretch(aim.goal, search, model)

    if model.chain.holds_itself and aim.pretension < aim.max_tension:
        return reach_with_floor(aim, search, model, TRACE * aim.pretension, 0.0)
    # Elastic tendons may supply the pretension, and leave the rigid ones slack.
    mixed: cython.bint = model.pulls.count < model.chain.m
    found = reach_with_floor(
        aim, search, model, TRACE * aim.pretension if mixed else aim.pretension, first
    )
    if mixed and found and total_tension(model.pulls) < aim.pretension:
        found = reach_with_floor(aim, search, model, aim.pretension, first)
    return found


@cython.cfunc
@cython.nogil
def aim_at_lengths(aim: Aim, model: Model) -> cython.void:
    copy_into(aim.goal.lengths, aim.given_lengths, model.chain.m)
    for t in range(model.chain.inputs):
        pull = model.pulls.tendons + t
        pull.firmness, pull.anchor = model.chain.tendons[t].stiffness, aim.goal.lengths[t]
    model.pulls.vary = True
    drive_rigid_tendons(model)


@cython.cfunc
@cython.nogil
def reach_by_stretch(goal: Goal, search: Equilibrator, model: Model) -> cython.bint:
    """Where no tendon is rigid, every tension follows from the shape."""
    if has_friction(model):
        return equilibrate(search, model) or hold_by_descent(goal, search, model)
    found = equilibrate(search, model)
    drop_elastic_traces(model)
    return found


@cython.cfunc
@cython.nogil
def reach_with_floor(
    aim: Aim, search: Equilibrator, model: Model, floor: float, first: float
) -> cython.bint:
    """`floor` is the lowest total of the rigid tendons."""
    model.pulls.lowest_total, model.pulls.highest_total = floor, aim.max_tension
    aim.choice.determined = False
    found: cython.bint = aim.tolerance > 0.0 and hold_within(
        aim.fit.trial, aim.goal, search, model, aim.tolerance
    )
    if not found:
        begin_tensions(aim.fit.trial, model, first)
        if has_friction(model):
            found = reach_with_friction(aim, search, model)
        else:
            found = reach_without_friction(aim, search, model)
    drive_rigid_tendons(model)
    copy_into(aim.goal.lengths, aim.given_lengths, model.chain.m)
    if found and floor < aim.pretension and driven_total(model.pulls) <= 2.0 * floor:
        found = let_go(search, model)
    return found


@cython.cfunc
@cython.nogil
def reach_without_friction(aim: Aim, search: Equilibrator, model: Model) -> cython.bint:
    if not hold_at_lengths(aim.goal, search, model):
        return False
    set_slack_aside(model, aim.goal)
    until = model.budget.iterations + aim.polish
    for _round in range(MOST_ROUNDS):
        if not close_what_is_left(aim, search, model, until):
            return False
        hold_present_lengths(model)
        if model.chain.holds_itself and shared_miss_of(aim.goal, model) > NEGLIGIBLE_MISS:
            aim.choice.determined = False
            break  # a lower total would make a tendon that is too short look slack
        if not choose_lowest_total(aim.choice, search, model):
            return False
        if not is_worth_another_round(aim, model):
            break
    drop_traces(model)
    drop_elastic_traces(model)
    return True


@cython.cfunc
@cython.nogil
def reach_with_friction(aim: Aim, search: Equilibrator, model: Model) -> cython.bint:
    """Where the lengths are missed, the chain without friction shows what else might be meant.

    Lengths far out of reach are moved as least squares would move them. And a long step may have
    wedged the tendons, although they could have slid to their lengths. Neither applies to a chain
    that an obstacle holds back, which also might not go the same way without friction.
    """
    save_contacts(aim.contacts, model.chain)
    if not (hold_firmly(aim.goal, search, model) or hold_by_descent(aim.goal, search, model)):
        return hold_wedged(aim.goal, search, model)
    miss, moved = shared_miss_of(aim.goal, model), 0.0
    for j in range(model.chain.n):
        moved = max(moved, fabs(model.chain.joints[j].s - aim.contacts[j]))
    may_be_wedged: cython.bint = miss > NEGLIGIBLE_MISS and moved > LONG_STEP * model.chain.size
    if (fabs(miss) <= SMALL_MISS and not may_be_wedged) or count_pressed(model.touching) > 0:
        return True

    stable = search.stable
    save_equilibrium(aim, search, model)
    found = slide_without_friction(aim, search, model, miss)
    if not (found and hold_firmly(aim.goal, search, model)):
        restore_equilibrium(model, aim, search)
        search.stable = stable
    return True


@cython.cfunc
@cython.nogil
def hold_wedged(goal: Goal, search: Equilibrator, model: Model) -> cython.bint:
    """Where the tension runs away, shorter steps do not help, and it ends at the highest total.

    With the total held there the path has no fold. That is the answer if the tendons are still
    too short, and otherwise it lies just beyond the answer.
    """
    lowest, model.pulls.lowest_total = model.pulls.lowest_total, model.pulls.highest_total
    found = hold_firmly(goal, search, model)
    model.pulls.lowest_total = lowest
    return found and (shared_miss_of(goal, model) >= 0.0 or hold_firmly(goal, search, model))


@cython.cfunc
@cython.nogil
def save_equilibrium(aim: Aim, search: Equilibrator, model: Model) -> cython.void:
    save_contacts(aim.contacts, model.chain)
    for t in range(model.chain.m):
        aim.tensions[t] = model.pulls.tendons[t].tension
    for k in range(model.friction.count):
        search.grips[k] = model.friction.guides[k].grip
    keep_forces(model.touching)


@cython.cfunc
@cython.nogil
def restore_equilibrium(model: Model, aim: Aim, search: Equilibrator) -> cython.void:
    restore_contacts(model.chain, aim.contacts)
    for t in range(model.chain.m):
        model.pulls.tendons[t].tension = aim.tensions[t]
    for k in range(model.friction.count):
        model.friction.guides[k].grip = search.grips[k]
    restore_forces(model.touching)
    evaluate_as_given(model)


@cython.cfunc
@cython.nogil
def slide_without_friction(
    aim: Aim, search: Equilibrator, model: Model, miss: float
) -> cython.bint:
    """If friction has left a large `miss`, also move the goal's lengths as least squares does."""
    switch_friction(model, False)
    most = allow_only(model.budget, aim.polish + DETOUR)
    polish, aim.polish = aim.polish, POLISH  # even from rest, since friction moves the result on
    found = reach_without_friction(aim, search, model)
    model.budget.most_iterations, aim.polish = most, polish
    if found:
        left = shared_miss_of(aim.goal, model)
        share = clamp(fabs(miss) / SMALL_MISS - 1.0, 0.0, 1.0)
        share *= clamp(fabs(left) / SMALL_SMOOTH_MISS - 1.0, 0.0, 1.0)
        for a in range(model.pulls.count):
            t = model.pulls.driven[a]
            unshared = aim.goal.miss[a] - left * model.chain.size
            aim.goal.lengths[t] = aim.goal.lengths[t] + share * unshared
    switch_friction(model, True)
    aim.choice.determined = False
    drive_rigid_tendons(model)
    return found


@cython.cfunc
@cython.nogil
def drive_rigid_tendons(model: Model) -> cython.void:
    """An elastic tendon's tension follows from its length; a rigid one's must be searched for."""
    count = 0
    for t in range(model.chain.m):
        if model.chain.tendons[t].stiffness == 0.0:
            model.pulls.driven[count] = t
            count += 1
    model.pulls.count = count


@cython.cfunc
@cython.nogil
def shared_miss_of(goal: Goal, model: Model) -> float:
    """Return the misses' mean, weighted by the tensions, in link sizes."""
    measure_miss(goal, model)
    miss = 0.0
    for a in range(model.pulls.count):
        miss += driven_pull(model.pulls, a).tension * goal.miss[a]
    return miss / (driven_total(model.pulls) * model.chain.size)


@cython.cfunc
@cython.nogil
def set_slack_aside(model: Model, goal: Goal) -> cython.void:
    """A tendon that hangs slack has no say in the shape, so the later steps do not drive it."""
    least = FAR_OUT * model.chain.size if tendons_act_alone(model) else JUST_OUT * model.chain.size
    measure_miss(goal, model)
    count = 0
    for a in range(model.pulls.count):
        pull = driven_pull(model.pulls, a)
        if pull.tension == 0.0 and goal.miss[a] < -least:
            pull.firmness = 0.0
        else:
            model.pulls.driven[count] = model.pulls.driven[a]
            count += 1
    model.pulls.count = count


@cython.cfunc
@cython.nogil
def close_what_is_left(aim: Aim, search: Equilibrator, model: Model, until: Index) -> cython.bint:
    """The fit moves through tensions, so it needs a shape that they alone keep stable.

    Where an obstacle keeps the lengths from being met, the motors just go on pulling.
    """
    least, cost = UNMET_RESOLUTIONS * length_resolution(model), measure_miss(aim.goal, model)
    is_missed: cython.bint = cost > least * least and count_pressed(model.touching) == 0
    if not (is_missed and hold_tensions(search.newton, model)):
        return True
    # More tension could lengthen the paths of tendons that are let out, but no motor would give it.
    lowest, highest = model.pulls.lowest_total, model.pulls.highest_total
    total = keep(aim.choice.trial, model)
    at_floor = is_at_limit(total, lowest)
    model.pulls.highest_total = lowest if at_floor else min(MOST_RAISE * total, highest)
    found = minimize_miss(aim.fit, aim.goal, search, model, until)
    model.pulls.highest_total = highest
    if found and measure_miss(aim.goal, model) * CLEARLY_LESS <= cost:
        return True
    restore_kept(aim.choice.trial, model)  # a joint that was limp has run off under its tensions
    return hold_at_lengths(aim.goal, search, model)


@cython.cfunc
@cython.nogil
def let_go(search: Equilibrator, model: Model) -> cython.bint:
    """Make the rigid tendons slack, where they have only the trace that the search needs."""
    for a in range(model.pulls.count):
        pull = driven_pull(model.pulls, a)
        pull.tension, pull.firmness = 0.0, 0.0
    return equilibrate(search, model)
