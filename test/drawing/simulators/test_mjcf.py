"""`export --mjcf`, judged by where MuJoCo comes to rest."""

import re
import shutil

import numpy as np
import pytest
from support.fingers import elbow_keys, finger_keys
from support.hardware import tackle_keys, with_spool
from support.mechanisms import ROOT, circle_keys, write_parameters
from support.simulator import Simulator, mujoco
from support.touching import underactuated_keys

from rolling_joint_ros import Solver, WorldLoad, load_mechanism
from rolling_joint_ros.analysis.sampling import spread_positions
from rolling_joint_ros.files.parameters import ParameterFile
from rolling_joint_ros.statics.forward import core_of

CLOSE = 2e-5


def errors(source, folder, count=4, force=0.2):
    """Return the furthest link's distance from ours, in each case. Every other one has a load."""
    configuration, rng = ParameterFile(source).configuration(), np.random.default_rng(0)
    mechanism, found = configuration.mechanism, []
    solver, simulator = Solver(mechanism), Simulator(source, folder / "out", mechanism)
    for case in range(count):
        push = case % 2 * force * rng.normal(size=3) * (1, 1, not mechanism.is_planar)
        loads = [
            *configuration.settings.loads,
            *(WorldLoad(link=k, force=push) for k in simulator.tips),
        ]
        if mechanism.motors:
            commands = spread_positions(core_of(solver), "motor", count)[case]
            state = solver.solve_motors(commands, loads)
        else:
            commands = 9 * rng.dirichlet(np.full(len(mechanism.tendons), 2.0))
            state = solver.solve_tensions(commands, loads)
        places = simulator.settle(commands, push)
        found.append(np.linalg.norm(places - state.poses[:, :3, 3], axis=1).max())
    return np.array(found)


@pytest.mark.parametrize(
    "name", ["coupled_finger", "finger", "snake", "gripper", "hand", "elastic_snake"]
)
def test_an_example_of_circles_and_pins_settles_where_the_solver_does(tmp_path, capsys, name):
    assert errors(name, tmp_path, 2 if name == "elastic_snake" else 4).max() < CLOSE
    assert "warning" not in capsys.readouterr().err


@pytest.mark.parametrize("seed", range(12))
def test_so_does_a_random_finger(tmp_path, seed):
    keys = finger_keys(seed, friction=False, backlash=False)
    assert errors(write_parameters(tmp_path / "m.yaml", keys), tmp_path).max() < CLOSE


def with_motor(keys):
    return keys | {"motor_names": ["winch"], "motors": {"winch": {"spools": {"t": 5.0}}}}


def unlike_arcs(child, parent):
    keys = circle_keys(3, holes={"left": [-6, 2], "right": [6, 2]}, reach=4)
    for link in keys["links"].values():
        link["joint"] = {"stiffness": 0.05, "rest_angle": 0.1}
        for side, radius in (("child", child), ("parent", parent)):
            del link[side]["radius"]
            link[side] |= {"radius": radius} if radius else {"type": "flat"}
    return keys


@pytest.mark.parametrize(
    "keys",
    [
        pytest.param(unlike_arcs(20, 8), id="unequal"),
        pytest.param(unlike_arcs(None, 8), id="on a flat"),
        pytest.param(unlike_arcs(8, None), id="a flat on it"),
        pytest.param(unlike_arcs(-30, 8), id="in a cup"),
        pytest.param(unlike_arcs(-10.5, 10), id="in a close cup"),
        pytest.param(
            with_spool(unlike_arcs(8, 8)) | {"tendons": {"left": {"stiffness": 2e3}}}, id="rigid"
        ),
        pytest.param(tackle_keys(2), id="tackle"),
        pytest.param(with_motor(tackle_keys(3, (3.0, 6.0), stiffness=2e3)), id="unequal tackle"),
    ],
)
def test_so_do_other_kinds_of_joint_and_tendon(tmp_path, keys):
    assert errors(write_parameters(tmp_path / "m.yaml", keys), tmp_path).max() < CLOSE


