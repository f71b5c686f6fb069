"""Solids that can be cut, by the optional library manifold3d. Their unit is a link's size."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.model.arrays import Array

_SIDES = 24
INSTALL = 'the extra `drill`: in this package\'s folder, run pip install ".[drill]"'


def has_library() -> bool:
    try:
        from manifold3d import Mesh64  # noqa: F401
    except ImportError:
        return False
    return True


def solid_of(triangles: Array, key: str) -> Any:
    """A mesh whose faces all look inward is turned round."""
    from manifold3d import Manifold, Mesh64

    triangles = triangles if np.linalg.det(triangles).sum() > 0 else triangles[:, ::-1]
    corners, faces = np.unique(triangles.reshape(-1, 3), axis=0, return_inverse=True)
    try:
        solid = Manifold(Mesh64(corners, faces.reshape(-1, 3).astype(np.uint64)))
    except Exception:  # only some releases of manifold3d raise; the others give an empty solid
        solid = Manifold()
    if solid.is_empty():
        raise InputError(f"{key}: its solid is not closed, so it cannot be drilled")
    return solid


def triangles_in(solid: Any) -> Array:
    # An STL has single precision, in which the ends of a sliver's shortest edge would be one point.
    mesh = solid.simplify(1e-5).to_mesh64()
    return np.array(mesh.vert_properties)[np.array(mesh.tri_verts), :3]


def pieces_of(solid: Any) -> list[Any]:
    return [piece for piece in solid.decompose() if piece.volume() > 1e-9]


def tube_along(points: Array, diameter: float) -> Any:
    """Its flats touch the circle, so a cord of that diameter fits."""
    from manifold3d import Manifold

    radius, tube = diameter / 2 / np.cos(np.pi / _SIDES), Manifold()
    for start, end in pairwise(points):
        if (length := float(np.linalg.norm(end - start))) < 1e-6:
            continue
        axis = (end - start) / length
        first = np.cross(axis, np.eye(3)[np.abs(axis).argmin()] + 0.1)
        first /= np.linalg.norm(first)
        pose = np.column_stack([first, np.cross(axis, first), axis, start])
        if not tube.is_empty():
            tube += Manifold.sphere(1.02 * radius, _SIDES).translate(start)
        tube += Manifold.cylinder(length, radius, radius, _SIDES).transform(pose)
    return tube
