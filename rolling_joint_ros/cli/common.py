"""The arguments and the tables that several commands share."""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.examples import example_names
from rolling_joint_ros.files.logs.cases import Case
from rolling_joint_ros.files.logs.plausible import reach_of
from rolling_joint_ros.files.logs.row_loads import NO_LINK, no_load
from rolling_joint_ros.files.parameters import Configuration, ParameterFile
from rolling_joint_ros.model.mechanism import digits_of
from rolling_joint_ros.model.naming import link_index
from rolling_joint_ros.statics.loads import BodyLoad, WorldLoad

if TYPE_CHECKING:
    from rolling_joint_ros.files.logs.case_table import Options
    from rolling_joint_ros.statics.core import Core

_INPUTS = {
    "tension": "one per tendon, in N",
    "length": "one per tendon, in m",
    "displacement": "one per tendon, in m, pulled in from the rest pose",
    "motor": "one per motor, in rad from the rest pose",
}


def add_source(parser: argparse.ArgumentParser) -> None:
    about = f"a parameter file, or an example: {', '.join(example_names())}"
    parser.add_argument("source", metavar="FILE", help=about)


def add_inputs(group: Any) -> None:
    for mode, about in _INPUTS.items():
        group.add_argument(f"--{mode}s", nargs="+", type=float, metavar="X", help=about)


def add_load(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("a load")
    for name, about in (
        ("force", "in N"),
        ("moment", "in N·m"),
        ("point", "in the link's frame, in m"),
    ):
        group.add_argument(
            f"--{name}", nargs=3, type=float, default=(0, 0, 0), metavar=tuple("XYZ"), help=about
        )
    group.add_argument("--link", help="the loaded link's index or name; by default the last")
    group.add_argument("--body", action="store_true", help="in the link's axes, not the world's")


def add_table_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading a table or a bag")
    group.add_argument("--mode", choices=_INPUTS, help="which columns are the inputs")
    group.add_argument(
        "--map",
        action="append",
        default=[],
        metavar="NAME=SOURCE",
        help="where a column or a group is, with a sign and a unit, as in tip_x=-x:mm, "
        "tension=/load_cells or 'displacement=servo_*:mm'; may be repeated",
    )
    group.add_argument("--encoding", help="of a table in a code page, such as cp1251")


def table_options(options: argparse.Namespace) -> Options:
    from rolling_joint_ros.files.logs.case_table import Options

    for text in (text for text in options.map if "=" not in text):
        raise InputError(f"--map: got '{text}'; expected NAME=SOURCE, such as tip=/tracker/pose")
    return Options(options.mode, dict(text.split("=", 1) for text in options.map), options.encoding)


def tell(kind: str, lines: Iterable[str]) -> None:
    for line in lines:
        print(f"{kind}: {line}", file=sys.stderr)


def warn_of_tensions(core: Core, mode: str, *total: float) -> None:
    from rolling_joint_ros.analysis.sampling import tension_warning

    tell("warning", filter(None, [tension_warning(core, mode, *total)]))


def read_source(options: argparse.Namespace) -> Configuration:
    configuration = ParameterFile(options.source).configuration()
    tell("note", configuration.notes)
    tell("warning", configuration.warnings)
    distance = float(np.linalg.norm(getattr(options, "point", 0.0)))
    if distance > 10 * reach_of(configuration.mechanism):
        tell("warning", [f"--point: lies {distance:.3g} m from its link; it is in m, not in mm"])
    return configuration


def load_of(options: argparse.Namespace, configuration: Configuration) -> WorldLoad | BodyLoad:
    mechanism, given = configuration.mechanism, options.link
    link, kind = no_load(mechanism).link, BodyLoad if options.body else WorldLoad
    if given is not None:
        link = link_index(
            mechanism, int(given) if re.fullmatch(r"[-+]?\d+", given) else given, "--link"
        )
    elif link == NO_LINK and any((*options.force, *options.moment)):
        tip = mechanism.link_names[digits_of(mechanism)[0].tip]
        raise InputError(f"--link: missing; expected the link that the load is on, such as {tip}")
    return kind(link=link, force=options.force, moment=options.moment, point=options.point)


def case_of(options: argparse.Namespace, configuration: Configuration) -> Case | None:
    loads = (load_of(options, configuration), *configuration.settings.loads)
    given = [(mode, getattr(options, f"{mode}s")) for mode in _INPUTS]
    return next((Case(mode, np.array(values), loads) for mode, values in given if values), None)


def positive_count(text: str) -> int:
    if not (text.isdecimal() and 2 <= int(text) <= 1_000_000):
        raise argparse.ArgumentTypeError(f"got {text}; expected a whole number from 2 to 1000000")
    return int(text)
