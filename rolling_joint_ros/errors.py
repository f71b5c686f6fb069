"""The errors that the package raises."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class RollingJointError(Exception):
    """Base of every error that the package raises on purpose."""


class MechanismError(RollingJointError, ValueError):
    """The description of a mechanism is wrong.

    `key` is the dotted name of the parameter at fault, or empty when no one key is.
    """

    digit = ""

    def __init__(self, problem: str, key: str = "") -> None:
        super().__init__(f"{key}: {problem}" if key else problem)
        self.problem = problem
        self.key = key

    def in_digit(self, name: str) -> MechanismError:
        error = MechanismError(f"in digit {name}: {self.problem}", self.key)
        error.digit = name
        return error


class InputError(RollingJointError, ValueError):
    """An argument, a message or a table is wrong."""


class NoEquilibrium(RollingJointError):
    """The solver found no equilibrium.

    `contacts` (m) is its last iterate, and `residual` (N·m) the largest unbalanced moment there.
    In a hand, `digits` names those that failed, and `others` is a state in which these are as in
    the start and all the others are solved.
    """

    digits: tuple[str, ...] = ()
    others: Any = None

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
