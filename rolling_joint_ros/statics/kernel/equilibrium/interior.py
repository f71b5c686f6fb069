"""Finds an equilibrium with the lengths held, by a primal-dual interior-point method.

Descent takes the tensions and the grips as functions of the shape. With firm tendons those are so
steep and so kinked that it crawls. Here they are unknowns of their own, kept inside their bounds by
a barrier that falls to nothing, so the number of steps hardly depends on what sticks or goes slack.

Friction grows with tension, so a tendon can wedge, and the path of solutions then folds back. The
signs of the pivots show that. The method follows the path round the fold, against Newton's step
(Branin). That path may be a closed loop, so while the barrier does not fall, every other spell of
steps cuts across the fold instead, with the tendons and the grips softened until there is none.
"""

import cython
from cython.cimports.libc.math import fabs

from ..budget import spend_iteration
from ..mechanics.capstan import MEETING
from ..mechanics.chain import restore_contacts, save_contacts, span_at
from ..mechanics.contact.pressing import forget_forces, set_firmness
from ..mechanics.kinematics import place_chain
from ..mechanics.model import Model, must_stop
from ..mechanics.pulls import UNBOUNDED, total_tension
from ..vectors import clamp
from .conditions import BALANCE_GOAL, begin_conditions, is_solved, measure_conditions, move_unknowns
from .elimination import LEAST_SHIFT, count_negative_pivots
from .line_search import LEAST_BEND, advance, begin_line, shorten_for_obstacles, step_size
from .linear_laws import add_laws, add_stops, plan_pairs, write_right_hand_sides
from .pairs import aim_pairs, mean_product, move_pairs, room_for_step, scale_steps
from .search import FIRST_SHIFT, LEAST_NEXT_SHIFT, OVERSHOOT, Equilibrator, InteriorState
from .stability import judge_stability
from .substitution import substitute

# In link sizes. So slight a give only chooses, among tensions that friction leaves open, those
# nearest the start's.
HELD_PRESLIDE = 5e-8

# The barrier is a length, in link sizes. It begins at a multiple of the lengths' miss.
BARRIER_PER_MISS = 3.0
LEAST_FIRST_BARRIER = 1e-4
MOST_FIRST_BARRIER = 0.3
LAST_BARRIER = 1e-13  # from which it looks for the solution
LEAST_BARRIER = 1e-22
BARRIER_PER_ERROR = 3e-3  # any lower, and the steps would jam against the bounds
# Where tendons stick, only HELD_PRESLIDE chooses their tensions, and steps may wander among them.
# Once the barrier has stalled, the goals for it and the lengths are this many times as wide.
STALLED_WIDTH = 300.0
NO_ERROR = 0.1  # of the goal: so small an error holds the barrier up no more
DIVERGED = 1e9
# Below this barrier, the contacts' tethers weaken with it, so that a flat link's settles at once.
FIRM_BARRIER = 1e-6
FIRMEST_TETHER = 1e4

FASTEST_FALL = 1e-4  # the least ratio of one barrier to the last
PROGRESS = 0.3  # a fall of the barrier to this share counts as progress
SPELL = 10  # steps without progress, after which it changes its way of passing folds
MOST_IDLE_STEPS = 200

LONGEST_TURN = 0.3  # rad
MOST_GROWTH = 2.0  # of the total tension in one step, as a share of it
TO_BOUNDARY = 0.99  # the share of the way to the nearest bound that a step may go
LEAST_CENTRING = 0.2  # no pair's product falls below this share of the barrier
LEAST_REACH = 0.3  # of a prediction whose second order is trusted
# Past a fold, a step is shorter, and Newton's step is the one towards this share of the barrier.
FOLDED_STEP = 0.7
FOLDED_FALL = 1e-3

# The shift of the joints and the softness of the tendons grow by this factor, until they suffice.
REGULARIZATION_GROWTH = 4.0
MOST_REGULARIZATIONS = 40
FIRST_SOFTNESS = 1e-4  # link sizes
MOST_SHIFT = 100.0

REVERSAL = 0.8  # a step that takes back this share of the last one goes to and fro
DAMPING_CUT = 0.5
DAMPING_RECOVERY = 1.5
LEAST_DAMPING = 0.01
STRONG_SHARE = 0.01  # of the total tension


