"""The pulleys that a mechanism's tendons and ties run over."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism

_CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 33))


class Rim(NamedTuple):
    """A closed line in a link's frame, at the depth of its tendon's hole."""

    link: int
    strand: int
    points: Array


def pulley_rims(mechanism: Mechanism) -> list[Rim]:
    names, rims = [strand.name for strand in mechanism.strands], []
    for (j, name), reeving in mechanism.reevings.items():
        for link, side, surface in (
            (mechanism.lower_links[j], reeving.lower, reeving.joint.child),
            (mechanism.lower_links[j] + 1, reeving.upper, reeving.joint.parent),
        ):
            if side.radius:
                flat = side.centre + side.radius * _CIRCLE
                points = np.column_stack([flat.real, flat.imag, np.full(len(flat), side.depth)])
                rims.append(Rim(link, names.index(name), points @ surface.link_from_plane.T))
    return rims
