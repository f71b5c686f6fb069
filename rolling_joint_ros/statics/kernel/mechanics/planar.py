"""What a planar chain leaves out of the three-dimensional mechanics.

All its joints turn about z, so its links only turn about z and shift along x and y. Each function
here takes `planar`, which its callers pass down as a constant. The compiler then makes a planar
copy of those callers, and drops the arithmetic whose results these functions do not use.
"""

import cython

from ..memory import Doubles, Index
from ..vectors import TWIST, XYZ, Frame, Vec, cross, dot, make_frame, unit, vec, write_pair

# A planar twist has these parts of a spatial one: the turn about z, and the shifts along x and y.
FIRST_PLANAR_PART = 2
PLANAR_TWIST = 3


@cython.cfunc
@cython.inline
@cython.nogil
def twist_size(planar: cython.bint) -> Index:
    return PLANAR_TWIST if planar else TWIST


@cython.cfunc
@cython.inline
@cython.nogil
def turn_size(planar: cython.bint) -> Index:
    return 1 if planar else XYZ


@cython.cfunc
@cython.inline
@cython.nogil
def spatial_part(part: Index, planar: cython.bint) -> Index:
    """Return where a part of the chain's twists lies in a spatial twist."""
    return FIRST_PLANAR_PART + part if planar else part


@cython.cfunc
@cython.inline
@cython.nogil
def write_twist(values: Doubles, turn: Vec, shift: Vec, planar: cython.bint) -> cython.void:
    """Write `twist_size` numbers."""
    if planar:
        values[0], values[1], values[2] = turn.z, shift.x, shift.y
    else:
        write_pair(values, turn, shift)


@cython.cfunc
@cython.inline
@cython.nogil
def add_twist(
    values: Doubles, stride: Index, turn: Vec, shift: Vec, planar: cython.bint
) -> cython.void:
    """Add a twist, or a wrench, to `twist_size` numbers that lie `stride` apart."""
    first_shift = turn_size(planar)
    values[(first_shift - 1) * stride] += turn.z
    values[first_shift * stride] += shift.x
    values[(first_shift + 1) * stride] += shift.y
    if not planar:
        values[0] += turn.x
        values[stride] += turn.y
        values[(first_shift + 2) * stride] += shift.z


@cython.cfunc
@cython.inline
@cython.nogil
def dot_axis(a: Vec, axis: Vec, planar: cython.bint) -> float:
    """`axis` is a joint's."""
    return a.z if planar else dot(a, axis)


@cython.cfunc
@cython.inline
@cython.nogil
def cross_axis(a: Vec, axis: Vec, planar: cython.bint) -> Vec:
    """`axis` is a joint's."""
    return vec(a.y, -a.x, 0.0) if planar else cross(a, axis)


@cython.cfunc
@cython.inline
@cython.nogil
def chain_frame(x: Vec, y: Vec, z: Vec, origin: Vec, planar: cython.bint) -> Frame:
    """Return the frame of a link or a contact. In the plane, its x axis settles the others."""
    if planar:
        x, y, z = vec(x.x, x.y, 0.0), vec(-x.y, x.x, 0.0), unit(2)
        origin = vec(origin.x, origin.y, 0.0)
    return make_frame(x, y, z, origin)
