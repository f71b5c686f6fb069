"""The laws of stops, tendons and friction, as the interior-point method's pairs.

    gradient + top stop's moment − bottom stop's = 0                            for each joint
    length − anchor = (tension − reference) / firmness − slack + shared miss    for each tendon
    gap = the distance from an obstacle, with the contact's force as its dual    for each touch
    slide = preslide · (grip − start's grip) + slide forwards − slide backwards  for each guide

Only rigid tendons have the shared miss, and only while their total is at one of its limits.
"""

import cython
from cython.cimports.libc.math import fabs

from ..mechanics.balance import hold_stops, is_limp
from ..mechanics.chain import restore_contacts, save_contacts
from ..mechanics.contact.carrying import OVERLAP
from ..mechanics.contact.pressing import (
    follow_acting_force,
    largest_violation,
    renew_multipliers,
    soften,
)
from ..mechanics.contact.ridges import add_ridges
from ..mechanics.model import Model, evaluate
from ..mechanics.pulls import is_rigid, total_tension
from ..memory import Doubles, Index, new_doubles, new_records
from ..vectors import clamp
from .pairs import Pair, PairPtr, begin_pair, leave_out, mean_product

# The misfit of a length or a slide that counts as none, in link sizes.
LENGTH_GOAL = 1e-10
BALANCE_GOAL = 1e-8
# A relative gap or dual above this is not the zero of its pair.
APART = 1e-9
# Less than this share of the tension is only what the barrier leaves on a slack tendon.
LEAST_SHARE = 1e-11
LIMIT_GAP = 1e-10  # of the total, which a limit that binds may leave
STRETCH_ROUNDING = 1e-12  # link sizes
# Once the tendons are slack, their energy and the base joint's moments may be below rounding. They
# then count as these shares of the first energy, and of another joint's moments.
LEAST_ENERGY = 0.01
LEAST_BASE_SCALE = 1e-3

# The method begins well inside the bounds.
FIRST_TENSION = 0.1  # of a typical one
FIRST_STRETCH = 1e-6  # link sizes, and this share of the tendon's miss:
FIRST_STRETCH_SHARE = 1e-3
FIRST_MARGIN = 0.3  # of the total, from its limits
FIRST_GAP = 3.0  # barriers, from a stop; but at most this share of the joint's range:
FIRST_GAP_SHARE = 0.1


@cython.final
@cython.cclass
class Conditions:
    count: Index  # of pairs in use: the guides' only while there is friction
    unguided: Index
    pairs: PairPtr  # all of the following
    tops: PairPtr  # for each joint: the stop at its highest angle, and at its lowest
    bottoms: PairPtr
    slacks: PairPtr  # for each tendon
    floor: PairPtr  # of the rigid tendons' total
    ceiling: PairPtr
    forwards: PairPtr  # for each guide
    backwards: PairPtr
    touches: PairPtr  # for each `Touch`, in the order in which they were added
    touch_count: Index
    touch_capacity: Index
    pinned: cython.bint  # the total has no room between its limits
    softness: float  # give that the last elimination added to the tendons and the grips
    growth: float  # of the total tension in the planned step, as a share of it
    energy: float  # the first weight of the tendons' pairs
    misfit: float  # the largest of a length or a slide
    contacts: Doubles
    sizes: tuple
    memory: list
    pair_memory: list

    def __init__(self, n: Index, m: Index, guides: Index) -> None:
        self.sizes, self.unguided, self.memory = (n, m, guides), 2 * n + m + 2, []
        self.contacts = new_doubles(self.memory, n)
        make_room_for_pairs(self, 0)


@cython.cfunc
def make_room_for_pairs(conditions: Conditions, touches: Index) -> cython.void:
    n: Index = conditions.sizes[0]
    m: Index = conditions.sizes[1]
    guides: Index = conditions.sizes[2]
    count, conditions.pair_memory = conditions.unguided + 2 * guides + touches, []
    pairs = cython.cast("PairPtr", new_records(conditions.pair_memory, count, cython.sizeof(Pair)))
    conditions.pairs, conditions.touch_capacity = pairs, touches
    conditions.tops, conditions.bottoms, conditions.slacks = pairs, pairs + n, pairs + 2 * n
    conditions.floor, conditions.ceiling = conditions.slacks + m, conditions.slacks + (m + 1)
    conditions.forwards = conditions.slacks + (m + 2)
    conditions.backwards = conditions.forwards + guides


@cython.cfunc
@cython.nogil
def rigid_total(model: Model) -> float:
    total = 0.0
    for t in range(model.chain.m):
        if is_rigid(model.pulls, model.chain, t):
            total += model.pulls.tendons[t].tension
    return total


@cython.cfunc
@cython.nogil
def weight_of(model: Model, t: Index, energy: float) -> float:
    """Beside elastic tendons, the rigid ones may be held to a far lower total."""
    if is_rigid(model.pulls, model.chain, t):
        return min(energy, model.pulls.highest_total * model.chain.size)
    return energy


