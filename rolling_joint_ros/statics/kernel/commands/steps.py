"""Plans one step: the least of the damped quadratic model, among the steps that are allowed."""

import cython
from cython.cimports.libc.math import fabs

from ..mechanics.model import Model
from ..memory import Doubles, Index, new_doubles
from ..vectors import accumulate, fill, inner, sum_of
from .actuation import SPRINGS, TENSIONS, Drive
from .projection import Polyhedron, minimize_quadratic, row_of
from .slopes import USABLE_SHARE, Slopes
from .trials import Trial

# One step changes the total tension by no more than this factor.
MOST_TOTAL_RATIO = 3.0
# With lengths held, a change of a tension by the whole total counts as a step of this many link
# sizes. So of the steps that gain alike, the search takes the one that keeps the tensions.
TENSION_PRICE = 1.0
# A step may lead this far through a stop (rad), so that the joint does come to rest on it.
STOP_OVERLAP = 1e-6
# Damping, relative to the Hessian's trace, that keeps it positive in spite of rounding.
ROUNDING_DAMPING = 1e-15
# The damping of the step that keeps the joints still, in the same terms.
STILL_DAMPING = 1e-9
ON_LIMIT = 1e-12


@cython.final
@cython.cclass
class Step:
    """About a kept equilibrium."""

    allowed: Polyhedron  # its point is the planned step, from the model's origin
    damped: Doubles
    change: Doubles  # of the commands, from the kept ones
    turns: Doubles  # that the model expects of it
    below: Doubles  # each joint's room to its lowest angle, and to its highest
    above: Doubles
    total: float  # of the tensions
    drop: float  # of the squared miss, as expected
    longest_turn: float
    memory: list

    def __init__(self, n: Index, m: Index) -> None:
        self.memory = memory = []  # type: list
        self.allowed, self.damped = Polyhedron(m, m + 2 + 2 * n), new_doubles(memory, m * m)
        self.change, self.turns = new_doubles(memory, m), new_doubles(memory, n)
        self.below, self.above = new_doubles(memory, n), new_doubles(memory, n)


@cython.cfunc
@cython.nogil
def measure_room(step: Step, model: Model) -> cython.void:
    for j in range(model.chain.n):
        joint = model.chain.joints + j
        step.below[j] = joint.angle - joint.lowest_angle + STOP_OVERLAP
        step.above[j] = joint.highest_angle - joint.angle + STOP_OVERLAP


@cython.cfunc
@cython.nogil
def allow_tensions(
    step: Step, slopes: Slopes, trial: Trial, model: Model, damping: float, bent: cython.bint
) -> Index:
    """Add the damping, write the constraints, and return their number.

    A step d changes the total by Σd and the shares by (d − shares · Σd) / total. The shape mostly
    follows the shares, so it stays close to linear along such a path even if the total does not.
    A model that is `bent` by second derivatives need not be convex along limits that bind.
    """
    count, kept, total = slopes.count, trial.kept_tensions, trial.kept_total
    lowest, highest = model.pulls.lowest_total, model.pulls.highest_total
    firmness = slopes.trace if bent or lowest == highest else 0.0
    is_limited: cython.bint = not lowest * (1.0 + ON_LIMIT) < total < highest * (1.0 - ON_LIMIT)
    damping = damping * (model.chain.size / total) ** 2 + ROUNDING_DAMPING * slopes.trace
    for a in range(count):
        for b in range(count):
            step.damped[a * count + b] += firmness if is_limited else 0.0
            row_of(step.allowed, a)[b] = (1.0 if a == b else 0.0) - kept[a] / total
        step.damped[a * count + a] += damping + (firmness if kept[a] == 0.0 else 0.0)
        step.allowed.bounds[a] = -kept[a]
        row_of(step.allowed, count)[a], row_of(step.allowed, count + 1)[a] = 1.0, -1.0
    step.allowed.bounds[count] = min(max(lowest, total / MOST_TOTAL_RATIO) - total, 0.0)
    step.allowed.bounds[count + 1] = min(total - min(highest, MOST_TOTAL_RATIO * total), 0.0)
    return count + 2


@cython.cfunc
@cython.nogil
def damp_lengths(step: Step, slopes: Slopes, model: Model, damping: float) -> cython.void:
    count, m = slopes.count, model.chain.inputs
    price = (TENSION_PRICE * model.chain.size / step.total) ** 2
    for a in range(count):
        for b in range(count):
            strain = inner(slopes.pulls + a * m, slopes.pulls + b * m, m)
            step.damped[a * count + b] += damping * (price * strain + (1.0 if a == b else 0.0))


