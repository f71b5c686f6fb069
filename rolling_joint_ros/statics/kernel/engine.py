"""The kernel's door to Python. Every size and index is checked here, before C code relies on it."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import isfinite

from rolling_joint_ros.errors import InputError

from .equilibrium.responses import linearize
from .equilibrium.routes import equilibrate
from .layouts import GivenLoad, Responses, Summary, TipGoal, result_type
from .mechanics.loading import add_load, clear_loads
from .mechanics.model import Model, evaluate
from .mechanics.pulls import Pulls
from .memory import Doubles, Index, doubles_in, doubles_of, size_of
from .result import bytes_of, summary_in, write_result
from .tensions.for_lengths import reach_lengths
from .tensions.for_tip import reach_tip
from .vectors import TWIST, copy_into, fill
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
@cython.inline
@cython.nogil
def give_tensions(pulls: Pulls, tensions: Doubles) -> cython.bint:
    """Return whether they are all finite, and none is negative."""
    valid: cython.bint = True
    for t in range(pulls.m):
        pulls.tendons[t].tension = tensions[t]
        valid = valid and isfinite(tensions[t]) and tensions[t] >= 0.0
    return valid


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
    least_bytes: Index
    idle: list

    def __init__(self, tables: Any, weights: tuple) -> None:
        self.tables, self.weights, self.names = tables, weights, tables.tendon_names
        self.n, self.m = tables.spans.shape
        self.result_type = result_type(self.n, self.m, tables.has_friction)
        self.least_bytes = result_type(self.n, self.m, False).itemsize
        self.idle = []

    @cython.cfunc
    def borrow(self, loads: tuple, start: bytes) -> Work:
        """Take a `Work` that no other solve has, and put the loads and the start in it."""
        if start and not (
            len(start) >= self.least_bytes
            and summary_in(start).joints == self.n
            and summary_in(start).tendons == self.m
        ):
            raise InputError(
                f"start: got a state of another mechanism; expected one with {self.n + 1} links "
                f"and {self.m} tendons"
            )
        work: Work
        try:
            work = self.idle.pop()
        except IndexError:
            work = Work(self.tables, self.result_type)
        read_loads(work.model, self.weights, loads)
        begin(work, doubles_in(start), size_of(start))
        return work

    @cython.cfunc
    def give_back(self, work: Work) -> cython.void:
        if work.model.loading.failed:
            raise work.model.loading.exception  # type: ignore[misc]
        if work.model.loading.functions:
            work.model.loading.functions = {}
        self.idle.append(work)

    @cython.cfunc
    def finish(self, work: Work, found: cython.bint) -> bytes:
        write_result(work.result, work.aim, work.search, work.model, found)
        record = bytes_of(work.result)
        self.give_back(work)
        return record

    def solve_tensions(self, tensions: Any, loads: tuple, start: bytes) -> bytes:
        work: Work = self.borrow(loads, start)
        read_tendon_values(work.result.tensions, "tensions", tensions, self.names)
        give_tensions(work.model.pulls, work.result.tensions)
        with cython.nogil:
            found = equilibrate(work.search, work.model)
        return self.finish(work, found)

    def solve_lengths(
        self, lengths: Any, loads: tuple, start: bytes, lowest: float, highest: float, first: float
    ) -> bytes:
        work: Work = self.borrow(loads, start)
        read_tendon_values(work.aim.goal.lengths, "lengths", lengths, self.names)
        with cython.nogil:
            found = reach_lengths(work.aim, work.search, work.model, lowest, highest, first)
        return self.finish(work, found)

    def solve_tip(
        self, goal: TipGoal, loads: tuple, start: bytes, lowest: float, highest: float
    ) -> bytes:
        work: Work = self.borrow(loads, start)
        work.aim.goal.is_tip, work.aim.goal.tip = True, goal
        with cython.nogil:
            found = reach_tip(work.aim, work.search, work.model, lowest, highest)
        return self.finish(work, found)

    def place(self, start: bytes) -> bytes:
        """Return the record of a start as it stands, with no tension and no load."""
        work: Work = self.borrow((), start)
        for t in range(self.m):
            work.model.pulls.tendons[t].tension = 0.0
        work.model.loading.factor = 0.0
        evaluate(work.model)
        return self.finish(work, True)

    def solve_rows(self, tensions: Any, loads: tuple, start: bytes, records: Any) -> None:
        """Solve each row of tensions into one of `records`. A row that fails is all NaN."""
        count: Index = len(tensions)
        work: Work = self.borrow(loads, start)
        for array, width in ((tensions, self.m), (records, work.result.size)):
            if (
                array.shape != (count, width)
                or array.dtype != float
                or not array.flags.c_contiguous
            ):
                raise ValueError("expected contiguous rows of tensions, and a record for each")
        given, out = doubles_of(tensions), doubles_of(records)
        origin, origin_size, size = doubles_in(start), size_of(start), work.result.size
        nan: float = np.nan
        with cython.nogil:
            for row in range(count):
                begin(work, origin, origin_size)
                valid = give_tensions(work.model.pulls, given + row * self.m)
                if valid and equilibrate(work.search, work.model):
                    write_result(work.result, work.aim, work.search, work.model, True)
                    copy_into(out + row * size, work.result.numbers, size)
                else:
                    fill(out + row * size, nan, size)
        self.give_back(work)

    def linearize(self, state: bytes, loads: tuple, link: Index) -> Responses:
        work: Work = self.borrow(loads, state)
        effects, turns = np.zeros((2, self.n, TWIST + self.m))
        linearize(doubles_of(effects), doubles_of(turns), work.search.newton, work.model, link)
        self.give_back(work)
        return Responses(effects.T @ turns)
