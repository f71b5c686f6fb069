"""The mechanics as a whole: its parts, and the terms of its energy."""

from typing import Any

import cython

from ..budget import Budget, is_spent
from .balance import Balance, clear_equations, joint_energy_gained, mark_joint_energy
from .capstan import Friction
from .chain import Chain
from .contact.forces import add_contacts, contact_energy_gained, mark_contacts
from .contact.touching import Touching
from .elasticity import add_elasticity
from .kinematics import place_chain
from .loading import Loading, add_loads, mark_loads, work_of_loads
from .pulls import Pulls, holds_lengths
from .tendons import add_tendons, mark_tendons, tendon_energy_gained


@cython.final
@cython.cclass
class Model:
    chain: Chain
    loading: Loading
    pulls: Pulls
    friction: Friction
    touching: Touching
    balance: Balance
    budget: Budget

    def __init__(self, tables: Any) -> None:
        n, m = tables.spans.shape
        self.budget, self.touching = Budget(n * m), Touching(n + 1)
        self.chain, self.loading, self.balance = Chain(tables), Loading(n, self.budget), Balance(n)
        self.pulls, self.friction = (
            Pulls(n, m, self.chain.inputs),
            Friction(n, m, tables.has_friction),
        )


@cython.cfunc
@cython.nogil
def sum_terms(model: Model) -> cython.void:
    """Set up the equations of a chain that has been placed."""
    clear_equations(model.balance)
    add_loads(model.balance, model.loading, model.chain)
    add_elasticity(model.balance, model.chain)
    add_tendons(model.balance, model.pulls, model.friction, model.chain)
    if has_obstacles(model):
        add_contacts(model.balance, model.loading, model.touching, model.chain, model.pulls.given)


@cython.cfunc
@cython.nogil
def evaluate(model: Model) -> cython.void:
    """Bring everything up to date with the contacts and the tensions."""
    place_chain(model.chain)
    sum_terms(model)


@cython.cfunc
@cython.nogil
def evaluate_as_given(model: Model) -> cython.void:
    """Evaluate with the tensions, grips and contact forces as they are, whatever their laws say."""
    model.pulls.given = True
    evaluate(model)
    model.pulls.given = False


@cython.cfunc
@cython.nogil
def mark_energy(model: Model) -> cython.void:
    mark_tendons(model.pulls, model.chain)
    mark_loads(model.loading, model.chain)
    mark_joint_energy(model.balance)
    mark_contacts(model.touching)


@cython.cfunc
@cython.nogil
def energy_gained(model: Model) -> float:
    """Return minus the work of all forces since `mark_energy`."""
    gained = tendon_energy_gained(model.pulls, model.chain) + joint_energy_gained(model.balance)
    gained += contact_energy_gained(model.touching)
    return gained - work_of_loads(model.loading, model.chain)


@cython.cfunc
@cython.inline
@cython.nogil
def has_friction(model: Model) -> cython.bint:
    return model.friction.count > 0


@cython.cfunc
@cython.inline
@cython.nogil
def has_obstacles(model: Model) -> cython.bint:
    return model.touching.obstacles > 0


@cython.cfunc
@cython.inline
@cython.nogil
def note_what_varies(model: Model) -> cython.void:
    has_ties: cython.bint = model.chain.m > model.chain.inputs
    model.pulls.vary = has_ties or has_friction(model) or holds_lengths(model.pulls)


@cython.cfunc
@cython.inline
@cython.nogil
def switch_friction(model: Model, on: cython.bint) -> cython.void:
    """For a model that has friction."""
    model.friction.count = model.chain.n * model.chain.m if on else 0
    for k in range(model.chain.n * model.chain.m):
        model.pulls.spans[k].ratio = 1.0


@cython.cfunc
@cython.inline
@cython.nogil
def tendons_act_alone(model: Model) -> cython.bint:
    """Whether nothing but the driven tendons acts, so that their total leaves the shape alone.

    Contacts do not count, since their forces grow with that total.
    """
    others: cython.bint = model.loading.count > 0 or model.balance.has_joint_energy
    return not others and model.pulls.count == model.chain.m


@cython.cfunc
@cython.inline
@cython.nogil
def has_potential(model: Model) -> cython.bint:
    return model.loading.conservative and not has_friction(model)


@cython.cfunc
@cython.inline
@cython.nogil
def must_stop(model: Model) -> cython.bint:
    return is_spent(model.budget) or model.touching.base_overlaps


@cython.cfunc
@cython.inline
@cython.nogil
def checksum_of_loads(model: Model) -> float:
    return model.loading.checksum + model.touching.checksum
