"""Calibration and design of hands."""

from dataclasses import replace

import numpy as np
import pytest
from support.mechanisms import with_tendons

from rolling_joint_ros import InputError, Solver, WorldLoad, calibrate, design, load_mechanism

HAND, GRIPPER = load_mechanism("hand"), load_mechanism("gripper")
TIPS = dict(zip(HAND.digit_names, (3, 7, 11, 15, 20), strict=True))
NOISE = 0.002


def write_table(path, columns):
    rows = np.column_stack(list(columns.values()))
    np.savetxt(path, rows, delimiter=",", header=",".join(columns), comments="")
    return path


def named(prefix, names, rows):
    return dict(zip((prefix + name for name in names), np.transpose(rows), strict=True))


def simulated_hand(path, pushes, rows):
    """Spools are 5% off, each motor's preloads 30%, and the zeros 0.15 rad.

    The motors go to random poses. Each fingertip is pushed in turn with `pushes` (N).
    """
    rng = np.random.default_rng(0)
    factors, zeros = np.repeat(rng.uniform(0.7, 1.3, 11), 2), rng.uniform(-0.15, 0.15, 11)
    truth = replace(
        HAND,
        tendons=[
            replace(t, preload=t.preload * f) for t, f in zip(HAND.tendons, factors, strict=True)
        ],
        motors=[
            replace(m, spools=tuple((name, r * rng.uniform(0.95, 1.05)) for name, r in m.spools))
            for m in HAND.motors
        ],
    )
    low, high = np.transpose([joint.angle(joint.range)[::-1] for joint in HAND.joints])
    wanted = low + (high - low) * rng.uniform(0.15, 0.85, (len(pushes), rows, 16))
    wanted[..., [2, 5, 8, 11, 15]] = np.nan
    nominal, motors, angles, forces = Solver(HAND), [], [], []
    for push, poses in zip(pushes, wanted, strict=True):
        motors.append([nominal.solve_joints(pose, actuation="motor").commands for pose in poses])
        loads = [WorldLoad(link=link, force=push) for link in TIPS.values()]
        angles.append(
            Solver(truth).solve_many(motors=motors[-1], loads=loads, path=True).joint_angles
        )
        forces.append(np.tile(push, (rows, 1)))
    angles = np.concatenate(angles)
    columns = named("motor_", HAND.motor_names, np.concatenate(motors) + zeros)
    columns |= named("angle_", HAND.joint_names, angles + rng.normal(0, NOISE, angles.shape))
    for name in TIPS if np.any(pushes) else ():
        columns |= named(f"{name}/force_", "xyz", np.concatenate(forces))
    return truth, zeros, write_table(path, columns)


def zeros_of(found):
    return np.array([found.parameters[f"zero.{name}"].after for name in HAND.motor_names])


@pytest.mark.slow
def test_motor_angles_and_joint_angles_give_the_spools_the_zeros_and_most_preloads(tmp_path):
    """The thumb's pins have pulleys of one size, on which a pair's common preload moves nothing."""
    truth, zeros, log = simulated_hand(tmp_path / "log.csv", [(0, 0, 0)], 1500)
    found = calibrate("hand", log, ["spools", "zero", "preload"])
    assert found.error_before > 10 * NOISE and found.error_held_out < 1.05 * NOISE
    assert found.mechanism.spools == pytest.approx(truth.spools, rel=0.03) and not found.warnings
    assert zeros_of(found) == pytest.approx(zeros, abs=0.02)
    for name, fitted, true in zip(
        HAND.tendon_names, found.mechanism.tendons, truth.tendons, strict=True
    ):
        if "/pip" in name and "thumb" not in name:
            assert fitted.preload == pytest.approx(true.preload, abs=0.3)


