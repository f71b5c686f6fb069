"""How a load's wrench changes when its link moves."""

import cython
from cython.cimports.libc.math import cos, sin

from ..layouts import BODY, FUNCTION, SPRING, WORLD
from ..memory import Doubles, Index
from ..vectors import (
    TWIST,
    XYZ,
    Frame,
    Vec,
    add,
    cross,
    dot,
    make_frame,
    mix,
    read_vec,
    times,
    unit,
    vec,
    write_pair,
    zero,
)
from .loading import Loading, call_function

PROBE_ANGLE = 1e-5


@cython.cfunc
@cython.nogil
def turned(a: Vec, axis: Vec, angle: float) -> Vec:
    across = cross(axis, a)
    return add(a, mix(sin(angle), across, 1.0 - cos(angle), cross(axis, across)))


@cython.cfunc
@cython.inline
@cython.nogil
def slope_at(loading: Loading, k: Index, motion: Index) -> Doubles:
    """Point at the change of a function's force and moment, for one part of its link's twist."""
    return loading.slopes + (k * TWIST + motion) * TWIST


@cython.cfunc
@cython.nogil
def differentiate_function(loading: Loading, k: Index, link: Frame, size: float) -> cython.void:
    """Take central differences of a user's function, for turns and shifts of the link."""
    load = loading.loads + k
    force, moment = load.force, load.moment
    for motion in range(TWIST):
        axis, shift = unit(motion), times(size, unit(motion - XYZ))
        force_change, moment_change = zero(), zero()
        for side in range(2):
            angle = PROBE_ANGLE if side else -PROBE_ANGLE
            moved = make_frame(
                turned(link.x, axis, angle),
                turned(link.y, axis, angle),
                turned(link.z, axis, angle),
                add(link.origin, times(angle, shift)),
            )
            call_function(loading, k, moved)
            weight = 0.5 / (angle if motion < XYZ else angle * size)
            force_change = add(force_change, times(weight, load.force))
            moment_change = add(moment_change, times(weight, load.moment))
        write_pair(slope_at(loading, k, motion), force_change, moment_change)
    load.force, load.moment = force, moment


@cython.cfunc
@cython.inline
@cython.nogil
def along_slopes(slopes: Doubles, amounts: Vec) -> Vec:
    """Mix the vectors that begin three slopes in a row."""
    first = mix(amounts.x, read_vec(slopes), amounts.y, read_vec(slopes + TWIST))
    return add(first, times(amounts.z, read_vec(slopes + 2 * TWIST)))


@cython.cfunc
@cython.inline
@cython.nogil
def add_to_row(row: Doubles, by_turn: Vec, by_shift: Vec) -> cython.void:
    write_pair(row, add(read_vec(row), by_turn), add(read_vec(row + XYZ), by_shift))


@cython.cfunc
@cython.inline
@cython.nogil
def subtract_from_column(column: Doubles, width: Index, a: Vec) -> cython.void:
    column[0] -= a.x
    column[width] -= a.y
    column[2 * width] -= a.z


@cython.cfunc
@cython.inline
@cython.nogil
def add_load_stiffness(
    matrix: Doubles, width: Index, loading: Loading, k: Index, link: Frame, size: float
) -> cython.void:
    """Add to the matrix minus the change of a load's wrench for each unit twist of its link."""
    load = loading.loads + k
    if load.kind == FUNCTION and not loading.differentiated:
        differentiate_function(loading, k, link, size)
    p, f = load.place, load.force

    # The moment p × f changes by δp × f, with δp = v + ω × p, whatever the kind of load.
    along = dot(p, f)
    x_row, y_row, z_row = matrix, matrix + width, matrix + 2 * width
    add_to_row(x_row, vec(along - p.x * f.x, -p.x * f.y, -p.x * f.z), vec(0.0, -f.z, f.y))
    add_to_row(y_row, vec(-p.y * f.x, along - p.y * f.y, -p.y * f.z), vec(f.z, 0.0, -f.x))
    add_to_row(z_row, vec(-p.z * f.x, -p.z * f.y, along - p.z * f.z), vec(-f.y, f.x, 0.0))
    if load.kind == WORLD:
        return
    for motion in range(TWIST):
        turn, shift = unit(motion), unit(motion - XYZ)
        if load.kind == BODY:
            force, moment = cross(turn, f), cross(turn, load.moment)
        elif load.kind == SPRING:
            force = times(-loading.factor * load.stiffness, add(shift, cross(turn, p)))
            moment = zero()
        else:
            shift = add(shift, cross(turn, link.origin))
            by_turn, by_shift = slope_at(loading, k, 0), slope_at(loading, k, XYZ)
            force = add(along_slopes(by_turn, turn), along_slopes(by_shift, shift))
            moment = add(along_slopes(by_turn + XYZ, turn), along_slopes(by_shift + XYZ, shift))
        subtract_from_column(matrix + motion, width, add(moment, cross(p, force)))
        subtract_from_column(matrix + (XYZ * width + motion), width, force)
