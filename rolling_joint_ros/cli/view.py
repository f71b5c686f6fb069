"""`rolling-joint view`."""

from __future__ import annotations

import argparse

from rolling_joint_ros.cli import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_source(parser)
    parser.add_argument(
        "--port",
        type=int,
        metavar="N",
        help="on 127.0.0.1; by default the first free one from 8080",
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def run(options: argparse.Namespace) -> None:
    from rolling_joint_ros.viewer.viewing import view  # it loads scipy

    view(options.source, port=options.port, browser=not options.no_browser, block=True)
