"""Tip targets that can be reached with friction, and how well `solve_tip` does on them."""

import numpy as np

from rolling_joint_ros import Solver, WorldLoad, load_mechanism
from support.mechanisms import tip, tip_gap, with_tendons
from support.random_cases import direction


def friction_misses(name, count, stiffness=np.inf):
    """Return, for each target, the miss (m) when the tensions are sent, and the displacements.

    Every other target is a small step from its start, and every other pair has a load.
    """
    mechanism, rng, misses = (
        with_tendons(load_mechanism(name), friction=0.15, stiffness=stiffness),
        np.random.default_rng(0),
        [],
    )
    solver, tendons = Solver(mechanism), len(mechanism.tendons)
    for index in range(count):
        force = 0.2 * (index // 2 % 2) * direction(rng, not mechanism.is_planar)
        loads = [WorldLoad(link=len(mechanism.joints), force=force)]
        start = solver.solve_tensions(rng.uniform(1, 5, tendons), loads)
        near = start.tensions * rng.uniform(0.85, 1.15, tendons)
        truth = solver.solve_tensions(
            near if index % 2 else rng.uniform(1, 5, tendons), loads, start
        )
        found = solver.solve_tip(tip(truth), loads=loads, start=start)
        lengths = mechanism.rest_lengths - found.tendon_displacements
        sent = (
            solver.solve_tensions(found.tensions, loads, start),
            solver.solve_lengths(lengths, loads, start),
        )
        misses.append([tip_gap(state, truth) for state in sent])
    return np.array(misses)
