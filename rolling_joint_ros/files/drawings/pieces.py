"""The lines and curves of a drawing. Points are complex numbers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rolling_joint_ros.model.cells import Cells, line_cell, moved_cells, reversed_cells


@dataclass(frozen=True, eq=False)
class Piece:
    """`points` lie exactly on it: two for a line. Any other kind has a way to its `cells`."""

    points: np.ndarray
    kind: str = "LINE"
    layer: str = ""
    exact: Callable[[], Cells] | None = None
    is_hidden: bool = False  # on a layer that is off or frozen, or itself invisible
    is_construction: bool = False
    is_tilted: bool = False

    @property
    def is_line(self) -> bool:
        return self.exact is None

    @property
    def length(self) -> float:
        if len(self.points) == 2:  # a drawing may have very many lines
            return abs(self.points.item(1) - self.points.item(0))
        return float(np.abs(np.diff(self.points)).sum())

    def cells(self) -> Cells:
        return self.exact() if self.exact else line_cell(*self.points)

    def reversed(self) -> Piece:
        exact = self.exact and (lambda: reversed_cells(self.cells()))
        return replace(self, points=self.points[::-1], exact=exact)

    def moved(self, factor: complex, shift: complex) -> Piece:
        exact = self.exact and (lambda: moved_cells(self.cells(), factor, shift))
        return replace(self, points=factor * self.points + shift, exact=exact)


def chords_of(pieces: list[Piece]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the start and the end of every chord, and the index of its piece."""
    counts = [len(piece.points) for piece in pieces]
    points = np.concatenate([piece.points for piece in pieces])
    owners = np.repeat(np.arange(len(pieces)), counts)
    within = owners[1:] == owners[:-1]
    return points[:-1][within], points[1:][within], owners[1:][within]


def distances(starts: np.ndarray, ends: np.ndarray, point: complex | np.ndarray) -> np.ndarray:
    """Return the distance of a point from each chord."""
    chords = ends - starts
    share = ((point - starts) * chords.conj()).real / (np.abs(chords) ** 2 + 1e-300)
    return np.abs(starts + share.clip(0, 1) * chords - point)
