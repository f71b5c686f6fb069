"""Feedback from a tracker or from joint sensors, on a robot that differs from its model."""

import numpy as np
import pytest
from support.fingers import random_finger
from support.mechanisms import tip
from support.rig import TICK, Loop, Robot, wrist_keys

from rolling_joint_ros import InputError, Plane, WorldLoad, load_mechanism, mechanism_from_dict
from rolling_joint_ros.ros.control.report import figures

WRIST = mechanism_from_dict(wrist_keys())
BENT, BACK = np.array([2.0, -2.6]), np.array([0.8, -0.9])
NOISE = 1e-4
SENSORS = pytest.mark.parametrize("sensor", ["tip", "joints"])


def misses(tips, wanted):
    return np.linalg.norm(tips - wanted, axis=-1)


def settled(seconds=5, **options):
    loop = Loop(WRIST, **options)
    loop.reach_for(wanted := tip(loop.robot.could_take(BENT)))
    return loop, wanted, *loop.run(seconds)


def correction(loop):
    return figures(loop.pilot, loop.now)["correction"]


@SENSORS
@pytest.mark.parametrize("is_stamped", [True, False])
@pytest.mark.parametrize("noise", [NOISE, 0.0])
def test_it_settles_within_the_noise_and_rests(sensor, is_stamped, noise):
    robot = Robot(WRIST, noise=noise)
    loop, wanted, tips, _, motors = settled(12, sensor=sensor, robot=robot, is_stamped=is_stamped)
    assert misses(tips[-300:], wanted).max() < 2 * NOISE and correction(loop) > 30 * NOISE
    assert np.abs(np.diff(motors[-300:] * loop.levers, axis=0)).sum() < NOISE


@SENSORS
def test_it_follows_a_slow_path_with_a_fifth_of_the_open_loops_error(sensor):
    errors, shares = [], (1 - np.cos(np.arange(0, 20, TICK) * 2 * np.pi / 20)) / 2
    for gain in (0.0, 4.0):
        loop, *_ = settled(sensor=sensor, feedback_gain=gain, is_stamped=False)
        path = [tip(loop.robot.could_take(BENT + share * (BACK - BENT))) for share in shares]
        tips, *_ = loop.run(20, lambda time: loop.reach_for(path[round(time / TICK)]))  # noqa: B023
        errors.append(np.sqrt(np.mean(misses(tips, path) ** 2)))
    assert errors[1] < errors[0] / 5


def test_joint_sensors_bring_a_hand_to_its_joint_targets():
    loop = Loop(
        hand := load_mechanism("hand"), "joints", Robot(hand, (0, 0, 0.1)), max_joint_correction=0.6
    )
    loop.bend(wanted := loop.robot.could_take(np.full(11, 0.5)).joint_angles)
    _, angles, _ = loop.run(4)
    assert np.abs(angles[30] - wanted).max() > 0.05 and np.abs(angles[-1] - wanted).max() < 0.01


def test_a_change_of_the_load_is_corrected():
    loop, wanted, *_ = settled()
    loop.robot.loads = [WorldLoad(link=-1, force=(0.6, 0, 0))]
    tips, *_ = loop.run(4)
    assert misses(tips, wanted).max() > 0.004 and misses(tips[-1], wanted) < 0.001


@SENSORS
def test_the_correction_is_bounded(sensor):
    _, _, open_loop, *_ = settled(sensor=sensor, feedback_gain=0.0)
    loop, _, tips, *_ = settled(sensor=sensor, max_correction=0.002)
    assert correction(loop) == pytest.approx(0.002)
    assert 0.001 < misses(tips[-1], open_loop[-1]) < 0.002
    assert "is at max_correction" in loop.warnings()["max_correction"]


def test_the_correction_of_joints_is_bounded():
    loop = Loop(WRIST, "joints", max_joint_correction=0.01)
    loop.bend(wanted := loop.robot.could_take(BENT).joint_angles)
    loop.run(3)
    assert np.abs(loop.pilot.setpoint.angles - wanted).max() == pytest.approx(0.01)
    assert "is at max_joint_correction" in loop.warnings()["max_correction"]


def test_a_target_out_of_reach_winds_nothing_up():
    loop, wanted, *_ = settled(max_tension=30.0, max_tension_is_default=False, max_correction=0.05)
    loop.reach_for(1.5 * wanted)
    *_, motors = loop.run(12)
    assert np.ptp(motors[-200:], axis=0).max() < 0.01 and correction(loop) < 0.015
    assert set(loop.warnings()) == {"unreachable"}


