"""RViz's configuration for a mechanism."""

from __future__ import annotations

import math

import yaml

from rolling_joint_ros.analysis.demo import demo_of
from rolling_joint_ros.files.examples import examples_folder
from rolling_joint_ros.files.parameters import Configuration
from rolling_joint_ros.model.naming import root_name
from rolling_joint_ros.statics.forward import ForwardSolver

_FIELD_OF_VIEW = math.pi / 4


def format_view(configuration: Configuration) -> str:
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
