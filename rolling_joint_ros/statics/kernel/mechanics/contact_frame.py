"""From the plane of a joint's surface into the frame of its contact."""

import cython

from ..layouts import Pose2
from ..vectors import Vec, vec


@cython.cfunc
@cython.inline
@cython.nogil
def contact_axes(surface: Pose2, a: Vec) -> Vec:
    return vec(surface.cos * a.x + surface.sin * a.y, surface.cos * a.y - surface.sin * a.x, a.z)


@cython.cfunc
@cython.inline
@cython.nogil
def contact_point(surface: Pose2, a: Vec) -> Vec:
    return contact_axes(surface, vec(a.x - surface.x, a.y - surface.y, a.z))
