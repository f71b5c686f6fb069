"""The kernel's engine for one mechanism, and what it offers beside the public solves."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rolling_joint_ros.errors import InputError, NoEquilibrium
from rolling_joint_ros.model.arrays import Array, Point
from rolling_joint_ros.model.mechanism import Mechanism, input_names, with_gravity
from rolling_joint_ros.statics.kernel import Engine, as_loads, layouts, record_of, was_found
from rolling_joint_ros.statics.linearization import Linearization
from rolling_joint_ros.statics.loads import Load, Spring, WorldLoad, weights_of
from rolling_joint_ros.statics.state import (
    Batch,
    Inversion,
    Layout,
    State,
    commanded_in,
    has_play,
    pulled_in,
)
from rolling_joint_ros.statics.tables import ChainTables

_RANK_TOLERANCE = 1e-10


class Core:
    """A public solver holds one. A long solve calls `while_busy` every few milliseconds."""

    def __init__(
        self,
        mechanism: Mechanism,
        tables: ChainTables | None = None,
        while_busy: Callable[[], None] | None = None,
    ) -> None:
        self.mechanism, self._tables = mechanism, tables or ChainTables(mechanism)
        self.layout = Layout(mechanism)
        weights = tuple(weight.for_kernel for weight in weights_of(mechanism))
        self.engine = Engine(self._tables, weights, self.layout, State, found)
        self.has_backlash = bool(mechanism.backlashes.any())
        self.facts: dict[Any, Any] = {}
        """What others have found out about the mechanism, whatever its gravity."""
        self._transmissions: dict[str, layouts.Transmission] = {}
        self.call_while_busy(while_busy)

    def call_while_busy(self, function: Callable[[], None] | None) -> None:
        """A solve ends with what it raises."""
        self._while_busy = function
        self.engine.call_while_busy(function)

    def under_gravity(self, gravity: Point) -> Core:
        if gravity == self.mechanism.gravity:
            return self
        changed = Core(with_gravity(self.mechanism, gravity), self._tables, self._while_busy)
        changed.facts, changed._transmissions = self.facts, self._transmissions
        return changed

    @cached_property
    def frictionless(self) -> Core:
        if not self.mechanism.has_friction:
            return self
        smooth = self.mechanism.without_friction()
        return Core(smooth, self._tables.without_friction(), self._while_busy)

    def transmission(self, actuation: str) -> layouts.Transmission:
        """Return the way from displacements or from motor angles to the tendons."""
        if actuation not in self._transmissions:
            mechanism, label = self.mechanism, "displacements"
            matrix = basis = np.eye(len(mechanism.tendons))
            if actuation == "motor":
                if not mechanism.motors:
                    raise InputError("the mechanism has no motors; expected `motor_names` in it")
                matrix, label = mechanism.spools, "angles"
                axes, gains, _ = np.linalg.svd(matrix / np.abs(matrix).max(axis=0))
                rank = np.count_nonzero(gains > _RANK_TOLERANCE * gains[0])
                basis = basis if rank == len(basis) else axes[:, :rank]
            names, free = input_names(mechanism, actuation), mechanism.free_lengths
            self._transmissions[actuation] = layouts.Transmission(
                label, names, matrix, basis, free, mechanism.backlashes
            )
        return self._transmissions[actuation]

    def drives_each_tendon(self, actuation: str) -> bool:
        return actuation != "motor" or self.transmission("motor").is_complete()

    def play_of(self, start: State | None) -> bytes:
        """Return where the tendons lie in their backlash; nothing if the play is centred."""
        if self.has_backlash and record_of(start) and start and has_play(start):
            return pulled_in(start).tobytes()
        return b""

    def solve_commands(
        self,
        actuation: str,
        commands: ArrayLike,
        loads: Iterable[Load],
        start: State | None,
        max_iterations: int,
        limits: tuple[float, ...],
    ) -> State:
        transmission, play = self.transmission(actuation), self.play_of(start)
        given = as_loads(loads)
        record, commanded, pulled = self.engine.solve_commands(
            transmission, commands, given, record_of(start), play, max_iterations, limits
        )
        state = State(self.layout, record, given, "lengths")
        state._commanded, state._pulled = commanded, pulled
        return found(state, max_iterations)

    def attempt(
        self,
        search: Inversion,
        goal: layouts.TipGoal | list[float],
        loads: tuple[Load, ...],
        start: State | None,
        guess: State | None,
        max_iterations: int,
        limits: tuple[float, float],
    ) -> State:
        """Search once, for a tip pose or joint angles. `found` tells if it is an equilibrium."""
        problem = goal, loads, record_of(start), record_of(guess), max_iterations, limits
        kind = "joints" if isinstance(goal, list) else "tip"
        if search.actuation == "tension":
            record = self.engine.reach_by_tensions(*problem, search.is_asked)
            state = State(self.layout, record, loads, kind)
        else:
            first = guess or start
            commands = commanded_in(first) if first else bytes(self.mechanism.backlashes.nbytes)
            record, commanded, pulled = self.engine.reach_by_positions(
                *problem, self.transmission(search.actuation), self.play_of(start), commands
            )
            state = State(self.layout, record, loads, kind)
            state._commanded, state._pulled = commanded, pulled
        state._inversion = search
        return state

    def unforced(self, start: State | None = None) -> State:
        """Return the rest pose, or a start's contacts on this mechanism, with no force at all."""
        state = State(self.layout, self.engine.place(record_of(start)), (), "tensions")
        state._pulled = None
        return state

    def placed(self, contacts: Array) -> Batch:
        """Return the same for rows of contacts."""
        starts = np.repeat(np.frombuffer(self.engine.place(b""), self.layout.dtype), len(contacts))
        starts["contacts"] = contacts
        return self._batch(b"".join(self.engine.place(start.tobytes()) for start in starts))

    def batch_of(
        self, parts: Sequence[State | Batch | None], order: np.ndarray | None = None
    ) -> Batch:
        """Return results as one batch, in which None is a row that failed."""
        failed = np.full_like(np.empty(1, self.layout.dtype).view(float), np.nan).tobytes()
        records = b"".join(
            part._records.tobytes() if isinstance(part, Batch) else record_of(part) or failed
            for part in parts
        )
        return self._batch(records, order)

    def _batch(self, records: bytes, order: np.ndarray | None = None) -> Batch:
        rows = np.frombuffer(records, self.layout.dtype)[:, None].view(float)
        return Batch(self.layout, rows if order is None else rows[order])

    def require_frictionless(self, what: str) -> None:
        if self.mechanism.has_friction:
            raise InputError(
                f"{what} does not account for tendon friction, which this mechanism has; use "
                "Solver(mechanism.without_friction()) to leave it out"
            )

    def linearize(
        self, state: State, link: int, rates: Array, holds_touched: bool = True
    ) -> Linearization:
        """Each tendon is a spring of its rate (N/m) about its tension; at zero, that is held.

        A joint that presses on a stop stays there, and with `holds_touched` one that is only on it.
        """
        self.require_frictionless("this derivative")
        record, loads = record_of(state), tuple(state.loads)
        stable, arrays = self.engine.linearize(record, loads, link, rates, holds_touched)
        return Linearization(stable, link, *arrays)


def found(attempt: State, max_iterations: int) -> State:
    """Return an attempt that has ended in an equilibrium, and raise for any other."""
    if was_found(attempt._record):
        return attempt
    iterations = attempt.iterations
    problem = (
        f"no equilibrium after {iterations} iterations: a moment of {attempt.residual:.3g} N·m is "
        "left"
    )
    if not all(isinstance(load, Spring) or _is_world_force(load) for load in attempt.loads):
        problem += ". A load without a potential may have none"
    if iterations > max_iterations:
        problem = budget_spent(max_iterations)
    raise NoEquilibrium(problem, attempt.contacts, attempt.residual, iterations)


def budget_spent(max_iterations: int) -> str:
    return f"the budget of {max_iterations} iterations is spent; raise max_iterations"


def _is_world_force(load: Load) -> bool:
    return isinstance(load, WorldLoad) and not np.any(load.moment)
