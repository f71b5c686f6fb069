"""From a wanted pose to the commands that a mechanism really takes."""

import pickle
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from campaign import run_finger, run_targets
from support.fingers import elbow_keys, random_finger
from support.hardware import hinged_keys, solver_of
from support.mechanisms import EXAMPLES, tip, tip_gap, with_tendons
from support.oracle import assert_equilibrium
from support.targets import forward_solve, played_misses

from rolling_joint_ros import InputError, Solver, WorldLoad, load_mechanism

STRETCH = {"stiffness": 1e4, "preload": 10.0}
ELBOW = solver_of(elbow_keys(**STRETCH))
FINGER = Solver(random_finger(1, friction=False, backlash=False, joints=2, tied=False))
TIED = Solver(random_finger(1, friction=False, backlash=False, joints=3, tied=True))


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.slow
def test_a_slice_of_the_campaign_of_fingers(seed):
    assert {outcome for outcome, _ in run_finger(seed)} == {"stable"}


@pytest.mark.parametrize("seed", [269, 1014, 2564, 3119, 4439])
@pytest.mark.slow
def test_rigid_pairs_that_stick_are_solved_although_their_tensions_are_open(seed):
    assert {outcome for outcome, _ in run_finger(seed)} <= {"stable", "unstable"}


@pytest.mark.slow
def test_restarts_on_wedged_tendons_end_before_the_budget_does():
    mechanism = with_tendons(load_mechanism("paper"), friction=0.15)
    assert np.median(played_misses(mechanism, "displacement", 200)) < 5e-5


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.slow
def test_a_slice_of_the_campaign_of_targets(seed):
    assert {outcome for outcome, _ in run_targets(seed)} == {"met"}


@pytest.mark.parametrize("seed", [0, 24, 26])
def test_a_motor_turns_round_in_its_play_while_a_joint_presses_on_its_stop(seed):
    mechanism = random_finger(seed, friction=False, backlash=True)
    assert played_misses(mechanism, "motor", 12, seed).max() < 1e-5


@pytest.mark.parametrize("actuation", ["tension", "displacement"])
@pytest.mark.parametrize("name", EXAMPLES)
def test_with_friction_the_commands_reach_the_target_from_the_start(name, actuation):
    mechanism = with_tendons(load_mechanism(name), friction=0.15, stiffness=2e4)
    assert (played_misses(mechanism, actuation, 100) < 5e-5).mean() >= 0.99


def test_an_elbows_motor_turns_by_the_ratio_of_the_radii_and_the_stretch_of_a_load():
    state = ELBOW.solve_joints([-0.6], [WorldLoad(link=1, moment=(0, 0, 0.02))], actuation="motor")
    # The moment needs 4 N between the tendons, so each stretches by 2 N over 10 kN/m.
    assert state.commands == pytest.approx([(0.6 * 0.005 + 2 / 1e4) / 0.004], abs=1e-8)
    assert state.joints_reached and state.tensions == pytest.approx([12, 8])


def test_the_commands_run_ahead_by_half_the_backlash_in_either_direction():
    solver = solver_of(elbow_keys(backlash=0.4, **STRETCH))
    start = solver.solve_motors([0.5])
    for angle, lead in ((-0.6, 0.05), (-0.401, 0.05), (-0.399, -0.05), (-0.4, 0.0)):
        state = solver.solve_joints([angle], start=start, actuation="motor")
        assert state.commands == pytest.approx([-1.25 * angle + lead], abs=1e-7)


@pytest.mark.parametrize("solver", [ELBOW, FINGER, TIED], ids=["elbow", "finger", "tied"])
def test_without_an_actuation_it_finds_poses_that_only_held_lengths_keep(solver):
    truth = solver.solve_motors(np.full(len(solver.mechanism.motors), 0.5))
    for start in (None, truth):
        for state in (
            solver.solve_tip(tip(truth), start=start),
            solver.solve_joints(truth.joint_angles, start=start),
        ):
            assert state.tip_reached and state.joints_reached and tip_gap(state, truth) < 1e-7
            assert_equilibrium(solver.mechanism, state, stable=False)
    with pytest.raises(InputError, match="actuation="):
        state.commands  # noqa: B018


