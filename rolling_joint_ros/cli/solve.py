"""`rolling-joint solve`."""

from __future__ import annotations

import argparse
import json
import math
import sys
from pathlib import Path
from typing import Any

from rolling_joint_ros.cli import common, saving
from rolling_joint_ros.errors import RollingJointError
from rolling_joint_ros.files.cases import MODES, CaseTable
from rolling_joint_ros.files.parameters import Configuration
from rolling_joint_ros.files.table import format_csv, key_of
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.statics.forward import ForwardSolver, unforced
from rolling_joint_ros.statics.state import State
from rolling_joint_ros.statics.warnings import warnings_of

_ARRAYS = (
    "tensions",
    "tendon_lengths",
    "contacts",
    "joint_angles",
    "poses",
    "contact_forces",
    "at_stop",
)
Result = dict[str, Any]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_source(parser)
    inputs = parser.add_mutually_exclusive_group(required=True)
    common.add_inputs(inputs)
    inputs.add_argument("--cases", type=Path, metavar="CSV", help="a table with one case per row")
    parser.add_argument("--mode", choices=MODES, help="which columns of the table are the inputs")
    parser.add_argument(
        "--path", action="store_true", help="start each row where the last one ended"
    )
    parser.add_argument(
        "--format", choices=("table", "json", "csv"), help="by default as the output's name says"
    )
    saving.add_output(parser, "a file in place of the standard output")
    common.add_load(parser)


def run(options: argparse.Namespace) -> int:
    kind = saving.claim(options, options.output)
    kind = options.format or (kind if kind in ("json", "csv") else "table")
    configuration = common.read_source(options)
    solver = ForwardSolver(configuration.mechanism)
    if case := common.case_of(options, configuration):
        state = case.solve(solver, None, configuration.settings)
        results = [_result(state, configuration, kind)]
    else:
        results = _solve_table(options, configuration, solver, kind)

    header = list(
        dict.fromkeys(key for row in sorted(results, key=len, reverse=True) for key in row)
    )
    rows = [[result.get(key) for key in header] for result in results]
    if kind == "json":
        text = (
            json.dumps(results[0] if case else results, ensure_ascii=False, allow_nan=False) + "\n"
        )
    elif kind == "csv":
        text = format_csv(header, rows)
    elif case:
        text = common.format_columns(("quantity", "value (SI)"), list(results[0].items()))
    else:
        text = common.format_columns(header, rows)
    if options.output:
        saving.save(options, {options.output: text})
    else:
        sys.stdout.write(text)
    return int(any(result.get("error") for result in results))


def _solve_table(
    options: argparse.Namespace, configuration: Configuration, solver: ForwardSolver, kind: str
) -> list[Result]:
    from tqdm import tqdm

    cases = CaseTable(options.cases, configuration.mechanism, options.mode)
    load, settings = common.load_of(options, configuration), configuration.settings
    taken = {"line", "error", *_result(unforced(solver), configuration, kind)}
    copied = {}
    for index in cases.unused:
        name = cases.table.header[index] or f"column_{index + 1}"
        while key_of(name) in taken or name in copied:
            name = f"given_{name}"
        copied[name] = index
    if copied:
        print(f"note: these columns are only copied: {', '.join(copied)}", file=sys.stderr)
    results, state = [], None
    for row in tqdm(cases.table.rows, unit="case", disable=None, leave=False):
        result: Result = {"line": row.line} | {
            name: row.text(index) for name, index in copied.items()
        }
        try:
            case = cases.case(row, load, settings.springs)
            state = case.solve(solver, state if options.path else None, settings)
            result |= _result(state, configuration, kind) | {"error": ""}
        except RollingJointError as error:
            place = f"{options.cases}:{row.line}: "
            result["error"] = str(error).removeprefix(place)
            tqdm.write(f"error: {place}{result['error']}", file=sys.stderr)
        results.append(result)
    return results


def _result(state: State, configuration: Configuration, kind: str) -> Result:
    mechanism, settings = configuration.mechanism, configuration.settings
    result = _flat(state, mechanism)
    needed = float(state.friction_needed.max())
    found = warnings_of(state, *settings.for_warnings)
    result |= {
        "stable": state.stable,
        "residual": state.residual,
        "length_error": state.length_error,
        "tensions_determined": state.tensions_determined,
        "friction_needed": needed if math.isfinite(needed) else None,
        "warnings": "; ".join(found.values()),
    }
    return result | (
        {name: getattr(state, name).tolist() for name in _ARRAYS} if kind == "json" else {}
    )


def _flat(state: State, mechanism: Mechanism) -> Result:
    from scipy.spatial.transform import Rotation

    tip = state.poses[-1]
    groups = (
        ("tip", "xyz", tip[:3, 3]),
        ("tip_rotation", "xyz", Rotation.from_matrix(tip[:3, :3].copy()).as_rotvec()),
        ("tension", mechanism.tendon_names, state.tensions),
        ("length", mechanism.tendon_names, mechanism.free_lengths - state.tendon_displacements),
        ("angle", range(len(mechanism.joints)), state.joint_angles),
        ("tie", mechanism.tie_names, state.tie_tensions),
        ("torque", mechanism.motor_names, state.motor_torques),
    )
    return {
        f"{group}_{name}": value
        for group, names, values in groups
        for name, value in zip(names, values.tolist(), strict=True)
    }
