import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.mechanisms import circles, with_tendons, yaw_pitch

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


def differences(solve, count, step, link):
    """Fourth-order central differences of a link's pose, and of the lengths."""
    pose = solve(np.zeros(count)).poses[link]

    def values(change):
        state = solve(change)
        turn = Rotation.from_matrix(state.poses[link, :3, :3] @ pose[:3, :3].T).as_rotvec()
        return np.concatenate([state.poses[link, :3, 3], turn, state.tendon_lengths])

    steps = np.eye(count) * step
    columns = [8 * (values(h) - values(-h)) - values(2 * h) + values(-2 * h) for h in steps]
    return np.transpose(columns) / (12 * np.diag(steps))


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
