"""Prints ratios as a Markdown table, and names those that are short of their bounds."""

import math
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    name: str
    first: float
    second: float
    unit: str
    at_least: float = 0.0
    at_most: float = math.inf


def print_table(rows: Iterable[Row]) -> None:
    print("| Measure | Figures | Ratio |\n|---|---|---|")
    missed = []
    for row in rows:
        ratio = row.first / row.second
        figures = f"{_short(row.first)} / {_short(row.second)} {row.unit}".strip()
        print(f"| {row.name} | {figures} | {_short(ratio)} |")
        if not row.at_least <= ratio <= row.at_most:
            bound = f"below {row.at_least:g}" if ratio < row.at_least else f"above {row.at_most:g}"
            missed.append(f"{row.name}: {bound}")
    if missed:
        print("\nOutside their bounds:", *missed, sep="\n  ")


def _short(value: float) -> str:
    return f"{float(f'{value:.3g}'):g}"
