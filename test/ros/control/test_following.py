"""Motors that lag, jam, fall silent or lose their zero."""

import numpy as np
import pytest
from support.rig import TICK, Rig

from rolling_joint_ros import Solver, load_mechanism
from rolling_joint_ros.ros.control.report import move_warnings

EITHER_WAY = pytest.mark.parametrize("require_feedback", [False, True])
LIMIT, STEP = 0.002, 2e-4
FAR = [6, 0.5]


def by_position(solver, require_feedback=False, **settings):
    settings = {"actuation": "displacement", "target_timeout": 0.0} | settings
    return Rig(solver, require_feedback=require_feedback, **settings)


def drive(rig, position, ticks, speed=np.inf, noise=0.0, aim=lambda: None):
    """Let motors follow at a speed. Return the commands, and where the motors end."""
    rng, commands, wanted = np.random.default_rng(0), [], position
    for _ in range(ticks):
        rig.hear((reading := rng.normal(position, noise)) / rig.levers)
        aim()
        commands.append(command := rig.tick())
        if command is not None:
            wanted = command
            assert np.abs(command - reading).max() <= (2 if rig.field == "effort" else LIMIT)
        position = position + np.clip(wanted - position, -speed * TICK, speed * TICK)
    return commands, position


def upright(solver):
    return solver.solve_tensions([1, 1]).tendon_displacements


def sent(commands):
    return np.array([command for command in commands if command is not None])


def test_commands_wait_for_a_controller_that_is_not_yet_active(paper):
    rig = by_position(paper)
    rig.aim(FAR)
    commands, position = drive(rig, np.zeros(2), 200, speed=0)
    assert len(sent(commands)) == 200 and "right" in move_warnings(rig.pilot)["stalled"]
    later, position = drive(rig, position, 200)
    assert np.abs(np.diff([commands[-1], *later], axis=0)).max() <= STEP + 1e-12
    assert np.allclose(position, paper.solve_tensions(FAR).tendon_displacements, 0, 1e-8)
    assert np.abs(position).max() > 2 * LIMIT and not move_warnings(rig.pilot)


@EITHER_WAY
@pytest.mark.parametrize(
    ("actuation", "speed", "noise"),
    [("displacement", 0.003, 0.0), ("displacement", 0.001, 5e-5), ("tension", 1.0, 0.05)],
)
def test_a_slow_drive_is_followed_without_a_gap_or_a_step_back(
    paper, require_feedback, actuation, speed, noise
):
    rig = by_position(paper, require_feedback, actuation=actuation, pretension=10.0)
    rig.aim(FAR)
    commands, position = drive(rig, np.zeros(2), 1000, speed, noise)
    assert len(sent(commands)) == 1000 and rig.pilot.mode == "holding"
    assert (np.diff(sent(commands)[:, 0]) >= -1e-12).all()
    assert np.allclose(position, rig.pilot.goal.command)


@pytest.mark.parametrize("noise", [0.0, 1e-4])
def test_a_jam_ends_the_move_although_targets_keep_coming(paper, noise):
    rig = by_position(paper, require_feedback=True)
    commands, _ = drive(rig, np.zeros(2), 300, 0, noise, lambda: rig.aim(FAR))
    assert len(sent(commands[:8])) == 8 and not len(sent(commands[100:]))
    rig.hear(sent(commands)[-1])
    assert rig.tick() is None and "right has stalled, and the following error" in rig.pilot.stopped
    rig.aim(FAR)
    assert rig.tick() is not None


@EITHER_WAY
@pytest.mark.parametrize("gap", ["silence", "nan", "none"])
@pytest.mark.parametrize("is_idle", [False, True])
def test_encoders_that_come_back_at_zero_block_until_it_is_enabled(
    paper, require_feedback, gap, is_idle
):
    rig = by_position(paper, require_feedback)
    rig.aim(FAR)
    drive(rig, np.zeros(2), 100)
    if is_idle:
        rig.pilot.stop()
    for _ in range(50 * (gap != "none")):
        if gap == "nan":
            rig.hear([np.nan, np.nan])
        rig.tick()
    for tensions in (FAR, [1, 1]):
        commands, _ = drive(rig, np.zeros(2), 100, aim=lambda: rig.aim(tensions))  # noqa: B023
        assert not len(sent(commands)) and "following error" in rig.pilot.blocked
    rig.pilot.reset()
    commands, _ = drive(rig, np.zeros(2), 1, aim=lambda: rig.aim(FAR))
    assert np.abs(commands[0]).max() <= STEP + 1e-12


