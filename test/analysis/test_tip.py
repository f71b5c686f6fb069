import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.mechanisms import EXAMPLES, tip, tip_gap
from support.oracle import assert_equilibrium

from rolling_joint_ros import InputError, Solver, WorldLoad, load_mechanism


@pytest.mark.parametrize("name", EXAMPLES)
def test_reachable_targets_are_reached_from_rest(name):
    solver = Solver(load_mechanism(name))
    tensions = np.random.default_rng(0).uniform(0.5, 10, (1000, len(solver.mechanism.tendons)))
    targets = solver.solve_many(tensions).poses[:, -1, :3, 3]
    states = [solver.solve_tip(target) for target in targets]
    assert np.sum(np.linalg.norm([tip(state) for state in states] - targets, axis=1) < 1e-5) >= 990
    assert all(
        1 - 1e-9 <= state.tensions.sum() <= 1000 + 1e-6 and state.tensions.min() >= 0
        for state in states
    )
    assert_equilibrium(solver.mechanism, states[0])


def test_position_and_orientation_under_a_load():
    solver, loads = Solver(load_mechanism("snake")), [WorldLoad(link=6, force=(0.1, 0, 0.05))]
    truth = solver.solve_tensions([3, 1, 2, 2, 1, 2, 3, 1], loads)
    turn = truth.poses[-1, :3, :3]
    for orientation in (turn, Rotation.from_matrix(turn.copy()).as_quat()):
        state = solver.solve_tip(tip(truth), orientation, loads)
        assert state.tip_reached and np.allclose(state.poses[-1], truth.poses[-1], 0, 1e-4)
    assert tip_gap(solver.solve_lengths(state.tendon_lengths, loads), truth) < 1e-5


def test_weights_trade_position_against_orientation(paper):
    position, turn = (
        tip(paper.solve_tensions([3, 1])),
        paper.solve_tensions([1, 1]).poses[-1, :3, :3],
    )
    shares = [
        paper.solve_tip(position, turn, orientation_weight=w).tensions[0] for w in (1e-5, 0.03, 100)
    ]
    assert shares[0] == pytest.approx(0.75, abs=1e-4) and shares[2] == pytest.approx(0.5, abs=1e-4)
    assert 0.55 < shares[1] < 0.7
    assert paper.solve_tip(orientation=turn).tensions == pytest.approx([0.5, 0.5])
    assert tip(paper.solve_tip((0.01, 1, 1), position_weight=(1, 0, 0)))[0] == pytest.approx(0.01)


@pytest.mark.parametrize(
    "target", [(-0.02, 0.078, 0), (0, 0.2, 0), (-0.2, 0, 0), (0.01, 0.03, 0.02)]
)
def test_a_target_out_of_reach_gives_the_closest_pose(paper, target):
    tips = paper.solve_many(np.linspace([0, 1], [1, 0], 5001)).poses[:, -1, :3, 3]
    state = paper.solve_tip(target)
    assert not state.tip_reached
    assert state.tip_error == pytest.approx(np.linalg.norm(tip(state) - target))
    assert state.tip_error <= np.linalg.norm(tips - target, axis=1).min() + 1e-9


@pytest.mark.parametrize("name", EXAMPLES)
def test_commands_change_smoothly_along_a_path(name):
    solver = Solver(load_mechanism(name))
    count = len(solver.mechanism.tendons)
    tensions = 3 + np.sin(np.linspace(0, 2 * np.pi, 400)[:, None] + 2.0 * np.arange(count))
    state, shares, lengths = None, [], []
    for target in solver.solve_many(tensions).poses[:, -1, :3, 3]:
        state = solver.solve_tip(target, start=state)
        assert state.tip_reached
        shares.append(state.tensions / state.tensions.sum())
        lengths.append(state.tendon_lengths)
    assert np.abs(np.diff(shares, axis=0)).max() < 0.03
    assert np.abs(np.diff(lengths, axis=0)).max() < 0.03 * np.ptp(lengths, axis=0).max()


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"position": (1, 2)},
        {"orientation": np.ones((3, 3))},
        {"orientation": (0, 0, 0, 0)},
        {"position": (0, 0, 0), "position_weight": -1},
    ],
)
def test_a_wrong_target_is_refused(paper, arguments):
    with pytest.raises(InputError, match="position|orientation"):
        paper.solve_tip(**arguments)
