"""Fits hinges to the joints that MuJoCo cannot state, so that the equilibria agree.

Hinges that follow a joint's poses closely may still turn about the wrong point, and the statics
depend on that point. Any linkage is itself a rolling joint, so the solver can judge it.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.optimize import least_squares

from rolling_joint_ros.analysis.sampling import TOTAL_TENSION, range_of, spread_positions
from rolling_joint_ros.drawing.simulators.linkage import Linkage, is_exact, nearest_linkage
from rolling_joint_ros.errors import MechanismError
from rolling_joint_ros.files.settings import Settings
from rolling_joint_ros.model.arrays import Array
from rolling_joint_ros.model.joint import Joint
from rolling_joint_ros.model.link import Link, Surface
from rolling_joint_ros.model.mechanism import Mechanism, digits_of
from rolling_joint_ros.statics.forward import MAX_ITERATIONS, core_for
from rolling_joint_ros.statics.loads import WorldLoad

_DEGREE = 4
"""The highest that MuJoCo's equality takes."""
_LOADS, _COMMANDS = 6, 10
"""A set of cases has this many loads, each with this many commands."""
FORCE = 0.05 * TOTAL_TENSION
"""The largest force on a tip (N)."""
_POSES = 0.1
"""The weight of the joints' own poses, which keeps the fit sound where no case goes."""
_MOST_MECHANISMS = 1000
_STEP = 1e-4
_OUTLIER = 1.0
"""A case that misses by more link sizes has snapped to another shape, and counts less."""


@dataclass(frozen=True)
class Fit:
    """`stand_in` is the mechanism with the linkages for its joints.

    `errors` are the tips' distances in cases that the fit has not seen (m); none if it is exact.
    """

    linkages: list[Linkage]
    stand_in: Mechanism
    errors: Array


def fit_linkages(mechanism: Mechanism, settings: Settings) -> Fit:
    first = {joint: _first_linkage(joint) for joint in dict.fromkeys(mechanism.joints)}
    loose = [joint for joint in first if not is_exact(joint)]
    if not loose:
        return Fit([first[joint] for joint in mechanism.joints], mechanism, np.zeros(0))
    tendons = tuple(replace(tendon, friction=0.0, backlash=0.0) for tendon in mechanism.tendons)
    smooth, size = replace(mechanism, tendons=tendons), mechanism.typical_size
    cases = _Cases(smooth, settings, seed=0)
    surfaces = cache(Linkage.surfaces)
    varied = cache(lambda joint, changes: first[joint].varied(changes))
    pose_misses = cache(lambda linkage: _POSES * linkage.misses())

    def linkages_at(x: Array) -> dict[Joint, Linkage]:
        rows = zip(loose, x.reshape(len(loose), -1).tolist(), strict=True)
        return first | {joint: varied(joint, tuple(row)) for joint, row in rows}

    def stand_in(linkages: Mapping[Joint, Linkage]) -> Mechanism:
        return _with_surfaces(smooth, [surfaces(linkages[joint]) for joint in mechanism.joints])

    def misses(x: Array) -> Array:
        linkages = linkages_at(x)
        try:
            tips = np.nan_to_num(cases.misses(stand_in(linkages)), nan=size)
        except MechanismError:
            tips = np.full(cases.tips.shape, 10 * size)
        poses = (pose_misses(linkages[joint]) for joint in loose)
        return np.nan_to_num(np.concatenate([tips.ravel(), *poses]) / size, nan=10.0)

    def slopes(x: Array) -> Array:
        here = misses(x)
        return np.transpose([misses(x + step) - here for step in _STEP * np.eye(len(x))]) / _STEP

    count = len(loose) * (4 + _DEGREE)
    budget = max(_MOST_MECHANISMS // count, 3)
    options = {"loss": "soft_l1", "f_scale": _OUTLIER, "x_scale": 0.1, "ftol": 1e-3}
    linkages = linkages_at(
        least_squares(misses, np.zeros(count), slopes, max_nfev=budget, **options).x
    )
    found = stand_in(linkages)
    errors = np.linalg.norm(_Cases(smooth, settings, seed=1).misses(found), axis=-1).max(axis=1)
    return Fit([linkages[joint] for joint in mechanism.joints], found, errors[np.isfinite(errors)])


def _first_linkage(joint: Joint) -> Linkage:
    """A polynomial that follows the poses may still be too wavy to roll. Circles always do."""
    for degree in range(_DEGREE, 0, -1):
        try:
            found = Joint(*(linkage := nearest_linkage(joint, degree)).surfaces())
        except MechanismError:
            continue
        if found.is_pin or found.flattest()[1] > 0:
            return linkage
    return Linkage.of(joint)


def _with_surfaces(mechanism: Mechanism, pairs: Sequence[tuple[Surface, Surface]]) -> Mechanism:
    """Give each joint a pair. Links that were one object, between the same joints, stay one."""
    above = {k: pair[0] for k, pair in zip(mechanism.lower_links, pairs, strict=True)}
    below = {k + 1: pair[1] for k, pair in zip(mechanism.lower_links, pairs, strict=True)}

    @cache
    def changed(link: Link, parent: Surface, child: Surface) -> Link:
        return replace(link, parent=parent, child=child)

    links = (
        changed(link, below.get(k, link.parent), above.get(k, link.child))
        for k, link in enumerate(mechanism.links)
    )
    return replace(mechanism, links=tuple(links))


class _Cases:
    """Commands of the kind that the model's actuators take, with forces on the tips."""

    def __init__(self, mechanism: Mechanism, settings: Settings, seed: int) -> None:
        rng, self._settings = np.random.default_rng(seed), settings
        self._tips = [digit.tip for digit in digits_of(mechanism)]
        shape = _LOADS, _COMMANDS, -1
        if mechanism.motors:
            spread = spread_positions(core_for(mechanism), "motor", 10 * _LOADS * _COMMANDS)
            rows = rng.choice(spread, _LOADS * _COMMANDS, replace=False)
            self._kind, self._rows = (
                "motor",
                rows.clip(*range_of(mechanism, "motor")).reshape(shape),
            )
        else:
            shares = [
                rng.dirichlet(np.full(len(digit.chain.tendons), 2.0), _LOADS * _COMMANDS)
                * rng.uniform(0.1 if all(digit.chain.sprung) else 1, 1, (_LOADS * _COMMANDS, 1))
                for digit in digits_of(mechanism)
            ]
            self._kind, self._rows = "tension", TOTAL_TENSION * np.hstack(shares).reshape(shape)
        forces = rng.normal(size=(_LOADS, 3)) * (1, 1, not mechanism.is_planar)
        forces *= (np.linspace(0, FORCE, _LOADS) / np.linalg.norm(forces, axis=1))[:, None]
        self._loads = [[WorldLoad(link=tip, force=force) for tip in self._tips] for force in forces]
        self.tips = self._tips_of(mechanism)

    def misses(self, mechanism: Mechanism) -> Array:
        """Return each case's, for each tip. A case without an equilibrium has NaN."""
        return self._tips_of(mechanism) - self.tips

    def _tips_of(self, mechanism: Mechanism) -> Array:
        core, springs = core_for(mechanism), self._settings.springs
        limits = self._settings.pretension, self._settings.max_tension, 0.0
        batches = (
            core.solve_rows(
                self._kind, rows, (*loads, *springs), None, False, MAX_ITERATIONS, limits
            )
            for loads, rows in zip(self._loads, self._rows, strict=True)
        )
        return np.concatenate([batch.poses[:, self._tips][..., :3, 3] for batch in batches])
