"""A link and its two surfaces."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.model.arrays import Array, Point, frozen
from rolling_joint_ros.model.curve import Curve
from rolling_joint_ros.model.pin import Pin

MAX_TURNS = 100


class _Holes(dict[str, Point]):
    """A dictionary that cannot change. Unlike a mapping proxy, it can be pickled and copied."""

    def _refuse(self, *args: object, **kwargs: object) -> NoReturn:
        raise TypeError("a surface's holes cannot be changed")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[str, Point]]]:
        return _Holes, (dict(self),)


@dataclass(frozen=True, eq=False)
class Surface:
    """A curve, extruded along z and then turned by `twist` about the link's y axis.

    `holes` gives the point where each tendon passes, in the link's frame. `pulleys` gives x, y and
    the signed radius of those that tendons run over, in the curve's plane, and `turns` how often a
    tendon also goes all the way round its two pulleys. `extent` has the lowest and highest s of the
    link's outline, if that is more than the curve's range.
    """

    curve: Curve | Pin
    twist: float = 0.0
    holes: Mapping[str, Point] = field(default_factory=dict)
    pulleys: Mapping[str, Point] = field(default_factory=dict)
    turns: tuple[tuple[str, int], ...] = ()
    extent: tuple[float, float] | None = None

    def __setstate__(self, stored: dict[str, Any]) -> None:
        """A pickle may come from a release without pulleys."""
        vars(self).update({"pulleys": _Holes()} | stored)

    def __post_init__(self) -> None:
        object.__setattr__(self, "holes", _Holes(self.holes))
        object.__setattr__(self, "pulleys", _Holes(self.pulleys))
        if not math.isfinite(self.twist):
            raise MechanismError(f"got {self.twist}; expected a finite angle", "twist")
        for name, hole in self.holes.items():
            if len(hole) != 3 or not np.isfinite(hole).all():
                raise MechanismError(f"got {hole}; expected a finite point", f"holes.{name}")
        for name, (x, y, radius) in self.pulleys.items():
            if not (np.isfinite([x, y, radius]).all() and radius):
                raise MechanismError("expected x, y and a radius other than 0", f"pulleys.{name}")
            place = self.holes[name] @ self.link_from_plane if name in self.holes else None
            if place is not None and math.dist(place[:2], (x, y)) < abs(radius) * (1 - 1e-9):
                problem = "the tendon's hole lies inside this pulley; expected it on or outside it"
                raise MechanismError(problem, f"pulleys.{name}")
        for name, count in self.turns:
            if count not in range(MAX_TURNS + 1):
                problem = f"got {count}; expected a whole number from 0 to {MAX_TURNS}"
                raise MechanismError(problem, f"turns.{name}")

    @property
    def is_pin(self) -> bool:
        return isinstance(self.curve, Pin)

    @property
    def drawn_range(self) -> tuple[float, float]:
        ends = (*self.curve.range, *(self.extent or ()))
        return min(ends), max(ends)

    @cached_property
    def link_from_plane(self) -> Array:
        """Ry(twist): the 3×3 rotation from the curve's plane to the link's frame."""
        cos, sin = math.cos(self.twist), math.sin(self.twist)
        return frozen([[cos, 0.0, sin], [0.0, 1.0, 0.0], [-sin, 0.0, cos]])

    def frame(self, s: ArrayLike) -> Array:
        """Return Ry(twist)·S(s), 4×4 for each s: x along the curve, z along the contact line."""
        heading = self.curve.heading(s)
        frame = np.zeros((*heading.shape, 4, 4))
        frame[..., 0, 0] = frame[..., 1, 1] = np.cos(heading)
        frame[..., 1, 0] = np.sin(heading)
        frame[..., 0, 1] = -frame[..., 1, 0]
        frame[..., 2, 2] = frame[..., 3, 3] = 1
        frame[..., :2, 3] = self.curve.point(s)
        frame[..., :3, :] = self.link_from_plane @ frame[..., :3, :]
        return frame


@dataclass(frozen=True, eq=False)
class Mesh:
    """A user's solid: k×3×3 corners in the link's frame (m), from a file in units of `unit` m."""

    triangles: Array
    path: Path
    unit: float


@dataclass(frozen=True)
class Ligaments:
    """Crossed cords that hold a rolling joint. `strength` is the load that they bear (N)."""

    strength: float
    diameter: float | None = None


@dataclass(frozen=True, eq=False)
class Link:
    """A rigid link. `parent` faces the base and `child` the tip.

    `width`, `diameter` and `mesh` give its look. `capsule` is the body that obstacles touch: the
    ends of its axis and its radius. If that is None, it follows from the look.

    `stiffness` (N·m/rad) is that of the joint at `parent`, which is relaxed at `rest_angle`, or if
    that is None, in the rest pose. The `ligaments` are that joint's too.
    """

    name: str
    parent: Surface
    child: Surface
    mass: float = 0.0
    center_of_mass: Point = (0.0, 0.0, 0.0)
    width: float | None = None
    stiffness: float = 0.0
    rest_angle: float | None = None
    diameter: float | None = None
    mesh: Mesh | None = None
    capsule: tuple[float, ...] | None = None
    ligaments: Ligaments | None = None

    def __post_init__(self) -> None:
        key = f"links.{self.name}"
        if not 0 <= self.mass < math.inf:
            raise MechanismError(f"got {self.mass}; expected zero or more kg", f"{key}.mass")
        if len(self.center_of_mass) != 3 or not np.isfinite(self.center_of_mass).all():
            raise MechanismError(
                f"got {self.center_of_mass}; expected a finite point", f"{key}.center_of_mass"
            )
        for name, length in (("width", self.width), ("diameter", self.diameter)):
            if length is not None and not 0 < length < math.inf:
                raise MechanismError(f"got {length} m; expected a positive length", f"{key}.{name}")
        if not 0 <= self.stiffness < math.inf:
            problem = f"got {self.stiffness}; expected zero or more N·m/rad"
            raise MechanismError(problem, f"{key}.joint.stiffness")
        if self.rest_angle is not None and not abs(self.rest_angle) <= math.tau:
            problem = f"got {self.rest_angle}; expected an angle in radians, within ±6.28"
            raise MechanismError(problem, f"{key}.joint.rest_angle")
        if self.ligaments and self.parent.is_pin:
            raise MechanismError(
                "a pin needs none; they hold a rolling joint", f"{key}.joint.ligaments"
            )
        if (capsule := self.capsule) is not None and not (
            len(capsule) == 7 and np.isfinite(capsule).all() and capsule[6] > 0
        ):
            problem = "expected [x0, y0, z0, x1, y1, z1, radius], with a positive radius"
            raise MechanismError(problem, f"{key}.capsule")

    @cached_property
    def size(self) -> float:
        """The largest distance between the link's holes and the ends of its surfaces (m)."""
        points = np.array(
            [
                point
                for surface in (self.parent, self.child)
                for point in (
                    *surface.frame(surface.curve.range)[:, :3, 3],
                    *surface.holes.values(),
                )
            ]
        )
        return float(np.linalg.norm(points[:, None] - points, axis=-1).max())
