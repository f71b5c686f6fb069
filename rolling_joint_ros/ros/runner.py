"""Runs a node until Ctrl-C or SIGTERM, and turns a wrong configuration into one message."""

from __future__ import annotations

import signal
import sys
from importlib import import_module

from rolling_joint_ros.interrupts import exit_at_once

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_SECONDS_TO_END = 20
"""Fast DDS can deadlock if it removes endpoints while a peer does, as when a whole launch ends.

Python cannot run then, so after this long an alarm ends the process.
"""


def run(module: str, node_class: str) -> None:
    """The node is named, and not passed, so that the signals are in hand before it is imported."""
    exit_at_once(0, *_SIGNALS)
    import rclpy
    from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
    from rclpy.logging import get_logger

    from rolling_joint_ros.errors import RollingJointError

    make_node = getattr(import_module(module), node_class)
    # rclpy's handlers shut the context down and then call these. An exception in their place could
    # strike anywhere, also during the clean-up, when `ros2 launch` repeats the terminal's Ctrl-C.
    received: list[int] = []
    for number in _SIGNALS:
        signal.signal(number, lambda number, _: received.append(number))
    try:
        rclpy.init()
    except RuntimeError as error:
        sys.exit(
            f"ROS could not start: {' '.join(str(error).split())}\nIf it refuses a parameter file, "
            "`rolling-joint check FILE` says why, and the launch files read more than ROS does."
        )
    # rclpy's finalizers raise for an object that a signal has left half made, and where the garbage
    # collector ends an executor after its guard condition. Once ROS is down, neither matters.
    report = sys.unraisablehook
    sys.unraisablehook = lambda failure: report(failure) if rclpy.ok() else None
    status = 0
    try:
        node = make_node()
        node.keep_waking()
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        if not received:  # as it may be just before rclpy has its handlers
            executor.spin()
    except RollingJointError as error:
        get_logger("rolling_joint_ros").fatal(str(error))
        status = 1
    except ExternalShutdownException:
        pass
    except Exception:
        if rclpy.ok():  # otherwise a signal ended the context under a running callback
            raise
    signal.alarm(_SECONDS_TO_END)
    rclpy.try_shutdown()
    for number in _SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    sys.exit(status)
