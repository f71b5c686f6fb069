"""The tendons' moments at the joints, and the energy that they take up."""

import cython

from ..memory import Index
from .balance import NOMINAL_STRETCH, Balance
from .capstan import Friction, tension_rate, transmit
from .chain import Chain, span_at
from .pulls import Pulls, span_pull, stretch_tendons


@cython.cfunc
@cython.inline
@cython.nogil
def nominal_pull(pulls: Pulls, chain: Chain, t: Index) -> float:
    """Return what its firmness adds to the scale of the joints that it crosses (N)."""
    pull = pulls.tendons + t
    follows: cython.bint = pull.firmness > 0.0 and pull.tension > 0.0 and not pulls.given
    return pull.firmness * NOMINAL_STRETCH * chain.size if follows else 0.0


@cython.cfunc
@cython.inline
@cython.nogil
def add_tendon(
    balance: Balance, pulls: Pulls, friction: Friction, chain: Chain, t: Index, rubs: cython.bint
) -> cython.void:
    tendon, pull = chain.tendons + t, pulls.tendons + t
    nominal = nominal_pull(pulls, chain, t)
    for j in range(tendon.first_joint, tendon.joints):
        equation, span = balance.equations + j, span_at(chain, j, t)
        ratio = span_pull(pulls, j, t).ratio if rubs else 1.0
        tension = pull.tension * ratio
        equation.gradient += tension * span.arm
        equation.stiffness += tension * span.arm_rate
        equation.scale += (tension + nominal) * chain.joints[j].size
        if rubs:
            rate = tension_rate(pulls, friction, chain, j, t, False)
            equation.stiffness += span.arm * ratio * rate


@cython.cfunc
@cython.nogil
def add_tendons(balance: Balance, pulls: Pulls, friction: Friction, chain: Chain) -> cython.void:
    if pulls.vary and not pulls.given:
        stretch_tendons(pulls, chain)
    for t in range(chain.m):
        if friction.count > 0 and chain.tendons[t].friction > 0.0:
            transmit(pulls, friction, chain, t)
            add_tendon(balance, pulls, friction, chain, t, True)
        else:
            add_tendon(balance, pulls, friction, chain, t, False)


@cython.cfunc
@cython.inline
@cython.nogil
def mark_tendons(pulls: Pulls, chain: Chain) -> cython.void:
    for t in range(chain.m):
        pull = pulls.tendons + t
        pull.marked_excess, pull.marked_tension = pull.excess, pull.tension
        for j in range(chain.tendons[t].joints):
            here = span_pull(pulls, j, t)
            here.marked_length = span_at(chain, j, t).length
            here.marked_tension = pull.tension * here.ratio


@cython.cfunc
@cython.inline
@cython.nogil
def tendon_energy_gained(pulls: Pulls, chain: Chain) -> float:
    """Since `mark_tendons`. The trapezoid rule is exact where there is no friction."""
    energy = 0.0
    for t in range(chain.m):
        pull = pulls.tendons + t
        for j in range(chain.tendons[t].joints):
            here = span_pull(pulls, j, t)
            tensions = here.marked_tension + pull.tension * here.ratio
            energy += 0.5 * tensions * (span_at(chain, j, t).length - here.marked_length)
        if pull.firmness > 0.0:
            # This corrects for the part of the step in which the tension did not follow the length.
            excess = pull.excess + pull.marked_excess
            energy += 0.5 * (pull.tension - pull.marked_tension) * excess
    return energy
