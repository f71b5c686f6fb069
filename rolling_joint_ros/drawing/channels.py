"""Drills the tendons' channels into a link's solid."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from rolling_joint_ros.drawing import solids
from rolling_joint_ros.drawing.tendon_lines import seen_from
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.link import Link, Surface
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.model.outline import hole_depth

_BURIED = 0.02
"""A hole this deep in its link, in link sizes, does not lie on the surface."""
_THINNEST_WALL, _LONGEST_MOUTH = 0.05, 3.0
"""In a channel's diameters. A longer mouth leaves its surface at under 20°, with a feather edge."""


class Channel(NamedTuple):
    """`points` are in the link's frame. A `blind` one begins inside the link."""

    name: str
    points: tuple[tuple[float, ...], ...]
    is_bent: bool
    is_blind: bool


def channels_in(mechanism: Mechanism, index: int) -> Iterator[Channel]:
    """Each runs straight through a tendon's two holes, or along y where the link has only one.

    From a hole inside the link, or over pulleys, it goes on as the tendon does in the rest pose.
    """
    link, strands = mechanism.links[index], {strand.name: strand for strand in mechanism.strands}
    for name in dict.fromkeys((*link.parent.holes, *link.child.holes)):
        strand = strands[name]
        sides = [side for side in (link.parent, link.child) if name in side.holes]
        holes = np.array([side.holes[name] for side in sides])
        length = float(np.linalg.norm(holes[-1] - holes[0]))
        axis = (holes[-1] - holes[0]) / length if length > 1e-6 * link.size else np.eye(3)[1]
        ends = [[holes[0] - 2 * link.size * axis], [holes[-1] + 2 * link.size * axis]]
        bends = [False, False]
        for k, (j, side) in enumerate(((index - 1, link.parent), (index, link.child))):
            if strand.first_link <= j < strand.last_link:
                bends[k] = (j, name) in mechanism.reevings or _is_buried(link, side, name)
            if bends[k]:
                ends[k] = list(_span(mechanism, j, name, index))
        is_blind = bends[1] and len(holes) == 1 and _is_buried(link, link.child, name)
        points = np.round([*([] if is_blind else ends[0]), *holes, *ends[1]], 12)
        if not any(bends):
            points = points[[0, -1]]
        yield Channel(name, tuple(map(tuple, points.tolist())), any(bends), is_blind)


def drilled(
    link: Link, triangles: Array, channels: Sequence[Channel], diameter: float
) -> tuple[Array, list[str]]:
    """Return the solid with its channels, and any warnings."""
    size, key = link.size, f"links.{link.name}"
    if not solids.has_library():
        raise InputError(f"--drill needs {solids.INSTALL}")
    solid = whole = solids.solid_of(triangles / size, key)
    count = len(solids.pieces_of(whole))
    cuts, warnings = {}, []
    if link.mesh and (_has_seam(triangles) or count > 1):
        warnings.append(f"{key}: its mesh is several bodies, and stays so; unite them in CAD")
    for name, points, is_bent, is_blind in channels:
        tube = solids.tube_along(np.array(points) / size, diameter / size)
        cuts[name], solid = whole ^ tube, solid - tube
        if cuts[name].volume() < 1e-9 * whole.volume():
            warnings.append(f"{key}: {name} passes outside the link, so it has no channel there")
        elif is_bent:
            warnings.append(
                f"{key}: the channel of {name} follows the tendon as it lies at rest"
                + ", and ends inside the link" * is_blind
                + "; open it into a slot, so that the tendon stays free as the joint turns"
            )
        elif (whole - tube).genus() <= whole.genus():
            warnings.append(f"{key}: the channel of {name} is open to the side, as a groove")
        elif _wall_runs_out(whole, np.array(points) / size, diameter / size):
            warnings.append(
                f"{key}: the channel of {name} is open to the side for a part of its length, where "
                "its wall thins to nothing"
            )
    for first, second in combinations(cuts, 2):
        if (cuts[first] ^ cuts[second]).volume() > 1e-9 * whole.volume():
            warnings.append(f"{key}: the channels of {first} and {second} run into each other")
    if len(solids.pieces_of(solid)) > count or solid.is_empty():
        raise InputError(f"{key}: channels of {diameter * 1e3:g} mm would cut it apart")
    return size * solids.triangles_in(solid), warnings


def _wall_runs_out(solid: Any, ends: Array, diameter: float) -> bool:
    """Whether a straight channel lacks a wall anywhere but at its two mouths."""
    sleeve = solids.tube_along(ends, (1 + 2 * _THINNEST_WALL) * diameter)
    axis = (ends[1] - ends[0]) / np.linalg.norm(ends[1] - ends[0])

    def span(piece: Any) -> tuple[float, float]:
        along = np.array(piece.to_mesh64().vert_properties)[:, :3] @ axis
        return along.min(), along.max()

    first, last = span(sleeve ^ solid)
    return any(
        first < low and high < last or min(high, last) - max(low, first) > _LONGEST_MOUTH * diameter
        for low, high in map(span, solids.pieces_of(sleeve - solid))
    )


def _is_buried(link: Link, side: Surface, name: str) -> bool:
    return hole_depth(link, side, name) > _BURIED * link.size


def _span(mechanism: Mechanism, j: int, name: str, seen_by: int) -> Array:
    """Return a tendon's points across joint j at rest, in the frame of one of its two links."""
    upper = mechanism.joints[j].transform(mechanism.rest_contacts[j])
    if reeving := mechanism.reevings.get((j, name)):
        points = reeving.points(upper)
    else:
        last = upper[:3] @ [*mechanism.links[j + 1].parent.holes[name], 1]
        points = np.array([mechanism.links[j].child.holes[name], last])
    return points if seen_by == j else seen_from(upper, points)


def _has_seam(triangles: Array) -> bool:
    """Whether more than two faces meet at an edge, as where two bodies touch."""
    edges = np.concatenate([triangles, np.roll(triangles, 1, axis=1)], axis=2).reshape(-1, 6)
    return len(np.unique(edges, axis=0)) < len(edges)
