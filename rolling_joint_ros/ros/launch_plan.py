"""What the launch files start. This part needs no `launch` package."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from rolling_joint_ros.analysis.sampling import usual_actuation
from rolling_joint_ros.drawing import ros2_control, urdf
from rolling_joint_ros.errors import InputError, MechanismError
from rolling_joint_ros.files.layers import Layers
from rolling_joint_ros.files.logs.topics import ARRAY_TOPICS
from rolling_joint_ros.files.parameters import ParameterFile, configure
from rolling_joint_ros.files.sections import as_ros_reads, full_name
from rolling_joint_ros.files.settings import SCALARS
from rolling_joint_ros.files.yaml_tree import format_yaml
from rolling_joint_ros.ros.rviz_view import format_view
from rolling_joint_ros.statics.forward import core_for

ARGUMENTS = {
    "config": ("paper", "A parameter file or an example's name; or several, with commas between"),
    "namespace": ("", "The namespace of the nodes and their topics"),
    "frame_prefix": ("", "Put before each link's frame; if empty, as in the file"),
    "tendon_prefix": ("", "Put before each tendon's and motor's name; if empty, as in the file"),
    "use_sim_time": ("", "true or false; if empty, as in the file"),
    "rviz": ("false", "Whether to start RViz"),
}
_WITH_RVIZ = ARGUMENTS | {
    "rviz": ("true", "Whether to start RViz, where it is installed and there is a display"),
}
DEMO_ARGUMENTS = _WITH_RVIZ | {
    "mode": ("sweep", "sweep, or follow: the tip goes where you click with RViz's 2D Goal Pose"),
}
CONTROL_ARGUMENTS = _WITH_RVIZ | {
    "hardware_plugin": (ros2_control.MOCK, "The ros2_control plugin of the drives"),
    "hardware_parameters": ("", "The plugin's: a YAML file, or a mapping in braces"),
}
_PACKAGE = "rolling_joint_ros"
_NAMING = ("actuation", "tendon_prefix", "frame_prefix")
"""Both nodes and the URDF must agree on these, to mean the same by a name in joint_states."""
_MANAGER_TIMEOUT = 60
"""For how long (s) the spawner waits for the controller manager and its hardware."""


@dataclass(frozen=True)
class Process:
    """Those after one that `prepares` start once that has succeeded.

    If it fails, or if one that `is_vital` ends, so does the launch.
    """

    package: str
    executable: str
    namespace: str
    parameters: Path | None
    arguments: list[str] = field(default_factory=list)
    remappings: list[tuple[str, str]] = field(default_factory=list)
    warnings: tuple[str, ...] = ()
    prepares: bool = False
    is_vital: bool = False


@dataclass(frozen=True)
class Parent:
    """What an including launch file has pushed: a namespace, and parameters or their files."""

    namespace: str = ""
    parameters: Sequence[tuple[str, Any] | str] = ()

    def settings_for(self, node: str) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for given in self.parameters:
            if isinstance(given, tuple):
                values[given[0]] = given[1]
                continue
            with suppress(MechanismError):  # the file is not ours to judge
                entries = as_ros_reads(ParameterFile(given).sections, node)
                values |= {key: entry.ros_value for key, entry in entries.items()}
        return {key: v for key, v in values.items() if key in SCALARS or key == "use_sim_time"}


class _Launch:
    """Checks each node's parameters, and writes them into `folder` as ROS's parser takes them."""

    def __init__(self, arguments: Mapping[str, str], folder: Path, parent: Parent | None) -> None:
        config = arguments["config"]
        self.files = Layers([config] if os.path.exists(config) else config.split(","))
        self.folder, self.namespace = folder, arguments["namespace"].strip("/")
        self._arguments, self._parent = arguments, parent or Parent()
        self._overrides: dict[str, Any] = {
            key: arguments[key] for key in ("frame_prefix", "tendon_prefix") if arguments.get(key)
        }
        if arguments["use_sim_time"]:
            self._overrides["use_sim_time"] = _flag(arguments, "use_sim_time")
        self._warnings: dict[str, tuple[str, ...]] = {}
        self.solver = self.values("solver_node")
        self.clock = {"use_sim_time": self.solver.get("use_sim_time", False)}
        names = [self._full_name(node) for node in ("solver_node", "tip_controller")]
        self._warnings["solver_node"] += (*self.files.unused(names),)

    def _full_name(self, node: str) -> str:
        return full_name(f"{self._parent.namespace}/{self.namespace}/{node}")

    def values(self, node: str) -> dict[str, Any]:
        name = self._full_name(node)
        self._warnings[node] = self.files.configuration(name).warnings
        return self._parent.settings_for(name) | self.files.values(name) | self._overrides

    def controller(self, defaults: Mapping[str, Any]) -> dict[str, Any]:
        values = {**defaults, **self.values("tip_controller")}
        if "actuation" not in values:
            mechanism = configure(values, self.folder).mechanism
            values["actuation"] = usual_actuation(core_for(mechanism))
        return values

    def write(self, name: str, text: str) -> Path:
        (self.folder / name).write_text(text, encoding="utf-8")
        return self.folder / name

    def node(
        self, package: str, name: str, values: Mapping[str, Any], **remappings: str
    ) -> Process:
        path, warnings = self.write(f"{name}.yaml", format_yaml({"/**": values})), self._warnings
        return Process(
            package,
            name,
            self.namespace,
            path,
            [],
            list(remappings.items()),
            warnings.get(name, ()),
        )

    def rviz(self) -> list[Process]:
        if not _flag(self._arguments, "rviz"):
            return []
        view = self.write("view.rviz", format_view(configure(self.solver, self.folder)))
        return [replace(self.node("rviz2", "rviz2", self.clock), arguments=["-d", str(view)])]


def plan(arguments: Mapping[str, str], folder: Path, parent: Parent | None = None) -> list[Process]:
    """Return the solver node, and with a `mode` the node that drives it."""
    launch, mode = _Launch(arguments, folder, parent), arguments.get("mode")
    processes = [launch.node(_PACKAGE, "solver_node", launch.solver)]
    if mode == "sweep":
        processes.append(launch.node(_PACKAGE, "sweep_node", launch.values("sweep_node")))
    elif mode == "follow":  # it drives only the solver node, which gives no feedback
        values = launch.controller({}) | {"start_enabled": True, "require_feedback": False}
        topic = ARRAY_TOPICS.get(values["actuation"], "tendon_commands")
        processes.append(launch.node(_PACKAGE, "tip_controller", values, tendon_commands=topic))
    elif mode is not None:
        raise InputError(f"mode: got '{mode}'; expected one of sweep, follow")
    return processes + launch.rviz()


def plan_control(
    arguments: Mapping[str, str], folder: Path, parent: Parent | None = None
) -> list[Process]:
    """Return the stack with ros2_control. Nothing can command before its controllers are active."""
    launch = _Launch(arguments, folder, parent)
    hardware = ros2_control.Hardware.read(
        arguments["hardware_plugin"], arguments["hardware_parameters"]
    )
    shared = {key: launch.solver[key] for key in _NAMING if key in launch.solver}
    controller = launch.controller(shared | {"require_feedback": True})
    launch.solver |= {key: controller.get(key) for key in _NAMING} | {"publish_joint_states": True}
    configuration = configure(controller, folder)
    mechanism, settings = configuration.mechanism, configuration.settings
    robot = urdf.links_of(mechanism, launch.files.main.path.stem, settings.frame_prefix)
    urdf.add_slides_and_turns(robot, mechanism, settings.frame_prefix)
    ros2_control.add_drives(robot, mechanism, settings, hardware)
    description = {"robot_description": urdf.format_xml(robot), "publish_frequency": 100.0}
    controllers = launch.write(
        "controllers.yaml", ros2_control.format_controllers(mechanism, settings)
    )
    manager = launch.node("controller_manager", "ros2_control_node", launch.clock)
    spawned = [ros2_control.BROADCASTER, ros2_control.CONTROLLER, "--param-file", str(controllers)]
    spawned += ["--controller-manager-timeout", str(_MANAGER_TIMEOUT)]
    states, commands = "joint_states", f"{ros2_control.CONTROLLER}/commands"
    return [
        launch.node("robot_state_publisher", "robot_state_publisher", description | launch.clock),
        replace(
            manager, arguments=["--ros-args", "--params-file", str(controllers)], is_vital=True
        ),
        launch.node(_PACKAGE, "solver_node", launch.solver, tendon_states=states),
        *launch.rviz(),
        Process("controller_manager", "spawner", launch.namespace, None, spawned, prepares=True),
        launch.node(
            _PACKAGE, "tip_controller", controller, tendon_states=states, tendon_commands=commands
        ),
    ]


def _flag(arguments: Mapping[str, str], name: str) -> bool:
    if arguments[name].lower() not in ("true", "false", "1", "0"):
        raise InputError(f"{name}: got '{arguments[name]}'; expected true or false")
    return arguments[name].lower() in ("true", "1")
