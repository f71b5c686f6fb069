"""The holes as unknowns of a design, tied together where links are identical or symmetric."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from rolling_joint_ros.analysis.design.blanks import Blank
from rolling_joint_ros.analysis.design.shaper import Draft
from rolling_joint_ros.analysis.design.wishes import Wishes
from rolling_joint_ros.analysis.fitting.holes import hole_unknowns
from rolling_joint_ros.analysis.fitting.unknowns import Unknown, Values
from rolling_joint_ros.files.units import LENGTH_UNITS, length_unit_in
from rolling_joint_ros.model.mechanism import Mechanism

FURTHEST = 0.15
"""That a hole may move, in link sizes."""


@dataclass(frozen=True)
class _Tied(Unknown):
    """`others` take the same value, times their sign."""

    others: tuple[tuple[Unknown, int], ...] = ()

    def write(self, values: Values, x: float) -> None:
        super().write(values, x)
        for other, sign in self.others:
            other.write(values, sign * x)


def free_holes(
    values: Values,
    mechanism: Mechanism,
    blanks: Sequence[Blank],
    drafts: Sequence[Draft],
    wishes: Wishes,
) -> list[Unknown]:
    """Return those on the surfaces that are designed, and the tendons' lines."""
    unit = LENGTH_UNITS[length_unit_in(values)]
    homes = {key: k for k, blank in enumerate(blanks) for key in blank.keys}
    groups: dict[tuple, list[Unknown]] = {}
    for unknown in hole_unknowns(values, mechanism):
        (key,) = unknown.keys
        surface, _, tendon = key.rpartition(".holes.")
        is_depth = unknown.name.endswith(".z") and unknown.index is not None
        if (surface and surface not in homes) or is_depth and mechanism.is_planar:
            continue
        first, *rest = values[key] if unknown.index is not None else [values[key]]
        hole = (abs(first), *rest) if wishes.symmetric else (tendon or key, first, *rest)
        if wishes.symmetric and not first and not unknown.index:
            continue
        groups.setdefault((homes.get(surface), unknown.index, hole), []).append(unknown)
    tied: list[Unknown] = []
    for (home, index, _), (one, *others) in groups.items():
        reach = min(FURTHEST * mechanism.links[-1].size, wishes.max_distance or 1e9) / unit
        low, high = one.first - reach, one.first + reach
        if index is None:
            start, end = (s / unit for s in drafts[home].domain)
            low, high = max(low, min(start, one.first)), min(high, max(end, one.first))
        signs = tuple((other, -1 if other.first * one.first < 0 else 1) for other in others)
        tied.append(_Tied(one.name, one.keys, one.first, one.scale, (low, high), index, signs))
    return tied
