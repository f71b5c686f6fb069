"""What the controller's commands are for: tendons, or motors."""

from __future__ import annotations

import numpy as np

from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism, digits_of, input_names
from rolling_joint_ros.statics.differential import groups_of
from rolling_joint_ros.statics.state import Flags


class Drive:
    """The controller counts a motor's angle in metres, as the angle times its entry in `levers`.

    A lever is so long that no tendon moves further than the motors do in those metres. So the
    limits on displacements hold for motors too.
    """

    def __init__(self, mechanism: Mechanism, actuation: str) -> None:
        self.names = input_names(mechanism, actuation)
        spools = mechanism.spools if actuation == "motor" else np.eye(len(self.names))
        is_differential = (
            [m.differential for m in mechanism.motors] if actuation == "motor" else False
        )
        # Behind a differential, one spool may take the turns of all.
        travels = np.abs(spools) * np.where(is_differential, np.count_nonzero(spools, axis=0), 1)
        self.levers = np.where(spools, travels.sum(axis=1, keepdims=True), 0).max(axis=0)
        self._matrix = spools / self.levers
        self._inverse = np.linalg.pinv(self._matrix)
        has_rank = np.linalg.matrix_rank(self._matrix) == len(mechanism.tendons)
        self.is_complete = has_rank and not np.any(is_differential)
        """Whether every set of displacements has a command."""
        digits, by_motors = digits_of(mechanism), actuation == "motor"
        self._moves = np.zeros((len(digits), len(self.names)), bool)
        for group in groups_of(digits, range(len(mechanism.motors)) if by_motors else ()):
            for digit in (digits[d] for d in group):
                own = np.r_[list(digit.motors) if by_motors else digit.tendons].astype(int)
                self._moves[np.ix_(group, own)] = True

    def digits_of(self, flags: Flags) -> Flags:
        """Flag the digits that these commands drive, and those that share a motor with them."""
        return self._moves @ flags

    def beside(self, flags: Flags) -> Flags:
        """Flag all commands of those digits."""
        return self.digits_of(flags) @ self._moves

    def displacements(self, command: Array) -> Array:
        return self._matrix @ command

    def command(self, displacements: Array) -> Array:
        return self._inverse @ displacements
