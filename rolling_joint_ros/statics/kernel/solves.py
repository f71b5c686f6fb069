"""Whole solves, from a start to a result, without the GIL. Each returns whether it found one."""

import cython
from cython.cimports.libc.math import isfinite, sqrt

from .commands.for_lengths import CLEARLY_LESS, reach_lengths
from .commands.goal import measure_miss
from .commands.multipliers import NEGLIGIBLE_MISS
from .commands.standstill import request_checksum, start_answers
from .equilibrium.routes import equilibrate_from_start
from .equilibrium.strides import begin_strides, next_command, take_next_stride
from .layouts import Summary
from .mechanics.model import has_friction, has_obstacles, must_stop
from .mechanics.pulls import UNBOUNDED
from .memory import Doubles, Index, PlainRecord
from .result import write_result
from .vectors import copy_into, fill
from .work import Work, begin, prepare_contacts, written_touches

# A solve of lengths from rest begins with a total tension of this much per joint and newton of
# load. A heavy load can fold the chain onto a branch that so much does not lead to, so if the
# lengths are missed it also tries a low total.
HIGH_FIRST_TOTAL = 2.0
LOW_FIRST_TOTAL = 0.1
# The numbers of equal parts in which a step is taken, if it fails as a whole.
FEW_PARTS = 2
MANY_PARTS = 5


@cython.cfunc
@cython.nogil
def finish(work: Work, found: cython.bint) -> cython.bint:
    found = found and not must_stop(work.model)
    write_result(work.result, work.aim, work.search, work.model, found)
    return found


@cython.cfunc
@cython.nogil
def last_summary(work: Work) -> Summary:
    """Return that of the last result, or after `begin` that of the start."""
    if cython.compiled:
        return work.result.summary[0]
    else:
        return PlainRecord(work.result.summary[0])


@cython.cfunc
@cython.nogil
def solve_for_tensions(work: Work, tensions: Doubles) -> cython.bint:
    for t in range(work.model.chain.inputs):
        work.model.pulls.tendons[t].tension = tensions[t]
    return finish(work, equilibrate_from_start(work.search, work.model))


@cython.cfunc
@cython.nogil
def solve_for_lengths(work: Work, lengths: Doubles, start: Doubles, size: Index) -> cython.bint:
    """After `begin`. Keep the start if it answers these lengths, or else search from it."""
    copy_into(work.aim.given_lengths, lengths, work.model.chain.inputs)
    request, summary = request_checksum(work.aim, work.model, lengths), last_summary(work)
    if size > 0 and start_answers(
        work.aim, work.model, summary, work.result.tendon_lengths, request
    ):
        work.search.stable = summary.stable > 0.0
        work.aim.choice.determined = work.model.pulls.count == 0 or (
            summary.determined > 0.0 and not has_friction(work.model)
        )
        found = finish(work, True)
    else:
        found = search_lengths(work, lengths, start, size)
    summary = last_summary(work)
    summary.request = request
    work.result.summary[0] = summary
    return found


@cython.cfunc
@cython.nogil
def search_lengths(work: Work, lengths: Doubles, start: Doubles, size: Index) -> cython.bint:
    """Where tendons wedge, one step may fail although shorter ones do not."""
    if has_obstacles(work.model):
        found = stride_to_lengths(work, lengths, size == 0)
    else:
        found = step_to_lengths(work, lengths, size == 0)
        if size == 0 and work.model.loading.count > 0:
            found = try_low_total(work, lengths, found)
    if found or not has_friction(work.model):
        return found
    if has_obstacles(work.model) and walk_to_lengths(work, lengths, start, size, 1):
        return True  # one long step has passed where the strides wedged
    return walk_to_lengths(work, lengths, start, size, FEW_PARTS) or walk_to_lengths(
        work, lengths, start, size, MANY_PARTS
    )


@cython.cfunc
@cython.nogil
def step_to_lengths(work: Work, lengths: Doubles, from_rest: cython.bint) -> cython.bint:
    copy_into(work.aim.given_lengths, lengths, work.model.chain.inputs)
    return finish(
        work, reach_lengths(work.aim, work.search, work.model, HIGH_FIRST_TOTAL, from_rest)
    )


@cython.cfunc
@cython.nogil
def write_unstretched(lengths: Doubles, work: Work) -> cython.void:
    for t in range(work.model.chain.inputs):
        tendon, tension = work.model.chain.tendons + t, work.model.pulls.tendons[t].tension
        lengths[t] = tendon.length - (tension / tendon.stiffness if tendon.stiffness > 0.0 else 0.0)


@cython.cfunc
@cython.nogil
def stride_to_lengths(work: Work, lengths: Doubles, from_rest: cython.bint) -> cython.bint:
    write_unstretched(work.search.strides.first, work)
    copy_into(work.search.strides.last, lengths, work.model.chain.inputs)
    begin_strides(work.search.strides, work.model)
    while True:
        for t in range(work.model.chain.inputs):
            work.between[t] = next_command(work.search.strides, t)
        found = step_to_lengths(work, work.between, from_rest)
        if not take_next_stride(work.search.strides, work.model, found):
            return found


@cython.cfunc
@cython.nogil
def try_low_total(work: Work, lengths: Doubles, found: cython.bint) -> cython.bint:
    """If the result misses the lengths, solve from rest again, and keep the closer of the two."""
    miss = last_summary(work).miss if found else UNBOUNDED
    negligible = NEGLIGIBLE_MISS * work.model.chain.size
    if miss < max(negligible, work.aim.tolerance * sqrt(work.model.chain.m)):
        return True
    if must_stop(work.model):
        return False
    begin(work, lengths, 0)
    reached = reach_lengths(work.aim, work.search, work.model, LOW_FIRST_TOTAL, True)
    if must_stop(work.model):
        return finish(work, False)
    if reached and sqrt(measure_miss(work.aim.goal, work.model)) < CLEARLY_LESS * miss:
        return finish(work, True)
    return found


@cython.cfunc
@cython.nogil
def walk_to_lengths(
    work: Work, lengths: Doubles, start: Doubles, size: Index, parts: Index
) -> cython.bint:
    """Go from the start's lengths to these in equal parts, each from the result of the last."""
    if must_stop(work.model):
        return False
    begin(work, start, size)
    m, between = work.model.chain.inputs, work.between
    write_unstretched(between, work)
    for part in range(parts):
        if part > 0:
            begin(work, work.result.numbers, work.result.size)
        for t in range(m):
            between[t] += (lengths[t] - between[t]) / (parts - part)
        if not step_to_lengths(work, between, False):
            return False
    return True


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
    in_place: cython.bint,
    nan: float,
) -> cython.void:
    """A row that is invalid or fails is all NaN, and a path goes on from the row before it.

    `in_place`, each row starts from the record that it replaces.
    """
    m, size = work.model.chain.inputs, work.result.size
    for row in range(count):
        values, record = rows + row * m, out + row * size
        found: cython.bint = not work.model.budget.raised
        for t in range(m):
            found = found and isfinite(values[t]) and values[t] >= 0.0
        if in_place:
            start, start_size = record, size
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
        if has_obstacles(work.model):
            with cython.gil:
                work.row_touches.append(written_touches(work) if found else b"")
                if found and is_path:
                    prepare_contacts(work, written_touches(work))
