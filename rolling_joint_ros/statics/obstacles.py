"""Rigid, fixed, frictionless obstacles, which go in `loads`. All lengths are in m, in the world."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.model.arrays import Array, frozen
from rolling_joint_ros.model.digit import Digit
from rolling_joint_ros.statics.kernel import layouts
from rolling_joint_ros.statics.loads import Load, as_rotation

_NO_VERTICES = np.zeros((0, layouts.VERTEX))
_LARGEST = 1e6
"""No coordinate or size is larger (m), so that a gap keeps its digits."""
_SHARPEST_BEND = math.radians(170)


@dataclass(frozen=True)
class Obstacle(Load):
    """`name` is what messages call it.

    Each kind lies in a frame of its own, at `pose`.
    """

    name: str = field(default="", kw_only=True)

    @property
    def pose(self) -> Array:
        """4×4. Its origin is the middle, and z is a cylinder's axis or a plane's normal."""
        return vars(self)["_pose"]

    @property
    def half_size(self) -> Array:
        """How far it reaches along the axes of `pose`: for a tube its radius, for a plane zero."""
        return vars(self)["_half_size"]

    @property
    def label(self) -> str:
        if self.name:
            return f"obstacle {self.name}"
        middle = ", ".join(f"{x + 0.0:.4g}" for x in self.pose[:3, 3])
        return f"the {type(self).__name__.lower()} at ({middle}) m"

    def _hand_over(
        self, middle: ArrayLike, axes: Array, half_size: ArrayLike, vertices: Array = _NO_VERTICES
    ) -> None:
        if not isinstance(self.name, str):
            raise InputError(f"name: got {self.name!r}; expected a text")
        pose = np.eye(4)
        pose[:3, :3], pose[:3, 3] = axes, middle
        if max(np.abs(each).max(initial=0) for each in (pose, half_size, vertices)) > _LARGEST:
            raise InputError(f"got a size or a coordinate above {_LARGEST:g} m; expected metres")
        vars(self).update(_pose=frozen(pose), _half_size=frozen(half_size), _vertices=vertices)
        vars(self).update(for_kernel=self._at(pose))

    def _at(self, pose: Array) -> layouts.GivenObstacle:
        half_size, vertices = self.half_size, vars(self)["_vertices"]
        remoteness = self._least_distance(-pose[:3, 3] @ pose[:3, :3], half_size)
        return layouts.GivenObstacle(self._KIND, pose, half_size, vertices, remoteness)

    def _least_distance(self, point: Array, half_size: Array) -> float:
        """Return a lower bound on the distance from a point in the obstacle's frame."""
        return math.hypot(*np.maximum(np.abs(point) - half_size, 0))

    def _length(self, name: str) -> float:
        value = getattr(self, name)
        try:
            if 0 < value < math.inf and not isinstance(value, bool):
                vars(self)[name] = float(value)
                return float(value)
        except (TypeError, ValueError, OverflowError):
            pass
        raise InputError(f"{name}: got {value!r}; expected a positive length")


@dataclass(frozen=True)
class Sphere(Obstacle):
    """A solid ball, with its `center` in the world's frame (m)."""

    center: ArrayLike
    radius: float
    _KIND = layouts.SPHERE

    def __post_init__(self) -> None:
        self._hand_over(self._vector("center"), np.eye(3), [self._length("radius")] * 3)


@dataclass(frozen=True)
class Cylinder(Obstacle):
    """A solid cylinder, whose flat ends have their centres at `start` and `end`."""

    start: ArrayLike
    end: ArrayLike
    radius: float
    _KIND = layouts.CYLINDER

    def __post_init__(self) -> None:
        start, end = np.array([self._vector("start"), self._vector("end")])
        radius, length = self._length("radius"), math.dist(start, end)
        if length == 0:
            raise InputError(f"end: got {self.end!r}; expected another point than start")
        self._hand_over((start + end) / 2, axes_with(end - start), [radius, radius, length / 2])


@dataclass(frozen=True)
class Box(Obstacle):
    """A solid box. `size` has the full lengths of its three edges (m).

    `orientation` is a rotation matrix or a quaternion (x, y, z, w).
    """

    center: ArrayLike
    size: ArrayLike
    orientation: ArrayLike | None = None
    _KIND = layouts.BOX

    def __post_init__(self) -> None:
        if min(size := self._vector("size")) <= 0:
            raise InputError(f"size: got {size}; expected three positive lengths")
        axes = np.eye(3)
        if self.orientation is not None:
            given = _rotation(self.orientation)
            vars(self)["orientation"] = tuple(map(tuple, given.tolist()))
            left, _, right = np.linalg.svd(given)  # a typed matrix has few digits
            axes = left @ right
        self._hand_over(self._vector("center"), axes, np.divide(size, 2))


