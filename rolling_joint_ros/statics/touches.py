"""The contacts between links and obstacles, from what the kernel has written."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rolling_joint_ros.model.arrays import Array, frozen
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.statics.kernel import layouts
from rolling_joint_ros.statics.loads import Load, as_vector
from rolling_joint_ros.statics.obstacles import Obstacle, SeenFrom

Written = tuple[tuple[Sequence[Load], bytes], ...]
"""For each digit, its loads and its touches. It is empty if there are none at all."""
_PARALLEL = 1e-7
"""One obstacle's forces on one link are one contact, if their directions are this close (rad)."""


class Touch(NamedTuple):
    """`point` (m) and the `force` on the link (N) are in the world.

    A link that lies flat has one contact, at the centre of pressure.
    """

    link: int
    obstacle: Obstacle
    point: Array
    force: Array


def touches_in(mechanism: Mechanism, written: Written) -> tuple[Touch, ...]:
    touches = []
    for digit, (loads, data) in zip(digits_of(mechanism), written, strict=False):
        turn, origin, pairs = digit.base[:3, :3], digit.base[:3, 3], defaultdict(list)
        for row in np.frombuffer(data, layouts.TOUCHED).tolist():
            link, load, point, force = row[:4]
            pairs[int(link), int(load)].append((turn @ point + origin, turn @ force))
        for (link, load), parts in sorted(pairs.items()):
            touches += [
                Touch(
                    digit.links.start + link, _obstacle(loads[load]), frozen(point), frozen(force)
                )
                for point, force in _merged(parts)
            ]
    return tuple(touches)


def _merged(parts: list[tuple[Array, Array]]) -> list[tuple[Array, Array]]:
    merged: list[tuple[Array, Array]] = []
    for point, force in parts:
        for k, (place, total) in enumerate(merged):
            own, before = np.linalg.norm(force), np.linalg.norm(total)
            if np.linalg.norm(force / own - total / before) < _PARALLEL:
                merged[k] = (own * point + before * place) / (own + before), force + total
                break
        else:
            merged.append((point, force))
    return merged


def _obstacle(load: Any) -> Obstacle:
    return load.obstacle if isinstance(load, SeenFrom) else load


def wrench_on(
    obstacle: Obstacle, touches: Sequence[Touch], about: ArrayLike | None = None
) -> tuple[Array, Array]:
    centre = obstacle.pose[:3, 3] if about is None else as_vector("about", about)
    own = [(touch.point, -touch.force) for touch in touches if touch.obstacle == obstacle]
    points, forces = np.reshape(own, (-1, 2, 3)).swapaxes(0, 1)
    return frozen(forces.sum(axis=0)), frozen(np.cross(points - centre, forces).sum(axis=0))


def jam_in(chain: Mechanism, loads: Sequence[Load], data: bytes) -> str:
    """For a solve that has failed, put into words the overlap that it has left, if any."""
    for row in np.frombuffer(data, layouts.TOUCHED):
        label, link = _obstacle(loads[int(row["load"])]).label, chain.link_names[int(row["link"])]
        overlap = f"{label} overlaps {link} by {-row['gap'] * 1e3:.3g} mm"
        if row["link"] == 0:
            return f"{overlap}, which cannot move; move it, or give that link a smaller `capsule`"
        return (
            f"{overlap}, and cannot push it out; move it, or start from a pose that is clear of it"
        )
    return ""
