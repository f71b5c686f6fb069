"""`rolling-joint workspace`."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from rolling_joint_ros.analysis.sampling import spread_tensions
from rolling_joint_ros.cli import common, saving
from rolling_joint_ros.errors import InputError, NoEquilibrium
from rolling_joint_ros.files.table import format_csv
from rolling_joint_ros.statics.forward import ForwardSolver

_POSES_PER_BATCH = 200_000
_TOO_FEW_MOTORS = (
    "each tendon gets a tension of its own here, so the motors reach only a part of this; "
    "`plot --motors … --sweep …` shows what they do"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_source(parser)
    parser.add_argument(
        "--samples", type=common.positive_count, default=5000, help="sets of tensions to try"
    )
    parser.add_argument(
        "--total", type=float, default=10.0, help="their total, in N; it matters under a load"
    )
    parser.add_argument(
        "--table", type=Path, metavar="CSV", help="a file for every sample's tensions and tip"
    )
    saving.add_output(parser, "the picture: .png or .svg")
    common.add_load(parser)


def run(options: argparse.Namespace) -> None:
    kind = saving.claim(options, options.output, ("png", "svg"))
    saving.claim(options, options.table, ("csv",))
    if not 0 < options.total < np.inf:
        raise InputError(f"--total: got {options.total}; expected a positive tension")
    configuration = common.read_source(options)
    mechanism = configuration.mechanism
    if mechanism.motors and np.linalg.matrix_rank(mechanism.spools) < len(mechanism.tendons):
        common.tell("warning", [_TOO_FEW_MOTORS])
    loads = (common.load_of(options, configuration), *configuration.settings.springs)
    solver, tensions = (
        ForwardSolver(mechanism),
        options.total * spread_tensions(mechanism, options.samples),
    )
    parts = np.array_split(tensions, 1 + len(tensions) * len(mechanism.links) // _POSES_PER_BATCH)
    tips = np.concatenate(
        [solver.solve_many(part, loads).poses[:, -1, :3, 3].copy() for part in parts]
    )
    solved = np.isfinite(tips[:, 0])
    if not solved.any():
        raise NoEquilibrium("no set of tensions has an equilibrium under this load")
    tensions, tips = tensions[solved], tips[solved]

    total = f"{'up to ' * all(mechanism.sprung)}{options.total:g} N"
    title = f"Tip positions for {len(tips)} of {options.samples} ways to share {total}"
    contents: dict[Path, str | bytes] = {}
    if options.output:
        from rolling_joint_ros.drawing import plots

        contents[options.output] = plots.format_figure(
            plots.workspace_figure(mechanism, tips, title), kind
        )
    if options.table:
        header = [
            *(f"tension_{name}" for name in mechanism.tendon_names),
            "tip_x",
            "tip_y",
            "tip_z",
        ]
        contents[options.table] = format_csv([header, *np.hstack([tensions, tips]).tolist()])
    saving.save(options, contents)
    extents = [
        (axis, f"{v.min():.2f}", f"{v.max():.2f}")
        for axis, v in zip("xyz", 1e3 * tips.T, strict=True)
    ]
    print(title, common.format_columns(("axis", "from (mm)", "to (mm)"), extents), sep="\n", end="")