@cython.cfunc
@cython.nogil
def begin_tendons(conditions: Conditions, model: Model, barrier: float) -> cython.void:
    """Move the tensions well inside their bounds."""
    m, size, pulls = model.chain.m, model.chain.size, model.pulls.tendons
    typical = (total_tension(model.pulls) + model.balance.equations[0].scale / size) / (2 * m)
    for t in range(m):
        if pulls[t].firmness > 0.0:
            miss = fabs(model.chain.tendons[t].length - pulls[t].anchor)
            stretch = FIRST_STRETCH * size + FIRST_STRETCH_SHARE * miss
            least = FIRST_TENSION * typical + stretch * model.chain.tendons[t].stiffness
            pulls[t].tension = max(pulls[t].tension, least)
    total, lowest, highest = rigid_total(model), model.pulls.lowest_total, model.pulls.highest_total
    conditions.pinned = total > 0.0 and highest <= lowest * (1.0 + APART)
    margin = FIRST_MARGIN * min(highest - lowest, total)
    wanted = clamp(total, lowest + margin, highest - margin)
    for t in range(m):
        if is_rigid(model.pulls, model.chain, t):
            pulls[t].tension *= wanted / total
    energy = conditions.energy = total_tension(model.pulls) * size / m
    for t in range(m):
        leave_out(conditions.slacks + t)
        if pulls[t].firmness > 0.0:
            begin_pair(
                conditions.slacks + t, pulls[t].tension, weight_of(model, t, energy), barrier
            )
    leave_out(conditions.floor)
    leave_out(conditions.ceiling)
    if total > 0.0 and not conditions.pinned:
        begin_pair(conditions.floor, wanted - lowest, energy, barrier)
        begin_pair(conditions.ceiling, highest - wanted, energy, barrier)


@cython.cfunc
@cython.nogil
def begin_touches(conditions: Conditions, model: Model, barrier: float) -> cython.void:
    """Give a pair to each touch that has none yet."""
    if conditions.touch_count == model.touching.count:
        return
    for k in range(conditions.touch_count, model.touching.count):
        touch = model.touching.touches + k
        radius = model.touching.capsules[touch.link].radius
        weight = model.touching.nominal_force * radius / model.chain.n
        gap = max(touch.gap, min(FIRST_GAP * barrier, FIRST_GAP_SHARE) * radius)
        begin_pair(conditions.touches + k, gap, weight, barrier)
        touch.force = conditions.touches[k].dual = max(conditions.touches[k].dual, touch.force)
    conditions.count += model.touching.count - conditions.touch_count
    conditions.touch_count = model.touching.count
    evaluate(model)


@cython.cfunc
@cython.nogil
def measure_touches(conditions: Conditions, model: Model) -> float:
    """Return the largest misfit of a gap."""
    if conditions.touch_count < model.touching.count:
        begin_touches(conditions, model, mean_product(conditions.pairs, conditions.count, 0.0))
    misfit = 0.0
    for k in range(conditions.touch_count):
        pair = conditions.touches + k
        pair.drift = model.touching.touches[k].gap - pair.gap
        misfit = max(misfit, fabs(pair.drift))
    return misfit


@cython.cfunc
@cython.nogil
def begin_conditions(conditions: Conditions, model: Model, barrier: float) -> cython.void:
    conditions.count, conditions.touch_count = conditions.unguided + 2 * model.friction.count, 0
    conditions.touches = conditions.pairs + conditions.count
    for k in range(model.friction.count):
        model.friction.guides[k].grip = 0.0
        leave_out(conditions.forwards + k)
        leave_out(conditions.backwards + k)
        tendon = model.chain.tendons + k % model.chain.m
        if tendon.friction > 0.0 and k // model.chain.m < tendon.joints:
            begin_pair(conditions.forwards + k, 1.0, model.chain.size, barrier)
            begin_pair(conditions.backwards + k, 1.0, model.chain.size, barrier)
    evaluate(model)
    begin_tendons(conditions, model, barrier)
    evaluate(model)
    follow_acting_force(model.touching)
    begin_touches(conditions, model, barrier)
    for j in range(model.chain.n):
        joint, scale = model.chain.joints + j, model.balance.equations[j].scale
        least = min(
            FIRST_GAP * barrier, FIRST_GAP_SHARE * (joint.highest_angle - joint.lowest_angle)
        )
        begin_pair(
            conditions.tops + j, max(joint.highest_angle - joint.angle, least), scale, barrier
        )
        begin_pair(
            conditions.bottoms + j, max(joint.angle - joint.lowest_angle, least), scale, barrier
        )


@cython.cfunc
@cython.inline
@cython.nogil
def unexplained_stretch(model: Model, t: Index) -> float:
    pull = model.pulls.tendons + t
    stretch = (pull.tension - pull.reference) / pull.firmness
    return model.chain.tendons[t].length - pull.anchor - stretch


@cython.cfunc
@cython.inline
@cython.nogil
def unexplained_slide(model: Model, k: Index) -> float:
    guide = model.friction.guides + k
    return guide.slide - model.friction.preslide * (guide.grip - guide.start_grip)


