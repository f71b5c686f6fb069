"""The tendons' tensions, and the law by which they may follow the lengths.

A tendon with a `firmness` k pulls with reference + k · (length − anchor), and never pushes. An
elastic tendon or a tie has its own stiffness and no reference. The method of multipliers gives
rigid tendons a firmness too; their tensions are then projected onto the limits on their total.
"""

from typing import Any

import cython
from cython.cimports.libc.math import fabs

from ..memory import Doubles, Index, Indices, new_indices, new_records
from ..vectors import clamp, fill
from .chain import Chain

UNBOUNDED = 1e300
NO_GIVE = 1e300  # a `total_give` at which the total cannot change
LENGTH_ROUNDING = 1e-13  # link sizes
AT_LIMIT = 1e-6  # a total within this share of a limit is at it

Pull: Any = cython.struct(
    tension=cython.double,  # at the base
    firmness=cython.double,  # zero while the tension is given
    reference=cython.double,
    anchor=cython.double,
    excess=cython.double,  # the stretch that gives no tension, as in a slack tendon
    rate=cython.double,  # d(tension)/d(length), where it is now
    lag=cython.double,  # length that the tension has yet to follow, in the interior-point method
    marked_excess=cython.double,
    marked_tension=cython.double,
)
SpanPull: Any = cython.struct(
    ratio=cython.double,  # of the tension here to the tension at the base
    marked_length=cython.double,
    marked_tension=cython.double,
)
PullPtr: Any = cython.typedef(cython.pointer(Pull))
SpanPullPtr: Any = cython.typedef(cython.pointer(SpanPull))


@cython.final
@cython.cclass
class Pulls:
    m: Index
    inputs: Index  # the ties come after these
    tendons: PullPtr
    spans: SpanPullPtr
    vary: cython.bint  # some tension changes with the shape, by stretch or by friction
    given: cython.bint  # the tensions and the grips are unknowns of their own, and follow no law

    # A search chooses the tensions of `count` tendons, within limits on their total:
    count: Index
    driven: Indices
    lowest_total: float
    highest_total: float
    total_limited: cython.bint
    total_give: float  # while it is limited: d(miss that they all share)/d(total)
    memory: list

    def __init__(self, n: Index, m: Index, inputs: Index) -> None:
        self.m, self.inputs, self.given, self.memory = m, inputs, False, []
        self.lowest_total, self.highest_total = 0.0, 0.0
        self.driven = new_indices(self.memory, m)
        self.tendons = cython.cast("PullPtr", new_records(self.memory, m, cython.sizeof(Pull)))
        self.spans = cython.cast(
            "SpanPullPtr", new_records(self.memory, n * m, cython.sizeof(SpanPull))
        )
        for k in range(n * m):
            self.spans[k].ratio = 1.0


@cython.cfunc
@cython.inline
@cython.nogil
def span_pull(pulls: Pulls, j: Index, t: Index) -> SpanPullPtr:
    return pulls.spans + (j * pulls.m + t)


@cython.cfunc
@cython.inline
@cython.nogil
def driven_pull(pulls: Pulls, a: Index) -> PullPtr:
    return pulls.tendons + pulls.driven[a]


@cython.cfunc
@cython.inline
@cython.nogil
def is_rigid(pulls: Pulls, chain: Chain, t: Index) -> cython.bint:
    """Whether it is held at a length, and counts towards the total that has limits."""
    return chain.tendons[t].stiffness == 0.0 and pulls.tendons[t].firmness > 0.0


@cython.cfunc
@cython.inline
@cython.nogil
def holds_lengths(pulls: Pulls) -> cython.bint:
    held: cython.bint = False
    for t in range(pulls.inputs):
        held = held or pulls.tendons[t].firmness > 0.0
    return held


@cython.cfunc
@cython.inline
@cython.nogil
def driven_total(pulls: Pulls) -> float:
    total = 0.0
    for a in range(pulls.count):
        total += driven_pull(pulls, a).tension
    return total


