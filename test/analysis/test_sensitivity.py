import pickle

import numpy as np
import pytest
from campaign import run_derivatives
from scipy.optimize import bisect
from support.derivatives import differences, disagreements
from support.fingers import elbow_keys, random_finger
from support.hardware import solver_of
from support.mechanisms import ALL_EXAMPLES, circles, with_tendons, yaw_pitch

from rolling_joint_ros import BodyLoad, InputError, Solver, Spring, WorldLoad, load_mechanism

PAPER, PUSH = load_mechanism("paper"), WorldLoad(link=4, force=(1.0, 0.2, 0))
SPATIAL = [
    WorldLoad(link=4, force=(0.6, 0.1, 0.4), moment=(0.002, 0.001, 0), point=(0.002, 0, 0.001)),
    BodyLoad(link=3, force=(0.1, 0, -0.2), moment=(0, 0.002, 0.001)),
    Spring(link=2, anchor=(0.02, 0.03, 0.01), stiffness=20, point=(0.001, 0.002, 0)),
]
CASES = {
    "planar": (PAPER, [6, 3], [PUSH]),
    "elastic": (with_tendons(PAPER, stiffness=2e3), [6, 3], [PUSH]),
    "spatial": (yaw_pitch(5), [3, 2, 4, 2.5], SPATIAL),
    "on a stop": (circles(5, reach=4), [3, 3], [WorldLoad(link=4, force=(0.6, 0.1, 0))]),
}


def assert_close(analytic, numeric):
    for rows in (slice(0, 3), slice(3, None)):
        assert (
            np.abs(analytic[rows] - numeric[rows]).max(initial=0)
            <= 1e-6 * np.abs(numeric[rows]).max(initial=0) + 1e-10
        )


@pytest.mark.parametrize("link", [2, 4])
@pytest.mark.parametrize("name", CASES)
def test_sensitivities_match_finite_differences(name, link):
    mechanism, tensions, loads = CASES[name]
    solver, count, wrench_steps = Solver(mechanism), len(tensions), np.repeat([1e-3, 2e-5], 3)
    state = solver.solve_tensions(tensions, loads)
    assert state.at_stop.any() == (name == "on a stop")
    found, lengths = (
        solver.sensitivities(state, link),
        mechanism.rest_lengths - state.tendon_displacements,
    )

    def pushed(wrench):
        return [*loads, WorldLoad(link=link, force=wrench[:3], moment=wrench[3:])]

    numeric = differences(
        lambda d: solver.solve_tensions(tensions + d, loads, state), count, 1e-3, link
    )
    assert_close(found.pose_by_tensions, numeric[:6])
    assert_close(solver.length_jacobian(state), numeric[6:])
    numeric = differences(
        lambda w: solver.solve_tensions(tensions, pushed(w), state), 6, wrench_steps, link
    )
    assert_close(found.compliance_tensions_held, numeric[:6])
    assert_close(found.lengths_by_wrench, numeric[6:])
    numeric = differences(
        lambda d: solver.solve_lengths(lengths + d, loads, state), count, 1e-6, link
    )
    assert_close(found.pose_by_lengths, numeric[:6])
    numeric = differences(
        lambda w: solver.solve_lengths(lengths, pushed(w), state), 6, wrench_steps, link
    )
    assert_close(found.compliance_lengths_held, numeric[:6])


def test_without_a_load_the_pose_follows_the_closest_lengths(paper):
    state = paper.solve_tensions([0.7, 0.3])
    assert np.allclose(paper.length_jacobian(state) @ state.tensions, 0, 0, 1e-11)
    numeric = differences(
        lambda d: paper.solve_lengths(state.tendon_lengths + d, (), state), 2, 1e-5, 4
    )
    assert_close(paper.sensitivities(state).pose_by_lengths, numeric[:6])


def test_a_limp_chain_has_no_compliance(paper):
    with pytest.raises(InputError, match="nothing holds joint 0"):
        paper.sensitivities(paper.solve_tensions([0, 0]))
    with pytest.raises(InputError, match="link"):
        paper.sensitivities(paper.solve_tensions([1, 1]), 5)


@pytest.mark.parametrize("seed", range(30))
def test_a_slice_of_the_campaign_of_derivatives_on_pulleys(seed):
    assert run_derivatives(seed)[0] in ("agree", "agree, and some do not exist")


