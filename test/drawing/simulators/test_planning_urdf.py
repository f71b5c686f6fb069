"""`planning.urdf`, as other libraries read it."""

import re

import numpy as np
import pytest
from support.fingers import finger_keys
from support.mechanisms import circle_keys, write_parameters

from rolling_joint_ros import load_mechanism
from rolling_joint_ros.cli.main import main
from rolling_joint_ros.drawing.mesh import link_triangles
from rolling_joint_ros.drawing.simulators.inertia import DENSITY, Inertia

yourdfpy = pytest.importorskip("yourdfpy", reason="it has no key in rosdep")


def on_a_flat(side):
    keys = circle_keys(3, reach=4, holes={"left": -3, "right": 3})
    for link in keys["links"].values():
        del link[side]["radius"]
        link[side]["type"] = "flat"
    return keys


def exported(folder, source):
    source = source if isinstance(source, str) else write_parameters(folder / "m.yaml", source)
    assert main(["export", str(source), "-o", str(folder / "out")]) == 0
    return load_mechanism(source), str(folder / "out" / "planning.urdf")


def shapes(mechanism, count):
    """Yield the joints' turns since rest, and the links' poses. The first is the rest pose."""
    rng, joints = np.random.default_rng(0), mechanism.joints
    rows = [
        mechanism.rest_contacts,
        *([rng.uniform(*j.range) for j in joints] for _ in range(count)),
    ]
    for contacts in rows:
        turns = [float(j.angle(s) - j.angle(j.rest)) for j, s in zip(joints, contacts, strict=True)]
        yield dict(zip(mechanism.joint_names, turns, strict=True)), mechanism.poses(contacts)


EXACT = pytest.mark.parametrize(
    "source",
    ["snake", "hand", "coupled_finger", finger_keys(2), on_a_flat("child"), on_a_flat("parent")],
    ids=["snake", "hand", "coupled_finger", "random", "on a flat", "a flat on it"],
)


@EXACT
def test_it_has_one_free_joint_for_each_and_gives_our_poses(tmp_path, capsys, source):
    mechanism, path = exported(tmp_path, source)
    robot = yourdfpy.URDF.load(path, load_meshes=False)
    assert tuple(robot.actuated_joint_names) == mechanism.joint_names
    for limit in (joint.limit for joint in robot.robot.joints if joint.type != "fixed"):
        assert limit.lower <= 0 <= limit.upper and min(limit.effort, limit.velocity) > 0
    for turns, poses in shapes(mechanism, 3):
        robot.update_cfg(turns)
        assert np.allclose(
            [robot.get_transform(name) for name in mechanism.link_names], poses, 0, 1e-9
        )
    assert "planning.urdf has" not in capsys.readouterr().err


@EXACT
def test_so_it_does_in_pinocchio(tmp_path, source):
    pinocchio = pytest.importorskip("pinocchio", reason="it is optional")
    mechanism, path = exported(tmp_path, source)
    model = pinocchio.buildModelFromUrdf(path, mimic=True)
    data, angles = model.createData(), np.zeros(len(mechanism.joints))
    for turns, poses in shapes(mechanism, 3):
        for name, turn in turns.items():
            angles[model.joints[model.getJointId(name)].idx_q] = turn
        pinocchio.framesForwardKinematics(model, data, angles)
        found = [data.oMf[model.getFrameId(name)].homogeneous for name in mechanism.link_names]
        assert np.allclose(found, poses, 0, 1e-9)


@EXACT
def test_so_it_does_in_mujoco(tmp_path, source):
    mujoco = pytest.importorskip("mujoco", reason="it is optional")
    mechanism, path = exported(tmp_path, source)
    data = mujoco.MjData(model := mujoco.MjModel.from_xml_path(path))
    joints = [
        j for j in yourdfpy.URDF.load(path, load_meshes=False).robot.joints if j.type != "fixed"
    ]
    for turns, poses in shapes(mechanism, 2):
        for joint in joints:
            mimic = joint.mimic
            data.joint(joint.name).qpos = (
                mimic.multiplier * turns[mimic.joint] if mimic else turns[joint.name]
            )
        mujoco.mj_kinematics(model, data)
        assert np.allclose(
            [data.body(n).xpos for n in mechanism.link_names], poses[:, :3, 3], 0, 1e-9
        )


def test_for_other_surfaces_it_says_how_far_it_is_off(tmp_path, capsys):
    mechanism, path = exported(tmp_path, "paper")
    robot, gaps = yourdfpy.URDF.load(path, load_meshes=False), []
    for turns, poses in shapes(mechanism, 200):
        robot.update_cfg(turns)
        gaps.append(1e3 * np.linalg.norm((robot.get_transform("link_4") - poses[-1])[:3, 3]))
    said = re.search(
        r"off by (\S+) mm in the median and (\S+) mm at worst", capsys.readouterr().err
    )
    assert gaps[0] < 1e-9 and np.median(gaps) == pytest.approx(float(said[1]), rel=0.2)
    assert float(said[2]) / 2 < max(gaps) < 1.1 * float(said[2])


def test_a_solids_inertia_is_what_trimesh_finds():
    trimesh = pytest.importorskip("trimesh", reason="it comes with yourdfpy")
    triangles = link_triangles(load_mechanism("paper").links[2])
    mesh = trimesh.Trimesh(**trimesh.triangles.to_kwargs(triangles))
    mass, centre, tensor = Inertia.of_solid(triangles)
    assert mass == pytest.approx(DENSITY * mesh.volume) and np.allclose(centre, mesh.center_mass)
    assert np.allclose(tensor, DENSITY * mesh.moment_inertia, 0, 1e-6 * tensor.max())
