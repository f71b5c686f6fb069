"""`export`: which files to write, for Python and for the command."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rolling_joint_ros.analysis.exports import Exports
from rolling_joint_ros.analysis.sampling import usual_actuation
from rolling_joint_ros.analysis.subject import Given, Subject, subject_of
from rolling_joint_ros.drawing.ros2_control import MOCK, Hardware
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.keys import choices
from rolling_joint_ros.files.parameters import log_remarks
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.files.text import write_files
from rolling_joint_ros.files.units import LENGTH_UNITS, length_unit_in
from rolling_joint_ros.statics.forward import core_for

_PART = re.compile(r"(\w+_)?link_\d+\.(stl|dxf)|palm\.stl")


def export(
    subject: Given,
    output: str | os.PathLike[str],
    *,
    mjcf: bool = False,
    drill: float | None = None,
    length_unit: str | None = None,
    mesh_uri: str | None = None,
    ros2_control: bool = False,
    hardware_plugin: str | None = None,
    hardware_parameters: Mapping[str, Any] | str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """Write each link's STL and DXF, a cut list and URDFs, as `rolling-joint export` does.

    The models are in the rest pose. Notes and warnings go to the logger `rolling_joint_ros`.

    Args:
        subject: A `Mechanism`, a `State`, a parameter file or the name of an example. The
            obstacles and springs of a state or a file become part of the MuJoCo model.
        output: The folder to write into.
        mjcf: Also write `mechanism.xml`, for MuJoCo.
        drill: Drill the tendons' channels, with this diameter (m).
        length_unit: The unit of the parts: `m`, `mm`, `cm` or `in`. By default it is the file's,
            and `mm` for a mechanism or a state.
        mesh_uri: Where the URDFs look for the meshes, such as `package://my_robot/meshes`.
        ros2_control: Add the drives to the URDF, and write `controllers.yaml`.
        hardware_plugin: The ros2_control plugin; by default mock hardware.
        hardware_parameters: The plugin's parameters, as a dictionary or a YAML file.
        overwrite: Replace files that exist. Without it, nothing is written if any does.

    Returns:
        The paths of the files that were written.
    """
    if not ros2_control and (hardware_plugin or hardware_parameters):
        raise InputError("hardware_plugin and hardware_parameters need ros2_control=True")
    hardware = Hardware.read(hardware_plugin or MOCK, hardware_parameters or "")
    request = Request(mjcf, drill, length_unit, mesh_uri, hardware if ros2_control else None)
    exports = exports_for(subject_of(subject), Path(output).expanduser(), request)
    write_files(exports.contents, overwrite)
    log_remarks([*exports.notes, *exports.warnings])
    return list(exports.contents)


@dataclass(frozen=True)
class Request:
    """What to export. With `hardware`, the URDF gets its drives."""

    mjcf: bool
    drill: float | None
    length_unit: str | None
    mesh_uri: str | None
    hardware: Hardware | None


def exports_for(subject: Subject, folder: Path, request: Request) -> Exports:
    files = subject.files
    unit = request.length_unit or (length_unit_in(files.values()) if files else "mm")
    if unit not in LENGTH_UNITS:
        raise InputError(f"length_unit: got {unit!r}; {choices(str(unit), list(LENGTH_UNITS))}")
    name = files.main.path.stem if files else "mechanism"
    exports = Exports(subject.mechanism, subject.settings, name, unit, folder)
    if not (files or request.length_unit):
        exports.notes.append("the parts are in mm; `length_unit` chooses another unit")
    exports.add_parts(request.drill)
    drives = (_controller(subject, exports.notes), request.hardware) if request.hardware else None
    exports.add_urdfs(request.mesh_uri, drives)
    if request.mjcf:
        exports.add_mjcf()
        if subject.other_loads:
            exports.warnings.append(
                "mechanism.xml: leaves out the state's forces and moments; apply them in MuJoCo "
                "with `xfrc_applied`"
            )
    parts = (path for path in folder.glob("*") if _PART.fullmatch(path.name))
    if stale := sorted(path.name for path in parts if path not in exports.contents):
        exports.warnings.append(f"{folder}: also has older parts: {', '.join(stale)}")
    exports.warnings = list(dict.fromkeys(exports.warnings))
    return exports


def _controller(subject: Subject, notes: list[str]) -> Settings:
    """Return the settings of tip_controller, which commands the drives."""
    files, configuration = subject.files, subject.configuration
    if files:
        configuration = files.configuration("tip_controller")
    settings = replace(configuration.settings, frame_prefix=subject.settings.frame_prefix)
    if not (files and "actuation" in files.values("tip_controller")):
        settings = replace(settings, actuation=usual_actuation(core_for(configuration.mechanism)))
        notes.append(f"the drives are for `actuation: {settings.actuation}`; set that")
    return settings
