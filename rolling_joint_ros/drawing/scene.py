"""What there is to see of a mechanism. RViz's markers, the viewer and the plots all draw this.

Each part rides on a link, in that link's frame. What lies between two links, a tendon's span or a
spring, is drawn as two halves, one on each. So a part stays attached however old it is.
What is fixed in the world, such as a hand's palm, rides on the first link, which never moves.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Literal

import numpy as np

from rolling_joint_ros.drawing import colours
from rolling_joint_ros.drawing.arrows import CURL_POINTS, Arrows
from rolling_joint_ros.drawing.colours import Colour
from rolling_joint_ros.drawing.fittings import pulley_rims
from rolling_joint_ros.drawing.obstacle_shapes import capsule_lines, force_arrows, solid_of
from rolling_joint_ros.drawing.tendon_lines import TendonLines, seen_from
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.model.naming import link_index
from rolling_joint_ros.model.outline import width_of
from rolling_joint_ros.statics.loads import Load, Spring
from rolling_joint_ros.statics.obstacles import Obstacle
from rolling_joint_ros.statics.state import State
from rolling_joint_ros.statics.touches import Touch

Form = Literal["solid", "lines", "strip", "dots", "arrow"]
"""A solid has three points for each triangle, and `lines` two for each line."""
ARROW_HEAD = 3.0, 5.0
"""Its diameter and its length, in diameters of the shaft."""


@dataclass(frozen=True, eq=False)
class Part:
    """`size` is the width of a line or a shaft, or a dot's diameter (m).

    `each` has a colour for each point, where they differ. A `passing` part is not always there.
    """

    group: str
    index: int
    link: int
    form: Form
    colour: Colour
    size: float = 0.0
    count: int = 0
    each: Sequence[Colour] = ()
    passing: bool = False


@dataclass(frozen=True)
class Moment:
    """All that changes. A pose that is no equilibrium has no contact points."""

    poses: Array
    contact_points: Array | None = None
    loads: Sequence[Load] = ()
    tension: float = 0.0
    touches: Sequence[Touch] = ()

    @staticmethod
    def of(state: State) -> Moment:
        total = float(state.tensions.sum())
        return Moment(state.poses, state.contact_points, state.loads, total, state.touches)


class Scene:
    """`fixed` has the parts that never change, with their points. `moving` has the others.

    `load_points` has each link that may get an arrow, with the point at which its loads act.
    Opaque links hide their tendons and pulleys. With `traces`, these also show on the outside.
    """

    def __init__(
        self,
        mechanism: Mechanism,
        springs: Sequence[Spring] = (),
        load_points: Mapping[int, Sequence[float]] | None = None,
        traces: bool = False,
    ) -> None:
        self.mechanism, self._springs = mechanism, springs
        self.size, self._lower = mechanism.typical_size, list(mechanism.lower_links)
        self._sprung = [link_index(mechanism, spring.link) for spring in springs]
        self.strand_colours = strand_colours(mechanism)
        self._lines = TendonLines(mechanism)
        half_width = cache(lambda link: width_of(link) / 2)
        self._front = 1.04 * max(map(half_width, mechanism.links))
        self._radii = np.array([(link.diameter or np.nan) / 2 for link in mechanism.links])
        self._traces_round = traces and not np.isnan(self._radii).any()
        self._traces_front = traces and mechanism.is_planar and not self._traces_round
        self._contact_lines = np.array(
            [
                max(half_width(lower), half_width(upper)) * lower.child.link_from_plane[:, 2]
                for lower, upper in (mechanism.links[k : k + 2] for k in self._lower)
            ]
        )
        self._arrows = Arrows(mechanism, load_points or {}, self.size, self._front)
        self.moving = [*self._tendons(), *self._contacts(), *self._spring_parts(), *self._loads()]

    @cached_property
    def fixed(self) -> list[tuple[Part, Array]]:
        from rolling_joint_ros.drawing.mesh import link_triangles
        from rolling_joint_ros.drawing.palm import palm_triangles

        corners = cache(lambda link: link_triangles(link).reshape(-1, 3))
        digits = digits_of(self.mechanism)
        parts = [
            (Part("links", k, k, "solid", colours.of_link(k - digit.links.start)), corners(link))
            for digit in digits
            for k, link in enumerate(digit.chain.links, digit.links.start)
        ]
        if self.mechanism.mounts:
            palm = seen_from(digits[0].base, palm_triangles(self.mechanism).reshape(-1, 3))
            parts.append((Part("palm", 0, 0, "solid", colours.PALM), palm))
        for index, rim in enumerate(pulley_rims(self.mechanism)):
            part = Part("pulleys", index, rim.link, "strip", colours.PULLEY, 0.012 * self.size)
            points = self._in_front(rim.points) * (1, 1, 0.98) if self._traces_front else rim.points
            parts.append((part, points))
        return parts

    @cached_property
    def capsules(self) -> list[tuple[Part, Array]]:
        """More fixed parts, for those who ask to see what obstacles touch."""
        lines, width = cache(capsule_lines), 0.012 * self.size
        return [
            (Part("capsules", k, k, "lines", colours.CAPSULE, width), lines(link))
            for k, link in enumerate(self.mechanism.links)
        ]

    @cached_property
    def bounds(self) -> tuple[Array, float]:
        """The middle of the rest pose, and a width that holds the mechanism with room to spare."""
        origins = self.mechanism.poses(self.mechanism.rest_contacts)[:, :3, 3]
        middle = (origins.min(axis=0) + origins.max(axis=0)) / 2
        return middle, 1.5 * (float(np.ptp(origins, axis=0).max()) + self.size)

    def solids(self, obstacles: Sequence[Obstacle]) -> list[Obstacle]:
        """Return what to draw for each obstacle."""
        return [solid_of(obstacle, *self.bounds) for obstacle in obstacles]

    def touch_arrows(self, touches: Sequence[Touch]) -> Iterator[tuple[Part, Array]]:
        """Yield the force of each contact, with its points in the world."""
        size = max(self.size, 0.08 * self.bounds[1]) if touches else 0.0
        for index, arrow in enumerate(force_arrows(touches, size) if touches else ()):
            yield Part("touches", index, 0, "arrow", colours.TOUCH, 0.05 * size, 2), arrow

    def points(self, moment: Moment) -> tuple[Array, list[bool]]:
        """Return all moving parts' points in their order, and which passing ones are there."""
        poses = moment.poses
        points = [self._lines.points(poses)]
        if self._traces_round:
            points.append(self._on_the_outside(points[0]))
        elif self._traces_front:
            points.append(self._in_front(points[0]))
        places = np.full(3, np.nan) if moment.contact_points is None else moment.contact_points
        contacts = seen_from(poses[self._lower], places)
        ends = np.stack([contacts - self._contact_lines, contacts + self._contact_lines], axis=1)
        arrows, shown = self._arrows.points(poses, moment.loads, moment.tension)
        points += [contacts, ends.reshape(-1, 3), *self._spring_points(poses), *arrows]
        return np.concatenate(points), shown

    def in_world(self, moment: Moment) -> Iterator[tuple[Part, Array]]:
        """Yield each moving part that is there, with its points in the world."""
        points, shown = self.points(moment)
        first, flags = 0, iter(shown)
        for part in self.moving:
            own, first = points[first : first + part.count], first + part.count
            if (not part.passing or next(flags)) and np.isfinite(own).all():
                yield part, placed(own, moment.poses[part.link])
        yield from self.touch_arrows(moment.touches)

    def _tendons(self) -> Iterator[Part]:
        has_traces = self._traces_front or self._traces_round
        links, strands = self._lines.links, self._lines.strands
        for name, width in [("tendons", 0.025), ("tendon_traces", 0.015)][: 1 + has_traces]:
            for link in np.unique(links).tolist():
                each = [self.strand_colours[strand] for strand in strands[links == link]]
                yield Part(name, link, link, "lines", each[0], width * self.size, len(each), each)

    def _in_front(self, points: Array) -> Array:
        return points * (1, 1, 0) + (0, 0, self._front)

    def _on_the_outside(self, points: Array) -> Array:
        """A tendon near the axis has no side of its own, and stays where it is."""
        radii, reach = self._radii[self._lines.links], np.hypot(points[:, 0], points[:, 2])
        scale = np.where(reach > 0.2 * radii, 1.02 * radii / np.maximum(reach, 1e-300), 1.0)
        return points * np.column_stack([scale, np.ones(len(scale)), scale])

    def _contacts(self) -> Iterator[Part]:
        """A contact is a line. The links often hide its middle, so its ends show too."""
        for name, count in (("contacts", 1), ("contact_ends", 2)):
            for j, link in enumerate(self._lower):
                yield Part(name, j, link, "dots", colours.CONTACT, 0.07 * self.size, count)

    def _spring_parts(self) -> Iterator[Part]:
        for index, sprung in enumerate(self._sprung):
            for name, link in (("springs", sprung), ("spring_anchors", 0)):
                yield Part(name, index, link, "strip", colours.SPRING, 0.015 * self.size, 2)

    def _spring_points(self, poses: Array) -> Iterator[Array]:
        for spring, pose in zip(self._springs, poses[self._sprung], strict=True):
            point, anchor = np.array(spring.point), np.array(spring.anchor)
            middle = (placed(point, pose) + anchor) / 2
            yield np.array(
                [
                    point,
                    *seen_from(
                        np.array([pose, *poses[[0, 0]]]), np.array([middle, anchor, middle])
                    ),
                ]
            )

    def _loads(self) -> Iterator[Part]:
        width = 0.04 * self._arrows.size
        for index, link in enumerate(self._arrows.links, len(self._springs)):
            yield Part("forces", index, link, "arrow", colours.FORCE, width, 2, passing=True)
            yield Part(
                "moments", index, link, "lines", colours.MOMENT, width, CURL_POINTS, passing=True
            )


def strand_colours(mechanism: Mechanism) -> list[Colour]:
    """Return one for each tendon and tie. In a hand, those of one name are alike in every digit."""
    names = [own_name(mechanism, strand.name) for strand in mechanism.strands]
    return [colours.of_strand(list(dict.fromkeys(names)).index(name)) for name in names]


def own_name(mechanism: Mechanism, name: str) -> str:
    """Return a tendon's or a tie's name without its digit's."""
    return name.partition("/")[2] if mechanism.mounts else name


def target_cross(size: float) -> Array:
    """Return the lines that mark a tip target. They reach out of a link of this size."""
    return 0.7 * size * np.repeat(np.eye(3), 2, axis=0) * np.tile([[-1.0], [1.0]], (3, 1))


def placed(points: Array, pose: Array) -> Array:
    """Take points from a link's frame into the world."""
    return points @ pose[:3, :3].T + pose[:3, 3]
