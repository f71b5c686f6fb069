"""Minimises the squared miss over the tensions, by Newton's method with Levenberg's damping.

A step d changes the total by Σd and the shares by (d - shares · Σd) / total. The shape mostly
follows the shares, so it stays close to linear along such a path even when the total changes a lot.
"""

import cython
from cython.cimports.libc.math import fabs, sqrt

from ..budget import spend_iteration
from ..equilibrium.elimination import LEAST_SHIFT, factor
from ..equilibrium.newton import Newton
from ..equilibrium.search import Search
from ..mechanics.model import Model, evaluate, has_friction, must_stop
from ..mechanics.pulls import Pulls, driven_pull
from ..memory import Doubles, Index, new_doubles
from ..vectors import copy_into, inner, sum_of
from .goal import Goal, differentiate_miss, length_resolution, measure_miss, miss_count
from .projection import Polyhedron, minimize_quadratic, row_of
from .trials import Trial, go_back, keep, set_tensions, try_tensions, wake_limp


@cython.final
@cython.cclass
class Fit:
    """A quadratic model of half the squared miss, about the kept equilibrium."""

    trial: Trial
    slope: Doubles
    hessian: Doubles
    damped: Doubles
    steps: Polyhedron  # those that are allowed; its point is the planned one
    responses: Doubles  # dφ/dτ and ds/dφ at the kept equilibrium
    rolls: Doubles
    memory: list

    def __init__(self, n: Index, m: Index) -> None:
        self.memory = memory = []  # type: list
        self.trial, self.steps, self.slope = (
            Trial(n, m),
            Polyhedron(m, m + 2),
            new_doubles(memory, m),
        )
        self.hessian, self.damped = new_doubles(memory, m * m), new_doubles(memory, m * m)
        self.responses, self.rolls = new_doubles(memory, m * n), new_doubles(memory, n)


@cython.cfunc
@cython.nogil
def minimize_miss(fit: Fit, goal: Goal, search: Search, model: Model, until: Index) -> cython.bint:
    """Go from one equilibrium to the locally closest. Return False only if that is lost.

    It takes no new step once the solve has spent `until` iterations.
    """
    if not wake_limp(fit.trial, search, model):
        return False
    resolution = length_resolution(model) * (100.0 if goal.is_tip else 1.0)
    cost, before, caution = measure_miss(goal, model), 1e300, 1e-4
    for _iteration in range(20 if has_friction(model) else 200):
        if cost <= resolution * resolution or model.budget.iterations > until:
            break
        total = keep(fit.trial, model)
        # Slow progress shows a goal out of reach, where the second derivatives matter.
        moved: cython.bint = cost > 0.3 * before and not has_friction(model)
        trace = build_quadratic(fit, goal, search.newton, model, moved)
        firmness = trace if moved or model.pulls.lowest_total == model.pulls.highest_total else 0.0
        before = cost
        while True:
            if not caution < 1e12 or must_stop(model):
                return go_back(fit.trial, search, model)
            # Damping in proportion to the miss vanishes at a goal that can be reached.
            damping = caution * sqrt(before) * model.chain.size / (total * total) + 1e-15 * trace
            if plan_step(fit, model.pulls, damping, firmness):
                drop = predicted_drop(fit, model.pulls.count)
                if not drop > resolution * sqrt(before):
                    return not moved or go_back(fit.trial, search, model)
                moved = True
                if take_step(fit, search, model):
                    cost = measure_miss(goal, model)
                    if before - cost > 0.01 * drop:
                        caution *= 0.2 if before - cost > 0.5 * drop else 2.0
                        break
            caution = max(8.0 * caution, 1e-6)
    return True


@cython.cfunc
@cython.nogil
def build_quadratic(
    fit: Fit, goal: Goal, newton: Newton, model: Model, second_order: cython.bint
) -> float:
    """Set the slope JᵀΔ and the Hessian, and return the trace of its part JᵀJ."""
    count, rows, trace = model.pulls.count, miss_count(goal, model.pulls), 0.0
    if second_order:
        factor(newton, model, LEAST_SHIFT)  # differences need the pivots at exactly this point
    differentiate_miss(goal, newton, model)
    for a in range(count):
        row = goal.jacobian + a * rows
        fit.slope[a] = inner(row, goal.miss, rows)
        for b in range(count):
            fit.hessian[a * count + b] = inner(row, goal.jacobian + b * rows, rows)
        trace += fit.hessian[a * count + a]
    if second_order:
        add_curvature(fit, goal, newton, model)
    return trace


