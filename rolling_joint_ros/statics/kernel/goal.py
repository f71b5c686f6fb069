"""What a search over tensions aims at, tendon lengths or a tip pose: the miss and its Jacobian."""

import cython
from cython.cimports.libc.math import atan2, tan

from .balance import is_limp
from .elimination import inner, substitute
from .records import Index, Vec
from .vectors import add, cross, dot, mix, norm, sub, times, vec, write_vec, zero
from .work import Work, joint_at, span_at, tendon_at


@cython.cfunc
@cython.inline
@cython.nogil
def miss_count(w: Work) -> Index:
    return 6 if w.aiming else w.count


@cython.cfunc
@cython.inline
@cython.nogil
def weigh(weight: Vec, a: Vec) -> Vec:
    return vec(weight.x * a.x, weight.y * a.y, weight.z * a.z)


@cython.cfunc
@cython.nogil
def orientation_miss(w: Work) -> Vec:
    """Return the rotation vector from the goal to the tip, in the world."""
    tip, goal = w.joints[w.n - 1].link, w.goal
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
def measure_miss(w: Work) -> float:
    """Set `w.miss`, and return its squared length."""
    if w.aiming:
        offset = sub(w.joints[w.n - 1].link.origin, w.goal.origin)
        write_vec(w.miss, 0, weigh(w.position_weight, offset))
        write_vec(w.miss, 3, weigh(w.orientation_weight, orientation_miss(w)))
    else:
        for a in range(w.count):
            tendon = tendon_at(w, w.driven[a])
            w.miss[a] = tendon.length - tendon.target
    return inner(w.miss, 0, w.miss, miss_count(w))


@cython.cfunc
@cython.nogil
def tip_change(w: Work, at: Index) -> cython.void:
    """Write the change of the tip's miss for the joints' steps into the Jacobian."""
    turn, shift = zero(), zero()
    for j in range(w.n):
        joint = joint_at(w, j)
        turn = add(turn, times(joint.step, joint.contact.z))
        shift = add(shift, times(joint.step, joint.swing))
    shift = add(shift, cross(turn, w.joints[w.n - 1].link.origin))
    write_vec(w.jacobian, at, weigh(w.position_weight, shift))
    if dot(w.orientation_weight, w.orientation_weight) > 0.0:
        # The inverse of SO(3)'s left Jacobian takes a turn to the change of a rotation vector.
        miss = orientation_miss(w)
        angle, across = norm(miss), cross(miss, turn)
        second = (1.0 - 0.5 * angle / tan(0.5 * angle)) / angle**2 if angle > 1e-4 else 1.0 / 12.0
        turn = add(turn, mix(-0.5, across, second, cross(miss, across)))
    write_vec(w.jacobian, at + 3, weigh(w.orientation_weight, turn))


@cython.cfunc
@cython.nogil
def differentiate_miss(w: Work) -> cython.void:
    """At a factored equilibrium, set the Jacobian: one row for each driven tension."""
    rows = miss_count(w)
    for a in range(w.count):
        # The least tension would snap a limp joint to a new place, so no step may count on it.
        snaps = is_limp(w, joint_at(w, w.tendons[w.driven[a]].joints - 1))
        for j in range(w.n):
            span = span_at(w, j, w.driven[a])
            w.joints[j].step = 0.0 if snaps else -span.arm * span.ratio
        substitute(w, 0.0)
        for j in range(w.n):
            span_at(w, j, a).response = w.joints[j].step
        if w.aiming:
            tip_change(w, a * rows)
            continue
        for b in range(rows):
            growth = 0.0
            for j in range(w.n):
                growth += span_at(w, j, w.driven[b]).arm * w.joints[j].step
            w.jacobian[a * rows + b] = growth
