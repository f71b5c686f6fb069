"""`rolling-joint workspace`."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from rolling_joint_ros.analysis.sampling import (
    held_actuation,
    spread_positions,
    spread_tensions,
    tensions_set_shape,
)
from rolling_joint_ros.cli import common, saving
from rolling_joint_ros.errors import InputError, NoEquilibrium
from rolling_joint_ros.files.logs.columns import tip_groups
from rolling_joint_ros.files.settings import ACTUATIONS, Settings
from rolling_joint_ros.files.table import format_csv
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import digits_of, input_names
from rolling_joint_ros.statics.core import Core
from rolling_joint_ros.statics.forward import core_for
from rolling_joint_ros.statics.loads import Load
from rolling_joint_ros.tabular import format_columns

_POSES_PER_BATCH = 200_000
_TOO_FEW_MOTORS = (
    "the motors reach only a part of what a tension of its own for each tendon would; "
    "`--actuation motor` shows the one, and `--actuation tension` the other"
)
_ON_LIMIT = 1 - 1e-6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_source(parser)
    parser.add_argument(
        "--actuation",
        choices=ACTUATIONS,
        help="what is varied; by default tensions, if they set the shape and each has a motor",
    )
    parser.add_argument(
        "--samples", type=common.positive_count, default=5000, help="sets of commands to try"
    )
    parser.add_argument(
        "--total", type=float, default=10.0, help="the total tension, in N; it matters under a load"
    )
    parser.add_argument(
        "--table", type=Path, metavar="CSV", help="a file for every sample's commands and tip"
    )
    saving.add_output(parser, "the picture: .png or .svg")
    common.add_load(parser)


def run(options: argparse.Namespace) -> None:
    kind = saving.claim(options, options.output, ("png", "svg"))
    saving.claim(options, options.table, ("csv",))
    if not 0 < options.total < np.inf:
        raise InputError(f"--total: got {options.total}; expected a positive tension")
    configuration = common.read_source(options)
    mechanism, settings = configuration.mechanism, configuration.settings
    core, count = core_for(mechanism), options.samples
    actuation = _actuation(core, options)
    if actuation == "tension":
        commands = options.total * spread_tensions(mechanism, count)
        what = f"ways to share {'up to ' if all(mechanism.sprung) else ''}{options.total:g} N"
    else:
        commands = spread_positions(core, actuation, count, options.total)
        what = f"sets of {'motor angles' if actuation == 'motor' else 'displacements'}"
    loads = (common.load_of(options, configuration), *settings.loads)
    parts = np.array_split(commands, 1 + count * len(mechanism.links) // _POSES_PER_BATCH)
    tips = np.concatenate([_tips(core, actuation, part, loads, settings) for part in parts])
    solved = np.isfinite(tips).all(axis=(1, 2))
    if not solved.any():
        raise NoEquilibrium("no set of commands has an equilibrium under this load and max_tension")
    commands, tips = commands[solved], tips[solved]

    title = f"Tip positions for {len(tips)} of {count} {what}"
    contents: dict[Path, str | bytes] = {}
    if options.output:
        from rolling_joint_ros.drawing import plots

        contents[options.output] = plots.format_figure(
            plots.workspace_figure(mechanism, tips, title, settings.obstacles), kind
        )
    if options.table:
        names = [f"{actuation}_{name}" for name in input_names(mechanism, actuation)]
        names += [f"{group}_{axis}" for group in tip_groups(mechanism) for axis in "xyz"]
        rows = np.hstack([commands, tips.reshape(len(tips), -1)]).tolist()
        contents[options.table] = format_csv([names, *rows])
    saving.save(options, contents)
    extents = [
        (digit.named(axis), f"{v.min():.2f}", f"{v.max():.2f}")
        for digit, own in zip(digits_of(mechanism), 1e3 * tips.transpose(1, 2, 0), strict=True)
        for axis, v in zip("xyz", own, strict=True)
    ]
    print(title, format_columns(("axis", "from (mm)", "to (mm)"), extents), sep="\n", end="")


def _actuation(core: Core, options: argparse.Namespace) -> str:
    has_shape = tensions_set_shape(core, options.total)
    lacks_motors = bool(core.mechanism.motors) and not core.drives_each_tendon("motor")
    usual = "tension" if has_shape and not lacks_motors else held_actuation(core.mechanism)
    actuation = options.actuation or usual
    if lacks_motors and has_shape and options.actuation != "motor":
        common.tell("note" if actuation == "motor" else "warning", [_TOO_FEW_MOTORS])
    common.warn_of_tensions(core, actuation, options.total)
    return actuation


def _tips(
    core: Core, actuation: str, commands: Array, loads: tuple[Load, ...], settings: Settings
) -> Array:
    """Positions that would need more than `max_tension` give NaN, as those that fail do."""
    limits = settings.pretension, settings.max_tension, 0.0
    budget = settings.max_iterations
    batch = core.solve_rows(actuation, commands, loads, None, False, budget, limits)
    digits = digits_of(core.mechanism)
    tips = batch.poses[..., :3, 3][:, [digit.tip for digit in digits]]
    if actuation != "tension" and settings.pretension < settings.max_tension:
        totals = np.max([batch.tensions[:, digit.tendons].sum(axis=1) for digit in digits], axis=0)
        tips[totals > _ON_LIMIT * settings.max_tension] = np.nan
    return tips
