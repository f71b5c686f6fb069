"""A hand's derivatives: one digit's in the palm's frame, and what a differential adds to them."""

from __future__ import annotations

import numpy as np

from rolling_joint_ros.analysis.inverse import sensitivity
from rolling_joint_ros.analysis.inverse.sensitivity import Derivatives
from rolling_joint_ros.errors import InputError
from rolling_joint_ros.model.arrays import Array, frozen
from rolling_joint_ros.model.naming import digit_at, link_index
from rolling_joint_ros.statics.core import Core
from rolling_joint_ros.statics.hand_core import Group, HandCore
from rolling_joint_ros.statics.linearization import POSE, TENDONS, WRENCH
from rolling_joint_ros.statics.state import State, digit_states

_SINGULAR = 1e-10
_CONSISTENT = 1e-6
_BY_MOTORS = "pose_by_motors", "compliance_motors_held"
_JAMMED = (
    "rigid tendons or stops keep the differential from turning; give the tendons a `stiffness`"
)


def length_jacobian(core: Core, state: State) -> Array:
    sensitivity.check_state(core, state)
    if not isinstance(core, HandCore):
        return sensitivity.length_jacobian(core.chains[0], state)
    whole = np.zeros((len(state.tensions),) * 2)
    for digit, chain, own in zip(core.digits, core.chains, digit_states(state), strict=True):
        try:
            whole[digit.tendons, digit.tendons] = sensitivity.length_jacobian(chain, own)
        except InputError as error:
            raise InputError(digit.about(str(error))) from None
    return frozen(whole)


def sensitivities(core: Core, state: State, link: int | str) -> sensitivity.Sensitivities:
    index = link_index(core.mechanism, link)
    sensitivity.check_state(core, state)
    if not isinstance(core, HandCore):
        return sensitivity.as_result(sensitivity.derivatives_of(core.chains[0], state, index))
    digit = digit_at(core.mechanism, index)
    d, index, states = core.digits.index(digit), index - digit.links.start, digit_states(state)
    try:
        found = sensitivity.derivatives_of(core.chains[d], states[d], index)
    except InputError as error:
        raise InputError(digit.about(str(error))) from None
    tendons, motors = (np.eye(count) for count in core.mechanism.spools.shape)
    tendons, motors = tendons[digit.tendons], motors[list(digit.motors)]
    for group in (group for group in core.couplings if d in group):
        motors, own = np.eye(len(core.mechanism.motors)), [states[k] for k in group]
        found |= sensitivity.on_both_sides(
            lambda holds: _through_differential(core, group, own, d, index, holds),  # noqa: B023
            any(map(sensitivity.may_be_on_kink, (core.chains[k] for k in group), own)),
        )
    turn = np.kron(np.eye(2), digit.base[:3, :3])
    sides = {
        "pose_by_tensions": (turn, tendons),
        "pose_by_lengths": (turn, tendons),
        "pose_by_motors": (turn, motors),
        "lengths_by_wrench": (tendons.T, turn.T),
    }
    for name, value in found.items():
        left, right = sides.get(name, (turn, turn.T))
        found[name] = digit.about(value) if isinstance(value, str) else left @ value @ right
    return sensitivity.as_result(found)


def _through_differential(
    core: HandCore, group: Group, states: list[State], d: int, link: int, holds: bool
) -> Derivatives:
    """Each taut tendon is a spring, whose reference tension u changes so that the drive holds.

    The unknowns are u and the differentials' turns z. Each taut tendon's displacement is that of
    its spools, and the torques stay equal.
    """
    coupling, mechanism, size = core.couplings[group], core.mechanism, core.layout.size
    count, firmness = len(coupling.tendons), (max(s.tensions.sum() for s in states) or 1.0) / size
    taut = np.concatenate(
        [sensitivity.taut_in(core.chains[k], s, holds) for k, s in zip(group, states, strict=True)]
    )
    give = 1 / np.array([mechanism.tendons[t].stiffness for t in coupling.tendons])
    rates = np.where(taut, 1 / np.where(give, give, 1 / firmness), 0.0)
    lengths, pose = np.zeros((count, 6 + count)), np.zeros((6, 6 + count))
    for k, state, places in zip(group, states, coupling.places, strict=True):
        linear = core.chains[k].linearize(state, link * (k == d), rates[places], holds)
        if objection := sensitivity.objection_to(linear, state, TENDONS, "motors"):
            return dict.fromkeys(_BY_MOTORS, objection)
        columns = np.concatenate([np.arange(6), 6 + places])
        lengths[np.ix_(places, columns)] = linear.matrix[TENDONS]
        if k == d:
            pose[:, columns] = linear.matrix[POSE]
    tensions = np.eye(6 + count)[TENDONS] + rates[:, None] * lengths
    pulled = firmness * (give[:, None] * tensions - lengths)
    freedoms, spools = coupling.freedoms, firmness * mechanism.spools[coupling.tendons]
    # The rows are in newtons. A slack tendon has no tension, however far it is let out.
    by_tendons = np.where(taut[:, None], pulled, tensions)
    rows = np.vstack([by_tendons, freedoms.T @ tensions])
    matrix = np.hstack([rows[:, TENDONS], _padded(-freedoms * taut[:, None], len(rows))])
    causes = np.hstack([-rows[:, WRENCH], _padded(spools * taut[:, None], len(rows))])
    changes = np.linalg.lstsq(matrix, causes, rcond=_SINGULAR)[0]
    moved = pose[:, TENDONS] @ changes[:count]
    found: Derivatives = {
        "compliance_motors_held": pose[:, WRENCH] + moved[:, WRENCH],
        "pose_by_motors": moved[:, 6:],
    }
    if np.abs(matrix @ changes - causes)[:, 6:].max() > _CONSISTENT * np.abs(spools).max():
        found["pose_by_motors"] = _JAMMED
    if mechanism.backlashes[coupling.tendons][taut].any():
        return dict.fromkeys(_BY_MOTORS, sensitivity.IN_BACKLASH)
    return found


def _padded(matrix: Array, rows: int) -> Array:
    return np.pad(matrix, ((0, rows - len(matrix)), (0, 0)))
