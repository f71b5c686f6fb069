"""The kernel's engine for one chain, and what it offers beside the public solves."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from rolling_joint_ros.errors import NoEquilibrium
from rolling_joint_ros.model.arrays import Array, Point
from rolling_joint_ros.model.mechanism import Mechanism, input_names, with_gravity
from rolling_joint_ros.statics.batches import solve_rows
from rolling_joint_ros.statics.core import Core
from rolling_joint_ros.statics.kernel import Engine, as_loads, layouts, record_of, was_found
from rolling_joint_ros.statics.linearization import Linearization
from rolling_joint_ros.statics.loads import BodyLoad, FunctionLoad, Load, WorldLoad, weights_of
from rolling_joint_ros.statics.state import (
    Batch,
    Inversion,
    State,
    commanded_in,
    has_play,
    pulled_in,
)
from rolling_joint_ros.statics.tables import ChainTables
from rolling_joint_ros.statics.touches import jam_in


class ChainCore(Core):
    def __init__(
        self,
        mechanism: Mechanism,
        tables: ChainTables | None = None,
        while_busy: Callable[[], None] | None = None,
    ) -> None:
        super().__init__(mechanism)
        self._tables = tables or ChainTables(mechanism)
        weights = tuple(weight.for_kernel for weight in weights_of(mechanism))
        self.engine = Engine(self._tables, weights, self.layout, State, found)
        self.has_backlash = bool(mechanism.backlashes.any())
        self.solve_tensions = self.engine.solve_tensions
        self.solve_lengths = self.engine.solve_lengths
        self._transmissions: dict[str, layouts.Transmission] = {}
        self.call_while_busy(while_busy)

    @property
    def chains(self) -> Sequence[ChainCore]:
        return (self,)

    def call_while_busy(self, function: Callable[[], None] | None) -> None:
        self._while_busy = function
        self.engine.call_while_busy(function)

    def under_gravity(self, gravity: Point) -> ChainCore:
        if gravity == self.mechanism.gravity:
            return self
        changed = ChainCore(with_gravity(self.mechanism, gravity), self._tables, self._while_busy)
        changed.facts, changed._transmissions = self.facts, self._transmissions
        return changed

    @cached_property
    def frictionless(self) -> ChainCore:
        if not self.mechanism.has_friction:
            return self
        smooth = self.mechanism.without_friction()
        return ChainCore(smooth, self._tables.without_friction(), self._while_busy)

    def transmission(self, actuation: str) -> layouts.Transmission:
        """Return the way from displacements or from motor angles to the tendons."""
        if actuation not in self._transmissions:
            mechanism, label = self.mechanism, "displacements"
            matrix = basis = np.eye(len(mechanism.tendons))
            if actuation == "motor":
                basis, matrix, label = self.span_of_motors(), mechanism.spools, "angles"
            names, free = input_names(mechanism, actuation), mechanism.free_lengths
            self._transmissions[actuation] = layouts.Transmission(
                label, names, matrix, basis, free, mechanism.backlashes
            )
        return self._transmissions[actuation]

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
        state, state._commanded, state._pulled = self.engine.solve_commands(
            transmission, commands, as_loads(loads), start, play, max_iterations, limits
        )
        return found(state, max_iterations)

    solve_rows = solve_rows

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
        seed, engine = record_of(guess), self.engine
        if search.actuation == "tension":
            state = engine.reach_by_tensions(
                goal, loads, start, seed, max_iterations, limits, search.is_asked
            )
        else:
            first = guess or start
            commands = commanded_in(first) if first else bytes(self.mechanism.backlashes.nbytes)
            drive, play = self.transmission(search.actuation), self.play_of(start)
            state, state._commanded, state._pulled = engine.reach_by_positions(
                goal, loads, start, seed, max_iterations, limits, drive, play, commands
            )
        state._inversion = search
        return state

    def unforced(self, start: State | None = None) -> State:
        state = self.engine.place(start)
        state._pulled = None
        return state

    def placed(self, contacts: Array) -> Batch:
        rest = np.frombuffer(record_of(self.unforced()), self.layout.dtype)
        records = np.repeat(rest, len(contacts))
        records["contacts"] = contacts
        starts = (State(self.layout, record.tobytes(), (), "tensions") for record in records)
        return self.batch_of([self.engine.place(start) for start in starts])

    def linearize(
        self, state: State, link: int, rates: Array, holds_touched: bool = True
    ) -> Linearization:
        """Each tendon is a spring of its rate (N/m) about its tension; at zero, that is held.

        A joint that presses on a stop stays there, and with `holds_touched` one that is only on it.
        """
        self.require_frictionless("this derivative")
        stable, arrays = self.engine.linearize(
            state, tuple(state.loads), link, rates, holds_touched
        )
        return Linearization(stable, link, *arrays)


def shared_core(chain: Mechanism, gravity: Point) -> ChainCore:
    """Return a new core, whose tables may be those of an earlier one."""
    return ChainCore(with_gravity(chain, gravity), _tables_of(chain))


_tables_of = lru_cache(64)(ChainTables)


def found(attempt: State, max_iterations: int) -> State:
    """Return an attempt that has ended in an equilibrium, and raise for any other."""
    if was_found(attempt._record):
        return attempt
    iterations = attempt.iterations
    problem = (
        f"no equilibrium after {iterations} iterations: a moment of {attempt.residual:.3g} N·m is "
        "left"
    )
    if not all(map(_has_potential, attempt.loads)):
        problem += ". A load without a potential may have none"
    if iterations > max_iterations:
        problem = budget_spent(max_iterations)
    else:
        problem = jam_in(attempt._layout.mechanism, attempt.loads, attempt._touches) or problem
    raise NoEquilibrium(problem, attempt.contacts, attempt.residual, iterations)


def budget_spent(max_iterations: int) -> str:
    return f"the budget of {max_iterations} iterations is spent; raise max_iterations"


def _has_potential(load: Load) -> bool:
    if isinstance(load, WorldLoad):
        return not np.any(load.moment)
    return not isinstance(load, BodyLoad | FunctionLoad)
