import os
import signal
import sys
import sysconfig
from pathlib import Path

import pytest

# All DDS traffic stays on loopback, and each of pytest-xdist's workers has a domain of its own.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
FIRST_DOMAIN = os.environ.setdefault("ROLLING_JOINT_TEST_DOMAIN", str(1 + os.getpid() % 9 * 10))
WORKER = os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw")
os.environ["ROS_DOMAIN_ID"] = str(int(FIRST_DOMAIN) + int(WORKER))
os.environ.pop("ROS_STATIC_PEERS", None)
os.environ.pop("ROS_DISCOVERY_SERVER", None)

# colcon runs pytest in the checkout, but builds the kernel elsewhere: test what it installed.
ROOT = Path(__file__).resolve().parents[1]
KERNEL = f"rolling_joint_ros/statics/kernel/_compiled{sysconfig.get_config_var('EXT_SUFFIX')}"
if not (ROOT / KERNEL).exists():
    sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != ROOT]


def pytest_collection_modifyitems(items):
    """The long files go first, so that no worker is left alone with one at the end."""
    is_long = {item.path for item in items if item.get_closest_marker("slow")}
    is_long |= {item.path for item in items if item.path.parent.name in ("ros", "viewer")}
    items.sort(key=lambda item: item.path not in is_long)


@pytest.fixture(scope="session")
def paper():
    """A solver for the paper's prototype."""
    from rolling_joint_ros import Solver, load_mechanism

    return Solver(load_mechanism("paper"))


@pytest.fixture(scope="session", autouse=True)
def hear_ctrl_c():
    """A shell's background job ignores it, and would pass that on to the processes under test."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
