"""`rolling-joint export`."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import cache
from pathlib import Path

from rolling_joint_ros.cli import common, saving
from rolling_joint_ros.files.parameters import ParameterFile
from rolling_joint_ros.files.units import LENGTH_UNITS
from rolling_joint_ros.model.link import Link


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_source(parser)
    saving.add_output(parser, "the folder", required=True)
    parser.add_argument(
        "--mesh-uri",
        metavar="URI",
        help="the meshes' folder in the URDF, such as package://my_robot/meshes",
    )


def run(options: argparse.Namespace) -> None:
    from rolling_joint_ros.drawing import cad, urdf

    configuration, file = common.read_source(options), ParameterFile(options.source)
    mechanism, unit = configuration.mechanism, file.values()["mechanism.length_unit"]
    formats: dict[str, Callable[[Link, str], str | bytes]]
    formats = {"stl": cache(cad.format_stl), "dxf": cache(cad.format_dxf)}
    contents: dict[Path, str | bytes] = {
        options.output / f"link_{index}.{kind}": format_link(link, unit)
        for index, link in enumerate(mechanism.links)
        for kind, format_link in formats.items()
    }
    base = (options.mesh_uri or f"file://{options.output.resolve()}").rstrip("/")
    meshes = [f"{base}/link_{index}.stl" for index in range(len(mechanism.links))]
    contents[options.output / "mechanism.urdf"] = urdf.format_urdf(
        mechanism, file.path.stem, configuration.settings.frame_prefix, meshes, LENGTH_UNITS[unit]
    )
    saving.save(options, contents)
