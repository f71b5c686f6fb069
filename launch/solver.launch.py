"""Starts the solver node, and RViz on request."""

from launch import LaunchDescription
from rolling_joint_ros.ros.launch_plan import ARGUMENTS
from rolling_joint_ros.ros.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe(ARGUMENTS)
