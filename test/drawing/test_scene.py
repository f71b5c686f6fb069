import numpy as np
import pytest
from support.mechanisms import ALL_EXAMPLES, circle_keys, paper_keys, write_parameters

from rolling_joint_ros import MechanismError, Solver, WorldLoad, load_mechanism, mechanism_from_dict
from rolling_joint_ros.analysis.demo import STEPS, demo_of, length_of
from rolling_joint_ros.cli.main import main
from rolling_joint_ros.drawing.cad import format_stl
from rolling_joint_ros.drawing.mesh import link_triangles
from rolling_joint_ros.drawing.scene import Moment, Scene
from rolling_joint_ros.files.drawings.stl import read_stl
from rolling_joint_ros.model.outline import depth_inside, outline


def drawn(mechanism, group, load):
    moment = Moment(mechanism.poses(mechanism.rest_contacts), None, [load], 9.0)
    parts = Scene(mechanism, (), {load.link: (0, 0, 0)}, traces=True).in_world(moment)
    return np.concatenate([points for part, points in parts if part.group == group])


@pytest.mark.parametrize("link", [1, 3])
@pytest.mark.parametrize("bearing", np.arange(8) * np.pi / 4)
def test_no_link_hides_the_head_of_an_arrow(link, bearing):
    mechanism, way = mechanism_from_dict(circle_keys(4)), [np.cos(bearing), np.sin(bearing), 0]
    tail, head = drawn(mechanism, "forces", WorldLoad(link=link, force=0.1 * np.array(way)))
    assert np.allclose((head - tail) / np.linalg.norm(head - tail), way)
    near = head - 0.003 * np.array(way)
    for each, pose in zip(mechanism.links, mechanism.poses(mechanism.rest_contacts), strict=True):
        is_beside = depth_inside(outline(each, each.parent), near[None, :2] - pose[:2, 3]) < 0
        assert is_beside or near[2] > link_triangles(each)[..., 2].max()


def test_a_moment_about_z_curls_anticlockwise_in_front_of_its_link():
    mechanism = mechanism_from_dict(circle_keys(2))
    for sign in (1, -1):
        points = drawn(mechanism, "moments", WorldLoad(link=1, moment=(0, 0, sign * 0.01)))
        starts, ends = np.moveaxis((points - [0, 0.02, 0]).reshape(-1, 2, 3)[:-2], 1, 0)
        assert (sign * np.cross(starts, ends)[:, 2] > 0).all()
        assert points[:, 2].min() > link_triangles(mechanism.links[1])[..., 2].max()


def test_the_snake_is_round_and_its_tendons_show_on_it():
    snake = load_mechanism("snake")
    for link in snake.links:
        x, _, z = link_triangles(link).reshape(-1, 3).T
        assert np.hypot(x, z).max() == pytest.approx(0.002) and np.ptp(x) > 0.0039 < np.ptp(z)
    x, _, z = drawn(snake, "tendon_traces", WorldLoad(link=1)).T
    assert np.hypot(x, z).min() > 0.002


def test_a_round_link_between_flats_is_a_cylinder():
    keys = circle_keys(2)
    for side in ("parent", "child"):
        keys["links"]["odd"][side] = keys["links"]["odd"][side] | {"type": "flat", "radius": None}
        del keys["links"]["odd"][side]["radius"]
    keys["links"]["odd"]["diameter"] = 30
    triangles = link_triangles(mechanism_from_dict(keys).links[1], 2e-5)
    assert np.linalg.det(triangles).sum() / 6e-9 == pytest.approx(np.pi * 15**2 * 20, rel=1e-3)


def test_a_users_mesh_is_drawn_exported_and_kept_by_a_fit(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["export", "snake", "-o", "small"]) == main(["export", "paper", "-o", "parts"]) == 0
    keys = paper_keys()
    keys["links"]["tip"]["mesh"] = "parts/link_0.stl"
    source = str(write_parameters(tmp_path / "m.yaml", keys))
    assert main(["export", source, "-o", "out"]) == main(["plot", source, "-o", "m.png"]) == 0
    assert "warning" not in capsys.readouterr().err
    assert np.allclose(*(read_stl(tmp_path / f)[0] for f in ("out/link_4.stl", "parts/link_0.stl")))
    (tmp_path / "log.csv").write_text("left,right,tip_x\n3,2,-0.04\n2,3,-0.02\n")
    assert main(["calibrate", source, "log.csv", "--fit", "friction", "-o", "out/new.yaml"]) == 0
    assert load_mechanism("out/new.yaml").links[4].mesh.path.samefile("parts/link_0.stl")
    keys["links"]["tip"] |= {"mesh": "small/link_0.stl", "diameter": 10}
    assert main(["check", str(write_parameters(tmp_path / "m.yaml", keys))]) == 0
    out = capsys.readouterr().out
    assert "is it a radius?" in out
    for wrong, words in (("none.stl", "cannot be read"), ("log.csv", "an STL")):
        keys["links"]["tip"]["mesh"] = wrong
        with pytest.raises(MechanismError, match=f"links.tip.mesh: .*{words}"):
            mechanism_from_dict(keys)


