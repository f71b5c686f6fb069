"""A link as a closed solid, with its triangles wound outward."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from ezdxf.math.triangulation import mapbox_earcut_2d
from scipy.spatial import ConvexHull, HalfspaceIntersection, QhullError

from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.link import Link, Surface
from rolling_joint_ros.model.outline import depth_inside, graph_of, is_prism, outline, width_of


def link_triangles(link: Link, tolerance: float = 1e-3) -> Array:
    """Return k×3×3 corners in the link's frame. Neighbouring triangles share exact corners."""
    if link.mesh:
        return link.mesh.triangles
    if link.diameter or not is_prism(link):
        try:
            return _between_surfaces(link, tolerance)
        except QhullError:
            pass  # the two surfaces do not lie above each other, so extrude the parent alone
    return _prism(link, tolerance)


def flaws_of(link: Link) -> Iterator[str]:
    """Yield a sentence for each way in which a round or twisted link's solid is of no use."""
    if link.mesh or not link.diameter and is_prism(link):
        return
    surfaces, key = (link.parent, link.child), f"links.{link.name}"
    apart = f"{key}: its two surfaces hardly lie above each other, so its solid lacks a contact"
    try:
        graphs, footprint = _graphs_and_footprint(link, 1e-3)
    except QhullError:
        yield apart
        return
    contacts = np.array([s.link_from_plane[::2, :2] @ s.curve.origin for s in surfaces])
    if depth_inside(footprint, contacts).min() < -0.01 * link.size:
        yield apart
    floor, roof = (
        np.interp(footprint @ surface.link_from_plane[::2, 0], *graph.T)
        for surface, graph in zip(surfaces, graphs, strict=True)
    )
    if (floor - roof).max() > 1e-3 * link.size:
        yield f"{key}: its surfaces cross before its rim, so its solid is inside out there"


def normals_of(triangles: Array) -> Array:
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    return normals / (np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300)


def _prism(link: Link, tolerance: float) -> Array:
    polygon = outline(link, link.parent, tolerance)
    before, after = polygon - np.roll(polygon, 1, axis=0), np.roll(polygon, -1, axis=0) - polygon
    bends = before[:, 0] * after[:, 1] - before[:, 1] * after[:, 0]
    polygon = polygon[np.abs(bends) > 1e-7 * np.hypot(*before.T) * np.hypot(*after.T)]
    count, half = len(polygon), width_of(link) / 2
    index = {tuple(point): i for i, point in enumerate((polygon / link.size).tolist())}
    # Corners in the polygon's own order run anticlockwise.
    cap = [sorted(index[p.x, p.y] for p in corners) for corners in mapbox_earcut_2d(list(index))]
    if len(cap) != count - 2:  # an outline that crosses itself
        cap = [[0, i, i + 1] for i in range(1, count - 1)]
    faces = [[c + count for c in face] for face in cap] + [face[::-1] for face in cap]
    for i in range(count):
        k = (i + 1) % count
        faces += [[i, k, k + count], [i, k + count, i + count]]
    corners = np.vstack([np.column_stack([polygon, np.full(count, z)]) for z in (-half, half)])
    return (corners @ link.parent.link_from_plane.T)[np.array(faces, int).reshape(-1, 3)]


def _between_surfaces(link: Link, tolerance: float) -> Array:
    """The solid between two surfaces, where they lie above each other and within any diameter."""
    graphs, footprint = _graphs_and_footprint(link, tolerance)
    (floor, lower), (roof, upper) = (
        _sheet(surface, graph, footprint, 1e-3 * link.size)
        for surface, graph in zip((link.parent, link.child), graphs, strict=True)
    )
    return np.array([*floor, *(face[::-1] for face in roof), *_walls(lower, upper, footprint)])


