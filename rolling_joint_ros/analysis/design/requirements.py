"""What a mechanism must be like to be made, as margins: numbers that must not be negative."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np

from rolling_joint_ros.analysis.design.blanks import Blank
from rolling_joint_ros.analysis.design.hole_freedom import FURTHEST
from rolling_joint_ros.analysis.design.lengths import NOTICEABLE, link_lengths, reaches
from rolling_joint_ros.analysis.design.shaper import Draft, Span
from rolling_joint_ros.analysis.design.wishes import Wishes
from rolling_joint_ros.drawing.interference import overlaps
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.curve import Curve
from rolling_joint_ros.model.joint import Joint
from rolling_joint_ros.model.link import Link, Surface
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.model.naming import joint_label, links_at
from rolling_joint_ros.model.outline import coarse_outline, depth_inside, heights_of

ROOM = 2e-3
"""Every margin is kept this far above zero, for what lies between its samples."""
_SHARPEST = 0.02
"""The smallest radius unless the user gives one, in link sizes."""
_FLATTEST = 0.02
"""The least relative curvature of a joint, times the link's size."""
_THINNEST = 0.3
"""Of each of a link's first thicknesses."""
_THINNEST_WALL = 0.7
"""Of the first distance from a hole to a round link's rim."""
_CORNERS = 0.3, 4.0
"""The angles inside a link's corners, beyond which its outline would soon cross itself."""
_OVERLAP = 1e-3
_HOLE_DEPTH = 0.02
"""A hole that starts this deep in its link, in link sizes, must stay in it."""
_LENGTH_PLAY = 0.005
"""How far a link's length may change while it counts as kept, in link sizes."""
_DISC = np.append(0, np.outer([0.5, 1], np.exp(2j * np.pi * np.arange(16) / 16)))
"""The places at which a round link's thickness counts, as x + iz in its radii."""
_SAMPLES = (1 - np.cos(np.linspace(0, np.pi, 161))) / 2


class Margin(NamedTuple):
    """`bound` is its name for the user. Its values count 1 for about the bound's whole size."""

    bound: str
    place: str
    values: Array


