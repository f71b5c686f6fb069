"""External loads: their wrenches, and how those change when a link moves."""

import cython
from cython.cimports.libc.math import cos, sin

from .records import Frame, Index, LoadPtr, Vec
from .vectors import (
    add,
    cross,
    dot,
    make_frame,
    mix,
    read_vec,
    rotate,
    sub,
    times,
    vec,
    write_vec,
    zero,
)
from .work import Work, load_at

PROBE_ANGLE = cython.declare(cython.double, 1e-5)


@cython.cfunc
@cython.nogil
def add_load(w: Work, values: cython.p_double, at: Index) -> cython.void:
    """Append a load from its twelve numbers. The caller has checked the link and the capacity."""
    load = load_at(w, w.load_count)
    load.kind, load.link = cython.cast(Index, values[at]), cython.cast(Index, values[at + 1])
    load.point, load.given = read_vec(values, at + 2), read_vec(values, at + 5)
    load.given_moment, load.stiffness = read_vec(values, at + 8), values[at + 11]
    moment = load.given_moment
    has_moment: cython.bint = dot(moment, moment) > 0.0
    if load.link == 0 or not (
        has_moment or load.kind == 3 or load.stiffness > 0.0 or is_force(load)
    ):
        return
    # A moment has a potential only where every joint turns about the same axis.
    if load.kind == 3 or (load.kind == 1 and is_force(load)) or (has_moment and not w.planar):
        w.conservative = False
    w.constant_forces = w.constant_forces and load.kind == 0
    load.next = w.joints[load.link - 1].first_load
    w.joints[load.link - 1].first_load = w.load_count
    w.loaded = max(w.loaded, load.link)
    w.load_count += 1


@cython.cfunc
@cython.inline
@cython.nogil
def is_force(load: LoadPtr) -> cython.bint:
    return load.kind < 2 and dot(load.given, load.given) > 0.0


@cython.cfunc
@cython.nogil
def call_function(w: Work, k: Index, link: Frame) -> cython.void:
    """Set a load from the user's function. An exception ends the solve, and is kept."""
    load = load_at(w, k)
    load.force, load.moment = zero(), zero()
    if not w.failed:
        with cython.gil:
            try:
                wrench = w.functions[k](
                    [
                        [link.x.x, link.y.x, link.z.x, link.origin.x],
                        [link.x.y, link.y.y, link.z.y, link.origin.y],
                        [link.x.z, link.y.z, link.z.z, link.origin.z],
                    ]
                )
                load.force = times(w.load_factor, vec(wrench[0], wrench[1], wrench[2]))
                load.moment = times(w.load_factor, vec(wrench[3], wrench[4], wrench[5]))
            except BaseException as exception:
                w.exception, w.failed = exception, True


@cython.cfunc
@cython.inline
@cython.nogil
def apply_load(w: Work, k: Index, link: Frame) -> cython.void:
    load = load_at(w, k)
    load.place = add(link.origin, rotate(link, load.point))
    if load.kind == 3:
        call_function(w, k, link)
        return
    force, moment = load.given, load.given_moment
    if load.kind == 1:
        force, moment = rotate(link, force), rotate(link, moment)
    elif load.kind == 2:
        force = times(load.stiffness, sub(load.given, load.place))
    load.force, load.moment = times(w.load_factor, force), times(w.load_factor, moment)


@cython.cfunc
@cython.inline
@cython.nogil
def unit(axis: Index) -> Vec:
    """Return x, y or z for 0, 1 or 2, and zero for any other index."""
    return vec(1.0 if axis == 0 else 0.0, 1.0 if axis == 1 else 0.0, 1.0 if axis == 2 else 0.0)


@cython.cfunc
@cython.nogil
def turned(a: Vec, axis: Vec, angle: float) -> Vec:
    across = cross(axis, a)
    return add(a, mix(sin(angle), across, 1.0 - cos(angle), cross(axis, across)))


