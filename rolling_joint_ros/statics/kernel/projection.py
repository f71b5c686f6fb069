"""The one small dense problem of the search over tensions: the nearest point of a polyhedron."""

import cython
from cython.cimports.libc.math import sqrt

from .elimination import accumulate, inner
from .records import Index
from .work import Work


@cython.cfunc
@cython.nogil
def strip(w: Work, rank: Index) -> float:
    """Remove the first `rank` rows of the basis from `w.remainder`, and return its length."""
    count = w.count
    for _repeat in range(2):  # once leaves rounding errors of the size of what was removed
        for i in range(rank):
            along = inner(w.basis, i * count, w.remainder, count)
            accumulate(w.remainder, -along, w.basis, i * count, count)
    return sqrt(inner(w.remainder, 0, w.remainder, count))


@cython.cfunc
@cython.nogil
def new_part(w: Work, rank: Index, row: Index) -> float:
    """Leave in `w.remainder` the part of a row that the basis lacks, and return its length."""
    for a in range(w.count):
        w.remainder[a] = w.rows[row * w.count + a]
    return strip(w, rank)


@cython.cfunc
@cython.nogil
def extend_basis(w: Work, rank: Index, length: float) -> cython.void:
    for a in range(w.count):
        w.basis[rank * w.count + a] = w.remainder[a] / length


@cython.cfunc
@cython.nogil
def weakest_constraint(w: Work, fixed: Index, rank: Index) -> Index:
    """Return the active constraint that pulls the point away from the aim the most, or -1."""
    count, weakest, least = w.count, -1, 0.0
    for a in range(count):
        w.remainder[a] = w.change[a] - w.aim[a]
    noise = 1e-13 * sqrt(inner(w.remainder, 0, w.remainder, count))
    for i in range(rank - 1, fixed - 1, -1):
        row, diagonal = w.active[i] * count, 0.0
        for a in range(count):
            diagonal += w.basis[i * count + a] * w.rows[row + a]
        multiplier = inner(w.basis, i * count, w.remainder, count) / diagonal
        accumulate(w.remainder, -multiplier, w.rows, row, count)
        if multiplier < least - noise:
            weakest, least = i, multiplier
    return weakest


@cython.cfunc
@cython.nogil
def project(w: Work, rows: Index, fixed: Index) -> cython.void:
    """Move `w.change` to the point nearest `w.aim` with rows · change ≥ bounds.

    It must start feasible, and does not move along the first `fixed` rows of the basis. This is
    the primal active-set method.
    """
    count, rank = w.count, fixed
    for row in range(rows):
        length = new_part(w, 0, row)
        if length > 0.0:
            w.bounds[row] /= length
            for a in range(count):
                w.rows[row * count + a] /= length
    for _iteration in range(10 + 6 * count):
        for a in range(count):
            w.remainder[a] = w.aim[a] - w.change[a]
        whole = sqrt(inner(w.remainder, 0, w.remainder, count))
        distance = strip(w, rank) if rank < count else 0.0
        fraction, blocking = 1.0, -1
        if distance > 1e-15 * whole:
            for row in range(rows):
                approach = -inner(w.rows, row * count, w.remainder, count)
                room = max(inner(w.rows, row * count, w.change, count) - w.bounds[row], 0.0)
                if approach > 1e-11 * distance and room < fraction * approach:
                    fraction, blocking = room / approach, row
            accumulate(w.change, fraction, w.remainder, 0, count)
        if blocking >= 0:
            length = new_part(w, rank, blocking)
            if not length > 1e-14:
                return  # the direction was only rounding
            w.active[rank] = blocking
            extend_basis(w, rank, length)
            rank += 1
            continue
        weakest = weakest_constraint(w, fixed, rank)
        if weakest < 0:
            return
        rank -= 1
        for i in range(weakest, rank):
            w.active[i] = w.active[i + 1]
            extend_basis(w, i, new_part(w, i, w.active[i]))


@cython.cfunc
@cython.nogil
def solve_lower(w: Work, values: cython.p_double, at: Index) -> cython.void:
    count = w.count
    for a in range(count):
        total = values[at + a]
        for b in range(a):
            total -= w.cholesky[a * count + b] * values[at + b]
        values[at + a] = total / w.cholesky[a * count + a]


@cython.cfunc
@cython.nogil
def minimize_quadratic(w: Work, rows: Index) -> cython.bint:
    """Set `w.change` to the d that minimises ½ d·B·d + slope·d with rows · d ≥ bounds.

    B comes in `w.cholesky`. Return False if it is not positive definite.
    """
    count, lower = w.count, w.cholesky
    for a in range(count):
        for b in range(a + 1):
            total = lower[a * count + b]
            for c in range(b):
                total -= lower[a * count + c] * lower[b * count + c]
            if a == b and not total > 1e-15 * lower[a * count + a]:
                return False
            lower[a * count + b] = sqrt(total) if a == b else total / lower[b * count + b]
    # With x = Lᵀd, the quadratic is the squared distance from -L⁻¹·slope.
    for a in range(count):
        w.aim[a], w.change[a] = -w.slope[a], 0.0
    solve_lower(w, w.aim, 0)
    for row in range(rows):
        solve_lower(w, w.rows, row * count)
    project(w, rows, 0)
    for a in range(count - 1, -1, -1):
        for b in range(a + 1, count):
            w.change[a] -= lower[b * count + a] * w.change[b]
        w.change[a] /= lower[a * count + a]
    return True
