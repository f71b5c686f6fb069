"""Whole solves, from a start to a result, without the GIL. Each returns whether it found one."""

import cython
from cython.cimports.libc.math import isfinite, sqrt

from .equilibrium.routes import equilibrate
from .mechanics.model import has_friction, must_stop
from .memory import Doubles, Index
from .result import write_result
from .tensions.for_lengths import reach_lengths
from .tensions.goal import measure_miss
from .vectors import copy_into, fill
from .work import Work, begin

# A heavy load can fold the chain onto a branch that high tensions do not lead to. So a solve of
# lengths from rest tries lower first totals too, per joint and newton of load.
FIRST_TOTAL = 2.0
FIRST_TOTALS = 4


@cython.cfunc
@cython.nogil
def finish(work: Work, found: cython.bint) -> cython.bint:
    found = found and not must_stop(work.model)
    write_result(work.result, work.aim, work.search, work.model, found)
    return found


@cython.cfunc
@cython.nogil
def solve_for_tensions(work: Work, tensions: Doubles) -> cython.bint:
    for t in range(work.model.chain.inputs):
        work.model.pulls.tendons[t].tension = tensions[t]
    return finish(work, equilibrate(work.search, work.model))


@cython.cfunc
@cython.nogil
def solve_for_lengths(work: Work, lengths: Doubles, start: Doubles, size: Index) -> cython.bint:
    """After `begin`. Where tendons wedge, one step may fail although shorter ones do not."""
    if step_to_lengths(work, lengths, size == 0):
        return True
    for attempt in range(2 if has_friction(work.model) else 0):
        if must_stop(work.model):
            break
        begin(work, start, size)
        if walk_to_lengths(work, lengths, 2 + 3 * attempt):
            return True
    return False


@cython.cfunc
@cython.nogil
def walk_to_lengths(work: Work, lengths: Doubles, steps: Index) -> cython.bint:
    m, between = work.model.chain.inputs, work.between
    for t in range(m):
        tendon, tension = work.model.chain.tendons + t, work.model.pulls.tendons[t].tension
        between[t] = tendon.length - (tension / tendon.stiffness if tendon.stiffness > 0.0 else 0.0)
    for step in range(steps):
        if step > 0:
            begin(work, work.result.numbers, work.result.size)
        for t in range(m):
            between[t] += (lengths[t] - between[t]) / (steps - step)
        if not step_to_lengths(work, between, False):
            return False
    return True


@cython.cfunc
@cython.nogil
def step_to_lengths(work: Work, lengths: Doubles, from_rest: cython.bint) -> cython.bint:
    copy_into(work.aim.given_lengths, lengths, work.model.chain.inputs)
    found = finish(work, reach_lengths(work.aim, work.search, work.model, FIRST_TOTAL, from_rest))
    enough = max(1e-9 * work.model.chain.size, work.aim.tolerance * sqrt(work.model.chain.m))
    first, least = FIRST_TOTAL, sqrt(measure_miss(work.aim.goal, work.model)) if found else 1e300
    for attempt in range(1, FIRST_TOTALS if from_rest and work.model.loading.count else 0):
        if least < enough or must_stop(work.model):
            break
        first /= 4.0 if attempt == 1 else 5.0
        begin(work, lengths, 0)
        if not reach_lengths(work.aim, work.search, work.model, first, True):
            if must_stop(work.model):
                return finish(work, False)
        elif sqrt(measure_miss(work.aim.goal, work.model)) < 0.999 * least:
            found, least = finish(work, True), sqrt(measure_miss(work.aim.goal, work.model))
    return found


@cython.cfunc
@cython.nogil
def solve_each_row(
    out: Doubles,
    work: Work,
    rows: Doubles,
    count: Index,
    start: Doubles,
    start_size: Index,
    are_lengths: cython.bint,
    is_path: cython.bint,
    nan: float,
) -> cython.void:
    """A row that is invalid or fails is all NaN, and a path goes on from the row before it."""
    m, size = work.model.chain.inputs, work.result.size
    for row in range(count):
        values, record = rows + row * m, out + row * size
        found: cython.bint = not work.model.budget.raised
        for t in range(m):
            found = found and isfinite(values[t]) and values[t] >= 0.0
        if found:
            work.model.budget.iterations = 0
            begin(work, start, start_size)
            if are_lengths:
                found = solve_for_lengths(work, values, start, start_size)
            else:
                found = solve_for_tensions(work, values)
        if found:
            copy_into(record, work.result.numbers, size)
        else:
            fill(record, nan, size)
        if found and is_path:
            start, start_size = record, size
