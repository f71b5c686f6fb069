"""The force on the tip, from measured tensions and lengths.

The force is fitted so that the model, under the measured tensions, has the measured lengths. Some
directions change the lengths only to second order, so that a force and its mirror image fit alike.
A linear error analysis would miss that. So the fit is repeated from several starts, and the region
of forces that fit is traced along its weak directions.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import null_space
from scipy.optimize import leastsq
from scipy.special import chdtri

from rolling_joint_ros.errors import InputError
from rolling_joint_ros.model.arrays import Array, Point, frozen
from rolling_joint_ros.statics.forward import ForwardSolver, require_frictionless, responses
from rolling_joint_ros.statics.loads import Load, WorldLoad
from rolling_joint_ros.statics.state import State

_USEFUL = 0.1
"""The largest uncertainty of a direction that counts as observable, as a share of `max_force`."""
_SIGMAS = 3.0
"""How many standard deviations the traced region spans."""


@dataclass(frozen=True)
class ForceEstimate:
    """What the tendons show of the force on the tip, in the world's axes."""

    force: Array
    """The force's part along `directions` (N). Its part across them is unknown, and left zero."""
    directions: Array
    """The observable directions, as k×3 orthonormal rows, from the best known; k may be zero."""
    uncertainty: Array
    """The standard deviation along each of them (N)."""
    consistent: bool
    """False if no tip force explains the measurements within their noise. Then k is zero."""
    state: State
    """The equilibrium under a force that fits best."""


class _Problem:
    """The misfit of a force, in standard deviations of the measurements."""

    def __init__(
        self,
        solver: ForwardSolver,
        shape: State,
        tensions: Array,
        lengths: Array,
        point: Point,
        noise: tuple[float, float],
        max_force: float,
    ) -> None:
        self.solver, self.shape, self.tensions, self.point = solver, shape, tensions, point
        self.tension_noise, self.length_noise = noise
        self.max_force, self.link, self._last = max_force, len(shape.contacts), (b"", shape)
        self.stretch = np.array([1 / tendon.stiffness for tendon in solver.mechanism.tendons])
        self.paths = lengths + self.stretch * tensions
        self.taut = tensions > 2 * self.tension_noise  # a slack tendon's length says nothing
        self.weigh_at(np.zeros(3))

    def state(self, force: Array) -> State:
        if force.tobytes() != self._last[0]:
            load = WorldLoad(link=self.link, force=force.tolist(), point=self.point)
            state = self.solver.solve_tensions(self.tensions, (*self.shape.loads, load), self.shape)
            self._last = force.tobytes(), state
        return self._last[1]

    def weigh_at(self, force: Array) -> None:
        """Noise in the tensions acts as more noise in the lengths, through dl/dτ at this force."""
        jacobian = responses(self.solver, self.state(force), 0).lengths_by_tensions
        jacobian = jacobian - np.diag(self.stretch)
        axes, gains, _ = np.linalg.svd(jacobian[self.taut], full_matrices=False)
        spreads = np.hypot(self.tension_noise * gains, self.length_noise)
        self.whiten = (axes / spreads).T @ np.eye(len(self.taut))[self.taut]

    def misfit(self, force: Array) -> Array:
        return self.whiten @ (self.state(force).tendon_lengths - self.paths)

    def jacobian(self, force: Array) -> Array:
        state = self.state(force)
        by_wrench = responses(self.solver, state, self.link).lengths_by_wrench
        by_force = by_wrench[:, :3]
        if any(self.point):
            by_force = by_force + np.cross(by_wrench[:, 3:], state.poses[-1, :3, :3] @ self.point)
        return self.whiten @ by_force

    def fit(self, start: Array, free: Array) -> tuple[float, Array]:
        """Return the least χ², and its force, that moves along the columns of `free` reach."""
        # A faint pull towards the start settles the directions that the data leave open.
        pull = 1e-4 / self.max_force * np.eye(free.shape[1])
        steps = leastsq(
            lambda x: np.concatenate([self.misfit(start + free @ x), pull @ x]),
            np.zeros(free.shape[1]),
            Dfun=lambda x: np.vstack([self.jacobian(start + free @ x) @ free, pull]),
            diag=np.full(free.shape[1], 1 / self.max_force),
            factor=0.03,
            ftol=1e-6,
            maxfev=200,
            full_output=True,
        )[0]
        force = start + free @ steps
        return float(np.sum(self.misfit(force) ** 2)), force

    def axes(self, force: Array) -> tuple[Array, Array]:
        """Return the linear standard deviations, least first, and their directions as rows."""
        _, gains, axes = np.linalg.svd(np.vstack([self.jacobian(force), np.zeros((3, 3))]))
        return 1 / np.maximum(gains, 1e-9 / self.max_force), axes


