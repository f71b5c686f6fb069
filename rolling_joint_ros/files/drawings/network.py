"""Which pieces of a drawing meet, and which of them lie on closed outlines."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from rolling_joint_ros.files.drawings.pieces import Piece

TOUCHING = 1e-6
"""Ends that are closer than this share of the link's size are one point."""
GAP = 5e-3
"""Loose ends that are closer than this are joined."""


class Network:
    """End 2·i is the start of piece i, and 2·i + 1 its other end. Ends that meet share a node."""

    def __init__(self, pieces: list[Piece], size: float) -> None:
        self.pieces, self.size = pieces, size
        self.ends = np.array([(piece.points[0], piece.points[-1]) for piece in pieces]).ravel()
        self._tree = KDTree(np.column_stack([self.ends.real, self.ends.imag]))
        apart, others = self._tree.query(self._tree.data, min(6, len(self.ends)))
        rows, columns = np.nonzero(apart <= TOUCHING * size)
        pairs = [rows, others[rows, columns]]
        self._nodes = self._joined(pairs)
        self.is_copy = self._find_copies()
        self._nodes = self._joined(np.hstack([pairs, self._gaps()]))
        self._at: dict[int, list[int]] = defaultdict(list)
        for end in np.flatnonzero(~np.repeat(self.is_copy, 2)).tolist():
            self._at[self._nodes[end]].append(end)
        self.is_closed = self._find_loops()

    def meeting(self, end: int) -> list[int]:
        return [other for other in self._at[self._nodes[end]] if other != end]

    def within(self, end: int, reach: float) -> list[int]:
        """Return the ends near one, the nearest first."""
        found = self._tree.query_ball_point(self._tree.data[end], reach)
        return sorted(found, key=lambda other: abs(self.ends[other] - self.ends[end]))

    def leaving(self, end: int) -> Piece:
        """Return an end's piece, so that it starts there."""
        piece = self.pieces[end // 2]
        return piece.reversed() if end % 2 else piece

    def _joined(self, pairs: np.ndarray | list[np.ndarray]) -> list[int]:
        links = coo_matrix((np.ones(len(pairs[0])), tuple(pairs)), (len(self.ends),) * 2)
        return connected_components(links, directed=False)[1].tolist()

    def _find_copies(self) -> np.ndarray:
        """A piece that is drawn twice, or has no length, would pass for a closed outline."""
        seen: dict[frozenset[int], list[complex]] = defaultdict(list)
        is_copy = np.zeros(len(self.pieces), bool)
        for index, piece in enumerate(self.pieces):
            nodes = frozenset(self._nodes[2 * index : 2 * index + 2])
            middle = complex(sum(piece.points.tolist()) / len(piece.points))
            is_dot = len(nodes) == 1 and piece.length < 10 * TOUCHING * self.size
            is_copy[index] = is_dot or any(abs(middle - m) < 1e-4 * self.size for m in seen[nodes])
            seen[nodes].append(middle)
        return is_copy

    def _gaps(self) -> np.ndarray:
        """Pair each loose end with the nearest other one."""
        nodes, counts = np.array(self._nodes), ~np.repeat(self.is_copy, 2)
        loose = np.flatnonzero(counts & (np.bincount(nodes, counts)[nodes] == 1))
        if len(loose) < 2:
            return np.zeros((2, 0), int)
        apart, others = KDTree(self._tree.data[loose]).query(
            self._tree.data[loose], min(3, len(loose))
        )
        others = loose[others]
        is_short = (
            np.array([self.pieces[end // 2].length for end in loose.tolist()])[:, None] < 3 * apart
        )
        apart[(others == loose[:, None]) | (others == loose[:, None] ^ 1) & is_short] = np.inf
        nearest, rows = apart.argmin(axis=1), np.arange(len(loose))
        is_near = apart[rows, nearest] <= GAP * self.size
        return np.array([loose, others[rows, nearest]])[:, is_near]

    def _find_loops(self) -> np.ndarray:
        """Strip off whatever ends in the open."""
        is_closed = ~self.is_copy
        counts = {node: len(ends) for node, ends in self._at.items()}
        loose = [node for node, count in counts.items() if count == 1]
        while loose:
            for end in self._at[loose.pop()]:
                if is_closed[end // 2]:
                    is_closed[end // 2], onward = False, self._nodes[end ^ 1]
                    counts[onward] -= 1
                    loose += [onward] * (counts[onward] == 1)
        return is_closed
