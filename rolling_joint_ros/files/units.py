"""The units that files may name, as factors to SI."""

import math
from collections.abc import Mapping
from typing import Any

LENGTH_UNITS = {"m": 1.0, "mm": 1e-3, "cm": 1e-2, "in": 0.0254}
FORCE_UNITS = {"N": 1.0, "mN": 1e-3, "kN": 1e3, "g": 9.80665e-3, "kg": 9.80665}
MOMENT_UNITS = {"Nm": 1.0, "N m": 1.0, "N·m": 1.0, "Nmm": 1e-3, "N mm": 1e-3, "N·mm": 1e-3}
TIME_UNITS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}
ANGLE_UNITS = {"rad": 1.0, "deg": math.pi / 180}
ALL_UNITS = {
    name.lower()
    for units in (LENGTH_UNITS, FORCE_UNITS, MOMENT_UNITS, TIME_UNITS, ANGLE_UNITS)
    for name in units
}


def length_unit_in(values: Mapping[str, Any]) -> str:
    """Return the name of the one in a node's parameters. Any case will do."""
    return str(values["mechanism.length_unit"]).lower()
