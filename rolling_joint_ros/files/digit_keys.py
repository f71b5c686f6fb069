"""Builds a hand's digits. Each is a chain, whose keys default to those at the top level."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.files.chain_keys import (
    CHAIN_KEYS,
    NAME_LISTS,
    Chain,
    check_links,
    read_chain,
)
from rolling_joint_ros.files.context import Context
from rolling_joint_ros.files.keys import Keys, flatten, nest
from rolling_joint_ros.model.checks import check_digit_names
from rolling_joint_ros.model.digit import Mount, check_digit_name

_STRANDS = ("tendons", "ties")


def read_digits(keys: Keys, context: Context) -> tuple[Chain, tuple[Mount, ...]]:
    """Return the digits' links, tendons and ties, one digit after the other, and their mounts."""
    check_digit_names(names := keys.names("digit_names"))
    keys.group("digits").allow(names)
    own = {name: keys.group("digits").group(name) for name in names}
    for name, each in own.items():
        check_digit_name(name)
        each.allow(("base", *CHAIN_KEYS))
    listed = {g: [_listed(keys, each, g) for each in own.values()] for g in _STRANDS}
    for group, lists in listed.items():
        keys.group(group).allow({name for each in lists for name in each})
    strands = {name for lists in listed.values() for each in lists for name in each}
    context = replace(context, memo={} if context.memo is None else context.memo)

    whole, mounts = Chain((), (), ()), []
    for name, each in own.items():
        try:
            links, tendons, ties = read_chain(_with_defaults(keys, each, strands), context)
        except MechanismError as error:
            raise error.in_digit(name) from None
        whole = Chain(
            whole.links + links,
            whole.tendons + tuple(replace(t, name=f"{name}/{t.name}") for t in tendons),
            whole.ties + tuple(replace(t, name=f"{name}/{t.name}") for t in ties),
        )
        mounts.append(_mount(name, len(links), each.group("base"), context))
    if idle := sorted(keys.group("links").values.keys() - {link.name for link in whole.links}):
        context.remarks.notes.append(f"links.{idle[0]}: is in no digit's chain, and is not checked")
    return whole, tuple(mounts)


def at_digits_key(error: MechanismError, keys: Keys) -> MechanismError:
    """Give an error in a digit that digit's key, unless the value came from the top level."""
    if not error.digit or error.key.partition(".")[0] not in CHAIN_KEYS:
        return error
    own = f"digits.{error.digit}.{error.key}"
    is_own, is_default = (_has(keys.values, key) for key in (own, error.key))
    return MechanismError(error.problem, own) if is_own or not is_default else error


def _has(tree: Any, key: str) -> bool:
    for name in key.split("."):
        tree = tree.get(name) if isinstance(tree, dict) else None
    return tree is not None


def _listed(top: Keys, own: Keys, group: str) -> list[str]:
    key = NAME_LISTS[group]
    return next((keys.names(key) for keys in (own, top) if key in keys), [])


def _with_defaults(top: Keys, own: Keys, all_strands: Collection[str]) -> Keys:
    """Return a single chain's keys. What the shared ones say of other digits is left out."""
    values = {key: top.values[key] for key in CHAIN_KEYS if key in top}
    values |= {key: own.values[key] for key in CHAIN_KEYS if key in own}
    strangers = set(all_strands)
    for group in _STRANDS:
        strangers -= set(names := _listed(top, own, group))
        defaults = {name: keys for name, keys in top.group(group).values.items() if name in names}
        given = {key: v for key, v in flatten(own.group(group).values).items() if v is not None}
        values[group] = nest(flatten(defaults) | given)
    links, chain = top.group("links", "a group of keys for each link"), Keys(values).names("chain")
    check_links(chain, links.values)
    values["links"] = {name: _without(links.values[name], strangers) for name in chain}
    return Keys(values)


def _without(keys: Any, strangers: Collection[str], depth: int = 2) -> Any:
    """Leave out a link's holes, pulleys and turns for these tendons."""
    if not isinstance(keys, dict):
        return keys
    if not depth:
        return {name: value for name, value in keys.items() if name not in strangers}
    return {name: _without(value, strangers, depth - 1) for name, value in keys.items()}


def _mount(name: str, links: int, keys: Keys, context: Context) -> Mount:
    keys.allow(("xyz", "rpy"))
    x, y, z = (value * context.unit for value in keys.numbers("xyz", [0, 0, 0], sizes=(3,)))
    roll, pitch, yaw = keys.numbers("rpy", [0, 0, 0], sizes=(3,))
    context.doubt_degrees(keys.key("rpy"), max(roll, pitch, yaw, key=abs))
    return Mount(name, links, (x, y, z), (roll, pitch, yaw))
