"""The force on the last link under which measured tensions go with measured lengths.

It minimises χ² = |weights · (lengths − measured)|² by Gauss-Newton steps in a trust region.
"""

from typing import Any

import cython

from ..equilibrium.routes import equilibrate
from ..equilibrium.search import Equilibrator
from ..equilibrium.substitution import substitute
from ..layouts import ForceData
from ..mechanics.chain import restore_contacts, save_contacts, span_at
from ..mechanics.model import Model, must_stop, note_what_varies
from ..memory import Doubles
from ..vectors import XYZ, Vec, add, cross, dot, mix, norm, sub, times, unit, vec, zero

# About one force: χ², half its gradient, and the rows of half its Hessian.
Quadric: Any = cython.struct(value=cython.double, slope=Vec, x=Vec, y=Vec, z=Vec)
ForceFit: Any = cython.struct(value=cython.double, force=Vec)

# Both in the largest force: a faint pull towards the first force settles what the data leave open.
FAINT_PULL = 1e-4
FIRST_RADIUS = 0.03
NO_FIT = 50.0  # a χ² that only needs to be known roughly
ROUGH_BALANCE = 1e-9  # far below the least noise of a length


@cython.cfunc
@cython.nogil
def hold_as_measured(model: Model, data: ForceData) -> cython.void:
    """The model has the measured tensions. A tendon with no firmness keeps its own."""
    for t in range(model.chain.inputs):
        pull = model.pulls.tendons + t
        pull.firmness, pull.anchor = data.firmnesses[t], data.lengths[t]
        pull.reference = pull.tension
    note_what_varies(model)


@cython.cfunc
@cython.nogil
def fit_force(
    contacts: Doubles, search: Equilibrator, model: Model, data: ForceData, first: Vec, fixed: Vec
) -> ForceFit:
    """The force is the last load. It keeps its part along `fixed`, a unit vector or zero."""
    tolerance, model.balance.tolerance = model.balance.tolerance, ROUGH_BALANCE
    fit = descend_misfit(contacts, search, model, data, first, fixed)
    model.balance.tolerance = tolerance
    return fit


@cython.cfunc
@cython.nogil
def descend_misfit(
    contacts: Doubles, search: Equilibrator, model: Model, data: ForceData, first: Vec, fixed: Vec
) -> ForceFit:
    force, radius, pull = first, FIRST_RADIUS * data.largest, (FAINT_PULL / data.largest) ** 2
    if not settle_under(search, model, force):
        return ForceFit(value=1e300, force=force)
    here = quadric_at(search, model, data, fixed)
    save_contacts(contacts, model.chain)
    for _iteration in range(200):
        offset = sub(force, first)
        slope, cost = mix(1.0, here.slope, pull, offset), here.value + pull * dot(offset, offset)
        step = step_within(here, slope, pull, radius)
        curvature = dot(step, vec(dot(here.x, step), dot(here.y, step), dot(here.z, step)))
        drop = -2.0 * dot(slope, step) - curvature - pull * dot(step, step)
        is_rough: cython.bint = cost > NO_FIT or dot(fixed, fixed) > 0.0
        worthwhile = 1e-2 * cost + 1e-3 if is_rough else 1e-4 * cost + 1e-9
        is_lost: cython.bint = norm(force) > 2.0 * data.largest or radius < 1e-9 * data.largest
        if not drop > worthwhile or is_lost or must_stop(model):
            break
        gain, offset = -1.0, add(offset, step)
        if settle_under(search, model, add(force, step)):
            there = quadric_at(search, model, data, fixed)
            gain = (cost - there.value - pull * dot(offset, offset)) / drop
            if gain > 1e-4:
                force, here = add(force, step), there
                save_contacts(contacts, model.chain)
        if not gain > 0.25:
            radius = 0.5 * norm(step)
            restore_contacts(model.chain, contacts)
        elif gain > 0.75:
            radius = 2.0 * norm(step)
    return ForceFit(value=here.value, force=force)


@cython.cfunc
@cython.nogil
def settle_under(search: Equilibrator, model: Model, force: Vec) -> cython.bint:
    model.loading.loads[model.loading.count - 1].vector = force
    return equilibrate(search, model)


@cython.cfunc
@cython.nogil
def quadric_at(search: Equilibrator, model: Model, data: ForceData, fixed: Vec) -> Quadric:
    """At a factored equilibrium."""
    n, m, steps, by_force = model.chain.n, model.chain.inputs, search.newton.steps, data.scratch
    place = model.loading.loads[model.loading.count - 1].place
    for axis in range(XYZ):
        push = mix(1.0, unit(axis), -dot(fixed, unit(axis)), fixed)
        moves: cython.bint = False
        for j in range(n):
            contact = model.chain.joints[j].contact
            steps[j] = dot(push, cross(contact.z, sub(place, contact.origin)))
            moves = moves or steps[j] != 0.0
        if moves:
            substitute(search.newton, model, 0.0)
        for t in range(m):
            growth = 0.0
            for j in range(n):
                growth += span_at(model.chain, j, t).arm * steps[j]
            by_force[axis * m + t] = growth
    value, slope, x, y, z = 0.0, zero(), zero(), zero(), zero()
    for row in range(data.rows):
        miss, rate = 0.0, zero()
        for t in range(m):
            weight = data.weights[row * m + t]
            miss += weight * (model.chain.tendons[t].length - data.lengths[t])
            rate = mix(1.0, rate, weight, vec(by_force[t], by_force[m + t], by_force[2 * m + t]))
        value, slope = value + miss * miss, mix(1.0, slope, miss, rate)
        x, y, z = mix(1.0, x, rate.x, rate), mix(1.0, y, rate.y, rate), mix(1.0, z, rate.z, rate)
    return Quadric(value=value, slope=slope, x=x, y=y, z=z)


@cython.cfunc
@cython.nogil
def step_within(quadric: Quadric, slope: Vec, pull: float, radius: float) -> Vec:
    """Damp the step until it is about no longer than the radius, as Moré and Sorensen do."""
    damping = pull + 1e-14 * (quadric.x.x + quadric.y.y + quadric.z.z)
    step = zero()
    for _round in range(8):
        step = solve_damped(quadric, damping, times(-1.0, slope))
        length = norm(step)
        if length <= 1.1 * radius:
            break
        softness = dot(step, solve_damped(quadric, damping, step))
        damping += length * length / softness * (length - radius) / radius
    return step


@cython.cfunc
@cython.inline
@cython.nogil
def solve_damped(q: Quadric, damping: float, b: Vec) -> Vec:
    """By an LDLᵀ factorisation."""
    first = q.x.x + damping
    yx, zx = q.x.y / first, q.x.z / first
    second = max(q.y.y + damping - yx * q.x.y, damping)
    zy = (q.y.z - zx * q.x.y) / second
    third = max(q.z.z + damping - zx * q.x.z - zy * zy * second, damping)
    along_y = b.y - yx * b.x
    z = (b.z - zx * b.x - zy * along_y) / third
    y = along_y / second - zy * z
    return vec(b.x / first - yx * y - zx * z, y, z)
