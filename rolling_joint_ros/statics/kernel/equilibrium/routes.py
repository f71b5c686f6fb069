"""The routes to an equilibrium: descent, stages of friction, a barrier, or a ramp of the loads."""

import cython

from ..mechanics.balance import hold_stops
from ..mechanics.chain import restore_contacts, save_contacts
from ..mechanics.model import Model, evaluate, has_friction, has_obstacles, has_potential
from ..mechanics.pulls import holds_lengths
from .descent import descend, iteration_limit
from .fallbacks import find_root, ramp_loads
from .interior import hold_by_barrier
from .search import Equilibrator
from .sticking import settle_friction
from .strides import begin_strides, next_command, next_share, take_next_stride

# Sticking is firmed up in a few stages, and if that fails in many.
FEW_STICKING_STAGES = 2
MANY_STICKING_STAGES = 12


@cython.cfunc
@cython.nogil
def equilibrate(search: Equilibrator, model: Model) -> cython.bint:
    """Find the equilibrium that the present contacts lead to, and leave it factored."""
    save_contacts(search.origins, model.chain)
    if has_friction(model) and holds_lengths(model.pulls) and not search.descends:
        return hold_by_barrier(search, model)
    if has_friction(model):
        if settle_friction(search, model, FEW_STICKING_STAGES):
            return True
        restore_contacts(model.chain, search.origins)
        if settle_friction(search, model, MANY_STICKING_STAGES) or find_root(search, model):
            return True
        restore_contacts(model.chain, search.origins)
        has_ties: cython.bint = model.chain.m > model.chain.inputs
        return has_ties and not search.descends and hold_by_barrier(search, model)
    evaluate(model)
    if descend(search, model, model.balance.tolerance, iteration_limit(model)):
        return True
    if has_potential(model) or not hold_stops(model.balance, model.chain) >= 0.0:
        return False
    if find_root(search, model):
        return True
    restore_contacts(model.chain, search.origins)
    return ramp_loads(search, model)


@cython.cfunc
@cython.nogil
def equilibrate_from_start(search: Equilibrator, model: Model) -> cython.bint:
    """The same for given tensions, at a start that had the tensions `strides.first`.

    From the rest pose, the loads grow with the tensions. If nothing is elastic, every share of them
    then gives the same shape, and there is no way to follow.
    """
    from_rest: cython.bint = search.strides.from_rest
    is_elastic: cython.bint = model.chain.elastic or model.chain.m > model.chain.inputs
    if not has_obstacles(model) or (from_rest and not is_elastic):
        return equilibrate(search, model)
    for t in range(model.chain.inputs):
        search.strides.last[t] = model.pulls.tendons[t].tension
    begin_strides(search.strides, model)
    while True:
        model.loading.factor = next_share(search.strides) if from_rest else 1.0
        for t in range(model.chain.inputs):
            model.pulls.tendons[t].tension = next_command(search.strides, t)
        found = equilibrate(search, model)
        if not take_next_stride(search.strides, model, found):
            model.loading.factor = 1.0
            return found
