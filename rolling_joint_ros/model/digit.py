"""A chain's place on a hand's palm, and in the hand's arrays."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.model.arrays import Array, Point, frozen, pose_from_rpy

if TYPE_CHECKING:
    from rolling_joint_ros.model.mechanism import Mechanism

PALM = "palm"
"""The name of a hand's own frame."""


@dataclass(frozen=True)
class Mount:
    """A digit's name, its number of links, and its link 0 in the palm's frame (m, URDF's rad)."""

    name: str
    links: int
    xyz: Point = (0.0, 0.0, 0.0)
    rpy: Point = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        check_digit_name(self.name)
        for key, value in (("xyz", self.xyz), ("rpy", self.rpy)):
            if len(value) != 3 or not np.isfinite(value).all():
                problem = f"got {value}; expected three finite numbers"
                raise MechanismError(problem, f"digits.{self.name}.base.{key}")

    @cached_property
    def pose(self) -> Array:
        return frozen(pose_from_rpy(self.xyz, self.rpy))


@dataclass(frozen=True, eq=False)
class Digit:
    """`chain` is the digit alone, with its own names and indices, in the frame of its link 0.

    `base` is that frame in the palm's. The slices and `motors` say where its entries stand in the
    mechanism's arrays. A single chain is one digit, whose name is empty.
    """

    name: str
    chain: Mechanism
    base: Array
    links: slice
    joints: slice
    tendons: slice
    ties: slice
    motors: tuple[int, ...]

    @property
    def tip(self) -> int:
        return self.links.stop - 1

    def named(self, part: str) -> str:
        """Return the mechanism's name for one of the digit's parts, such as a tendon or a topic."""
        return f"{self.name}/{part}" if self.name else part

    def about(self, text: str) -> str:
        """Return a message about this digit."""
        return f"digit {self.name}: {text}" if self.name else text


def check_digit_name(name: str) -> None:
    if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
        raise MechanismError(
            f"got the name {name!r:.60}; expected a letter and then letters, digits or _, since it "
            "also names topics and frames",
            "digit_names",
        )
