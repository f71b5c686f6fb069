"""The list of commands. Each has a module of its name, which is loaded only to run it."""

from __future__ import annotations

import argparse
import io
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module

from rolling_joint_ros import __version__
from rolling_joint_ros.errors import RollingJointError

COMMANDS = {
    "new": "Write a commented parameter file to start from.",
    "check": "Validate a mechanism, print its ranges, travels and moment arms, and warn of "
    "trouble.",
    "view": "Open the mechanism in a browser, with sliders, a force and a target to drag.",
    "solve": "Solve for the shape, or for the commands that reach a target: one case from flags, "
    "or a table of them. Numbers are in SI units.",
    "plot": "Draw the mechanism at rest, at given inputs or over a sweep, as PNG, SVG or GIF.",
    "workspace": "Find the tip positions that the tendons can reach, as a picture and a table.",
    "export": "Write an STL solid and a DXF outline for each link, in the file's unit, and a URDF.",
    "calibrate": "Fit friction, stiffness, backlash, holes and more to a log or a bag, and write a "
    "new parameter file.",
    "design": "Shape the surfaces for a wanted motion, and write a new parameter file.",
}


def run(arguments: Sequence[str], description: str) -> int:
    _write_any_text()
    parser = argparse.ArgumentParser(prog="rolling-joint", description=description)
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    chosen = next((word for word in arguments if not word.startswith("-")), "")
    for name, about in COMMANDS.items():
        command = commands.add_parser(name, help=about, description=about, allow_abbrev=False)
        if name == chosen:
            module = import_module(f"{__package__}.{name}")
            # Before Python 3.13, argparse takes -1e-3 for an option.
            command._negative_number_matcher = re.compile(r"-\.?\d")
            command.set_defaults(run=module.run)
            module.add_arguments(command)
    options = parser.parse_args(arguments)
    try:
        return options.run(options) or 0
    except RollingJointError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except BrokenPipeError:  # the reader, such as `head`, has all it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def _write_any_text() -> None:
    """An ASCII locale is one that nobody has set, so it gets UTF-8."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_ascii = stream.encoding.lower() in ("ascii", "ansi_x3.4-1968", "us-ascii")
            stream.reconfigure(encoding="utf-8" if is_ascii else None, errors="backslashreplace")