@cython.cfunc
@cython.nogil
def add_curvature(fit: Fit, goal: Goal, newton: Newton, model: Model) -> cython.void:
    """Add the miss's second derivatives: differences of the Jacobian along the equilibria."""
    n, count, rows = model.chain.n, model.pulls.count, miss_count(goal, model.pulls)
    joints = model.chain.joints
    copy_into(fit.responses, goal.responses, count * n)
    for j in range(n):
        fit.rolls[j] = joints[j].roll
    for a in range(count):
        response, fastest = fit.responses + a * n, 1.0 / fit.trial.kept_total
        for j in range(n):
            fastest = max(fastest, fabs(response[j]))
        nudge, pull = 1e-7 / fastest, driven_pull(model.pulls, a)
        for j in range(n):
            joints[j].s = fit.trial.kept_contacts[j] + nudge * response[j] * fit.rolls[j]
        pull.tension = fit.trial.kept_tensions[a] + nudge
        spend_iteration(model.budget)
        evaluate(model)
        factor(newton, model, LEAST_SHIFT)
        differentiate_miss(goal, newton, model)
        pull.tension = fit.trial.kept_tensions[a]
        for b in range(count):
            slope = inner(goal.jacobian + b * rows, goal.miss, rows)
            fit.hessian[a * count + b] += (slope - fit.slope[b]) / nudge


@cython.cfunc
@cython.nogil
def plan_step(fit: Fit, pulls: Pulls, damping: float, firmness: float) -> cython.bint:
    """Minimise the damped quadratic over the allowed steps.

    `firmness` is added along the limits that already bind, where the model need not be convex.
    Return False if the model is still not convex.
    """
    count, kept, total = pulls.count, fit.trial.kept_tensions, fit.trial.kept_total
    lowest, highest = pulls.lowest_total, pulls.highest_total
    on_limit: cython.bint = total <= lowest * (1.0 + 1e-12) or total >= highest * (1.0 - 1e-12)
    fit.steps.count = count
    floor, ceiling = count, count + 1  # the rows after those that keep each tension from pushing
    for a in range(count):
        for b in range(count):
            symmetric = 0.5 * (fit.hessian[a * count + b] + fit.hessian[b * count + a])
            fit.damped[a * count + b] = symmetric + (firmness if on_limit else 0.0)
            row_of(fit.steps, a)[b] = (1.0 if a == b else 0.0) - kept[a] / total
        fit.damped[a * count + a] += damping + (firmness if kept[a] == 0.0 else 0.0)
        fit.steps.bounds[a] = -kept[a]
        row_of(fit.steps, floor)[a], row_of(fit.steps, ceiling)[a] = 1.0, -1.0
    fit.steps.bounds[floor] = min(max(lowest, total / 3.0) - total, 0.0)
    fit.steps.bounds[ceiling] = min(total - min(highest, 3.0 * total), 0.0)
    return minimize_quadratic(fit.steps, ceiling + 1, fit.damped, fit.slope)


@cython.cfunc
@cython.nogil
def predicted_drop(fit: Fit, count: Index) -> float:
    drop, step = 0.0, fit.steps.point
    for a in range(count):
        drop -= step[a] * (2.0 * fit.slope[a] + inner(fit.hessian + a * count, step, count))
    return drop


@cython.cfunc
@cython.nogil
def take_step(fit: Fit, search: Search, model: Model) -> cython.bint:
    step, total = fit.steps.point, fit.trial.kept_total
    growth = sum_of(step, model.pulls.count)
    for a in range(model.pulls.count):
        fit.trial.shares[a] = fit.trial.kept_tensions[a] * (1.0 - growth / total) + step[a]
    set_tensions(model.pulls, fit.trial.shares, total + growth)
    return try_tensions(fit.trial, search, model)
