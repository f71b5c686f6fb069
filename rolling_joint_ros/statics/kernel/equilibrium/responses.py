"""How an equilibrium gives way to a wrench and to the tensions, while the tensions are held."""

import cython

from ..mechanics.balance import hold_stops, hold_touched_stops
from ..mechanics.chain import span_at
from ..mechanics.model import Model, evaluate
from ..memory import Doubles, Index
from ..vectors import TWIST, cross, sub, write_pair
from .elimination import LEAST_SHIFT, factor
from .newton import Newton
from .substitution import substitute


@cython.cfunc
@cython.nogil
def linearize(
    effects: Doubles, turns: Doubles, newton: Newton, model: Model, link: Index
) -> cython.void:
    """Fill a row of both arrays for each joint. They begin as zeros.

    Its `effects` are the shift and the turn of `link`, and the growth of each tendon. Its `turns`
    are per unit of a force and a moment on that link, and per unit of each tension.
    """
    n, width, joints = model.chain.n, TWIST + model.chain.inputs, model.chain.joints
    evaluate(model)
    hold_stops(model.balance, model.chain)
    hold_touched_stops(model.balance, model.chain)
    for j in range(n):
        row, contact = effects + j * width, joints[j].contact
        if j < link <= n:
            lever = sub(joints[link - 1].link.origin, contact.origin)
            write_pair(row, cross(contact.z, lever), contact.z)
        for t in range(model.chain.inputs):
            row[TWIST + t] = span_at(model.chain, j, t).arm
    factor(newton, model, 1e-4 * LEAST_SHIFT)
    for column in range(width):
        for j in range(n):
            newton.steps[j] = (1.0 if column < TWIST else -1.0) * effects[j * width + column]
        substitute(newton, model, 0.0)
        for j in range(n):
            turns[j * width + column] = newton.steps[j]
