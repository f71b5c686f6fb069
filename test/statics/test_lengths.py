from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog
from support.mechanisms import EXAMPLES, circles, tip, tip_gap, with_tendons, yaw_pitch
from support.oracle import assert_equilibrium
from support.random_cases import direction, random_case
from support.reference import POSES

from rolling_joint_ros import InputError, Solver, WorldLoad, load_mechanism

LOAD = [WorldLoad(link=4, force=(0.5, 0, 0))]


@pytest.mark.parametrize("pose", POSES)
def test_the_measured_lengths_give_the_listed_tips(paper, pose):
    state = paper.solve_lengths(pose[2:4] * 1e-3)
    assert np.linalg.norm(tip(state)[:2] - pose[5:] * 1e-3) < 2e-5
    assert state.tensions == pytest.approx([pose[4], 1 - pose[4]], abs=1e-4)
    assert state.length_error == pytest.approx(
        np.linalg.norm(state.tendon_lengths - pose[2:4] * 1e-3)
    )
    assert not state.tensions_determined


@pytest.mark.parametrize("share", [0, 0.02, 0.5])
@pytest.mark.parametrize("name", EXAMPLES)
def test_the_lengths_of_a_solution_give_back_its_shape(name, share):
    solver, rng = Solver(load_mechanism(name)), np.random.default_rng(1)
    mechanism = solver.mechanism
    for _ in range(100):
        tensions = rng.uniform(0.6, 5, len(mechanism.tendons))
        force = (
            direction(rng, not mechanism.is_planar) * share * tensions.sum() * rng.uniform(0.2, 1)
        )
        truth = solver.solve_tensions(
            tensions, [WorldLoad(link=len(mechanism.joints), force=force)]
        )
        state = solver.solve_lengths(truth.tendon_lengths, truth.loads)
        assert np.abs(state.poses - truth.poses)[:, :3, 3].max() < 1e-5
        if share and len(tensions) == 2 and not truth.at_stop.any():
            assert state.tensions_determined and state.tensions == pytest.approx(tensions, rel=0.01)


@pytest.mark.parametrize("seed", range(40))
def test_random_mechanisms_give_back_their_shapes(seed):
    mechanism, tensions, loads = random_case(seed, links=2 + seed % 11, load_share=0.3)
    solver, total = Solver(mechanism), tensions.sum()
    truth = solver.solve_tensions(tensions, loads)
    state = solver.solve_lengths(
        truth.tendon_lengths, loads, pretension=total / 9, max_tension=total * 99
    )
    assert np.abs(state.poses - truth.poses)[:, :3, 3].max() < 1e-4 * mechanism.links[0].size
    assert_equilibrium(mechanism, state, stable=False)


@pytest.mark.parametrize("loads", [[], LOAD], ids=["unloaded", "loaded"])
@pytest.mark.parametrize("lengths", [(90, 92), (80, 80), (100, 101), (70, 130), (120, 85)])
def test_lengths_out_of_reach_give_the_closest_equilibrium(paper, lengths, loads):
    lengths, shares = np.array(lengths) * 1e-3, np.linspace([0, 1], [1, 0], 401)
    scan = paper.solve_many(np.vstack([t * shares for t in np.geomspace(1, 1000, 30)]), loads)
    state = paper.solve_lengths(lengths, loads)
    pulled = ~(state.slack & (state.tendon_lengths < lengths))
    others = scan.tendon_lengths[scan.slack[:, ~pulled].all(axis=1)]
    ours, theirs = ((found - lengths)[..., pulled] for found in (state.tendon_lengths, others))
    assert np.linalg.norm(ours) <= np.linalg.norm(theirs, axis=1).min() + 1e-9
    assert (state.tensions >= 0).all() and 1 - 1e-9 <= state.tensions.sum() <= 1000 + 1e-6
    assert_equilibrium(paper.mechanism, state, stable=False)


@pytest.mark.parametrize("seed", range(20))
def test_no_nearby_tensions_come_closer_to_noisy_lengths_of_eight_tendons(seed):
    solver, rng = Solver(load_mechanism("snake")), np.random.default_rng(seed)
    lengths = solver.solve_tensions(rng.uniform(1, 4, 8)).tendon_lengths + rng.normal(0, 1e-4, 8)
    state = solver.solve_lengths(lengths)
    nearby = solver.solve_many(np.abs(state.tensions + rng.normal(0, 1e-3, (500, 8))), start=state)
    assert (
        state.length_error <= np.linalg.norm(nearby.tendon_lengths - lengths, axis=1).min() + 1e-10
    )


