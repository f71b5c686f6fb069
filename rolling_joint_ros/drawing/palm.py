"""A solid for a hand's palm. A file does not say how it looks, so it joins the digits' bases."""

from __future__ import annotations

import numpy as np
from scipy.spatial import ConvexHull

from rolling_joint_ros.drawing.mesh import link_triangles, normals_of
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism, digits_of

_SHARES = np.array([0.9, 0.72, 0.9])
"""Of a digit's link 0, from its foot: so much lies in the palm, and its joint stays free."""
_INSET = 0.1
"""Keeps the palm's underside off the links' own, where the two would flicker."""


def palm_triangles(hand: Mechanism) -> Array:
    """Return k×3×3 corners in the palm's frame, wound outward."""
    parts = []
    for digit in digits_of(hand):
        link = digit.chain.links[0]
        corners, foot = link_triangles(link).reshape(-1, 3), link.parent.frame(0.0)[:3, 3]
        foot = foot + _INSET * (corners.mean(axis=0) - foot)
        parts.append((foot + _SHARES * (corners - foot)) @ digit.base[:3, :3].T + digit.base[:3, 3])
    hull = ConvexHull(points := np.concatenate(parts), qhull_options="QJ")
    triangles = points[hull.simplices]
    is_inward = np.sum(normals_of(triangles) * hull.equations[:, :3], axis=1) < 0
    triangles[is_inward] = triangles[is_inward, ::-1]
    return triangles
