"""Checks, solves, draws, exports and calibrates a rolling-contact mechanism. It needs no ROS."""

from __future__ import annotations

import argparse
import os
import re
import sys
from collections.abc import Sequence

from rolling_joint_ros.cli import calibrate, check, export, new, plot, solve, workspace
from rolling_joint_ros.errors import RollingJointError

_COMMANDS = (new, check, solve, plot, workspace, export, calibrate)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="rolling-joint", description=__doc__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in _COMMANDS:
        name, about = module.__name__.rpartition(".")[2], module.__doc__
        command = commands.add_parser(name, help=about, description=about, allow_abbrev=False)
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
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has all it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
