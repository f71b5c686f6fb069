"""`rolling-joint plot`."""

from __future__ import annotations

import argparse
from dataclasses import replace

import numpy as np

from rolling_joint_ros.analysis.sampling import swept_tensions
from rolling_joint_ros.cli import common, saving
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.logs.cases import Case
from rolling_joint_ros.statics.forward import ForwardSolver

_SWEEP_TENSION = 9.0
_SECONDS = 4.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_source(parser)
    common.add_inputs(parser.add_mutually_exclusive_group())
    parser.add_argument(
        "--sweep",
        nargs="*",
        type=float,
        metavar="X",
        help=f"go from the given inputs to these; "
        f"with no values, share {_SWEEP_TENSION:g} N round the tendons",
    )
    parser.add_argument(
        "--steps", type=common.positive_count, help="shapes in a sweep: 7, or 48 in a GIF"
    )
    saving.add_output(parser, "the picture: .png, .svg or .gif", required=True)
    common.add_load(parser)


def run(options: argparse.Namespace) -> None:
    from rolling_joint_ros.drawing import plots

    kind = saving.claim(options, options.output, ("png", "svg", "gif"))
    configuration = common.read_source(options)
    mechanism, load = configuration.mechanism, common.load_of(options, configuration)
    case, steps = (
        common.case_of(options, configuration),
        options.steps or (48 if kind == "gif" else 7),
    )
    cases, title = [case] if case else [], "Rest pose"
    if case:
        title = f"{case.mode.capitalize()}s {_values(case.inputs)}"
    if options.sweep:
        if not case or len(options.sweep) != len(case.inputs):
            raise InputError(
                "--sweep: expected as many values as in the inputs, such as --tensions"
            )
        cases = [
            replace(case, inputs=row) for row in np.linspace(case.inputs, options.sweep, steps)
        ]
        title += f" to {_values(options.sweep)}"
    elif options.sweep is not None or (kind == "gif" and not case):
        if case:
            raise InputError("--sweep: expected the inputs at which the sweep ends")
        rows = _SWEEP_TENSION * swept_tensions(mechanism, np.arange(steps) / steps)
        cases = [Case("tension", row, (load, *configuration.settings.springs)) for row in rows]
        title = f"A sweep with {'about ' * all(mechanism.sprung)}{_SWEEP_TENSION:g} N in all"
    elif not case and any((*options.force, *options.moment)):
        raise InputError("a load needs --tensions, --lengths, --displacements, --motors or --sweep")
    if case:
        title += {"tension": " N", "motor": " rad"}.get(case.mode, " m")

    solver, state, shapes = ForwardSolver(mechanism), None, []
    for step in cases:
        state = step.solve(solver, state, configuration.settings)
        shapes.append(state.poses)
    shapes = shapes or [mechanism.poses(mechanism.rest_contacts)]
    if kind == "gif":
        picture = plots.format_animation(mechanism, shapes, _SECONDS, title)
    else:
        forces, pose = [], shapes[-1][load.link]
        if strength := np.linalg.norm(np.array(load.force)):
            arrow = np.array(load.force) / strength * mechanism.links[load.link].size
            place = pose[:3, :3] @ np.array(load.point) + pose[:3, 3]
            forces.append((place, pose[:3, :3] @ arrow if options.body else arrow))
        picture = plots.format_figure(plots.pose_figure(mechanism, shapes, title, forces), kind)
    saving.save(options, {options.output: picture})


def _values(values: object) -> str:
    return f"({', '.join(f'{value:g}' for value in np.array(values))})"
