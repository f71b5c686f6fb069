"""The tables that a state prints as."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from rolling_joint_ros.model.mechanism import Mechanism, digits_of, input_names
from rolling_joint_ros.statics.obstacles import short_name
from rolling_joint_ros.tabular import COMMAND_UNITS, Summary, Table, fixed

if TYPE_CHECKING:
    from rolling_joint_ros.statics.state import State


def summary_of(state: State, mechanism: Mechanism, actuation: str) -> Summary:
    """`actuation` is the kind of the state's commands, if it has any."""
    title = "Stable equilibrium" if state.stable else "Unstable equilibrium"
    if not state.tip_reached:
        title += f", {1e3 * state.tip_error:.3g} mm from its target"
    if not state.joints_reached:
        title += f", {state.joint_error:.3g} rad from its joint angles"
    if round(1e3 * state.length_error, 3):
        title += f", {1e3 * state.length_error:.3g} mm from its tendon lengths"
    parts = _tips, _joints, _tendons, _ties, _motors, _touches, _overlaps
    tables = [_commands(state, mechanism, actuation)] if actuation else []
    return Summary(title, [*tables, *(part(state, mechanism) for part in parts)])


def _commands(state: State, mechanism: Mechanism, actuation: str) -> Table:
    unit, factor = COMMAND_UNITS[actuation]
    values = factor * np.array(state.commands)
    rows = zip(input_names(mechanism, actuation), (fixed(each, 3) for each in values), strict=True)
    return Table((f"{actuation} to send", f"command ({unit})"), list(rows))


def _tips(state: State, mechanism: Mechanism) -> Table:
    rows = [
        (mechanism.link_names[digit.tip], *map(fixed, 1e3 * state.poses[digit.tip, :3, 3]))
        for digit in digits_of(mechanism)
    ]
    return Table(("tip", "x (mm)", "y (mm)", "z (mm)"), rows)


def _joints(state: State, mechanism: Mechanism) -> Table:
    flags = {"on a stop": state.at_stop, "parting": state.parting, "limp": state.limp}
    flags["ligaments overloaded"] = state.ligament_loads > state._layout.strengths
    angles, forces = np.degrees(state.joint_angles), state.contact_forces
    needed = state.friction_needed
    rows = [
        (
            name,
            *map(fixed, (angles[j], forces[j, 1], np.hypot(*forces[j, ::2]), needed[j])),
            ", ".join(word for word, applies in flags.items() if applies[j]),
        )
        for j, name in enumerate(mechanism.joint_names)
    ]
    return Table(("joint", "angle (deg)", "normal (N)", "shear (N)", "friction needed", ""), rows)


def _tendons(state: State, mechanism: Mechanism) -> Table:
    columns = mechanism.tendon_names, state.tensions, state.tendon_displacements
    rows = [
        (name, fixed(tension, 3), fixed(1e3 * pulled, 3), "" if tension else "slack")
        for name, tension, pulled in zip(*columns, strict=True)
    ]
    return Table(("tendon", "tension (N)", "displacement (mm)", ""), rows)


def _ties(state: State, mechanism: Mechanism) -> Table:
    ties = zip(mechanism.tie_names, state.tie_tensions, strict=True)
    return Table(("tie", "tension (N)"), [(name, fixed(tension, 3)) for name, tension in ties])


def _motors(state: State, mechanism: Mechanism) -> Table:
    motors = zip(mechanism.motor_names, 1e3 * state.motor_torques, strict=True)
    return Table(("motor", "torque (N·mm)"), [(name, fixed(torque)) for name, torque in motors])


def _touches(state: State, mechanism: Mechanism) -> Table:
    rows = [
        (mechanism.link_names[t.link], short_name(t.obstacle), fixed(math.hypot(*t.force), 3))
        for t in state.touches
    ]
    return Table(("link", "touches", "force (N)"), rows)


def _overlaps(state: State, mechanism: Mechanism) -> Table:
    names = mechanism.link_names
    rows = [
        (names[link], names[other], fixed(1e3 * depth)) for link, other, depth in state.overlaps
    ]
    return Table(("link", "passes through", "by (mm)"), rows)
