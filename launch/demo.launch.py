"""Starts the solver node, a node that drives it, and RViz."""

from launch import LaunchDescription
from rolling_joint_ros.ros.launch_plan import DEMO_ARGUMENTS
from rolling_joint_ros.ros.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe(DEMO_ARGUMENTS)
