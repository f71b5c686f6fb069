"""`rolling-joint calibrate`."""

from __future__ import annotations

import argparse
import math
import sys
from pathlib import Path

from rolling_joint_ros.analysis.calibration import calibrate, file_text, ignored_columns
from rolling_joint_ros.analysis.unknowns import GROUPS
from rolling_joint_ros.cli import common, saving
from rolling_joint_ros.files.cases import MODES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_source(parser)
    parser.add_argument("log", metavar="LOG", type=Path, help="a CSV of inputs and measurements")
    parser.add_argument(
        "--fit",
        nargs="+",
        required=True,
        metavar="NAME",
        help=f"{', '.join(GROUPS)}, or a key such as tendons.left.friction",
    )
    parser.add_argument("--mode", choices=MODES, help="which columns of the log are the inputs")
    parser.add_argument(
        "--start",
        nargs="+",
        type=float,
        metavar="X",
        help="each row began at the pose of these inputs (SI)",
    )
    parser.add_argument(
        "--plot", type=Path, help="the picture, .png or .svg; by default beside the output"
    )
    saving.add_output(parser, "the new parameter file", required=True)


def run(options: argparse.Namespace) -> None:
    from tqdm import tqdm

    from rolling_joint_ros.drawing import fit_plot, plots

    saving.claim(options, options.output, ("yaml", "yml"))
    picture = options.plot or options.output.with_suffix(".png")
    kind = saving.claim(options, picture, ("png", "svg"))
    with tqdm(total=6, unit="fit", disable=None, leave=False) as bar:
        result = calibrate(
            options.source,
            options.log,
            options.fit,
            mode=options.mode,
            start=options.start,
            progress=bar.update,
        )
    if ignored := ignored_columns(result):
        print(f"note: these columns are not used: {', '.join(ignored)}", file=sys.stderr)
    figure = fit_plot.fit_figure(
        result.columns, result.measured, result.predicted_before, result.predicted_after
    )
    saving.save(
        options,
        {
            options.output: file_text(result, options.output),
            picture: plots.format_figure(figure, kind),
        },
    )

    errors = {
        "before": result.error_before,
        "after": result.error_after,
        "held-out rows": result.error_held_out,
    }
    rows = [
        (name, "too few rows" if math.isnan(e) else f"{1e3 * e:.3g}") for name, e in errors.items()
    ]
    print(common.format_columns(("RMS error", "mm"), rows))
    parameters = [
        (
            name,
            p.before,
            p.after,
            f"± {p.uncertainty:.2g}" if p.determined else "not determined by the data",
        )
        for name, p in result.parameters.items()
    ]
    print(
        common.format_columns(("parameter", "before", "after", "uncertainty (1σ)"), parameters),
        end="",
    )
