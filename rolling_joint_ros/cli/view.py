"""`rolling-joint view`."""

from __future__ import annotations

import argparse
import threading
import time
import webbrowser
from importlib.util import find_spec

from rolling_joint_ros.cli import common
from rolling_joint_ros.errors import InputError

_PERIOD = 1 / 40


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
    if options.port is not None and not 0 <= options.port <= 65535:
        raise InputError(f"--port: got {options.port}; expected 0 to 65535")
    if not find_spec("viser"):
        raise InputError(
            'view needs the extra `view`: in this package\'s folder, run pip install ".[view]"'
        )
    from rolling_joint_ros.viewer.page import Page
    from rolling_joint_ros.viewer.watching import WatchedFile

    page = Page(WatchedFile(options.source), options.port)
    try:
        print(f"Showing {options.source} at {page.url} until Ctrl-C", flush=True)
        if not options.no_browser:  # some browsers return only when they are closed
            threading.Thread(target=webbrowser.open, args=(page.url,), daemon=True).start()
        while True:
            page.update()
            time.sleep(_PERIOD)
    finally:
        page.server.stop()
