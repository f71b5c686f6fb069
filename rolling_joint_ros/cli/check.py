"""`rolling-joint check`."""

from __future__ import annotations

import argparse
from contextlib import suppress
from functools import cache
from itertools import product

import numpy as np

from rolling_joint_ros.cli.common import add_source, format_columns
from rolling_joint_ros.drawing.interference import interferences
from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.files.parameters import ParameterFile
from rolling_joint_ros.files.ros_rules import ros_objections
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.joint import Joint
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.statics.forward import ForwardSolver

_NODES = ("solver_node", "tip_controller", "force_estimator")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_source(parser)


def run(options: argparse.Namespace) -> None:
    file = ParameterFile(options.source)
    configuration = file.configuration()
    mechanism = configuration.mechanism
    ForwardSolver(mechanism)
    kind = "planar" if mechanism.is_planar else "spatial"
    print(
        f"{file.path.name}: valid; {kind}, {len(mechanism.links)} links, "
        f"{len(mechanism.tendons)} tendons\n"
    )
    print(_joints(mechanism))
    print(_tendons(mechanism), end="")
    objections = list(ros_objections(file.path))
    remarks = [f"note: {note}" for note in configuration.notes]
    warnings = (*interferences(mechanism), *_doubts(file), *objections)
    remarks += [f"warning: {text}" for text in warnings]
    if objections:
        remarks.append("note: the launch files read this file as it is; `--params-file` does not")
    if remarks:
        print("", *remarks, sep="\n")


def _doubts(file: ParameterFile) -> list[str]:
    """Say what is read in two ways, once for each line, in any namespace that the file names."""
    homes = (
        name.rpartition("/")[0].replace("**", "").replace("*", "any") for name in file.sections
    )
    found: dict[int, tuple[str, ...]] = {}
    for namespace, name in product(dict.fromkeys(("", *homes)), _NODES):
        with suppress(MechanismError):  # the file has no mechanism for that node
            for doubt in file.reading(node := f"{namespace}/{name}").doubts:
                found.setdefault(doubt.ours.line, file.warnings([doubt], node))
    return [text for line in sorted(found) for text in found[line]]


def _joints(mechanism: Mechanism) -> str:
    rows = []
    for j, joint in enumerate(mechanism.joints):
        high, rest, low = np.degrees(joint.angle([joint.range[0], joint.rest, joint.range[1]])) + 0
        names = f"{mechanism.links[j].name} to {mechanism.links[j + 1].name}"
        contacts = f"{joint.range[0] * 1e3:.2f} to {joint.range[1] * 1e3:.2f}"
        rows.append((j, names, f"{low:.1f} to {high:.1f}", f"{rest:.1f}", contacts))
    return format_columns(("joint", "links", "range (deg)", "rest (deg)", "s (mm)"), rows)


def _tendons(mechanism: Mechanism) -> str:
    span, rows = cache(_span), []
    for tendon, rest in zip(mechanism.tendons, mechanism.rest_lengths * 1e3, strict=True):
        spans = (
            np.array([span(joint, tendon.name) for joint in mechanism.joints[: tendon.last_link]])
            * 1e3
        )
        release, pull = spans[:, :2].sum(axis=0)
        arms = " ".join(f"{round(arm, 2) + 0:.2f}" for arm in spans[:, 2])
        rows.append(
            (
                tendon.name,
                f"{rest:.2f}",
                f"{pull - release:.2f}",
                f"{release:.2f} to {pull:.2f}",
                arms,
            )
        )
    header = (
        "tendon",
        "rest length (mm)",
        "travel (mm)",
        "displacement (mm)",
        "moment arms at rest (mm)",
    )
    return format_columns(header, rows)


def _span(joint: Joint, tendon: str) -> Array:
    """Return the least and the most displacement across a joint, and the moment arm at rest."""
    s = np.array([joint.rest, *np.linspace(*joint.range, 401)])
    lower = np.array(joint.child.holes[tendon])
    chords = (joint.transform(s) @ [*joint.parent.holes[tendon], 1])[:, :3] - lower
    lengths, contact = np.linalg.norm(chords, axis=1), joint.child.frame(joint.rest)
    # Where the two holes meet, the tendon leaves along the contact's normal.
    direction = chords[0] / lengths[0] if lengths[0] > 1e-12 else contact[:3, 1]
    arm = -np.cross(lower - contact[:3, 3], direction) @ contact[:3, 2]
    return np.array([lengths[0] - lengths.max(), lengths[0] - lengths.min(), arm])
