"""`rolling-joint export`."""

from __future__ import annotations

import argparse
import re
from dataclasses import replace

from rolling_joint_ros.analysis.sampling import usual_actuation
from rolling_joint_ros.cli import common, saving
from rolling_joint_ros.drawing.ros2_control import MOCK, Hardware
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.layers import Layers
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.files.units import length_unit_in
from rolling_joint_ros.statics.forward import core_for

_NODES = ("solver_node", "tip_controller")
_PART = re.compile(r"(\w+_)?link_\d+\.(stl|dxf)|palm\.stl")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_source(parser)
    about = "more parameter files, each of which overrides those before it"
    parser.add_argument("others", nargs="*", default=[], metavar="FILE", help=about)
    saving.add_output(parser, "the folder", required=True)
    parser.add_argument(
        "--drill",
        type=float,
        metavar="D",
        help="drill the tendons' channels, of this diameter in m",
    )
    parser.add_argument(
        "--mesh-uri",
        metavar="URI",
        help="the meshes' folder in the URDF, such as package://my_robot/meshes",
    )
    parser.add_argument("--mjcf", action="store_true", help="also write mechanism.xml, for MuJoCo")
    group = parser.add_argument_group("ros2_control")
    group.add_argument(
        "--ros2-control",
        action="store_true",
        help="add the drives to the URDF, and write controllers.yaml",
    )
    group.add_argument("--hardware-plugin", metavar="NAME", help="by default mock hardware")
    group.add_argument(
        "--hardware-parameters",
        metavar="YAML",
        help="the plugin's: a file, or a mapping such as '{port: /dev/ttyUSB0}'",
    )


def run(options: argparse.Namespace) -> None:
    from rolling_joint_ros.analysis.exports import Exports  # it loads scipy and ezdxf

    if not options.ros2_control and (options.hardware_plugin or options.hardware_parameters):
        raise InputError("--hardware-plugin and --hardware-parameters need --ros2-control")
    files = Layers([options.source, *options.others])
    configuration = files.configuration()
    common.tell("note", configuration.notes)
    common.tell("warning", [*configuration.warnings, *files.unused(_NODES)])
    mechanism, settings = configuration.mechanism, configuration.settings
    name, unit = files.main.path.stem, length_unit_in(files.values())
    exports = Exports(mechanism, settings, name, unit, options.output)
    exports.add_parts(options.drill)
    drives = _drives(files, settings.frame_prefix, options) if options.ros2_control else None
    exports.add_urdfs(options.mesh_uri, drives)
    if options.mjcf:
        exports.add_mjcf()
    saving.save(options, exports.contents)
    common.tell("note", exports.notes)
    common.tell("warning", dict.fromkeys(exports.warnings))
    parts = (path for path in options.output.iterdir() if _PART.fullmatch(path.name))
    if stale := sorted(path.name for path in parts if path not in exports.contents):
        common.tell("warning", [f"{options.output}: also has older parts: {', '.join(stale)}"])


def _drives(files: Layers, prefix: str, options: argparse.Namespace) -> tuple[Settings, Hardware]:
    """Return the settings of tip_controller, which commands the drives, and their hardware."""
    hardware = Hardware.read(options.hardware_plugin or MOCK, options.hardware_parameters or "")
    configuration = files.configuration("tip_controller")
    settings = replace(configuration.settings, frame_prefix=prefix)
    if "actuation" not in files.values("tip_controller"):
        settings = replace(settings, actuation=usual_actuation(core_for(configuration.mechanism)))
        common.tell("note", [f"the drives are for `actuation: {settings.actuation}`; set that"])
    return settings, hardware
