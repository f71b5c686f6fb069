"""Turns a mechanism into the tables that the kernel reads. `kernel/layouts.py` declares them.

Each joint's range is cut into segments, on which polynomials of degree 7 match both surfaces to
rounding. So the kernel has one code path for every type of surface, and calls no trigonometry.
"""

from __future__ import annotations

import copy
import math
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.capsule import Capsule, capsule_of, reach_of
from rolling_joint_ros.model.joint import Joint
from rolling_joint_ros.model.link import Link
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.model.reeving import Reeving, Side
from rolling_joint_ros.model.tendon import Tendon, Tie
from rolling_joint_ros.statics.kernel import layouts

Table = NDArray[np.void]

_POWERS = layouts.POWERS
_NODES = chebyshev.chebpts1(_POWERS + 2)
_CHEBYSHEV_FROM_SAMPLES = np.linalg.inv(chebyshev.chebvander(_NODES, _POWERS + 1))
_POWERS_FROM_CHEBYSHEV = np.array(
    [np.pad(chebyshev.cheb2poly([0] * k + [1]), (0, _POWERS - 1 - k)) for k in range(_POWERS)]
).T
_TOLERANCE = 2e-15
_MOST_SEGMENTS = 100_000
_NARROWEST_HALF = 1e-5  # of the joint's range: a segment that is narrower is not split
_SPARE_PARTS = 1.1  # a split makes this many times the parts that the error asks for
_CURVATURE_JUMP = 1e-9  # the relative change between two segments that counts as a break
_PAST_BREAK = 1e-13  # how far a segment's start is moved beyond a break, in its half widths
_SAME_HOLE = 1e-12  # holes that are closer, in link sizes, give no direction


class ChainTables:
    """The constants of a mechanism, but for its weights."""

    def __init__(self, mechanism: Mechanism) -> None:
        self._mechanism, links, tendons = mechanism, mechanism.links, mechanism.strands
        self.tendon_names, self.holds_itself = mechanism.tendon_names, all(mechanism.sprung)
        self.planar, self.has_friction = mechanism.is_planar, mechanism.has_friction
        self.size = float(np.median([link.size for link in links]))

        pieces = {joint: _segments(joint) for joint in dict.fromkeys(mechanism.joints)}
        self.segments, self.coefficients = map(np.concatenate, zip(*pieces.values(), strict=True))
        counts = {joint: len(segments) for joint, (segments, _) in pieces.items()}
        firsts = dict(zip(counts, np.cumsum([0, *counts.values()]), strict=False))

        joint_row, span_row = cache(_joint), cache(_span)
        self.joints = np.zeros(len(mechanism.joints), layouts.JOINT)
        self.spans = np.zeros((len(mechanism.joints), len(tendons)), layouts.SPAN)
        self.tendons = np.zeros(len(tendons), layouts.TENDON)
        for j, joint in enumerate(mechanism.joints):
            self.joints[j] = joint_row(joint, links[j + 1], firsts[joint], counts[joint])
        for t, tendon in enumerate(tendons):
            self.tendons[t] = _tendon(tendon, mechanism)
            for j in range(tendon.first_link, tendon.last_link):
                self.spans[j, t] = span_row(links[j], links[j + 1], tendon.name)

        kinds = dict.fromkeys(mechanism.reevings.values())
        places = {reeving: row for row, reeving in enumerate(kinds, layouts.NO_PULLEYS + 1)}
        self.pulleys = np.array([_row(layouts.PULLEYS), *map(_pulleys, places)])
        names = [tendon.name for tendon in tendons]
        for (j, name), reeving in mechanism.reevings.items():
            self.spans["pulleys"][j, names.index(name)] = places[reeving]

    @cached_property
    def capsules(self) -> list[Capsule]:
        """These and `reach` are read only once a solve has an obstacle."""
        return [capsule_of(link) for link in self._mechanism.links]

    @cached_property
    def reach(self) -> float:
        return reach_of(self._mechanism)

    def without_friction(self) -> ChainTables:
        changed = copy.copy(self)
        changed.has_friction, changed.tendons = False, self.tendons.copy()
        changed.tendons["friction"] = 0.0
        return changed


def _row(layout: np.dtype, **fields: Any) -> Table:
    row = np.zeros((), layout)
    for name, value in fields.items():
        row[name] = value
    return row


def _joint(joint: Joint, link: Link, first_segment: int, segments: int) -> Table:
    """`link` is the distal one."""
    child, parent = joint.child.twist, joint.parent.twist
    return _row(
        layouts.JOINT,
        first_segment=first_segment,
        segments=segments,
        low=joint.range[0],
        high=joint.range[1],
        rest=joint.rest,
        highest_angle=joint.angle(joint.range[0]),
        lowest_angle=joint.angle(joint.range[1]),
        size=link.size,
        travel=not joint.is_pin,
        stiffness=link.stiffness,
        relaxed_angle=joint.angle(joint.rest) if link.rest_angle is None else link.rest_angle,
        placed_s=math.inf,
        twisted=bool(child or parent),
        child_twist=(math.cos(child), math.sin(child)),
        parent_twist=(math.cos(parent), math.sin(parent)),
    )


