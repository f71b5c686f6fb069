"""Every command on a hand."""

import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from scipy.spatial.transform import Rotation
from support.hardware import hinged_keys
from support.mechanisms import write_parameters

from rolling_joint_ros import Solver, WorldLoad, load_mechanism
from rolling_joint_ros.drawing.urdf import joint_names, joint_values
from rolling_joint_ros.files.drawings.stl import read_stl

HAND = Solver(load_mechanism("hand"))
ONES = " 1" * 11


def tip_in(result, digit):
    return [float(result[f"{digit}/tip_{axis}"]) for axis in "xyz"]


def test_a_new_hand_and_the_gripper_are_checked_without_a_warning(run):
    run("new --kind hand mine.yaml")
    hand, gripper = (run(f"check {name}").out for name in ("mine.yaml", "gripper"))
    assert "5 digits, 21 links" in hand and "thumb/joint_3" in hand and "index/coupler" in hand
    assert "a differential: a/flexor 5" in gripper and "warning" not in hand + gripper


def test_solve_gives_each_tip_and_takes_a_load_on_a_named_link(run):
    out = run(f"solve hand --motors{ONES} --force 0 0 1 --link ring/link_3 --format json").out
    state = HAND.solve_motors([1] * 11, [WorldLoad(link=11, force=(0, 0, 1))])
    assert tip_in(result := json.loads(out), "ring") == pytest.approx(state.poses[11, :3, 3])
    assert result["angle_thumb/joint_1"] == pytest.approx(state.joint_angles[13])
    assert "such as index/link_3" in run(f"solve hand --motors{ONES} --force 0 0 1", 1).err


def test_solve_finds_the_motors_for_one_tip(run):
    place = " ".join(map(str, HAND.solve_motors([1] * 11).poses[7, :3, 3]))
    result = json.loads(run(f"solve hand --tip {place} --digit middle --format json").out)
    assert [
        result[f"motor_{n}"] for n in ("middle_mcp", "middle_pip", "ring_pip")
    ] == pytest.approx([1, 1, 0], abs=1e-5)
    assert "--digit: missing" in run(f"solve hand --tip {place}", 1).err
    assert "digit thumb: the target is out" in run("solve hand --tip 1 1 1 --digit thumb").err


@pytest.mark.parametrize("title", ["angle_{name}", "{name}", "angle_{j}", "{name} (deg)"])
def test_a_table_of_joint_angles_gives_motor_angles_that_a_table_of_cases_plays_back(run, title):
    angles = HAND.solve_many(motors=np.outer([0.5, 1.5], np.ones(11))).joint_angles
    titles = (title.format(name=name, j=j) for j, name in enumerate(HAND.mechanism.joint_names))
    rows = np.degrees(angles) if "deg" in title else angles
    np.savetxt("wanted.csv", rows, delimiter=",", header=",".join(titles), comments="")
    run("solve hand --targets wanted.csv -o motors.csv")
    played = json.loads(run("solve hand --cases motors.csv --mode motor --format json").out)
    assert np.array([row["joint_angles"] for row in played]) == pytest.approx(angles, abs=1e-6)


def test_a_table_may_have_targets_for_some_tips_and_loads_on_them(run):
    state = HAND.solve_motors([1] * 11, [WorldLoad(link=20, force=(0, 0.5, 0))])
    cells = [*state.poses[3, :3, 3], *state.poses[20, :3, 3], 0.5]
    titles = [f"{digit}/tip_{axis}" for digit in ("index", "thumb") for axis in "xyz"]
    Path("t.csv").write_text(f"{','.join(titles)},thumb/force_y\n{','.join(map(str, cells))}\n")
    (row,) = json.loads(run("solve hand --targets t.csv --format json").out)
    assert [row[f"motor_thumb_{name}"] for name in ("rot", "abd", "pip")] == pytest.approx(
        [1] * 3, abs=1e-4
    )
    assert row["motor_ring_mcp"] == 0 and row["tip_error"] < 1e-6


