"""Lengths as real motors give them: noisy, let out, and in a path."""

import numpy as np
import pytest
from campaign import run_lopsided, run_path
from support.hardware import hinged_keys, solver_of
from support.mechanisms import tip_gap, with_tendons
from support.paths import random_path

from rolling_joint_ros import InputError, Solver, State, WorldLoad, load_mechanism


def light_load(mechanism):
    return [WorldLoad(link=len(mechanism.joints), force=(0.05, 0, 0))]


def noisy_path(mechanism, steps=100):
    """Return the first true state, and lengths with 10 µm of noise."""
    rng, count = np.random.default_rng(0), len(mechanism.tendons)
    phases = rng.uniform(0, 6, count) + np.outer(range(steps), rng.uniform(0.01, 0.03, count))
    solver, loads = Solver(mechanism), light_load(mechanism)
    lengths = solver.solve_many(4 + np.sin(phases), loads, path=True).tendon_lengths
    first = solver.solve_tensions(4 + np.sin(phases[0]), loads)
    return first, lengths + rng.normal(0, 1e-5, lengths.shape)


@pytest.mark.parametrize("seed", [*range(8), 17, 130, 813, 940, 949])
@pytest.mark.slow
def test_a_slice_of_the_campaign_of_paths(seed):
    assert {outcome for outcome, _ in run_path(seed)} <= {"stable", "unstable"}


@pytest.mark.parametrize("seed", [1, 2, 4, 6, 7, 8])
@pytest.mark.slow
def test_a_slice_of_the_campaign_of_paths_with_hardware(seed):
    assert {outcome for outcome, _ in run_path(seed, hardware=True)} <= {"stable", "unstable"}


def test_a_slice_of_the_campaign_of_lopsided_tensions():
    assert {run_lopsided(seed)[0] for seed in range(100)} == {"stable"}


def test_a_section_with_a_mere_trace_of_the_tension_is_balanced_too():
    assert run_lopsided(502)[0] == "stable"


def test_a_balance_beside_a_kink_is_not_moved_by_its_rounding():
    assert run_lopsided(1767)[0] == "stable"


def test_a_stretching_tendon_that_goes_slack_keeps_no_trace_of_tension():
    assert {outcome for outcome, _ in run_path(1627)} == {"stable"}


@pytest.mark.parametrize("seed", [813, 877, 940])
def test_tendons_that_wedge_are_no_long_solve(seed):
    path = random_path(seed)
    states = [state for _, _, state in path.follow(Solver(path.mechanism))]
    assert all(isinstance(state, State) and state.iterations < 1500 for state in states)


@pytest.mark.parametrize("friction", [0.0, 0.15])
@pytest.mark.parametrize("name", ["paper", "finger", "snake"])
def test_noise_within_the_tolerance_leaves_the_total_tension_alone(name, friction):
    mechanism = load_mechanism(name)
    start, lengths = noisy_path(mechanism)
    solver = Solver(with_tendons(mechanism, friction=friction))
    options = {"loads": start.loads, "start": start, "length_tolerance": 5e-5}
    batch = solver.solve_many(lengths=lengths, path=True, **options)
    assert batch.solved.all() and (batch.tendon_lengths - lengths).max() <= 5e-5
    assert np.allclose(batch.tensions.sum(axis=1), start.tensions.sum(), rtol=0.25)
    still = start.tendon_lengths + np.random.default_rng(1).uniform(-1e-5, 1e-5, lengths.shape)
    assert np.allclose(solver.solve_many(lengths=still, **options).tensions, start.tensions, 0.1)


def test_a_miss_beyond_the_tolerance_still_raises_the_tension(paper):
    start = paper.solve_tensions([6, 3], light_load(paper.mechanism))
    lengths = start.tendon_lengths - 1e-3
    state = paper.solve_lengths(lengths, start.loads, start, length_tolerance=5e-5)
    assert state.tensions.sum() == pytest.approx(1000)
    for wrong in (-1e-5, np.nan, "0"):
        with pytest.raises(InputError, match="length_tolerance"):
            paper.solve_lengths(lengths, length_tolerance=wrong)


@pytest.mark.parametrize("friction", [0.0, 0.15])
@pytest.mark.parametrize("out", [1e-4, 2e-3, 0.03])
@pytest.mark.parametrize("name", ["paper", "finger", "snake"])
def test_tendons_that_are_all_let_out_have_only_the_pretension(name, out, friction):
    solver = Solver(with_tendons(load_mechanism(name), friction=friction))
    loads = [WorldLoad(link=len(solver.mechanism.joints), force=(0.002, 0, 0))]
    taut = solver.solve_tensions(np.full(len(solver.mechanism.tendons), 5.0), loads)
    for start in (None, taut):
        state = solver.solve_lengths(taut.tendon_lengths + out, loads, start)
        assert state.tensions.sum() < (1.001 if out > 1e-4 else taut.tensions.sum())


