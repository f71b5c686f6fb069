"""What ros2_control needs to know of a mechanism: its drives in the URDF, and the controllers."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import yaml

from rolling_joint_ros.drawing.urdf import add_element
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.keys import choices
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.files.text import read_text
from rolling_joint_ros.files.yaml_tree import format_yaml
from rolling_joint_ros.model.mechanism import Mechanism, digits_of, input_names
from rolling_joint_ros.model.naming import root_name

MOCK = "mock_components/GenericSystem"
BROADCASTER, CONTROLLER = "joint_state_broadcaster", "tendon_controller"
_HEADROOM = 2.0
"""ros2_control may enforce the URDF's limits. They are this much wider than tip_controller's."""
_FREE_SPEED = 1.0
"""The speed limit of a tendon whose tension is commanded (m/s)."""


@dataclass(frozen=True)
class Hardware:
    """`parameters` has text for the plugin, and under a drive's name a group of them for it."""

    plugin: str
    parameters: Mapping[str, Any]

    @classmethod
    def read(cls, plugin: str, parameters: Mapping[str, Any] | str | PathLike[str]) -> Hardware:
        """`parameters` is a mapping, one in YAML's braces, or a file. Values stay as typed."""
        if not re.fullmatch(r"[\w:/.-]+", plugin):
            raise InputError(f"hardware plugin: got {plugin!r}; expected a name such as {MOCK}")
        if isinstance(parameters, Mapping):
            parameters = json.dumps(dict(parameters), default=str, ensure_ascii=False)
        parameters = str(parameters)
        is_file = parameters.strip() and not parameters.lstrip().startswith("{")
        try:
            text = read_text(Path(parameters).expanduser()) if is_file else parameters
            found = yaml.load(text, yaml.BaseLoader) or {}
        except (yaml.YAMLError, InputError, RecursionError) as error:
            found = " ".join(str(error).split())
        if not isinstance(found, dict):
            raise InputError(
                f"hardware parameters: {found!s:.300}; expected a YAML file, or a mapping such as "
                "'{port: /dev/ttyUSB0, baud_rate: 57600}'"
            )
        return cls(plugin, found)


def add_drives(
    robot: Element, mechanism: Mechanism, settings: Settings, hardware: Hardware
) -> None:
    """Add a joint for each tendon or motor that is commanded, and the `<ros2_control>` block."""
    bare, by_motors = input_names(mechanism, settings.actuation), settings.actuation == "motor"
    names, taken = settings.prefixed(bare), {joint.get("name") for joint in robot.iter("joint")}
    for name in taken.intersection(names):
        raise InputError(f"{name} is also a joint's name in the URDF; set `tendon_prefix`")
    for name, own, limits in zip(names, bare, _limits(mechanism, settings), strict=True):
        link = f"{settings.frame_prefix}{own}_drive"
        add_element(robot, "link", name=link)
        joint = add_element(
            robot, "joint", name=name, type="revolute" if by_motors else "prismatic"
        )
        add_element(joint, "parent", link=settings.frame_prefix + root_name(mechanism))
        add_element(joint, "child", link=link)
        add_element(joint, "axis", xyz=(0, 0, 1) if by_motors else (0, -1, 0))
        travel, effort, speed = limits
        add_element(
            joint, "limit", lower=[-travel], upper=[travel], effort=[effort], velocity=[speed]
        )

    title = re.sub(r"\W", "_", f"{settings.tendon_prefix}drives", flags=re.ASCII)
    block = add_element(robot, "ros2_control", name=title, type="system")
    groups = {key: v for key, v in hardware.parameters.items() if isinstance(v, dict)}
    for key in groups.keys() - {*bare, *names}:
        raise InputError(f"hardware parameters: unknown drive {key!r:.60}; {choices(key, bare)}")
    device = add_element(block, "hardware")
    add_element(device, "plugin").text = hardware.plugin
    _add_parameters(device, {key: v for key, v in hardware.parameters.items() if key not in groups})
    for name, own, first in zip(names, bare, _first_values(mechanism, settings), strict=True):
        joint = add_element(block, "joint", name=name)
        _add_parameters(joint, groups.get(own, {}) | groups.get(name, {}))
        add_element(joint, "command_interface", name=_interface(settings))
        state = add_element(joint, "state_interface", name=_interface(settings))
        if hardware.plugin == MOCK:
            _add_parameters(state, {"initial_value": repr(first)})


def format_controllers(mechanism: Mechanism, settings: Settings) -> str:
    """Return the parameter file of the controller manager and its controllers, in any namespace."""
    manager = {
        "update_rate": max(100, round(2 * settings.command_rate)),
        f"{BROADCASTER}.type": "joint_state_broadcaster/JointStateBroadcaster",
        f"{CONTROLLER}.type": "forward_command_controller/ForwardCommandController",
    }
    names = list(settings.prefixed(input_names(mechanism, settings.actuation)))
    controller = {"joints": names, "interface_name": _interface(settings)}
    return format_yaml({"/**/controller_manager": manager, f"/**/{CONTROLLER}": controller})


def _interface(settings: Settings) -> str:
    return "effort" if settings.actuation == "tension" else "position"


def _limits(mechanism: Mechanism, settings: Settings) -> list[list[float]]:
    """Return each drive's travel, effort and speed. No more can be wound in than a whole tendon."""
    is_free = settings.actuation == "tension"
    speed = _FREE_SPEED if is_free else _HEADROOM * settings.max_displacement_rate
    by_motors = settings.actuation == "motor"
    radii = np.abs(mechanism.spools) if by_motors else np.eye(len(mechanism.tendons))
    travels = np.where(radii, mechanism.rest_lengths[:, None], 0).max(axis=0) / radii.max(axis=0)
    efforts = _HEADROOM * settings.max_tension * radii.sum(axis=0)
    return np.column_stack([travels, efforts, speed / radii.max(axis=0)]).tolist()


def _first_values(mechanism: Mechanism, settings: Settings) -> list[float]:
    """Mock hardware begins in the rest pose, or at an even pretension."""
    if settings.actuation != "tension":
        return [0.0] * len(input_names(mechanism, settings.actuation))
    counts = (len(digit.chain.tendons) for digit in digits_of(mechanism))
    return [settings.pretension / count for count in counts for _ in range(count)]


def _add_parameters(parent: Element, values: Mapping[str, Any]) -> None:
    for name, value in values.items():
        if not (isinstance(value, str) and (name + value).isprintable()):
            raise InputError(
                f"hardware parameters: {name!r:.60}: got {value!r:.200}; expected one line of text "
                "or a number, so put a list in quotes"
            )
        add_element(parent, "param", name=name).text = value
