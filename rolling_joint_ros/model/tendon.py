"""Tendons, the ties that no motor drives, and the motors."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

from rolling_joint_ros.errors import MechanismError

MAX_FRICTION = 10.0


@dataclass(frozen=True)
class Tendon:
    """A tendon that ends at the child hole of `last_link`, which counts the links of its digit.

    `stiffness` is in N/m, and infinite for a rigid tendon. `friction` is the capstan coefficient.
    `length_offset` (m) is added to the path's length, for what a measurement includes beyond it.
    `preload` (N) is its tension at no displacement in the rest pose, and `backlash` (m) the whole
    play between the displacement that is commanded and its own.
    """

    name: str
    last_link: int
    stiffness: float = math.inf
    friction: float = 0.0
    length_offset: float = 0.0
    preload: float = 0.0
    backlash: float = 0.0
    first_link: ClassVar[int] = 0
    group: ClassVar[str] = "tendons"

    def __post_init__(self) -> None:
        _require(self, "stiffness", self.stiffness > 0, "a positive number of N/m")
        coefficient = f"a coefficient from 0 to {MAX_FRICTION:g}"
        _require(self, "friction", 0 <= self.friction <= MAX_FRICTION, coefficient)
        _require(self, "preload", 0 <= self.preload < math.inf, "zero or more N")
        stretches = not self.preload or self.stiffness < math.inf
        _require(self, "preload", stretches, "none on a rigid tendon, or else its `stiffness` too")
        _require(self, "backlash", 0 <= self.backlash < math.inf, "a length of zero or more")


@dataclass(frozen=True)
class Tie:
    """An elastic tendon between the child holes of two links. It has `preload` (N) at rest."""

    name: str
    first_link: int
    last_link: int
    stiffness: float
    preload: float = 0.0
    group: ClassVar[str] = "ties"

    def __post_init__(self) -> None:
        _require(self, "stiffness", 0 < self.stiffness < math.inf, "a positive number of N/m")
        _require(self, "preload", 0 <= self.preload < math.inf, "zero or more N")


@dataclass(frozen=True)
class Motor:
    """`spools` has tendons' names, each with its displacement per radian of the motor (m).

    Behind a `differential` the spools turn on their own: they have equal torques, and the mean of
    their angles is the motor's.
    """

    name: str
    spools: tuple[tuple[str, float], ...]
    differential: bool = False

    def __post_init__(self) -> None:
        key = f"motors.{self.name}.spools"
        if not self.spools:
            raise MechanismError("missing; expected the radius of at least one tendon's spool", key)
        for tendon, radius in self.spools:
            if not 0 < abs(radius) < math.inf:
                problem = f"got {radius}; expected a radius, negative if the motor lets it out"
                raise MechanismError(problem, f"{key}.{tendon}")
        if self.differential and len({radius > 0 for _, radius in self.spools}) > 1:
            raise MechanismError(
                "got radii of both signs; expected one, since a differential gives its spools "
                "equal torques and a tendon cannot push",
                key,
            )


def _require(strand: Tendon | Tie, name: str, holds: bool, expected: str) -> None:
    if not holds:
        problem = f"got {getattr(strand, name)}; expected {expected}"
        raise MechanismError(problem, f"{strand.group}.{strand.name}.{name}")
