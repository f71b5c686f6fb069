"""Prints ratios beside their targets, as a Markdown table."""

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
    print("| Measure | Figures | Ratio | Target |\n|---|---|---|---|")
    for row in rows:
        ratio = row.first / row.second
        target = f"≥ {row.at_least:g}" if row.at_least else f"≤ {row.at_most:g}"
        target = target if row.at_least or row.at_most < math.inf else ""
        verdict = "" if row.at_least <= ratio <= row.at_most else ", missed"
        figures = " / ".join(f"{float(f'{value:.3g}'):g}" for value in (row.first, row.second))
        figures = f"{figures} {row.unit}".strip()
        print(f"| {row.name} | {figures} | {float(f'{ratio:.3g}'):g} | {target}{verdict} |")
