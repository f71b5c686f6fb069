"""`plot`: a picture of a mechanism, for Python and for the command."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from rolling_joint_ros.analysis.subject import Given, Subject, subject_of
from rolling_joint_ros.drawing import plots
from rolling_joint_ros.drawing.scene import Moment
from rolling_joint_ros.files.text import claim_file, write_files

KINDS = ("png", "svg", "gif")
_SECONDS = 4.0
_MOST_SHAPES = 12
_MOST_FRAMES = 200


def plot(
    subject: Given,
    output: str | os.PathLike[str] | None = None,
    *,
    title: str = "",
    capsules: bool = False,
    overwrite: bool = False,
) -> Figure:
    """Draw a mechanism at rest, a state with its loads, or several states as a sweep.

    A planar mechanism gets one view and a spatial one three, with axes in mm. A sweep shows up to
    12 evenly chosen shapes, or 200 in a GIF; the last is solid and the others are faint.

    Args:
        subject: A `Mechanism`, a `State`, a list of states, a `Batch`, a parameter file or the
            name of an example. A batch does not keep its loads, so they are not drawn.
        output: Also save the picture in this `.png`, `.svg` or `.gif` file.
        title: The text above the picture.
        capsules: Also draw the bodies that obstacles touch.
        overwrite: Replace `output` if it exists.

    Returns:
        A matplotlib figure. A notebook shows it by itself; in a script, call its `show()`.
    """
    path = None if output is None else Path(output).expanduser()
    kind, found = claim_file(path, KINDS, overwrite), subject_of(subject)
    figure = figure_of(found, title, capsules)
    if path:
        picture = animation_of(found, title) if kind == "gif" else plots.format_figure(figure, kind)
        write_files({path: picture}, overwrite)
    return figure


def figure_of(subject: Subject, title: str, capsules: bool, most: int = _MOST_SHAPES) -> Figure:
    moments = _moments(subject, most)
    capsules = capsules or subject.settings.show_capsules
    return plots.pose_figure(subject.scene(), moments, title, capsules)


def animation_of(subject: Subject, title: str, most: int = _MOST_FRAMES) -> bytes:
    shapes = [moment.poses for moment in _moments(subject, most)]
    obstacles = subject.settings.obstacles
    return plots.format_animation(subject.mechanism, shapes, _SECONDS, title, obstacles)


def _moments(subject: Subject, most: int) -> list[Moment]:
    mechanism, states = subject.mechanism, subject.states
    if not states:
        return [Moment(mechanism.poses(mechanism.rest_contacts), loads=subject.settings.loads)]
    return [Moment.of(states[index]) for index in _evenly(len(states), most)]


def _evenly(count: int, most: int) -> Sequence[int]:
    """Return indices that include the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()
