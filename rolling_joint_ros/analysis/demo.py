"""A motion that shows a mechanism off: smooth, and over a good part of its range."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rolling_joint_ros.analysis.gestures import gestures
from rolling_joint_ros.analysis.sampling import (
    TOTAL_TENSION,
    displacements_for,
    held_actuation,
    tensions_set_shape,
)
from rolling_joint_ros.errors import RollingJointError
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.statics.forward import ForwardSolver, core_of, solver_on
from rolling_joint_ros.statics.loads import Load, WorldLoad

STEPS = 250
"""In one round of the commands. The force takes two."""
_LEAD_IN = STEPS // 2
_SMOOTH = 0.035
"""The longest step of the tip, in lengths of the chain."""


@dataclass(frozen=True)
class Demo:
    """Each array has a row for each step: first those that lead in, then two rounds that repeat.

    `mode` is the kind of the `commands`: tensions, unless those set no shape. `forces` act along x,
    on the last link. A hand has no forces, and its gestures fill both rounds.
    """

    mode: str
    commands: Array
    tensions: Array
    forces: Array
    origins: Array
    period: int = STEPS

    def row(self, step: int) -> int:
        return step if step < _LEAD_IN else _LEAD_IN + (step - _LEAD_IN) % (2 * STEPS)

    def round(self, count: int) -> Array:
        """Return this many rows of commands, evenly over one round."""
        return self.commands[_LEAD_IN + np.arange(count) * self.period // count]

    def bounds(self, mechanism: Mechanism) -> tuple[Array, float]:
        """Return the centre and the radius of a ball in which the links and the arrow stay."""
        points = np.vstack(
            [self.origins.reshape(-1, 3), mechanism.poses(mechanism.rest_contacts)[:, :3, 3]]
        )
        for digit in digits_of(mechanism) if mechanism.mounts else ():  # the palm reaches to these
            points = np.vstack(
                [points, (digit.base @ digit.chain.links[0].parent.frame(0.0))[:3, 3]]
            )
        centre = (np.nanmin(points, axis=0) + np.nanmax(points, axis=0)) / 2
        moving = [mechanism.links[k + 1] for k in mechanism.lower_links]
        links = moving if mechanism.mounts else mechanism.links
        size = max(*(link.size for link in links), 0.1 * length_of(mechanism))
        return centre, float(np.nanmax(np.linalg.norm(points - centre, axis=1)) + 0.8 * size)

    @property
    def closes_behind(self) -> bool:
        """Whether the links move towards −z, so that a hand is better seen from that side."""
        moves = np.nanmean(self.origins - self.origins[0], axis=(0, 1))
        return bool(moves[2] < -0.5 * np.linalg.norm(moves))

    @property
    def longest_step(self) -> float:
        steps = np.linalg.norm(np.diff(self.origins[:, -1], axis=0), axis=1)
        return float(np.nan_to_num(steps, nan=np.inf).max())


def demo_of(solver: ForwardSolver, springs: Sequence[Load] = ()) -> Demo:
    """Try ever gentler motions, until the mechanism follows one without a snap."""
    mechanism, tried = solver.mechanism, []
    phases = np.arange(-_LEAD_IN, 2 * STEPS) / STEPS
    if mechanism.mounts:
        commands = gestures(core_of(solver), phases / 2)
        demo = _followed(solver, springs, held_actuation(mechanism), commands, 0 * phases)
        return replace(demo, period=2 * STEPS)
    fade = np.sin(np.pi / 2 * np.clip(1 + phases * STEPS / _LEAD_IN, 0, 1)) ** 2
    push = 0.15 * TOTAL_TENSION / len(mechanism.joints) * np.sin(np.pi * phases) * fade
    rest, most = mechanism.poses(mechanism.rest_contacts)[-1, :3, 3], _SMOOTH * length_of(mechanism)

    def faults(demo: Demo) -> tuple[float, float]:
        """A snap on the way is worse than one from the rest pose, which may be no equilibrium."""
        first = np.nan_to_num(np.linalg.norm(demo.origins[0, -1] - rest), nan=np.inf)
        return max(demo.longest_step, most), max(float(first), most)

    if tensions_set_shape(core_of(solver)):
        mode, candidates = "tension", _tensions(solver, springs, phases, fade)
    else:
        mode, candidates = held_actuation(mechanism), _positions(solver, phases, fade)
    for commands in candidates:
        for share in (1.0, 0.2):
            tried.append(_followed(solver, springs, mode, commands, share * push))
            if faults(tried[-1]) == (most, most):
                return tried[-1]
    return min(tried, key=faults)


def length_of(mechanism: Mechanism) -> float:
    """Return that of the longest digit, from the world's origin."""
    origins, lengths = mechanism.poses(mechanism.rest_contacts)[:, :3, 3], []
    for digit in digits_of(mechanism):
        steps = np.diff(origins[digit.links], axis=0, prepend=0)
        lengths.append(np.linalg.norm(steps, axis=1).sum() + digit.chain.links[-1].size)
    return float(max(lengths))