def test_workspace_has_a_cloud_for_each_tip(run):
    assert "thumb/z" in run("workspace hand --samples 30 --table w.csv -o w.png").out
    row = list(csv.DictReader(Path("w.csv").read_text().splitlines()))[7]
    state = HAND.solve_motors([float(row[f"motor_{name}"]) for name in HAND.mechanism.motor_names])
    assert tip_in(row, "pinky") == pytest.approx(state.poses[15, :3, 3], abs=1e-9)


def test_plot_draws_a_hand_and_animates_it(run):
    run(f"plot hand --motors{ONES} --force 0 0 1 --link -1 -o hand.png")
    run("plot gripper --steps 4 -o gripper.gif")
    assert Image.open("hand.png").width > 600 and Image.open("gripper.gif").n_frames > 1


def test_the_urdf_is_one_tree_from_the_palm_with_the_solvers_poses(run):
    run("export hand -o parts")
    robot, state = ElementTree.parse("parts/mechanism.urdf").getroot(), HAND.solve_motors([1] * 11)
    values = joint_values(HAND.mechanism, state.poses, state.joint_angles)
    values, poses = (
        dict(zip(joint_names(HAND.mechanism, ""), values, strict=True)),
        {"palm": np.eye(4)},
    )
    for joint in robot.iter("joint"):
        xyz, rpy = (
            np.array(joint.find("origin").get(key).split(), float) for key in ("xyz", "rpy")
        )
        origin, motion, kind = np.eye(4), np.eye(4), joint.get("type")
        origin[:3] = np.c_[Rotation.from_euler("xyz", rpy).as_matrix(), xyz]
        if kind != "fixed":
            step = values[joint.get("name")] * np.array(
                joint.find("axis").get("xyz").split(), float
            )
            motion[:3, :3] = Rotation.from_rotvec(step * (kind == "revolute")).as_matrix()
            motion[:3, 3] = step * (kind == "prismatic")
        poses[joint.find("child").get("link")] = (
            poses[joint.find("parent").get("link")] @ origin @ motion
        )
    assert np.array([poses[name] for name in HAND.mechanism.link_names]) == pytest.approx(
        state.poses, abs=1e-9
    )
    for mesh in robot.iter("mesh"):
        assert np.linalg.det(read_stl(Path(mesh.get("filename")[7:]))[0]).sum() > 0
    assert Path("parts/thumb_link_4.dxf").exists() and Path("parts/palm.stl").exists()


@pytest.mark.parametrize(("flags", "link"), [("", "b/link_3"), ("--link b/link_2", "b/link_2")])
def test_the_link_and_the_point_of_a_load_hold_for_a_digits_columns(run, flags, link):
    Path("c.csv").write_text("motor_close,b/force_x\n0.5,0.2\n")
    (row,) = json.loads(
        run(f"solve gripper --cases c.csv --point 0 0.01 0 {flags} --format json").out
    )
    load = WorldLoad(link=link, force=(0.2, 0, 0), point=(0, 0.01, 0))
    state = Solver(load_mechanism("gripper")).solve_motors([0.5], [load])
    assert row["joint_angles"] == pytest.approx(state.joint_angles)
    Path("c.csv").write_text("motor_close,bb/force_x\n0.5,0.2\n")
    assert "did you mean 'b/force_x'" in run("solve gripper --cases c.csv", 1).err


@pytest.mark.parametrize(("x", "is_crowded"), [(0.04, True), (40.0, False)])
def test_check_shows_where_the_digits_are_and_doubts_bases_in_another_unit(run, x, is_crowded):
    base = {"xyz": [x, 0.0, 0.0], "rpy": [0.0, 3.1416, 0.0]}
    write_parameters(
        Path("two.yaml"),
        hinged_keys() | {"digit_names": ["a", "b"], "digits": {"b": {"base": base}}},
    )
    out = run("check two.yaml").out
    assert "planar, 2 digits" in out and f"{x:g} 30 0" in out
    assert ("digits.b.base.xyz" in out) == is_crowded
