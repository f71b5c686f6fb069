import importlib.util
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from PIL import Image
from support.bench import PATIENCE, array, poses_in
from support.fingers import elbow_keys
from support.mechanisms import ALL_EXAMPLES, PAPER, ROOT, write_parameters

from rolling_joint_ros import MechanismError
from rolling_joint_ros.files.parameters import ParameterFile
from rolling_joint_ros.ros.launch_plan import ARGUMENTS, DEMO_ARGUMENTS, Parent, plan

DEFAULTS = {name: default for name, (default, _) in ARGUMENTS.items()}
needs_launch = pytest.mark.skipif(
    not (importlib.util.find_spec("launch_ros") and shutil.which("ros2")),
    reason="launch_ros and ros2 have no wheels; this runs under `colcon test`",
)


def awkward_file(folder):
    """A file that ROS's own parser refuses several times over."""
    text = PAPER.read_text().replace("/**", "my_node").replace("left", "y").replace("right", "n")
    text = text.replace("[0.0, -10.0]", "&o [0, -1e1]", 1).replace("[0.0, -10.0]", "*o")
    (folder / "awkward.yaml").write_text(text, encoding="utf-16", newline="\r\n")
    return folder / "awkward.yaml"


def test_the_plan_hands_ros_what_it_would_refuse_as_written(bench, paper, tmp_path):
    options = {"config": str(awkward_file(tmp_path)), "frame_prefix": "1", "namespace": "/arm"}
    (node,) = plan(DEFAULTS | options, tmp_path)
    bench.spawn(node.executable, node.parameters, "-r", f"__ns:=/{node.namespace}")
    bench.send("/arm/tendon_tensions", array(6, 3))
    bench.expect(paper.solve_tensions([6, 3]), "1")


def test_the_follow_mode_drives_a_finger_on_pulleys_by_its_motors(tmp_path):
    path = write_parameters(tmp_path / "m.yaml", elbow_keys(stiffness=1e4))
    _, controller = plan(DEFAULTS | {"config": str(path), "mode": "follow"}, tmp_path)
    assert controller.remappings == [("tendon_commands", "motor_angles")]
    assert ParameterFile(controller.parameters).configuration().settings.actuation == "motor"


def test_the_plan_scales_rviz_and_refuses_a_wrong_file(tmp_path):
    *_, rviz = plan(DEFAULTS | {"config": "snake", "rviz": "true", "frame_prefix": "s/"}, tmp_path)
    view = yaml.safe_load(Path(rviz.arguments[1]).read_text())["Visualization Manager"]
    assert view["Global Options"]["Fixed Frame"] == "s/link_0"
    assert 0.02 < view["Views"]["Current"]["Distance"] < 0.05
    frames = next(display for display in view["Displays"] if display["Name"] == "Frames")
    assert 0.2 * frames["Marker Scale"] < 0.004  # the axes are no longer than the snake is wide
    with pytest.raises(MechanismError, match="no such file"):
        plan(DEFAULTS | {"config": "missing.yaml"}, tmp_path)


def test_the_plan_follows_what_a_parent_has_pushed(tmp_path):
    config, limits = (
        tmp_path / "m.yaml",
        "/arm/*/tip_controller: {ros__parameters: {max_tension: 7}}",
    )
    config.write_text(f"{PAPER.read_text()}{limits}\n")
    (tmp_path / "p.yaml").write_text("/**: {ros__parameters: {actuation: displacement, other: 1}}")
    pushed = [
        ("use_sim_time", True),
        ("frame_prefix", "w/"),
        ("robot", "a"),
        str(tmp_path / "p.yaml"),
    ]
    arguments = {name: default for name, (default, _) in DEMO_ARGUMENTS.items()}
    arguments |= {"config": str(config), "namespace": "wrist", "mode": "follow"}
    _, controller, rviz = plan(arguments, tmp_path, Parent("/arm", pushed))
    assert ParameterFile(controller.parameters).values()["max_tension"] == 7
    assert controller.remappings == [("tendon_commands", "tendon_displacements")]
    assert ParameterFile(rviz.parameters).values() == {"use_sim_time": True}
    assert "Fixed Frame: w/link_0" in Path(rviz.arguments[1]).read_text()


@needs_launch
@pytest.mark.parametrize("name", ALL_EXAMPLES)
def test_ros2_launch_runs_the_demo(bench, name):
    launched = bench.run(
        [
            "ros2",
            "launch",
            "-n",
            "rolling_joint_ros",
            "demo.launch.py",
            f"config:={name}",
            "rviz:=false",
        ]
    )
    first = poses_in(bench.until(bench.chain))
    bench.until(lambda: not np.allclose(poses_in(bench.chain()), first))
    launched.interrupt()


@needs_launch
def test_ros2_launch_passes_its_arguments_on(bench, paper, tmp_path):
    options = [
        f"config:={awkward_file(tmp_path)}",
        "namespace:=arm",
        "frame_prefix:=arm/",
        "use_sim_time:=true",
    ]
    launched = bench.run(
        ["ros2", "launch", "-n", "rolling_joint_ros", "solver.launch.py", *options]
    )
    bench.send("/arm/tendon_tensions", array(6, 3))
    bench.expect(paper.solve_tensions([6, 3]), "arm/")
    assert bench.chain("arm/").transforms[0].header.stamp.sec == 0
    launched.interrupt()


@needs_launch
def test_the_docs_launch_file_starts_two_mechanisms(bench, paper, tmp_path):
    text = (ROOT / "docs" / "robot.md").read_text(encoding="utf-8")
    (code,) = re.findall(r"^```py\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    (tmp_path / "two.launch.py").write_text(code)
    launched = bench.run(["ros2", "launch", "-n", str(tmp_path / "two.launch.py")])
    bench.send("/left/tendon_tensions", array(6, 3))
    bench.expect(paper.solve_tensions([6, 3]), "left/")
    assert len(bench.until(lambda: bench.chain("right/")).transforms) == 3
    launched.interrupt()


def test_the_demo_prints_the_tip_saves_a_film_and_leaves_no_process(tmp_path):
    command = [
        sys.executable,
        ROOT / "scripts/run_demo.py",
        "--duration",
        "1.5",
        "--output",
        "demo.gif",
    ]
    demo = subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, text=True, start_new_session=True
    )
    out = demo.communicate(timeout=4 * PATIENCE)[0]
    assert (
        demo.returncode == 0 and out.count("tip on /tf") >= 2 and str(tmp_path / "demo.gif") in out
    )
    with Image.open(tmp_path / "demo.gif") as film:
        assert film.n_frames > 5
    with pytest.raises(ProcessLookupError):
        os.killpg(demo.pid, 0)
