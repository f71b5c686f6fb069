"""Finds the example mechanisms, in an installed package or in a checkout."""

from __future__ import annotations

import os
from pathlib import Path

from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.files.keys import choices


def examples_folder() -> Path:
    package = Path(__file__).resolve().parents[1]
    installed = package / "config"
    return installed if installed.is_dir() else package.parent / "config"


def example_names() -> list[str]:
    return sorted(path.stem for path in examples_folder().glob("*.yaml"))


def find_file(source: str | os.PathLike[str]) -> Path:
    """Return the file at this path or, if there is none, the example of this name."""
    if not isinstance(source, str | os.PathLike):
        raise MechanismError(f"got {source!r}; expected a path or the name of an example")
    path = Path(os.path.expanduser(source))
    if str(source) in example_names() and not os.path.isfile(path):
        return examples_folder() / f"{source}.yaml"
    if not os.path.exists(path):
        names = choices(path.stem, example_names())
        raise MechanismError(f"{source}: no such file, and no such example; {names}")
    return path