def test_without_an_actuation_the_commands_are_the_tensions_if_those_hold(paper):
    truth = paper.solve_tensions([3, 1])
    assert paper.solve_joints(truth.joint_angles).commands == pytest.approx([0.75, 0.25])
    assert truth.commands is None


def test_tensions_cannot_reach_a_pose_on_pulleys_and_it_says_so():
    assert not ELBOW.solve_joints([-0.6], actuation="tension").joints_reached


def test_nan_leaves_a_joint_free_and_angles_that_conflict_give_the_closest():
    free = TIED.solve_joints([-0.3, -0.5, np.nan], actuation="motor")
    ratio = free.joint_angles[2] / free.joint_angles[1]
    assert free.joints_reached and free.joint_angles[:2] == pytest.approx([-0.3, -0.5])
    state = TIED.solve_joints([-0.3, -0.5, -0.1], actuation="motor")
    middle = -(0.5 + 0.1 * ratio) / (1 + ratio**2)
    assert state.joint_angles == pytest.approx([-0.3, middle, ratio * middle], abs=2e-3)
    assert not state.joints_reached
    assert state.joint_error == pytest.approx(np.linalg.norm(state.joint_angles + [0.3, 0.5, 0.1]))


@pytest.mark.parametrize("actuation", ["motor", "displacement"])
def test_angles_beyond_a_stop_do_not_wind_the_tendons_up_against_it(actuation):
    state, totals = None, []
    for first in np.r_[np.linspace(0, -0.8, 40), np.linspace(-0.8, 0, 40)]:
        state = FINGER.solve_joints([first, -3.0], start=state, actuation=actuation)
        assert state.joint_angles[0] == pytest.approx(first, abs=1e-6)
        assert state.joint_error == pytest.approx(
            3 + FINGER.mechanism.joints[1].angle(FINGER.mechanism.joints[1].range[1]), abs=1e-6
        )
        totals.append(np.ptp(state.tensions[2:]))
    assert max(totals) < 0.5


def test_a_hard_press_on_a_stop_is_left_in_one_solve():
    start = ELBOW.solve_motors([4.0])
    assert start.slack.any() and start.at_stop.all()
    assert ELBOW.solve_joints([-1.39], start=start, actuation="motor").joints_reached


def test_motors_keep_the_highest_total_or_refuse():
    solver = solver_of(elbow_keys(0.5, stiffness=1e4))
    state = solver.solve_joints([0.3], actuation="motor", max_tension=10.0)
    assert 9.8 < state.tensions.sum() <= 10 and not state.joints_reached
    with pytest.raises(InputError, match="max_tension.*20 N"):
        ELBOW.solve_joints([-0.3], actuation="motor", max_tension=15.0)


@pytest.mark.parametrize("actuation", ["tension", "displacement", "motor"])
def test_commands_give_the_state_again_also_after_a_pickle(actuation):
    finger = with_tendons(load_mechanism("coupled_finger"), friction=0.1, backlash=3e-4)
    solver, loads = Solver(finger), [WorldLoad(link=3, force=(-0.1, 0, 0))]
    start = solver.solve_motors([0.6, 1.2], loads)
    state = solver.solve_joints([-0.3, -0.5, np.nan], loads, start, actuation=actuation)
    start, state = pickle.loads(pickle.dumps((start, state)))
    assert state.joints_reached and not state.commands.flags.writeable
    assert tip_gap(forward_solve(solver, actuation)(state.commands, loads, start), state) < 1e-9


@pytest.mark.parametrize("actuation", ["motor", "displacement"])
@pytest.mark.parametrize("seed", range(8))
def test_an_answer_does_not_depend_on_what_the_solver_did_before(seed, actuation):
    used = Solver(mechanism := random_finger(seed, joints=3, tied=True))
    start = used.solve_motors([0.3, 0.4])
    used.solve_joints([-1, -3, 0], actuation="displacement", pretension=70.0)
    for angles in ([-0.4, -0.3, np.nan], [-3, 1, -0.2]):
        one, other = (
            solver.solve_joints(angles, start=start, actuation=actuation).commands
            for solver in (used, Solver(mechanism))
        )
        assert np.array_equal(one, other)


