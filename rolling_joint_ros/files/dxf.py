"""Reads a profile from a DXF drawing, as points in order."""

from __future__ import annotations

import io
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.text import read_bytes, read_text
from rolling_joint_ros.model.arrays import Array

_CURVES = ("LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE")
_MOST_CURVES = 20_000
_GENTLE_TURN = 0.35
"""Straight segments that meet at less than this (rad) may be the chords of a curve."""
# Metres per unit, by the value of $INSUNITS. Zero means that the drawing names no unit.
_UNITS = {1: 0.0254, 2: 0.3048, 4: 1e-3, 5: 1e-2, 6: 1.0, 8: 2.54e-8, 9: 2.54e-5, 13: 1e-6, 14: 0.1}


def read_dxf(path: Path, layer: str | None, unit: float, origin: tuple[float, float]) -> Array:
    """Return points (m) along the connected curves that pass nearest to `origin` (m).

    `unit` applies if the drawing names none.
    """
    code, curves = _read_curves(path)
    if code and code not in _UNITS:
        raise InputError(f"{path}: has $INSUNITS {code}; expected a unit from microns to metres")
    pieces = [points for name, points in curves if layer is None or name.lower() == layer.lower()]
    if not pieces:
        where = "" if layer is None else f" on layer '{layer}'"
        layers = ", ".join(sorted({name for name, _ in curves})) or "none"
        raise InputError(f"{path}: has no lines, arcs or splines{where}; layers with any: {layers}")
    scale = _UNITS.get(code, unit)
    points = _densify(_connect(pieces, complex(*origin) / scale)) * scale
    return np.column_stack([points.real, points.imag])


def _read_curves(path: Path) -> tuple[int, list[tuple[str, np.ndarray]]]:
    import ezdxf

    binary = read_bytes(path).startswith(b"AutoCAD Binary DXF")
    text = (
        ""
        if binary
        else "".join(f"{line.rstrip()}\n" for line in read_text(path).strip().split("\n"))
    )
    try:
        document = ezdxf.readfile(path) if binary else ezdxf.read(io.StringIO(text))
        entities = list(islice(_explode(document.modelspace(), "0", 0), _MOST_CURVES + 1))
        curves = [(layer, _sample(entity)) for layer, entity in entities if entity is not None]
    except Exception as error:  # ezdxf raises many types on a damaged file
        raise InputError(f"{path}: is not a readable DXF file: {error!r}") from None
    if len(entities) > _MOST_CURVES:
        raise InputError(f"{path}: is too large; expected at most {_MOST_CURVES} entities")
    if not all(np.isfinite(points).all() for _, points in curves):
        raise InputError(f"{path}: has a coordinate that is not a finite number")
    # ezdxf fills in a default for a drawing that has no header.
    code = document.units if binary or "$INSUNITS" in text else 0
    return code, [(name, p) for name, p in curves if len(p) > 1 and np.abs(p - p[0]).max() > 0]


def _explode(entities: Iterable[Any], outer_layer: str, depth: int) -> Iterator[tuple[str, Any]]:
    """Yield each entity's layer, and the entity if it is a plain curve, also from inside blocks."""
    for entity in entities:
        kind, layer = entity.dxftype(), entity.dxf.get("layer", "0")
        layer = outer_layer if layer == "0" else layer
        yield layer, entity if kind in _CURVES else None
        if kind in ("LWPOLYLINE", "POLYLINE", "INSERT") and depth < 8:
            yield from _explode(entity.virtual_entities(), layer, depth + 1)


def _sample(entity: Any) -> np.ndarray:
    """Return points that lie exactly on an entity, as complex numbers; two for a line."""
    kind = entity.dxftype()
    if kind == "LINE":
        vertices = [entity.dxf.start, entity.dxf.end]
    elif kind == "SPLINE":
        spline = entity.construction_tool()
        vertices = spline.approximate(min(max(20 * spline.count, 200), 2000))
    elif kind == "ELLIPSE":
        vertices = entity.vertices(entity.params(200))
    else:
        vertices = entity.vertices(entity.angles(100) if kind == "ARC" else np.arange(361.0))
    return np.array([complex(vertex.x, vertex.y) for vertex in vertices])


def _connect(pieces: list[np.ndarray], centre: complex) -> list[np.ndarray]:
    """Begin at the piece nearest the centre, and follow the straightest way on from both ends."""

    def distance(piece: np.ndarray) -> float:
        return np.abs(
            (np.linspace(piece[0], piece[1], 200) if len(piece) == 2 else piece) - centre
        ).min()

    first = min(range(len(pieces)), key=lambda index: distance(pieces[index]))
    both_ways = pieces + [piece[::-1] for piece in pieces]
    starts = np.array([piece[0] for piece in both_ways])
    headings = np.array([np.angle(piece[1] - piece[0]) for piece in both_ways])
    lengths = np.array([np.abs(np.diff(piece)).sum() for piece in both_ways])
    unused = np.ones(len(both_ways), bool)
    unused[[first, first + len(pieces)]] = False
    chain = [pieces[first]]
    for _end in range(2):
        while True:
            end, chord = chain[-1][-1], chain[-1][-1] - chain[-1][-2]
            turns = np.abs(np.angle(np.exp(1j * headings) * np.conj(chord)))
            # A piece that doubles back is a copy of the one before it.
            near = unused & (np.abs(starts - end) <= 1e-3 * lengths) & (turns < 3.1)
            if not near.any():
                break
            best = int(np.where(near, turns, np.inf).argmin())
            unused[[best % len(pieces), best % len(pieces) + len(pieces)]] = False
            chain.append(both_ways[best])
        chain = [piece[::-1] for piece in reversed(chain)]
    return chain


def _densify(chain: list[np.ndarray]) -> np.ndarray:
    """Join the pieces. A line gets points along it, unless it is one chord in a run of chords."""

    def continues(i: int, k: int) -> bool:
        if not 0 <= k < len(chain) or len(chain[k]) != 2:
            return False
        ratio = np.diff(chain[k])[0] / np.diff(chain[i])[0]
        return abs(np.angle(ratio)) < _GENTLE_TURN and abs(ratio) > 0.1

    points = [chain[0][:1]]
    for i, piece in enumerate(chain):
        is_flat = len(piece) == 2 and not (continues(i, i - 1) or continues(i, i + 1))
        points.append((np.linspace(piece[0], piece[1], 50) if is_flat else piece)[1:])
    return np.concatenate(points)
