"""What a search aims at, tendon lengths, a tip pose or joint angles: the miss, and its change."""

import cython
from cython.cimports.libc.math import atan2, isnan, tan

from ..layouts import TipGoal
from ..mechanics.balance import is_limp
from ..mechanics.chain import Chain, span_at
from ..mechanics.model import Model, has_friction
from ..memory import Doubles, Index, new_doubles
from ..vectors import (
    TWIST,
    Frame,
    Vec,
    add,
    cross,
    dot,
    inner,
    mix,
    norm,
    sub,
    times,
    unrotate,
    vec,
    write_pair,
    zero,
)

LENGTHS_GOAL = 0
TIP_GOAL = 1
ANGLES_GOAL = 2


@cython.final
@cython.cclass
class Goal:
    """Every miss is a length. A radian of a joint counts as one link size."""

    kind: Index
    lengths: Doubles  # of all tendons
    tip: TipGoal
    angles: Doubles  # NaN for a joint that is free
    miss: Doubles
    memory: list

    def __init__(self, n: Index, m: Index) -> None:
        self.memory = memory = []  # type: list
        self.kind, self.miss = LENGTHS_GOAL, new_doubles(memory, most_misses(n, m))
        self.lengths, self.angles = new_doubles(memory, m), new_doubles(memory, n)


@cython.cfunc
def most_misses(n: Index, m: Index) -> Index:
    return max(TWIST, n, m)


@cython.cfunc
@cython.inline
@cython.nogil
def miss_count(goal: Goal, model: Model) -> Index:
    if goal.kind == LENGTHS_GOAL:
        return model.pulls.count
    return TWIST if goal.kind == TIP_GOAL else model.chain.n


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
def write_weighed(out: Doubles, goal: TipGoal, shift: Vec, turn: Vec) -> cython.void:
    along, on_place = unrotate(goal.weighed, shift), goal.position_weight
    about, on_axes = unrotate(goal.weighed, turn), goal.orientation_weight
    write_pair(
        out,
        vec(on_place.x * along.x, on_place.y * along.y, on_place.z * along.z),
        vec(on_axes.x * about.x, on_axes.y * about.y, on_axes.z * about.z),
    )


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
    if goal.kind == TIP_GOAL:
        wanted, tip = goal.tip.pose, model.chain.joints[model.chain.n - 1].link
        shift, turn = sub(tip.origin, wanted.origin), rotation_between(wanted, tip)
        write_weighed(goal.miss, goal.tip, shift, turn)
    elif goal.kind == ANGLES_GOAL:
        for j in range(model.chain.n):
            miss = model.chain.size * (model.chain.joints[j].angle - goal.angles[j])
            goal.miss[j] = 0.0 if isnan(goal.angles[j]) else miss
    else:
        for a in range(model.pulls.count):
            t = model.pulls.driven[a]
            goal.miss[a] = model.chain.tendons[t].length - goal.lengths[t]
    return inner(goal.miss, goal.miss, miss_count(goal, model))


@cython.cfunc
@cython.nogil
def write_tip_change(out: Doubles, goal: TipGoal, chain: Chain, steps: Doubles) -> cython.void:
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
    write_weighed(out, goal, shift, turn)


@cython.cfunc
@cython.nogil
def write_miss_change(out: Doubles, goal: Goal, model: Model, steps: Doubles) -> cython.void:
    """Write how the miss changes with these turns of the joints."""
    if goal.kind == TIP_GOAL:
        write_tip_change(out, goal.tip, model.chain, steps)
    elif goal.kind == ANGLES_GOAL:
        for j in range(model.chain.n):
            out[j] = 0.0 if isnan(goal.angles[j]) else model.chain.size * steps[j]
    else:
        for a in range(model.pulls.count):
            growth = 0.0
            for j in range(model.chain.n):
                growth += span_at(model.chain, j, model.pulls.driven[a]).arm * steps[j]
            out[a] = growth
