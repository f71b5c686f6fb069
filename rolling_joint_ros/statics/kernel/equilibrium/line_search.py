"""Moves the chain along a step, as far as the forces keep doing work on it."""

from typing import Any

import cython
from cython.cimports.libc.math import fabs

from ..layouts import JointPtr
from ..mechanics.balance import Balance, hold_stops
from ..mechanics.chain import Chain, blocked
from ..mechanics.contact.survey import least_room, mark_room, room_used
from ..mechanics.kinematics import place_links
from ..mechanics.lookup import look_up_surfaces
from ..mechanics.model import (
    Model,
    energy_gained,
    has_friction,
    has_obstacles,
    mark_energy,
    must_stop,
    sum_terms,
)
from ..memory import Doubles, Index, new_records
from ..vectors import add, norm1, times, zero

# A loaded link may at first turn this many times as far as a joint does, in one step.
LEAST_BEND = 3.0
# A step that needs more room than there is, is cut to this share of what would fit.
ROOM_MARGIN = 0.9

Move: Any = cython.struct(
    step=cython.double,  # δφ
    stride=cython.double,  # δs
    pace=cython.double,  # dφ per step, where the search is now
    first_s=cython.double,  # where the step begins
    first_angle=cython.double,
    first_piece=cython.double,
)
MovePtr: Any = cython.typedef(cython.pointer(Move))


@cython.final
@cython.cclass
class Line:
    moves: MovePtr
    memory: list

    def __init__(self, n: Index) -> None:
        self.memory = []
        self.moves = cython.cast("MovePtr", new_records(self.memory, n, cython.sizeof(Move)))


@cython.cfunc
@cython.nogil
def step_size(model: Model, steps: Doubles, bend: float) -> float:
    """Return the step's size in radians.

    That is the largest turn of a joint, or of a link that carries loads divided by `bend`.
    """
    largest, largest_turn, turn = 0.0, 0.0, zero()
    for j in range(model.chain.n):
        largest = max(largest, fabs(steps[j]))
        if j < model.loading.loaded:
            turn = add(turn, times(steps[j], model.chain.joints[j].contact.z))
            largest_turn = max(largest_turn, norm1(turn))
    return max(largest, largest_turn / bend)


@cython.cfunc
@cython.nogil
def begin_line(line: Line, model: Model, steps: Doubles) -> float:
    """Remember the contacts, turn the steps δφ into δs, and return the energy's slope."""
    slope = 0.0
    for j in range(model.chain.n):
        joint, move = model.chain.joints + j, line.moves + j
        move.step = 0.0 if blocked(joint, steps[j]) or fabs(steps[j]) < 1e-16 else steps[j]
        move.stride = move.step * joint.roll
        move.first_s, move.first_angle, move.first_piece = joint.s, joint.angle, joint.piece
        slope += model.balance.equations[j].gradient * move.step
    return slope


@cython.cfunc
@cython.nogil
def turn_to(chain: Chain, joint: JointPtr, move: MovePtr, angle: float, stop: float) -> cython.void:
    """Find the contact, between the first one and the stop, at which the joint has this angle."""
    near, far = move.first_s, stop
    for _iteration in range(60):
        shift = (angle - joint.angle) * joint.roll
        if fabs(shift) < 1e-15 * joint.size or (joint.s == stop and shift * move.stride > 0.0):
            break
        if shift * move.stride > 0.0:
            near = joint.s
        else:
            far = joint.s
        s = joint.s + shift
        if (s - near) * (s - far) >= 0.0:
            s = stop if far == stop and joint.s != stop else 0.5 * (near + far)
        joint.s = s
        look_up_surfaces(chain, joint)


