"""How an equilibrium changes with its inputs, from the kernel's O(n) elimination."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.model.arrays import Array, frozen
from rolling_joint_ros.statics.forward import ForwardSolver, responses
from rolling_joint_ros.statics.state import State

_SINGULAR = 1e-10


@dataclass(frozen=True)
class Sensitivities:
    """Derivatives at one link. Joints on a stop stay there, and slack tendons stay slack.

    A pose changes by (dx, dy, dz) of the link's origin and a small rotation vector. A wrench is a
    force at that origin and a moment. All are in the world's axes.
    """

    pose_by_tensions: Array
    """6×m."""
    pose_by_lengths: Array
    """6×m, by the lengths that `solve_lengths` takes. Lengths that cannot be followed count as
    the closest ones that can."""
    compliance_tensions_held: Array
    """6×6, pose by wrench."""
    compliance_lengths_held: Array
    """6×6. Where lengths leave the tensions open, those of the state count."""
    lengths_by_wrench: Array
    """m×6, with the tensions held."""


def length_jacobian(solver: ForwardSolver, state: State) -> Array:
    return frozen(responses(solver, state, 0).lengths_by_tensions)


def sensitivities(solver: ForwardSolver, state: State, link: int) -> Sensitivities:
    links = len(solver.mechanism.links)
    if not isinstance(link, int | np.integer) or not -links <= link < links:
        raise InputError(f"link: got {link!r}; expected a link from 0 to {links - 1}")
    given = responses(solver, state, link % links)
    if state.limp[: link % links].any():
        raise InputError(
            f"state: nothing holds joint {state.limp.argmax()}, so its compliance has no bound; "
            "expected tension in a tendon that crosses it"
        )
    compliance, by_tensions = given.pose_by_wrench, given.pose_by_tensions
    lengths_by_wrench, jacobian = given.lengths_by_wrench, given.lengths_by_tensions

    stretch = np.diag([1 / tendon.stiffness for tendon in solver.mechanism.tendons])
    taut = np.ix_(~state.slack, ~state.slack)
    tensions_by_lengths = np.zeros_like(jacobian)
    tensions_by_lengths[taut] = np.linalg.pinv((jacobian - stretch)[taut], _SINGULAR)
    by_lengths = by_tensions @ tensions_by_lengths
    return Sensitivities(
        frozen(by_tensions),
        frozen(by_lengths),
        frozen(compliance),
        frozen(compliance - by_lengths @ lengths_by_wrench),
        frozen(lengths_by_wrench),
    )
