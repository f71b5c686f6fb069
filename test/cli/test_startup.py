import os
import signal

import pytest
from support.startup import HEAVY, imported_by, interrupted_at

from rolling_joint_ros.cli.commands import COMMANDS
from rolling_joint_ros.interrupts import finishing_first

PROGRAM = "rolling_joint_ros.cli"


@pytest.mark.parametrize(
    ("command", "allowed"),
    [
        ("--help", ""),
        ("new", ""),
        *((f"{name} --help", "numpy yaml") for name in COMMANDS),
        ("check paper", "numpy yaml scipy"),
        ("solve paper --tensions 1 2", "numpy yaml scipy"),
        ("workspace paper --samples 9", "numpy yaml scipy"),
    ],
)
def test_a_command_loads_only_what_it_uses(tmp_path, command, allowed):
    modules = imported_by("-m", PROGRAM, *command.split(), cwd=tmp_path)
    assert f"{PROGRAM}.main" in modules and modules & HEAVY <= set(allowed.split())
    others = {f"{PROGRAM}.{name}" for name in COMMANDS if name != command.split()[0]}
    assert not modules & others


def test_the_library_loads_a_name_when_it_is_used():
    assert not imported_by("-c", "import rolling_joint_ros") & HEAVY
    assert imported_by("-c", "from rolling_joint_ros import Solver") & HEAVY == {"numpy"}


@pytest.mark.parametrize("module", ["argparse", "numpy", "scipy.interpolate", "matplotlib"])
def test_ctrl_c_during_start_up_prints_nothing_and_writes_nothing(tmp_path, module):
    done = interrupted_at(module, PROGRAM, "plot", "paper", "-o", "rest.png", cwd=tmp_path)
    assert (done.returncode, done.stderr, os.listdir(tmp_path)) == (130, "", [])


def test_ctrl_c_waits_for_files_that_are_being_written():
    steps, handler = [], signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), finishing_first():
            signal.raise_signal(signal.SIGINT)
            steps.append("finished")
    finally:
        signal.signal(signal.SIGINT, handler)
    assert steps == ["finished"]
