"""From an outline's pieces to points that lie on the curve that it stands for."""

from __future__ import annotations

from itertools import groupby

import numpy as np
from scipy.ndimage import maximum_filter1d

from rolling_joint_ros.files.drawings.pieces import Piece

_GENTLE_TURN = 0.35
"""Lines that meet at less than this (rad) may be the facets of a curve."""
_COARSE_TURN = 0.8
"""So may lines that meet at less than this, if they are alike, and turn alike."""


def without_cuts(pieces: list[Piece], size: float) -> list[Piece]:
    """Remove the corners that lie on a facet, as from cutting a mesh, and so not on the curve."""
    kept: list[Piece] = []
    for are_lines, group in groupby(pieces, lambda piece: piece.is_line):
        run = list(group)
        if not are_lines or len(run) == 1:
            kept += run
            continue
        corners = np.array([run[0].points[0], *(piece.points[1] for piece in run)])
        is_bridge = np.array([piece.kind == "bridge" for piece in run])
        is_mouth = np.concatenate([[False], is_bridge[1:] | is_bridge[:-1], [False]])
        is_real = _spaced(corners, 1e-5 * size)
        corners, is_mouth = corners[is_real], is_mouth[is_real]
        chords = np.diff(corners)
        turns = np.abs(np.angle(chords[1:] * chords[:-1].conj()))
        is_cut = np.zeros(len(turns), bool)
        if len(turns):
            around = maximum_filter1d(turns.clip(max=0.2), 7)
            offsets = turns / (1 / np.abs(chords[1:]) + 1 / np.abs(chords[:-1]) + 1e-300)
            is_cut = (turns < 0.05 * around) & (offsets < 3e-5 * size) | (turns < 1e-7)
            is_cut |= is_mouth[1:-1]
        corners = corners[np.concatenate([[True], ~is_cut, [True]])]
        corners = _without_nicks(_without_seam(corners, size))
        kept += [Piece(corners[i : i + 2]) for i in np.flatnonzero(np.diff(corners))]
    return kept


def _without_seam(corners: np.ndarray, size: float) -> np.ndarray:
    """A closed outline may begin and end in the middle of a facet."""
    if len(corners) < 5 or abs(corners[0] - corners[-1]) > 1e-5 * size:
        return corners
    turn = np.angle((corners[1] - corners[0]) / (corners[-1] - corners[-2]))
    return np.append(corners[1:-1], corners[1]) if abs(turn) < 1e-4 else corners


def _spaced(corners: np.ndarray, least: float) -> np.ndarray:
    """Return which to keep: not one just before another, but in a dense run one now and then."""
    lengths = np.abs(np.diff(corners))
    is_long, along = lengths > least, np.cumsum(lengths)
    steps = (along - np.maximum.accumulate(along * is_long)) // (10 * least)
    return np.concatenate([[True], is_long[1:] | (np.diff(steps) > 0), [True]])


def _without_nicks(corners: np.ndarray) -> np.ndarray:
    """An offset polygon has a few tiny facets in place of each corner. Make them one corner."""
    chords, keep = np.diff(corners), np.ones(len(corners), bool)
    lengths, corners = np.abs(chords), corners.copy()
    for first in np.flatnonzero(lengths[1:] < 0.15 * lengths[:-1]) + 1:
        is_long = lengths[first + 1 : first + 4] > 0.15 * lengths[first - 1]
        if is_long.any() and keep[first]:
            last = first + 1 + int(is_long.argmax())
            is_nick = lengths[first:last].sum() < 0.2 * min(lengths[first - 1], lengths[last])
            if is_nick and abs(np.angle(chords[last] / chords[first - 1])) < _GENTLE_TURN:
                corners[first], keep[first + 1 : last + 1] = corners[first : last + 1].mean(), False
    return corners[keep]


def _chords_around(pieces: list[Piece], more: int) -> np.ndarray:
    """Return the lines as vectors, and NaN for a curve; with more at both ends, round a loop."""
    chords = np.array([p.points[1] - p.points[0] if p.is_line else np.nan for p in pieces], complex)
    if abs(pieces[0].points[0] - pieces[-1].points[-1]) < 1e-6 * pieces[0].length:
        return np.pad(chords, more, "wrap")
    return np.pad(chords, more, constant_values=np.nan)


def points_of(pieces: list[Piece]) -> np.ndarray:
    """Join the pieces. A line gets points along it, unless it is one facet in a run of them."""
    chords = _chords_around(pieces, 3)
    with np.errstate(invalid="ignore", divide="ignore"):
        ratios = chords[1:] / chords[:-1]
        turns, growth = np.angle(ratios), np.abs(ratios)
        is_coarse = (np.abs(turns) < _COARSE_TURN) & (growth > 0.3) & (growth < 3.3)
        are_alike = is_coarse[1:] & is_coarse[:-1] & (np.abs(turns[1:] / turns[:-1] - 1.25) < 0.75)
        goes_on = (
            np.append(are_alike, False)[: len(turns)] | np.append(False, are_alike)[: len(turns)]
        )
        is_gentle = np.abs(turns) < _GENTLE_TURN
        is_facet = np.append(goes_on | is_gentle & (growth > 0.1), False) | np.append(
            False, goes_on | is_gentle & (growth < 10)
        )
        # A flat that runs into facets turns half as much at its ends as they do.
        around = np.pad(turns, 2, constant_values=np.nan)
        halves = (
            np.abs(np.array([around[1:-2] / around[:-3], around[2:-1] / around[3:]]) - 0.5) < 0.06
        )
        is_facet &= ~halves.all(axis=0)
    points = [pieces[0].points[:1]]
    for piece, is_bare in zip(pieces, is_facet[3:-3], strict=True):
        is_flat = piece.is_line and not is_bare
        points.append(
            (np.linspace(piece.points[0], piece.points[1], 50) if is_flat else piece.points)[1:]
        )
    return np.concatenate(points)


def flat_at(pieces: list[Piece], origin: complex, size: float) -> Piece | None:
    """Return the line that the origin lies on, if it is a flat between two reliefs.

    As facets, those three lines would stand for a curve that misses the origin.
    """
    chords = (around := _chords_around(pieces, 2))[2:-2]
    with np.errstate(invalid="ignore"):
        turns = np.abs(np.angle(around[1:] / around[:-1]))
        places = (origin - np.array([piece.points[0] for piece in pieces])) / chords
    for k in np.flatnonzero(np.abs(places.imag * chords) < 1e-4 * size):
        inner, outer = turns[k + 1 : k + 3], turns[[k, k + 3]]
        bulge = places[k].real * (1 - places[k].real) * abs(chords[k]) * inner.min() / 2
        if bulge > 1e-3 * size and not (outer < 2 * _GENTLE_TURN).any():
            return pieces[k]
    return None
