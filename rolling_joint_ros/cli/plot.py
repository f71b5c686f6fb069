"""`rolling-joint plot`."""

from __future__ import annotations

import argparse
from dataclasses import replace

import numpy as np

from rolling_joint_ros.analysis.demo import demo_of
from rolling_joint_ros.cli import common, saving
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.logs.cases import Case
from rolling_joint_ros.statics.forward import ForwardSolver, core_of
from rolling_joint_ros.statics.state import State
from rolling_joint_ros.statics.warnings import warnings_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_source(parser)
    common.add_inputs(parser.add_mutually_exclusive_group())
    parser.add_argument(
        "--sweep",
        nargs="*",
        type=float,
        metavar="X",
        help="go from the given inputs to these; with no values, one round of the demo",
    )
    parser.add_argument(
        "--steps", type=common.positive_count, help="shapes in a sweep: 7, or 48 in a GIF"
    )
    parser.add_argument("--capsules", action="store_true", help="draw what obstacles touch")
    saving.add_output(parser, "the picture: .png, .svg or .gif", required=True)
    common.add_load(parser)


def run(options: argparse.Namespace) -> None:
    from rolling_joint_ros.analysis import plotting  # it loads matplotlib
    from rolling_joint_ros.analysis.subject import Subject
    from rolling_joint_ros.drawing.plots import format_figure

    kind = saving.claim(options, options.output, plotting.KINDS)
    configuration = common.read_source(options)
    settings = configuration.settings
    mechanism, load = configuration.mechanism, common.load_of(options, configuration)
    case, steps = (
        common.case_of(options, configuration),
        options.steps or (48 if kind == "gif" else 7),
    )
    cases, title, solver = [case] if case else [], "Rest pose", ForwardSolver(mechanism)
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
        demo = demo_of(solver, settings.springs)
        rows = demo.round(steps)
        cases = [Case(demo.mode, row, (load, *settings.loads)) for row in rows]
        title = f"A sweep of the {demo.mode}s"
        if demo.mode == "tension":
            title = f"A sweep with up to {rows.sum(axis=1).max():.2g} N in all"
    elif not case and any((*options.force, *options.moment)):
        raise InputError("a load needs --tensions, --lengths, --displacements, --motors or --sweep")
    if case:
        title += {"tension": " N", "motor": " rad"}.get(case.mode, " m")
        common.warn_of_tensions(core_of(solver), case.mode)

    states: list[State] = []
    warnings: dict[str, str] = {}
    for step in cases:
        states.append(step.solve(solver, states[-1] if states else None, settings))
        if case:
            where = f"at {_values(step.inputs)}: " if len(cases) > 1 else ""
            for name, text in warnings_of(states[-1], *settings.for_warnings).items():
                warnings.setdefault(name, where + text)
    common.tell("warning", warnings.values())
    subject = Subject(configuration, states)
    if kind == "gif":
        picture = plotting.animation_of(subject, title, steps)
    else:
        picture = format_figure(plotting.figure_of(subject, title, options.capsules, steps), kind)
    saving.save(options, {options.output: picture})


def _values(values: object) -> str:
    return f"({', '.join(f'{value:g}' for value in np.array(values))})"
