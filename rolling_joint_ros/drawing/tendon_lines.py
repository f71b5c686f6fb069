"""The tendons and ties as lines that ride on the links. A span is cut at its middle."""

from __future__ import annotations

import numpy as np

from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.model.reeving import ARC_POINTS, Reeving

_HALF = ARC_POINTS + 1
"""The lines in half of a span that has pulleys."""
_ENDS = np.repeat(np.arange(2 * _HALF + 1), 2)[1:-1]


class TendonLines:
    """`links` and `strands` say, for each end of a line, whose it is. They are in links' order."""

    def __init__(self, mechanism: Mechanism) -> None:
        # An end lies midway between two holes; for a hole itself, both are that hole.
        ends: list[tuple[int, int, tuple[int, int], Array]] = []
        wrapped: list[tuple[int, Reeving, int]] = []
        reevings = {(mechanism.lower_links[j], n): r for (j, n), r in mechanism.reevings.items()}
        for t, strand in enumerate(mechanism.strands):
            links, holes = mechanism.holes_of(strand)
            for first in range(len(links) - 1):
                (lower, upper), last = links[first : first + 2].tolist(), first + 1
                pairs = [(lower, first, first), (lower, last, last)]
                if reeving := lower < upper and reevings.get((lower, strand.name)):
                    wrapped.append((lower, reeving, len(ends)))
                    pairs = [(link, first, first) for link in (lower, upper) for _ in _ENDS[::2]]
                    if reeving.turns:
                        pairs += [(link, first, first) for link in (lower, lower, upper, upper)]
                elif lower < upper:
                    pairs = [
                        pairs[0],
                        (lower, first, last),
                        (upper, first, last),
                        (upper, last, last),
                    ]
                ends += [(link, t, (links[a], links[b]), holes[[a, b]]) for link, a, b in pairs]
        order = np.argsort([end[0] for end in ends], kind="stable")
        self.links, self.strands, self._owners, self._holes = (
            np.array(column)[order] for column in zip(*ends, strict=True)
        )
        places = np.argsort(order)
        self._wrapped = [(j, reeving, places[at:]) for j, reeving, at in wrapped]

    def points(self, poses: Array) -> Array:
        """Return the ends, each in the frame of its link."""
        owners = poses[self._owners]
        in_world = (owners[..., :3, :3] @ self._holes[..., None])[..., 0] + owners[..., :3, 3]
        in_world = in_world.mean(axis=1)
        for j, reeving, places in self._wrapped:
            way = reeving.way(np.linalg.solve(poses[j], poses[j + 1]))
            ends = way.points()[_ENDS]
            if way.turns:  # all loops lie on one another
                ends = np.vstack([ends, way.return_fall()[_ENDS[:4]]])
            plane = poses[j, :3, :3] @ reeving.joint.child.link_from_plane
            in_world[places[: len(ends)]] = ends @ plane.T + poses[j, :3, 3]
        return seen_from(poses[self.links], in_world)


def seen_from(poses: Array, points: Array) -> Array:
    """Take each point from the world into the frame of its pose."""
    return ((points - poses[..., :3, 3])[..., None, :] @ poses[..., :3, :3])[..., 0, :]
