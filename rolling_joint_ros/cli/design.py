"""`rolling-joint design`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from rolling_joint_ros.analysis.design.designer import Design, design, details_of
from rolling_joint_ros.analysis.design.loaded_target import LoadedTarget
from rolling_joint_ros.cli import common, saving
from rolling_joint_ros.cli.error_table import format_errors
from rolling_joint_ros.files.table import format_csv
from rolling_joint_ros.model.mechanism import input_names
from rolling_joint_ros.tabular import format_columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FLAGS = {
    "holes": "move the tendons' holes too",
    "convex": "make no surface hollow",
    "identical": "keep links the same that are the same now",
    "symmetric": "make each surface its own mirror image",
    "keep_lengths": "keep each link's length, and so the reach",
}
_BOUNDS = {
    "min_radius": "the smallest radius of a surface, in m",
    "max_distance": "how far a surface may lie from its first shape, in m",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_source(parser)
    parser.add_argument(
        "targets",
        metavar="TABLE",
        type=Path,
        help="inputs and loads with the wanted positions or angles, or one joint's angle, x and y",
    )
    saving.add_picture(parser)
    saving.add_output(parser, "the new parameter file", required=True)
    group = parser.add_argument_group("what may change")
    group.add_argument("--joints", nargs="+", type=int, metavar="J", help="only these joints")
    group.add_argument(
        "--degree", type=int, metavar="N", help="of each surface's curvature; 0 gives circles"
    )
    for name, about in _BOUNDS.items():
        group.add_argument(f"--{name.replace('_', '-')}", type=float, metavar="X", help=about)
    for name, about in _FLAGS.items():
        group.add_argument(f"--{name.replace('_', '-')}", action="store_true", help=about)
    common.add_table_options(parser)


def run(options: argparse.Namespace) -> None:
    from tqdm import tqdm

    from rolling_joint_ros.drawing import plots

    picture, kind = saving.claim_file_and_picture(options)
    found = options.output.with_name(f"{options.output.stem}_inputs.csv")
    saving.claim(options, found)
    wishes = {name: getattr(options, name) for name in ("joints", "degree", *_BOUNDS, *_FLAGS)}
    with tqdm(unit=" steps", leave=False, mininterval=1.0) as bar:

        def show(miss: float) -> None:
            bar.set_postfix_str(f"miss {1e3 * miss:.3g} mm", refresh=False)
            bar.update()

        table = vars(common.table_options(options))
        result = design(options.source, options.targets, **wishes, **table, progress=show)
    details = details_of(result)
    common.tell("note", details.notes)
    text = details.file.rewritten(details.changes, options.output.parent)
    drawn = plots.format_figure(design_figure_of(result), kind)
    contents: dict[Path, str | bytes] = {options.output: text, picture: drawn}
    saving.save(options, contents | ({} if result.inputs is None else {found: _inputs(result)}))
    print(format_errors(dict(zip(("before", "after"), details.misses, strict=True)), False))
    print(_surfaces(result), end="", flush=True)
    common.tell("warning", result.warnings)


def design_figure_of(result: Design) -> Figure:
    from rolling_joint_ros.drawing.design_plot import Stage, design_figure

    details = details_of(result)
    stages = [
        Stage(title, colour, each.mechanism, target.shapes(each), misses.values)
        for title, colour, target, each, misses in zip(
            ("before", "after"),
            ("tab:orange", "tab:blue"),
            details.targets,
            details.configurations,
            details.misses,
            strict=True,
        )
    ]
    links = {blank.names: blank.link for blank in details.blanks}.values()
    return design_figure(
        stages, details.misses[1].quantities, details.targets[1].wanted(), list(links)
    )


def _inputs(result: Design) -> str:
    log = cast(LoadedTarget, details_of(result).targets[1]).log
    titles = [f"{log.mode}_{name}" for name in input_names(result.mechanism, log.mode)]
    return format_csv([titles, *log.inputs[log.steps].tolist()])


def _surfaces(result: Design) -> str:
    rows = []
    for blank in details_of(result).blanks:
        curve = blank.within(result.mechanism).curve
        bends = blank.convex * curve.curvature(np.linspace(*curve.range, 501))
        form = "convex" if bends.min() >= 0 else "hollow" if bends.max() <= 0 else "partly hollow"
        rows.append((blank.label, f"{1e3 / max(np.abs(bends).max(), 1e-9):.4g}", form))
    return format_columns(("surface", "smallest radius (mm)", "form"), rows)
