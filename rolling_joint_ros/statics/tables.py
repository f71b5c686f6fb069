"""Turns a mechanism into the flat arrays that the kernel reads.

Each joint's range is cut into segments, on which polynomials of degree 7 match both surfaces to
rounding. So the kernel has one code path for every type of surface, and calls no trigonometry.
A segment is 100 doubles: its start, its middle, 1 / its half-length, its piece, and then 12 for
each power of t in [-1, 1]: x, y, cos and sin of the child, the same of the parent, the child's and
the parent's curvature, the joint's angle, and one unused.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.joint import Joint
from rolling_joint_ros.model.link import Link
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.statics.loads import weights_of

_POWERS = 8
_NODES = chebyshev.chebpts1(_POWERS + 2)
_CHEBYSHEV_FROM_SAMPLES = np.linalg.inv(chebyshev.chebvander(_NODES, _POWERS + 1))
_POWERS_FROM_CHEBYSHEV = np.array(
    [np.pad(chebyshev.cheb2poly([0] * k + [1]), (0, _POWERS - 1 - k)) for k in range(_POWERS)]
).T
_TOLERANCE = 2e-15
_MOST_SEGMENTS = 100_000


class ChainTables:
    """The constants of a mechanism, in the order that `copy_constants` in the kernel reads."""

    def __init__(self, mechanism: Mechanism) -> None:
        links, tendons = mechanism.links, mechanism.tendons
        self.tendon_names = mechanism.tendon_names
        self.planar, self.has_friction = mechanism.is_planar, mechanism.has_friction
        self.size = float(np.median([link.size for link in links]))

        segments = {joint: _segments(joint) for joint in dict.fromkeys(mechanism.joints)}
        counts = [len(table) for table in segments.values()]
        firsts = dict(zip(segments, np.cumsum([0, *counts]), strict=False))
        self.segments = np.concatenate(list(segments.values()))
        self.joints = np.array(
            [
                (firsts[joint], len(segments[joint]), *joint.range, joint.rest, link.size)
                + (math.cos(joint.child.twist), math.sin(joint.child.twist))
                + (math.cos(joint.parent.twist), math.sin(joint.parent.twist))
                for joint, link in zip(mechanism.joints, links[1:], strict=True)
            ]
        )

        span = cache(_span)
        self.spans = np.zeros((len(links) - 1, len(tendons), 12))
        for t, tendon in enumerate(tendons):
            for j in range(tendon.last_link):
                self.spans[j, t] = span(links[j], links[j + 1], tendon.name)
        self.tendons = np.array(
            [
                (
                    tendon.last_link,
                    np.linalg.norm(holes[:, 1] - holes[:, 0], axis=1).sum() + tendon.length_offset,
                    tendon.stiffness if math.isfinite(tendon.stiffness) else 0.0,
                    tendon.friction,
                )
                for tendon, holes in zip(tendons, mechanism.holes, strict=True)
            ]
        )
        self.weights = b"".join(weight._record for weight in weights_of(mechanism))


def _span(lower: Link, upper: Link, tendon: str) -> Array:
    """Return a span's holes and the tendon's direction in each link, in the surfaces' planes."""
    child, parent = lower.child.link_from_plane.T, upper.parent.link_from_plane.T
    return np.concatenate(
        [
            child @ lower.child.holes[tendon],
            parent @ upper.parent.holes[tendon],
            child @ _lead(lower, tendon),
            parent @ _lead(upper, tendon),
        ]
    )


def _lead(link: Link, tendon: str) -> Array:
    chord = np.subtract(link.child.holes[tendon], link.parent.holes[tendon])
    length = np.linalg.norm(chord)
    return chord / length if length > 1e-12 * link.size else np.array([0.0, 1.0, 0.0])


def _segments(joint: Joint) -> Array:
    """Split the joint's pieces until the polynomials match, and return their table."""
    edges = np.array(joint.pieces)
    while True:
        middles, halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
        samples = _sample(joint, middles[:, None] + halves[:, None] * _NODES)
        series = _CHEBYSHEV_FROM_SAMPLES @ samples
        # The tangents are the roughest channels. Their rounding grows with the headings.
        error = np.abs(series[:, _POWERS:, [2, 3, 6, 7]]).max(axis=(1, 2))
        excess = error / (_TOLERANCE * max(1.0, np.abs(samples[..., 11]).max()))
        excess[halves < 1e-5 * (edges[-1] - edges[0])] = 0
        if excess.max() <= 1:
            break
        parts = np.where(excess > 1, np.ceil(1.1 * excess ** (1 / _POWERS)), 1).astype(int)
        if parts.sum() > _MOST_SEGMENTS:
            raise MechanismError("a surface's curvature varies too quickly to be followed")
        cuts = map(np.linspace, edges[:-1], edges[1:], parts + 1)
        edges = np.unique(np.concatenate(list(cuts)))

    powers = _POWERS_FROM_CHEBYSHEV @ series[:, :_POWERS]
    # A contact exactly on a break takes the side that rolls more easily, which decides stability.
    relative = powers[..., 9] - powers[..., 8]
    at_end, at_start = relative.sum(axis=1), relative @ (-1.0) ** np.arange(_POWERS)
    starts = edges[:-1].copy()
    starts[1:] += np.where(at_end[:-1] > at_start[1:] * (1 + 1e-9), 1e-13 * halves[1:], 0.0)
    header = np.stack([starts, middles, 1 / halves, np.searchsorted(joint.pieces, middles)], axis=1)
    return np.concatenate([header, powers.reshape(len(starts), -1)], axis=1)


def _sample(joint: Joint, s: Array) -> Array:
    samples = np.empty((*s.shape, 12))
    curves = (joint.child.curve, joint.parent.curve)
    headings = [curve.heading(s) for curve in curves]
    for side, (curve, heading) in enumerate(zip(curves, headings, strict=True)):
        samples[..., 4 * side : 4 * side + 2] = curve.point(s)
        samples[..., 4 * side + 2] = np.cos(heading)
        samples[..., 4 * side + 3] = np.sin(heading)
        samples[..., 8 + side] = curve.curvature(s)
    samples[..., 10] = headings[0] - headings[1]
    samples[..., 11] = np.abs(headings).max(axis=0)
    return samples
