"""Checks, solves, draws, exports and calibrates a rolling-contact mechanism. It needs no ROS."""

from __future__ import annotations

import signal
import sys
from collections.abc import Sequence

from rolling_joint_ros.interrupts import exit_at_once

INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:  # the process is this command's own
        exit_at_once(INTERRUPTED, signal.SIGINT)
    from rolling_joint_ros.cli.commands import run

    try:
        return run(sys.argv[1:] if arguments is None else arguments, __doc__)
    except KeyboardInterrupt:
        return INTERRUPTED
