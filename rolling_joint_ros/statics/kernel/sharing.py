"""Where several sets of tensions hold the same shape, takes the lowest total, shared evenly.

At a given shape the joints' equations are linear in the tensions, with the moment arms as rows.
"""

import cython

from .balance import blocked
from .projection import extend_basis, new_part, project
from .records import Index
from .tensioning import from_kept, go_back, keep, set_tensions, sum_of
from .work import Work, joint_at, span_at

# Moment arms that differ from a dependent set by less than this many link sizes are dependent.
DEPENDENT = cython.declare(cython.double, 1e-8)


@cython.cfunc
@cython.nogil
def write_arms(w: Work, j: Index, row: Index, sign: float) -> cython.void:
    for a in range(w.count):
        w.rows[row * w.count + a] = sign * span_at(w, j, w.driven[a]).arm / w.joints[j].size


@cython.cfunc
@cython.nogil
def span_free_joints(w: Work) -> Index:
    """Build a basis of the changes of tension that move a joint, and return its size."""
    rows = 0
    for j in range(w.n):
        if w.joints[j].low < w.joints[j].s < w.joints[j].high:
            write_arms(w, j, rows, 1.0)
            rows += 1
    for rank in range(w.count):
        best, longest = -1, DEPENDENT
        for row in range(rows):
            length = new_part(w, rank, row)
            if length > longest:
                best, longest = row, length
        if best < 0:
            return rank
        extend_basis(w, rank, new_part(w, rank, best))
    return w.count


@cython.cfunc
@cython.nogil
def write_limits(w: Work, total: float) -> Index:
    """Write what a change must respect: tendons pull, the total holds, joints stay on stops."""
    count = w.count
    for a in range(count):
        for b in range(count):
            w.rows[a * count + b] = 1.0 if a == b else 0.0
        w.bounds[a] = -w.kept[a]
        w.rows[count * count + a] = 1.0
    w.bounds[count] = min(w.lowest_total - total, 0.0)
    rows = count + 1
    for j in range(w.n):
        joint = joint_at(w, j)
        if not joint.low < joint.s < joint.high:
            sign = -1.0 if blocked(joint, 1.0) else 1.0
            write_arms(w, j, rows, sign)
            w.bounds[rows] = min(-sign * joint.gradient / joint.size, 0.0)
            rows += 1
    return rows


@cython.cfunc
@cython.nogil
def keeps_shape(w: Work, fraction: float) -> cython.bint:
    for a in range(w.count):
        w.probe[a] = w.kept[a] + fraction * w.change[a]
    set_tensions(w, w.probe, sum_of(w, w.probe))
    if not (from_kept(w) and w.stable):
        return False
    for j in range(w.n):
        joint = joint_at(w, j)
        if not -1e-6 < (joint.s - joint.kept_s) / joint.size < 1e-6:
            return False
    return True


@cython.cfunc
@cython.nogil
def share(w: Work) -> cython.bint:
    """Set `w.determined`, and choose among open tensions. Return False on a failure."""
    count, rank = w.count, span_free_joints(w)
    w.determined, w.reshared = rank == count and not w.has_friction, False
    if rank == count or w.has_friction or not w.stable:
        return True
    total = keep(w)
    rows = write_limits(w, total)
    for a in range(count):
        w.change[a], w.aim[a] = 0.0, -1e4 * total - w.kept[a]
    project(w, rows, rank)  # so distant an aim gives the lowest total
    length = new_part(w, rank, count)
    if length > 100.0 * DEPENDENT:
        extend_basis(w, rank, length)
        rank += 1
    largest = 0.0
    for a in range(count):
        w.aim[a] = -w.kept[a]
    project(w, rows, rank)
    for a in range(count):
        largest = max(largest, w.change[a], -w.change[a])
    w.reshared = largest > 1e-6 * total
    if largest <= 1e-10 * total or keeps_shape(w, 1.0):
        return True

    # The chain buckles at so low a tension: stop just short of where that begins.
    low, high = 0.0, 1.0
    for _bisection in range(20):
        if keeps_shape(w, 0.5 * (low + high)):
            low = 0.5 * (low + high)
        else:
            high = 0.5 * (low + high)
    return keeps_shape(w, 0.999 * low) or go_back(w)
