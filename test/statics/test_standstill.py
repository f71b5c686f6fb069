"""While the motors and the loads stand still, so does the chain; any other change still acts."""

from dataclasses import replace

import numpy as np
import pytest
from support.mechanisms import circles, tip_gap, with_tendons
from support.paths import random_path

from rolling_joint_ros import Solver, WorldLoad, load_mechanism

LOAD = [WorldLoad(link=4, force=(0.5, 0, 0))]
each_friction = pytest.mark.parametrize("friction", [0.0, 0.15])


def assert_stands_still(solve, values, state, times, **options):
    again = state
    for _ in range(times):
        again = solve(values, state.loads, again, **options)
    assert np.allclose(again.tensions, state.tensions, 1e-9, 0) and tip_gap(again, state) < 1e-12
    assert np.allclose(again.span_tensions, state.span_tensions, 1e-9, 0)
    assert (again.stable, again.tensions_determined) == (state.stable, state.tensions_determined)


@each_friction
@pytest.mark.parametrize("tolerance", [0.0, 5e-5])
@pytest.mark.parametrize("stiffnesses", [[np.inf], [np.inf, 5e3], [5e3]], ids=str)
@pytest.mark.parametrize("name", ["paper", "finger", "snake"])
def test_the_same_displacements_change_nothing(name, stiffnesses, tolerance, friction):
    ideal, rng = load_mechanism(name), np.random.default_rng(0)
    count, state = len(ideal.tendons), None
    tendons = [
        replace(tendon, friction=friction, stiffness=stiffness)
        for tendon, stiffness in zip(ideal.tendons, np.resize(stiffnesses, count), strict=True)
    ]
    solver = Solver(replace(ideal, tendons=tendons))
    loads = [WorldLoad(link=len(ideal.joints), force=(0.1, 0, 0))]
    for excess in (0, 0, 1e-5, 1e-3, -1e-5, -1e-3, 0):  # met, pulled in too far, and let out
        shape = Solver(ideal).solve_tensions(rng.uniform(2, 6, count), loads)
        pulled = shape.tendon_displacements + excess
        state = solver.solve_displacements(pulled, loads, state, length_tolerance=tolerance)
        solve = solver.solve_displacements
        assert_stands_still(solve, pulled, state, 100, length_tolerance=tolerance)


@pytest.mark.parametrize(
    ("seed", "hardware"), [(3, False), (17, False), (332, False), (6, True), (46, True)]
)
def test_no_step_of_a_path_moves_when_it_is_repeated(seed, hardware):
    path = random_path(seed, hardware)
    solver = Solver(path.mechanism)
    for lengths, _, state in path.follow(solver):
        assert_stands_still(solver.solve_lengths, lengths, state, 1, **path.options)


@each_friction
def test_new_limits_act_on_the_same_lengths(paper, friction):
    solver, state = Solver(with_tendons(paper.mechanism, friction=friction)), None
    for highest in (50, 200, 20):
        state = solver.solve_lengths([0.09, 0.092], LOAD, state, max_tension=highest)
        assert state.tensions.sum() == pytest.approx(highest)
    for lowest in (4, 1, 2):
        state = solver.solve_lengths([0.098, 0.096], (), state, pretension=lowest)
        assert state.tensions.sum() == pytest.approx(lowest)


@each_friction
def test_a_new_load_acts_on_the_same_lengths(paper, friction):
    solver = Solver(with_tendons(paper.mechanism, friction=friction))
    lengths = paper.solve_tensions([6, 3], LOAD).tendon_lengths
    start = solver.solve_lengths(lengths, LOAD)
    state = solver.solve_lengths(lengths, [WorldLoad(link=4, force=(2, 0, 0))], start)
    assert state.tensions.sum() > 2 * start.tensions.sum()


@each_friction
def test_a_miss_that_a_tolerance_allowed_is_closed_without_it(paper, friction):
    solver = Solver(with_tendons(paper.mechanism, friction=friction))
    start = solver.solve_tensions([0.6, 0.4])
    lengths = solver.solve_tensions([0.6002, 0.3998]).tendon_lengths
    loose = solver.solve_lengths(lengths, (), start, length_tolerance=5e-5)
    assert solver.solve_lengths(lengths, (), loose).length_error < 0.5 * loose.length_error


def test_a_new_load_that_leaves_the_balance_alone_can_still_buckle_the_chain():
    solver = Solver(with_tendons(circles(6), stiffness=50.0, preload=0.2))
    start = solver.solve_displacements([0, 0])
    pushed = solver.solve_displacements([0, 0], [WorldLoad(link=5, force=(0, -1, 0))], start)
    assert np.abs(pushed.joint_angles).max() > 0.1
