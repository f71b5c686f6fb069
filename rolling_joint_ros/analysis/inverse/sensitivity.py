"""How an equilibrium changes with its inputs, from the kernel's O(n) elimination."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.model.arrays import Array, frozen
from rolling_joint_ros.statics.chain_core import ChainCore
from rolling_joint_ros.statics.core import Core
from rolling_joint_ros.statics.linearization import POSE, TENDONS, WRENCH, Linearization
from rolling_joint_ros.statics.obstacles import has_obstacles
from rolling_joint_ros.statics.state import Flags, State, slack_lengths

_SINGULAR = 1e-10
_RIGID_RATE = 10.0
"""Of the springs that stand in for rigid tendons, in total tensions per link size. Any will do."""
_JUST_TAUT = 1e-9
"""Slack, in link sizes, that counts as none."""
_BLOCKED = 1e-9
"""A tendon that gives less than this share of what its spring would is held by obstacles."""
_ALIKE = 1e-5
_ON_KINK = (
    "it differs from one direction to the other, since a joint just touches its stop, a link just "
    "touches an obstacle, or a tendon is about to go taut; take a state a little away from this one"
)
_OPPOSED = (
    "rigid tendons oppose each other, so that one cannot be pulled in alone; give them their "
    "`stiffness`"
)
IN_BACKLASH = (
    "with backlash, it depends on the side from which a motor comes. Once the play is taken up, it "
    "is -pose_by_lengths @ mechanism.spools"
)
Derivatives = dict[str, Array | str]
"""Each by its name, or else the reason that it does not exist."""


@dataclass(frozen=True, repr=False)
class Sensitivities:
    """Derivatives at one link. What presses on a stop or an obstacle stays on it.

    Slack tendons stay slack.

    A pose changes by (dx, dy, dz) of the link's origin and a small rotation vector. A wrench is a
    force at that origin and a moment. All are in the world's axes. Reading a derivative that does
    not exist at this state raises `InputError`, which says why.
    """

    pose_by_tensions: Array
    """How the pose changes with each tendon's tension, 6×m."""
    pose_by_lengths: Array
    """How it changes with the lengths that `solve_lengths` takes, 6×m. Lengths that cannot be
    followed count as the closest ones that can."""
    compliance_tensions_held: Array
    """How it changes with a wrench on the link while the tensions are held, 6×6."""
    compliance_lengths_held: Array
    """The same with the lengths held. If those leave the tensions open, the state's count."""
    lengths_by_wrench: Array
    """How the tendons' lengths change with that wrench while the tensions are held, m×6."""
    pose_by_motors: Array
    """How the pose changes with each motor's angle, 6×motors."""
    compliance_motors_held: Array
    """The compliance with the motors held, 6×6. Only a differential makes it another one."""

    def __repr__(self) -> str:
        shown = (f"{each.name}={vars(self).get(each.name, 'undefined')!r}" for each in fields(self))
        return f"Sensitivities({', '.join(shown)})"

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if reason := vars(self).get("_undefined", {}).get(name):
                raise InputError(f"{name} does not exist here: {reason}")
            raise AttributeError(f"'Sensitivities' object has no attribute {name!r}")


def length_jacobian(core: ChainCore, state: State) -> Array:
    found = on_both_sides(
        lambda holds: _with_tensions_held(core, state, 0, holds), _may_just_touch(state)
    )["lengths_by_tensions"]
    if isinstance(found, str):
        raise InputError(f"length_jacobian does not exist here: {found}")
    return frozen(found)


def derivatives_of(core: ChainCore, state: State, link: int) -> Derivatives:
    if state.limp[:link].any():
        raise InputError(
            f"state: nothing holds joint {state.limp.argmax()}, so its compliance has no bound; "
            "expected tension in a tendon that crosses it"
        )

    def derivatives(holds: bool) -> Derivatives:
        found = _with_tensions_held(core, state, link, holds)
        follows = not isinstance(found.pop("lengths_by_tensions"), str)
        taut = taut_in(core, state, holds)
        return found | _with_lengths_held(core, state, link, holds, taut, follows)

    found = on_both_sides(derivatives, may_be_on_kink(core, state))
    return found | {"compliance_motors_held": found["compliance_lengths_held"]}


def as_result(found: Derivatives) -> Sensitivities:
    result = object.__new__(Sensitivities)
    vars(result).update(
        {name: frozen(value) for name, value in found.items() if not isinstance(value, str)},
        _undefined={name: value for name, value in found.items() if isinstance(value, str)},
    )
    return result


def check_state(core: Core, state: State) -> None:
    core.require_frictionless("this derivative")
    if not isinstance(state, State):
        raise InputError(f"state: got {repr(state)[:200]}; expected the state of a solve")
    core.unforced(state)  # refuses the state of another mechanism