class Requirements:
    """A step of a fit changes one surface, so the margins of the others are kept."""

    def __init__(
        self, first: Mechanism, blanks: Sequence[Blank], wishes: Wishes, holes_count: bool
    ) -> None:
        self._blanks, self._wishes = blanks, wishes
        changed = {(name, blank.side) for blank in blanks for name in blank.names}
        names = [link.name for link in first.links]
        pairs = {
            (names[k], names[k + 1]): j for j, k in reversed(list(enumerate(first.lower_links)))
        }
        self._joint_sizes = [first.links[k + 1].size for k in first.lower_links]
        self._labels = [joint_label(first, j) for j in range(len(first.joints))]
        self._joints = [
            j
            for (lower, upper), j in sorted(pairs.items(), key=lambda item: item[1])
            if not first.joints[j].is_pin and {(lower, "child"), (upper, "parent")} & changed
        ]
        links = {name: names.index(name) for blank in blanks for name in blank.names}
        self._changed = [index for index, name in enumerate(names) if name in links]
        self._first = {index: _thicknesses(first.links[index]) for index in links.values()}
        corners = {index: _corners(first.links[index]) for index in links.values()}
        self._corners = {
            index: (np.minimum(each - 0.1, _CORNERS[0]), np.maximum(each + 0.1, _CORNERS[1]))
            for index, each in corners.items()
        }
        self._buried = {
            index: holes_count & (_hole_depths(first.links[index]) > _HOLE_DEPTH)
            for index in links.values()
        }
        self._walls = {index: _walls(first.links[index]).clip(0) for index in links.values()}
        self._of_holes = lru_cache(8 * len(links))(_hole_depths)
        self._of_corners = lru_cache(8 * len(links))(_corners)
        self._sizes = [link.size for link in first.links]
        self._flattest = {
            j: min(_FLATTEST / self._joint_sizes[j], first.joints[j].flattest()[1] / 2)
            for j in self._joints
        }
        self._lengths, self._reaches = link_lengths(first), reaches(first)
        # Rims that collide from the start may stay so, but get no worse.
        self._overlaps = {
            j: _OVERLAP + self._depths(j, first.joints[j], *pair).clip(0)
            if any(k.diameter for k in pair)
            else _OVERLAP
            for j in self._joints
            for pair in [links_at(first, j)]
        }
        self._of_surface = lru_cache(8 * len(blanks))(self._surface_margins)
        self._of_joint = lru_cache(8 * len(self._joints))(self._joint_margins)
        self._of_link = lru_cache(8 * len(links))(_thicknesses)

    def margins(self, mechanism: Mechanism, drafts: Sequence[Draft]) -> list[Margin]:
        found, links = [], mechanism.links
        for blank, draft in zip(self._blanks, drafts, strict=True):
            found += self._of_surface(blank, blank.within(mechanism), draft.domain)
        for j in self._joints:
            found += self._of_joint(j, mechanism.joints[j], *links_at(mechanism, j))
        for index, first in self._first.items():
            left = (self._of_link(links[index]) - _THINNEST * first)[first > 0] / self._sizes[index]
            found.append(Margin("the link's thickness", f"links.{links[index].name}", left))
            corners, (low, high) = self._of_corners(links[index]), self._corners[index]
            left = np.append(corners - low, high - corners)
            found.append(Margin("the link's corners", f"links.{links[index].name}", left))
            if (buried := self._buried[index]).any():
                left = self._of_holes(links[index])[buried]
                found.append(Margin("holes inside the link", f"links.{links[index].name}", left))
            if self._wishes.holes and (walls := self._walls[index]).any():
                left = (_walls(links[index]) - _THINNEST_WALL * walls)[walls > 0] / self._sizes[
                    index
                ]
                found.append(Margin("the wall round a hole", f"links.{links[index].name}", left))
        if self._wishes.keep_lengths:
            changes = (link_lengths(mechanism) - self._lengths) / self._sizes
            for index in self._changed:
                left = 0.1 * (1 + np.array([1, -1]) * changes[index] / _LENGTH_PLAY)
                found.append(Margin("keep_lengths", f"links.{links[index].name}", left))
            plays = NOTICEABLE * np.array(
                [self._lengths[d.links].sum() for d in digits_of(mechanism)]
            )
            left = 0.1 * (1 + np.outer([1, -1], (reaches(mechanism) - self._reaches) / plays))
            found.append(Margin("keep_lengths", "the reach at rest", left.ravel()))
        return found

    def _surface_margins(self, blank: Blank, surface: Surface, domain: Span) -> list[Margin]:
        wishes, s = self._wishes, domain[0] + np.ptp(domain) * _SAMPLES
        bends = blank.convex * surface.curve.curvature(s)
        peaks = cast(Curve, surface.curve).curvature.derivative().roots()
        peaks = blank.convex * surface.curve.curvature(peaks[(peaks > s[0]) & (peaks < s[-1])])
        bends = np.append(bends, [np.min([*bends, *peaks]), np.max([*bends, *peaks])])
        radius = wishes.min_radius or _SHARPEST * blank.size
        bound = "min_radius" if wishes.min_radius else "the smallest radius that is of use"
        found = [Margin(bound, blank.label, np.append(1 - bends * radius, 1 + bends * radius))]
        if wishes.convex:
            found.append(Margin("convex", blank.label, bends * min(np.ptp(domain), blank.size)))
        if wishes.max_distance:
            points, room = surface.curve.point(s[::4]), FURTHEST * blank.size * wishes.holes
            across, along = _offsets(blank, points, room) / wishes.max_distance
            left = np.concatenate([1 - across, 1 + across, 1 - np.hypot(across, along)])
            found.append(Margin("max_distance", blank.label, left))
        return found

    def _joint_margins(self, j: int, joint: Joint, lower: Link, upper: Link) -> list[Margin]:
        s, size = (joint.range[0] + np.ptp(joint.range) * _SAMPLES, self._joint_sizes[j])
        relative = joint.parent.curve.curvature(s) - joint.child.curve.curvature(s)
        depths = self._depths(j, joint, lower, upper)
        return [
            Margin("rolling", self._labels[j], (relative - self._flattest[j]) * size),
            Margin("collision", self._labels[j], 10 * (self._overlaps[j] - depths)),
        ]

    def _depths(self, j: int, joint: Joint, lower: Link, upper: Link) -> Array:
        below, above = coarse_outline(lower, lower.child), coarse_outline(upper, upper.parent)
        s = joint.range[0] + np.ptp(joint.range) * _SAMPLES[::16]
        return overlaps(joint, below, above, s) / self._joint_sizes[j]


