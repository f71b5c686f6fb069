"""The table of RMS errors that `calibrate` and `design` print."""

from __future__ import annotations

import math
from collections.abc import Mapping

from rolling_joint_ros.analysis.fitting.misses import Misses
from rolling_joint_ros.files.logs.quantities import SHOWN
from rolling_joint_ros.tabular import format_columns


def format_errors(lines: Mapping[str, Misses], also_less_mean: bool) -> str:
    """Give each unit a column, and the distance at the furthest link one or two."""
    quantities = [quantity for misses in lines.values() for quantity in misses.quantities]
    units = [unit for unit in SHOWN if any(quantity.unit == unit for quantity in quantities)]
    links = {q.link: q.group for q in quantities if q.link is not None}
    distances = [(links[max(links)], less) for less in (False, True)[: 1 + also_less_mean] if links]
    header = ["RMS error", *(SHOWN[unit][0] for unit in units)]
    header += ["less its mean (mm)" if less else f"{g} distance (mm)" for g, less in distances]
    rows = []
    for name, misses in lines.items():
        figures = [misses.rms(unit) * SHOWN[unit][1] for unit in units]
        figures += [1e3 * misses.distance(*each) for each in distances]
        rows.append([name, *("too few rows" if math.isnan(e) else f"{e:.3g}" for e in figures)])
    return format_columns(header, rows)
