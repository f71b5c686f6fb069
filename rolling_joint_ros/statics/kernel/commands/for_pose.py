"""The equilibrium that is closest to a pose, where each tendon can be given any tension."""

import cython

from ..equilibrium.routes import equilibrate
from ..equilibrium.search import Equilibrator
from ..mechanics.model import Model, has_friction, note_what_varies
from .actuation import SPRINGS, TENSIONS
from .aim import MOST_ROUNDS, Aim
from .goal import measure_miss
from .least_squares import hold_springs, minimize_miss
from .lowest_total import choose_lowest_total
from .progress import resolution_of
from .trials import begin_tensions

# The total to begin with, per joint and newton of load, if the start has no tension.
FIRST_POSE_TOTAL = 2.0
REACHED_RESOLUTIONS = 10.0


@cython.cfunc
@cython.nogil
def drive_all_tendons(aim: Aim, model: Model) -> cython.void:
    model.pulls.count = model.chain.inputs
    for t in range(model.chain.inputs):
        model.pulls.driven[t] = t
    model.pulls.lowest_total, model.pulls.highest_total = aim.pretension, aim.max_tension
    begin_tensions(aim.pose_fit.trial, model, FIRST_POSE_TOTAL)


@cython.cfunc
@cython.nogil
def reached_cost(aim: Aim, model: Model) -> float:
    return (REACHED_RESOLUTIONS * resolution_of(aim.pose, model)) ** 2


@cython.cfunc
@cython.nogil
def reach_by_tensions(aim: Aim, search: Equilibrator, model: Model) -> cython.bint:
    aim.pose_fit.drive.kind = TENSIONS
    return equilibrate(search, model) and reach_at_lowest_total(aim, search, model)


@cython.cfunc
@cython.nogil
def reach_by_springs(aim: Aim, search: Equilibrator, model: Model) -> cython.bint:
    """Where each tendon has its own motor, its stiffness only changes the command for a shape.

    So the search may take any. It treats all as rigid tendons that the method of multipliers has
    made springs, which keeps their total within its limits.
    """
    tendons, stiffnesses = model.chain.tendons, aim.pose_fit.drive.stiffnesses
    for t in range(model.chain.inputs):
        stiffnesses[t], tendons[t].stiffness = tendons[t].stiffness, 0.0
    aim.pose_fit.drive.kind = SPRINGS
    hold_springs(aim.pose_fit.drive, model)
    found = equilibrate(search, model) and reach_at_lowest_total(aim, search, model)
    for t in range(model.chain.inputs):
        tendons[t].stiffness, model.pulls.tendons[t].firmness = stiffnesses[t], 0.0
    note_what_varies(model)
    return found


@cython.cfunc
@cython.nogil
def reach_at_lowest_total(aim: Aim, search: Equilibrator, model: Model) -> cython.bint:
    """Other tensions may free a joint from its stop, or wake a limp one, for another round."""
    aim.choice.determined = False
    for _round in range(MOST_ROUNDS):
        if not minimize_miss(aim.pose_fit, aim.pose, search, model, model.budget.most_iterations):
            return False
        if has_friction(model):  # other tensions would slide, and change the shape
            break
        if aim.pose_fit.drive.kind == SPRINGS:
            hold_springs(aim.pose_fit.drive, model)
        if not choose_lowest_total(aim.choice, search, model):
            return False
        if not aim.choice.changed or measure_miss(aim.pose, model) <= reached_cost(aim, model):
            break
    return True
