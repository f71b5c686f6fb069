"""Pins, elastic joints, pulleys and obstacles, beside MuJoCo's own."""

import numpy as np
import pytest
from scipy.optimize import fsolve
from support.hardware import solver_of
from support.touching import pressed

from rolling_joint_ros import Box, Cylinder, Plane, Sphere, WorldLoad

mujoco = pytest.importorskip("mujoco", reason="it comes with ROLLING_JOINT_EXTRAS=benchmarks")
SIGNS = {"left": -1, "right": 1}


def random_chain(rng, links, obstacle='pos="9 9 9" size="1"'):
    """Return the same chain as keys, and as a MuJoCo model whose lengths are in metres."""
    designs, bodies, paths = {}, "", dict.fromkeys(SIGNS, "")
    twists = np.concatenate([[0], rng.choice([0, 0.3], links)])
    for i in range(links):
        design = designs[f"link{i}"] = {"joint": {"stiffness": rng.uniform(0.03, 0.1)}}
        design["capsule"] = [0, -0.01, 0, 0, 0.01, 0, 0.005]
        parts = '<geom type="capsule" fromto="0 -0.01 0 0 0.01 0" size="0.005" conaffinity="1"/>'
        for side, y, twist in (("parent", -0.015, twists[i]), ("child", 0.015, twists[i + 1])):
            design[side] = {"type": "pin", "origin": [0, y], "twist": twist, "holes": {}}
            for name, sign in SIGNS.items():
                hole = [sign * rng.uniform(0.002, 0.005), 0.3 * y, rng.uniform(-0.002, 0.002)]
                design[side]["holes"][name] = hole
                parts += f'<site name="{name}{side}{i}" pos="{text(hole)}"/>'
                paths[name] += f'<site site="{name}{side}{i}"/>'
                if side == "child" and i + 1 < links:
                    x, radius = rng.uniform(-0.001, 0.001), rng.uniform(0.004, 0.007)
                    design[side].setdefault("pulleys", {})[name] = [x, y, sign * radius]
                    centre, beside = (turned([u, y, 0], twist) for u in (x, x + 0.02 * sign))
                    parts += f'<geom name="{name}{i}" type="cylinder" size="{radius} 0.02" '
                    parts += f'pos="{centre}" euler="0 {twist} 0"/>'
                    parts += f'<site name="{name}{i}" pos="{beside}"/>'
                    paths[name] += f'<geom geom="{name}{i}" sidesite="{name}{i}"/>'
        hinge = f'<joint pos="0 -0.015 0" axis="{turned([0, 0, 1], twists[i])}" '
        hinge += f'stiffness="{design["joint"]["stiffness"]}" damping="0.002" armature="1e-4"/>'
        inertia = '<inertial pos="0 0 0" mass="1e-3" diaginertia="1e-7 1e-7 1e-7"/>'
        bodies += f'<body pos="0 0.03 0">{hinge}{inertia}{parts}' if i else f"<body>{parts}"
    tendons = "".join(f'<spatial name="{name}">{path}</spatial>' for name, path in paths.items())
    motors = "".join(f'<motor tendon="{name}" gear="-1"/>' for name in SIGNS)
    model = mujoco.MjModel.from_xml_string(
        '<mujoco><compiler angle="radian"/><option gravity="0 0 0" timestep="5e-4"/>'
        '<default><geom contype="0" conaffinity="0" condim="1" solref="0.002 1" solimp=".99 .99"/>'
        f'</default><worldbody><geom {obstacle} contype="1"/>'
        f"{bodies}{'</body>' * links}</worldbody><tendon>{tendons}</tendon>"
        f"<actuator>{motors}</actuator></mujoco>"
    )
    keys = {"length_unit": "m", "chain": list(designs), "tendon_names": list(SIGNS)}
    for design in designs.values():
        design["child"]["range"] = [-2.0, 2.0]
    return keys | {"links": designs}, model


def text(values):
    return " ".join(map(str, values))


def turned(point, twist):
    (x, y, z), cos, sin = point, np.cos(twist), np.sin(twist)
    return text([cos * x + sin * z, y, cos * z - sin * x])


@pytest.mark.parametrize("seed", range(10))
def test_the_poses_and_the_lengths_agree_within_a_hundredth_of_a_millimetre(seed):
    rng = np.random.default_rng(seed)
    keys, model = random_chain(rng, links=4)
    solver, data = solver_of(keys), mujoco.MjData(model)

    def unbalanced(angles):
        data.qpos[:] = angles
        mujoco.mj_forward(model, data)
        return data.qfrc_smooth.copy()

    # MuJoCo lets a tendon slip off at half a turn, so the wraps stay below that.
    for tensions in ([0, 0], [5, 1], [0, 5], [4, 0]):
        force = rng.normal(0, 0.1, 3)
        data.ctrl[:], data.xfrc_applied[-1, :3] = tensions, force
        assert np.abs(unbalanced(fsolve(unbalanced, np.zeros(3), xtol=1e-11))).max() < 1e-9
        state = solver.solve_tensions(tensions, [WorldLoad(link=3, force=force)])
        assert np.allclose(state.poses[:, :3, 3], data.xpos[1:], 0, 1e-8)
        assert np.allclose(state.tendon_lengths, data.ten_length, 0, 1e-8)


OBSTACLES = {
    "sphere": (Sphere((0.03, 0.06, 0.004), 0.015), 'size="0.015" pos="0.03 0.06 0.004"'),
    "plane": (
        Plane((0.025, 0, 0), (-1, 0, 0)),
        'type="plane" size="0 0 1" pos="0.025 0 0" zaxis="-1 0 0"',
    ),
    "box": (
        Box((0.03, 0.045, 0), (0.03, 0.02, 0.1)),
        'type="box" size="0.015 0.01 0.05" pos="0.03 0.045 0"',
    ),
    "cylinder": (
        Cylinder((0.025, 0.05, -0.1), (0.03, 0.06, 0.1), 0.012),
        'type="cylinder" size="0.012" fromto="0.025 0.05 -0.1 0.03 0.06 0.1"',
    ),
}


@pytest.mark.parametrize("name", OBSTACLES)
@pytest.mark.parametrize("seed", range(3))
def test_a_chain_comes_to_rest_on_an_obstacle_as_in_mujoco(seed, name):
    obstacle, geom = OBSTACLES[name]
    keys, model = random_chain(np.random.default_rng(seed), 4, geom)
    data, forces = mujoco.MjData(model), np.zeros(4)
    for share in np.minimum(np.linspace(0, 2, 20_000), 1):
        data.ctrl[:] = 0, 8 * share
        mujoco.mj_step(model, data)
    for geoms, row in zip(data.contact.geom, data.contact.efc_address, strict=True):
        forces[model.geom_bodyid[geoms].max() - 1] += data.efc_force[row]
    state = solver_of(keys).solve_tensions([0, 8], [obstacle])
    assert state.touches and np.allclose(state.poses[:, :3, 3], data.xpos[1:], 0, 5e-5)
    assert pressed(state) == pytest.approx(forces, abs=0.02 * forces.max())
