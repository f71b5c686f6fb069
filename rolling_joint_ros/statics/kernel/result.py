"""Writes a result, and begins a solve from one. `result_type` in `layouts.py` has its layout."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import exp, fabs, sqrt

from .commands.aim import Aim
from .commands.goal import measure_miss
from .equilibrium.search import Equilibrator
from .layouts import NO_PULLEYS, SUMMARY, Pose, PosePtr, PoseRow, Summary, SummaryPtr, VecPtr
from .mechanics.balance import is_limp
from .mechanics.capstan import guide_at
from .mechanics.chain import blocked, on_stop, span_at
from .mechanics.contact.carrying import begin_touching, write_touches
from .mechanics.kinematics import HOLE_GAP, place_at_rest, place_chain
from .mechanics.model import Model, checksum_of_loads, has_friction, has_obstacles
from .mechanics.pulleys import pull_of_loops, taut_way
from .mechanics.pulls import span_pull
from .memory import Doubles, Index, PlainRecord, address_of, doubles_of
from .vectors import Frame, Vec, add, clamp, copy_into, fill, times, unrotate, vec, world_frame


@cython.final
@cython.cclass
class Result:
    """One record, with a pointer to each of its fields."""

    size: Index  # in doubles
    numbers: Doubles
    summary: SummaryPtr
    poses: PosePtr
    contacts: Doubles
    joint_angles: Doubles
    at_stop: Doubles
    limp: Doubles
    contact_forces: VecPtr
    contact_points: VecPtr
    tensions: Doubles
    tendon_lengths: Doubles
    tie_tensions: Doubles
    grips: Doubles
    span_tensions: Doubles
    record: object

    def __init__(self, dtype: Any) -> None:
        self.record = record = np.zeros(1, dtype)
        self.size, self.numbers = len(record.view(float)), doubles_of(record.view(float))
        self.summary = cython.cast("SummaryPtr", address_of(record["summary"]))
        self.poses = cython.cast("PosePtr", address_of(record["poses"][0]))
        self.contacts = doubles_of(record["contacts"])
        self.joint_angles = doubles_of(record["joint_angles"])
        self.at_stop, self.limp = doubles_of(record["at_stop"]), doubles_of(record["limp"])
        self.contact_forces = cython.cast("VecPtr", address_of(record["contact_forces"][0]))
        self.contact_points = cython.cast("VecPtr", address_of(record["contact_points"][0]))
        self.tensions = doubles_of(record["tensions"])
        self.tendon_lengths = doubles_of(record["tendon_lengths"])
        self.tie_tensions = doubles_of(record["tie_tensions"])
        self.grips = doubles_of(record["grips"])
        self.span_tensions = doubles_of(record["span_tensions"])


@cython.cfunc
def bytes_of(result: Result) -> bytes:
    if cython.compiled:
        size = result.size * cython.sizeof(cython.double)
        return cython.cast(cython.p_char, result.numbers)[:size]
    else:
        return result.record.tobytes()  # type: ignore[attr-defined]


@cython.cfunc
def summary_in(record: bytes) -> SummaryPtr:
    if cython.compiled:
        return cython.cast(SummaryPtr, cython.cast(cython.p_char, record))
    else:
        return PlainRecord(np.frombuffer(record, SUMMARY, 1)[0])


@cython.cfunc
@cython.inline
@cython.nogil
def pose_of(f: Frame) -> Pose:
    return Pose(
        x=PoseRow(x=f.x.x, y=f.y.x, z=f.z.x, origin=f.origin.x),
        y=PoseRow(x=f.x.y, y=f.y.y, z=f.z.y, origin=f.origin.y),
        z=PoseRow(x=f.x.z, y=f.y.z, z=f.z.z, origin=f.origin.z),
        last=PoseRow(x=0.0, y=0.0, z=0.0, origin=1.0),
    )


@cython.cfunc
@cython.inline
@cython.nogil
def contact_force(model: Model, j: Index) -> Vec:
    force = times(-1.0, unrotate(model.chain.joints[j].contact, model.loading.burdens[j].force))
    for t in range(model.chain.m):
        if model.chain.tendons[t].first_joint <= j < model.chain.tendons[t].joints:
            tension = model.pulls.tendons[t].tension * span_pull(model.pulls, j, t).ratio
            span, size = span_at(model.chain, j, t), model.chain.joints[j].size
            direction = span.direction
            if fabs(direction.x) * (span.length + HOLE_GAP * size) < 1e-14 * size:
                direction = vec(0.0, direction.y, direction.z)  # holes meet, and x is rounding
            pulleys = model.chain.pulleys + span.pulleys
            if span.pulleys != NO_PULLEYS and pulleys.turns > 0.0:
                way = taut_way(model.chain.joints + j, span, pulleys)
                direction = add(direction, pull_of_loops(way, pulleys.turns))
            force = add(force, times(tension, direction))
    return force


@cython.cfunc
@cython.nogil
def write_friction(result: Result, model: Model, t: Index) -> cython.void:
    """Write a tendon's grips, and its tensions from hole to hole: in a link, across a joint, …"""
    m, tendon = model.chain.inputs, model.chain.tendons + t
    at_base = model.pulls.tendons[t].tension
    result.span_tensions[t] = at_base
    for j in range(model.chain.n):
        grip, across, beyond = 0.0, 0.0, 0.0
        if j < tendon.joints:
            guide = guide_at(model.friction, j, t)
            next_grip = guide_at(model.friction, j + 1, t).grip if j + 1 < tendon.joints else 0.0
            grip, across = guide.grip, at_base * span_pull(model.pulls, j, t).ratio
            beyond = across * exp(tendon.friction * next_grip * guide.parent_bend.angle)
        result.grips[j * m + t] = grip
        result.span_tensions[(2 * j + 1) * m + t] = across
        result.span_tensions[(2 * j + 2) * m + t] = beyond


