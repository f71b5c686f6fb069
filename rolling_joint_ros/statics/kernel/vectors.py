"""Three-vectors and frames. They are values: no code changes one in place."""

import cython
from cython.cimports.libc.math import fabs, sqrt

from .records import Frame, Index, Vec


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
def read_vec(values: cython.p_double, at: Index) -> Vec:
    return vec(values[at], values[at + 1], values[at + 2])


@cython.cfunc
@cython.inline
@cython.nogil
def write_vec(values: cython.p_double, at: Index, a: Vec) -> cython.void:
    values[at] = a.x
    values[at + 1] = a.y
    values[at + 2] = a.z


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
def make_frame(x: Vec, y: Vec, z: Vec, origin: Vec) -> Frame:
    return Frame(x=x, y=y, z=z, origin=origin)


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
