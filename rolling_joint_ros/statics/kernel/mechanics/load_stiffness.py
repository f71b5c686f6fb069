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
from .loading import Loading, LoadPtr, call_function
from .planar import add_twist, spatial_part, turn_size, twist_size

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
def differentiate_function(
    loading: Loading, k: Index, link: Frame, size: float, planar: cython.bint
) -> cython.void:
    """Take central differences of a user's function, for turns and shifts of the link."""
    load = loading.loads + k
    force, moment = load.force, load.moment
    for part in range(twist_size(planar)):
        motion = spatial_part(part, planar)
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
def add_lever_stiffness(
    matrix: Doubles, width: Index, load: LoadPtr, planar: cython.bint
) -> cython.void:
    """Add to the matrix minus the change of a load's moment as its point of action moves.

    The moment p × f changes by δp × f, with δp = v + ω × p, whatever the kind of load.
    """
    p, f = load.place, load.force
    along, z_row = dot(p, f), matrix + (turn_size(planar) - 1) * width
    if not planar:
        x_row, y_row = matrix, matrix + width
        add_twist(
            x_row, 1, vec(along - p.x * f.x, -p.x * f.y, -p.x * f.z), vec(0.0, -f.z, f.y), planar
        )
        add_twist(
            y_row, 1, vec(-p.y * f.x, along - p.y * f.y, -p.y * f.z), vec(f.z, 0.0, -f.x), planar
        )
    add_twist(
        z_row, 1, vec(-p.z * f.x, -p.z * f.y, p.x * f.x + p.y * f.y), vec(-f.y, f.x, 0.0), planar
    )


@cython.cfunc
@cython.inline
@cython.nogil
def add_load_stiffness(
    matrix: Doubles,
    width: Index,
    loading: Loading,
    k: Index,
    link: Frame,
    size: float,
    planar: cython.bint,
) -> cython.void:
    """Add minus the change of a load's own force and moment, for each unit twist of its link."""
    load = loading.loads + k
    if load.kind == WORLD:
        return
    if load.kind == FUNCTION and not loading.differentiated:
        differentiate_function(loading, k, link, size, planar)
    p, f = load.place, load.force
    for part in range(twist_size(planar)):
        motion = spatial_part(part, planar)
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
        moment = add(moment, cross(p, force))
        add_twist(matrix + part, width, times(-1.0, moment), times(-1.0, force), planar)