@pytest.mark.parametrize("name", ALL_EXAMPLES)
def test_every_demo_moves_smoothly_from_rest_and_stays_in_sight(name):
    solver, state = Solver(mechanism := load_mechanism(name)), None
    demo, tips = demo_of(solver), [mechanism.poses(mechanism.rest_contacts)[-1, :3, 3]]
    for row in map(demo.row, range(5 * STEPS)):
        load = WorldLoad(link=len(mechanism.joints), force=(demo.forces[row], 0, 0))
        state = solver.solve_tensions(demo.tensions[row], [load], state)
        tips.append(state.poses[-1, :3, 3])
    length, (centre, radius) = length_of(mechanism), demo.bounds(mechanism)
    assert np.linalg.norm(np.diff(tips, axis=0), axis=1).max() < 0.035 * length
    assert np.ptp(tips, axis=0).max() > 0.5 * length
    assert np.linalg.norm(tips - centre, axis=1).max() < radius - 0.5 * mechanism.links[-1].size


@pytest.mark.parametrize(("name", "diameter"), [("paper", 1e-3), ("snake", 3e-4), ("finger", 8e-4)])
def test_drilled_links_are_closed_and_a_tendon_passes_through(name, diameter, tmp_path):
    trimesh = pytest.importorskip("trimesh")
    pytest.importorskip("manifold3d", reason="it comes with the extra `drill`")
    assert main(["export", name, "-o", str(tmp_path), "--drill", str(diameter)]) == 0
    for index, link in enumerate(load_mechanism(name).links):
        solid = trimesh.load(tmp_path / f"link_{index}.stl")
        assert solid.is_watertight and solid.is_volume
        for tendon in link.parent.holes.keys() & link.child.holes:
            start, end = (1e3 * np.array(side.holes[tendon]) for side in (link.parent, link.child))
            axis = (end - start) / np.linalg.norm(end - start)
            gaps = np.linalg.norm(np.cross(solid.triangles_center - start, axis), axis=1)
            assert gaps.min() == pytest.approx(1e3 * diameter / 2, rel=0.02)


def test_a_channel_removes_its_own_volume_and_a_wrong_one_is_refused(tmp_path, capsys):
    pytest.importorskip("manifold3d", reason="it comes with the extra `drill`")
    source = str(
        write_parameters(tmp_path / "m.yaml", circle_keys(2, holes={"a": 0, "b": [40, 5]}))
    )
    volumes = []
    for drill in ([], ["--drill", "0.001"]):
        assert main(["export", source, "-o", str(tmp_path), "--overwrite", *drill]) == 0
        volumes.append(np.linalg.det(read_stl(tmp_path / "link_0.stl")[0]).sum() / 6)
    assert volumes[0] - volumes[1] == pytest.approx(np.pi / 4 * 20, rel=0.01)
    assert "b passes outside the link" in capsys.readouterr().err
    assert main(["export", source, "-o", str(tmp_path / "no"), "--drill", "1"]) == 1
    assert "in metres" in capsys.readouterr().err and not (tmp_path / "no").exists()


def test_a_channel_follows_a_tendon_over_its_pulleys(tmp_path, capsys):
    manifold3d = pytest.importorskip("manifold3d", reason="it comes with the extra `drill`")
    assert main(["export", "coupled_finger", "-o", str(tmp_path), "--drill", "0.0008"]) == 0
    assert "channel of coupler follows the tendon" in capsys.readouterr().err
    mechanism = load_mechanism("coupled_finger")
    poses = mechanism.poses(mechanism.rest_contacts)
    for index, pose in enumerate(poses):
        corners, faces = np.unique(
            read_stl(tmp_path / f"link_{index}.stl")[0].reshape(-1, 3), axis=0, return_inverse=True
        )
        mesh = manifold3d.Mesh64(corners, faces.reshape(-1, 3).astype(np.uint64))
        solid, bead = manifold3d.Manifold(mesh), manifold3d.Manifold.sphere(0.3, 8)
        assert solid.volume() > 100
        for strand in (s for s in mechanism.strands if s.first_link <= index <= s.last_link):
            path = 1e3 * (mechanism.path_of(strand, poses) - pose[:3, 3]) @ pose[:3, :3]
            for point in np.linspace(path[:-1], path[1:], 4)[1:-1].reshape(-1, 3):
                assert (solid ^ bead.translate(point)).volume() < 1e-9


def test_channels_that_merge_and_meshes_that_are_open_or_on_their_side_are_named(tmp_path, capsys):
    pytest.importorskip("manifold3d", reason="it comes with the extra `drill`")
    keys = circle_keys(2, holes={"a": -8, "b": 7.2, "c": 8})
    link = keys["links"][keys["chain"][1]]

    def export():
        source = str(write_parameters(tmp_path / "m.yaml", keys))
        status = main(["export", source, "-o", str(tmp_path), "--overwrite", "--drill", "0.001"])
        return status, capsys.readouterr().err

    assert "the channels of b and c run into each other" in export()[1]
    triangles, link["mesh"] = link_triangles(mechanism_from_dict(keys).links[1]), "own.stl"
    for mesh, status, words in (
        (triangles[:, ::-1], 0, "run into each other"),
        (triangles[1:], 1, "is not closed"),
        (triangles[..., [0, 2, 1]], 0, "short of a surface"),
    ):
        (tmp_path / "own.stl").write_bytes(format_stl(mesh, "mm"))
        found = export()
        assert found[0] == status and words in found[1]
