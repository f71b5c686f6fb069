"""Runs a node until Ctrl-C or SIGTERM, and turns a wrong configuration into one message."""

from __future__ import annotations

import signal
import sys
from collections.abc import Callable

import rclpy
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.logging import get_logger
from rclpy.node import Node

from rolling_joint_ros.errors import RollingJointError


def run(make_node: Callable[[], Node]) -> None:
    # rclpy's handlers shut the context down and then call these. An exception in their place could
    # strike anywhere, also during the clean-up, when `ros2 launch` repeats the terminal's Ctrl-C.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: None)
    try:
        rclpy.init()
    except RuntimeError as error:
        sys.exit(
            f"ROS could not start: {' '.join(str(error).split())}\nIf it refuses a parameter file, "
            "`rolling-joint check FILE` says why, and the launch files read more than ROS does."
        )
    status = 0
    try:
        node = make_node()
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        executor.spin()
    except RollingJointError as error:
        get_logger("rolling_joint_ros").fatal(str(error))
        status = 1
    except ExternalShutdownException:
        pass
    except Exception:
        if rclpy.ok():  # otherwise a signal ended the context under a running callback
            raise
    rclpy.try_shutdown()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    sys.exit(status)
