"""What an inverse solve aims at: a pose of the last link, or the joints' angles."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.keys import choices
from rolling_joint_ros.model.arrays import Array, Point
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.statics.kernel import layouts
from rolling_joint_ros.statics.loads import as_rotation, as_vector
from rolling_joint_ros.statics.state import TIP_TOLERANCE, Batch, State, typical_size_of

_NOTHING = (0.0, 0.0, 0.0)
_UPRIGHT = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
_FULL_TURN = 2 * math.pi


class TipTarget(NamedTuple):
    """The tip's axes and position, and the weights on each, which hold along `weighed` axes."""

    axes: Any
    position: Point
    position_weight: Point
    orientation_weight: Point
    weighed: Any = _UPRIGHT

    @property
    def goal(self) -> str:
        return "tip"

    def for_kernel(self) -> layouts.TipGoal:
        return layouts.TipGoal(self)

    def tolerance(self, mechanism: Mechanism) -> float:
        return TIP_TOLERANCE * mechanism.links[-1].size

    def seen_from(self, base: Array) -> TipTarget:
        """Return it in the frame that has this pose."""
        turn = base[:3, :3]
        x, y, z = ((self.position - base[:3, 3]) @ turn).tolist()
        axes, weighed = (np.dot(each, turn).tolist() for each in (self.axes, self.weighed))
        return self._replace(axes=axes, position=(x, y, z), weighed=weighed)

    def miss(self, state: State, size: float = 0.0) -> Array:
        """Return the weighted offset and rotation vector, as the kernel has them."""
        from scipy.spatial.transform import Rotation

        tip = state.poses[-1]
        shift = np.dot(self.weighed, tip[:3, 3] - self.position) * self.position_weight
        if not any(self.orientation_weight):
            return shift
        turn = Rotation.from_matrix(tip[:3, :3] @ self.axes).as_rotvec()
        return np.append(shift, np.dot(self.weighed, turn) * self.orientation_weight)

    def misses(self, batch: Batch) -> Array:
        """Return roughly each row's squared miss."""
        tips = batch.poses[:, -1]
        offsets = (tips[:, :3, 3] - self.position) @ np.transpose(self.weighed)
        shifts = np.multiply(self.position_weight, offsets)
        turns = np.sum((tips[:, :3, :3] - np.transpose(self.axes)) ** 2, axis=(1, 2)) / 2
        return np.sum(shifts**2, axis=1) + np.mean(np.square(self.orientation_weight)) * turns

    def distance(self, other: Target, mechanism: Mechanism) -> float:
        """Return about how far apart the two are, as a miss; infinite if they are not alike."""
        if not isinstance(other, TipTarget) or self[2:] != other[2:]:
            return math.inf
        shift = max(self.position_weight) * math.dist(self.position, other.position)
        turn = math.hypot(*map(math.dist, self.axes, other.axes))
        return shift + max(self.orientation_weight) * turn


class JointTarget(NamedTuple):
    angles: list[float]  # NaN for a joint that is free

    @property
    def goal(self) -> str:
        return "joints"

    def for_kernel(self) -> list[float]:
        return self.angles

    def tolerance(self, mechanism: Mechanism) -> float:
        return TIP_TOLERANCE * mechanism.typical_size

    def miss(self, state: State, size: float = 0.0) -> Array:
        """A radian counts as `size`, by default the chain's typical one."""
        return (size or typical_size_of(state)) * np.nan_to_num(state.joint_angles - self.angles)

    def misses(self, batch: Batch) -> Array:
        wanted = ~np.isnan(self.angles)
        return np.sum((batch.joint_angles - self.angles)[:, wanted] ** 2, axis=1)

    def distance(self, other: Target, mechanism: Mechanism) -> float:
        if not isinstance(other, JointTarget):
            return math.inf
        pairs = zip(self.angles, other.angles, strict=True)
        gaps = [one - two for one, two in pairs if not (math.isnan(one) and math.isnan(two))]
        distance = mechanism.typical_size * math.hypot(*gaps)
        return math.inf if math.isnan(distance) else distance


