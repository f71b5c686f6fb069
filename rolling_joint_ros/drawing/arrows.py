"""Where the arrows of loads go, so that the links do not hide them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from rolling_joint_ros.drawing.tendon_lines import seen_from
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.link import Link
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.model.naming import digit_at, link_index
from rolling_joint_ros.model.outline import outline, width_of
from rolling_joint_ros.statics.loads import BodyLoad, Load, WorldLoad

_ALONG = np.array([[0.65], [1.0]])
_ARC = np.exp(1j * np.linspace(0.3, 5.2, 17))
_BARBS = _ARC[-1] * (1 + np.array([0.2 - 0.35j, 0, -0.2 - 0.35j, 0]))
_CURL = np.concatenate([np.repeat(_ARC, 2)[1:-1], _BARBS])
CURL_POINTS = len(_CURL)
"""A moment is an arc round its axis, with a head. A straight arrow would be seen end on."""


class Arrows:
    """`size` is what their lengths go by: a link's, but no less than a tenth of the chain's."""

    def __init__(
        self, mechanism: Mechanism, points: Mapping[int, Sequence[float]], size: float, front: float
    ) -> None:
        self.links, self._points = list(points), np.array(list(points.values()), float)
        self._mechanism = mechanism
        self._front, self._is_planar = front, mechanism.is_planar
        self._chains = [digit_at(mechanism, link).links for link in self.links]
        self._corners = [_corners(mechanism.links[link]) for link in self.links]
        origins = mechanism.poses(mechanism.rest_contacts)[:, :3, 3] if points else np.zeros(1)
        self.size, self._girth = max(size, 0.1 * float(np.ptp(origins))), max(0.45 * size, front)

    def points(
        self, poses: Array, loads: Sequence[Load], tension: float
    ) -> tuple[list[Array], list[bool]]:
        """Return a force's tail and head and a moment's lines, for each link, and which to show."""
        found, shown = [], []
        wrenches = [load for load in loads if isinstance(load, WorldLoad | BodyLoad)]
        for k, link in enumerate(self.links):
            own = [load for load in wrenches if link_index(self._mechanism, load.link) == link]
            force, moment = _total(own, poses[link])
            shown += [bool(force.any()), bool(moment.any())]
            found.append(self._force(k, poses, force, tension) if shown[-2] else np.zeros((2, 3)))
            found.append(
                self._curl(k, moment, tension) if shown[-1] else np.zeros((CURL_POINTS, 3))
            )
        return found, shown

    def _force(self, k: int, poses: Array, force: Array, tension: float) -> Array:
        """It pulls at its point. Failing that it pushes from outside, or lies beside the chain."""
        strength, point = float(np.linalg.norm(force)), self._points[k]
        way, link = force / strength, self.links[k]
        shaft = way * self.size * (0.3 + 2 * np.sqrt(strength / (strength + tension)))
        ahead, behind = (
            way * max(((self._corners[k] - point) @ way * s).max(), 0) for s in (1, -1)
        )
        chain = seen_from(poses[link], poses[self._chains[k], :3, 3])
        pull, push = np.array([0 * way, ahead + shaft]), np.array([-shaft, 0 * way]) - behind
        for arrow, outside in ((pull, ahead + _ALONG * shaft), (push, -behind - _ALONG * shaft)):
            if _distance(point + outside, chain) > self._girth:
                return point + arrow
        aside = self._front if self._is_planar else self._girth
        return point + pull + 1.3 * aside * np.eye(3)[2 if abs(way[2]) < 0.7 else 0]

    def _curl(self, k: int, moment: Array, tension: float) -> Array:
        strength = float(np.linalg.norm(moment))
        axis, share = moment / strength, strength / (strength + tension * self.size)
        first = np.cross(np.eye(3)[np.abs(axis).argmin()], axis)
        first /= np.linalg.norm(first)
        radius = self.size * (0.55 + 0.6 * np.sqrt(share))
        flat = np.outer(_CURL.real, first) + np.outer(_CURL.imag, np.cross(axis, first))
        lift = 1.1 * self._front * (abs(axis[2]) > 0.7)
        return self._points[k] + radius * flat + (0, 0, lift)


def _corners(link: Link) -> Array:
    flat, half = outline(link, link.parent, 1e-2), width_of(link) / 2
    solid = np.vstack([np.column_stack([flat, np.full(len(flat), z)]) for z in (-half, half)])
    return solid @ link.parent.link_from_plane.T


def _total(loads: Sequence[WorldLoad | BodyLoad], pose: Array) -> Array:
    """Return the force and the moment, in the link's axes."""
    wrench = np.zeros((2, 3))
    for load in loads:
        axes = pose[:3, :3] if isinstance(load, WorldLoad) else np.eye(3)
        wrench += np.array([load.force, load.moment]) @ axes
    return wrench


def _distance(points: Array, line: Array) -> float:
    """Return the least distance from any of the points to a line through these corners."""
    sides, offsets = np.diff(line, axis=0), points[:, None] - line[:-1]
    along = np.clip(np.sum(offsets * sides, axis=2) / (np.sum(sides**2, axis=1) + 1e-300), 0, 1)
    return float(np.linalg.norm(offsets - along[..., None] * sides, axis=2).min())
