"""Finds a mechanism's links, joints and digits by their indices and their names."""

from __future__ import annotations

from typing import Any

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.model.digit import PALM, Digit
from rolling_joint_ros.model.link import Link
from rolling_joint_ros.model.mechanism import Mechanism, digits_of


def root_name(mechanism: Mechanism) -> str:
    """Return the name of the frame that is the mechanism's world."""
    return PALM if mechanism.mounts else mechanism.link_names[0]


def digit_at(mechanism: Mechanism, link: int) -> Digit:
    return next(digit for digit in digits_of(mechanism) if link <= digit.tip)


def links_at(mechanism: Mechanism, joint: int) -> tuple[Link, Link]:
    lower = mechanism.lower_links[joint]
    return mechanism.links[lower], mechanism.links[lower + 1]


def joint_label(mechanism: Mechanism, joint: int) -> str:
    """Return what a message calls a joint."""
    return mechanism.joint_names[joint] if mechanism.mounts else f"joint {joint}"


def link_index(mechanism: Mechanism, link: Any, argument: str = "link") -> int:
    """Return the index, from zero, of a link that is given by any index or by its name."""
    names = mechanism.link_names
    if isinstance(link, str) and link in names:
        return names.index(link)
    is_index = isinstance(link, int | np.integer) and not isinstance(link, bool)
    if is_index and -len(names) <= link < len(names):
        return int(link) % len(names)
    raise InputError(
        f"{argument}: got {link!r:.60}; expected a link from 0 to {len(names) - 1}, or a name such "
        f"as {names[-1]}"
    )
