"""A link and its two rolling surfaces."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.model.arrays import Array, Point, frozen
from rolling_joint_ros.model.curve import Curve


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

    `holes` gives the point where each tendon passes, in the link's frame.
    """

    curve: Curve
    twist: float = 0.0
    holes: Mapping[str, Point] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "holes", _Holes(self.holes))
        if not math.isfinite(self.twist):
            raise MechanismError(f"got {self.twist}; expected a finite angle", "twist")
        for name, hole in self.holes.items():
            if len(hole) != 3 or not np.isfinite(hole).all():
                raise MechanismError(f"got {hole}; expected a finite point", f"holes.{name}")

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
class Link:
    """A rigid link. `parent` faces the base and `child` the tip; `width` is for drawing only."""

    name: str
    parent: Surface
    child: Surface
    mass: float = 0.0
    center_of_mass: Point = (0.0, 0.0, 0.0)
    width: float | None = None

    def __post_init__(self) -> None:
        key = f"links.{self.name}"
        if not 0 <= self.mass < math.inf:
            raise MechanismError(f"got {self.mass}; expected zero or more kg", f"{key}.mass")
        if len(self.center_of_mass) != 3 or not np.isfinite(self.center_of_mass).all():
            raise MechanismError(
                f"got {self.center_of_mass}; expected a finite point", f"{key}.center_of_mass"
            )
        if self.width is not None and not 0 < self.width < math.inf:
            raise MechanismError(f"got {self.width} m; expected a positive length", f"{key}.width")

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
