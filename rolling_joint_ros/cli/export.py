"""`rolling-joint export`."""

from __future__ import annotations

import argparse
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from urllib.parse import quote
from xml.etree.ElementTree import Element

from rolling_joint_ros.cli import common, saving
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.layers import Layers
from rolling_joint_ros.files.units import LENGTH_UNITS
from rolling_joint_ros.model.digit import PALM
from rolling_joint_ros.model.link import Link
from rolling_joint_ros.model.mechanism import Mechanism, digits_of

_NODES = ("solver_node", "tip_controller")
_PART = re.compile(r"(\w+_)?link_\d+\.(stl|dxf)|palm\.stl")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_source(parser)
    about = "more parameter files, each of which overrides those before it"
    parser.add_argument("others", nargs="*", metavar="FILE", help=about)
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
    from rolling_joint_ros.drawing import cad, palm, urdf

    if not options.ros2_control and (options.hardware_plugin or options.hardware_parameters):
        raise InputError("--hardware-plugin and --hardware-parameters need --ros2-control")
    files = Layers([options.source, *options.others])
    configuration = files.configuration()
    common.tell("note", configuration.notes)
    common.tell("warning", [*configuration.warnings, *files.unused(_NODES)])
    mechanism, unit = configuration.mechanism, files.values()["mechanism.length_unit"]
    _check_drill(options.drill, mechanism)
    names = [name.replace("/", "_") for name in mechanism.link_names]
    solids = list(_link_files(mechanism, unit, options.drill))
    if mechanism.mounts:
        names.append(PALM)
        solids.append({"stl": cad.format_stl(palm.palm_triangles(mechanism), unit)})
    contents: dict[Path, str | bytes] = {
        options.output / f"{name}.{kind}": content
        for name, files in zip(names, solids, strict=True)
        for kind, content in files.items()
    }
    own = {link.mesh.path.resolve(): link.name for link in mechanism.links if link.mesh}
    for path in (path for path in contents if path.resolve() in own):
        raise InputError(f"{path}: is links.{own[path.resolve()]}.mesh; export to another folder")
    folder = re.sub("[%#?]", lambda mark: quote(mark[0]), str(options.output.resolve()))
    base = (options.mesh_uri or f"file://{folder}").rstrip("/")
    meshes = [f"{base}/{name}.stl" for name in names]
    prefix = configuration.settings.frame_prefix
    robot = urdf.robot_of(mechanism, files.main.path.stem, prefix, meshes, LENGTH_UNITS[unit])
    if options.ros2_control:
        contents[options.output / "controllers.yaml"] = _add_control(robot, files, prefix, options)
    contents[options.output / "mechanism.urdf"] = urdf.format_urdf(robot)
    saving.save(options, contents)
    parts = (path for path in options.output.iterdir() if _PART.fullmatch(path.name))
    if stale := sorted(path.name for path in parts if path not in contents):
        common.tell("warning", [f"{options.output}: also has older parts: {', '.join(stale)}"])


def _add_control(robot: Element, files: Layers, prefix: str, options: argparse.Namespace) -> str:
    """Add the drives that tip_controller commands, and return the controllers' file."""
    from rolling_joint_ros.analysis.sampling import usual_actuation
    from rolling_joint_ros.drawing.ros2_control import (
        MOCK,
        Hardware,
        add_drives,
        format_controllers,
    )
    from rolling_joint_ros.statics.forward import core_for

    hardware = Hardware.read(options.hardware_plugin or MOCK, options.hardware_parameters or "")
    configuration = files.configuration("tip_controller")
    mechanism, settings = (
        configuration.mechanism,
        replace(configuration.settings, frame_prefix=prefix),
    )
    if "actuation" not in files.values("tip_controller"):
        settings = replace(settings, actuation=usual_actuation(core_for(mechanism)))
        common.tell("note", [f"the drives are for `actuation: {settings.actuation}`; set that"])
    add_drives(robot, mechanism, settings, hardware)
    return format_controllers(mechanism, settings)


def _check_drill(diameter: float | None, mechanism: Mechanism) -> None:
    size = min(link.size for link in mechanism.links)
    if diameter is not None and not 1e-3 * size < diameter < size:
        raise InputError(
            f"--drill: got {diameter:g} m, for links of {size:.3g} m; expected a diameter in "
            "metres, such as 0.0008"
        )


def _link_files(
    mechanism: Mechanism, unit: str, drill: float | None
) -> Iterator[dict[str, str | bytes]]:
    from rolling_joint_ros.drawing import cad, channels, mesh

    doubts = [flaw for link in dict.fromkeys(mechanism.links) for flaw in mesh.flaws_of(link)]

    @cache
    def files_of(link: Link, ways: tuple[channels.Channel, ...]) -> dict[str, str | bytes]:
        triangles = cad.fine_triangles(link)
        if drill:
            triangles, warnings = channels.drilled(link, triangles, ways, drill)
            doubts.extend(warnings)
        return {"stl": cad.format_stl(triangles, unit), "dxf": cad.format_dxf(link, unit)}

    for chain in (digit.chain for digit in digits_of(mechanism)):
        for index, link in enumerate(chain.links):
            yield files_of(link, tuple(channels.channels_in(chain, index)) if drill else ())
    common.tell("warning", list(dict.fromkeys(doubts)))
