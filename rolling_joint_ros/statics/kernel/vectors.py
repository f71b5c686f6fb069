"""Three-vectors and frames, which are values, and the few operations on longer vectors."""

from typing import Any

import cython
from cython.cimports.libc.math import fabs, sqrt

from .memory import Doubles, Index

Vec: Any = cython.struct(x=cython.double, y=cython.double, z=cython.double)
Frame: Any = cython.struct(x=Vec, y=Vec, z=Vec, origin=Vec)

XYZ = 3
# A twist is a turn and then a shift, and a wrench a moment and then a force: two vectors each.
TWIST = 6
CHECKSUM_WEIGHT = -0.9973150852413


@cython.cfunc
@cython.inline
@cython.nogil
def vec(x: float, y: float, z: float) -> Vec:
    return Vec(x=x, y=y, z=z)


@cython.cfunc
@cython.inline
@cython.nogil
def zero() -> Vec:
    return vec(0.0, 0.0, 0.0)


@cython.cfunc
@cython.inline
@cython.nogil
def unit(axis: Index) -> Vec:
    """Return x, y or z for 0, 1 or 2, and zero for any other index."""
    return vec(1.0 if axis == 0 else 0.0, 1.0 if axis == 1 else 0.0, 1.0 if axis == 2 else 0.0)


@cython.cfunc
@cython.inline
def vec_of(values: Any) -> Vec:
    x, y, z = values
    return vec(x, y, z)


@cython.cfunc
@cython.inline
@cython.nogil
def read_vec(values: Doubles) -> Vec:
    return vec(values[0], values[1], values[2])


@cython.cfunc
@cython.inline
@cython.nogil
def write_vec(values: Doubles, a: Vec) -> cython.void:
    values[0], values[1], values[2] = a.x, a.y, a.z


@cython.cfunc
@cython.inline
@cython.nogil
def write_pair(values: Doubles, first: Vec, second: Vec) -> cython.void:
    write_vec(values, first)
    write_vec(values + XYZ, second)


@cython.cfunc
@cython.inline
@cython.nogil
def add(a: Vec, b: Vec) -> Vec:
    return vec(a.x + b.x, a.y + b.y, a.z + b.z)


@cython.cfunc
@cython.inline
@cython.nogil
def sub(a: Vec, b: Vec) -> Vec:
    return vec(a.x - b.x, a.y - b.y, a.z - b.z)


@cython.cfunc
@cython.inline
@cython.nogil
def times(k: float, a: Vec) -> Vec:
    return vec(k * a.x, k * a.y, k * a.z)


@cython.cfunc
@cython.inline
@cython.nogil
def mix(k: float, a: Vec, m: float, b: Vec) -> Vec:
    return add(times(k, a), times(m, b))


@cython.cfunc
@cython.inline
@cython.nogil
def dot(a: Vec, b: Vec) -> float:
    return a.x * b.x + a.y * b.y + a.z * b.z


@cython.cfunc
@cython.inline
@cython.nogil
def cross(a: Vec, b: Vec) -> Vec:
    return vec(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


@cython.cfunc
@cython.inline
@cython.nogil
def norm(a: Vec) -> float:
    return sqrt(dot(a, a))


@cython.cfunc
@cython.inline
@cython.nogil
def norm1(a: Vec) -> float:
    return fabs(a.x) + fabs(a.y) + fabs(a.z)


@cython.cfunc
@cython.inline
@cython.nogil
def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@cython.cfunc
@cython.inline
@cython.nogil
def checksum(total: float, value: float) -> float:
    """Take one more number into a sum whose weights have no simple ratio."""
    return CHECKSUM_WEIGHT * total + value


@cython.cfunc
@cython.inline
@cython.nogil
def checksum_vec(total: float, a: Vec) -> float:
    return checksum(checksum(checksum(total, a.x), a.y), a.z)


@cython.cfunc
@cython.inline
@cython.nogil
def make_frame(x: Vec, y: Vec, z: Vec, origin: Vec) -> Frame:
    return Frame(x=x, y=y, z=z, origin=origin)


@cython.cfunc
@cython.inline
@cython.nogil
def world_frame() -> Frame:
    return make_frame(unit(0), unit(1), unit(2), zero())


@cython.cfunc
@cython.inline
@cython.nogil
def rotate(frame: Frame, a: Vec) -> Vec:
    """Turn a vector from the frame's axes into the world's."""
    return add(mix(a.x, frame.x, a.y, frame.y), times(a.z, frame.z))


@cython.cfunc
@cython.inline
@cython.nogil
def unrotate(frame: Frame, a: Vec) -> Vec:
    return vec(dot(frame.x, a), dot(frame.y, a), dot(frame.z, a))


@cython.cfunc
@cython.inline
@cython.nogil
def sum_of(values: Doubles, count: Index) -> float:
    total = 0.0
    for a in range(count):
        total += values[a]
    return total


@cython.cfunc
@cython.inline
@cython.nogil
def inner(x: Doubles, y: Doubles, count: Index) -> float:
    total = 0.0
    for a in range(count):
        total += x[a] * y[a]
    return total


@cython.cfunc
@cython.inline
@cython.nogil
def accumulate(x: Doubles, gain: float, y: Doubles, count: Index) -> cython.void:
    for a in range(count):
        x[a] += gain * y[a]


@cython.cfunc
@cython.inline
@cython.nogil
def fill(x: Doubles, value: float, count: Index) -> cython.void:
    for a in range(count):
        x[a] = value


@cython.cfunc
@cython.inline
@cython.nogil
def copy_into(x: Doubles, y: Doubles, count: Index) -> cython.void:
    for a in range(count):
        x[a] = y[a]
