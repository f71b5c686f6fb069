"""Holds rigid tendons at their lengths as motors would, by the method of multipliers.

Each rigid tendon acts as a spring about a reference tension. The chain settles, the reference takes
the tension found, and the springs get firmer. The descent on the contacts does all the work, so
stops, slack tendons and shapes that only held lengths keep stable need no special care. It ends at
the exact lengths if they can be reached, and near the closest ones if not.
"""

import cython
from cython.cimports.libc.math import fabs, sqrt

from .balance import evaluate, hold_stops
from .descent import LEAST_SHIFT
from .elimination import factor
from .equilibrium import equilibrate
from .goal import measure_miss
from .vectors import clamp
from .work import Work, tendon_at

# Firmness in total tensions per link size, at which rounding does not yet show in the tensions.
QUIET_FIRMNESS = cython.declare(cython.double, 1e3)


@cython.cfunc
@cython.inline
@cython.nogil
def length_resolution(w: Work) -> float:
    return (3e-8 if w.has_friction else 3e-12) * w.size * w.n


@cython.cfunc
@cython.nogil
def hold_lengths(w: Work, firmness: float) -> cython.void:
    """Make the rigid tendons springs about their present tensions, or with zero, release them."""
    total = 0.0
    for t in range(w.m):
        total += w.tendons[t].tension
    for a in range(w.count):
        tendon = tendon_at(w, w.driven[a])
        tendon.reference, tendon.firmness = tendon.tension, firmness * total / w.size
    w.width = 6 + w.m if firmness > 0.0 or w.count < w.m or w.has_friction else 6


@cython.cfunc
@cython.nogil
def release(w: Work) -> cython.bint:
    """Hold the rigid tendons' tensions in place of their lengths. Return whether that is stable."""
    hold_lengths(w, 0.0)
    evaluate(w)
    hold_stops(w)
    return factor(w, LEAST_SHIFT)


@cython.cfunc
@cython.nogil
def tighten(w: Work) -> cython.bint:
    """From any placed chain, find an equilibrium with the rigid tendons held at their targets."""
    for a in range(w.count):
        w.tendons[w.driven[a]].anchor = w.tendons[w.driven[a]].target
    firmness = clamp(3.0 * w.size / (sqrt(measure_miss(w)) + 1e-9 * w.size), 1.0, QUIET_FIRMNESS)
    # Sticking turns a finer hold on the lengths into nothing but noise.
    firmest = QUIET_FIRMNESS if w.has_friction else 1e9
    found: cython.bint = False
    for _stage in range(40):
        hold_lengths(w, firmness)
        found = equilibrate(w)
        if not found:
            # Firm tendons that stick and go slack by turns can trap the descent; softer ones pass.
            if not (w.has_friction and firmness >= 10.0):
                return False
            firmness = firmest = 0.1 * firmness
            continue
        stretch = 0.0
        for a in range(w.count):
            tendon = tendon_at(w, w.driven[a])
            stretch = max(stretch, fabs(tendon.tension - tendon.reference) / tendon.firmness)
        if stretch <= (1.0 if w.has_friction else 0.01) * length_resolution(w):
            break
        firmness = min(30.0 * firmness, firmest)
    for _quiet_stage in range(2 if firmness > QUIET_FIRMNESS else 0):
        hold_lengths(w, QUIET_FIRMNESS)
        if not equilibrate(w):
            return False
    return found
