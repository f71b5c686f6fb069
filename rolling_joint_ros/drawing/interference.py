"""Finds where a real mechanism could not do what the model assumes."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.joint import Joint
from rolling_joint_ros.model.link import Link, Surface
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.model.naming import digit_at, joint_label, links_at
from rolling_joint_ros.model.outline import depth_inside, hole_depth, outline, solid_outline

_DEPTH = 2e-3
"""An overlap counts from this many link sizes."""
_ALONG = np.linspace(0, 1, 21)[:, None]


def collisions(
    mechanism: Mechanism, shape: Callable[[Link, Surface, float], Array] = solid_outline
) -> Iterator[str]:
    """Yield a sentence for each kind of joint whose links collide within its range."""
    for _, joint, lower, upper, name in _rolling_joints(mechanism):
        s, least = np.linspace(*joint.range, 41), _DEPTH * upper.size
        below, above = shape(lower, lower.child, 1e-4), shape(upper, upper.parent, 1e-4)
        if (depths := overlaps(joint, below, above, s)).max() > least:
            yield f"{name}: the links collide {_where(depths, least, np.degrees(joint.angle(s)))}"


def overlaps(joint: Joint, below: Array, above: Array, s: Array) -> Array:
    """Return how deep the two links' outlines are in each other, at each s."""
    turns, shifts = _plane_motion(joint, s)
    moved, back = above @ turns.transpose(0, 2, 1) + shifts, (below - shifts) @ turns
    depths = (
        depth_inside(polygon, points.reshape(-1, 2)).reshape(len(s), -1).max(axis=1)
        for polygon, points in ((below, moved), (above, back))
    )
    return np.maximum(*depths)


def tendon_cuts(mechanism: Mechanism, contacts: Array | None = None) -> Iterator[str]:
    """Yield a sentence for each tendon that runs through a rolling surface.

    With rows of `contacts`, only the part of each range that they use counts.
    """
    for j, joint, lower, upper, name in _rolling_joints(mechanism):
        used = joint.range if contacts is None else contacts[:, j]
        s, least = np.linspace(min(used), max(used), 41), _DEPTH * upper.size
        (turns, shifts), angles = _plane_motion(joint, s), np.degrees(joint.angle(s))
        below, above = outline(lower, lower.child, 1e-4), outline(upper, upper.parent, 1e-4)
        moved = above @ turns.transpose(0, 2, 1) + shifts
        digit = digit_at(mechanism, mechanism.lower_links[j])
        chain, k = digit.chain, j - digit.joints.start
        crossing = (t.name for t in chain.strands if t.first_link <= k < t.last_link)
        for tendon in (name for name in crossing if (k, name) not in chain.reevings):
            start = (lower.child.holes[tendon] @ joint.child.link_from_plane)[:2]
            hole = (upper.parent.holes[tendon] @ joint.parent.link_from_plane)[:2]
            spans = [start + _ALONG * (end - start) for end in turns @ hole + shifts[:, 0]]
            for link, polygons, end in ((lower, [below] * len(s), 0), (upper, moved, -1)):
                depths = np.array(
                    [depth_inside(*pair) for pair in zip(polygons, spans, strict=True)]
                )
                if depths[0, end] > 5 * least:
                    yield (
                        f"{name}: tendon {tendon} cuts through the rolling surface of {link.name}, "
                        f"since its hole lies {depths[0, end] * 1e3:.3g} mm inside the link; it "
                        "needs a slot to run straight"
                    )
                elif (cuts := depths.max(axis=1) - max(depths[0, end], 0)).max() > least:
                    yield (
                        f"{name}: tendon {tendon} cuts through the rolling surface of {link.name} "
                        f"{_where(cuts, least, angles)}; a real tendon would wrap around it"
                    )


def tangles(mechanism: Mechanism) -> Iterator[str]:
    """Yield a sentence for each link whose outline crosses itself."""
    for link in dict.fromkeys(mechanism.links):
        for surface in (link.parent, link.child):
            starts = outline(link, surface) @ [1, 1j]
            sides = (np.roll(starts, -1) - starts)[:, None]
            across = ((starts - starts[:, None]) / sides).imag
            straddles = across * np.roll(across, -1, axis=1) < -1e-12
            if (straddles & straddles.T).any():
                yield f"the outline of links.{link.name} crosses itself"
                break


def stray_holes(mechanism: Mechanism) -> Iterator[str]:
    """Yield a sentence for each hole that is not in its link."""
    for link in dict.fromkeys(mechanism.links):
        for side, surface in (("parent", link.parent), ("child", link.child)):
            for name in surface.holes:
                if hole_depth(link, surface, name) < -10 * _DEPTH * link.size:
                    yield (
                        f"links.{link.name}.{side}.holes.{name}: lies outside the link; move it, "
                        "or give the link an arm there"
                    )


def _rolling_joints(mechanism: Mechanism) -> Iterator[tuple[int, Joint, Link, Link, str]]:
    """Yield the first of each kind. The links' shapes at a pin are not known."""
    first_of_kind = {joint: j for j, joint in reversed(list(enumerate(mechanism.joints)))}
    for j in sorted(first_of_kind.values()):
        joint, (lower, upper) = mechanism.joints[j], links_at(mechanism, j)
        if not joint.is_pin:
            name = f"{joint_label(mechanism, j)} ({lower.name} to {upper.name})"
            yield j, joint, lower, upper, name


def _plane_motion(joint: Joint, s: Array) -> tuple[Array, Array]:
    """Return the turn and the shift from the upper surface's plane into the lower one's."""
    cos, sin = np.cos(angle := joint.angle(s)), np.sin(angle)
    turns = np.moveaxis(np.array([[cos, -sin], [sin, cos]]), -1, 0)
    upper = joint.parent.curve.point(s)[:, None] @ turns.transpose(0, 2, 1)
    return turns, joint.child.curve.point(s)[:, None] - upper


def _where(depths: Array, least: float, angles: Array) -> str:
    inside = np.flatnonzero(depths > least)
    runs = np.split(inside, np.flatnonzero(np.diff(inside) > 1) + 1)
    places = " and ".join(f"{angles[run[-1]]:.0f}° to {angles[run[0]]:.0f}°" for run in runs)
    return f"from {places}, by up to {depths.max() * 1e3:.3g} mm"
