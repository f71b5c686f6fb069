import signal
import sys

import pytest
from support.mechanisms import PAPER
from support.release import NODES
from support.startup import interrupted_at, modules_in

ARGUMENTS = ("--ros-args", "--params-file", str(PAPER))
DRAWING = ("solver_node", "tip_controller")


@pytest.mark.parametrize("node", NODES)
def test_a_node_loads_only_what_it_uses(bench, node):
    running = bench.run([sys.executable, "-v", "-m", f"rolling_joint_ros.ros.{node}", *ARGUMENTS])
    assert bench.set({"pretension": 2.0}, node).successful
    modules = modules_in(running.log)
    unused = {"matplotlib", "tqdm", "rolling_joint_ros.analysis.calibration"}
    unused |= {"ezdxf"} | ({"visualization_msgs"} if node not in DRAWING else set())
    assert "rclpy" in modules and not modules & unused


@pytest.mark.parametrize(
    ("node", "module", "number"),
    [
        *((node, "numpy", signal.SIGINT) for node in NODES),
        ("solver_node", "rclpy", signal.SIGTERM),
        ("solver_node", "scipy.interpolate", signal.SIGINT),
        ("tip_controller", "scipy.interpolate", signal.SIGTERM),
    ],
)
def test_a_signal_during_start_up_ends_a_node_cleanly(node, module, number):
    done = interrupted_at(module, f"rolling_joint_ros.ros.{node}", *ARGUMENTS, number=number)
    assert done.returncode == 0 and "Traceback" not in done.stderr
