"""Solves a hand digit by digit. Only a differential makes one digit depend on another."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from rolling_joint_ros.errors import InputError, NoEquilibrium
from rolling_joint_ros.model.arrays import Array, Point
from rolling_joint_ros.model.capsule import reach_of
from rolling_joint_ros.model.mechanism import Mechanism, digits_of, input_names, with_gravity
from rolling_joint_ros.model.naming import link_index
from rolling_joint_ros.statics.batches import solve_in_turn
from rolling_joint_ros.statics.chain_core import ChainCore, shared_core
from rolling_joint_ros.statics.core import Core
from rolling_joint_ros.statics.differential import Coupling, groups_of
from rolling_joint_ros.statics.kernel import as_loads, not_a_load, record_of
from rolling_joint_ros.statics.loads import LinkLoad, Load, on_digit
from rolling_joint_ros.statics.obstacles import Obstacle, seen_from
from rolling_joint_ros.statics.rows import as_rows, as_values
from rolling_joint_ros.statics.state import Batch, State, digit_states

Group = tuple[int, ...]
"""The indices of digits that are solved together."""
Loads = tuple[Load, ...]
Starts = Sequence[State | None]


class HandCore(Core):
    """It also serves one chain that has a differential. Limits and budgets hold for each digit."""

    def __init__(self, mechanism: Mechanism, while_busy: Callable[[], None] | None = None) -> None:
        super().__init__(mechanism)
        self.digits = digits_of(mechanism)
        self._chains = [
            shared_core(digit.chain, tuple((mechanism.gravity @ digit.base[:3, :3]).tolist()))
            for digit in self.digits
        ]
        self.alone: list[Group] = [(d,) for d in range(len(self.digits))]
        differentials = [k for k, motor in enumerate(mechanism.motors) if motor.differential]
        self.groups = groups_of(self.digits, differentials)
        self.couplings = {
            group: Coupling(mechanism, group, self._chains)
            for group in self.groups
            if set(differentials) & set(self.digits[group[0]].motors)
        }
        self._owners = [d for d, digit in enumerate(self.digits) for _ in digit.chain.links]
        self._last_shares: tuple[Loads, list[Loads]] = (), [()] * len(self.digits)
        self.solve_tensions, self.solve_lengths = self._solve_tensions, self._solve_lengths
        self.call_while_busy(while_busy)

    @property
    def chains(self) -> Sequence[ChainCore]:
        return self._chains

    @cached_property
    def frictionless(self) -> HandCore:
        if not self.mechanism.has_friction:
            return self
        return HandCore(self.mechanism.without_friction(), self._while_busy)

    def under_gravity(self, gravity: Point) -> HandCore:
        if gravity == self.mechanism.gravity:
            return self
        changed = HandCore(with_gravity(self.mechanism, gravity), self._while_busy)
        for new, old in zip((changed, *changed.chains), (self, *self.chains), strict=True):
            new.facts = old.facts
        return changed

    def call_while_busy(self, function: Callable[[], None] | None) -> None:
        self._while_busy = function
        for chain in (*self._chains, *(c for each in self.couplings.values() for c in each.chains)):
            chain.call_while_busy(function)

    def loads_of_digits(self, loads: Loads) -> list[Loads]:
        """Obstacles out of reach are left out. The loads are often those of the last call."""
        last, shares = self._last_shares
        if len(loads) == len(last) and all(map(operator.is_, loads, last)):
            return shares
        shares = [()] * len(self.digits)
        for load in loads:
            if isinstance(load, Obstacle):
                if load.for_kernel.remoteness <= self._reach:
                    pairs = zip(shares, self.digits, strict=True)
                    shares = [(*own, seen_from(load, digit)) for own, digit in pairs]
            elif isinstance(load, LinkLoad):
                link = link_index(self.mechanism, load.link, "loads")
                digit = self.digits[owner := self._owners[link]]
                shares[owner] += (on_digit(load, link - digit.links.start, digit.base),)
            else:
                raise not_a_load(load)
        self._last_shares = loads, shares
        return shares

    @cached_property
    def _reach(self) -> float:
        return reach_of(self.mechanism)

    def starts_of_digits(self, start: State | None) -> Starts:
        if not record_of(start) or start is None:
            return [None] * len(self.digits)
        if start._layout.shape != self.layout.shape:
            raise InputError(
                f"start: got a state of another mechanism; expected one of {self.mechanism!r}"
            )
        return digit_states(start)

    def solve_groups(
        self,
        groups: Iterable[Group],
        solve: Callable[[Group, list[Loads], Starts], Sequence[State]],
        given: Iterable[Load],
        start: State | None,
        goal: str,
    ) -> State:
        """Solve every group, also after one has failed, so that the error can have the others."""
        loads, starts = as_loads(given), self.starts_of_digits(start)
        shares, states, failures = self.loads_of_digits(loads), list(starts), {}
        for group in groups:
            try:
                for d, state in zip(group, solve(group, shares, starts), strict=True):
                    states[d] = state
            except InputError as error:
                raise InputError(self._about(group, error)) from None
            except NoEquilibrium as error:
                failures[group] = error
        known = [state or c.unforced() for state, c in zip(states, self._chains, strict=True)]
        whole = self.joined(known, loads, goal)
        if failures:
            raise self._failure(failures, whole)
        return whole

    def _solve_tensions(self, tensions: Any, loads: Any, start: State | None, budget: int) -> State:
        values = as_values("tensions", tensions, self.mechanism.tendon_names).tolist()

        def solve(group: Group, shares: list[Loads], starts: Starts) -> list[State]:
            own = values[self.digits[d := group[0]].tendons]
            return [self._chains[d].solve_tensions(own, shares[d], starts[d], budget)]

        return self.solve_groups(self.alone, solve, loads, start, "tensions")

    def _solve_lengths(
        self, lengths: Any, loads: Any, start: State | None, budget: int, limits: tuple[float, ...]
    ) -> State:
        values = as_values("lengths", lengths, self.mechanism.tendon_names).tolist()

        def solve(group: Group, shares: list[Loads], starts: Starts) -> list[State]:
            own = values[self.digits[d := group[0]].tendons]
            return [self._chains[d].solve_lengths(own, shares[d], starts[d], budget, limits)]

        return self.solve_groups(self.alone, solve, loads, start, "lengths")

    def solve_commands(
        self,
        actuation: str,
        commands: Any,
        loads: Any,
        start: State | None,
        max_iterations: int,
        limits: tuple[float, ...],
    ) -> State:
        self.drives_each_tendon(actuation)
        label = "angles" if actuation == "motor" else "displacements"
        values = as_values(label, commands, input_names(self.mechanism, actuation))
        if actuation == "motor":
            pulled = self.mechanism.spools @ values
            if (pulled > self.mechanism.free_lengths).any():
                raise self._too_far(values, int((pulled - self.mechanism.free_lengths).argmax()))
            solve = partial(self.by_motors, pulled.tolist(), max_iterations, limits)
            return self.solve_groups(self.groups, solve, loads, start, "lengths")
        solve = partial(self._by_displacements, values.tolist(), max_iterations, limits)
        return self.solve_groups(self.alone, solve, loads, start, "lengths")

    def by_motors(
        self,
        pulled: list[float],
        budget: int,
        limits: tuple[float, ...],
        group: Group,
        shares: list[Loads],
        starts: Starts,
    ) -> Sequence[State]:
        """Solve one of `groups`. `pulled` is what the spools would give if all were fixed."""
        if coupling := self.couplings.get(group):
            return coupling.solve(np.array(pulled), shares, starts, budget, limits)
        return self._by_displacements(pulled, budget, limits, group, shares, starts)

    def _by_displacements(
        self,
        pulled: list[float],
        budget: int,
        limits: tuple[float, ...],
        group: Group,
        shares: list[Loads],
        starts: Starts,
    ) -> Sequence[State]:
        own, chain = pulled[self.digits[d := group[0]].tendons], self._chains[d]
        return [chain.solve_commands("displacement", own, shares[d], starts[d], budget, limits)]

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
        self.drives_each_tendon(mode)
        mechanism, shares = self.mechanism, self.loads_of_digits(loads)
        rows = as_rows(f"{mode}s", rows, len(input_names(mechanism, mode)))
        if mode == "motor" and self.couplings:
            self.unforced(start)  # refuses the state of another mechanism
            return solve_in_turn(self, mode, rows, loads, start, is_path, max_iterations, limits)
        with np.errstate(invalid="ignore", over="ignore"):
            values = rows @ mechanism.spools.T if mode == "motor" else rows
            positive = values if mode in ("tension", "length") else mechanism.free_lengths - values
            is_valid = (np.isfinite(positive) & (positive >= 0)).all(axis=1, keepdims=True)
        values, mode = np.where(is_valid, values, np.nan), mode.replace("motor", "displacement")
        return self._side_by_side(
            chain.solve_rows(
                mode, values[:, digit.tendons], own, first, is_path, max_iterations, limits
            )
            for digit, chain, own, first in zip(
                self.digits, self._chains, shares, self.starts_of_digits(start), strict=True
            )
        )

    def unforced(self, start: State | None = None) -> State:
        starts = zip(self._chains, self.starts_of_digits(start), strict=True)
        return self.joined([c.unforced(each) for c, each in starts], (), "tensions")

    def placed(self, contacts: Array) -> Batch:
        pairs = zip(self.digits, self._chains, strict=True)
        return self._side_by_side(chain.placed(contacts[:, digit.joints]) for digit, chain in pairs)

    def _side_by_side(self, batches: Iterable[Batch]) -> Batch:
        digits = list(batches)
        records = self.layout.joiner.join_rows(np.hstack([batch._records for batch in digits]))
        written = {
            row: tuple((batch._written.get(row) or [((), b"")])[0] for batch in digits)
            for row in {row for batch in digits for row in batch._written}
        }
        return Batch(self.layout, records, written)

    def _too_far(self, angles: Array, tendon: int) -> InputError:
        mechanism = self.mechanism
        motor = np.abs(mechanism.spools[tendon] * angles).argmax()
        return InputError(
            f"angles: got {angles[motor]:g} for {mechanism.motor_names[motor]}, which would wind "
            f"in more than all of {mechanism.tendon_names[tendon]}; expected radians"
        )

    def _about(self, group: Group, error: Exception) -> str:
        if len(group) == 1:
            return self.digits[group[0]].about(str(error))
        return f"digits {', '.join(self.digits[d].name for d in group)}: {error}"

    def _failure(self, failures: dict[Group, NoEquilibrium], whole: State) -> NoEquilibrium:
        contacts = np.array(whole.contacts)
        for group, error in failures.items():
            if len(group) == 1 and error.contacts is not None:
                contacts[self.digits[group[0]].joints] = error.contacts
        failure = NoEquilibrium(
            "; ".join(self._about(group, error) for group, error in failures.items()),
            contacts,
            max(error.residual for error in failures.values()),
            max(error.iterations for error in failures.values()),
        )
        failure.digits = tuple(self.digits[d].name for group in failures for d in group)
        failure.others = whole
        return failure
