"""Finds an equilibrium with the lengths held, by a primal-dual interior-point method.

Descent takes the tensions and the grips as functions of the shape. With firm tendons those are so
steep and so kinked that it crawls. Here they are unknowns of their own, kept inside their bounds by
a barrier that falls to nothing, so the number of steps hardly depends on what sticks or goes slack.

Friction grows with tension, so a tendon can wedge, and the path of solutions then folds back. The
Newton matrix shows that by a negative count of falls.
"""

import cython
from cython.cimports.libc.math import fabs

from ..budget import spend_iteration
from ..mechanics.capstan import MEETING
from ..mechanics.chain import restore_contacts, save_contacts, span_at
from ..mechanics.kinematics import place_chain
from ..mechanics.model import Model, must_stop
from ..mechanics.pulls import total_tension
from ..memory import Index
from ..vectors import clamp, sum_of
from .conditions import BALANCE_GOAL, begin_conditions, is_solved, measure_conditions, move_unknowns
from .elimination import LEAST_SHIFT, count_falls
from .line_search import LEAST_BEND, advance, begin_line, step_size
from .linear_laws import add_laws, add_stops, plan_pairs, write_right_hand_sides
from .pairs import aim_pairs, mean_product, move_pairs, room_for_step, scale_steps
from .search import Manner, Search
from .stability import judge_stability
from .substitution import substitute

# In link sizes. So slight a give only chooses, among tensions that friction leaves open, those
# nearest the start's.
HELD_PRESLIDE = 5e-8
LAST_BARRIER = 1e-13
LONGEST_TURN = 0.3
MANNERS = 6
ROUNDS = 3  # of all manners: from the start's tensions, from far higher ones, and from far lower


@cython.cfunc
@cython.nogil
def hold_by_barrier(search: Search, model: Model) -> cython.bint:
    """No one manner of passing folds always works, but they seldom fail on the same problem."""
    model.friction.preslide = HELD_PRESLIDE * model.chain.size
    save_contacts(search.origins, model.chain)
    place_chain(model.chain)
    miss = 0.0
    for t in range(model.chain.m):
        pull = model.pulls.tendons + t
        search.tensions[t] = pull.tension
        if t < model.chain.inputs and pull.firmness > 0.0:
            miss = max(miss, fabs(model.chain.tendons[t].length - pull.anchor))
    barrier = clamp(miss / model.chain.size, 1e-4, 0.03)
    found: cython.bint = False
    model.pulls.given = True
    for attempt in range(ROUNDS * MANNERS):
        search.manner = manner_of(attempt % MANNERS)
        begin_conditions(search.conditions, model, min(barrier * search.manner.smoothing, 0.3))
        found = follow_barrier(search, model)
        if found or must_stop(model) or (attempt > 0 and do_holes_meet(model)):
            break
        restore_contacts(model.chain, search.origins)
        mean, next_round = (
            sum_of(search.tensions, model.chain.m) / model.chain.m,
            (attempt + 1) // MANNERS,
        )
        for t in range(model.chain.m):
            pull = model.pulls.tendons + t
            pull.tension = search.tensions[t]
            if next_round > 0 and pull.firmness > 0.0:
                pull.tension = mean * (20.0 if next_round == 1 else 0.05)
    if found:
        add_laws(search.conditions, model, 0.0)
        judge_stability(search, model)
    model.pulls.given = False
    return found


@cython.cfunc
@cython.nogil
def do_holes_meet(model: Model) -> cython.bint:
    """A length has kinks there, which only a line search gets over."""
    for t in range(model.chain.inputs):
        for j in range(model.chain.tendons[t].joints):
            is_strong: cython.bint = model.pulls.tendons[t].tension > 0.01 * total_tension(
                model.pulls
            )
            if is_strong and span_at(model.chain, j, t).length < MEETING * model.chain.size:
                return True
    return False


@cython.cfunc
@cython.nogil
def manner_of(attempt: Index) -> Manner:
    """The first is the quickest. Later ones begin smoother and go slower, and every second one
    does not turn back. They wait long, since a long chain that snaps through needs many steps.
    """
    return Manner(
        turns_back=attempt % 2 == 0,
        smoothing=100.0 if attempt in (1, 2) else 10.0 if attempt > 3 else 1.0,
        least_ratio=1e-4 if attempt in (0, 4) else 0.5 if attempt == 5 else 0.1,
        patience=130 if attempt > 0 else 70,
        damping=1.0,
        last_fraction=0.0,
        guess=1e-3,
        soft_guess=1e-4,
    )


