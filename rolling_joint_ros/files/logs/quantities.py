"""What a log's columns can measure."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from rolling_joint_ros.files.logs.case_table import CaseTable
from rolling_joint_ros.files.logs.columns import tip_groups
from rolling_joint_ros.files.logs.topic_frames import pose_of_base
from rolling_joint_ros.files.parameters import Configuration
from rolling_joint_ros.files.table import Column
from rolling_joint_ros.model.arrays import Array

KINDS = {"position": "m", "length": "m", "angle": "rad", "tension": "N"}
"""Each is taken to have one sensor, and so one noise."""
SHOWN = {"m": ("mm", 1e3), "rad": ("deg", 180 / np.pi), "N": ("N", 1.0)}


@dataclass(frozen=True)
class Quantity:
    """`member` counts axes, tendons or joints. `base` is link 0 in a position's frame."""

    name: str
    group: str
    member: int
    link: int | None = None
    base: Array = field(default_factory=lambda: np.eye(4), compare=False)

    @property
    def kind(self) -> str:
        if self.link is not None:
            return "position"
        return "length" if self.group == "displacement" else self.group

    @property
    def unit(self) -> str:
        return KINDS[self.kind]

    def show(self, value: float) -> str:
        unit, factor = SHOWN[self.unit]
        return f"{value * factor:.3g} {unit}"


def find_quantities(
    cases: CaseTable, configuration: Configuration
) -> tuple[list[Quantity], list[Column]]:
    mechanism, path = configuration.mechanism, cases.table.path
    cases.columns.check_places()
    links = tip_groups(mechanism) | {name: k for k, name in enumerate(mechanism.link_names)}
    of_tendons = ("length", "displacement") if cases.mode == "tension" else ("tension",)
    quantities, columns = [], []
    for group in (*of_tendons, *links, "angle"):
        found = cases.columns.group(group)
        base = pose_of_base(cases.columns, group, configuration)
        for member, column in enumerate(found):
            if column:
                quantities.append(Quantity(column.name, group, member, links.get(group), base))
                columns.append(column)
    topics = cases.columns.topics
    taken = set(map(cases.columns.topic_of.get, tip_groups(mechanism)))
    if taken & set(topics.has("tip_pose")) and topics.has("state/tendons"):
        cases.table.notes.append(
            f"{path}: solver_node was running, so tip_pose may be its own answer and no "
            "measurement; name the tracker's topic with --map tip=TOPIC"
        )
    return quantities, columns
