"""Several parameter files, of which a later one overrides the earlier ones, as for a node."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.files.parameters import Configuration, ParameterFile, configure
from rolling_joint_ros.files.sections import CHAINS, EVERY_NODE, Reading
from rolling_joint_ros.files.settings import is_foreign


class Layers:
    """`main` is the first file with a geometry. The others only add to it."""

    def __init__(self, sources: Sequence[str | os.PathLike[str]]) -> None:
        self._files = [ParameterFile(source) for source in sources]
        self.main = next(filter(_has_geometry, self._files), self._files[0])

    def values(self, node: str = "solver_node") -> dict[str, Any]:
        return {key: v for file in self._files for key, v in self._values_of(file, node).items()}

    def _values_of(self, file: ParameterFile, node: str) -> dict[str, Any]:
        if file is self.main:
            return file.values(node)
        entries = self._reading(file, node).entries
        return file.with_paths({k: e for k, e in entries.items() if k not in _foreign(file)})

    def _reading(self, file: ParameterFile, node: str) -> Reading:
        return file.reading(node, alone=file is self.main)

    def configuration(self, node: str = "solver_node") -> Configuration:
        """An error names the last file that has its key."""
        warnings: list[str] = []
        for file in self._files:
            warnings += file.warnings(self._reading(file, node).doubts, node)
            if file is not self.main and (foreign := ", ".join(_foreign(file))):
                warnings.append(f"{file.path}: ignoring parameters that are not ours: {foreign}")
        try:
            found = configure(self.values(node), self.main.path.parent)
        except MechanismError as error:
            givers = (
                file
                for file in reversed(self._files)
                if any(f"{key}.".startswith(f"{error.key}.") for key in self._values_of(file, node))
            )
            file = next(givers, self.main)
            raise file.located(error, node, alone=file is self.main) from None
        return replace(found, warnings=(*warnings, *found.warnings))

    def unused(self, nodes: Sequence[str]) -> list[str]:
        """Return a warning for each file that has nothing for any of these nodes."""
        return [
            f"{file.path}: has nothing for {' or '.join(nodes)}"
            for file in self._files
            if not any(self._values_of(file, node) for node in nodes)
        ]


def _has_geometry(file: ParameterFile) -> bool:
    return any(CHAINS & section.keys() for section in file.sections.values())


def _foreign(file: ParameterFile) -> list[str]:
    """What a file without a geometry gives to every node may be meant for others."""
    return (
        [] if _has_geometry(file) else list(filter(is_foreign, file.sections.get(EVERY_NODE, ())))
    )
