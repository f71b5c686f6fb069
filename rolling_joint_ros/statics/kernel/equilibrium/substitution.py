"""Solves the eliminated Newton system for one right-hand side. `newton.py` has the equations."""

import cython

from ..mechanics.model import Model, has_friction
from ..memory import Index
from ..vectors import TWIST, accumulate, copy_into, fill, inner
from .newton import PAIR, Newton


@cython.cfunc
@cython.inline
@cython.nogil
def substitute_stretch(newton: Newton, m: Index) -> cython.void:
    """Turn the reaction at the base into the motion there: the changes of the tensions."""
    b, x = newton.reaction + TWIST, newton.motion + TWIST
    for t in range(m):
        pivot = newton.stretches + t
        if pivot.gain != 0.0:
            pivot.offset = 0.0
            for a in range(m):
                pivot.offset += pivot.gain * pivot.direction[a] * b[a]
            accumulate(b, pivot.offset, pivot.column, m)
    for t in range(m - 1, -1, -1):
        pivot = newton.stretches + t
        if pivot.gain != 0.0:
            change = pivot.offset
            for a in range(m):
                change += pivot.gain * pivot.row[a] * x[a]
            accumulate(x, change, pivot.direction, m)


@cython.cfunc
@cython.inline
@cython.nogil
def sweep(newton: Newton, model: Model, width: Index, recovery: float) -> cython.void:
    b, x, steps, m = newton.reaction, newton.motion, newton.steps, width - TWIST
    coupled = model.loading.loaded if m == 0 else model.chain.n
    guides = m if has_friction(model) else 0
    fill(b, 0.0, width)
    fill(x, 0.0, width)
    for j in range(model.chain.n - 1, -1, -1):
        pivot = newton.joints + j
        if model.balance.equations[j].held:
            steps[j] = 0.0
        elif j >= coupled:
            steps[j] *= -pivot.gain
        else:
            steps[j] = (inner(pivot.direction, b, TWIST) - steps[j]) * pivot.gain
            accumulate(b, steps[j], pivot.column, width)
        for t in range(guides):
            pivot = newton.guides + (j * m + t)
            if pivot.gain != 0.0:
                lag = model.friction.guides[j * m + t].lag
                pivot.offset = pivot.gain * (b[TWIST + t] + recovery * lag)
                accumulate(b, pivot.offset, pivot.column, width)
    if m > 0:
        for t in range(m):
            b[TWIST + t] += recovery * model.pulls.tendons[t].lag
        substitute_stretch(newton, m)
        copy_into(newton.tension_steps, x + TWIST, m)
    for j in range(coupled):
        for t in range(guides - 1, -1, -1):
            pivot = newton.guides + (j * m + t)
            if pivot.gain != 0.0:
                pivot.offset += pivot.gain * inner(pivot.row, x, width)
                x[TWIST + t] += pivot.offset
        if not model.balance.equations[j].held:
            pivot = newton.joints + j
            steps[j] += inner(pivot.row, x, width) * pivot.gain
            accumulate(x, steps[j], pivot.direction, width)


@cython.cfunc
@cython.nogil
def substitute(newton: Newton, model: Model, recovery: float) -> cython.void:
    """Replace the right-hand side in `newton.steps` with the solution δφ.

    The guides and the tendons also make up the share `recovery` of their `lag`.
    """
    if not model.pulls.vary:
        sweep(newton, model, TWIST, recovery)
    elif model.chain.m == PAIR:
        sweep(newton, model, TWIST + PAIR, recovery)
    else:
        sweep(newton, model, TWIST + model.chain.m, recovery)


@cython.cfunc
@cython.nogil
def newton_step(newton: Newton, model: Model, recovery: float) -> float:
    """Solve for the step that balances the joints, and return the energy's slope along it."""
    n, equations = model.chain.n, model.balance.equations
    for j in range(n):
        newton.steps[j] = -equations[j].gradient
    substitute(newton, model, recovery)
    slope = 0.0
    for j in range(n):
        slope += equations[j].gradient * newton.steps[j]
    return slope
