"""Turns a launch plan into the actions of `launch`."""

from __future__ import annotations

import atexit
import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_packages_with_prefixes
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction
from launch.logging import get_logger
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription
from rolling_joint_ros.ros.launch_plan import Parent, plan


def describe(arguments: Mapping[str, tuple[str, str]]) -> LaunchDescription:
    """`arguments` has each launch argument's default and description."""

    def start(context: LaunchContext) -> list[Any]:
        folder = Path(tempfile.mkdtemp(prefix="rolling_joint_"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        given, actions = context.launch_configurations, []
        # This is where PushRosNamespace and SetParameter leave what they were given.
        parent = Parent(given.get("ros_namespace") or "", given.get("global_params") or ())
        for process in plan({name: given[name] for name in arguments}, folder, parent):
            for warning in process.warnings:
                get_logger("rolling_joint_ros").warning(warning)
            if process.package == "rviz2" and (cause := _rviz_obstacle()):
                actions.append(LogInfo(msg=f"RViz is not started, since {cause}"))
                continue
            node = Node(
                package=process.package,
                executable=process.executable,
                namespace=process.namespace or None,
                parameters=[str(process.parameters)],
                arguments=process.arguments,
                remappings=process.remappings,
                output="screen",
            )
            actions.append(node)
        return actions

    declared = [
        DeclareLaunchArgument(name, default_value=default, description=about)
        for name, (default, about) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])


def _rviz_obstacle() -> str:
    if "rviz2" not in get_packages_with_prefixes():
        return "rviz2 is not installed"
    headless = os.uname().sysname == "Linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & set(
        os.environ
    )
    return "there is no display" if headless else ""
