"""The linear model of an equilibrium: how the joints, the tensions and the miss follow a step.

The drive is held as it is. A stretching or a held tendon joins the elimination as a spring, so the
model exists also where tensions alone would hold no shape.
"""

import cython

from ..equilibrium.elimination import factor
from ..equilibrium.newton import Newton
from ..equilibrium.responses import HELD_SHIFT, clear_lags, free_limp_joints, hold_contacts
from ..equilibrium.substitution import substitute
from ..layouts import JointPtr
from ..mechanics.balance import is_limp
from ..mechanics.chain import span_at
from ..mechanics.model import Model
from ..mechanics.pulls import span_pull, total_tension
from ..memory import Doubles, Index, new_doubles
from ..vectors import copy_into, fill, inner, sum_of
from .actuation import POSITIONS, SPRINGS, TENSIONS, Drive, command_count, is_in_play
from .goal import (
    Goal,
    measure_miss,
    miss_count,
    most_misses,
    pulls_on_limp_joint,
    write_miss_change,
)

# Of a rigid tendon that is held, in total tensions per link size.
RIGID_FIRMNESS = 1e4
# Motors cannot choose the total tension, so its excess over a share of the ceiling is one more
# miss, of this many link sizes per ceiling. A search ends a little beyond where that begins.
EXCESS_PRICE = 30.0
USABLE_SHARE = 0.99
TOUCHING = 1e-7  # a joint's distance from a stop that counts as none (rad)


@cython.final
@cython.cclass
class Slopes:
    """`turns`, `pulls` and `misses` have a row for each command, and one more for no step at all.

    That last row has the miss as it is. The joints and the tensions do not change in it, unless the
    model is that of a piece beyond some kink.
    """

    count: Index  # of commands
    rows: Index  # of the miss
    turns: Doubles  # δφ
    pulls: Doubles  # δτ
    misses: Doubles
    origin: Doubles  # the step from which all others count
    gradient: Doubles  # of half the squared miss
    hessian: Doubles
    trace: float  # of the Hessian's part JᵀJ
    memory: list

    def __init__(self, n: Index, m: Index) -> None:
        self.memory = memory = []  # type: list
        self.turns, self.pulls = new_doubles(memory, (m + 1) * n), new_doubles(memory, (m + 1) * m)
        self.misses = new_doubles(memory, (m + 1) * (most_misses(n, m) + 1))
        self.origin, self.gradient = new_doubles(memory, m), new_doubles(memory, m)
        self.hessian = new_doubles(memory, m * m)


@cython.cfunc
@cython.inline
@cython.nogil
def input_total(model: Model) -> float:
    total = 0.0
    for t in range(model.chain.inputs):
        total += model.pulls.tendons[t].tension
    return total


@cython.cfunc
@cython.inline
@cython.nogil
def excess_of(drive: Drive, model: Model) -> float:
    if drive.kind != POSITIONS:
        return 0.0
    share = input_total(model) / (USABLE_SHARE * drive.ceiling)
    return EXCESS_PRICE * model.chain.size * max(share - 1.0, 0.0)


@cython.cfunc
@cython.nogil
def cost_of(goal: Goal, drive: Drive, model: Model) -> float:
    excess = excess_of(drive, model)
    return measure_miss(goal, model) + excess * excess


@cython.cfunc
@cython.nogil
def taut_rate(drive: Drive, model: Model, t: Index) -> float:
    """Return d(tension)/d(length) of a tie, or of a tendon that is held, while it is taut."""
    if drive.kind == SPRINGS:
        return model.pulls.tendons[t].firmness
    if model.chain.tendons[t].stiffness > 0.0:
        return model.chain.tendons[t].stiffness
    typical = max(total_tension(model.pulls), drive.floor)
    return RIGID_FIRMNESS * typical / model.chain.size


@cython.cfunc
@cython.inline
@cython.nogil
def stop_side(joint: JointPtr) -> float:
    """Return the sign of the turn that a stop prevents, or zero if the joint touches none."""
    if joint.highest_angle - joint.angle < TOUCHING:
        return 1.0
    return -1.0 if joint.angle - joint.lowest_angle < TOUCHING else 0.0


