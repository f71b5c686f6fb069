"""The links' bodies for contact, and where those of different digits overlap."""

from __future__ import annotations

import math
from functools import cache, lru_cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from rolling_joint_ros.model.arrays import Array, frozen
from rolling_joint_ros.model.joint import Joint
from rolling_joint_ros.model.link import Link
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.model.outline import is_prism, outline, width_of

_REACH_SAMPLES = 9
_REACH_MARGIN = 1.1
_GRAZING = 0.25
"""Capsules only approximate links, so an overlap counts from this share of the smaller radius."""


class Capsule(NamedTuple):
    """All points within `radius` of an axis, in a link's frame (m)."""

    start: Array
    end: Array
    radius: float

    @property
    def length(self) -> float:
        return math.dist(self.start, self.end)


class Overlap(NamedTuple):
    """Two links, by their indices, whose capsules are `depth` inside each other (m)."""

    link: int
    other: int
    depth: float


@lru_cache(1024)
def capsule_of(link: Link) -> Capsule:
    """By default it is as long and as thick as the link looks, or else a ball of that thickness."""
    if link.capsule:
        return Capsule(frozen(link.capsule[:3]), frozen(link.capsule[3:6]), link.capsule[6])
    middle, (radius, half_length, _) = _box_of(link)
    half_axis = np.array([0.0, max(half_length - radius, 0.0), 0.0])
    return Capsule(frozen(middle - half_axis), frozen(middle + half_axis), float(radius))


def _box_of(link: Link) -> tuple[Array, Array]:
    """Return its middle and its half sizes. The first is in the direction in which it bends."""
    plane = link.parent.link_from_plane
    if link.mesh:
        corners = link.mesh.triangles.reshape(-1, 3) @ plane
    else:
        corners = np.pad(outline(link, link.parent), ((0, 0), (0, 1)))
    low, high = corners.min(axis=0), corners.max(axis=0)
    middle, half = (low + high) / 2, (high - low) / 2
    if link.diameter and not link.mesh:
        middle[0], half[0] = 0.0, link.diameter / 2
    elif not is_prism(link):
        half[0] = max(half[0], width_of(link) / 2)
    return plane @ middle, half


def reach_of(mechanism: Mechanism) -> float:
    """Return a distance from the world's origin that no capsule can pass (m)."""
    return max(math.hypot(*d.base[:3, 3]) + _reach_of_chain(d.chain) for d in digits_of(mechanism))


@lru_cache(64)
def _reach_of_chain(chain: Mechanism) -> float:
    @cache
    def longest_offset(joint: Joint) -> float:
        contacts = np.linspace(*joint.range, _REACH_SAMPLES)
        return max(math.hypot(*joint.transform(s)[:3, 3]) for s in contacts)

    origins = np.cumsum([0.0, *map(longest_offset, chain.joints)])
    capsules = map(capsule_of, chain.links)
    own = [max(math.hypot(*c.start), math.hypot(*c.end)) + c.radius for c in capsules]
    return _REACH_MARGIN * float(np.max(origins + own))


def overlaps_in(hand: Mechanism, poses: Array) -> tuple[Overlap, ...]:
    pairs, depths = _pairs_apart(hand), overlap_depths(hand, poses)
    return tuple(
        Overlap(a, b, d) for (a, b), d in zip(pairs.tolist(), depths.tolist(), strict=True) if d
    )


def overlap_depths(hand: Mechanism, poses: Array) -> Array:
    """Return one for each pair of links that can overlap, or zero. `poses` may be a batch's."""
    return _depths(hand, _pairs_apart(hand), poses)


@lru_cache(16)
def _pairs_apart(hand: Mechanism) -> np.ndarray:
    """Return the links of different digits, but for those whose capsules overlap at rest."""
    links = [range(digit.links.start, digit.links.stop) for digit in digits_of(hand)]
    pairs = np.array([p for two in combinations(links, 2) for p in product(*two)], int).reshape(
        -1, 2
    )
    return pairs[_depths(hand, pairs, hand.poses(hand.rest_contacts)) == 0] if len(pairs) else pairs


def _depths(hand: Mechanism, pairs: np.ndarray, poses: Array) -> Array:
    if not len(pairs):
        return np.zeros((*poses.shape[:-3], 0))
    starts, axes, radii = _in_world(hand, poses)
    first, second = pairs.T
    offsets = starts[..., first, :] - starts[..., second, :]
    depths = radii[pairs].sum(axis=1) - _distances(
        offsets, axes[..., first, :], axes[..., second, :]
    )
    return np.where(depths > _GRAZING * radii[pairs].min(axis=1), depths, 0.0)


def clearance(mechanism: Mechanism, poses: Array, point: Array) -> float:
    """Return the distance from a point to the nearest capsule."""
    starts, axes, radii = _in_world(mechanism, poses)
    return float((_distances(starts - point, axes, 0 * axes) - radii).min())


def _in_world(mechanism: Mechanism, poses: Array) -> tuple[Array, Array, Array]:
    """Return each capsule's start, its axis from there to its end, and its radius."""
    starts, ends, radii = map(np.array, zip(*map(capsule_of, mechanism.links), strict=True))
    axes = (poses[..., :3, :3] @ (ends - starts)[..., None])[..., 0]
    return (poses[..., :3, :3] @ starts[..., None])[..., 0] + poses[..., :3, 3], axes, radii


def _distances(offset: Array, u: Array, v: Array) -> Array:
    """Return the least |offset + s·u − t·v| for s and t from 0 to 1."""

    def dot(a: Array, b: Array) -> Array:
        return np.sum(a * b, axis=-1, keepdims=True)

    def share(numerator: Array, denominator: Array) -> Array:
        return np.clip(numerator / np.maximum(denominator, 1e-100), 0, 1)

    uu, uv, vv, uo, vo = dot(u, u), dot(u, v), dot(v, v), dot(u, offset), dot(v, offset)
    t = share(uv * share(uv * vo - vv * uo, uu * vv - uv**2) + vo, vv)
    return np.linalg.norm(offset + share(uv * t - uo, uu) * u - t * v, axis=-1)
