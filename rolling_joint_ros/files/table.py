"""Tables of numbers, as spreadsheets and people save them."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from pathlib import Path

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.text import Lines
from rolling_joint_ros.files.units import ALL_UNITS

_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<mark>[.,' ])\d{3}((?P=mark)\d{3})*([.,]\d+)?", re.ASCII
)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_WITH_UNIT = re.compile(r"(.*?)\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]")
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "’": "'"})
_PLAIN = re.compile(r"-?\d{1,99}(\.\d{1,99})?", re.ASCII)
_MISSING = re.compile(
    r"|[-+]?(\.?nan|nan\(ind\)|\.?inf|infinity)|#?n/?a|null|none|-+|#nv|#[\w/¡]{2,12}!", re.I
)
_QUANTITY = re.compile(r"(.*[\d.])\s*([^\W\d][^\d]{0,4})")
_SAMPLE = 20_000
"""A table's form is judged by this many rows; the others are read only as they are needed."""


@dataclass(frozen=True)
class Column:
    """A cell may name one of the `units`, in place of `factor`."""

    index: int
    name: str
    factor: float = 1.0
    units: Mapping[str, float] = field(default_factory=dict, compare=False)


@dataclass(slots=True)
class Row:
    """`source` and `line` say where it stands. `decimal` is its file's decimal mark."""

    source: str
    line: int
    cells: list[str]
    decimal: str = "."
    problem: str = ""

    @property
    def place(self) -> str:
        return f"{self.source}:{self.line}"

    def text(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    def reading(self, column: Column) -> float:
        """As `number`, but NaN for a cell that is empty, or says that it has no value."""
        is_missing = _MISSING.fullmatch(self.text(column.index)) and not self.problem
        return math.nan if is_missing else self.number(column)

    def number(self, column: Column) -> float:
        """Return a cell's value in SI units, or raise an error that says where and why not."""
        text = self.text(column.index)
        if self.problem:
            raise InputError(f"{self.place}: {self.problem}")
        if self.decimal == "." and _PLAIN.fullmatch(text):
            return float(text) * column.factor
        plain, unit = _without_unit(text.translate(_TYPOGRAPHY))
        factor = column.factor
        if unit and column.units:
            factor = factor_of(unit, column.units, f"{self.place}: {column.name}")
        elif unit:
            plain = text
        if _EITHER.fullmatch(plain) and self.decimal not in plain:
            raise InputError(
                f"{self.place}: {column.name}: got '{text}', but this table's decimal mark is "
                f"'{self.decimal}'; write the number without a thousands separator"
            )
        if not _NUMBER.fullmatch(plain) and (grouped := _GROUPED.fullmatch(plain)):
            plain = plain.replace(grouped["mark"], "")
        value = float(plain.replace(",", ".")) if _NUMBER.fullmatch(plain) else math.nan
        if not math.isfinite(value):
            raise InputError(
                f"{self.place}: {column.name}: got '{text[:60]}'; expected a finite number"
            )
        return value * factor


@dataclass(frozen=True)
class Table:
    """`header` is empty if the file has none. `sample` has its first rows.

    `read` yields all rows. It takes the indices of the columns that are wanted, and may leave the
    others empty. It may add to the `notes`, which are for the user. `warnings` say what it lacks.
    """

    path: Path
    header: list[str]
    sample: list[Row]
    read: Callable[[Collection[int]], Iterator[Row]]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def find(self, name: str) -> int | None:
        """Return the index of the column with this name, with or without a unit after it."""
        found = [i for i, title in enumerate(self.header) if name in (title, split_title(title)[0])]
        found = found or [i for i, title in enumerate(self.header) if key_of(title) == key_of(name)]
        if len(found) > 1:
            raise InputError(f"{self.path}: has the column '{name}' {len(found)} times")
        return found[0] if found else None

    def column(self, name: str, units: Mapping[str, float], factor: float = 1.0) -> Column | None:
        """Find a column by name. A unit in brackets after the name replaces `factor`."""
        index = self.find(name)
        if index is None:
            return None
        return Column(index, name, self.factor(index, units, factor), units)

    def factor(self, index: int, units: Mapping[str, float], default: float = 1.0) -> float:
        name, unit = split_title(self.header[index])
        return factor_of(unit, units, f"{self.path}: column '{name}'") if unit else default


def factor_of(unit: str, units: Mapping[str, float], owner: str) -> float:
    """Any case will do, but MN is not mN."""
    known = next((name for name in units if name.lower() == unit.lower() != "mn"), unit)
    if known not in units:
        raise InputError(f"{owner} has the unit '{unit}'; expected {', '.join(units)}")
    return units[known]


def key_of(title: str) -> str:
    """Return a column's name without its unit, case or spacing."""
    return re.sub(r"[\s_-]+", "_", split_title(title)[0]).casefold()


def read_table(lines: Lines, is_column: Callable[[str], bool]) -> Table:
    """Read a table, without its title rows, comments and empty rows.

    The header is the first row with a cell whose `key_of` passes `is_column`. Failing that, it is
    the last row before the numbers, if that is as wide as they are.
    """
    path, head = lines.path, "".join(islice(lines, 2000))[:20_000]
    if declared := re.match(r'"?sep=(.)"?\n', head, re.IGNORECASE):
        delimiter = declared[1]
    else:
        top = head.splitlines(keepends=True)
        delimiter = max(";\t,| ", key=lambda mark: _tabularity(_split(path, top, mark)))

    def all_rows() -> Iterator[Row]:
        return (row for row in _split(path, lines, delimiter) if row.line > bool(declared))

    rows = list(islice(all_rows(), _SAMPLE))
    indent = _unindent(rows)
    titles = (i for i, row in enumerate(rows[:50]) if not _is_data(row) and _names(row, is_column))
    named = next(titles, None)
    if named is not None:
        header, first = [cell.lstrip("# ") for cell in rows[named].cells], named + 1
    else:
        first = next((i for i, row in enumerate(rows) if _has_numbers(row)), len(rows))
        is_header = 0 < first < len(rows) and len(rows[first - 1].cells) == len(rows[first].cells)
        header = rows[first - 1].cells if is_header else []
    if header and named is None and first > 1 and _has_units(rows[first - 1]):
        header, first = rows[first - 2].cells, first - 1
    plain_header = header
    if header and first < len(rows) and _has_units(rows[first]):
        units = (cell.strip("()[] -") for cell in rows[first].cells)
        pairs = zip_longest(header, islice(units, len(header)))
        header = [f"{t} ({unit})" if unit and not split_title(t)[1] else t for t, unit in pairs]
        first += 1
    rows = [row for row in rows[first:] if not _is_comment(row) and row.cells != plain_header]
    if not rows:
        raise InputError(f"{path}: has no rows of numbers")
    decimal = _decimal_mark(rows, delimiter)

    def read(wanted: Collection[int] = ()) -> Iterator[Row]:
        for row in islice(all_rows(), first, None):
            row.cells, row.decimal = row.cells[indent:], decimal
            if header and len(row.cells) > len(header):
                row.problem = f"has {len(row.cells)} cells; expected {len(header)}"
            if row.cells and not _is_comment(row) and row.cells != plain_header:
                yield row

    sample = list(islice(read(), len(rows)))
    return Table(path, header, sample, read, _doubtful_thousands(sample))


def format_csv(rows: Iterable[Sequence[object]]) -> str:
    """Return CSV in which no text can act as a spreadsheet formula."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    for row in rows:
        writer.writerow([_as_text(cell) if isinstance(cell, str) else cell for cell in row])
    return out.getvalue()


def _as_text(cell: str) -> str:
    formula = cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))
    return f"'{cell}" if formula and not _NUMBER.fullmatch(cell) else cell


def split_title(title: str) -> tuple[str, str]:
    """Return the name and the unit. The index in `data[0]` is no unit."""
    title = title.strip().lstrip("#' ")
    match = _WITH_UNIT.fullmatch(title[:200])
    return (match[1], match[2]) if match and not match[2].isdecimal() else (title, "")


def _split(path: Path, lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    reader, source = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), str(path)
    try:
        for record in reader:
            cells = [cell.strip() for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(source, reader.line_num, cells)
    except csv.Error as error:
        raise InputError(f"{path}:{reader.line_num}: is not a table: {error}") from None


def _unindent(rows: list[Row]) -> int:
    """Shift a table that does not begin in the sheet's first column. Return by how many cells."""
    indent = min((next(i for i, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    for row in rows:
        row.cells = row.cells[indent:]
    return indent


def _without_unit(cell: str) -> tuple[str, str]:
    """Return a cell's number and its unit, if it has one that is known."""
    found = _QUANTITY.fullmatch(cell)
    return (found[1], found[2]) if found and found[2].lower() in ALL_UNITS else (cell, "")


def is_number(cell: str) -> bool:
    plain = _without_unit(cell.translate(_TYPOGRAPHY))[0]
    return bool(_NUMBER.fullmatch(plain) or _GROUPED.fullmatch(plain))


def _tabularity(found: Iterable[Row]) -> float:
    """Score a split: rows of several cells, with numbers in as large a share of them as can be."""
    _unindent(rows := list(found))
    return sum(
        sum(map(is_number, row.cells)) / len(row.cells) for row in rows if len(row.cells) > 1
    )


def _has_numbers(row: Row) -> bool:
    return 2 * sum(map(is_number, row.cells)) >= len(row.cells) and not _is_comment(row)


def _is_data(row: Row) -> bool:
    """A row of data may hold a tendon's name too, but a header has few numbers."""
    return 2 * sum(map(is_number, row.cells)) > len(row.cells)


def _has_units(row: Row) -> bool:
    cells = [cell.strip("()[] ").lower() for cell in row.cells if cell]
    return 2 * sum(cell in ALL_UNITS for cell in cells) >= len(cells) and not any(
        map(is_number, cells)
    )


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("#") and not any(map(is_number, row.cells[1:]))


def _names(row: Row, is_column: Callable[[str], bool]) -> bool:
    return any(is_column(key_of(cell)) for cell in row.cells)


def _decimal_mark(rows: list[Row], delimiter: str) -> str:
    """Go by the numbers that can be read in one way only, and else by those that are there."""
    cells = [_without_unit(cell.translate(_TYPOGRAPHY))[0] for row in rows for cell in row.cells]
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
    for group in ([cell for cell in numbers if not _EITHER.fullmatch(cell)], numbers):
        commas, points = (sum(mark in cell for cell in group) for mark in ",.")
        if commas or points:
            return "," if commas > points and (group is not numbers or delimiter != ",") else "."
    return "."


def _doubtful_thousands(rows: list[Row]) -> list[str]:
    """Return a note if a column has 600 and 1.200, and no number shows the decimal mark."""
    marked, hundreds = [], set()
    cells = ((row, k, cell) for row in rows for k, cell in enumerate(row.cells))
    for row, k, cell in cells:
        if _EITHER.fullmatch(cell):
            marked.append((row, k, cell))
        elif _NUMBER.fullmatch(cell) and set(cell) & set(".,"):
            return []
        elif re.fullmatch(r"-?[1-9]\d\d", cell):
            hundreds.add(k)
    return [
        f"{row.place}: '{cell}' is read as {float(cell.replace(',', '.')):g}, although its column "
        "has whole hundreds; write a thousand without a separator"
        for row, k, cell in marked
        if k in hundreds
    ][:1]
