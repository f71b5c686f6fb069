"""Builds a mechanism from the keys under `mechanism`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.files.keys import Keys, choices, nest
from rolling_joint_ros.files.surfaces import Context, read_surface
from rolling_joint_ros.files.units import LENGTH_UNITS
from rolling_joint_ros.model.arrays import Point
from rolling_joint_ros.model.joint import Joint
from rolling_joint_ros.model.link import Link
from rolling_joint_ros.model.mechanism import Mechanism, Tendon, check_counts

_SIDES = ("parent", "child")

DESCRIPTIONS = {
    "length_unit": "Unit of every length and curvature under `mechanism`: m, mm, cm or in",
    "chain": "Link names from base to tip",
    "tendon_names": "The tendons, in the order of every tendon array",
    "gravity": "Gravity in the frame of link 0, or in a node's gravity_frame (m/s²)",
    "last_link": "Index of the link where the tendon ends",
    "stiffness": "The tendon's stiffness (N/m); rigid if not set",
    "friction": "The tendon's capstan friction coefficient",
    "length_offset": "How much longer the tendon is measured than its path in the model",
    "mass": "The link's mass (kg)",
    "center_of_mass": "The link's centre of mass, in its frame",
    "width": "The link's extent along z, for drawing",
    "type": "The surface's type: flat, arc, polynomial, piecewise or points",
    "radius": "The arc's radius; positive is convex",
    "curvature": "Coefficients of 1, s, s², … or one constant per piece",
    "breaks": "The values of s between the pieces",
    "x": "The points' x",
    "y": "The points' y",
    "file": "CSV or DXF file with the surface's points",
    "layer": "The DXF layer to read",
    "tolerance": "How far the points may lie from the true surface",
    "origin": "The surface's point at s = 0",
    "angle": "The surface's heading at s = 0 (rad)",
    "twist": "The surface's turn about the link's y axis (rad)",
    "range": "The lowest and highest s; the ends are hard stops",
    "holes": "Where the tendon passes: an s on the surface, or a point in the link's frame",
}


def build_mechanism(values: Mapping[str, Any], folder: Path) -> tuple[Mechanism, list[str]]:
    """Return the mechanism for these nested or dotted keys, and notes for the user.

    `folder` is where relative file names begin.
    """
    keys = Keys(nest(values))
    keys.allow(("length_unit", "chain", "tendon_names", "tendons", "gravity", "links"))
    unit = keys.choice("length_unit", LENGTH_UNITS)
    chain, tendon_names = keys.names("chain"), keys.names("tendon_names")
    check_counts(len(chain), len(tendon_names))
    if len(set(tendon_names)) < len(tendon_names):
        raise keys.wrong("tendon_names", "each name once")
    context = Context(LENGTH_UNITS[unit], unit, folder, tendon_names)

    link_keys = keys.group("links", "a group of keys for each link")
    for name in chain:
        if name not in link_keys:
            problem = f"'{name}' is not under `links`; {choices(name, link_keys.values)}"
            raise MechanismError(problem, "chain")
    links = {name: _link(name, link_keys.group(name), context) for name in link_keys.values}
    _keep_what_rolls(links, chain, link_keys, context)

    tendon_keys = keys.group("tendons")
    tendon_keys.allow(tendon_names)
    tendons = tuple(
        _tendon(name, tendon_keys.group(name), len(chain), context) for name in tendon_names
    )
    mechanism = Mechanism(tuple(links[name] for name in chain), tendons, read_gravity(keys))
    return mechanism, context.notes


def read_gravity(keys: Keys) -> Point:
    x, y, z = keys.numbers("gravity", [0, 0, 0], sizes=(3,))
    return x, y, z


def _tendon(name: str, keys: Keys, links: int, context: Context) -> Tendon:
    keys.allow(("last_link", "stiffness", "friction", "length_offset"))
    return Tendon(
        name,
        keys.integer("last_link", links - 1),
        keys.number("stiffness", math.inf),
        keys.number("friction", 0.0),
        keys.number("length_offset", 0.0) * context.unit,
    )


def _link(name: str, keys: Keys, context: Context) -> Link:
    keys.allow((*_SIDES, "mass", "center_of_mass", "width"))
    parent, child = (read_surface(keys.group(side, "a surface"), context) for side in _SIDES)
    centre = [*keys.numbers("center_of_mass", [0, 0], sizes=(2, 3)), 0.0]
    x, y, z = (value * context.unit for value in centre[:3])
    width = keys.number("width", least=0, above=True) * context.unit if "width" in keys else None
    return Link(name, parent, child, keys.number("mass", 0.0), (x, y, z), width)


def _keep_what_rolls(
    links: dict[str, Link], chain: list[str], keys: Keys, context: Context
) -> None:
    """Narrow each surface that has no `range` to the part around s = 0 that can roll."""
    for lower, upper in dict.fromkeys(pairwise(chain)):
        sides = [(lower, "child"), (upper, "parent")]
        sides = [
            (name, side) for name, side in sides if "range" not in keys.group(name).group(side)
        ]
        joint = Joint(links[lower].child, links[upper].parent)
        if not sides or not joint.range[0] < joint.range[1]:
            continue
        low, high = joint.rolling_range()
        if (low, high) == joint.range:
            continue
        for name, side in sides:
            surface = getattr(links[name], side)
            curve = replace(surface.curve, range=(low, high))
            links[name] = replace(links[name], **{side: replace(surface, curve=curve)})
            context.notes.append(
                f"links.{name}.{side}: using s from {context.show(low, high)}, the part of the "
                "profile that can roll; set `range` to choose another"
            )
