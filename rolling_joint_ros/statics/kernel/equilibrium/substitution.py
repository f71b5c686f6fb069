"""Solves the eliminated Newton system for one right-hand side. `newton.py` has the equations."""

import cython

from ..mechanics.contact.forces import add_surpluses
from ..mechanics.model import Model, has_friction
from ..memory import Doubles, Index, scratch
from ..vectors import accumulate, copy_into, fill, inner
from .newton import LOCAL_WIDTH, PAIR, THREE_PAIRS, TWO_PAIRS, Newton, Sizes, system_sizes


@cython.cfunc
@cython.inline
@cython.nogil
def substitute_stretch(newton: Newton, b: Doubles, x: Doubles, m: Index) -> cython.void:
    """Turn the reaction at the base into the motion there: the changes of the tensions."""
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
def sweep(newton: Newton, model: Model, sizes: Sizes, recovery: float) -> cython.void:
    steps, twist, m, width = newton.steps, sizes.twist, sizes.tendons, sizes.width
    local_b = cython.declare(cython.double[LOCAL_WIDTH])
    local_x = cython.declare(cython.double[LOCAL_WIDTH])
    b = scratch(local_b, newton.reaction, width <= LOCAL_WIDTH)
    x = scratch(local_x, newton.motion, width <= LOCAL_WIDTH)
    coupled = model.loading.loaded if m == 0 else model.chain.n
    guides = m if sizes.friction and has_friction(model) else 0
    fill(b, 0.0, width)
    fill(x, 0.0, width)
    for j in range(model.chain.n - 1, -1, -1):
        pivot = newton.joints + j
        if model.balance.equations[j].held:
            steps[j] = 0.0
        elif j >= coupled:
            steps[j] *= -pivot.gain
        else:
            steps[j] = (inner(pivot.direction, b, sizes.wrench) - steps[j]) * pivot.gain
            accumulate(b, steps[j], pivot.column, width)
        for t in range(guides):
            pivot = newton.guides + (j * m + t)
            if pivot.gain != 0.0:
                lag = model.friction.guides[j * m + t].lag
                pivot.offset = pivot.gain * (b[twist + t] + recovery * lag)
                accumulate(b, pivot.offset, pivot.column, width)
    if m > 0:
        for t in range(m):
            b[twist + t] += recovery * model.pulls.tendons[t].lag
        substitute_stretch(newton, b + twist, x + twist, m)
        copy_into(newton.tension_steps, x + twist, m)
    for j in range(coupled):
        for t in range(guides - 1, -1, -1):
            pivot = newton.guides + (j * m + t)
            if pivot.gain != 0.0:
                pivot.offset += pivot.gain * inner(pivot.row, x, width)
                x[twist + t] += pivot.offset
        if not model.balance.equations[j].held:
            pivot = newton.joints + j
            steps[j] += inner(pivot.row, x, width) * pivot.gain
            accumulate(x, steps[j], pivot.direction, sizes.screw)


@cython.cfunc
@cython.inline
@cython.nogil
def sweep_unrolled(
    newton: Newton, model: Model, planar: cython.bint, recovery: float
) -> cython.void:
    """Give the common cases constant sizes."""
    m, constant = model.chain.m if model.pulls.vary else 0, model.loading.constant
    rubs = has_friction(model)
    if m == 0 and constant:
        sweep(newton, model, system_sizes(0, planar, True, False), recovery)
    elif m == 0:
        sweep(newton, model, system_sizes(0, planar, False, False), recovery)
    elif m == PAIR:
        sweep(newton, model, system_sizes(PAIR, planar, False, True), recovery)
    elif m == TWO_PAIRS and planar and not rubs:
        sweep(newton, model, system_sizes(TWO_PAIRS, planar, False, False), recovery)
    elif m == THREE_PAIRS and planar and not rubs:
        sweep(newton, model, system_sizes(THREE_PAIRS, planar, False, False), recovery)
    else:
        sweep(newton, model, system_sizes(m, planar, False, rubs), recovery)


@cython.cfunc
@cython.nogil
def substitute(newton: Newton, model: Model, recovery: float) -> cython.void:
    """Replace the right-hand side in `newton.steps` with the solution δφ.

    The guides and the tendons also make up the share `recovery` of their `lag`.
    """
    if model.chain.planar:
        sweep_unrolled(newton, model, True, recovery)
    else:
        sweep_unrolled(newton, model, False, recovery)


@cython.cfunc
@cython.nogil
def newton_step(newton: Newton, model: Model, recovery: float) -> float:
    """Solve for the step that balances the joints, and return the energy's slope along it."""
    n, equations = model.chain.n, model.balance.equations
    for j in range(n):
        newton.steps[j] = -equations[j].gradient
    if model.touching.count > 0:
        add_surpluses(newton.steps, model.touching, model.chain)
    substitute(newton, model, recovery)
    slope = 0.0
    for j in range(n):
        slope += equations[j].gradient * newton.steps[j]
    return slope