@cython.cfunc
@cython.nogil
def shared_miss(conditions: Conditions, model: Model) -> float:
    if not conditions.pinned:
        return conditions.ceiling.dual - conditions.floor.dual
    miss = 0.0
    for t in range(model.chain.m):
        if is_rigid(model.pulls, model.chain, t):
            slack = conditions.slacks + t
            miss += slack.gap * (unexplained_stretch(model, t) + slack.dual)
    return miss / rigid_total(model)


@cython.cfunc
@cython.nogil
def measure_conditions(conditions: Conditions, model: Model) -> float:
    """Bring the pairs up to date, and return the largest relative error of any law."""
    size, misfit, imbalance = model.chain.size, measure_touches(conditions, model), 0.0
    shared = shared_miss(conditions, model)
    energy = max(
        total_tension(model.pulls) * size / model.chain.m, LEAST_ENERGY * conditions.energy
    )
    for t in range(model.chain.m):
        slack = conditions.slacks + t
        if slack.weight > 0.0:
            slack.weight = weight_of(model, t, energy)
            own = shared if is_rigid(model.pulls, model.chain, t) else 0.0
            misfit = max(misfit, fabs(unexplained_stretch(model, t) + slack.dual - own))
    if conditions.floor.weight > 0.0:
        conditions.floor.weight, conditions.ceiling.weight = energy, energy
    for k in range(model.friction.count):
        if conditions.forwards[k].weight > 0.0:
            slid = conditions.forwards[k].dual - conditions.backwards[k].dual
            misfit = max(misfit, fabs(unexplained_slide(model, k) - slid))
    misfit /= size
    base_scale = model.balance.equations[0].scale
    for j in range(model.chain.n):
        joint, equation = model.chain.joints + j, model.balance.equations + j
        top, bottom = conditions.tops + j, conditions.bottoms + j
        equation.held = is_limp(model.balance, j) or equation.scale < LEAST_SHARE * base_scale
        if equation.held:
            leave_out(top)
            leave_out(bottom)
            continue
        top.weight, bottom.weight = equation.scale, equation.scale
        top.drift = joint.highest_angle - joint.angle - top.gap
        bottom.drift = joint.angle - joint.lowest_angle - bottom.gap
        misfit = max(misfit, fabs(top.drift), fabs(bottom.drift))
        scale = max(base_scale, LEAST_BASE_SCALE * equation.scale)
        imbalance = max(imbalance, fabs(equation.gradient + top.dual - bottom.dual) / scale)
    conditions.misfit = misfit
    return max(misfit, imbalance)


@cython.cfunc
@cython.nogil
def move_unknowns(conditions: Conditions, model: Model) -> cython.void:
    """Take the tensions, the grips and the contacts' forces from the pairs."""
    for t in range(model.chain.m):
        if conditions.slacks[t].weight > 0.0:
            model.pulls.tendons[t].tension = conditions.slacks[t].gap
    for k in range(model.friction.count):
        grip = 0.5 * (conditions.backwards[k].gap - conditions.forwards[k].gap)
        model.friction.guides[k].grip = clamp(grip, -1.0, 1.0)
    for k in range(conditions.touch_count):
        model.touching.touches[k].force = conditions.touches[k].dual
    renew_multipliers(model.touching)


@cython.cfunc
@cython.nogil
def is_solved(conditions: Conditions, model: Model, width: float) -> cython.bint:
    """Near the end: put joints on their stops and make tendons slack, and see if the laws hold.

    If they do not, all is put back as it was.
    """
    if conditions.misfit > width * LENGTH_GOAL:
        return False
    size, total = model.chain.size, total_tension(model.pulls)
    save_contacts(conditions.contacts, model.chain)
    for j in range(model.chain.n):
        joint = model.chain.joints + j
        if conditions.tops[j].gap < APART:
            joint.s = joint.low
        elif conditions.bottoms[j].gap < APART:
            joint.s = joint.high
    settled: cython.bint = True
    for t in range(model.chain.m):
        slack = conditions.slacks + t
        if slack.dual > APART * size:
            model.pulls.tendons[t].tension = 0.0
            trace = max(APART * total, STRETCH_ROUNDING * size * model.chain.tendons[t].stiffness)
            settled = settled and slack.gap < trace
        elif slack.weight > 0.0 and slack.gap < LEAST_SHARE * total:
            model.pulls.tendons[t].tension = 0.0
    for side in range(2):
        limit = conditions.ceiling if side else conditions.floor
        settled = settled and (limit.dual < APART * size or limit.gap < LIMIT_GAP * total)
    for k in range(conditions.touch_count):
        if conditions.touches[k].gap > APART * size:
            model.touching.touches[k].force = 0.0
    evaluate(model)
    settled = settled and largest_violation(model.touching) <= 2.0 * width * APART * size
    settled = settled and not add_ridges(model.touching, OVERLAP * size)
    if settled and hold_stops(model.balance, model.chain) <= BALANCE_GOAL:
        soften(model.touching, model.pulls, model.chain, 1.0, 1.0)
        return True
    restore_contacts(model.chain, conditions.contacts)
    move_unknowns(conditions, model)
    evaluate(model)
    measure_conditions(conditions, model)
    return False
