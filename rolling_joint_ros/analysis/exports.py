"""The files of an export: parts to print, and models for other tools."""

from __future__ import annotations

import re
from functools import cache
from pathlib import Path
from urllib.parse import quote
from xml.etree.ElementTree import Element

import numpy as np

from rolling_joint_ros.analysis.linkage_fit import FORCE, fit_linkages
from rolling_joint_ros.analysis.sampling import TOTAL_TENSION, range_of
from rolling_joint_ros.drawing import cad, ros2_control, urdf
from rolling_joint_ros.drawing.channels import Channel, channels_in, drilled
from rolling_joint_ros.drawing.cut_list import format_cut_list
from rolling_joint_ros.drawing.grooves import Groove, grooved, grooves_in
from rolling_joint_ros.drawing.mesh import flaws_of
from rolling_joint_ros.drawing.palm import palm_triangles
from rolling_joint_ros.drawing.simulators import planning_urdf
from rolling_joint_ros.drawing.simulators.inertia import DENSITY
from rolling_joint_ros.drawing.simulators.linkage import is_exact, nearest_linkage
from rolling_joint_ros.drawing.simulators.mjcf import Model
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.files.units import LENGTH_UNITS
from rolling_joint_ros.model.digit import PALM
from rolling_joint_ros.model.link import Link
from rolling_joint_ros.model.mechanism import Mechanism, digits_of


class Exports:
    """Each `add_` method adds files to `contents`, and may add notes and warnings."""

    def __init__(
        self, mechanism: Mechanism, settings: Settings, name: str, unit: str, folder: Path
    ) -> None:
        self._mechanism, self._settings = mechanism, settings
        self._name, self._unit, self._folder = name, unit, folder
        parts = [*mechanism.link_names, *([PALM] if mechanism.mounts else [])]
        self._stems = {part: part.replace("/", "_") for part in parts}
        self.contents: dict[Path, str | bytes] = {}
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def add_parts(self, drill: float | None) -> None:
        """Each link's STL and DXF, and the cords to cut. `drill` is the channels' diameter (m)."""
        mechanism, unit = self._mechanism, self._unit
        size = min(link.size for link in mechanism.links)
        if drill is not None and not 1e-3 * size < drill < size:
            raise InputError(
                f"drill: got {drill:g} m, for links of {size:.3g} m; expected a diameter in "
                "metres, such as 0.0008"
            )
        self.warnings += [
            flaw for link in dict.fromkeys(mechanism.links) for flaw in flaws_of(link)
        ]

        @cache
        def files_of(link: Link, grooves: tuple[Groove, ...], ways: tuple[Channel, ...]) -> dict:
            triangles = cad.fine_triangles(link)
            if drill:
                triangles, warnings = drilled(link, triangles, ways, drill)
                self.warnings += warnings
            if grooves:
                triangles, warnings = grooved(link, triangles, grooves, ways, drill or 0.0)
                self.warnings += warnings
            return {"stl": cad.format_stl(triangles, unit), "dxf": cad.format_dxf(link, unit)}

        parts = [
            files_of(link, grooves_in(chain, k), tuple(channels_in(chain, k)) if drill else ())
            for chain in (digit.chain for digit in digits_of(mechanism))
            for k, link in enumerate(chain.links)
        ]
        if mechanism.mounts:
            parts.append({"stl": cad.format_stl(palm_triangles(mechanism), unit)})
        own = {link.mesh.path.resolve(): link.name for link in mechanism.links if link.mesh}
        for stem, files in zip(self._stems.values(), parts, strict=True):
            for kind, content in files.items():
                if (path := self._folder / f"{stem}.{kind}").resolve() in own:
                    problem = f"is links.{own[path.resolve()]}.mesh; export to another folder"
                    raise InputError(f"{path}: {problem}")
                self.contents[path] = content
        self.contents[self._folder / "cut_list.csv"] = format_cut_list(mechanism, unit)

    def add_urdfs(
        self, mesh_uri: str | None, drives: tuple[Settings, ros2_control.Hardware] | None = None
    ) -> None:
        """`drives` has the controller's settings and its hardware, for ros2_control."""
        mechanism, robot = self._mechanism, self._links(mesh_uri)
        urdf.add_slides_and_turns(robot, mechanism, self._settings.frame_prefix)
        if drives:
            ros2_control.add_drives(robot, mechanism, *drives)
            controllers = ros2_control.format_controllers(mechanism, drives[0])
            self.contents[self._folder / "controllers.yaml"] = controllers
        self.contents[self._folder / "mechanism.urdf"] = urdf.format_xml(robot)

        linkages = {joint: nearest_linkage(joint, 1) for joint in set(mechanism.joints)}
        planning_urdf.add_joints(
            robot := self._links(mesh_uri), mechanism, self._settings, linkages
        )
        self.contents[self._folder / "planning.urdf"] = urdf.format_xml(robot)
        if not all(map(is_exact, linkages)):
            errors = _spread(planning_urdf.tip_errors(mechanism, linkages))
            self.notes.append(
                "planning.urdf has the nearest circles for the surfaces. At the same joint angles, "
                f"over their whole ranges, its tip is off by {errors}"
            )

    def _links(self, mesh_uri: str | None) -> Element:
        folder = re.sub("[%#?]", lambda mark: quote(mark[0]), str(self._folder.resolve()))
        base = (mesh_uri or f"file://{folder}").rstrip("/")
        meshes = [f"{base}/{stem}.stl" for stem in self._stems.values()]
        prefix, scale = self._settings.frame_prefix, LENGTH_UNITS[self._unit]
        return urdf.links_of(self._mechanism, self._name, prefix, meshes, scale)

    def add_mjcf(self) -> None:
        mechanism, settings = self._mechanism, self._settings
        fit = fit_linkages(mechanism, settings)
        ranges = np.transpose(range_of(mechanism, "motor")) if mechanism.motors else np.zeros(0)
        model = Model(mechanism, fit.stand_in, fit.linkages, settings, ranges)
        meshes = {part: f"{stem}.stl" for part, stem in self._stems.items()}
        text = model.format(self._name, meshes, LENGTH_UNITS[self._unit])
        self.contents[self._folder / "mechanism.xml"] = text
        self.warnings += [f"mechanism.xml: {doubt}" for doubt in model.doubts]
        if len(fit.errors):
            commands = "motor angles" if mechanism.motors else f"tensions up to {TOTAL_TENSION:g} N"
            self.warnings.append(
                "mechanism.xml: MuJoCo can state only circles, flats and pins, so other surfaces "
                f"are fitted. Its tip settles away from ours by {_spread(fit.errors)}, in "
                f"{len(fit.errors)} cases of {commands} with up to {FORCE:g} N on the tip"
            )
        if not all(mechanism.links[k + 1].mass for k in mechanism.lower_links):
            self.notes.append(
                f"mechanism.xml: a link without a `mass` has that of {DENSITY:g} kg/m³"
            )


def _spread(errors: np.ndarray) -> str:
    return (
        f"{1e3 * np.median(errors):.2g} mm in the median and {1e3 * errors.max():.2g} mm at worst"
    )