def _tendon(strand: Tendon | Tie, mechanism: Mechanism) -> Table:
    holes = mechanism.holes_of(strand)[1][isinstance(strand, Tie) :]
    row = _row(
        layouts.TENDON,
        first_joint=strand.first_link,
        joints=strand.last_link,
        inner_length=np.linalg.norm(holes[1::2] - holes[::2], axis=1).sum(),
        stiffness=strand.stiffness if math.isfinite(strand.stiffness) else 0.0,
    )
    if isinstance(strand, Tie):
        row["free_length"] = mechanism.free_tie_lengths[mechanism.ties.index(strand)]
    else:
        row["inner_length"] += strand.length_offset
        row["friction"] = strand.friction
    return row


def _pulleys(reeving: Reeving) -> Table:
    row = _row(layouts.PULLEYS, rest_angle=reeving.rest_angle, turns=reeving.turns)
    for name, side in (("lower", reeving.lower), ("upper", reeving.upper)):
        row[name] = _pulley(side)
    return row


def _pulley(side: Side) -> Table:
    return _row(
        layouts.PULLEYS["lower"],
        centre=(side.centre.real, side.centre.imag, 0.0),
        radius=side.radius,
        lead=(side.lead.real, side.lead.imag, 0.0),
        lead_heading=math.atan2(side.lead.imag, side.lead.real),
        reach=side.reach,
        rest_wrap=side.rest_wrap,
    )


@lru_cache(256)
def _span(lower: Link, upper: Link, tendon: str) -> Table:
    child, parent = lower.child.link_from_plane.T, upper.parent.link_from_plane.T
    return _row(
        layouts.SPAN,
        child_hole=tuple(child @ lower.child.holes[tendon]),
        parent_hole=tuple(parent @ upper.parent.holes[tendon]),
        child_lead=tuple(child @ _lead(lower, tendon)),
        parent_lead=tuple(parent @ _lead(upper, tendon)),
    )


def _lead(link: Link, tendon: str) -> Array:
    """A tie has no hole before its first."""
    chord = np.subtract(link.child.holes[tendon], link.parent.holes.get(tendon, (0, 0, 0)))
    length = np.linalg.norm(chord)
    return chord / length if length > _SAME_HOLE * link.size else np.array([0.0, 1.0, 0.0])


@lru_cache(64)
def _segments(joint: Joint) -> tuple[Table, Table]:
    """Split the joint's pieces until the polynomials match. Return the segments, and those."""
    edges = np.array(joint.pieces)
    while True:
        middles, halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
        samples, largest_heading = _sample(joint, middles[:, None] + halves[:, None] * _NODES)
        series = _transformed(_CHEBYSHEV_FROM_SAMPLES, samples)
        # The tangents are the roughest channels. Their rounding grows with the headings.
        tails = [series[side][part] for side in ("child", "parent") for part in ("cos", "sin")]
        error = np.abs(tails)[..., _POWERS:].max(axis=(0, 2))
        excess = error / (_TOLERANCE * max(1.0, largest_heading))
        excess[halves < _NARROWEST_HALF * (edges[-1] - edges[0])] = 0
        if excess.max() <= 1:
            break
        parts = np.where(excess > 1, np.ceil(_SPARE_PARTS * excess ** (1 / _POWERS)), 1).astype(int)
        if parts.sum() > _MOST_SEGMENTS:
            raise MechanismError("a surface's curvature varies too quickly to be followed")
        cuts = map(np.linspace, edges[:-1], edges[1:], parts + 1)
        edges = np.unique(np.concatenate(list(cuts)))

    powers = _transformed(_POWERS_FROM_CHEBYSHEV, series[:, :_POWERS])
    # A contact exactly on a break takes the side that rolls more easily, which decides stability.
    relative = powers["parent_curvature"] - powers["child_curvature"]
    at_end, at_start = relative.sum(axis=1), relative @ (-1.0) ** np.arange(_POWERS)
    starts = edges[:-1].copy()
    is_easier_below = at_end[:-1] > at_start[1:] * (1 + _CURVATURE_JUMP)
    starts[1:] += np.where(is_easier_below, _PAST_BREAK * halves[1:], 0.0)
    segments = np.zeros(len(starts), layouts.SEGMENT)
    segments["start"], segments["middle"], segments["inverse_half"] = starts, middles, 1 / halves
    segments["piece"] = np.searchsorted(joint.pieces, middles)
    return segments, powers


def _transformed(matrix: np.ndarray, rows: Table) -> Table:
    """Multiply each segment's rows by the matrix, in all fields at once."""
    numbers = np.ascontiguousarray(rows)[..., None].view(float)
    return (matrix @ numbers).view(rows.dtype)[..., 0]


def _sample(joint: Joint, s: Array) -> tuple[Table, float]:
    """Return the surfaces at each s, and their largest heading."""
    samples, headings = np.zeros(s.shape, layouts.SURFACES), {}
    for side, curve in (("child", joint.child.curve), ("parent", joint.turning.curve)):
        pose, headings[side] = samples[side], curve.heading(s)
        pose["x"], pose["y"] = np.moveaxis(curve.point(s), -1, 0)
        pose["cos"], pose["sin"] = np.cos(headings[side]), np.sin(headings[side])
        samples[f"{side}_curvature"] = curve.curvature(s)
    samples["angle"] = headings["child"] - headings["parent"]
    samples["heading"] = headings["child"]
    return samples, float(np.abs(list(headings.values())).max())
