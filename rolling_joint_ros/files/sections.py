"""Which of a file's sections give a node its parameters.

ROS applies the sections whose names match the node's full name, and the last one wins. Format 1
also applies the section with the geometry and the node's bare name, and the most specific one wins.
A node gets the sections of both. Where the two ways give different values, that is a `Doubt`.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.files.settings import SCALARS, safer

EVERY_NODE = "/**"
CHAINS = frozenset(("mechanism.chain", "mechanism.digit_names"))
"""A node has its geometry if it has one of these."""


@dataclass(frozen=True)
class Entry:
    """One key's value in one section. ROS applies entries in the order of their `rank`."""

    value: Any
    ros_value: Any
    line: int
    section: str
    rank: int


Sections = Mapping[str, Mapping[str, Entry]]


@dataclass(frozen=True)
class Doubt:
    """A key that format 1 and ROS read differently. ROS may give the node no value at all."""

    key: str
    ours: Entry
    ros: Entry | None

    @property
    def safer_limit(self) -> Any:
        """The safer of the two values, or None if the key is no limit."""
        if self.key not in SCALARS:
            return None
        other = self.ros.ros_value if self.ros else SCALARS[self.key].default
        return safer(self.key, self.ours.value, other)

    def describe(self, node: str) -> str:
        ours = f"{self.key} is read in two ways for {node}: as {self.ours.value!r:.60}"
        if self.ros is None:
            ros = f"ROS does not apply the section {self.ours.section} to that node"
        elif self.ros.line == self.ours.line and self.ros.section == self.ours.section:
            ros = f"ROS reads {self.ros.ros_value!r:.60}, since a leading zero means octal"
        else:
            ros = f"ROS takes {self.ros.ros_value!r:.60} from line {self.ros.line}"
            ros += f", the last section that it applies ({self.ros.section})"
        limit = self.safer_limit
        taken = "only `--params-file` follows ROS" if limit is None else f"using the safer {limit}"
        return f"{ours} by this package, while {ros}; {taken}"


@dataclass(frozen=True)
class Reading:
    entries: dict[str, Entry]
    doubts: list[Doubt]


def full_name(node: str) -> str:
    return "/" + "/".join(filter(None, node.split("/")))


def matches(section: str, node: str) -> bool:
    """Whether ROS applies a section to a node: `*` is one part of its name, and `**` any number."""
    pattern = re.escape(section).replace(r"/\*\*", r"(/\w+)*").replace(r"/\*", r"/\w+")
    return re.fullmatch(pattern, node) is not None


def as_ros_reads(sections: Sections, *nodes: str) -> dict[str, Entry]:
    applied = [name for name in sections if any(matches(name, node) for node in nodes)]
    entries = [item for name in applied for item in sections[name].items()]
    return dict(sorted(entries, key=lambda item: item[1].rank))


def read_for(sections: Sections, node: str, alone: bool = True) -> Reading:
    """`alone` says that no other file gives the node its geometry."""
    ros = as_ros_reads(sections, node)
    owner = _owner(sections, node, has_geometry=bool(CHAINS & ros.keys()) or not alone)
    if (
        owner and alone and CHAINS.isdisjoint(ros)
    ):  # the file was written for a node of another name
        ros = as_ros_reads(sections, node, _node_at(owner, node))
    namespace, _, name = node.rpartition("/")
    by_name = [f"/**/{name}", f"/{name}", node]
    order = [EVERY_NODE, owner, f"{namespace}/**", *by_name]
    order = [section for section in dict.fromkeys(order) if section in sections]
    entries = {key: entry for section in order for key, entry in sections[section].items()}
    named = {key: entry for key, entry in entries.items() if entry.section in by_name}
    entries |= {key: entry for key, entry in ros.items() if entry.section not in order} | named

    # Where ROS would give the node no geometry, it stops, and so has no reading of its own.
    compared = entries.keys() if CHAINS & ros.keys() or not alone else ros.keys()
    doubts = [Doubt(key, entries[key], ros.get(key)) for key in compared]
    doubts = [doubt for doubt in doubts if _differs(doubt)]
    for doubt in doubts:
        if doubt.safer_limit is None:
            continue
        if doubt.ros is None and doubt.safer_limit != doubt.ours.value:
            del entries[doubt.key]
        else:
            entries[doubt.key] = replace(doubt.ours, value=doubt.safer_limit)
    return Reading(entries, doubts)


def _differs(doubt: Doubt) -> bool:
    default = SCALARS[doubt.key].default if doubt.key in SCALARS else None
    ours, ros = doubt.ours.value, doubt.ros.ros_value if doubt.ros else default
    return repr(ours) != repr(ros) and ours != ros


def _owner(sections: Sections, node: str, has_geometry: bool) -> str:
    """Return the section other than `/**` with this node's geometry, whatever its name."""
    namespace = node.rpartition("/")[0]
    owners = [name for name in sections if name != EVERY_NODE and _has_geometry(sections[name])]
    if len(owners) > 1:
        inside = [name for name in owners if name.rpartition("/")[0] == namespace]
        chosen = [node] if node in owners else inside
        if len(chosen) == 1:
            return chosen[0]
        if has_geometry and (namespace or any(matches(name, node) for name in owners)):
            return ""
        raise MechanismError(
            f"has a mechanism under each of {', '.join(owners)}; choose one by its node's full "
            "name or namespace"
        )
    if not owners:
        return ""
    home = owners[0].rpartition("/")[0]
    is_anothers = has_geometry and namespace and home and not matches(home, namespace)
    return "" if is_anothers else owners[0]


def _has_geometry(keys: Iterable[str]) -> bool:
    return any(key.startswith("mechanism.") for key in keys)


def _node_at(section: str, node: str) -> str:
    """Return the name that a node would need for this section to be its own, or its solver's."""
    home, _, owner = section.rpartition("/")
    name = node.rpartition("/")[2]
    name = owner if name == "solver_node" and "*" not in owner else name
    return full_name(f"{home.replace('**', '').replace('*', 'any')}/{name}")
