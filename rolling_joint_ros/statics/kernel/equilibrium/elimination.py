"""Eliminates the Newton system from the tip. `newton.py` has the equations."""

import cython

from ..mechanics.capstan import tension_rate
from ..mechanics.chain import span_at
from ..mechanics.load_stiffness import add_load_stiffness
from ..mechanics.loading import NO_LOAD
from ..mechanics.model import Model, has_friction
from ..mechanics.pulls import span_pull, stretch_direction
from ..memory import Doubles, Index
from ..vectors import TWIST, XYZ, accumulate, cross, fill, inner, sub, write_pair
from .newton import PAIR, Newton, PivotPtr

# Stiffness, relative to a joint's scale, that is always added: a neutral joint counts as stable.
LEAST_SHIFT = 1e-10


@cython.cfunc
@cython.inline
@cython.nogil
def is_live(row: Index, wrench_rows: Index) -> cython.bint:
    """Whether a row of P can be other than zero. A world load changes its moment alone."""
    return row < wrench_rows or row >= TWIST


@cython.cfunc
@cython.inline
@cython.nogil
def add_outer(matrix: Doubles, pivot: PivotPtr, width: Index, wrench_rows: Index) -> cython.void:
    gain, column, row = pivot.gain, pivot.column, pivot.row
    for a in range(width):
        if is_live(a, wrench_rows):
            accumulate(matrix + a * width, gain * column[a], row, width)


@cython.cfunc
@cython.inline
@cython.nogil
def describe_joint(pivot: PivotPtr, model: Model, j: Index, width: Index) -> cython.void:
    """Write S as the direction, a as the column and q as the row."""
    joint, burden = model.chain.joints + j, model.loading.burdens + j
    screw, column, row, axis = pivot.direction, pivot.column, pivot.row, joint.contact.z
    by_shift = cross(burden.force, axis)
    by_turn = sub(cross(joint.contact.origin, by_shift), cross(axis, burden.moment))
    write_pair(screw, axis, joint.swing)
    write_pair(row, by_turn, by_shift)
    fill(column, 0.0, TWIST)
    for t in range(width - TWIST):
        arm, tendon = span_at(model.chain, j, t).arm, model.chain.tendons + t
        screw[TWIST + t] = 0.0
        if has_friction(model) and tendon.friction > 0.0 and j < tendon.joints:
            screw[TWIST + t] = tension_rate(model.pulls, model.friction, model.chain, j, t, True)
        column[TWIST + t] = arm
        row[TWIST + t] = arm * span_pull(model.pulls, j, t).ratio


@cython.cfunc
@cython.inline
@cython.nogil
def eliminate_joint(
    matrix: Doubles, pivot: PivotPtr, stiffness: float, width: Index, wrench_rows: Index
) -> float:
    """Remove a joint's δφ, and return its stiffness with all beyond it free."""
    screw, column, row = pivot.direction, pivot.column, pivot.row
    for a in range(width):
        if is_live(a, wrench_rows):
            total = inner(matrix + a * width, screw, width)
            column[a] += total
            if a < TWIST:
                stiffness += screw[a] * total
    for b in range(width):
        total = row[b]
        for a in range(wrench_rows):
            total += screw[a] * matrix[a * width + b]
        row[b] = total
    pivot.gain = -1.0 / stiffness
    add_outer(matrix, pivot, width, wrench_rows)
    return stiffness


@cython.cfunc
@cython.inline
@cython.nogil
def eliminate_grip(
    matrix: Doubles, pivot: PivotPtr, hold: float, t: Index, width: Index, wrench_rows: Index
) -> cython.void:
    """Remove δ(tension) = hold · δ(slide), where tendon t sticks."""
    pivot.gain = 0.0
    if hold <= 0.0:
        return
    column, row = pivot.column, pivot.row
    for a in range(width):
        column[a], row[a] = matrix[a * width + TWIST + t], matrix[(TWIST + t) * width + a]
    pivot.gain = hold / (1.0 - hold * column[TWIST + t])
    add_outer(matrix, pivot, width, wrench_rows)


