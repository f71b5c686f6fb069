"""What a search varies, and the way from a motor's command to a tendon's length."""

import cython
from cython.cimports.libc.math import copysign, fabs

from ..layouts import Transmission
from ..mechanics.model import Model
from ..memory import Doubles, Index, new_doubles
from ..vectors import clamp, inner

# A search varies the tensions of the driven tendons,
TENSIONS = 0
# or the lengths of springs that stand in for all tendons, and whose total tension keeps its limits,
SPRINGS = 1
# or the displacements that the motors can command.
POSITIONS = 2

# A tendon that moves by less than this many link sizes has not moved, to either side.
STILL = 1e-6


@cython.final
@cython.cclass
class Drive:
    """Each array has a displacement for each tendon, unless its comment says otherwise."""

    kind: Index
    transmission: Transmission
    has_play: cython.bint  # there is backlash, and the start says where the tendons lie in it
    before: Doubles  # of the tendons, at the start
    commanded: Doubles  # on the motors' side of the play
    pulled: Doubles  # on the tendons' side
    pressing: Doubles  # the commands before they were eased off the stops
    stiffnesses: Doubles  # the tendons' own, while springs stand in for them
    floor: float  # the pretension, which is the least that counts as a typical total
    ceiling: float  # of the total tension, where no solve keeps it
    memory: list

    def __init__(self, m: Index) -> None:
        self.memory = memory = []  # type: list
        self.kind, self.has_play, self.floor, self.ceiling = TENSIONS, False, 0.0, 0.0
        self.before, self.stiffnesses = new_doubles(memory, m), new_doubles(memory, m)
        self.pressing = new_doubles(memory, m)
        self.commanded, self.pulled = new_doubles(memory, m), new_doubles(memory, m)


@cython.cfunc
@cython.inline
@cython.nogil
def command_count(drive: Drive, model: Model) -> Index:
    return drive.transmission.rank if drive.kind == POSITIONS else model.pulls.count


@cython.cfunc
@cython.inline
@cython.nogil
def displacement_by(drive: Drive, t: Index, step: Doubles) -> float:
    """Return how far a step of the search's positions commands a tendon in."""
    rank = drive.transmission.rank
    return inner(drive.transmission.basis + t * rank, step, rank)


@cython.cfunc
@cython.inline
@cython.nogil
def half_play(drive: Drive, t: Index) -> float:
    return drive.transmission.half_plays[t] if drive.has_play else 0.0


@cython.cfunc
@cython.inline
@cython.nogil
def is_in_play(drive: Drive, t: Index) -> cython.bint:
    return fabs(drive.commanded[t] - drive.before[t]) < half_play(drive, t)


@cython.cfunc
@cython.nogil
def pull_tendons(lengths: Doubles, drive: Drive) -> cython.bint:
    """Take the commands through the play, to unstretched lengths. Return False if one is < 0."""
    possible: cython.bint = True
    for t in range(drive.transmission.m):
        commanded, half = drive.commanded[t], half_play(drive, t)
        drive.pulled[t] = clamp(drive.before[t], commanded - half, commanded + half)
        lengths[t] = drive.transmission.free_lengths[t] - drive.pulled[t]
        possible = possible and lengths[t] >= 0.0
    return possible


@cython.cfunc
@cython.nogil
def project_commands(drive: Drive) -> cython.void:
    """Take the nearest displacements that the motors can command."""
    m, rank, amounts = drive.transmission.m, drive.transmission.rank, drive.pulled
    for a in range(rank):
        amounts[a] = 0.0
        for t in range(m):
            amounts[a] += drive.transmission.basis[t * rank + a] * drive.commanded[t]
    for t in range(m):
        drive.commanded[t] = displacement_by(drive, t, amounts)


@cython.cfunc
@cython.nogil
def command_equilibrium(drive: Drive, model: Model) -> cython.void:
    """Set the commands that hold the present shape and tensions, if each tendon has a motor."""
    for t in range(model.chain.inputs):
        tendon, half = model.chain.tendons + t, half_play(drive, t)
        pulled = drive.transmission.free_lengths[t] - tendon.length
        if tendon.stiffness > 0.0:
            pulled += model.pulls.tendons[t].tension / tendon.stiffness
        if half > 0.0 and fabs(pulled - drive.before[t]) < STILL * STILL * model.chain.size:
            drive.commanded[t] = clamp(drive.commanded[t], pulled - half, pulled + half)
        else:
            drive.commanded[t] = pulled + copysign(half, pulled - drive.before[t])
