"""What the surfaces of one file share, and what the user should be told of them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.files.keys import Keys

if TYPE_CHECKING:
    from rolling_joint_ros.files.points import Study

Memo = dict[tuple[object, ...], Any]
"""What a fit has built of one file so far. A surface that is found here adds no remarks."""


@dataclass(frozen=True)
class Remarks:
    """`doubts` are drawings that do not fit their file: warnings, or the cause of a later error.

    `suspects` are brought up only if a joint then cannot roll.
    """

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubts: list[MechanismError] = field(default_factory=list)
    suspects: list[MechanismError] = field(default_factory=list)
    studies: list[Study] = field(default_factory=list)


@dataclass(frozen=True)
class Context:
    unit: float
    unit_name: str
    folder: Path
    strand_names: Sequence[str]  # of the tendons and the ties
    remarks: Remarks
    memo: Memo | None = None
    usable: tuple[float, float] | None = None
    """Of the surface being read: the s that its joints can use, by the other sides' `range`."""

    def once(self, key: tuple[object, ...], build: Callable[[], Any]) -> Any:
        if self.memo is None:
            return build()
        if key not in self.memo:
            self.memo[key] = build()
        return self.memo[key]

    def show(self, *lengths: float) -> str:
        return " to ".join(map(self.number, lengths)) + f" {self.unit_name}"

    def number(self, length: float, digits: int = 4) -> str:
        return f"{round(length, 12) / self.unit + 0:.{digits}g}"

    def pair(self, keys: Keys, name: str) -> tuple[float, float]:
        first, second = keys.numbers(name, sizes=(2,))
        return first * self.unit, second * self.unit

    def angle(self, keys: Keys, name: str) -> float:
        self.doubt_degrees(keys.key(name), angle := keys.number(name, 0.0))
        return angle

    def doubt_degrees(self, key: str, angle: float) -> None:
        if abs(angle) > 1.001 * math.tau:
            self.remarks.warnings.append(
                f"{key}: {angle:g} radians is more than a whole turn; for {angle:g} "
                f"degrees, write {math.radians(angle):.7f}"
            )