@cython.cfunc
@cython.inline
@cython.nogil
def total_tension(pulls: Pulls) -> float:
    total = 0.0
    for t in range(pulls.m):
        total += pulls.tendons[t].tension
    return total


@cython.cfunc
@cython.inline
@cython.nogil
def is_at_limit(total: float, limit: float) -> cython.bint:
    return fabs(total - limit) <= AT_LIMIT * limit


@cython.cfunc
@cython.inline
@cython.nogil
def free_pull(pulls: Pulls, chain: Chain, t: Index) -> float:
    pull = pulls.tendons + t
    return pull.reference + pull.firmness * (chain.tendons[t].length - pull.anchor)


@cython.cfunc
@cython.nogil
def limit_total(pulls: Pulls, chain: Chain) -> cython.void:
    """Lower or raise all rigid tensions by one amount, so that their total is within its limits."""
    total = driven_total(pulls)
    wanted = clamp(total, pulls.lowest_total, pulls.highest_total)
    pulls.total_limited = wanted != total
    if not pulls.total_limited:
        return
    strongest = -UNBOUNDED
    for a in range(pulls.count):
        strongest = max(strongest, free_pull(pulls, chain, pulls.driven[a]))
    level = -wanted  # counted from the strongest pull, which may dwarf the total
    for _round in range(pulls.count):
        taut, excess = 0, -wanted
        for a in range(pulls.count):
            pull = free_pull(pulls, chain, pulls.driven[a]) - strongest
            if pull > level:
                taut, excess = taut + 1, excess + pull
        level = max(level, excess / max(taut, 1))
    for a in range(pulls.count):
        pull = free_pull(pulls, chain, pulls.driven[a]) - strongest
        driven_pull(pulls, a).tension = max(pull - level, 0.0)


@cython.cfunc
@cython.nogil
def stretch_tendons(pulls: Pulls, chain: Chain) -> cython.void:
    for t in range(pulls.m):
        pull = pulls.tendons + t
        if pull.firmness > 0.0:
            # A tendon that goes slack is left with a stretch of mere rounding, which is none.
            least = LENGTH_ROUNDING * chain.size * chain.tendons[t].stiffness
            tension = free_pull(pulls, chain, t)
            pull.tension = tension if tension > least else 0.0
    pulls.total_limited, pulls.total_give = False, NO_GIVE
    if pulls.count > 0 and driven_pull(pulls, 0).firmness > 0.0:
        limit_total(pulls, chain)
    for t in range(pulls.m):
        pull = pulls.tendons + t
        pull.excess, pull.lag, pull.rate = 0.0, 0.0, pull.firmness if pull.tension > 0.0 else 0.0
        if pull.firmness > 0.0:
            pull.excess = (free_pull(pulls, chain, t) - pull.tension) / pull.firmness


@cython.cfunc
@cython.nogil
def stretch_direction(out: Doubles, pulls: Pulls, chain: Chain, t: Index) -> float:
    """Write tendon t's vector h of d(tensions)/d(lengths) = Σ k·h·hᵀ, and return its k.

    While their total is limited, rigid tendons trade tension: each one against the taut ones before
    it (a weighted Helmert basis). The first stands for what they can do together.
    """
    rate = pulls.tendons[t].rate
    fill(out, 0.0, pulls.m)
    if not rate > 0.0:
        return 0.0
    if chain.tendons[t].stiffness > 0.0 or not pulls.total_limited:
        out[t] = 1.0
        return rate
    before = 0.0
    for other in range(t):
        before += pulls.tendons[other].rate if chain.tendons[other].stiffness == 0.0 else 0.0
    whole = before
    for other in range(t if before > 0.0 else pulls.m):
        if chain.tendons[other].stiffness == 0.0:
            out[other] = pulls.tendons[other].rate
            whole += 0.0 if before > 0.0 else out[other]
    for other in range(pulls.m):
        out[other] /= whole
    if before == 0.0:
        return 1.0 / (1.0 / whole + pulls.total_give) if pulls.total_give < NO_GIVE else 0.0
    out[t] = -1.0
    return rate * before / (rate + before)
