"""Builds a mechanism from the keys under `mechanism`."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path
from typing import Any

from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.files.context import Context, Memo, Remarks
from rolling_joint_ros.files.keys import Keys, choices, nest
from rolling_joint_ros.files.looks import with_looks
from rolling_joint_ros.files.surfaces import Line, read_surface
from rolling_joint_ros.files.units import LENGTH_UNITS
from rolling_joint_ros.model.arrays import Point
from rolling_joint_ros.model.checks import check_counts
from rolling_joint_ros.model.joint import Joint
from rolling_joint_ros.model.link import Link
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.model.tendon import Motor, Tendon, Tie

_SIDES = ("parent", "child")
_NAME_LISTS = {"tendons": "tendon_names", "ties": "tie_names", "motors": "motor_names"}
Lines = dict[tuple[str, str], dict[str, Line]]
"""By a link's name and side: the `hole` of each tendon or tie that passes there."""

DESCRIPTIONS = {
    "length_unit": "Unit of every length and curvature under `mechanism`: m, mm, cm or in",
    "chain": "Link names from base to tip",
    "tendon_names": "The tendons, in the order of every tendon array",
    "gravity": "Gravity in the frame of link 0, or in a node's gravity_frame (m/s²)",
    "tie_names": "The passive elastic tendons",
    "motor_names": "The motors, in the order of every motor array",
    "spools": "The tendon's displacement per radian of the motor",
    "first_link": "Index of the link where the tie begins",
    "last_link": "Index of the link where the tendon or the tie ends",
    "stiffness": "Of a tendon or a tie (N/m), or of a joint (N·m/rad)",
    "rest_angle": "The angle at which the elastic joint is relaxed (rad)",
    "preload": "The tension in the rest pose, at no displacement (N)",
    "backlash": "The whole play between the commanded displacement and the tendon",
    "hole": "x and z of the hole, on every surface that names none",
    "friction": "The tendon's capstan friction coefficient",
    "length_offset": "How much longer the tendon is measured than its path in the model",
    "mass": "The link's mass (kg)",
    "center_of_mass": "The link's centre of mass, in its frame",
    "width": "The link's extent along z, for drawing",
    "diameter": "Makes the link round, for drawing",
    "mesh": "An STL file of the link in its own frame, for drawing",
    "type": "The surface's type: flat, arc, polynomial, piecewise, points or pin",
    "radius": "The arc's radius; positive is convex",
    "curvature": "Coefficients of 1, s, s², … or one constant per piece",
    "breaks": "The values of s between the pieces",
    "x": "The points' x",
    "y": "The points' y",
    "file": "CSV, DXF or STL file with the surface",
    "file_unit": "The file's unit, whatever it states",
    "file_origin": "Where the link's origin lies in the file",
    "file_angle": "The heading of the link's x axis in the file (rad)",
    "layer": "The DXF layer to read",
    "tolerance": "How far the points may lie from the true surface",
    "origin": "The surface's point at s = 0",
    "angle": "The surface's heading at s = 0 (rad)",
    "twist": "The surface's turn about the link's y axis (rad)",
    "range": "The lowest and highest s; the ends are hard stops. For a pin, its turn (rad)",
    "extent": "The lowest and highest s of the link's outline, for drawing and export",
    "holes": "Where the tendon passes: an s on the surface, or a point in the link's frame",
    "pulleys": "x, y and the radius, positive if the tendon turns anticlockwise about it",
    "turns": "How often the tendon also goes all the way round the joint's two pulleys",
}


def description_of(key: str) -> str:
    """Return that of a whole parameter name. Some end with a tendon's name, after their kind."""
    parts = key.split(".")
    ends_in_name = len(parts) == 6 or parts[1] == "motors"
    return DESCRIPTIONS[parts[-2] if ends_in_name else parts[-1]]


