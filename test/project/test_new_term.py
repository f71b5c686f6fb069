"""Follows CONTRIBUTING.md's recipe for a new term of the energy, on a copy of the package."""

import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import brentq
from support.mechanisms import ROOT

SCRIPT = """
from support.mechanisms import circles
from rolling_joint_ros import COMPILED, Solver
solver = Solver(circles(2))
state = solver.solve_tensions([4, 1])
far = solver.solve_tensions([9, 0.1])
held, aimed = solver.solve_lengths(far.tendon_lengths), solver.solve_tip(far.poses[1, :3, 3])
print(int(COMPILED), state.joint_angles[0], state.iterations, held.length_error + aimed.tip_error)
"""


def test_a_new_term_is_one_file_and_two_lines(tmp_path):
    text = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
    recipe = text[text.index("## Add a term") :].split("\n## ")[0]
    term, change = re.findall(r"^```\w+\n(.*?)^```", recipe, re.MULTILINE | re.DOTALL)
    shutil.copytree(ROOT / "rolling_joint_ros", tmp_path / "rolling_joint_ros")
    mechanics = tmp_path / "rolling_joint_ros" / "statics" / "kernel" / "mechanics"
    (mechanics / "detents.py").write_text(term, encoding="utf-8")
    model = (mechanics / "model.py").read_text(encoding="utf-8")
    for anchor, added in re.findall(r"^ (.*\n)\+(.*\n)", change, re.MULTILINE):
        assert model.count(anchor) == 1
        model = model.replace(anchor, anchor + added)
    (mechanics / "model.py").write_text(model, encoding="utf-8")

    paths = os.pathsep.join([str(tmp_path), str(ROOT / "test")])
    env = os.environ | {"ROLLING_JOINT_UNCOMPILED": "1", "PYTHONPATH": paths}
    out = subprocess.check_output([sys.executable, "-c", SCRIPT], env=env, cwd=tmp_path, text=True)
    compiled, angle, iterations, miss = map(float, out.split())

    def moment(theta):
        tendons = 0.008 * (4 - 1) * np.cos(theta / 2) - 0.010 * (4 + 1) * np.sin(theta / 2)
        return tendons - 0.002 * 2 * np.sin(2 * theta)

    assert not compiled and iterations < 8 and miss < 1e-8
    assert angle == pytest.approx(brentq(moment, 0, 1.5), abs=1e-9)
