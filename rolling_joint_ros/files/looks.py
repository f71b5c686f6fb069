"""The keys that say how a link looks, `diameter` and `mesh`, and the check of its `capsule`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from rolling_joint_ros.errors import InputError, MechanismError
from rolling_joint_ros.files.context import Context
from rolling_joint_ros.files.keys import Keys
from rolling_joint_ros.files.units import LENGTH_UNITS
from rolling_joint_ros.model.arrays import Array, frozen
from rolling_joint_ros.model.link import Link, Mesh

_OTHER_UNIT = 8.0


def with_looks(link: Link, diameter: float | None, keys: Keys, context: Context) -> Link:
    if diameter and not link.size / 100 < diameter < 100 * link.size:
        raise keys.wrong("diameter", f"about the link's size, {context.show(link.size)}")
    for surface in (link.parent, link.child) if diameter else ():
        for name, (x, _, z) in surface.holes.items():
            if np.hypot(x, z) > 1.001 * (diameter or 0) / 2:
                doubt = (
                    f"{keys.key('diameter')}: leaves the hole of {name} outside; is it a radius?"
                )
                context.remarks.warnings.extend([doubt] * (doubt not in context.remarks.warnings))
    if link.capsule and not link.size / 100 < link.capsule[6] < 10 * link.size:
        context.remarks.warnings.append(
            f"{keys.key('capsule')}: has a radius of {context.show(link.capsule[6])}, and the link "
            f"measures {context.show(link.size)}; expected it in the file's length_unit"
        )
    if diameter is None and "mesh" not in keys:
        return link
    mesh = _mesh(link, keys, context) if "mesh" in keys else None
    return replace(link, diameter=diameter, mesh=mesh)


def _mesh(link: Link, keys: Keys, context: Context) -> Mesh:
    from rolling_joint_ros.files.drawings.stl import read_stl

    path = Path(context.folder, keys.text("mesh")).absolute()
    if path.suffix.lower() != ".stl":
        raise keys.wrong("mesh", "the path of an STL file")
    try:
        triangles, unit_name = context.once((path,), lambda: read_stl(path))
    except InputError as error:
        raise MechanismError(str(error), keys.key("mesh")) from None
    unit = LENGTH_UNITS.get(unit_name, context.unit)
    corners = unit * triangles.reshape(-1, 3)
    low, high = corners.min(axis=0), corners.max(axis=0)
    middle = np.mean([s.frame(0.0)[:3, 3] for s in (link.parent, link.child)], axis=0)
    if not 1 / _OTHER_UNIT < (size := np.max(high - low)) / link.size < _OTHER_UNIT:
        context.remarks.warnings.append(
            f"{keys.key('mesh')}: measures {context.show(size)}, and the link "
            f"{context.show(link.size)}; expected a mesh in the file's length_unit"
        )
    elif (gap := np.linalg.norm(middle - np.clip(middle, low, high))) > 0.1 * link.size:
        context.remarks.warnings.append(
            f"{keys.key('mesh')}: lies {context.show(float(gap))} from the link's middle; expected "
            "a mesh in the link's frame"
        )
    elif (lack := _short_of_surfaces(link, low[1], high[1])) > 0.05 * link.size:
        context.remarks.warnings.append(
            f"{keys.key('mesh')}: ends {context.show(lack)} short of a surface; expected a mesh "
            "whose y axis runs along the chain"
        )
    elif (aside := _beside(link, low, high)) > 0.1 * link.size:
        context.remarks.warnings.append(
            f"{keys.key('mesh')}: leaves a hole {context.show(aside)} outside; expected a mesh in "
            "the link's frame"
        )
    return Mesh(frozen(unit * triangles), path, unit)


def _beside(link: Link, low: Array, high: Array) -> float:
    holes = np.reshape([*link.parent.holes.values(), *link.child.holes.values()], (-1, 3))
    return float(np.abs(holes - np.clip(holes, low, high))[:, ::2].max(initial=0))


def _short_of_surfaces(link: Link, bottom: float, top: float) -> float:
    return float(max(bottom - link.parent.curve.origin[1], link.child.curve.origin[1] - top))
