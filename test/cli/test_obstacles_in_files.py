"""Obstacles and capsules in a parameter file, and what the commands make of them."""

import json

import numpy as np
import pytest
from PIL import Image
from support.contact_oracle import distances
from support.mechanisms import write_parameters
from support.touching import pressed, underactuated, underactuated_keys

from rolling_joint_ros import MechanismError, Solver, Tube, load_mechanism, mechanism_from_dict
from rolling_joint_ros.drawing.obstacle_shapes import triangles_of
from rolling_joint_ros.files.parameters import ParameterFile
from rolling_joint_ros.model.capsule import capsule_of

ROD = {"type": "cylinder", "start": [30, 18, -50], "end": [30, 18, 50], "radius": 20}
ALL = {
    "rod": ROD,
    "ball": {"type": "sphere", "center": [-60, 50, 0], "radius": 10},
    "crate": {
        "type": "box",
        "center": [0, 150, 0],
        "size": [9, 8, 7],
        "orientation": [0, 0, 0.3162278, 0.9486833],
    },
    "floor": {"type": "plane", "point": [0, -30, 0], "normal": [0, 1, 0]},
    "bore": {"type": "tube", "points": [0, 0, 0, 0, 200, 0, 90, 300, 50], "radius": 120},
}


def file_with(tmp_path, **obstacles):
    return write_parameters(tmp_path / "f.yaml", underactuated_keys(), obstacles=obstacles)


def obstacles_of(path):
    return ParameterFile(path).configuration().settings.obstacles


def test_their_lengths_are_in_the_mechanisms_unit(tmp_path):
    ball, bore, crate, floor, rod = obstacles_of(file_with(tmp_path, **ALL))
    assert (ball.name, ball.center, ball.radius) == ("ball", (-0.06, 0.05, 0), 0.01)
    assert np.allclose(bore.points, [(0, 0, 0), (0, 0.2, 0), (0.09, 0.3, 0.05)])
    assert crate.size == pytest.approx((0.009, 0.008, 0.007))
    assert crate.pose[:2, 0] == pytest.approx([0.8, 0.6])
    assert (floor.point, floor.normal) == ((0, -0.03, 0), (0, 1, 0))
    assert rod.end == pytest.approx((0.03, 0.018, 0.05))
    assert load_mechanism(tmp_path / "f.yaml").links[1].capsule[6] == 0.007


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"type": "sphre"}, "obstacles.x.type: unknown type 'sphre'; did you mean 'sphere'"),
        ({"radius": 1}, "obstacles.x.type: missing"),
        (ALL["ball"] | {"centre": [0, 0, 0]}, "obstacles.x.centre: unknown key"),
        (ALL["ball"] | {"radius": -1}, "obstacles.x.radius: got -1"),
        (ROD | {"end": ROD["start"]}, r"x.end: got \[30, 18, -50\]; expected another point"),
        (ALL["crate"] | {"orientation": [0, 0, 1]}, "x.orientation: .* a list of 4"),
        (ALL["crate"] | {"orientation": [0, 0, 0, 0]}, "x.orientation: .* quaternion"),
        (ALL["bore"] | {"points": [0, 0, 0, 1]}, "x.points: .* x, y and z of each point"),
        ("ball", "obstacles.x: got 'ball'; expected a group"),
    ],
)
def test_a_wrong_one_is_refused_with_its_line(tmp_path, keys, words):
    with pytest.raises(MechanismError, match=rf"f.yaml:\d+: .*{words}"):
        obstacles_of(file_with(tmp_path, x=keys))


def test_check_warns_of_metres_and_of_an_overlap(run, tmp_path):
    file_with(tmp_path, x={"type": "sphere", "center": [0.03, 0.02, 0], "radius": 0.02})
    assert "obstacles.x: lies within 0.056 mm of the origin" in run("check f.yaml").out
    file_with(tmp_path, x={"type": "sphere", "center": [10, -10, 0], "radius": 5})
    assert "x overlaps link_0" in run("check f.yaml").out


def test_it_warns_of_an_obstacle_out_of_reach_and_of_a_capsule_in_metres(run, tmp_path):
    keys = underactuated_keys()
    keys["links"]["phalanx"]["capsule"] = [0, -0.009, 0, 0, 0.009, 0, 0.007]
    far = {"type": "sphere", "center": [3000, 0, 0], "radius": 200}
    write_parameters(tmp_path / "f.yaml", keys, obstacles={"x": far})
    out = run("check f.yaml").out
    assert "obstacles.x: no link can reach it" in out and "capsule: has a radius of 0.007 mm" in out


@pytest.mark.parametrize("capsule", [[0, 0, 0, 0, 1, 0], [0, 0, 0, 0, 1, 0, 0]])
def test_a_wrong_capsule_is_refused(capsule):
    keys = underactuated_keys()
    keys["links"]["phalanx"]["capsule"] = capsule
    with pytest.raises(MechanismError, match="links.phalanx.capsule"):
        mechanism_from_dict(keys)


def test_a_default_capsule_has_the_links_length_and_thickness():
    start, end, radius = capsule_of(load_mechanism("gripper").links[1])
    assert [*start, *end, radius] == pytest.approx([0, 0.007, 0, 0, 0.025, 0, 0.007], abs=5e-5)
    disc = capsule_of(load_mechanism("elastic_snake").links[1])
    assert disc.length == 0 and disc.radius == 0.00525


def test_solve_gives_the_force_on_each_link_and_on_each_obstacle(run, tmp_path):
    loads = obstacles_of(file_with(tmp_path, **ALL))
    state = Solver(underactuated()).solve_tensions([15], loads)
    found = json.loads(run("solve f.yaml --tensions 15 --format json").out)
    assert [found[f"touch_link_{k}"] for k in (1, 2, 3)] == pytest.approx(pressed(state)[1:])
    assert found["obstacle_rod_force_x"] == pytest.approx(state.wrench_on(loads[-1])[0][0])
    assert found["touches"][0]["obstacle"] == "rod" and found["obstacle_ball_moment_z"] == 0
    (tmp_path / "cases.csv").write_text("tension_flexor\n0\n15\n")
    header, _, last = run("solve f.yaml --cases cases.csv --format csv").out.splitlines()
    row = dict(zip(header.split(","), last.split(","), strict=False))
    assert float(row["touch_link_2"]) == pytest.approx(pressed(state)[2])


def orange_share(path):
    red, green, blue = np.moveaxis(np.array(Image.open(path).convert("RGB"), int), -1, 0)
    return np.mean((red > green + 20) & (green > blue + 20))


@pytest.mark.parametrize(
    "line",
    [
        "plot f.yaml --capsules -o out.png",
        "plot f.yaml --tensions 15 -o out.png",
        "plot f.yaml --tensions 0 --sweep 15 --steps 3 -o out.gif",
        "workspace f.yaml --samples 50 -o out.png",
    ],
)
def test_the_pictures_show_them(run, tmp_path, line):
    file_with(tmp_path, rod=ROD, floor=ALL["floor"])
    run(line)
    assert orange_share(tmp_path / line.split()[-1]) > 0.02


def test_what_is_drawn_is_each_ones_surface_and_faces_outwards(tmp_path):
    for solid in (
        each for each in obstacles_of(file_with(tmp_path, **ALL)) if each.name != "floor"
    ):
        corners = triangles_of(solid)
        misses = distances(solid, corners.reshape(-1, 3)).max(axis=0)
        assert np.abs(misses).max() < (0.1 * solid.radius if type(solid) is Tube else 1e-12)
        assert np.linalg.det(corners - solid.pose[:3, 3]).sum() > 0
