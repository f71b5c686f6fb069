"""The keys under `obstacles`. Their lengths are in the mechanism's `length_unit`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from rolling_joint_ros.errors import InputError, MechanismError
from rolling_joint_ros.files.keys import Keys
from rolling_joint_ros.model.capsule import reach_of
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.statics.obstacles import Box, Cylinder, Obstacle, Plane, Sphere, Tube

OBSTACLE_TYPES = {kind.__name__.lower(): kind for kind in (Sphere, Cylinder, Box, Plane, Tube)}
_TINY = 0.01
"""In link sizes. An obstacle that lies wholly this near the origin is likely in a wrong unit."""


def read_obstacles(keys: Keys, unit: float) -> tuple[Obstacle, ...]:
    """They are in the order of their names, since a node's parameters have no other."""
    return tuple(_obstacle(name, keys.group(name), unit) for name in sorted(keys.values))


def _obstacle(name: str, keys: Keys, unit: float) -> Obstacle:
    kind = OBSTACLE_TYPES[keys.choice("type", OBSTACLE_TYPES)]
    keywords = [each.name for each in fields(kind) if each.name != "name"]
    keys.allow(("type", *keywords))
    given = {keyword: _value(keys, keyword, unit) for keyword in keywords}
    try:
        return kind(**given, name=name)
    except InputError as error:
        keyword, _, problem = str(error).partition(": ")
        if keyword in keywords:
            raise keys.wrong(keyword, problem.rpartition("expected ")[2]) from None
        raise MechanismError(str(error), keys.path) from None


def _value(keys: Keys, keyword: str, unit: float) -> Any:
    if keyword == "radius":
        return unit * keys.number(keyword, least=0.0, above=True)
    if keyword == "orientation":
        return keys.numbers(keyword, sizes=(4,)) if keyword in keys else None
    if keyword == "normal":
        return keys.numbers(keyword, sizes=(3,))
    if keyword != "points":
        return unit * np.array(keys.numbers(keyword, sizes=(3,)))
    try:
        return unit * np.reshape(keys.numbers(keyword), (-1, 3))
    except ValueError:
        raise keys.wrong(keyword, "one flat list: x, y and z of each point in turn") from None


def unit_doubts(obstacles: Sequence[Obstacle], mechanism: Mechanism) -> Iterator[str]:
    hint = "its lengths are in the mechanism's length_unit"
    reach = reach_of(mechanism) if obstacles else 0.0
    for obstacle in obstacles:
        key = f"obstacles.{obstacle.name}"
        extent = np.linalg.norm(obstacle.pose[:3, 3]) + obstacle.half_size.max()
        if 0 < extent < _TINY * mechanism.typical_size:
            yield f"{key}: lies within {1e3 * extent:.2g} mm of the origin; {hint}"
        elif obstacle.for_kernel.remoteness > reach:
            yield f"{key}: no link can reach it; {hint}"
