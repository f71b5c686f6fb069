"""The inverse solves of `rolling-joint solve`: from a tip or joint angles to commands."""

from __future__ import annotations

import argparse
import math
from pathlib import Path
from typing import Any

import numpy as np

from rolling_joint_ros.analysis.sampling import held_actuation, tensions_set_shape
from rolling_joint_ros.analysis.solver import Solver
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.keys import choices
from rolling_joint_ros.files.settings import ACTUATIONS, Settings
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.statics.forward import core_of
from rolling_joint_ros.statics.loads import Load
from rolling_joint_ros.statics.state import State


def add_targets(parser: argparse.ArgumentParser, inputs: Any) -> None:
    inputs.add_argument(
        "--tip", nargs=3, type=float, metavar=tuple("XYZ"), help="find the commands for a tip (m)"
    )
    parser.add_argument("--digit", metavar="NAME", help="in a hand, whose tip --tip is for")
    inputs.add_argument(
        "--joints",
        nargs="+",
        type=float,
        metavar="X",
        help="find the commands for these joint angles (rad); nan leaves one free",
    )
    inputs.add_argument(
        "--targets", type=Path, metavar="TABLE", help="the same for each row of a table"
    )
    parser.add_argument(
        "--actuation",
        choices=ACTUATIONS,
        help="the kind of commands to find; by default motor angles, if there are motors",
    )


def actuation_for(options: argparse.Namespace, solver: Solver, settings: Settings) -> str:
    if options.actuation:
        return options.actuation
    if settings.actuation != "tension":
        return settings.actuation
    is_by_tension = not solver.mechanism.motors and tensions_set_shape(core_of(solver))
    return "tension" if is_by_tension else held_actuation(solver.mechanism)


def tip_values(options: argparse.Namespace, mechanism: Mechanism) -> list[float]:
    """Return three values for each digit, with NaN for those that `--tip` is not for."""
    names = mechanism.digit_names
    if options.digit not in names and (options.digit or len(names) > 1):
        found = f"got '{options.digit}'" if options.digit else "missing"
        expected = choices(options.digit or "", names) if names else "expected none, for one chain"
        raise InputError(f"--digit: {found}; {expected}")
    chosen = names.index(options.digit) if options.digit else 0
    return [v if d == chosen else math.nan for d in range(len(names) or 1) for v in options.tip]


def solve_for(
    solver: Solver,
    group: str,
    values: list[float],
    loads: tuple[Load, ...],
    start: State | None,
    actuation: str,
    settings: Settings,
) -> State:
    """`group` is tip or angle. NaN leaves a coordinate or a joint free."""
    keywords: dict[str, Any] = {
        "actuation": actuation,
        "pretension": settings.pretension,
        "max_tension": settings.max_tension,
        "max_iterations": settings.max_iterations,
    }
    if group == "angle":
        return solver.solve_joints(values, loads, start, **keywords)
    rows, names = np.reshape(values, (-1, 3)), solver.mechanism.digit_names
    position: Any = np.where(np.isnan(rows), 0.0, rows).tolist()
    weights: Any = (1.0 * ~np.isnan(rows)).tolist()
    if names:
        position = {name: p for name, p, w in zip(names, position, weights, strict=True) if any(w)}
        weights = dict(zip(names, weights, strict=True))
    else:
        position, weights = position[0], weights[0]
    return solver.solve_tip(position, None, loads, start, position_weight=weights, **keywords)
