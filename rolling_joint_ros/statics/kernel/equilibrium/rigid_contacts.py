"""Within a descent, renews the contacts' multipliers until their gaps are closed."""

import cython

from ..mechanics.contact.carrying import OVERLAP
from ..mechanics.contact.forces import CONTACT_STIFFNESS, count_pressed
from ..mechanics.contact.pressing import (
    deepest_share,
    expected_force,
    follow_acting_force,
    force_rounding,
    largest_violation,
    renew_multipliers,
    set_firmness,
    soften,
    stiffen,
)
from ..mechanics.contact.ridges import add_ridges
from ..mechanics.model import Model, sum_terms
from ..mechanics.pulls import UNBOUNDED
from ..memory import Index
from ..vectors import clamp
from .search import ClosingState, Equilibrator

# What `close_gaps` has found:
CLOSED = 0  # and the joints are balanced
OPEN = 1  # the joints need another step first
RENEWED = 2  # the equations have changed
JAMMED = 3

GAP_GOAL = 0.1  # times the goal for the imbalance, times the chain's reach
# A renewal need not wait for the balance, only for an imbalance this far below its own effect.
EARLY_RENEWAL = 0.01
# If a renewal leaves more than this share of the violation, the contacts get firmer.
SLOW_CLOSING = 0.1
FIRMNESS_STEP = 10.0
MOST_FIRMNESS = 1e6
# A stall below this imbalance is put down to the contacts' rounding, and they end this soft.
STALLED_ERROR = 1e-3
STALLED_SOFTNESS = 1e-3
# A step along a curved wall leads into it, and stiff contacts then cut it short. So they are eased
# by this factor, until the next renewal or until a link is this many radii deep.
EASING = 0.03
EASED_DEPTH = 0.03
LEAST_FIRMNESS = 1e-6
MOST_EASINGS = 8
# A wedge multiplies the forces. So that no link squeezes through a gap, a contact whose spring
# bears more than this many nominal forces gets firmer, up to this firmness.
WEDGE_FORCE = 2.0
WEDGE_FIRMNESS = 1e3


@cython.cfunc
@cython.inline
@cython.nogil
def begin_closing(search: Equilibrator, model: Model, goal: float) -> cython.void:
    """`goal` is that for the joints' relative imbalance."""
    gap = GAP_GOAL * goal * model.touching.reach
    search.closing = ClosingState(
        goal=gap,
        least_firmness=1.0,
        last_violation=UNBOUNDED,
        is_softened=False,
        easings=MOST_EASINGS,
    )
    if model.touching.count > 0 and stiffen(model.touching, model.chain):
        sum_terms(model)


@cython.cfunc
@cython.inline
@cython.nogil
def close_gaps(search: Equilibrator, model: Model, error: float, balanced: cython.bint) -> Index:
    """`error` is the joints' relative imbalance."""
    if model.touching.count == 0:
        return CLOSED if balanced else OPEN
    return press(search, model, error, balanced)


@cython.cfunc
@cython.nogil
def press(search: Equilibrator, model: Model, error: float, balanced: cython.bint) -> Index:
    if follow_acting_force(model.touching) or limit_sinking(search, model):
        sum_terms(model)
        return RENEWED
    firmness, violation = model.touching.firmness, largest_violation(model.touching)
    has_stepped: cython.bint = search.descent.size > 0.0 and not search.closing.is_softened
    balanced = balanced or (has_stepped and error <= force_rounding(model.touching, model.chain))
    is_stalled: cython.bint = search.descent.stalls > 0 and error < STALLED_ERROR * firmness
    is_ready: cython.bint = balanced or (has_stepped and is_stalled)
    is_slow: cython.bint = violation > SLOW_CLOSING * search.closing.last_violation
    is_last: cython.bint = is_ready and is_slow and firmness >= MOST_FIRMNESS
    if violation <= search.closing.goal or (is_last and violation < OVERLAP * model.chain.size):
        return finish_closing(search, model, balanced) if is_ready else OPEN
    if is_last:
        return JAMMED
    effect = min(CONTACT_STIFFNESS * firmness * violation / model.chain.size, 1.0)
    if not (is_ready or (search.descent.size > 0.0 and error <= EARLY_RENEWAL * effect)):
        return OPEN
    renew_multipliers(model.touching)
    if search.closing.is_softened:  # a wedged chain has given way on contacts as soft as that
        search.closing.least_firmness = min(FIRMNESS_STEP * firmness, MOST_FIRMNESS)
    firmness = FIRMNESS_STEP * firmness if is_slow else firmness
    firmness = clamp(firmness, search.closing.least_firmness, MOST_FIRMNESS)
    set_firmness(model.touching, model.chain, firmness)
    search.closing.last_violation, search.closing.is_softened = violation, False
    search.descent.size = 0.0
    sum_terms(model)
    return RENEWED


@cython.cfunc
@cython.nogil
def limit_sinking(search: Equilibrator, model: Model) -> cython.bint:
    """After a step: return whether a link has sunk in so far that the contacts have got firmer."""
    firmness, depth = model.touching.firmness, deepest_share(model.touching)
    if firmness < 1.0:
        if depth <= EASED_DEPTH:
            return False
    elif (
        CONTACT_STIFFNESS * firmness * depth <= WEDGE_FORCE
        or firmness >= WEDGE_FIRMNESS
        or search.descent.size == 0.0
        or model.touching.start_overlaps
    ):
        return False
    search.closing.easings, search.descent.size = 0, 0.0
    set_firmness(model.touching, model.chain, max(FIRMNESS_STEP * firmness, 1.0))
    return True


@cython.cfunc
@cython.nogil
def ease_contacts(search: Equilibrator, model: Model) -> cython.bint:
    """After a step that was cut short. Return whether the equations have changed."""
    if count_pressed(model.touching) == 0:
        return False
    least = max(expected_force(model.touching) / model.touching.nominal_force, LEAST_FIRMNESS)
    firmness = model.touching.firmness
    if not (search.closing.easings > 0 and 2.0 * least < firmness <= 1.0):
        return False
    search.closing.easings -= 1
    set_firmness(model.touching, model.chain, max(EASING * firmness, least))
    sum_terms(model)
    return True


@cython.cfunc
@cython.nogil
def finish_closing(search: Equilibrator, model: Model, balanced: cython.bint) -> Index:
    """Firm contacts magnify rounding, so the last steps are taken with soft ones."""
    if add_ridges(model.touching, OVERLAP * model.chain.size):
        search.closing.last_violation = UNBOUNDED
        sum_terms(model)
        return RENEWED
    least, most = search.closing.least_firmness, 1.0 if balanced else STALLED_SOFTNESS
    if search.closing.is_softened or not soften(
        model.touching, model.pulls, model.chain, least, most
    ):
        return CLOSED if balanced else OPEN
    goal = OVERLAP * model.chain.size
    search.closing = ClosingState(
        goal=goal, last_violation=UNBOUNDED, least_firmness=least, is_softened=True, easings=0
    )
    sum_terms(model)
    return RENEWED
