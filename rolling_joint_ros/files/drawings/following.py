"""Follows an outline from one of its pieces, over gaps and channels."""

from __future__ import annotations

import cmath
from dataclasses import dataclass, field

import numpy as np

from rolling_joint_ros.files.drawings.network import GAP, Network
from rolling_joint_ros.files.drawings.pieces import Piece
from rolling_joint_ros.model.cells import CELL
from rolling_joint_ros.model.polyline import SHARP_TURN, is_fillet

WIDEST = 0.2
"""A channel is narrower than this share of the link's size."""
WIDEST_AT_ORIGIN = 0.5
"""Or than this, if the surface's origin lies in it, as in a bore along the chain."""
_LIP = 0.08
"""Facets that bend with a smaller radius than this share of it round a channel's lip."""
_KINK = 0.03
"""At such a turn (rad) of an exact curve, a shallow groove may begin."""
Bridge = tuple[complex, float]
"""The place and the width of a gap."""


@dataclass
class Outline:
    """Pieces from end to end."""

    pieces: list[Piece]
    used: set[int]
    bridges: list[Bridge] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


def start_of(piece: Piece) -> tuple[complex, float]:
    """Return its tangent and its curvature there."""
    if piece.is_line:
        chord = complex(piece.points[1] - piece.points[0])
        return chord / abs(chord), 0.0
    cell = piece.cells()[0]
    return complex(cell["tangents"][0]), float(cell["curvatures"][0])


def _turn_between(network: Network, end: int, onward: int) -> float:
    return cmath.phase(-start_of(network.leaving(onward))[0] / start_of(network.leaving(end))[0])


def _next_turn(network: Network, end: int) -> float:
    """Return the first real turn of the facets that begin at an end; zero at a corner."""
    for _ in range(8):
        turns = {
            other: _turn_between(network, end ^ 1, other) for other in network.meeting(end ^ 1)
        }
        if not turns:
            break
        end = min(turns, key=lambda other: abs(turns[other]))
        if abs(turn := turns[end]) > 1e-2:
            return turn if abs(turn) < SHARP_TURN else 0.0
    return 0.0


