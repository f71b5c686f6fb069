"""Where a result's numbers lie in its record, and how a hand's record is made of its digits'."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from rolling_joint_ros.model.arrays import Array, frozen
from rolling_joint_ros.model.mechanism import Mechanism, digits_of, is_compound
from rolling_joint_ros.statics.kernel import layouts

_DOUBLE = np.dtype(float).itemsize
_SUMMED = [layouts.SUMMARY.names.index(name) for name in ("joints", "tendons", "iterations")]
_RESIDUAL, _MISS = (layouts.SUMMARY.names.index(name) for name in ("residual", "miss"))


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
        self.width: int = self.dtype.itemsize // _DOUBLE
        self.fields = {
            name: (np.dtype((float, kind.shape[1:])), kind.shape[0], at)
            for name, (kind, at) in self.dtype.fields.items()
            if kind.shape
        }
        """The arguments of `np.frombuffer` for each array."""
        self.size = mechanism.typical_size
        self.rolls = np.array([not joint.is_pin for joint in mechanism.joints])
        first = self.dtype.fields["summary"][1]
        self.numbers = {name: first + at for name, (_, at) in layouts.SUMMARY.fields.items()}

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
        ends = np.cumsum([self.fields["digits"][2], *(d.dtype.itemsize for d in self.digits)])
        return [record[first:last] for first, last in zip(ends, ends[1:], strict=False)]

    def joined(self, rows: Array) -> Array:
        """Return a hand's records, for rows of its digits' records side by side."""
        sources, summaries, bases, lower_bases = self._sources
        records = rows.take(sources, axis=1)
        whole = records.view(self.dtype)[:, 0]
        poses, points = whole["poses"], whole["contact_points"]
        poses[:] = bases @ poses
        points[:] = (lower_bases[..., :3] @ points[..., None])[..., 0] + lower_bases[..., 3]
        each = rows.take(summaries, axis=1)
        summary = records[:, : each.shape[2]]
        summary[:] = each.min(axis=1)
        summary[:, _SUMMED] = each.sum(axis=1)[:, _SUMMED]
        summary[:, _RESIDUAL] = each[..., _RESIDUAL].max(axis=1)
        summary[:, _MISS] = np.hypot.reduce(each[..., _MISS], axis=1)
        records[np.isnan(summary[:, 0])] = np.nan
        return records

    @cached_property
    def _sources(self) -> tuple[np.ndarray, np.ndarray, Array, Array]:
        """Where in such a row each number and each digit's summary is, and the digits' bases."""
        places, parts, first = np.zeros(1, self.dtype), [], 0
        for digit in self.digits:
            parts.append(np.arange(first, first := first + digit.width, dtype=float))
        places["digits"] = np.concatenate(parts)
        views = [part.view(d.dtype)[0] for part, d in zip(parts, self.digits, strict=True)]
        for name, (_, count, _) in self.fields.items():
            if count and name != "digits":
                places[name] = np.concatenate([view[name] for view in views])
        summaries = np.array([part[: len(layouts.SUMMARY)] for part in parts], int)
        digits = digits_of(self.mechanism)
        bases = np.array([digit.base for digit in digits for _ in digit.chain.links])
        lower_bases = bases[list(self.mechanism.lower_links), :3]
        return places.view(float).astype(int), summaries, bases, lower_bases
