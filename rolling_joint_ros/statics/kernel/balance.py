"""The equations: for each joint, the moment about its contact line."""

import cython
from cython.cimports.libc.math import fabs, sqrt

from .friction import tension_rate, transmit
from .geometry import place_chain
from .loading import apply_load
from .records import JointPtr
from .stretch import stretch_tendons
from .vectors import add, cross, dot, norm1, sub, zero
from .work import Work, joint_at, load_at, span_at, tendon_at

# A spring at its anchor, or a tendon about to go slack, has no force, yet it holds the chain. Its
# force at this stretch (in link sizes) counts towards a joint's scale.
NOMINAL_STRETCH = cython.declare(cython.double, 1e-3)
# A joint whose moments are below this share of the base joint's is lost in the energy's rounding.
LEAST_SHARE = cython.declare(cython.double, 1e-11)


@cython.cfunc
@cython.nogil
def sum_loads(w: Work) -> cython.void:
    """From tip to base, give each joint the wrench of the loads beyond it."""
    force, moment, couple = zero(), zero(), zero()
    forces, moments = 0.0, 0.0
    for j in range(w.n - 1, -1, -1):
        joint = joint_at(w, j)
        k = joint.first_load
        while k >= 0:
            apply_load(w, k, joint.link)
            load = load_at(w, k)
            force = add(force, load.force)
            moment = add(moment, add(load.moment, cross(load.place, load.force)))
            couple = add(couple, load.moment)
            forces += norm1(load.force) + load.stiffness * NOMINAL_STRETCH * joint.size
            moments += norm1(load.moment)
            k = load.next
        joint.force = force
        joint.moment = sub(moment, cross(joint.contact.origin, force))
        joint.torque = dot(joint.contact.z, couple)
        joint.gradient = -dot(joint.contact.z, joint.moment)
        joint.stiffness = dot(force, joint.contact.y) * joint.roll
        joint.scale = forces * joint.size + moments


@cython.cfunc
@cython.nogil
def sum_tendons(w: Work) -> cython.void:
    if w.width > 6:
        stretch_tendons(w)
    for t in range(w.m):
        tendon = tendon_at(w, t)
        nominal = tendon.firmness * NOMINAL_STRETCH * w.size if tendon.tension > 0.0 else 0.0
        if tendon.friction > 0.0:
            transmit(w, t)
        for j in range(tendon.joints):
            joint, span = joint_at(w, j), span_at(w, j, t)
            tension = tendon.tension * span.ratio
            joint.gradient += tension * span.arm
            joint.stiffness += tension * span.arm_rate
            joint.scale += (tension + nominal) * joint.size
            if tendon.friction > 0.0:
                joint.stiffness += span.arm * span.ratio * tension_rate(w, j, t, False)


@cython.cfunc
@cython.nogil
def evaluate(w: Work) -> cython.void:
    """Bring everything up to date with the contacts and the tensions."""
    place_chain(w)
    sum_forces(w)


@cython.cfunc
@cython.nogil
def sum_forces(w: Work) -> cython.void:
    sum_loads(w)
    sum_tendons(w)
    w.differentiated = False


@cython.cfunc
@cython.inline
@cython.nogil
def blocked(joint: JointPtr, turn: float) -> cython.bint:
    """Whether a stop prevents a turn of this sign. The angle falls as s grows."""
    return (joint.s <= joint.low and turn > 0.0) or (joint.s >= joint.high and turn < 0.0)


@cython.cfunc
@cython.inline
@cython.nogil
def tolerance(w: Work) -> float:
    """The relative imbalance that counts as none. Rounding grows with the chain's length."""
    return 1e-12 + 2e-15 * w.n * sqrt(w.n)


@cython.cfunc
@cython.inline
@cython.nogil
def is_limp(w: Work, joint: JointPtr) -> cython.bint:
    return joint.scale < LEAST_SHARE * w.joints[0].scale + 1e-150


@cython.cfunc
@cython.nogil
def hold_stops(w: Work) -> float:
    """Hold the joints that press on a stop or that nothing acts on.

    Return the largest relative imbalance of the others, and keep its 2-norm in `w.imbalance`.
    """
    largest, squares, least = 0.0, 0.0, tolerance(w)
    for j in range(w.n):
        joint = joint_at(w, j)
        if is_limp(w, joint):
            joint.held = True
            continue
        relative = fabs(joint.gradient) / joint.scale
        joint.held = relative > least and blocked(joint, -joint.gradient)
        if not joint.held:
            largest = max(largest, relative)
            squares += relative * relative
        squares += 0.0 * joint.scale  # so that an overflow gives NaN, and never a balance
    w.imbalance = sqrt(squares)
    return largest if squares >= 0.0 else squares
