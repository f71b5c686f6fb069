"""How an equilibrium gives way to a wrench and to its tendons, each of which is a spring or not.

The elimination passes through the pivots of the chain with its tensions held, which are zero on
pulleys. So every joint is stiffened a little, and the effect of that is then taken out again by
iteration, as is the give of the contacts' springs. The iteration converges where the derivative
exists, and drifts where it does not.
"""

import cython
from cython.cimports.libc.math import fabs

from ..mechanics.balance import NOMINAL_STRETCH, is_limp
from ..mechanics.chain import on_stop, span_at
from ..mechanics.contact.forces import add_surpluses, plan_gaps
from ..mechanics.contact.pressing import hold_gaps, restore_forces
from ..mechanics.model import Model, evaluate, evaluate_as_given, note_what_varies
from ..memory import Doubles, Index
from ..vectors import TWIST, cross, sub, write_pair
from .elimination import factor
from .newton import Newton
from .substitution import substitute

# Relative to a joint's scale. Rounding costs the digits of this, and far softer joints are free.
HELD_SHIFT = 1e-7
LEAST_PRESS = 1e-5  # on a stop, likewise. With less, the joint only touches it
REFINEMENTS = 12
LOCKED = 1e-7  # of the first response: contacts leave none
REFINED = 1e-9  # a relative change that ends the iteration


@cython.cfunc
@cython.nogil
def clear_lags(model: Model) -> cython.void:
    for t in range(model.chain.m):
        model.pulls.tendons[t].lag = 0.0
    for k in range(model.friction.count):
        model.friction.guides[k].lag = 0.0


@cython.cfunc
@cython.nogil
def free_limp_joints(model: Model) -> cython.void:
    """A tendon that has a `rate` holds a joint, even at no tension."""
    for j in range(model.chain.n - 1, -1, -1):
        equation = model.balance.equations + j
        if is_limp(model.balance, j):
            for t in range(model.chain.inputs):
                if j < model.chain.tendons[t].joints:
                    force = model.pulls.tendons[t].rate * NOMINAL_STRETCH * model.chain.size
                    equation.scale += force * model.chain.joints[j].size


@cython.cfunc
@cython.nogil
def hold_contacts(model: Model, holds_touched: cython.bint) -> cython.void:
    """Once the tendons have their rates, make the contacts far firmer than those."""
    rate = 0.0
    for t in range(model.chain.m):
        rate = max(rate, model.pulls.tendons[t].rate)
    hold_gaps(model.touching, model.chain, rate, holds_touched)


@cython.cfunc
@cython.nogil
def factor_with_springs(
    newton: Newton, model: Model, rates: Doubles, holds_touched: cython.bint
) -> cython.bint:
    """Give each tendon its rate about its present tension. Return whether the chain is stable."""
    evaluate(model)
    if model.touching.count > 0:
        restore_forces(model.touching)
        evaluate_as_given(model)
    for t in range(model.chain.inputs):
        pull = model.pulls.tendons + t
        pull.firmness, pull.rate = rates[t], rates[t]
    note_what_varies(model)
    model.pulls.total_limited = False
    free_limp_joints(model)
    for j in range(model.chain.n):
        joint, equation = model.chain.joints + j, model.balance.equations + j
        presses: cython.bint = fabs(equation.gradient) > LEAST_PRESS * equation.scale
        equation.held = is_limp(model.balance, j) or (on_stop(joint) and (presses or holds_touched))
    hold_contacts(model, holds_touched)
    return factor(newton, model, HELD_SHIFT)


@cython.cfunc
@cython.nogil
def write_effects(effects: Doubles, model: Model, link: Index) -> cython.void:
    """For each joint's turn: the shift and the turn of `link`, and the growth of each tendon."""
    width, joints = TWIST + model.chain.inputs, model.chain.joints
    for j in range(model.chain.n):
        row, contact = effects + j * width, joints[j].contact
        if j < link:
            lever = sub(joints[link - 1].link.origin, contact.origin)
            write_pair(row, cross(contact.z, lever), contact.z)
        for t in range(model.chain.inputs):
            row[TWIST + t] = span_at(model.chain, j, t).arm


@cython.cfunc
@cython.nogil
def substitute_with_contacts(newton: Newton, model: Model) -> cython.void:
    """Begin with the changes of their forces that the last round found, and keep the new ones."""
    if model.touching.count > 0:
        add_surpluses(newton.steps, model.touching, model.chain)
    substitute(newton, model, 0.0)
    if model.touching.count > 0:
        plan_gaps(model.touching, model.chain, newton.steps)
    for k in range(model.touching.count):
        touch = model.touching.touches + k
        touch.surplus -= touch.rate * touch.gap_step


@cython.cfunc
@cython.nogil
def write_turns(
    turns: Doubles, drifts: Doubles, effects: Doubles, newton: Newton, model: Model
) -> cython.void:
    """For each joint: its turn per unit of a force, a moment, and each tendon's reference tension.

    `drifts` is what the last iteration added. Both begin as zeros.
    """
    n, width = model.chain.n, TWIST + model.chain.inputs
    for column in range(width):
        sign = 1.0 if column < TWIST else -1.0
        for k in range(model.touching.count):
            model.touching.touches[k].surplus = 0.0
        first = 0.0  # what the contacts' springs gave way by; the true response may be none at all
        for refinement in range(REFINEMENTS):
            for j in range(n):
                stiffening = newton.shift * model.balance.equations[j].scale
                k = j * width + column
                newton.steps[j] = sign * effects[k] + stiffening * turns[k]
            substitute_with_contacts(newton, model)
            largest, change = 0.0, 0.0
            for j in range(n):
                k = j * width + column
                drifts[k], turns[k] = newton.steps[j] - turns[k], newton.steps[j]
                largest, change = max(largest, fabs(turns[k])), max(change, fabs(drifts[k]))
            first = largest if refinement == 0 else first
            if largest < LOCKED * first:
                for j in range(n):
                    drifts[j * width + column], turns[j * width + column] = 0.0, 0.0
            if change <= REFINED * largest or largest < LOCKED * first:
                break
