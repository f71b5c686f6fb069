"""`rolling-joint calibrate`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from rolling_joint_ros.analysis.calibration.calibrator import run_calibration
from rolling_joint_ros.analysis.calibration.groups import GROUPS
from rolling_joint_ros.analysis.calibration.results import (
    Calibration,
    FittedParameter,
    file_text,
    report_of,
)
from rolling_joint_ros.cli import common, saving
from rolling_joint_ros.cli.error_table import format_errors
from rolling_joint_ros.tabular import format_columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_source(parser)
    parser.add_argument(
        "log", metavar="LOG", type=Path, help="a CSV, a bag, or a folder with a CSV for each topic"
    )
    parser.add_argument(
        "--fit",
        nargs="+",
        required=True,
        metavar="NAME",
        help=f"{', '.join(GROUPS)}, or a key such as tendons.left.friction",
    )
    parser.add_argument("--validate", type=Path, metavar="LOG", help="a second log, to predict")
    parser.add_argument(
        "--start",
        nargs="+",
        type=float,
        metavar="X",
        help="each row began at the pose of these inputs (SI)",
    )
    saving.add_picture(parser)
    saving.add_output(parser, "the new parameter file", required=True)
    common.add_table_options(parser)


def run(options: argparse.Namespace) -> None:
    from tqdm import tqdm

    from rolling_joint_ros.drawing import plots

    picture, kind = saving.claim_file_and_picture(options)
    given = options.fit, common.table_options(options), options.start, options.validate
    with tqdm(unit=" steps", disable=None, leave=False) as bar:
        result = run_calibration(options.source, options.log, *given, bar.update, bar.update)
    report = report_of(result)
    common.tell("note", report.notes)
    text, drawn = (
        file_text(result, options.output),
        plots.format_figure(fit_figure_of(result), kind),
    )
    saving.save(options, {options.output: text, picture: drawn})
    print(format_errors(report.misses, True))
    rows = [(name, p.before, p.after, _uncertainty(p)) for name, p in result.parameters.items()]
    header = ("parameter", "before", "after", "uncertainty (1σ)")
    print(format_columns(header, rows), end="", flush=True)
    common.tell("warning", result.warnings)


def fit_figure_of(result: Calibration) -> Figure:
    from rolling_joint_ros.drawing.fit_plot import fit_figure

    fitted, predicted = report_of(result).misses["after"], result.predicted_after
    return fit_figure(
        fitted.quantities, result.measured, result.predicted_before, predicted, fitted.used
    )


def _uncertainty(parameter: FittedParameter) -> str:
    if parameter.determined:
        return f"± {parameter.uncertainty:.2g}"
    return "not determined by the data" + ": on its bound" * parameter.on_bound
