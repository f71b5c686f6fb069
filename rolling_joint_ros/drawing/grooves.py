"""Cuts the grooves and the anchor holes of a rolling joint's ligaments into a link's solid.

A ligament lies on the lower surface up to the contact, and on the upper one beyond it. So its
length never changes, if its middle is in the surfaces: each link takes half of its thickness.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rolling_joint_ros.drawing import solids
from rolling_joint_ros.drawing.channels import Channel
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.link import Link, Surface
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.model.outline import width_of

COUNT = 4
"""Two run each way, in mirror image, so that their pulls do not twist the joint."""
ANCHOR_DEPTH = 4.0
"""In diameters: from the surface to the cross hole, in which a ligament is knotted or pinned."""
_PITCH, _CROSS_HOLE = 1.5, 1.5
"""In diameters: between two grooves' middles, and of the cross hole."""
_SAMPLES = 65


class Groove(NamedTuple):
    """Those of one joint, on one of its two surfaces. `depths` are each way's, along its axis."""

    side: str
    range: tuple[float, float]
    diameter: float
    depths: tuple[float, float]


def diameter_of(link: Link) -> float:
    """Return that of the ligaments at a link's parent surface."""
    return link.ligaments.diameter or link.size / 50 if link.ligaments else 0.0


def grooves_in(chain: Mechanism, index: int) -> tuple[Groove, ...]:
    found = []
    for j, side in ((index - 1, "parent"), (index, "child")):
        if 0 <= j < len(chain.joints) and (diameter := diameter_of(chain.links[j + 1])):
            width = min(map(_flat_width, chain.links[j : j + 2], [chain.joints[j].range] * 2))
            outer = width / 2 - _PITCH * diameter
            if outer - _PITCH * diameter < _PITCH * diameter / 2:
                raise InputError(
                    f"links.{chain.links[j + 1].name}.joint.ligaments.diameter: {COUNT} of "
                    f"{1e3 * diameter:.3g} mm do not fit in a width of {1e3 * width:.3g} mm"
                )
            found.append(
                Groove(side, chain.joints[j].range, diameter, (outer, outer - _PITCH * diameter))
            )
    return tuple(found)


def _flat_width(link: Link, ends: tuple[float, float]) -> float:
    """A round link is narrower at the ends of a joint's range."""
    reach = max(map(abs, ends)) if link.diameter else 0.0
    return float(np.sqrt(max(width_of(link) ** 2 - 4 * reach**2, 0.0)))


def grooved(
    link: Link, triangles: Array, grooves: Sequence[Groove], ways: Sequence[Channel], drill: float
) -> tuple[Array, list[str]]:
    """Return the solid with its grooves, and any warnings. `ways` are the channels that it has."""
    size, key = link.size, f"links.{link.name}"
    if not solids.has_library():
        return triangles, [f"the ligaments' grooves are not cut, since that needs {solids.INSTALL}"]
    solid = whole = solids.solid_of(triangles / size, key)
    channels = {
        way.name: solids.tube_along(np.array(way.points) / size, drill / size) for way in ways
    }
    warnings = []
    for groove in grooves:
        surface, diameter = getattr(link, groove.side), groove.diameter / size
        cuts = [_ring(surface, groove, s * z, size) for z in groove.depths for s in (1, -1)]
        for way, depth in enumerate(groove.depths):
            mouth, knot = _anchor(surface, groove, way)
            across = surface.link_from_plane[:, 2]
            for offset in (depth * across, -depth * across):
                ends = np.array([2 * mouth - knot, knot]) + offset
                cuts.append(solids.tube_along(ends / size, diameter))
            ends = knot + np.outer([-1, 1], across) * width_of(link)
            cuts.append(solids.tube_along(ends / size, _CROSS_HOLE * diameter))
            wall = solids.tube_along(
                (knot + np.outer([-1, 1], across) * depth) / size, 2.5 * diameter
            )
            inside = wall - whole - sum(channels.values(), type(whole)())
            if inside.volume() > 0.01 * wall.volume():
                warnings.append(
                    f"{key}: an anchor hole at its {groove.side} breaks out of the link"
                )
        if math.dist(*(_anchor(surface, groove, way)[1] for way in (0, 1))) < 2 * groove.diameter:
            warnings.append(f"{key}: the two cross holes at its {groove.side} run into each other")
        if _is_buried(whole, surface, groove, size):
            warnings.append(
                f"{key}: its solid stands above its {groove.side}, and buries the grooves"
            )
        cut = sum(cuts[1:], cuts[0])
        for name in (n for n, tube in channels.items() if not (tube ^ cut).is_empty()):
            warnings.append(f"{key}: the channel of {name} runs into a ligament's groove or anchor")
        solid -= cut
    pieces = sorted(solids.pieces_of(solid), key=lambda piece: -piece.volume())
    count = len(solids.pieces_of(whole))
    if not pieces or sum(piece.volume() for piece in pieces[count:]) > 1e-3 * whole.volume():
        raise InputError(f"{key}: the ligaments' grooves and anchor holes would cut it apart")
    return size * solids.triangles_in(sum(pieces[1:count], pieces[0])), warnings


def _is_buried(solid: Any, surface: Surface, groove: Groove, size: float) -> bool:
    """Whether the solid reaches over the grooves, as a user's mesh may."""
    height = -groove.diameter if groove.side == "parent" else groove.diameter
    points = surface.frame(np.linspace(*groove.range, 9)) @ [0, height, groove.depths[1], 1]
    return not (solids.tube_along(points[:, :3] / size, groove.diameter / size) ^ solid).is_empty()


def _ring(surface: Surface, groove: Groove, depth: float, size: float) -> Any:
    """Return a cord along the joint's range, and a little beyond, in link sizes."""
    from manifold3d import Manifold

    low, high = groove.range
    frames = surface.frame(np.linspace(low - groove.diameter, high + groove.diameter, _SAMPLES))
    turns = np.linspace(0, 2 * np.pi, 16, endpoint=False) + np.pi / 16
    radius = groove.diameter / 2 / np.cos(np.pi / 16)
    circle = [0 * turns, radius * np.cos(turns), depth + radius * np.sin(turns), 1 + 0 * turns]
    rings = (frames @ circle)[:, :3].swapaxes(1, 2) / size
    parts = [Manifold.hull_points(rings[k : k + 3].reshape(-1, 3)) for k in range(_SAMPLES - 2)]
    return sum(parts[1:], parts[0])


def _anchor(surface: Surface, groove: Groove, way: int) -> tuple[Array, Array]:
    """Return where a ligament leaves the surface, at an end of the range, and where it is tied.

    The hole leads back under the surface, so it stays inside a link that ends with the range.
    """
    inward = 1 if groove.side == "parent" else -1
    end = 1 - way if groove.side == "parent" else way
    frame = surface.frame(groove.range[end])
    slant = (inward * frame[:3, 1] + (1 - 2 * end) * frame[:3, 0]) / np.sqrt(2)
    return frame[:3, 3], frame[:3, 3] + ANCHOR_DEPTH * groove.diameter * slant
