import signal
import sys

import pytest
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters
from support.bench import PATIENCE, Running, array
from support.mechanisms import PAPER, ROOT, paper_keys
from support.release import NODES

from rolling_joint_ros import Solver, load_mechanism, mechanism_from_dict
from rolling_joint_ros.files.ros_rules import ros_objections

TEXT = PAPER.read_text()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("type: arc", "type: ark", ["mechanism.links.cup.parent.type", "'ark'", "flat"]),
        ("/**", "other_node", ["mechanism: missing", "/solver_node"]),
        ("[0.0, -10.0]", "[0, -10.0]", ["rolling-joint check"]),
    ],
)
def test_a_wrong_file_stops_the_node_with_one_message(bench, tmp_path, old, new, words):
    (tmp_path / "wrong.yaml").write_text(TEXT.replace(old, new, 1))
    node = bench.spawn("solver_node", tmp_path / "wrong.yaml")
    assert node.process.wait(PATIENCE) == 1
    assert all(word in node.log for word in words) and node.log.count(words[0]) == 1


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ("radius: 50.0", "radius: 50", "utf-8"),
        ("0.00008", "8e-5", "utf-8-sig"),
        ("0.00008", "8e-5", "utf-16"),
        ("# The", "# µ", "cp1252"),
        ("left", "y", "utf-8"),
        ("angle: -0.2", "angle:", "utf-8"),
        ("angle: -0.2", "angle: &a -0.2\n            twist: *a", "utf-8"),
    ],
)
def test_check_knows_what_ros_takes(bench, tmp_path, old, new, encoding):
    (tmp_path / "m.yaml").write_text(TEXT.replace(old, new), encoding=encoding)
    node = bench.spawn("solver_node", tmp_path / "m.yaml")
    bench.until(lambda: bench.tf or node.process.poll() is not None)
    assert bool(bench.tf) == (not list(ros_objections(tmp_path / "m.yaml"))), node.log


def test_a_drawing_is_found_beside_the_parameter_file(bench):
    bench.spawn("solver_node", ROOT / "config" / "cam.yaml")
    assert len(bench.until(bench.chain).transforms) == 5


def test_every_parameter_has_a_description(bench):
    bench.solver(wrench_links=[1], springs={"s": {"link": 1, "stiffness": 1}})
    names = bench.call(ListParameters, "/solver_node/list_parameters").result.names
    described = bench.call(
        DescribeParameters, "/solver_node/describe_parameters", names=names
    ).descriptors
    assert len(described) > 60 and [d.name for d in described if not d.description] == []


def test_a_geometry_change_is_applied_whole_or_refused(bench, paper):
    bench.solver()
    bench.send("tendon_tensions", array(6, 3))
    bench.expect(old := paper.solve_tensions([6, 3]))
    good, bad = "mechanism.links.lens.child.radius", "mechanism.links.cup.parent.radius"
    refusal = bench.set({good: 30, bad: -5.0})
    assert (
        not refusal.successful and "joint 1" in refusal.reason and "cannot roll" in refusal.reason
    )
    assert "did you mean 'radius'" in bench.set({good + "s": 30.0}).reason
    assert not bench.set({"frame_prefix": "x"}).successful
    assert (
        bench.call(GetParameters, "/solver_node/get_parameters", names=[good])
        .values[0]
        .double_value
        == 25
    )
    assert bench.shows(old)

    keys, side = paper_keys(), "mechanism.links.lens.parent"
    keys["links"]["lens"]["child"]["radius"] = 30
    keys["links"]["lens"]["parent"] |= {"type": "polynomial", "curvature": [0.03]}
    del keys["links"]["lens"]["parent"]["radius"]
    change = {
        good: 30,
        f"{side}.type": "polynomial",
        f"{side}.curvature": [0.03],
        f"{side}.radius": None,
    }
    assert bench.set(change).successful
    bench.expect(Solver(mechanism_from_dict(keys)).solve_tensions([6, 3]))


