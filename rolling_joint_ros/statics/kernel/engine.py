"""The kernel's door to Python. Every size and index is checked here, before C code relies on it."""

from typing import Any

import cython
import numpy as np

from rolling_joint_ros.errors import InputError

from .arguments import as_loads, read_budget, read_commands, read_loads, read_tendon_values, shown
from .commands.actuation import Drive, pull_tendons
from .commands.for_force import fit_force, hold_as_measured
from .commands.goal import ANGLES_GOAL, TIP_GOAL
from .equilibrium.responses import factor_with_springs, write_effects, write_turns
from .equilibrium.routes import equilibrate
from .layouts import ForceData, Summary, TipGoal, Transmission, result_type
from .mechanics.model import evaluate, has_obstacles
from .memory import Doubles, Index, doubles_in, doubles_of, size_of
from .reaching import reach_with_positions, reach_with_tensions
from .records import Recorded, record_of, touches_in
from .result import bytes_of, summary_in
from .solves import finish, last_summary, solve_each_row, solve_for_lengths, solve_for_tensions
from .vectors import TWIST, copy_into, vec_of
from .work import Work, begin, prepare_contacts, written_touches


@cython.cfunc
def bytes_at(values: Doubles, count: Index) -> bytes:
    if cython.compiled:
        return cython.cast(cython.p_char, values)[: count * cython.sizeof(cython.double)]
    else:
        return values.array[:count].tobytes()


@cython.cfunc
def name_of(goal: Any) -> str:
    return "tip" if isinstance(goal, TipGoal) else "joints"


def was_found(record: bytes) -> bool:
    return (
        len(record) >= cython.cast(Index, cython.sizeof(Summary)) and summary_in(record).found > 0.0
    )


