"""Tries other tensions from a kept equilibrium. They never push, and keep their total in limits."""

import cython

from ..equilibrium.routes import equilibrate, equilibrate_from_start
from ..equilibrium.search import Equilibrator
from ..mechanics.chain import restore_contacts, save_contacts
from ..mechanics.contact.carrying import begin_touching
from ..mechanics.model import Model, evaluate, has_obstacles, tendons_act_alone
from ..mechanics.pulls import Pulls, driven_pull
from ..memory import Doubles, Index, new_doubles
from ..vectors import clamp, sum_of
from .goal import pulls_on_limp_joint

NEGLIGIBLE_SHARE = 1e-13
WAKING_SHARE = 0.1


@cython.final
@cython.cclass
class Trial:
    """Tensions here are those of the driven tendons."""

    kept_contacts: Doubles
    kept_tensions: Doubles
    kept_total: float
    replays: cython.bint  # trials begin at `start_contacts`, as a user's solve would
    start_contacts: Doubles
    shares: Doubles  # of the total, up to a factor, in the next trial
    memory: list

    def __init__(self, n: Index, m: Index) -> None:
        self.memory = memory = []  # type: list
        self.kept_contacts, self.kept_tensions = new_doubles(memory, n), new_doubles(memory, m)
        self.shares, self.start_contacts = new_doubles(memory, m), new_doubles(memory, n)
        self.replays = False


@cython.cfunc
@cython.nogil
def keep(trial: Trial, model: Model) -> float:
    """Remember the present equilibrium as the origin of trials, and return its total tension."""
    save_contacts(trial.kept_contacts, model.chain)
    for a in range(model.pulls.count):
        trial.kept_tensions[a] = driven_pull(model.pulls, a).tension
    trial.kept_total = sum_of(trial.kept_tensions, model.pulls.count)
    return trial.kept_total


@cython.cfunc
@cython.nogil
def set_tensions(pulls: Pulls, shares: Doubles, total: float) -> cython.void:
    """Share out a total, without the traces that rounding leaves on slack tendons."""
    least, given = NEGLIGIBLE_SHARE * sum_of(shares, pulls.count), 0.0
    for a in range(pulls.count):
        if shares[a] <= least:
            shares[a] = 0.0
        given += shares[a]
    total = clamp(total, pulls.lowest_total, pulls.highest_total)
    for a in range(pulls.count):
        share = shares[a] / given if given > 0.0 else 1.0 / pulls.count
        driven_pull(pulls, a).tension = total * share


@cython.cfunc
@cython.nogil
def begin_tensions(trial: Trial, model: Model, first: float) -> cython.void:
    """Bring the driven tendons' tensions within the limits.

    If they come without any, they start evenly, with `first` per joint and newton of load.
    """
    for a in range(model.pulls.count):
        pull = driven_pull(model.pulls, a)
        trial.shares[a], pull.firmness = pull.tension, 0.0
    evaluate(model)
    if tendons_act_alone(model):
        model.pulls.highest_total = model.pulls.lowest_total
    total = sum_of(trial.shares, model.pulls.count)
    if total <= 0.0:
        scale = model.balance.equations[0].scale
        total = first * model.chain.n * scale / model.chain.joints[0].size
    set_tensions(model.pulls, trial.shares, total)


@cython.cfunc
@cython.nogil
def try_tensions(trial: Trial, search: Equilibrator, model: Model) -> cython.bint:
    """Find the equilibrium of the present tensions on the branch of the kept one."""
    restore_contacts(model.chain, trial.start_contacts if trial.replays else trial.kept_contacts)
    for a in range(model.pulls.count):
        pull = driven_pull(model.pulls, a)
        pull.reference = pull.tension
    if trial.replays and has_obstacles(model):
        begin_touching(model.touching, model.chain)
        return equilibrate_from_start(search, model)
    return equilibrate(search, model)


@cython.cfunc
@cython.nogil
def restore_kept(trial: Trial, model: Model) -> cython.void:
    """Put the chain back as it was kept, without solving it again."""
    restore_contacts(model.chain, trial.kept_contacts)
    for a in range(model.pulls.count):
        driven_pull(model.pulls, a).tension = trial.kept_tensions[a]
    evaluate(model)


@cython.cfunc
@cython.nogil
def go_back(trial: Trial, search: Equilibrator, model: Model) -> cython.bint:
    for a in range(model.pulls.count):
        driven_pull(model.pulls, a).tension = trial.kept_tensions[a]
    return try_tensions(trial, search, model)


@cython.cfunc
@cython.nogil
def wake_limp(trial: Trial, search: Equilibrator, model: Model) -> cython.bint:
    """If slack tendons leave a joint limp, tension them a little, so that a fit can shape it."""
    total, limp = keep(trial, model), 0
    for a in range(model.pulls.count):
        limp += pulls_on_limp_joint(model, a)
        trial.shares[a] = trial.kept_tensions[a] + WAKING_SHARE * total / model.pulls.count
    if limp == 0:
        return True
    set_tensions(model.pulls, trial.shares, total)
    return try_tensions(trial, search, model)