def test_the_total_tension_keeps_to_its_limits(paper):
    assert paper.solve_lengths([0.09, 0.092], LOAD, max_tension=50).tensions.sum() == pytest.approx(
        50
    )
    assert paper.solve_lengths([0.09, 0.092], pretension=4).tensions.sum() == pytest.approx(4)
    with pytest.raises(InputError, match="pretension"):
        paper.solve_lengths([0.09, 0.092], pretension=5, max_tension=4)


def test_a_tendon_that_is_let_far_out_is_slack(paper):
    state = paper.solve_lengths([0.083, 0.2])
    assert state.slack.tolist() == [False, True] and state.length_error > 0.05


def test_lengths_past_a_stop_rest_on_it_with_the_most_even_tensions():
    solver = Solver(circles(4, reach=4))
    assert solver.solve_lengths([0.04, 0.11]).tensions.tolist() == [1, 0]
    state = solver.solve_lengths([0.04, solver.solve_tensions([1, 0]).tendon_lengths[1]])
    assert np.allclose(state.contacts, -0.004) and state.length_error > 0.01
    # At the stop, tan(θ/2) = (a/h)·(left − right)/total just holds.
    assert state.tensions[0] - state.tensions[1] == pytest.approx(np.tan(4 / 15) * 10 / 8, abs=1e-6)
    back = solver.solve_lengths(solver.solve_tensions([1, 1.2]).tendon_lengths, start=state)
    assert back.length_error < 1e-9


def test_open_tensions_are_the_lowest_total_shared_evenly():
    solver = Solver(yaw_pitch(7))
    state = solver.solve_lengths(
        solver.solve_tensions([5, 0.5, 3, 1.5]).tendon_lengths, pretension=2
    )
    assert state.tensions == pytest.approx([0.7, 0.4, 0.3, 0.6], abs=1e-6)
    assert not state.tensions_determined


def test_under_a_load_the_lowest_total_is_that_of_a_linear_program():
    holes = {"a": [-8, 5], "b": [-3, 5], "c": [8, 5]}
    solver, load = Solver(circles(2, holes=holes)), [WorldLoad(link=1, moment=(0, 0, -0.05))]
    truth = solver.solve_tensions([6, 5, 1], load)
    half = truth.joint_angles[0] / 2
    arms = [0.010 * np.sin(half) + x * 1e-3 * np.cos(half) for x, _ in holes.values()]
    best = linprog(np.ones(3), A_eq=[arms], b_eq=[-0.05]).x
    assert solver.solve_lengths(truth.tendon_lengths, load).tensions == pytest.approx(
        best, abs=1e-6
    )


def test_held_lengths_keep_a_column_straight_that_held_tensions_would_not():
    solver, push = Solver(circles(6)), [WorldLoad(link=5, force=(0, -1, 0))]
    state = solver.solve_lengths(solver.mechanism.rest_lengths, push)
    assert (
        np.allclose(state.contacts, 0, 0, 1e-7) and state.stable and not state.tensions_determined
    )
    assert abs(tip(solver.solve_tensions(state.tensions, push))[0]) > 0.01


@pytest.mark.parametrize("loads", [[], LOAD], ids=["unloaded", "loaded"])
@pytest.mark.parametrize("warm", [False, True])
def test_a_slow_sweep_gives_a_continuous_shape(paper, loads, warm):
    state, tips = None, []
    for pull in np.linspace(-0.012, 0.006, 901):
        lengths = paper.mechanism.rest_lengths + [-pull, 0.8 * pull]
        state = paper.solve_lengths(lengths, loads, state if warm else None)
        tips.append(tip(state))
    # Where the lengths come into reach, the shape goes as the root of the slack.
    assert np.linalg.norm(np.diff(tips, axis=0), axis=1).max() < (1e-3 if loads else 2e-4)


@pytest.mark.parametrize("stiffness", [50, 5e3, 5e6])
def test_an_elastic_tendon_pulls_by_its_stretch(paper, stiffness):
    solver = Solver(with_tendons(paper.mechanism, stiffness=stiffness))
    truth = paper.solve_tensions([0.3, 0.2])
    state = solver.solve_lengths(truth.tendon_lengths - truth.tensions / stiffness)
    assert state.tensions == pytest.approx([0.3, 0.2], rel=1e-6) and tip_gap(state, truth) < 1e-8
    assert state.tensions_determined and state.length_error == 0
    assert solver.solve_lengths([0.2, 0.2], start=state).slack.all()


def test_a_rigid_tendon_can_work_against_an_elastic_one(paper):
    left, right = paper.mechanism.tendons
    solver = Solver(replace(paper.mechanism, tendons=(left, replace(right, stiffness=500))))
    truth = paper.solve_tensions([0.7, 3], LOAD)
    state = solver.solve_lengths(truth.tendon_lengths - [0, 3 / 500], LOAD)
    assert state.tensions == pytest.approx([0.7, 3], rel=1e-6)
