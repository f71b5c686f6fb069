"""One file means one thing: the package's reading, beside the real rclpy's."""

import itertools
import shutil

import numpy as np
import pytest
import rclpy
import yaml
from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.parameter import parameter_value_to_python
from support.bench import PATIENCE
from support.mechanisms import PAPER, ROOT

from rolling_joint_ros.files.keys import nest
from rolling_joint_ros.files.parameters import ParameterFile
from rolling_joint_ros.files.ros_rules import ros_objections

SECTIONS = """
/** /* /*/* /*/tip_controller /**/tip_controller /arm/* /arm/** /arm/*/tip_controller /leg/* /*/**
tip_controller /tip_controller arm/tip_controller /arm/tip_controller /arm/solver_node /**/hand/*
""".split()  # noqa: SIM905
NAMESPACES = ("", "/arm", "/arm/hand")
SCALARS = """
1 -2 +3 010 -017 00 0x1F 1.5 1. .5 1e3 1E-3 010.5 .inf -.Inf .iNf inf NaN .nan 1_000 1e999 true
True tRue yes yEs No on y N text 'y' "010" '' a.b 1.2.3 [1,2] [1,2.0] [010,1] [a,b] [a,1] [y,n]
{} [] [[1]] [{a:1}]
""".split()  # noqa: SIM905


def as_rclpy_reads(path, namespace="", name="tip_controller"):
    """Return the parameters that a node gets from a file, or None if ROS refuses it."""
    try:
        node = rclpy.create_node(
            name,
            namespace=namespace,
            cli_args=["--ros-args", "--params-file", str(path)],
            enable_rosout=False,
            start_parameter_services=False,
        )
    except Exception:
        return None
    node.destroy_node()
    return {key: parameter.value for key, parameter in node._parameter_overrides.items()}


@pytest.mark.parametrize("seed", range(40))
def test_every_section_that_ros_applies_is_applied_and_no_difference_is_silent(ros, tmp_path, seed):
    rng, path, values = np.random.default_rng(seed), tmp_path / "m.yaml", itertools.count(1.0)
    sections = {}
    for name in rng.permutation(["/**", *rng.choice(SECTIONS[1:], 5, replace=False)]).tolist():
        keys = rng.choice(["max_tension", "contact_friction", "length_noise"], 2).tolist()
        sections[name] = {"ros__parameters": {key: next(values) for key in keys}}
    sections["/**"]["ros__parameters"]["mechanism"] = {"chain": ["a"]}
    path.write_text(yaml.safe_dump(sections, sort_keys=False))
    assert not list(ros_objections(path))
    for namespace in NAMESPACES:
        theirs = as_rclpy_reads(path, namespace)
        reading = ParameterFile(path).reading(f"{namespace}/tip_controller")
        ours = {key: entry.value for key, entry in reading.entries.items()}
        doubts = {doubt.key: doubt for doubt in reading.doubts}
        assert theirs.keys() <= ours.keys()
        assert {key for key in ours if ours[key] != theirs.get(key)} <= doubts.keys()
        assert all((d.ros.value if d.ros else None) == theirs.get(k) for k, d in doubts.items())
        assert ours.get("max_tension", 1000) <= theirs.get("max_tension", 1000)


def random_group(rng, depth):
    items = []
    for key in rng.choice(["a", "b", "c", "d.e", "f.g.h", "i"], rng.integers(1, 4), replace=False):
        nested = depth < 3 and rng.random() < 0.4
        plain = rng.choice(SCALARS) if rng.random() < 0.15 else "1"
        items.append(f"{key}: {random_group(rng, depth + 1) if nested else plain}")
    return f"{{{', '.join(items)}}}"


def random_file(seed):
    if seed < len(SCALARS):
        return f"/**: {{ros__parameters: {{a: {SCALARS[seed]}, b: 1}}}}"
    rng = np.random.default_rng(seed)
    body = f"{{ros__parameters: {random_group(rng, 0)}}}"
    frame = rng.choice(
        ["/**: %s"] * 10
        + ["arm: {tip_controller: %s}", "/**: {tip_controller: %s}", "arm: {/tip_controller: %s}"]
        + ["my-node: %s", "other: 1\n/**: %s", "other: {}\n/**: %s", "/arm/: %s", "/arm*: %s"]
        + ["other: {ros__parameters: {}}\n/**: %s"]
    )
    return frame % body


