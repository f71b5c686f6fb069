"""`export --ros2-control`, and several parameter files."""

from xml.etree import ElementTree

import pytest
import yaml
from support.fingers import elbow_keys
from support.mechanisms import paper_keys, write_parameters

from rolling_joint_ros import load_mechanism
from rolling_joint_ros.cli.main import main


@pytest.fixture
def export(tmp_path, capsys):
    def export(*arguments, layer=None, status=0):
        if layer:
            (tmp_path / "layer.yaml").write_text(layer)
            arguments = arguments[0], tmp_path / "layer.yaml", *arguments[1:]
        out = tmp_path / "out"
        assert main(["export", *map(str, arguments), "--ros2-control", "-o", str(out)]) == status
        export.said = capsys.readouterr().err
        if status:
            assert not out.exists()
            return export.said
        controllers = yaml.safe_load((out / "controllers.yaml").read_text())
        robot = ElementTree.parse(out / "mechanism.urdf").getroot()
        return robot, controllers["/**/tendon_controller"]["ros__parameters"]

    return export


def parameters(element):
    return {each.get("name"): each.text for each in element.findall("param")}


@pytest.mark.parametrize(
    ("name", "actuation", "kind", "interface"),
    [
        ("paper", "tension", "prismatic", "effort"),
        ("finger", "displacement", "prismatic", "position"),
        ("coupled_finger", "motor", "revolute", "position"),
    ],
)
def test_each_drive_is_a_joint_of_the_tree_and_of_the_controller(
    export, name, actuation, kind, interface
):
    layer = f"/**: {{ros__parameters: {{actuation: {actuation}, tendon_prefix: a_}}}}"
    robot, controller = export(name, layer=layer)
    mechanism = load_mechanism(name)
    own = mechanism.motor_names if actuation == "motor" else mechanism.tendon_names
    assert controller == {"joints": [f"a_{each}" for each in own], "interface_name": interface}
    joints = {joint.get("name"): joint for joint in robot.findall("joint")}
    drives = robot.findall("ros2_control/joint")
    assert [drive.get("name") for drive in drives] == controller["joints"]
    for drive in drives:
        joint = joints[drive.get("name")]
        assert (
            joint.get("type") == kind and drive.find("command_interface").get("name") == interface
        )
        assert all(
            float(joint.find("limit").get(key)) > 0 for key in ("upper", "effort", "velocity")
        )
    children = [joint.find("child").get("link") for joint in joints.values()]
    assert sorted([*children, "link_0"]) == sorted(link.get("name") for link in robot.iter("link"))


def test_a_finger_on_pulleys_gets_its_motors_and_a_note(export, tmp_path):
    _, controller = export(write_parameters(tmp_path / "m.yaml", elbow_keys(stiffness=1e4)))
    assert controller["joints"] == ["motor0"] and "`actuation: motor`" in export.said


@pytest.mark.parametrize("is_file", [False, True])
def test_the_hardwares_parameters_stay_as_they_were_typed(export, tmp_path, is_file):
    given = "{port: '<a&b>', version: 1.10, on: off, left: {id: 007}}"
    (path := tmp_path / "h.yaml").write_text(given)
    options = "--hardware-plugin=my/Drives", f"--hardware-parameters={path if is_file else given}"
    block = export("paper", *options)[0].find("ros2_control")
    assert block.findtext("hardware/plugin") == "my/Drives"
    assert parameters(block.find("hardware")) == {"port": "<a&b>", "version": "1.10", "on": "off"}
    assert list(map(parameters, block.findall("joint"))) == [{"id": "007"}, {}]
    assert block.find("joint/state_interface/param") is None


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--hardware-parameters={lfet: {id: 1}}", "unknown drive 'lfet'"),
        ("--hardware-parameters={ids: [1, 2]}", "put a list in quotes"),
        ("--hardware-parameters={port: ", "expected a YAML file, or a mapping"),
        ("--hardware-parameters=port=3", "expected a YAML file, or a mapping"),
        ("--hardware-plugin=a b", "expected a name such as"),
    ],
)
def test_wrong_hardware_is_refused(export, option, words):
    assert words in export("paper", option, status=1)


def test_a_tendon_with_a_joints_name_is_refused(export, tmp_path):
    path = write_parameters(tmp_path / "m.yaml", paper_keys())
    path.write_text(path.read_text().replace("left", "joint_1"))
    assert "set `tendon_prefix`" in export(path, status=1)


def test_an_error_names_the_file_that_has_the_key(export):
    said = export("paper", layer="/**:\n  ros__parameters:\n    max_tension: -1.0", status=1)
    assert "layer.yaml:3: max_tension" in said


def test_a_later_file_changes_the_geometry_and_keeps_its_own_foreign_keys_out(export):
    layer = (
        "/**: {ros__parameters: {robot_ip: a, frame_prefix: w/, mechanism.links.tip.width: 9.0}}"
    )
    robot, _ = export("paper", layer=layer)
    assert robot.find("link").get("name") == "w/link_0" and "not ours: robot_ip" in export.said


def test_a_file_that_is_for_no_node_is_pointed_out(export):
    export("paper", layer="/tip_controler: {ros__parameters: {max_tension: 5.0}}")
    assert "layer.yaml: has nothing for solver_node or tip_controller" in export.said
