"""Picks the outline that passes a surface's origin, and follows it over gaps and channels."""

from __future__ import annotations

import cmath
from dataclasses import dataclass, field

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.drawings.network import GAP, Network
from rolling_joint_ros.files.drawings.pieces import Piece, chords_of, distances
from rolling_joint_ros.model.cells import CELL
from rolling_joint_ros.model.polyline import SHARP_TURN, is_fillet

_WIDEST = 0.2
"""A channel is narrower than this share of the link's size."""
_TIE = 2e-3
"""Two curves pass the origin alike if their distances differ by less than this share of it."""


@dataclass
class Outline:
    """Pieces from end to end. `bridges` has the place and the width of each gap that it crosses."""

    pieces: list[Piece]
    used: set[int]
    bridges: list[tuple[complex, float]] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


def trace(pieces: list[Piece], origin: complex, heading: float, size: float) -> Outline:
    network = Network(pieces, size)
    (first, *rivals), loose = _candidates(network, origin, heading)
    outline = _Tracer(network, first).outline()
    if pieces[first].kind == "CIRCLE":  # as likely a construction circle as the link
        rivals, loose = rivals + loose, []
    seen = set(outline.used)
    for index in (rivals + loose)[:50]:
        if index in seen:
            continue
        other = _Tracer(network, index).outline()
        seen |= other.used
        if not _differ(outline, other, origin, size):
            continue
        if index in loose:
            outline.remarks.append(f"{_describe(pieces[index])} passes `origin` too, but is loose")
        elif (is_around := _is_around_link(other)) == _is_around_link(
            outline
        ) or not network.is_closed[index]:
            one, two = (_describe(pieces[each]) for each in (first, index))
            same = pieces[first].layer == pieces[index].layer
            cure = "move one to another layer, and set `layer`" if same else "choose with `layer`"
            raise InputError(f"two curves pass `origin`: {one} and {two}; {cure}")
        elif is_around:  # and the first belongs to the next link
            first, outline = index, other
    if _ends_on_another(outline, network, origin):
        outline.remarks.append("the outline ends on a curve that overlaps it; trim that one")
    return outline


def _ends_on_another(outline: Outline, network: Network, origin: complex) -> bool:
    (starts, ends, owners), size = chords_of(network.pieces), network.size
    for piece in (outline.pieces[0], outline.pieces[-1].reversed()):
        end = piece.points[0]
        is_along = np.abs(np.sin(np.angle((ends - starts) / (piece.points[1] - end)))) < 0.05
        is_inner = (np.abs(network.ends - end) > GAP * size).reshape(-1, 2).all(axis=1)[owners]
        is_on = distances(starts, ends, end) < 2e-4 * size
        if abs(end - origin) < size / 2 and (is_along & is_inner & is_on).any():
            return True
    return False


def _is_around_link(outline: Outline) -> bool:
    """Whether it is closed about the origin of the link's frame."""
    starts, ends, _ = chords_of(outline.pieces)
    return bool(abs(np.angle(ends * starts.conj()).sum()) > 6.2)


def _candidates(network: Network, origin: complex, heading: float) -> tuple[list[int], list[int]]:
    """Return the pieces that could be meant, the nearest first, and loose curves beside them.

    One that runs along the surface goes before one across it, and a closed before an open one.
    """
    starts, ends, owners = chords_of(network.pieces)
    apart, size = distances(starts, ends, origin), network.size
    apart[network.is_copy[owners]] = np.inf
    is_near = apart <= apart.min() + _WIDEST / 2 * size
    is_along = is_near & (np.abs(np.cos(np.angle(ends - starts) - heading)) > 0.5)
    if is_along.any():
        apart[~is_along] = np.inf
    margin, loose = 2 * apart.min() + _TIE * size, []
    # The curve that a facet stands for bulges out beyond it.
    bulges = np.minimum(0.06 * np.abs(ends - starts), 0.02 * size)
    is_closed = network.is_closed[owners] & (apart <= margin + bulges)
    if is_closed.any():
        loose = np.unique(owners[~network.is_closed[owners] & (apart <= margin)]).tolist()
        apart[~is_closed] = np.inf
    tied = np.flatnonzero(apart <= 1.5 * apart.min() + _TIE * size)
    nearest = dict.fromkeys(owners[tied[np.argsort(apart[tied], kind="stable")]].tolist())
    return list(nearest), [index for index in loose if not network.pieces[index].is_line]


