"""The kernel's door to Python. Every size and index is checked here, before C code relies on it."""

import operator
from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import isfinite

from rolling_joint_ros.errors import InputError

from .equilibrium.responses import linearize
from .layouts import ForceData, GivenLoad, Responses, Summary, TipGoal, result_type
from .mechanics.chain import save_contacts
from .mechanics.loading import add_load, clear_loads
from .mechanics.model import Model, evaluate
from .memory import Doubles, Index, doubles_in, doubles_of, size_of
from .result import bytes_of, read_guess, summary_in
from .solves import finish, solve_each_row, solve_for_lengths, solve_for_tensions
from .tensions.for_force import fit_force
from .tensions.for_tip import reach_tip
from .vectors import TWIST, vec_of
from .work import Work, begin


@cython.cfunc
def read_loads(model: Model, weights: tuple, loads: tuple) -> cython.void:
    clear_loads(model.loading, model.chain, len(weights) + len(loads))
    for weight in weights:
        add_load(model.loading, model.chain, weight)
    for load in loads:
        found = getattr(load, "for_kernel", None)
        if not isinstance(found, GivenLoad):
            raise InputError(
                f"loads: got {load!r}; expected a WorldLoad, BodyLoad, Spring or FunctionLoad"
            )
        given: GivenLoad = found
        if not 0 <= given.link <= model.chain.n:
            raise InputError(
                f"loads: got link {given.link}; expected a link from 0 to {model.chain.n}"
            )
        add_load(model.loading, model.chain, given)


