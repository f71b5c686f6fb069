"""Solves the Newton system in O(n): an elimination from the tip, then a substitution from the base.

Two vectors run along the chain. The *motion* x holds a link's twist (ω, v) about the world's
origin. The *reaction* λ holds minus the change of the wrench of all loads from that link on. With
friction or stretch, x also holds each tendon's change of tension and λ the growth of its spans
from there on. Joint j, with screw S and moment arms a, obeys

    x' = x + S·δφ,    λ = λ' + a·δφ,    stiffness·δφ + q·x + S·λ' = right-hand side,

where q is the effect of carrying the joint along. Given λ' = P·x' + b beyond the joint, removing
δφ gives the same form below it, by a rank-one change of P. A sticking or a stretching tendon adds
one more such step, in which its tension follows its slide.
"""

import cython

from .friction import tension_rate
from .loading import add_load_stiffness, differentiate_function
from .records import Index
from .stretch import stretch_direction
from .vectors import cross, sub, write_vec
from .work import Work, guide_at, joint_at, span_at, tendon_at


@cython.cfunc
@cython.inline
@cython.nogil
def factor_joint(w: Work, j: Index, width: Index, height: Index, shift: float) -> float:
    """Store the joint's three vectors (screw, column, row), update P, and return the pivot."""
    joint, matrix, f = joint_at(w, j), w.matrix, w.joint_factors
    screw = 3 * width * j
    column, row = screw + width, screw + 2 * width
    axis = joint.contact.z
    by_shift = cross(joint.force, axis)
    write_vec(f, screw, axis)
    write_vec(f, screw + 3, joint.swing)
    write_vec(f, row, sub(cross(joint.contact.origin, by_shift), cross(axis, joint.moment)))
    write_vec(f, row + 3, by_shift)
    for a in range(width):
        f[column + a] = 0.0
    for t in range(width - 6):
        span, tendon = span_at(w, j, t), tendon_at(w, t)
        rubs: cython.bint = tendon.friction > 0.0 and j < tendon.joints
        f[screw + 6 + t] = tension_rate(w, j, t, True) if rubs else 0.0
        f[column + 6 + t] = span.arm
        f[row + 6 + t] = span.arm * span.ratio

    pivot = joint.stiffness + shift * joint.scale
    for a in range(height):
        total = 0.0
        for b in range(width):
            total += matrix[a * width + b] * f[screw + b]
        f[column + a] += total
        if a < 6:
            pivot += f[screw + a] * total
    for b in range(width):
        total = f[row + b]
        for a in range(min(height, 6)):
            total += f[screw + a] * matrix[a * width + b]
        f[row + b] = total
    joint.inverse_pivot = 1.0 / pivot
    add_outer(matrix, f, column, width, height, -joint.inverse_pivot)
    return pivot


@cython.cfunc
@cython.inline
@cython.nogil
def add_outer(
    matrix: cython.p_double, f: cython.p_double, at: Index, width: Index, height: Index, gain: float
) -> cython.void:
    """Add gain · column · rowᵀ, for a column and a row that follow each other in `f`."""
    for a in range(height):
        weight = gain * f[at + a]
        for b in range(width):
            matrix[a * width + b] += weight * f[at + width + b]


@cython.cfunc
@cython.nogil
def factor_grip(w: Work, j: Index, t: Index) -> float:
    """Eliminate δ(tension) = hold · δ(slide) where tendon t sticks, and return the step's gain."""
    hold, width, f = guide_at(w, j, t).hold, w.width, w.guide_factors
    if hold <= 0.0:
        return 0.0
    at = 2 * width * (j * w.m + t)
    for a in range(width):
        f[at + a] = w.matrix[a * width + 6 + t]
        f[at + width + a] = w.matrix[(6 + t) * width + a]
    gain = hold / (1.0 - hold * f[at + 6 + t])
    add_outer(w.matrix, f, at, width, width, gain)
    return gain


@cython.cfunc
@cython.nogil
def factor_stretch(w: Work, t: Index) -> float:
    """The same at the base, where only the tendons' block of P still matters."""
    m, f, block = w.m, w.stretch_factors, 6 * w.width + 6
    direction = 3 * m * t
    column, row = direction + m, direction + 2 * m
    firmness, compliance = stretch_direction(w, t, f, direction), 0.0
    if firmness == 0.0:
        return 0.0
    for a in range(m):
        f[column + a], f[row + a] = 0.0, 0.0
        for b in range(m):
            f[column + a] += w.matrix[block + a * w.width + b] * f[direction + b]
            f[row + a] += w.matrix[block + b * w.width + a] * f[direction + b]
        compliance -= f[direction + a] * f[column + a]
    gain = firmness / (1.0 + firmness * compliance)
    for a in range(m):
        for b in range(m):
            w.matrix[block + a * w.width + b] += gain * f[column + a] * f[row + b]
    return gain