def taut_in(core: ChainCore, state: State, holds: bool) -> Flags:
    """Unless it `holds`, a tendon with neither tension nor slack counts too."""
    if holds or not state.slack.any():
        return ~state.slack
    return ~state.slack | (slack_lengths(state) < _JUST_TAUT * core.mechanism.typical_size)


def may_be_on_kink(core: ChainCore, state: State) -> bool:
    return _may_just_touch(state) or bool((state.slack & taut_in(core, state, False)).any())


def _may_just_touch(state: State) -> bool:
    return bool(state.at_stop.any()) or has_obstacles(state.loads)


def on_both_sides(
    derivatives: Callable[[bool], Derivatives], tries_both: bool | np.bool_
) -> Derivatives:
    """Keep those that are the same whether or not a stop or an obstacle that is only touched
    holds, and whether or not a tendon with neither tension nor slack pulls.
    """
    found = derivatives(True)
    for name, other in derivatives(False).items() if tries_both else ():
        if not isinstance(found[name], str) and not _are_alike(found[name], other):
            found[name] = _ON_KINK
    return found


def _are_alike(one: Array | str, other: Array | str) -> bool:
    if isinstance(one, str) or isinstance(other, str):
        return False
    return np.allclose(one, other, _ALIKE, _ALIKE * np.abs(one).max(initial=0) + _SINGULAR)


def objection_to(linear: Linearization, state: State, rows: slice, held: str) -> str:
    if state.stable and not linear.stable and held == "tensions":
        return "this shape is not stable with the tensions held"
    if (joint := linear.free_joint(rows)) is not None:
        return f"with the {held} held, joint {joint} turns without resistance"
    return ""


def _with_tensions_held(core: ChainCore, state: State, link: int, holds: bool) -> Derivatives:
    linear = core.linearize(state, link, np.zeros(len(state.tensions)), holds)
    of_pose, of_lengths = (
        objection_to(linear, state, rows, "tensions") for rows in (POSE, TENDONS)
    )
    return {
        "pose_by_tensions": of_pose or linear.matrix[POSE, TENDONS],
        "compliance_tensions_held": of_pose or linear.matrix[POSE, WRENCH],
        "lengths_by_wrench": of_lengths or linear.matrix[TENDONS, WRENCH],
        "lengths_by_tensions": of_lengths or linear.matrix[TENDONS, TENDONS],
    }


def _with_lengths_held(
    core: ChainCore, state: State, link: int, holds: bool, taut: Flags, follows_tensions: bool
) -> Derivatives:
    """A rigid tendon is a spring whose reference tension changes so that it keeps its length."""
    mechanism = core.mechanism
    stiffnesses = np.array([tendon.stiffness for tendon in mechanism.tendons])
    rigid = taut & np.isinf(stiffnesses)
    typical = _RIGID_RATE * (state.tensions.sum() or 1.0) / mechanism.typical_size
    rates = np.where(rigid, typical, np.where(taut, stiffnesses, 0.0))
    linear = core.linearize(state, link, rates, holds)
    names = "compliance_lengths_held", "pose_by_lengths", "pose_by_motors"
    if objection := objection_to(linear, state, POSE, "lengths"):
        return dict.fromkeys(names, objection)

    # The columns are now by a wrench and by the unstretched lengths, at fixed references.
    matrix = linear.matrix * np.concatenate([np.ones(6), np.where(rigid, 0.0, -rates)])
    misses = np.eye(len(matrix))[TENDONS][rigid] - matrix[TENDONS][rigid]
    by_references = linear.matrix[:, TENDONS][:, rigid]
    axes, gains, inputs = np.linalg.svd(by_references[TENDONS][rigid])
    seen = gains > max(_SINGULAR * gains.max(initial=0), _BLOCKED / typical)
    opposed = axes[:, ~seen]  # the combinations of lengths that cannot change
    if not follows_tensions and opposed.shape[1] == 1 and abs(opposed.sum()) > _ALIKE:
        misses -= opposed.T @ misses / opposed.sum()  # as in a solve, the taut ones miss equally
    references = inputs[seen].T @ (axes[:, seen].T @ misses / gains[seen, None])
    pose = matrix[POSE] + by_references[POSE] @ references
    found: Derivatives = {
        "compliance_lengths_held": pose[:, WRENCH],
        "pose_by_lengths": pose[:, TENDONS],
        "pose_by_motors": -pose[:, TENDONS] @ mechanism.spools,
    }
    if not follows_tensions and opposed.shape[1] > 1:  # one pair would take all the tension
        found["pose_by_lengths"] = _OPPOSED
        radii = np.abs(mechanism.spools).max(axis=0, initial=0)
        if (np.abs(opposed.T @ mechanism.spools[rigid]) > _ALIKE * radii).any():
            found["pose_by_motors"] = _OPPOSED
    if mechanism.spools[taut & (mechanism.backlashes > 0)].any():
        found["pose_by_motors"] = IN_BACKLASH
    return found
