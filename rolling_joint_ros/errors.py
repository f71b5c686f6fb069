"""The errors that the package raises."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class RollingJointError(Exception):
    """Base of every error that the package raises on purpose."""


class MechanismError(RollingJointError, ValueError):
    """The description of a mechanism is wrong.

    `key` is the dotted name of the parameter at fault, or empty when no one key is.
    """

    def __init__(self, problem: str, key: str = "") -> None:
        super().__init__(f"{key}: {problem}" if key else problem)
        self.problem = problem
        self.key = key


class InputError(RollingJointError, ValueError):
    """An argument, a message or a table is wrong."""


class NoEquilibrium(RollingJointError):
    """The solver found no equilibrium.

    `contacts` (m) is its last iterate, and `residual` (N·m) the largest unbalanced moment there.
    """

    def __init__(
        self,
        message: str,
        contacts: NDArray[np.float64] | None = None,
        residual: float = float("nan"),
        iterations: int = 0,
    ) -> None:
        super().__init__(message)
        self.contacts = contacts
        self.residual = residual
        self.iterations = iterations
