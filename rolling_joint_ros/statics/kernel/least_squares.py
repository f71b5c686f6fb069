"""Minimises the squared miss over the tensions, by Newton's method with Levenberg's damping."""

import cython
from cython.cimports.libc.math import fabs, sqrt

from .balance import evaluate
from .descent import LEAST_SHIFT
from .elimination import factor, inner
from .goal import differentiate_miss, measure_miss, miss_count
from .tensioning import go_back, keep, plan_step, take_step
from .tighten import length_resolution
from .work import Work, joint_at, span_at


@cython.cfunc
@cython.nogil
def gauss_newton_model(w: Work) -> float:
    """Set the slope JᵀΔ and the Hessian JᵀJ, and return the Hessian's trace."""
    count, rows, trace = w.count, miss_count(w), 0.0
    differentiate_miss(w)
    for a in range(count):
        w.slope[a] = inner(w.jacobian, a * rows, w.miss, rows)
        for b in range(count):
            total = 0.0
            for c in range(rows):
                total += w.jacobian[a * rows + c] * w.jacobian[b * rows + c]
            w.hessian[a * count + b] = total
        trace += w.hessian[a * count + a]
    return trace


@cython.cfunc
@cython.nogil
def add_curvature(w: Work, total: float) -> cython.void:
    """Add the second derivatives of the miss, which matter when the goal is out of reach.

    They are differences of the analytic Jacobian along the tangent of the equilibrium.
    """
    count, rows = w.count, miss_count(w)
    for j in range(w.n):
        joint = joint_at(w, j)
        joint.stride = joint.roll
        for a in range(count):
            span_at(w, j, a).kept_response = span_at(w, j, a).response
    for a in range(count):
        fastest = 1.0 / total
        for j in range(w.n):
            fastest = max(fastest, fabs(span_at(w, j, a).kept_response))
        nudge = 1e-7 / fastest
        for j in range(w.n):
            joint = joint_at(w, j)
            joint.s = joint.kept_s + nudge * span_at(w, j, a).kept_response * joint.stride
        w.tendons[w.driven[a]].tension = w.kept[a] + nudge
        evaluate(w)
        factor(w, LEAST_SHIFT)
        differentiate_miss(w)
        w.tendons[w.driven[a]].tension = w.kept[a]
        for b in range(count):
            slope = inner(w.jacobian, b * rows, w.miss, rows)
            w.hessian[a * count + b] += (slope - w.slope[b]) / nudge


@cython.cfunc
@cython.nogil
def predicted_drop(w: Work) -> float:
    drop = 0.0
    for a in range(w.count):
        drop -= w.change[a] * (2.0 * w.slope[a] + inner(w.hessian, a * w.count, w.change, w.count))
    return drop


@cython.cfunc
@cython.nogil
def fit(w: Work) -> cython.bint:
    """Go from one equilibrium to the locally closest. Return False only if that is lost."""
    resolution = length_resolution(w) * (100.0 if w.aiming else 1.0)
    cost, before = measure_miss(w), 1e300
    caution = 1e-4
    for _iteration in range(20 if w.has_friction else 200):
        if cost <= resolution * resolution:
            break
        total = keep(w)
        moved: cython.bint = cost > 0.3 * before and not w.has_friction
        if moved:
            factor(w, LEAST_SHIFT)  # differences need the pivots at exactly this point
        trace = gauss_newton_model(w)
        if moved:
            add_curvature(w, total)
        noise = resolution * sqrt(cost)
        firmness = trace if moved or w.lowest_total == w.highest_total else 0.0
        before = cost
        while True:
            # Damping in proportion to the miss vanishes at a goal that can be reached.
            damping = caution * sqrt(cost) * w.size / (total * total) + 1e-15 * trace
            if not caution < 1e12 or w.failed:
                return go_back(w)
            if plan_step(w, damping, firmness):
                drop = predicted_drop(w)
                if not drop > noise:
                    return not moved or go_back(w)
                moved = True
                if take_step(w, 1.0):
                    cost = measure_miss(w)
                    if before - cost > 0.01 * drop:
                        caution *= 0.2 if before - cost > 0.5 * drop else 2.0
                        break
                    cost = before
            caution = max(8.0 * caution, 1e-6)
    return True
