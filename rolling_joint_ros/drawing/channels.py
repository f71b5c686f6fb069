"""Drills the tendons' channels into a link's solid."""

from __future__ import annotations

from typing import Any

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.link import Link

_SIDES = 24


def drilled(link: Link, triangles: Array, diameter: float) -> tuple[Array, list[str]]:
    """Return the solid with a straight channel through each tendon's two holes, and any warnings.

    Where a link has only one hole for a tendon, the channel runs along y.
    """
    try:
        import manifold3d
    except ImportError:
        raise InputError(
            '--drill needs the extra `drill`: in this package\'s folder, run pip install ".[drill]"'
        ) from None
    size, key = link.size, f"links.{link.name}"
    corners, faces = np.unique(triangles.reshape(-1, 3) / size, axis=0, return_inverse=True)
    solid = manifold3d.Manifold(manifold3d.Mesh64(corners, faces.reshape(-1, 3).astype(np.uint64)))
    if solid.is_empty() or solid.volume() <= 0:
        raise InputError(f"{key}: its solid is not closed, so it cannot be drilled")
    whole, warnings = solid, []
    for name in dict.fromkeys((*link.parent.holes, *link.child.holes)):
        ends = (
            np.array([s.holes[name] for s in (link.parent, link.child) if name in s.holes]) / size
        )
        channel = _cylinder(manifold3d.Manifold, ends[0], ends[-1], diameter / size)
        if (rest := whole - channel).volume() > (1 - 1e-9) * whole.volume():
            warnings.append(f"{key}: {name} passes outside the link, so it has no channel there")
        elif rest.genus() <= whole.genus():
            warnings.append(f"{key}: the channel of {name} is open to the side, as a groove")
        solid = solid - channel
    if len(solid.decompose()) > len(whole.decompose()) or solid.is_empty():
        raise InputError(f"{key}: channels of {diameter * 1e3:g} mm would cut it apart")
    # An STL has single precision, in which the ends of a sliver's shortest edge would be one point.
    mesh = solid.simplify(1e-5).to_mesh64()
    return size * np.array(mesh.vert_properties)[np.array(mesh.tri_verts), :3], warnings


def _cylinder(manifold: Any, start: Array, end: Array, diameter: float) -> Any:
    """In link sizes. Its flats touch the circle, so a tendon of that diameter fits."""
    length = float(np.linalg.norm(end - start))
    axis = (end - start) / length if length > 1e-6 else np.array([0.0, 1.0, 0.0])
    first = np.cross(axis, np.eye(3)[np.abs(axis).argmin()] + 0.1)
    first /= np.linalg.norm(first)
    radius = diameter / 2 / np.cos(np.pi / _SIDES)
    pose = np.column_stack([first, np.cross(axis, first), axis, (start + end) / 2])
    return manifold.cylinder(length + 4, radius, radius, _SIDES, True).transform(pose)
