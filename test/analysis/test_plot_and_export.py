"""`plot` and `export` as library calls, and how a mechanism and a state print."""

import pickle
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from support.mechanisms import ALL_EXAMPLES, ROOT, circle_keys

from rolling_joint_ros import (
    InputError,
    Solver,
    Sphere,
    Spring,
    WorldLoad,
    export,
    load_mechanism,
    mechanism_from_dict,
    plot,
)
from rolling_joint_ros.cli.main import main

BALL = Sphere((0.002, 0.064, 0.001), 0.032, name="ball")


@pytest.fixture(scope="module")
def grasp():
    return Solver(load_mechanism("gripper")).solve_motors([1.3], [BALL])


@pytest.mark.parametrize("link", [4, -1, "link_4"])
def test_a_state_is_drawn_with_its_load_as_the_command_draws_it(paper, tmp_path, link):
    state = paper.solve_tensions([6, 3], [WorldLoad(link=link, force=(0.5, 0, 0))])
    figure = plot(state, tmp_path / "ours.png", title="Tensions (6, 3) N")
    command = ["plot", "paper", "--tensions", "6", "3", "--force", "0.5", "0", "0", "-o"]
    assert main([*command, str(tmp_path / "theirs.png")]) == 0
    assert (tmp_path / "ours.png").read_bytes() == (tmp_path / "theirs.png").read_bytes()
    (arrow,) = figure.axes[0].texts
    assert arrow.xy[0] > arrow.xyann[0] and figure._repr_png_().startswith(b"\x89PNG")


def test_a_batch_and_a_list_are_sweeps_of_their_solved_rows(paper, tmp_path):
    rows = [[6, 3], [-1, 1], [4, 4], [3, 6]]
    plot(paper.solve_many(rows), tmp_path / "sweep.gif")
    assert Image.open(tmp_path / "sweep.gif").n_frames == 3
    states = [pickle.loads(pickle.dumps(paper.solve_tensions(row))) for row in rows[::2]]
    one, two = (len(plot(each).axes[0].collections) for each in (states[0], iter(states)))
    assert two == 2 * one


def test_what_cannot_be_drawn_is_refused_and_no_file_is_lost(paper, grasp, tmp_path):
    (taken := tmp_path / "taken.png").write_text("mine")
    cam = Solver(mechanism_from_dict(circle_keys(5))).solve_tensions([1, 1])
    for arguments, problem in (
        ((paper,), "expected a Mechanism"),
        (([],), "expected a Mechanism"),
        (([grasp, paper.solve_tensions([1, 1])],), "different mechanisms"),
        (([cam, paper.solve_tensions([1, 1])],), "different mechanisms"),
        ((paper.solve_many([[-1, 1]]),), "no row was solved"),
        ((grasp, tmp_path / "a.jpg"), "ends in .png"),
        ((grasp, taken), "overwrite=True"),
    ):
        with pytest.raises(InputError, match=problem):
            plot(*arguments)
    assert taken.read_text() == "mine"
    plot("cam", taken, overwrite=True)
    assert Image.open(taken).format == "PNG"


def test_export_writes_what_the_command_writes(tmp_path):
    flags = ["--mjcf", "--ros2-control", "--mesh-uri", "package://a"]
    flags += ["--hardware-parameters", "{port: 'a: b', long_flexor: {id: 2}}"]
    assert main(["export", "coupled_finger", *flags, "-o", str(tmp_path / "theirs")]) == 0
    keywords = {"mjcf": True, "ros2_control": True, "mesh_uri": "package://a"}
    parameters = {"port": "a: b", "long_flexor": {"id": 2}}
    paths = export("coupled_finger", tmp_path / "ours", hardware_parameters=parameters, **keywords)
    assert sorted(paths) == sorted((tmp_path / "ours").iterdir())
    for theirs in (tmp_path / "theirs").iterdir():
        if theirs.suffix != ".dxf":  # which has the time in it
            assert (tmp_path / "ours" / theirs.name).read_bytes() == theirs.read_bytes()


def test_a_states_obstacles_and_springs_go_into_the_model_and_its_forces_are_named(
    grasp, tmp_path, caplog
):
    loads = [BALL, Spring(link="a/link_3", stiffness=1), WorldLoad(link=-1, force=(0.1, 0, 0))]
    export(Solver(load_mechanism("gripper")).solve_motors([1], loads), tmp_path, mjcf=True)
    model = ElementTree.parse(tmp_path / "mechanism.xml")
    (ball,) = model.findall("worldbody/geom[@type='sphere']")
    assert float(ball.get("size").split()[0]) == 0.032
    assert any("spring" in tendon.get("name") for tendon in model.iter("spatial"))
    assert "leaves out the state's forces" in caplog.text