def test_two_mechanisms_run_side_by_side(bench, paper):
    bench.solver(frame_prefix="a/", arguments=["-r", "__ns:=/a"])
    bench.solver(frame_prefix="b/", arguments=["-r", "__ns:=/b"], config="finger")
    bench.send("/a/tendon_tensions", array(6, 3))
    bench.send("/b/tendon_tensions", array(1, 1, 1, 4))
    bench.expect(Solver(load_mechanism("finger")).solve_tensions([1, 1, 1, 4]), "b/")
    assert bench.shows(paper.solve_tensions([6, 3]), "a/")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_busy_node_cleanly(bench, number):
    nodes = [bench.solver(), bench.start("sweep_node")]
    bench.health(lambda h: h["mode"] == "tension")
    for node in nodes:
        node.process.send_signal(number)
        node.process.send_signal(number)  # `ros2 launch` repeats the terminal's Ctrl-C
    assert [node.process.wait(PATIENCE) for node in nodes] == [0, 0]


END_UNNOTICED = """
import os, runpy, threading, time, rclpy

def end():
    while not os.path.exists("end"):
        time.sleep(0.05)
    rclpy.utilities.get_default_context().handle.shutdown()

threading.Thread(target=end, daemon=True).start()
runpy.run_module("rolling_joint_ros.ros.{}", run_name="__main__")
"""


@pytest.mark.parametrize("executable", NODES)
def test_an_idle_node_ends_although_it_waits_when_its_context_does(bench, tmp_path, executable):
    """On a busy machine that happens at a signal, since rclpy wakes the executor too early."""
    arguments = ["--ros-args", "--params-file", str(PAPER), "-p", "use_sim_time:=true"]
    node = bench.run([sys.executable, "-c", END_UNNOTICED.format(executable), *arguments])
    bench.call(ListParameters, f"/{executable}/list_parameters")
    bench.spin(0.5)
    (tmp_path / "end").touch()
    assert node.process.wait(PATIENCE) == 0


# The garbage collector may end the objects of a cycle in any order. This takes the worst one.
GUARDS_END_FIRST = """
import gc, runpy
from rclpy.signals import SignalHandlerGuardCondition
try:
    runpy.run_module("rolling_joint_ros.ros.sweep_node", run_name="__main__")
finally:
    for guard in [each for each in gc.get_objects() if type(each) is SignalHandlerGuardCondition]:
        guard.__del__()
"""


def test_a_node_ends_in_silence_in_whatever_order_its_parts_do(bench):
    running = bench.run(
        [sys.executable, "-c", GUARDS_END_FIRST, "--ros-args", "--params-file", str(PAPER)]
    )
    assert bench.set({"pretension": 2.0}, "sweep_node").successful
    running.process.terminate()
    assert running.ends() and running.process.returncode == 0
    assert "Traceback" not in running.log


# The C library's lock is taken twice, with the GIL held.
HANGS_AT_THE_END = """
import atexit, ctypes, runpy
from rolling_joint_ros.ros import runner
runner._SECONDS_TO_END, lock = 1, ctypes.create_string_buffer(64)
for _ in range(2):
    atexit.register(ctypes.PyDLL(None).pthread_mutex_lock, lock)
runpy.run_module("rolling_joint_ros.ros.solver_node", run_name="__main__")
"""


def test_a_node_ends_although_its_clean_up_deadlocks(ros, tmp_path):
    command = [sys.executable, "-c", HANGS_AT_THE_END, "--ros-args", "--params-file", "none.yaml"]
    (tmp_path / "none.yaml").write_text("/**: {ros__parameters: {pretension: 1.0}}")
    # It has no mechanism, so it ends by itself. In a domain of its own, it leaves no ghost here.
    running = Running(["env", "ROS_DOMAIN_ID=101", *command], tmp_path / "log")
    assert running.ends() and running.process.returncode == -signal.SIGALRM
