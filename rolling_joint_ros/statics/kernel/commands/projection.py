"""The one small dense problem of the search over tensions: the nearest point of a polyhedron."""

import cython
from cython.cimports.libc.math import sqrt

from ..memory import Doubles, Index, Indices, new_doubles, new_indices
from ..vectors import accumulate, copy_into, inner


@cython.final
@cython.cclass
class Polyhedron:
    """The points of `count` numbers with rows · point ≥ bounds."""

    count: Index
    rows: Doubles
    bounds: Doubles
    point: Doubles
    aim: Doubles
    basis: Doubles  # orthonormal, of the directions in which the point may not move
    active: Indices  # the row that each of those came from
    remainder: Doubles
    memory: list

    def __init__(self, count: Index, rows: Index) -> None:
        self.memory = memory = []  # type: list
        self.rows, self.bounds = new_doubles(memory, rows * count), new_doubles(memory, rows)
        self.point, self.aim = new_doubles(memory, count), new_doubles(memory, count)
        self.basis = new_doubles(memory, (count + 1) * count)
        self.active, self.remainder = new_indices(memory, count + 1), new_doubles(memory, count)


@cython.cfunc
@cython.inline
@cython.nogil
def row_of(region: Polyhedron, row: Index) -> Doubles:
    return region.rows + row * region.count


@cython.cfunc
@cython.nogil
def strip(region: Polyhedron, rank: Index) -> float:
    """Remove the first `rank` rows of the basis from the remainder, and return its length."""
    count, remainder = region.count, region.remainder
    for _repeat in range(2):  # once leaves rounding errors of the size of what was removed
        for i in range(rank):
            axis = region.basis + i * count
            accumulate(remainder, -inner(axis, remainder, count), axis, count)
    return sqrt(inner(remainder, remainder, count))


@cython.cfunc
@cython.nogil
def new_part(region: Polyhedron, rank: Index, row: Index) -> float:
    """Leave as the remainder the part of a row that the basis lacks, and return its length."""
    copy_into(region.remainder, row_of(region, row), region.count)
    return strip(region, rank)


@cython.cfunc
@cython.nogil
def extend_basis(region: Polyhedron, rank: Index, length: float) -> cython.void:
    for a in range(region.count):
        region.basis[rank * region.count + a] = region.remainder[a] / length


@cython.cfunc
@cython.nogil
def weakest_constraint(region: Polyhedron, fixed: Index, rank: Index) -> Index:
    """Return the active constraint that pulls the point away from the aim the most, or -1."""
    count, remainder, weakest, least = region.count, region.remainder, -1, 0.0
    for a in range(count):
        remainder[a] = region.point[a] - region.aim[a]
    noise = 1e-13 * sqrt(inner(remainder, remainder, count))
    for i in range(rank - 1, fixed - 1, -1):
        row, axis = row_of(region, region.active[i]), region.basis + i * count
        multiplier = inner(axis, remainder, count) / inner(axis, row, count)
        accumulate(remainder, -multiplier, row, count)
        if multiplier < least - noise:
            weakest, least = i, multiplier
    return weakest


@cython.cfunc
@cython.inline
@cython.nogil
def move_towards_aim(region: Polyhedron, rows: Index, rank: Index) -> Index:
    """Move across the basis, as far as the constraints allow. Return the one in the way, or -1."""
    count, remainder = region.count, region.remainder
    for a in range(count):
        remainder[a] = region.aim[a] - region.point[a]
    whole = sqrt(inner(remainder, remainder, count))
    distance = strip(region, rank) if rank < count else 0.0
    fraction, blocking = 1.0, -1
    if distance > 1e-15 * whole:
        for row in range(rows):
            approach = -inner(row_of(region, row), remainder, count)
            room = max(inner(row_of(region, row), region.point, count) - region.bounds[row], 0.0)
            if approach > 1e-11 * distance and room < fraction * approach:
                fraction, blocking = room / approach, row
        accumulate(region.point, fraction, remainder, count)
    return blocking


@cython.cfunc
@cython.nogil
def project(region: Polyhedron, rows: Index, fixed: Index) -> cython.void:
    """Move the point as near to the aim as the first `rows` constraints allow.

    It must start feasible, and does not move along the first `fixed` rows of the basis. This is
    the primal active-set method.
    """
    count, rank = region.count, fixed
    for row in range(rows):
        length = new_part(region, 0, row)
        if length > 0.0:
            region.bounds[row] /= length
            for a in range(count):
                region.rows[row * count + a] /= length
    for _iteration in range(10 + 6 * count):
        blocking = move_towards_aim(region, rows, rank)
        if blocking >= 0:
            length = new_part(region, rank, blocking)
            if not length > 1e-14:
                return  # the direction was only rounding
            region.active[rank] = blocking
            extend_basis(region, rank, length)
            rank += 1
            continue
        weakest = weakest_constraint(region, fixed, rank)
        if weakest < 0:
            return
        rank -= 1
        for i in range(weakest, rank):
            region.active[i] = region.active[i + 1]
            extend_basis(region, i, new_part(region, i, region.active[i]))


@cython.cfunc
@cython.nogil
def solve_lower(values: Doubles, lower: Doubles, count: Index) -> cython.void:
    for a in range(count):
        total = values[a]
        for b in range(a):
            total -= lower[a * count + b] * values[b]
        values[a] = total / lower[a * count + a]


@cython.cfunc
@cython.nogil
def minimize_quadratic(
    region: Polyhedron, rows: Index, matrix: Doubles, slope: Doubles
) -> cython.bint:
    """Set the point to the d in the region that minimises ½ d·matrix·d + slope·d.

    The matrix becomes its Cholesky factor L. Return False if it is not positive definite.
    """
    count, point = region.count, region.point
    for a in range(count):
        for b in range(a + 1):
            total = matrix[a * count + b]
            for c in range(b):
                total -= matrix[a * count + c] * matrix[b * count + c]
            if a == b and not total > 1e-15 * matrix[a * count + a]:
                return False
            matrix[a * count + b] = sqrt(total) if a == b else total / matrix[b * count + b]
    # With x = Lᵀd, the quadratic is the squared distance from -L⁻¹·slope.
    for a in range(count):
        region.aim[a], point[a] = -slope[a], 0.0
    solve_lower(region.aim, matrix, count)
    for row in range(rows):
        solve_lower(row_of(region, row), matrix, count)
    project(region, rows, 0)
    for a in range(count - 1, -1, -1):
        for b in range(a + 1, count):
            point[a] -= matrix[b * count + a] * point[b]
        point[a] /= matrix[a * count + a]
    return True