def build_mechanism(
    values: Mapping[str, Any], folder: Path, remarks: Remarks, memo: Memo | None = None
) -> Mechanism:
    """Return the mechanism for these nested or dotted keys, and add to the remarks for the user.

    `folder` is where relative file names begin.
    """
    try:
        mechanism = _build(Keys(nest(values)), folder, remarks, memo)
    except MechanismError as error:
        follows = re.search(r"\.(parent|child)($|\.range|\.holes)|\.hole$", error.key)
        if remarks.doubts and follows and "unknown key" not in error.problem:
            raise remarks.doubts[0] from None
        if len(remarks.suspects) > 1 and "is 0 /m" in error.problem:  # a flat on a flat
            raise remarks.suspects[0] from None
        raise
    remarks.warnings.extend(map(str, remarks.doubts))
    return mechanism


def _build(keys: Keys, folder: Path, remarks: Remarks, memo: Memo | None) -> Mechanism:
    groups = ("tendons", "ties", "motors", "links")
    keys.allow(("length_unit", "chain", "gravity", *groups, *_NAME_LISTS.values()))
    unit = keys.choice("length_unit", LENGTH_UNITS)
    chain, names = keys.names("chain"), {group: _names(keys, group) for group in _NAME_LISTS}
    check_counts(len(chain), len(names["tendons"]), len(names["ties"]))
    context = Context(
        LENGTH_UNITS[unit], unit, folder, names["tendons"] + names["ties"], remarks, memo
    )

    def each(group: str) -> list[tuple[str, Keys]]:
        return [(name, keys.group(group).group(name)) for name in names[group]]

    tendons = tuple(_tendon(name, own, len(chain), context) for name, own in each("tendons"))
    ties = tuple(_tie(name, own, len(chain)) for name, own in each("ties"))
    motors = tuple(_motor(name, own, names["tendons"], context) for name, own in each("motors"))

    link_keys = keys.group("links", "a group of keys for each link")
    for name in chain:
        if name not in link_keys:
            problem = f"'{name}' is not under `links`; {choices(name, link_keys.values)}"
            raise MechanismError(problem, "chain")
    lines = _lines(keys, (*tendons, *ties), chain, context)
    _set_back_from_pins(lines, chain, link_keys, context)
    links = {n: _link(n, link_keys.group(n), context, lines, chain) for n in link_keys.values}
    _keep_what_rolls(links, chain, link_keys, context)
    _match_pins(links, chain, link_keys)
    in_order = tuple(links[name] for name in chain)
    return Mechanism(in_order, tendons, read_gravity(keys), ties, motors)


def read_gravity(keys: Keys) -> Point:
    x, y, z = keys.numbers("gravity", [0, 0, 0], sizes=(3,))
    return x, y, z


def _names(keys: Keys, group: str) -> list[str]:
    key = _NAME_LISTS[group]
    names = keys.names(key) if key in keys or group == "tendons" else []
    if len(set(names)) < len(names):
        raise keys.wrong(key, "each name once")
    if not names and keys.group(group).values and group != "tendons":
        raise keys.wrong(key, f"the names of those under `{group}`, in the order of their arrays")
    keys.group(group).allow(names)
    return names


def _tendon(name: str, keys: Keys, links: int, context: Context) -> Tendon:
    keys.allow(
        ("last_link", "stiffness", "friction", "length_offset", "preload", "backlash", "hole")
    )
    return Tendon(
        name,
        keys.integer("last_link", links - 1),
        keys.number("stiffness", math.inf),
        keys.number("friction", 0.0),
        keys.number("length_offset", 0.0) * context.unit,
        keys.number("preload", 0.0),
        keys.number("backlash", 0.0, least=0.0) * context.unit,
    )


def _tie(name: str, keys: Keys, links: int) -> Tie:
    keys.allow(("first_link", "last_link", "stiffness", "preload", "hole"))
    ends = keys.integer("first_link", 0), keys.integer("last_link", links - 1)
    return Tie(name, *ends, keys.number("stiffness"), keys.number("preload", 0.0))


def _motor(name: str, keys: Keys, tendon_names: list[str], context: Context) -> Motor:
    keys.allow(("spools",))
    spools = keys.group("spools")
    spools.allow(tendon_names)
    return Motor(name, tuple((t, spools.number(t) * context.unit) for t in spools.values))


