"""The second derivatives of the miss by the tensions, which matter for a goal out of reach."""

import cython
from cython.cimports.libc.math import fabs

from ..budget import spend_iteration
from ..equilibrium.elimination import LEAST_SHIFT, factor
from ..equilibrium.newton import Newton
from ..mechanics.model import Model, evaluate
from ..mechanics.pulls import driven_pull
from ..vectors import inner
from .goal import Goal
from .progress import (
    LeastSquares,
)
from .slopes import (
    differentiate,
)

NUDGE = 1e-7  # of a joint (rad) or of the total tension, for second derivatives


@cython.cfunc
@cython.nogil
def add_curvature(fit: LeastSquares, goal: Goal, newton: Newton, model: Model) -> cython.void:
    """Add the miss's second derivatives: differences of the Jacobian along the equilibria."""
    n, count, rows = model.chain.n, fit.here.count, fit.here.rows
    joints, hessian, fit.is_away = model.chain.joints, fit.here.hessian, True
    for j in range(n):
        fit.rolls[j] = joints[j].roll
    for a in range(count):
        turns, fastest = fit.here.turns + a * n, 1.0 / fit.trial.kept_total
        for j in range(n):
            fastest = max(fastest, fabs(turns[j]))
        nudge, pull = NUDGE / fastest, driven_pull(model.pulls, a)
        for j in range(n):
            joints[j].s = fit.trial.kept_contacts[j] + nudge * turns[j] * fit.rolls[j]
        pull.tension = fit.trial.kept_tensions[a] + nudge
        spend_iteration(model.budget)
        evaluate(model)
        factor(newton, model, LEAST_SHIFT)
        differentiate(fit.beyond, goal, fit.drive, newton, model, True)
        pull.tension = fit.trial.kept_tensions[a]
        for b in range(count):
            slope = inner(fit.beyond.misses + b * rows, goal.miss, rows)
            hessian[a * count + b] += (slope - fit.here.gradient[b]) / nudge
