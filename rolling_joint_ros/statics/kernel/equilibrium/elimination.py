"""Eliminates the Newton system from the tip. `newton.py` has the equations."""

import cython

from ..mechanics.capstan import tension_rate
from ..mechanics.chain import span_at
from ..mechanics.contact.forces import add_contact_stiffness
from ..mechanics.load_stiffness import add_lever_stiffness, add_load_stiffness
from ..mechanics.loading import NO_LOAD
from ..mechanics.model import Model, has_friction, has_obstacles
from ..mechanics.planar import cross_axis, write_twist
from ..mechanics.pulls import span_pull, stretch_direction
from ..memory import Doubles, Index, scratch
from ..vectors import accumulate, add, cross, fill, inner
from .newton import LOCAL_WIDTH, PAIR, THREE_PAIRS, TWO_PAIRS, Newton, PivotPtr, Sizes, system_sizes

# Stiffness, relative to a joint's scale, that is always added: a neutral joint counts as stable.
LEAST_SHIFT = 1e-10


@cython.cfunc
@cython.inline
@cython.nogil
def add_outer(matrix: Doubles, pivot: PivotPtr, sizes: Sizes) -> cython.void:
    gain, column, row, width = pivot.gain, pivot.column, pivot.row, sizes.width
    for a in range(sizes.wrench):
        accumulate(matrix + a * width, gain * column[a], row, width)
    for a in range(sizes.twist, width):
        accumulate(matrix + a * width, gain * column[a], row, width)


@cython.cfunc
@cython.inline
@cython.nogil
def add_link_loads(matrix: Doubles, model: Model, j: Index, sizes: Sizes) -> cython.void:
    """Add the stiffness of the loads and the contacts on joint j's distal link."""
    k, width, planar = model.loading.burdens[j].first_load, sizes.width, sizes.planar
    while k != NO_LOAD:
        add_lever_stiffness(matrix, width, model.loading.loads + k, planar)
        if not sizes.constant_loads:
            link = model.chain.joints[j].link
            add_load_stiffness(matrix, width, model.loading, k, link, model.chain.size, planar)
        k = model.loading.loads[k].next
    if not sizes.constant_loads and has_obstacles(model):
        add_contact_stiffness(matrix, width, model.touching, j + 1, planar)


@cython.cfunc
@cython.inline
@cython.nogil
def describe_joint(pivot: PivotPtr, model: Model, j: Index, sizes: Sizes) -> cython.void:
    """Write S as the direction, a as the column and q as the row."""
    joint, burden = model.chain.joints + j, model.loading.burdens + j
    screw, column, row, axis = pivot.direction, pivot.column, pivot.row, joint.contact.z
    by_shift = cross_axis(burden.force, axis, sizes.planar)
    by_turn = cross(joint.contact.origin, by_shift)
    if not sizes.planar:
        by_turn = add(by_turn, cross(burden.moment, axis))
    write_twist(screw, axis, joint.swing, sizes.planar)
    write_twist(row, by_turn, by_shift, sizes.planar)
    fill(column, 0.0, sizes.twist)
    for t in range(sizes.tendons):
        arm, tendon, a = span_at(model.chain, j, t).arm, model.chain.tendons + t, sizes.twist + t
        screw[a] = 0.0
        if sizes.friction and has_friction(model) and tendon.friction > 0.0 and j < tendon.joints:
            screw[a] = tension_rate(model.pulls, model.friction, model.chain, j, t, True)
        column[a], row[a] = arm, arm * span_pull(model.pulls, j, t).ratio


@cython.cfunc
@cython.inline
@cython.nogil
def eliminate_joint(matrix: Doubles, pivot: PivotPtr, stiffness: float, sizes: Sizes) -> float:
    """Remove a joint's δφ, and return its stiffness with all beyond it free."""
    screw, column, row, width = pivot.direction, pivot.column, pivot.row, sizes.width
    for a in range(sizes.wrench):
        column[a] = inner(matrix + a * width, screw, sizes.screw)
        stiffness += screw[a] * column[a]
    for a in range(sizes.twist, width):
        column[a] += inner(matrix + a * width, screw, sizes.screw)
    for b in range(width):
        total = row[b]
        for a in range(sizes.wrench):
            total += screw[a] * matrix[a * width + b]
        row[b] = total
    pivot.gain = -1.0 / stiffness
    add_outer(matrix, pivot, sizes)
    return stiffness


@cython.cfunc
@cython.inline
@cython.nogil
def eliminate_grip(
    matrix: Doubles, pivot: PivotPtr, hold: float, t: Index, sizes: Sizes
) -> cython.void:
    """Remove δ(tension) = hold · δ(slide), where tendon t sticks."""
    pivot.gain = 0.0
    if hold <= 0.0:
        return
    column, row, width, own = pivot.column, pivot.row, sizes.width, sizes.twist + t
    for a in range(width):
        column[a], row[a] = matrix[a * width + own], matrix[own * width + a]
    pivot.gain = hold / (1.0 - hold * column[own])
    add_outer(matrix, pivot, sizes)


