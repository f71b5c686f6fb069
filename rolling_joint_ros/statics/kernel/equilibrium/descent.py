"""Finds a stable equilibrium: Newton's method, made to run downhill."""

import cython
from cython.cimports.libc.math import fabs

from ..budget import spend_iteration
from ..mechanics.balance import Balance, all_free, hold_stops
from ..mechanics.chain import Chain, blocked
from ..mechanics.contact.forces import count_pressed, expect_contacts, expect_none
from ..mechanics.model import Model, has_friction, has_obstacles, has_potential, must_stop
from ..mechanics.pulls import UNBOUNDED
from ..memory import Doubles, Index
from .elimination import LEAST_SHIFT, factor
from .line_search import LEAST_BEND, search_line, step_size, take_whole_step
from .newton import Newton
from .rigid_contacts import CLOSED, JAMMED, RENEWED, begin_closing, close_gaps, ease_contacts
from .search import FIRST_SHIFT, LEAST_NEXT_SHIFT, OVERSHOOT, DescentState, Equilibrator
from .stability import judge_stability, slips_off_saddle
from .substitution import newton_step

LONGEST_STEP = 0.6  # rad
# Stiff springs, sticking tendons and kinks turn rounding errors into forces. A step that makes no
# progress ends the descent below the first relative imbalance, and several do below the second.
ROUNDING_GOAL = 1e-8
ROUNDING_LIMIT = 1e-6
MOST_STALLS = 3
MOST_SADDLES = 3

# Steps below these sizes (rad):
SAME_PIVOTS = 5e-5  # leave the pivots as they are
SAFE_STEP = 1e-7  # need no line search
TINY_STEP = 1e-9  # make no progress unless they lower the imbalance
SETTLED_STEP = 1e-12  # are a joint's rounding, if also below this share of the longest:
SETTLED_SHARE = 1e-3
STALLED_SHARE = 0.02  # of the balance's tolerance: the size of a step that went nowhere

SHIFT_GROWTH = 3.0
MOST_SHIFTS = 80
BEND_GROWTH = 1.5
MOST_EXPECTATIONS = 6


@cython.cfunc
@cython.nogil
def descend(search: Equilibrator, model: Model, goal: float, limit: Index) -> cython.bint:
    """From an evaluated state, descend until the relative imbalance is below `goal`."""
    search.descent = DescentState(
        next_shift=FIRST_SHIFT,
        bend=LEAST_BEND,
        size=0.0,
        least_imbalance=UNBOUNDED,
        idle_steps=0,
        stalls=0,
        saddles=0,
        factored=False,
    )
    begin_closing(search, model, goal)
    for _iteration in range(limit):
        error = hold_stops(model.balance, model.chain)
        if must_stop(model) or not error >= 0.0:
            return False
        balanced: cython.bint = error <= goal or is_down_to_rounding(search, model, error)
        gaps = close_gaps(search, model, error, balanced)
        if gaps == RENEWED:
            forget_progress(search)
            continue
        if gaps == CLOSED:
            if stays(search, model):
                return True
            continue
        if search.descent.stalls > MOST_STALLS or gaps == JAMMED:
            return False
        spend_iteration(model.budget)
        least = min(search.descent.least_imbalance, model.balance.imbalance)
        search.descent.least_imbalance = least
        if not take_last_step(search, model):
            plan_downhill_step(search, model)
            take_downhill_step(search, model)
    return False


@cython.cfunc
@cython.inline
@cython.nogil
def iteration_limit(model: Model) -> Index:
    """Without a potential it may circle, so it gives way to the fallbacks ten times sooner.

    But a link that slides along an obstacle takes many short steps.
    """
    n = model.chain.n
    is_patient: cython.bint = has_potential(model) or has_obstacles(model)
    return min(2000 + 100 * n, 30000) if is_patient else min(200 + 10 * n, 5000)


@cython.cfunc
@cython.inline
@cython.nogil
def is_down_to_rounding(search: Equilibrator, model: Model, error: float) -> cython.bint:
    """Return whether rounding hides any further progress."""
    tiny: cython.bint = search.descent.size < TINY_STEP or (
        has_friction(model) and error < ROUNDING_GOAL
    )
    no_better: cython.bint = model.balance.imbalance >= search.descent.least_imbalance
    if not (error <= ROUNDING_LIMIT and (search.descent.stalls > 0 or (tiny and no_better))):
        return False
    search.descent.idle_steps += 1
    idle = max(search.descent.idle_steps, search.descent.stalls)
    return error <= ROUNDING_GOAL or idle > MOST_STALLS


@cython.cfunc
@cython.inline
@cython.nogil
def stays(search: Equilibrator, model: Model) -> cython.bint:
    """At an equilibrium: return whether the descent ends there, or else step off it."""
    if search.descent.factored and all_free(model.balance):
        search.stable = True
        return True
    if search.descent.saddles > MOST_SADDLES and not has_potential(model):
        judge_stability(search, model)
        return True
    if not slips_off_saddle(search, model):
        return True
    search.descent.saddles += 1
    forget_progress(search)
    return False


