"""Shares a motor's turn out among the spools behind its differential. See docs/methods.md.

The spools' turns against each other are free coordinates. The energy's gradient along them is the
imbalance of the torques, so Newton's method on them, with a search along each step for the place
where the energy stops falling, ends in a stable balance. Each value is a solve of the digits.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rolling_joint_ros.errors import NoEquilibrium
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.digit import Digit
from rolling_joint_ros.model.mechanism import Mechanism, differential_freedoms, digits_of
from rolling_joint_ros.statics.chain_core import ChainCore, shared_core
from rolling_joint_ros.statics.derived import amended, with_commanded
from rolling_joint_ros.statics.loads import Load
from rolling_joint_ros.statics.obstacles import has_obstacles
from rolling_joint_ros.statics.state import State, commanded_in

_STAND_IN = 1e4
"""Times 1 N per link size: the spring that stands in for a rigid tendon. Its stretch is made up."""
_BALANCED = 1e-9
"""The imbalance, as a share of the largest tension, at which the search ends."""
_BALANCED_WITH_FRICTION = 1e-6
_ROUNDING = 1e-13
"""Of a length, in link sizes."""
_PROBE = 1e-6
"""The step of the finite differences, in link sizes."""
_LONGEST_STEP = 0.2
"""In link sizes."""
_STRIDE = 0.03
"""In link sizes. Among obstacles, a longer pull could force a held digit past one."""
_NEUTRAL = 1e-4
"""A stiffness below this share of the largest counts as none."""
_ENOUGH = 0.05
"""A search along a step ends where the energy's slope has fallen to this share."""
_MOST_STEPS = 100


def groups_of(digits: Sequence[Digit], motors: Collection[int]) -> list[tuple[int, ...]]:
    """Return the digits' indices, with those together that any of these motors connect."""
    groups = [{d} for d in range(len(digits))]
    for motor in motors:
        driven = {d for d, digit in enumerate(digits) if motor in digit.motors}
        apart = [group for group in groups if not group & driven]
        groups = [*apart, set().union(*(group for group in groups if group & driven))]
    return sorted(tuple(sorted(group)) for group in groups)


class Coupling:
    """Digits that differentials connect. Its arrays have a row for each of their `tendons`.

    `rigid_ways` has the displacements by which each differential with rigid tendons pulls in.
    """

    def __init__(
        self, mechanism: Mechanism, group: tuple[int, ...], chains: Sequence[ChainCore]
    ) -> None:
        digits = [digits_of(mechanism)[d] for d in group]
        self.group, self.size, self.true_chains = group, mechanism.typical_size, chains
        self.tendons = np.r_[tuple(digit.tendons for digit in digits)]
        self.owners = [k for k, digit in enumerate(digits) for _ in digit.chain.tendons]
        self.places = [np.flatnonzero(np.equal(self.owners, k)) for k in range(len(group))]
        axes, gains, _ = np.linalg.svd(differential_freedoms(mechanism)[self.tendons], False)
        self.freedoms = axes[:, gains > 0.5]
        spools = mechanism.spools[self.tendons][:, [m.differential for m in mechanism.motors]]
        self.stiffnesses = np.array([mechanism.tendons[t].stiffness for t in self.tendons])
        self.free = np.flatnonzero(spools.any(axis=1))
        self.is_rigid = np.isinf(self.stiffnesses)
        radii = np.abs(spools.T[spools[self.is_rigid].any(axis=0)])
        self.rigid_ways = radii / radii.max(axis=1, keepdims=True)
        self.stand_in = _STAND_IN / self.size
        self.stiffnesses[self.is_rigid & spools.any(axis=1)] = self.stand_in
        self.chains = [
            shared_core(
                _with_stiffnesses(digit.chain, tuple(self.stiffnesses[places].tolist())),
                chains[d].mechanism.gravity,
            )
            for d, digit, places in zip(group, digits, self.places, strict=True)
        ]

    def solve(
        self,
        pulled: Array,
        loads: Sequence[tuple[Load, ...]],
        starts: Sequence[State | None],
        budget: int,
        limits: tuple[float, ...],
    ) -> list[State]:
        """The arguments are the whole hand's. Return the states of the group's digits."""
        own = [starts[d] for d in self.group]
        search = _Search(self, [loads[d] for d in self.group], own, budget, limits)
        commanded = pulled[self.tendons]
        before = np.zeros(len(commanded))
        if all(own):
            before = np.frombuffer(b"".join(commanded_in(each) for each in own if each))
        move, strides = commanded - before, 1
        move -= self.freedoms @ (self.freedoms.T @ move)
        if has_obstacles(loads[self.group[0]]):
            strides = min(int(np.abs(move).max() / (_STRIDE * self.size)) + 1, _MOST_STEPS)
        point = search.balanced(search.at(before + move / strides, own))
        for _ in range(strides - 1):
            point = search.balanced(search.at(point.commanded + move / strides, point.states))
        point, lead, miss = search.without_stretch(point)
        spent = search.spent
        return [
            amended(
                with_commanded(state, (point.commanded - lead)[places]),
                self.true_chains[d].layout,
                stable=state.stable and search.is_stable,
                iterations=spent if d == self.group[0] else 0,
                miss=math.hypot(state.length_error, miss if d == self.group[0] else 0.0),
            )
            for d, state, places in zip(self.group, point.states, self.places, strict=True)
        ]


