"""A link as an STL solid and as a DXF outline."""

from __future__ import annotations

import io
from typing import Any

import ezdxf
import numpy as np

from rolling_joint_ros.drawing.mesh import link_triangles, normals_of
from rolling_joint_ros.files.drawings.stl import FACET, HEADER
from rolling_joint_ros.files.units import LENGTH_UNITS
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.link import Link
from rolling_joint_ros.model.outline import is_prism, outline

_TOLERANCE = 2e-5
_DXF_UNITS = {"in": 1, "mm": 4, "cm": 5, "m": 6}


def fine_triangles(link: Link) -> Array:
    return link_triangles(link, _TOLERANCE)


def format_stl(triangles: Array, unit: str) -> bytes:
    facets = np.zeros(len(triangles), FACET)
    facets["normal"], facets["corners"] = normals_of(triangles), triangles / LENGTH_UNITS[unit]
    header = (HEADER + unit).encode().ljust(80)
    return header + len(facets).to_bytes(4, "little") + facets.tobytes()


def format_dxf(link: Link, unit: str) -> str:
    """Layer `outline`, or `parent` and `child` if their planes differ, with more for each one."""
    document = ezdxf.new("R2010", units=_DXF_UNITS[unit])
    space, scale = document.modelspace(), 1 / LENGTH_UNITS[unit]
    views = (
        {"outline": link.parent} if is_prism(link) else {"parent": link.parent, "child": link.child}
    )
    for layer, surface in views.items():
        document.layers.add(layer)
        document.layers.add(f"{layer}_holes")
        points = scale * outline(link, surface, _TOLERANCE)
        space.add_lwpolyline(points.tolist(), close=True, dxfattribs={"layer": layer})
        for side in (link.parent, link.child) if is_prism(link) else (surface,):
            for hole in side.holes.values():
                place = scale * (hole @ surface.link_from_plane)[:2]
                space.add_point(place.tolist(), dxfattribs={"layer": f"{layer}_holes"})
            for x, y, radius in side.pulleys.values():
                centre = scale * (side.link_from_plane @ (x, y, 0) @ surface.link_from_plane)[:2]
                space.add_circle(
                    centre.tolist(), scale * abs(radius), _on(document, f"{layer}_pulleys")
                )
            if side.is_pin:
                centre = scale * (side.frame(0.0)[:3, 3] @ surface.link_from_plane)[:2]
                space.add_point(centre.tolist(), _on(document, f"{layer}_pins"))
    text = io.StringIO()
    document.write(text)
    return text.getvalue()


def _on(document: Any, layer: str) -> dict[str, str]:
    if layer not in document.layers:
        document.layers.add(layer)
    return {"layer": layer}
