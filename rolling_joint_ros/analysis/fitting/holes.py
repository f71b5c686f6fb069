"""The tendons' holes, as unknowns."""

from __future__ import annotations

from collections.abc import Iterator

from rolling_joint_ros.analysis.fitting.unknowns import Unknown, Values
from rolling_joint_ros.files.units import LENGTH_UNITS, length_unit_in
from rolling_joint_ros.model.mechanism import Mechanism


def hole_unknowns(values: Values, mechanism: Mechanism) -> Iterator[Unknown]:
    """Yield one for each number by which the file places a hole."""
    scale = 0.1 * mechanism.links[-1].size / LENGTH_UNITS[length_unit_in(values)]
    for key, value in values.items():
        name = key.removeprefix("mechanism.")
        parts = name.split(".")
        parts = parts[2:] if parts[0] == "digits" else parts
        is_line = parts[0] in ("tendons", "ties") and parts[2:] == ["hole"]
        if value is None or not (is_line or parts[0] == "links" and parts[3:4] == ["holes"]):
            continue
        if not isinstance(value, list):
            yield Unknown(name, (key,), value, scale)
            continue
        for index, (axis, first) in enumerate(zip("xz" if is_line else "xyz", value, strict=False)):
            yield Unknown(f"{name}.{axis}", (key,), first, scale, index=index)
