"""The searches over tensions, put together: for given lengths, and for a given tip pose."""

import cython

from .balance import evaluate
from .equilibrium import equilibrate
from .goal import measure_miss
from .least_squares import fit
from .sharing import share
from .tensioning import set_tensions, sum_of
from .tighten import length_resolution, tighten
from .vectors import Index
from .work import Work, tendon_at


@cython.cfunc
@cython.nogil
def begin_tensions(w: Work, pretension: float, max_tension: float, firm: float) -> cython.bint:
    """Choose the driven tendons and their first tensions, and find that equilibrium.

    Tendons that come without tension start evenly, at `firm` times what the loads call for.
    """
    w.count = 0
    for t in range(w.m):
        if not (w.stretching and w.tendons[t].stiffness > 0.0):
            w.driven[w.count], w.probe[w.count] = t, w.tendons[t].tension
            w.count += 1
    # Without a load the total has no effect on the shape.
    scalable: cython.bint = w.load_count == 0 and w.count == w.m
    w.lowest_total, w.highest_total = pretension, pretension if scalable else max_tension
    total = sum_of(w, w.probe)
    if total <= 0.0 and not scalable:
        evaluate(w)
        total = firm * w.n * w.joints[0].scale / w.joints[0].size
    set_tensions(w, w.probe, total)
    return equilibrate(w)


@cython.cfunc
@cython.nogil
def close_in(w: Work) -> cython.bint:
    """Fit, and choose among open tensions."""
    for _round in range(3):
        if not (fit(w) and share(w)):
            return False
        # Sharing may bring a joint to the point of leaving its stop, where the fit can go on.
        stopped: cython.bint = False
        for j in range(w.n):
            stopped = stopped or not w.joints[j].low < w.joints[j].s < w.joints[j].high
        if w.determined or not stopped or measure_miss(w) <= length_resolution(w) ** 2:
            break
    return True


@cython.cfunc
@cython.nogil
def reach_lengths(w: Work, pretension: float, max_tension: float, firm: float) -> cython.bint:
    elastic: Index = 0
    for t in range(w.m):
        elastic += w.tendons[t].stiffness > 0.0
    if elastic == w.m:
        w.count = 0
        return equilibrate(w)
    if elastic > 0:
        # Elastic tendons may supply the pretension, and leave the rigid ones almost slack.
        if not (begin_tensions(w, pretension, max_tension, firm)):
            return False
        w.lowest_total = 1e-9 * pretension
        if not (tighten(w) and close_in(w)):
            return False
        total = 0.0
        for t in range(w.m):
            total += tendon_at(w, t).tension
        if total >= pretension:
            return True
    return begin_tensions(w, pretension, max_tension, firm) and tighten(w) and close_in(w)


@cython.cfunc
@cython.nogil
def reach_tip(w: Work, pretension: float, max_tension: float) -> cython.bint:
    return begin_tensions(w, pretension, max_tension, 2.0) and close_in(w)