def _tensions(
    solver: ForwardSolver, springs: Sequence[Load], phases: Array, fade: Array
) -> Iterator[Array]:
    """First pull on one side after another. Then take the tensions that hold a wave of shapes."""
    mechanism = solver.mechanism
    ends = np.array([holes[-1, 0] for holes in mechanism.holes])
    waves = np.sin(2 * np.pi * phases[:, None] - np.arctan2(ends[:, 2], ends[:, 0])) * fade[:, None]
    if all(mechanism.sprung):  # there the total matters too
        yield TOTAL_TENSION * (1 + waves) / len(ends)
    else:
        yield TOTAL_TENSION * (1 + 0.6 * waves) / np.sum(1 + 0.6 * waves, axis=1, keepdims=True)
    smooth = solver_on(core_of(solver).frictionless, ForwardSolver)
    limits: dict[str, Any] = {"pretension": TOTAL_TENSION, "max_tension": TOTAL_TENSION}
    for paths in _waves(solver, phases, fade):
        lengths = paths - mechanism.rest_lengths + mechanism.free_lengths
        held = smooth.solve_many(loads=springs, lengths=lengths, path=True, **limits)
        if held.solved.all():
            yield held.tensions


def _positions(solver: ForwardSolver, phases: Array, fade: Array) -> Iterator[Array]:
    mechanism = solver.mechanism
    for paths in _waves(solver, phases, fade):
        pulled = displacements_for(mechanism, paths, TOTAL_TENSION)
        yield pulled @ mechanism.spools_inverse.T if mechanism.motors else pulled


def _waves(solver: ForwardSolver, phases: Array, fade: Array) -> Iterator[Array]:
    """Yield the tendons' paths in a wave that runs along the chain, and then in gentler ones."""
    mechanism = solver.mechanism
    (low, high), rest = np.transpose([j.range for j in mechanism.joints]), mechanism.rest_contacts
    lags = np.linspace(0, 1, len(rest))
    for amplitude in (0.38, 0.2, 0.08):
        swing = amplitude * (high - low) * np.cos(2 * np.pi * phases[:, None] - lags)
        contacts = rest + fade[:, None] * (0.45 * (low + high - 2 * rest) - swing)
        yield core_of(solver).placed(contacts).tendon_lengths


def _followed(
    solver: ForwardSolver, springs: Sequence[Load], mode: str, commands: Array, forces: Array
) -> Demo:
    """The motion goes on into its next turn, so that the seam is judged too."""
    mechanism, state, solve = solver.mechanism, None, getattr(solver, f"solve_{mode}s")
    rows = [*range(len(forces)), *range(_LEAD_IN, _LEAD_IN + 5)]
    origins = np.full((len(rows), len(mechanism.links), 3), np.nan)
    tensions = commands if mode == "tension" else np.zeros((len(forces), len(mechanism.tendons)))
    for step, row in enumerate(rows):
        loads = (WorldLoad(link=-1, force=(forces[row], 0, 0)), *springs)
        try:
            state = solve(commands[row], loads, state, max_iterations=1000)
        except RollingJointError:
            break
        origins[step] = state.poses[:, :3, 3]
        if mode != "tension":
            tensions[row] = state.tensions
    return Demo(mode, commands, tensions, forces, origins)
