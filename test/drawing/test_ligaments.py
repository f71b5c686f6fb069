"""Ligaments: their load, their grooves and their lengths; and the walls of channels."""

import csv

import numpy as np
import pytest
from support.fingers import elbow_keys
from support.hardware import hinged_keys
from support.mechanisms import circle_keys, write_parameters

from rolling_joint_ros import MechanismError, Solver, WorldLoad, mechanism_from_dict
from rolling_joint_ros.cli.main import main
from rolling_joint_ros.drawing import solids
from rolling_joint_ros.drawing.cad import format_stl
from rolling_joint_ros.files.drawings.stl import read_stl

needs_manifold = pytest.mark.skipif(not solids.has_library(), reason="it is the extra `drill`")


def held_elbow(**ligaments):
    keys = elbow_keys(stiffness=1e4, preload=10.0)
    keys["links"]["fore"]["joint"] = {"ligaments": {"strength": 4.0, "diameter": 0.6} | ligaments}
    for link in keys["links"].values():
        link["width"] = 14.0
    return keys


@pytest.mark.parametrize(
    ("force", "load"), [((0, 0, 0), 0), ((0, 0, 3), 3), ((0, 25, 0), 5), ((0, 22, 1), 3)]
)
def test_they_carry_the_shear_and_the_pull_that_the_tendons_do_not(force, load):
    solver = Solver(mechanism_from_dict(held_elbow()))
    state = solver.solve_motors([0], loads := [WorldLoad(link=1, force=force)])
    assert state.ligament_loads == pytest.approx([load], abs=1e-6)
    assert not state.parting.any() and not state.friction_needed.any()
    assert solver.solve_many(motors=[[0]], loads=loads).ligament_loads[0] == pytest.approx(
        [load], abs=1e-6
    )
    bare = Solver(mechanism_from_dict(elbow_keys(stiffness=1e4, preload=10.0)))
    assert not bare.solve_motors([0], loads).ligament_loads.any()


@pytest.mark.parametrize(("pull", "warning"), [(23, ""), (25, "beyond their strength")])
def test_solve_gives_their_load_in_place_of_parting(tmp_path, capsys, pull, warning):
    source = str(write_parameters(tmp_path / "m.yaml", held_elbow()))
    assert (
        main(["solve", source, "--motors", "0", "--force", "0", str(pull), "0", "--format=csv"])
        == 0
    )
    (row,) = csv.DictReader(capsys.readouterr().out.splitlines())
    assert float(row["ligament_0"]) == pytest.approx(pull - 20)
    assert warning in row["warnings"] and bool(warning) == bool(row["warnings"])


@pytest.mark.parametrize(
    "ligaments", [{"strength": 0}, {"strength": None}, {"diameter": -1}, {"n": 2}]
)
def test_wrong_keys_are_refused(ligaments):
    with pytest.raises(MechanismError, match="links.fore.joint.ligaments"):
        mechanism_from_dict(held_elbow(**ligaments))


def test_a_pin_has_none():
    keys = hinged_keys()
    for link in keys["links"].values():
        link["joint"] = {"ligaments": {"strength": 1.0}}
    with pytest.raises(MechanismError, match="a pin needs none"):
        mechanism_from_dict(keys)


def export(folder, keys, *options):
    return main(
        ["export", str(write_parameters(folder / "m.yaml", keys)), "-o", str(folder), *options]
    )


@needs_manifold
def test_a_cord_of_the_listed_length_lies_freely_in_the_parts_at_every_angle(tmp_path, capsys):
    assert export(tmp_path, keys := held_elbow()) == 0 and "warning" not in capsys.readouterr().err
    rows = {row["name"]: row for row in csv.DictReader((tmp_path / "cut_list.csv").open())}
    lower, upper = (solids.solid_of(read_stl(tmp_path / f"link_{k}.stl")[0], "") for k in (0, 1))
    (joint,) = mechanism_from_dict(keys).joints
    for contact in (-0.006, 0.0, 0.004):
        pose = joint.transform(contact)
        pose[:3, 3] *= 1e3
        both = lower + upper.transform(pose[:3])
        for depth, sign in ((6.1, 1), (-6.1, 1), (5.2, -1), (-5.2, -1)):
            below = joint.child.frame(np.linspace(-0.007 * sign, contact, 15))
            above = joint.transform(contact) @ joint.parent.frame(
                np.linspace(contact, 0.007 * sign, 15)
            )
            first = below[0] @ [0.0017 * sign, -0.0017, 0, 1]
            last = above[-1] @ [-0.0017 * sign, 0.0017, 0, 1]
            cord = 1e3 * np.vstack([first, below[..., 3], above[..., 3], last])[:, :3]
            assert (solids.tube_along(cord + [0, 0, depth], 0.5) ^ both).is_empty()
            assert not (solids.tube_along(cord + [0, 0, 3], 0.5) ^ both).is_empty()
            length = np.linalg.norm(np.diff(cord, axis=0), axis=1).sum()
            assert float(rows["joint_0"]["length (mm)"]) == pytest.approx(length, abs=0.02)
    assert rows["joint_0"]["count"] == "4" and lower.genus() > 0


def test_a_tendon_is_listed_as_long_as_the_far_stop_needs(tmp_path):
    export(tmp_path, keys := circle_keys(3))
    lengths = Solver(mechanism_from_dict(keys)).solve_tensions([0, 5]).tendon_lengths
    row = next(csv.DictReader((tmp_path / "cut_list.csv").open()))
    assert (
        row["name"] == "left"
        and 1e3 * lengths[0] <= float(row["length (mm)"]) < 1.15e3 * lengths[0]
    )


@needs_manifold
def test_grooves_that_a_mesh_buries_and_cross_holes_that_meet_are_warned_of(tmp_path, capsys):
    from manifold3d import Manifold

    box = solids.triangles_in(Manifold.cube((20, 30, 14)).translate((-10, -20, -7)))
    (tmp_path / "box.stl").write_bytes(format_stl(box / 1e3, "mm"))
    keys = held_elbow()
    keys["links"]["upper"] |= {"mesh": "box.stl", "width": None}
    assert export(tmp_path, keys) == 0
    assert "links.upper: its solid stands above its child" in capsys.readouterr().err
    keys = held_elbow()
    keys["links"]["upper"]["child"]["range"] = [-2.0, 2.0]
    assert export(tmp_path, keys, "--overwrite") == 0
    assert "cross holes at its child run into each other" in capsys.readouterr().err


def test_ligaments_that_do_not_fit_are_refused(tmp_path, capsys):
    assert export(tmp_path, held_elbow(diameter=3.0)) == 1
    assert "do not fit in a width of 14 mm" in capsys.readouterr().err


@needs_manifold
@pytest.mark.parametrize(("foot", "is_thin"), [(8.0, False), (5.4, True)])
def test_a_channel_whose_wall_thins_to_nothing_is_warned_of(tmp_path, capsys, foot, is_thin):
    def side(height, half):
        holes = {"left": [-4.5, 0.98 * height], "right": [4.5, 0.98 * height]}
        keys = {"type": "arc", "radius": 60, "origin": [0, height], "range": [-half, half]}
        return keys | {"holes": holes}

    link = {"parent": side(-10, foot), "child": side(10, foot - 1.4), "width": 8}
    keys = circle_keys(2) | {"chain": ["a", "a"], "links": {"a": link}}
    assert export(tmp_path, keys, "--drill", "0.001") == 0
    assert ("its wall thins to nothing" in capsys.readouterr().err) == is_thin
