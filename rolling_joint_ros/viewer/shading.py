"""Meshes that look smooth on curved faces, and keep their sharp edges."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from rolling_joint_ros.drawing.mesh import normals_of
from rolling_joint_ros.model.arrays import Array

_CREASE = np.cos(np.radians(16))


def smoothed(corners: Array) -> tuple[Array, np.ndarray]:
    """Return vertices and faces for these triangles' corners.

    A browser averages the normals of the faces that share a vertex. So two triangles share the ends
    of their common edge only where they meet at less than the crease's angle.
    """
    rounded = np.round(corners / (1e-7 * np.ptp(corners)))
    places = np.unique(rounded + 0.0, axis=0, return_inverse=True)[1].ravel()
    starts = np.arange(len(corners))
    ends = np.roll(starts.reshape(-1, 3), -1, axis=1).ravel()
    forward, backward = (
        len(corners) * places[a] + places[b] for a, b in ((starts, ends), (ends, starts))
    )
    _, ours, theirs = np.intersect1d(forward, backward, return_indices=True)
    normals = normals_of(corners.reshape(-1, 3, 3))
    is_smooth = np.sum(normals[ours // 3] * normals[theirs // 3], axis=1) > _CREASE
    pairs = starts[ours[is_smooth]], ends[theirs[is_smooth]]
    graph = coo_array((np.ones(is_smooth.sum()), pairs), shape=(len(corners),) * 2)
    groups = connected_components(graph, directed=False)[1]
    return corners[np.unique(groups, return_index=True)[1]], groups.reshape(-1, 3)
