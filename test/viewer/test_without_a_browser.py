import socket
import sys
from itertools import product

import numpy as np
import pytest
from support.fingers import finger_keys
from support.hardware import with_spool
from support.mechanisms import ALL_EXAMPLES, circle_keys, write_parameters
from support.touching import underactuated_keys

from rolling_joint_ros import (
    BodyLoad,
    Box,
    Cylinder,
    Solver,
    Sphere,
    Spring,
    load_mechanism,
    mechanism_from_dict,
)
from rolling_joint_ros.analysis.subject import subject_of
from rolling_joint_ros.cli.main import main
from rolling_joint_ros.drawing.obstacle_shapes import triangles_of
from rolling_joint_ros.viewer.obstacle_moves import drag_obstacle, has_ball, toggle_ball
from rolling_joint_ros.viewer.posing import Posing
from rolling_joint_ros.viewer.shading import smoothed


def posing_of(source):
    return Posing(subject_of(source))


def aim(posing, position, digit=0):
    posing.aims[digit] = np.array(position)
    posing.follow()


@pytest.mark.parametrize("name", ALL_EXAMPLES)
def test_a_change_of_the_inputs_kind_keeps_the_shape(name):
    posing = posing_of(name)
    if posing.mode == "motor":
        posing.values = 0.3 * posing.inputs.high
    else:
        posing.values = posing.demo.round(4)[1]
    posing.follow_inputs()
    tip = posing.state.poses[-1]
    for mode in posing.modes:
        posing.switch_to(mode)
        posing.follow_inputs()
        assert not posing.problem and np.allclose(posing.state.poses[-1], tip, atol=1e-5)
        assert (posing.inputs.low <= posing.values).all() and (
            posing.values <= posing.inputs.high
        ).all()


def test_a_target_is_reached_by_the_motors_and_a_bad_input_keeps_the_last_shape():
    posing = posing_of("coupled_finger")
    target = posing.solver.solve_motors([0.5, 1.0]).poses[-1, :3, 3]
    aim(posing, target)
    assert np.allclose(posing.values, [0.5, 1.0], atol=1e-3) and not posing.miss(0)
    posing.values = np.array([1e3, 0])
    posing.follow_inputs()
    assert "displacements" in posing.problem and np.allclose(posing.state.poses[-1, :3, 3], target)


def test_without_the_extra_it_says_how_to_get_it(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "viser", None)
    assert main(["view", "paper"]) == 1 and 'pip install ".[view]"' in capsys.readouterr().err


def test_a_port_that_is_taken_or_a_wrong_file_is_an_error(tmp_path, capsys):
    pytest.importorskip("viser", reason="it comes with ROLLING_JOINT_EXTRAS=view")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["view", "paper", "--no-browser", "--port", str(taken.getsockname()[1])]) == 1
    assert main(["view", str(tmp_path / "none.yaml")]) == 1
    err = capsys.readouterr().err
    assert "is in use" in err and "no such file" in err


@pytest.mark.parametrize("name", ALL_EXAMPLES)
def test_a_target_that_is_dragged_out_of_reach_gives_the_closest_pose(name):
    posing = posing_of(name)
    posing.follow_inputs()
    tip = posing.state.poses[-1, :3, 3]
    for share in (0.1, 0.3, 0.5):
        aim(posing, tip + np.linalg.norm(tip) * share * np.array([1, 0.3, 0]))
        assert not posing.problem
    assert "out of reach" in posing.warnings()[0]


