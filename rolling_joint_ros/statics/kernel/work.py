"""The memory of one solve, by job. A solve owns its `Work`, so threads share nothing that changes.

Only `engine.py`, `solves.py` and `reaching.py` take it whole. Any other function takes its parts.
"""

from typing import Any

import cython
import numpy as np

from .commands.aim import Aim
from .equilibrium.conditions import make_room_for_pairs
from .equilibrium.search import Equilibrator
from .equilibrium.sticking import FIRST_PRESLIDE
from .layouts import TOUCHED, Touched, TouchedPtr
from .mechanics.contact.touching import make_room_for_touches
from .mechanics.model import Model, note_what_varies
from .memory import Doubles, Index, new_doubles, numbers_in, records_of
from .result import Result, read_start


@cython.final
@cython.cclass
class Work:
    model: Model
    search: Equilibrator
    aim: Aim
    result: Result
    lengths: Doubles  # as they were given
    between: Doubles  # on the way to them
    row_touches: list  # of each row of a batch
    memory: list

    def __init__(self, tables: Any, result_type: Any) -> None:
        n, m = tables.spans.shape
        self.model, self.aim, self.result = Model(tables), Aim(n, m), Result(result_type)
        self.search = Equilibrator(n, m, self.model.friction.count)
        self.memory = []
        self.lengths, self.between = new_doubles(self.memory, m), new_doubles(self.memory, m)


@cython.cfunc
@cython.nogil
def begin(work: Work, start: Doubles, size: Index) -> cython.void:
    """Forget the last solve, and begin at a record of this many doubles."""
    work.search.stable = False
    work.aim.choice.determined = True
    work.model.loading.factor = 1.0
    work.model.friction.preslide = FIRST_PRESLIDE * work.model.chain.size
    work.model.pulls.count = 0
    for t in range(work.model.chain.m):
        pull, tendon = work.model.pulls.tendons + t, work.model.chain.tendons + t
        pull.firmness = 0.0 if t < work.model.chain.inputs else tendon.stiffness
        pull.reference, pull.anchor = 0.0, tendon.free_length
    note_what_varies(work.model)
    read_start(work.model, work.result, start, size)
    work.search.strides.from_rest = size == 0
    for t in range(work.model.chain.inputs):
        work.search.strides.first[t] = work.model.pulls.tendons[t].tension


@cython.cfunc
def prepare_contacts(work: Work, guesses: bytes) -> cython.void:
    """Once there are obstacles. `guesses` are the touches of the start."""
    touching = work.model.touching
    make_room_for_touches(touching)
    if touching.capacity > work.search.conditions.touch_capacity:
        make_room_for_pairs(work.search.conditions, touching.capacity)
    touching.guesses = guesses
    if cython.compiled:
        touching.start_touches = cython.cast(TouchedPtr, cython.cast(cython.p_char, guesses))
        touching.start_count = len(guesses) // cython.sizeof(Touched)
    else:
        rows = np.frombuffer(guesses, TOUCHED)
        touching.start_touches, touching.start_count = records_of([], rows), len(rows)


@cython.cfunc
def written_touches(work: Work) -> bytes:
    count = work.model.touching.written_count
    if count == 0:
        return b""
    written = work.model.touching.written
    if cython.compiled:
        return cython.cast(cython.p_char, written)[: count * cython.sizeof(Touched)]
    else:
        rows = [
            tuple(numbers_in(getattr(written[k], n)) for n in TOUCHED.names) for k in range(count)
        ]
        return np.array(rows, TOUCHED).tobytes()
