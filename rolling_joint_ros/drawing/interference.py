"""Finds where a real mechanism could not do what the model assumes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from rolling_joint_ros.drawing.outline import depth_inside, outline
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism

_DEPTH = 2e-3
"""An overlap counts from this many link sizes."""
_ALONG = np.linspace(0, 1, 21)[:, None]


def interferences(mechanism: Mechanism) -> Iterator[str]:
    """Yield a sentence for each collision of neighbouring links, and each cut of a tendon."""
    first_of_kind = {joint: j for j, joint in reversed(list(enumerate(mechanism.joints)))}
    for j in sorted(first_of_kind.values()):
        joint, lower, upper = mechanism.joints[j], mechanism.links[j], mechanism.links[j + 1]
        if joint.is_pin:  # the links' shapes at a pin are not known
            continue
        s = np.linspace(*joint.range, 41)
        planes = joint.child.link_from_plane, joint.parent.link_from_plane
        transforms = joint.transform(s)
        turns = (planes[0].T @ transforms[:, :3, :3] @ planes[1])[:, :2, :2]
        shifts = (transforms[:, :3, 3] @ planes[0])[:, None, :2]
        below, above = outline(lower, lower.child, 1e-4), outline(upper, upper.parent, 1e-4)
        moved = above @ turns.transpose(0, 2, 1) + shifts
        least, angles = _DEPTH * upper.size, np.degrees(joint.angle(s))
        name = f"joint {j} ({lower.name} to {upper.name})"

        overlaps = np.array(
            [max(depth_inside(below, p).max(), depth_inside(p, below).max()) for p in moved]
        )
        if overlaps.max() > least:
            yield f"{name}: the links collide {_where(overlaps, least, angles)}"

        crossing = (t.name for t in mechanism.strands if t.first_link <= j < t.last_link)
        for tendon in (name for name in crossing if (j, name) not in mechanism.reevings):
            start = (lower.child.holes[tendon] @ planes[0])[:2]
            hole = (upper.parent.holes[tendon] @ planes[1])[:2]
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


def _where(depths: Array, least: float, angles: Array) -> str:
    inside = np.flatnonzero(depths > least)
    runs = np.split(inside, np.flatnonzero(np.diff(inside) > 1) + 1)
    places = " and ".join(f"{angles[run[-1]]:.0f}° to {angles[run[0]]:.0f}°" for run in runs)
    return f"from {places}, by up to {depths.max() * 1e3:.3g} mm"
