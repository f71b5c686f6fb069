"""What `export` makes of links and meshes that are out of the ordinary."""

import numpy as np
import pytest
from support.drawings import faceted, save_stl, walls
from support.mechanisms import circle_keys, write_parameters

from rolling_joint_ros import load_mechanism
from rolling_joint_ros.cli.main import main
from rolling_joint_ros.files.drawings.stl import read_stl


def source(folder, radius=15, height=10, child=None, **looks):
    def surface(side):
        holes = {"left": -3, "right": 3}
        return {"type": "arc", "radius": radius, "origin": [0, side * height], "range": [-4, 4]} | {
            "holes": holes
        }

    link = {"parent": surface(-1), "child": surface(1) | (child or {}), **looks}
    keys = circle_keys(2) | {"chain": ["a", "a"], "links": {"a": link}}
    return str(write_parameters(folder / "m.yaml", keys))


@pytest.mark.parametrize("radius", [6, 8, 8.2])
def test_a_round_link_has_its_diameter_although_its_surfaces_are_smaller(tmp_path, capsys, radius):
    assert main(["export", source(tmp_path, radius, diameter=16), "-o", str(tmp_path)]) == 0
    triangles = read_stl(tmp_path / "link_0.stl")[0]
    assert np.ptp(triangles.reshape(-1, 3), axis=0) == pytest.approx([16, 20, 16], abs=0.02)
    assert np.linalg.det(triangles).sum() > 0 and "warning" not in capsys.readouterr().err


@pytest.mark.parametrize("command", ["check", "export"])
@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"radius": 10, "height": 2, "diameter": 16}, "its surfaces cross"),
        ({"child": {"origin": [8, 10], "twist": np.pi / 2}}, "lacks a contact"),
    ],
)
def test_a_solid_that_is_of_no_use_is_warned_of_once(tmp_path, capsys, command, keys, words):
    main([command, source(tmp_path, **keys), *["-o", str(tmp_path)] * (command == "export")])
    assert "".join(capsys.readouterr()).count(words) == 1


def test_a_links_own_mesh_is_never_replaced(tmp_path, capsys):
    mesh = (tmp_path / save_stl(tmp_path, walls(faceted(8)))).rename(tmp_path / "link_0.stl")
    before, file = mesh.read_bytes(), source(tmp_path, mesh=mesh.name)
    assert main(["export", file, "-o", str(tmp_path), "--overwrite"]) == 1
    assert "is links.a.mesh" in capsys.readouterr().err and mesh.read_bytes() == before


def test_a_mesh_with_its_corner_on_the_axis_is_warned_of(tmp_path, caplog):
    load_mechanism(source(tmp_path, mesh=save_stl(tmp_path, walls(faceted(8) + 10, 0, 8))))
    assert "leaves a hole 2.98 mm outside" in caplog.text


def test_a_mesh_of_two_bodies_is_said_to_stay_so(tmp_path, capsys):
    pytest.importorskip("manifold3d", reason="it comes with the extra `drill`")
    assert main(["export", source(tmp_path, width=4), "-o", str(tmp_path / "plain")]) == 0
    body = read_stl(tmp_path / "plain" / "link_0.stl")[0]
    file = source(tmp_path, mesh=save_stl(tmp_path, np.concatenate([body, body + [0, 0, 3]])))
    assert main(["export", file, "-o", str(tmp_path / "out"), "--drill", "0.001"]) == 0
    assert capsys.readouterr().err.count("several bodies") == 1


def test_a_folders_name_stays_a_path_in_the_urdf(tmp_path):
    assert main(["export", "paper", "-o", str(folder := tmp_path / "parts #2")]) == 0
    assert "parts %232/link_0.stl" in (folder / "mechanism.urdf").read_text()