@cython.cfunc
@cython.nogil
def write_result(
    result: Result, aim: Aim, search: Equilibrator, model: Model, found: cython.bint
) -> cython.void:
    residual = 0.0
    result.poses[0] = pose_of(world_frame())
    for j in range(model.chain.n):
        joint, gradient = model.chain.joints + j, model.balance.equations[j].gradient
        result.poses[j + 1] = pose_of(joint.link)
        result.contacts[j], result.joint_angles[j] = joint.s, joint.angle
        result.at_stop[j], result.limp[j] = on_stop(joint), is_limp(model.balance, j)
        result.contact_forces[j] = contact_force(model, j)
        result.contact_points[j] = joint.contact.origin
        if not blocked(joint, -gradient):
            residual = max(residual, fabs(gradient))
    for t in range(model.chain.inputs, model.chain.m):
        result.tie_tensions[t - model.chain.inputs] = model.pulls.tendons[t].tension
    for t in range(model.chain.inputs):
        result.tensions[t] = model.pulls.tendons[t].tension
        result.tendon_lengths[t] = model.chain.tendons[t].length
        if has_friction(model):
            write_friction(result, model, t)
    if has_obstacles(model):
        write_touches(model.touching, model.chain, found)
    result.summary[0] = Summary(
        joints=model.chain.n,
        tendons=model.chain.inputs,
        found=found,
        stable=found and search.stable,
        residual=residual,
        iterations=model.budget.iterations,
        miss=sqrt(measure_miss(aim.goal, model)),
        determined=aim.choice.determined,
        loads=checksum_of_loads(model),
        request=0.0,
    )


@cython.cfunc
@cython.nogil
def read_guess(model: Model, result: Result, start: Doubles, size: Index) -> cython.void:
    """Go to the contacts and tensions of a record of this size; with none, to rest."""
    if size:
        shared = min(size, result.size)
        copy_into(result.numbers, start, shared)
        fill(result.numbers + shared, 0.0, result.size - shared)
        for j in range(model.chain.n):
            joint = model.chain.joints + j
            joint.s = clamp(result.contacts[j], joint.low, joint.high)
    else:
        place_at_rest(model.chain)
    for t in range(model.chain.inputs):
        model.pulls.tendons[t].tension = result.tensions[t] if size else 0.0
    for t in range(model.chain.inputs, model.chain.m):
        tie = t - model.chain.inputs
        model.pulls.tendons[t].tension = result.tie_tensions[tie] if size else 0.0


@cython.cfunc
@cython.nogil
def read_start(model: Model, result: Result, start: Doubles, size: Index) -> cython.void:
    """As `read_guess`, and the tendons also slide from there."""
    read_guess(model, result, start, size)
    if has_obstacles(model):
        begin_touching(model.touching, model.chain)
    if has_friction(model):
        place_chain(model.chain)
        for j in range(model.chain.n):
            for t in range(model.chain.inputs):
                guide, k = guide_at(model.friction, j, t), j * model.chain.inputs + t
                guide.start_length = span_at(model.chain, j, t).length
                guide.given_grip = guide.start_grip = result.grips[k] if size else 0.0