@cython.cfunc
@cython.nogil
def follow_barrier(search: Search, model: Model) -> cython.bint:
    pairs, count = search.conditions.pairs, search.conditions.count
    mark, marked = 1e300, 0
    for iteration in range(400):
        error = measure_conditions(search.conditions, model)
        barrier = mean_product(pairs, count, 0.0)
        if barrier < 0.3 * mark:
            mark, marked = barrier, iteration
        if (
            must_stop(model)
            or not error + barrier < 1e9
            or iteration > marked + search.manner.patience
        ):
            return False
        if barrier < LAST_BARRIER and is_solved(search.conditions, model):
            return True
        spend_iteration(model.budget)

        # A barrier far below the error would jam the steps against the bounds.
        least = clamp(3e-3 * (error - BALANCE_GOAL * 0.1), 1e-22, barrier)
        aim_pairs(pairs, count, least, 0.0)
        folded = predict(search, model)
        target = correct(search, model, barrier, least, folded)
        take_inner_step(search, model, barrier, target, folded)
    return False


@cython.cfunc
@cython.nogil
def plan_inner_step(search: Search, model: Model) -> cython.void:
    write_right_hand_sides(search.newton.steps, search.conditions, model)
    substitute(search.newton, model, 1.0)
    plan_pairs(search.conditions, search.newton, model)


@cython.cfunc
@cython.nogil
def predict(search: Search, model: Model) -> cython.bint:
    """Stiffen the joints until the step is stable and short. Return whether it is past a fold.

    Unless the manner is to turn back there, the tendons and grips are softened until it is not.
    """
    shift, softness, falls = LEAST_SHIFT, 0.0, 0
    add_stops(search.conditions, model)
    for _attempt in range(40):
        add_laws(search.conditions, model, softness)
        falls = count_falls(search.newton, model, shift)
        if falls < 0 and not search.manner.turns_back:
            softness = max(4.0 * softness, search.manner.soft_guess)
            continue
        if falls <= 0:
            plan_inner_step(search, model)
            size = step_size(model, search.newton.steps, LEAST_BEND)
            if size <= 4.0 * LONGEST_TURN or shift > 100.0:
                break
        shift = max(4.0 * shift, search.manner.guess)
    if shift > LEAST_SHIFT:
        search.manner.guess = max(shift / 8.0, 1e-8)
    if softness > 0.0:
        search.manner.soft_guess = softness / 8.0
    return falls % 2 != 0


@cython.cfunc
@cython.nogil
def correct(
    search: Search, model: Model, barrier: float, least: float, folded: cython.bint
) -> float:
    """Choose the next barrier by how far the prediction got (Mehrotra), and plan for it."""
    pairs, count = search.conditions.pairs, search.conditions.count
    reach = min(room_for_step(pairs, count, True), 1.0)
    ratio = min(mean_product(pairs, count, reach) / barrier, 1.0)
    target = max(least, barrier * max(ratio * ratio * ratio, search.manner.least_ratio))
    if folded:
        target, reach = 1e-3 * barrier, 0.0
    aim_pairs(pairs, count, target, reach * reach if reach > 0.3 else 0.0)
    plan_inner_step(search, model)
    return target


@cython.cfunc
@cython.nogil
def take_inner_step(
    search: Search, model: Model, barrier: float, target: float, folded: cython.bint
) -> cython.void:
    """Go as far as the gaps allow. Past a fold the path goes on against Newton's step (Branin)."""
    pairs, count, steps = search.conditions.pairs, search.conditions.count, search.newton.steps
    if folded:
        scale_steps(pairs, count, -0.7)
        for j in range(model.chain.n):
            steps[j] *= -0.7
        target = barrier
    fraction = min((0.7 if folded else 0.99) * room_for_step(pairs, count, False), 1.0)
    fraction = min(fraction, LONGEST_TURN / (step_size(model, steps, LEAST_BEND) + 1e-300))
    fraction = min(fraction, 2.0 / (fabs(search.conditions.growth) + 1e-300))
    fraction = min(fraction, damping_for(search, model))
    move_pairs(pairs, count, fraction, 0.2 * (barrier + fraction * (target - barrier)))
    move_unknowns(search.conditions, model)
    begin_line(search.line, model, steps)
    advance(search.line, model, fraction)
    search.manner.last_fraction = fraction


@cython.cfunc
@cython.nogil
def damping_for(search: Search, model: Model) -> float:
    """Newton's steps can go to and fro across a kink for ever. Shorter ones close in on it."""
    along, last, this = 0.0, 0.0, 0.0
    for j in range(model.chain.n):
        step, before = (
            search.newton.steps[j],
            search.manner.last_fraction * search.line.moves[j].step,
        )
        along, last, this = along + step * before, last + before * before, this + step * step
    goes_back: cython.bint = along < -0.8 * last and along * along > 0.8 * last * this
    damping = search.manner.damping
    search.manner.damping = max(0.5 * damping, 0.01) if goes_back else min(1.5 * damping, 1.0)
    return search.manner.damping