def estimate_tip_force(
    solver: ForwardSolver,
    tensions: ArrayLike,
    lengths: ArrayLike,
    loads: tuple[Load, ...],
    start: State | None,
    point: Point,
    noise: tuple[float, float],
    max_force: float | None,
) -> ForceEstimate:
    require_frictionless(solver, "estimate_tip_force")
    for name, value in zip(("tension_noise", "length_noise"), noise, strict=True):
        if not (isinstance(value, float | int) and 0 <= value < math.inf):
            raise InputError(
                f"{name}: got {value!r}; expected a standard deviation of zero or more"
            )
    if max_force is not None and not (
        isinstance(max_force, float | int) and 0 < max_force < math.inf
    ):
        raise InputError(f"max_force: got {max_force!r}; expected a positive force")
    unloaded = solver.solve_tensions(tensions, loads, start)
    shape = solver.solve_lengths(lengths, loads, unloaded)
    tensions, total = unloaded.tensions, float(unloaded.tensions.sum())
    nothing = frozen(np.zeros(3)), frozen(np.zeros((0, 3))), frozen([])
    if not (tensions > 2 * noise[0]).any():
        return ForceEstimate(*nothing, True, unloaded)
    noise = noise[0], max(noise[1], 1e-7 * solver.mechanism.links[-1].size)
    problem = _Problem(solver, shape, tensions, np.array(lengths), point, noise, max_force or total)

    fits = _fits(problem)
    least, force = fits[0]
    if least > chdtri(problem.taut.sum(), 1e-4):
        return ForceEstimate(*nothing, False, problem.state(force))
    rivals = np.array([other - force for value, other in fits if value < least + _SIGMAS**2])
    reaches = np.vstack([_reaches(problem, least, force), rivals / 2])
    # Directions in which separate solutions differ are ambiguous, however small the noise.
    _, gaps, axes = np.linalg.svd(np.vstack([rivals, np.zeros((3, 3))]))
    clear = axes[gaps < 1e-3 * np.linalg.norm(force) + 1e-6 * problem.max_force]
    directions = np.linalg.svd(reaches @ clear.T)[2][::-1] @ clear if len(clear) else clear
    uncertainty = np.hypot(
        np.linalg.norm(reaches[:3] @ directions.T, axis=0),
        np.abs(reaches[3:] @ directions.T).max(axis=0),
    )
    seen = uncertainty < _USEFUL * problem.max_force
    directions = directions[seen]
    return ForceEstimate(
        frozen(directions.T @ directions @ force),
        frozen(directions),
        frozen(uncertainty[seen]),
        True,
        problem.state(force),
    )


def _fits(problem: _Problem) -> list[tuple[float, Array]]:
    """Fit from no force, and then from both sides along the weak directions. Best first."""
    _, force = problem.fit(np.zeros(3), np.eye(3))
    problem.weigh_at(force)
    fits = [problem.fit(force, np.eye(3))]
    planar = problem.solver.mechanism.is_planar
    axes = [axis for axis in problem.axes(force)[1][1:] if not (planar and abs(axis[2]) > 0.9)]
    for axis in axes:
        across = null_space(axis[None])
        for side in (-problem.max_force, problem.max_force):
            place, along = force, 0.0
            for share in (0.02, 0.1, 0.3, 0.7):
                _, place = problem.fit(place + (share * side - along) * axis, across)
                along = share * side
                fits.append(problem.fit(place, np.eye(3)))
    plausible = [fit for fit in fits if np.linalg.norm(fit[1]) <= problem.max_force]
    # Among fits that are equally good, the smallest force comes first.
    return sorted(plausible or fits, key=lambda fit: (round(fit[0], 4), np.linalg.norm(fit[1])))


def _reaches(problem: _Problem, least: float, force: Array) -> Array:
    """Return one-sigma offsets: one for each axis, then those met while tracing the weak axes."""
    sigmas, axes = problem.axes(force)
    reaches, met = list(np.minimum(sigmas, problem.max_force)[:, None] * axes), []
    for index, (sigma, axis) in enumerate(zip(sigmas, axes, strict=True)):
        is_flat = problem.solver.mechanism.is_planar and abs(axis[2]) > 0.9
        if sigma < 1e-3 * problem.max_force or is_flat:
            continue
        across, offsets = null_space(axis[None]), []
        for side in (-1, 1):
            place, along, step = force, 0.0, min(sigma, 0.03 * problem.max_force)
            while along < problem.max_force:
                value, place = problem.fit(place + side * step * axis, across)
                offsets.append((place - force) / max(_SIGMAS, math.sqrt(max(value - least, 0))))
                along, step = along + step, 0.7 * (along + step)
                if value > least + _SIGMAS**2:
                    break
        reaches[index] = max(offsets, key=lambda offset: abs(offset @ axis))
        met += [
            offset - (offset @ axis) / (reaches[index] @ axis) * reaches[index]
            for offset in offsets
        ]
    return np.array(reaches + met)
