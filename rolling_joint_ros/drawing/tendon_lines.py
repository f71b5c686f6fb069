"""The tendons and ties as lines that ride on the links. A span is cut at its middle."""

from __future__ import annotations

import numpy as np

from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.model.reeving import ARC_POINTS, Reeving, Rigging

_HALF = ARC_POINTS + 1
"""The lines in half of a span that has pulleys."""
_ENDS = np.repeat(np.arange(2 * _HALF + 1), 2)[1:-1]
_FALL = _ENDS[:4]
"""The return of a block and tackle's loops, which all lie on one another."""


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
        self._lower = np.array([link for link, _, _ in wrapped])
        is_wrapped = np.zeros(len(order), bool)
        if wrapped:
            self._rigging = Rigging.stacked([reeving.rigging for _, reeving, _ in wrapped])
            firsts, self._loops = np.array([[at] for _, _, at in wrapped]), self._rigging.turns > 0
            self._spans = places[firsts + np.arange(len(_ENDS))]
            self._falls = places[firsts[self._loops] + len(_ENDS) + np.arange(len(_FALL))]
            is_wrapped[self._spans] = is_wrapped[self._falls] = True
        self._straight = np.flatnonzero(~is_wrapped)
        self._owners, self._holes = self._owners[self._straight], self._holes[self._straight]

    def points(self, poses: Array) -> Array:
        """Return the ends, each in the frame of its link."""
        in_world = np.empty((len(self.links), 3))
        in_world[self._straight] = _placed(poses[self._owners], self._holes).mean(axis=1)
        if len(self._lower):
            lower = poses[self._lower]
            way = self._rigging.way(np.linalg.solve(lower, poses[self._lower + 1]))
            lower[:, :3, :3] = lower[:, :3, :3] @ self._rigging.planes[0]
            in_world[self._spans] = _placed(lower[:, None], way.points())[:, _ENDS]
            if self._loops.any():
                falls = _placed(lower[:, None], way.return_fall())
                in_world[self._falls] = falls[self._loops][:, _FALL]
        return seen_from(poses[self.links], in_world)


def _placed(poses: Array, points: Array) -> Array:
    return np.einsum("...ab,...b->...a", poses[..., :3, :3], points) + poses[..., :3, 3]


def seen_from(poses: Array, points: Array) -> Array:
    """Take each point from the world into the frame of its pose."""
    return np.einsum("...a,...ab->...b", points - poses[..., :3, 3], poses[..., :3, :3])