@lru_cache(64)
def _with_stiffnesses(chain: Mechanism, stiffnesses: tuple[float, ...]) -> Mechanism:
    tendons = (replace(t, stiffness=k) for t, k in zip(chain.tendons, stiffnesses, strict=True))
    return (
        chain if (changed := tuple(tendons)) == chain.tendons else replace(chain, tendons=changed)
    )


class _Point(NamedTuple):
    commanded: Array
    states: list[State]
    tensions: Array


class _Search:
    """Without friction a digit goes on from the last point, and so stays on its branch.

    With friction or backlash, every point is one step from the start.
    """

    def __init__(
        self,
        coupling: Coupling,
        loads: list[tuple[Load, ...]],
        starts: list[State | None],
        budget: int,
        limits: tuple[float, ...],
    ) -> None:
        self._coupling, self._loads, self._starts = coupling, loads, list(starts)
        self._budget, self._limits = budget, limits
        self._remembers = [c.mechanism.has_friction or c.has_backlash for c in coupling.chains]
        has_friction = any(chain.mechanism.has_friction for chain in coupling.chains)
        self._share = _BALANCED_WITH_FRICTION if has_friction else _BALANCED
        self._floor = _ROUNDING * coupling.size * coupling.stiffnesses[coupling.free].max()
        self.spent, self.is_stable = 0, True

    def at(self, commanded: Array, near: Sequence[State | None]) -> _Point:
        states = [self._solve(k, commanded, each) for k, each in enumerate(near)]
        return _Point(commanded, states, np.concatenate([state.tensions for state in states]))

    def balanced(self, point: _Point) -> _Point:
        freedoms, size = self._coupling.freedoms, self._coupling.size
        rates = axes = None
        for _ in range(_MOST_STEPS):
            imbalance = freedoms.T @ point.tensions
            tolerance = self._share * point.tensions.max() + self._floor
            is_balanced = np.abs(imbalance).max(initial=0) <= tolerance
            if is_balanced and not (imbalance.size and point.tensions[self._coupling.free].any()):
                self.is_stable = True  # with all its tendons slack, it holds nothing
                return point
            if rates is None or axes is None or not is_balanced:
                rates, axes = np.linalg.eigh(self._stiffness(point))
            least = _NEUTRAL * np.abs(rates).max() + tolerance / size
            self.is_stable = bool(rates[0] > -least)
            if is_balanced and (self.is_stable or any(self._remembers)):
                return point
            if is_balanced:  # one digit would run ahead of the others, so let it
                commanded = point.commanded + _NEUTRAL * size * freedoms @ axes[:, 0]
                point, rates = self.at(commanded, point.states), None
                continue
            step = -freedoms @ axes @ (axes.T @ imbalance / np.maximum(np.abs(rates), least))
            point = self._along(point, step * min(_LONGEST_STEP * size / np.abs(step).max(), 1))
        raise NoEquilibrium(
            f"the differential finds no balance: {np.abs(imbalance).max():.3g} N are left",
            iterations=self.spent,
        )

    def without_stretch(self, point: _Point) -> tuple[_Point, Array, float]:
        """Turn each differential on by its stand-ins' stretch, but not beyond the highest total.

        Return also the displacements of that lead, and how far the rigid tendons fall short (m).
        """
        ways = self._coupling.rigid_ways
        leads = np.zeros(len(ways))
        for _ in range(_MOST_STEPS if len(ways) > 1 else 1):
            before = leads.copy()
            for k, way in enumerate(ways):
                point, leads[k] = self._led(point, way, leads[k])
            if np.array_equal(leads, before):
                break
        misses = (self._excesses(point, *each)[0] for each in zip(ways, leads, strict=True))
        return point, leads @ ways, math.hypot(*misses)

    def _led(self, point: _Point, way: Array, lead: float) -> tuple[_Point, float]:
        found, tolerance = {0.0: point}, _BALANCED * self._coupling.size

        def excess(x: float) -> float:
            if x not in found:
                found[x] = self.balanced(self.at(point.commanded + x * way, point.states))
            return max(self._excesses(found[x], way, lead + x))

        if abs(first := excess(0.0)) <= tolerance:
            return point, lead
        step = _root(lambda x: -math.copysign(1.0, first) * excess(x), -first, tolerance)
        return found[step], lead + step

    def _excesses(self, point: _Point, way: Array, lead: float) -> tuple[float, float]:
        """Return how far a lead is beyond the stretch, and beyond that at the highest total (m)."""
        coupling, own = self._coupling, way > 0
        rigid = point.tensions * coupling.is_rigid
        highest = np.bincount(coupling.owners, rigid)[np.array(coupling.owners)[own]].max()
        excess = min(highest - self._limits[1], rigid[own].max())  # others may be the cause
        stretch = np.mean(rigid[own] / way[own])
        return lead - float(stretch) / coupling.stand_in, float(excess) / coupling.stand_in

    def _solve(self, k: int, commanded: Array, near: State | None) -> State:
        coupling, start = self._coupling, self._starts[k] if self._remembers[k] else near
        own, loads = commanded[coupling.places[k]], self._loads[k]
        state = coupling.chains[k].solve_commands(
            "displacement", own, loads, start, self._budget, self._limits
        )
        self.spent += state.iterations
        return state

    def _stiffness(self, point: _Point) -> Array:
        coupling, probe = self._coupling, _PROBE * self._coupling.size
        rates = np.zeros((len(point.tensions),) * 2)
        for t in coupling.free:
            commanded, k = point.commanded.copy(), coupling.owners[t]
            commanded[t] += probe
            tensions = self._solve(k, commanded, point.states[k]).tensions
            rates[coupling.places[k], t] = (tensions - point.states[k].tensions) / probe
        return coupling.freedoms.T @ (rates + rates.T) @ coupling.freedoms / 2

    def _along(self, point: _Point, step: Array) -> _Point:
        found = {0.0: point}

        def slope(share: float) -> float:
            if share not in found:
                found[share] = self.at(point.commanded + share * step, point.states)
            return float(step @ found[share].tensions)

        enough = _ENOUGH * abs(slope(0.0))
        share = _root(slope, 1.0, enough)
        if abs(slope(share)) <= enough:
            return found[share]
        # A digit snaps there. Go on from beyond, since it does not snap back at the same place.
        beyond = found[min((x for x in found if slope(x) > 0), default=share)]
        self._starts = list(beyond.states)
        return beyond


def _root(function: Callable[[float], float], first: float, tolerance: float) -> float:
    """Return where a function that is negative at zero comes within a tolerance of zero, or jumps.

    The search goes out to `first`, and then further the same way.
    """
    from scipy.optimize import brentq

    def rounded(x: float) -> float:
        return value if abs(value := function(x)) > tolerance else 0.0

    near, far = 0.0, first
    for _ in range(_MOST_STEPS):
        if rounded(far) >= 0:
            break
        near, far = far, 2 * far
    return (
        brentq(rounded, near, far, xtol=1e-12 * abs(far), disp=False) if rounded(far) > 0 else far
    )
