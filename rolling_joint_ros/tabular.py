"""Tables for people to read, as text for a terminal or as HTML for a notebook."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from itertools import chain, islice
from typing import NamedTuple

COMMAND_UNITS = {"tension": ("N", 1.0), "displacement": ("mm", 1e3), "motor": ("rad", 1.0)}
"""The unit in which each kind of command is shown, and its factor from SI."""
_MOST_ROWS = 30
"""A summary shows only the first and last rows of a longer table."""


class Table(NamedTuple):
    """The first column names each row, and the others hold its values."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]


class Summary(NamedTuple):
    """A title and some tables. Tables without rows are left out."""

    title: str
    tables: Sequence[Table]

    def as_text(self) -> str:
        parts = (format_columns(*table) for table in self._shortened())
        return "\n".join([f"{_cell(self.title)}\n", *parts]).rstrip("\n")

    def as_html(self) -> str:
        # Jupyter takes $…$ in a user's name for mathematics, unless it is told not to.
        opening = '<div class="tex2jax_ignore mathjax_ignore">'
        tables = "".join(map(_html_table, self._shortened()))
        return f"{opening}<p><b>{escape(self.title)}</b></p>{tables}</div>"

    def _shortened(self) -> Iterator[Table]:
        half = _MOST_ROWS // 2
        for header, rows in self.tables:
            if len(rows) > _MOST_ROWS:
                gap = [f"… {len(rows) - _MOST_ROWS} more", *[""] * (len(header) - 1)]
                rows = [*rows[:half], gap, *rows[-half:]]
            if rows:
                yield Table(header, rows)


def fixed(value: float, decimals: int = 2) -> str:
    """Write a number with this many decimals, and never as -0.00."""
    return f"{round(value, decimals) + 0:.{decimals}f}"


def format_columns(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "".join(lined_up(header, rows))


def lined_up(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """Yield a table's lines for a terminal. Its first thousand rows set the widths."""
    cells = ([_cell(value) for value in row] for row in chain([header], rows))
    first = list(islice(cells, 1000))
    widths = [max(map(len, column)) for column in zip(*first, strict=True)]
    for row in chain(first, cells):
        yield "  ".join(map(str.ljust, row, widths)).rstrip() + "\n"


def _html_table(table: Table) -> str:
    def line(tag: str, row: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(_cell(each))}</{tag}>" for each in row) + "</tr>"

    body = "".join(line("td", row) for row in table.rows)
    return f"<table><thead>{line('th', table.header)}</thead><tbody>{body}</tbody></table>"


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{round(value, 12) + 0:.6g}"
    return "".join(c if c.isprintable() else " " for c in ("" if value is None else str(value)))
