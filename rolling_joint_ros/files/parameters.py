"""ROS 2 parameter files, read without ROS."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rolling_joint_ros.errors import InputError, MechanismError
from rolling_joint_ros.files.context import Memo, Remarks
from rolling_joint_ros.files.examples import find_file
from rolling_joint_ros.files.keys import Keys, choices
from rolling_joint_ros.files.mechanism_keys import build_mechanism, read_gravity
from rolling_joint_ros.files.obstacle_keys import unit_doubts
from rolling_joint_ros.files.sections import (
    CHAINS,
    EVERY_NODE,
    Doubt,
    Entry,
    Reading,
    full_name,
    read_for,
)
from rolling_joint_ros.files.settings import Settings, check_names, read_settings
from rolling_joint_ros.files.yaml_tree import Node, format_yaml, odd_space_in, read_yaml
from rolling_joint_ros.model.mechanism import Mechanism, with_gravity

_PREFIX = "mechanism."
_MOST_DOUBTS = 10
_LOG = logging.getLogger("rolling_joint_ros")


@dataclass(frozen=True)
class Configuration:
    """All that a node's parameters say.

    `notes` are choices that the user should know of, and `warnings` things to mend.
    """

    mechanism: Mechanism
    settings: Settings
    notes: list[str]
    warnings: tuple[str, ...] = ()


def configure(
    values: Mapping[str, Any],
    folder: Path,
    remarks: Remarks | None = None,
    memo: Memo | None = None,
) -> Configuration:
    """Check a node's dotted parameters. An error's key is the parameter's whole name."""
    geometry = {key[len(_PREFIX) :]: v for key, v in values.items() if key.startswith(_PREFIX)}
    if not geometry:
        check_names(values)  # a misspelt `mechanism` gets the better message there
        raise MechanismError(
            "missing; expected the geometry, in a parameter file under `/**` or this node's name",
            "mechanism",
        )
    remarks = remarks or Remarks()
    try:
        mechanism = build_mechanism(geometry, folder, remarks, memo)
    except MechanismError as error:
        raise MechanismError(error.problem, (_PREFIX + error.key).rstrip(".")) from None
    settings = _settings_for(mechanism, values)
    remarks.warnings.extend(unit_doubts(settings.obstacles, mechanism))
    return Configuration(mechanism, settings, remarks.notes, (*remarks.warnings,))


def _settings_for(mechanism: Mechanism, values: Mapping[str, Any]) -> Settings:
    settings = read_settings(values, mechanism)
    if settings.actuation == "motor" and not mechanism.motors:
        raise MechanismError("got 'motor'; expected mechanism.motor_names for that", "actuation")
    return settings


def is_geometry(key: str) -> bool:
    return key.startswith(_PREFIX) and key != "mechanism.gravity"


def reconfigure(configuration: Configuration, values: Mapping[str, Any]) -> Configuration:
    """As `configure`, but much faster, for values with the same geometry as before."""
    gravity = read_gravity(Keys({"gravity": values.get("mechanism.gravity")}, "mechanism"))
    mechanism = with_gravity(configuration.mechanism, gravity)
    return Configuration(mechanism, _settings_for(mechanism, values), [])