class Tracer:
    def __init__(self, network: Network, first: int, wide_end: int | None = None) -> None:
        """At `wide_end`, an end of the first piece, lies the channel that the origin is in."""
        self._network, self._first, self._wide_end = network, first, wide_end
        self._found = Outline([], {first})

    def outline(self) -> Outline:
        """Go both ways while it is smooth, and only then round the corners."""
        ways: list[list[Piece]] = [[], []]
        ends = [2 * self._first + 1, 2 * self._first]
        for is_smooth in (True, False):
            for k, way in enumerate(ways):
                ends[k] = self._follow(way, ends[k], ends[1 - k], is_smooth)
        behind = [piece.reversed() for piece in reversed(ways[1])]
        self._found.pieces = [*behind, self._network.pieces[self._first], *ways[0]]
        return self._found

    def _follow(self, way: list[Piece], end: int, other_end: int, is_smooth: bool) -> int:
        """Add pieces to a way that has come to this end, and return the end that it comes to.

        Where it meets the outline's other end, the outline is closed, whatever else begins there.
        """
        network, usual, reach = self._network, 0.0, self._network.pieces[end // 2].length / 2
        turned = 0.0
        while other_end not in network.meeting(end):
            backwards, curvature = start_of(network.leaving(end))
            tangent, curvature = -backwards, -curvature
            onward, turn = self._straightest(end, tangent, curvature)
            sharp = max(0.3, 2 * usual) if network.pieces[end // 2].is_line else _KINK
            is_break = onward is None or turn > sharp or end == self._wide_end
            if onward is not None and not (is_break or network.pieces[onward // 2].is_line):
                after = abs(start_of(network.leaving(onward))[1])
                is_break = is_fillet(after, abs(curvature), abs(curvature) * reach, reach)
            elif onward is not None and is_smooth and not is_break:
                is_break = self.is_lip(onward)
            across = (
                self._across(end, tangent, curvature, usual, turn)
                if is_smooth and is_break
                else None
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
        return end

    def _straightest(
        self, end: int, tangent: complex, curvature: float
    ) -> tuple[int | None, float]:
        options = self._options(end, tangent, curvature)
        facets = [
            (other, turn)
            for is_stray, _, _, other, turn in options
            if not is_stray and turn < SHARP_TURN and self._network.pieces[other // 2].is_line
        ]
        if len(facets) > 1 and self._network.pieces[end // 2].is_line:
            return min(facets, key=lambda facet: self._unevenness(end, facet[0]))
        return options[0][3:] if options else (None, 0.0)

    def _options(
        self, end: int, tangent: complex, curvature: float
    ) -> list[tuple[bool, float, float, int, float]]:
        """Return the ends at which the way can go on, each with its turn; the likeliest first."""
        network, options = self._network, []
        for other in network.meeting(end):
            if other // 2 not in self._found.used:
                onward, bend = start_of(network.leaving(other))
                turn = abs(cmath.phase(onward / tangent))
                is_stray = network.is_closed[end // 2] and not network.is_closed[other // 2]
                if turn < 3.1:  # a piece that doubles back lies on the one before it
                    options.append((is_stray, round(turn, 2), abs(bend - curvature), other, turn))
        return sorted(options)

    def _unevenness(self, end: int, onward: int) -> float:
        """Where faceted outlines touch, the straightest way leads from one onto the other."""
        turn = _turn_between(self._network, end, onward)
        before, after = -_next_turn(self._network, end), _next_turn(self._network, onward)
        return round(abs(turn - before) + abs(after - turn), 2)

    def _across(
        self, end: int, tangent: complex, curvature: float, facets: float, turn: float
    ) -> int | None:
        """Return the nearest end at which the curve goes on as it came, beyond a channel.

        `turn` is that into the channel.
        """
        network = self._network
        is_line = network.pieces[end // 2].is_line
        widest = (WIDEST_AT_ORIGIN if end == self._wide_end else WIDEST) * network.size
        for other in network.within(end, widest):
            chord = complex(network.ends[other] - network.ends[end])
            if other // 2 in self._found.used or abs(chord) <= GAP * network.size:
                continue
            first = cmath.phase(chord / tangent)
            if abs(first) > 0.7 or network.is_copy[other // 2]:
                continue
            piece = network.leaving(other)
            onward, bend = start_of(piece)
            second = cmath.phase(onward / chord)
            if abs(second) > 0.7:
                continue
            is_groove = not (is_line or piece.is_line) and turn > _KINK
            if is_line and piece.is_line:
                # Facets turn at their corners, wherever in the channel those would have been.
                spread = max(facets, abs(_next_turn(network, other)))
                fits = first * second > -1e-4 and max(abs(first), abs(second)) < 0.02 + spread * (
                    0.6 + abs(chord) / max(piece.length, network.pieces[end // 2].length)
                )
            else:
                halves = curvature * abs(chord) / 2, bend * abs(chord) / 2
                fits = abs(first - halves[0]) + abs(second - halves[1]) < 0.03
            if fits and not self.is_lip(other) and (is_groove or not self._is_joined(end, other)):
                return other
        return None

    def is_lip(self, end: int) -> bool:
        """Whether the line that begins at an end is a chamfer, or a facet of a tight rounding."""
        network, piece = self._network, self._network.leaving(end)
        if not piece.is_line or piece.length > _LIP * network.size:
            return False
        tangent, length = start_of(piece)[0], piece.length
        for _ in range(2):  # a mesh's diagonal may cut the facet
            onward, turn = self._straightest(end ^ 1, tangent, 0.0)
            if onward is None or not network.pieces[onward // 2].is_line:
                return False
            after = network.pieces[onward // 2].length
            if turn > 1e-2:
                return max(length, after) < turn * _LIP * network.size
            end, length = onward, length + after
        return False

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
        bends = curvature, start_of(piece)[1]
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
