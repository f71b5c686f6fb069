"""The kernel's door to Python. Every size and index is checked here, before C code relies on it."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import isfinite

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.statics.loads import Load

from .actuation import reach_lengths, reach_tip
from .balance import evaluate, hold_stops
from .descent import LEAST_SHIFT
from .elimination import factor, substitute
from .equilibrium import FIRST_PRESLIDE, equilibrate
from .loading import add_load
from .records import Index
from .report import read_start, record_size, write_record
from .vectors import cross, make_frame, read_vec, sub, write_vec
from .work import Work, allocate_loads, doubles_in, doubles_of, joint_at, new_work, span_at


@cython.cfunc
@cython.nogil
def begin(w: Work, start: cython.p_double, start_size: Index) -> cython.void:
    w.iterations, w.count, w.load_factor = 0, 0, 1.0
    w.stable, w.determined, w.aiming = False, True, False
    w.preslide = FIRST_PRESLIDE * w.size
    w.width = 6 + w.m if w.has_friction else 6
    for t in range(w.m):
        w.tendons[t].firmness, w.tendons[t].reference = 0.0, 0.0
    read_start(w, start, start_size)


@cython.cfunc
def read_loads(w: Work, weights: bytes, loads: tuple) -> cython.void:
    weight_count: Index = len(weights) // 96
    needed: Index = weight_count + len(loads) + 1
    if needed > w.load_capacity:
        allocate_loads(w, needed + 8)
    w.load_count, w.loaded, w.failed = 0, 0, False
    w.conservative, w.constant_forces = not w.has_friction, True
    for j in range(w.n):
        w.joints[j].first_load = -1
    for k in range(weight_count):
        add_load(w, doubles_in(weights), 12 * k)
    for load in loads:
        packed = getattr(load, "_record", None) if isinstance(load, Load) else None
        if type(packed) is not bytes or len(packed) != 96:
            raise InputError(
                f"loads: got {load!r}; expected a WorldLoad, BodyLoad, Spring or FunctionLoad"
            )
        values = doubles_in(packed)
        if not 0 <= values[1] <= w.n:
            raise InputError(f"loads: got link {load.link}; expected a link from 0 to {w.n}")
        if values[0] == 3:
            w.functions[w.load_count] = load._call
        add_load(w, values, 0)


@cython.cfunc
def read_tendon_values(w: Work, name: str, values: Any, names: Any) -> cython.void:
    """Check one finite number, zero or more, for each tendon, and leave them in `w.probe`."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    try:
        valid = len(values) == w.m and not isinstance(values, (dict, bytes))
        for t in range(w.m if valid else 0):
            value: float = values[t]
            valid = valid and isfinite(value) and value >= 0.0
            w.probe[t] = value
    except (TypeError, LookupError, OverflowError):
        valid = False
    if not valid:
        raise InputError(
            f"{name}: got {repr(values)[:200]}; expected {w.m} finite numbers, none negative, for "
            f"{', '.join(names)}"
        )