def _lines(
    keys: Keys, strands: tuple[Tendon | Tie, ...], chain: list[str], context: Context
) -> Lines:
    lines: Lines = defaultdict(dict)
    for strand in strands:
        if "hole" in (own := keys.group(strand.group).group(strand.name)):
            x, z = (value * context.unit for value in own.numbers("hole", sizes=(2,)))
            passed = product(chain[strand.first_link : strand.last_link + 1], _SIDES)
            for surface in list(passed)[isinstance(strand, Tie) :]:
                lines[surface][strand.name] = Line(x, z, own.key("hole"))
    return lines


def _set_back_from_pins(lines: Lines, chain: list[str], keys: Keys, context: Context) -> None:
    """A line meets both sides of a pin in one point, which would lock the joint.

    So its holes go to the middle of each link, as in a spacer disc.
    """
    for lower, upper in dict.fromkeys(pairwise(chain)):
        sides = [(lower, "child"), (upper, "parent")]
        given = [keys.group(name).group(side) for name, side in sides]
        if any(own.values.get("type") != "pin" for own in given):
            continue
        for strand in lines[sides[0]].keys() & lines[sides[1]].keys():
            if any(strand in own.group("holes") for own in given):
                continue
            for name, side in sides:
                surfaces = (keys.group(name).group(each, "a surface") for each in _SIDES)
                middle = sum(context.pair(each, "origin")[1] for each in surfaces) / 2
                lines[name, side][strand] = replace(lines[name, side][strand], y=middle)


def _link(name: str, keys: Keys, context: Context, lines: Lines, chain: list[str]) -> Link:
    keys.allow((*_SIDES, "mass", "center_of_mass", "width", "diameter", "mesh", "joint"))
    parent, child = (
        read_surface(keys.group(side, "a surface"), context, lines[name, side], name in joined)
        for side, joined in (("parent", chain[1:]), ("child", chain[:-1]))
    )
    centre = [*keys.numbers("center_of_mass", [0, 0], sizes=(2, 3)), 0.0]
    x, y, z = (value * context.unit for value in centre[:3])
    width, diameter = (
        keys.number(key, least=0, above=True) * context.unit if key in keys else None
        for key in ("width", "diameter")
    )
    joint = keys.group("joint")
    joint.allow(("stiffness", "rest_angle"))
    rest_angle = joint.number("rest_angle") if "rest_angle" in joint else None
    if rest_angle is not None and "stiffness" not in joint:
        raise joint.wrong("stiffness", "N·m/rad, since `rest_angle` is given")
    elastic = joint.number("stiffness", 0.0), rest_angle
    fields = name, parent, child, keys.number("mass", 0.0), (x, y, z), width, *elastic
    return context.once(fields, lambda: with_looks(Link(*fields), diameter, keys, context))


def _match_pins(links: dict[str, Link], chain: list[str], keys: Keys) -> None:
    """Let a side without a `range` take the other's."""
    for lower, upper in dict.fromkeys(pairwise(chain)):
        sides = [(lower, "child"), (upper, "parent")]
        if not (links[lower].child.is_pin and links[upper].parent.is_pin):
            continue
        given = [keys.group(name).group(side) for name, side in sides]
        for (name, side), own, other in zip(sides, given, given[::-1], strict=True):
            if "range" not in own and "range" in other:
                surface = getattr(links[name], side)
                pin = replace(surface.curve, range=(-math.tau, math.tau))
                links[name] = replace(links[name], **{side: replace(surface, curve=pin)})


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
        if joint.child.is_pin or joint.parent.is_pin:
            continue
        if not sides or not joint.range[0] < joint.range[1]:
            continue
        low, high = joint.rolling_range()
        if (low, high) == joint.range:
            continue
        for name, side in sides:
            surface = getattr(links[name], side)
            curve = replace(surface.curve, range=(low, high))
            links[name] = replace(links[name], **{side: replace(surface, curve=curve)})
            context.remarks.notes.append(
                f"links.{name}.{side}: using s from {context.show(low, high)}, the part of the "
                "profile that can roll; set `range` to choose another"
            )
