"""Tables of numbers, as spreadsheets and people save them."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.text import read_text

_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<mark>[.,' ])\d{3}((?P=mark)\d{3})*([.,]\d+)?", re.ASCII
)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_WITH_UNIT = re.compile(r"(.*?)\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]")
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "’": "'"})


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    factor: float = 1.0


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]

    def text(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    """`header` is empty if the file has none. `decimal` is the file's decimal mark."""

    path: Path
    header: list[str]
    rows: list[Row]
    decimal: str

    def column(self, name: str, units: Mapping[str, float], factor: float = 1.0) -> Column | None:
        """Find a column by name. A unit in brackets after the name replaces `factor`."""
        found = [i for i, title in enumerate(self.header) if _split_title(title)[0] == name]
        found = found or [i for i, title in enumerate(self.header) if key_of(title) == key_of(name)]
        if not found:
            return None
        if len(found) > 1:
            raise InputError(f"{self.path}: has the column '{name}' {len(found)} times")
        unit = _split_title(self.header[found[0]])[1]
        # Any case will do, but MN is not mN.
        unit = next((name for name in units if name.lower() == unit.lower() != "mn"), unit)
        if unit and unit not in units:
            raise InputError(
                f"{self.path}: column '{name}' has the unit '{unit}'; expected {', '.join(units)}"
            )
        return Column(found[0], name, units[unit] if unit else factor)

    def number(self, row: Row, column: Column) -> float:
        """Return a cell's value in SI units, or raise an error that says where and why not."""
        place, text = f"{self.path}:{row.line}: {column.name}", row.text(column.index)
        if self.header and len(row.cells) > len(self.header):
            raise InputError(
                f"{self.path}:{row.line}: has {len(row.cells)} cells; expected {len(self.header)}"
            )
        plain = text.translate(_TYPOGRAPHY)
        if _EITHER.fullmatch(plain) and self.decimal not in plain:
            raise InputError(
                f"{place}: got '{text}', but this table's decimal mark is '{self.decimal}'; "
                "write the number without a thousands separator"
            )
        if not _NUMBER.fullmatch(plain) and (grouped := _GROUPED.fullmatch(plain)):
            plain = plain.replace(grouped["mark"], "")
        value = float(plain.replace(",", ".")) if _NUMBER.fullmatch(plain) else math.nan
        if not math.isfinite(value):
            raise InputError(f"{place}: got '{text[:60]}'; expected a finite number")
        return value * column.factor


def key_of(title: str) -> str:
    """Return a column's name without its unit, case or spacing."""
    return re.sub(r"[\s_-]+", "_", _split_title(title)[0]).casefold()


def read_table(path: Path, is_column: Callable[[str], bool]) -> Table:
    """Read a table, without its title rows, comments and empty rows.

    The header is the first row with a cell whose `key_of` passes `is_column`. Failing that, it is
    the last row before the numbers, if that is as wide as they are.
    """
    text = read_text(path)
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        text, delimiter = "\n" + text[declared.end() :], declared[1]
    else:
        sample = text[:20_000]
        delimiter = max(";\t,| ", key=lambda mark: _tabularity(_split(path, sample, mark)))
    rows = _split(path, text, delimiter)
    named = next((i for i, row in enumerate(rows[:50]) if _names(row, is_column)), None)
    if named is not None:
        header, rows = [cell.lstrip("# ") for cell in rows[named].cells], rows[named + 1 :]
    else:
        first = next((i for i, row in enumerate(rows) if _has_numbers(row)), len(rows))
        is_header = 0 < first < len(rows) and len(rows[first - 1].cells) == len(rows[first].cells)
        header, rows = rows[first - 1].cells if is_header else [], rows[first:]
    rows = [row for row in rows if not _is_comment(row) and row.cells != header]
    if not rows:
        raise InputError(f"{path}: has no rows of numbers")
    return Table(path, header, rows, _decimal_mark(rows, delimiter))


def format_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return CSV in which no text can act as a spreadsheet formula."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    for row in (header, *rows):
        writer.writerow([_as_text(cell) if isinstance(cell, str) else cell for cell in row])
    return out.getvalue()


def _as_text(cell: str) -> str:
    formula = cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))
    return f"'{cell}" if formula and not _NUMBER.fullmatch(cell) else cell


def _split_title(title: str) -> tuple[str, str]:
    title = title.strip().lstrip("#' ")
    match = _WITH_UNIT.fullmatch(title[:200])
    return (match[1], match[2]) if match else (title, "")


def _split(path: Path, text: str, delimiter: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for record in reader:
            cells = [cell.strip() for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append(Row(reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"{path}:{reader.line_num}: is not a table: {error}") from None
    # A table that does not begin in the sheet's first column.
    indent = min((next(i for i, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    return [Row(row.line, row.cells[indent:]) for row in rows] if indent else rows


def _is_number(cell: str) -> bool:
    plain = cell.translate(_TYPOGRAPHY)
    return bool(_NUMBER.fullmatch(plain) or _GROUPED.fullmatch(plain))


def _tabularity(rows: list[Row]) -> float:
    """Score a split: rows of several cells, with numbers in as large a share of them as can be."""
    return sum(
        sum(map(_is_number, row.cells)) / len(row.cells) for row in rows if len(row.cells) > 1
    )


def _has_numbers(row: Row) -> bool:
    return 2 * sum(map(_is_number, row.cells)) >= len(row.cells) and not _is_comment(row)


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("#") and not any(map(_is_number, row.cells[1:]))


def _names(row: Row, is_column: Callable[[str], bool]) -> bool:
    return any(is_column(key_of(cell)) for cell in row.cells)


def _decimal_mark(rows: list[Row], delimiter: str) -> str:
    """Go by the numbers that can be read in one way only, and else by those that are there."""
    cells = [cell.translate(_TYPOGRAPHY) for row in rows for cell in row.cells]
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
    for group in ([cell for cell in numbers if not _EITHER.fullmatch(cell)], numbers):
        commas, points = (sum(mark in cell for cell in group) for mark in ",.")
        if commas or points:
            return "," if commas > points and (group is not numbers or delimiter != ",") else "."
    return "."
