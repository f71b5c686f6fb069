"""`rolling-joint check`."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations, product
from pathlib import Path

import numpy as np

from rolling_joint_ros.analysis.sampling import tension_warning
from rolling_joint_ros.cli import saving
from rolling_joint_ros.cli.common import add_source
from rolling_joint_ros.drawing.interference import collisions, tendon_cuts
from rolling_joint_ros.errors import InputError, MechanismError, NoEquilibrium
from rolling_joint_ros.files.context import Remarks
from rolling_joint_ros.files.parameters import ParameterFile
from rolling_joint_ros.files.ros_rules import ros_objections
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.model.mechanism_summary import motor_table
from rolling_joint_ros.model.naming import links_at
from rolling_joint_ros.model.outline import width_of
from rolling_joint_ros.model.tendon import Tendon, Tie
from rolling_joint_ros.model.travel import samples_of, travel_of
from rolling_joint_ros.statics.forward import ForwardSolver, core_for
from rolling_joint_ros.statics.obstacles import Obstacle
from rolling_joint_ros.tabular import fixed, format_columns

_ARMS = "moment arms at rest (mm)"
_NODES = ("solver_node", "tip_controller", "force_estimator")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_source(parser)
    parser.add_argument(
        "--plot",
        nargs="?",
        type=Path,
        const=Path("surfaces.png"),
        metavar="PICTURE",
        help="draw how each surface was taken from its points, as .png or .svg (surfaces.png)",
    )
    saving.add_overwrite(parser)


def run(options: argparse.Namespace) -> None:
    file = ParameterFile(options.source)
    kind, found = saving.claim(options, options.plot, ("png", "svg")), Remarks()
    try:
        configuration = file.configuration(remarks=found)
    finally:  # the picture is most needed when the file is refused
        if options.plot and found.studies:
            from rolling_joint_ros.drawing import plots, profile_plot

            figure = profile_plot.profile_figure(found.studies)
            saving.save(options, {options.plot: plots.format_figure(figure, kind)})
    if options.plot and not found.studies:
        raise InputError("--plot: no surface comes from points or a file; try `rolling-joint plot`")
    mechanism = configuration.mechanism
    advice = tension_warning(core_for(mechanism), configuration.settings.actuation)
    kind = "planar" if mechanism.is_planar else "spatial"
    if mechanism.mounts:
        kind = f"{kind}, {len(mechanism.mounts)} digits"
    print(
        f"{file.path.name}: valid; {kind}, {len(mechanism.links)} links, "
        f"{len(mechanism.tendons)} tendons\n"
    )
    if mechanism.mounts:
        print(_digits(mechanism))
    print(_joints(mechanism))
    print(
        *filter(None, (_tendons(mechanism), _ties(mechanism), _motors(mechanism))), sep="\n", end=""
    )
    objections = list(ros_objections(file.path))
    remarks = [f"note: {note}" for note in configuration.notes]
    if advice:
        remarks.append(f"note: {advice}; for the nodes, set `actuation`")
    warnings = (
        *found.warnings,
        *collisions(mechanism),
        *tendon_cuts(mechanism),
        *_unmakeable(mechanism),
        *_idle_parts(mechanism),
        *_crowded_digits(mechanism),
        *_obstructions(mechanism, configuration.settings.obstacles),
        *_odd_gravity(mechanism),
        *_doubts(file),
        *objections,
    )
    remarks += [f"warning: {text}" for text in dict.fromkeys(warnings)]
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


def _digits(hand: Mechanism) -> str:
    poses = hand.poses(hand.rest_contacts)
    places = 1e3 * poses[:, :3, 3].round(5) + 0
    rows = [
        (d.name, *(" ".join(f"{v:g}" for v in places[link]) for link in (d.links.start, d.tip)))
        for d in digits_of(hand)
    ]
    return format_columns(("digit", "base (mm)", "tip at rest (mm)"), rows)


def _obstructions(mechanism: Mechanism, obstacles: tuple[Obstacle, ...]) -> Iterator[str]:
    """A solve without any tension shows the overlaps that cannot end."""
    try:
        if obstacles:
            ForwardSolver(mechanism).solve_tensions(np.zeros(len(mechanism.tendons)), obstacles)
    except NoEquilibrium as error:
        yield f"from the rest pose, {error}"


def _crowded_digits(mechanism: Mechanism) -> Iterator[str]:
    firsts = [
        (d, (d.base @ d.chain.links[0].child.frame(0.0))[:3, 3]) for d in digits_of(mechanism)
    ]
    for (one, here), (other, there) in combinations(firsts, 2):
        gap = np.linalg.norm(here - there)
        if gap < min(width_of(digit.chain.links[1]) for digit in (one, other)) / 2:
            yield (
                f"the first joints of {one.name} and {other.name} are only {1e3 * gap:.3g} mm "
                f"apart; check digits.{other.name}.base.xyz, which is in `length_unit`"
            )


def _joints(mechanism: Mechanism) -> str:
    rows, is_elastic = [], any(mechanism.links[k + 1].stiffness for k in mechanism.lower_links)
    for j, joint in enumerate(mechanism.joints):
        lower, link = links_at(mechanism, j)
        high, rest, low = np.degrees(joint.angle([joint.range[0], joint.rest, joint.range[1]])) + 0
        names = f"{lower.name} to {link.name}"
        contacts = "pin" if joint.is_pin else " to ".join(f"{1e3 * s:.2f}" for s in joint.range)
        elastic = [link.stiffness] * is_elastic
        label = f"{j} {mechanism.joint_names[j]}" if mechanism.mounts else j
        rows.append((label, names, f"{low:.1f} to {high:.1f}", f"{rest:.1f}", contacts, *elastic))
    header = ("joint", "links", "range (deg)", "rest (deg)", "s (mm)")
    return format_columns((*header, *["stiffness (N·m/rad)"] * is_elastic), rows)


def _tendons(mechanism: Mechanism) -> str:
    rows = []
    for digit in digits_of(mechanism):
        for tendon, rest in zip(digit.chain.tendons, digit.chain.rest_lengths * 1e3, strict=True):
            release, pull, arms = _travel(digit.chain, tendon)
            travel = f"{pull - release:.2f}", f"{release:.2f} to {pull:.2f}"
            rows.append((digit.named(tendon.name), f"{rest:.2f}", *travel, arms))
    header = ("tendon", "rest length (mm)", "travel (mm)", "displacement (mm)", _ARMS)
    return format_columns(header, rows)


def _ties(mechanism: Mechanism) -> str:
    rows = []
    for digit in digits_of(mechanism):
        for tie in digit.chain.ties:
            release, pull, arms = _travel(digit.chain, tie)
            links, stretch = (
                f"{tie.first_link} to {tie.last_link}",
                f"{0 - pull:.2f} to {0 - release:.2f}",
            )
            rows.append((digit.named(tie.name), links, tie.preload, stretch, arms))
    header = ("tie", "links", "preload (N)", "stretch from rest (mm)", _ARMS)
    return format_columns(header, rows) if rows else ""


def _motors(mechanism: Mechanism) -> str:
    return format_columns(*motor_table(mechanism)) if mechanism.motors else ""


def _unmakeable(mechanism: Mechanism) -> Iterator[str]:
    for link in dict.fromkeys(mechanism.links):
        if link.diameter or link.parent.twist != link.child.twist:
            from rolling_joint_ros.drawing.mesh import flaws_of

            yield from flaws_of(link)


def _odd_gravity(mechanism: Mechanism) -> Iterator[str]:
    if (size := np.linalg.norm(mechanism.gravity)) > 50 * 9.81:
        yield f"gravity is {size:g} m/s²; it does not follow `length_unit`"


def _idle_parts(mechanism: Mechanism) -> Iterator[str]:
    for name, radii in zip(mechanism.tendon_names, mechanism.spools, strict=True):
        if mechanism.motors and not radii.any():
            yield f"no motor has a spool for tendon {name}, so motors hold it at no displacement"
    for digit in digits_of(mechanism):
        yield from map(digit.about, _idle_pulleys(digit.chain))


def _idle_pulleys(mechanism: Mechanism) -> Iterator[str]:
    used = {(mechanism.links[j + up], up, name) for j, name in mechanism.reevings for up in (0, 1)}
    for link in dict.fromkeys(mechanism.links):
        for up, side in enumerate(("child", "parent")):
            for name in (n for n in getattr(link, side).pulleys if (link, up, n) not in used):
                yield f"links.{link.name}.{side}.pulleys.{name}: {name} crosses no joint there"
    for (j, name), reeving in mechanism.reevings.items():
        ways = reeving.way(reeving.joint.transform(samples_of(reeving.joint)))
        for side in ("lower", "upper"):
            if getattr(reeving, side).radius and not getattr(ways, side).radius.any():
                yield (
                    f"joint {j}: {name} never touches the {side} pulley; check its radius's sign, "
                    "and that the wrap is below half a turn at rest"
                )


def _travel(mechanism: Mechanism, strand: Tendon | Tie) -> tuple[float, float, str]:
    """Return the least and the most displacement (mm), and the moment arms at rest."""
    release, pull, arms = travel_of(mechanism, strand)
    return 1e3 * release, 1e3 * pull, " ".join(map(fixed, 1e3 * arms))
