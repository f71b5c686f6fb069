import numpy as np
import pytest
from support.fingers import random_finger
from support.hardware import hinged_keys, solver_of
from support.mechanisms import circles, with_tendons
from support.random_cases import direction

from rolling_joint_ros import InputError, Solver, WorldLoad, load_mechanism


def measure(solver, tensions, force, point=(0, 0, 0)):
    load = WorldLoad(link=len(solver.mechanism.joints), force=force, point=point)
    return (
        solver.mechanism.rest_lengths - solver.solve_tensions(tensions, [load]).tendon_displacements
    )


@pytest.mark.parametrize("stiffness", [np.inf, 5e3])
@pytest.mark.parametrize("name", ["paper", "snake"])
def test_noise_free_data_give_the_observable_part(name, stiffness):
    solver, rng = (
        Solver(with_tendons(load_mechanism(name), stiffness=stiffness)),
        np.random.default_rng(0),
    )
    for _ in range(8):
        tensions, point = rng.uniform(2, 6, len(solver.mechanism.tendons)), (0.001, 0.001, 0)
        force = direction(rng, name == "snake") * rng.uniform(0.1, 1)
        found = solver.estimate_tip_force(
            tensions, measure(solver, tensions, force, point), point=point
        )
        observable = found.directions.T @ found.directions @ force
        assert found.consistent and len(found.directions) >= (2 if name == "snake" else 1)
        assert np.linalg.norm(found.force - observable) < 0.01 * np.linalg.norm(observable)


def test_a_straight_chain_cannot_see_a_push_along_itself():
    solver = Solver(circles(5))
    found = solver.estimate_tip_force([5, 5], measure(solver, [5, 5], (0, -0.3, 0)))
    assert np.allclose(np.abs(found.directions), [[1, 0, 0]], atol=1e-3)
    assert np.allclose(found.force, 0, atol=1e-3)


def test_errors_under_noise_stay_within_the_stated_uncertainty(paper):
    rng, scores = np.random.default_rng(1), []
    for _ in range(40):
        tensions, force = rng.uniform(2, 6, 2), direction(rng, False) * rng.uniform(0.1, 1)
        lengths = measure(paper, tensions, force) + rng.normal(0, 2e-5, 2)
        found = paper.estimate_tip_force(
            tensions + rng.normal(0, 0.02, 2), lengths, tension_noise=0.02, length_noise=2e-5
        )
        scores += list(found.directions @ (found.force - force) / found.uncertainty)
    assert len(scores) >= 40 and np.abs(scores).max() < 4 and 0.4 < np.std(scores) < 1.3


def test_lengths_that_no_force_explains_give_no_number(paper):
    found = paper.estimate_tip_force([5, 5], [0.085, 0.09])
    assert not found.consistent and found.directions.shape == (0, 3) and not found.force.any()
    assert not len(paper.estimate_tip_force([0, 0], [0.09, 0.1]).directions)
    with pytest.raises(InputError, match="length_noise"):
        paper.estimate_tip_force([5, 5], [0.09, 0.1], length_noise=-1)


def test_a_fit_that_ends_on_a_stop_does_not_hide_the_true_force():
    def pin(side):
        holes = {"left": [-6, 9 * side], "right": [6, 9 * side]}
        return {"type": "pin", "origin": [0, 15 * side], "range": [-1, 1], "holes": holes}

    keys = hinged_keys(4)
    keys["links"]["link"] |= {"parent": pin(-1), "child": pin(1)}
    solver, tensions, force = solver_of(keys), [2.3, 3.7], (-0.35, -0.43, 0)
    lengths = measure(solver, tensions, force)
    found = solver.estimate_tip_force(tensions, lengths, tension_noise=0.01, length_noise=1e-5)
    assert found.consistent and not found.state.at_stop.any()
    assert (np.abs(found.directions @ (found.force - force)) <= found.uncertainty).all()


@pytest.mark.parametrize("seed", range(12))
def test_a_finger_on_pulleys_shows_its_force_within_the_stated_uncertainty(seed):
    rng, rigid = np.random.default_rng(seed), seed % 4 == 3
    solver = Solver(mechanism := random_finger(seed, False, False, rigid, joints=3))
    force, count = 0.1 * direction(rng, not mechanism.is_planar), len(mechanism.tendons)
    state = solver.solve_joints(
        [-0.4, -0.6, np.nan if mechanism.ties else -0.5],
        [WorldLoad(link=3, force=force)],
        actuation="displacement",
        pretension=10.0 * count,
    )
    lengths = mechanism.free_lengths - state.commands + rng.normal(0, 1e-5, count)
    tensions = state.tensions + rng.normal(0, 0.01, count)
    found = solver.estimate_tip_force(tensions, lengths, max_force=1.0)
    assert (
        found.consistent
        and len(found.directions) > mechanism.is_planar
        and found.uncertainty[0] < 0.005
    )
    assert (np.abs(found.directions @ (found.force - force)) < 4 * found.uncertainty).all()
