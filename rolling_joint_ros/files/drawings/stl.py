"""Reads an STL mesh, binary or text, and cuts it with a plane."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.text import read_bytes, read_text
from rolling_joint_ros.model.arrays import Array

FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
HEADER = "rolling_joint_ros link, in "
"""With this and a unit, `export` begins its files. An STL has no other way to name one."""
_OTHER_DEPTHS = (0.7, 0.3, 0.85, 0.15, 0.95, 0.05)
_VERTEX = re.compile(r"^\s*vertex\s+(\S+)\s+(\S+)\s+(\S+)", re.IGNORECASE | re.MULTILINE)


def read_stl(path: Path) -> tuple[Array, str]:
    """Return the triangles' corners, and the name of their unit if the file gives one."""
    data = read_bytes(path)
    count, body = int.from_bytes(data[80:84], "little"), len(data) - 84
    if count and 0 <= body - count * FACET.itemsize < 1024:  # it may begin with "solid" too
        triangles = np.frombuffer(data, FACET, count, 84)["corners"].astype(float)
        header = data[:80].decode("latin-1")
        unit = header.removeprefix(HEADER).strip() if header.startswith(HEADER) else ""
    else:
        triangles, unit = _read_as_text(path), ""
    if not np.isfinite(triangles).all():
        raise InputError(f"{path}: has a coordinate that is not a finite number")
    return triangles, unit


def _read_as_text(path: Path) -> Array:
    try:
        text = read_text(path)
        corners = np.array(
            [[x.replace(",", ".") for x in row] for row in _VERTEX.findall(text)], float
        )
    except ValueError:
        text, corners = "", np.zeros(0)
    if not len(corners) or len(corners) % 3 or "endsolid" not in text[-1000:].lower():
        raise InputError(f"{path}: is not a readable STL file, or it is cut short")
    return corners.reshape(-1, 3, 3)


def depths_to_cut(triangles: Array) -> list[float]:
    """Return z = 0, or the middle of a mesh that lies beside that; and then other depths."""
    low, high = triangles[..., 2].min(), triangles[..., 2].max()
    depth = 0.0 if low < -0.01 * (high - low) and high > 0.01 * (high - low) else (low + high) / 2
    return [depth, *(float(low + share * (high - low)) for share in _OTHER_DEPTHS)]


def cut(triangles: Array, depth: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the ends of the section's lines, and which of those come from slanted faces."""
    heights = triangles[..., 2] - depth
    heights[np.abs(heights) < 1e-6 * np.ptp(heights)] = 0
    above, flat = heights > 0, triangles @ [1, 1j, 0]
    crosses = above != np.roll(above, -1, axis=1)
    rows, starts = np.nonzero(crosses)
    ends = (starts + 1) % 3
    first, last = heights[rows, starts], heights[rows, ends]
    points = (flat[rows, ends] * first - flat[rows, starts] * last) / (first - last)
    lines = points.reshape(-1, 2)
    facets = triangles[rows[::2]]
    normals = np.cross(facets[:, 1] - facets[:, 0], facets[:, 2] - facets[:, 0])
    slanted = np.abs(normals[:, 2]) > 0.1 * np.linalg.norm(normals, axis=1)
    has_length = lines[:, 0] != lines[:, 1]
    return lines[has_length], slanted[has_length]