@dataclass(frozen=True)
class Plane(Obstacle):
    """Everything behind a plane through `point`. `normal` points to the side that is free."""

    point: ArrayLike
    normal: ArrayLike
    _KIND = layouts.PLANE

    def __post_init__(self) -> None:
        if not any(normal := self._vector("normal")):
            raise InputError(f"normal: got {normal}; expected a direction")
        self._hand_over(self._vector("point"), axes_with(np.array(normal)), np.zeros(3))

    def _least_distance(self, point: Array, half_size: Array) -> float:
        return point[2]


@dataclass(frozen=True)
class Tube(Obstacle):
    """A passage with closed ends: the links stay within `radius` of a line through `points`."""

    points: ArrayLike
    radius: float
    _KIND = layouts.TUBE

    def __post_init__(self) -> None:
        points = _distinct_points(self.points)
        chords = np.diff(points, axis=0)
        lengths = np.linalg.norm(chords, axis=1)
        cosines = np.sum(chords[1:] * chords[:-1], axis=1) / (lengths[1:] * lengths[:-1])
        if (cosines < math.cos(_SHARPEST_BEND)).any():
            where = points[cosines.argmin() + 1].tolist()
            raise InputError(
                f"points: the line turns back at {where}; expected them in order, and further "
                "apart than their noise"
            )
        vars(self)["points"], middle = tuple(map(tuple, points.tolist())), points.mean(axis=0)
        vertices = np.column_stack([points - middle, np.cumsum([0.0, *lengths])])
        self._hand_over(middle, np.eye(3), [self._length("radius")] * 3, vertices)

    def _least_distance(self, point: Array, half_size: Array) -> float:
        return 0.0


def _rotation(given: Any) -> Array:
    """Four numbers of another length are more likely an axis and an angle than a quaternion."""
    matrix = as_rotation(given)
    is_quaternion = isinstance(given, list | tuple | np.ndarray) and len(given) == 4
    if is_quaternion and abs(np.linalg.norm(given) - 1) > 0.01:
        raise InputError(f"orientation: got {given!r}; expected a unit quaternion (x, y, z, w)")
    return matrix


def _distinct_points(given: Any) -> Array:
    """A point that repeats the one before it is left out."""
    try:
        points = np.array(given, float)
    except (TypeError, ValueError, OverflowError):
        points = np.zeros(0)
    if points.ndim == 2 and points.shape[1] == 3 and len(points) and np.isfinite(points).all():
        steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
        points = points[np.r_[True, steps > 1e-9 * steps.sum()]]
        if len(points) > 1:
            return points
    raise InputError(f"points: got {given!r:.200}; expected two or more rows of x, y and z")


def axes_with(z: Array) -> Array:
    """Return a rotation whose last column has this direction."""
    z = z / np.abs(z).max()
    z /= np.linalg.norm(z)
    x = np.eye(3)[np.abs(z).argmin()]
    x -= (x @ z) * z
    x /= np.linalg.norm(x)
    return np.column_stack([x, np.cross(z, x), z])


class SeenFrom(Load):
    """A hand's obstacle for one digit alone, whose link 0 is at `base` in the palm's frame."""

    def __init__(self, obstacle: Obstacle, base: Array) -> None:
        self.obstacle, self.base = obstacle, base
        self.__post_init__()

    def __post_init__(self) -> None:
        pose: Any = np.linalg.solve(self.base, self.obstacle.pose)
        vars(self)["for_kernel"] = self.obstacle._at(pose)


def seen_from(obstacle: Obstacle, digit: Digit) -> SeenFrom:
    return _seen_from(id(obstacle), obstacle, digit)


@lru_cache(1024)
def _seen_from(identity: int, obstacle: Obstacle, digit: Digit) -> SeenFrom:
    """A touch names the very object that was given, and not one that equals it."""
    return SeenFrom(obstacle, digit.base)


def shifted(obstacle: Obstacle, offset: Array) -> Obstacle:
    places = vars(obstacle).keys() & ("center", "start", "end", "point", "points")
    return replace(obstacle, **{name: vars(obstacle)[name] + offset for name in places})


def has_obstacles(loads: Iterable[Load]) -> bool:
    return any(isinstance(load, Obstacle | SeenFrom) for load in loads)


def short_name(obstacle: Obstacle) -> str:
    """For a table or a list, its name or else its shape."""
    return obstacle.name or type(obstacle).__name__.lower()


def distinct_names(obstacles: Iterable[Obstacle]) -> list[str]:
    """Obstacles from Python may share a name, or have none, so a repeated one gets its number."""
    names = list(map(short_name, obstacles))
    return [name if names.count(name) == 1 else f"{name} {k}" for k, name in enumerate(names)]


def obstacles_in(loads: Iterable[Load]) -> list[Obstacle]:
    return [load for load in loads if isinstance(load, Obstacle)]