@pytest.mark.parametrize(
    "obstacle",
    [
        {"type": "sphere", "center": [30.0, 20.0, 0.0], "radius": 20.0},
        {
            "type": "cylinder",
            "start": [30.0, 20.0, -50.0],
            "end": [30.0, 20.0, 50.0],
            "radius": 20.0,
        },
        {"type": "box", "center": [40.0, 40.0, 0.0], "size": [20.0, 200.0, 90.0]},
        {"type": "plane", "point": [30.0, 0.0, 0.0], "normal": [-1.0, 0.0, 0.0]},
    ],
    ids=lambda keys: keys["type"],
)
def test_so_does_a_finger_on_an_obstacle_with_a_spring(tmp_path, obstacle):
    spring = {"link": -1, "stiffness": 2.0, "anchor": [0.0, 0.1, 0.0]}
    settings = {"obstacles": {"it": obstacle}, "springs": {"it": spring}}
    source = write_parameters(tmp_path / "m.yaml", underactuated_keys(), **settings)
    configuration = ParameterFile(source).configuration()
    assert Solver(configuration.mechanism).solve_tensions([9], configuration.settings.loads).touches
    assert errors(source, tmp_path, 2, 0.05).max() < CLOSE


@pytest.mark.slow
@pytest.mark.parametrize("name", ["paper", "cam"])
def test_for_other_surfaces_the_printed_error_is_what_mujoco_gives(tmp_path, capsys, name):
    found = 1e3 * errors(name, tmp_path, 30)
    pattern = r"settles away from ours by (\S+) mm in the median and (\S+) mm at worst"
    median, worst = map(float, re.search(pattern, capsys.readouterr().err).groups())
    assert median / 2 < np.median(found) < 2 * median and found.max() < 1.5 * worst
    assert median < {"paper": 1.5, "cam": 0.3}[name]


def test_what_is_left_out_is_named_and_the_model_loads_from_any_folder(tmp_path, capsys):
    keys = elbow_keys(friction=0.1, backlash=0.2)
    tube = {"type": "tube", "points": [0.0, -50.0, 0.0, 0.0, 150.0, 0.0], "radius": 60.0}
    source = write_parameters(tmp_path / "m.yaml", keys, obstacles={"pipe": tube})
    Simulator(source, tmp_path / "out", load_mechanism(source))
    said = capsys.readouterr().err
    assert all(
        words in said for words in ("friction of flex", "backlash", "rigid", "obstacle pipe")
    )
    moved = shutil.move(tmp_path / "out", tmp_path / "else where")
    assert mujoco.MjModel.from_xml_path(f"{moved}/mechanism.xml").nu == 1


@pytest.mark.parametrize("name", ["hand", "gripper", "snake"])
def test_random_steps_of_the_commands_leave_it_stable(tmp_path, name):
    simulator, rng = Simulator(name, tmp_path, load_mechanism(name)), np.random.default_rng(0)
    model, data = simulator.model, simulator.data
    low, high = np.minimum(model.actuator_ctrlrange, 30).T
    for _ in range(60):
        data.ctrl[:] = rng.uniform(low, high)
        mujoco.mj_step(model, data, 50)
    assert not data.warning.number.any() and np.abs(data.qpos).max() < 3


def test_rigid_tendons_that_are_pulled_against_each_other_come_to_rest(tmp_path):
    keys = unlike_arcs(8, 8) | {"motor_names": ["a", "b"]}
    keys["motors"] = {"a": {"spools": {"left": 5.0}}, "b": {"spools": {"right": 5.0}}}
    source = write_parameters(tmp_path / "m.yaml", keys)
    simulator = Simulator(source, tmp_path / "out", load_mechanism(source))
    simulator.settle([0.3, 0.2])
    assert simulator.data.time < 29 and np.abs(simulator.data.qvel).max() < 1e-2


def test_a_surface_whose_curvature_jumps_fivefold_is_fitted(tmp_path, capsys):
    keys = unlike_arcs(8, 8)
    for link in keys["links"].values():
        del link["parent"]["radius"]
        link["parent"] |= {
            "type": "piecewise",
            "curvature": [0.05, 0.25],
            "breaks": [0.0],
            "range": [-8, 8],
        }
    found = 1e3 * errors(write_parameters(tmp_path / "m.yaml", keys), tmp_path)
    assert found.max() < 1.5 * float(
        re.search(r"ours by .* (\S+) mm at worst", capsys.readouterr().err)[1]
    )


def test_the_manuals_example_runs(tmp_path, monkeypatch):
    text, names = (ROOT / "docs" / "export.md").read_text(encoding="utf-8"), {}
    simulator = Simulator("gripper", tmp_path / "gripper", gripper := load_mechanism("gripper"))
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```py\n(.*?)```", text, re.DOTALL)[1], names)
    tip = names["data"].body(gripper.link_names[simulator.tips[0]]).xpos
    assert np.allclose(tip, Solver(gripper).solve_motors([1.5]).poses[3, :3, 3], 0, CLOSE)