@cython.cfunc
@cython.nogil
def hold_by_barrier(search: Equilibrator, model: Model) -> cython.bint:
    """If it fails, it goes back to where it began, unless it has come to where two holes meet."""
    model.friction.preslide = HELD_PRESLIDE * model.chain.size
    save_contacts(search.origins, model.chain)
    for t in range(model.chain.m):
        search.tensions[t] = model.pulls.tendons[t].tension
    model.pulls.given = True
    begin_conditions(search.conditions, model, first_barrier(model))
    found = follow_barrier(search, model)
    if found:
        search.conditions.touch_count = 0  # those that press have their springs' rates
        add_laws(search.conditions, model, 0.0)
        judge_stability(search, model)
    elif not do_holes_meet(model):
        restore_contacts(model.chain, search.origins)
        place_chain(model.chain)
        forget_forces(model.touching)
        for t in range(model.chain.m):
            model.pulls.tendons[t].tension = search.tensions[t]
    model.pulls.given = False
    return found


@cython.cfunc
@cython.nogil
def first_barrier(model: Model) -> float:
    place_chain(model.chain)
    miss = 0.0
    for t in range(model.chain.inputs):
        pull = model.pulls.tendons + t
        if pull.firmness > 0.0:
            miss = max(miss, fabs(model.chain.tendons[t].length - pull.anchor))
    barrier = BARRIER_PER_MISS * miss / model.chain.size
    return clamp(barrier, LEAST_FIRST_BARRIER, MOST_FIRST_BARRIER)


@cython.cfunc
@cython.nogil
def do_holes_meet(model: Model) -> cython.bint:
    """A length has kinks there, which only a line search gets over."""
    strong = STRONG_SHARE * total_tension(model.pulls)
    for t in range(model.chain.inputs):
        if model.pulls.tendons[t].tension > strong:
            for j in range(model.chain.tendons[t].joints):
                if span_at(model.chain, j, t).length < MEETING * model.chain.size:
                    return True
    return False


@cython.cfunc
@cython.nogil
def follow_barrier(search: Equilibrator, model: Model) -> cython.bint:
    """Predict, correct and step, until the barrier is gone and the laws hold."""
    search.interior = InteriorState(
        best_barrier=UNBOUNDED,
        idle_steps=0,
        damping=1.0,
        last_fraction=0.0,
        next_shift=FIRST_SHIFT,
        next_softness=FIRST_SOFTNESS,
    )
    while True:
        error = measure_conditions(search.conditions, model)
        pairs, count = search.conditions.pairs, search.conditions.count
        barrier = mean_product(pairs, count, 0.0)
        if must_stop(model) or not (error + barrier < DIVERGED and makes_progress(search, barrier)):
            return False
        width = STALLED_WIDTH if search.interior.idle_steps > 2 * SPELL else 1.0
        if barrier < width * LAST_BARRIER and is_solved(search.conditions, model, width):
            return True
        spend_iteration(model.budget)
        set_firmness(
            model.touching, model.chain, clamp(FIRM_BARRIER / barrier, 1.0, FIRMEST_TETHER)
        )
        least = clamp(BARRIER_PER_ERROR * (error - NO_ERROR * BALANCE_GOAL), LEAST_BARRIER, barrier)
        aim_pairs(pairs, count, least, 0.0)
        folded = predict(search, model)
        target = correct(search, model, barrier, least, folded)
        take_inner_step(search, model, barrier, target, folded)


@cython.cfunc
@cython.inline
@cython.nogil
def makes_progress(search: Equilibrator, barrier: float) -> cython.bint:
    """Count the steps since the barrier last fell, and return whether to go on."""
    search.interior.idle_steps += 1
    if barrier < PROGRESS * search.interior.best_barrier:
        search.interior.best_barrier, search.interior.idle_steps = barrier, 0
    return search.interior.idle_steps <= MOST_IDLE_STEPS


@cython.cfunc
@cython.nogil
def plan_inner_step(search: Equilibrator, model: Model) -> cython.void:
    write_right_hand_sides(search.newton.steps, search.conditions, model)
    substitute(search.newton, model, 1.0)
    plan_pairs(search.conditions, search.newton, model)


