"""`rolling-joint export`."""

from __future__ import annotations

import argparse

from rolling_joint_ros.cli import common, saving
from rolling_joint_ros.drawing.ros2_control import MOCK, Hardware
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.layers import Layers

_NODES = ("solver_node", "tip_controller")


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
    from rolling_joint_ros.analysis.exporting import Request, exports_for  # it loads scipy
    from rolling_joint_ros.analysis.subject import Subject

    hardware = None
    if options.ros2_control:
        hardware = Hardware.read(options.hardware_plugin or MOCK, options.hardware_parameters or "")
    elif options.hardware_plugin or options.hardware_parameters:
        raise InputError("--hardware-plugin and --hardware-parameters need --ros2-control")
    files = Layers([options.source, *options.others])
    configuration = files.configuration()
    common.tell("note", configuration.notes)
    common.tell("warning", [*configuration.warnings, *files.unused(_NODES)])
    request = Request(options.mjcf, options.drill, None, options.mesh_uri, hardware)
    exports = exports_for(Subject(configuration, files=files), options.output, request)
    saving.save(options, exports.contents)
    common.tell("note", exports.notes)
    common.tell("warning", exports.warnings)