@cython.cfunc
@cython.inline
@cython.nogil
def factor_sized(w: Work, width: Index, height: Index, shift: float) -> Index:
    """Only the first `height` rows of P can be other than zero."""
    negative: Index = 0
    for a in range(height * width):
        w.matrix[a] = 0.0
    for j in range(w.n - 1, -1, -1):
        joint = joint_at(w, j)
        k = joint.first_load
        while k >= 0:
            if w.loads[k].kind == 3 and not w.differentiated:
                differentiate_function(w, k, joint.link)
            add_load_stiffness(w, k, width)
            k = w.loads[k].next
        if not joint.held:
            if width == 6 and j >= w.loaded:
                pivot = joint.stiffness + shift * joint.scale
                joint.inverse_pivot = 1.0 / pivot
            else:
                pivot = factor_joint(w, j, width, height, shift)
            negative += not pivot > 0.0
        if width > 6 and w.has_friction:
            for t in range(w.m):
                guide = guide_at(w, j, t)
                guide.gain = factor_grip(w, j, t)
                negative -= guide.gain < 0.0
    for t in range(width - 6):
        tendon = tendon_at(w, t)
        tendon.gain = factor_stretch(w, t)
        negative -= tendon.gain < 0.0
    w.differentiated = True
    return negative


@cython.cfunc
@cython.nogil
def factor(w: Work, shift: float) -> cython.bint:
    """Eliminate, with shift · scale added to each joint's stiffness. Return whether it is stable.

    Each negative pivot is a direction in which the chain would fall, and each negative gain is
    one that a sticking or stretching tendon holds (Sylvester's law of inertia).
    """
    w.shift = shift
    # Constant sizes let the compiler unroll the common cases.
    if w.width == 6 and w.constant_forces:
        return factor_sized(w, 6, 3, shift) <= 0
    if w.width == 6:
        return factor_sized(w, 6, 6, shift) <= 0
    return factor_sized(w, w.width, w.width, shift) <= 0


@cython.cfunc
@cython.inline
@cython.nogil
def inner(f: cython.p_double, at: Index, x: cython.p_double, count: Index) -> float:
    total = 0.0
    for a in range(count):
        total += f[at + a] * x[a]
    return total


@cython.cfunc
@cython.inline
@cython.nogil
def accumulate(
    x: cython.p_double, gain: float, f: cython.p_double, at: Index, count: Index
) -> cython.void:
    for a in range(count):
        x[a] += gain * f[at + a]


@cython.cfunc
@cython.nogil
def substitute_stretch(w: Work) -> cython.void:
    """Turn the reaction at the base into the motion there: the changes of the tensions."""
    m, f, b, x = w.m, w.stretch_factors, w.reaction, w.motion
    for t in range(m):
        tendon = tendon_at(w, t)
        if tendon.gain != 0.0:
            tendon.offset = 0.0
            for a in range(m):
                tendon.offset += tendon.gain * f[3 * m * t + a] * b[6 + a]
            for a in range(m):
                b[6 + a] += tendon.offset * f[3 * m * t + m + a]
    for t in range(m - 1, -1, -1):
        tendon = tendon_at(w, t)
        if tendon.gain != 0.0:
            change = tendon.offset
            for a in range(m):
                change += tendon.gain * f[3 * m * t + 2 * m + a] * x[6 + a]
            for a in range(m):
                x[6 + a] += change * f[3 * m * t + a]


@cython.cfunc
@cython.inline
@cython.nogil
def substitute_sized(w: Work, width: Index, recovery: float) -> cython.void:
    f, b, x = w.joint_factors, w.reaction, w.motion
    for a in range(width):
        b[a], x[a] = 0.0, 0.0
    for j in range(w.n - 1, -1, -1):
        joint = joint_at(w, j)
        if joint.held:
            joint.step = 0.0
        elif width == 6 and j >= w.loaded:
            joint.step *= joint.inverse_pivot
        else:
            joint.step = (joint.step - inner(f, 3 * width * j, b, 6)) * joint.inverse_pivot
            accumulate(b, joint.step, f, 3 * width * j + width, width)
        if width > 6 and w.has_friction:
            for t in range(w.m):
                guide = guide_at(w, j, t)
                if guide.gain != 0.0:
                    guide.offset = guide.gain * (b[6 + t] + recovery * guide.slide)
                    accumulate(b, guide.offset, w.guide_factors, 2 * width * (j * w.m + t), width)
    if width > 6:
        substitute_stretch(w)
    for j in range(w.loaded if width == 6 else w.n):
        if width > 6 and w.has_friction:
            for t in range(w.m - 1, -1, -1):
                guide = guide_at(w, j, t)
                if guide.gain != 0.0:
                    at = 2 * width * (j * w.m + t) + width
                    x[6 + t] += guide.offset + guide.gain * inner(w.guide_factors, at, x, width)
        joint = joint_at(w, j)
        if not joint.held:
            joint.step -= inner(f, 3 * width * j + 2 * width, x, width) * joint.inverse_pivot
            accumulate(x, joint.step, f, 3 * width * j, width)


@cython.cfunc
@cython.nogil
def substitute(w: Work, recovery: float) -> cython.void:
    """Replace the right-hand side in each joint's `step` with the solution δφ.

    Sticking tendons also take back the share `recovery` of their slide.
    """
    if w.width == 6:
        substitute_sized(w, 6, recovery)
    else:
        substitute_sized(w, w.width, recovery)
