"""What a calibration returns."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rolling_joint_ros.analysis.fitting.misses import Misses
from rolling_joint_ros.files.parameters import ParameterFile
from rolling_joint_ros.files.text import write_files
from rolling_joint_ros.files.yaml_tree import format_comment
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism


@dataclass(frozen=True)
class FittedParameter:
    """A value `before` and `after` the fit, in the file's units.

    `uncertainty` is one standard deviation, and is infinite if the value is not `determined`.
    """

    before: float
    after: float
    uncertainty: float
    determined: bool
    on_bound: bool = False


@dataclass(frozen=True)
class Report:
    """All else that the command shows. `misses` are by the name of a line in its table."""

    misses: Mapping[str, Misses]
    notes: Sequence[str]
    file: ParameterFile
    changes: Mapping[str, Any]
    comments: Sequence[str]


@dataclass(frozen=True)
class Calibration:
    """The result of `calibrate`.

    The errors are RMS over the measured values without outliers, in m if any are lengths. The
    arrays `measured`, `predicted_before` and `predicted_after` are rows × `columns`, in SI units.
    """

    mechanism: Mechanism
    """The mechanism with the fitted values."""
    parameters: Mapping[str, FittedParameter]
    """Each fitted value with its uncertainty, by its key."""
    error_before: float
    """With the values of the original file."""
    error_after: float
    """With the fitted values."""
    error_held_out: float
    """Each fifth of the rows in turn, predicted by a fit to the others; NaN with too few rows."""
    error_validation: float
    """On the second log; NaN without one."""
    columns: Sequence[str]
    measured: Array
    predicted_before: Array
    predicted_after: Array
    outliers: Sequence[str]
    """The file and line of each row with a value that was left out."""
    warnings: Sequence[str]
    """Reasons to doubt the fit, with their likely causes."""
    _report: Report = field(repr=False)

    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write a new parameter file, with all else as in the old one but without its comments."""
        write_files({Path(path): file_text(self, Path(path))}, overwrite)


def report_of(calibration: Calibration) -> Report:
    return calibration._report


def file_text(calibration: Calibration, path: Path) -> str:
    """Return what `save` writes at this path."""
    report = calibration._report
    return format_comment(report.comments) + report.file.rewritten(report.changes, path.parent)
