"""What a public solver holds for the package's other folders, for one chain or for a hand."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.model.arrays import Array, Point
from rolling_joint_ros.model.mechanism import Mechanism
from rolling_joint_ros.statics.derived import joined_state
from rolling_joint_ros.statics.kernel import record_of
from rolling_joint_ros.statics.layout import Layout
from rolling_joint_ros.statics.state import Batch, State, written_in

if TYPE_CHECKING:
    from rolling_joint_ros.statics.chain_core import ChainCore

_RANK_TOLERANCE = 1e-10


class Core(ABC):
    """The solves take their arguments as the kernel's engine does.

    `limits` are the pretension, the highest total tension and the lengths' tolerance.
    """

    solve_tensions: Callable[[Any, Any, State | None, int], State]
    """Of the tensions, the loads, the start and the budget."""
    solve_lengths: Callable[[Any, Any, State | None, int, tuple[float, ...]], State]

    def __init__(self, mechanism: Mechanism) -> None:
        self.mechanism, self.layout = mechanism, Layout(mechanism)
        self.facts: dict[Any, Any] = {}
        """What others have found out about the mechanism, whatever its gravity."""

    @property
    @abstractmethod
    def chains(self) -> Sequence[ChainCore]:
        """One for each digit, in the frame of its link 0."""

    @property
    @abstractmethod
    def frictionless(self) -> Core: ...

    @abstractmethod
    def under_gravity(self, gravity: Point) -> Core: ...

    @abstractmethod
    def call_while_busy(self, function: Callable[[], None] | None) -> None:
        """A long solve calls it every few milliseconds, and ends with what it raises."""

    @abstractmethod
    def solve_commands(
        self,
        actuation: str,
        commands: Any,
        loads: Any,
        start: State | None,
        max_iterations: int,
        limits: tuple[float, ...],
    ) -> State:
        """Solve for displacements or motor angles."""

    @abstractmethod
    def solve_rows(
        self,
        mode: str,
        rows: Any,
        loads: tuple[Any, ...],
        start: State | None,
        is_path: bool,
        max_iterations: int,
        limits: tuple[float, ...],
    ) -> Batch:
        """`mode` is tension, length, displacement or motor."""

    @abstractmethod
    def unforced(self, start: State | None = None) -> State:
        """Return the rest pose, or a start's contacts on this mechanism, with no force at all."""

    @abstractmethod
    def placed(self, contacts: Array) -> Batch:
        """Return the same for rows of contacts."""

    def loads_of_digits(self, loads: tuple[Any, ...]) -> list[tuple[Any, ...]]:
        """Return each digit's loads, in the frame of its link 0."""
        return [loads]

    def joined(self, digits: Sequence[State], loads: tuple[Any, ...], goal: str) -> State:
        """Return the state that has these as its `digit_states`."""
        return joined_state(self.layout, digits, loads, goal) if self.layout.digits else digits[0]

    def span_of_motors(self) -> Array:
        """Return orthonormal columns that span the displacements which the motors can command."""
        if "span of motors" not in self.facts:
            if not self.mechanism.motors:
                raise InputError("the mechanism has no motors; expected `motor_names` in it")
            spools = self.mechanism.spools
            axes, gains, _ = np.linalg.svd(spools / np.abs(spools).max(axis=0))
            rank = int(np.sum(gains > _RANK_TOLERANCE * gains[0]))
            self.facts["span of motors"] = np.eye(rank) if rank == len(spools) else axes[:, :rank]
        return self.facts["span of motors"]

    def drives_each_tendon(self, actuation: str) -> bool:
        """It refuses motors that the mechanism lacks."""
        return actuation != "motor" or self.span_of_motors().shape[1] == len(self.mechanism.tendons)

    def require_frictionless(self, what: str) -> None:
        if self.mechanism.has_friction:
            raise InputError(
                f"{what} does not account for tendon friction, which this mechanism has; use "
                "Solver(mechanism.without_friction()) to leave it out"
            )

    def batch_of(
        self, parts: Sequence[State | Batch | None], order: np.ndarray | None = None
    ) -> Batch:
        """Return results as one batch, in which None is a row that failed."""
        failed = np.full_like(np.empty(1, self.layout.dtype).view(float), np.nan).tobytes()
        records = b"".join(
            part._records.tobytes() if isinstance(part, Batch) else record_of(part) or failed
            for part in parts
        )
        rows = np.frombuffer(records, self.layout.dtype)[:, None].view(float)
        written = [each for part in parts for each in written_in(part)]
        if order is not None:
            rows, written = rows[order], [written[row] for row in order]
        return Batch(self.layout, rows, {row: each for row, each in enumerate(written) if each})
