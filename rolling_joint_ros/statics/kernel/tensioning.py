"""Steps over the driven tensions, which stay non-negative and keep their total within its limits.

A step d changes the total by Σd and the shares by (d - shares · Σd) / total. The shape mostly
follows the shares, so it stays close to linear along such a path even when the total changes a lot.
"""

import cython

from .equilibrium import equilibrate
from .projection import minimize_quadratic
from .vectors import clamp
from .work import Work

NEGLIGIBLE_SHARE = cython.declare(cython.double, 1e-13)


@cython.cfunc
@cython.nogil
def keep(w: Work) -> float:
    """Remember the present equilibrium as the origin of steps, and return its total tension."""
    for j in range(w.n):
        w.joints[j].kept_s = w.joints[j].s
    for a in range(w.count):
        w.kept[a] = w.tendons[w.driven[a]].tension
    return sum_of(w, w.kept)


@cython.cfunc
@cython.inline
@cython.nogil
def sum_of(w: Work, values: cython.p_double) -> float:
    total = 0.0
    for a in range(w.count):
        total += values[a]
    return total


@cython.cfunc
@cython.nogil
def set_tensions(w: Work, values: cython.p_double, total: float) -> cython.void:
    """Share a total as the values do, without the traces that rounding leaves on slack tendons."""
    least, given = NEGLIGIBLE_SHARE * sum_of(w, values), 0.0
    for a in range(w.count):
        if values[a] <= least:
            values[a] = 0.0
        given += values[a]
    total = clamp(total, w.lowest_total, w.highest_total)
    for a in range(w.count):
        w.tendons[w.driven[a]].tension = total * (
            values[a] / given if given > 0.0 else 1.0 / w.count
        )


@cython.cfunc
@cython.nogil
def from_kept(w: Work) -> cython.bint:
    """Find the equilibrium of the present tensions on the branch of the kept one."""
    for j in range(w.n):
        w.joints[j].s = w.joints[j].kept_s
    for a in range(w.count):
        w.tendons[w.driven[a]].reference = w.tendons[w.driven[a]].tension
    return equilibrate(w)


@cython.cfunc
@cython.nogil
def take_step(w: Work, fraction: float) -> cython.bint:
    total, growth = sum_of(w, w.kept), fraction * sum_of(w, w.change)
    for a in range(w.count):
        w.probe[a] = w.kept[a] * (1.0 - growth / total) + fraction * w.change[a]
    set_tensions(w, w.probe, total + growth)
    return from_kept(w)


@cython.cfunc
@cython.nogil
def go_back(w: Work) -> cython.bint:
    for a in range(w.count):
        w.tendons[w.driven[a]].tension = w.kept[a]
    return from_kept(w)


@cython.cfunc
@cython.nogil
def plan_step(w: Work, damping: float, firmness: float) -> cython.bint:
    """Minimise the quadratic model in `w.hessian` and `w.slope` over the allowed steps.

    `firmness` is added along the limits that already bind, where the model need not be convex.
    Return False if the model is still not convex.
    """
    count, total = w.count, sum_of(w, w.kept)
    on_limit: cython.bint = total <= w.lowest_total * (1.0 + 1e-12) or total >= w.highest_total * (
        1.0 - 1e-12
    )
    for a in range(count):
        for b in range(count):
            symmetric = 0.5 * (w.hessian[a * count + b] + w.hessian[b * count + a])
            w.cholesky[a * count + b] = symmetric + (firmness if on_limit else 0.0)
            w.rows[a * count + b] = (1.0 if a == b else 0.0) - w.kept[a] / total
        w.cholesky[a * count + a] += damping + (firmness if w.kept[a] == 0.0 else 0.0)
        w.bounds[a] = -w.kept[a]
        w.rows[count * count + a], w.rows[(count + 1) * count + a] = 1.0, -1.0
    w.bounds[count] = min(max(w.lowest_total, total / 3.0) - total, 0.0)
    w.bounds[count + 1] = min(total - min(w.highest_total, 3.0 * total), 0.0)
    return minimize_quadratic(w, count + 2)