@pytest.mark.slow
def test_with_pushes_that_slacken_a_tendon_every_value_is_recovered_and_saved(tmp_path):
    """With 1.2 N, the pairs at two of the knuckles never go slack."""
    pushes = [(0, 0, 0), (0, 0, 2), (2, 0, 0), (0, 0, -2), (-2, 0, 0)]
    truth, zeros, log = simulated_hand(tmp_path / "log.csv", pushes, 80)
    found = calibrate("hand", log, ["spools", "zero", "preload"])
    found.save(tmp_path / "fitted.yaml")
    saved = load_mechanism(tmp_path / "fitted.yaml")
    assert saved.spools == pytest.approx(truth.spools, rel=0.01) and not found.warnings
    assert zeros_of(found) == pytest.approx(zeros, abs=0.01)
    assert [t.preload for t in saved.tendons] == pytest.approx(
        [t.preload for t in truth.tendons], abs=0.25
    )
    # A preload can make up for any shift of a zero, so none may claim to be known well.
    assert min(found.parameters[f"zero.{name}"].uncertainty for name in HAND.motor_names) > 0.1


def test_a_gripper_is_fitted_through_its_differential_to_one_fingertip(tmp_path):
    angles, rng = np.sin(np.linspace(0, 7, 40))[:, None] ** 2, np.random.default_rng(0)
    tips = (
        Solver(with_tendons(GRIPPER, stiffness=4000.0)).solve_many(motors=angles).poses[:, 7, :3, 3]
    )
    columns = {"motor_close": angles} | named(
        "b/tip_", "xyz", tips + rng.normal(0, 1e-5, tips.shape)
    )
    found = calibrate(
        "gripper", write_table(tmp_path / "log.csv", columns), ["tendons.flexor.stiffness"]
    )
    assert len(found.parameters) == 3 and found.error_after < 1.5e-5 < 5e-4 < found.error_before
    assert np.mean([1 / t.stiffness for t in found.mechanism.tendons]) == pytest.approx(
        1 / 4000, rel=0.01
    )


@pytest.mark.parametrize(
    ("title", "words"),
    [
        ("tip_x", "digit's name"),
        ("d/tip_x", "a/tip_x"),
        ("angle_a/joint_3", "a/joint_"),
        ("force_x", "a/force_x"),
    ],
)
def test_a_column_must_say_which_digit_it_is_for(tmp_path, title, words):
    log = write_table(
        tmp_path / "log.csv", dict.fromkeys(("motor_close", "a/tip_y", title), [0.1, 0.11])
    )
    with pytest.raises(InputError, match=words):
        calibrate("gripper", log, ["spools"])


def test_topics_and_mapped_columns_find_their_digits(tmp_path):
    angles = np.linspace(0.2, 1, 12)[:, None]
    batch = Solver(GRIPPER).solve_many(motors=1.1 * angles)
    columns = {
        "/tendon_states/close/position": angles,
        "/sensors/c/joint_1/position": batch.joint_angles[:, 7],
    }
    columns |= named("/mocap/b/pose/position/", "xyz", batch.poses[:, 7, :3, 3])
    columns |= named("tip_", "xyz", batch.poses[:, 3, :3, 3])
    found = calibrate(
        "gripper",
        write_table(tmp_path / "log.csv", columns),
        ["spools"],
        mapping={"a/tip": "tip_*"},
    )
    assert found.columns[::3] == ("a/tip_x", "b/tip_x", "angle_c/joint_1")
    assert found.mechanism.spools == pytest.approx(1.1 * GRIPPER.spools, rel=1e-3)


@pytest.mark.slow
def test_a_design_changes_only_the_digit_that_the_table_has_a_wish_for(tmp_path):
    tensions = np.linspace([3.0] * 3, [8.0] * 3, 5)
    before = Solver(GRIPPER).solve_many(tensions)
    columns = named("tension_", GRIPPER.tendon_names, tensions)
    columns["angle_b/joint_2"] = 1.1 * before.joint_angles[:, 5]
    found = design("gripper", write_table(tmp_path / "wish.csv", columns), joints=[5], degree=2)
    found.save(tmp_path / "new.yaml")
    after = Solver(load_mechanism(tmp_path / "new.yaml")).solve_many(tensions)
    assert after.joint_angles[:, 5] == pytest.approx(columns["angle_b/joint_2"], abs=2e-3)
    others = [0, 1, 2, 6, 7, 8]
    assert (after.joint_angles[:, others] == before.joint_angles[:, others]).all()
