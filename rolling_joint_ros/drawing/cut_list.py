"""How long to cut each tendon, tie and ligament."""

from __future__ import annotations

import numpy as np

from rolling_joint_ros.drawing.grooves import ANCHOR_DEPTH, COUNT, diameter_of
from rolling_joint_ros.files.table import format_csv
from rolling_joint_ros.files.units import LENGTH_UNITS
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.model.travel import travel_of


def format_cut_list(mechanism: Mechanism, unit: str) -> str:
    """Lengths are unstretched, and leave out what knots and the way to a spool need."""
    rows: list[tuple[str, str, int, float]] = []
    for digit in digits_of(mechanism):
        chain = digit.chain
        for tendon, free in zip(chain.tendons, chain.free_lengths, strict=True):
            longest = free - tendon.length_offset - travel_of(chain, tendon).release
            rows.append((digit.named(tendon.name), "tendon", 1, longest))
        for tie, free in zip(chain.ties, chain.free_tie_lengths, strict=True):
            rows.append((digit.named(tie.name), "tie", 1, free))
        for name, joint, link in zip(chain.joint_names, chain.joints, chain.links[1:], strict=True):
            if link.ligaments:
                length = np.ptp(joint.range) + 2 * ANCHOR_DEPTH * diameter_of(link)
                rows.append((digit.named(name), "ligament", COUNT, length))
    lines = [(*row[:3], float(f"{row[3] / LENGTH_UNITS[unit]:.5g}")) for row in rows]
    return format_csv([("name", "kind", "count", f"length ({unit})"), *lines])