@cython.cfunc
@cython.inline
@cython.nogil
def eliminate_stretch(
    matrix: Doubles, pivot: PivotPtr, firmness: float, width: Index
) -> cython.void:
    """The same at the base, where only the tendons' block of P still matters."""
    pivot.gain = 0.0
    if firmness == 0.0:
        return
    m, block, compliance = width - TWIST, matrix + (TWIST * width + TWIST), 0.0
    direction, column, row = pivot.direction, pivot.column, pivot.row
    for a in range(m):
        column[a], row[a] = inner(block + a * width, direction, m), 0.0
        for b in range(m):
            row[a] += block[b * width + a] * direction[b]
        compliance -= direction[a] * column[a]
    gain = firmness / (1.0 + firmness * compliance)
    for a in range(m):
        for b in range(m):
            block[a * width + b] += gain * column[a] * row[b]
    pivot.gain = gain


@cython.cfunc
@cython.inline
@cython.nogil
def eliminate(newton: Newton, model: Model, width: Index, wrench_rows: Index) -> Index:
    """Return in how many ways the chain can fall."""
    falls: Index = 0
    matrix, m = newton.matrix, width - TWIST
    fill(matrix, 0.0, (width if m else wrench_rows) * width)
    for j in range(model.chain.n - 1, -1, -1):
        k = model.loading.burdens[j].first_load
        while k != NO_LOAD:
            link = model.chain.joints[j].link
            add_load_stiffness(matrix, width, model.loading, k, link, model.chain.size)
            k = model.loading.loads[k].next
        equation, pivot = model.balance.equations + j, newton.joints + j
        if not equation.held:
            stiffness = equation.stiffness + newton.shift * equation.scale
            if m == 0 and j >= model.loading.loaded:  # nothing couples it to the other joints
                pivot.gain = -1.0 / stiffness
            else:
                describe_joint(pivot, model, j, width)
                stiffness = eliminate_joint(matrix, pivot, stiffness, width, wrench_rows)
            falls += not stiffness > 0.0
        for t in range(m if has_friction(model) else 0):
            pivot = newton.guides + (j * m + t)
            eliminate_grip(
                matrix, pivot, model.friction.guides[j * m + t].hold, t, width, wrench_rows
            )
            falls -= pivot.gain < 0.0
    for t in range(m):
        pivot = newton.stretches + t
        firmness = stretch_direction(pivot.direction, model.pulls, model.chain, t)
        eliminate_stretch(matrix, pivot, firmness, width)
        falls -= pivot.gain < 0.0
    model.loading.differentiated = True
    return falls


@cython.cfunc
@cython.nogil
def factor(newton: Newton, model: Model, shift: float) -> cython.bint:
    """Eliminate, and return whether the chain is stable."""
    return count_falls(newton, model, shift) <= 0


@cython.cfunc
@cython.nogil
def count_falls(newton: Newton, model: Model, shift: float) -> Index:
    """Eliminate, with shift · scale added to each joint's stiffness.

    Each negative stiffness is a direction in which the chain would fall, and each negative gain
    of a tendon is one that it holds by sticking or stretching (Sylvester's law of inertia).
    """
    newton.shift = shift
    width = TWIST + model.chain.m if model.pulls.vary else TWIST
    # Constant sizes let the compiler unroll the common cases.
    if not model.loading.constant:
        if width == TWIST:
            return eliminate(newton, model, TWIST, TWIST)
        return eliminate(newton, model, width, TWIST)
    if width == TWIST:
        return eliminate(newton, model, TWIST, XYZ)
    if width == TWIST + PAIR:
        return eliminate(newton, model, TWIST + PAIR, XYZ)
    return eliminate(newton, model, width, XYZ)