def test_two_tendons_on_one_path_share_the_pretension_when_all_are_let_far_out():
    solver = Solver(with_tendons(load_mechanism("finger"), friction=0.15))
    for share in np.linspace(1, 1.4, 20):
        taut = solver.solve_tensions([5] * 4, [WorldLoad(link=3, force=(0.002 * share, 0, 0))])
        for start in (None, taut):
            state = solver.solve_lengths(taut.tendon_lengths + 0.03 * share, taut.loads, start)
            assert state.tensions.sum() == pytest.approx(1) and state.iterations < 300


@pytest.mark.parametrize("kind", ["tensions", "lengths"])
@pytest.mark.parametrize("friction", [0.0, 0.15])
def test_a_batch_is_its_single_solves_each_from_the_start_or_as_a_path(kind, friction):
    solver = Solver(with_tendons(load_mechanism("finger"), friction=friction))
    first, rows = noisy_path(load_mechanism("finger"), 12)
    rows = rows if kind == "lengths" else np.random.default_rng(0).uniform(1, 5, rows.shape)
    rows[5, 0] = np.nan
    for path in (False, True):
        batch = solver.solve_many(**{kind: rows}, loads=first.loads, start=first, path=path)
        assert np.flatnonzero(~batch.solved).tolist() == [5]
        start = first
        for row in np.flatnonzero(batch.solved):
            state = getattr(solver, f"solve_{kind}")(rows[row], first.loads, start)
            assert np.array_equal(batch.poses[row], state.poses)
            assert batch.length_error[row] == state.length_error
            start = state if path else first
    with pytest.raises(InputError, match="either tensions or lengths"):
        solver.solve_many(rows, lengths=rows)


def test_the_same_lengths_again_move_nothing_with_friction():
    solver = Solver(with_tendons(load_mechanism("snake"), friction=0.15, stiffness=5e3))
    start = solver.solve_tensions(np.linspace(2, 5, 8), light_load(solver.mechanism))
    lengths = solver.mechanism.rest_lengths - start.tendon_displacements
    state = solver.solve_lengths(lengths, start.loads, start)
    assert tip_gap(state, start) < 1e-8 and np.allclose(state.tensions, start.tensions, 1e-4)


@pytest.mark.parametrize("stiffness", [np.inf, 2e4])
def test_jumps_that_pull_the_snakes_holes_together_are_solved(stiffness):
    mechanism = with_tendons(load_mechanism("snake"), friction=0.15, stiffness=stiffness)
    jumps = np.random.default_rng(0).normal(0, 1.5e-3, (150, 8)).clip(max=4e-3)
    loads = [WorldLoad(link=6, force=(0.2, 0, 0))]
    batch = Solver(mechanism).solve_many(
        lengths=mechanism.rest_lengths - jumps, loads=loads, path=True
    )
    assert batch.solved.all() and (batch.residual < 1e-6 * 4e-3 * batch.tensions.sum(axis=1)).all()


@pytest.mark.parametrize("friction", [0.0, 0.15])
def test_one_bad_reading_does_not_leave_the_total_at_its_limit(paper, friction):
    solver = Solver(with_tendons(paper.mechanism, friction=friction))
    start = solver.solve_tensions([4, 4], [WorldLoad(link=4, force=(0.2, 0, 0))])
    rows = start.tendon_lengths - np.array([[0], [2e-4], [0], [0]])
    batch = solver.solve_many(
        lengths=rows, loads=start.loads, start=start, path=True, length_tolerance=5e-5
    )
    assert batch.tensions.sum(axis=1)[1] == pytest.approx(1000) and batch.tensions[-1].sum() < 20


@pytest.mark.parametrize("first", [0.0, 1.0])
def test_noise_within_the_tolerance_does_not_set_an_elastic_chains_tendons_fighting(first):
    solver, rng = solver_of(hinged_keys(4)), np.random.default_rng(0)
    tensions = np.column_stack([np.full(100, first), first + np.linspace(0, 3, 100)])
    lengths = solver.solve_many(tensions).tendon_lengths + rng.uniform(-1e-5, 1e-5, (100, 2))
    start = solver.solve_tensions(tensions[0])
    batch = solver.solve_many(lengths=lengths, path=True, start=start, length_tolerance=4e-5)
    assert np.abs(np.diff(batch.tensions - tensions)).max() < 0.1
    assert batch.tensions.sum(axis=1).max() < 5 and (batch.tendon_lengths - lengths).max() < 4.01e-5


@pytest.mark.parametrize("seed", [362, 429])
def test_slack_tendons_on_a_free_base_joint_are_no_long_solve(seed):
    """That joint's moments vanish, and are no measure for the rounding of the others'."""
    path = random_path(seed, hardware=True)
    assert max(state.iterations for _, _, state in path.follow(Solver(path.mechanism))) < 600