@cython.final
@cython.cclass
class Engine:
    """Solves one `ChainTables`. As a start, None is the rest pose.

    The solves take and return states, so that no Python runs in the plain ones. A state is of
    `state_type`, and has the `layout`. `refuse` raises the error for one that is no equilibrium.
    """

    tables: object
    result_type: object
    weights: tuple
    names: tuple
    n: Index
    m: Index
    start_bytes: tuple  # without friction, and with it
    idle: list
    while_busy: object
    layout: object
    state_type: Any
    refuse: Any

    def __init__(
        self, tables: Any, weights: tuple, layout: Any, state_type: Any, refuse: Any
    ) -> None:
        self.layout, self.state_type, self.refuse = layout, state_type, refuse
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
    def borrow(self, loads: tuple, start: Any, max_iterations: Any) -> Work:
        """Take a `Work` that no other solve has, and put the loads and the start in it."""
        record = record_of(start)
        self.check_start(record)
        work: Work
        try:
            work = self.idle.pop()
        except IndexError:
            work = Work(self.tables, self.result_type)
        work.model.budget.most_iterations = read_budget(max_iterations)
        work.model.budget.iterations, work.model.budget.while_busy = 0, self.while_busy
        read_loads(work.model, self.tables, self.weights, loads)
        if has_obstacles(work.model):
            prepare_contacts(work, touches_in(start))
        begin(work, doubles_in(record), size_of(record))
        return work

    @cython.cfunc
    def give_back(self, work: Work) -> cython.void:
        if work.model.budget.raised:
            raise work.model.budget.exception  # type: ignore[misc]
        if work.model.loading.functions:
            work.model.loading.functions = {}
        self.idle.append(work)

    @cython.cfunc
    def attempt_of(self, work: Work, loads: tuple, goal: str) -> object:
        """Return the result as a state, whether or not it is an equilibrium."""
        state: Recorded = Recorded.__new__(self.state_type)
        state._record, state._touches = bytes_of(work.result), written_touches(work)
        state._layout, state._loads, state._goal = self.layout, loads, goal
        self.give_back(work)
        return state

    def call_while_busy(self, function: Any) -> None:
        """A long solve calls it every few milliseconds, and ends with what it raises."""
        self.while_busy = function

    @cython.cfunc
    def state_of(self, work: Work, loads: tuple, goal: str, budget: Any) -> object:
        found: cython.bint = last_summary(work).found > 0.0
        state = self.attempt_of(work, loads, goal)
        if not found:
            self.refuse(state, budget)
        return state

    def solve_tensions(self, tensions: Any, loads: Any, start: Any, budget: Any) -> Any:
        given = as_loads(loads)
        work: Work = self.borrow(given, start, budget)
        read_tendon_values(work.aim.tensions, "tensions", tensions, self.names)
        with cython.nogil:
            solve_for_tensions(work, work.aim.tensions)
        return self.state_of(work, given, "tensions", budget)

    def solve_lengths(
        self, lengths: Any, loads: Any, start: Any, budget: Any, limits: tuple
    ) -> Any:
        """`limits` are the pretension, the highest total and the lengths' tolerance."""
        given, record = as_loads(loads), record_of(start)
        work: Work = self.borrow(given, start, budget)
        work.aim.pretension, work.aim.max_tension, work.aim.tolerance = limits
        read_tendon_values(work.lengths, "lengths", lengths, self.names)
        origin, size = doubles_in(record), size_of(record)
        with cython.nogil:
            solve_for_lengths(work, work.lengths, origin, size)
        return self.state_of(work, given, "lengths", budget)

    @cython.cfunc
    def read_play(self, drive: Drive, transmission: Transmission, before: bytes) -> cython.void:
        """`before` has the displacements of the start's tendons, or nothing to centre the play."""
        if transmission.m != self.m or size_of(before) not in (0, self.m):
            raise ValueError("expected a transmission and a displacement for each tendon")
        drive.transmission, drive.has_play = transmission, len(before) > 0
        copy_into(drive.before, doubles_in(before), size_of(before))

    @cython.cfunc
    def commanded_attempt(self, work: Work, loads: tuple, goal: str) -> tuple:
        """Return also the displacements on the motors' and on the tendons' side of the play."""
        drive: Drive = work.aim.pose_fit.drive
        commanded, pulled = bytes_at(drive.commanded, self.m), bytes_at(drive.pulled, self.m)
        return self.attempt_of(work, loads, goal), commanded, pulled

    def solve_commands(
        self,
        transmission: Transmission,
        commands: Any,
        loads: tuple,
        start: Any,
        before: bytes,
        budget: Any,
        limits: tuple,
    ) -> tuple:
        """As `solve_lengths`, for displacements or motors' angles."""
        work: Work = self.borrow(loads, start, budget)
        drive: Drive = work.aim.pose_fit.drive
        work.aim.pretension, work.aim.max_tension, work.aim.tolerance = limits
        self.read_play(drive, transmission, before)
        read_commands(drive.commanded, transmission, commands)
        if not pull_tendons(work.lengths, drive):
            lengths = ", ".join([f"{work.lengths[t]:.3g}" for t in range(self.m)])
            raise InputError(
                f"{transmission.label}: got {shown(commands)}, so that the displacements leave the "
                f"tendon lengths [{lengths}] m; expected metres or a motor's radians, and no "
                "length below zero"
            )
        record = record_of(start)
        origin, size = doubles_in(record), size_of(record)
        with cython.nogil:
            solve_for_lengths(work, work.lengths, origin, size)
        return self.commanded_attempt(work, loads, "lengths")

    @cython.cfunc
    def aim_at(self, work: Work, goal: Any, guess: bytes, limits: tuple) -> cython.void:
        self.check_start(guess)
        work.aim.pretension, work.aim.max_tension = limits
        work.aim.tolerance = 0.0
        if isinstance(goal, TipGoal):
            work.aim.pose.kind, work.aim.pose.tip = TIP_GOAL, goal
        else:
            work.aim.pose.kind = ANGLES_GOAL
            for j in range(self.n):
                work.aim.pose.angles[j] = goal[j]

    def reach_by_tensions(
        self,
        goal: object,
        loads: tuple,
        start: Any,
        guess: bytes,
        budget: Any,
        limits: tuple,
        plays: cython.bint,
    ) -> Any:
        """The goal is a `TipGoal` or joint angles. The search begins at `guess`, if any."""
        work: Work = self.borrow(loads, start, budget)
        self.aim_at(work, goal, guess, limits)
        first, size = doubles_in(guess), size_of(guess)
        with cython.nogil:
            reach_with_tensions(work, first, size, plays)
        return self.attempt_of(work, loads, name_of(goal))

    def reach_by_positions(
        self,
        goal: object,
        loads: tuple,
        start: Any,
        guess: bytes,
        budget: Any,
        limits: tuple,
        transmission: Transmission,
        before: bytes,
        commanded: bytes,
    ) -> tuple:
        """The same. With fewer motors than tendons, it begins at the `commanded` displacements."""
        work: Work = self.borrow(loads, start, budget)
        self.aim_at(work, goal, guess, limits)
        self.read_play(work.aim.pose_fit.drive, transmission, before)
        if size_of(commanded) != self.m:
            raise ValueError("expected a command for each tendon")
        copy_into(work.aim.pose_fit.drive.commanded, doubles_in(commanded), self.m)
        record = record_of(start)
        origin, size = doubles_in(record), size_of(record)
        first, first_size = doubles_in(guess), size_of(guess)
        with cython.nogil:
            reach_with_positions(work, origin, size, first, first_size)
        return self.commanded_attempt(work, loads, name_of(goal))

    @cython.cfunc
    def borrow_measured(self, data: ForceData, loads: tuple, start: Any, budget: Any) -> Work:
        work: Work = self.borrow(loads, start, budget)
        if data.m != self.m:
            raise ValueError("expected data for each tendon")
        hold_as_measured(work.model, data)
        return work

    def solve_measured(self, data: ForceData, loads: tuple, start: Any, budget: Any) -> Any:
        """Hold the tendons as `data` says, about the tensions of `start`."""
        work: Work = self.borrow_measured(data, loads, start, budget)
        with cython.nogil:
            finish(work, equilibrate(work.search, work.model))
        return self.state_of(work, loads, "tensions", budget)

    def fit_force(
        self, data: ForceData, loads: tuple, start: Any, budget: Any, first: Any, fixed: Any
    ) -> tuple:
        """Return χ², the force and the iterations spent, with the tendons held in the same way.

        The last load stands for the force: it must act, and on the last link.
        """
        work: Work = self.borrow_measured(data, loads, start, budget)
        if work.model.loading.loaded != self.n:
            raise ValueError("expected a load on the last link")
        force, axis = vec_of(first), vec_of(fixed)
        with cython.nogil:
            fit = fit_force(work.aim.contacts, work.search, work.model, data, force, axis)
        spent = work.model.budget.iterations
        self.give_back(work)
        return fit.value, (fit.force.x, fit.force.y, fit.force.z), spent

    def place(self, start: Any) -> Any:
        """Return a start as it stands, with no tension and no load."""
        work: Work = self.borrow((), start, 1)
        for t in range(self.m):
            work.model.pulls.tendons[t].tension = 0.0
        work.model.loading.factor = 0.0
        evaluate(work.model)
        finish(work, True)
        return self.attempt_of(work, (), "tensions")

    def solve_rows(
        self,
        records: Any,
        rows: Any,
        loads: tuple,
        start: Any,
        budget: Any,
        limits: Any,
        is_path: cython.bint,
        while_busy: Any,
        in_place: cython.bint = False,
    ) -> list:
        """Solve each row into one of `records`. They are tensions, unless there are `limits`.

        `in_place`, the records hold this mechanism's states, from which the rows start.
        Return each row's touches, or nothing if no obstacle is within reach.
        """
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
        record = record_of(start)
        origin, size = doubles_in(record), size_of(record)
        nan: float = np.nan
        touches: list = []
        work.row_touches = touches
        with cython.nogil:
            solve_each_row(
                out, work, given, count, origin, size, are_lengths, is_path, in_place, nan
            )
        self.give_back(work)
        return touches

    def linearize(
        self, state: Any, loads: tuple, link: Index, rates: Any, holds_touched: cython.bint
    ) -> tuple:
        """Return whether it is stable, and the effects, turns and drifts of `responses.py`."""
        if not 0 <= link <= self.n:
            raise ValueError("expected a link of the chain")
        work: Work = self.borrow(loads, state, 1)
        read_tendon_values(work.lengths, "rates", rates, self.names)
        arrays = np.zeros((3, self.n, TWIST + self.m))
        effects: Doubles = doubles_of(arrays)
        size: Index = self.n * (TWIST + self.m)
        stable = factor_with_springs(work.search.newton, work.model, work.lengths, holds_touched)
        write_effects(effects, work.model, link)
        write_turns(effects + size, effects + 2 * size, effects, work.search.newton, work.model)
        self.give_back(work)
        return stable, arrays
