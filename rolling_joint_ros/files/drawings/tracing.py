"""Picks the outline that passes a surface's origin."""

from __future__ import annotations

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.drawings.following import (
    WIDEST,
    WIDEST_AT_ORIGIN,
    Outline,
    Tracer,
    start_of,
)
from rolling_joint_ros.files.drawings.network import GAP, Network
from rolling_joint_ros.files.drawings.pieces import Piece, chords_of, distances

_TIE = 2e-3
"""Two curves pass the origin alike if their distances differ by less than this share of it."""


def trace(pieces: list[Piece], origin: complex, heading: float, size: float) -> Outline:
    network = Network(pieces, size)
    (first, *rivals), loose = _candidates(network, origin, heading)
    outline = Tracer(network, first).outline()
    if bridged := _over_origin(network, outline, origin, heading):
        return bridged
    if pieces[first].kind == "CIRCLE":  # as likely a construction circle as the link
        rivals, loose = rivals + loose, []
    seen = set(outline.used)
    for index in (rivals + loose)[:50]:
        if index in seen:
            continue
        other = Tracer(network, index).outline()
        seen |= other.used
        if not _differ(outline, other, origin, size):
            if index not in loose and _bend_apart(outline, other, origin, size):
                if pieces[first].kind == "CIRCLE" and _is_around_link(other):
                    first, index, outline = index, first, other
                outline.remarks.append(
                    f"{_describe(pieces[first])} is taken, but {_describe(pieces[index])} passes "
                    "`origin` too, with another curvature; choose with `layer`"
                )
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


def _over_origin(
    network: Network, nearest: Outline, origin: complex, heading: float
) -> Outline | None:
    """Where the origin lies in a channel, the nearest curve may be its lip or its floor."""
    size = network.size
    if _passes(nearest, origin, size):
        return None
    misses, reaches = {}, np.abs(network.ends - origin)
    for end in np.argsort(reaches)[:400].tolist():
        tangent, curvature = start_of(network.leaving(end))
        behind = (origin - network.ends[end]) / tangent
        is_along = abs(np.cos(np.angle(tangent) - heading)) > 0.5
        is_mouth = is_along and behind.real < 0 and reaches[end] < 0.6 * WIDEST_AT_ORIGIN * size
        if is_mouth and not Tracer(network, end // 2).is_lip(end):
            misses[end] = abs(behind.imag - curvature * abs(behind) ** 2 / 2)
    for end in sorted(misses, key=misses.__getitem__)[:4]:
        outline = Tracer(network, end // 2, end).outline()
        if _passes(outline, origin, size):
            return outline
    return None


def _passes(outline: Outline, origin: complex, size: float) -> bool:
    starts, ends, _ = chords_of(outline.pieces)
    return bool((distances(starts, ends, origin) < _TIE * size + _bulges(starts, ends, size)).any())


def _bulges(starts: np.ndarray, ends: np.ndarray, size: float) -> np.ndarray:
    """Return how far the curve that a facet stands for may lie beside it."""
    return np.minimum(0.06 * np.abs(ends - starts), 0.02 * size)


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
    is_near = apart <= apart.min() + WIDEST / 2 * size
    is_along = is_near & (np.abs(np.cos(np.angle(ends - starts) - heading)) > 0.5)
    if is_along.any():
        apart[~is_along] = np.inf
    margin, loose = 2 * apart.min() + _TIE * size, []
    is_closed = network.is_closed[owners] & (apart <= margin + _bulges(starts, ends, size))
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


def _bend_apart(one: Outline, other: Outline, origin: complex, size: float) -> bool:
    """Whether exact curves that lie close together would still roll differently."""
    starts, ends, owners = chords_of(one.pieces)
    exact = [piece.points for piece in other.pieces if not piece.is_line]
    points = np.concatenate([np.zeros(0), *exact])
    near, gaps = points[np.abs(points - origin) < 0.4 * size], []
    for point in near[:: len(near) // 50 + 1]:
        nearest = (apart := distances(starts, ends, point)).argmin()
        gaps += [apart[nearest]] * (not one.pieces[owners[nearest]].is_line)
    return bool(gaps) and min(gaps) < _TIE * size and np.ptp(gaps) > 0.2 * _TIE * size


def _describe(piece: Piece) -> str:
    name = f"an {piece.kind}" if piece.kind[0] in "AE" else f"a {piece.kind}"
    name += f" on layer '{piece.layer}'" if piece.layer else ""
    return f"{name} ({1e3 * piece.length:.3g} mm long)"