def test_a_finger_on_pulleys_follows_a_dragged_target_and_keeps_its_shape(tmp_path):
    posing = posing_of(
        write_parameters(tmp_path / "m.yaml", finger_keys(1, False, False, joints=3, tied=True))
    )
    assert posing.modes == ["displacement", "motor"]
    posing.values = np.array([0.5, 0.7])
    posing.follow_inputs()
    for angles in ([0.47, 0.72], [0.2, 0.4]):
        aim(posing, target := posing.solver.solve_motors(angles).poses[-1, :3, 3])
        assert np.allclose(posing.values, angles, atol=1e-4) and not posing.warnings()
    for mode in posing.modes:
        posing.switch_to(mode)
        posing.follow_inputs()
        assert np.allclose(posing.state.poses[-1, :3, 3], target, atol=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_the_motors_sliders_reach_every_pose(tmp_path, seed):
    posing = posing_of(
        write_parameters(tmp_path / "m.yaml", finger_keys(seed, False, False, tied=False))
    )
    inputs, joints = posing.inputs, posing.mechanism.joints
    ends = [joint.angle(joint.range) + [-1e-3, 1e-3] for joint in joints]
    for corner in product(*ends):
        commands = posing.solver.solve_joints(corner, actuation="motor").commands
        assert (inputs.low <= commands).all() and (commands <= inputs.high).all()


def test_a_symmetric_wrist_has_symmetric_sliders(tmp_path):
    inputs = posing_of(write_parameters(tmp_path / "m.yaml", with_spool(circle_keys(5)))).inputs
    assert inputs.mode == "motor" and inputs.low == pytest.approx(-inputs.high)


def test_in_a_hand_the_target_and_the_force_are_one_digits_own():
    posing = posing_of("hand")
    posing.values = np.full(11, 0.5)
    posing.follow_inputs()
    before, target = posing.state.poses, posing.solver.solve_motors([1.0] * 11).poses[7, :3, 3]
    aim(posing, target, 1)
    assert np.allclose(posing.values, [0.5, 0.5, 1, 1, *[0.5] * 7], atol=1e-4) and not posing.miss(
        1
    )
    posing.forces[1] = 0, 1.0, 0
    posing.follow_inputs()
    assert np.linalg.norm(posing.tip(1) - target) > 1e-3
    assert np.allclose(np.delete(posing.state.poses - before, range(4, 8), axis=0), 0, atol=1e-8)


def test_the_motors_stay_through_a_change_of_kind_although_a_tendon_is_slack():
    posing = posing_of("hand")
    posing.values, posing.forces[0] = np.full(11, 0.6), (3.0, 0, 3.0)
    posing.follow_inputs()
    assert posing.state.slack.any()
    for mode in ("displacement", "motor"):
        posing.switch_to(mode)
        posing.follow_inputs()
    assert np.allclose(posing.values, 0.6)


def test_a_dragged_ball_pushes_the_links_however_far_it_jumps_and_stops_at_the_base(tmp_path):
    posing = posing_of(write_parameters(tmp_path / "f.yaml", underactuated_keys()))
    toggle_ball(posing)
    assert has_ball(posing) and not (posing.problem or posing.state.touches)
    drag_obstacle(posing, 0, np.array([0.01, 0.07, 0]))
    assert posing.state.touches and posing.tip(0)[0] > 0.02 and not posing.problem
    drag_obstacle(posing, 0, np.array([0.0, -0.01, 0]))
    assert "(ball) overlaps" in posing.problem and posing.obstacles == tuple(posing.state.loads)
    toggle_ball(posing)
    assert not (posing.obstacles or posing.problem or posing.state.touches)


@pytest.mark.parametrize("name", ["hand", "gripper"])
def test_a_hand_that_plays_closes_on_the_added_ball_and_reset_undoes_it_all(name):
    posing = posing_of(name)
    first = posing.state.poses
    toggle_ball(posing)
    assert not posing.state.touches
    touching = set()
    for _ in range(300):
        posing.play()
        assert not posing.problem
        touching |= {
            posing.mechanism.link_names[t.link].split("/")[0] for t in posing.state.touches
        }
    assert len(touching) >= 3
    posing.reset()
    assert not has_ball(posing) and np.array_equal(posing.state.poses, first)


@pytest.mark.parametrize("name", ALL_EXAMPLES)
def test_a_joints_slider_takes_that_joint_to_its_angle(name):
    posing = posing_of(name)
    for _ in range(190):
        posing.play()
    wanted = posing.state.joint_angles[1]
    posing.reset()
    posing.turn_joint(1, wanted)
    assert posing.state.joint_angles[1] == pytest.approx(wanted, abs=1e-4)
    posing.follow_inputs()
    assert posing.state.joint_angles[1] == pytest.approx(wanted, abs=1e-4)


def test_a_joints_slider_leaves_alone_what_has_a_motor_of_its_own_and_says_what_it_cannot_reach():
    posing = posing_of("hand")
    posing.turn_joint(0, 0.5)
    posing.turn_joint(1, 0.8)
    angles = posing.state.joint_angles
    assert angles[:2] == pytest.approx([0.5, 0.8], abs=1e-4) and angles[2] > 0.3
    assert np.allclose(angles[3:], posing_of("hand").state.joint_angles[3:], atol=1e-6)
    posing.turn_joint(0, -1.0)
    assert "index/joint_0 is out of reach" in posing.warnings()[0]


@pytest.mark.parametrize(
    ("name", "mode", "inputs", "loads"),
    [
        ("paper", "tension", [6, 3], [BodyLoad(link=-2, force=(0.4, 0, 0), point=(0, 0.005, 0))]),
        ("gripper", "motor", [1.3], [Sphere((0.002, 0.064, 0.001), 0.032)]),
        ("gripper", "displacement", [0.001, 0.004, 0.002], []),
        ("coupled_finger", "motor", [0.5, 1], [Spring(link=-1, anchor=(0, 0.1, 0), stiffness=9)]),
    ],
)
def test_a_state_is_shown_as_it_is_with_the_inputs_and_the_loads_that_hold_it(
    name, mode, inputs, loads
):
    state = getattr(Solver(load_mechanism(name)), f"solve_{mode}s")(inputs, loads)
    posing = posing_of(state)
    assert posing.state is state and posing.mode == mode
    assert posing.values == pytest.approx(inputs)
    posing.follow()
    assert np.allclose(posing.state.poses, state.poses, atol=1e-6)


@pytest.mark.parametrize(
    ("solid", "vertices"),
    [(Box((0, 0, 0), (1, 2, 3)), 6 * 4 + 2), (Cylinder((0, 0, 0), (0, 0, 1), 1), 4 * 32 + 2)],
)
def test_faces_share_their_vertices_only_where_they_meet_smoothly(solid, vertices):
    triangles = triangles_of(solid)
    points, faces = smoothed(triangles.reshape(-1, 3))
    assert len(points) == vertices and np.allclose(points[faces], triangles)


def test_a_strong_mechanism_stays_near_a_target_that_is_just_out_of_reach():
    keys = circle_keys(5)
    for link in keys["links"].values():
        link["joint"] = {"stiffness": 3.0}
    state = Solver(mechanism_from_dict(keys)).solve_tensions([180, 0])
    posing = posing_of(state)
    aim(posing, 1.01 * state.poses[-1, :3, 3])
    assert 0 < posing.miss(0) < 0.001 and posing.state.tensions.sum() <= 360


def test_play_moves_a_hand_from_its_first_step():
    posing = posing_of("gripper")
    posing.play()
    assert posing.values.any()


def test_a_joint_that_moves_only_after_another_takes_that_one_along():
    posing = posing_of("finger")
    posing.turn_joint(1, -0.5)
    assert posing.state.joint_angles[1] == pytest.approx(-0.5, abs=1e-4)
    assert posing.state.joint_angles[0] < -0.1
