"""Builds one chain's links, tendons and ties from its keys."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from itertools import pairwise, permutations, product
from typing import NamedTuple

from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.files.context import Context
from rolling_joint_ros.files.keys import Keys, choices
from rolling_joint_ros.files.looks import with_looks
from rolling_joint_ros.files.surfaces import Line, read_surface
from rolling_joint_ros.model.checks import check_counts
from rolling_joint_ros.model.joint import Joint
from rolling_joint_ros.model.link import Ligaments, Link
from rolling_joint_ros.model.tendon import Tendon, Tie

CHAIN_KEYS = ("chain", "tendon_names", "tendons", "tie_names", "ties")
NAME_LISTS = {"tendons": "tendon_names", "ties": "tie_names", "motors": "motor_names"}
_SIDES = ("parent", "child")
Lines = dict[tuple[str, str], dict[str, Line]]
"""By a link's name and side: the `hole` of each tendon or tie that passes there."""
Ranges = dict[tuple[str, str], tuple[float, float]]


class Chain(NamedTuple):
    links: tuple[Link, ...]
    tendons: tuple[Tendon, ...]
    ties: tuple[Tie, ...]


def read_chain(keys: Keys, context: Context) -> Chain:
    """Every link under `links` is checked, also one that the chain does not have."""
    chain, names = keys.names("chain"), {g: names_in(keys, g) for g in ("tendons", "ties")}
    check_counts(len(chain), len(names["tendons"]), len(names["ties"]))
    context = replace(context, strand_names=names["tendons"] + names["ties"])

    def each(group: str) -> list[tuple[str, Keys]]:
        return [(name, keys.group(group).group(name)) for name in names[group]]

    tendons = tuple(_tendon(name, own, len(chain), context) for name, own in each("tendons"))
    ties = tuple(_tie(name, own, len(chain)) for name, own in each("ties"))
    link_keys = keys.group("links", "a group of keys for each link")
    check_links(chain, link_keys.values)
    lines = _lines(keys, (*tendons, *ties), chain, context)
    _set_back_from_pins(lines, chain, link_keys, context)
    usable = _usable(chain, link_keys, context)
    links = {
        n: _link(n, link_keys.group(n), context, lines, usable, chain) for n in link_keys.values
    }
    _keep_what_rolls(links, chain, link_keys, context)
    _match_pins(links, chain, link_keys, context)
    return Chain(tuple(links[name] for name in chain), tendons, ties)


def check_links(chain: list[str], known: Collection[str]) -> None:
    for name in chain:
        if name not in known:
            raise MechanismError(f"'{name}' is not under `links`; {choices(name, known)}", "chain")


def names_in(keys: Keys, group: str) -> list[str]:
    key = NAME_LISTS[group]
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
        holes = [own.group("holes") for own in given]
        shared = lines[sides[0]].keys() & lines[sides[1]].keys()
        strands = [strand for strand in shared if not any(strand in own for own in holes)]
        for name, side in sides if strands else ():
            surfaces = (keys.group(name).group(each, "a surface") for each in _SIDES)
            middle = sum(context.pair(each, "origin")[1] for each in surfaces) / 2
            for strand in strands:
                lines[name, side][strand] = replace(lines[name, side][strand], y=middle)


def _usable(chain: list[str], keys: Keys, context: Context) -> Ranges:
    """Return the s that a profile without a `range` can roll on, if all that it meets have one."""
    met = defaultdict(list)
    for lower, upper in dict.fromkeys(pairwise(chain)):
        for own, (name, side) in permutations([(lower, "child"), (upper, "parent")]):
            met[own].append(keys.group(name).group(side))
    found = {}
    for (name, side), others in met.items():
        given = keys.group(name).group(side)
        is_open = given.values.get("type") == "points" and "range" not in given
        if is_open and all("range" in other for other in others):
            ends = [0.0, *(s for other in others for s in context.pair(other, "range"))]
            found[name, side] = min(ends), max(ends)
    return found


def _link(
    name: str, keys: Keys, context: Context, lines: Lines, usable: Ranges, chain: list[str]
) -> Link:
    keys.allow((*_SIDES, "mass", "center_of_mass", "width", "diameter", "mesh", "capsule", "joint"))
    parent, child = (
        read_surface(
            keys.group(side, "a surface"),
            replace(context, usable=usable.get((name, side))),
            lines[name, side],
            name in joined,
        )
        for side, joined in (("parent", chain[1:]), ("child", chain[:-1]))
    )
    centre = [*keys.numbers("center_of_mass", [0, 0], sizes=(2, 3)), 0.0]
    x, y, z = (value * context.unit for value in centre[:3])
    width, diameter = (
        keys.number(key, least=0, above=True) * context.unit if key in keys else None
        for key in ("width", "diameter")
    )
    joint = keys.group("joint")
    joint.allow(("stiffness", "rest_angle", "ligaments"))
    rest_angle = joint.number("rest_angle") if "rest_angle" in joint else None
    if rest_angle is not None and "stiffness" not in joint:
        raise joint.wrong("stiffness", "N·m/rad, since `rest_angle` is given")
    elastic = joint.number("stiffness", 0.0), rest_angle
    fields = name, parent, child, keys.number("mass", 0.0), (x, y, z), width, *elastic
    given = keys.numbers("capsule", (), sizes=(7,))
    capsule = tuple(value * context.unit for value in given) or None
    ligaments = _ligaments(joint.group("ligaments"), context.unit) if "ligaments" in joint else None
    link = partial(Link, *fields, capsule=capsule, ligaments=ligaments)
    return context.once((*fields, ligaments), lambda: with_looks(link(), diameter, keys, context))


def _ligaments(keys: Keys, unit: float) -> Ligaments:
    keys.allow(("strength", "diameter"))
    diameter = keys.number("diameter", least=0, above=True) * unit if "diameter" in keys else None
    return Ligaments(keys.number("strength", least=0, above=True), diameter)


def _match_pins(links: dict[str, Link], chain: list[str], keys: Keys, context: Context) -> None:
    """Let a side without a `range` take the other's."""
    for lower, upper in dict.fromkeys(pairwise(chain)):
        sides = [(lower, "child"), (upper, "parent")]
        if not (links[lower].child.is_pin and links[upper].parent.is_pin):
            continue
        given = [keys.group(name).group(side) for name, side in sides]
        for (name, side), own, other in zip(sides, given, given[::-1], strict=True):
            if "range" not in own and "range" in other:
                links[name] = _with_range(links[name], side, (-math.tau, math.tau), context)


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
            links[name] = _with_range(links[name], side, (low, high), context)
            context.remarks.notes.append(
                f"links.{name}.{side}: using s from {context.show(low, high)}, the part of the "
                "profile that can roll; set `range` to choose another"
            )


def _with_range(link: Link, side: str, ends: tuple[float, float], context: Context) -> Link:
    surface = getattr(link, side)
    changes = {side: replace(surface, curve=replace(surface.curve, range=ends))}
    return context.once((link, side, ends), lambda: replace(link, **changes))
