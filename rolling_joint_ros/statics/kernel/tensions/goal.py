"""What a search over tensions aims at, tendon lengths or a tip pose: the miss and its Jacobian."""

import cython
from cython.cimports.libc.math import atan2, tan

from ..equilibrium.newton import Newton
from ..equilibrium.substitution import substitute
from ..layouts import TipGoal
from ..mechanics.balance import is_limp
from ..mechanics.chain import Chain, span_at
from ..mechanics.model import Model, has_friction
from ..mechanics.pulls import Pulls, span_pull
from ..memory import Doubles, Index, new_doubles
from ..vectors import (
    TWIST,
    Frame,
    Vec,
    add,
    copy_into,
    cross,
    dot,
    inner,
    mix,
    norm,
    sub,
    times,
    vec,
    write_pair,
    zero,
)


@cython.final
@cython.cclass
class Goal:
    is_tip: cython.bint
    tip: TipGoal
    lengths: Doubles  # of all tendons
    miss: Doubles
    jacobian: Doubles  # of the miss: a row for each driven tension
    responses: Doubles  # dφ/dτ, likewise
    memory: list

    def __init__(self, n: Index, m: Index) -> None:
        self.memory = memory = []  # type: list
        self.lengths, self.miss = new_doubles(memory, m), new_doubles(memory, TWIST + m)
        self.jacobian = new_doubles(memory, m * (TWIST + m))
        self.responses = new_doubles(memory, m * n)


@cython.cfunc
@cython.inline
@cython.nogil
def miss_count(goal: Goal, pulls: Pulls) -> Index:
    return TWIST if goal.is_tip else pulls.count


@cython.cfunc
@cython.inline
@cython.nogil
def length_resolution(model: Model) -> float:
    return (3e-8 if has_friction(model) else 3e-12) * model.chain.size * model.chain.n


@cython.cfunc
@cython.inline
@cython.nogil
def pulls_on_limp_joint(model: Model, a: Index) -> cython.bint:
    """Whether nothing acts on the last joint that a driven tendon crosses."""
    return is_limp(model.balance, model.chain.tendons[model.pulls.driven[a]].joints - 1)


@cython.cfunc
@cython.inline
@cython.nogil
def weigh(weight: Vec, a: Vec) -> Vec:
    return vec(weight.x * a.x, weight.y * a.y, weight.z * a.z)


@cython.cfunc
@cython.nogil
def rotation_between(goal: Frame, tip: Frame) -> Vec:
    """Return the rotation vector from the goal to the tip, in the world."""
    axis = times(0.5, add(add(cross(goal.x, tip.x), cross(goal.y, tip.y)), cross(goal.z, tip.z)))
    cosine = 0.5 * (dot(goal.x, tip.x) + dot(goal.y, tip.y) + dot(goal.z, tip.z) - 1.0)
    sine = norm(axis)
    if sine < 1e-9 and cosine < 0.0:
        # Half a turn: each axis and its image add up to a vector along the axis of the turn.
        axis = add(goal.z, tip.z)
        if norm(axis) < 0.5:
            axis = add(goal.y, tip.y)
        if norm(axis) < 0.5:
            axis = add(goal.x, tip.x)
        return times(atan2(sine, cosine) / norm(axis), axis)
    return times(atan2(sine, cosine) / sine, axis) if sine > 0.0 else zero()


@cython.cfunc
@cython.nogil
def measure_miss(goal: Goal, model: Model) -> float:
    """Set `goal.miss`, and return its squared length."""
    if goal.is_tip:
        wanted, tip = goal.tip.pose, model.chain.joints[model.chain.n - 1].link
        write_pair(
            goal.miss,
            weigh(goal.tip.position_weight, sub(tip.origin, wanted.origin)),
            weigh(goal.tip.orientation_weight, rotation_between(wanted, tip)),
        )
    else:
        for a in range(model.pulls.count):
            t = model.pulls.driven[a]
            goal.miss[a] = model.chain.tendons[t].length - goal.lengths[t]
    return inner(goal.miss, goal.miss, miss_count(goal, model.pulls))


@cython.cfunc
@cython.nogil
def write_tip_change(out: Doubles, goal: TipGoal, chain: Chain, steps: Doubles) -> cython.void:
    """Write how the tip's miss changes with these turns of the joints."""
    turn, shift, tip = zero(), zero(), chain.joints[chain.n - 1].link
    for j in range(chain.n):
        turn = add(turn, times(steps[j], chain.joints[j].contact.z))
        shift = add(shift, times(steps[j], chain.joints[j].swing))
    shift = add(shift, cross(turn, tip.origin))
    if dot(goal.orientation_weight, goal.orientation_weight) > 0.0:
        # The inverse of SO(3)'s left Jacobian takes a turn to the change of a rotation vector.
        miss = rotation_between(goal.pose, tip)
        angle, across = norm(miss), cross(miss, turn)
        second = (1.0 - 0.5 * angle / tan(0.5 * angle)) / angle**2 if angle > 1e-4 else 1.0 / 12.0
        turn = add(turn, mix(-0.5, across, second, cross(miss, across)))
    write_pair(out, weigh(goal.position_weight, shift), weigh(goal.orientation_weight, turn))


@cython.cfunc
@cython.nogil
def differentiate_miss(goal: Goal, newton: Newton, model: Model) -> cython.void:
    """At a factored equilibrium, set the Jacobian and the responses."""
    n, rows, steps = model.chain.n, miss_count(goal, model.pulls), newton.steps
    driven = model.pulls.driven
    for a in range(model.pulls.count):
        # The least tension would snap a limp joint to a new place, so no step may count on it.
        snaps = pulls_on_limp_joint(model, a)
        for j in range(n):
            arm = span_at(model.chain, j, driven[a]).arm
            steps[j] = 0.0 if snaps else -arm * span_pull(model.pulls, j, driven[a]).ratio
        substitute(newton, model, 0.0)
        copy_into(goal.responses + a * n, steps, n)
        if goal.is_tip:
            write_tip_change(goal.jacobian + a * rows, goal.tip, model.chain, steps)
            continue
        for b in range(rows):
            growth = 0.0
            for j in range(n):
                growth += span_at(model.chain, j, driven[b]).arm * steps[j]
            goal.jacobian[a * rows + b] = growth