@cython.cfunc
def read_tendon_values(out: Doubles, name: str, values: Any, names: tuple) -> cython.void:
    """Take one finite number, zero or more, for each tendon."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    try:
        valid = len(values) == len(names) and not isinstance(values, (dict, bytes))
        for t in range(len(names) if valid else 0):
            value: float = values[t]
            valid = valid and isfinite(value) and value >= 0.0
            out[t] = value
    except (TypeError, LookupError, OverflowError):
        valid = False
    if not valid:
        raise InputError(
            f"{name}: got {repr(values)[:200]}; expected {len(names)} finite numbers, none "
            f"negative, for {', '.join(names)}"
        )


@cython.cfunc
def read_budget(max_iterations: Any) -> Index:
    if type(max_iterations) is int and 0 < max_iterations < 2**30:
        return max_iterations
    try:
        if not isinstance(max_iterations, bool) and max_iterations >= 1:
            return min(operator.index(max_iterations), 2**60)
    except (TypeError, ValueError):
        pass
    raise InputError(f"max_iterations: got {max_iterations!r}; expected a whole number, 1 or more")


def was_found(record: bytes) -> bool:
    return (
        len(record) >= cython.cast(Index, cython.sizeof(Summary)) and summary_in(record).found > 0.0
    )


@cython.final
@cython.cclass
class Engine:
    """Solves one `ChainTables`. Results and starts are records, as bytes; b"" is the rest pose."""

    tables: object
    result_type: object
    weights: tuple
    names: tuple
    n: Index
    m: Index
    start_bytes: tuple  # without friction, and with it
    idle: list
    while_busy: object

    def __init__(self, tables: Any, weights: tuple) -> None:
        self.tables, self.weights, self.names = tables, weights, tables.tendon_names
        self.n, self.m = len(tables.joints), len(self.names)
        counts = self.n, self.m, len(tables.tendons) - self.m
        self.result_type = result_type(*counts, tables.has_friction)
        self.start_bytes = result_type(*counts, False).itemsize, result_type(*counts, True).itemsize
        self.idle, self.while_busy = [], None

    @cython.cfunc
    def check_start(self, start: bytes) -> cython.void:
        if start and not (
            len(start) in self.start_bytes
            and summary_in(start).joints == self.n
            and summary_in(start).tendons == self.m
        ):
            raise InputError(
                f"start: got a state of another mechanism; expected one with {self.n + 1} links "
                f"and {self.m} tendons, and the same ties"
            )

    @cython.cfunc
    def borrow(self, loads: tuple, start: bytes, max_iterations: Any) -> Work:
        """Take a `Work` that no other solve has, and put the loads and the start in it."""
        self.check_start(start)
        work: Work
        try:
            work = self.idle.pop()
        except IndexError:
            work = Work(self.tables, self.result_type)
        work.model.budget.most_iterations = read_budget(max_iterations)
        work.model.budget.iterations, work.model.budget.while_busy = 0, self.while_busy
        read_loads(work.model, self.weights, loads)
        begin(work, doubles_in(start), size_of(start))
        return work

    @cython.cfunc
    def give_back(self, work: Work) -> cython.void:
        if work.model.budget.raised:
            raise work.model.budget.exception  # type: ignore[misc]
        if work.model.loading.functions:
            work.model.loading.functions = {}
        self.idle.append(work)

    @cython.cfunc
    def record_of(self, work: Work) -> bytes:
        record = bytes_of(work.result)
        self.give_back(work)
        return record

    def call_while_busy(self, function: Any) -> None:
        """A long solve calls it every few milliseconds, and ends with what it raises."""
        self.while_busy = function

    def solve_tensions(self, tensions: Any, loads: tuple, start: bytes, budget: Any) -> bytes:
        work: Work = self.borrow(loads, start, budget)
        read_tendon_values(work.aim.tensions, "tensions", tensions, self.names)
        with cython.nogil:
            solve_for_tensions(work, work.aim.tensions)
        return self.record_of(work)

    def solve_lengths(
        self, lengths: Any, loads: tuple, start: bytes, budget: Any, limits: tuple
    ) -> bytes:
        """`limits` are the pretension, the highest total and the lengths' tolerance."""
        work: Work = self.borrow(loads, start, budget)
        work.aim.pretension, work.aim.max_tension, work.aim.tolerance = limits
        read_tendon_values(work.lengths, "lengths", lengths, self.names)
        origin, size = doubles_in(start), size_of(start)
        with cython.nogil:
            solve_for_lengths(work, work.lengths, origin, size)
        return self.record_of(work)

    def solve_tip(
        self, goal: TipGoal, loads: tuple, start: bytes, guess: bytes, budget: Any, limits: tuple
    ) -> bytes:
        """The search begins at `guess`, if there is one."""
        self.check_start(guess)
        work: Work = self.borrow(loads, start, budget)
        work.aim.goal.is_tip, work.aim.goal.tip = True, goal
        work.aim.pretension, work.aim.max_tension = limits
        save_contacts(work.aim.contacts, work.model.chain)
        if guess:
            read_guess(work.model, work.result, doubles_in(guess), size_of(guess))
        with cython.nogil:
            finish(work, reach_tip(work.aim, work.search, work.model))
        return self.record_of(work)

    def fit_force(
        self, data: ForceData, loads: tuple, start: bytes, budget: Any, first: Any, fixed: Any
    ) -> tuple:
        """Return χ², the force and the iterations spent, under the tensions of `start`.

        The last load stands for the force: it must act, and on the last link.
        """
        work: Work = self.borrow(loads, start, budget)
        if data.m != self.m or work.model.loading.loaded != self.n:
            raise ValueError("expected data for each tendon, and a load on the last link")
        force, axis = vec_of(first), vec_of(fixed)
        with cython.nogil:
            fit = fit_force(work.aim.contacts, work.search, work.model, data, force, axis)
        spent = work.model.budget.iterations
        self.give_back(work)
        return fit.value, (fit.force.x, fit.force.y, fit.force.z), spent

    def place(self, start: bytes) -> bytes:
        """Return the record of a start as it stands, with no tension and no load."""
        work: Work = self.borrow((), start, 1)
        for t in range(self.m):
            work.model.pulls.tendons[t].tension = 0.0
        work.model.loading.factor = 0.0
        evaluate(work.model)
        finish(work, True)
        return self.record_of(work)

    def solve_rows(
        self,
        records: Any,
        rows: Any,
        loads: tuple,
        start: bytes,
        budget: Any,
        limits: Any,
        is_path: cython.bint,
        while_busy: Any,
    ) -> None:
        """Solve each row into one of `records`. They are tensions, unless there are `limits`."""
        count: Index = len(rows)
        work: Work = self.borrow(loads, start, budget)
        for array, width in ((rows, self.m), (records, work.result.size)):
            if (
                array.shape != (count, width)
                or array.dtype != float
                or not array.flags.c_contiguous
            ):
                raise ValueError("expected contiguous rows of doubles, and a record for each")
        are_lengths: cython.bint = limits is not None
        if are_lengths:
            work.aim.pretension, work.aim.max_tension, work.aim.tolerance = limits
        work.model.budget.while_busy = while_busy or self.while_busy
        given, out = doubles_of(rows), doubles_of(records)
        origin, size = doubles_in(start), size_of(start)
        nan: float = np.nan
        with cython.nogil:
            solve_each_row(out, work, given, count, origin, size, are_lengths, is_path, nan)
        self.give_back(work)

    def linearize(self, state: bytes, loads: tuple, link: Index) -> Responses:
        work: Work = self.borrow(loads, state, 1)
        effects, turns = np.zeros((2, self.n, TWIST + self.m))
        linearize(doubles_of(effects), doubles_of(turns), work.search.newton, work.model, link)
        self.give_back(work)
        return Responses(effects.T @ turns)