def _thicknesses(link: Link) -> Array:
    """Return the link's height at both sides and in the middle, and its width at each corner.

    For a round link, return its height all over its disc.
    """
    if link.diameter and not link.mesh:
        floor, roof = (
            heights_of(link, each, (link.diameter / 2 * _DISC * np.exp(1j * each.twist)).real)
            for each in (link.parent, link.child)
        )
        return roof - floor
    low, high = (
        surface.curve.point(np.linspace(*surface.curve.range, 3)) @ [1, 1j]
        for surface in (link.parent, link.child)
    )
    if link.parent.twist != link.child.twist or link.parent.is_pin or link.child.is_pin:
        return (high - low).imag
    left, right = ((side := high[k] - low[k]) / (abs(side) or 1) for k in (0, -1))
    widths = [(low[0] - end[-1]) / left for end in (low, high)]
    widths += [(end[0] - low[-1]) / right for end in (low, high)]
    return np.append((high - low).imag, np.imag(widths))


def _walls(link: Link) -> Array:
    """Return each hole's distance from the rim, if the link is round."""
    holes = [side.holes[name] for side in (link.parent, link.child) for name in sorted(side.holes)]
    return np.array([link.diameter / 2 - np.hypot(x, z) for x, _, z in holes if link.diameter])


def _hole_depths(link: Link) -> Array:
    depths = []
    for surface in (link.parent, link.child):
        holes = np.reshape([surface.holes[name] for name in sorted(surface.holes)], (-1, 3))
        if len(holes):
            places = (holes @ surface.link_from_plane)[:, :2]
            depths += depth_inside(coarse_outline(link, surface), places).tolist()
    return np.array(depths) / link.size


def _corners(link: Link) -> Array:
    """Return the angles inside the four corners. A twisted link's sides run along y."""
    parent, child = link.parent.curve, link.child.curve
    if link.parent.is_pin or link.child.is_pin:
        return np.zeros(0)
    sides = (child.point(child.range) - parent.point(parent.range)) @ [-1j, 1]
    leans = np.angle(sides) * (link.parent.twist == link.child.twist)
    low, high = (leans - curve.heading(curve.range) for curve in (parent, child))
    return np.pi / 2 + np.append(low * [1, -1], high * [-1, 1])


@lru_cache(256)
def _first_shape(blank: Blank, room: float) -> tuple[np.ndarray, np.ndarray]:
    """It reaches as far as the holes may move."""
    s = np.linspace(*blank.span(room), 400)
    return blank.curve.point(s) @ [1, 1j], np.exp(1j * blank.curve.heading(s))


def _offsets(blank: Blank, points: Array, room: float) -> Array:
    """Return each point's distance across the first shape, and beyond its ends."""
    first, tangents = _first_shape(blank, room)
    places = points @ [1, 1j]
    nearest = np.abs(places[:, None] - first).argmin(axis=1)
    offsets = (places - first[nearest]) / tangents[nearest]
    is_beyond = np.where(offsets.real > 0, nearest == len(first) - 1, nearest == 0)
    return np.array([offsets.imag, offsets.real * is_beyond])
