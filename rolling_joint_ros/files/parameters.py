"""ROS 2 parameter files, read without ROS."""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rolling_joint_ros.errors import InputError, MechanismError
from rolling_joint_ros.files.examples import find_file
from rolling_joint_ros.files.keys import choices
from rolling_joint_ros.files.mechanism_keys import build_mechanism
from rolling_joint_ros.files.settings import Settings, read_settings
from rolling_joint_ros.files.yaml_tree import Node, format_yaml, read_yaml
from rolling_joint_ros.model.mechanism import Mechanism

_PREFIX = "mechanism."
_LOG = logging.getLogger("rolling_joint_ros")


@dataclass(frozen=True)
class Configuration:
    """All that a node's parameters say. `notes` are choices that the user should know of."""

    mechanism: Mechanism
    settings: Settings
    notes: list[str]


def configure(values: Mapping[str, Any], folder: Path) -> Configuration:
    """Check a node's dotted parameters. An error's key is the parameter's whole name."""
    geometry = {key[len(_PREFIX) :]: v for key, v in values.items() if key.startswith(_PREFIX)}
    if not geometry:
        read_settings(values, 10_000)  # a misspelt `mechanism` gets the better message there
        raise MechanismError(
            "missing; expected the geometry, in a parameter file under `/**` or this node's name",
            "mechanism",
        )
    try:
        mechanism, notes = build_mechanism(geometry, folder)
    except MechanismError as error:
        raise MechanismError(error.problem, (_PREFIX + error.key).rstrip(".")) from None
    return Configuration(mechanism, read_settings(values, len(mechanism.links)), notes)


class ParameterFile:
    """A file's parameters, by node and dotted key, and the line of each."""

    def __init__(self, source: str | os.PathLike[str]) -> None:
        self.path = find_file(source)
        self.sections: dict[str, dict[str, Any]] = {}
        self._lines: dict[str, dict[str, int]] = {}
        try:
            root = read_yaml(self.path)
        except InputError as error:
            raise MechanismError(str(error)) from None
        self._find_sections(root, "")
        if not self.sections:
            top = root.value if isinstance(root.value, dict) else {}
            name, node = next(iter(top.items()), ("", root))
            if isinstance(node.value, dict) and node.value and name != "mechanism":
                name, node = next(iter(node.value.items()))
            found = f"{name}: {choices(name, ['ros__parameters'])}" if name else "has no parameters"
            raise MechanismError(
                f"{self.path}:{node.key_line or 1}: {found}. A parameter file begins with `/**:`, "
                "`ros__parameters:` and `mechanism:`, each inside the one before"
            )

    def _find_sections(self, node: Node, name: str) -> None:
        for key, child in node.value.items() if isinstance(node.value, dict) else ():
            if key != "ros__parameters":
                self._find_sections(child, f"{name}/{key.strip('/')}")
            elif isinstance(child.value, dict):
                values = self.sections.setdefault(name or "/**", {})
                lines = self._lines.setdefault(name or "/**", {})
                for dotted, leaf in child.leaves():
                    if dotted in values:
                        raise MechanismError(
                            f"{self.path}:{leaf.key_line}: {dotted}: is repeated; it first stands "
                            f"on line {lines[dotted]}"
                        )
                    lines[dotted] = leaf.key_line
                    if not isinstance(leaf.value, dict):
                        values[dotted] = leaf.plain()

    def sections_for(self, node: str = "solver_node") -> list[str]:
        """Name the sections that apply to a node, from the least to the most specific.

        Those are `/**`, the section with the geometry whatever its name, and the node's own.
        `node` is a name, or a full name with its namespace where several sections have geometry.
        """
        namespace, _, name = f"/{node.strip('/')}".rpartition("/")
        owners = [
            section
            for section, values in self.sections.items()
            if section != "/**" and any(key.startswith(_PREFIX) for key in values)
        ]
        if len(owners) > 1:
            inside = [section for section in owners if section.rpartition("/")[0] == namespace]
            chosen = [section for section in owners if section == f"{namespace}/{name}"] or inside
            if len(chosen) != 1:
                raise MechanismError(
                    f"{self.path}: has a mechanism under each of {', '.join(owners)}; choose "
                    "one by its node's full name or namespace"
                )
            owners = chosen
        own = [f"{namespace}/**", f"/**/{name}", f"/{name}", f"{namespace}/{name}"]
        found = [section for section in ("/**", *owners, *own) if section in self.sections]
        return list(dict.fromkeys(found)) or list(self.sections)[:1]

    def values(self, node: str = "solver_node") -> dict[str, Any]:
        """Return a node's parameters, with the paths of the files that they name made absolute."""
        values: dict[str, Any] = {}
        for section in self.sections_for(node):
            values |= self.sections[section]
        return {
            key: str(self.path.parent.absolute() / value) if names_file(key, value) else value
            for key, value in values.items()
        }

    def rewritten(self, changes: Mapping[str, Any], folder: Path) -> str:
        """Return the text for a file in `folder`, with these changes and all else kept."""
        sections = {name: dict(values) for name, values in self.sections.items()}
        order = self.sections_for()
        for key, value in changes.items():
            homes = [name for name in order if key in sections[name]]
            homes = homes or [name for name in order if "mechanism.chain" in sections[name]]
            sections[homes[-1]][key] = value
        for values in sections.values():
            for key, value in values.items():
                if names_file(key, value) and not os.path.isabs(value):
                    values[key] = os.path.relpath(
                        (self.path.parent / value).resolve(), folder.resolve()
                    )
        return format_yaml(sections)

    def configuration(self, node: str = "solver_node") -> Configuration:
        """Check everything that applies to a node. Errors give the file, the line and the key."""
        values = self.values(node)
        try:
            return configure(values, self.path.parent)
        except MechanismError as error:
            lines: dict[str, int] = {}
            for section in self.sections_for(node):
                lines |= self._lines[section]
            key = error.key
            while key and key not in lines:
                key = key.rpartition(".")[0]
            located = MechanismError(f"{self.path}:{lines.get(key, 1)}: {error}")
            located.key = error.key
            raise located from None


def names_file(key: str, value: Any) -> bool:
    is_key = key.startswith(_PREFIX) and key.endswith((".parent.file", ".child.file"))
    return is_key and isinstance(value, str)


def load_mechanism(source: str | os.PathLike[str], *, node: str = "solver_node") -> Mechanism:
    """Read a parameter file, or the example of that name.

    `node`, a node's full name, chooses among several mechanisms in one file. Notes on the file,
    such as a range that was narrowed, go to the logger `rolling_joint_ros`.
    """
    configuration = ParameterFile(source).configuration(node)
    for note in configuration.notes:
        _LOG.warning(note)
    return configuration.mechanism


def mechanism_from_dict(keys: Mapping[str, Any]) -> Mechanism:
    """Build a mechanism from what a parameter file has under `mechanism`."""
    if not isinstance(keys, Mapping):
        raise MechanismError(f"got {repr(keys)[:200]}; expected a dictionary")
    mechanism, notes = build_mechanism(keys, Path())
    for note in notes:
        _LOG.warning(note)
    return mechanism
