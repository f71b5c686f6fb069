"""Writes a result as one flat record of doubles, and reads a start from one.

`state.py` gives the layout its names.
"""

import cython
from cython.cimports.libc.math import exp, fabs, sqrt

from .balance import blocked, is_limp
from .geometry import place_chain, world_frame
from .goal import measure_miss
from .records import Frame, Index
from .vectors import add, clamp, times, unrotate, write_vec
from .work import Work, guide_at, joint_at, span_at, tendon_at


@cython.cfunc
@cython.inline
@cython.nogil
def joints_offset(n: Index) -> Index:
    return 8 + 16 * (n + 1)


@cython.cfunc
@cython.inline
@cython.nogil
def record_size(n: Index, m: Index, friction: cython.bint) -> Index:
    return joints_offset(n) + 10 * n + 2 * m + ((3 * n + 1) * m if friction else 0)


@cython.cfunc
@cython.inline
@cython.nogil
def write_pose(out: cython.p_double, at: Index, f: Frame) -> cython.void:
    out[at], out[at + 1], out[at + 2], out[at + 3] = f.x.x, f.y.x, f.z.x, f.origin.x
    out[at + 4], out[at + 5], out[at + 6], out[at + 7] = f.x.y, f.y.y, f.z.y, f.origin.y
    out[at + 8], out[at + 9], out[at + 10], out[at + 11] = f.x.z, f.y.z, f.z.z, f.origin.z
    out[at + 12], out[at + 13], out[at + 14], out[at + 15] = 0.0, 0.0, 0.0, 1.0


@cython.cfunc
@cython.nogil
def write_friction(w: Work, out: cython.p_double, at: Index) -> cython.void:
    """Write the grips (n×m), then the tension in each span from hole to hole ((2n+1)×m)."""
    n, m = w.n, w.m
    for k in range((3 * n + 1) * m):
        out[at + k] = 0.0
    for t in range(m):
        tendon = tendon_at(w, t)
        spans = at + n * m + t
        out[spans] = tendon.tension
        for j in range(tendon.joints):
            guide, tension = guide_at(w, j, t), tendon.tension * span_at(w, j, t).ratio
            out[at + j * m + t] = guide.grip
            grip = guide_at(w, j + 1, t).grip if j + 1 < tendon.joints else 0.0
            out[spans + (2 * j + 1) * m] = tension
            out[spans + (2 * j + 2) * m] = tension * exp(tendon.friction * grip * guide.parent_turn)


@cython.cfunc
@cython.nogil
def write_record(w: Work, found: cython.bint, out: cython.p_double, start: Index) -> cython.void:
    n, m = w.n, w.m
    at, residual = start + joints_offset(n), 0.0
    write_pose(out, start + 8, world_frame())
    for j in range(n):
        joint = joint_at(w, j)
        write_pose(out, start + 24 + 16 * j, joint.link)
        out[at + j], out[at + n + j] = joint.s, joint.angle
        out[at + 2 * n + j] = 0.0 if joint.low < joint.s < joint.high else 1.0
        out[at + 3 * n + j] = 1.0 if is_limp(w, joint) else 0.0
        force = times(-1.0, unrotate(joint.contact, joint.force))
        for t in range(m):
            span = span_at(w, j, t)
            if j < w.tendons[t].joints:
                force = add(force, times(w.tendons[t].tension * span.ratio, span.direction))
        write_vec(out, at + 4 * n + 3 * j, force)
        write_vec(out, at + 7 * n + 3 * j, joint.contact.origin)
        if not blocked(joint, -joint.gradient):
            residual = max(residual, fabs(joint.gradient))
    at += 10 * n
    for t in range(m):
        out[at + t], out[at + m + t] = w.tendons[t].tension, w.tendons[t].length
    if w.has_friction:
        write_friction(w, out, at + 2 * m)
    out[start], out[start + 1] = n, m
    out[start + 2], out[start + 3] = found, found and w.stable
    out[start + 4], out[start + 5] = residual, w.iterations
    out[start + 6], out[start + 7] = sqrt(measure_miss(w)), w.determined


@cython.cfunc
@cython.nogil
def read_start(w: Work, record: cython.p_double, size: Index) -> cython.void:
    """Begin at a record's contacts, tensions and grips, or at rest if its size is zero."""
    n, m = w.n, w.m
    at = joints_offset(n)
    for j in range(n):
        joint = joint_at(w, j)
        joint.s = clamp(record[at + j], joint.low, joint.high) if size else joint.rest
    for t in range(m):
        w.tendons[t].tension = record[at + 10 * n + t] if size else 0.0
    if w.has_friction:
        place_chain(w)
        has_grips: cython.bint = size == record_size(n, m, True)
        for k in range(n * m):
            w.guides[k].start_length = w.spans[k].length
            w.guides[k].start_grip = record[at + 10 * n + 2 * m + k] if has_grips else 0.0
