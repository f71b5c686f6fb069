"""External loads. "World" is link 0's frame, or the palm's. `point` is in the link's frame."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.model.arrays import Array, Point
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.statics.kernel import layouts

_ZERO = (0.0, 0.0, 0.0)
_NO_LINK = 2**31 - 1


def as_vector(name: str, value: Any) -> Point:
    """Return three finite numbers, or raise an error that names the argument."""
    try:
        x, y, z = value
        if math.isfinite(x) and math.isfinite(y) and math.isfinite(z):
            return float(x), float(y), float(z)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name}: got {value!r}; expected three finite numbers")


def as_rotation(orientation: Any) -> Array:
    """Return the matrix of a rotation that is given as one, or as a quaternion."""
    from scipy.spatial.transform import Rotation

    if isinstance(orientation, Rotation):
        orientation = orientation.as_matrix()
    try:
        values = np.array(orientation, float)
    except (TypeError, ValueError):
        values = np.array([])
    if np.isfinite(values).all():
        if values.shape == (4,) and np.linalg.norm(values) > 1e-9:
            return Rotation.from_quat(values).as_matrix()
        is_orthogonal = (
            values.shape == (3, 3) and np.abs(values @ values.T - np.eye(3)).max() < 1e-3
        )
        if is_orthogonal and np.linalg.det(values) > 0:
            return values
    raise InputError(
        f"orientation: got {orientation!r}; expected a 3×3 rotation matrix or a "
        "quaternion (x, y, z, w)"
    )


def _index_in_chain(link: Any) -> int:
    """Any other name gives an index that no chain has, so that a chain's solve refuses it."""
    if isinstance(link, str):
        match = re.fullmatch(r"link_(0|[1-9][0-9]{0,8})", link)
        return int(match[1]) if match else _NO_LINK
    try:
        if abs(operator.index(link)) < _NO_LINK and not isinstance(link, bool):
            return operator.index(link)
    except TypeError:
        pass
    raise InputError(f"link: got {link!r}; expected a link's index or its name")


class Load:
    """Anything that a solve takes in `loads`: a load on one link, or an obstacle."""

    _KIND: ClassVar[int]
    for_kernel: ClassVar[Any]  # each load has its own, which is none of its fields

    def __post_init__(self) -> None:
        """Each kind checks its own values here, and hands them over."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "for_kernel"}

    def __setstate__(self, values: dict[str, Any]) -> None:
        vars(self).update(values)
        self.__post_init__()

    def _vector(self, name: str) -> Point:
        vector = as_vector(name, getattr(self, name))
        object.__setattr__(self, name, vector)
        return vector


@dataclass(frozen=True, kw_only=True)
class LinkLoad(Load):
    """It acts on a link, at a point on it (m).

    `link` is an index, which may count from the end, or a name such as `link_2` or `index/link_2`.
    """

    link: int | str
    point: ArrayLike = _ZERO

    def _hand_over(self, vector: Point = _ZERO, moment: Point = _ZERO, **others: Any) -> None:
        """Validate once, and keep the load in the form that the kernel takes."""
        link = _index_in_chain(self.link)
        given = layouts.GivenLoad(self._KIND, link, self._vector("point"), vector, moment, **others)
        object.__setattr__(self, "for_kernel", given)


@dataclass(frozen=True, kw_only=True)
class _Wrench(LinkLoad):
    force: ArrayLike = _ZERO
    moment: ArrayLike = _ZERO

    def __post_init__(self) -> None:
        self._hand_over(self._vector("force"), self._vector("moment"))


class WorldLoad(_Wrench):
    """A force (N) at `point` and a moment (N·m), both constant in the world's axes."""

    _KIND = layouts.WORLD


class BodyLoad(_Wrench):
    """A force (N) at `point` and a moment (N·m), both constant in the link's axes."""

    _KIND = layouts.BODY


@dataclass(frozen=True, kw_only=True)
class Spring(LinkLoad):
    """A spring of `stiffness` (N/m) and no rest length, from `point` to `anchor` in the world."""

    stiffness: float
    anchor: ArrayLike = _ZERO
    _KIND = layouts.SPRING

    def __post_init__(self) -> None:
        try:
            valid = math.isfinite(self.stiffness) and self.stiffness >= 0
        except (TypeError, OverflowError):
            valid = False
        if not valid:
            raise InputError(f"stiffness: got {self.stiffness!r}; expected zero or more N/m")
        self._hand_over(self._vector("anchor"), stiffness=self.stiffness)


@dataclass(frozen=True, kw_only=True)
class FunctionLoad(LinkLoad):
    """A load that depends on the link's pose in any smooth way.

    `function` takes the link's 4×4 pose in the world and returns `(force, moment)` in the world's
    axes, with the force at `point`. The solver differentiates it numerically.
    """

    function: Callable[[Array], tuple[ArrayLike, ArrayLike]]
    _KIND = layouts.FUNCTION

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"function: got {self.function!r}; expected a function of a 4×4 pose")
        self._hand_over(function=partial(_wrench_of, self.function))


def _wrench_of(function: Callable[[Array], Any], rows: list[list[float]]) -> tuple[float, ...]:
    result = function(np.array([*rows, [0.0, 0.0, 0.0, 1.0]]))
    try:
        force, moment = result
    except (TypeError, ValueError):
        raise InputError(f"function: returned {result!r}; expected (force, moment)") from None
    return as_vector("function's force", force) + as_vector("function's moment", moment)


def on_digit(load: LinkLoad, link: int, base: Array) -> LinkLoad:
    """Return a hand's load for one digit alone, whose link 0 is at `base` in the palm's frame."""
    turn = base[:3, :3]
    if isinstance(load, WorldLoad):
        force, moment = (np.array([load.force, load.moment]) @ turn).tolist()
        return replace(load, link=link, force=force, moment=moment)
    if isinstance(load, Spring):
        return replace(load, link=link, anchor=(np.array(load.anchor) - base[:3, 3]) @ turn)
    if isinstance(load, FunctionLoad):
        return replace(load, link=link, function=partial(_on_digit, load.function, base))
    return replace(load, link=link)


def _on_digit(function: Callable[[Array], Any], base: Array, pose: Array) -> tuple[Array, Array]:
    force, moment = np.reshape(_wrench_of(function, (base @ pose)[:3].tolist()), (2, 3))
    return force @ base[:3, :3], moment @ base[:3, :3]


def weights_of(mechanism: Mechanism) -> list[WorldLoad]:
    """Return the links' weights, which every solve adds to its loads."""
    gravity = np.array(mechanism.gravity)
    return [
        WorldLoad(link=index, force=link.mass * gravity, point=link.center_of_mass)
        for index, link in enumerate(mechanism.links)
        if link.mass and gravity.any()
    ]
