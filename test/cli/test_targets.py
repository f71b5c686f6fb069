"""The commands on a finger whose shape no tensions set."""

import csv
import io
import json

import numpy as np
import pytest
from support.fingers import elbow_keys, finger_keys
from support.hardware import solver_of
from support.mechanisms import tip, write_parameters

KEYS = finger_keys(1, friction=False, backlash=False, joints=2, tied=False)
FINGER = solver_of(KEYS)


@pytest.fixture(autouse=True)
def files(tmp_path):
    write_parameters(tmp_path / "finger.yaml", KEYS)
    write_parameters(tmp_path / "elbow.yaml", elbow_keys(stiffness=1e4, preload=10.0))


def test_joint_angles_and_a_tip_give_the_motors_angles(run):
    done = run("solve elbow.yaml --joints -0.6 --format json")
    assert json.loads(done.out)["motor_motor0"] == pytest.approx(0.75) and not done.err
    x, y, z = tip(FINGER.solve_motors([0.3, 0.6]))
    found = json.loads(run(f"solve finger.yaml --tip {x} {y} {z} --format json").out)
    assert [found["motor_motor0"], found["motor_motor1"]] == pytest.approx([0.3, 0.6], abs=1e-6)
    found = run("solve elbow.yaml --joints -0.6 --actuation displacement --format json").out
    assert json.loads(found)["displacement_flex"] == pytest.approx(0.003 - 9.5 / 1e4)
    assert "tension_left" in run("solve paper --joints nan nan nan 0.2").out


def test_a_target_out_of_reach_and_a_wrong_request_are_named(run):
    assert "out of reach by 0.6 rad" in run("solve elbow.yaml --joints -2").err
    assert "out of reach by 6.99e+04 mm" in run("solve elbow.yaml --tip 0 70 0").err
    assert "radians" in run("solve elbow.yaml --joints -45", 1).err
    assert "expected 1 joint angles" in run("solve elbow.yaml --joints 0 0", 1).err
    assert "no motors" in run("solve paper --tip 0 0.08 0 --actuation motor", 1).err
    assert "angles: got [45.0]" in run("solve elbow.yaml --motors 45", 1).err
    assert "--tip" in run("solve elbow.yaml --motors 0 --actuation motor", 1).err


def test_motors_that_stretch_the_tendons_above_the_limit_are_warned_of(run, tmp_path):
    keys = elbow_keys(stiffness=1e4, preload=10.0)
    write_parameters(tmp_path / "m.yaml", keys, max_tension=50.0)
    assert "stretched to 60 N in all, above max_tension" in run("solve m.yaml --motors 3").out


def test_a_table_of_targets_keeps_its_good_rows(run, tmp_path):
    (tmp_path / "t.csv").write_text("name;angle_0 (deg)\n=a;-22,5\nb;#DIV/0!\nc;\nd;-90\n")
    done = run("solve elbow.yaml --targets t.csv --path --format csv", 1)
    first, bad, empty, far = csv.DictReader(io.StringIO(done.out))
    assert first["name"] == "'=a" and not first["error"]
    assert float(first["motor_motor0"]) == pytest.approx(1.25 * np.pi / 8)
    assert "'#DIV/0!'" in bad["error"] and "no target" in empty["error"]
    assert "out of reach" in far["warnings"] and "targets out of reach: 1" in done.err
    for header, words in (("angle_0,tip_x", "both"), ("a,b", "neither"), ("angle_1,a", "0 to 0")):
        (tmp_path / "t.csv").write_text(f"{header}\n0,0\n")
        assert words in run("solve elbow.yaml --targets t.csv", 1).err


def test_the_workspace_is_what_the_motors_sweep_and_its_tips_can_be_solved_for(run, tmp_path):
    assert not run("workspace finger.yaml --samples 2000 --table w.csv").err.count("warning")
    table = np.loadtxt(tmp_path / "w.csv", delimiter=",", skiprows=1)
    assert np.allclose(table[:, 2:], FINGER.solve_many(motors=table[:, :2]).poses[:, -1, :3, 3])
    ranges = np.array([joint.angle(joint.range) for joint in FINGER.mechanism.joints])
    for angles in np.random.default_rng(0).uniform(ranges[:, 1], ranges[:, 0], (20, 2)):
        place = tip(FINGER.solve_joints(angles))
        assert np.linalg.norm(table[:, 2:] - place, axis=1).min() < 0.04 * np.linalg.norm(place)
    run("workspace finger.yaml --samples 20 --table few.csv")
    found = json.loads(run("solve finger.yaml --targets few.csv --format json").out)
    assert max(row["tip_error"] for row in found) < 1e-5


def test_the_commands_warn_of_tensions_that_set_no_shape(run, tmp_path):
    for line in ("solve {} --tensions 3 3", "workspace {} --actuation tension --samples 9"):
        assert "Drive it by motors" in run(line.format("elbow.yaml")).err
        assert "Drive it" not in run(line.format("paper")).err
    assert "Drive it by motors" in run("check elbow.yaml").out
    run("plot elbow.yaml --sweep -o sweep.png")
    assert (tmp_path / "sweep.png").stat().st_size > 1000