class ParameterFile:
    """A file's parameters, by node and dotted key, and the line of each."""

    def __init__(self, source: str | os.PathLike[str]) -> None:
        self.path = find_file(source)
        self.sections: dict[str, dict[str, Entry]] = {}
        self._lines: dict[str, dict[str, int]] = {}
        self._ranks: dict[str, int] = {}
        try:
            root = read_yaml(self.path)
        except InputError as error:
            hint = odd_space_in(self.path) if "not valid YAML" in str(error) else ""
            raise MechanismError(f"{error}{hint}") from None
        self._find_sections(root, ())
        if not self.sections:
            top = root.value if isinstance(root.value, dict) else {}
            name, node = next(iter(top.items()), ("", root))
            if isinstance(node.value, dict) and node.value and name != "mechanism":
                name, node = next(iter(node.value.items()))
            found = f"{name}: {choices(name, ['ros__parameters'])}" if name else "has no parameters"
            raise MechanismError(
                f"{self.path}:{node.key_line or 1}: {found}. A parameter file begins with `/**:`, "
                f"`ros__parameters:` and `mechanism:`, each inside the one before"
                f"{odd_space_in(self.path)}"
            )

    def _find_sections(self, node: Node, names: tuple[str, ...]) -> None:
        for key, child in node.value.items() if isinstance(node.value, dict) else ():
            if key != "ros__parameters":
                self._find_sections(child, (*names, key))
            elif isinstance(child.value, dict):
                self._read_section(child, "/".join(names))

    def _read_section(self, node: Node, written: str) -> None:
        """ROS ranks a section by where its name, as it is written, first stands."""
        name = full_name(written) if written else EVERY_NODE
        rank = self._ranks.setdefault(written, len(self._ranks))
        entries, lines = self.sections.setdefault(name, {}), self._lines.setdefault(name, {})
        for key, leaf in node.leaves():
            if key in entries and entries[key].rank > rank:
                continue
            if key in entries and entries[key].rank == rank:
                raise MechanismError(
                    f"{self.path}:{leaf.key_line}: {key}: is repeated; it first stands on line "
                    f"{lines[key]}"
                )
            lines[key] = leaf.key_line
            if not isinstance(leaf.value, dict):
                entries[key] = Entry(leaf.plain(), leaf.plain(octal=True), lines[key], name, rank)

    def reading(self, node: str = "solver_node", alone: bool = True) -> Reading:
        """Return what applies to a node. `node` is a name, or a full name with its namespace."""
        try:
            return read_for(self.sections, full_name(node), alone)
        except MechanismError as error:
            raise MechanismError(f"{self.path}: {error}") from None

    def warnings(self, doubts: list[Doubt], node: str) -> tuple[str, ...]:
        """Put doubts into words: those about limits, and the first few of the others."""
        doubts = sorted(doubts, key=lambda doubt: doubt.safer_limit is None)
        return tuple(
            f"{self.path}:{doubt.ours.line}: {doubt.describe(full_name(node))}"
            for place, doubt in enumerate(doubts)
            if place < _MOST_DOUBTS or doubt.safer_limit is not None
        )

    def values(self, node: str = "solver_node") -> dict[str, Any]:
        """Return a node's parameters, with the paths of the files that they name made absolute."""
        return self.with_paths(self._entries(node))

    def with_paths(self, entries: Mapping[str, Entry]) -> dict[str, Any]:
        values = {key: entry.value for key, entry in entries.items()}
        return {
            key: str(self.path.parent.absolute() / value) if names_file(key, value) else value
            for key, value in values.items()
        }

    def _entries(self, node: str) -> Mapping[str, Entry]:
        """If no section applies, the first one's mistakes are the likeliest cause."""
        return self.reading(node).entries or next(iter(self.sections.values()))

    def rewritten(self, changes: Mapping[str, Any], folder: Path) -> str:
        """Return the text for a file in `folder`, with these changes and all else kept."""
        sections = {
            name: {key: entry.value for key, entry in entries.items()}
            for name, entries in self.sections.items()
        }
        homes = self._entries("solver_node")
        for key, value in changes.items():
            for section in {entry.section for entry in homes.values()} if value is None else ():
                sections[section].pop(key, None)
            sections[homes.get(key, homes[min(CHAINS & homes.keys())]).section][key] = value
        for values in sections.values():
            for key, value in values.items():
                if names_file(key, value) and not os.path.isabs(value):
                    values[key] = os.path.relpath(
                        (self.path.parent / value).resolve(), folder.resolve()
                    )
        return format_yaml(sections)

    def configuration(
        self, node: str = "solver_node", remarks: Remarks | None = None
    ) -> Configuration:
        """Check everything that applies to a node. Errors give the file, the line and the key."""
        values, warnings = self.values(node), self.warnings(self.reading(node).doubts, node)
        try:
            found = configure(values, self.path.parent, remarks)
            return replace(found, warnings=(*warnings, *found.warnings))
        except MechanismError as error:
            raise self.located(error, node) from None

    def located(self, error: MechanismError, node: str, alone: bool = True) -> MechanismError:
        """Return the error with this file and the line of its key."""
        entries = self._entries(node) if alone else self.reading(node, alone).entries
        lines: dict[str, int] = {}
        for section in dict.fromkeys(entry.section for entry in entries.values()):
            lines |= self._lines[section]
        lines |= {key: entry.line for key, entry in entries.items()}
        key = error.key
        while key and key not in lines:
            key = key.rpartition(".")[0]
        located = MechanismError(
            f"{self.path}:{lines.get(key, 1)}: {error}{odd_space_in(self.path)}"
        )
        located.key = error.key
        return located


def names_file(key: str, value: Any) -> bool:
    is_key = key.startswith(_PREFIX) and key.endswith((".parent.file", ".child.file"))
    is_key = is_key or bool(re.fullmatch(r"mechanism\.links\.[^.]+\.mesh", key))
    return is_key and isinstance(value, str)


def log_remarks(remarks: Iterable[str]) -> None:
    """The library's notes and warnings go to its logger, which by default prints them."""
    for remark in remarks:
        _LOG.warning(remark)


def load_mechanism(source: str | os.PathLike[str], *, node: str = "solver_node") -> Mechanism:
    """Read a parameter file, or the example of that name.

    `node`, a node's full name, chooses among several mechanisms in one file. Notes on the file,
    such as a range that was narrowed, go to the logger `rolling_joint_ros`.
    """
    configuration = ParameterFile(source).configuration(node)
    log_remarks([*configuration.warnings, *configuration.notes])
    if configuration.settings.loads:
        left_out = "its obstacles and springs are not part of the mechanism; pass them as `loads`"
        log_remarks([f"{source}: {left_out}"])
    return configuration.mechanism


def mechanism_from_dict(keys: Mapping[str, Any]) -> Mechanism:
    """Build a mechanism from what a parameter file has under `mechanism`."""
    if not isinstance(keys, Mapping):
        raise MechanismError(f"got {repr(keys)[:200]}; expected a dictionary")
    mechanism = build_mechanism(keys, Path(), remarks := Remarks())
    log_remarks([*remarks.warnings, *remarks.notes])
    return mechanism
