"""What the launch files start. This part needs no `launch` package."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from rolling_joint_ros.analysis.demo import demo_of
from rolling_joint_ros.analysis.sampling import held_actuation, tensions_set_shape
from rolling_joint_ros.errors import InputError, MechanismError
from rolling_joint_ros.files.examples import examples_folder
from rolling_joint_ros.files.logs.topics import ARRAY_TOPICS
from rolling_joint_ros.files.parameters import Configuration, ParameterFile, configure
from rolling_joint_ros.files.sections import as_ros_reads, full_name
from rolling_joint_ros.files.settings import SCALARS
from rolling_joint_ros.files.yaml_tree import format_yaml
from rolling_joint_ros.model.naming import root_name
from rolling_joint_ros.statics.forward import ForwardSolver, core_for

ARGUMENTS = {
    "config": ("paper", "A parameter file, or the name of an example"),
    "namespace": ("", "The namespace of the nodes and their topics"),
    "frame_prefix": ("", "Put before each link's frame; if empty, as in the file"),
    "use_sim_time": ("", "true or false; if empty, as in the file"),
    "rviz": ("false", "Whether to start RViz"),
}
DEMO_ARGUMENTS = ARGUMENTS | {
    "rviz": ("true", "Whether to start RViz, where it is installed and there is a display"),
    "mode": ("sweep", "sweep, or follow: the tip goes where you click with RViz's 2D Goal Pose"),
}
_FIELD_OF_VIEW = math.pi / 4
_DRIVERS = {"sweep": "sweep_node", "follow": "tip_controller"}


@dataclass(frozen=True)
class Process:
    package: str
    executable: str
    namespace: str
    parameters: Path
    arguments: list[str] = field(default_factory=list)
    remappings: list[tuple[str, str]] = field(default_factory=list)
    warnings: tuple[str, ...] = ()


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


def plan(arguments: Mapping[str, str], folder: Path, parent: Parent | None = None) -> list[Process]:
    """Check the configuration, and write it into `folder` in the form that ROS's parser takes."""
    file, namespace = ParameterFile(arguments["config"]), arguments["namespace"].strip("/")
    parent = parent or Parent()
    overrides: dict[str, Any] = {}
    if arguments["frame_prefix"]:
        overrides["frame_prefix"] = arguments["frame_prefix"]
    if arguments["use_sim_time"]:
        overrides["use_sim_time"] = _flag(arguments, "use_sim_time")
    mode = arguments.get("mode")
    if mode is not None and mode not in _DRIVERS:
        raise InputError(f"mode: got '{mode}'; expected one of {', '.join(_DRIVERS)}")

    def write(name: str, values: Mapping[str, Any]) -> Path:
        path = folder / f"{name}.yaml"
        path.write_text(format_yaml({"/**": values}), encoding="utf-8")
        return path

    processes, solver = [], {}  # type: list[Process], dict[str, Any]
    for node in ["solver_node", *([_DRIVERS[mode]] if mode else [])]:
        name = full_name(f"{parent.namespace}/{namespace}/{node}")
        configuration, values, remappings = file.configuration(name), file.values(name), []
        values = parent.settings_for(name) | values | overrides
        solver = solver or values
        if node == "tip_controller":  # it drives only the solver node, which gives no feedback
            values |= {"start_enabled": True, "require_feedback": False}
            if "actuation" not in values and not tensions_set_shape(
                core_for(configuration.mechanism)
            ):
                values["actuation"] = held_actuation(configuration.mechanism)
            actuation = values.get("actuation", SCALARS["actuation"].default)
            remappings = [("tendon_commands", ARRAY_TOPICS.get(actuation, "tendon_commands"))]
        path = write(node, values)
        warnings = configuration.warnings
        processes.append(
            Process("rolling_joint_ros", node, namespace, path, [], remappings, warnings)
        )
    if _flag(arguments, "rviz"):
        view = folder / "view.rviz"
        view.write_text(_view(configure(solver, folder)), encoding="utf-8")
        clock = write("rviz2", {"use_sim_time": solver.get("use_sim_time", False)})
        processes.append(Process("rviz2", "rviz2", namespace, clock, ["-d", str(view)]))
    return processes


def _flag(arguments: Mapping[str, str], name: str) -> bool:
    if arguments[name].lower() not in ("true", "false", "1", "0"):
        raise InputError(f"{name}: got '{arguments[name]}'; expected true or false")
    return arguments[name].lower() in ("true", "1")


def _view(configuration: Configuration) -> str:
    """Return the RViz file, which is made for 100 mm, fitted to this mechanism and its frames."""
    mechanism, settings = configuration.mechanism, configuration.settings
    demo = demo_of(ForwardSolver(mechanism), settings.springs)
    centre, radius = demo.bounds(mechanism)
    view = yaml.safe_load((examples_folder() / "mechanism.rviz").read_text(encoding="utf-8"))
    manager = view["Visualization Manager"]
    # Link 0 as the fixed frame puts the grid, and the goal tool's clicks, in the chain's plane.
    manager["Global Options"]["Fixed Frame"] = settings.frame_prefix + root_name(mechanism)
    camera, displays = manager["Views"]["Current"], {d["Name"]: d for d in manager["Displays"]}
    camera["Distance"] = radius / math.sin(_FIELD_OF_VIEW / 2)
    if mechanism.mounts and demo.closes_behind:  # look at the palm, with the digits upright
        camera["Pitch"], camera["Yaw"] = -1.1, math.pi / 2
    camera["Near Clip Distance"] = 0.01 * camera["Distance"]
    camera["Focal Point"] = dict(zip("XYZ", centre.tolist(), strict=True))
    # RViz's axes are 0.2 m long at a scale of one.
    displays["Frames"]["Marker Scale"] = 0.7 * min(link.size for link in mechanism.links) / 0.2
    cell = 10.0 ** round(math.log10(radius / 8))
    displays["Grid (10 mm)"] |= {"Name": f"Grid ({1e3 * cell:g} mm)", "Cell Size": cell}
    displays["Grid (10 mm)"]["Plane Cell Count"] = 2 * math.ceil(2 * radius / cell)
    return yaml.safe_dump(view)
