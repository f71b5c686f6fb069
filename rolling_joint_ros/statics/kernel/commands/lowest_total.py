"""Where several sets of tensions hold the same shape, takes the lowest total, shared evenly.

At a given shape the joints' equations are linear in the tensions, with the moment arms as rows.
"""

import cython

from ..equilibrium.search import Equilibrator
from ..mechanics.chain import blocked, on_stop, span_at
from ..mechanics.contact.forces import count_pressed
from ..mechanics.model import Model, tendons_act_alone
from ..memory import Doubles, Index
from ..vectors import fill, sum_of
from .projection import Polyhedron, extend_basis, new_part, project, row_of
from .trials import Trial, go_back, keep, set_tensions, try_tensions

# Moment arms that differ from a dependent set by less than this many link sizes are dependent.
DEPENDENT = 1e-8


@cython.final
@cython.cclass
class Choice:
    trial: Trial
    changes: Polyhedron  # of the tensions, that keep the shape; its point is the chosen one
    determined: cython.bint  # the shape left no choice
    changed: cython.bint

    def __init__(self, n: Index, m: Index) -> None:
        self.trial, self.changes = Trial(n, m), Polyhedron(m, n + m + 1)


@cython.cfunc
@cython.nogil
def choose_lowest_total(choice: Choice, search: Equilibrator, model: Model) -> cython.bint:
    """At an equilibrium, choose among the tensions that hold it. Return False if it is lost."""
    count = choice.changes.count = model.pulls.count
    rank = span_free_joints(choice.changes, model)
    choice.determined, choice.changed = rank == count and not is_overconstrained(model), False
    if rank == count or not search.stable:
        return True
    total = keep(choice.trial, model)
    largest = plan_change(choice.changes, choice.trial, model, rank)
    choice.changed = largest > 1e-6 * total
    if largest <= 1e-10 * total or keeps_shape(choice, search, model, 1.0):
        return True

    # The chain buckles at so low a tension: stop just short of where that begins.
    low, high = 0.0, 1.0
    for _bisection in range(20):
        if keeps_shape(choice, search, model, 0.5 * (low + high)):
            low = 0.5 * (low + high)
        else:
            high = 0.5 * (low + high)
    return keeps_shape(choice, search, model, 0.999 * low) or go_back(choice.trial, search, model)


@cython.cfunc
@cython.nogil
def is_overconstrained(model: Model) -> cython.bint:
    """Whether the contacts can take up a change of the tensions."""
    spare = model.chain.n - model.pulls.count - count_pressed(model.touching)
    if model.touching.count == 0 or model.pulls.count == 0:
        return False
    for j in range(model.chain.n):
        spare -= on_stop(model.chain.joints + j)
    return count_pressed(model.touching) > 0 and (spare < 0 or tendons_act_alone(model))


@cython.cfunc
@cython.nogil
def write_arms(row: Doubles, model: Model, j: Index, sign: float) -> cython.void:
    for a in range(model.pulls.count):
        arm = span_at(model.chain, j, model.pulls.driven[a]).arm
        row[a] = sign * arm / model.chain.joints[j].size


@cython.cfunc
@cython.nogil
def span_free_joints(changes: Polyhedron, model: Model) -> Index:
    """Build a basis of the changes of tension that move a joint, and return its size."""
    rows = 0
    for j in range(model.chain.n):
        if not on_stop(model.chain.joints + j):
            write_arms(row_of(changes, rows), model, j, 1.0)
            rows += 1
    for rank in range(changes.count):
        best, longest = -1, DEPENDENT
        for row in range(rows):
            length = new_part(changes, rank, row)
            if length > longest:
                best, longest = row, length
        if best < 0:
            return rank
        extend_basis(changes, rank, new_part(changes, rank, best))
    return changes.count


@cython.cfunc
@cython.nogil
def write_limits(changes: Polyhedron, trial: Trial, model: Model) -> Index:
    """Write what a change must respect: tendons pull, the total holds, joints stay on stops."""
    count = changes.count
    for a in range(count):
        fill(row_of(changes, a), 0.0, count)
        row_of(changes, a)[a], changes.bounds[a] = 1.0, -trial.kept_tensions[a]
    fill(row_of(changes, count), 1.0, count)
    changes.bounds[count] = min(model.pulls.lowest_total - trial.kept_total, 0.0)
    rows = count + 1
    for j in range(model.chain.n):
        joint = model.chain.joints + j
        if on_stop(joint):
            sign = -1.0 if blocked(joint, 1.0) else 1.0
            write_arms(row_of(changes, rows), model, j, sign)
            gradient = model.balance.equations[j].gradient
            changes.bounds[rows] = min(-sign * gradient / joint.size, 0.0)
            rows += 1
    return rows


@cython.cfunc
@cython.nogil
def plan_change(changes: Polyhedron, trial: Trial, model: Model, rank: Index) -> float:
    """Find the lowest total, and then its most even shares. Return the largest change."""
    count, kept, rows = changes.count, trial.kept_tensions, write_limits(changes, trial, model)
    for a in range(count):
        changes.point[a], changes.aim[a] = 0.0, -1e4 * trial.kept_total - kept[a]
    project(changes, rows, rank)  # so distant an aim gives the lowest total
    length = new_part(changes, rank, count)
    if length > 100.0 * DEPENDENT:
        extend_basis(changes, rank, length)
        rank += 1
    for a in range(count):
        changes.aim[a] = -kept[a]
    project(changes, rows, rank)
    largest = 0.0
    for a in range(count):
        largest = max(largest, changes.point[a], -changes.point[a])
    return largest


@cython.cfunc
@cython.nogil
def keeps_shape(choice: Choice, search: Equilibrator, model: Model, fraction: float) -> cython.bint:
    """Make a fraction of the change, and return whether the chain stays, and stays stable."""
    count, shares = model.pulls.count, choice.trial.shares
    for a in range(count):
        shares[a] = choice.trial.kept_tensions[a] + fraction * choice.changes.point[a]
    set_tensions(model.pulls, shares, sum_of(shares, count))
    if not (try_tensions(choice.trial, search, model) and search.stable):
        return False
    for j in range(model.chain.n):
        joint = model.chain.joints + j
        if not -1e-6 < (joint.s - choice.trial.kept_contacts[j]) / joint.size < 1e-6:
            return False
    return True
