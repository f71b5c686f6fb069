"""Reviews what ROS has given a node, against the parameter files on its command line."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.files.parameters import ParameterFile, is_geometry, names_file
from rolling_joint_ros.files.sections import EVERY_NODE, as_ros_reads
from rolling_joint_ros.files.settings import is_foreign
from rolling_joint_ros.files.yaml_tree import scalar_of


class Overrides:
    """`changes` has the parameters to put right, with None for those to remove.

    `folder` is where a relative file name begins if no parameter file has given it.
    """

    def __init__(self, values: Mapping[str, Any], arguments: Sequence[str], node: str) -> None:
        paths = [Path(path) for flag, path in pairwise(arguments) if flag == "--params-file"]
        self.folder = paths[0].absolute().parent if paths else Path.cwd()
        self.changes: dict[str, Any] = {}
        self.warnings: list[str] = []
        self._values, self._node = values, node
        self._own: set[str] = set()
        for path in paths:
            with suppress(MechanismError):  # ROS has read it, so it is only not for this node
                self._review(ParameterFile(path))
        for key, value in values.items():
            if names_file(key, value) and key not in self.changes:
                self.changes[key] = str(self.folder / value)
        self._remove_foreign()

    def _review(self, file: ParameterFile) -> None:
        entries = as_ros_reads(file.sections, self._node)
        is_ours = any(map(is_geometry, entries))
        for key, entry in entries.items():
            given = self._values.get(key)
            if is_ours or entry.section != EVERY_NODE:
                self._own.add(key)
            # `ros2 param dump` writes null for what is not set, and ROS reads that as text.
            if entry.value is None and isinstance(given, str) and scalar_of(given) is None:
                self.changes[key] = None
            elif names_file(key, given) and given == entry.value:
                beside, first = file.path.absolute().parent / given, self.folder / given
                # Format 1 looked beside the first parameter file.
                self.changes[key] = str(first if first.exists() and not beside.exists() else beside)

        # Another file, or the command line, may have settled a doubt.
        doubts = [
            doubt
            for doubt in file.reading(self._node, alone=False).doubts
            if self._values.get(doubt.key) == (doubt.ros.ros_value if doubt.ros else None)
        ]
        self.warnings += file.warnings(doubts, self._node)
        for doubt in doubts:
            if doubt.safer_limit == doubt.ours.value:
                self.changes[doubt.key] = doubt.safer_limit

    def _remove_foreign(self) -> None:
        """A parent launch file gives its parameters to every node, and they are not mistakes."""
        foreign = [key for key in self._values if key not in self._own and is_foreign(key)]
        self.changes |= dict.fromkeys(foreign)
        if foreign:
            self.warnings.append(f"ignoring parameters that are not ours: {', '.join(foreign)}")
