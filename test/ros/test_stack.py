"""`control.launch.py`: its plan, and where ros2_control is installed the running stack."""

import importlib.util
import re
import shlex
import shutil
import signal
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import SetBool
from support.bench import PATIENCE, joint_state, target
from support.fingers import elbow_keys
from support.mechanisms import ROOT, tip, write_parameters

from rolling_joint_ros import Solver, load_mechanism
from rolling_joint_ros.files.parameters import ParameterFile
from rolling_joint_ros.ros.launch_plan import CONTROL_ARGUMENTS, plan_control

DEFAULTS = {name: default for name, (default, _) in CONTROL_ARGUMENTS.items()} | {"rviz": "false"}
LAUNCH = ["ros2", "launch", "-n", "rolling_joint_ros", "control.launch.py", "rviz:=false"]
needs_ros2_control = pytest.mark.skipif(
    not (importlib.util.find_spec("controller_manager") and shutil.which("ros2")),
    reason="ros2_control has no wheels; this runs under `colcon test`",
)


def planned(folder, **arguments):
    return {each.executable: each for each in plan_control(DEFAULTS | arguments, folder)}


def settings_of(process):
    return ParameterFile(process.parameters).configuration().settings


def test_the_controller_starts_last_and_off_and_requires_feedback(tmp_path):
    stack = planned(tmp_path, config="hand", tendon_prefix="left_")
    *_, spawner, controller = stack.values()
    assert spawner.prepares and stack["ros2_control_node"].is_vital
    assert spawner.arguments[:2] == ["joint_state_broadcaster", "tendon_controller"]
    settings = settings_of(controller)
    assert settings.require_feedback and not settings.start_enabled
    assert ("tendon_commands", "tendon_controller/commands") in controller.remappings
    urdf = ParameterFile(stack["robot_state_publisher"].parameters).values()["robot_description"]
    drives = [each.get("name") for each in ElementTree.fromstring(urdf).iterfind("*/joint")]
    assert drives == [f"left_{name}" for name in load_mechanism("hand").motor_names]


def test_both_nodes_get_the_drives_actuation_and_the_file_has_the_last_word(tmp_path):
    path = write_parameters(tmp_path / "m.yaml", elbow_keys(stiffness=1e4))
    (extra := tmp_path / "e.yaml").write_text(
        "/solver_node: {ros__parameters: {frame_prefix: a/}}\n"
        "/tip_controller: {ros__parameters: {require_feedback: false, tendon_prefix: b_}}"
    )
    stack = planned(tmp_path, config=f"{path},{extra}")
    for each in map(settings_of, (stack["solver_node"], stack["tip_controller"])):
        assert (each.actuation, each.frame_prefix, each.tendon_prefix) == ("motor", "a/", "b_")
        assert not each.require_feedback


def enable(bench, namespace=""):
    assert bench.call(SetBool, f"{namespace}/tip_controller/enable", data=True).success


def keep_sending(bench, topic, message):
    bench.send(topic, message)
    return bench.every(0.1, lambda: bench.send(topic, message))


@needs_ros2_control
def test_a_hand_in_a_namespace_follows_joint_targets_all_the_way_to_tf(bench):
    hand, angles = Solver(load_mechanism("hand")), bench.collect(JointState, "/l/state/joints")
    prefixes = "namespace:=l", "frame_prefix:=l/", "tendon_prefix:=l/"
    launched = bench.run([*LAUNCH, "config:=hand", *prefixes])
    enable(bench, "/l")
    wanted = hand.solve_motors(np.full(11, 0.6)).joint_angles
    names = [f"l/{name}" for name in hand.mechanism.joint_names]
    keep_sending(bench, "/l/joint_targets", joint_state(names, position=wanted))
    bench.until(lambda: angles and np.allclose(angles[-1].position, wanted, 0, 1e-4))
    last = (step for message in bench.tf for step in message.transforms)
    assert "l/thumb/link_4" in {step.child_frame_id for step in last}
    launched.interrupt()


@needs_ros2_control
def test_tensions_go_through_effort_interfaces(bench, paper):
    tips, launched = bench.collect(PoseStamped, "tip_pose"), bench.run(LAUNCH)
    enable(bench)
    keep_sending(bench, "tip_target", target(wanted := tip(paper.solve_tensions([3, 1]))))
    bench.until(lambda: tips and abs(tips[-1].pose.position.x - wanted[0]) < 1e-5)
    launched.interrupt()


@needs_ros2_control
def test_commands_do_not_run_ahead_of_an_inactive_controller(bench, paper, tmp_path):
    (extra := tmp_path / "e.yaml").write_text(
        "/**: {ros__parameters: {actuation: displacement, require_feedback: false}}"
    )
    states = bench.collect(JointState, "joint_states", 5000)
    commands = bench.collect(Float64MultiArray, "tendon_controller/commands", 5000)
    launched, goal = bench.run([*LAUNCH, f"config:=paper,{extra}"]), paper.solve_tensions([6, 1])
    enable(bench)

    def switch(**change):
        from controller_manager_msgs.srv import SwitchController

        service = "/controller_manager/switch_controller"
        assert bench.call(SwitchController, service, strictness=2, **change).ok

    def positions():
        return np.array([m.position for m in states if m.name == ["left", "right"]])

    bench.health(lambda h: float(h.get("feedback_age", "inf")) < 0.1)
    switch(deactivate_controllers=["tendon_controller"])
    bench.send("tip_target", target(tip(goal)))
    bench.health(lambda h: "stalled" in h)
    assert np.abs([message.data for message in commands]).max() <= 0.002
    switch(activate_controllers=["tendon_controller"])
    bench.until(lambda: np.allclose(positions()[-1], goal.tendon_displacements, 0, 1e-7))
    assert np.abs(np.diff(positions(), axis=0)).max() <= 0.002
    launched.interrupt()


@needs_ros2_control
def test_a_plugin_that_is_not_installed_ends_the_launch_at_once(bench):
    launched = bench.run([*LAUNCH, "hardware_plugin:=mock_components/GenericSistem"])
    assert launched.process.wait(PATIENCE) == 1 and "process started" not in launched.log
    assert "mock_components/GenericSystem" in launched.log


@needs_ros2_control
def test_the_walk_through_works_when_pasted(bench, tmp_path):
    text = (ROOT / "docs" / "robot.md").read_text(encoding="utf-8")
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    (tmp_path / "mounting.yaml").write_text(next(code for kind, code in blocks if kind == "yaml"))
    lines = "".join(code for kind, code in blocks if kind == "sh").replace("\\\n", "")
    commands = [w for w in map(shlex.split, lines.splitlines()) if "my_drives" not in "".join(w)]
    launches = [k for k, words in enumerate(commands) if words[1] == "launch"]
    for start in launches:
        launch, call, publish = commands[start : start + 3]
        launched = bench.run([*launch[:2], "-n", *launch[2:], "rviz:=false"])
        bench.health(lambda h: h["mode"] == "off")
        subprocess.run(call, check=True, timeout=PATIENCE, capture_output=True)
        sender = bench.run(publish)
        assert bench.health(lambda h: h["mode"] == "holding")["message"] == "ok"
        sender.process.send_signal(signal.SIGINT)
        assert sender.ends()
        launched.interrupt()
    assert len(launches) == 2