@pytest.mark.parametrize("name", ALL_EXAMPLES)
def test_the_examples_derivatives_match_finite_differences(name):
    mechanism = load_mechanism(name)
    if name not in ("coupled_finger", "elastic_snake"):
        mechanism = with_tendons(mechanism, stiffness=5e3)
    solver, count = Solver(mechanism), len(mechanism.tendons)
    loads = [BodyLoad(link=len(mechanism.joints), force=(0.02, 0.01, 0.01))]
    tensions = np.linspace(3, 4, count) + (name == "finger") * np.eye(count)[-1] * 8
    pulled = solver.solve_tensions(tensions, loads).tendon_displacements
    wrong, missing = disagreements(solver, solver.solve_displacements(pulled, loads))
    assert wrong == missing == []


@pytest.mark.parametrize("pull", [0.0, 0.001, 0.004])
def test_an_elbow_on_pulleys_has_the_compliance_of_its_two_tendons(pull):
    solver = solver_of(elbow_keys(stiffness=1e4, preload=10.0))
    state = solver.solve_displacements([pull, -pull])
    (angle,), found = state.joint_angles, solver.sensitivities(state)
    lever = 0.05 * np.cos(angle) + 0.01 * np.cos(angle / 2)
    compliance = found.compliance_lengths_held[0, 0]
    assert compliance == pytest.approx(lever**2 / (2 * 1e4 * 0.005**2), rel=1e-7)
    assert found.pose_by_motors[[0, 5], 0] == pytest.approx([0.8 * lever, -0.8], rel=1e-7)


def test_a_derivative_that_does_not_exist_is_an_error_and_the_others_stay():
    solver = solver_of(elbow_keys(stiffness=1e4, preload=10.0))
    found = pickle.loads(pickle.dumps(solver.sensitivities(state := solver.solve_motors([0.4]))))
    for name in ("pose_by_tensions", "compliance_tensions_held", "lengths_by_wrench"):
        with pytest.raises(InputError, match=f"{name} does not exist.*joint 0 turns without"):
            getattr(found, name)
    with pytest.raises(InputError, match="length_jacobian does not exist"):
        solver.length_jacobian(state)
    assert "undefined" in repr(found) and not hasattr(found, "pose")
    assert found.pose_by_motors.shape == (6, 1)

    upright = solver.solve_motors([0], [WorldLoad(link=1, force=(0, -1, 0))])
    with pytest.raises(InputError, match="not stable with the tensions held"):
        solver.sensitivities(upright).pose_by_tensions  # noqa: B018


@pytest.mark.parametrize(
    ("keys", "angle", "cause"),
    [
        (elbow_keys(stiffness=1e4, preload=10.0, backlash=0.2), 0.4, "backlash"),
        (elbow_keys(stiffness=1e4, preload=10.0), 1.75, "just touches its stop"),
        (elbow_keys(0.05, stiffness=1e4), 0.0, "about to go taut"),
    ],
)
def test_a_derivative_that_depends_on_the_direction_is_an_error(keys, angle, cause):
    solver = solver_of(keys)
    with pytest.raises(InputError, match=cause):
        solver.sensitivities(solver.solve_motors([angle])).pose_by_motors  # noqa: B018


def test_a_loaded_joint_that_was_brought_just_to_its_stop_has_no_derivative():
    solver = solver_of(elbow_keys(stiffness=1e4, preload=10.0))
    loads = [WorldLoad(link=1, force=(0, 0.1, 0))]
    angle = bisect(lambda a: solver.solve_motors([a], loads).at_stop[0] - 0.5, 1, 2, xtol=1e-9)
    with pytest.raises(InputError, match="just touches its stop"):
        solver.sensitivities(solver.solve_motors([angle + 1e-7], loads)).pose_by_motors  # noqa: B018


def test_a_joint_that_presses_on_its_stop_does_not_follow_its_motor():
    solver = solver_of(elbow_keys(stiffness=1e4, preload=10.0))
    assert not solver.sensitivities(solver.solve_motors([1.8])).pose_by_motors.any()


def test_rigid_pairs_follow_their_motors_but_not_one_tendon_alone():
    solver = Solver(
        random_finger(1, friction=False, backlash=False, rigid=True, joints=2, tied=False)
    )
    assert not any(solver.mechanism.gravity)
    state = solver.solve_joints([-0.4, -0.5], actuation="motor")
    wrong, missing = disagreements(solver, state)
    assert wrong == [] and "pose_by_lengths" in missing and "pose_by_motors" not in missing
    elbow = solver_of(elbow_keys())
    wrong, missing = disagreements(elbow, elbow.solve_motors([0.4]))
    assert wrong == [] and "pose_by_lengths" not in missing