def _differ(one: Outline, other: Outline, origin: complex, size: float) -> bool:
    """Whether they part near the origin. If the origin is far off, that is the likelier fault."""
    (starts, ends, _), (points, onward, _) = chords_of(one.pieces), chords_of(other.pieces)
    if distances(starts, ends, origin).min() > 0.05 * size:
        return False
    points = np.linspace(points, onward, 9).ravel() if len(points) < 100 else points
    near = points[np.abs(points - origin) < 0.3 * size]
    near = near[:: len(near) // 50 + 1]
    return any(distances(starts, ends, point).min() > _TIE * size for point in near)


def _describe(piece: Piece) -> str:
    name = f"an {piece.kind}" if piece.kind[0] in "AE" else f"a {piece.kind}"
    name += f" on layer '{piece.layer}'" if piece.layer else ""
    return f"{name} ({1e3 * piece.length:.3g} mm long)"


def _start_of(piece: Piece) -> tuple[complex, float]:
    """Return its tangent and its curvature there."""
    if piece.is_line:
        chord = complex(piece.points[1] - piece.points[0])
        return chord / abs(chord), 0.0
    cell = piece.cells()[0]
    return complex(cell["tangents"][0]), float(cell["curvatures"][0])


class _Tracer:
    def __init__(self, network: Network, first: int) -> None:
        self._network, self._first = network, first
        self._found = Outline([], {first})

    def outline(self) -> Outline:
        """Go both ways while it is smooth, and only then round the corners."""
        ways: list[list[Piece]] = [[], []]
        ends = [2 * self._first + 1, 2 * self._first]
        for is_smooth in (True, False):
            ends = [self._follow(way, end, is_smooth) for way, end in zip(ways, ends, strict=True)]
        behind = [piece.reversed() for piece in reversed(ways[1])]
        self._found.pieces = [*behind, self._network.pieces[self._first], *ways[0]]
        return self._found

    def _follow(self, way: list[Piece], end: int, is_smooth: bool) -> int:
        """Add pieces to a way that has come to this end, and return the end that it comes to."""
        network, usual, reach = self._network, 0.0, self._network.pieces[end // 2].length / 2
        turned = 0.0
        while True:
            backwards, curvature = _start_of(network.leaving(end))
            tangent, curvature = -backwards, -curvature
            onward, turn = self._straightest(end, tangent, curvature)
            is_break = onward is None or turn > max(0.3, 2 * usual)
            if onward is not None and not (is_break or network.pieces[onward // 2].is_line):
                after = abs(_start_of(network.leaving(onward))[1])
                is_break = is_fillet(after, abs(curvature), abs(curvature) * reach, reach)
            across = (
                self._across(end, tangent, curvature, usual) if is_smooth and is_break else None
            )
            are_lines = onward is not None and all(
                network.pieces[e // 2].is_line for e in (end, onward)
            )
            is_corner = turn > (SHARP_TURN if are_lines else 0.3) or turned > 2.5
            if across is None and (onward is None or is_smooth and is_corner):
                return end
            onward = onward if across is None else across
            assert onward is not None
            piece = network.leaving(onward)
            if is_smooth and abs(network.ends[onward] - network.ends[end]) > 1e-5 * network.size:
                way += self._bridge(end, piece, tangent, curvature)
            if across is None and turn > 1e-2 * usual:
                usual, turned = turn, turned + turn
            way.append(piece)
            self._found.used.add(onward // 2)
            end, reach = onward ^ 1, reach + piece.length

    def _straightest(
        self, end: int, tangent: complex, curvature: float
    ) -> tuple[int | None, float]:
        network, options = self._network, []
        for other in network.meeting(end):
            if other // 2 not in self._found.used:
                onward, bend = _start_of(network.leaving(other))
                turn = abs(cmath.phase(onward / tangent))
                is_stray = network.is_closed[end // 2] and not network.is_closed[other // 2]
                if turn < 3.1:  # a piece that doubles back lies on the one before it
                    options.append((is_stray, round(turn, 2), abs(bend - curvature), other, turn))
        return min(options)[3:] if options else (None, 0.0)

    def _across(self, end: int, tangent: complex, curvature: float, facets: float) -> int | None:
        """Return the nearest end at which the curve goes on as it came, beyond a channel."""
        network = self._network
        is_line = network.pieces[end // 2].is_line
        for other in network.within(end, _WIDEST * network.size):
            chord = complex(network.ends[other] - network.ends[end])
            if other // 2 in self._found.used or abs(chord) <= GAP * network.size:
                continue
            first = cmath.phase(chord / tangent)
            if abs(first) > 0.7 or network.is_copy[other // 2]:
                continue
            piece = network.leaving(other)
            onward, bend = _start_of(piece)
            second = cmath.phase(onward / chord)
            if is_line and piece.is_line:
                # Facets turn at their corners, wherever in the channel those would have been.
                spread = max(facets, self._turn_after(other, onward))
                fits = first * second > -1e-4 and max(abs(first), abs(second)) < 0.02 + spread * (
                    0.6 + abs(chord) / max(piece.length, network.pieces[end // 2].length)
                )
            else:
                halves = curvature * abs(chord) / 2, bend * abs(chord) / 2
                fits = abs(first - halves[0]) + abs(second - halves[1]) < 0.03
            if fits and not self._is_joined(end, other):
                return other
        return None

    def _turn_after(self, end: int, tangent: complex) -> float:
        """Return the first real turn of the facets that begin at an end; zero at a corner."""
        for _ in range(8):
            onward, turn = self._straightest(end ^ 1, tangent, 0.0)
            if onward is None or turn > 1e-2:
                return turn if turn < SHARP_TURN else 0.0
            end = onward
        return 0.0

    def _is_joined(self, end: int, other: int) -> bool:
        """Whether pieces lead from one end to the other nearly straight, as facets do."""
        network, length = self._network, 0.0
        most = 1.1 * abs(network.ends[other] - network.ends[end])
        while other not in (meeting := network.meeting(end)):
            if not meeting or length > most:
                return False
            step = min(meeting, key=lambda each: abs(network.ends[each ^ 1] - network.ends[other]))
            end, length = step ^ 1, length + network.pieces[step // 2].length
        return length <= most

    def _bridge(self, end: int, piece: Piece, tangent: complex, curvature: float) -> list[Piece]:
        start, stop = complex(self._network.ends[end]), complex(piece.points[0])
        self._found.bridges.append(((start + stop) / 2, abs(stop - start)))
        if (length := ((stop - start) / tangent).real) <= 0:
            return []
        if piece.is_line and self._network.pieces[end // 2].is_line:
            return [Piece(np.array([start, stop]), "bridge")]
        bends = curvature, _start_of(piece)[1]
        half = sum(bends) / 4 * abs(stop - start)
        if length > GAP * self._network.size:
            length = abs(stop - start) / float(np.sinc(np.arcsin(min(half, 1.0)) / np.pi))
        turn = sum(bends) / 2 * length
        cell = (start, stop), (tangent, tangent * cmath.rect(1, turn)), bends, length, False
        shares = np.linspace(0, 1, 9)
        arc = shares * np.sinc(shares * turn / 2 / np.pi) * np.exp(0.5j * shares * turn)
        return [
            Piece(
                start + (stop - start) * arc / arc[-1], "bridge", "", lambda: np.array([cell], CELL)
            )
        ]