@cython.cfunc
@cython.inline
@cython.nogil
def move_links(line: Line, model: Model, fraction: float) -> cython.bint:
    stopped: cython.bint = False
    for j in range(model.chain.n):
        joint, move = model.chain.joints + j, line.moves + j
        stop = joint.high if move.stride > 0.0 else joint.low
        reach = 1e-13 * joint.size if move.stride > 0.0 else -1e-13 * joint.size
        joint.s = move.first_s + fraction * move.stride
        if fraction > 0.0 and (joint.s + reach - stop) * move.stride > 0.0:
            joint.s = stop
        look_up_surfaces(model.chain, joint)
        move.pace = move.stride * (joint.child_curvature - joint.parent_curvature)
        if joint.piece != move.first_piece:
            # The energy is smooth in the angle, but has a kink in s where the curvature jumps.
            turn_to(model.chain, joint, move, move.first_angle + fraction * move.step, stop)
            move.pace = move.step
        if joint.s == stop and move.stride != 0.0:
            move.pace, stopped = 0.0, True
    place_links(model.chain)
    return stopped


@cython.cfunc
@cython.nogil
def advance(line: Line, model: Model, fraction: float) -> cython.bint:
    """Go to a fraction of the step and evaluate. Return whether a joint ran into a stop."""
    stopped = move_links(line, model, fraction)
    sum_terms(model)
    return stopped


@cython.cfunc
@cython.nogil
def shorten_for_obstacles(line: Line, model: Model, fraction: float) -> float:
    """After `begin_line`, return the part of a fraction in which no link can pass an obstacle."""
    if not has_obstacles(model):
        return fraction
    mark_room(model.touching)
    turns = 0.0
    for j in range(model.chain.n):
        turns += fabs(line.moves[j].step)
    sure = least_room(model.touching) / (2.0 * model.touching.reach)  # no lever is longer
    while fraction * turns > sure:
        move_links(line, model, fraction)
        used = room_used(model.touching, model.chain)
        if not used > 1.0:
            break
        fraction *= ROOM_MARGIN / used
    return fraction


@cython.cfunc
@cython.nogil
def take_whole_step(line: Line, model: Model, steps: Doubles) -> cython.void:
    begin_line(line, model, steps)
    advance(line, model, shorten_for_obstacles(line, model, 1.0))


@cython.cfunc
@cython.nogil
def energy_noise(line: Line, balance: Balance) -> float:
    """Only moving joints add rounding, so a weak section can settle after a strong one."""
    scale = 0.0
    for j in range(balance.n):
        if line.moves[j].stride != 0.0:
            scale = max(scale, balance.equations[j].scale)
    return 1e-14 * balance.n * scale


@cython.cfunc
@cython.nogil
def present_slope(line: Line, balance: Balance) -> float:
    slope = 0.0
    for j in range(balance.n):
        slope += balance.equations[j].gradient * line.moves[j].pace
    return slope


@cython.cfunc
@cython.nogil
def search_line(line: Line, model: Model, steps: Doubles, fraction: float, enough: float) -> float:
    """Bisect for a fraction of the step where the energy is lower and its slope has flattened.

    The first trial also passes if it brings the imbalance below `enough`. Return the fraction
    taken, which is zero when there is none.
    """
    mark_energy(model)
    first_slope = begin_line(line, model, steps)
    noise = energy_noise(line, model.balance)
    flat = (0.3 if has_friction(model) else 0.8) * -first_slope + model.balance.tolerance * noise
    fraction = shorten_for_obstacles(line, model, fraction)
    low, high = 0.0, fraction
    for trial in range(60):
        stopped = advance(line, model, fraction)
        if trial == 0 and enough > 0.0:
            hold_stops(model.balance, model.chain)
            if model.balance.imbalance < enough:
                return fraction
        if must_stop(model) or not first_slope < 0.0:
            break
        lower: cython.bint = energy_gained(model) <= noise + 1e-4 * fraction * first_slope
        slope = present_slope(line, model.balance)
        if lower and slope <= flat and (trial == 0 or stopped or slope >= -flat):
            return fraction
        # The slope jumps where a joint meets its stop, and may never be flat.
        if lower and stopped and high - low < 0.1 * high:
            return fraction
        if lower and slope < 0.0:
            low = fraction
        else:
            high = fraction
        fraction = 0.5 * (low + high)
    advance(line, model, low)
    return low
