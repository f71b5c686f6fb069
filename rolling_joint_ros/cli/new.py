"""`rolling-joint new`."""

from __future__ import annotations

import argparse
from pathlib import Path

from rolling_joint_ros.cli.saving import add_overwrite, save
from rolling_joint_ros.files.examples import examples_folder

_EXAMPLES = {"snake": "elastic_snake", "finger": "coupled_finger", "hand": "hand"}
_TEMPLATE = """\
# A tendon-driven rolling-contact mechanism. Try it with `rolling-joint check` and `plot`.
# In a link's frame, y runs along the chain and x across it. Angles are in radians.
/**:
  ros__parameters:
    mechanism:
      length_unit: mm  # of every length and curvature under `mechanism`: m, mm, cm or in
      chain: [segment, segment, segment, segment]  # from the fixed base to the tip
      tendon_names: [left, right]  # the order of every tendon array
      # tendons:
      #   left:
      #     last_link: 2  # where it ends; by default at the last link
      #     stiffness: 5000.0  # N/m; by default rigid
      #     friction: 0.1  # capstan coefficient; by default 0
      # gravity: [0.0, -9.81, 0.0]  # m/s^2, in the frame of link 0
      links:
        segment:
          width: 10.0  # along z, for drawing
          # diameter: 20.0  # or round; or `mesh: link.stl`
          # joint: {stiffness: 0.05}  # N m/rad, of the joint at `parent`
          # mass: 0.005  # kg
          # center_of_mass: [0.0, 0.0, 0.0]
          parent:  # the surface towards the base
            type: arc  # or flat, polynomial, piecewise, points, pin
            radius: 15.0  # positive is convex
            origin: [0.0, -10.0]  # the point at arc length s = 0
            range: [-10.0, 10.0]  # of s; its ends are hard stops
            holes: {left: -8.0, right: 8.0}  # an s on the surface, or a point [x, y] or [x, y, z]
          child:  # the surface towards the tip
            type: arc
            radius: 15.0
            # For a surface from a drawing, replace `type`, `radius` and `range` with:
            # type: points
            # file: link.dxf  # or an STL, or a CSV of x and y
            # layer: outline
            origin: [0.0, 10.0]
            range: [-10.0, 10.0]
            # angle: 0.0  # the heading at s = 0
            # twist: 0.0  # about the link's y axis; 1.5708 makes the next joint bend sideways
            holes: {left: -8.0, right: 8.0}
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "path", metavar="FILE", type=Path, nargs="?", default=Path("mechanism.yaml")
    )
    parser.add_argument(
        "--kind",
        choices=("chain", *_EXAMPLES),
        default="chain",
        help="a planar chain, an elastic snake, a finger with pins, ties and motors, or a hand",
    )
    add_overwrite(parser)


def run(options: argparse.Namespace) -> None:
    text = _TEMPLATE
    if example := _EXAMPLES.get(options.kind):
        text = (examples_folder() / f"{example}.yaml").read_text(encoding="utf-8")
    save(options, {options.path: text})
