"""The force on the tip, from measured tensions and lengths.

The force is fitted so that the model has the measured lengths at the measured tensions. Where
tensions alone hold no shape, each tendon is a spring that has its tension at its length. Some
directions change the lengths only to second order, so that a force and its mirror image fit alike.
A linear error analysis would miss that. So the fit is repeated from several starts, and the region
of forces that fit is traced along its weak directions.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dgesvd
from scipy.special import chdtri

from rolling_joint_ros.analysis.sampling import tensions_set_shape
from rolling_joint_ros.errors import InputError, NoEquilibrium
from rolling_joint_ros.model.arrays import Array, Point, frozen
from rolling_joint_ros.statics.chain_core import budget_spent
from rolling_joint_ros.statics.derived import start_with
from rolling_joint_ros.statics.forward import ForwardSolver, core_of
from rolling_joint_ros.statics.kernel import layouts
from rolling_joint_ros.statics.linearization import TENDONS, WRENCH
from rolling_joint_ros.statics.loads import Load, WorldLoad
from rolling_joint_ros.statics.state import State

_USEFUL = 0.1
"""The largest uncertainty of a direction that counts as observable, as a share of `max_force`."""
_FREE = (0.0, 0.0, 0.0)
_PADDING, _AXES = np.zeros((3, 3)), np.eye(3)
_NOTHING = frozen(np.zeros(3)), frozen(np.zeros((0, 3))), frozen([])
_HOPELESS = 1e3
"""The rise of χ² along a direction, beyond which no other solution is looked for."""
_STRAIGHT = 0.95
_FIRMEST = 100.0
"""Of such a spring, in total tensions per link size. A tendon that is softer keeps its own."""
_SIGMAS = 3.0
"""How many standard deviations the traced region spans."""
Fit = tuple[float, Array]  # χ², and the force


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
        budget: tuple[int, int],
        holds_lengths: bool,
    ) -> None:
        self.solver, self.shape, self.tensions, self.point = solver, shape, tensions, point
        self.tension_noise, self.length_noise = noise
        self.max_force, self.link = max_force, len(shape.contacts)
        self._found: dict[bytes, tuple[State, Array]] = {}
        self.stretch = np.array([1 / tendon.stiffness for tendon in solver.mechanism.tendons])
        self.paths = lengths + self.stretch * tensions
        self.taut = tensions > 2 * self.tension_noise  # a slack tendon's length says nothing
        self._core, self._picks = core_of(solver).chains[0], np.eye(len(tensions))[self.taut]
        firmest = _FIRMEST * tensions.sum() / solver.mechanism.typical_size
        self._rates = np.where(self.taut & holds_lengths, 1 / self.stretch.clip(1 / firmest), 0.0)
        self._most, self.spent = budget
        self._start = start_with(shape, tensions)
        self._data = layouts.ForceData(self._picks, self.paths, self._rates, max_force)
        self._loads = (*shape.loads, WorldLoad(link=self.link, force=(1, 0, 0), point=point))
        self.weigh_at(np.zeros(3))

    def state(self, force: Array) -> State:
        return self._under(force)[0]

    def _under(self, force: Array) -> tuple[State, Array]:
        """Return the equilibrium, and the derivatives of its lengths."""
        if (key := force.tobytes()) not in self._found:
            load = WorldLoad(link=self.link, force=force.tolist(), point=self.point)
            loads = (*self.shape.loads, load)
            state = self._core.engine.solve_measured(self._data, loads, self._start, self._most)
            linear = self._core.linearize(state, self.link, self._rates)
            self._found[key] = state, linear.matrix[TENDONS]
        return self._found[key]

    def weigh_at(self, force: Array) -> None:
        """Each sensor's noise moves the springs, and so acts as noise in the lengths' misses."""
        by_references = self._under(force)[1][:, TENDONS]
        by_paths = -by_references * self._rates - np.eye(len(self._rates))
        by_tensions = by_references + by_paths * self.stretch
        spreads = np.hstack([self.tension_noise * by_tensions, self.length_noise * by_paths])
        axes, gains, _ = _svd(spreads[self.taut])
        self.whiten = (axes / gains).T @ self._picks
        self._data = layouts.ForceData(self.whiten, self.paths, self._rates, self.max_force)

    def jacobian(self, force: Array) -> Array:
        state, by_wrench = self.state(force), self._under(force)[1][:, WRENCH]
        by_force = by_wrench[:, :3]
        if any(self.point):
            by_force = by_force + np.cross(by_wrench[:, 3:], state.poses[-1, :3, :3] @ self.point)
        return self.whiten @ by_force

    def fit(self, start: Array, fixed: Array | None = None, shift: float = 0.0) -> Fit:
        """Return the least χ² near a force, and its force.

        Its part along `fixed` is changed by `shift`, and then kept.
        """
        left, axis = max(self._most - self.spent, 1), _FREE if fixed is None else fixed.tolist()
        (x, y, z), (u, v, w) = start.tolist(), axis
        first = x + shift * u, y + shift * v, z + shift * w
        value, force, spent = self._core.engine.fit_force(
            self._data, self._loads, self._start, left, first, axis
        )
        self.spent += spent
        if self.spent > self._most:
            raise NoEquilibrium(budget_spent(self._most), iterations=self.spent)
        return value, np.array(force)

    def axes(self, force: Array) -> tuple[Array, Array]:
        """Return the linear standard deviations, least first, and their directions as rows."""
        _, gains, axes = _svd(np.concatenate([self.jacobian(force), _PADDING]))
        return 1 / np.maximum(gains, 1e-9 / self.max_force), axes

    def weak_axes(self, force: Array) -> list[Array]:
        planar = self.solver.mechanism.is_planar
        return [axis for axis in self.axes(force)[1][1:] if not (planar and abs(axis[2]) > 0.9)]


def estimate_tip_force(
    solver: ForwardSolver,
    tensions: ArrayLike,
    lengths: ArrayLike,
    loads: tuple[Load, ...],
    start: State | None,
    point: Point,
    noise: tuple[float, float],
    max_force: float | None,
    max_iterations: int,
) -> ForceEstimate:
    core_of(solver).require_frictionless("estimate_tip_force")
    for name, value in zip(("tension_noise", "length_noise"), noise, strict=True):
        if not (isinstance(value, float | int) and 0 <= value < math.inf):
            raise InputError(
                f"{name}: got {value!r}; expected a standard deviation of zero or more"
            )
    if max_force is not None and not (
        isinstance(max_force, float | int) and 0 < max_force < math.inf
    ):
        raise InputError(f"max_force: got {max_force!r}; expected a positive force")
    unloaded = solver.solve_tensions(tensions, loads, start, max_iterations=max_iterations)
    near = unloaded if tensions_set_shape(core_of(solver)) else start
    shape = solver.solve_lengths(lengths, loads, near, max_iterations=max_iterations)
    tensions, total = unloaded.tensions, float(unloaded.tensions.sum())
    if not (tensions > 2 * noise[0]).any():
        return ForceEstimate(*_NOTHING, True, unloaded)
    noise = noise[0], max(noise[1], 1e-7 * solver.mechanism.links[-1].size)
    last = start.loads[-1] if start and len(start.loads) > len(loads) else None
    earlier = np.array(last.force) if isinstance(last, WorldLoad) else None
    data = tensions, np.array(lengths), point, noise, max_force or total
    spent = unloaded.iterations + shape.iterations
    if tensions_set_shape(core_of(solver)):
        problem = _Problem(solver, shape, *data, (max_iterations, spent), False)
        if (estimate := _estimate(problem, earlier)).consistent:
            return estimate
        spent = problem.spent  # under this force, only held lengths may keep the shape
    return _estimate(_Problem(solver, shape, *data, (max_iterations, spent), True), earlier)


def _estimate(problem: _Problem, earlier: Array | None) -> ForceEstimate:
    fits, others = _fits(problem, earlier)
    least, force = fits[0]
    if least > _most_misfit(len(problem.whiten)):
        return ForceEstimate(*_NOTHING, False, problem.state(force))
    rivals = np.array([other - force for value, other in fits if value < least + _SIGMAS**2])
    strays = [(other - force) / _SIGMAS for value, other in others if value < least + _SIGMAS**2]
    reaches = np.vstack([_reaches(problem, least, force), rivals / 2, *strays])
    clear = _unambiguous(rivals, 1e-3 * math.hypot(*force.tolist()) + 1e-6 * problem.max_force)
    directions = _svd(reaches @ clear.T)[2][::-1] @ clear if len(clear) else clear
    squares = (reaches @ directions.T) ** 2
    uncertainty = np.sqrt(squares[:3].sum(axis=0) + squares[3:].max(axis=0))
    seen = uncertainty < _USEFUL * problem.max_force
    directions = directions[seen]
    return ForceEstimate(
        frozen(directions.T @ directions @ force),
        frozen(directions),
        frozen(uncertainty[seen]),
        True,
        problem.state(force),
    )


def _fits(problem: _Problem, earlier: Array | None) -> tuple[list[Fit], list[Fit]]:
    """Fit from no force, from an earlier estimate, and from both sides along the weak directions.

    Return the fits, best first, and other forces that may fit too.
    """
    nothing = np.zeros(3)
    at_nothing = problem.weak_axes(nothing)
    problem.weigh_at(force := problem.fit(nothing)[1])
    fits, others = [problem.fit(force)], []
    fits += [] if earlier is None else [problem.fit(earlier)]
    at_force = problem.weak_axes(force)
    for axis in at_force:
        fits += [problem.fit(place) for _, place in _sweep(problem, force, axis, fits[0][0])]
    # The forces that nearly fit lie on a curve. Where it bends, follow it from its other end too.
    if at_nothing and at_force and abs(at_nothing[-1] @ at_force[-1]) < _STRAIGHT:
        others = list(_sweep(problem, nothing, at_nothing[-1], fits[0][0]))
        if (best := min(others, key=lambda fit: fit[0]))[0] < min(fit[0] for fit in fits):
            fits.append(problem.fit(best[1]))
    # On a stop the lengths say little, so a fit may end there although another would be better.
    if any(problem.state((fits := _ranked(fits, problem.max_force))[0][1]).at_stop):
        axes = _AXES[: 2 if problem.solver.mechanism.is_planar else 3] * problem.max_force
        more = [problem.fit(share * axis) for axis in axes for share in (-0.1, -0.03, 0.03, 0.1)]
        fits = _ranked(fits + more, problem.max_force)
    return fits, [fit for fit in others if math.hypot(*fit[1].tolist()) <= problem.max_force]


def _ranked(fits: list[Fit], max_force: float) -> list[Fit]:
    """Keep the plausible ones, if any. Of fits that are equally good, the smallest force leads."""
    sized = [(round(fit[0], 4), math.hypot(*fit[1].tolist()), k) for k, fit in enumerate(fits)]
    return [fits[k] for *_, k in sorted([each for each in sized if each[1] <= max_force] or sized)]


def _sweep(problem: _Problem, first: Array, axis: Array, least: float) -> Iterator[Fit]:
    """Yield the best fits at ever greater distances along an axis, to both sides."""
    for side in (-problem.max_force, problem.max_force):
        place, along = first, 0.0
        for share in (0.02, 0.1, 0.3, 0.7):
            value, place = problem.fit(place, axis, share * side - along)
            along = share * side
            yield value, place
            if value > least + _HOPELESS:
                break


def _reaches(problem: _Problem, least: float, force: Array) -> Array:
    """Return one-sigma offsets: one for each axis, then those met while tracing the weak axes."""
    sigmas, axes = problem.axes(force)
    reaches, met = list(np.minimum(sigmas, problem.max_force)[:, None] * axes), []
    for index, (sigma, axis) in enumerate(zip(sigmas, axes, strict=True)):
        is_flat = problem.solver.mechanism.is_planar and abs(axis[2]) > 0.9
        if sigma < 1e-3 * problem.max_force or is_flat:
            continue
        offsets = []
        for side in (-1, 1):
            place, along, step = force, 0.0, min(sigma, 0.03 * problem.max_force)
            while along < problem.max_force:
                value, place = problem.fit(place, axis, side * step)
                offsets.append((place - force) / max(_SIGMAS, math.sqrt(max(value - least, 0))))
                along, step = along + step, 0.7 * (along + step)
                if value > least + _SIGMAS**2:
                    break
        alongs = np.dot(offsets, axis)
        reaches[index] = offsets[furthest := np.abs(alongs).argmax()]
        met += list(offsets - np.outer(alongs / alongs[furthest], reaches[index]))
    return np.array(reaches + met)


@cache
def _most_misfit(count: int) -> float:
    """Return the χ² that noise exceeds once in 10,000 times."""
    return float(chdtri(count, 1e-4))


def _unambiguous(rivals: Array, least: float) -> Array:
    """Return the directions in which separate solutions do not differ, however small the noise."""
    if np.vdot(rivals, rivals) < least**2:
        return _AXES
    _, gaps, axes = _svd(np.concatenate([rivals, _PADDING]))
    return axes[gaps < least]


def _svd(matrix: Array) -> tuple[Array, Array, Array]:
    """numpy's wrapper takes several times as long as these small decompositions do."""
    left, gains, right, failure = dgesvd(matrix, full_matrices=False)
    return np.linalg.svd(matrix, full_matrices=False) if failure else (left, gains, right)
