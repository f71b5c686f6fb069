"""Finds a group of columns, such as all tensions, among those that ROS topics have left."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.logs.series import FRAME
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.files.table import Table

ARRAY_TOPICS = {
    "tension": "tendon_tensions",
    "length": "tendon_lengths",
    "displacement": "tendon_displacements",
    "motor": "motor_angles",
}
_POSITIONS = (
    "pose/position",
    "transform/translation",
    "translation",
    "point",
)
_VECTORS = {"force": ("wrench/force",), "moment": ("wrench/torque",)}
_ELEMENT = re.compile(r"(.+)/data(?:\[\d+\]|\.\d+|/\d+)")
_NOT_MEASURED = re.compile(
    r".*/(state/\w+|tip_target|goal_pose|estimated_wrench|link_\d+/wrench)|/tf(_static)?/.*"
)
Found = dict[str, dict[str, int]]
"""By topic: the index of the column of each of a group's members."""


class Topics:
    """`members` has each group's tendons, motors, joints or axes."""

    def __init__(
        self, table: Table, members: Mapping[str, Sequence[str]], settings: Settings
    ) -> None:
        self._table, self._groups, self._settings = table, members, settings
        self._places = {
            "/" + title.lstrip("/"): index
            for index, title in enumerate(table.header)
            if "/" in title.strip("/")
        }

    def offers(self, group: str) -> Found:
        """Return every topic that has this group, or a part of it."""
        members, kind = self._groups[group], group.rpartition("/")[2]
        found: Found = {}
        if tuple(members) == tuple("xyz") and group not in ARRAY_TOPICS:
            ends = {f"{p}/{axis}": axis for p in _VECTORS.get(kind, _POSITIONS) for axis in "xyz"}
        elif group == "angle":
            names = {f"joint_{j}" if j.isdecimal() else j: j for j in members}
            prefixes = self._settings.frame_prefix, ""
            ends = {f"{p}{name}/position": j for p in prefixes for name, j in names.items()}
        else:
            field = "effort" if group == "tension" else "position"
            ends = {f"{self._settings.tendon_prefix}{name}/{field}": name for name in members}
        arrays: dict[str, list[int]] = {}
        for title, index in self._places.items():
            if end := next((end for end in ends if title.endswith(f"/{end}")), ""):
                found.setdefault(title[: -len(end) - 1], {})[ends[end]] = index
            elif element := _ELEMENT.fullmatch(title):
                arrays.setdefault(element[1], []).append(index)
        for topic, indices in arrays.items():
            if len(indices) == len(members):
                indices.sort(key=lambda i: (len(self._table.header[i]), self._table.header[i]))
                found[topic] = dict(zip(members, indices, strict=True))
        return found

    def usual(self, group: str, actuation: str) -> tuple[str, dict[str, int]] | None:
        """Return the topic that stands for a group unless the user says otherwise.

        That of a digit's tip or load has the digit's name in it.
        """
        digit, _, kind = group.rpartition("/")
        offers = {t: c for t, c in self.offers(group).items() if not _NOT_MEASURED.fullmatch(t)}
        if digit or kind in _VECTORS:
            offers = {t: c for t, c in offers.items() if self._digit_in(t) == digit}
        arrays = [t for t, columns in offers.items() if self._is_array(columns)]
        others = [t for t in offers if t not in arrays and group != "length"]
        ranks = [
            _named(others, "tendon_states"),
            _named(arrays, ARRAY_TOPICS.get(group, "")),
            _named(others, "wrench") if kind in _VECTORS else others,
            _named(arrays, "tendon_commands") if group == actuation else [],
        ]
        topics = next((rank for rank in ranks if rank), [])
        if len(topics) == 1:
            return topics[0], offers[topics[0]]
        columns = {member: index for t in topics for member, index in offers[t].items()}
        if len(columns) < sum(len(offers[topic]) for topic in topics):
            raise InputError(
                f"{self._table.path}: {' and '.join(topics)} could each give `{group}`; choose "
                f"one with --map {group}={topics[-1]}, or none with --map {group}="
            )
        return (", ".join(topics), columns) if topics else None

    def frame_column(self, topic: str) -> int | None:
        index = self._places.get(f"{topic}/{FRAME}")
        return index or self._places.get(f"{topic.removesuffix('/pose')}/{FRAME}")  # of Odometry

    def frame_of(self, topic: str) -> str | None:
        """Return the `frame_id` of its first message, if that was recorded."""
        if (index := self.frame_column(topic)) is None:
            return None
        return next((r.text(index) for r in self._table.sample if r.text(index)), "").lstrip("/")

    def has(self, name: str) -> list[str]:
        """Return the topics that end in this pattern, in any namespace."""
        found = (re.match(rf"(.*/{name})/", title) for title in self._places)
        return list(dict.fromkeys(match[1] for match in found if match))

    def _digit_in(self, topic: str) -> str:
        return next((part for part in topic.split("/")[::-1] if f"{part}/tip" in self._groups), "")

    def _is_array(self, columns: Mapping[str, int]) -> bool:
        return bool(_ELEMENT.fullmatch(self._table.header[next(iter(columns.values()))]))


def _named(topics: Sequence[str], name: str) -> list[str]:
    return [topic for topic in topics if topic.endswith(f"/{name}")]
