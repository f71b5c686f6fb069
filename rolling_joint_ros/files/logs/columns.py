"""Says which of a table's columns holds what: by the user's map, by its title, or by its topic."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.keys import choices
from rolling_joint_ros.files.logs.topics import Topics
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.files.table import Column, Table, factor_of, key_of, split_title
from rolling_joint_ros.files.units import (
    ANGLE_UNITS,
    FORCE_UNITS,
    LENGTH_UNITS,
    MOMENT_UNITS,
    TIME_UNITS,
)
from rolling_joint_ros.model.mechanism import Mechanism, digits_of, input_names

MODES = {
    "tension": FORCE_UNITS,
    "length": LENGTH_UNITS,
    "displacement": LENGTH_UNITS,
    "motor": ANGLE_UNITS,
}
_UNITS = MODES | {
    "force": FORCE_UNITS,
    "moment": MOMENT_UNITS,
    "angle": ANGLE_UNITS,
    "time": TIME_UNITS,
}
_NUMBERED = re.compile(r"link_(?P<link>\d{1,9})_[xyz]|angle_(?P<joint>\d{1,9})")
_OF_A_DIGIT = re.compile(r"(\w+/)?(link_\d+|tip|force|moment)_[xyz]|(angle_)?\w+/joint_\d+")
_SCALED = re.compile(r"(\d+\.?\d*(?:e[-+]?\d+)?|\.\d+)?\s*(.*)", re.ASCII)


def members_of(mechanism: Mechanism) -> dict[str, Sequence[str]]:
    """Return each group of columns. A column's name is the group's, `_` and a member's."""
    places = [*tip_groups(mechanism), *mechanism.link_names]
    loads = [digit.named(kind) for digit in digits_of(mechanism) for kind in ("force", "moment")]
    joints = mechanism.joint_names if mechanism.mounts else map(str, range(len(mechanism.joints)))
    return (
        {mode: input_names(mechanism, mode) for mode in MODES}
        | dict.fromkeys(("force", "moment", *loads, *places), tuple("xyz"))
        | {"angle": list(joints)}
    )


def tip_groups(mechanism: Mechanism) -> dict[str, int]:
    """Return the group of each digit's tip, such as `tip` or `index/tip`, with its link."""
    return {digit.named("tip"): digit.tip for digit in digits_of(mechanism)}


def other_titles(mechanism: Mechanism) -> dict[str, tuple[str, ...]]:
    """A hand's angle may also have its joint's name alone, or its place in `joint_angles`."""
    joints = enumerate(mechanism.joint_names if mechanism.mounts else ())
    return {f"angle_{name}": (name, f"angle_{j}") for j, name in joints}


def input_keys(mechanism: Mechanism) -> set[str]:
    """Return the keys of all titles that an input's column may have, with its mode or without."""
    names = ((mode, name) for mode in MODES for name in input_names(mechanism, mode))
    return {key_of(title) for mode, name in names for title in (name, f"{mode}_{name}")}


def sources_in(mapping: Mapping[str, str]) -> set[str]:
    """Return the keys of the columns that a map names, by which a table's header is known."""
    parts = (part for text in mapping.values() for part in re.split("[,:]", str(text)))
    return {key_of(part.strip().lstrip("-")) for part in parts if part.strip()}


