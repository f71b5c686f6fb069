"""The tables that a mechanism prints as."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from rolling_joint_ros.tabular import Summary, Table, fixed

if TYPE_CHECKING:
    from rolling_joint_ros.model.mechanism import Mechanism


def summary_of(mechanism: Mechanism) -> Summary:
    counts = {
        "digit": len(mechanism.mounts),
        "link": len(mechanism.links),
        "tendon": len(mechanism.tendons),
        "tie": len(mechanism.ties),
        "motor": len(mechanism.motors),
    }
    parts = [f"{n} {name}{'s' if n > 1 else ''}" for name, n in counts.items() if n]
    title = f"{'Planar' if mechanism.is_planar else 'Spatial'} mechanism: {', '.join(parts)}"
    tables = _joints(mechanism), _tendons(mechanism), _ties(mechanism), motor_table(mechanism)
    return Summary(title, tables)


def _joints(mechanism: Mechanism) -> Table:
    rows = []
    joints = zip(mechanism.joint_names, mechanism.joints, mechanism.lower_links, strict=True)
    for name, joint, lower in joints:
        high, rest, low = np.degrees(joint.angle([joint.range[0], joint.rest, joint.range[1]]))
        kind, travel = "pin" if joint.is_pin else "rolling", f"{fixed(low, 1)} to {fixed(high, 1)}"
        rows.append((name, kind, travel, fixed(rest, 1), mechanism.links[lower + 1].stiffness))
    return Table(("joint", "kind", "range (deg)", "rest (deg)", "stiffness (N·m/rad)"), rows)


def _tendons(mechanism: Mechanism) -> Table:
    header = "tendon", "last link", "rest length (mm)", "stiffness (N/m)", "preload (N)", "friction"
    rows = [
        (
            *(tendon.name, tendon.last_link, fixed(1e3 * length)),
            "rigid" if math.isinf(tendon.stiffness) else tendon.stiffness,
            *(tendon.preload, tendon.friction),
        )
        for tendon, length in zip(mechanism.tendons, mechanism.rest_lengths, strict=True)
    ]
    return Table(header, rows)


def _ties(mechanism: Mechanism) -> Table:
    rows = [
        (tie.name, f"{tie.first_link} to {tie.last_link}", tie.stiffness, tie.preload)
        for tie in mechanism.ties
    ]
    return Table(("tie", "links", "stiffness (N/m)", "preload (N)"), rows)


def motor_table(mechanism: Mechanism) -> Table:
    rows = []
    for motor in mechanism.motors:
        spools = ", ".join(f"{name} {1e3 * radius:g}" for name, radius in motor.spools)
        rows.append((motor.name, f"a differential: {spools}" if motor.differential else spools))
    return Table(("motor", "spools (mm/rad)"), rows)
