"""Turns a launch plan into the actions of `launch`."""

from __future__ import annotations

import atexit
import os
import shutil
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ament_index_python.packages import get_packages_with_prefixes
from ament_index_python.resources import get_resource, get_resources
from launch.actions import DeclareLaunchArgument, GroupAction, LogInfo, OpaqueFunction
from launch.logging import get_logger
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription
from rolling_joint_ros.errors import InputError, RollingJointError
from rolling_joint_ros.files.keys import choices
from rolling_joint_ros.ros.launch_plan import Parent, Process, plan

_PLUGINS = "hardware_interface__pluginlib__plugin"


def describe(
    arguments: Mapping[str, tuple[str, str]],
    planner: Callable[[Mapping[str, str], Path, Parent], list[Process]] = plan,
) -> LaunchDescription:
    """`arguments` has each launch argument's default and description."""

    def start(context: LaunchContext) -> list[Any]:
        folder = Path(tempfile.mkdtemp(prefix="rolling_joint_"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        given = context.launch_configurations
        # This is where PushRosNamespace and SetParameter leave what they were given.
        parent = Parent(given.get("ros_namespace") or "", given.get("global_params") or ())
        processes = planner({name: given[name] for name in arguments}, folder, parent)
        for warning in dict.fromkeys(text for each in processes for text in each.warnings):
            get_logger("rolling_joint_ros").warning(warning)
        needed = {process.package for process in processes} - {"rviz2"}
        if missing := ", ".join(sorted(needed - get_packages_with_prefixes().keys())):
            raise InputError(f"these packages are not installed: {missing}; run `rosdep install`")
        if "hardware_plugin" in arguments:
            _check_plugin(given["hardware_plugin"])
        return _actions(processes, dict(given))

    declared = [
        DeclareLaunchArgument(name, default_value=default, description=about)
        for name, (default, about) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])


def _check_plugin(name: str) -> None:
    """The controller manager would only wait for a better description."""
    known = []
    for package in get_resources(_PLUGINS):
        files, prefix = get_resource(_PLUGINS, package)
        for file in files.split():
            with suppress(OSError, ElementTree.ParseError):
                classes = ElementTree.parse(Path(prefix, file)).iter("class")
                known += [each.get("name") or each.attrib["type"] for each in classes]
    if name not in known:
        raise InputError(
            f"hardware_plugin: {name} is not installed; {choices(name, sorted(known))}"
        )


def _actions(processes: list[Process], scope: dict[str, Any]) -> list[Any]:
    """`scope` keeps a parent's namespace and parameters for those that start later."""
    actions = []
    for index, process in enumerate(processes):
        if process.package == "rviz2" and (cause := _rviz_obstacle()):
            actions.append(LogInfo(msg=f"RViz is not started, since {cause}"))
            continue
        later = _actions(processes[index + 1 :], scope) if process.prepares else []
        node = Node(
            package=process.package,
            executable=process.executable,
            namespace=process.namespace or None,
            parameters=[str(process.parameters)] if process.parameters else None,
            arguments=process.arguments,
            remappings=process.remappings,
            output="screen",
            on_exit=partial(_on_exit, process, later, scope),
        )
        actions.append(node)
        if process.prepares:
            break
    return actions


def _on_exit(
    process: Process, later: list[Any], scope: dict[str, Any], event: Any, context: LaunchContext
) -> list[Any]:
    if context.is_shutdown:
        return []
    if process.is_vital or process.prepares and event.returncode:
        raise RollingJointError(f"{process.executable} has ended, with status {event.returncode}")

    def restore(context: LaunchContext) -> None:
        context.launch_configurations.update(scope)

    return [GroupAction([OpaqueFunction(function=restore), *later])]


def _rviz_obstacle() -> str:
    if "rviz2" not in get_packages_with_prefixes():
        return "rviz2 is not installed"
    headless = os.uname().sysname == "Linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & set(
        os.environ
    )
    return "there is no display" if headless else ""