@pytest.mark.parametrize("first", range(0, 240, 40))
def test_ros_reads_what_check_lets_pass_as_the_package_does(ros, tmp_path, first):
    path, passed = tmp_path / "m.yaml", 0
    for seed in range(first, first + 40):
        path.write_text(text := random_file(seed))
        ours = ParameterFile(path).reading("/arm/tip_controller").entries
        same = repr({key: e.value for key, e in ours.items()}) == repr(as_rclpy_reads(path, "/arm"))
        objections = list(ros_objections(path))
        assert same or objections, text
        assert not (same and objections and seed < len(SCALARS)), text
        passed += not objections
    assert 5 < passed < 40


def parameters_of(bench, node):
    names = bench.call(ListParameters, f"{node}/list_parameters").result.names
    values = bench.call(GetParameters, f"{node}/get_parameters", names=names).values
    return {
        n: np.array(parameter_value_to_python(v)).tolist()
        for n, v in zip(names, values, strict=True)
    }


LIMIT = "%s: {ros__parameters: {max_tension: %s}}\n"
GEOMETRY = PAPER.read_text()


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        (GEOMETRY + LIMIT % ("tip_controller", 10.0), 10),
        (LIMIT % ("/arm/tip_controller", 10.0) + GEOMETRY + "    max_tension: 50.0\n", 10),
        (LIMIT % ("/arm/tip_controller", 50.0) + GEOMETRY + "    max_tension: 10.0\n", 10),
        (GEOMETRY + LIMIT % ("/arm/tip_controller", 7.0) + LIMIT % ("/arm/*", 70.0), 7),
        (GEOMETRY + "    max_tension: 010\n", 8),
    ],
    ids=["a bare name", "a low limit first", "a high limit first", "a wildcard last", "octal"],
)
def test_a_file_that_is_read_in_two_ways_warns_and_takes_the_safer_limit(
    bench, tmp_path, text, limit
):
    (path := tmp_path / "m.yaml").write_text(text)
    configuration = ParameterFile(path).configuration("/arm/tip_controller")
    assert configuration.settings.max_tension == limit and "two ways" in configuration.warnings[0]
    node = bench.spawn("tip_controller", path, "-r", "__ns:=/arm")
    assert parameters_of(bench, "/arm/tip_controller")["max_tension"] == limit
    assert "max_tension is read in two ways" in node.log and "no limit" not in node.log


def test_a_parents_parameters_are_ignored_but_a_misspelt_one_of_ours_is_not(bench, tmp_path):
    (parents := tmp_path / "parent.yaml").write_text("/**: {ros__parameters: {update_rate: 100}}")
    node = bench.spawn("solver_node", parents, "-p", "robot.name:=a", "--params-file", str(PAPER))
    assert "robot.name" not in parameters_of(bench, "/solver_node") and "update_rate" in node.log
    node = bench.spawn("tip_controller", PAPER, "-p", "max_tensoin:=5")
    assert node.process.wait(PATIENCE) == 1 and "did you mean 'max_tension'" in node.log


@pytest.mark.parametrize("executable", ["solver_node", "tip_controller"])
def test_a_dump_restarts_the_node_from_anywhere(bench, tmp_path, executable):
    (first := tmp_path / "first.yaml").write_text("/**: {ros__parameters: {pretension: 2.0}}")
    (tmp_path / "cam").mkdir()
    for name in ("cam.yaml", "cam_link.dxf"):
        shutil.copy(ROOT / "config" / name, tmp_path / "cam")
    node = bench.spawn(executable, first, "--params-file", "cam/cam.yaml", "-p", "robot:=a")
    assert bench.set({"mechanism.links.cam.width": None}, executable).successful
    before = parameters_of(bench, f"/{executable}")
    node.process.terminate()
    node.process.wait(PATIENCE)

    (dump := tmp_path / "dump.yaml").write_text(  # as `ros2 param dump` writes it
        yaml.dump({f"/again/{executable}": {"ros__parameters": nest(before)}})
    )
    node = bench.spawn(executable, dump, "-r", "__ns:=/again")
    after = parameters_of(bench, f"/again/{executable}")
    assert {key: after[key] for key in before} == before and not list(ros_objections(dump))
    assert ("no limit is set" in node.log) == (executable == "tip_controller")
    assert ParameterFile(dump).configuration().settings.max_tension_is_default
