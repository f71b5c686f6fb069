"""The linear model beyond a kink.

A command does nothing while a joint presses on a stop or a link on an obstacle, or while its tendon
is slack, sticks or lies in its backlash. The derivative there is zero, however near the goal is. So
the search first assumes that everything follows, sees which way each part would go, and then
linearises the smooth piece that lies that way. The imbalance of that piece says how far off it is.
"""

import cython
from cython.cimports.libc.math import copysign, fabs

from ..equilibrium.elimination import factor
from ..equilibrium.newton import Newton
from ..equilibrium.responses import HELD_SHIFT, clear_lags, free_limp_joints
from ..equilibrium.substitution import newton_step
from ..mechanics.balance import is_limp
from ..mechanics.capstan import guide_at
from ..mechanics.chain import span_at
from ..mechanics.contact.forces import count_pressed, plan_gaps, stiffness_of
from ..mechanics.model import Model, has_friction, sum_terms
from ..memory import Doubles, Index, new_doubles
from ..vectors import fill
from .actuation import POSITIONS, STILL, TENSIONS, Drive, displacement_by, half_play
from .goal import Goal
from .slopes import Slopes, build_quadratic, differentiate, stop_side, taut_rate, write_response
from .steps import Step, move_origin


@cython.final
@cython.cclass
class Piece:
    lags: Doubles  # how far each tendon is pulled in at no step, if it follows its command
    memory: list

    def __init__(self, m: Index) -> None:
        self.memory = []
        self.lags = new_doubles(self.memory, m)


@cython.cfunc
@cython.nogil
def is_slack(drive: Drive, model: Model, t: Index) -> cython.bint:
    return drive.kind == POSITIONS and model.pulls.tendons[t].tension == 0.0


@cython.cfunc
@cython.nogil
def has_dead_zones(drive: Drive, model: Model) -> cython.bint:
    return has_friction(model) or (drive.kind == POSITIONS and drive.has_play)


@cython.cfunc
@cython.nogil
def count_limits(drive: Drive, model: Model) -> Index:
    """Return how many joints are on a stop, contacts pressed, and tendons slack."""
    count: Index = count_pressed(model.touching)
    for j in range(model.chain.n):
        count += 1 if stop_side(model.chain.joints + j) != 0.0 else 0
    for t in range(model.chain.inputs):
        count += is_slack(drive, model, t)
    return count


@cython.cfunc
@cython.nogil
def release_dead_zones(piece: Piece, model: Model) -> cython.void:
    """Let every tendon slide, and follow its command."""
    fill(piece.lags, 0.0, model.chain.inputs)
    for k in range(model.friction.count):
        model.friction.guides[k].hold = 0.0


@cython.cfunc
@cython.nogil
def release_limits(piece: Piece, drive: Drive, model: Model) -> cython.void:
    """Let every joint turn, every obstacle give way, and every held tendon push as well as pull."""
    for k in range(model.touching.count):
        touch = model.touching.touches + k
        touch.rate, touch.surplus = 0.0, -touch.force
    for t in range(model.chain.inputs):
        if is_slack(drive, model, t):
            unstretched = drive.transmission.free_lengths[t] - drive.pulled[t]
            piece.lags[t] = model.chain.tendons[t].length - unstretched
            model.pulls.tendons[t].rate = taut_rate(drive, model, t)
    free_limp_joints(model)
    for j in range(model.chain.n):
        model.balance.equations[j].held = is_limp(model.balance, j)


@cython.cfunc
@cython.nogil
def keep_blocked(piece: Piece, step: Step, drive: Drive, model: Model) -> Index:
    """Hold the joints and the contacts that a step presses on, and drop tendons that stay slack.

    Return how many those are.
    """
    count: Index = 0
    for j in range(model.chain.n):
        if stop_side(model.chain.joints + j) * step.turns[j] > 0.0:
            model.balance.equations[j].held, count = True, count + 1
    if model.touching.count > 0:
        plan_gaps(model.touching, model.chain, step.turns)
    for k in range(model.touching.count):
        touch = model.touching.touches + k
        if touch.force > 0.0 and touch.gap_step < 0.0:
            touch.rate, touch.surplus, count = stiffness_of(model.touching, touch), 0.0, count + 1
    for t in range(model.chain.inputs):
        if is_slack(drive, model, t):
            stretch = piece.lags[t] + displacement_by(drive, t, step.change)
            for j in range(model.chain.n):
                stretch += span_at(model.chain, j, t).arm * step.turns[j]
            if stretch < -STILL * model.chain.size:
                model.pulls.tendons[t].rate, count = 0.0, count + 1
    return count


@cython.cfunc
@cython.nogil
def cross_dead_zones(piece: Piece, step: Step, drive: Drive, model: Model) -> cython.void:
    """Put each tendon at the edge of its play, and of its friction, to which a step leads."""
    for t in range(model.chain.inputs if drive.kind == POSITIONS and drive.has_play else 0):
        moved = drive.pulled[t] + displacement_by(drive, t, step.change) - drive.before[t]
        if fabs(moved) > STILL * model.chain.size:
            lead = copysign(half_play(drive, t), moved)
            piece.lags[t] += drive.commanded[t] - lead - drive.pulled[t]
    if has_friction(model):
        choose_grips(model, step.turns)


@cython.cfunc
@cython.nogil
def choose_grips(model: Model, turns: Doubles) -> cython.void:
    """Let friction oppose the slides that these turns would give."""
    for t in range(model.chain.inputs):
        growth = 0.0
        for j in range(model.chain.tendons[t].joints - 1, -1, -1):
            guide = guide_at(model.friction, j, t)
            growth += span_at(model.chain, j, t).arm * turns[j]
            if fabs(guide.slide + growth) > STILL * model.chain.size:
                guide.grip = copysign(1.0, guide.slide + growth)
    model.pulls.given = True
    sum_terms(model)
    model.pulls.given = False
    free_limp_joints(model)


@cython.cfunc
@cython.nogil
def linearize_piece(
    slopes: Slopes, step: Step, piece: Piece, goal: Goal, drive: Drive, newton: Newton, model: Model
) -> cython.void:
    factor(newton, model, HELD_SHIFT)
    differentiate(slopes, goal, drive, newton, model, False)
    clear_lags(model)
    for t in range(model.chain.inputs):
        model.pulls.tendons[t].lag = piece.lags[t]
    newton_step(newton, model, 1.0)
    write_response(slopes, slopes.count, goal, drive, newton, model)
    fill(slopes.origin, 0.0, slopes.count)
    if drive.kind != TENSIONS:
        move_origin(slopes, step, model)
    build_quadratic(slopes, goal, drive, model)
