"""Opens whatever was recorded as one table: a CSV, an echo, a bag, or a folder of CSVs."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from itertools import accumulate
from pathlib import Path

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.logs.bag_files import is_bag
from rolling_joint_ros.files.logs.bags import read_bag
from rolling_joint_ros.files.logs.clock import time_column, time_index, time_of
from rolling_joint_ros.files.logs.echo import read_echo
from rolling_joint_ros.files.logs.series import TIME
from rolling_joint_ros.files.table import Row, Table, read_table
from rolling_joint_ros.files.text import LEGACY, Lines


def open_recording(path: Path, is_column: Callable[[str], bool], encoding: str | None) -> Table:
    if is_bag(path):
        return read_bag(path)
    if not path.is_dir():
        return _open_text(path, is_column, encoding)
    files = sorted(file for file in path.iterdir() if file.suffix.lower() in (".csv", ".tsv"))
    files = [file for file in files if not file.name.startswith(".")]
    if not files:
        raise InputError(f"{path}: is a folder with neither a bag nor CSV files")
    return _joined(path, [_open_text(file, is_column, encoding) for file in files])


def _open_text(path: Path, is_column: Callable[[str], bool], encoding: str | None) -> Table:
    lines = Lines(path, encoding)
    table = read_echo(lines) or read_table(lines, is_column)
    if lines.encoding == LEGACY and not encoding:
        table.notes.append(f"{path}: is not UTF-8, so it is read as {LEGACY}; see --encoding")
    return table


def _joined(path: Path, tables: list[Table]) -> Table:
    """Put the tables side by side, and their rows in the order of time.

    A name that several of them have is put below its file's: /tracker/x.
    """
    clocks, header = [], [TIME]
    for table in tables:
        if (index := time_index(table)) is None:
            raise InputError(
                f"{table.path}: has no times by which to join it to the folder's other files; "
                "expected a column `time`. The echo of an array has none, so record a bag of that"
            )
        clocks.append(time_column(table, index))
        others = {title for other in tables if other is not table for title in other.header}
        titles = [f"/{table.path.stem}/{t}" if t in others else t for t in table.header]
        header += titles[:index] + titles[index + 1 :]
    firsts = list(accumulate((len(table.header) - 1 for table in tables), initial=1))

    def shifted(k: int, rows: Iterator[Row]) -> Iterator[tuple[float, Row]]:
        index, time = clocks[k].index, 0.0
        for row in rows:
            try:
                time = time_of(row, clocks[k])
            except InputError as error:
                row = replace(row, problem=str(error).removeprefix(f"{row.place}: "))
            stamp = f"{time:.6f}".replace(".", row.decimal)
            cells = [stamp, *[""] * (firsts[k] - 1), *row.cells[:index], *row.cells[index + 1 :]]
            yield time, replace(row, cells=cells)

    def read(wanted: Collection[int]) -> Iterator[Row]:
        used = [
            k for k in range(len(tables)) if any(firsts[k] <= i < firsts[k + 1] for i in wanted)
        ]
        streams = [shifted(k, tables[k].read(())) for k in used]
        return (row for _, row in heapq.merge(*streams, key=lambda pair: pair[0]))

    sample = [row for k, table in enumerate(tables) for _, row in shifted(k, iter(table.sample))]
    return Table(path, header, sample, read, [note for table in tables for note in table.notes])