Target = TipTarget | JointTarget


def tip_targets(
    mechanism: Mechanism, position: Any, orientation: Any, position_weight: Any, turn_weight: Any
) -> dict[int, Target]:
    """Return each digit's, in its frame. For a hand, any of these may be given by digits' names."""
    if not mechanism.mounts:
        turn_weight = mechanism.links[-1].size if turn_weight is None else turn_weight
        return {0: tip_target(position, orientation, position_weight, turn_weight)}
    names, targets = mechanism.digit_names, {}
    given = {"position": position, "orientation": orientation}
    for key, value in given.items():
        if not (value is None or isinstance(value, Mapping) or len(names) == 1):
            raise InputError(
                f"{key}: got {repr(value)[:200]}; expected one for each digit that has a target, "
                f"as in {{'{names[0]}': …}}"
            )
    given |= {"position_weight": position_weight, "orientation_weight": turn_weight}
    for key, value in given.items():
        for name in value if isinstance(value, Mapping) else ():
            if name not in names:
                raise InputError(f"{key}: unknown digit {name!r:.60}; {choices(str(name), names)}")
    for d, digit in enumerate(digits_of(mechanism)):
        own = [v.get(digit.name) if isinstance(v, Mapping) else v for v in given.values()]
        if own[0] is None and own[1] is None:
            continue
        defaults = None, None, 1.0, digit.chain.links[-1].size
        own = [default if v is None else v for v, default in zip(own, defaults, strict=True)]
        try:
            targets[d] = tip_target(*own).seen_from(digit.base)
        except InputError as error:
            raise InputError(digit.about(str(error))) from None
    if not targets:
        raise InputError("expected a position, an orientation or both, for at least one digit")
    return dict(targets)


def joint_targets(mechanism: Mechanism, angles: Any) -> dict[int, Target]:
    """Return those of the digits that have a wanted angle."""
    whole = joint_target(angles, len(mechanism.joints))
    if not mechanism.mounts:
        return {0: whole}
    shares = enumerate(whole.angles[digit.joints] for digit in digits_of(mechanism))
    return {d: JointTarget(own) for d, own in shares if not all(map(math.isnan, own))}


def tip_target(
    position: Any, orientation: Any, position_weight: Any, orientation_weight: Any
) -> TipTarget:
    if position is None and orientation is None:
        raise InputError("expected a position, an orientation or both")
    place, axes, on_place, on_axes = _NOTHING, _UPRIGHT, _NOTHING, _NOTHING
    if position is not None:
        place = as_vector("position", position)
        on_place = _weights("position_weight", position_weight)
    if orientation is not None:
        axes = as_rotation(orientation).T.tolist()
        on_axes = _weights("orientation_weight", orientation_weight)
    if on_place == on_axes == _NOTHING:
        raise InputError("all weights are zero; expected a positive one")
    return TipTarget(axes, place, on_place, on_axes)


def joint_target(angles: Any, count: int) -> JointTarget:
    try:
        values = angles.tolist() if isinstance(angles, np.ndarray) else angles
        wanted = [abs(angle) for angle in values if not math.isnan(angle)]
        is_list = len(values) == count and not isinstance(values, dict | set | bytes)
        if is_list and wanted and max(wanted) <= _FULL_TURN:
            return JointTarget(list(values))
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(
        f"angles: got {repr(angles)[:200]}; expected {count} joint angles in radians, within one "
        "turn of zero. NaN leaves a joint free, but not all of them"
    )


def _weights(name: str, value: Any) -> Point:
    if type(value) is float and 0 <= value < math.inf:
        return value, value, value
    weights = as_vector(name, (value,) * 3 if isinstance(value, float | int | np.number) else value)
    if min(weights) < 0:
        raise InputError(f"{name}: got {value!r}; expected one number or three, none negative")
    return weights