def test_more_motors_than_tendons_share_the_work():
    (motor,) = ELBOW.mechanism.motors
    solver = Solver(replace(ELBOW.mechanism, motors=[replace(motor, name=n) for n in "abc"]))
    assert solver.solve_joints([-0.6], actuation="motor").commands == pytest.approx([0.25] * 3)


@pytest.mark.parametrize(
    "angles",
    [[0.1], [0.1, np.inf], [np.nan] * 2, [30, 45], "12", None, ["1", "2"], [[1, 1], [1, 1]]],
)
def test_wrong_angles_are_refused(angles):
    with pytest.raises(InputError, match="angles: .*2 joint angles in radians"):
        FINGER.solve_joints(angles)


def test_a_wrong_actuation_is_refused(paper):
    with pytest.raises(InputError, match="actuation: got 'motors'; expected one of tension"):
        paper.solve_tip((0, 0.08, 0), actuation="motors")
    with pytest.raises(InputError, match="no motors"):
        paper.solve_tip((0, 0.08, 0), actuation="motor")
    with pytest.raises(InputError, match="start"):
        FINGER.solve_joints([0, 0], start=paper.solve_tensions([1, 1]), actuation="motor")


@pytest.mark.parametrize("path", [False, True])
@pytest.mark.parametrize("history", [{}, {"backlash": 4e-4, "friction": 0.1}], ids=str)
@pytest.mark.parametrize("kind", ["motor", "displacement"])
def test_a_batch_of_commands_is_its_single_solves(kind, history, path):
    solver = Solver(mechanism := with_tendons(FINGER.mechanism, **history))
    rows = 0.4 + 0.1 * np.random.default_rng(0).normal(size=(12, 2))
    rows[4], rows[7] = np.nan, 1e3
    rows = rows if kind == "motor" else rows @ mechanism.spools.T
    start = solver.solve_motors([0.5, 0.3])
    batch = solver.solve_many(start=start, path=path, **{f"{kind}s": rows})
    assert np.flatnonzero(~batch.solved).tolist() == [4, 7]
    for row in np.flatnonzero(batch.solved):
        state = forward_solve(solver, kind)(rows[row], start=start)
        assert np.allclose(batch.poses[row], state.poses, 0, 1e-9)
        start = state if path else start
    with pytest.raises(InputError, match=f"{kind}s: got shape"):
        solver.solve_many(**{f"{kind}s": np.zeros((3, 7))})


@pytest.mark.parametrize("seed", range(12))
def test_rigid_tendons_on_pulleys_stay_near_their_pose_when_the_lengths_are_a_little_off(seed):
    solver, rng = Solver(random_finger(seed, False, False, rigid=True)), np.random.default_rng(seed)
    ranges = np.array([joint.angle(joint.range) for joint in solver.mechanism.joints])
    for _ in range(8):
        angles = rng.uniform(ranges[:, 1] - 0.05, ranges[:, 0] + 0.05)
        state = solver.solve_joints(angles, actuation="displacement", max_tension=10.0)
        for start, noise in product((None, state), (1e-8, 4e-6)):
            pulled = state.commands + rng.normal(0, noise, len(state.commands))
            near = solver.solve_displacements(pulled, start=start, max_tension=10.0)
            assert np.abs(near.joint_angles - state.joint_angles).max() < 0.05


def test_a_load_that_bends_an_elastic_finger_leaves_its_motor_less_than_the_pretension():
    keys = hinged_keys(4, 0.012) | {"motor_names": ["m"], "motors": {"m": {"spools": {"right": 4}}}}
    keys["tendon_names"], keys["tendons"] = ["right"], {"right": {"stiffness": 5e3}}
    for side in ("parent", "child"):
        for part in ("holes", "pulleys"):
            keys["links"]["link"][side].get(part, {}).pop("left", None)
    solver, loads = solver_of(keys), [WorldLoad(link=3, force=(-0.02, -0.1, 0))]
    truths = [solver.solve_motors([angle], loads) for angle in np.linspace(0.1, 3, 20)]
    assert min(state.tensions[0] for state in truths) < 1 < max(s.tensions[0] for s in truths)
    for truth in truths:
        assert solver.solve_tip(tip(truth), loads=loads, actuation="motor").tip_reached