def against_a_wall(is_known):
    robot, wall = Robot(WRIST), Plane((-0.015, 0, 0), (1, 0, 0))
    loop = Loop(WRIST, robot=robot, obstacles=(wall,) * is_known)
    loop.reach_for(wanted := tip(robot.could_take(BACK)))
    robot.loads.append(wall)
    *_, motors = loop.run(5)
    assert robot.state.touches and np.ptp(motors[-100:], axis=0).max() < 0.01
    return loop, wanted


def test_an_obstacle_of_the_model_winds_nothing_up():
    assert correction(against_a_wall(is_known=True)[0]) < 0.005


def test_it_gives_up_on_an_obstacle_that_the_model_lacks_and_goes_on_when_that_has_gone():
    loop, wanted = against_a_wall(is_known=False)
    assert correction(loop) < 0.01 and "does not follow" in loop.warnings()["measurement"]
    loop.robot.loads.pop()
    assert misses(next(loop.run(4))[-1], wanted) < 3 * NOISE


def frozen(jitter):
    first, rng = [], np.random.default_rng(1)

    def spoil(measured):
        first.append(measured)
        return rng.normal(first[0], jitter)

    return spoil


@SENSORS
@pytest.mark.parametrize("fault", ["lost", "frozen", "stuck with noise"])
def test_a_measurement_that_stops_leaves_the_correction_as_it_was(sensor, fault):
    loop, *_ = settled(sensor=sensor)
    loop.spoil = {"lost": lambda _: None, "frozen": frozen(0.0)}.get(fault, frozen(NOISE))
    before = correction(loop)
    loop.reach_for(wanted := tip(loop.robot.could_take(BACK)))
    tips, _, motors = loop.run(8)
    assert np.ptp(motors[-200:], axis=0).max() < 0.01 and "measurement" in loop.warnings()
    assert correction(loop) == pytest.approx(before, abs=0.002)
    loop.spoil = lambda measured: measured
    assert misses(next(loop.run(5))[-1], wanted) < 3 * NOISE


@pytest.mark.parametrize("fault", ["spikes", "a jump"])
def test_a_measurement_that_jumps_does_not_move_the_motors(fault):
    loop, wanted, *_ = settled()
    rng = np.random.default_rng(0)
    loop.spoil = {
        "spikes": lambda measured: measured + (rng.random() < 0.03) * rng.uniform(-0.03, 0.03, 3),
        "a jump": lambda measured: measured + [0.04, 0, 0],
    }[fault]
    assert misses(next(loop.run(6)), wanted).max() < 3 * NOISE
    assert fault == "spikes" or "has jumped" in loop.warnings()["measurement"]


@pytest.mark.parametrize(("sensor", "signs"), [("tip", [-1, 1, 1]), ("joints", -1)])
@pytest.mark.parametrize("share", [0.05, 0.3])
def test_a_measurement_of_the_wrong_sign_is_given_up(sensor, signs, share):
    ends = []
    for gain in (0.0, 4.0):
        loop = Loop(WRIST, sensor, feedback_gain=gain)
        loop.spoil = lambda measured: measured * signs
        loop.reach_for(tip(loop.robot.could_take(share * BENT)))
        tips, _, motors = loop.run(10)
        ends.append(tips[-1])
    assert np.ptp(motors[-200:], axis=0).max() < 0.01 and misses(tips[100:], ends[0]).max() < 0.02
    assert misses(*ends) < 0.004 and "does not follow" in loop.warnings()["measurement"]


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_joint_sensors_of_the_wrong_sign_are_given_up_on_a_finger_with_play(seed):
    model = random_finger(seed, friction=False, backlash=False)
    loop = Loop(model, "joints", is_stamped=False, feedback_gain=2.0)
    loop.spoil = lambda measured: -measured
    loop.bend([-0.45] * len(model.joints))
    loop.run(8)
    assert (
        figures(loop.pilot, loop.now)["joint_correction"] < loop.settings.max_joint_correction / 2
    )
    assert "does not follow" in loop.warnings()["measurement"]


def test_joint_sensors_may_count_from_zero_to_a_full_turn():
    loop = Loop(WRIST, "joints")
    loop.spoil = lambda measured: measured % (2 * np.pi)
    loop.reach_for(wanted := tip(loop.robot.could_take(-BACK)))
    assert misses(next(loop.run(5))[-1], wanted) < 3 * NOISE


def test_a_tracker_in_millimetres_is_refused_and_a_missing_one_is_named():
    loop = Loop(WRIST)
    loop.reach_for(loop.robot.tip)
    with pytest.raises(InputError, match="check the unit"):
        loop.pilot.correction.measure_tip(0, 1e3 * loop.robot.tip, loop.now)
    loop.spoil = lambda _: None
    loop.run(0.1)
    assert "measured_tip or measured_joints has not come" in loop.warnings()["measurement"]
