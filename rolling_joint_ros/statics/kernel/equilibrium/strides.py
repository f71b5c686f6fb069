"""Among obstacles, goes from a start's commands to new ones in strides.

Descent never passes through an obstacle, but in one long jump it could go round one that the real,
slow motion meets. So a stride that turns the joints far is taken back, and tried again shorter:

    begin_strides(…)
    while take_next_stride(…, whether the commands at next_share(…) have an equilibrium):
        pass

With friction, the tendons still slide from the start, so the strides only choose the branch.
"""

import cython
from cython.cimports.libc.math import fabs

from ..mechanics.chain import restore_contacts, save_contacts
from ..mechanics.contact.pressing import forget_forces
from ..mechanics.contact.survey import least_room, mark_room
from ..mechanics.kinematics import place_chain
from ..mechanics.model import Model, must_stop
from ..memory import Doubles, Index, new_doubles
from ..vectors import clamp

STRIDE_TURN = 0.3  # rad, summed over the joints
STRIDE_MARGIN = 0.7  # the share of that, which a stride aims at
LEAST_STRIDE = 1e-3  # of the way. Where so short a one turns far, the chain snaps
MOST_CUT = 0.1
MOST_STRETCH = 4.0
MOST_FAILED_STRIDES = 4


@cython.final
@cython.cclass
class Strides:
    done: float  # the share of the way
    length: float  # of the next one
    failures: Index
    contacts: Doubles  # where the last one ended
    angles: Doubles
    tensions: Doubles
    free_turn: float  # from there, within which no link comes to an obstacle
    from_rest: cython.bint
    first: Doubles  # the commands at both ends of the way
    last: Doubles
    memory: list

    def __init__(self, n: Index, m: Index) -> None:
        self.memory = memory = []  # type: list
        self.contacts, self.angles = new_doubles(memory, n), new_doubles(memory, n)
        self.tensions = new_doubles(memory, m)
        self.first, self.last = new_doubles(memory, m), new_doubles(memory, m)


@cython.cfunc
@cython.nogil
def keep_stride(strides: Strides, model: Model) -> cython.void:
    save_contacts(strides.contacts, model.chain)
    for j in range(model.chain.n):
        strides.angles[j] = model.chain.joints[j].angle
    for t in range(model.chain.m):
        strides.tensions[t] = model.pulls.tendons[t].tension
    mark_room(model.touching)
    strides.free_turn = 0.5 * least_room(model.touching) / model.touching.reach


@cython.cfunc
@cython.nogil
def begin_strides(strides: Strides, model: Model) -> cython.void:
    """At a start whose gaps have been measured."""
    strides.done, strides.length, strides.failures = 0.0, 1.0, 0
    keep_stride(strides, model)


@cython.cfunc
@cython.inline
@cython.nogil
def next_share(strides: Strides) -> float:
    return min(strides.done + strides.length, 1.0)


@cython.cfunc
@cython.inline
@cython.nogil
def next_command(strides: Strides, t: Index) -> float:
    return strides.last[t] + (1.0 - next_share(strides)) * (strides.first[t] - strides.last[t])


@cython.cfunc
@cython.nogil
def take_next_stride(strides: Strides, model: Model, found: cython.bint) -> cython.bint:
    """Keep the last stride or take it back, and return whether there is another."""
    share, turn = next_share(strides), 0.0
    for j in range(model.chain.n):
        turn += fabs(model.chain.joints[j].angle - strides.angles[j])
    strides.failures += 0 if found else 1
    is_hopeless: cython.bint = (
        strides.failures > MOST_FAILED_STRIDES or model.touching.start_overlaps
    )
    if must_stop(model) or (is_hopeless and not found):
        return False
    length, longest = share - strides.done, max(STRIDE_TURN, strides.free_turn)
    factor = clamp(STRIDE_MARGIN * longest / max(turn, LEAST_STRIDE), MOST_CUT, MOST_STRETCH)
    if found and (turn <= longest or length < 2.0 * LEAST_STRIDE):
        strides.done, strides.length = share, max(factor * length, LEAST_STRIDE)
        keep_stride(strides, model)
        return share < 1.0
    # After a failure on the way it goes further, and after one at the end it comes closer first.
    strides.length = factor * length if found else 0.5 * length if share == 1.0 else 2.0 * length
    restore_contacts(model.chain, strides.contacts)
    place_chain(model.chain)
    forget_forces(model.touching)
    for t in range(model.chain.m):
        model.pulls.tendons[t].tension = strides.tensions[t]
    return True