class Columns:
    """`mapping` has a column's or a group's name, and its source; see docs/logs.md."""

    def __init__(
        self, table: Table, mechanism: Mechanism, settings: Settings, mapping: Mapping[str, str]
    ) -> None:
        self.table, self.members = table, members_of(mechanism)
        self.topics = Topics(table, self.members, settings)
        self.topic_of: dict[str, str] = {}
        """The topic from which each group comes, if it does."""
        self.used: set[int] = set()
        self._mechanism, self._actuation = mechanism, settings.actuation
        self._mapped: dict[str, Column | None] = {}
        for target, source in mapping.items():
            self._map(str(target).strip(), str(source).strip())
        for name, titles in other_titles(mechanism).items():
            found = (table.column(title, ANGLE_UNITS) for title in titles)
            if table.find(name) is None and (column := next(filter(None, found), None)):
                self._mapped.setdefault(name, Column(column.index, name, column.factor))
        self._taken = {column.index for column in self._mapped.values() if column}

    def check_places(self) -> None:
        """Refuse a column, unless it is mapped, for a link, joint or digit that there is not."""
        mechanism, path = self._mechanism, self.table.path
        known = {
            key_of(f"{g}_{member}") for g, members in self.members.items() for member in members
        }
        last = {"link": len(mechanism.links) - 1, "joint": len(mechanism.joints) - 1}
        for index, title in enumerate(self.table.header):
            if index in self._taken or (key := key_of(title)) in known:
                continue
            if mechanism.mounts and _OF_A_DIGIT.fullmatch(key):
                problem = choices(key, known) if "/" in key else "expected a digit's name before it"
                raise InputError(
                    f"{path}: has the column {title}; {problem}, as in "
                    f"{mechanism.digit_names[0]}/tip_x or angle_{mechanism.joint_names[0]}"
                )
            if (match := _NUMBERED.fullmatch(key)) and int(
                match[kind := str(match.lastgroup)]
            ) > last[kind]:
                raise InputError(
                    f"{path}: has the column {title}; expected {kind}s 0 to {last[kind]}"
                )

    def named(self, name: str, units: Mapping[str, float]) -> Column | None:
        """Return the column that is mapped to this name, or else has it. It counts as used."""
        column = self._mapped.get(name)
        if name not in self._mapped and self.table.find(name) not in self._taken:
            column = self.table.column(name, units)
        if column:
            self.used.add(column.index)
        return column

    def has(self, group: str) -> bool:
        """Whether the map or the titles give any of its columns."""
        return any(self._has(f"{group}_{member}") for member in self.members[group])

    def is_mapped(self, group: str) -> bool:
        return any(self._mapped.get(f"{group}_{member}") for member in self.members[group])

    def on_a_topic(self, group: str) -> bool:
        """Whether a topic has it, where nothing else does. That topic then stands for it."""
        names = {member: f"{group}_{member}" for member in self.members[group]}
        is_open = any(name not in self._mapped for name in names.values())
        if is_open and not any(self.table.find(name) is not None for name in names.values()):
            topic, found = self.topics.usual(group, self._actuation) or ("", {})
            for member, index in found.items():
                if names[member] not in self._mapped and index not in self._taken:
                    self._mapped[names[member]] = Column(index, names[member])
                    self.topic_of[group] = topic
        return group in self.topic_of

    def group(self, group: str) -> list[Column | None]:
        """Return a column for each member, where there is one."""
        if not group.rpartition("/")[2].startswith("link_"):
            self.on_a_topic(group)
        units = _units_of(group)
        return [self.named(f"{group}_{member}", units) for member in self.members[group]]

    def _has(self, name: str) -> bool:
        if name in self._mapped:
            return self._mapped[name] is not None
        return self.table.find(name) not in (None, *self._taken)

    def _map(self, target: str, source: str) -> None:
        owner = f"--map {target}={source}"
        group, names = self._targets(target)
        units, (source, unit) = _units_of(group), _split_unit(self.table, source)
        if not source:
            self._mapped |= dict.fromkeys(names)
            return
        found = self._topic(group, source) if target == group != "time" else {}
        if not found:
            signed = self._signed(owner, source)
            if len(signed) != len(names):
                raise InputError(
                    f"{owner}: gives {len(signed)} columns of {self.table.path}; expected "
                    f"{len(names)}, for {', '.join(names)}"
                )
            found = dict(zip(names, signed, strict=True))
        for name, (sign, index) in found.items():
            factor = _factor(unit, units, owner) if unit else self.table.factor(index, units)
            self._mapped[name] = Column(index, name, sign * factor)

    def _targets(self, target: str) -> tuple[str, list[str]]:
        each = {f"{g}_{member}": g for g, members in self.members.items() for member in members}
        each["time"] = "time"
        if self.members.get(target):
            return target, [f"{target}_{member}" for member in self.members[target]]
        if target not in each:
            valid = [g for g in self.members if self.members[g]] + list(each)
            raise InputError(f"--map: '{target}' is no column or group; {choices(target, valid)}")
        return each[target], [target]

    def _topic(self, group: str, source: str) -> dict[str, tuple[int, int]]:
        topic, sign = "/" + source.lstrip("-").strip("/"), -1 if source[0] == "-" else 1
        offers = self.topics.offers(group)
        if found := offers.get(topic) or offers.get(f"{topic}/pose", {}):
            self.topic_of[group] = topic
        return {f"{group}_{member}": (sign, index) for member, index in found.items()}

    def _signed(self, owner: str, source: str) -> list[tuple[int, int]]:
        found = []
        is_one = _index_of(self.table, source.lstrip("-")) is not None
        parts = [source] if is_one else source.split(",")
        for part in map(str.strip, parts):
            sign, name = (-1, part[1:].strip()) if part.startswith("-") else (1, part)
            pattern = re.compile(".*".join(map(re.escape, name.split("*"))))
            titles = [split_title(title)[0] for title in self.table.header]
            indices = [i for i, title in enumerate(titles) if pattern.fullmatch(title)]
            if "*" not in name or not indices:
                if (index := _index_of(self.table, name)) is None:
                    raise InputError(
                        f"{owner}: {self.table.path} has no such column, or topic with that "
                        f"group; {choices(name, self.table.header)}"
                    )
                indices = [index]
            found += [(sign, index) for index in indices]
        return found


def mapped_column(table: Table, name: str, source: str, units: Mapping[str, float]) -> Column:
    """Return the one column that a map names, with its sign and unit."""
    owner, (title, unit) = f"--map {name}={source}", _split_unit(table, source.strip())
    if (index := _index_of(table, title.lstrip("- "))) is None:
        raise InputError(
            f"{owner}: {table.path} has no such column; {choices(title, table.header)}"
        )
    factor = _factor(unit, units, owner) if unit else table.factor(index, units)
    return Column(index, name, -factor if title.startswith("-") else factor)


def _units_of(group: str) -> Mapping[str, float]:
    return _UNITS.get(group.rpartition("/")[2], LENGTH_UNITS)


def _split_unit(table: Table, source: str) -> tuple[str, str]:
    if ":" not in source or _index_of(table, source.lstrip("-")) is not None:
        return source, ""
    title, _, unit = source.rpartition(":")
    return title.strip(), unit.strip()


def _index_of(table: Table, name: str) -> int | None:
    numbered = re.fullmatch(r"column_([1-9]\d{0,5})", name)
    index = table.find(name)
    if index is None and numbered and int(numbered[1]) <= len(table.header):
        return int(numbered[1]) - 1
    return table.find(f"/{name}") if index is None else index


def _factor(text: str, units: Mapping[str, float], owner: str) -> float:
    """A number before the unit is the size of one count: 0.015mm."""
    count, unit = _SCALED.fullmatch(text).groups()  # type: ignore[union-attr]
    if not 0 < float(count or 1) < 1e15:
        raise InputError(f"{owner}: got the factor {count}; expected a positive number")
    return float(count or 1) * (factor_of(unit, units, f"{owner}: it") if unit else 1.0)