@cython.cfunc
@cython.inline
@cython.nogil
def add_limit(
    step: Step, row: Index, changes: Doubles, stride: Index, sign: float, room: float
) -> Index:
    """Keep sign · change below `room`, for a quantity whose changes lie `stride` apart.

    Return the next row. Where the model's origin is beyond the limit, it may go no further.
    """
    count = step.allowed.count
    for a in range(count):
        row_of(step.allowed, row)[a] = -sign * changes[a * stride]
    step.allowed.bounds[row] = min(sign * changes[count * stride] - room, 0.0)
    return row + 1


@cython.cfunc
@cython.nogil
def allow_lengths(
    step: Step, slopes: Slopes, drive: Drive, trial: Trial, model: Model, reach: float
) -> Index:
    """No joint turns by more than `reach` or passes a stop, and the tensions keep their limits."""
    n, m, rows, totals = model.chain.n, model.chain.inputs, 0, step.change
    for j in range(n):
        rows = add_limit(step, rows, slopes.turns + j, n, 1.0, min(step.above[j], reach))
        rows = add_limit(step, rows, slopes.turns + j, n, -1.0, min(step.below[j], reach))
    for a in range(slopes.count + 1):
        totals[a] = sum_of(slopes.pulls + a * m, m)
    if drive.kind != SPRINGS:
        return add_limit(step, rows, totals, 1, 1.0, USABLE_SHARE * drive.ceiling - step.total)
    for t in range(m):
        rows = add_limit(step, rows, slopes.pulls + t, m, -1.0, trial.kept_tensions[t])
    rows = add_limit(step, rows, totals, 1, 1.0, model.pulls.highest_total - trial.kept_total)
    return add_limit(step, rows, totals, 1, -1.0, trial.kept_total - model.pulls.lowest_total)


@cython.cfunc
@cython.nogil
def plan_step(
    step: Step,
    slopes: Slopes,
    drive: Drive,
    trial: Trial,
    model: Model,
    damping: float,
    reach: float,
    bent: cython.bint,
) -> cython.bint:
    """Return False if the model is not convex, in spite of the damping."""
    count = step.allowed.count = slopes.count
    for a in range(count):
        for b in range(count):
            both = slopes.hessian[a * count + b] + slopes.hessian[b * count + a]
            step.damped[a * count + b] = 0.5 * both
    if drive.kind == TENSIONS:
        rows = allow_tensions(step, slopes, trial, model, damping, bent)
    else:
        damp_lengths(step, slopes, model, damping + ROUNDING_DAMPING * slopes.trace)
        rows = allow_lengths(step, slopes, drive, trial, model, reach)
    if not minimize_quadratic(step.allowed, rows, step.damped, slopes.gradient):
        return False
    expect(step, slopes, model)
    return True


@cython.cfunc
@cython.nogil
def expect(step: Step, slopes: Slopes, model: Model) -> cython.void:
    """Set what the planned step is, and what the model makes of it."""
    count, n, point = slopes.count, model.chain.n, step.allowed.point
    step.drop, step.longest_turn = 0.0, 0.0
    for a in range(count):
        curved = inner(slopes.hessian + a * count, point, count)
        step.drop = step.drop - point[a] * (2.0 * slopes.gradient[a] + curved)
        step.change[a] = slopes.origin[a] + point[a]
    fill(step.turns, 0.0, n)
    for a in range(count + 1):
        accumulate(step.turns, point[a] if a < count else 1.0, slopes.turns + a * n, n)
    for j in range(n):
        step.longest_turn = max(step.longest_turn, fabs(step.turns[j]))


@cython.cfunc
@cython.nogil
def move_origin(slopes: Slopes, step: Step, model: Model) -> cython.void:
    """Count steps from the one that best keeps the joints still, which only crosses the kinks."""
    count, n, m = slopes.count, model.chain.n, model.chain.inputs
    step.allowed.count, trace = count, 0.0
    for a in range(count):
        turns = slopes.turns + a * n
        slopes.gradient[a] = inner(turns, slopes.turns + count * n, n)
        for b in range(count):
            step.damped[a * count + b] = inner(turns, slopes.turns + b * n, n)
        trace += step.damped[a * count + a]
    damp_lengths(step, slopes, model, STILL_DAMPING * trace)
    if not minimize_quadratic(step.allowed, 0, step.damped, slopes.gradient):
        return
    for a in range(count):
        amount = slopes.origin[a] = step.allowed.point[a]
        accumulate(slopes.turns + count * n, amount, slopes.turns + a * n, n)
        accumulate(slopes.pulls + count * m, amount, slopes.pulls + a * m, m)
        misses = slopes.misses + a * slopes.rows
        accumulate(slopes.misses + count * slopes.rows, amount, misses, slopes.rows)
