"""Tensions that follow the tendons' lengths.

A tendon with a `firmness` k pulls with reference + k · (length − anchor), and never pushes. An
elastic tendon has its own stiffness and no reference. `tighten.py` gives rigid tendons a firmness
too; their tensions are then projected onto the limits on their total.
"""

import cython
from cython.cimports.libc.math import sqrt

from .records import Index
from .vectors import clamp
from .work import Work, tendon_at


@cython.cfunc
@cython.inline
@cython.nogil
def free_pull(w: Work, t: Index) -> float:
    tendon = tendon_at(w, t)
    return tendon.reference + tendon.firmness * (tendon.length - tendon.anchor)


@cython.cfunc
@cython.nogil
def limit_total(w: Work) -> cython.void:
    """Lower or raise all rigid tensions by one amount, so that their total is within its limits."""
    total = 0.0
    for a in range(w.count):
        total += w.tendons[w.driven[a]].tension
    wanted = clamp(total, w.lowest_total, w.highest_total)
    w.total_limited = wanted != total
    if not w.total_limited:
        return
    strongest = -1e300
    for a in range(w.count):
        strongest = max(strongest, free_pull(w, w.driven[a]))
    level = -wanted  # counted from the strongest pull, which may dwarf the total
    for _round in range(w.count):
        taut, excess = 0, -wanted
        for a in range(w.count):
            pull = free_pull(w, w.driven[a]) - strongest
            if pull > level:
                taut, excess = taut + 1, excess + pull
        level = max(level, excess / max(taut, 1))
    for a in range(w.count):
        w.tendons[w.driven[a]].tension = max(free_pull(w, w.driven[a]) - strongest - level, 0.0)


@cython.cfunc
@cython.nogil
def stretch_tendons(w: Work) -> cython.void:
    for t in range(w.m):
        tendon = tendon_at(w, t)
        if tendon.firmness > 0.0:
            # A tendon that goes slack is left with a stretch of mere rounding, which is none.
            least = 1e-13 * w.size * tendon.stiffness
            tendon.tension = free_pull(w, t) if free_pull(w, t) > least else 0.0
    w.total_limited = False
    if w.count > 0 and w.tendons[w.driven[0]].firmness > 0.0:
        limit_total(w)
    for t in range(w.m):
        tendon = tendon_at(w, t)
        tendon.excess = 0.0
        if tendon.firmness > 0.0:
            tendon.excess = (free_pull(w, t) - tendon.tension) / tendon.firmness


@cython.cfunc
@cython.nogil
def stretch_direction(w: Work, t: Index, out: cython.p_double, at: Index) -> float:
    """Write tendon t's unit vector h of d(tensions)/d(lengths) = Σ k·h·hᵀ, and return its k.

    While their total is limited, rigid tendons can only trade tension: each one against the taut
    ones before it (the Helmert basis).
    """
    tendon = tendon_at(w, t)
    for other in range(w.m):
        out[at + other] = 0.0
    if not (tendon.firmness > 0.0 and tendon.tension > 0.0):
        return 0.0
    if tendon.stiffness > 0.0 or not w.total_limited:
        out[at + t] = 1.0
        return tendon.firmness
    before = 0.0
    for other in range(t):
        if w.tendons[other].stiffness == 0.0 and w.tendons[other].tension > 0.0:
            out[at + other] = 1.0
            before += 1.0
    if before == 0.0:
        return 0.0
    out[at + t] = -before
    for other in range(t + 1):
        out[at + other] /= sqrt(before * (before + 1.0))
    return tendon.firmness
