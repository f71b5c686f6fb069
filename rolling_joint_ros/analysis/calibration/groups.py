"""The numbers in a parameter file that a calibration may change."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.keys import choices
from rolling_joint_ros.files.units import LENGTH_UNITS
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.model.tendon import MAX_FRICTION

GROUPS = ("friction", "stiffness", "length_offset", "holes")
_TYPICAL_TENSION = 10.0


@dataclass(frozen=True)
class Unknown:
    """One number, which may stand under several `keys`, or at `index` in a list.

    It is fitted as x in the file's units, but a stiffness as its inverse, so that rigid is zero.
    `scale` is a change of x that would be large.
    """

    name: str
    keys: tuple[str, ...]
    first: float
    scale: float
    bounds: tuple[float, float] = (-math.inf, math.inf)
    index: int | None = None
    inverse: bool = False

    def value(self, x: float) -> float:
        return (1 / x if x else math.inf) if self.inverse else float(x)

    def write(self, values: dict[str, Any], x: float) -> None:
        for key in self.keys:
            if self.index is not None:
                values[key] = [*values[key][: self.index], float(x), *values[key][self.index + 1 :]]
            else:
                values[key] = float(self.value(x)) if math.isfinite(self.value(x)) else None


def choose_unknowns(
    names: Sequence[str], values: Mapping[str, Any], mechanism: Mechanism
) -> list[Unknown]:
    """`names` are groups, or keys under `mechanism`. The group `friction` is one shared number."""
    each = list(_all_unknowns(values, mechanism))
    chosen: dict[str, Unknown] = {}
    for name in [names] if isinstance(names, str) else names:
        key = f"mechanism.{name.removeprefix('mechanism.')}"
        found = [u for u, group in each if name in (group, u.name) or key in u.keys]
        if not found:
            valid = [*GROUPS, *(unknown.name for unknown, _ in each)]
            raise InputError(f"fit: '{name}' cannot be fitted; {choices(name, valid)}")
        if name == "friction":
            keys, mean = tuple(u.keys[0] for u in found), sum(u.first for u in found) / len(found)
            found = [Unknown(name, keys, mean, found[0].scale, found[0].bounds)]
        chosen |= {unknown.name: unknown for unknown in found}
    places = [(key, unknown.index) for unknown in chosen.values() for key in unknown.keys]
    if not chosen or len(set(places)) < len(places):
        raise InputError(f"fit: got {list(names)}; expected at least one parameter, and each once")
    return list(chosen.values())


def _all_unknowns(values: Mapping[str, Any], mechanism: Mechanism) -> Iterator[tuple[Unknown, str]]:
    unit, size = LENGTH_UNITS[values["mechanism.length_unit"]], mechanism.links[-1].size
    length = size * len(mechanism.links)
    for tendon in mechanism.tendons:
        for group, first, scale, bounds in (
            ("friction", tendon.friction, 0.5, (0.0, MAX_FRICTION)),
            ("stiffness", 1 / tendon.stiffness, 0.1 * length / _TYPICAL_TENSION, (0.0, math.inf)),
            ("length_offset", tendon.length_offset / unit, size / unit, (-math.inf, math.inf)),
        ):
            name = f"tendons.{tendon.name}.{group}"
            yield (
                Unknown(
                    name, (f"mechanism.{name}",), first, scale, bounds, inverse=group == "stiffness"
                ),
                group,
            )
    for key, value in values.items():
        name, scale = key.removeprefix("mechanism."), 0.1 * size / unit
        if name.startswith("links.") and name.split(".")[3:4] == ["holes"] and value is not None:
            if isinstance(value, list):
                for index, (axis, first) in enumerate(zip("xyz", value, strict=False)):
                    yield Unknown(f"{name}.{axis}", (key,), first, scale, index=index), "holes"
            else:
                yield Unknown(name, (key,), value, scale), "holes"