@cython.cfunc
@cython.inline
@cython.nogil
def eliminate_stretch(
    matrix: Doubles, pivot: PivotPtr, firmness: float, sizes: Sizes
) -> cython.void:
    """The same at the base, where only the tendons' block of P still matters."""
    pivot.gain = 0.0
    if firmness == 0.0:
        return
    m, width, block = sizes.tendons, sizes.width, matrix + sizes.twist * (sizes.width + 1)
    direction, column, row = pivot.direction, pivot.column, pivot.row
    for a in range(m):
        column[a], row[a] = 0.0, 0.0
    for b in range(m):
        share = direction[b]
        if share != 0.0:  # a tendon that stretches on its own has only one
            for a in range(m):
                column[a] += share * block[a * width + b]
                row[a] += share * block[b * width + a]
    pivot.gain = gain = firmness / (1.0 - firmness * inner(direction, column, m))
    for a in range(m):
        accumulate(block + a * width, gain * column[a], row, m)


@cython.cfunc
@cython.inline
@cython.nogil
def eliminate(newton: Newton, model: Model, sizes: Sizes) -> Index:
    """Return the number of negative pivots of the joints, less that of the tendons."""
    negative_pivots: Index = 0
    m, width = sizes.tendons, sizes.width
    local = cython.declare(cython.double[LOCAL_WIDTH * LOCAL_WIDTH])
    matrix = scratch(local, newton.matrix, width <= LOCAL_WIDTH)
    fill(matrix, 0.0, (width if m else sizes.wrench) * width)
    for j in range(model.chain.n - 1, -1, -1):
        add_link_loads(matrix, model, j, sizes)
        equation, pivot = model.balance.equations + j, newton.joints + j
        if not equation.held:
            stiffness = equation.stiffness + newton.shift * equation.scale
            if m == 0 and j >= model.loading.loaded:  # nothing couples it to the other joints
                pivot.gain = -1.0 / stiffness
            else:
                describe_joint(pivot, model, j, sizes)
                stiffness = eliminate_joint(matrix, pivot, stiffness, sizes)
            negative_pivots += not stiffness > 0.0
        for t in range(m if sizes.friction and has_friction(model) else 0):
            pivot = newton.guides + (j * m + t)
            eliminate_grip(matrix, pivot, model.friction.guides[j * m + t].hold, t, sizes)
            negative_pivots -= pivot.gain < 0.0
    for t in range(m):
        pivot = newton.stretches + t
        firmness = stretch_direction(pivot.direction, model.pulls, model.chain, t)
        eliminate_stretch(matrix, pivot, firmness, sizes)
        negative_pivots -= pivot.gain < 0.0
    model.loading.differentiated = True
    return negative_pivots


@cython.cfunc
@cython.inline
@cython.nogil
def eliminate_unrolled(newton: Newton, model: Model, planar: cython.bint) -> Index:
    """Give the common cases constant sizes."""
    m, constant = model.chain.m if model.pulls.vary else 0, model.loading.constant
    rubs = has_friction(model)
    if m == 0 and constant:
        return eliminate(newton, model, system_sizes(0, planar, True, False))
    if m == 0:
        return eliminate(newton, model, system_sizes(0, planar, False, False))
    if not constant:
        return eliminate(newton, model, system_sizes(m, planar, False, rubs))
    if m == PAIR:
        return eliminate(newton, model, system_sizes(PAIR, planar, True, True))
    if m == TWO_PAIRS and planar and not rubs:
        return eliminate(newton, model, system_sizes(TWO_PAIRS, planar, True, False))
    if m == THREE_PAIRS and planar and not rubs:
        return eliminate(newton, model, system_sizes(THREE_PAIRS, planar, True, False))
    return eliminate(newton, model, system_sizes(m, planar, True, rubs))


@cython.cfunc
@cython.nogil
def factor(newton: Newton, model: Model, shift: float) -> cython.bint:
    """Eliminate, and return whether the chain is stable."""
    return count_negative_pivots(newton, model, shift) <= 0


@cython.cfunc
@cython.nogil
def count_negative_pivots(newton: Newton, model: Model, shift: float) -> Index:
    """Eliminate, with shift · scale added to each joint's stiffness.

    Each negative stiffness is a direction in which the chain would fall, and each negative gain
    of a tendon is one that it holds by sticking or stretching (Sylvester's law of inertia).
    """
    newton.shift = shift
    if model.chain.planar:
        return eliminate_unrolled(newton, model, True)
    return eliminate_unrolled(newton, model, False)
