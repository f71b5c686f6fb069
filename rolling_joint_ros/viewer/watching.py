"""A parameter file that is read again whenever it, or a file that it names, is saved."""

from __future__ import annotations

import math
import os
from contextlib import suppress
from pathlib import Path

from rolling_joint_ros.analysis.subject import Subject
from rolling_joint_ros.errors import MechanismError, RollingJointError
from rolling_joint_ros.files.examples import find_file
from rolling_joint_ros.files.parameters import ParameterFile, names_file

QUIET = 0.2
"""How long the files must stay unchanged before they are read (s).

A save takes several steps, such as to empty the file and then fill it, or to move it aside first.
"""


class WatchedFile:
    """`subject` is the last good version, and `error` says what is wrong with a newer one."""

    subject: Subject

    def __init__(self, source: str | os.PathLike[str]) -> None:
        self.path, self.error = find_file(source), ""
        self._seen, self._due = {self.path: _mark_of(self.path)}, math.inf
        self._read()

    def refresh(self, now: float) -> bool:
        """Return whether there is a new mechanism. Call it often, with a steady clock's time."""
        marks = {path: _mark_of(path) for path in self._seen}
        if marks != self._seen:
            self._seen, self._due = marks, now + QUIET
        if now < self._due:
            return False
        self._due = math.inf
        try:
            self._read()
        except RollingJointError as error:
            self.error = str(error)
        return not self.error

    def _read(self) -> None:
        """A file is marked before it is read, so that a save in between is not missed."""
        if not _mark_of(self.path):  # or an example of that name would be looked for
            raise MechanismError(f"{self.path}: has been moved or deleted")
        file = ParameterFile(self.path)
        named = [Path(value) for key, value in file.values().items() if names_file(key, value)]
        self._seen = {self.path: self._seen[self.path]} | {path: _mark_of(path) for path in named}
        self.subject, self.error = Subject(file.configuration()), ""


def _mark_of(path: Path) -> tuple[int, ...]:
    with suppress(OSError, ValueError):
        found = path.stat()
        return found.st_mtime_ns, found.st_ctime_ns, found.st_size, found.st_ino
    return ()
