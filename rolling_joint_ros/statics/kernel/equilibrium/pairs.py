"""Complementary pairs, of which the interior-point method is made.

A pair is a *gap* and a *dual*, neither negative, of which one is zero in the end: a tendon's
tension and its slack, a grip's distance from its bound and its slide, a joint's distance from a
stop and the stop's moment. On the way, their product is barrier · weight.
"""

from typing import Any

import cython

from ..memory import Index

Pair: Any = cython.struct(
    gap=cython.double,
    dual=cython.double,
    weight=cython.double,  # zero if the pair is not in use
    drift=cython.double,  # what the gap really is, less `gap`
    # After a step that changes the real gap by δ, the dual is force − stiffness · δ.
    force=cython.double,
    stiffness=cython.double,
    gap_step=cython.double,
    dual_step=cython.double,
)
PairPtr: Any = cython.typedef(cython.pointer(Pair))


@cython.cfunc
@cython.inline
@cython.nogil
def begin_pair(pair: PairPtr, gap: float, weight: float, barrier: float) -> cython.void:
    pair.gap, pair.dual, pair.weight = gap, barrier * weight / gap, weight
    pair.drift, pair.gap_step, pair.dual_step = 0.0, 0.0, 0.0


@cython.cfunc
@cython.inline
@cython.nogil
def leave_out(pair: PairPtr) -> cython.void:
    begin_pair(pair, 1.0, 0.0, 0.0)


@cython.cfunc
@cython.nogil
def aim_pairs(pairs: PairPtr, count: Index, barrier: float, correction: float) -> cython.void:
    """Linearise each product about the barrier, with a share of the last step's second order."""
    for k in range(count):
        pair = pairs + k
        product = barrier * pair.weight - correction * pair.gap_step * pair.dual_step
        pair.stiffness = pair.dual / pair.gap
        pair.force = product / pair.gap - pair.stiffness * pair.drift


@cython.cfunc
@cython.inline
@cython.nogil
def plan_pair(pair: PairPtr, change: float) -> cython.void:
    if pair.weight > 0.0:
        pair.gap_step = change + pair.drift
        pair.dual_step = pair.force - pair.stiffness * change - pair.dual


@cython.cfunc
@cython.nogil
def room_for_step(pairs: PairPtr, count: Index, duals: cython.bint) -> float:
    """Return the multiple of the step, up to 2, at which a gap reaches zero, or also a dual."""
    room = 2.0
    for k in range(count):
        pair = pairs + k
        if pair.gap + room * pair.gap_step < 0.0:
            room = -pair.gap / pair.gap_step
        if duals and pair.dual + room * pair.dual_step < 0.0:
            room = -pair.dual / pair.dual_step
    return room


@cython.cfunc
@cython.nogil
def mean_product(pairs: PairPtr, count: Index, fraction: float) -> float:
    """Return the barrier that the pairs stand at after a fraction of the step."""
    total, used = 0.0, 0
    for k in range(count):
        pair = pairs + k
        if pair.weight > 0.0:
            gap, dual = pair.gap + fraction * pair.gap_step, pair.dual + fraction * pair.dual_step
            total, used = total + gap * dual / pair.weight, used + 1
    return total / max(used, 1)


@cython.cfunc
@cython.nogil
def move_pairs(pairs: PairPtr, count: Index, fraction: float, least: float) -> cython.void:
    """A dual does not hold the step back: it only stops where its product is the least barrier."""
    for k in range(count):
        pair = pairs + k
        pair.gap += fraction * pair.gap_step
        pair.dual = max(pair.dual + fraction * pair.dual_step, least * pair.weight / pair.gap)


@cython.cfunc
@cython.nogil
def scale_steps(pairs: PairPtr, count: Index, factor: float) -> cython.void:
    for k in range(count):
        pair = pairs + k
        pair.gap_step *= factor
        pair.dual_step *= factor
