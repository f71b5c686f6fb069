"""The searches over tensions, put together: for given lengths, and for a given tip pose."""

import cython

from .balance import evaluate, is_limp
from .equilibrium import equilibrate
from .goal import measure_miss
from .least_squares import fit
from .sharing import share
from .tensioning import keep, set_tensions, sum_of
from .tighten import QUIET_FIRMNESS, hold_lengths, length_resolution, release, tighten
from .work import Work, joint_at, tendon_at


@cython.cfunc
@cython.nogil
def begin_tensions(w: Work, pretension: float, max_tension: float, first: float) -> cython.void:
    """Choose the driven tendons and their first tensions.

    Tendons that come without tension start evenly, with `first` per joint and newton of load.
    """
    w.count = 0
    for t in range(w.m):
        if w.aiming or w.tendons[t].stiffness == 0.0:
            w.driven[w.count], w.probe[w.count] = t, w.tendons[t].tension
            w.tendons[t].firmness = 0.0
            w.count += 1
    # Without a load the total has no effect on the shape.
    scalable: cython.bint = w.load_count == 0 and w.count == w.m
    w.lowest_total, w.highest_total = pretension, pretension if scalable else max_tension
    evaluate(w)
    total = sum_of(w, w.probe)
    if total <= 0.0:
        total = first * w.n * w.joints[0].scale / w.joints[0].size
    set_tensions(w, w.probe, total)


@cython.cfunc
@cython.nogil
def drop_traces(w: Work) -> cython.void:
    """Make a rigid tendon slack if its tension is only the rounding of its length."""
    dropped: cython.bint = False
    for a in range(w.count):
        tendon = tendon_at(w, w.driven[a])
        if 0.0 < tendon.tension < 1e-13 * tendon.firmness * w.size:
            tendon.tension, dropped = 0.0, True
    if dropped:
        hold_lengths(w, 0.0)
        evaluate(w)


@cython.cfunc
@cython.nogil
def wake_limp(w: Work) -> cython.bint:
    """If slack tendons leave a joint limp, tension them a little, so that the fit can shape it."""
    total, limp = keep(w), 0
    for a in range(w.count):
        if is_limp(w, joint_at(w, w.tendons[w.driven[a]].joints - 1)):
            limp += 1
        w.probe[a] = w.kept[a] + 0.1 * total / w.count
    if limp == 0:
        return True
    set_tensions(w, w.probe, total)
    return equilibrate(w)


@cython.cfunc
@cython.nogil
def close_in(w: Work) -> cython.bint:
    """From an equilibrium, minimise what is left of the miss, and choose among open tensions."""
    for _round in range(5):
        if w.aiming:
            if not (wake_limp(w) and fit(w)):
                return False
        else:
            # The fit moves through tensions, so it needs a shape that they alone keep stable.
            missed: cython.bint = measure_miss(w) > (10.0 * length_resolution(w)) ** 2
            if missed and release(w) and not (wake_limp(w) and fit(w) or tighten(w)):
                return False
            hold_lengths(w, QUIET_FIRMNESS)
            for a in range(w.count):
                w.tendons[w.driven[a]].anchor = w.tendons[w.driven[a]].length
        if not share(w):
            return False
        # Sharing may free a joint from its stop, or tension a limp one, so that the fit can go on.
        if not w.reshared or measure_miss(w) <= (1e3 * length_resolution(w)) ** 2:
            break
    if not w.aiming:
        drop_traces(w)
    return True


@cython.cfunc
@cython.nogil
def reach_lengths(w: Work, pretension: float, max_tension: float, first: float) -> cython.bint:
    for t in range(w.m):
        w.tendons[t].firmness, w.tendons[t].anchor = w.tendons[t].stiffness, w.tendons[t].target
    w.width = 6 + w.m
    begin_tensions(w, pretension, max_tension, first)
    if w.count == 0:
        return equilibrate(w)
    if w.count < w.m:
        # Elastic tendons may supply the pretension, and leave the rigid ones all but slack.
        w.lowest_total = 1e-6 * pretension
        if not (tighten(w) and close_in(w)):
            return False
        total = 0.0
        for t in range(w.m):
            total += w.tendons[t].tension
        if total >= pretension:
            return True
        begin_tensions(w, pretension, max_tension, first)
    return tighten(w) and close_in(w)


@cython.cfunc
@cython.nogil
def reach_tip(w: Work, pretension: float, max_tension: float) -> cython.bint:
    begin_tensions(w, pretension, max_tension, 2.0)
    return equilibrate(w) and close_in(w)