@cython.cfunc
@cython.nogil
def predict(search: Equilibrator, model: Model) -> cython.bint:
    """Stiffen the joints until the step is stable and short. Return whether it is past a fold."""
    cuts_across: cython.bint = search.interior.idle_steps % (2 * SPELL) >= SPELL
    shift, softness, negative_pivots = LEAST_SHIFT, 0.0, 0
    add_stops(search.conditions, model)
    for _attempt in range(MOST_REGULARIZATIONS):
        add_laws(search.conditions, model, softness)
        negative_pivots = count_negative_pivots(search.newton, model, shift)
        if negative_pivots < 0 and cuts_across:  # the tendons have more than the joints: a fold
            softness = max(REGULARIZATION_GROWTH * softness, search.interior.next_softness)
            continue
        if negative_pivots <= 0:
            plan_inner_step(search, model)
            size = step_size(model, search.newton.steps, LEAST_BEND)
            if size <= OVERSHOOT * LONGEST_TURN or shift > MOST_SHIFT:
                break
        shift = max(REGULARIZATION_GROWTH * shift, search.interior.next_shift)
    # The next step first tries less than this one needed.
    relief = 2.0 * REGULARIZATION_GROWTH
    if shift > LEAST_SHIFT:
        search.interior.next_shift = max(shift / relief, LEAST_NEXT_SHIFT)
    if softness > 0.0:
        search.interior.next_softness = softness / relief
    return negative_pivots % 2 != 0


@cython.cfunc
@cython.nogil
def correct(
    search: Equilibrator, model: Model, barrier: float, least: float, folded: cython.bint
) -> float:
    """Choose the next barrier by how far the prediction got (Mehrotra), and plan for it."""
    pairs, count = search.conditions.pairs, search.conditions.count
    reach = min(room_for_step(pairs, count, True), 1.0)
    ratio = min(mean_product(pairs, count, reach) / barrier, 1.0)
    target = max(least, barrier * max(ratio * ratio * ratio, FASTEST_FALL))
    if folded:
        target, reach = FOLDED_FALL * barrier, 0.0
    aim_pairs(pairs, count, target, reach * reach if reach > LEAST_REACH else 0.0)
    plan_inner_step(search, model)
    return target


@cython.cfunc
@cython.nogil
def take_inner_step(
    search: Equilibrator, model: Model, barrier: float, target: float, folded: cython.bint
) -> cython.void:
    """Go as far as the gaps allow. Past a fold the path goes on against Newton's step."""
    pairs, count, steps = search.conditions.pairs, search.conditions.count, search.newton.steps
    if folded:
        scale_steps(pairs, count, -FOLDED_STEP)
        for j in range(model.chain.n):
            steps[j] *= -FOLDED_STEP
        target = barrier
    fraction = min(
        (FOLDED_STEP if folded else TO_BOUNDARY) * room_for_step(pairs, count, False),
        LONGEST_TURN / max(step_size(model, steps, LEAST_BEND), LONGEST_TURN),
        MOST_GROWTH / max(fabs(search.conditions.growth), MOST_GROWTH),
        damping_for(search, model),
    )
    begin_line(search.line, model, steps)
    fraction = shorten_for_obstacles(search.line, model, fraction)
    move_pairs(pairs, count, fraction, LEAST_CENTRING * (barrier + fraction * (target - barrier)))
    move_unknowns(search.conditions, model)
    advance(search.line, model, fraction)
    search.interior.last_fraction = fraction


@cython.cfunc
@cython.nogil
def damping_for(search: Equilibrator, model: Model) -> float:
    """Newton's steps can go to and fro across a kink for ever. Shorter ones close in on it."""
    along, last, this = 0.0, 0.0, 0.0
    for j in range(model.chain.n):
        step = search.newton.steps[j]
        before = search.interior.last_fraction * search.line.moves[j].step
        along, last, this = along + step * before, last + before * before, this + step * step
    goes_back: cython.bint = along < -REVERSAL * last and along * along > REVERSAL * last * this
    damping = search.interior.damping * (DAMPING_CUT if goes_back else DAMPING_RECOVERY)
    search.interior.damping = clamp(damping, LEAST_DAMPING, 1.0)
    return search.interior.damping
