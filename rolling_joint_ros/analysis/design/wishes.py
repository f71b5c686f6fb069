"""What the user allows a design to do."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.files.surfaces import MAX_COEFFICIENTS
from rolling_joint_ros.model.mechanism import Mechanism


@dataclass(frozen=True)
class Wishes:
    """Lengths are in metres. See `design`."""

    joints: Sequence[int] | None = None
    holes: bool = False
    degree: int | None = None
    min_radius: float | None = None
    max_distance: float | None = None
    convex: bool = False
    identical: bool = False
    symmetric: bool = False
    keep_lengths: bool = False

    def check(self, mechanism: Mechanism) -> None:
        size = max(link.size for link in mechanism.links)
        for name, most in (("min_radius", 20 * size), ("max_distance", 20 * size)):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, int | float) and 0 < value < math.inf):
                raise InputError(f"{name}: got {value!r}; expected a positive length in metres")
            if value is not None and value > most:
                raise InputError(
                    f"{name}: got {value:g} m, on links of {size:.3g} m; for {value:g} mm, give "
                    f"{value / 1e3:g}"
                )
        if self.degree is not None and self.degree not in range(MAX_COEFFICIENTS):
            raise InputError(f"degree: got {self.degree!r}; expected 0 to {MAX_COEFFICIENTS - 1}")
        rolling = rolling_joints(mechanism)
        if not rolling:
            raise InputError("the mechanism has only pins, and so no surface to design")
        if self.joints is not None and not (self.joints and set(self.joints) <= set(rolling)):
            raise InputError(
                f"joints: got {list(self.joints)}; expected some of those that roll: "
                f"{', '.join(map(str, rolling))}"
            )


def rolling_joints(mechanism: Mechanism) -> list[int]:
    return [j for j, joint in enumerate(mechanism.joints) if not joint.is_pin]