@cython.cfunc
@cython.nogil
def differentiate_function(w: Work, k: Index, link: Frame) -> cython.void:
    """Take central differences of a user's function, for turns and shifts of the link."""
    load = load_at(w, k)
    force, moment = load.force, load.moment
    for column in range(6):
        axis = unit(column)
        shift = times(w.size, unit(column - 3))
        force_change, moment_change = zero(), zero()
        for side in range(2):
            angle = PROBE_ANGLE if side else -PROBE_ANGLE
            moved = make_frame(
                turned(link.x, axis, angle),
                turned(link.y, axis, angle),
                turned(link.z, axis, angle),
                add(link.origin, times(angle, shift)),
            )
            call_function(w, k, moved)
            weight = 0.5 / (angle if column < 3 else angle * w.size)
            force_change = add(force_change, times(weight, load.force))
            moment_change = add(moment_change, times(weight, load.moment))
        write_vec(w.load_slopes, 36 * k + 6 * column, force_change)
        write_vec(w.load_slopes, 36 * k + 6 * column + 3, moment_change)
    load.force, load.moment = force, moment


@cython.cfunc
@cython.inline
@cython.nogil
def function_change(w: Work, at: Index, turn: Vec, shift: Vec) -> Vec:
    c = w.load_slopes
    by_turn = make_frame(read_vec(c, at), read_vec(c, at + 6), read_vec(c, at + 12), zero())
    by_shift = make_frame(read_vec(c, at + 18), read_vec(c, at + 24), read_vec(c, at + 30), zero())
    return add(rotate(by_turn, turn), rotate(by_shift, shift))


@cython.cfunc
@cython.inline
@cython.nogil
def add_load_stiffness(w: Work, k: Index, width: Index) -> cython.void:
    """Add to the matrix minus the change of a load's wrench for each unit twist of its link."""
    load, matrix = load_at(w, k), w.matrix
    p, f = load.place, load.force

    # The moment p × f changes by δp × f, with δp = v + ω × p, whatever the kind of load.
    along = dot(p, f)
    add_to_row(matrix, 0, vec(along - p.x * f.x, -p.x * f.y, -p.x * f.z), vec(0.0, -f.z, f.y))
    add_to_row(matrix, width, vec(-p.y * f.x, along - p.y * f.y, -p.y * f.z), vec(f.z, 0.0, -f.x))
    add_to_row(
        matrix, 2 * width, vec(-p.z * f.x, -p.z * f.y, along - p.z * f.z), vec(-f.y, f.x, 0.0)
    )
    if load.kind == 0:
        return
    for column in range(6):
        turn, shift = unit(column), unit(column - 3)
        if load.kind == 1:
            force, moment = cross(turn, f), cross(turn, load.moment)
        elif load.kind == 2:
            force = times(-w.load_factor * load.stiffness, add(shift, cross(turn, p)))
            moment = zero()
        else:
            shift = add(shift, cross(turn, w.joints[load.link - 1].link.origin))
            force = function_change(w, 36 * k, turn, shift)
            moment = function_change(w, 36 * k + 3, turn, shift)
        subtract_from_column(matrix, column, width, add(moment, cross(p, force)))
        subtract_from_column(matrix, column + 3 * width, width, force)


@cython.cfunc
@cython.inline
@cython.nogil
def add_to_row(matrix: cython.p_double, at: Index, by_turn: Vec, by_shift: Vec) -> cython.void:
    write_vec(matrix, at, add(read_vec(matrix, at), by_turn))
    write_vec(matrix, at + 3, add(read_vec(matrix, at + 3), by_shift))


@cython.cfunc
@cython.inline
@cython.nogil
def subtract_from_column(matrix: cython.p_double, at: Index, width: Index, a: Vec) -> cython.void:
    matrix[at] -= a.x
    matrix[at + width] -= a.y
    matrix[at + 2 * width] -= a.z