def _graphs_and_footprint(link: Link, tolerance: float) -> tuple[list[Array], Array]:
    """Return each surface's heights over its x, and the corners (x, z) of the link from above."""
    surfaces, half = (link.parent, link.child), width_of(link) / 2
    reach = 1.02 * (link.diameter or 0) / 2
    graphs = [graph_of(link, surface, tolerance, reach) for surface in surfaces]
    depth = reach or half
    limits, middles = _round_limits(link, tolerance), []
    for surface, graph in zip(surfaces, graphs, strict=True):
        across, along = surface.link_from_plane[::2, 0], surface.link_from_plane[::2, 2]
        low, high = graph[[0, -1], 0]
        limits += [(*across, -high), (*-across, low), (*along, -depth), (*-along, -depth)]
        middles.append(across * (max(low, -reach or low) + min(high, reach or high)) / 2)
    corners = HalfspaceIntersection(np.array(limits), np.mean(middles, axis=0)).intersections
    return graphs, corners[ConvexHull(corners).vertices]


def _round_limits(link: Link, tolerance: float) -> list[tuple[float, ...]]:
    """Return the sides of a polygon with its corners on the link's circle, and on both axes."""
    if not link.diameter:
        return []
    count = 8 * min(
        max(round(math.pi * math.sqrt(link.diameter / link.size / tolerance) / 16), 2), 16
    )
    bearings = (np.arange(count) + 0.5) * math.tau / count
    inner = link.diameter / 2 * math.cos(math.pi / count)
    return [(math.cos(bearing), math.sin(bearing), -inner) for bearing in bearings]


def _sheet(surface: Surface, graph: Array, footprint: Array, gap: float) -> tuple[list, Array]:
    """Return a surface's triangles over the footprint, facing down, and the points of its rim."""
    turn = surface.link_from_plane
    polygon = footprint @ turn[::2, ::2]
    corners = np.sort(polygon[:, 0])
    corners = corners[np.diff(corners, prepend=-np.inf) > 1e-3 * gap]
    between = (graph[:, 0] > corners[0]) & (graph[:, 0] < corners[-1])
    apart = np.abs(graph[:, :1] - corners).min(axis=1) > gap
    cuts = []
    for x in np.union1d(corners, graph[between & apart, 0]):
        depths = [z for u, z in polygon if abs(u - x) <= 1e-3 * gap]
        for (u0, z0), (u1, z1) in zip(polygon, np.roll(polygon, -1, axis=0), strict=True):
            if min(u0, u1) + 1e-3 * gap < x < max(u0, u1) - 1e-3 * gap:
                depths.append(z0 + (z1 - z0) * (x - u0) / (u1 - u0))
        y = np.interp(x, *graph.T)
        cuts.append([turn @ (x, y, z) for z in (min(depths), max(depths))])
    faces = []
    for (a, b), (c, d) in zip(cuts, cuts[1:], strict=False):
        faces += [[a, c, d]] * bool((c != d).any()) + [[a, d, b]] * bool((a != b).any())
    return faces, np.unique(np.reshape(cuts, (-1, 3)), axis=0)


def _walls(lower: Array, upper: Array, footprint: Array) -> list:
    """Zip the two rims together, going round the footprint from one of its corners."""
    centre = footprint.mean(axis=0)
    first = math.atan2(*(footprint[0] - centre))
    rims = []
    for rim in (lower, upper):
        bearings = (np.arctan2(*(rim[:, ::2] - centre).T) - first + 1e-5) % (2 * np.pi)
        order = np.argsort(bearings)
        rims.append([*zip(bearings[order], rim[order], strict=True), (2 * np.pi, rim[order[0]])])
    (below, above), faces, i, k = rims, [], 0, 0
    while i + 1 < len(below) or k + 1 < len(above):
        if k + 1 == len(above) or (i + 1 < len(below) and below[i + 1][0] <= above[k + 1][0]):
            faces.append([below[i][1], below[i + 1][1], above[k][1]])
            i += 1
        else:
            faces.append([below[i][1], above[k + 1][1], above[k][1]])
            k += 1
    return faces
