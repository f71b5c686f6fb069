"""Starts ros2_control and its controllers, robot_state_publisher, our nodes and RViz."""

from launch import LaunchDescription
from rolling_joint_ros.ros.launch_plan import CONTROL_ARGUMENTS, plan_control
from rolling_joint_ros.ros.launching import describe


def generate_launch_description() -> LaunchDescription:
    return describe(CONTROL_ARGUMENTS, plan_control)