def test_a_mechanisms_parts_are_in_millimetres_unless_another_unit_is_asked_for(paper, tmp_path):
    trimesh = pytest.importorskip("trimesh")
    export(paper.mechanism, tmp_path / "mm")
    export(paper.mechanism, tmp_path / "in", length_unit="in")
    mm, inch = (trimesh.load(tmp_path / unit / "link_1.stl").extents for unit in ("mm", "in"))
    assert 15 < mm[0] < 40 and np.allclose(mm, 25.4 * inch, rtol=1e-5)
    for keywords, problem in (
        ({"length_unit": "ft"}, "length_unit"),
        ({"drill": 1.0}, "diameter in metres"),
        ({"hardware_plugin": "a/B"}, "ros2_control=True"),
        ({}, "exists already"),
    ):
        with pytest.raises(InputError, match=problem):
            export(paper.mechanism, tmp_path / "mm", **keywords)


def test_a_state_prints_its_values(paper, grasp):
    lines = [line.split() for line in str(paper.solve_tensions([6, 3])).splitlines()]
    assert ["link_4", "-47.59", "58.64", "0.00"] in lines
    assert ["left", "6.000"] in [line[:2] for line in lines]
    assert str(grasp).count("ball") == len(grasp.touches) and "\n" not in repr(grasp)
    assert "mm from its target" in str(paper.solve_tip((0.5, 0, 0))).splitlines()[0]


@pytest.mark.parametrize("name", ALL_EXAMPLES)
def test_a_mechanism_prints_its_parts_and_a_long_table_is_shortened(name):
    mechanism = load_mechanism(name)
    text = str(mechanism)
    assert all(each in text for each in (*mechanism.tendon_names, *mechanism.motor_names))
    assert mechanism.joint_names[-1] in text and text.count("joint_") <= 30


def test_names_stay_text_in_a_notebook():
    odd = "<img src=x> & $a$"
    mechanism = mechanism_from_dict(circle_keys(3, holes={odd: -8, "right": 8}))
    for each in (mechanism, Solver(mechanism).solve_tensions([1, 2])):
        page = ElementTree.fromstring(each._repr_html_())
        assert odd in [cell.text for cell in page.iter("td")]


def test_a_state_prints_its_commands_and_the_links_that_pass_through_each_other():
    solver = Solver(load_mechanism("gripper"))
    wanted = solver.solve_joints([0.2] + [np.nan] * 8, actuation="motor")
    assert ["close", f"{wanted.commands[0]:.3f}"] in map(str.split, str(wanted).splitlines())
    closed = solver.solve_motors([2.5])
    assert closed.overlaps and "passes through" in str(closed) and "command" not in str(closed)


def test_a_slender_mechanism_is_not_drawn_as_a_sliver():
    spans = [np.ptp(axes.viewLim.get_points(), axis=0) for axes in plot("elastic_snake").axes]
    assert np.min(spans) > np.max(spans) / 2


def test_loading_a_mechanism_says_that_its_files_obstacles_are_left_out(tmp_path, caplog):
    ball = "    obstacles: {ball: {type: sphere, center: [2.0, 64.0, 1.0], radius: 32.0}}\n"
    (tmp_path / "m.yaml").write_text((ROOT / "config" / "gripper.yaml").read_text() + ball)
    load_mechanism(tmp_path / "m.yaml")
    assert "pass them as `loads`" in caplog.text


@pytest.mark.parametrize("name", ["", "ball"])
def test_mujoco_loads_a_states_obstacles_although_they_share_a_name(tmp_path, name):
    mujoco = pytest.importorskip("mujoco", reason="it comes with ROLLING_JOINT_EXTRAS=benchmarks")
    solver = Solver(load_mechanism("coupled_finger"))
    balls = [Sphere((x, 0.05, 0), 0.01, name=name) for x in (-0.1, 0.2)]
    export(solver.solve_motors([0.5, 1], balls), tmp_path, mjcf=True)
    model = mujoco.MjModel.from_xml_path(str(tmp_path / "mechanism.xml"))
    assert model.geom_pos[model.geom_bodyid == 0, 0].tolist() == [-0.1, 0.2]