@cython.cfunc
@cython.nogil
def factor_held(newton: Newton, drive: Drive, model: Model) -> cython.void:
    """At an equilibrium, eliminate with the lengths held. Springs are taut, even at no tension."""
    for t in range(model.chain.m):
        pull = model.pulls.tendons + t
        is_spring: cython.bint = drive.kind == SPRINGS and t < model.chain.inputs
        is_taut: cython.bint = pull.tension > 0.0 or is_spring
        pull.rate = taut_rate(drive, model, t) if is_taut else 0.0
    model.pulls.vary, model.pulls.total_limited = True, False
    free_limp_joints(model)
    for j in range(model.chain.n):
        touches: cython.bint = stop_side(model.chain.joints + j) != 0.0
        model.balance.equations[j].held = touches or is_limp(model.balance, j)
    hold_contacts(model, False)
    factor(newton, model, HELD_SHIFT)


@cython.cfunc
@cython.nogil
def write_response(
    slopes: Slopes, row: Index, goal: Goal, drive: Drive, newton: Newton, model: Model
) -> cython.void:
    """Keep what the last substitution has found."""
    n, m = model.chain.n, model.chain.inputs
    pulls, misses = slopes.pulls + row * m, slopes.misses + row * slopes.rows
    copy_into(slopes.turns + row * n, newton.steps, n)
    write_miss_change(misses, goal, model, newton.steps)
    for t in range(m if drive.kind != TENSIONS else 0):
        # Where rigid tendons oppose each other, their tension is no function of the motors.
        is_known: cython.bint = drive.kind == SPRINGS or model.chain.tendons[t].stiffness > 0.0
        pulls[t] = newton.tension_steps[t] if is_known else 0.0
    if drive.kind == POSITIONS:
        price = EXCESS_PRICE * model.chain.size / (USABLE_SHARE * drive.ceiling)
        misses[slopes.rows - 1] = price * sum_of(pulls, m) if excess_of(drive, model) > 0.0 else 0.0


@cython.cfunc
@cython.nogil
def differentiate(
    slopes: Slopes, goal: Goal, drive: Drive, newton: Newton, model: Model, play: cython.bint
) -> cython.void:
    """After an elimination, set the commands' rows. With `play`, a tendon within it stays."""
    count = slopes.count = command_count(drive, model)
    slopes.rows = miss_count(goal, model) + (1 if drive.kind == POSITIONS else 0)
    if drive.kind != TENSIONS:
        clear_lags(model)
    for a in range(count):
        if drive.kind == TENSIONS:
            # The least tension would snap a limp joint to a new place, so no step may count on it.
            t, snaps = model.pulls.driven[a], pulls_on_limp_joint(model, a)
            for j in range(model.chain.n):
                arm = span_at(model.chain, j, t).arm * span_pull(model.pulls, j, t).ratio
                newton.steps[j] = 0.0 if snaps else -arm
            substitute(newton, model, 0.0)
        else:
            fill(newton.steps, 0.0, model.chain.n)
            for t in range(model.chain.inputs):
                lag = 1.0 if t == a else 0.0
                if drive.kind == POSITIONS:
                    stays: cython.bint = play and is_in_play(drive, t)
                    lag = 0.0 if stays else drive.transmission.basis[t * count + a]
                model.pulls.tendons[t].lag = lag
            substitute(newton, model, 1.0)
        write_response(slopes, a, goal, drive, newton, model)


@cython.cfunc
@cython.nogil
def stay_in_piece(slopes: Slopes, model: Model) -> cython.void:
    """Let nothing change without a step."""
    fill(slopes.turns + slopes.count * model.chain.n, 0.0, model.chain.n)
    fill(slopes.pulls + slopes.count * model.chain.inputs, 0.0, model.chain.inputs)
    fill(slopes.misses + slopes.count * slopes.rows, 0.0, slopes.rows)
    fill(slopes.origin, 0.0, slopes.count)


@cython.cfunc
@cython.nogil
def build_quadratic(slopes: Slopes, goal: Goal, drive: Drive, model: Model) -> cython.void:
    """Add the present miss to the last row, and set the gradient JᵀΔ and the Hessian JᵀJ."""
    count, rows = slopes.count, slopes.rows
    miss, slopes.trace = slopes.misses + count * rows, 0.0
    for k in range(miss_count(goal, model)):
        miss[k] += goal.miss[k]
    if drive.kind == POSITIONS:
        miss[rows - 1] += excess_of(drive, model)
    for a in range(count):
        row = slopes.misses + a * rows
        slopes.gradient[a] = inner(row, miss, rows)
        for b in range(count):
            slopes.hessian[a * count + b] = inner(row, slopes.misses + b * rows, rows)
        slopes.trace = slopes.trace + slopes.hessian[a * count + a]
