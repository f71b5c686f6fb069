"""Finds tensions for rigid tendons as motors would: tighten what is too long, ease what is short.

The lengths are the gradient of the equilibrium's energy by the tensions, and that energy is
concave. So this is Newton's method on a concave problem. Unlike least squares, it keeps its pull
where joints rest on stops, and it does not square the Jacobian's condition number. It ends at the
exact lengths if they can be reached, and near the closest ones if not.
"""

import cython
from cython.cimports.libc.math import fabs, sqrt

from .elimination import inner
from .goal import differentiate_miss, measure_miss
from .tensioning import go_back, keep, plan_step, sum_of, take_step
from .work import Work


@cython.cfunc
@cython.inline
@cython.nogil
def length_resolution(w: Work) -> float:
    return (1e-8 if w.has_friction else 3e-12) * w.size * w.n


@cython.cfunc
@cython.nogil
def pull_along_step(w: Work, fraction: float) -> float:
    """Return miss · dτ/d(fraction), the slope of the concave problem along the step's path."""
    total, growth = sum_of(w, w.kept), sum_of(w, w.change)
    pull = 0.0
    for a in range(w.count):
        across = w.change[a] - w.kept[a] * growth / total
        pull += w.miss[a] * (w.change[a] + 2.0 * fraction * across * growth / total)
    return pull


@cython.cfunc
@cython.nogil
def search_tensions(w: Work) -> cython.bint:
    """Bisect for a fraction of the step that does not overshoot. Return whether there is one."""
    first = pull_along_step(w, 0.0)
    low, high, fraction = 0.0, 1.0, 1.0
    for trial in range(24):
        pull = -2.0 * first
        if take_step(w, fraction):
            measure_miss(w)
            pull = pull_along_step(w, fraction)
        if pull >= -0.5 * first and (trial == 0 or pull <= 0.7 * first):
            return True
        if pull > 0.0:
            low = fraction
        else:
            high = fraction
        fraction = 0.5 * (low + high)
    return False


@cython.cfunc
@cython.nogil
def tighten(w: Work) -> cython.bint:
    """Go from one equilibrium to a better one. Return False only if that is lost on the way."""
    count = w.count
    for _iteration in range(100):
        miss = sqrt(measure_miss(w))
        if miss <= length_resolution(w):
            break
        total = keep(w)
        differentiate_miss(w)
        trace = 0.0
        for a in range(count):
            w.slope[a] = -w.miss[a]
            trace += fabs(w.jacobian[a * count + a])
            for b in range(count):
                w.hessian[a * count + b] = -w.jacobian[a * count + b]
        damping = 1e-4 * miss / total + 1e-14 * trace
        while not plan_step(w, damping, trace if w.lowest_total == w.highest_total else 0.0):
            damping *= 10.0
            if not 0.0 < damping < 1e300:
                return True
        # Stop when the miss lies across every direction in which the tensions can go.
        distance = sqrt(inner(w.change, 0, w.change, count))
        if distance <= 1e-13 * total or pull_along_step(w, 0.0) <= 1e-7 * miss * distance:
            break
        if not search_tensions(w):
            return go_back(w)
    return True
