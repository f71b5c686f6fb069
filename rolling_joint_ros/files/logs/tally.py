"""Counts what was mended in a table, so that each kind gets one note."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from rolling_joint_ros.files.table import Row

_MOST_NAMED = 10


class Tally:
    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._places: dict[str, list[str]] = {}

    def add(self, what: str, row: Row) -> None:
        places = self._places.setdefault(what, [])
        if row.place not in places[-1:]:
            self._counts[what] += 1
            places[_MOST_NAMED:] = [row.place]

    def notes(self) -> list[str]:
        return [f"{listed(self._places[what], n)}: {what}" for what, n in self._counts.items()]


def listed(places: Sequence[str], count: int) -> str:
    """Return "log.csv:3, 7 and 20 more" for the first places of `count`."""
    words, last = [], None
    for place in places[:_MOST_NAMED]:
        source, _, line = place.rpartition(":")
        words.append(line if source == last else place)
        last = source
    return ", ".join(words) + (f" and {count - len(words)} more" if count > len(words) else "")
