"""`rolling-joint solve`."""

from __future__ import annotations

import argparse
import io
import json
import sys
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

from rolling_joint_ros.analysis.solver import Solver
from rolling_joint_ros.cli import common, saving
from rolling_joint_ros.cli.solve_columns import Result, command_columns, results_of
from rolling_joint_ros.cli.solve_targets import actuation_for, add_targets, solve_for, tip_values
from rolling_joint_ros.errors import InputError, RollingJointError
from rolling_joint_ros.files.logs.cases import Case
from rolling_joint_ros.files.parameters import Configuration
from rolling_joint_ros.files.table import format_csv, key_of
from rolling_joint_ros.statics.forward import core_of
from rolling_joint_ros.statics.state import State
from rolling_joint_ros.statics.warnings import target_warning
from rolling_joint_ros.tabular import format_columns, lined_up

_JOINTS_PER_CHUNK = 4000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_source(parser)
    inputs = parser.add_mutually_exclusive_group(required=True)
    common.add_inputs(inputs)
    inputs.add_argument(
        "--cases", type=Path, metavar="LOG", help="a table with one case per row, or a bag"
    )
    add_targets(parser, inputs)
    parser.add_argument(
        "--path", action="store_true", help="start each row where the last one ended"
    )
    parser.add_argument(
        "--format", choices=("table", "json", "csv"), help="by default as the output's name says"
    )
    saving.add_output(parser, "a file in place of the standard output")
    common.add_table_options(parser)
    common.add_load(parser)


def run(options: argparse.Namespace) -> int:
    kind = saving.claim(options, options.output)
    kind = options.format or (kind if kind in ("json", "csv") else "table")
    configuration = common.read_source(options)
    if options.actuation and not (options.tip or options.joints or options.targets):
        raise InputError("--actuation: expected it with --tip, --joints or --targets")
    if options.digit and not options.tip:
        raise InputError("--digit: expected it with --tip")
    solver, table = Solver(configuration.mechanism), None
    if not (options.cases or options.targets):
        state = _solve_one(options, configuration, solver)
        (result,) = results_of(solver, [state], configuration.settings, kind == "json")
        parts: Iterable[str] = [_format_one(result, kind)]
    else:
        table = _Table(options, configuration, solver, kind == "json")
        parts = _format_many(table.header, table.results(), kind)
    if options.output:
        saving.save_stream(options, options.output, parts)
    else:
        if kind != "table" and isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
        sys.stdout.writelines(parts)
    return int(bool(table and table.has_errors))


def _solve_one(options: argparse.Namespace, configuration: Configuration, solver: Solver) -> State:
    settings = configuration.settings
    if case := common.case_of(options, configuration):
        common.warn_of_tensions(core_of(solver), case.mode)
        return case.solve(solver, None, settings)
    actuation = actuation_for(options, solver, settings)
    common.warn_of_tensions(core_of(solver), actuation)
    group, values = "angle", options.joints
    if options.tip:
        group, values = "tip", tip_values(options, solver.mechanism)
    loads = (common.load_of(options, configuration), *settings.loads)
    state = solve_for(solver, group, values, loads, None, actuation, settings)
    common.tell("warning", filter(None, [target_warning(state)]))
    return state


def _format_one(result: Result, kind: str) -> str:
    if kind == "json":
        return _json(result) + "\n"
    if kind == "csv":
        return format_csv([list(result), list(result.values())])
    return format_columns(("quantity", "value (SI)"), result.items())


def _format_many(header: list[str], results: Iterator[Result], kind: str) -> Iterator[str]:
    rows = (list(map(result.get, header)) for result in results)
    if kind == "table":
        yield from lined_up(header, rows)
    elif kind == "csv":
        rows = chain([header], rows)  # type: ignore[assignment]
        yield from iter(lambda: format_csv(islice(rows, 500)), "")
    else:
        yield "["
        yield from (", " * bool(k) + _json(result) for k, result in enumerate(results))
        yield "]\n"


def _json(result: Result) -> str:
    return json.dumps(result, ensure_ascii=False, allow_nan=False)


class _Table:
    """Solves the rows a few at a time, so that their number does not matter."""

    def __init__(
        self,
        options: argparse.Namespace,
        configuration: Configuration,
        solver: Solver,
        with_arrays: bool,
    ) -> None:
        from rolling_joint_ros.files.logs.case_table import CaseTable
        from rolling_joint_ros.files.logs.row_times import OrderWatch
        from rolling_joint_ros.files.logs.target_table import TargetTable

        self._solver, self._settings = solver, configuration.settings
        self._is_path, self._with_arrays, self.has_errors = options.path, with_arrays, False
        reading = (
            configuration,
            common.table_options(options),
            common.load_of(options, configuration),
        )
        (example,) = results_of(solver, [core_of(solver).unforced()], self._settings, with_arrays)
        self._cases: CaseTable | TargetTable
        self._order, self._missed = None, 0
        if options.cases:
            self._cases = CaseTable(options.cases, *reading)
            self._mode, self._order = self._cases.mode, OrderWatch(self._cases)
        else:
            self._cases = TargetTable(options.targets, *reading)
            self._mode = actuation_for(options, solver, self._settings)
            core_of(solver).drives_each_tendon(self._mode)  # refuses motors that it lacks
            columns = command_columns(solver.mechanism, self._mode, self._cases.group == "tip")
            example = dict.fromkeys(columns) | example
        common.warn_of_tensions(core_of(solver), self._mode)
        self._copied: dict[str, int] = {}
        for index in self._cases.copied():
            name = self._cases.table.header[index] or f"column_{index + 1}"
            while key_of(name) in ("line", "error", *example) or name in self._copied:
                name = f"given_{name}"
            self._copied[name] = index
        self.header = ["line", *self._copied, *example, "error"]

    def results(self) -> Iterator[Result]:
        if self._copied:
            common.tell("note", [f"these columns are only copied: {', '.join(self._copied)}"])
        solved, size = self._solved(), _JOINTS_PER_CHUNK // len(self._solver.mechanism.joints) + 1
        while chunk := list(islice(solved, size)):
            states = [state for _, state in chunk if isinstance(state, State)]
            found = iter(results_of(self._solver, states, self._settings, self._with_arrays))
            for given, state in chunk:
                is_solved = isinstance(state, State)
                yield given | (next(found) | {"error": ""} if is_solved else {"error": state})
        common.tell("note", self._cases.notes())
        common.tell("warning", self._cases.table.warnings)
        if self._order:
            common.tell("warning", self._order.tally.notes())
        if self._missed:
            common.tell("warning", [f"targets out of reach: {self._missed}; see `warnings`"])

    def _solved(self) -> Iterator[tuple[Result, State | str]]:
        from tqdm import tqdm

        start, count = None, 0
        for row, case in tqdm(self._cases.cases(), unit=" rows", disable=None, leave=False):
            if case is None:
                continue
            given: Result = {"line": row.line}
            given |= {name: row.text(index) for name, index in self._copied.items()}
            count += 1
            if self._is_path and self._order:
                self._order.see(row)
            try:
                if isinstance(case, RollingJointError):
                    raise case
                if isinstance(case, Case):
                    state = case.solve(self._solver, start, self._settings)
                else:
                    state = solve_for(self._solver, *case, start, self._mode, self._settings)
                    self._missed += bool(target_warning(state))
                start = state if self._is_path else None
                yield given, state
            except RollingJointError as error:
                self.has_errors, problem = True, str(error).removeprefix(f"{row.place}: ")
                tqdm.write(f"error: {row.place}: {problem}", file=sys.stderr)
                yield given, problem
        if not count:
            raise self._cases.without_cases()
