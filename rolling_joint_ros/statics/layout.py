"""Where a result's numbers lie in its record, and how a hand's record is made of its digits'."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from rolling_joint_ros.model.arrays import Array, frozen
from rolling_joint_ros.model.mechanism import Mechanism, digits_of, is_compound
from rolling_joint_ros.statics.kernel import Joiner, layouts

_DOUBLE = np.dtype(float).itemsize


class Layout:
    """Where each array, and each number of the summary, lies in a mechanism's records.

    A hand's record has the whole arrays, in the palm's frame, and then its `digits`' own records.
    """

    def __init__(self, mechanism: Mechanism) -> None:
        self.mechanism = mechanism
        self.digits = [Layout(d.chain) for d in digits_of(mechanism) if is_compound(mechanism)]
        counts = len(mechanism.joints), len(mechanism.tendons), len(mechanism.ties)
        self.dtype = layouts.result_type(*counts, mechanism.has_friction and not self.digits)
        if self.digits:
            kinds = {name: self.dtype[name] for name in self.dtype.names}
            kinds["poses"] = np.dtype((float, (len(mechanism.links), 4, 4)))
            kinds["digits"] = np.dtype((float, (sum(each.width for each in self.digits),)))
            self.dtype = np.dtype(list(kinds.items()))
        self.shape = [
            (len(d.chain.links), len(d.chain.tendons), len(d.chain.ties))
            for d in digits_of(mechanism)
        ]
        self.digit_sizes: list[int] = [digit.dtype.itemsize for digit in self.digits]
        self.width: int = self.dtype.itemsize // _DOUBLE
        self.fields = {
            name: (np.dtype((float, kind.shape[1:])), kind.shape[0], at)
            for name, (kind, at) in self.dtype.fields.items()
            if kind.shape
        }
        """The arguments of `np.frombuffer` for each array."""
        self.size = mechanism.typical_size
        held = [mechanism.links[k + 1].ligaments for k in mechanism.lower_links]
        self.strengths = np.array([each.strength if each else 0.0 for each in held])
        """Of each joint's ligaments; zero if it has none."""
        self.rolls = np.array([not j.is_pin for j in mechanism.joints]) & (self.strengths == 0)
        """Whether only friction and pressure hold each joint together."""
        first = self.dtype.fields["summary"][1]
        self.numbers = {name: first + at for name, (_, at) in layouts.SUMMARY.fields.items()}

    def __getstate__(self) -> dict[str, Any]:
        return {"mechanism": self.mechanism}

    def __setstate__(self, stored: dict[str, Any]) -> None:
        """A pickle may come from a release that counted the offsets in another way."""
        vars(self).update(vars(Layout(stored["mechanism"])))

    def migrated(self, records: Array) -> Array:
        """A pickle's records may come from a release whose summary lacked its last numbers."""
        missing = self.width - records.shape[-1]
        end = layouts.SUMMARY.itemsize // _DOUBLE - missing
        return frozen(np.ascontiguousarray(np.insert(records, [end] * missing, 0.0, axis=-1)))

    def split(self, record: bytes) -> list[bytes]:
        """Return the digits' records in a hand's."""
        ends = np.cumsum([self.fields["digits"][2], *self.digit_sizes])
        return [record[first:last] for first, last in zip(ends, ends[1:], strict=False)]

    @cached_property
    def joiner(self) -> Joiner:
        """Joins the digits' records. Records that hold their own indices show what goes where."""
        places, parts, first = np.zeros(1, self.dtype), [], 0
        for digit in self.digits:
            parts.append(np.arange(first, first := first + digit.width, dtype=float))
        places["digits"] = np.concatenate(parts)
        views = [part.view(d.dtype)[0] for part, d in zip(parts, self.digits, strict=True)]
        for name, (_, count, _) in self.fields.items():
            if count and name != "digits":
                places[name] = np.concatenate([view[name] for view in views])
        digits, summaries = digits_of(self.mechanism), [part[0] for part in parts]
        bases = np.array([digit.base for digit in digits for _ in digit.chain.links])
        poses = self.fields["poses"][2] // _DOUBLE, bases
        points = (
            self.fields["contact_points"][2] // _DOUBLE,
            bases[list(self.mechanism.lower_links)],
        )
        return Joiner(
            places.view(float).astype(int), summaries, layouts.SUMMARY.names, poses, points
        )