@cython.cfunc
@cython.inline
@cython.nogil
def forget_progress(search: Equilibrator) -> cython.void:
    search.descent.stalls, search.descent.least_imbalance = 0, UNBOUNDED
    search.descent.factored = False


@cython.cfunc
@cython.inline
@cython.nogil
def take_last_step(search: Equilibrator, model: Model) -> cython.bint:
    """Close to the end, the last pivots are good enough, and the step needs no search."""
    if not (search.descent.factored and search.descent.size > 0.0 and all_free(model.balance)):
        return False
    newton_step(search.newton, model, 0.0)
    search.descent.size = 0.0
    if not step_size(model, search.newton.steps, search.descent.bend) < SAFE_STEP:
        return False
    take_whole_step(search.line, model, search.newton.steps)
    return True


@cython.cfunc
@cython.inline
@cython.nogil
def may_climb(descent: DescentState, model: Model) -> cython.bint:
    """Without a potential, a good Newton step may go uphill; it must then halve the imbalance."""
    return not has_potential(model) and descent.stalls == 0


@cython.cfunc
@cython.nogil
def hold_blocked(balance: Balance, chain: Chain, steps: Doubles) -> cython.bint:
    """Hold the joints that the step would push through a stop. Return whether there were any."""
    found: cython.bint = False
    for j in range(chain.n):
        if blocked(chain.joints + j, steps[j]):
            balance.equations[j].held, found = True, True
    return found


@cython.cfunc
@cython.nogil
def plan_downhill_step(search: Equilibrator, model: Model) -> cython.void:
    """Stiffen the joints until Newton's step is stable, downhill and short."""
    shift, size, steps = LEAST_SHIFT, 0.0, search.newton.steps
    for _attempt in range(MOST_SHIFTS + model.chain.n):
        if factor(search.newton, model, shift):
            slope = newton_step(search.newton, model, 0.0)
            if model.touching.count > 0:
                slope = plan_with_contacts(search.newton, model, slope)
            if hold_blocked(model.balance, model.chain, steps):
                continue
            size = step_size(model, steps, search.descent.bend)
            climbs: cython.bint = shift == LEAST_SHIFT and may_climb(search.descent, model)
            if size <= OVERSHOOT * LONGEST_STEP and (slope <= 0.0 or climbs):
                break
        if must_stop(model):
            break
        shift = max(SHIFT_GROWTH * shift, search.descent.next_shift)
    search.descent.size = size
    # A stiff contact, or a tendon that sticks, may need even the least steps. A stall shows that.
    if (search.descent.stalls + (1 if count_pressed(model.touching) > 0 else 0)) % 2 == 0:
        drop_minor_steps(steps, model.balance, min(SETTLED_SHARE * size, SETTLED_STEP))


@cython.cfunc
@cython.nogil
def plan_with_contacts(newton: Newton, model: Model, slope: float) -> float:
    """Plan again with the contacts that the step would close, until it closes just those.

    That step minimises a convex model, so it leads downhill. If none is found, the plain one does.
    """
    rounds: Index = 0
    while rounds <= MOST_EXPECTATIONS and expect_contacts(
        model.touching, model.chain, newton.steps
    ):
        if rounds == MOST_EXPECTATIONS:
            expect_none(model.touching)
        factor(newton, model, newton.shift)
        slope, rounds = newton_step(newton, model, 0.0), rounds + 1
    expect_none(model.touching)
    return slope


@cython.cfunc
@cython.nogil
def drop_minor_steps(steps: Doubles, balance: Balance, least: float) -> cython.void:
    """The rounding of joints that have settled can hide the energy of a weaker one that has not."""
    for j in range(balance.n):
        equation = balance.equations + j
        is_worst: cython.bint = fabs(equation.gradient) > 0.5 * balance.imbalance * equation.scale
        if fabs(steps[j]) < least and not is_worst:
            steps[j] = 0.0


@cython.cfunc
@cython.inline
@cython.nogil
def take_downhill_step(search: Equilibrator, model: Model) -> cython.void:
    """Search along the planned step, and learn from how far that went."""
    size, shift = search.descent.size, search.newton.shift
    allowed = LONGEST_STEP / max(size, LONGEST_STEP)
    enough = 0.5 * search.descent.least_imbalance if may_climb(search.descent, model) else 0.0
    taken = search_line(search.line, model, search.newton.steps, allowed, enough)

    stalled: cython.bint = taken * size < STALLED_SHARE * model.balance.tolerance
    search.descent.stalls = search.descent.stalls + 1 if stalled else 0
    search.descent.factored = (
        size < SAME_PIVOTS
        and shift <= LEAST_SHIFT
        and not model.pulls.vary
        and model.touching.count == 0
        and all_free(model.balance)
    )
    if shift > LEAST_SHIFT:
        search.descent.next_shift = max(shift / SHIFT_GROWTH**2, LEAST_NEXT_SHIFT)
    if taken < allowed:
        search.descent.bend = max(0.5 * search.descent.bend, LEAST_BEND)
    elif allowed < 1.0 or size > 0.5 * LONGEST_STEP:
        search.descent.bend *= BEND_GROWTH
    if taken < allowed and size > SAME_PIVOTS and ease_contacts(search, model):
        forget_progress(search)