@cython.final
@cython.cclass
class Engine:
    """Solves one `ChainTables`. Results and starts are records, as bytes; b"" is the rest pose."""

    chain: object
    weights: bytes
    names: object
    n: Index
    m: Index
    size: Index
    idle: list

    def __init__(self, chain: Any) -> None:
        self.chain, self.weights, self.names = chain, chain.weights, chain.tendon_names
        self.n, self.m = len(chain.joints), len(chain.tendons)
        self.size = record_size(self.n, self.m, chain.has_friction)
        self.idle = []

    @cython.cfunc
    def borrow(self, loads: tuple, start: bytes) -> Work:
        """Take a `Work` that no other solve has, and put the loads in it."""
        size: Index = len(start) // 8
        if size and not (
            size >= record_size(self.n, self.m, False)
            and doubles_in(start)[0] == self.n
            and doubles_in(start)[1] == self.m
        ):
            raise InputError(
                f"start: got a state of another mechanism; expected one with {self.n + 1} links "
                f"and {self.m} tendons"
            )
        w: Work
        try:
            w = self.idle.pop()
        except IndexError:
            w = new_work(self.chain, self.size)
        read_loads(w, self.weights, loads)
        return w

    @cython.cfunc
    def give_back(self, w: Work) -> cython.void:
        if w.failed:
            raise w.exception  # type: ignore[misc]
        if w.functions:
            w.functions = {}
        self.idle.append(w)

    @cython.cfunc
    def finish(self, w: Work, found: cython.bint) -> bytes:
        write_record(w, found, w.record, 0)
        if cython.compiled:
            record = cython.cast(cython.p_char, w.record)[: 8 * self.size]
        else:
            record = w.record[: self.size].tobytes()
        result: bytes = record
        self.give_back(w)
        return result

    def solve_tensions(self, tensions: Any, loads: tuple, start: bytes) -> bytes:
        w: Work = self.borrow(loads, start)
        read_tendon_values(w, "tensions", tensions, self.names)
        begin(w, doubles_in(start), len(start) // 8)
        for t in range(w.m):
            w.tendons[t].tension = w.probe[t]
        with cython.nogil:
            found = equilibrate(w)
        return self.finish(w, found)

    def solve_lengths(
        self, lengths: Any, loads: tuple, start: bytes, lowest: float, highest: float, first: float
    ) -> bytes:
        w: Work = self.borrow(loads, start)
        read_tendon_values(w, "lengths", lengths, self.names)
        begin(w, doubles_in(start), len(start) // 8)
        for t in range(w.m):
            w.tendons[t].target = w.probe[t]
        with cython.nogil:
            found = reach_lengths(w, lowest, highest, first)
        return self.finish(w, found)

    def solve_tip(
        self, goal: bytes, loads: tuple, start: bytes, lowest: float, highest: float
    ) -> bytes:
        """`goal` holds the x, y and z axes, the position, and the weights of position and turn."""
        if len(goal) != 144:
            raise ValueError("a goal is 18 doubles")
        w: Work = self.borrow(loads, start)
        begin(w, doubles_in(start), len(start) // 8)
        g = doubles_in(goal)
        w.aiming = True
        w.goal = make_frame(read_vec(g, 0), read_vec(g, 3), read_vec(g, 6), read_vec(g, 9))
        w.position_weight, w.orientation_weight = read_vec(g, 12), read_vec(g, 15)
        with cython.nogil:
            found = reach_tip(w, lowest, highest)
        return self.finish(w, found)

    def place(self, start: bytes) -> bytes:
        """Return the record of a start as it stands, with no tension and no load."""
        w: Work = self.borrow((), start)
        begin(w, doubles_in(start), len(start) // 8)
        for t in range(w.m):
            w.tendons[t].tension = 0.0
        w.load_factor = 0.0
        evaluate(w)
        return self.finish(w, True)

    def new_records(self, count: int) -> Any:
        return np.empty((count, self.size))

    def solve_rows(self, tensions: Any, loads: tuple, start: bytes, records: Any) -> None:
        """Solve each row of tensions into a row of `records`. A row that fails is all NaN."""
        count: Index = len(tensions)
        for array, width in ((tensions, self.m), (records, self.size)):
            if (
                array.shape != (count, width)
                or array.dtype != float
                or not array.flags.c_contiguous
            ):
                raise ValueError("expected contiguous rows of doubles")
        w: Work = self.borrow(loads, start)
        given, out = doubles_of(tensions), doubles_of(records)
        origin, origin_size, size = doubles_in(start), len(start) // 8, self.size
        nan: float = np.nan
        with cython.nogil:
            for row in range(count):
                begin(w, origin, origin_size)
                found: cython.bint = True
                for t in range(w.m):
                    tension = given[row * w.m + t]
                    w.tendons[t].tension = tension
                    found = found and isfinite(tension) and tension >= 0.0
                if found and equilibrate(w):
                    write_record(w, True, out, row * size)
                else:
                    for k in range(size):
                        out[row * size + k] = nan
        self.give_back(w)

    def linearize(self, state: bytes, loads: tuple, link: Index) -> Any:
        """Return, for each joint of an equilibrium with its tensions held, a row that holds:

        its twist (v, ω) at the origin of `link`, its moment arms, and its turn per unit of a wrench
        (force, moment) there and per unit of each tension.
        """
        w: Work = self.borrow(loads, state)
        begin(w, doubles_in(state), len(state) // 8)
        half = 6 + w.m
        result = np.zeros((w.n, 2 * half))
        out = doubles_of(result)
        evaluate(w)
        hold_stops(w)
        for j in range(w.n):
            joint = joint_at(w, j)
            joint.held = joint.held or not joint.low < joint.s < joint.high
            if j < link <= w.n:
                lever = sub(w.joints[link - 1].link.origin, joint.contact.origin)
                write_vec(out, 2 * half * j, cross(joint.contact.z, lever))
                write_vec(out, 2 * half * j + 3, joint.contact.z)
            for t in range(w.m):
                out[2 * half * j + 6 + t] = span_at(w, j, t).arm
        factor(w, 1e-4 * LEAST_SHIFT)
        for column in range(half):
            for j in range(w.n):
                w.joints[j].step = (1.0 if column < 6 else -1.0) * out[2 * half * j + column]
            substitute(w, 0.0)
            for j in range(w.n):
                out[2 * half * j + half + column] = w.joints[j].step
        self.give_back(w)
        return result
