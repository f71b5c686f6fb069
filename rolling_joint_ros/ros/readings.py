"""Checks the tendon values in messages. Stamps are in nanoseconds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from rolling_joint_ros.errors import InputError

FIELDS = {"tension": "effort", "displacement": "position", "motor": "position"}
"""The field of a JointState that holds each kind of actuation."""
_RESTART = 10**9
"""A stamp that goes back by more than this begins anew, as when a bag loops."""


def checked(
    values: Sequence[float], names: Sequence[str], tension_tolerance: float | None
) -> list[float]:
    """Return one finite number for each name. With a tolerance, they are tensions."""
    if len(values) != len(names):
        raise InputError(f"got {len(values)} values; expected {len(names)}, for {', '.join(names)}")
    if not all(map(math.isfinite, values)):
        raise InputError(f"got {list(values)} for {', '.join(names)}; expected finite numbers")
    if tension_tolerance is None or min(values, default=0) >= 0:
        return list(values)
    if min(values) < -tension_tolerance:
        raise InputError(
            f"got a tension of {min(values):g} N for {names[list(values).index(min(values))]}; "
            f"expected none below -{tension_tolerance:g} N (negative_tension_tolerance)"
        )
    return [max(value, 0.0) for value in values]


def by_name(
    message: Any, field: str, names: Sequence[str], tension_tolerance: float | None
) -> dict[str, float]:
    """Return the tendons' values in the `effort` or `position` field of a JointState."""
    places = {name: index for index, name in enumerate(message.name) if name in names}
    values = getattr(message, field)
    if places and len(values) != len(message.name):
        raise InputError(f"has {len(message.name)} names and {len(values)} values in `{field}`")
    found = [values[index] for index in places.values()]
    tolerance = tension_tolerance if field == "effort" else None
    return dict(zip(places, checked(found, list(places), tolerance), strict=True))


class InOrder:
    """Refuses a reading that a newer one has overtaken, since it would take the motion back."""

    def __init__(self) -> None:
        self._stamps: dict[str, int] = {}

    def check(self, names: Any, stamp: int) -> None:
        for name in names if stamp else ():
            if 0 < (gap := self._stamps.get(name, 0) - stamp) <= _RESTART:
                raise InputError(f"is stamped {gap / 1e6:.3g} ms before the last one for {name}")
        self._stamps.update(dict.fromkeys(names, stamp))


class TendonStates:
    """Gathers one field of JointState messages, which may each have only some of the tendons."""

    def __init__(self, names: Sequence[str], field: str) -> None:
        self.names, self.field = names, field
        self.fresh: set[str] = set()
        self.heard = False
        self.order = InOrder()
        self._values: dict[str, float] = {}
        self._times: dict[str, float] = {}

    def read(
        self, message: Any, tension_tolerance: float | None, stamp: int = 0, now: float = 0
    ) -> bool:
        """Return whether a round is complete: every tendon is fresh, or one has come twice."""
        self.heard = True
        found = by_name(message, self.field, self.names, tension_tolerance)
        self.order.check(found, stamp)
        repeats = not self.fresh.isdisjoint(found)
        self._values |= found
        self._times |= dict.fromkeys(found, now)
        self.fresh |= set(found)
        return not self.missing and (repeats or len(self.fresh) == len(self.names))

    @property
    def missing(self) -> list[str]:
        """The tendons that no message has named yet."""
        return [name for name in self.names if name not in self._values]

    @property
    def oldest(self) -> float:
        """The `now` at which the tendon that has been silent the longest was read."""
        return min(self._times.values())

    def take(self) -> list[float]:
        self.fresh = set()
        return [self._values[name] for name in self.names]
