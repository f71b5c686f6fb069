"""Moves the chain along a step, as far as the forces keep doing work on it."""

import cython
from cython.cimports.libc.math import fabs

from .balance import blocked, hold_stops, sum_forces, tolerance
from .geometry import look_up_surfaces, place_links
from .records import JointPtr
from .vectors import add, dot, norm1, sub, times, zero
from .work import Work, joint_at, load_at, span_at, tendon_at


@cython.cfunc
@cython.nogil
def begin_step(w: Work) -> float:
    """Remember the contacts, turn the steps δφ into δs, and return the energy's slope."""
    slope = 0.0
    for j in range(w.n):
        joint = joint_at(w, j)
        if blocked(joint, joint.step) or fabs(joint.step) < 1e-16:
            joint.step = 0.0
        joint.stride, joint.old_piece = joint.step * joint.roll, joint.piece
        joint.old_s, joint.old_angle, joint.old_torque = joint.s, joint.angle, joint.torque
        slope += joint.gradient * joint.step
    return slope


@cython.cfunc
@cython.nogil
def begin_search(w: Work) -> float:
    """As `begin_step`, and also remember what `energy_gained` needs."""
    for t in range(w.m):
        tendon = tendon_at(w, t)
        tendon.old_excess, tendon.old_tension = tendon.excess, tendon.tension
        for j in range(tendon.joints):
            span = span_at(w, j, t)
            span.old_length, span.old_tension = span.length, tendon.tension * span.ratio
    for k in range(w.load_count):
        load = load_at(w, k)
        load.old_place, load.old_force = load.place, load.force
    return begin_step(w)


@cython.cfunc
@cython.nogil
def turn_to(w: Work, joint: JointPtr, angle: float, stop: float) -> cython.void:
    """Find the contact, between the old one and the stop, at which the joint has this angle."""
    near, far = joint.old_s, stop
    for _iteration in range(60):
        shift = (angle - joint.angle) * joint.roll
        if fabs(shift) < 1e-15 * joint.size or (joint.s == stop and shift * joint.stride > 0.0):
            break
        if shift * joint.stride > 0.0:
            near = joint.s
        else:
            far = joint.s
        s = joint.s + shift
        if (s - near) * (s - far) >= 0.0:
            s = stop if far == stop and joint.s != stop else 0.5 * (near + far)
        joint.s = s
        look_up_surfaces(w.table, joint)


@cython.cfunc
@cython.nogil
def advance(w: Work, fraction: float) -> cython.bint:
    """Go to a fraction of the step and evaluate. Return whether a joint ran into a stop."""
    stopped: cython.bint = False
    for j in range(w.n):
        joint = joint_at(w, j)
        stop = joint.high if joint.stride > 0.0 else joint.low
        reach = 1e-13 * joint.size if joint.stride > 0.0 else -1e-13 * joint.size
        joint.s = joint.old_s + fraction * joint.stride
        if fraction > 0.0 and (joint.s + reach - stop) * joint.stride > 0.0:
            joint.s = stop
        look_up_surfaces(w.table, joint)
        joint.pace = joint.stride * (joint.child_curvature - joint.parent_curvature)
        if joint.piece != joint.old_piece:
            # The energy is smooth in the angle, but has a kink in s where the curvature jumps.
            turn_to(w, joint, joint.old_angle + fraction * joint.step, stop)
            joint.pace = joint.step
        if joint.s == stop and joint.stride != 0.0:
            joint.pace, stopped = 0.0, True
    place_links(w)
    sum_forces(w)
    return stopped


@cython.cfunc
@cython.nogil
def energy_gained(w: Work) -> float:
    """Return minus the work of all forces since `begin_search`, by the trapezoid rule.

    For constant tensions, world forces, springs and planar moments, the rule is exact.
    """
    energy = 0.0
    for t in range(w.m):
        tendon = tendon_at(w, t)
        for j in range(tendon.joints):
            span = span_at(w, j, t)
            tensions = span.old_tension + tendon.tension * span.ratio
            energy += 0.5 * tensions * (span.length - span.old_length)
        if tendon.firmness > 0.0:
            # This corrects for the part of the step in which the tension did not follow the length.
            excess = tendon.excess + tendon.old_excess
            energy += 0.5 * (tendon.tension - tendon.old_tension) * excess
    for k in range(w.load_count):
        load = load_at(w, k)
        energy -= 0.5 * dot(add(load.force, load.old_force), sub(load.place, load.old_place))
    for j in range(w.loaded):
        joint = joint_at(w, j)
        energy -= 0.5 * (joint.torque + joint.old_torque) * (joint.angle - joint.old_angle)
    return energy


@cython.cfunc
@cython.nogil
def energy_noise(w: Work) -> float:
    """Only moving joints add rounding, so a weak section can settle after a strong one."""
    scale = 0.0
    for j in range(w.n):
        if w.joints[j].stride != 0.0:
            scale = max(scale, w.joints[j].scale)
    return 1e-14 * w.n * scale


@cython.cfunc
@cython.nogil
def present_slope(w: Work) -> float:
    slope = 0.0
    for j in range(w.n):
        slope += w.joints[j].gradient * w.joints[j].pace
    return slope


@cython.cfunc
@cython.nogil
def step_size(w: Work, bend: float) -> float:
    """Return the step's size in radians.

    That is the largest turn of a joint, or of a link that carries loads divided by `bend`.
    """
    largest, largest_turn, turn = 0.0, 0.0, zero()
    for j in range(w.n):
        joint = joint_at(w, j)
        largest = max(largest, fabs(joint.step))
        if j < w.loaded:
            turn = add(turn, times(joint.step, joint.contact.z))
            largest_turn = max(largest_turn, norm1(turn))
    return max(largest, largest_turn / bend)


@cython.cfunc
@cython.nogil
def search(w: Work, fraction: float, enough: float) -> float:
    """Bisect for a fraction of the step where the energy is lower and its slope has flattened.

    The first trial also passes if it brings the imbalance below `enough`. Return the fraction
    taken, which is zero when there is none.
    """
    first_slope = begin_search(w)
    noise = energy_noise(w)
    low, high = 0.0, fraction
    for trial in range(60):
        stopped = advance(w, fraction)
        if trial == 0 and enough > 0.0:
            hold_stops(w)
            if w.imbalance < enough:
                return fraction
        if w.failed or not first_slope < 0.0:
            break
        lower: cython.bint = energy_gained(w) <= noise + 1e-4 * fraction * first_slope
        slope = present_slope(w)
        flat = (0.3 if w.has_friction else 0.8) * -first_slope + tolerance(w) * noise
        if lower and slope <= flat and (trial == 0 or stopped or slope >= -flat):
            return fraction
        # The slope jumps where a joint meets its stop, and may never be flat.
        if lower and stopped and high - low < 0.1 * high:
            return fraction
        if lower and slope < 0.0:
            low = fraction
        else:
            high = fraction
        fraction = 0.5 * (low + high)
    advance(w, low)
    return low
