"""Runs each script in `examples/` as a user would, and the library in a notebook."""

import csv
import os
import re
import subprocess
import sys

import numpy as np
import pytest
from support.mechanisms import ROOT

from rolling_joint_ros import Solver, load_mechanism

EXAMPLES = ROOT / "examples"
pytestmark = pytest.mark.slow


@pytest.fixture
def run(tmp_path, request):
    """Return the output of the example that the test is named after."""

    def run(*arguments):
        script = EXAMPLES / f"{request.node.name.removeprefix('test_')}.py"
        command, env = [sys.executable, script, *arguments], os.environ | {"BROWSER": "true"}
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
        return done.stdout

    return run


def numbers_in(text):
    return np.array(re.findall(r"(?<![\w.])-?\d+\.\d+", text), float)


def test_each_example_has_a_test_and_a_line_in_the_index():
    index = (EXAMPLES / "README.md").read_text(encoding="utf-8")
    for script in EXAMPLES.glob("*.py"):
        assert f"test_{script.stem}" in globals() and f"({script.name})" in index


def test_first_solve(run, tmp_path):
    assert re.search(r"link_4 +-40.71 +65.17", run()) and (tmp_path / "first_solve.png").exists()


def test_stiffness(run):
    by_tension, by_position = numbers_in(run()).reshape(2, 2)
    assert by_tension == pytest.approx(by_tension[::-1], rel=1e-2)
    assert by_position == pytest.approx(by_position[::-1], rel=1e-2)
    assert by_position[0] < by_tension[0] / 2


def test_follow_a_path(run, tmp_path):
    assert "Reached 24 of 24" in run()
    rows = np.loadtxt(tmp_path / "circle.csv", delimiter=",", skiprows=1)
    played = Solver(load_mechanism("elastic_snake")).solve_many(displacements=rows, path=True)
    assert np.hypot(*played.poses[:, -1, ::2, 3][:, :2].T) == pytest.approx(0.05, abs=1e-5)


def test_friction(run):
    _, without, _, with_friction = numbers_in(run())
    assert without == 0 and with_friction > 5


def test_hand_joint_to_motor(run):
    output = run()
    assert "Reached: True" in output and output.count(" rad ") == 11


def test_grasp(run):
    assert "At 0.0 rad: 0 contacts" in (output := run()) and "At 1.3 rad: 5 contacts" in output


def test_sweep(run):
    bends, stiffnesses = numbers_in(run()).reshape(5, 2).T
    assert (np.diff(bends) < 0).all() and (np.diff(stiffnesses) > 0).all()


def test_sweep_on_dask(run, tmp_path, monkeypatch):
    pytest.importorskip("distributed", reason="it comes with ROLLING_JOINT_EXTRAS=examples")
    monkeypatch.setenv("DASK_NUM_WORKERS", "2")
    run()
    monkeypatch.syspath_prepend(EXAMPLES)
    from sweep import evaluate

    _, *rows = csv.reader((tmp_path / "sweep.csv").read_text().splitlines())
    assert len({(radius, offset) for radius, offset, *_ in rows}) == 60
    for row in np.array([row[:4] for row in rows[::7]], float):
        assert evaluate(*row[:2].tolist()) == pytest.approx(row[2:])


def test_calibrate_spools(run):
    _, fitted, deviations = numbers_in(run())[:9].reshape(3, 3).T
    assert (np.abs(fitted - [5.4, 2.16, 4.75]) < 4 * deviations + 0.005).all()


def test_simulate_in_mujoco(run):
    pytest.importorskip("mujoco", reason="it comes with ROLLING_JOINT_EXTRAS=benchmarks")
    gaps = numbers_in(run())
    assert len(gaps) == 3 and gaps.max() < 0.02


def test_animate(run):
    pytest.importorskip("viser", reason="it comes with ROLLING_JOINT_EXTRAS=view")
    assert "http://127.0.0.1:" in run("0.3")


def test_a_notebook_shows_tables_a_picture_and_the_viewer(tmp_path):
    nbclient = pytest.importorskip("nbclient", reason="it comes with ROLLING_JOINT_EXTRAS=examples")
    pytest.importorskip("viser", reason="it comes with ROLLING_JOINT_EXTRAS=view")
    from nbformat import v4

    cells = (
        "from rolling_joint_ros import *\n(mechanism := load_mechanism('coupled_finger'))",
        "(state := Solver(mechanism).solve_motors([0.5, 1]))",
        "plot(state)",
        "import matplotlib.pyplot as plt; plt.figure(); plt.close(); plot(state)",
        "view(state, port=0)",
        "export(state, 'parts')",
    )
    book = v4.new_notebook(cells=list(map(v4.new_code_cell, cells)))
    nbclient.execute(book, cwd=tmp_path, kernel_name="python3", startup_timeout=300)
    (mechanism,), (state,), (picture,), (again,), (viewer,), (paths,) = (
        [output.data for output in cell.outputs if "data" in output] for cell in book.cells
    )
    assert "<td>knuckle</td>" in mechanism["text/html"] and "<td>link_3</td>" in state["text/html"]
    assert picture["image/png"] and again["image/png"] and "<iframe" in viewer["text/html"]
    assert "link_0.stl" in paths["text/plain"] and (tmp_path / "parts" / "link_0.stl").exists()