def test_feedback_that_has_come_back_far_away_is_not_trusted_when_it_is_near_again(paper):
    rig = by_position(paper, require_feedback=True)
    rig.aim(FAR)
    _, position = drive(rig, np.zeros(2), 100)
    rig.now += 1
    rig.tick()
    drive(rig, np.zeros(2), 1)
    commands, _ = drive(rig, position, 10, aim=lambda: rig.aim(FAR))
    assert not len(sent(commands)) and "~/enable" in rig.pilot.blocked


@EITHER_WAY
@pytest.mark.parametrize("fault", ["a gap", "a spike"])
def test_it_goes_on_after_a_fault_that_leaves_the_motors_in_place(paper, require_feedback, fault):
    rig = by_position(paper, require_feedback)
    rig.aim(FAR)
    _, position = drive(rig, np.zeros(2), 100)
    rig.now += fault == "a gap"
    if fault == "a spike":
        rig.hear([0, 0])
    rig.tick()
    commands, end = drive(rig, position, 100, aim=lambda: rig.aim([1, 1]))
    assert len(sent(commands)) == 100 and np.allclose(end, upright(paper), 0, 1e-8)


@EITHER_WAY
def test_motors_that_are_jogged_between_two_moves_are_picked_up(paper, require_feedback):
    rig = by_position(paper, require_feedback)
    rig.aim(FAR)
    _, position = drive(rig, np.zeros(2), 100)
    rig.pilot.stop()
    for share in np.linspace(1, 0, 50):
        drive(rig, share * position, 1)
    commands, _ = drive(rig, np.zeros(2), 1, aim=lambda: rig.aim(FAR))
    assert np.abs(commands[0]).max() <= STEP + 1e-12


def test_a_motor_that_is_forced_back_can_still_be_released(paper):
    rig = by_position(paper)
    rig.aim(FAR)
    _, position = drive(rig, np.zeros(2), 100)
    for share in np.linspace(1, 0.3, 20):
        commands, _ = drive(rig, share * position, 1)
    assert commands[0] is None and "following error" in rig.pilot.blocked
    rig.aim([1, 1])
    assert np.allclose(drive(rig, 0.3 * position, 100)[1], upright(paper), 0, 1e-8)


@pytest.mark.parametrize("actuation", ["motor", "displacement"])
def test_a_finger_that_stalls_holds_up_no_other_and_can_open_again(actuation):
    hand = Solver(load_mechanism("hand"))
    rig = by_position(hand, actuation=actuation, max_displacement_rate=0.03, pretension=20.0)
    is_index = np.array([name.startswith("index") for name in rig.names])
    rig.bend(np.full(16, 0.8))
    _, position = drive(rig, np.zeros(len(is_index)), 200, np.where(is_index, 0, np.inf))
    assert np.allclose(position[~is_index], rig.pilot.goal.command[~is_index], 0, 1e-4)
    assert "index" in move_warnings(rig.pilot)["stalled"]
    rig.bend(np.zeros(16))
    drive(rig, position, 200, np.where(is_index, 0, np.inf))
    assert rig.pilot.mode == "holding" and "stalled" not in move_warnings(rig.pilot)


def test_one_digits_targets_do_not_keep_anothers_old_one_alive():
    hand, rate = Solver(load_mechanism("hand")), {"max_displacement_rate": 0.001}
    rig = by_position(hand, True, actuation="motor", target_timeout=0.5, **rate)
    index, middle = np.full((2, 16), np.nan)
    index[0], middle[3] = 0.9, 0.9
    rig.bend(index)
    commands, _ = drive(rig, np.zeros(11), 100, aim=lambda: rig.bend(middle))
    moves = np.ptp(sent(commands[30:]), axis=0)
    assert moves[0] < 1e-9 and moves[2] > 1e-3 and commands[-1][0] > 1e-4
    assert "index has ended early" in move_warnings(rig.pilot)["old_target"]
